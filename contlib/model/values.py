"""Checking the names, numbers and ranges that a user gives."""

import math
import re

from ..errors import InputError
from .expressions.advice import check_scope
from .expressions.text import NAME, NUMBER, RAISED_POINT, normalise, number_text, raised_point_advice, shorten
from .expressions.translation import evaluate_constant

_NAME = re.compile(NAME)


def as_name(name: object, where: str) -> str:
    text = normalise(str(name)).strip()
    if not _NAME.fullmatch(text) or len(text) > 200:
        check_scope(text, f"{where}: '{shorten(name)}'")
        rule = "a name is a letter followed by letters, digits and underscores"
        raise InputError(f"{where}: '{shorten(name)}' is not a valid name; {rule}")
    return text


def as_number(value: object, where: str, *, infinite: bool = False) -> float:
    """A number, or text that holds one: "0.5", "8/3", "2×10⁻³"."""
    result = math.nan
    if isinstance(value, str):
        result = _from_text(normalise(value).strip(), where)
    elif not isinstance(value, bool | bytes):
        try:
            result = float(value) if not getattr(value, "imag", 0) else math.nan  # type: ignore[arg-type]
        except (TypeError, ValueError, OverflowError, RuntimeError):
            pass
    if math.isnan(result) or (math.isinf(result) and not infinite):
        shown = "the value" if isinstance(value, int) and abs(value) > 1e300 else f"'{shorten(value)}'"
        raise InputError(f"{where}: {shown} is not a {'' if infinite else 'finite '}number")
    return result


def _from_text(text: str, where: str) -> float:
    if re.fullmatch(rf"[-+]?({NUMBER}|inf|infinity)", text, re.IGNORECASE):
        return float(text)
    if re.fullmatch(r"[-+]?[0-9.]*,[0-9,.]+([eE][-+]?[0-9]+)?", text):
        raise InputError(f"{where}: {comma_advice(text)}")
    if match := re.fullmatch(rf"\(({NUMBER})\)", text):
        number = shorten(match[1])
        raise InputError(f"{where}: '({number})' is ambiguous; write {number} or -{number}")
    if match := RAISED_POINT.search(text):
        raise InputError(f"{where}: {raised_point_advice(match[0])}")
    # Text that is copied from a PDF loses its superscripts.
    if match := re.fullmatch(rf"([-+]?{NUMBER}) ?\* ?10 ?- ?([0-9]+)", text):
        advice = f"for a power of ten write {shorten(match[1])}e-{shorten(match[2])}"
        raise InputError(f"{where}: '{shorten(text)}' is ambiguous; {advice}")
    # A date or a span such as 1-2 is not arithmetic.
    if re.fullmatch(r"[0-9.]+(-[0-9.]+)+|[0-9]+/[0-9]+/[0-9]+", text):
        return math.nan
    try:
        return evaluate_constant(text)
    except InputError:
        return math.nan


def comma_advice(text: str) -> str:
    text = shorten(text)
    if text.count(",") > 1 or "." in text:
        return f"'{text}' has a comma; write decimals with a point, and no thousands separator"
    thousands = (
        f" (or {text.replace(',', '')}, if it separates thousands)" if re.search(r"^-?[1-9].*,...$", text) else ""
    )
    return f"'{text}' has a comma; write decimals with a point, as {text.replace(',', '.')}{thousands}"


def as_range(value: object, where: str) -> tuple[float, float]:
    try:
        bounds = [] if isinstance(value, str | dict | set) else list(value)  # type: ignore[call-overload]
    except TypeError:
        bounds = []
    if len(bounds) != 2:
        advice = "; write decimals with a point, not a comma" if len(bounds) > 2 else ""
        raise InputError(f"{where}: a range is two numbers, [low, high]{advice}")
    low, high = (as_number(bound, where, infinite=True) for bound in bounds)
    if low >= high:
        fault = "empty" if low == high else "reversed"
        shown = f"[{number_text(low)}, {number_text(high)}]"
        raise InputError(f"{where}: the range {shown} is {fault}; the lower bound comes first and is the smaller")
    return low, high
