"""Arrays, which XPPAUT writes out as text before it reads a line."""

import re
from collections.abc import Iterable, Iterator

from .....errors import InputError
from ....expressions import limits
from ....expressions.text import shorten
from .lines import RANGE, Line
from .notices import Notices

_INDEX = re.compile(r"\[([^\[\]]*)\]")
_INTEGER = re.compile(r"\s*[-+]?[0-9]{1,9}\s*")
# The initial value of a whole array is a statement of its own, which keeps its brackets here.
_INITIAL = re.compile(r"([^\s=\[]+)(\[[^\[\]]*\])(\(0\)\s*=.*)")


def expanded(lines: Iterable[Line], notices: Notices) -> list[Line]:
    result: list[Line] = []
    size = 0
    for line in _expanded(lines, notices):
        result.append(line)
        if len(result) > limits.NAMES or (size := size + len(line.text)) > limits.FILE_BYTES:
            limit = f"{limits.NAMES:,} lines or {limits.FILE_BYTES // 10**6} MB"
            raise InputError(f"line {line.row}: with its arrays written out, the file passes the limit of {limit}")
    return result


def _expanded(lines: Iterable[Line], notices: Notices) -> Iterator[Line]:
    indices: range | None = None
    block: list[Line] = []
    # Any line that starts with % ends a block, and is otherwise a comment.
    for line in [*lines, Line(0, "%")]:
        if line.text[0] == "%":
            for j in indices if indices and block else ():
                yield from (one._replace(text=_indexed(one, one.text, j, notices)) for one in block)
            span = RANGE.search(line.text)
            indices, block = _indices(line, span, notices) if span else None, []
        elif indices:
            block.append(line)
        elif line.text[0] == "@":
            yield line
        else:
            yield from _repeated(line, notices)


def _repeated(line: Line, notices: Notices) -> Iterator[Line]:
    spans = list(RANGE.finditer(line.text))
    if initial := _INITIAL.fullmatch(line.text):
        indices = _indices(line, spans[0], notices) if spans else None
        if not indices or indices.step < 0:
            notices.misread(line.row, line.text, "XPPAUT drops these values, as it needs a rising range here")
            return
        for j in indices:
            yield line._replace(text=f"{initial[1]}[{j}]{_indexed(line, initial[3], j, notices)}")
    elif spans and re.search("[0-9]", spans[-1][0]):
        text = line.text[: spans[-1].start()] + "[j]" + line.text[spans[-1].end() :]
        for j in _indices(line, spans[-1], notices):
            yield line._replace(text=_indexed(line, text, j, notices))
    else:
        yield line._replace(text=re.sub(r"\[\s*(-?[0-9]{1,9})\s*\]", r"\1", line.text))


def _indices(line: Line, span: re.Match[str], notices: Notices) -> range:
    first, last = _leading(span[1]), _leading(span[2])
    if not all(map(_INTEGER.fullmatch, span.groups())):
        notices.misread(line.row, span[0], f"XPPAUT reads [{first}..{last}], as its ranges hold plain numbers only")
    if abs(last - first) >= limits.NAMES:
        raise InputError(f"line {line.row}: the array {span[0]} passes the limit of {limits.NAMES:,} lines")
    step = 1 if last >= first else -1
    return range(first, last + step, step)


def _leading(text: str) -> int:
    match = _INTEGER.match(text)
    return int(match[0]) if match else 0


def _indexed(line: Line, text: str, j: int, notices: Notices) -> str:
    def value(match: re.Match[str]) -> str:
        if _INTEGER.fullmatch(match[1]):
            return str(int(match[1]))
        if RANGE.fullmatch(match[0]):
            message = "XPPAUT runs through one range only, and takes this for its first number; write [j]"
            notices.misread(line.row, match[0], message)
            return str(_leading(match[1]))
        form = re.fullmatch("j(?:([-+*])([0-9]{1,9}))?", match[1].replace(" ", "").lower())
        if form is None:
            # XPPAUT accepts other forms but does not compute them: there [j/2] is j, and [j*2+1] is j*21.
            rule = "an index is [j], [j+n], [j-n] or [j*n], and XPPAUT too computes no other"
            raise InputError(f"line {line.row}: cannot read '{shorten(match[0])}'; {rule}")
        if match[1][0] != "j":
            notices.add(line.row, match[0], "read as an index in j, although XPPAUT takes it for 0")
        n = int(form[2] or 0)
        return str(j * n if form[1] == "*" else j - n if form[1] == "-" else j + n)

    return _INDEX.sub(value, text)
