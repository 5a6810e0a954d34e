"""Text that knows which of its parts are names of the model and which are numbers.

A phrase is a string, so the terminal, HTML and CSV print it as it stands. LaTeX and figures set those parts as
mathematics. `+` and `listed` keep the parts. Any other operation gives ordinary text, which is always safe.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Literal

Part = tuple[Literal["text", "name", "number", "formula"], str]

_SMALL = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi"
_GREEK = f"{_SMALL} omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega".split()


class Phrase(str):
    parts: tuple[Part, ...]

    def __new__(cls, *parts: Part) -> Phrase:
        phrase = super().__new__(cls, "".join(text for _, text in parts))
        phrase.parts = tuple(part for part in parts if part[1])
        return phrase

    def __getnewargs__(self) -> tuple[Part, ...]:  # type: ignore[override]
        return self.parts

    def __add__(self, other: str) -> Phrase:
        return Phrase(*self.parts, *parts_of(other))

    def __radd__(self, other: str) -> Phrase:
        return Phrase(*parts_of(other), *self.parts)


def parts_of(text: str) -> tuple[Part, ...]:
    return text.parts if isinstance(text, Phrase) else (("text", text),)


def named(name: str) -> Phrase:
    return Phrase(("name", name))


def numeric(digits: str) -> Phrase:
    """A number from `digits.py`. A leading ~ marks an estimate."""
    return Phrase(("number", digits))


def listed(texts: Iterable[str], between: str = ", ") -> Phrase:
    return Phrase(*[part for text in texts for part in (*parts_of(between), *parts_of(text))][len(parts_of(between)) :])


def greek(letter: str) -> str | None:
    """The name of TeX's command for a Greek letter."""
    words = unicodedata.name(letter, "").replace("LAMDA", "LAMBDA").split()
    name = (words[-1].lower() if "SMALL" in words else words[-1].title()) if "GREEK" in words else None
    return name if name in _GREEK else None


def tex_name(name: str, upright: Callable[[str], str]) -> str:
    """In math mode: h1 becomes h_{1}, and tau \\tau. `upright` sets a word."""

    def part(word: str) -> str:
        if command := (word if word in _GREEK else len(word) == 1 and greek(word)):
            return f"\\{command}"
        return word if word.isascii() and (len(word) == 1 and word.isalpha() or word.isdigit()) else upright(word)

    match = re.fullmatch(r"([^_]+)_(.+)", name) or re.fullmatch(r"([^\d_]+)(\d+)", name)
    return f"{part(match[1])}_{{{part(match[2])}}}" if match else part(name)


def tex_number(digits: str) -> str:
    powers = re.sub(r"e([+-]\d+)", lambda match: rf"\times10^{{{int(match[1])}}}", digits)
    return powers.replace("±", r"\pm").replace("inf", r"\infty").replace("~", r"{\approx}")
