"""Tables of parameter sets, as spreadsheets save them."""

import csv
import io
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from ...errors import InputError
from ...support.frozen import Frozen
from ..expressions.text import decode, normalise, read_bytes, shorten
from ..model import Model
from ..values import as_number

_LABELS = "name label id scenario case set run site note notes comment comments remark remarks description".split()
_SPACED = re.compile(r"[-+]?[1-9][0-9]{0,2}( [0-9]{3})+([.,][0-9]+)?")
_COMMA = re.compile(r"[-+]?[0-9]*,[0-9]+([eE][-+]?[0-9]+)?")
_POINT = re.compile(r"[-+]?[0-9]*\.[0-9]+([eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
# The labels that spreadsheets give to totals, spreads and footnotes. A mean or a maximum is a set like any other.
_NO_SET = re.compile(
    r"((grand|sub|sous)[ -]?)?(totals?|totale|totaal|sum|summe|somme|gesamt\w*|count|sd|sem?|stdev|variance)\W*"
    r"|(sources?|notes?):.*|[*†].*",
    re.IGNORECASE,
)

Lines = list[tuple[int, list[str]]]
Others = Mapping[str, str | None]


@dataclass(frozen=True)
class Row:
    line: int
    label: str
    values: Mapping[str, float]
    error: str = ""
    doubt: str = ""


def read_parameter_table(path: str | os.PathLike[str], model: Model, others: Others | None = None) -> list[Row]:
    """One `Row` for each line of values in a CSV file whose header names parameters or variables of the model.

    `line` is the row's line in the file, from 1. `label` joins its cells under a heading such as "name" or "label",
    and is "" without one. `values` is ready for `model.with_parameters(**row.values)`; an empty cell is left out, so
    the model's own value holds. `error` is "" for a good row; otherwise it says which cell is wrong, and the row must
    be reported and not run. So must one that is labelled as a total or a footnote. A row whose label may have been
    decoded wrongly has a `doubt`, and is run with that as a warning. A fault of the whole table raises InputError.
    `others` are further headings, each with its name among the values, None for a label, or "" to pass it over.
    """
    others = others or {}
    try:
        text, notes = decode(read_bytes(Path(path).expanduser()))
        delimiter, header, lines = _split(text, model, others)
        columns = _columns(header, lines, model, others)
        if not lines:
            raise InputError("there are no rows below the header")
        comma = _decimal_comma(lines, columns, delimiter)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None
    rows = [_row(line, cells, columns, comma) for line, cells in lines]
    return [replace(row, doubt=notes[0]) if notes and not row.label.isascii() else row for row in rows]


def _name(cell: str, model: Model) -> str | None:
    try:
        return model._resolve(cell) if len(cell) <= 200 else None
    except InputError:
        return None


def _split(text: str, model: Model, others: Others) -> tuple[str, list[str], Lines]:
    """The delimiter, header and rows. The header is the early line that holds most of the model's names."""
    known = {name.lower() for name in (*model.parameter_names, *(v.name for v in model._all_variables), *others)}
    best: tuple[int, str, list[str], Lines] = (0, "", [], [])
    for delimiter in ",;\t| ":
        lines = _lines(text, delimiter)
        for i, (_, cells) in enumerate(lines[:50]):
            names = [normalise(cell).lower() for cell in cells]
            if delimiter == " " and not all(name in known or name in _LABELS for name in names):
                continue
            if (score := sum(name in known for name in names)) > best[0]:
                best = (score, delimiter, cells, lines[i + 1 :])
    if not best[0]:
        what = "variable" if others else "parameter"
        first = next((line for line in text.split("\n") if line.strip()), None)
        if first is None:
            raise InputError("the file is empty")
        try:
            model._resolve(shorten(re.split("[,;\t]", first)[0].strip('" ')))
        except InputError as error:
            raise InputError(f"no line names a {what} of the model, as the header must: {error}") from None
        raise InputError(f"no line names a {what} of the model, as the header must")
    _, delimiter, header, lines = best
    if len(header) == 1 and delimiter == ",":
        # With one column a comma separates nothing.
        return ";", header, [(line, [",".join(cells)]) for line, cells in lines]
    return delimiter, header, [(line, cells) for line, cells in lines if cells != header]


def _lines(text: str, delimiter: str) -> Lines:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    lines, start = [], 1
    try:
        for cells in reader:
            cells = [cell.strip().strip("\u200b\ufeff") for cell in cells]
            cells = [plain.replace(" ", "") if _SPACED.fullmatch(plain := normalise(cell)) else cell for cell in cells]
            comment = cells and cells[0].startswith("#") and not any(cells[1:]) and not cells[0].isupper()
            if any(cells) and not comment:
                lines.append((start, cells))
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {start}: {error}") from None
    return lines


def _columns(header: list[str], lines: Lines, model: Model, others: Others) -> list[str | None]:
    """For each column the name that it sets, or None for a label."""
    columns: list[str | None] = []
    for i, cell in enumerate(header):
        name = _name(cell, model)
        if name is None and (other := cell if cell in others else cell.lower()) in others:
            name = others[other]
        elif name is None and cell.lower() not in _LABELS:
            if cell:
                model._resolve(shorten(cell))
            # Data frames write their index as a first column with no heading.
            filled = [line for line, cells in lines if any(cells[i : i + 1])]
            if filled and any(header[:i]):
                raise InputError(f"column {i + 1} has no heading, but line {filled[0]} has a value in it")
        if name and name in columns:
            raise InputError(f"two columns are headed '{name}'")
        columns.append(name)
    return columns


def _decimal_comma(lines: Lines, columns: list[str | None], delimiter: str) -> bool:
    """Whether the table writes decimals with a comma. 1,234 alone does not say, except between semicolons."""
    cells = [(line, normalise(cell)) for line, row in lines for name, cell in zip(columns, row) if name]
    commas, points = ([(line, cell) for line, cell in cells if form.fullmatch(cell)] for form in (_COMMA, _POINT))
    if commas and points:
        (line, cell), (other_line, other) = commas[0], points[0]
        found = f"line {line} has '{cell}' and line {other_line} has '{other}'"
        raise InputError(f"{found}; use one decimal mark throughout, and no thousands separator")
    doubtful = points if delimiter == ";" else commas
    if doubtful and all(_GROUPED.fullmatch(cell) for _, cell in doubtful):
        line, cell = doubtful[0]
        whole, part = re.split("[.,]", cell)
        raise InputError(f"line {line}: '{cell}' is ambiguous; write {whole}{part} or {cell}0")
    return bool(commas)


def _row(line: int, cells: list[str], columns: list[str | None], comma: bool) -> Row:
    label = " ".join(cell for name, cell in zip(columns, cells) if name is None and cell)
    values = {}
    try:
        if _NO_SET.fullmatch(label):
            raise InputError(f"'{shorten(label)}' is not a parameter set; to screen this row, give it another name")
        if any(cells[len(columns) :]):
            advice = "with decimal commas, separate cells by semicolons"
            raise InputError(f"{len(cells)} cells under {len(columns)} headings; {advice}")
        if any(columns[len(cells) :]):
            raise InputError(f"only {len(cells)} of {len(columns)} cells")
        for name, cell in zip(columns, cells):
            if name and cell:
                decimal = comma and _COMMA.fullmatch(normalise(cell))
                values[name] = as_number(cell.replace(",", ".") if decimal else cell, name)
    except InputError as error:
        return Row(line, label, Frozen(), f"line {line}: {error}")
    return Row(line, label, Frozen(values))
