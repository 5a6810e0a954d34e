"""Kernels for the mesh intervals within which an orbit crosses a kink or a jump of its field.

Such an interval is cut into pieces, with a break on each zero of a switching function h. From its first node, each
piece is collocated in its own smooth mode, and the interval's equations say that its other nodes lie on those pieces.
So the breaks move with the orbit, and come and go as it grazes, while the unknowns stay the same. At a break a
perturbation is multiplied by the saltation matrix

    I + (F after - F before) grad h / (dh/dt before),

which is the identity unless the field jumps. The flags of the mode are arguments of the field, before the last two.

Reference: di Bernardo, Budd, Champneys and Kowalczyk, Piecewise-smooth Dynamical Systems, section 2.5.
"""

import numpy as np

from ..support.arrays import Array
from ..support.kernels import call, inner_kernel, kernel, leaf_kernel
from ..support.vectors import LANES
from .basis import DEGREE, NODE_SLOPES, NODES, SLOPES
from .condensation import condense, sample
from .floquet import basis_at
from .mesh import BESIDE

Compiled = tuple[int, int]
# The switching functions are read this many times along a piece, and at the bottom of each dip between.
_SAMPLES = 12
# As shares of the interval: a break is placed to the first, and a piece shorter than the second is skipped.
_PLACED, _EMPTY = 1e-10, 1e-9
# An interval answers for the crossings up to this time beyond it, so that one on a mesh point counts exactly once.
_OVERLAP = 1e-9
# A scaled Newton step after which a piece is right to rounding.
_SOLVED = 1e-8
# An orbit that breaks more often within one interval is sliding.
_MOST_BREAKS = 24
# A break is sought on the polynomial of a piece out to this many times its length.
_BEYOND = 1.25


@leaf_kernel
def _evaluate(piece: Array, s: float, weights: Array, out: Array) -> None:
    """The polynomial through the rows of `piece`, at the share s of its length."""
    basis_at(s, weights[0], weights[1])
    for i in range(piece.shape[1]):
        out[i] = 0.0
        for node in range(DEGREE + 1):
            out[i] += weights[0, node] * piece[node, i]


@leaf_kernel
def _read(switching: Compiled, arguments: Array, piece: Array, span: Array, s: float, weights: Array, h: Array) -> None:
    """Each switching function, signed to be positive within the mode. `span` holds the times at which the piece starts
    and ends, and those between which the forcing is read."""
    _evaluate(piece, s, weights, arguments)
    arguments[-1] = min(max(span[0] + s * (span[1] - span[0]), span[2]), span[3]) * arguments[-2] % 1.0
    call(switching[0], switching[1], arguments, h)
    for k in range(len(h)):
        h[k] *= arguments[k - len(h) - 2]


@leaf_kernel
def _settle(switching: Compiled, arguments: Array, first: int | np.int64, h: Array) -> None:
    """Set the flags from `first` on by the signs of their functions, each of which holds only earlier flags."""
    call(switching[0], switching[1], arguments, h)
    for k in range(first, len(h)):
        if h[k] * arguments[k - len(h) - 2] < 0:
            arguments[k - len(h) - 2] *= -1
            call(switching[0], switching[1], arguments, h)


@leaf_kernel
def _first_exit(
    switching: Compiled, arguments: Array, piece: Array, span: Array, reach: float, weights: Array, table: Array
) -> tuple[int, float]:
    """The switch by which a piece first leaves its mode, or -1; and where, as a share of its length up to `reach`."""
    step, h = reach / _SAMPLES, table[-1]
    for row in range(_SAMPLES + 3):
        _read(switching, arguments, piece, span, (row - 1) * step, weights, table[row])
    found, place = -1, np.inf
    for k in range(len(h)):
        for row in range(1, _SAMPLES + 2):
            before, here, after = table[row - 1, k], table[row, k], table[row + 1, k]
            outside, bend = (row - 1) * step if here < 0 and row > 1 else 0.0, before - 2 * here + after
            if not outside and here <= min(before, after) and here < bend:
                bottom = (row - 1 + (before - after) / (2 * bend)) * step
                _read(switching, arguments, piece, span, bottom, weights, h)
                outside = bottom if 0 < bottom < reach and h[k] < 0 else 0.0
            if outside:
                inside = max(row - 2, 0) * step
                for _ in range(40):
                    middle = (inside + outside) / 2
                    _read(switching, arguments, piece, span, middle, weights, h)
                    inside, outside = (inside, middle) if h[k] < 0 else (middle, outside)
                if outside < place:
                    found, place = k, outside
                break
    return found, place


@leaf_kernel
def _collocate(
    function: Compiled, slots: Array, arguments: Array, piece: Array, span: Array, scale: Array, at_gauss: Array,
    out: Array, field: Array, block: Array,
) -> bool:  # fmt: skip
    """Solve for all nodes of a piece but the first. `block` is left as by `condense`."""
    n, width = piece.shape[1], span[1] - span[0]
    for _ in range(10):
        sample(function, slots, arguments, piece, np.int64(0), at_gauss, scale, span, out, field)
        for c in range(DEGREE):
            for i in range(n):
                for node in range(1, DEGREE + 1):
                    field[c, i, 0] -= SLOPES[c, node] * (piece[node, i] - piece[0, i]) / (width * scale[i])
        condense(field, width, block, len(scale) - n)
        size = 0.0
        for row in range(DEGREE * n):
            change = block[row, DEGREE * n + len(scale)]
            piece[1 + row // n, row % n] += change * scale[row % n]
            size += change * change
        if size < _SOLVED**2:
            return True
    return False


@leaf_kernel
def _velocity(function: Compiled, slots: Array, arguments: Array, width: int, out: Array, velocity: Array) -> None:
    """F at the arguments. A root has no value just past its kink, and there `velocity` stays as it is."""
    call(function[0], function[1], arguments, out)
    for k in range(len(slots)):
        if slots[k] % width == 0 and abs(out[k]) < np.inf:
            velocity[slots[k] // width] = out[k]


@leaf_kernel
def _saltate(matrix: Array, jump: Array, normal: Array) -> None:
    """Multiply the first rows of [matrix; 0 I] by I + jump normal^T."""
    for c in range(matrix.shape[1]):
        across = normal[c] if c >= len(jump) else 0.0
        for i in range(len(jump)):
            across += normal[i] * matrix[i, c]
        for i in range(len(jump)):
            matrix[i, c] += jump[i] * across


@leaf_kernel
def _carry(block: Array, carried: Array, weights: Array, out: Array) -> None:
    """From the derivative of a piece's first node to that of the point with these weights of its nodes."""
    n, columns = carried.shape
    for i in range(n):
        for c in range(columns):
            out[i, c] = weights[0] * carried[i, c]
            for node in range(DEGREE):
                total = block[node * n + i, DEGREE * n + c] if c >= n else 0.0
                for k in range(n):
                    total += block[node * n + i, DEGREE * n + k] * carried[k, c]
                out[i, c] += weights[node + 1] * total


@inner_kernel
def _march(
    function: Compiled, slots: Array, switching: Compiled, gradients: Compiled, arguments: Array, whole: Array,
    span: Array, end: float, scale: Array, weights: Array, table: Array, at_gauss: Array, maps: Array, starts: Array,
    values: Array, measures: Array, saltations: Array,
) -> int:  # fmt: skip
    """Cross one interval, whose first break is near the share `end`. Returns the count of pieces, or 0 on failure.

    The last five arrays are filled as `cut` describes.
    """
    n, columns, h = whole.shape[1], len(scale), table[-1]
    field, out, slopes = np.zeros((DEGREE, n, 1 + columns)), np.zeros(len(slots)), np.zeros((len(h), columns + 1))
    block = np.zeros((DEGREE * n, DEGREE * n + (columns + LANES) // LANES * LANES))
    piece, guide, carried, moved = whole.copy(), whole.copy(), np.eye(n, columns), np.zeros((n, columns))
    x, velocity, jump, saltation = whole[0].copy(), np.zeros(n), np.zeros(n), np.eye(n)
    left, width, begin, count, node = span[0], span[1] - span[0], 0.0, 0, 1
    _read(switching, arguments, whole, span, 0.0, weights, h)
    _velocity(function, slots, arguments, 1 + columns, out, velocity)
    entering = velocity.copy()
    for _ in range(_MOST_BREAKS):
        if count == len(starts):
            return 0
        # Solve from `begin` to `end`, and move `end` to where that piece leaves its mode, until it stays.
        k, last, placed = -1, 1.0, False
        for _ in range(12):
            for m in range(DEGREE + 1):
                s = (end - begin) * NODES[m]
                _evaluate(guide if k >= 0 else whole, s / (last - begin) if k >= 0 else begin + s, weights, piece[m])
            for m in range(DEGREE, -1, -1):
                for i in range(n):
                    piece[m, i] += x[i] - piece[0, i]
            span[0], span[1] = left + begin * width, left + end * width
            if not _collocate(function, slots, arguments, piece, span, scale, at_gauss, out, field, block):
                return 0
            reach = min((1 + _OVERLAP / width - begin) / (end - begin), _BEYOND)
            k, s = _first_exit(switching, arguments, piece, span, reach, weights, table)
            k = k if 1 - begin > _EMPTY else -1
            last, end = end, min(begin + s * (end - begin), 1 - _EMPTY / 2) if k >= 0 else 1.0
            placed = abs(end - last) < _PLACED or (k >= 0 and end - begin < _EMPTY)
            if placed:
                break
            guide, piece = piece, guide
        if not placed:
            return 0
        if abs(end - last) < _PLACED:
            # Keep the piece, with its defect and the nodes of the interval that lie on it.
            starts[count] = span[0]
            _read(switching, arguments, piece, span, 1.0, weights, h)
            for side in range(2):
                if side:
                    _velocity(function, slots, arguments, 1 + columns, out, velocity)
                for i in range(n):
                    rise = -(span[1] - span[0]) * velocity[i]
                    for m in range(1, DEGREE + 1):
                        rise += NODE_SLOPES[side * DEGREE, m] * (piece[m, i] - piece[0, i])
                    measures[count, 0, i] = max(abs(rise), side * measures[count, 0, i])
            for i in range(n):
                measures[count, 1, i], entering[i], x[i] = entering[i], velocity[i], piece[DEGREE, i]
                for m in range(DEGREE):
                    values[count * DEGREE + m, i] = piece[m, i]
                for c in range(n):
                    saltations[count, i, c], saltation[i, c] = saltation[i, c], 1.0 if i == c else 0.0
            while node <= DEGREE and NODES[node] <= last:
                _evaluate(piece, (NODES[node] - begin) / (last - begin), weights, jump)
                _carry(block, carried, weights[0], maps[(node - 1) * n :])
                for i in range(n):
                    maps[(node - 1) * n + i, columns] = (jump[i] - whole[node, i]) / scale[i]
                node += 1
            basis_at(1.0, weights[0], weights[1])
            _carry(block, carried, weights[0], moved)
            carried, moved, begin, count = moved, carried, last, count + 1
            if k < 0:
                return count
        else:
            _read(switching, arguments, piece, span, 0.0, weights, h)
        # Pass into the next mode.
        call(gradients[0], gradients[1], arguments, slopes)
        normal, speed = slopes[k], slopes[k, columns] * arguments[-2]
        for i in range(n):
            speed, jump[i] = speed + normal[i] * velocity[i], velocity[i]
        arguments[k - len(h) - 2] *= -1
        _settle(switching, arguments, k + 1, h)
        _velocity(function, slots, arguments, 1 + columns, out, velocity)
        for c in range(columns):
            normal[c] *= scale[c] / speed
            if not abs(normal[c]) < np.inf:
                return 0
        for i in range(n):
            jump[i] = (velocity[i] - jump[i]) / scale[i]
        _saltate(carried, jump, normal)
        _saltate(saltation, jump, normal)
        end = 1.0
    return 0


@kernel
def cut(
    function: Compiled, slots: Array, switching: Compiled, gradients: Compiled, switches: int, arguments: Array,
    mesh: Array, values: Array, boundary_sign: Array, scale: Array, at_gauss: Array, maps: Array,
) -> tuple[Array, Array, Array, Array, Array]:  # fmt: skip
    """Replace the `maps` (as in `condensation.condensed`) of each interval that holds a crossing. Returns

    - the count of pieces of each interval: 0 if it has no crossing, and -1 if it could not be crossed;
    - the mesh with every break in it, and the values on that;
    - for each interval of that mesh which is a piece: rows of its defect and of the velocity that enters it, and the
      scaled saltation matrix at its start.
    """
    intervals, n = len(mesh) - 1, values.shape[1]
    room = 3 * intervals + 2 * _MOST_BREAKS
    counts, fine, nodes = np.zeros(intervals, dtype=np.int64), np.zeros(room + 1), np.zeros((room * DEGREE, n))
    measures, saltations, own = np.zeros((room, 2, n)), np.zeros((room, n, n)), np.zeros_like(maps[0])
    whole, span, weights = np.zeros((DEGREE + 1, n)), np.zeros(4), np.zeros((2, DEGREE + 1))
    table, used = np.zeros((_SAMPLES + 4, switches)), 0
    for j in range(intervals):
        for i in range(n):
            for m in range(DEGREE):
                whole[m, i] = values[j * DEGREE + m, i]
            whole[DEGREE, i] = values[(j + 1) * DEGREE, i] if j + 1 < intervals else boundary_sign[i] * values[0, i]
        span[0], span[1], span[2], span[3] = mesh[j], mesh[j + 1], mesh[j] + BESIDE, mesh[j + 1] - BESIDE
        overlap = min(_OVERLAP / (mesh[j + 1] - mesh[j]), _BEYOND - 1)
        _read(switching, arguments, whole, span, overlap, weights, table[-1])
        _settle(switching, arguments, np.int64(0), table[-1])
        k, s = _first_exit(switching, arguments, whole, span, 1 + overlap, weights, table)
        if k >= 0:
            end = min(max(s, _EMPTY), 1.0)
            pieces = _march(
                function, slots, switching, gradients, arguments, whole, span, end, scale, weights, table,
                at_gauss, own, fine[used : room - intervals + j], nodes[used * DEGREE :], measures[used:],
                saltations[used:],
            )  # fmt: skip
            counts[j] = pieces if pieces else -1
        if counts[j] > 0:
            for row in range(len(own)):
                for c in range(own.shape[1]):
                    maps[j, row, c] = own[row, c]
        else:
            fine[used] = mesh[j]
            for m in range(DEGREE):
                for i in range(n):
                    nodes[used * DEGREE + m, i] = whole[m, i]
        used += max(counts[j], 1)
    fine[used] = mesh[-1]
    return counts, fine[: used + 1], nodes[: used * DEGREE], measures[:used], saltations[:used]
