"""Holding the variables of an invariant block, such as exposed and infectious hosts, as logarithms.

From a start far from its attractor an epidemic burns out, and the block falls by a hundred decades before it returns.
As plain numbers its variables would be lost in the integrator's error, and might turn negative. If f_i >= 0 wherever
x_i = 0, each of them stays positive, so (log x_i)' = f_i/x_i can be integrated as for any population.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..model.expressions.compiled import Expr
from ..model.expressions.equations import Equations
from ..model.model import Model
from ..support.arrays import Array
from ..system.blocks import invariant_blocks
from ..system.totals import nesting_of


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


def with_logarithms(model: Model, positive: tuple[int, ...]) -> Model:
    """The model with these variables held so."""
    if not positive:
        return model
    equations = model._symbolic
    return replace(model, _symbolic=equations.cached(("positive", positive), lambda: _Positive(equations, positive)))


def with_totals(model: Model, start: Array) -> Model:
    """The model with its totals held so. As a plain number, one that dies out leaves I/N to the integrator's error."""
    equations, nonnegative = model._symbolic, [i for i, v in enumerate(model.variables) if v.range[0] == 0]
    if equations.events or equations.history or equations.sparse:
        return model
    blocks = invariant_blocks(equations, nonnegative)
    totals = nesting_of(equations, nonnegative, blocks).totals
    positive = {*totals, *(i for parts in totals.values() for i in parts if not equations.factored[i])}
    return with_logarithms(model, tuple(sorted(positive))) if (start[list(positive)] > 0).all() else model
