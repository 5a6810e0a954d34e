"""Kernels for Gauss collocation of u' = F(u, scalars, t) on [0, 1], with u(1) = boundary_sign u(0).

`values` has shape (N m, n): the first m of the m + 1 nodes of each of N intervals. All linear algebra is in units of
`scale`, which has an entry for each of the n variables and K scalars.

The linear system has a block for each interval, K columns for the scalars and K dense rows:

    | X X X         . |                              | M -I      . |
    | X X X         . |     condense each block      |    M -I   . |     fold the blocks into the first
    |     X X X     . |    --------------------->    | -I     M  . |    ------------------------------->  (n + K)^2
    |     X X X     . |                              | .  .   .  . |
    | . . . . . . . . |

so that its cost is linear in N. The last two arguments of F are the number of forcing periods in one period, which is 0
for an autonomous model, and the phase of the forcing, which the kernels fill in.

References: Ascher, Mattheij and Russell, Numerical Solution of Boundary Value Problems, chapter 5; Wright (1992).
"""

import numpy as np

from ..continuation.linear import eliminate, equilibrate, unsigned
from ..support.arrays import Array
from ..support.kernels import call, inner_kernel, kernel, leaf_kernel
from ..support.vectors import LANES
from .basis import DEGREE, NODES, SLOPES, VALUES


@leaf_kernel
def sample(
    function: tuple[int, int], slots: Array, arguments: Array, values: Array, first: int | np.int64, basis: Array,
    scale: Array, mesh: Array, out: Array, field: Array,
) -> None:  # fmt: skip
    """field[c] = [F | dF/du | dF/dscalars] at each row c of `basis`, in the interval that starts at values[first]."""
    n, width = values.shape[1], field.shape[2]
    end = (first + DEGREE) % len(values)
    j = first // DEGREE
    for c in range(len(basis)):
        if arguments[-2]:
            t = 0.0
            for node in range(DEGREE + 1):
                t += basis[c, node] * NODES[node]
            arguments[-1] = (mesh[j] + (mesh[j + 1] - mesh[j]) * t) * arguments[-2] % 1.0
        for i in range(n):
            total = basis[c, DEGREE] * values[end, i]
            for node in range(DEGREE):
                total += basis[c, node] * values[first + node, i]
            arguments[i] = total
        call(function[0], function[1], arguments, out)
        i = 0
        for k in range(len(slots)):
            while slots[k] >= (i + 1) * width:
                i += 1
            column = slots[k] - i * width
            field[c, i, column] = out[k] / scale[i] * (scale[column - 1] if column else 1.0)


@kernel
def linearise(
    function: tuple[int, int],
    slots: Array,
    arguments: Array,
    mesh: Array,
    values: Array,
    boundary_sign: Array,
    scale: Array,
    basis: Array,
) -> Array:
    """[F - u' | dF/du | dF/dscalars] at the Gauss points, where the `basis` is VALUES: shape (N, m, n, 1 + n + K)."""
    intervals, n = len(mesh) - 1, values.shape[1]
    field, out = np.zeros((intervals, DEGREE, n, 1 + len(scale))), np.zeros(len(slots))
    closed = np.zeros((len(values) + 1, n))
    for i in range(n):
        for k in range(len(values)):
            closed[k, i] = values[k, i]
        closed[-1, i] = boundary_sign[i] * values[0, i]
    for j in range(intervals):
        sample(function, slots, arguments, closed, j * DEGREE, basis, scale, mesh, out, field[j])
        for c in range(DEGREE):
            for i in range(n):
                total = 0.0
                for node in range(1, DEGREE + 1):
                    total += SLOPES[c, node] * (closed[j * DEGREE + node, i] - closed[j * DEGREE, i])
                field[j, c, i, 0] -= total / ((mesh[j + 1] - mesh[j]) * scale[i])
    return field


@leaf_kernel
def condense(field: Array, width: float, block: Array, scalars: int | np.int64) -> None:
    """Solve v' = field [1; v; scalars] on one interval. Then nodes 1 to m are block[:, m n:] [v0; scalars; 1].

    Any further columns of `block` only fill up its rows to whole vectors.
    """
    n, inner = field.shape[1], DEGREE * field.shape[1]
    for c in range(DEGREE):
        for i in range(n):
            row = unsigned(c * n + i)
            for j in range(n):
                entry = width * field[c, i, 1 + j]
                block[row, unsigned(inner + j)] = entry * VALUES[c, 0]
                for node in range(DEGREE):
                    block[row, unsigned(node * n + j)] = -entry * VALUES[c, node + 1]
            block[row, inner + i] -= SLOPES[c, 0]
            for node in range(DEGREE):
                block[row, unsigned(node * n + i)] += SLOPES[c, node + 1]
            for k in range(scalars):
                block[row, inner + n + k] = width * field[c, i, 1 + n + k]
            block[row, inner + n + scalars] = width * field[c, i, 0]
            for k in range(inner + n + scalars + 1, block.shape[1]):
                block[row, unsigned(k)] = 0.0
    eliminate(block, inner)


def solve(
    field: Array, mesh: Array, boundary_sign: Array, rows: Array, gaps: Array, scale: Array
) -> tuple[Array, Array]:
    """The periodic solutions of v' = field [1; v; scalars], rows . v = gaps, and of the homogeneous equation with
    only the last gap, equal to 1, as two rows. Also the maps of the intervals."""
    maps = condensed(field, mesh)
    return join(maps, boundary_sign, rows, gaps, scale), maps


@kernel
def condensed(field: Array, mesh: Array) -> Array:
    """For each interval, the map from [v0; scalars; 1] to its other nodes."""
    intervals, _, n, known = field.shape
    inner = DEGREE * n
    maps, block = np.zeros((intervals, inner, known)), np.zeros((inner, inner + (known + LANES - 1) // LANES * LANES))
    for j in range(intervals):
        condense(field[j], mesh[j + 1] - mesh[j], block, known - n - 1)
        for r in range(inner):
            for c in range(known):
                maps[unsigned(j), unsigned(r), unsigned(c)] = block[unsigned(r), unsigned(inner + c)]
    return maps


@kernel
def join(maps: Array, boundary_sign: Array, rows: Array, gaps: Array, scale: Array) -> Array:
    """The two solutions of `solve`, from the maps of the intervals."""
    (intervals, inner, known), (count, size) = maps.shape, rows.shape
    n = inner // DEGREE
    # Columns of `work`: the mesh point being removed, the next one, the first one, the scalars, the constant.
    # Its rows: what is left of the earlier intervals, this interval, the dense rows.
    work, kept = np.zeros((2 * n + count, 2 * n + known)), np.zeros((intervals, n, 2 * n + known))
    for k in range(count):
        for c in range(count):
            work[2 * n + k, 3 * n + c] = rows[k, size - count + c] * scale[n + c]
        work[2 * n + k, -1] = -gaps[k]
    for j in range(intervals):
        here, top = (0, n) if j else (2 * n, 0)
        for i in range(n):
            for c in range(3 * n):
                work[top + i, c] = 0.0
            work[top + i, n + i] = -1.0
            for c in range(known):
                work[top + i, here + c if c < n else 2 * n + c] = maps[j, inner - n + i, c]
        for k in range(count):
            for node in range(DEGREE):
                for i in range(n):
                    weight = rows[k, j * inner + node * n + i] * scale[i]
                    if node == 0:
                        work[2 * n + k, here + i] += weight
                        continue
                    for c in range(known if weight else 0):
                        entry = maps[unsigned(j), unsigned((node - 1) * n + i), unsigned(c)]
                        work[unsigned(2 * n + k), unsigned(here + c if c < n else 2 * n + c)] += weight * entry
        if j:
            _remove_point(work, n, kept[j])
        for i in range(len(work)):
            for c in range(n):
                work[i, c], work[i, n + c] = work[i, n + c], 0.0
    last = np.zeros((n + count, known + 1))
    for r in range(n + count):
        i = r if r < n else n + r
        for c in range(n + count):
            last[r, c] = work[i, 2 * n + c] + (boundary_sign[c] * work[i, c] if c < n else 0.0)
        last[r, known - 1] = -work[i, -1]
    last[-1, -1] = 1.0
    equilibrate(last, n + count)
    eliminate(last, n + count)
    return _expand(last, kept, maps, boundary_sign, scale)


@leaf_kernel
def _remove_point(work: Array, n: int, kept: Array) -> None:
    """Eliminate the first n columns. Rotations are stable however strongly the flow expands (Wright, 1992)."""
    width = unsigned(work.shape[1])
    for k in range(n):
        for i in range(k + 1, 2 * n):
            if work[i, k] != 0.0:
                inverse = 1 / np.sqrt(work[k, k] ** 2 + work[i, k] ** 2 + 1e-300)
                cosine, sine = work[k, k] * inverse, work[i, k] * inverse
                if abs(cosine) + abs(sine) > 0.5:
                    a, b = unsigned(k), unsigned(i)
                    for c in range(a, width):
                        upper, lower = work[a, c], work[b, c]
                        work[a, c], work[b, c] = cosine * upper + sine * lower, cosine * lower - sine * upper
        for i in range(2 * n, len(work)):
            factor = work[i, k] / work[k, k]
            for c in range(unsigned(k), width):
                work[unsigned(i), c] -= factor * work[unsigned(k), c]
    for i in range(n):
        for c in range(width):
            kept[i, c], work[i, c] = work[i, c], work[n + i, c]


@inner_kernel
def _expand(last: Array, kept: Array, maps: Array, boundary_sign: Array, scale: Array) -> Array:
    """Back-substitute from the first point and the scalars to every node."""
    intervals, inner, known = maps.shape
    n = inner // DEGREE
    out, v = np.zeros((2, intervals * inner + known - 1 - n)), np.zeros(2 * n + known)
    for side in range(2):
        for c in range(known - 1):
            v[2 * n + c] = last[c, known - 1 + side]
            if c >= n:
                out[side, intervals * inner + c - n] = v[2 * n + c] * scale[c]
        v[-1] = 1.0 - side
        for i in range(n):
            v[i] = boundary_sign[i] * v[2 * n + i]
        for j in range(intervals - 1, -1, -1):
            for i in range(n):
                v[n + i] = v[i]
            for i in range(n - 1, -1, -1):
                total = 0.0
                for c in range(i + 1, len(v)):
                    total -= kept[unsigned(j), unsigned(i), unsigned(c)] * v[unsigned(c)]
                v[i] = total / kept[j, i, i] if j else v[2 * n + i]
                out[side, j * inner + i] = v[i] * scale[i]
            for node in range(DEGREE - 1):
                for i in range(n):
                    total = 0.0
                    for c in range(known):
                        total += (
                            maps[unsigned(j), unsigned(node * n + i), unsigned(c)] * v[unsigned(c + 2 * n * (c >= n))]
                        )
                    out[side, j * inner + (node + 1) * n + i] = total * scale[i]
    return out
