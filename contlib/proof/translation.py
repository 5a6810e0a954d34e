"""From a model's symbolic expressions to a graph, in forms whose enclosures are narrow."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from math import factorial, inf, nextafter, pi

import symengine as se

from ..model.expressions.compiled import Expr
from ..model.expressions.structure import exprel
from .graph import ONE, ZERO, Graph
from .tape import ATAN, ERF, EXP, LOG, MEET, POWER, SIN

# A constant that was computed in floating point, such as the log(10) in log10, is taken to be right to this share.
_COMPUTED = 2.0**-50
# The terms of the series of (exp(u) - 1)/u.
_TERMS = 10


class Unsupported(Exception):
    """The message says what the proof cannot take."""


class Translation:
    """`symbols` gives the node of each symbol. `truth` says which conditions of the piecewise parts hold."""

    def __init__(self, graph: Graph, symbols: Mapping[Expr, int], truth: Callable[[Expr], bool]) -> None:
        self.graph, self.done, self.truth = graph, dict(symbols), truth

    def __call__(self, expression: Expr) -> int:
        if expression not in self.done:
            self.done[expression] = self._node(expression)
        return self.done[expression]

    def _node(self, e: Expr) -> int:
        graph, args = self.graph, e.args
        if e.is_Rational:
            return graph.number(Fraction(int(e.p), int(e.q)))
        if e.is_Number or e == se.E:
            return graph.between(*sorted(float(e) * (1 + sign * _COMPUTED) for sign in (-1, 1)))
        if e.is_Add:
            return graph.plus(*map(self, args))
        if e.is_Mul:
            return self._product(args)
        if e.is_Pow:
            if args[0] == se.E:
                return graph.apply(EXP, self(args[1]))
            if args[1].is_Number and float(args[1]).is_integer():
                return graph.raised(self(args[0]), int(args[1]))
            return graph.apply(POWER, *map(self, args))
        if isinstance(e, se.Piecewise):
            for u in (power.args[1] for power in args[-2].atoms(se.Pow) if power.args[0] == se.E):
                if e == exprel(u):
                    return self._exprel(self(u))
            return self(next(value for value, condition in zip(args[::2], args[1::2]) if self.truth(condition)))
        if e == se.pi:
            return self._pi(1)
        return self._function(type(e).__name__, *map(self, args))

    def _product(self, factors: tuple[Expr, ...]) -> int:
        """In x/(1 + b x) the two x vary together, which intervals do not know. 1/(1/x + b) has only one."""
        graph, nodes = self.graph, {factor: self(factor) for factor in factors}
        for below in [f for f in factors if f.is_Pow and f.args[1] == -1 and f.args[0].is_Add]:
            terms = below.args[0].args
            bases = {_base(part) for term in terms for part in (term.args if term.is_Mul else [term])}
            above = [
                f for f in nodes if f in factors and _base(f) in bases and graph.masks[nodes[f]] and not _inverted(f)
            ]
            if above:
                plain = graph.times(nodes.pop(below), *(nodes.pop(factor) for factor in above))
                turned = graph.raised(graph.plus(*(self(term / se.Mul(*above)) for term in terms)), -1)
                nodes[se.Dummy()] = graph.apply(MEET, plain, turned)
        return graph.times(*nodes.values())

    def _exprel(self, u: int) -> int:
        """The quotient, and beside 0 its series. The last term bounds the rest of that, and its derivatives too."""
        graph = self.graph
        rest = graph.times(graph.between(-100.0, 100.0), graph.plus(graph.apply(EXP, u), self._decay(u)))
        series = graph.times(rest, graph.raised(u, _TERMS), graph.number(Fraction(1, factorial(_TERMS + 1))))
        head = ZERO
        for k in reversed(range(_TERMS)):
            head = graph.plus(graph.number(Fraction(1, factorial(k + 1))), graph.times(u, head))
        return graph.apply(MEET, graph.over(graph.minus(graph.apply(EXP, u), ONE), u), graph.plus(head, series))

    def _decay(self, u: int) -> int:
        return self.graph.apply(EXP, self.graph.minus(ZERO, u))

    def _pi(self, share: float) -> int:
        return self.graph.between(share * pi, share * nextafter(pi, inf))

    def _function(self, name: str, x: int = ZERO, *more: int) -> int:
        g, two, f = self.graph, self.graph.number(2), self._function

        def root(sign: int, constant: int) -> int:
            square = g.times(g.number(sign), g.raised(x, 2))
            return g.apply(POWER, g.plus(square, g.number(constant)), g.number(Fraction(1, 2)))

        forms: dict[str, Callable[[], int]] = {
            "cos": lambda: g.cos(x),
            "tan": lambda: g.over(f("sin", x), g.cos(x)),
            "cot": lambda: g.over(g.cos(x), f("sin", x)),
            "sinh": lambda: g.over(g.minus(g.apply(EXP, x), self._decay(x)), two),
            "cosh": lambda: g.over(g.plus(g.apply(EXP, x), self._decay(x)), two),
            "tanh": lambda: g.minus(ONE, g.over(two, g.plus(ONE, g.apply(EXP, g.times(two, x))))) if x else ZERO,
            "asin": lambda: g.times(two, f("atan", g.over(x, g.plus(ONE, root(-1, 1))))),
            "acos": lambda: g.minus(self._pi(0.5), f("asin", x)),
            "asinh": lambda: f("log", g.plus(x, root(1, 1))),
            "acosh": lambda: f("log", g.plus(x, root(1, -1))),
            "atanh": lambda: g.over(f("log", g.minus(g.over(two, g.minus(ONE, x)), ONE)), two),
            "erfc": lambda: g.minus(ONE, f("erf", x)),
        }
        inverses = {"sec": "cos", "csc": "sin", "coth": "tanh", "sech": "cosh", "csch": "sinh"}
        if name in (plain := {"log": LOG, "sin": SIN, "atan": ATAN, "erf": ERF}):
            return g.apply(plain[name], x)
        if name in inverses:
            return g.raised(f(inverses[name], x), -1)
        if name not in forms:
            raise Unsupported(f"{name.lower()} has jumps that the proof does not follow")
        return forms[name]()


def _base(factor: Expr) -> Expr:
    return factor.args[0] if factor.is_Pow and factor.args[0] != se.E else factor


def _inverted(factor: Expr) -> bool:
    return bool(factor.is_Pow and factor.args[1].is_Number and float(factor.args[1]) < 0)
