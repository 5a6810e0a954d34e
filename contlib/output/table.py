"""A table of text and phrases, which the terminal, HTML and LaTeX each lay out in their own way."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from .digits import number
from .names import one_line

if TYPE_CHECKING:
    from ..errors import Caveat

_MOST_PLACES = 4


@dataclass(frozen=True)
class Table:
    """With no rows it is a title and its notes. Columns of numbers and names are `rigid`: they never wrap."""

    title: str
    columns: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    rigid: Sequence[int] = ()
    notes: Sequence[str] = ()
    alarming: bool = False

    def keeping(self, columns: Iterable[int]) -> Table:
        kept = list(columns)
        rows, rigid = [[row[j] for j in kept] for row in self.rows], [i for i, j in enumerate(kept) if j in self.rigid]
        return replace(self, columns=[self.columns[j] for j in kept], rows=rows, rigid=rigid)

    def without(self, *headings: str) -> Table:
        """These columns are left out, and so is any that is empty."""
        filled = (j for j in range(len(self.columns)) if any(row[j] for row in self.rows) or not self.rows)
        return self.keeping(j for j in filled if self.columns[j] not in headings)


def grouped(warnings: Iterable[Caveat]) -> list[str]:
    """The messages, with three or more of one kind told as the first and the places of the others."""
    kinds: dict[object, list[Caveat]] = {}
    for i, warning in enumerate(warnings):
        kinds.setdefault(i if warning.kind == "other" else warning.kind, []).append(warning)
    messages = []
    for first, *others in kinds.values():
        if len(others) < 2:
            messages += [warning.message for warning in (first, *others)]
            continue
        spots = (", ".join(f"{name}={number(value, 4)}" for name, value in w.at.items()) for w in others if w.at)
        places = list(dict.fromkeys(spots))
        where = f", at {'; '.join(places[:_MOST_PLACES])}{'; ...' * (len(places) > _MOST_PLACES)}" * bool(places)
        messages.append(f"{first.message} ({len(others)} more of this kind{where})")
    return [one_line(message) for message in messages]


def warning_tables(warnings: Iterable[Caveat], group: bool = False) -> list[Table]:
    notes = grouped(warnings) if group else [one_line(warning.message) for warning in warnings]
    return [Table("Warnings", notes=notes, alarming=True)] if notes else []
