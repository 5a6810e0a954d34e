"""Reading TOML, including what people write in it that the standard forbids but that can mean only one thing."""

import re
import tomllib

from ...errors import InputError
from ..expressions import limits
from ..expressions.advice import beyond_scope
from ..expressions.text import NAME, RAISED_POINT, normalise, raised_point_advice, shorten
from ..values import comma_advice
from .document import Document

_PIECE = re.compile(
    r'''(?P<kept>"""(?:[^\\]|\\.|\\\Z)*?(?:"{3,5}|\Z)|\'\'\'.*?(?:'{3,5}|\Z)'''
    r"""|"(?:[^"\\\n]|\\.)*+"?|(?<![\w)])'[^'\n]*'|#[^\n]*)"""
    r"""|[“„”«"](?P<curly>[^“„«”»"\n]*+)[”“»"]|(?<![\w)])‘(?P<single>[^‘’\n]*+)’"""
    r"""|(?P<bare>.[^"'#“„”«‘]*)""",
    re.DOTALL,
)
_KEY = re.compile(rf"(?<![\w'/-])({NAME}'?|d{NAME}/dt)(?=[ \t]*[=.\]])")
_INDEXED = re.compile(rf"^([ \t]*)({NAME}\[[^\[\]\n]*\]'?)(?=[ \t]*=)", re.MULTILINE)
_VALUE = re.compile(r"(?<=[=\[,])([ \t]*[-+]?)([0-9]*\.[0-9]*)(?=(?:[eE][-+]?[0-9]+)?[ \t]*(?:[,\]}\n]|$))")
_POWER_OF_TEN = re.compile(r"(?<=[0-9])[ \t]*\*[ \t]*10\^(?:\(([-+]?[0-9]+)\)|([-+]?[0-9]+))")


def read_toml(text: str) -> Document:
    _check_nesting(text)
    try:
        return _loads(text)
    except tomllib.TOMLDecodeError:
        pass
    try:
        return _loads(_repair(text))
    except tomllib.TOMLDecodeError as error:
        raise _explain(str(error), text.split("\n")) from None


def _loads(text: str) -> Document:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"tables or lists are nested deeper than the limit of {limits.NESTING} levels") from None
    except ValueError as error:
        if isinstance(error, tomllib.TOMLDecodeError):
            raise
        raise InputError("a number has thousands of digits") from None


def _check_nesting(text: str) -> None:
    """The time that tomllib takes over a dotted key grows as the square of its length."""
    part = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')"""
    if re.search(rf"(?:^|[{{,])[ \t\[]*+(?:{part}[ \t]*\.[ \t]*){{{limits.NESTING}}}", text, re.MULTILINE):
        raise InputError(f"a key is nested deeper than the limit of {limits.NESTING} levels")


def _repair(text: str) -> str:
    """Straighten quotes; outside them, accept pasted signs, the keys α, x' and x[i], and the numbers .5 and 5."""
    pieces, bare, text = [], "", _INDEXED.sub(r'\1"\2"', text)
    for match in _PIECE.finditer(text):
        if match["bare"] is not None:
            bare += match[0]
            continue
        quoted = match["curly"] if match["curly"] is not None else match["single"]
        pieces += [_repair_bare(bare), match["kept"] or f'"{quoted}"']
        bare = ""
    return "".join(pieces) + _repair_bare(bare)


def _repair_bare(text: str) -> str:
    text = _KEY.sub(lambda m: m[0] if m[0].isascii() and m[0].isidentifier() else f'"{m[0]}"', normalise(text))
    text = _POWER_OF_TEN.sub(lambda m: f"e{m[1] or m[2]}", text)
    text = re.sub(r"\bInf(inity)?\b(?![ \t]*=)", "inf", text)
    return _VALUE.sub(_complete_number, text)


def _complete_number(match: re.Match[str]) -> str:
    whole, part = match[2].split(".")
    return f"{match[1]}{whole or 0}.{part or 0}" if whole or part else match[0]


def _explain(message: str, lines: list[str]) -> InputError:
    place = re.search(r" \(at (?:line (\d+), column (\d+)|end of document)\)", message)
    cause = message[: place.start()] if place else message
    row = min(int(place[1]), len(lines)) if place and place[1] else len("\n".join(lines).rstrip().split("\n"))
    line = lines[row - 1].strip()[:2000]
    sections = [m[1] for text in lines[:row] if (m := re.match(r"\s*\[\s*(\w+)", text))]
    section = sections[-1] if sections else ""
    key, equals, value = (part.strip() for part in line.partition("="))
    bare = re.sub(r'"[^"]*"|\[[^\]]*\]|#.*', "", normalise(value))
    if "overwrite" in cause or "twice" in cause or "Duplicate" in cause:
        cause = "this name is given twice"
    elif section == "equations" and "^" in key and (beyond := beyond_scope(normalise(key))):
        cause = beyond
    elif section in ("equations", "definitions", "outputs") and equals and value[:1] not in ("\"'“‘" if value else "-"):
        cause = f'an expression needs quotes: {shorten(key)} = "{shorten(value)}"'
    elif comma := re.search(r"(?<![\w.])-?[0-9][0-9.]*(,[0-9][0-9.]*)+", bare):
        cause = comma_advice(comma[0])
    elif raised := RAISED_POINT.search(re.sub(r'"[^"]*"|#.*', "", value)):
        cause = raised_point_advice(raised[0])
    elif value.count('"') % 2:
        cause = "a quotation mark is missing"
    elif "\\" in value and "escape" in cause.lower():
        cause = "a backslash between double quotes must be doubled; or use single quotes"
    elif equals and value and section in ("variables", "parameters") and value[0] not in "{[\"'":
        cause = 'the value is not a number; leave out units and separators, and put arithmetic in quotes, as "8/3"'
    elif not equals and not line.startswith("["):
        cause = "expected 'name = value'; a comment starts with #"
    else:
        cause = f"not valid TOML: {cause[:1].lower()}{shorten(cause[1:], 100)}"
    column = f", column {place[2]}" if place and place[2] else ""
    return InputError(f"line {row}{column} ({shorten(line)}): {cause}")
