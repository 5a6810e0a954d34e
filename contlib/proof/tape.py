"""Evaluating a tape of operations over a box: forward, backward, and with gradients.

Row k of `code` is (operation, first operand, second operand, mask), and row k of `values` is its interval. The first
rows are the unknowns. `mask` has a bit for each unknown that the row depends on; those with none are evaluated once.
MEET joins two formulas for one function, whose enclosures are intersected.

The backward pass narrows each operand to what its result allows: HC4-revise, of Benhamou, Goualard, Granvilliers and
Puget (1999).
"""

from math import inf

from ..support.arrays import Array
from ..support.kernels import strict_kernel
from .intervals import Interval, add, atan, divide, erf, exp, log, multiply, power, reciprocal, sin, whole_power

UNKNOWN, CONSTANT, ADD, SUBTRACT, MULTIPLY, POWER, MEET, RECIPROCAL, WHOLE_POWER, EXP, LOG, SIN, ATAN, ERF = range(14)
#: Operations up to this one have two operands. WHOLE_POWER has its exponent in place of the second.
BINARY = MEET
# These hold pi/2 and 2/sqrt(pi).
_QUARTER_TURN, _ERF_SLOPE = (1.570796326794896, 1.570796326794897), (1.128379167095512, 1.128379167095513)


@strict_kernel
def forward(code: Array, values: Array, first: int, last: int, turn: int) -> bool:
    """Whether all of these rows are defined somewhere in the box. After turn 0, what they hold is only narrowed."""
    for k in range(first, last):
        operation, i, j = code[k, 0], code[k, 1], code[k, 2]
        if operation <= CONSTANT:
            continue
        a, b = values[i, 0], values[i, 1]
        c, d = (values[j, 0], values[j, 1]) if operation <= BINARY else (0.0, 0.0)
        if operation == MULTIPLY:
            low, high = multiply(a, b, c, d)
        elif operation == ADD:
            low, high = add(a, b, c, d)
        elif operation == SUBTRACT:
            low, high = add(a, b, -d, -c)
        elif operation == RECIPROCAL:
            low, high = reciprocal(a, b)
        elif operation == MEET:
            low, high = max(a, c), min(b, d)
        elif operation == WHOLE_POWER:
            low, high = whole_power(a, b, j)
        elif operation == POWER:
            low, high = power(a, b, c, d)
        elif operation == EXP:
            low, high = exp(a, b)
        elif operation == LOG:
            low, high = log(a, b)
        elif operation == SIN:
            low, high = sin(a, b)
        elif operation == ATAN:
            low, high = atan(a, b)
        else:
            low, high = erf(a, b)
        if turn:
            low, high = max(low, values[k, 0]), min(high, values[k, 1])
        if low > high:
            return False
        values[k, 0], values[k, 1] = low, high
    return True


@strict_kernel
def cut(values: Array, k: int, allowed: Interval) -> bool:
    """Narrow a row. Returns whether anything is left of it."""
    values[k, 0], values[k, 1] = max(values[k, 0], allowed[0]), min(values[k, 1], allowed[1])
    return bool(values[k, 0] <= values[k, 1])


@strict_kernel
def backward(code: Array, values: Array, first: int, last: int) -> bool:
    for k in range(last - 1, first - 1, -1):
        operation, i, j = code[k, 0], code[k, 1], code[k, 2]
        low, high = values[k, 0], values[k, 1]
        a, b = values[i, 0], values[i, 1]
        c, d = (values[j, 0], values[j, 1]) if operation <= BINARY else (0.0, 0.0)
        one = other = (-inf, inf)
        if operation == MULTIPLY:
            one, other = divide(low, high, c, d) if code[i, 3] else one, divide(low, high, a, b) if code[j, 3] else one
        elif operation == ADD:
            one, other = add(low, high, -d, -c), add(low, high, -b, -a)
        elif operation == SUBTRACT:
            one, other = add(low, high, c, d), add(a, b, -high, -low)
        elif operation == RECIPROCAL:
            one = reciprocal(low, high)
        elif operation == MEET:
            one = other = low, high
        elif operation == EXP:
            one = log(low, high)
        elif operation == LOG:
            one = exp(low, high)
        elif operation == POWER and c * d > 0:
            c, d = reciprocal(c, d)
            one = power(low, high, c, d)
        elif operation == WHOLE_POWER and (low >= 0 or j % 2 == 0):
            c, d = reciprocal(float(j), float(j))
            least, most = power(low, high, c, d)
            one = least if j % 2 or a > -least else -most, most if j % 2 or b >= least else -least
        if code[i, 3] and not cut(values, i, one):
            return False
        if operation <= BINARY and code[j, 3] and not cut(values, j, other):
            return False
    return True


@strict_kernel
def _slope(operation: int, a: float, b: float, low: float, high: float, n: int) -> Interval:
    """The derivative of a function of one operand, whose value lies from `low` to `high`."""
    if operation == RECIPROCAL:
        low, high = whole_power(low, high, n + 2)
        return (-high, -low) if high < inf or not a < 0 < b else (-inf, inf)
    if operation == WHOLE_POWER:
        low, high = whole_power(a, b, n - 1)
        return multiply(low, high, float(n), float(n))
    if operation == EXP:
        return low, high
    if operation == LOG:
        return reciprocal(a, b)
    if operation == SIN:
        a, b = add(a, b, _QUARTER_TURN[0], _QUARTER_TURN[1])
        return sin(a, b)
    a, b = whole_power(a, b, n + 2)
    if operation == ATAN:
        a, b = add(a, b, 1.0, 1.0)
        return reciprocal(a, b)
    a, b = exp(-b, -a)
    return multiply(a, b, _ERF_SLOPE[0], _ERF_SLOPE[1])


@strict_kernel
def differentiate(code: Array, values: Array, gradients: Array, first: int) -> None:
    """Fill `gradients` (rows, unknowns, 2) after a forward pass. Where a function is not smooth, they are unbounded."""
    for k in range(first, len(code)):
        operation, i, j, mask = code[k, 0], code[k, 1], code[k, 2], code[k, 3]
        a, b, left, right = values[i, 0], values[i, 1], code[i, 3], code[j, 3] if operation <= BINARY else 0
        by_first = by_second = (1.0, 1.0)
        if operation == MULTIPLY:
            by_first, by_second = (values[j, 0], values[j, 1]), (a, b)
        elif operation == POWER:
            c, d = add(values[j, 0], values[j, 1], -1.0, -1.0)
            c, d = power(a, b, c, d)
            by_first = multiply(c, d, values[j, 0], values[j, 1]) if a >= 0 else (-inf, inf)
            c, d = log(a, b)
            by_second = multiply(c, d, values[k, 0], values[k, 1]) if a >= 0 else (-inf, inf)
        elif operation > BINARY:
            by_first = _slope(operation, a, b, values[k, 0], values[k, 1], j)
        for m in range(gradients.shape[1]):
            if not mask >> m & 1:
                continue
            a, b = gradients[i, m, 0], gradients[i, m, 1]
            c, d = (gradients[j, m, 0], gradients[j, m, 1]) if right >> m & 1 else (0.0, 0.0)
            if operation == MEET:
                a, b = max(a, c), min(b, d)
            elif operation == SUBTRACT:
                a, b = add(a, b, -d, -c)
            else:
                if operation != ADD:
                    a, b = multiply(a, b, by_first[0], by_first[1]) if left >> m & 1 else (0.0, 0.0)
                    c, d = multiply(c, d, by_second[0], by_second[1]) if right >> m & 1 else (0.0, 0.0)
                a, b = add(a, b, c, d)
            gradients[k, m, 0], gradients[k, m, 1] = a, b
