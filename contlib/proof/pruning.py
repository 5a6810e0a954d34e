"""All the solutions of k equations in a box, by branch and prune.

A box is narrowed by forward and backward passes, then by the interval Newton operator of Hansen and Sengupta, and then
halved in the unknown that matters most. Where that operator maps a box into its own interior, the box holds exactly one
solution for each value of the unknowns beyond k: a point, or an arc of a curve.

Reference: Neumaier, Interval Methods for Systems of Equations (1990), chapter 5.
"""

import math
from math import inf

import numpy as np

from ..support.arrays import Array
from ..support.kernels import strict_entry, strict_kernel
from .intervals import TINY, add, divide, multiply
from .tape import backward, cut, differentiate, forward

EMPTY, UNDECIDED, PROMISING, UNIQUE = range(4)
# In the measure of `_breadth`: a box this narrow is given up, with all that lies within the second distance of it.
_NARROWEST, _SLIVER = 1e-9, 1e-4
# Below this share of its size, an unknown's distance from 0 no longer counts in that measure.
_SMALL = 1e-3


@strict_kernel
def _load(target: Array, source: Array, count: int) -> None:
    for m in range(count):
        target[m, 0], target[m, 1] = source[m, 0], source[m, 1]


@strict_kernel
def _breadth(low: float, high: float, size: float) -> float:
    """The relative width, or the logarithm of the ratio of the ends if that is large."""
    return math.asinh(high / size) - math.asinh(low / size)


@strict_kernel
def _contract(code: Array, values: Array, first: int, last: int, roots: Array, limits: Array, box: Array) -> bool:
    """Narrow the box by the roots among the rows up to `last`. Returns whether anything is left of it."""
    _load(values, box, len(box))
    for turn in range(6):
        if not forward(code, values, first, last, turn):
            return False
        for r in range(len(roots)):
            if roots[r] < last and not cut(values, roots[r], (limits[r, 0], limits[r, 1])):
                return False
        if not backward(code, values, first, last):
            return False
        gained = False
        for m in range(len(box)):
            gained = gained or values[m, 1] - values[m, 0] < 0.8 * (box[m, 1] - box[m, 0])
        _load(box, values, len(box))
        if not gained:
            break
    return True


@strict_kernel
def _eliminate(table: Array, pivots: Array, columns: int) -> bool:
    """Gauss and Jordan's, with complete pivoting among the first columns. Its rounding costs sharpness, not rigour."""
    for r in range(len(table)):
        pivots[r] = -1
    for _ in range(len(table)):
        best, row, column = 0.0, 0, 0
        for r in range(len(table)):
            for m in range(columns):
                if pivots[r] < 0 and abs(table[r, m]) > best:
                    best, row, column = abs(table[r, m]), r, m
        if not 0 < best < inf:
            return False
        pivots[row] = column
        for r in range(len(table)):
            if r != row:
                factor = table[r, column] / table[row, column]
                for m in range(table.shape[1]):
                    table[r, m] -= factor * table[row, m]
                table[r, column] = 0.0
    return True


@strict_kernel
def _newton(
    code: Array, values: Array, first: int, roots: Array, gradients: Array, table: Array, pivots: Array, columns: int,
    sizes: Array, box: Array, image: Array,
) -> int:  # fmt: skip
    """Fill `image` with a box that holds every solution in this one. `gradients` is left as that over the box."""
    k, n = len(table), len(box)
    _load(values, box, n)
    _load(image, box, n)
    if not forward(code, values, first, len(code), 0 * k):
        return EMPTY
    differentiate(code, values, gradients, first)
    for m in range(n):
        values[m, 0] = values[m, 1] = min(max(box[m, 0] / 2 + box[m, 1] / 2, box[m, 0]), box[m, 1])
    for r in range(k):
        largest = TINY
        for m in range(n):
            table[r, m] = (gradients[roots[r], m, 0] + gradients[roots[r], m, 1]) * (abs(values[m, 0]) + sizes[m])
            if not abs(table[r, m]) < inf:
                return UNDECIDED
            largest = max(largest, abs(table[r, m]))
        for m in range(n + k):
            table[r, m] = (table[r, m] if m < n else 1.0 if m - n == r else 0.0) / largest
    if not (forward(code, values, first, len(code), 0 * k) and _eliminate(table, pivots, columns)):
        return UNDECIDED
    status, widest = UNIQUE, 0.0
    for m in range(n):
        widest = max(widest, (box[m, 1] - box[m, 0]) / (abs(values[m, 0]) + sizes[m]))
    for r in range(k):
        # One combination of the equations, solved for its pivot: rest + diagonal (x - middle) = 0.
        own, rest, diagonal = pivots[r], (0.0, 0.0), (0.0, 0.0)
        for m in range(-1, n):
            entry = 0.0, 0.0
            for q in range(k):
                row = roots[q]
                a, b = (values[row, 0], values[row, 1]) if m < 0 else (gradients[row, m, 0], gradients[row, m, 1])
                a, b = multiply(a, b, table[r, n + q], table[r, n + q])
                entry = add(entry[0], entry[1], a, b)
            if m == own:
                diagonal = entry
                continue
            if m >= 0:
                a, b = add(box[m, 0], box[m, 1], -values[m, 0], -values[m, 0])
                entry = multiply(entry[0], entry[1], a, b)
            rest = add(rest[0], rest[1], entry[0], entry[1])
        a, b = add(box[own, 0], box[own, 1], -values[own, 0], -values[own, 0])
        a, b = multiply(diagonal[0], diagonal[1], a, b)
        a, b = add(rest[0], rest[1], a, b)
        if a > 0 or b < 0:
            return EMPTY
        a, b = divide(-rest[1], -rest[0], diagonal[0], diagonal[1])
        a, b = add(a, b, values[own, 0], values[own, 0])
        image[own, 0], image[own, 1] = a, b
        # An image that is no wider than the box, in a regular system, is likely to fit into a slightly larger box.
        regular = diagonal[1] - diagonal[0] < min(abs(diagonal[0]), abs(diagonal[1]))
        if not (regular and (b - a) / (abs(values[own, 0]) + sizes[own]) < 1.5 * widest + _SLIVER**2):
            status = UNDECIDED
        elif not box[own, 0] < a <= b < box[own, 1]:
            status = min(status, PROMISING)
    return status


@strict_kernel
def _split(box: Array, gradients: Array, roots: Array, k: int, sizes: Array) -> int:
    """The unknown whose width accounts for the largest shares of the equations' ranges, or -1 if all are narrow."""
    widest, most = 0, 0.0
    for m in range(len(box)):
        breadth = _breadth(box[m, 0], box[m, 1], _SMALL * sizes[m])
        if breadth > most:
            widest, most = m, breadth
    chosen, best = widest, 0.0
    for m in range(len(box)):
        score, breadth = 0.0, _breadth(box[m, 0], box[m, 1], _SMALL * sizes[m])
        for r in range(k):
            total, own = TINY, 0.0
            for j in range(len(box)):
                smear = min(max(-gradients[roots[r], j, 0], gradients[roots[r], j, 1]), 1e100)
                smear *= box[j, 1] - box[j, 0]
                total += smear
                own += smear * (j == m)
            score += own / total
        if score * breadth > best and breadth > _NARROWEST:
            chosen, best = m, score * breadth
    return chosen if most > _NARROWEST else -1


@strict_kernel
def _within(box: Array, other: Array) -> bool:
    inside = True
    for m in range(len(box)):
        inside = inside and other[m, 0] <= box[m, 0] and box[m, 1] <= other[m, 1]
    return inside


@strict_entry
def solve(
    code: Array, values: Array, marks: Array, roots: Array, limits: Array, sizes: Array, stack: Array, found: Array,
    unsure: Array, budget: int,
) -> tuple[int, int, int, int]:  # fmt: skip
    """Search the box stack[0]. The first k of the `roots` are the equations, and each must lie within its `limits`.

    `marks` holds: the first row that depends on an unknown; the row after the cheap equations; k; and the count of
    the unknowns that may be solved for. Each solution gets a row of `found`: its enclosure, and the box in which it is
    the only one. Returns how many boxes are in `found`, in `unsure` and still on the stack, and how many were examined.
    """
    first, cheap, k, columns, n = marks[0], marks[1], marks[2], marks[3], stack.shape[1]
    gradients, table, pivots = np.zeros((len(code), n, 2)), np.zeros((k, n + k)), np.zeros(k, np.int64)
    trial, image, whole, sure, doubts, depth, count = np.zeros((n, 2)), np.zeros((n, 2)), np.zeros((n, 2)), 0, 0, 1, 0
    _load(whole, stack[0], n)
    for m in range(n):
        gradients[m, m, 0] = gradients[m, m, 1] = 1.0
    if not forward(code, values, n, first, 0 * n):
        return 0, 0, 0, 0
    while depth and count < budget and sure < len(found) and doubts < len(unsure) and depth < len(stack):
        box, depth, count, known = stack[depth - 1], depth - 1, count + 1, False
        for s in range(doubts):
            known = known or _within(box, unsure[s])
        if known or not _contract(code, values, first, cheap, roots, limits, box):
            continue
        if cheap < len(code) and not _contract(code, values, first, len(code), roots, limits, box):
            continue
        _load(trial, box, n)
        status = _newton(code, values, first, roots, gradients, table, pivots, columns, sizes, trial, image)
        shrunk = False
        for m in range(n):
            width = box[m, 1] - box[m, 0]
            status = status if cut(box, m, (image[m, 0], image[m, 1])) else EMPTY
            shrunk = shrunk or box[m, 1] - box[m, 0] < 0.5 * width - _NARROWEST * _SMALL * sizes[m]
        if status == EMPTY:
            continue
        chosen = _split(box, gradients, roots, k, sizes)
        # A solution may lie on a side of the box, so it is sought in a slightly larger one.
        for _ in range(4):
            if status != PROMISING:
                break
            for m in pivots:
                low, high = min(box[m, 0], image[m, 0]), max(box[m, 1], image[m, 1])
                margin = 0.2 * (high - low) + 1e-15 * max(-low, high) + 1e-30 * sizes[m]
                trial[m, 0], trial[m, 1] = low - margin, high + margin
            status = _newton(code, values, first, roots, gradients, table, pivots, columns, sizes, trial, image)
        if status == UNIQUE:
            _load(found[sure, 1], trial, n)
            for m in range(columns):
                free = True
                for pivot in pivots:
                    free = free and pivot != m
                if free:
                    image[m, 0] = image[m, 1] = box[m, 0] / 2 + box[m, 1] / 2
            for _ in range(12):
                _load(trial, image, n)
                _newton(code, values, first, roots, gradients, table, pivots, columns, sizes, trial, image)
                closer = False
                for m in range(n):
                    cut(image, m, (trial[m, 0], trial[m, 1]))
                    closer = closer or image[m, 1] - image[m, 0] < 0.7 * (trial[m, 1] - trial[m, 0])
                if not closer:
                    break
            _load(found[sure, 0], image, n)
            inside = True
            for m in range(n):
                inside = inside and cut(image, m, (whole[m, 0], whole[m, 1]))
            inside = inside and _contract(code, values, first, len(code), roots, limits, image)
            sure += inside
            # An arc whose middle lies outside the bounds may still cut a corner of them.
            if inside or columns == k or chosen < 0:
                continue
        if status == EMPTY:
            continue
        if shrunk:
            depth += 1
        elif chosen < 0:
            for m in range(n):
                margin = _SLIVER * (abs(box[m, 0]) + _SMALL * sizes[m])
                unsure[doubts, m, 0], unsure[doubts, m, 1] = box[m, 0] - margin, box[m, 1] + margin
            doubts += 1
        else:
            low, high, size = box[chosen, 0], box[chosen, 1], sizes[chosen]
            middle = 0.4871 * low + 0.5129 * high
            if _breadth(low, high, size) > 1:
                middle = size * math.sinh(0.4871 * math.asinh(low / size) + 0.5129 * math.asinh(high / size))
            _load(stack[depth + 1], box, n)
            box[chosen, 0] = stack[depth + 1, chosen, 1] = min(max(middle, low), high)
            depth += 2
    return sure, doubts, depth, count


@strict_entry
def enclose(code: Array, values: Array, roots: Array, boxes: Array, out: Array) -> None:
    """The roots over each box. One that is undefined there is the whole line."""
    for s in range(len(boxes)):
        _load(values, boxes[s], boxes.shape[1])
        defined = forward(code, values, boxes.shape[1], len(code), 0 * s)
        for r in range(len(roots)):
            out[s, r, 0], out[s, r, 1] = (values[roots[r], 0], values[roots[r], 1]) if defined else (-inf, inf)
