"""XPPAUT's grammar of formulas."""

import re
from collections.abc import Iterable

from ....expressions.syntax import COMPARISONS, ExpressionError, Node, Parser
from ....expressions.text import NAME, NUMBER

WIDE_NOT = "not()"


def token_pattern(names: Iterable[str]) -> re.Pattern[str]:
    """XPPAUT looks for the longest declared name before anything else, so 5ht and u-1 can be names."""
    odd = sorted((name for name in names if not re.fullmatch(NAME, name)), key=len, reverse=True)
    own = "".join(rf"{re.escape(name)}(?![\w.])|" for name in odd)
    return re.compile(rf"(?P<name>{own}i'|{NAME})|(?P<number>{NUMBER})|(?P<mark>\*\*|[<>=!]=|\S)")


def parse(formula: str, tokens: re.Pattern[str]) -> tuple[Node, list[str]]:
    """The tree, and the two readings of each comparison that takes only a part of its sides."""
    # Spaces do not count, even inside a name or a number.
    text = re.sub(r"(\s(?:and|or)\s)|\s", lambda match: match[1] or "", formula.lower())
    try:
        parser = _Parser(text, tokens)
        return parser.parse(), parser.readings
    except ExpressionError as error:
        raise error.located("formula", text) from None


def _side(text: str, brackets: str) -> int:
    """How much of the text would still belong to a side of a comparison in ordinary notation."""
    depth = 0
    for k, letter in enumerate(text):
        depth += (letter == brackets[0]) - (letter == brackets[1])
        # Spaces are left only round 'and' and 'or'.
        if depth < 0 or (not depth and (letter in ",&|" or letter.isspace())):
            return k
    return len(text)


class _Parser(Parser):
    """A comparison binds as tightly as a power, & and not as a product, and | as a sum; a^b^c is (a^b)^c."""

    binding = {"|": 4, "+": 4, "-": 4, "&": 5, "*": 5, "/": 5, "^": 6, **dict.fromkeys(COMPARISONS, 6)}
    tight_sign = True

    def __init__(self, text: str, tokens: re.Pattern[str]) -> None:
        self.token = tokens
        self.readings: list[str] = []
        self._starts: list[int] = []
        super().__init__(text)

    def expression(self, floor: int) -> Node:
        self._starts.append(self.at)
        node = super().expression(floor)
        self._starts.pop()
        return node

    def binary(self, mark: str, left: Node, level: int) -> Node:
        text, start, middle = self.source, self._starts[-1], self.at
        self.advance()
        right, end = self.expression(level), self.at
        alone = text[max(start - 1, 0) : start].strip() in "(,&|" and text[end : end + 1].strip() in "),&|"
        if mark in COMPARISONS and not (alone or self.readings):
            first, last = start - _side(text[:start][::-1], ")("), end + _side(text[end:], "()")
            sides = (text[first:middle], text[middle + len(mark) : last])
            plain = mark.join(side if re.fullmatch(r"-?[\w.]+", side) else f"({side})" for side in sides)
            self.readings.append(f"{text[first:start]}({text[start:end]}){text[end:last]}, not {plain}")
        return Node("binary", mark, (left, right), left.at)

    def operand(self) -> Node:
        if self.text == "not" and self.source.startswith("(", self.at + 3):
            return self._negation()
        node = super().operand()
        if node.kind == "call" and node.text == "sum" and self.text == "of":
            return node._replace(args=(*node.args, *self.clause("of")))
        return node

    def _negation(self) -> Node:
        """not is an operator, so not(a)<b is not(a<b). That form is marked, as it calls for a notice."""
        at = self.at
        signed = self.source[max(0, at - 2) : at] in ("-", "(-", ",-")
        if signed or self.binding.get(self._previous.text, 0) >= self.binding["*"]:
            # There 2*not(0) is 1.
            message = "XPPAUT loses what stands before a not in this place; put it in brackets, as (not(...))"
            raise ExpressionError(message, at)
        self.advance()
        inner, name = self.bracket(several=False)[0], "not"
        while self.binding.get(self.text) == self.binding["^"]:
            self._deepen()
            inner, name = self.binary(self.text, inner, self.binding["^"]), WIDE_NOT
        return Node("call", name, (inner,), at)
