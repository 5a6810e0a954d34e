"""The coordinates in which solutions are followed to their ends.

A population, x' = x g, is held as log |x| by the integrator itself. A chart adds two more changes of variable:

    a member of a block or a total   u = log x                 u' = f/x
    a share, x' = x (1 - x/top) g    u = log(x/(top - x))      u' = g

Far from its attractor an epidemic burns out, and the infected fall by a hundred decades before they return. As plain
numbers they would be lost in the integrator's error. Likewise a share that rounding has put on its top never leaves.
"""

from __future__ import annotations

import numpy as np

from ..integrate.variables import Bounded, with_populations, with_rooted_populations
from ..model.model import Model
from ..support.arrays import Array
from ..system.levels import ZERO
from ..system.system import System

# A start on the edge of a logarithm's domain is moved this share of its size inside.
_INSIDE = 1e-15


class Chart:
    """For the solutions of `model` that start with the same variables at zero as `start`. `shares` become logits."""

    def __init__(self, system: System, model: Model, start: Array, shares: tuple[int, ...] = ()) -> None:
        self.shares, self.tops = list(shares), np.array([system.shares[i].value for i in shares])
        self.least, plain = _INSIDE * system.typical, model._symbolic
        # Where the equations divide by a total, those that follow it need their digits too.
        wanted = (system.can_be_empty if system.singular else system.vanishing) & ~plain.factored & (start >= 0)
        there = np.isin(system.leaders, system.leaders[start != 0]) | (~system.vanishing & (start != 0).any())
        self.positive = wanted & there & (not plain.events)
        self.logits = Bounded(model, {i: (ZERO, system.shares[i]) for i in shares})
        self.model = with_rooted_populations(with_populations(self.logits.model, self.positive), start)

    def enter(self, states: Array) -> Array:
        """From the user's variables (last axis) to those of `model`."""
        return self.logits.enter(np.where(self.positive & (states == 0), self.least, states))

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
