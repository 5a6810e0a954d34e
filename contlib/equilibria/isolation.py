"""Whether an equilibrium with a singular Jacobian is isolated, as that of x' = -x^3 is, or lies on a line of them."""

import numpy as np

from ..support.arrays import Array
from .problem import Equilibrium

# In scaled units. A neighbour is sought where a singular value is below the first, and as far off as the second. An
# isolated zero of up to the seventh order leaves a residual there of more than the third.
_SINGULAR, _AWAY, _SOLVED = 1e-3, 5e-2, 1e-12


def on_continuum(solution: Equilibrium) -> bool:
    """Whether there is another along the null vector at the same parameter, by the Gauss-Newton method."""
    problem, m = solution.problem, len(solution.problem.present)
    if problem.system.sparse or not m:
        return False
    scale = problem.scale[:m]
    # A row that vanishes here is measured beside it.
    beside = solution.u + np.append(_AWAY * scale * np.cos(1.0 + np.arange(m)), 0.0)
    here, there = (problem.equations(u)[:, 1:-1] * scale for u in (solution.u, beside))
    sizes = np.abs([here, there]).max(axis=(0, 2))[:, None] + np.finfo(float).tiny
    if not np.isfinite(sizes).all():
        return False
    _, values, right = np.linalg.svd(here / sizes)
    plane: Array = right[:-1].T
    for sense in (1, -1) if values[-1] < _SINGULAR else ():
        u = solution.u + np.append(sense * _AWAY * right[-1] * scale, 0.0)
        for _ in range(8):
            linear = problem.equations(u)[:, :-1] * np.append(1.0, scale) / sizes
            if not np.isfinite(linear).all():
                break
            if np.abs(linear[:, 0]).max() < _SOLVED:
                return True
            u[:m] -= scale * (plane @ np.linalg.lstsq(linear[:, 1:] @ plane, linear[:, 0], rcond=None)[0])
    return False
