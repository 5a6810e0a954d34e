"""Noise, which is taken out where its amplitude is 0, and is refused elsewhere."""

from collections.abc import Callable
from typing import NamedTuple

from ....errors import InputError
from ...expressions import printing
from ...expressions.printing import Text
from ...expressions.syntax import Node, parse
from .formulas import RANDOM, ZERO, Formulas, combined
from .names import words


class _Part(NamedTuple):
    text: Text
    noise: str = ""  # its source, if the part is random


class Noise:
    """`sources` has the random quantities, each with the statement that makes it so."""

    def __init__(self, formulas: Formulas) -> None:
        self._names, self._constants = formulas.names, formulas.constants
        self._definition: Callable[[str], str] = formulas.definition
        quantities = self._names.quantities
        self.sources = {name: f"wiener {name}, line {quantities[name].row}" for name in self._names.of("wiener")}
        self._row = 0

    def define(self, name: str, text: str) -> str | None:
        """A fixed quantity without its noise; None if it is random itself. Those that it uses must come first."""
        part = self._quiet(self._names.quantities[name].row, text)
        if part.noise:
            self.sources[name] = part.noise
        return None if part.noise else part.text.text

    def removed(self, row: int, text: str) -> str:
        part = self._quiet(row, text)
        if part.noise:
            advice = "the file is read once a parameter that multiplies it is 0"
            raise InputError(f"line {row}: noise ({part.noise}) is out of scope; {advice}")
        return part.text.text

    def _quiet(self, row: int, text: str) -> _Part:
        self._row = row
        if not any(word in self.sources or word in RANDOM for word in words(text)):
            return _Part(Text(text))
        return self._part(parse(text))

    def _part(self, node: Node) -> _Part:
        if not node.args:
            return _Part(Text(node.text), self.sources.get(node.text, ""))
        parts = list(map(self._part, node.args))
        args = [part.text for part in parts]
        noise = next((part.noise for part in parts if part.noise), "")
        if node.kind == "call" and node.text in RANDOM:
            noise = f"{node.text}(), line {self._row}"
            if self._vanishes(node.args[-1], parts[-1], noise):
                return parts[0] if node.text == "normal" else _Part(ZERO)
        elif noise and node.kind == "product":
            factors = zip(node.text, node.args, parts)
            if any(mark == "*" and self._vanishes(arg, part, noise) for mark, arg, part in factors):
                return _Part(ZERO)
        elif noise and node.text == "if" and (choice := self._constants.value(args[0].text)) is not None:
            if not (chosen := parts[1 if choice else 2]).noise:
                self._hold(args[0].text, noise)
            return chosen
        return _Part(printing.call(node.text, *args) if node.kind == "call" else combined(node, args), noise)

    def _vanishes(self, node: Node, part: _Part, noise: str) -> bool:
        if part.noise or (cause := self._zero(node)) is None:
            return False
        self._hold(cause, noise)
        return True

    def _hold(self, text: str, noise: str) -> None:
        self._constants.hold(text, f"it keeps the noise ({noise}) at 0, and noise is out of scope")

    def _zero(self, node: Node) -> str | None:
        """The least part of an expression that makes it 0, so that as few parameters as possible are held."""
        inner: list[Node] = []
        if node.kind == "name" and self._names.kind(node.text) in ("fixed", "derived"):
            inner = [parse(self._definition(node.text))]
        elif node.kind == "product":
            inner = [arg for mark, arg in zip(node.text, node.args) if mark == "*"]
        elif node.text in ("sqrt", "abs", "-") or (node.text == "^" and node.args[1].kind == "number"):
            inner = [node.args[0]] if node.text != "^" or float(node.args[1].text) else []
        if cause := next(filter(None, map(self._zero, inner)), None):
            return cause
        text = _printed(node).text
        return text if self._constants.value(text) == 0 else None


def _printed(node: Node) -> Text:
    if not node.args:
        return Text(node.text)
    args = list(map(_printed, node.args))
    return printing.call(node.text, *args) if node.kind == "call" else combined(node, args)
