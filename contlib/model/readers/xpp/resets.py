"""The statement `global`: new values that are given when a condition passes through 0."""

from typing import NamedTuple

from ....errors import InputError, unknown, within
from ...expressions import printing
from ...expressions.printing import Text
from ...expressions.syntax import COMPARISONS, Node
from ...expressions.text import shorten
from .formulas import ZERO, Formulas, Scope
from .names import Names
from .parsing.statements import Reset


class Event(NamedTuple):
    row: int
    when: str
    values: dict[str, Text]


def targets(resets: list[Reset], names: Names) -> set[str]:
    return {name for reset in resets for written, _ in reset.assignments if (name := names.find(written))}


def flowing(text: str, formulas: Formulas) -> list[str]:
    """Those of t and the variables in a formula that change between resets."""
    reached = formulas.constants.reach(text)
    variables = [name for name in reached if formulas.names.kind(name) == "variable"]
    return ["t"] * ("t" in reached) + [name for name in variables if formulas.definition(name) != "0"]


def assigned(reset: Reset, formulas: Formulas, values: Scope, before: Scope, early: str = "") -> dict[str, Text]:
    """`values` after the reset. A formula sees the variables as set so far, but the parameters as `before`."""
    names, result = formulas.names, dict(values)
    for written, formula in reset.assignments:
        if written.lower() == "arret":
            formulas.file.notices.add(reset.row, written, "the run goes on here, where XPPAUT stops it")
        elif written.lower() not in ("out_put", "no_interp"):
            if names.kind(name := names.find(written) or "") not in ("variable", "parameter"):
                error = unknown("variable or parameter", shorten(written), names.of("variable", "parameter"))
                raise InputError(f"line {reset.row}: {error}")
            seen = {**before, **{key: text for key, text in result.items() if names.kind(key) == "variable"}}
            result[name] = formulas.rewrite(reset.row, formula, seen, early)
    return result


def events(resets: list[Reset], formulas: Formulas) -> list[Event]:
    """Resets with one condition become one event, as all of them fire even if the first undoes the condition."""
    found: dict[str, Event] = {}
    for reset in resets:
        with within(f"line {reset.row}"):
            tree = formulas.parse(reset.row, reset.condition)
        factors = list(zip(tree.text, tree.args)) if tree.kind == "product" else [("*", tree)]
        # A condition that rests at 0 does not fire, so a step function among its factors is a gate.
        gates = [formulas.rewrite(reset.row, node) for mark, node in factors if mark == "*" and _is_step(node)]
        others = [(mark, node) for mark, node in factors if mark == "/" or not _is_step(node)]
        if not others or abs(reset.sign) > 1:
            reason = "the sign is not 1, -1 or 0" if others else "the condition is never negative"
            formulas.file.notices.misread(reset.row, reset.condition.strip(), f"in XPPAUT this never fires: {reason}")
            continue
        if gates:
            marks, nodes = zip(("*", Node("number", "1")), *others)
            tree = others[0][1] if [mark for mark, _ in others] == ["*"] else Node("product", "".join(marks), nodes)
        condition = formulas.rewrite(reset.row, tree)
        either = [">=", "<="] if flowing(condition.text, formulas) else ["=="]
        for mark in {1: [">="], -1: ["<="], 0: either}[reset.sign]:
            when = printing.binary(mark, condition, ZERO).text
            earlier = found.get(when, Event(reset.row, when, {}))
            values = assigned(reset, formulas, earlier.values, {})
            for name in values if gates else ():
                if values[name] != (old := earlier.values.get(name, Text(name))):
                    values[name] = printing.call("if", printing.chain("*", gates), values[name], old)
            found[when] = earlier._replace(values=values)
    return [event for event in found.values() if event.values]


def _is_step(node: Node) -> bool:
    return (node.kind, node.text) == ("call", "heav") or node.text in COMPARISONS
