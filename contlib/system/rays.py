"""Growth beside a state at which the equations are 0/0, as they are with S I/N where N is 0.

The equations are homogeneous there, so solutions go as exp(rate t) v along a ray v, with D(rate) v = 0 for the
characteristic matrix on that ray. The state attracts if the ray that solutions turn to has a negative rate: a disease
then drives its host to extinction.

Reference: Busenberg and van den Driessche (1990), J. Math. Biol. 28, 257-270.
"""

from collections.abc import Callable

import numpy as np

from ..support.arrays import Array
from .linearisation import Linearisation, Spectrum

# The least ratio on a ray; the error that a step may make in a logarithm; and the change at which they have converged.
_LEAST, _ERROR, _SETTLED = 1e-25, 0.02, 1e-13
# The ray's own root lies within this share of the fastest rate from its rate, unless it is too far left to be listed.
_OWN = 1e-6
# Rates that grow by this factor are those of a denominator that reaches 0 before the rest does.
_SINGULAR = 1e8


def attracting_ray(
    linearise: Callable[[Array, float], Linearisation], v: Array, spectrum: Spectrum
) -> tuple[float, float]:
    """The rate of the ray that is reached from v, and that at which solutions leave the ray; nan if none is found.

    `linearise` takes a ray and its rate. Implicit Euler steps in log v follow the ratios, and lengthen as those settle.
    """
    rate, linear = 0.0, linearise(v, 0.0)
    pace = speed = _fastest(linear)
    for _ in range(400):
        matrix, largest = _per_capita(linear, v, rate), v.argmax()
        lack = matrix.sum(axis=1)
        # With |lack| no ratio moves by more than a factor of e or so.
        shift = pace + np.abs(lack)
        jacobian = matrix + np.diag(shift - lack)
        # The rate takes the place of the largest member among the unknowns.
        jacobian[:, largest] = linear.balanced(linear.slope(rate)) @ v / v
        # With delays it has a lag of its own, or no step could be made short.
        jacobian[largest, largest] += (lag := pace / speed * bool(len(linear.delays)))
        step = -np.linalg.solve(jacobian, lack)
        change, step[largest] = float(step[largest]), 0.0
        w = v * np.exp(np.clip(step, -2.0, 2.0))
        there = linearise(w, rate + change)
        left = _per_capita(there, w, rate + change).sum(axis=1) + shift * step
        left[largest] += lag * change
        error = np.linalg.solve(jacobian, left)
        error[largest] /= speed
        if not np.abs(error).max() < _ERROR:
            pace = 4 * pace + speed / 100
            continue
        if np.abs(w - v).max() < _SETTLED and abs(change) < _SETTLED * speed:
            roots = spectrum(there)
            own = [k for k in np.argsort(np.abs(roots - rate))[:1] if abs(roots[k] - rate) < _OWN * speed]
            return rate, float(np.delete(roots.real, own).max(initial=-np.inf)) - rate
        if not _fastest(there) < _SINGULAR * speed:
            break
        v, rate, linear, pace = np.maximum(w / w.max(), _LEAST), rate + change, there, pace / 2
    return np.nan, np.nan


def _fastest(linear: Linearisation) -> float:
    return float(np.abs(np.diagonal(linear.matrices, 0, 1, 2)).max())


def _per_capita(linear: Linearisation, v: Array, rate: float) -> Array:
    """The sum of a row is by how much that member grows more slowly than the rate."""
    return linear.balanced(linear.characteristic(rate)) * v / v[:, None]  # type: ignore[no-any-return]
