"""The equations of the equilibria on one face, in one mode of the kinks, and the tests of their thresholds.

The trivial solution of what is present is divided out. A population has the equation g = 0. The members of a block are
x = s r, with shares r that add up to 1, and their equations are f/s = 0. So where the total s of a species is 0, these
are the equations of its threshold of invasion.

With J_k the Jacobian by the states at delay tau_k, the characteristic function is

    chi(i w) = det(i w - sum of J_k exp(-i w tau_k)) = even + i w odd,

and a Hopf point has even = odd = 0, at w >= 0. Without delays both are polynomials in w^2, which is then the unknown.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache, cached_property
from itertools import product
from math import inf
from typing import NamedTuple, TypeVar

import numpy as np
import symengine as se

from ..model.expressions.compiled import Expr
from ..model.model import Model
from ..support.arrays import Array
from ..system.kinks import Kinks, Mode
from ..system.system import SLACK, System
from .graph import ONE, UNDEFINED, ZERO, Graph, enclosure
from .intervals import TINY
from .tape import ADD, MEET, MULTIPLY, POWER, SIN, SUBTRACT
from .translation import Translation, Unsupported

#: An infinite end of a range is put at this many times the variable's typical size.
FAR = 1e12
# Each kink doubles the work.
_MOST_KINKS = 4
T = TypeVar("T")
Pair = tuple[int, int]


class Unknown(NamedTuple):
    node: int
    low: float
    high: float
    size: float


class Bound(NamedTuple):
    """An inequality. What happens where it becomes an equation is of this `kind`, and concerns this variable or kink.

    A "branch_point" or an "edge" lies on a side of the box of the unknowns, and so holds all over it.
    """

    node: int
    kind: str
    which: int


def decimal(value: float) -> Fraction:
    """The number as it was typed."""
    return Fraction(repr(float(value)))


def box_of(system: System) -> Array:
    ends = np.abs(np.where(np.isfinite(system.bounds), system.bounds, 0.0)).max(axis=1)
    return np.where(
        np.isfinite(system.bounds), system.bounds, np.outer(FAR * np.maximum(system.typical, ends), (-1, 1))
    )


def determinant(
    matrix: Sequence[Sequence[T | None]], add: Callable[[T, T, bool], T], times: Callable[[T, T], T]
) -> T | None:
    """By minors, each of which is formed once. None is zero, and `add` subtracts if its last argument is true."""

    @cache
    def minor(columns: tuple[int, ...]) -> T | None:
        row, total = matrix[len(matrix) - len(columns)], None
        if len(columns) == 1:
            return row[columns[0]]
        negative = []
        for k, j in enumerate(columns):
            if (entry := row[j]) is not None and (rest := minor(columns[:k] + columns[k + 1 :])) is not None:
                negative.append((k % 2 == 1, times(entry, rest)))
        for sign, term in negative:
            total = add(total, term, sign) if total is not None else add(add(term, term, True), term, sign)
        return total

    return minor(tuple(range(len(matrix))))


class Field:
    """A model's equations in one mode. `model` is the system's own, read with exact constants."""

    def __init__(self, system: System, model: Model, graph: Graph, mode: Mode) -> None:
        self.system, self.graph, self.mode, self.box = system, graph, mode, box_of(system)
        kinks = _kinks(model)
        equations = kinks.frozen if kinks and mode else model._symbolic
        self.states = [graph.unknown() for _ in equations.states]
        self.lagged = [graph.unknown() for _ in equations.lagged]
        self.parameters = []
        symbols = dict(zip([*equations.states, *equations.lagged], [*self.states, *self.lagged]))
        symbols |= {s: graph.number(decimal(value)) for s, value in zip(equations.parameters, system.model._values)}
        for j, axis in zip(system.free, system.axes):
            symbols[equations.parameters[j]] = node = graph.unknown()
            low, high = enclosure(decimal(axis.low))[0], enclosure(decimal(axis.high))[1]
            self.parameters.append(Unknown(node, low, high, axis.scale(0.0)))
        flags = dict(zip(equations.parameters[len(model.parameters) :], map(int, mode)))

        def truth(condition: Expr) -> bool:
            if (value := condition.xreplace(flags)) not in (se.true, se.false):
                raise Unsupported("a test for equality has jumps that the proof does not follow")
            return bool(value == se.true)

        translate = Translation(graph, symbols, truth)
        #: As in Equations: g where the variable is a factor of its equation, and otherwise f.
        self.rates, self.factored = list(map(translate, equations.rates)), equations.factored
        self.delays = list(map(translate, equations.delays))
        #: Each is at least 0 within the ranges and the mode.
        self.bounds = [
            Bound(graph.times(graph.number(int(sign)), translate(h)), "boundary_crossing", k)
            for k, (sign, h) in enumerate(zip(mode, kinks.switches if kinks else ()))
        ]
        for variable, expression in model._derived:
            self.bounds += self.within(translate(expression), *variable.range, system.typical.max())

    def within(self, node: int, low: float, high: float, size: float) -> Iterator[Bound]:
        """A branch may lie on an end of a range, so the bound is a little outside it."""
        for end, sign in ((low, 1), (high, -1)):
            if np.isfinite(end):
                limit = end - sign * SLACK * min(size, abs(end) or inf)
                gap = self.graph.minus(node, self.graph.between(limit, limit))
                yield Bound(gap if sign > 0 else self.graph.minus(ZERO, gap), "range", 0)

    def right_side(self, i: int) -> int:
        return self.graph.times(self.states[i], self.rates[i]) if self.factored[i] else self.rates[i]

    def steady(self, x: Sequence[int]) -> Callable[[int], int]:
        """Puts this constant state into any formula."""
        changes = zip([*self.states, *self.lagged], [*x] * (1 + len(self.delays)))
        return self.graph.substitution({old: new for old, new in changes if old != new})

    @cached_property
    def species(self) -> list[tuple[int, ...]]:
        """The populations and the blocks that can be absent. Blocks are found by sampling, so each is checked."""
        system = self.system
        candidates = sorted([*((i,) for i in np.flatnonzero(system.equations.factored).tolist()), *system.blocks])
        found = []
        for members in (
            members for members in candidates if system.bounds[members[0], 0] <= 0 <= system.bounds[members[0], 1]
        ):
            without = self.steady([ZERO if i in members else x for i, x in enumerate(self.states)])
            if all(self._vanishes(without(self.right_side(i))) for i in members):
                found.append(members)
        return found

    def _vanishes(self, node: int) -> bool:
        """Exactly, or but for a positive power of zero."""
        operation, a, b = self.graph.nodes[node]
        if operation == POWER and a == ZERO and not self.graph.masks[b]:
            return bool(self.graph.tape([], [b]).over(np.zeros((1, 0, 2)))[0, 0, 0] > 0)
        if operation in (ADD, SUBTRACT, MULTIPLY):
            return (any if operation == MULTIPLY else all)(map(self._vanishes, (a, b)))
        return node == ZERO


def _kinks(model: Model) -> Kinks | None:
    equations = model._symbolic
    return equations.cached("kinks", lambda: Kinks(equations)) if equations.kinked else None


def faces_of(system: System, model: Model) -> Iterator["FaceSystem"]:
    """The smallest first."""
    graph, count = Graph(), kinks.count if (kinks := _kinks(model)) else 0
    if count > _MOST_KINKS:
        raise Unsupported(f"the model has more than {_MOST_KINKS} kinks")
    for mode in product((1.0, -1.0), repeat=count):
        field = Field(system, model, graph, mode)
        for chosen in sorted(product((False, True), repeat=len(field.species)), key=sum):
            yield FaceSystem(field, [members for members, there in zip(field.species, chosen) if not there])


class FaceSystem:
    """`equations` are as many as the `unknowns`, to which the free parameters are added."""

    def __init__(self, field: Field, absent: list[tuple[int, ...]]) -> None:
        self.field, self.graph, self.absent, graph, system = field, field.graph, absent, field.graph, field.system
        self.present = [i for i in range(system.n) if not any(i in members for members in absent)]
        self.x = [x if i in self.present else ZERO for i, x in enumerate(field.states)]
        self.unknowns, self.equations, self.bounds = list[Unknown](), list[int](), list[Bound]()
        #: For each variable that is present and could be absent, the total of its species.
        totals: dict[int, int] = {}
        for members in (members for members in field.species if members not in absent):
            total = self.x[members[0]] if len(members) == 1 else self._blow_up(members)
            totals |= dict.fromkeys(members, total)
            self.bounds.append(Bound(total, "branch_point", members[0]))
        origin = system.arguments(np.zeros(system.n), system.ranges.mean(axis=1), lifted=False)
        singular = system.singular or not np.isfinite(system.equations.rate_function(origin)).all()
        followers = system.nesting.followers([i for members in absent for i in members]) if singular else ()
        for i in self.present:
            ends = field.box[i].tolist()
            # Beyond 0 a total that the equations divide by has poles, so only what may rest on 0 is sought there.
            tight = [end == 0 and (i in totals or (singular and i not in followers)) for end in ends]
            low, high = (sign * inf if at_zero else end for end, sign, at_zero in zip(ends, (-1, 1), tight))
            self.bounds += field.within(self.x[i], low, high, system.typical[i])
            self.bounds += [Bound(self.x[i], "edge", i)] * (any(tight) and i not in totals)
            if self.x[i] == field.states[i]:
                slack = 2 * SLACK * system.typical[i] * np.where(tight, 0, (-1, 1))
                self.unknowns.append(Unknown(self.x[i], ends[0] + slack[0], ends[1] + slack[1], system.typical[i]))
        self.at = at = field.steady(self.x)
        self.bounds += [bound._replace(node=at(bound.node)) for bound in field.bounds]
        for i in self.present:
            rate = at(field.rates[i])
            rate = graph.divided(rate, totals[i]) if i in totals and not field.factored[i] else rate
            rate = graph.times(rate, graph.divided(self.x[i], totals[i])) if i in totals and field.factored[i] else rate
            rate = at(field.right_side(i)) if i not in totals else rate
            for total in set(totals.values()):
                while rate != ZERO and (smaller := graph.quotient(rate, total)) is not None:
                    rate = smaller
            self.equations.append(rate)
        self.defined = UNDEFINED not in self.equations

    def _blow_up(self, members: tuple[int, ...]) -> int:
        graph, sizes = self.graph, self.field.system.typical[list(members)]
        total, shares = graph.unknown(), [graph.unknown() for _ in members]
        most = 2 * float((self.field.box[list(members), 1] / sizes).sum())
        self.unknowns += [Unknown(total, 0.0, most, 1.0), *(Unknown(share, -SLACK, 1 + SLACK, 0.1) for share in shares)]
        self.equations.append(graph.minus(graph.plus(*shares), ONE))
        for i, share, size in zip(members, shares, sizes.tolist()):
            self.x[i] = graph.times(total, graph.times(share, graph.between(size, size)))
        self.bounds += [bound for share in shares for bound in self.field.within(share, 0.0, inf, 0.5)]
        return total

    def fold_test(self) -> int:
        graph = self.graph
        matrix = [[graph.derivative(g, u.node) or None for u in self.unknowns] for g in self.equations]
        return (
            determinant(matrix, lambda a, b, minus: graph.minus(a, b) if minus else graph.plus(a, b), graph.times)
            or ZERO
        )

    def jacobians(self, among: Sequence[int]) -> list[list[list[int]]]:
        """At an equilibrium, by the present states and by those at each delay."""
        field, graph, n = self.field, self.graph, len(self.x)

        def entry(i: int, by: int) -> int:
            if i in self.present and field.factored[i] and any(i in members for members in field.species):
                # The term with g itself is zero there.
                return graph.times(self.x[i], self.at(graph.derivative(field.rates[i], by)))
            return self.at(graph.derivative(field.right_side(i), by))

        copies = [field.states, *(field.lagged[k * n : k * n + n] for k in range(len(field.delays)))]
        return [[[entry(i, states[j]) for j in among] for i in among] for states in copies]

    def characteristic(self, matrices: list[list[list[int]]], w: int) -> Pair:
        """The even and odd parts. `w` is the frequency if there is a delayed matrix, and otherwise its square."""
        graph, count = self.graph, len(matrices[0])
        square = graph.raised(w, 2) if len(matrices) > 1 else w

        def add(a: Pair, b: Pair, minus: bool) -> Pair:
            return (graph.minus if minus else graph.plus)(a[0], b[0]), (graph.minus if minus else graph.plus)(
                a[1], b[1]
            )

        def times(a: Pair, b: Pair) -> Pair:
            real = graph.minus(graph.times(a[0], b[0]), graph.times(square, graph.times(a[1], b[1])))
            return real, graph.plus(graph.times(a[0], b[1]), graph.times(a[1], b[0]))

        factors = [(ONE, ZERO), *(self._lag(w, delay) for delay in self.field.delays)]
        table: list[list[Pair | None]] = [[None] * count for _ in range(count)]
        for i, j in product(range(count), repeat=2):
            entry = ZERO, ONE * (i == j)
            for matrix, factor in zip(matrices, factors):
                entry = add(entry, times((matrix[i][j], ZERO), factor), True)
            table[i][j] = entry if any(entry) else None
        return determinant(table, add, times) or (ZERO, ZERO)

    def _lag(self, w: int, delay: int) -> Pair:
        """exp(-i u) = cos u - i w delay sinc u, for u = w delay. A parabola bounds sinc and its derivatives."""
        graph, u = self.graph, self.graph.times(w, delay)
        parabola = graph.plus(ONE, graph.times(graph.between(-0.167, 0.167), graph.raised(u, 2)))
        # An exact 0/0 would pass for 0.
        quotient = graph.over(graph.plus(graph.apply(SIN, u), graph.between(-TINY, TINY)), w)
        return graph.cos(u), graph.minus(ZERO, graph.apply(MEET, quotient, graph.times(delay, parabola))) if u else ZERO
