"""What to say of text that cannot be read: how it is written here, or that its kind of model is out of scope."""

import re
from collections.abc import Collection
from difflib import get_close_matches

from ...errors import InputError
from .text import shorten

_BEYOND = {
    r"\b(d[WB](_?[t0-9])?|(?i:(white_?)?noise|wiener|brownian|stochastic|sde|rand(n|om)?|normal|gauss|rnorm|runif))\b"
    r"|\b(xi|ξ|eta|η)\(t\)": "noise (a stochastic equation) is out of scope; leave its term out",
    # D^2 x is a whole order.
    r"^\W*[cC]?[dD](_?t)? ?\^ ?(?![0-9]+(?![0-9.]))[\w.{(]|\b(?i:caputo|fractional|fracdiff|grunwald)|^order$": (
        "derivatives of fractional order are out of scope; each equation gives a first derivative"
    ),
    r"(?i:\b(filippov|sliding))": "sliding (Filippov) motion is out of scope; smooth the jump, as with tanh",
}
_SPELLINGS = {
    "pow power": "write a power as x^n",
    "delay lag": "write a delay as x(t - tau)",
    "round": "write round(x) as floor(x + 0.5)",
    "step theta": "write a step as heav(x)",
    "sgn signum": "write it as sign(x)",
    "ifelse where piecewise": "write a choice as if(condition, value, otherwise)",
}
# Below this, one function is taken for another: sinc for sin, and log1p for log10.
_MISSPELT = 0.87


def beyond_scope(text: object) -> str:
    """For text that has failed already, so that these words stay free as names. Empty if it shows no such model."""
    return next((message for pattern, message in _BEYOND.items() if re.search(pattern, str(text).strip())), "")


def check_scope(text: object, where: str) -> None:
    if message := beyond_scope(text):
        raise InputError(f"{where}: {message}")


def spelling(name: str) -> str:
    """How a function of other languages is written in a model file, if it can be."""
    return next((advice for names, advice in _SPELLINGS.items() if name.lower() in names.split()), "")


def unknown_function(name: str, known: Collection[str]) -> str:
    near = [other for other in known if sorted(other) == sorted(name.lower())]
    near += get_close_matches(name.lower(), known, 1, _MISSPELT)
    hint = f"did you mean '{near[0]}'?" if near else f"choose from {shorten(', '.join(sorted(known)), 400)}"
    return f"unknown function '{shorten(name)}'; {hint}"
