"""From the text of equations and definitions to symbolic right-hand sides."""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import symengine as se

from ...errors import InputError, unknown
from . import limits
from .advice import beyond_scope, spelling, unknown_function
from .arithmetic import inexact, number, power, settle, spread
from .compiled import Expr
from .equations import TIME, Equations, Event, lagged_symbol, parameter_symbol, state_symbol
from .extras import EventText, Extras
from .functions import CONSTANTS, FUNCTIONS, OPERATORS, ZERO, indicator, truth
from .switches import find_switches
from .syntax import DISTRIBUTED, INTEGRALS, ExpressionError, Node, Parser, derivative_error, parse, walk
from .text import shorten

_DERIVATIVES = ("diff", "derivative", "deriv", "d", "dot", "ddt")
_NOT_REAL = "this is not a finite real number (a division by zero, an overflow, or a root or logarithm out of range)"


class Value(NamedTuple):
    """An expression, with its size and depth as a tree: definitions are shared here, but not in derivatives."""

    expression: Expr
    size: int = 1
    depth: int = 1


def evaluate_constant(text: str) -> float:
    return _as_float(Translator((), ()).value(parse(text)).expression, text)


def _as_float(expression: Expr, name: str) -> float:
    if TIME in expression.free_symbols:
        raise InputError(f"'{shorten(name)}' depends on time, where a constant is needed")
    return float(expression)


def evaluate_all(definitions: Mapping[str, str]) -> dict[str, float]:
    """The values of constants that are defined in terms of each other."""
    translator = Translator((), ())
    translator.define(definitions, "")
    return {name: _as_float(translator.names[name].expression, name) for name in definitions}


class Translator:
    def __init__(self, variables: Sequence[str], parameters: Sequence[str], *, reduced: bool = False) -> None:
        """In a `reduced` model, what was a variable may have become a constant and still be delayed."""
        self._reduced = reduced
        self.variables, self.parameters = list(variables), set(parameters)
        self.names = {name: Value(state_symbol(i)) for i, name in enumerate(variables)}
        self.names |= {name: Value(parameter_symbol(j)) for j, name in enumerate(parameters)}
        self._parameter_count = len(parameters)
        self._delays: dict[Expr, int] = {}
        # Each state symbol as (variable, delay).
        self._states = {state_symbol(i): (i, ZERO) for i in range(len(variables))}
        self._parameter_names = {parameter_symbol(j): name for j, name in enumerate(parameters)}
        self._tokens = self._size = 0
        self._pending: Mapping[str, str] = {}

    def define(self, definitions: Mapping[str, str], prefix: str) -> None:
        self._pending = definitions
        trees = {name: self._parse(prefix + name, text) for name, text in definitions.items()}
        uses = {name: [n.text for n in walk(tree) if n.text in trees] for name, tree in trees.items()}
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            cycle = shorten(" -> ".join(reversed(error.args[1])), 200)
            raise InputError(f"circular definition: {cycle}") from None
        for name in order:
            self.names[name] = self._translate(prefix + name, definitions[name], trees[name])

    def equations(self, equations: Mapping[str, str], definitions: Mapping[str, str], extras: Extras) -> Equations:
        self.define(definitions, "definitions.")
        rhs = [self.expression(f"equations.{name}", equations[name]) for name in self.variables]
        events = [self._event(f"event {k}", event) for k, event in enumerate(extras.events, 1)]
        outputs = {name: self.expression(f"outputs.{name}", text) for name, text in extras.outputs.items()}
        history = {
            i: self._stateless(f"variables.{name}.history", extras.history[name])
            for i, name in enumerate(self.variables)
            if name in extras.history
        }
        period = self._stateless("period", extras.period) if extras.period else None
        if period is not None and TIME in period.free_symbols:
            raise InputError("period: it cannot depend on time")
        return self._with_used_delays(
            Equations(rhs, self._parameter_count, list(self._delays), events, outputs, history, period)
        )

    def expression(self, where: str, text: str) -> Expr:
        value = self._translate(where, text, self._parse(where, text))
        self._size += value.size
        if self._size > limits.TOTAL_SIZE:
            raise InputError(
                f"with definitions substituted, the equations pass the limit of {limits.TOTAL_SIZE:,} terms"
            )
        return value.expression

    def at_start(self, where: str, text: str) -> tuple[Expr, dict[Expr, str]]:
        """The value at time 0, and the name of the parameter or variable for which each of its symbols stands."""
        try:
            expression = self.expression(where, text).xreplace({TIME: ZERO})
        except RuntimeError:
            raise InputError(f"{where}: at time 0 {_NOT_REAL}") from None
        return expression, {
            s: self.variables[self._states[s][0]] if s in self._states else self._parameter_names[s]
            for s in expression.free_symbols
        }

    def _stateless(self, where: str, text: str) -> Expr:
        expression = self.expression(where, text)
        if states := sorted(self._states[s][0] for s in expression.free_symbols & self._states.keys()):
            raise InputError(f"{where}: it cannot depend on the variable '{self.variables[states[0]]}'")
        return expression

    def _event(self, where: str, event: EventText) -> Event:
        condition = indicator(truth(self.expression(f"{where}, when", event.when)))
        assignments = tuple(
            (self.variables.index(name), self.expression(f"{where}, set.{name}", text))
            for name, text in event.set.items()
        )
        return Event(
            condition,
            tuple(find_switches([condition], {*self._states, TIME}, equalities=True)),
            assignments,
            event.at_start,
            self.expression(f"{where}, delay", event.delay) if event.delay else None,
            self.expression(f"{where}, priority", event.priority) if event.priority else None,
            event.persistent,
            event.values_at_trigger,
        )

    def _with_used_delays(self, equations: Equations) -> Equations:
        """A delay that stands only in an unused definition, or that cancels, does not make a delay equation."""
        if not self._delays:
            return equations
        present = {s: self._states[s] for f in equations.expressions for s in f.free_symbols if s in self._states}
        used = {delay for _, delay in present.values()}
        delays = [delay for delay in self._delays if delay in used]
        if len(delays) == len(self._delays):
            return equations
        renamed = {s: lagged_symbol(delays.index(d), i) for s, (i, d) in present.items() if d != ZERO}
        return equations.replaced(renamed, delays)

    def _parse(self, where: str, text: str) -> Node:
        try:
            parser = Parser(text)
            tree = parser.parse()
        except ExpressionError as error:
            raise error.located(where, text) from None
        self._tokens += parser.count
        if self._tokens > limits.TOKENS:
            raise InputError(f"the expressions are longer than the limit of {limits.TOKENS:,} symbols in all")
        return tree

    def _translate(self, where: str, text: str, tree: Node) -> Value:
        try:
            return self.value(tree)
        except ExpressionError as error:
            raise error.located(where, text) from None

    def value(self, node: Node) -> Value:
        if node.kind == "name":
            return self.names.get(node.text) or self._undeclared(node)
        try:
            if node.kind == "number":
                return Value(number(float(node.text)))
            if node.kind == "call" and node.text in self.names:
                return self._delayed(node)
            copies = self._copies(node) if node.kind == "call" else 1
            parts = list(map(self.value, node.args))
            size = 1 + copies * sum(part.size for part in parts)
            # A sum inside a sum is flattened.
            flat = node.kind == "sum" and "-" not in node.text
            depth = max(part.depth + (not (flat and part.expression.is_Add)) for part in parts)
            if size > limits.SIZE or depth > limits.DEPTH:
                limit = f"{limits.SIZE:,} terms" if size > limits.SIZE else f"{limits.DEPTH} levels"
                raise ExpressionError(f"with its definitions substituted, this passes the limit of {limit}", node.at)
            expression = _combine(node, [part.expression for part in parts])
        except ArithmeticError as error:
            stated = isinstance(error, OverflowError) and "exponent" in str(error)
            raise ExpressionError(str(error) if stated else _NOT_REAL, node.at) from None
        return Value(expression) if expression.is_Number else Value(expression, size, depth)

    def _undeclared(self, node: Node) -> Value:
        name = node.text
        if name in CONSTANTS:
            return Value(se.Float(CONSTANTS[name]))
        if name == "t":
            return Value(TIME)
        if name in FUNCTIONS:
            message = f"'{name}' is a function; write {name}(...)"
        elif name == "e":
            message = "unknown name 'e'; write exp(x) for e^x, or declare e as a parameter"
        elif self._names_derivative(name):
            raise derivative_error(node.at)
        elif factors := self._split(name):
            message = f"unknown name '{name}'; for a product write {factors}"
        elif beyond := beyond_scope(name):
            message = f"unknown name '{name}'; {beyond}"
        else:
            message = str(unknown("name", shorten(name), [*self.names, *self._pending]))
        raise ExpressionError(message, node.at)

    def _names_derivative(self, name: str) -> bool:
        if name[0] == "d" and "d" in self.names:
            return False
        forms = ("d{}", "d{}dt", "d{}_dt", "{}dot", "{}_dot")
        return any(name == form.format(v) for v in self.variables for form in forms) and (
            len(name) > 2 or "dt" not in self.names
        )

    def _split(self, name: str) -> str | None:
        """'a*x' for 'ax'."""
        cuts = range(1, min(len(name), 40))
        return next((f"{name[:i]}*{name[i:]}" for i in cuts if name[:i] in self.names and name[i:] in self.names), None)

    def _copies(self, node: Node) -> int:
        """Check a call against the whitelist, and say how often the result repeats its arguments."""
        name, count = node.text, len(node.args)
        if known := FUNCTIONS.get(name):
            if not known.fewest <= count <= known.most:
                wanted = f"{known.fewest} to {known.most}" if known.most > known.fewest else known.most
                advice = "; write decimals with a point" if count > known.most and node.args[0].kind == "number" else ""
                raise ExpressionError(
                    f"{name} takes {wanted} argument{'s' * (known.most > 1)}, not {count}{advice}", node.at
                )
            return int(known.copies ** max(1, count - 1))
        if name.lower() in INTEGRALS:
            raise ExpressionError(DISTRIBUTED, node.at)
        if name.lower() in _DERIVATIVES or self._names_derivative(name):
            raise derivative_error(node.at)
        if advice := spelling(name) or beyond_scope(f"{name}({node.args[0].text})"):
            raise ExpressionError(f"unknown function '{shorten(name)}'; {advice}", node.at)
        if factors := self._split(name):
            raise ExpressionError(f"unknown function '{name}'; for a product write {factors}*(...)", node.at)
        first = node.args[0].args[0] if node.args[0].kind == "sum" else node.args[0]
        if count == 1 and first.text == "t":
            raise ExpressionError(str(unknown("variable", shorten(name), self.variables)), node.at)
        raise ExpressionError(unknown_function(name, FUNCTIONS), node.at)

    def _delayed(self, node: Node) -> Value:
        """name(t - delay), for a variable or a definition."""
        name, value = node.text, self.names[node.text]
        if len(node.args) > 1 or not any(n.kind == "name" and n.text == "t" for n in walk(node)):
            kind = "parameter" if name in self.parameters else "variable" if name in self.variables else "definition"
            advice = f", or for a delay {name}(t - tau)" if kind == "variable" else ""
            message = f"'{name}' is a {kind}, not a function; for a product write {name}*(...){advice}"
            raise ExpressionError(message, node.at)
        if "t" in self.names:
            raise ExpressionError(f"'t' is declared in this model, so {name}(t ...) is ambiguous; rename t", node.at)
        states = sorted(value.expression.free_symbols & self._states.keys(), key=str)
        if not states and TIME not in value.expression.free_symbols and not self._reduced:
            raise ExpressionError(f"'{name}' is constant in time; for a product write {name}*(...)", node.at)
        delay = self._delay(node)
        earlier = {s: self._shift(s, delay, node) for s in states} | {TIME: TIME - delay}
        return value._replace(expression=value.expression.xreplace(earlier))

    def _delay(self, node: Node) -> Expr:
        argument = self.value(node.args[0]).expression
        if argument.free_symbols & self._states.keys():
            message = "state-dependent delays are not supported: a delay is a number or an expression in parameters"
            raise ExpressionError(message, node.at)
        delay = spread(TIME - argument)
        if TIME in delay.free_symbols:
            message = f"time-dependent delays are not supported: write {node.text}(t - delay) with a constant delay"
            raise ExpressionError(message, node.at)
        terms = delay.args if delay.is_Add else [delay]
        leading = [term.args[0] if term.is_Mul else term for term in terms]
        if all(factor.is_Number and float(factor) < 0 for factor in leading):
            message = f"an advanced argument (a negative delay) is not supported: write {node.text}(t - delay)"
            raise ExpressionError(message, node.at)
        return delay

    def _shift(self, symbol: Expr, delay: Expr, node: Node) -> Expr:
        i, earlier = self._states[symbol]
        delay = spread(delay + earlier)
        if delay == ZERO:
            return state_symbol(i)
        if delay.is_Number:  # 1/2 and 0.5 are one delay
            delay = number(float(delay))
        shifted = lagged_symbol(self._delays.setdefault(delay, len(self._delays)), i)
        if len(self._delays) > limits.DELAYS:
            raise ExpressionError(f"there are more than the limit of {limits.DELAYS} different delays", node.at)
        self._states[shifted] = (i, delay)
        return shifted


def _combine(node: Node, args: list[Expr]) -> Expr:
    if node.kind == "sum":
        return settle(_balanced(se.Add, [arg if mark == "+" else -arg for mark, arg in zip(node.text, args)]))
    if node.kind == "product":
        if any(mark == "/" and arg.is_Number and not float(arg) for mark, arg in zip(node.text, args)):
            raise ArithmeticError
        return settle(_balanced(se.Mul, [arg if mark == "*" else 1 / arg for mark, arg in zip(node.text, args)]))
    if node.text == "^":
        return power(*args)
    if node.text == "sqrt":
        return power(args[0], se.Rational(1, 2))
    constant = all(arg.is_Number for arg in args)
    if constant:
        args = list(map(inexact, args))
    try:
        if node.kind == "binary":
            return indicator(OPERATORS[node.text](*args))
        return settle(FUNCTIONS[node.text].build(*args), constant)
    except RuntimeError:
        raise ArithmeticError from None


def _balanced(operation: Expr, args: list[Expr]) -> Expr:
    """Joining in groups keeps a long sum from costing the square of its length."""
    while len(args) > 16:
        args = [settle(operation(*args[i : i + 16])) for i in range(0, len(args), 16)]
    return operation(*args)
