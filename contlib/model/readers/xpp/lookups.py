"""Tables, which are functions of one argument given at evenly spaced points."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....errors import InputError
from ...expressions import limits
from ...expressions.printing import Text, binary, call, number
from ...expressions.text import shorten
from .parsing.lines import Folder
from .parsing.notices import Notices
from .parsing.statements import Entry
from .parsing.values import PLAIN_NUMBER, SIGNED, leading_number

_POINTS = 10**9  # of a formula, which is never stored
_STRAIGHT = 1e-13  # second differences below this share of the values are rounding, so the points lie on one line


class Table(NamedTuple):
    """The values come from `formula`, or else are `values`. Between them `style` is linear, i (steps) or s (cubic)."""

    size: int
    low: float
    step: float
    formula: str = ""
    values: tuple[float, ...] = ()
    style: str = ""


def read_table(entry: Entry, folder: Folder, notices: Notices) -> Table:
    if entry.text.startswith("%"):
        fields = entry.text[1:].split(None, 3)
        if len(fields) < 4:
            raise InputError("write table name % points low high formula")
        if not all(map(SIGNED.fullmatch, fields[:3])):
            message = "XPPAUT takes only the number at the start of each of a table's bounds; write plain numbers"
            notices.misread(entry.row, " ".join(fields[:3]), message)
        return _grid(fields[:3], _POINTS)._replace(formula=fields[3])
    lines = [line.strip() for line in folder.read(entry.text).rstrip().split("\n")]
    style = lines[0][:1] if lines[0][:1] in ("i", "s") else ""
    if len(lines) < 4:
        form = "the number of points, the first and the last argument, then the values, each on its own line"
        raise InputError(f"'{shorten(entry.text)}' must hold {form}")
    table = _grid([lines[0].removeprefix(style), *lines[1:3]], limits.FILE_BYTES // 2)
    given = lines[3 : 3 + table.size]
    if len(given) < table.size:
        message = f"the file has {len(given)} of its {table.size} values, and XPPAUT repeats the last for the rest"
        notices.misread(entry.row, entry.text, message)
    # A heading may have a remark after its number.
    numbers = [*(re.sub(r"\s.*", "", line) for line in (lines[0].removeprefix(style), *lines[1:3])), *given]
    if (cut := next((text for text in numbers if not PLAIN_NUMBER.fullmatch(text)), None)) is not None:
        message = "XPPAUT takes only the number at the start of each line of a table's file, or else 0"
        notices.misread(entry.row, f"{entry.text} has '{cut}'", message)
    values = tuple(map(leading_number, given))
    return table._replace(values=values + values[-1:] * (table.size - len(values)), style=style)


def _grid(fields: list[str], most: int) -> Table:
    count, low, high = (leading_number(re.sub(r"\s.*", "", field)) for field in fields)
    if not 2 <= count <= most or not 0 < (step := (high - low) / (int(count) - 1)) < math.inf:
        raise InputError(f"a table needs from 2 to {most:,} points, and a last argument above its first")
    return Table(int(count), low, step)


def interpolated(table: Table, argument: Text, formula_at: Callable[[Text], Text]) -> Text:
    """The table at `argument`. Beyond its ends, the first and the last interval go on as straight lines."""
    known = SIGNED.fullmatch(argument.text)
    if known and not math.isfinite(place := (float(known[0]) - table.low) / table.step):
        raise InputError(f"{known[0]} lies too far outside the table")
    position = number(place) if known else _scaled(_minus(argument, table.low), "/", table.step)
    if not table.formula:
        if known:
            i = min(max(math.floor(place), -2), table.size - 1)
            return number(float(np.polyval(_piece(table, i)[::-1], place - i)))
        return _tree(table, _starts(table), position)
    # The formula is evaluated at the two nearest points, so that the table follows the parameters in it.
    if known:
        i = min(max(math.floor(place), 0), table.size - 1 - (place != table.size - 1))
        left, right, share = number(table.low + i * table.step), number(table.low + (i + 1) * table.step), place - i
        return _blend(formula_at(left), formula_at(right), number(share)) if share else formula_at(left)
    index = call("min", call("max", call("floor", position), number(0)), number(table.size - 2))
    left, right = (_minus(_scaled(i, "*", table.step), -table.low) for i in (index, _minus(index, -1)))
    return _blend(formula_at(left), formula_at(right), binary("-", position, index))


def _minus(text: Text, value: float) -> Text:
    return binary("+", text, number(-value)) if value else text


def _scaled(text: Text, mark: str, factor: float) -> Text:
    return text if factor == 1 else binary(mark, text, number(factor))


def _blend(left: Text, right: Text, share: Text) -> Text:
    return binary("+", left, binary("*", share, binary("-", right, left)))


def _piece(table: Table, i: int) -> tuple[float, ...]:
    """The coefficients, lowest first, of the polynomial in position - i that holds from point i to the next."""
    y, last = table.values, table.size - 1
    if table.style == "i" and -1 <= i < last:
        return (y[max(i, 0)],)
    if table.style == "s" and 0 < i < last - 1:
        a, b, c, d = y[i - 1 : i + 3]
        return b, c - a / 3 - b / 2 - d / 6, (a + c) / 2 - b, (d - a) / 6 + (b - c) / 2
    k = min(max(i, 0), last - 1)
    return y[k] + (i - k) * (y[k + 1] - y[k]), y[k + 1] - y[k]


def _starts(table: Table) -> list[int]:
    """The points at which another piece begins. A recorded stimulus is long, but mostly flat."""
    y = np.array(table.values)
    if table.style == "i":
        starts = sorted({-2, -1, *(np.flatnonzero(np.diff(y)) + 1).tolist(), table.size - 1})
    elif table.style == "s":
        starts = list(range(table.size - 1))
    else:
        starts = [0, *(np.flatnonzero(abs(np.diff(y, 2)) > _STRAIGHT * abs(y[1:-1])) + 1).tolist()]
    if len(starts) > limits.OPERANDS:
        raise InputError(f"the table has {len(starts):,} pieces, more than the limit of {limits.OPERANDS:,}")
    return starts


def _tree(table: Table, starts: list[int], position: Text) -> Text:
    if len(starts) > 1:
        half = len(starts) // 2
        sides = _tree(table, starts[:half], position), _tree(table, starts[half:], position)
        return call("if", binary("<", position, number(starts[half])), *sides)
    result = None
    for coefficient in reversed(_piece(table, starts[0])):
        if result is not None:
            result = binary("+", number(coefficient), binary("*", result, _minus(position, starts[0])))
        elif coefficient:
            result = number(coefficient)
    return result or number(0)
