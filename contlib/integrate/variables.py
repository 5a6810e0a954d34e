"""Changes of variable that keep a solution within the bounds that its equations keep, with all its digits beside them.

    above or below one invariant level a     w = x - a, a population, which the integrator holds as log |w|
    between two, a and b                     u = log((x - a)/(b - x))
    under a root, or in a block              x itself, but counted as a population
    an angle                                 its cosine and its sine

See levels.py, roots.py and angles.py in system/. Each change gives another model for the integrator to run.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from math import inf, isnan
from typing import Any

import numpy as np
import symengine as se

from ..model.expressions.compiled import Expr
from ..model.expressions.equations import Equations, lagged_symbol, state_symbol
from ..model.model import Model
from ..support.arrays import Array
from ..system.angles import Angles
from ..system.blocks import per_capita
from ..system.levels import ZERO, Level, cofactor, from_logit, levels_of, logit_rate
from ..system.roots import rooted_sets
from .positivity import nonnegative_variables, sign_of

#: The levels on each side of a variable. One may be at infinity.
Interval = tuple[Level, Level]
_BELOW, _ABOVE = Level(-inf, -se.oo), Level(inf, se.oo)
# A state on a level is moved this share of its interval inside, or the second if the level is 0.
_INSIDE, _LEAST = 1e-16, 1e-300


class _Positive(Equations):
    """The same equations, in which the variables `positive` count as populations."""

    def __init__(self, plain: Equations, positive: tuple[int, ...]) -> None:
        super().__init__(*plain.__reduce__()[1])
        self.plain, self.positive = plain, positive

    def __reduce__(self) -> tuple[Any, ...]:
        return _Positive, (self.plain, self.positive)

    @cached_property
    def factored(self) -> Array:
        return np.asarray(self.plain.factored | np.isin(np.arange(len(self.rhs)), self.positive))

    @cached_property
    def rates(self) -> list[Expr]:
        rates = zip(self.plain.rates, self.states)
        return [per_capita(f, x, {x}) if i in self.positive else f for i, (f, x) in enumerate(rates)]


def with_populations(model: Model, chosen: Array) -> Model:
    """The variables that are `chosen` count as populations."""
    plain = model._symbolic
    if not (positive := tuple(np.flatnonzero(chosen & ~plain.factored).tolist())):
        return model
    return replace(model, _symbolic=plain.cached(("positive", positive), lambda: _Positive(plain, positive)))


def with_rooted_populations(model: Model, start: Array) -> Model:
    """In its logarithm a variable cannot overshoot 0, and its arrival there can be located."""
    rooted = [i for members in rooted_sets(model._symbolic, model._values) for i in members]
    return with_populations(model, np.isin(np.arange(len(start)), rooted) & (start > 0))


def on_circles(model: Model, angles: Angles, pull: float) -> Model:
    """With each lead as a cosine, and the sines as further variables."""
    plain, n, m = model._symbolic, len(model.variables), len(angles)

    def changed() -> Equations:
        copies, change = range(len(plain.delays)), dict[Expr, Expr]()
        now = [state_symbol(i) for i in range(n + m)]
        for symbols in (now, *([lagged_symbol(k, i) for i in range(n + m)] for k in copies)):
            change |= angles.substitution(symbols[:n], symbols[n:])
        rhs = angles.rates([f.xreplace(change) for f in plain.rhs], now[:n], now[n:], pull)
        return Equations(rhs, len(plain.parameters), plain.delays, period=plain.period)

    whole_line: dict[str, Any] = {"initial": 1.0, "range": (-inf, inf)}
    variables = [replace(v, **whole_line) if i in angles.leads else v for i, v in enumerate(model.variables)]
    variables += [replace(variables[i], name=f"sin({variables[i].name})") for i in angles.leads.tolist()]
    return replace(model, variables=tuple(variables), _symbolic=plain.cached(("circles", angles.key, pull), changed))


class Bounded:
    """`model` is the `plain` one, with each variable of `intervals` as a logit or as its distance from its level."""

    def __init__(self, plain: Model, intervals: Mapping[int, Interval]) -> None:
        self.model, self.intervals = plain, intervals
        #: Rows of the least and the greatest value that each variable can take.
        self.limits = np.tile([[-inf], [inf]], len(plain.variables))
        if intervals:
            key = "bounded", *((i, low.formula, high.formula) for i, (low, high) in intervals.items())
            symbolic, change = plain._symbolic.cached(key, lambda: self._changed(plain._symbolic))
            starts, variables = self.enter(plain._initial).tolist(), list(plain.variables)
            for i, (low, high) in intervals.items():
                initial = 1.0 if high.value - low.value < inf else starts[i]
                variables[i] = replace(variables[i], initial=initial, range=(-inf, inf))
            derived = tuple((variable, formula.xreplace(change)) for variable, formula in plain._derived)
            self.model = replace(plain, variables=tuple(variables), _symbolic=symbolic, _derived=derived)

    def _changed(self, plain: Equations) -> tuple[Equations, dict[Expr, Expr]]:
        n, change, rates = len(plain.states), dict[Expr, Expr](), {}
        for i, (low, high) in self.intervals.items():
            symbols = plain.states[i], *plain.lagged[i::n]
            if high.value - low.value < inf:
                change |= {u: from_logit(u, low, high) for u in symbols}
                rates[i] = logit_rate(plain, i, low, high), se.Integer(1)
            else:
                level = low if low.value > -inf else high
                change |= {w: w + level.formula for w in symbols}
                rates[i] = cofactor(plain, i, (level,)), symbols[0]
        rhs, *rest = plain.replaced(change).__reduce__()[1]
        rhs = [rates[i][0].xreplace(change) * rates[i][1] if i in rates else f for i, f in enumerate(rhs)]
        return Equations(rhs, *rest), change

    def enter(self, states: Array) -> Array:
        """From the user's variables (last axis) to those of `model`."""
        values = np.array(states, dtype=float)
        for i, ((low, _), (high, _)) in self.intervals.items():
            x = states[..., i]
            if high - low < inf:
                below, above = (_INSIDE * (high - low) if level else _LEAST for level in (low, high))
                values[..., i] = np.log(np.maximum(x - low, below)) - np.log(np.maximum(high - x, above))
            else:
                values[..., i] = x - (low if low > -inf else high)
        return values

    def leave(self, values: Array) -> Array:
        """The inverse of `enter`."""
        states = np.array(values, dtype=float)
        for i, ((low, _), (high, _)) in self.intervals.items():
            u = values[..., i]
            if high - low < inf:
                gap = (high - low) * np.exp(-np.logaddexp(0.0, np.abs(u)))
                states[..., i] = np.where(u < 0, low + gap, high - gap)
            else:
                states[..., i] = u + (low if low > -inf else high)
        return np.clip(states, *self.limits)


def bounded(model: Model, start: Array, past: Array) -> Bounded:
    """For the solution from `start`, whose history has the rows `past`.

    A variable that can only move one way never returns from beside a level. It needs no digits there, and is kept.
    """
    equations, intervals = model._symbolic, {}
    limits = np.tile([[-inf], [inf]], len(start))
    eventful = {x for event in equations.events for e in event.expressions for x in e.free_symbols}
    eventful |= {equations.states[i] for event in equations.events for i, _ in event.assignments}
    nonnegative = nonnegative_variables(equations, past.min(axis=0), model._values)
    limits[0, [i for i in nonnegative if not equations.events]] = 0.0
    positive = [*nonnegative, *np.flatnonzero(equations.factored & (past.min(axis=0) >= 0)).tolist()]
    for i in (i for i, x in enumerate(equations.states) if x not in eventful and not equations.sparse):
        levels = [_BELOW, *levels_of(model, i), _ABOVE]
        low = max((level for level in levels if level.value <= start[i]), key=lambda level: level.value)
        high = min((level for level in levels if level.value >= start[i]), key=lambda level: level.value)
        limits[:, i] = max(low.value, limits[0, i]), high.value
        ends = [level for level in (low, high) if abs(level.value) < inf]
        inside = low.value < past[:, i].min() and past[:, i].max() < high.value
        if inside and set(ends) - {ZERO} and isnan(sign_of(cofactor(equations, i, ends), model, positive)):
            intervals[i] = low, high
    change = Bounded(model, intervals)
    change.limits = limits
    return change
