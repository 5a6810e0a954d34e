"""Which plain variables can be held to the relative tolerance however small they become.

Write x_i' = P + x_i L, with P the rate at x_i = 0. If P is a sum of terms that are never negative, x_i stays at or
above 0 and nothing cancels in P, so its digits are meaningful at any size. This holds for a set of variables at once:
start from all that are not negative at first, and drop those whose P fails, until none does.

Haddad, Chellaboina and Hui, Nonnegative and Compartmental Dynamical Systems (2010), section 2.2.
"""

from collections.abc import Collection
from functools import cache
from math import isnan, nan, prod

import numpy as np
import symengine as se

from ..model.expressions.arithmetic import evaluate
from ..model.expressions.compiled import Expr
from ..model.expressions.equations import TIME, Equations
from ..model.model import Model
from ..support.arrays import Array
from ..system.blocks import Feeding


def nonnegative_variables(equations: Equations, start: Array, values: Array) -> tuple[int, ...]:
    """Their indices, leaving out the populations, which are held as logarithms."""
    if equations.factored.all():
        return ()
    kept, signs = set(np.flatnonzero(start >= 0).tolist()), _Signs(dict(zip(equations.parameters, values)))
    # An event may set any value. But a rate that only events move, up by a dose and down again, is taken to stay >= 0.
    for i, value in (assignment for event in equations.events for assignment in event.assignments):
        dosed = equations.rhs[i].is_zero and equations.states[i] in value.free_symbols and value.is_Add
        if not (dosed or signs.of(value, None) >= 0):
            kept.discard(i)
    while True:
        signs.assume({x for j, x in enumerate([*equations.states, *equations.lagged]) if j % len(start) in kept})
        plain = sorted(i for i in kept if not equations.factored[i])
        failing = {i for i in plain if not signs.of(equations.rhs[i], equations.states[i]) >= 0}
        if not failing:
            return tuple(plain)
        kept -= failing


def sign_of(expression: Expr, model: Model, nonnegative: Collection[int]) -> float:
    """1 if it is never negative while these variables are not, -1 if never positive, 0, or nan if it may be either."""
    equations = model._symbolic
    signs, symbols = _Signs(dict(zip(equations.parameters, model._values))), [*equations.states, *equations.lagged]
    signs.assume({x for j, x in enumerate(symbols) if j % len(equations.states) in nonnegative})
    return signs.of(expression, None)


def sinking_variables(model: Model, start: Array, nonnegative: Collection[int]) -> list[int]:
    """The plain variables that start above 0 and have no source but populations and each other.

    They fall as far as populations do, as susceptibles that are born to the infected do in a trough.
    """
    equations = model._symbolic
    ranged = (i for i, v in enumerate(model.variables) if v.range[0] == 0 and not equations.factored[i])
    if equations.sparse or equations.events or not (candidates := frozenset({*nonnegative, *ranged})):
        return []

    def unfed() -> set[int]:
        feeding, kept = Feeding(equations), set(candidates)
        while fed := {i for i in kept if feeding(i, [j in kept or equations.factored[j] for j in equations.inputs[i]])}:
            kept -= fed
        return kept

    return [i for i in equations.cached(("sinking", candidates), unfed) if start[i] > 0]


class _Signs:
    """The signs of expressions at these values of the parameters. Reactions are shared, so each part is read once."""

    def __init__(self, numbers: dict[Expr, float]) -> None:
        self.numbers = numbers
        self.parts = cache(lambda part: (part.args, part.free_symbols))
        self.assume(set())

    def assume(self, nonnegative: set[Expr]) -> None:
        self.nonnegative = nonnegative | {TIME}
        self.known: dict[tuple[Expr, Expr | None], float] = {}

    def of(self, part: Expr, zero: Expr | None) -> float:
        """With the symbol `zero` at 0: 1 if never negative, -1 if never positive, 0, or nan if terms may cancel."""
        key = part, zero if zero in self.parts(part)[1] else None
        if key not in self.known:
            self.known[key] = self._read(*key)
        return self.known[key]

    def _read(self, part: Expr, zero: Expr | None) -> float:
        args, symbols = self.parts(part)
        if symbols <= self.numbers.keys():
            return float(np.sign(self.numbers[part] if part.is_Symbol else evaluate(part, self.numbers)))
        if part.is_Symbol:
            return 0.0 if zero is not None else 1.0 if part in self.nonnegative else nan
        if part.is_Mul:
            factors = [self.of(factor, zero) for factor in args]
            return 0.0 if 0 in factors else prod(factors)
        if part.is_Add or isinstance(part, se.Piecewise):
            terms = [sign for term in (args if part.is_Add else args[::2]) if (sign := self.of(term, zero))]
            return nan if any(map(isnan, terms)) or len(set(terms)) > 1 else max(terms, default=0.0)
        if part.is_Pow:
            base, exponent = (self.of(arg, zero) for arg in args)
            return 1.0 if base > 0 else 0.0 if base == 0 and exponent > 0 else nan
        return nan
