"""All the attractors that runs have reached at one value of the parameters. Every run is accounted for."""

from __future__ import annotations

from dataclasses import replace
from math import inf

import numpy as np

from .fate import ATTRACTORS, Fate, Start, Trace
from .flow import Flow
from .motion import STUDY, Budget
from .starts import beside
from .traps import Trap, same

#: More attractors than this cannot be told apart in a figure, and each one slows every run.
MOST_ATTRACTORS = 60
#: How far a start is from the solution that it is beside, relative to its size.
NUDGE = 1e-2


class Census:
    """`found` holds each attractor once, with its trap. `runs` holds what each run ended on, an attractor or not."""

    def __init__(self, flow: Flow, budget: Budget, seed: int = 0) -> None:
        self.flow, self.budget, self.random = flow, budget, np.random.default_rng(seed)
        self.found: dict[Fate, Trap] = {}
        self.runs: list[Fate] = []
        #: Solutions that do not attract, and which no trap may hold.
        self.landmarks: list[Trace] = []
        self.work = 0.0

    def near(self, fate: Fate, size: float = NUDGE**2) -> Start:
        """A start beside this one's, in which whatever is absent is rare."""
        state = beside(self.flow.system, fate.state, size, self.random)
        state[list(fate.absent)] = 0.0
        return Start(state, fate.start.past)

    def run(self, start: Start, budget: Budget | None = None) -> Fate:
        self.runs.append(fate := self.take(self.flow.settle(start, budget or self.budget, [*self.found.values()])))
        return fate

    def take(self, fate: Fate, offered: list[Fate] | None = None) -> Fate:
        """The attractor that a run ended on, which may be new; or else the run. It was `offered` to these traps."""
        self.work += fate.work
        if fate.kind == "captured":
            return (offered or [*self.found])[fate.capture[0]]
        if fate.kind not in ATTRACTORS:
            return fate
        if known := self.known(fate):
            return known
        if len(self.found) >= MOST_ATTRACTORS:
            return replace(fate, kind="undecided", failure=f"only {MOST_ATTRACTORS} attractors are told apart")
        if fate.kind != "equilibrium":
            return self.add(fate)
        # The eigenvalues decide, unless one is too small to have acted.
        fate.lasted = inf if (fate.exponent or 0.0) < 0 and not fate.marginal else 0.0
        if (fate.exponent or 0.0) > 0 and not fate.marginal:
            return replace(fate, kind="undecided", failure="it rests on an unstable equilibrium")
        return self.confirm(self.add(fate))

    def known(self, fate: Fate) -> Fate | None:
        return next((other for other, trap in self.found.items() if same(other, fate, trap)), None)

    def add(self, fate: Fate) -> Fate:
        assert fate.trace
        trap = Trap(self.flow.system, fate, bool(self.flow.period))
        for other, own in self.found.items() if fate.kind != "unbounded" else ():
            if other.trace and other.kind != "unbounded":
                trap.keep_clear(other.trace)
                own.keep_clear(fate.trace)
        for landmark in self.landmarks if fate.kind == "equilibrium" else ():
            trap.keep_clear(landmark)
        self.found[fate] = trap
        return fate

    def confirm(self, fate: Fate, steps: float = STUDY.steps) -> Fate:
        """Run on from beside an attractor. It stays in the census only if it draws that run back and keeps it.

        This tells it from one of a continuum of neutral orbits, from a solution that is stable only within a subspace,
        and from a transient that lasts less than about `steps`. Returns it, or what the run came to instead.
        """
        if fate.lasted >= steps or fate.kind in ("unbounded", "heteroclinic"):
            return fate
        trap, fate.lasted = self.found.pop(fate), steps if fate.kind == "chaos" else inf
        if fate.kind != "equilibrium" and self.flow.conservative(fate):
            fate.sequel = replace(fate, kind="neutral")
        elif fate.kind in ("chaos", "torus"):
            # Chaos has shown its exponent already, but may yet escape. What passes for a torus may be slow to decay.
            budget = replace(STUDY, first=min(STUDY.first, int(steps) // 3), steps=steps, traced=self.budget.traced)
            if fate.kind == "chaos":
                budget = replace(budget, tolerance=self.budget.tolerance, oscillations=inf, measures=False, megabytes=4)
            again, sizes = (
                self.flow.settle(self.near(fate), budget, [*self.found.values()]),
                self.flow.system.typical / 10,
            )
            stays = again.kind in (fate.kind, "undecided") and replace(again, kind=fate.kind).resembles(
                fate, 0.5, sizes
            )
            if stays or again.kind == "failed":
                self.work += again.work
            else:
                fate.sequel = self.take(again)
        else:
            self._perturb(fate, trap)
        if not fate.sequel:
            self.found[fate] = trap
        return fate.last

    def _perturb(self, fate: Fate, trap: Trap) -> None:
        sizes = self.flow.system.scale(fate.high) * (NUDGE if fate.period else 1.0)
        again = self.flow.settle(self.near(fate, NUDGE), self.budget, [*self.found.values()])
        # A slow spiral beside a Hopf point passes for a small cycle, but does not draw a wider one back.
        wider = bool(fate.period) and (again.high - again.low > 3 * (fate.high - fate.low)).all()
        if (wider or again.kind not in ("undecided", "failed")) and not fate.resembles(again, 10 * NUDGE, sizes):
            fate.sequel = self.take(again)
            return
        self.work += again.work
        if again.kind == fate.kind and not fate.resembles(again, NUDGE / 20, sizes):
            # It may only be slow to come all the way back. In a continuum, a wider nudge leads further off.
            far = self.flow.settle(self.near(fate, 20 * NUDGE), self.budget)
            self.work += far.work
            apart = not any(near.resembles(far, NUDGE / 2, sizes) for near in (fate, again))
            if apart and fate.resembles(far, 40 * NUDGE, sizes) and not same(fate, far, trap):
                fate.sequel = replace(far, kind="neutral")
