"""Invariant levels: values c at which a variable's rate vanishes whatever the others are, so that it cannot cross them.

Between two levels a variable is a share, as x is in x (1 - x) g. Its logit keeps the digits of both distances:

    u = log((x - a)/(b - x)),        u' = (a - b) f[a, b, x],

where f[a, b, x] = f/((x - a)(x - b)) is a divided difference, which is formed with no division by either factor.

Reference: Kahan and Fateman, Symbolic computation of divided differences, SIGSAM Bulletin 33 (1999), 7-28.
"""

from collections.abc import Collection, Iterator
from math import isfinite
from typing import NamedTuple

import numpy as np
import symengine as se

from ..model.expressions.arithmetic import evaluate
from ..model.expressions.compiled import Expr, differentiate
from ..model.expressions.equations import Equations
from ..model.expressions.switches import subexpressions
from ..model.model import Model

# Decimal constants leave a remainder of up to this share of a rate at its level.
_ROUNDING = 1e-13
# Within this share of a level, a function with no rule of its own is differenced by its slope half way.
_NEAR = 1e-5
# The equations see a logit stop here, so that the square of its exponential is still a double.
_LOWEST = -300


class Level(NamedTuple):
    value: float
    #: In the parameters.
    formula: Expr


ZERO = Level(0.0, se.Integer(0))


def levels_of(model: Model, i: int, varied: Collection[int] = ()) -> list[Level]:
    """Those of variable i that the `varied` parameters do not move, in order. A population has the level 0."""
    equations, found = model._symbolic, {0.0: ZERO} if model._symbolic.factored[i] else {}
    fixed = {s: v for j, (s, v) in enumerate(zip(equations.parameters, model._values.tolist())) if j not in varied}
    ends = tuple(end for end in model.variables[i].range if isfinite(end))
    for formula in (
        () if equations.sparse else equations.cached(("levels", i, ends), lambda: _levels(equations, i, ends))
    ):
        if formula.free_symbols <= fixed.keys() and isfinite(value := evaluate(formula, fixed)) and value:
            found.setdefault(value, Level(value, formula))
    return [found[value] for value in sorted(found)]


def _levels(equations: Equations, i: int, ends: Collection[float]) -> list[Expr]:
    x, rate, found = equations.states[i], equations.rates[i], []
    generic = dict(zip(equations.arguments, np.random.default_rng(0).uniform(0.3, 0.9, len(equations.arguments))))
    # A replicator equation, x (f - mean of f), does not show its factor 1 - x.
    guesses = [*_zeros_of_sums(rate, x, set(equations.parameters)), se.Integer(1), *map(se.Float, ends)]
    for formula in dict.fromkeys(guesses):
        if isfinite(value := evaluate(formula, generic)) and value:
            on, inside = (abs(evaluate(rate, generic | {x: share * value})) for share in (1.0, 0.57))
            # A generic point lies on only one side of a kink.
            if on < _ROUNDING * inside and (
                not rate.atoms(se.Piecewise) or se.expand(rate.xreplace({x: formula})).is_zero
            ):
                found.append(formula)
    return found


def _zeros_of_sums(rate: Expr, x: Expr, parameters: set[Expr]) -> Iterator[Expr]:
    """Of those in x and the parameters alone that have the form a + b x or a + b x^2."""
    for part in subexpressions([rate]):
        if part.is_Add and part.free_symbols - parameters == {x} and not part.atoms(se.Piecewise, se.floor):
            if x not in (slope := part.diff(x)).free_symbols:
                yield from [-part.xreplace({x: 0}) / slope] if slope != 0 else []
            elif x not in (slope / x).free_symbols:
                root = se.sqrt(-2 * part.xreplace({x: 0}) / (slope / x))
                yield from (root, -root)


def divided_difference(f: Expr, x: Expr, c: Expr) -> Expr:
    """(f(x) - f(c))/(x - c), in a form that keeps its digits as x tends to c."""
    if x not in f.free_symbols or f == x:
        return se.Integer(int(f == x))
    if f.is_Add:
        return se.Add(*(divided_difference(term, x, c) for term in f.args))
    if f.is_Mul:
        # A factor that vanishes at c spares the differences of the others.
        first, *others = sorted(f.args, key=lambda factor: factor.xreplace({x: c}) != 0)
        rest, there = se.Mul(*others), first.xreplace({x: c})
        return divided_difference(first, x, c) * rest + (there * divided_difference(rest, x, c) if there != 0 else 0)
    if f.is_Pow and f.args[1].is_Integer:
        base, power = f.args[0], abs(int(f.args[1]))
        there = base.xreplace({x: c})
        slope = divided_difference(base, x, c) * se.Add(*(base**k * there ** (power - 1 - k) for k in range(power)))
        return slope if f.args[1] > 0 else -slope / (base * there) ** power
    near = se.Lt((x - c) ** 2, (_NEAR * c) ** 2)
    return se.Piecewise(
        (differentiate(f, x).xreplace({x: (x + c) / 2}), near), ((f - f.xreplace({x: c})) / (x - c), True)
    )


def cofactor(equations: Equations, i: int, levels: Collection[Level]) -> Expr:
    """The right-hand side of variable i, divided by x - c for each of these levels."""
    x, plain = equations.states[i], not equations.factored[i] or ZERO in levels
    rate = equations.rates[i]
    for level in (level for level in levels if level != ZERO):
        rate = divided_difference(rate, x, level.formula)
    return rate if plain else x * rate


def logit_rate(equations: Equations, i: int, low: Level, high: Level) -> Expr:
    """In the variables as they were."""
    return (low.formula - high.formula) * cofactor(equations, i, (low, high))


def from_logit(u: Expr, low: Level, high: Level) -> Expr:
    held = se.Piecewise((_LOWEST, se.Lt(u, _LOWEST)), (u, True))
    return low.formula + (high.formula - low.formula) / (1 + se.exp(-held))
