"""Text for matplotlib. Names are set as mathematics, and so is what a label puts between dollar signs on purpose."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

from matplotlib import rcParams
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import MathTextParser

from ..names import one_line
from ..phrases import Part, Phrase, named, parts_of, tex_name, tex_number

if TYPE_CHECKING:
    from ...model.model import Model

# A formula starts a word and hugs its dollar signs, which prices such as "$5 to $10" and "US$/AU$" do not.
_FORMULA = re.compile(r"(?<![^\s(\[])\$([^\s$](?:[^$]{0,200}[^\s$\\])?)\$(?!\d)")


def small() -> float:
    """The size of labels and notes within a figure, in points: that of its tick labels."""
    return FontProperties(size=rcParams["xtick.labelsize"]).get_size_in_points()


def _plain(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def _is_formula(tex: str) -> bool:
    try:
        MathTextParser("path").parse(f"${tex}$")
    except (ValueError, RecursionError):
        return False
    return True


def _upright(word: str) -> str:
    return r"\mathrm{" + "".join(c if c.isalnum() else r"\_" if c == "_" else r"\ " for c in word) + "}"


def _set(part: Part) -> str:
    kind, text = part
    if kind == "text":
        return _plain(text)
    return f"${tex_name(text, _upright) if kind == 'name' else tex_number(text) if kind == 'number' else text}$"


def typeset(text: str, width: int = 1000) -> str:
    """In lines of about `width` characters. Ordinary text is drawn as it stands, never as mathematics."""
    words: list[list[Part]] = [[]]
    for kind, part in parts_of(text):
        # A short list of species stays on one line.
        glued = part in (" (", ", ") and sum(len(text) for _, text in words[-1]) < width / 2
        first, *others = re.split(r"\s+", part) if kind == "text" and not glued else [part]
        words[-1].append((kind, first))
        words += [[(kind, other)] for other in others]
    lines, used = list[list[str]](), width
    for word in words:
        # A formula is shorter on the page than in its source.
        if length := sum(len(part) // (2 if kind == "formula" else 1) + (kind == "formula") for kind, part in word):
            if used + length >= width:
                lines.append([])
                used = -1
            # Neighbouring mathematics is one formula.
            lines[-1].append(re.sub(r"(?<!\\)\$\$ ?", " ", "".join(map(_set, word))))
            used += length + 1
    return "\n".join(" ".join(line) for line in lines)


def with_formulas(label: str) -> Phrase:
    """A label of the user's. A formula that matplotlib cannot set stays text."""
    pieces = _FORMULA.split(one_line(label))
    parts: list[Part] = [("text", f"${piece}$" if i % 2 else piece) for i, piece in enumerate(pieces)]
    return Phrase(*(("formula", p) if i % 2 and _is_formula(p) else parts[i] for i, p in enumerate(pieces)))


def axis_label(model: Model, name: str, width: int = 1000, symbol: str = "") -> str:
    """As in "prey, x". A label that has a formula says all by itself."""
    parts: list[Any] = [*model._all_variables, *model.parameters]
    if name == "period" and all(part.name != name for part in parts):
        return name
    label = with_formulas(next((part.label for part in parts if part.name == name), ""))
    if any(kind == "formula" for kind, _ in label.parts):
        return typeset(label, width)
    return typeset(named(symbol or name) if label in ("", name) else label + ", " + named(symbol or name), width)
