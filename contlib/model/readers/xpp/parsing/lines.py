"""The lines of an XPPAUT file: comments, continuation, included files and the end."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .....errors import InputError, within
from ....expressions import limits
from ....expressions.advice import check_scope
from ....expressions.text import decode, normalise, read_bytes, shorten
from .notices import Notices

RANGE = re.compile(r"\[([^\[\].]{0,20})\.\.\.?([^\[\].]{0,20})\]")
# A keyword is a first word that a space follows, but no '='.
_KEYWORD = re.compile(r"([^\s='/(]++)(?:\s++(?![=']|\([^()]*\)\s*=|/\s*d\w+\s*=)(.*))?")
_COMMENT = ("#", '"', "“", "''")


class Line(NamedTuple):
    row: int
    text: str
    remark: str = ""  # from a '#' on; XPPAUT reads parameters and options there too


def keyword(text: str) -> tuple[str, str]:
    """The first word in lower case and the rest of the line; no word if the line defines something."""
    match = _KEYWORD.fullmatch(text)
    return (match[1].lower(), match[2] or "") if match else ("", text)


class Folder:
    """The files that a model names. A model from a stranger must not reach further than its own folder."""

    def __init__(self, path: Path) -> None:
        self._path = Path(os.path.realpath(path))
        self._size = 0

    def holds(self, name: str) -> bool:
        return os.path.lexists(self._path / name)

    def read(self, name: str) -> str:
        path = Path(os.path.realpath(self._path / name))
        with within(f"'{shorten(name)}'"):
            if path.parent != self._path:
                raise InputError("only a file in the model's own folder is read; put it there, and give its name alone")
            if not os.path.isfile(path):
                raise InputError("it is not a regular file" if self.holds(name) else "no such file beside the model")
            data = read_bytes(path)
            self._size += len(data)
            if self._size > limits.FILE_BYTES:
                raise InputError(f"the files that the model names pass the limit of {limits.FILE_BYTES // 10**6} MB")
            return decode(data)[0]


def read_lines(text: str, folder: Folder, notices: Notices) -> Iterator[Line]:
    """The lines that count. Those of an included file have the row of the #include."""
    for line in _until_done(_joined(text, notices), notices):
        if not (name := _included(line)):
            yield line
        elif not folder.holds(name) and Path(name).name == name:
            notices.add(line.row, name, "there is no such file to include, so the line is a comment, as in XPPAUT")
        else:
            with within(f"line {line.row}"):
                inner = Notices()
                lines = list(_until_done(_joined(folder.read(name), inner), inner))
                if any(map(_included, lines)):
                    raise InputError(f"'{shorten(name)}' includes a file in its turn; paste that one in its place")
            notices.include(line.row, name, inner)
            yield from (one._replace(row=line.row) for one in lines)


def _included(line: Line) -> str:
    match = None if line.text else re.fullmatch(r"#include\s+(\S+)", line.remark)
    return match[1] if match else ""


def _is_comment(text: str) -> bool:
    return text.lstrip().startswith((*_COMMENT, "%"))


def _joined(text: str, notices: Notices) -> Iterator[Line]:
    """A backslash, wherever it stands, drops the rest of its line and joins the next."""
    parts: list[str] = []
    dropped = ""
    for row, line in enumerate([*text.split("\n"), ""], 1):
        remarked = bool(parts) and (_is_comment(parts[0]) or any("#" in part for part in parts))
        if remarked and line.strip() and not _is_comment(line):
            if dropped:
                message = "XPPAUT takes this not for a statement but for part of the comment above, which holds a \\"
                notices.misread(row, line.strip(), message)
            else:
                notices.add(row, line.strip(), "this goes on with the comment above, which ends in a backslash")
        before, backslash, dropped = line.rstrip().partition("\\")
        parts.append(before)
        if dropped.strip("\\ \t")[:1] not in "#" and not (remarked or "#" in before or _is_comment(line)):
            notices.misread(row, dropped.strip(), "XPPAUT drops what follows a backslash; move it to the next line")
        # XPPAUT rejects a remark after a formula, so there it can be the plain comment that was meant.
        if backslash and ("#" not in before or _is_comment(parts[0]) or re.match(r"\s*(@|[pnPN]\w* )", parts[0])):
            continue
        whole, first, parts = "".join(parts).strip(), row + 1 - len(parts), []
        if not whole.startswith(_COMMENT[1:]):
            code, mark, remark = whole.partition("#")
            code = re.sub(r"[^\S\t]+", " ", normalise(code)).strip()
            if code or _included(Line(first, code, mark + remark)):
                yield Line(first, code, mark + remark)


def _until_done(lines: Iterator[Line], notices: Notices) -> Iterator[Line]:
    for line in lines:
        word = keyword(line.text)[0]
        if re.match(r"d\^.*=", line.text, re.IGNORECASE):
            check_scope(line.text, f"line {line.row}")
        if not word.startswith("d"):
            yield line
            continue
        if not re.match(r"(d|done)\b", word) and any("=" in later.text for later in lines):
            message = "XPPAUT takes a first word that starts with d for 'done', and drops the statements that follow"
            notices.misread(line.row, line.text, message)
        return
