"""Formulas as a graph in which each subexpression stands once. A node is its index.

Nothing is computed here, so nothing is rounded: only exact zeros and ones are simplified away.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache, reduce
from math import inf, nextafter, pi
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from .pruning import enclose
from .tape import (  # fmt: skip
    ADD,
    ATAN,
    BINARY,
    CONSTANT,
    EXP,
    LOG,
    MEET,
    MULTIPLY,
    POWER,
    RECIPROCAL,
    SIN,
    SUBTRACT,
    UNKNOWN,
    WHOLE_POWER,
)

#: UNDEFINED is 1/0. Zero times it is zero, as for the derivative of y/x along the line y = 0.
ZERO, ONE, UNDEFINED = 0, 1, 2


def enclosure(value: Fraction) -> tuple[float, float]:
    """The narrowest interval of doubles that holds it."""
    near = float(value)
    return near if near <= value else nextafter(near, -inf), near if near >= value else nextafter(near, inf)


class Tape(NamedTuple):
    """As tape.py takes it. The rows from `first` on depend on an unknown, and those before `cheap` are the cheaper."""

    code: Array
    values: Array
    roots: Array
    first: int
    cheap: int

    def over(self, boxes: Array) -> Array:
        """The roots (boxes, roots, 2) over each of the boxes (boxes, unknowns, 2)."""
        out = np.empty((len(boxes), len(self.roots), 2))
        enclose(self.code, self.values, self.roots, np.ascontiguousarray(boxes), out)
        return out


class Graph:
    def __init__(self) -> None:
        #: For each node: its operation and operands, and a bit for each unknown that it depends on.
        self.nodes: list[tuple[int, int, int]] = [(CONSTANT, k, 0) for k in range(3)]
        self.masks = [0, 0, 0]
        self.intervals = {ZERO: (0.0, 0.0), ONE: (1.0, 1.0), UNDEFINED: (-inf, inf)}
        self._known: dict[object, int] = {(0.0, 0.0): ZERO, (1.0, 1.0): ONE}
        self._derivatives: dict[tuple[int, int], int] = {}
        self._unknowns = 0

    def _new(self, node: tuple[int, int, int], mask: int) -> int:
        self.nodes.append(node)
        self.masks.append(mask)
        return len(self.nodes) - 1

    def unknown(self) -> int:
        self._unknowns += 1
        return self._new((UNKNOWN, 0, 0), 1 << self._unknowns)

    def between(self, low: float, high: float) -> int:
        """A constant. Two that are known only to lie in one interval need not be equal."""
        if low != high or (low, high) not in self._known:
            self._known[low, high] = node = self._new((CONSTANT, 0, 0), 0)
            self.intervals[node] = low, high
        return self._known[low, high]

    def number(self, value: Fraction | int) -> int:
        return self.between(*enclosure(Fraction(value)))

    def apply(self, operation: int, a: int, b: int = 0) -> int:
        if a <= UNDEFINED or (b <= UNDEFINED and operation <= BINARY) or a == b:
            if (simple := _simplified(operation, a, b)) is not None:
                return simple
        key = (operation, b, a) if b < a and operation in (ADD, MULTIPLY) else (operation, a, b)
        if (node := self._known.get(key)) is None:
            node = self._known[key] = self._new(key, self.masks[a] | self.masks[b * (operation <= BINARY)])
        return node

    def plus(self, *terms: int) -> int:
        """The constants are gathered first, so that their sum is computed once."""
        return reduce(lambda a, b: self.apply(ADD, a, b), sorted(terms, key=self.masks.__getitem__), ZERO)

    def times(self, *factors: int) -> int:
        return reduce(lambda a, b: self.apply(MULTIPLY, a, b), sorted(factors, key=self.masks.__getitem__), ONE)

    def minus(self, a: int, b: int) -> int:
        return self.apply(SUBTRACT, a, b)

    def over(self, a: int, b: int) -> int:
        return self.apply(MULTIPLY, a, self.apply(RECIPROCAL, b))

    def raised(self, a: int, n: int) -> int:
        if n < 0:
            return self.raised(self.apply(RECIPROCAL, a), -n)
        return self.apply(WHOLE_POWER, a, n) if n > 1 else a if n else ONE

    def cos(self, a: int) -> int:
        return self.apply(SIN, self.plus(a, self.between(pi / 2, nextafter(pi / 2, inf)))) if a != ZERO else ONE

    def derivative(self, node: int, by: int) -> int:
        if not self.masks[node] & self.masks[by]:
            return ZERO
        if (found := self._derivatives.get((node, by))) is None:
            found = self._derivatives[node, by] = ONE if node == by else self._chain(node, by)
        return found

    def _chain(self, node: int, by: int) -> int:
        (operation, a, b), times = self.nodes[node], self.times
        first, second = self.derivative(a, by), self.derivative(b, by) if operation <= BINARY else ZERO
        if operation in (ADD, SUBTRACT, MEET):
            return self.apply(operation, first, second)
        if operation == MULTIPLY:
            return self.plus(times(first, b), times(a, second))
        if operation == POWER:
            lower = self.apply(POWER, a, self.minus(b, ONE))
            return self.plus(times(b, lower, first), times(node, self.apply(LOG, a), second) if second else ZERO)
        slopes: dict[int, Callable[[], int]] = {
            RECIPROCAL: lambda: self.minus(ZERO, self.raised(node, 2)),
            WHOLE_POWER: lambda: times(self.number(b), self.raised(a, b - 1)),
            EXP: lambda: node,
            LOG: lambda: self.raised(a, -1),
            SIN: lambda: self.cos(a),
            ATAN: lambda: self.raised(self.plus(ONE, self.raised(a, 2)), -1),
        }
        if operation in slopes:
            return times(slopes[operation](), first)
        bell = self.apply(EXP, self.minus(ZERO, self.raised(a, 2)))
        return times(self.between(1.128379167095512, 1.128379167095513), bell, first)

    def substitution(self, replacements: Mapping[int, int]) -> Callable[[int], int]:
        """A function that gives any node with these unknowns replaced."""
        done, touched = dict(replacements), reduce(int.__or__, (self.masks[node] for node in replacements), 0)

        def replaced(node: int) -> int:
            if not self.masks[node] & touched:
                return node
            if node not in done:
                operation, a, b = self.nodes[node]
                done[node] = self.apply(operation, replaced(a), replaced(b) if operation <= BINARY else b)
            return done[node]

        return replaced

    def quotient(self, node: int, x: int) -> int | None:
        """node/x without a division, if x is a factor of each of its terms."""
        operation, a, b = self.nodes[node]
        if node in (x, ZERO) or not self.masks[node] & self.masks[x]:
            return ONE if node == x else None if node else ZERO
        if operation in (ADD, SUBTRACT, MEET):
            if (first := self.quotient(a, x)) is None:
                return None
            if (second := self.quotient(b, x)) is None:
                return first if operation == MEET else None
            return self.apply(operation, first, second)
        for one, other in ((a, b), (b, a)) if operation == MULTIPLY else ():
            if (first := self.quotient(one, x)) is not None:
                return self.times(first, other)
        if operation == WHOLE_POWER and (first := self.quotient(a, x)) is not None:
            return self.times(first, self.raised(a, b - 1))
        return None

    def divided(self, node: int, x: int) -> int:
        """node/x, term by term, with a division only where x is no factor."""
        if (found := self.quotient(node, x)) is not None:
            return found
        operation, a, b = self.nodes[node]
        if operation in (ADD, SUBTRACT):
            return self.apply(operation, self.divided(a, x), self.divided(b, x))
        if operation == MULTIPLY and (self.masks[a] & self.masks[b] & self.masks[x]) == 0:
            return (
                self.times(self.divided(a, x), b)
                if self.masks[a] & self.masks[x]
                else self.times(a, self.divided(b, x))
            )
        return self.apply(POWER, x, self.minus(b, ONE)) if (operation, a) == (POWER, x) else self.over(node, x)

    def tape(self, unknowns: Sequence[int], roots: Sequence[int], cheap: Iterable[int] = ()) -> Tape:
        """Of these roots, which depend on no other unknowns. What the `cheap` ones need comes first."""
        nodes, masks, seen = self.nodes, self.masks, set(unknowns)

        def needed(wanted: Iterable[int]) -> list[int]:
            found, stack = [], list(wanted)
            while stack:
                if (node := stack.pop()) not in seen:
                    seen.add(node)
                    found.append(node)
                    operation, a, b = nodes[node]
                    stack += () if operation <= CONSTANT else (a, b) if operation <= BINARY else (a,)
            return sorted(found)

        early, late = needed(cheap), needed(roots)
        fixed = sorted(node for node in early + late if not masks[node])
        early, late = ([node for node in part if masks[node]] for part in (early, late))
        order = [*unknowns, *fixed, *early, *late]
        rows = {node: k for k, node in enumerate(order)}

        @cache
        def bits(mask: int) -> int:
            return sum(1 << m for m, unknown in enumerate(unknowns) if mask & masks[unknown])

        code, values = [], np.zeros((len(order), 2))
        for node in order:
            operation, a, b = nodes[node]
            operands = (0, 0) if operation <= CONSTANT else (rows[a], rows[b] if operation <= BINARY else b)
            code.append((operation, *operands, bits(masks[node])))
            if operation == CONSTANT:
                values[rows[node]] = self.intervals[node]
        first = len(unknowns) + len(fixed)
        places = np.array([rows[root] for root in roots], dtype=np.int64)
        return Tape(np.array(code, dtype=np.int64), values, places, first, first + len(early) if early else len(order))


def _simplified(operation: int, a: int, b: int) -> int | None:
    if operation > BINARY:
        special = {RECIPROCAL: (UNDEFINED, ONE), WHOLE_POWER: (ZERO, ONE), EXP: (ONE, None), LOG: (UNDEFINED, ZERO)}
        return (*special.get(operation, (ZERO, None)), UNDEFINED)[a] if a <= UNDEFINED else None
    if operation == MEET:
        return b if a == UNDEFINED or b == ONE else a
    if operation == MULTIPLY and ZERO in (a, b):
        return ZERO
    if UNDEFINED in (a, b):
        return UNDEFINED
    if operation == MULTIPLY:
        return b if a == ONE else a if b == ONE else None
    if operation == POWER:
        return ONE if a == ONE or b == ZERO else a if b == ONE else None
    if b == ZERO or (a == ZERO and operation == ADD):
        return a or b
    return ZERO if a == b and operation == SUBTRACT else None
