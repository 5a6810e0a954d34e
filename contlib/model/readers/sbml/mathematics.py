"""SBML's mathematics, rewritten in the syntax of model files with function definitions written out."""

import math
import re
from collections.abc import Mapping
from typing import Any, Protocol

import libsbml

from ....errors import InputError
from ...expressions import limits, printing
from ...expressions.printing import Text, binary, call, chain

_SAME = "abs exp ln sin cos tan sec csc cot sinh cosh tanh sech csch coth arcsin arccos arctan arcsinh arccosh arctanh"
_FUNCTIONS = {getattr(libsbml, f"AST_FUNCTION_{name.upper()}"): name for name in _SAME.split()}
_FUNCTIONS |= {
    libsbml.AST_LOGICAL_NOT: "not",
    libsbml.AST_FUNCTION_FLOOR: "floor",
    libsbml.AST_FUNCTION_CEILING: "ceil",
}
_OF_RECIPROCAL = {
    getattr(libsbml, f"AST_FUNCTION_ARC{name.upper()}"): f"arc{other}"
    for name, other in {
        "sec": "cos",
        "csc": "sin",
        "cot": "tan",
        "sech": "cosh",
        "csch": "sinh",
        "coth": "tanh",
    }.items()
}
_ZERO, _ONE = Text("0"), Text("1")
_LONGEST_CHAIN = 16  # of choices inside each other; a longer table is halved, to stay within the limit of nesting
_EXTREMES = {libsbml.AST_FUNCTION_MIN: "min", libsbml.AST_FUNCTION_MAX: "max"}
_CHAINS = {libsbml.AST_PLUS: "+", libsbml.AST_TIMES: "*", libsbml.AST_LOGICAL_AND: "&", libsbml.AST_LOGICAL_OR: "|"}
_BINARY = {libsbml.AST_MINUS: "-", libsbml.AST_DIVIDE: "/", libsbml.AST_POWER: "^", libsbml.AST_FUNCTION_POWER: "^"}
_COMPARISONS = {
    getattr(libsbml, f"AST_RELATIONAL_{name}"): mark
    for name, mark in {"LT": "<", "LEQ": "<=", "GT": ">", "GEQ": ">=", "EQ": "==", "NEQ": "!="}.items()
}
_CONSTANTS = {
    libsbml.AST_CONSTANT_PI: math.pi,
    libsbml.AST_CONSTANT_E: math.e,
    libsbml.AST_CONSTANT_TRUE: 1.0,
    libsbml.AST_CONSTANT_FALSE: 0.0,
    libsbml.AST_NAME_AVOGADRO: 6.02214179e23,  # the value that the SBML specification fixes
}


class Scope(Protocol):
    """What the mathematics needs to know of the model."""

    def resolve(self, identifier: str) -> Text: ...
    def rate_of(self, name: Text) -> Text: ...
    def delayed(self, value: Text, delay: Text) -> Text: ...


class Formulas:
    def __init__(self, model: Any, scope: Scope) -> None:
        self._functions = {f.getId(): f for f in model.getListOfFunctionDefinitions()}
        self._scope = scope
        self._active: list[str] = []
        self._steps = 0

    def rewrite(self, node: Any, local: Mapping[str, Text] | None = None) -> Text:
        outer, self._active = self._active, []
        try:
            return self._text(node, local or {})
        finally:
            self._active = outer

    def _text(self, node: Any, local: Mapping[str, Text]) -> Text:
        if node is None:
            raise InputError("its formula is missing")
        self._steps += 1
        if self._steps > limits.TOKENS // 4:
            raise InputError(f"with functions written out, the file passes the limit of {limits.TOKENS // 4:,} symbols")
        kind = node.getType()
        if kind == libsbml.AST_NAME:
            return local.get(name := (node.getName() or "").strip()) or self._scope.resolve(name)
        if kind == libsbml.AST_NAME_TIME:
            return Text("t")
        if kind in _CONSTANTS:
            return printing.number(_CONSTANTS[kind])
        if kind == libsbml.AST_REAL_E:
            # libsbml multiplies by a power of ten, which rounds.
            return printing.number(float(f"{node.getMantissa():.17f}e{node.getExponent()}"))
        if node.isNumber():
            return printing.number(node.getValue())
        return self._apply(node, kind, [self._text(child, local) for child in _operands(node, kind)])

    def _apply(self, node: Any, kind: int, args: list[Text]) -> Text:
        count = len(args)
        if kind in _CHAINS:
            return chain(_CHAINS[kind], args)
        if kind == libsbml.AST_FUNCTION:
            return self._own(node.getName(), args)
        if kind == libsbml.AST_MINUS and count == 1:
            return printing.negative(args[0])
        if kind in _BINARY and count == 2:
            return binary(_BINARY[kind], *args)
        if kind in _COMPARISONS and count > 1:
            return chain("&", [binary(_COMPARISONS[kind], a, b) for a, b in zip(args, args[1:])])
        if kind in _FUNCTIONS and count == 1:
            return call(_FUNCTIONS[kind], *args)
        if kind in _EXTREMES and count:
            return _extreme(_EXTREMES[kind], args)
        if kind in _OF_RECIPROCAL and count == 1:
            inverse = call(_OF_RECIPROCAL[kind], binary("/", _ONE, args[0]))
            return printing.number(math.pi / 2) if kind == libsbml.AST_FUNCTION_ARCCOT and args[0] == _ZERO else inverse
        if kind == libsbml.AST_LOGICAL_XOR:
            return call("mod", chain("+", [call("if", arg, _ONE, _ZERO) for arg in args]), Text("2"))
        if kind == libsbml.AST_LOGICAL_IMPLIES and count == 2:
            return binary("|", call("not", args[0]), args[1])
        if kind in (libsbml.AST_FUNCTION_QUOTIENT, libsbml.AST_FUNCTION_REM) and count == 2:
            ratio = binary("/", *args)
            whole = call("if", binary("<", ratio, _ZERO), call("ceil", ratio), call("floor", ratio))
            return binary("-", args[0], binary("*", args[1], whole)) if kind == libsbml.AST_FUNCTION_REM else whole
        if kind == libsbml.AST_FUNCTION_FACTORIAL and count == 1:
            return _factorial(call("floor", args[0]).text)
        if kind == libsbml.AST_FUNCTION_RATE_OF and count == 1:
            return self._scope.rate_of(args[0])
        if kind == libsbml.AST_FUNCTION_ROOT and count in (1, 2):
            return call("sqrt", args[-1]) if count == 1 or args[0].text == "2" else _root(*args)
        if kind == libsbml.AST_FUNCTION_LOG and count in (1, 2):
            common = count == 1 or args[0].text == "10"
            return call("log10", args[-1]) if common else binary("/", call("ln", args[1]), call("ln", args[0]))
        if kind == libsbml.AST_FUNCTION_PIECEWISE and count:
            # With no "otherwise" the value is undefined outside the pieces, so the last one may as well go on.
            return _choice(args if count % 2 else args[:-1])
        if kind == libsbml.AST_FUNCTION_DELAY and count == 2:
            return self._scope.delayed(*args)
        name = node.getName() or node.getOperatorName()
        raise InputError(f"the function '{name}' with {count} argument{'s' * (count != 1)} is not supported")

    def _own(self, name: str, args: list[Text]) -> Text:
        function = self._functions.get(name)
        if function is None or function.getNumArguments() != len(args):
            raise InputError(f"no function '{name}' of {len(args)} arguments is defined")
        if name in self._active or len(self._active) >= limits.NESTING:
            raise InputError(f"the function '{name}' is circular, or nested deeper than {limits.NESTING} levels")
        self._active.append(name)
        result = self._text(function.getBody(), {function.getArgument(i).getName(): a for i, a in enumerate(args)})
        self._active.pop()
        return result


def _root(degree: Text, x: Text) -> Text:
    """An odd root of a negative number is real, although the power is not."""
    exponent = binary("/", _ONE, degree)
    if re.fullmatch("-?[0-9]*[13579]", degree.text):
        return binary("*", call("sign", x), binary("^", call("abs", x), exponent))
    return binary("^", x, exponent)


def _extreme(name: str, args: list[Text]) -> Text:
    half = len(args) // 2
    return call(name, _extreme(name, args[:half]), _extreme(name, args[half:])) if half else args[0]


def _choice(args: list[Text]) -> Text:
    """From value, condition, value, condition, ..., otherwise."""
    if len(args) <= 2 * _LONGEST_CHAIN:
        return call("if", args[1], args[0], _choice(args[2:])) if len(args) > 1 else args[0]
    half = len(args) // 4 * 2
    return call("if", chain("|", args[1:half:2]), _choice(args[: half - 1]), _choice(args[half:]))


def _factorial(n: str) -> Text:
    """Stirling's series for (n + 8)!, where it is right to rounding, divided down to n! and made whole."""
    m = f"({n} + 8)"
    series = f"1/(12*{m}) - 1/(360*{m}^3) + 1/(1260*{m}^5) - 1/(1680*{m}^7) + 1/(1188*{m}^9) - 691/(360360*{m}^11)"
    divisors = "/".join(f"({n} + {k})" for k in range(1, 9))
    return Text(f"floor(exp(({m} + 0.5)*ln({m}) - {m} + {math.log(2 * math.pi) / 2!r} + {series})/{divisors} + 0.5)")


def _operands(node: Any, kind: int) -> list[Any]:
    """libsbml stores a long sum as a chain of pairs, which would exhaust the stack."""
    later = []
    while kind in _CHAINS and node.getNumChildren() == 2 and node.getChild(0).getType() == kind:
        later.append(node.getChild(1))
        node = node.getChild(0)
    return [node.getChild(i) for i in range(node.getNumChildren())] + later[::-1]
