"""Lists such as a=1, b=2, and the numbers in them."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from .....errors import InputError
from ....expressions.text import NUMBER, shorten
from ....values import comma_advice
from .notices import Notices

SIGNED = re.compile(rf"[-+]?{NUMBER}")
# The value takes in what would go on with its number after a space, as in a=1 / 2 and a=10 000.
_GOES_ON = r"(?:\s++(?:[-+*/^]\s*+(?:[0-9.(]|pi\b)[^\s,;=]*+|[0-9]{3}(?![\w.]))(?!=))*+"
_ITEM = re.compile(rf"([\s,;]*+)([^\s,;=]*+)(?:(\s*+)=(\s*+)([^\s,;]*+{_GOES_ON}))?")
# Stray punctuation does not change what a number says.
PLAIN_NUMBER = re.compile(rf"{SIGNED.pattern}[.:,;)}}\]'\"]*")


class Item(NamedTuple):
    name: str
    value: str | None  # None for a word with no '='
    hidden: bool  # to XPPAUT, it is the tail of the value before it


def is_spaced(text: str) -> bool:
    """XPPAUT 6.11 rejects a = 1 in a list. A file that has it was written for a reader that takes lists plainly."""
    return bool(re.search(r"\w +=", text))


def items(text: str, plain: bool) -> Iterator[Item]:
    """Unless the list is read plainly, only a comma or a space parts the items, and a space ends a value."""
    if comma := re.search(r"=\s*([-+]?[0-9]+,[0-9]+)(?![\w.]*=)", text):
        raise InputError(comma_advice(comma[1]))
    for match in _ITEM.finditer(text):
        gap, name, _, after, value = match.groups()
        if name or value is not None:
            spaced = value is not None and " " in after and not plain
            hidden = bool(match.start()) and not plain and not re.search("[ ,]", gap)
            yield Item(name, f" {value}" if spaced else value, hidden)


def leading_number(text: str) -> float:
    """As much of the text as makes a number; 0 if none does."""
    match = SIGNED.match(text)
    if match and math.isinf(float(match[0])):
        raise InputError(f"{shorten(match[0])} is not a finite number")
    return float(match[0]) if match else 0.0


def number(row: int, item: Item, notices: Notices) -> float:
    if item.value is None:
        return 0.0
    value = leading_number(item.value)
    if item.value.startswith(" ") and PLAIN_NUMBER.fullmatch(item.value.strip()):
        if leading_number(item.value.strip()):
            notices.misread(row, f"{item.name}={item.value}", "XPPAUT 6.11 takes 0, because a space follows the '='")
    elif not PLAIN_NUMBER.fullmatch(item.value):
        message = "XPPAUT takes only the number at the start of a value, or else 0; write one plain number"
        notices.misread(row, f"{item.name} is {value:g}, not {item.value.strip() or 'empty'}", message)
    return value
