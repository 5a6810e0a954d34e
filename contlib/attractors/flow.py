"""A system at one value of its parameters, and the one way to run a start to its end."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..integrate.dense_output import DenseOutput, to_states
from ..integrate.history import fitted_history
from ..integrate.integrator import Integrator, sizes_of
from ..integrate.starting import stated_history
from ..integrate.stepping import FLOOR, STRAIGHT
from ..model.model import Model
from ..support.arrays import Array
from ..system.system import System
from .chart import Chart, extent
from .fate import ATTRACTORS, IRREGULAR, REGULAR, Fate, Recent, Start, Trace, rows, with_phase
from .motion import PROBE, Budget, Motion
from .traps import Trap

#: The share of its typical size below which a variable that is not held as a logarithm is gone.
GONE = 1e-9
_UNDERFLOW = 1e-299
# How much more a step costs with delays.
_DELAYED = 5
# The points of a cycle's trace: in each step, at least in all, and at most for all variables together.
_PARTS, _ROUND, _ENTRIES = 8, 256, 2**20


class Flow:
    def __init__(self, system: System, p: Array, circles: bool = True) -> None:
        """Without `circles` an angle is a variable like any other, and a rotation never repeats."""
        self.system, self.p, self.circles = system, p, circles
        # Setting up an integrator takes a third of a short run, so each is copied from one that is kept.
        self._kept: dict[tuple[Any, ...], tuple[Chart, Integrator | None]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # The addresses of compiled code do not travel to another process.
        return Flow, (self.system, self.p, self.circles)

    @cached_property
    def model(self) -> Model:
        return self.system.model_at(self.p)

    @cached_property
    def memory(self) -> float:
        return float(self.model._symbolic.lags(self.model._values)[:, 0].max(initial=0.0))

    @cached_property
    def period(self) -> float | None:
        """Of the forcing."""
        return Integrator(self.model, self.system.typical, 1.0).forcing_period if self.model._symbolic.timed else None

    @cached_property
    def sizes(self) -> Array:
        sizes = np.maximum(sizes_of(self.model, self.model._initial), self.system.typical)
        return np.maximum(sizes, np.sort(sizes)[(len(sizes) - 1) // 2])

    def stated(self, state: Array) -> Start:
        """A start with the model's own history, if it has one."""
        if not (self.model._symbolic.history and self.memory):
            return Start(state)
        history = stated_history(self.model, state)
        return Start(state, lambda times: np.array([history(t) for t in times]))

    def settle(self, start: Start, budget: Budget = PROBE, traps: Sequence[Trap] = ()) -> Fate:
        return self.follow(start, budget, traps)[0]

    def follow(self, start: Start, budget: Budget, traps: Sequence[Trap] = ()) -> tuple[Fate, Motion, Chart]:
        """With the run itself. Logits cannot come to rest at a top, so only shares that come near theirs get them."""
        plain = found = self._run(start, budget, traps, ())
        shares, work = tuple[int, ...](), plain[0].work
        if plain[0].kind == "failed" and (sunk := plain[2].positive & (plain[0].low < _UNDERFLOW)).any():
            # The ratios within a block have run out of digits. The others settle without it, and then it may return.
            sunk = np.isin(self.system.leaders, self.system.leaders[sunk])
            if (without := self._run(Start(np.where(sunk, 0.0, plain[0].low)), budget, (), ())[0]).kind in REGULAR:
                start = Start(np.where(sunk, GONE * self.system.typical, without.state))
                plain = found = self._run(start, budget, traps, ())
            work += without.work
        while touching := tuple(i for i in self._at_top(found[0]) if i not in shares):
            found = self._run(start, budget, (), shares := shares + touching)
            work += found[0].work
        if shares and found[0].kind not in ("cycle", *IRREGULAR):
            found, name = plain, self.model.variable_names[shares[0]]
            if plain[0].kind not in REGULAR or not self.in_range(plain[0]):
                plain[0].kind, plain[0].failure = "failed", f"{name} comes closer to its top than its digits can show"
        found[0].work = work
        return found

    def _at_top(self, fate: Fate) -> list[int]:
        resting = fate.kind == "equilibrium" and (fate.exponent or -1.0) < 0 and self.in_range(fate)
        # Irregular motion that never leaves a top is an attractor of that face. A rest there may be a saddle's.
        least = fate.low if fate.kind in (*IRREGULAR, "undecided") else np.zeros(self.system.n)
        return [] if resting or fate.kind == "captured" else self.system.touching(least, fate.high)

    def in_range(self, fate: Fate) -> bool:
        """Whether it reaches into the ranges of the variables. Growth that needs a negative population does not."""
        bounds, slack = self.system.bounds, GONE * self.system.typical
        if fate.kind == "unbounded":
            return not (fate.low < bounds[:, 0] - slack)[bounds[:, 0] == 0].any()
        return bool(((fate.high >= bounds[:, 0] - slack) & (fate.low <= bounds[:, 1] + slack)).all())

    def integrator(
        self, start: Start, tolerance: float, shares: tuple[int, ...] = (), circles: bool = False
    ) -> tuple[Integrator, Chart]:
        """Copies share their work space, so each must be finished with before the next is used."""
        signs = np.sign(start.state)
        if (key := (signs.tobytes(), tolerance, shares, circles)) not in self._kept:
            chart = Chart(self.system, self.model, signs, shares, circles)
            # Not from this start, or a run would depend on which others came before it.
            kept = Integrator(chart.model, chart.enter(signs * self.system.typical), tolerance, detail=STRAIGHT)
            self._kept[key] = chart, None if kept.memory or kept.switches or kept.failure or shares else kept
        chart, template = self._kept[key]
        x, history = chart.enter(start.state), None
        if not template:
            if (past := start.past) and self.memory:
                history = fitted_history(lambda t: chart.enter(past(t)), self.memory, tolerance**0.5)[0]
            fresh = Integrator(chart.model, x, tolerance, history, STRAIGHT)
        else:
            fresh, size = copy(template), np.abs(x)
            fresh.y = np.log(size, out=x, where=template.logged)
            fresh.floor, fresh.depth = np.maximum(FLOOR * size, template.floor), template.depth.copy()
        if self.period:
            fresh.forcing_period = self.period
        return fresh, chart

    def _run(
        self, start: Start, budget: Budget, traps: Sequence[Trap], shares: tuple[int, ...]
    ) -> tuple[Fate, Motion, Chart]:
        integrator, chart = self.integrator(start, budget.tolerance, shares, self.circles)
        offered = [(i, trap) for i, trap in enumerate(traps) if trap.radius and not start.state[trap.absent].any()]
        captures: list[tuple[int, float, float]] = []

        def captured(window: DenseOutput, regular: bool) -> bool:
            t, y = window.times[:-1], np.ascontiguousarray(chart.logarithms(window.starts))
            if not (asked := [(i, trap) for i, trap in offered if regular != bool(trap.dwell)]):
                return False
            if self.memory:
                y = rows(lambda t: chart.logarithms(window.at(t)), t := t[t - self.memory >= t[0]], self.memory, None)
            y = with_phase(t, y, self.period)
            for i, trap in asked:
                distance, ratio = trap.judge(t, y, integrator.signs[: self.system.n])
                if distance < np.inf and not _invades(window, trap.lost, integrator):
                    captures.append((i, distance, ratio))
                    return True
            return False

        # A logit that grows without bound is a share that tends to its top.
        sizes = np.where(np.isin(np.arange(self.system.n), shares), np.inf, self.sizes) if shares else self.sizes
        sizes = np.append(sizes, np.ones(len(chart.angles))) if chart.angles else sizes
        motion = Motion(integrator, budget, sizes, captured if offered else None, shares)
        if (kind := motion.run()) == "captured":
            fate = Fate(kind, start, start.state, start.state, capture=captures[0])
        else:
            fate = self._fate(kind, start, motion, chart)
        fate.work = motion.detector.work * max(self.system.n / 3, 1) * (_DELAYED if self.memory else 1)
        return fate, motion, chart

    def _fate(self, kind: str, start: Start, motion: Motion, chart: Chart) -> Fate:
        system, detector, integrator = self.system, motion.detector, motion.integrator
        state, signs = chart.leave(detector.state, start.state), integrator.signs[: system.n].copy()
        signs[chart.shares] = 1.0
        if kind == "failed":
            return Fate(
                "sliding" if integrator.sliding else kind, start, state, state, failure=integrator.failure or ""
            )
        if kind == "unbounded":
            if motion.away is not None and not self.period:
                # A run that is carried on from there does not depend on where this start happened to lie.
                away = to_states(chart.logarithms(motion.away), signs)
                start = Start(np.where((away == 0) & (start.state != 0), 1e-300 * np.sign(start.state), away))
            return self._escape(start, state, integrator.failure or "")
        if kind == "equilibrium":
            fate, rest = self.resting(np.where(self._vanished(signs, state), 0.0, state)), detector.rest
            if rest and rest.eigenvalues is not None:
                fate.exponent = float(rest.eigenvalues.real.max(initial=-np.inf))
                fate.marginal = abs(fate.exponent) * integrator.t < 1
                noise, slowest = 1e-13 * np.abs(rest.eigenvalues).max(initial=0.0), abs(fate.exponent)
                if slowest < noise and not system.sparse and noise > system.pace:
                    return Fate("failed", start, state, state, failure="one rate hides the others in its rounding")
        else:
            trace = self._trace(kind, motion, chart.logarithms, signs)
            low, high, trace.y[:, : system.n] = extent(system, trace.y[:, : system.n], signs, kind == "cycle")
            if kind != "cycle":
                window = chart.logarithms(
                    np.vstack([detector.window.starts[len(detector.window) // 3 :], integrator.y])
                )
                least, most, _ = extent(system, window, signs, False)
                low, high = np.minimum(low, least), np.maximum(high, most)
            gone = detector.dying[: system.n] | self._vanished(signs, low, high)
            low, high = np.where(gone, 0.0, [low, high])
            now = integrator.t
            if self.period and detector.returns:
                # The next run starts at phase 0.
                now, last = detector.returns.t[-1], to_states(chart.logarithms(detector.returns.y[-1, 0], state), signs)
                state = np.where(last == 0, state, last)
            past = None
            if self.memory and not (chart.shares or chart.angles):
                past = Recent(detector.window.since(now - self.memory).copy(), signs, now)
            state = np.where(gone, 0.0, state)
            trace = trace._replace(signs=np.where(gone & system.vanishing, np.nan, signs))
            exponent = motion.exponent[0] if kind == "chaos" else None
            fate = Fate(
                kind, Start(state, past), low, high, self.alive(state, low, high), trace, detector.period, exponent
            )
        if kind in ATTRACTORS:
            fate.absent = tuple(np.flatnonzero(~integrator.present & ~integrator.extinct).tolist())
        return fate

    def _vanished(self, signs: Array, *ends: Array) -> Array:
        """Of the variables that are not held as logarithms, those that are zero but for rounding."""
        return np.asarray((signs == 0) & (np.abs(ends).max(axis=0) < GONE * self.system.typical))

    def alive(self, state: Array, low: Array, high: Array) -> tuple[str, ...]:
        system, reach = self.system, np.maximum(-low, high)
        there = np.where(system.vanishing, (reach > 0) | (state != 0), reach > 10 * GONE * system.typical)
        return system.alive(there, state, self.p)

    def _trace(self, kind: str, motion: Motion, change: Callable[[Array], Array], signs: Array) -> Trace:
        """One period of a cycle, and the last third of any other motion's window."""
        detector, window, n = motion.detector, motion.detector.window, self.system.n
        if not len(window) or kind == "undecided":
            return Trace(window.times[-1:], change(motion.integrator.y[None].copy()), signs)
        if detector.period and detector.returns:
            begin, end = detector.returns.t[-1] - detector.period, detector.returns.t[-1]
        else:
            begin, end = (
                window.times[max(2 * len(window) // 3, len(window) - motion.budget.traced // 2)],
                window.times[-1],
            )
        begin = max(begin, min(window.times[0] + self.memory, window.times[-2]))
        recent, steps = window.since(begin - self.memory), len(window.since(begin))
        motion.integrator.refine(recent, np.arange(len(recent)))
        parts = max(_PARTS, _ROUND // steps) if detector.period else min(motion.budget.traced // steps, _PARTS // 2)
        t = recent.subdivided(max(min(parts, _ENTRIES // (steps * n)), 1), begin, end)
        return Trace(t, rows(lambda t: change(recent.at(t)), t, self.memory, self.period), signs, steps)

    def _escape(self, start: Start, state: Array, failure: str) -> Fate:
        sizes = np.abs(state) / self.sizes
        far = np.where(sizes > np.sqrt(sizes.max()), np.copysign(np.inf, state), state)
        fate = self.resting(start.state)
        low, high = np.minimum(far, start.state), np.maximum(far, start.state)
        return replace(fate, kind="unbounded", start=start, low=low, high=high, failure=failure)

    def resting(self, x: Array) -> Fate:
        """A constant solution."""
        signs = np.where(self.system.vanishing, np.where(x == 0, np.nan, np.sign(x)), 0.0)
        y, t = np.log(np.abs(x), out=x.copy(), where=np.abs(signs) == 1), np.arange(2.0)
        trace = Trace(t, rows(lambda t: np.tile(y, (len(t), 1)), t, self.memory, self.period), signs)
        return Fate("equilibrium", Start(x), x, x, self.alive(x, x, x), trace)

    def conservative(self, fate: Fate) -> bool:
        """Whether the flow keeps volumes along this motion, as a Hamiltonian one does. Then it cannot attract."""
        if self.memory or self.system.sparse or self.model._symbolic.events or not fate.trace:
            return False
        for x in fate.trace.x[:: len(fate.trace.t) // 5 + 1]:
            integrator = self.integrator(Start(x), PROBE.tolerance)[0]
            jacobian = integrator.linearise(integrator.y)[1][0][integrator.present][:, integrator.present]
            if not abs(jacobian.trace()) < GONE * np.sqrt(np.abs(jacobian * jacobian.T).sum()):
                return False
        return True


def _invades(window: DenseOutput, lost: Array, integrator: Integrator) -> bool:
    """Whether one of these populations is rising, which its distance from 0 is too small to show."""
    if not len(lost) or not len(lost := lost[integrator.logged[lost]]):
        return False
    y, third = window.starts[:, lost], len(window) // 3 + 1
    return bool((y[-third:].max(axis=0) > y[-2 * third : -third].max(axis=0, initial=-np.inf)).any())
