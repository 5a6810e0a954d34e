"""The coordinates in which solutions are followed to their ends.

A population, x' = x g, is held as log |x| by the integrator itself. A chart adds three more changes of variable:

    a member of a block or a total   log x                         integrate/variables.py
    a share, x' = x (1 - x/top) g    log(x/(top - x))              system/levels.py
    an angle                         its cosine and its sine       system/angles.py

Far from its attractor an epidemic burns out, and the infected fall by a hundred decades before they return. As plain
numbers they would be lost in the integrator's error. Likewise a share that rounding has put on its top never leaves.
And a rotation repeats only on a circle.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..integrate.dense_output import to_states
from ..integrate.variables import Bounded, on_circles, with_populations, with_rooted_populations
from ..model.model import Model
from ..support.arrays import Array
from ..system.levels import ZERO
from ..system.system import System

# A start on the edge of a logarithm's domain is moved this share of its size inside.
_INSIDE = 1e-15


class Chart:
    """For the solutions of `model` that start with the same variables at zero as `start`. `shares` become logits.

    With `circles` the sines of the angles follow the n variables.
    """

    def __init__(
        self, system: System, model: Model, start: Array, shares: tuple[int, ...] = (), circles: bool = False
    ) -> None:
        self.shares, self.tops = list(shares), np.array([system.shares[i].value for i in shares])
        self.least, plain = _INSIDE * system.typical, model._symbolic
        self.angles = system.angles if circles else system.angles.only([])
        # Where the equations divide by a total, those that follow it need their digits too.
        wanted = (system.can_be_empty if system.singular else system.vanishing) & ~plain.factored & (start >= 0)
        there = np.isin(system.leaders, system.leaders[start != 0]) | (~system.vanishing & (start != 0).any())
        self.positive = wanted & there & (not plain.events)
        self.logits = Bounded(model, {i: (ZERO, system.shares[i]) for i in shares})
        model, sines = self.logits.model, (0, len(self.angles))
        if self.angles:
            model = on_circles(replace(model, _derived=()), self.angles, system.pace)
        self.model = with_rooted_populations(
            with_populations(model, np.pad(self.positive, sines)), np.pad(start, sines)
        )

    def enter(self, states: Array) -> Array:
        """From the user's variables (last axis) to those of `model`."""
        values = self.logits.enter(np.where(self.positive & (states == 0), self.least, states))
        return self.angles.onto_circles(values) if self.angles else values

    def logarithms(self, y: Array, near: Array | None = None) -> Array:
        """The integrator's coordinates (last axis), with each logit turned into the logarithm of its share, and each
        angle within half a turn of that `near`, or of its range."""
        if self.shares:
            y = y.copy()
            y[..., self.shares] = np.log(self.tops) - np.logaddexp(0.0, -y[..., self.shares])
        return self.angles.off_circles(y, near) if self.angles else y

    def leave(self, values: Array, near: Array | None = None) -> Array:
        """The inverse of `enter`."""
        x = self.logarithms(values, near)
        x[..., self.shares] = np.maximum(np.exp(x[..., self.shares]), 1e-300)
        return x


def extent(system: System, y: Array, signs: Array, closed: bool) -> tuple[Array, Array, Array]:
    """For rows of logarithms along a motion: the least and the greatest value of each variable, and the rows with
    each angle that only swings in one piece. An angle that goes round spans one turn."""
    angles = system.angles
    if not angles:
        low, high = y.min(axis=0), y.max(axis=0)
    else:
        rotating = angles.rotating(y, closed)
        y, turning = angles.only(np.setdiff1d(np.arange(len(angles)), rotating)).centred(y), angles.only(rotating)
        values = turning.onto_circles(y)
        low, high = turning.extremes(values.min(axis=0), values.max(axis=0))
    low, high = np.sort(to_states(np.array([low, high]), signs), axis=0)
    return low, high, y
