"""Whether an equilibrium with a singular Jacobian is isolated, as that of x' = -x^3 is, or lies on a line of them."""

import numpy as np

from ..support.arrays import Array
from .problem import Equilibrium

# In scaled units: a singular value below the first is zero; and a neighbour is sought as far off as the second, where
# an isolated zero of up to the seventh order leaves more than the third.
_SINGULAR, _AWAY, _SOLVED = 1e-9, 5e-2, 1e-12


def on_continuum(solution: Equilibrium) -> bool:
    """Whether there is another along the null vector at the same parameter, by the Gauss-Newton method."""
    problem, found = solution.problem, solution.diagnostics
    m = len(problem.present)
    if (
        problem.system.sparse
        or not m
        or np.abs(found.roots).min(initial=1.0) > _SINGULAR * np.abs(found.roots).max(initial=0.0)
    ):
        return False
    scale = problem.scale[:m]
    generic = np.append(_AWAY * scale * np.cos(1.0 + np.arange(m)), 0.0)
    sizes = np.max([np.abs(problem.equations(u)[:, 1:-1] * scale) for u in (solution.u, solution.u + generic)], (0, 2))
    if not np.isfinite(sizes).all():
        return False

    def linear(u: Array) -> Array:
        return problem.equations(u)[:, :-1] * np.append(1.0, scale) / np.where(sizes > 0, sizes, 1.0)[:, None]

    *across, null = np.linalg.svd(linear(solution.u)[:, 1:])[2]
    plane = np.reshape(across, (m - 1, m)).T
    for sense in (1, -1):
        u = solution.u + np.append(sense * _AWAY * null * scale, 0.0)
        for _ in range(8):
            if not np.isfinite(both := linear(u)).all():
                break
            if np.abs(both[:, 0]).max() < _SOLVED:
                return True
            u[:m] -= scale * (plane @ np.linalg.lstsq(both[:, 1:] @ plane, both[:, 0], rcond=None)[0])
    return False
