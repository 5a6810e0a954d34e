"""Probes: simulations, and what they end on."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..attractors.logarithms import with_logarithms
from ..attractors.motion import CONFIRM, PROBE, WAIT, Budget, Motion
from ..attractors.shares import Logits
from ..continuation.system import StepFailed
from ..cycles import starts as cycle_starts
from ..cycles.problem import Cycle
from ..integrate.dense_output import DenseOutput
from ..integrate.history import fitted_history
from ..model.model import Model
from ..problems import cycle_problem
from ..results.parts import Observed
from ..support.arrays import Array
from ..support.frozen import Frozen
from ..system.system import TRACE, Face, System
from .starts import Past, beside

#: What is the same all over one observed attractor: its kind and its species.
Key = tuple[str, tuple[str, ...]]
#: From the classifier's words to those of results.
OBSERVED = {
    "chaotic": "chaos",
    "quasi-periodic": "torus",
    "periodic": "cycle",
    "heteroclinic": "heteroclinic",
    "unbounded": "unbounded",
}
_OSCILLATING = ("periodic", "quasi-periodic", "chaotic", "heteroclinic")
# The share of its typical size below which a variable that the integrator does not hold as a logarithm is gone.
_GONE = 1e-9
# A history only has to start the run near its cycle.
_HISTORY = 1e-4
# How much more a step costs with delays.
_DELAYED = 5
# How far a state is moved when a run goes on from it, relative to its size.
_NUDGE = 1e-5
# Two runs are on the same chaos if their extremes agree to this share.
_SAME_CHAOS = 0.15
# The most states from which the extremes of a removed variable are read.
_KEPT = 2000


@dataclass(eq=False)
class Sighting:
    """What one run ended on. `kind` is one of the classifier's."""

    system: System
    p: Array
    kind: str
    #: The last state, with the dying at 0, and the extremes of the motion.
    state: Array
    low: Array
    high: Array
    period: float | None = None
    exponent: float | None = None
    #: Of a cycle, as `Motion.turn` gives it.
    turn: tuple[Array, Array] | None = None
    #: Why the run failed.
    failure: str = ""
    #: With delays, the history from which the motion goes on.
    past: Past | None = None
    #: With conservation laws, some states of the motion, as rows.
    states: Array | None = None
    #: In steps of a model with three variables, of which a million take about a second.
    work: float = 0.0

    @cached_property
    def face(self) -> Face:
        return self.system.face(self.state)

    @cached_property
    def alive(self) -> tuple[str, ...]:
        system = self.system
        reach = np.maximum(-self.low, self.high)
        there = np.where(system.vanishing, (reach > 0) | (self.state != 0), reach > 10 * _GONE * system.typical)
        return system.alive(there, self.state, self.p)

    @property
    def key(self) -> Key:
        return OBSERVED[self.kind], () if self.kind == "unbounded" else self.alive

    @property
    def in_range(self) -> bool:
        """Whether it reaches into the ranges of the variables. Growth that needs a negative population does not."""
        bounds, slack = self.system.bounds, _GONE * self.system.typical
        if self.kind == "unbounded":
            return not (self.low < bounds[:, 0] - slack)[bounds[:, 0] == 0].any()
        return bool(((self.high >= bounds[:, 0] - slack) & (self.low <= bounds[:, 1] + slack)).all())

    @property
    def resting(self) -> bool:
        """On an equilibrium that attracts."""
        return self.kind == "steady" and (self.exponent or -1.0) < 0

    def spans(self, low: Array, high: Array) -> bool:
        """Whether a motion with these extremes ranges as this chaos does."""
        gap = np.maximum(np.abs(low - self.low), np.abs(high - self.high))
        return bool((gap <= _SAME_CHAOS * (self.high - self.low)).all())

    def observed(self, at: dict[str, float]) -> Observed:
        model, states = self.system.model, self.state[None] if self.states is None else self.states
        names = [*model.variable_names, *(variable.name for variable, _ in model._derived)]
        removed = np.array([self.system.removed(x, self.p) for x in states])
        ends = np.append(self.low, removed.min(axis=0)), np.append(self.high, removed.max(axis=0))
        low, high = (Frozen((v.name, float(end[names.index(v.name)])) for v in model._reported) for end in ends)
        exponent = self.exponent if self.kind == "chaotic" else None
        return Observed(OBSERVED[self.kind], self.alive, low, high, Frozen(at), exponent, self.period)

    def cycle(self, system: System) -> Cycle:
        """The cycle, solved for in a system with one free parameter."""
        # It takes a fifth of a second to import, and most runs have no cycle to repair.
        from scipy.interpolate import PchipInterpolator

        assert self.turn and self.period
        blank, (t, values) = cycle_problem(system, self.face), self.turn
        values = values[:, blank.coordinates.present]
        phases, p = t / t[-1], np.array([self.system.model_at(self.p).parameter_values[name] for name in system.names])
        distinct = np.append(True, np.diff(phases) > 0)
        orbit = PchipInterpolator(phases[distinct], values[distinct])

        def solved(samples: int) -> Cycle:
            # The integrator's steps show where the mesh must be fine.
            count = int(np.clip(len(t) / samples, 12, 500))
            mesh = np.interp(np.linspace(0, len(t) - 1, count + 1), np.arange(len(t)), phases)
            return cycle_starts.from_orbit(blank, mesh, orbit, self.period or 0.0, p)

        try:
            return solved(8)
        except StepFailed:
            return solved(3)


def observe(
    system: System, model: Model, p: Array, start: Array, budget: Budget = PROBE,
    captured: Callable[[Motion], bool] | None = None, past: Past | None = None,
) -> Sighting:  # fmt: skip
    """`model` has its parameters at p. With delays the history is `past`, or else constant."""
    plain = sighting = _run(system, model, p, start, budget, captured, past)
    shares, work = tuple[int, ...](), plain.work
    while touching := tuple(i for i in _at_ceiling(sighting) if i not in shares):
        shares += touching
        logits = Logits(model, shares)
        history = past and _then(past, logits.of)
        sighting = _as_shares(_run(system, logits.model, p, logits.of(start), budget, None, history, shares), logits)
        work += sighting.work
    if shares and sighting.kind not in _OSCILLATING:
        failure = f"{model.variable_names[shares[0]]} comes closer to the top of its range than its digits can show"
        sound = plain.kind in ("steady", "periodic") and plain.in_range
        sighting = plain if sound else Sighting(system, p, "failed", start, start, start, failure=failure)
    sighting.work = work
    return sighting


def _run(
    system: System, model: Model, p: Array, start: Array, budget: Budget, captured: Callable[[Motion], bool] | None,
    past: Past | None, logits: tuple[int, ...] = (),
) -> Sighting:  # fmt: skip
    history: DenseOutput | None = None
    if past and (memory := float(system.lags(p)[:, 0].max(initial=0.0))):
        history = fitted_history(past, memory, _HISTORY)[0]
    if system.equations.delays:
        budget = replace(budget, steps=budget.steps / 2)
    elif system.sparse:
        budget = replace(budget, steps=budget.steps / 4, first=min(budget.first, 256), tolerance=10 * budget.tolerance)
    block = (system.can_be_empty if system.singular else system.vanishing) & ~system.equations.factored
    start = np.where(block & ~system.vanishing, np.maximum(start, TRACE * system.typical), start)
    model = with_logarithms(model, tuple(np.flatnonzero(block).tolist()))
    motion = Motion(model, start, budget, captured, history, logits)
    sighting = _sighting(system, p, start, motion)
    sighting.work = motion.detector.work * max(system.n / 3, 1) * (_DELAYED if system.equations.delays else 1)
    return sighting


def second_look(
    first: Sighting, random: np.random.Generator, budget: Budget = CONFIRM,
    captured: Callable[[Motion], bool] | None = None,
) -> Sighting:  # fmt: skip
    """Beside another attractor, irregular motion may be a long transient. Its exponent is known, if it is chaotic."""
    system, p, chaotic = first.system, first.p, first.kind == "chaotic"
    start = beside(system, first.state, _NUDGE, random)
    again = observe(system, system.model_at(p), p, start, WAIT if chaotic else budget, captured, first.past)
    if chaotic and again.kind == "undecided" and again.alive == first.alive and again.spans(first.low, first.high):
        return replace(again, kind=first.kind, exponent=first.exponent)
    if chaotic and again.kind == "undecided":
        last = observe(
            system, system.model_at(p), p, beside(system, again.state, _NUDGE, random), budget, captured, again.past
        )
        return replace(last, work=last.work + again.work)
    return again


def _sighting(system: System, p: Array, start: Array, motion: Motion) -> Sighting:
    kind, detector, integrator = motion.run(), motion.detector, motion.integrator
    state = detector.state
    if kind in ("failed", "captured"):
        return Sighting(
            system, p, "sliding" if integrator.sliding else kind, state, state, state, failure=integrator.failure or ""
        )
    if kind == "unbounded":
        escaping = np.abs(state / system.typical) > np.sqrt(np.abs(state / system.typical).max())
        far = np.where(escaping, np.copysign(np.inf, state), state)
        # Nothing can be carried on from infinity but the start.
        return Sighting(system, p, kind, start, np.minimum(far, start), np.maximum(far, start))
    turn = motion.turn() if kind == "periodic" else None
    ends = (
        integrator.states(np.array([turn[1].min(axis=0), turn[1].max(axis=0)])) if turn else np.array(motion.extremes())
    )
    low, high = (state, state) if kind == "steady" else (ends.min(axis=0), ends.max(axis=0))
    gone = detector.dying | (np.maximum(-low, high) < _GONE * system.typical) & ~system.vanishing
    state, low, high = (np.where(gone, 0.0, part) for part in (state, low, high))
    if kind == "steady" and detector.rest and detector.rest.eigenvalues is not None:
        motion.exponent = float(detector.rest.eigenvalues.real.max(initial=-np.inf)), 0.0
    # Cycles hold a follower as it is.
    held = turn and (turn[0], np.where(system.vanishing, turn[1], integrator.states(turn[1])))
    sighting = Sighting(system, p, kind, state, low, high, detector.period, motion.exponent[0], held)
    if system.model._derived and kind != "steady":
        rows = turn[1] if turn else detector.window.starts[-len(detector.window) // 3 :]
        sighting.states = integrator.states(rows[:: len(rows) // _KEPT + 1])
    if integrator.forcing_period and detector.returns:
        # The next run starts at phase 0.
        last = integrator.states(detector.returns.y[-1, 0])
        sighting.state = np.where(gone, 0.0, np.where(last == 0, state, last))
    elif integrator.memory:
        recent, now = integrator.past.copy(), integrator.t
        sighting.past = lambda t: integrator.states(recent.at(now + t))
    return sighting


def _at_ceiling(sighting: Sighting) -> list[int]:
    """The shares that came within rounding of their tops, unless that is where they settle."""
    if sighting.kind == "captured" or (sighting.resting and sighting.in_range):
        return []
    return sighting.system.touching(np.zeros(sighting.system.n), sighting.high)


def _as_shares(sighting: Sighting, logits: Logits) -> Sighting:
    """Of a run in logits."""
    turn, past, states = sighting.turn, sighting.past, sighting.states
    return replace(
        sighting,
        state=logits.states(sighting.state),
        low=logits.states(sighting.low),
        high=logits.states(sighting.high),
        turn=turn and (turn[0], logits.logarithms(turn[1])),
        past=past and _then(past, logits.states),
        states=None if states is None else logits.states(states),
    )


def _then(past: Past, change: Callable[[Array], Array]) -> Past:
    return lambda t: change(past(t))


def merged(samples: Sequence[Observed]) -> Observed:
    """One for all the sightings of a kind: their extremes, with the exponent and the period of the middle one."""
    middle, names = samples[len(samples) // 2], samples[0].min
    low = Frozen({name: min(sample.min[name] for sample in samples) for name in names})
    high = Frozen({name: max(sample.max[name] for sample in samples) for name in names})
    return Observed(middle.kind, middle.alive, low, high, middle.at, middle.exponent, middle.period, tuple(samples))
