"""Expressions as trees. The parser knows numbers, names, operators and calls; nothing is ever executed."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ...errors import InputError
from . import limits
from .advice import beyond_scope
from .functions import FUNCTIONS
from .text import NAME, NUMBER, RAISED_POINT, raised_point_advice, shorten


class Node(NamedTuple):
    """
    kind      text                          args
    number    its digits
    name      the name
    call      the function or variable      the arguments
    sum       "+" or "-" for each term      the terms; -x is a sum of one term
    product   "*" or "/" for each factor    the factors
    binary    ^ < <= > >= == != & |         left and right
    """

    kind: str
    text: str
    args: tuple[Node, ...] = ()
    at: int = 0


class ExpressionError(InputError):
    """A fault at an offset in an expression. The caller knows which expression, and says so with `located`."""

    def __init__(self, message: str, at: int = 0) -> None:
        super().__init__(message)
        self.at = at

    def located(self, where: str, text: str) -> InputError:
        start = max(0, self.at - 30) if len(text) > 70 else 0
        excerpt = ("..." if start else "") + shorten(text[start:], 70)
        return InputError(f'{where}, position {self.at + 1} of "{excerpt}": {self}')


COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
BINDING = {"|": 1, "&": 2, **dict.fromkeys(COMPARISONS, 3), "+": 4, "-": 4, "*": 5, "/": 5, "^": 6}

_TOKEN = re.compile(rf"(?P<number>{NUMBER})|(?P<name>{NAME})|(?P<mark>\*\*|[<>=!]=|&&|\|\||\S)")
_SYNONYMS = {"**": "^", "&&": "&", "||": "|"}
_WORDS = {"and": "&", "or": "|"}
_NEUTRAL = "a derivative on the right-hand side (a neutral or implicit equation) is not supported"
DISTRIBUTED = "distributed delays (integrals over the past) are not supported; only constant delays, as in x(t - tau)"
INTEGRALS = ("int", "integral", "integrate", "quad", "conv")
_ADVICE = {
    "'": _NEUTRAL,
    "∫": DISTRIBUTED,
    "=": "unexpected '='; give the right-hand side alone",
    "√": "write a root as sqrt(...)",
    "%": "'%' is not supported; write a percentage as a fraction",
    "\\": "LaTeX is not read; write a fraction as (a)/(b), and \\alpha as alpha",
    ".": "unexpected '.'; write exp(x) for np.exp(x), and * for .*",
    ")": "this ')' closes nothing",
    **dict.fromkeys("[]{}", "only round brackets group terms, and names take no index without an [indices] section"),
}


def parse(text: str) -> Node:
    return Parser(text).parse()


def walk(tree: Node) -> Iterator[Node]:
    stack = [tree]
    while stack:
        node = stack.pop()
        yield node
        stack.extend(node.args)


class Parser:
    """Precedence climbing. Sums and products are flat, so that only nesting costs depth."""

    binding: Mapping[str, int] = BINDING
    token = _TOKEN
    tight_sign = False

    def __init__(self, text: str) -> None:
        self.source = text
        self._matches = self.token.finditer(text)
        self.count = self._depth = self._brackets = 0
        self.kind, self.text, self.at = "", "", 0
        self.advance()

    def advance(self) -> None:
        self._previous = Node(self.kind, self.text, (), self.at)
        self.count += 1
        if self.count > limits.TOKENS:
            raise ExpressionError(f"the expression is longer than the limit of {limits.TOKENS:,} symbols", self.at)
        if match := next(self._matches, None):
            self.kind, self.text, self.at = match.lastgroup or "", _SYNONYMS.get(match[0], match[0]), match.start()
        else:
            self.kind, self.text, self.at = "end", "", len(self.source)

    def parse(self) -> Node:
        if self.kind == "end":
            raise ExpressionError("the expression is empty")
        if raised := RAISED_POINT.search(self.source):
            raise ExpressionError(raised_point_advice(raised[0]), raised.start())
        tree = self.expression(0)
        if self.kind != "end":
            raise self._unexpected()
        return tree

    def expression(self, floor: int) -> Node:
        """Everything from here on that binds more tightly than `floor`."""
        outer = self._depth
        self._deepen()
        left = self.operand()
        while (level := self.binding.get(mark := _WORDS.get(self.text, self.text), 0)) > floor:
            if mark in "+-":
                left = self._chain("sum", "+-", left, level)
            elif mark in "*/":
                left = self._chain("product", "*/", left, level)
            else:
                self._deepen()
                left = self.binary(mark, left, level)
        self._depth = outer
        return left

    def _deepen(self) -> None:
        self._depth += 1
        # A bracket takes up to three steps: a + b*(...).
        if self._depth > 3 * limits.NESTING:
            raise self._too_deep()

    def _too_deep(self) -> ExpressionError:
        return ExpressionError(f"the expression is nested deeper than the limit of {limits.NESTING} levels", self.at)

    def binary(self, mark: str, left: Node, level: int) -> Node:
        at = self.at
        self.advance()
        # a^b^c is a^(b^c).
        right = self.expression(level - (mark == "^"))
        if mark in COMPARISONS and self.text in COMPARISONS:
            raise ExpressionError("write a < x < b as a < x and x < b", self.at)
        return Node("binary", mark, (left, right), at)

    def _chain(self, kind: str, pair: str, first: Node, level: int) -> Node:
        marks, args = [pair[0]], [first]
        most, what = (limits.TERMS, "terms") if kind == "sum" else (limits.FACTORS, "factors")
        while self.text and self.text in pair:
            if len(args) == most:
                raise ExpressionError(f"this {kind} has more than the limit of {most:,} {what}", self.at)
            marks.append(self.text)
            self.advance()
            args.append(self.expression(level))
        return Node(kind, "".join(marks), tuple(args), first.at)

    def operand(self) -> Node:
        kind, text, at = self.kind, self.text, self.at
        if text in ("+", "-"):
            # -a*b is -(a*b), but in x^-a*b and x/-a*b the sign belongs to a alone.
            tight = self.tight_sign or self.binding.get(self._previous.text, 0) > self.binding["+"]
            self.advance()
            inner = self.expression(self.binding["*" if tight else "+"])
            return inner if text == "+" else Node("sum", "-", (inner,), at)
        if text == "(":
            return self.bracket(several=False)[0]
        if kind == "end":
            raise ExpressionError(f"the expression ends after '{self._previous.text}'", self._previous.at)
        if kind == "mark":
            advice = self._beyond_scope() or (_ADVICE.get(text) if text != ")" else None)
            raise ExpressionError(advice or f"expected a number, a name or '(' but found {text!r}", at)
        self.advance()
        if kind == "number" or self.text != "(":
            if text in INTEGRALS and self.text in ("{", "[", "_"):
                raise ExpressionError(DISTRIBUTED, at)
            return Node(kind, text, (), at)
        args = self.bracket(several=True)
        if text == "if" and self.text == "then":
            args += self.clause("then") + self.clause("else")
        return Node("call", text, tuple(args), at)

    def clause(self, word: str) -> list[Node]:
        if self.text == word:
            self.advance()
            if self.text == "(":
                return self.bracket(several=False)
        raise ExpressionError(f"expected {word}(...)", self.at)

    def bracket(self, *, several: bool) -> list[Node]:
        opened = self.at
        self._brackets += 1
        if self._brackets > limits.NESTING:
            raise self._too_deep()
        self.advance()
        args = [self.expression(0)]
        while several and self.text == ",":
            self.advance()
            args.append(self.expression(0))
        if self.kind == "end":
            raise ExpressionError("this '(' is never closed", opened)
        if self.text != ")":
            raise self._unexpected()
        self.advance()
        self._brackets -= 1
        return args

    def _beyond_scope(self) -> str:
        """The fault may be in randn(), np.random.normal(...) or s dW."""
        before, after = self.source[max(0, self.at - 20) : self.at], self.source[self.at : self.at + 20]
        near = re.search(r"\w+\($", before) if self.text == ")" else re.match(r"\.\w+|dW\w*|\w+\(t\)", after)
        return beyond_scope(near[0]) if near else ""

    def _unexpected(self) -> ExpressionError:
        """An operand has just ended, and what follows is no operator."""
        before, text = self._previous, shorten(self.text, 30)
        powered = re.search(rf"({NAME}) ?\^ ?([0-9]+) ?$", self.source[max(0, self.at - 40) : self.at])
        if beyond := self._beyond_scope():
            message = beyond
        elif text == "," and before.kind == "number" and (digits := re.match("[0-9]+", self.source[self.at + 1 :])):
            whole, part = shorten(before.text), shorten(digits[0])
            message = f"'{whole},{part}' has a comma; write decimals with a point, as {whole}.{part}"
        elif before.text == "if" or text in ("if", "then", "else", "?"):
            message = "write a choice as if(condition, value, otherwise)"
        elif text == "mod" and not self.source.startswith("(", self.at + len(text)):
            message = "write a remainder as mod(a, b)"
        elif before.text in FUNCTIONS and self.kind != "mark":
            message = f"'{before.text}' is a function; write {before.text}({text})"
        elif powered and powered[1] in FUNCTIONS and (self.kind != "mark" or text == "("):
            message = f"write a power of a function as {powered[1]}(...)^{powered[2]}"
        elif before.kind == self.kind == "number":
            message = "two numbers stand side by side; write a number with one decimal point at most, and no spaces"
        elif self.kind != "mark" or text == "(":
            left, right = shorten(before.text, 30), "(...)" if text == "(" else text
            left = "(...)" if left == ")" else left
            message = f"an operator is missing before '{text}'; for a product write {left}*{right}"
        else:
            message = _ADVICE.get(text) or f"unexpected {text!r}"
        return ExpressionError(message, self.at)


def derivative_error(at: int) -> ExpressionError:
    return ExpressionError(_NEUTRAL, at)
