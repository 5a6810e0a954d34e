"""Text as people save, paste and type it."""

import re
import unicodedata
from pathlib import Path

from ...errors import InputError
from ...support.files import as_input
from . import limits

# With more code pages to choose from, the few accented letters of a model are mostly taken for another script.
_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1253")
_PASTED = str.maketrans(
    dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("×·⋅∗∙•✕", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("′’‘´", "'")
    | dict.fromkeys("\u200b\u200c\u200d\u2060\ufeff\u00ad\u200e\u200f\u2061", "")
    | {"≤": "<=", "≥": ">=", "≠": "!=", "ˆ": "^", "∞": "inf", "\u2062": "*"}
)
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹ⁿ]+")
# British journals print 0·5 for 0.5. In 1.5·2, k1·2 and 2·10^3 the dot can only be a product.
RAISED_POINT = re.compile(r"((?:(?<![\w.])[0-9]+|(?<=\*))[·⋅∙•\u0387](?!10(?:\^|\*\*|[⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹]))[0-9]++(?!\.))")
_FRACTION = re.compile("[¼½¾⅐-⅞]")

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
NAME = r"[^\W\d][\w\u0300-\u036f]*"


def read_bytes(path: Path) -> bytes:
    try:
        with as_input(path).open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = "it is a directory" if isinstance(error, IsADirectoryError) else getattr(error, "strerror", error)
        raise InputError(f"cannot be read: {reason}") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {limits.FILE_BYTES // 10**6} MB")
    return data


def decode(data: bytes) -> tuple[str, tuple[str, ...]]:
    """The text with plain line ends, and a note if its encoding had to be guessed."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf", b"%PDF", b"\x1f\x8b")):
        raise InputError("this is an office document or an archive; save it as plain text (a table as CSV)")
    import chardet

    # DOS editors end a file with Ctrl-Z.
    found = chardet.detect(data.rstrip(b"\x1a"), max_bytes=limits.FILE_BYTES, include_encodings=_ENCODINGS)["encoding"]
    if found is None or "\0" in (text := plain_lines(data.decode(found, errors="replace")).rstrip("\x1a\0")):
        raise InputError("this is not a text file")
    guessed = found.startswith("Windows") or "\ufffd" in text
    notes = (f"The file was read as {found}. If letters look wrong, save it as UTF-8.",) * guessed
    # Text copied from a web page may keep its Markdown fence. Line numbers stay as they are.
    return re.sub(r"(?m)^```\w*[ \t]*$", "", text) if text.lstrip().startswith("```") else text, notes


def plain_lines(text: str) -> str:
    return re.sub("\r\r?\n|[\r\x85\u2028\u2029]", "\n", text.lstrip("\ufeff"))


def normalise(text: str) -> str:
    """Mathematics pasted from a paper, in keyboard characters. Greek letters stay, and so does an ambiguous 0·5."""
    if text.isascii():
        return text
    return "".join(part if k % 2 else _on_keyboard(part) for k, part in enumerate(RAISED_POINT.split(text)))


def raised_point_advice(text: str) -> str:
    whole, part = map(shorten, re.split("[^0-9]", text))
    return f"'{shorten(text)}' is ambiguous; write {whole}.{part} for a decimal, or {whole}*{part} for a product"


def _on_keyboard(text: str) -> str:
    # Before NFKC, which would turn x² into the name x2, and 1½ into 11/2.
    text = _SUPERSCRIPT.sub(lambda m: f"^{m[0]}" if m[0].isdigit() else f"^({m[0]})", text)
    text = _FRACTION.sub(r"(\g<0>)", text)
    return unicodedata.normalize("NFKC", text.translate(_PASTED)).translate(_PASTED)


def shorten(value: object, width: int = 60) -> str:
    """For quoting in a message: one short line, with no control characters."""
    text = "".join(c if c.isprintable() else " " for c in str(value)[: width + 1])
    return text if len(text) <= width else text[: width - 3] + "..."


def number_text(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0") if value else "0"
