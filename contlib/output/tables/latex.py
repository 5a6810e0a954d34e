"""Points and regimes as LaTeX tables. They need the array and booktabs packages."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING

from ...errors import InputError, unknown
from .. import facts, names
from ..digits import number
from ..eliminated import restored, restored_equilibria
from ..phrases import Phrase, greek, listed, named, numeric, parts_of, tex_name, tex_number
from ..table import Table, grouped
from .equilibria import coefficient_letter
from .regimes import regimes_table, regions_table

if TYPE_CHECKING:
    from ...errors import Caveat
    from ...results.diagram import DiagramData, EquilibriaData
    from ...results.parts import Point

_TEXT = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "×": r"$\times$",
    "±": r"$\pm$",
    "−": "$-$",
}
# A row with more characters than this usually wraps.
_WORDY = 90
# About this many characters of small type fill a line.
_LINE = 80
_SYMBOLS = {"omega": r"\omega", "l1": r"\ell_1", "l2": r"\ell_2", "re_c2": r"\mathrm{Re}\,c_2"}
_SYMBOLS["saddle_quantity"] = r"\textrm{saddle quantity}"


def _escaped(words: str) -> str:
    """pdfLaTeX has Greek letters in mathematics only."""
    return "".join(f"$\\{greek(c)}$" if greek(c) else _TEXT.get(c, c) if c.isprintable() else " " for c in words)


def text(words: str) -> str:
    """Prose that prints as it stands."""
    return _escaped(names.one_line(words))


def symbol(name: str) -> str:
    return tex_name(name, lambda word: rf"\textrm{{{text(word)}}}")


def _typeset(phrase: str) -> str:
    setters = {"text": _escaped, "name": lambda name: f"${symbol(name)}$", "number": lambda n: f"${tex_number(n)}$"}
    # Neighbouring mathematics is one formula.
    return re.sub(r"(?<!\\)\$\$ ?", " ", "".join(setters[kind](part) for kind, part in parts_of(phrase)))


def _cell(phrase: str) -> str:
    lines = [_typeset(Phrase(*parts)) for ends, parts in groupby(parts_of(phrase), ("text", "\n").__eq__) if not ends]
    body = r" \\ ".join(lines)
    return (
        rf"\begin{{tabular}}[t]{{@{{}}l@{{}}}}{body}\end{{tabular}}"
        if len(lines) > 1
        else "--"
        if body == "-"
        else body
    )


def as_floats(table: Table, caption: str, title: str, diagrams: Sequence[DiagramData], doubts: Sequence[Caveat]) -> str:
    """A table of the terminal's. A column of long phrases wraps in the room that the others leave."""
    table = table.without()
    widths = [
        max(len(line) for cell in column for line in cell.split("\n")) for column in zip(table.columns, *table.rows)
    ]
    layout = ["l"] * len(widths)
    if sum(widths) + 2 * len(widths) > _LINE:
        widest = widths.index(max(widths))
        layout[widest] = _wrapping(max(round(1 - (sum(widths) - widths[widest] + 2 * len(widths)) / _LINE, 2), 0.25))
    header = [
        _typeset(name) if isinstance(name, Phrase) or name == "to" else text(name.capitalize())
        for name in table.columns
    ]
    caption = _typeset(listed([caption, *table.notes], " "))
    return _floats(
        title, caption, "".join(layout), header, [[*map(_cell, row)] for row in table.rows], diagrams, doubts
    )


def _wrapping(share: float) -> str:
    """A column of prose, with this share of the line."""
    return rf">{{\raggedright\arraybackslash}}p{{{share:g}\linewidth}}"


def _floats(
    title: str,
    caption: str,
    layout: str,
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    diagrams: Sequence[DiagramData],
    doubts: Sequence[Caveat],
) -> str:
    """One table, in as many floats as it needs. `title` is plain text, and the rest is LaTeX."""
    caption = f"{text(title)}: {caption}" if title else caption[0].upper() + caption[1:]
    caption += f" {facts.UNCHECKED}" * any(diagram.settings.get("check") is False for diagram in diagrams)
    messages = grouped(doubts)
    warnings = "".join(f" Warning: {text(message.rstrip('.'))}." for message in messages[:3])
    warnings += f" There are {len(doubts)} warnings in all." * (len(messages) > 3)
    head, *body = (" & ".join(row) + r" \\" for row in (header, *rows))
    lines = [r"% Needs \usepackage{array,booktabs}"]
    # A float cannot break across pages, and rows of wrapped text are the taller.
    wordy = sum(map(len, body)) > _WORDY * len(body)
    most = 40 if "p{" not in layout else 15 if wordy else 32
    for start in range(0, max(len(body), 1), most):
        lines += [
            r"\begin{table}",
            r"\centering\small",
            rf"\caption{{{caption}{' Continued.' if start else warnings}}}",
        ]
        lines += [r"\smallskip", rf"\begin{{tabular}}{{{layout}}}", r"\toprule", head, r"\midrule"]
        lines += [*body[start : start + most], r"\bottomrule", r"\end{tabular}", r"\end{table}"]
    return "\n".join(lines) + "\n"


def _remarks(diagram: DiagramData, point: Point) -> str:
    digits = facts.digits_at(diagram, point)
    l1 = None if point.kind == "generalized_hopf" else point.l1
    period, forced = None if facts.is_loop(point) else point.period, names.is_forced(diagram)
    values = {"omega": point.omega, "l1": l1, "T": None if forced else period} | dict(point.normal_form or {})
    numbers = [
        f"${_SYMBOLS.get(name) or symbol(name)}={tex_number(number(value, digits))}$"
        for name, value in values.items()
        if value is not None
    ]
    if forced and period is not None:
        numbers.insert(0, f"period {_typeset(names.period(diagram, period, point.at, digits))}")
    if point.state is not None and len(point.state) <= 6:
        numbers.insert(
            0,
            "("
            + ", ".join(
                _typeset(numeric(number(value, min(digits, 5)))) for value in facts.state(diagram, point).values()
            )
            + ")",
        )
    return "; ".join(filter(None, [text(facts.nature(point)), ", ".join(numbers)]))


def _points(diagram: DiagramData) -> str:
    labels, places = names.labels(diagram), names.places(diagram)
    rows = [
        [labels[p.id], text(p.name), *map(_typeset, places[p.id].values()), _remarks(diagram, p)]
        for p in names.in_order(diagram)
    ]
    varied = [f"${symbol(name)}$" for name in diagram.ranges]
    caption = f"special points in {' and '.join(varied)}."
    if len(diagram.model.variables) <= 6:
        caption += f" States are $({', '.join(map(symbol, diagram.model.variable_names))})$."
    layout = "ll" + "l" * len(varied) + _wrapping(0.4)
    caption += "".join(f" {note}" for note in names.forcing_notes(diagram))
    header = ["Point", "Kind", *varied, "Remarks"]
    return _floats(diagram.model.title, caption, layout, header, rows, [diagram], diagram.warnings)


def _regimes(diagram: DiagramData) -> str:
    varied = listed(map(named, diagram.ranges), " and ")
    if diagram.regions is not None:
        table, caption = regions_table(diagram), "what is stable in the plane of " + varied + "."
    elif diagram.regimes:
        table, caption = regimes_table(diagram).without("branch"), "what is stable on each interval of " + varied + "."
    else:
        raise InputError("this diagram has no regimes: they come with a whole diagram, and not with a single branch")
    return as_floats(table, caption, diagram.model.title, [diagram], diagram.warnings)


def equilibria_latex(equilibria: EquilibriaData) -> str:
    equilibria = restored_equilibria(equilibria)
    model, rows = equilibria.model, []
    for i, e in enumerate(equilibria):
        state = ", ".join(_typeset(numeric(number(value, 5))) for value in e.state.values())
        state = f"({state})" if len(e.state) <= 6 else text(facts.pairs({name: e.state[name] for name in e.alive}, 4))
        roots = ", ".join(f"${_root(z)}$" for z in [z for z in e.eigenvalues.tolist() if z.imag >= 0][:6])
        conditions = (
            "$" + re.sub(r"([a-z]+)(\d)", r"\1_\2", name).replace("*", " ") + f" = {tex_number(number(value, 4))}$"
            for name, value in (e.routh_hurwitz or {}).items()
        )
        rows.append([f"$E_{{{i}}}$", state, text(e.type), roots, ", ".join(conditions)])
    header = ["", "State", "Type", "Rightmost roots" if model._symbolic.delays else "Eigenvalues", "Routh-Hurwitz"]
    caption, shown = "equilibria and their stability.", 4 + any(e.routh_hurwitz for e in equilibria)
    if len(model.variables) <= 6:
        caption += f" States are $({', '.join(map(symbol, model.variable_names))})$."
    if shown == 5:
        letter = coefficient_letter(next(e for e in equilibria if e.routh_hurwitz))
        caption += rf" The characteristic polynomial is $\lambda^n + {letter}_1 \lambda^{{n-1}} + \dots + {letter}_n$."
    layout = "l" + "".join(_wrapping(share) for share in (0.2, 0.14, 0.22, 0.22)[: shown - 1])
    return _floats(model.title, caption, layout, header[:shown], [row[:shown] for row in rows], [], equilibria.warnings)


def _root(z: complex) -> str:
    """One of a pair stands for both."""
    return tex_number(number(z.real, 4)) + rf" \pm {tex_number(number(z.imag, 4))}\,i" * bool(z.imag)


def as_latex(diagram: DiagramData, table: str | None) -> str:
    diagram = restored(diagram)
    tables = {"points": _points, "regimes": _regimes}
    if table is None:
        both = diagram.regimes or diagram.regions is not None
        return _points(diagram) + (f"\n{_regimes(diagram)}" if both else "")
    if table not in tables:
        raise unknown("table", str(table), tables)
    return tables[table](diagram)
