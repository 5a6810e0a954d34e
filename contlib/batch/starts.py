"""Where the runs of a sweep start."""

from collections.abc import Mapping, Sequence
from math import isfinite

import numpy as np

from ..errors import InputError
from ..integrate.integrator import sizes_of
from ..integrate.tangent import irregular
from ..model.arguments import as_count, with_start
from ..model.model import Model
from ..support.arrays import Array
from ..support.memory import check_memory


def chosen_starts(model: Model, starts: int | Sequence[Mapping[str, float]]) -> list[Array]:
    """The given starts, or the model's own and so many less one scattered over the variables' ranges."""
    if isinstance(starts, Sequence) and not isinstance(starts, str) and starts:
        changed = [with_start(model, start) for start in starts]
        if any(not np.allclose(other._values, model._values, rtol=1e-12, atol=0) for other in changed):
            raise InputError("a start changes a conserved total; all starts of a sweep must share the model's totals")
        return [other._initial for other in changed]
    if isinstance(starts, Mapping | Sequence):
        raise InputError("starts must be a count, or a list of mappings from variables to values")
    count = as_count(starts, "starts", 1)
    check_memory(count * 4000, f"a sweep from {count:,} starts", "starts")
    shares = np.random.default_rng(0).random((count - 1, len(model.variables)))
    return [model._initial, *(_scattered(model, row) for row in shares)]


def _scattered(model: Model, shares: Array) -> Array:
    start = model._initial
    for i, (variable, size, share) in enumerate(zip(model.variables, sizes_of(model, start), shares)):
        low, high = variable.range
        if model._symbolic.factored[i] and start[i] == 0:
            continue
        if model._symbolic.factored[i] and start[i] > 0:
            # Evenly in the logarithm, since a basin often holds only starts with one species rare.
            high = high if 0 < high < np.inf else 10 * size
            start[i] = high * (max(low, 1e-3 * high) / high) ** share
        elif isfinite(high - low):
            start[i] = low + share * (high - low)
        else:
            start[i] = np.clip((start[i] or 1.0) * 10 ** (2 * share - 1), low, high)
    return start


def nudged(model: Model, start: Array) -> Array:
    """Moved by 1e-4 of itself, off any unstable equilibrium or symmetric subspace. Zeros stay unless all is at rest."""
    equations, shares = model._symbolic, 1e-4 * irregular(len(start))
    rates = equations.rate_function(np.concatenate([*[start] * (1 + len(equations.delays)), model._values, [0.0]]))
    resting = not rates[~equations.factored | (start != 0)].any()
    return np.where((start == 0) & ~equations.factored & resting, shares * sizes_of(model, start), start * (1 - shares))


def carried(model: Model, first: Array, last: Array) -> Array:
    """The start after a run that ended at `last`. What has vanished comes back rare, so that it can invade."""
    seeds = 1e-6 * np.where(model._symbolic.factored, first, sizes_of(model, first) * irregular(len(first)))
    return np.where(last == 0, seeds, last)
