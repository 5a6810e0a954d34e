"""Numbers as text, with no more digits than are known."""

import math
from collections.abc import Iterable

#: Enough for a paper. A threshold gets more only where a neighbour would look the same.
USUAL, _MOST = 7, 13


def number(value: float, digits: int = 6) -> str:
    """Adding zero turns -0 into 0."""
    return f"{value + 0.0:.{digits}g}"


def supported(value: float, error: float) -> int:
    """How many significant digits have a last place of at least twice the error."""
    if not math.isfinite(error) or not math.isfinite(value):
        return 0
    if error <= 0:
        return _MOST
    if value == 0:
        return 0
    return min(math.floor(math.log10(abs(value))) - math.ceil(math.log10(2 * error)) + 1, _MOST)


def threshold(value: float, error: float, span: float, neighbours: Iterable[float] = ()) -> str:
    """A parameter value to the digits that its error supports. A rough one shows the error; `span` is its range."""
    if not math.isfinite(error):
        return f"{number(value, 3)} ± ?"
    if abs(value) <= error:
        return "0" if error <= 1e-6 * span else f"0 ± {number(2 * error, 1)}"
    known = supported(value, error)
    if known < 3:
        return with_error(value, error)
    gap = min((abs(value - other) for other in neighbours if other != value), default=math.inf)
    digits = min(known, max(USUAL, supported(value, gap / 20)))
    # Trailing zeros are information, unless the value is round to the last digit that is known, as a mark is.
    exact = known > digits and float(number(value, digits)) == float(number(value, known))
    return number(value, digits) if exact else _fixed(value, digits)


def with_error(value: float, error: float) -> str:
    """Both to the place of the error's first digit."""
    if not 0 < error < math.inf:
        return number(value, USUAL)
    place = math.floor(math.log10(float(number(error, 1))))
    if -7 <= place <= 0:
        return f"{value:.{-place}f} ± {error:.{-place}f}"
    digits = math.floor(math.log10(max(abs(value), error))) - place + 1
    return f"{_fixed(value, min(max(digits, 1), _MOST))} ± {number(error, 1)}"


def roundest(low: float, high: float) -> float:
    """The number between two others that has the fewest digits."""
    tries = (float(number((low + high) / 2, digits)) for digits in range(1, 17))
    return next((value for value in tries if low <= value <= high), float(low))


def _fixed(value: float, digits: int) -> str:
    return f"{value:#.{digits}g}".replace(".e", "e").rstrip(".")


def spectrum(values: Iterable[complex], most: int, digits: int = 6) -> list[str]:
    """The first eigenvalues or multipliers, a conjugate pair as one entry."""
    numbers = [complex(z) for z in values]
    shown = []
    for z in numbers:
        paired = z.imag != 0 and any(abs(z - w.conjugate()) <= 1e-9 * abs(z) for w in numbers)
        if paired and z.imag < 0:
            continue
        # The real part of a critical pair is rounding noise.
        real = number(z.real, digits) if abs(z.real) > 1e-9 * abs(z.imag) or z.imag == 0 else ""
        sign = "±" if paired else "+" if z.imag > 0 else "-"
        shown.append(real if z.imag == 0 else f"{real}{sign}{number(abs(z.imag), digits)}i")
    return shown[:most] + ["..."] * (len(shown) > most)
