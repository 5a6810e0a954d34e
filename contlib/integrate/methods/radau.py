"""The implicit integrator's inner loop: Radau IIA with five stages, of order 9. stepping.py explains the arguments.

The piece u is the polynomial of degree 5 with u(t) = y and u' = f(u) at the times t + c_k h. Its increments Z (5, n)
at those times solve A^-1 Z = h f(y + Z). Newton's method, with one Jacobian J and in the eigenvectors of A^-1, splits
into three systems (lambda_m - h J) w = r of size n. The error is (lambda_0 - h J)^-1 h (f(u) - u') off the nodes. In a
stiff direction that is how far u is from the slow solution, so the dense output is held to the tolerance too.

Hairer and Wanner, Solving Ordinary Differential Equations II (1996), sections IV.5 and IV.8.
"""

from math import inf, sqrt

import numpy as np

from ...support.arrays import Array
from ...support.kernels import call, kernel
from ..exponential import exp
from ..stepping import (
    DEGREE,
    FLOOR,
    LARGEST,
    LOG_LARGEST,
    RESOLUTION,
    RUNNING,
    SLIVER,
    STALLED,
    STRETCH,
    TINY,
    read_past,
)
from .lu import factorise, first_column, solve

STAGES, _SYSTEMS = 5, 3
_POWERS = np.arange(1, STAGES + 1)
_NODES = np.append(np.polynomial.Legendre([0] * (STAGES - 1) + [-1, 1], domain=[0, 1]).roots()[:-1].real, 1.0)
#: The nodes, and two points for the error: the middle of the widest gap, and the start, which no node is near.
_POINTS = np.append(_NODES, [(_NODES[1] + _NODES[2]) / 2, 0.0])
#: For a smooth solution the defect at the start is four times that in the gap.
_SHARES = np.array([1.0, 0.25])
#: From Z to the coefficients of u, and to u - y and h u' at the points.
_FIT = np.linalg.inv(_NODES[:, None] ** _POWERS)
_VALUES = np.vstack([np.eye(STAGES), _POINTS[STAGES:, None] ** _POWERS @ _FIT])
_SLOPES = _POWERS * _POINTS[:, None] ** (_POWERS - 1) @ _FIT


def _eigensystem() -> tuple[Array, Array, Array]:
    """Of A^-1: the real eigenvalue and one of each complex pair, with the maps into and out of their vectors."""
    values, vectors = np.linalg.eig(_SLOPES[:STAGES])
    kept = np.argsort(values.imag)[-_SYSTEMS:]
    return values[kept], np.linalg.inv(vectors)[kept].copy(), (vectors[:, kept] * [1, 2, 2]).copy()


_EIGENVALUES, _INTO, _OUT_OF = _eigensystem()
#: Newton's method has this many iterations to bring its error to this share of the tolerance.
_ITERATIONS, _NEWTON = 10, 0.01
#: Rounding in Z is amplified a hundredfold in u', so no tighter tolerance can be met.
_TIGHTEST = 1e-13
#: A logarithm beyond the reciprocal of this belongs to no double, and is held to a relative error.
_HUGE_LOG = 1e-3
#: Stands in for an infinite depth, since the linear systems are scaled by it.
_IGNORED = 1e50
#: A delay below this share of the step counts in the Jacobian as none.
_SHORT_LAG = 0.1
#: A step that could grow by less than this is kept, and with it the factors.
_KEEP = 1.3
#: The explicit method is stable as far as h |lambda| = 6.
STABLE = 6.0


def workspace(n: int, stored: int, entries: int) -> tuple[Array, ...]:
    """The kernel's last six arguments. Each row of a matrix has `stored` entries (see lu.py)."""
    real = np.zeros(entries), np.zeros((STAGES, n)), np.zeros((3, n))
    factors = np.zeros((_SYSTEMS, n, stored), dtype=complex), np.zeros((_SYSTEMS + 1, n), dtype=np.int64)
    return *real, *factors, np.zeros((_SYSTEMS, n), dtype=complex)


@kernel
def advance(
    address: int, data: int, arguments: Array, signs: Array, floor: Array, depth: Array, tolerance: float,
    lags: Array, origin: float, y: Array, times: Array, pieces: Array, count: int, limit: int, until: float,
    h: float, jacobian: int, jacobian_data: int, rows: Array, columns: Array, places: Array, band: int,
    entries: Array, z: Array, work: Array, matrices: Array, pivots: Array, vectors: Array,
) -> tuple[int, float, int, float]:  # fmt: skip
    """Step from y at times[count] until there are `limit` pieces or the time is `until`.

    Returns (count, h, status, the steps that stability would ask of the explicit method). `jacobian` gives the
    `entries` at `rows` and `columns` of the derivative of f by its arguments; a column of -1 is passed over. In
    the linear systems the variables stand at `places`, so that no entry is further than `band` from the diagonal.
    """
    n, begin = len(y), count
    rates, scale, units = work[0], work[1], work[2]
    tolerance = max(tolerance, _TIGHTEST)
    factored, fastest, explicit, growth, smooth = 0.0, 0.0, 0.0, 4.0, False
    oldest, memory = 0, 0.0
    for lag in lags:
        memory = max(lag, memory)
    while count < limit and times[count] < until:
        t, step = times[count], h
        if t + STRETCH * step >= until:
            step = until - t
        elif not step > RESOLUTION * abs(t) + TINY:
            return count, h, STALLED, explicit
        times[count + 1] = until if step == until - t else t + step
        while memory and oldest < count - 1 and times[oldest + 1] <= t - memory:
            oldest += 1
        # The first guess carries the last piece on.
        for k in range(STAGES):
            for i in range(n):
                z[k, i] = 0.0
                if smooth and count > begin:
                    s = 1 + _POINTS[k] * step / (t - times[count - 1])
                    for j in range(STAGES, 0, -1):
                        z[k, i] = z[k, i] * s + pieces[count - 1, j, i]
                    z[k, i] = z[k, i] * s + (pieces[count - 1, 0, i] - y[i])

        # Each round is one iteration of Newton's method, and the last measures the error.
        error, previous, converged, rounds = inf, inf, False, 0
        while rounds <= _ITERATIONS:
            for i in range(n):
                size = max(abs(y[i]), abs(y[i] + z[-1, i]))
                scale[i] = (
                    size + depth[i] * floor[i] if signs[i] == 0 else max(min(depth[i], _IGNORED), _HUGE_LOG * size)
                )
                for m in range(_SYSTEMS):
                    vectors[m, i] = 0.0
                if converged or memory:
                    for j in range(DEGREE + 1):
                        pieces[count, j, i] = 0.0 if j else y[i]
                    for j in range(STAGES):
                        for k in range(STAGES):
                            pieces[count, j + 1, i] += _FIT[j, k] * z[k, i]
            worst = 0.0
            for point in range(STAGES if converged else 0, STAGES + 2 if converged else STAGES):
                for i in range(n):
                    value, sign = y[i], signs[i]
                    for k in range(STAGES):
                        value += _VALUES[point, k] * z[k, i]
                    arguments[i] = value if sign == 0 else sign * exp(value) if sign == sign else 0.0
                arguments[-1] = t + _POINTS[point] * step
                if len(lags):
                    read_past(
                        arguments,
                        signs,
                        lags,
                        times,
                        pieces,
                        oldest,
                        count,
                        arguments[-1],
                        origin,
                        0.5 - _POINTS[point],
                    )
                call(address, data, arguments, rates)
                for i in range(n):
                    defect = step * rates[i] if signs[i] == signs[i] or abs(rates[i]) < inf else 0.0
                    for k in range(STAGES):
                        defect -= _SLOPES[point, k] * z[k, i]
                    if converged:
                        vectors[0, places[i]] = _SHARES[point - STAGES] * defect / units[i]
                    else:
                        for m in range(_SYSTEMS):
                            vectors[m, places[i]] += _INTO[m, point] * defect
                if converged:
                    solve(matrices, band, pivots, 0, vectors)
                    for i in range(n):
                        size = abs(vectors[0, places[i]].real) * units[i] / (tolerance * scale[i])
                        if not size <= worst:
                            worst = size if size == size else inf
                elif point == 2 and step != factored:
                    # In the middle of the step, and in the units of the error, so that pivots are chosen fairly.
                    call(jacobian, jacobian_data, arguments, entries)
                    for i in range(n):
                        units[i] = scale[i]
                        for j in range(matrices.shape[2]):
                            matrices[0, i, j] = 0.0
                    for e in range(len(entries)):
                        i, j, d = rows[e], columns[e] % n, columns[e] // n
                        if d == 0 or (d > 0 and lags[d - 1] < _SHORT_LAG * step):
                            value = entries[e] * (1.0 if signs[j] == 0 else arguments[columns[e]])
                            if abs(value) < inf:
                                column = places[j] - first_column(matrices, band, places[i])
                                matrices[0, places[i], column] -= step * value * (units[j] / units[i])
                    # The diagonal of J^2 does not depend on units, and adds up to the sum of the squared eigenvalues.
                    fastest, factored = 0.0, step
                    for i in range(n):
                        own, square = first_column(matrices, band, i), 0.0
                        for j in range(max(i - band, 0), min(i + band + 1, n)):
                            square += (
                                matrices[0, i, j - own].real * matrices[0, j, i - first_column(matrices, band, j)].real
                            )
                        fastest = max(fastest, abs(matrices[0, i, i - own].real), sqrt(abs(square)))
                    for m in range(_SYSTEMS - 1, -1, -1):
                        for i in range(n):
                            for j in range(matrices.shape[2]):
                                matrices[m, i, j] = matrices[0, i, j]
                            matrices[m, i, i - first_column(matrices, band, i)] += _EIGENVALUES[m]
                        factorise(matrices, band, pivots, m)
            if converged:
                error = worst
                break
            for m in range(_SYSTEMS):
                for i in range(n):
                    vectors[m, places[i]] *= 1 / units[i]
                solve(matrices, band, pivots, m, vectors)
            for k in range(STAGES):
                for i in range(n):
                    change = 0.0
                    for m in range(_SYSTEMS):
                        change += (_OUT_OF[k, m] * vectors[m, places[i]]).real * units[i]
                    z[k, i] += change
                    size = abs(change) / (tolerance * scale[i])
                    if not size <= worst:
                        worst = size if size == size else inf
            rate = worst / previous
            # Corrections within the tolerance that no longer shrink are rounding.
            converged = worst < _NEWTON or (rounds > 0 and (worst < 1 or worst * rate < _NEWTON * (1 - rate)))
            if not (converged or rate < 1 or (rounds == 1 and worst < inf)):
                break
            previous = worst
            rounds += 1

        factor = 0.85 * (error + TINY) ** (-1 / (STAGES + 1)) if error < inf else 0.4
        smooth = error < inf
        if not error <= 1:
            if step <= SLIVER * abs(t):
                return count, h, STALLED, explicit
            h, growth, factored = step * max(factor, 0.2), 1.0, 0.0
            continue
        for i in range(n):
            end = y[i] + z[-1, i]
            if (abs(end) > LARGEST) if signs[i] == 0 else (signs[i] == signs[i] and end > LOG_LARGEST):
                return count, h, STALLED, explicit
        for i in range(n):
            y[i] += z[-1, i]
            floor[i] = max(floor[i], FLOOR * abs(y[i]))
        count += 1
        explicit += fastest / STABLE
        # Where Newton's method was slow, a longer step would defeat it.
        factor = min(factor, growth if rounds < _ITERATIONS - 2 else 1.0)
        if rounds > 3:
            factored = 0.0
        elif 1 <= factor < _KEEP:
            factor = 1.0
        # A step that was cut short to land somewhere says little about the next one.
        h, growth = h if step < h and step * factor < h and factor >= 1 else step * factor, 4.0
    return count, h, RUNNING, explicit
