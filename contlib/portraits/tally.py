"""From a census to attractors with shares, and to warnings about the starts that have none.

Of n starts, k reach an attractor. Wilson's (1927) interval for the share, z standard errors wide each way, is

    (k + z^2/2  +-  z sqrt(k (n - k)/n + z^2/4)) / (n + z^2)

Unlike sqrt(p (1 - p)/n) its width does not vanish when k is 0 or n, where a small basin may have been missed.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from math import sqrt
from typing import Any

import numpy as np

from ..attractors.fate import Fate
from ..attractors.flow import Flow
from ..errors import Caveat
from ..integrate.stiff import switch_if_stiff
from ..model.model import Model
from ..results.portrait import Basin
from ..results.trajectory import named_columns
from ..support.arrays import Array
from ..support.frozen import Frozen
from .sorting import CLASSED, Sorter, Trial

#: The points of a stroboscopic picture, and the most steps that are spent on them.
_STROBED, _STROBING = 5000, 2**19
_Z_95 = 1.959964
#: A variable that a total gives is a difference, so below this share of the largest one it is taken for zero.
_ROUNDING = 1e-9


def wilson(count: int, total: int, z: float) -> tuple[float, float]:
    middle, half = count + z * z / 2, z * sqrt(count * (total - count) / total + z * z / 4)
    return (middle - half) / (total + z * z) if count else 0.0, (middle + half) / (
        total + z * z
    ) if count < total else 1.0


def basins_of(sorter: Sorter, counted: Sequence[Trial], gridded: Sequence[Trial]) -> dict[int, Basin]:
    """From the label of each attractor to its record, the largest share first. Only `counted` make the shares."""
    labels, elsewhere, flow, found = sorter.labels(counted), sorter.labels(gridded), sorter.census.flow, {}
    for label, fate in enumerate(sorter.census.found):
        count = int((labels == label).sum())
        # Growth without bound is no object of the model, so it is listed only if a start that is shown has it.
        if fate.kind == "unbounded" and not count and label not in elsewhere:
            continue
        low, high = wilson(count, len(labels), 1.0)
        interval = wilson(count, len(labels), _Z_95)[0], wilson(count + int((labels < 0).sum()), len(labels), _Z_95)[1]
        start = next((trial.start for trial in sorter.trials if trial.fate is fate), fate.start).state
        share: dict[str, Any] = {"share": count / len(labels), "error": (high - low) / 2, "interval": interval}
        found[label] = Basin(start=_by_name(flow.model, start), **share, **_described(flow, fate))
    return dict(sorted(found.items(), key=lambda item: -item[1].share))


def _by_name(model: Model, state: Array) -> Mapping[str, float]:
    return Frozen(zip(model.variable_names, state.tolist()))


def _described(flow: Flow, fate: Fate) -> dict[str, Any]:
    model, names, trace = flow.model, flow.model.variable_names, fate.trace
    fields: dict[str, Any] = {"kind": fate.kind, "alive": fate.alive, "without": tuple(names[i] for i in fate.absent)}
    if fate.kind == "unbounded" or not trace:
        return fields
    path = dict(named_columns(model, trace.x))
    low, high = dict(zip(names, fate.low.tolist())), dict(zip(names, fate.high.tolist()))
    for name in [name for name in path if name not in names]:
        values = path[name] = path[name] * (np.abs(path[name]).max() > _ROUNDING * flow.system.typical.max())
        low[name], high[name] = float(values.min()), float(values.max())
    if fate.kind == "equilibrium":
        return fields | {"state": Frozen(low)}
    fields |= {"min": Frozen(low), "max": Frozen(high), "exponent": fate.exponent, "period": fate.period}
    fields |= {"t": trace.t - (0.0 if flow.period else trace.t[0]), "path": Frozen(path)}
    if flow.period:
        fields["forcing_periods"] = multiple = fate.period and round(fate.period / flow.period)
        fields["strobed"] = named_columns(model, _strobed(flow, fate, int(multiple or _STROBED)))
    return fields


def _strobed(flow: Flow, fate: Fate, count: int) -> Array:
    """The states at the starts of so many periods of the forcing."""
    (integrator, _), period, parts = flow.integrator(fate.start, CLASSED), flow.period or 1.0, [fate.state[None]]
    for _ in range(_STROBING // 1024):
        if sum(map(len, parts)) >= count or not len(window := integrator.run(1024, count * period)):
            break
        t = np.arange(window.times[0] // period + 1, window.times[-1] // period + 1) * period
        integrator.refine(window, np.unique(window.index(t)))
        parts.append(integrator.states(window.at(t)))
        switch_if_stiff(integrator, window)
    return np.vstack(parts)[:count]


def doubts(sorter: Sorter, counted: Sequence[Trial], gridded: Sequence[Trial]) -> Iterator[Caveat]:
    model, fates = sorter.census.flow.model, [trial.fate for trial in sorter.trials if trial.fate]
    slow = (
        "they wander chaotically for a long time first" if sorter.transient else "their transients outlasted the runs"
    )
    why = next(
        (f.failure for f in fates if f.kind == "undecided" and f.failure), f"{slow}. A higher effort may settle them"
    )
    unsettled = "undecided", "are undecided", why
    if any(fate.kind == "neutral" for fate in fates):
        why = "neighbouring starts stay on different equilibria or orbits. Look for a conserved quantity"
        unsettled = "neutral", "reach no attractor", why
    for kind, what, why in (unsettled, ("failed", "could not be followed to the end", "")):
        left = [
            [t for t in trials if t.fate not in sorter.census.found and _has_failed(t) == (kind == "failed")]
            for trials in (counted, gridded)
        ]
        wholes = f"{len(counted):,} starts", f"the slice's {len(gridded):,} starts"
        if counts := [f"{len(trials):,} of {whole}" for trials, whole in zip(left, wholes) if trials]:
            first = (left[0] or left[1])[0]
            at, why = _by_name(model, first.start.state), why or (first.fate.failure if first.fate else "")
            place = ", ".join(f"{name} = {value:.6g}" for name, value in list(at.items())[:8]) + ", ..." * (len(at) > 8)
            yield Caveat(f"{' and '.join(counts)} {what}, such as {place}: {why}", at, kind=kind)
    for fate in (fate for fate in sorter.census.found if sorter.leaks[fate] and fate.kind == "chaos"):
        text = "some starts left the chaos after a long time on it, so it may be a transient, and its share too high"
        yield Caveat(text, _by_name(model, fate.state), kind="transient")
    if gridded and (trial := sorter.sensitive(counted)):
        text = "some basins are so finely mixed that a start's fate turns on its seventh digit"
        text += ". The shares hold, but single cells of the slice do not"
        yield Caveat(text, _by_name(model, trial.start.state), kind="sensitive")


def _has_failed(trial: Trial) -> bool:
    return bool(trial.fate and trial.fate.kind in ("failed", "sliding"))
