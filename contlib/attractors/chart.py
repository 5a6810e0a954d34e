"""The coordinates in which solutions are followed to their ends.

A population, x' = x g, is held as log |x| by the integrator itself. A chart adds two more changes of variable:

    a member of a block or a total   u = log x                 u' = f/x
    a share, x' = x (1 - x/top) g    u = log(x/(top - x))      u' = g

Far from its attractor an epidemic burns out, and the infected fall by a hundred decades before they return. As plain
numbers they would be lost in the integrator's error. Likewise a share that rounding has put on its top never leaves.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import symengine as se

from ..model.expressions.compiled import Expr
from ..model.expressions.equations import Equations
from ..model.expressions.forms import substituted
from ..model.model import Model
from ..support.arrays import Array
from ..system.system import System

# A share's own equation sees it stop this far short of its top, where g is 0/0 and still has half its digits.
_SHORT = 1e-8
# A start on the edge of a logarithm's or a logit's domain is moved this share of its size inside.
_INSIDE = 1e-15


class _Positive(Equations):
    """The same equations, in which the variables `positive` count as populations."""

    def __init__(self, plain: Equations, positive: tuple[int, ...]) -> None:
        super().__init__(plain.rhs, len(plain.parameters), plain.delays, period=plain.period)
        self.plain, self.positive = plain, positive

    def __reduce__(self) -> tuple[Any, ...]:
        return _Positive, (self.plain, self.positive)

    @cached_property
    def factored(self) -> Array:
        return np.asarray(self.plain.factored | np.isin(np.arange(len(self.rhs)), self.positive))

    @cached_property
    def rates(self) -> list[Expr]:
        return [f / x if i in self.positive else f for i, (f, x) in enumerate(zip(self.plain.rates, self.states))]


class Chart:
    """For the solutions of `model` that start with the same variables at zero as `start`. `shares` become logits."""

    def __init__(self, system: System, model: Model, start: Array, shares: tuple[int, ...] = ()) -> None:
        self.shares, self.tops, self.least = list(shares), system.bounds[list(shares), 1], _INSIDE * system.typical
        plain = symbolic = model._symbolic
        # Where the equations divide by a total, those that follow it need their digits too.
        wanted = (system.can_be_empty if system.singular else system.vanishing) & ~plain.factored & (start >= 0)
        there = np.isin(system.leaders, system.leaders[start != 0]) | (~system.vanishing & (start != 0).any())
        self.positive = wanted & there & (not plain.events)
        if shares:
            symbolic = plain = plain.cached(("logits", shares, *self.tops), lambda: self._logits(plain))
            whole_line: dict[str, Any] = {"initial": 1.0, "range": (-np.inf, np.inf)}
            variables = tuple(replace(v, **whole_line) if i in shares else v for i, v in enumerate(model.variables))
            model = replace(model, variables=variables)
        if positive := tuple(np.flatnonzero(self.positive).tolist()):
            symbolic = plain.cached(("positive", positive), lambda: _Positive(plain, positive))
        self.model = model if symbolic is model._symbolic else replace(model, _symbolic=symbolic)

    def _logits(self, plain: Equations) -> Equations:
        symbols, n, tops = [*plain.states, *plain.lagged], len(plain.states), dict(zip(self.shares, self.tops.tolist()))
        held = {u: tops[k % n] * (1 + se.tanh(u / 2)) / 2 for k, u in enumerate(symbols) if k % n in tops}
        rhs = [substituted(f, held) for f in plain.rhs]
        for i, top in tops.items():
            x = plain.states[i]
            rhs[i] = substituted(plain.rates[i] / (1 - x / top), held | {x: (1 - _SHORT) * held[x]})
        return Equations(rhs, len(plain.parameters), plain.delays, period=plain.period)

    def enter(self, states: Array) -> Array:
        """From the user's variables (last axis) to those of `model`."""
        u = np.where(self.positive & (states == 0), self.least, states)
        if self.shares:
            x = np.clip(states[..., self.shares] / self.tops, 1e-300, 1 - _INSIDE)
            u[..., self.shares] = np.log(x) - np.log1p(-x)
        return u

    def logarithms(self, y: Array) -> Array:
        """The integrator's coordinates (last axis), with each logit turned into the logarithm of its share."""
        if self.shares:
            y = y.copy()
            y[..., self.shares] = np.log(self.tops) - np.logaddexp(0.0, -y[..., self.shares])
        return y

    def leave(self, values: Array) -> Array:
        """The inverse of `enter`."""
        x = self.logarithms(values)
        x[..., self.shares] = np.maximum(np.exp(x[..., self.shares]), 1e-300)
        return x
