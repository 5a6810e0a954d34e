"""Solving the linearised collocation equations through their solution forwards in time.

Given the start h of a period (a state, or with delays a history) and the K scalars s, one sweep over the intervals
gives all the nodes v and the next start. What is left is small, and differs from the identity only in the few
directions that do not die out within a period, so GMRES needs few sweeps:

    h - sign next(h, s) = sign next(residual),        rows . (v(h, s), s) = gaps - rows . v(residual).

Reference: Lust and Roose (1998), SIAM J. Sci. Comput. 19, 1188-1209.
"""

from collections.abc import Callable

import numpy as np

from ..support.arrays import Array
from ..support.krylov import Arnoldi

#: From starts (length, b) and the multiples (1 + K, b) of the residual and of each scalar's column, to the stored
#: values (size, b) and the next starts, each times its boundary sign.
Sweep = Callable[[Array, Array], tuple[Array, Array]]
# Relative residuals: at which GMRES stops, and beyond which a strongly unstable cycle has drowned it in rounding.
_CONVERGED, _DROWNED = 1e-10, 1e-6
# No more directions than this should outlast a period.
_MOST = 400


def shoot(sweep: Sweep, length: int, rows: Array, gaps: Array) -> Array:
    """The Newton step and the tangent, as in `condensation.solve`. Raises LinAlgError if they cannot be had."""
    count, sizes = len(rows), np.abs(rows).sum(axis=1)[:, None]
    rows = rows / sizes

    def swept(z: Array, residual: Array) -> tuple[Array, Array]:
        values, following = sweep(z[:length], np.vstack([residual, z[length:]]))
        whole = np.vstack([values, z[length:]])
        return whole, np.vstack([z[:length] - following, rows @ whole])

    wanted, own = np.zeros((length + count, 2)), np.array([1.0, 0.0])
    wanted[length:, 0], wanted[-1, 1] = gaps / sizes[:, 0], 1 / sizes[-1, 0]
    right = wanted - swept(np.zeros((length + count, 1)), own[:1])[1] * own
    arnoldi, error = Arnoldi(lambda z: swept(z, np.zeros(z.shape[1]))[1], right), np.inf
    while error > _CONVERGED and not arnoldi.complete and arnoldi.size < _MOST:
        arnoldi.grow(max(2 * count + 2, arnoldi.size + 2, 4 * arnoldi.size // 3))
        z, error = arnoldi.solution()
    whole, reached = swept(z, own)
    if not (np.abs(reached - wanted).max(axis=0) <= _DROWNED * np.abs(whole).max(axis=0)).all():
        raise np.linalg.LinAlgError("the cycle is too unstable to be followed forwards")
    return np.ascontiguousarray(whole.T)
