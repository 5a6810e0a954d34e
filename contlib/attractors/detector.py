"""Watching a solution for rest or repetition. Lengths count steps and oscillations, so no unit of time enters."""

from __future__ import annotations

import numpy as np

from ..integrate.dense_output import DenseOutput
from ..integrate.integrator import Integrator
from ..support.arrays import Array
from .rest import Rest, find_rest
from .returns import Returns, find_period, find_returns

# How many of the fastest steps a double can count, with a few digits to spare.
_RESOLVED = 1e13


class RecurrenceDetector:
    """Follows an integrator through ever longer windows, and looks in each for rest or repetition."""

    window: DenseOutput

    def __init__(self, integrator: Integrator, accuracy: float, steps: int = 256, megabytes: float = 64) -> None:
        self.integrator, self.accuracy, self.steps = integrator, accuracy, steps
        self.work, self.longest = 0, max(int(megabytes * 2**14 / integrator.n), 4096)
        # A population that starts far below the model's own initial value counts as rare already.
        usual = np.log(np.abs(integrator.model._initial) + 1e-300)
        self.peaks = np.where(integrator.logged, np.maximum(integrator.y, usual), integrator.y)
        self.rest: Rest | None = None
        self.returns: Returns | None = None
        self.period: float | None = None

    @property
    def finished(self) -> bool:
        return bool(self.integrator.failure or self.rest or self.period or self.integrator.t >= self.horizon)

    @property
    def oscillations(self) -> int:
        """How many the last window held."""
        return len(self.returns) if self.returns else 0

    @property
    def dying(self) -> Array:
        if self.rest:
            return self.rest.dying
        if not self.returns:
            return np.zeros(self.integrator.n, dtype=bool)
        # With no period to measure a trend over, ask for many oscillations and a fall of 12 decades.
        gone = (self.returns.y[-len(self.returns) // 3 :, 0].max(axis=0) < self.peaks - 28) & (len(self.returns) >= 20)
        return np.asarray(self.returns.fading & (gone | bool(self.period)))

    @property
    def state(self) -> Array:
        """The last state, with the dying set to 0."""
        state = self.integrator.states(self.rest.y if self.rest else self.integrator.y)
        # A survivor that is too rare for a double must not be taken for absent.
        state = np.where(self.integrator.logged & (state == 0), self.integrator.signs * 1e-300, state)
        return np.where(self.dying, 0.0, state)

    @property
    def horizon(self) -> float:
        """The latest end of the next window. On a straight line, such as decay in log |x|, steps grow for ever."""
        if self.integrator.implicit:
            # Later than this a double cannot resolve the fast time scale.
            return _RESOLVED * self.integrator.implicit.explicit_step
        return min(self.integrator.t + 1e4 * max(self.integrator.t, self.integrator.h, self.integrator.memory), 1e200)

    @property
    def allowance(self) -> int:
        """The steps of the next window. Work is counted in explicit steps, and a stiff one costs many."""
        return max(self.steps // self.integrator.implicit.cost, 256) if self.integrator.implicit else self.steps

    def advance(self) -> DenseOutput:
        self.count(window := self.integrator.run(self.allowance, self.horizon))
        return window

    def count(self, window: DenseOutput) -> None:
        """Note the window that the integrator has just run. The next is twice as long, as far as its memory allows."""
        self.window, self.returns = window, None
        self.work += self.steps
        self.steps = min(2 * self.steps, self.longest)

    def examine(self, window: DenseOutput) -> None:
        if self.integrator.failure:
            return
        self.rest = find_rest(self.integrator, window)
        if not self.rest:
            self.returns = find_returns(self.integrator, window, self.peaks)
            if self.returns and (p := find_period(self.returns, self.accuracy)):
                self.period = float(self.returns.t[-1] - self.returns.t[-1 - p])
