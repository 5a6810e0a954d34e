"""Interval arithmetic, rounded outward, as pairs (low, high).

A result holds the operation's value at every point of its arguments where it is defined. An empty one has low > high.
Sums, products and quotients are correctly rounded by IEEE 754, and are then moved outward by at least one unit in the
last place (Rump, Zimmermann, Boldo and Melquiond, BIT 49, 2009). The maths library is assumed to give exp, log, sin,
atan and erf to within four such units. An exact zero stays exact, so that what cannot be negative does not become so.
"""

import math
from math import inf

from ..support.kernels import strict_kernel

Interval = tuple[float, float]
#: Smaller numbers are not told from zero. Their products are still normal doubles, which are the fast ones.
TINY = 1e-150
_LARGEST = 1e308
# The relative widening of a correctly rounded result, and of one from the maths library.
_ROUNDED, _LIBRARY = 2.0**-52, 2.0**-49


@strict_kernel
def down(x: float, share: float) -> float:
    if x > 0:
        return max(x - (x * share + TINY), 0.0) if x < _LARGEST else _LARGEST / 2
    return x + (x * share - TINY) if x < 0 else x


@strict_kernel
def outward(low: float, high: float, share: float) -> Interval:
    return down(low, share), -down(-high, share)


@strict_kernel
def add(a: float, b: float, c: float, d: float) -> Interval:
    return outward(a + c, b + d, _ROUNDED)


@strict_kernel
def _product(a: float, b: float) -> float:
    """Zero times infinity is zero, since no interval holds its infinite end. An underflow keeps its sign."""
    if a == 0 or b == 0:
        return 0.0
    return a * b if a * b != 0 else math.copysign(TINY, a * b)


@strict_kernel
def multiply(a: float, b: float, c: float, d: float) -> Interval:
    if a >= 0 and c >= 0:
        return outward(_product(a, c), _product(b, d), _ROUNDED)
    p, q, r, s = _product(a, c), _product(a, d), _product(b, c), _product(b, d)
    return outward(min(min(p, q), min(r, s)), max(max(p, q), max(r, s)), _ROUNDED)


@strict_kernel
def reciprocal(a: float, b: float) -> Interval:
    if a >= 0 and b > 0:
        return outward(1 / b, 1 / a if a > 0 else inf, _ROUNDED)
    if b <= 0 and a < 0:
        return outward(1 / b if b < 0 else -inf, 1 / a, _ROUNDED)
    return -inf, inf


@strict_kernel
def divide(a: float, b: float, c: float, d: float) -> Interval:
    """All x with x y = z, for z in the first interval and y in the second."""
    if a <= 0 <= b and c <= 0 <= d:
        return -inf, inf
    c, d = reciprocal(c, d)
    return multiply(a, b, c, d)


@strict_kernel
def whole_power(a: float, b: float, n: int) -> Interval:
    """For n >= 1."""
    if n % 2 == 0:
        a, b = 0.0 if a < 0 < b else min(abs(a), abs(b)), max(abs(a), abs(b))
    low, high = (abs(a), abs(a)), (abs(b), abs(b))
    for _ in range(n - 1):
        low, high = multiply(low[0], low[1], abs(a), abs(a)), multiply(high[0], high[1], abs(b), abs(b))
    return low[0] if a >= 0 else -low[1], high[1] if b >= 0 else -high[0]


@strict_kernel
def exp(a: float, b: float) -> Interval:
    return outward(math.exp(a), max(math.exp(b), TINY), _LIBRARY)


@strict_kernel
def log(a: float, b: float) -> Interval:
    if b < 0:
        return inf, -inf
    return outward(math.log(a) if a > 0 else -inf, math.log(max(b, TINY)), _LIBRARY)


@strict_kernel
def power(a: float, b: float, c: float, d: float) -> Interval:
    """Of a base that is not negative."""
    a, b = log(a, b)
    if a > b:
        return a, b
    a, b = multiply(a, b, c, d)
    return exp(a, b)


@strict_kernel
def sin(a: float, b: float) -> Interval:
    if not b - a < 6 or max(-a, b) > 1e9:
        return -1.0, 1.0
    low, high = outward(min(math.sin(a), math.sin(b)), max(math.sin(a), math.sin(b)), _LIBRARY)
    # In turns. The margin is far wider than the rounding of these quotients, and can only widen the result.
    first, last = a / (2 * math.pi) - 1e-6, b / (2 * math.pi) + 1e-6
    top, bottom = math.floor(last - 0.25) >= first - 0.25, math.floor(last + 0.25) >= first + 0.25
    return -1.0 if bottom else max(low, -1.0), 1.0 if top else min(high, 1.0)


@strict_kernel
def atan(a: float, b: float) -> Interval:
    return outward(math.atan(a), math.atan(b), _LIBRARY)


@strict_kernel
def erf(a: float, b: float) -> Interval:
    return outward(math.erf(a), math.erf(b), _LIBRARY)
