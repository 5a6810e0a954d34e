"""Classing what one solution does in the long run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..integrate.extrema import find_extrema
from ..model.model import Model
from ..support.arrays import Array
from ..support.frozen import Frozen
from .detector import RecurrenceDetector
from .logarithms import with_totals
from .motion import Budget, Motion
from .response import forced_fields

#: The share of its amplitude to which a cycle must repeat.
_REPEATS = 1e-5


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """What a solution settles to. A field that does not apply to its kind is None.

    Attributes
    ----------
    kind : str
        "steady", "periodic", "quasi-periodic", "chaotic", "undecided" or "failed".
    alive : tuple of str
        The variables that do not end at zero.
    state : mapping
        The equilibrium, or else the last state.
    maxima : mapping
        Those of each variable in order of time: over one period of a cycle, the latest of any other motion, and the
        value of a variable at rest.
    minima : mapping
        Likewise.
    time : float
        How long the solution was followed.
    exponent : float
        The largest Lyapunov exponent, which for a cycle is 0 unless the model is forced.
    exponent_error : float
        Its standard error.
    period : float
        The period of a cycle.
    peaks : int
        The N of "period N": the maxima in one period, of the variable that has the fewest. In a forced model it is
        the number of forcing periods.
    message : str
        Why it failed.
    runs : tuple of str
        Which of the sweep's runs led here.
    samples : mapping
        In a forced model, each variable at whole multiples of the forcing period: over one period of a cycle, or else
        the latest. `state` is the last of them.
    name : str
        The kind, or for a cycle "period N".

    Examples
    --------
    >>> model = contlib.make_model("x' = x*(1 - x/K - y/(1 + x)); y' = y*(x/(1 + x) - 0.5); K = 2")
    >>> sweep = contlib.sweep(model, {"K": (2, 4)}, points=2, jobs=1)
    >>> (outcome,) = sweep.at(K=2)
    >>> outcome.kind, outcome.alive, round(outcome.state["y"], 6)
    ('steady', ('x', 'y'), 1.0)
    """

    kind: str
    alive: tuple[str, ...]
    state: Mapping[str, float]
    maxima: Mapping[str, Array]
    minima: Mapping[str, Array]
    time: float
    exponent: float | None = None
    exponent_error: float | None = None
    period: float | None = None
    peaks: int | None = None
    message: str | None = None
    runs: tuple[str, ...] = ()
    samples: Mapping[str, Array] | None = None

    @property
    def name(self) -> str:
        return f"period {self.peaks}" if self.kind == "periodic" else self.kind

    def __repr__(self) -> str:
        return f"<{self.name}: {self.message or ', '.join(self.alive) or 'nothing survives'}>"


def classify(model: Model, start: Array, tolerance: float, effort: float, kept: int) -> Outcome:
    """Follow a solution until its class is clear, or for `effort` times one or two million steps at most."""
    budget = Budget(tolerance, _REPEATS, 512, 100 * effort, 2**19 * effort, 64 * min(effort, 4))
    motion = Motion(with_totals(model, start), start, budget)
    kind, detector, integrator, exponent, error = motion.run(), motion.detector, motion.integrator, *motion.exponent
    if kind in ("failed", "unbounded"):
        nothing: Mapping[str, Array] = Frozen({name: np.zeros(0) for name in model.variable_names})
        return Outcome(
            kind, (), _by_name(model, detector.state), nothing, nothing, integrator.t, message=integrator.failure
        )
    if detector.rest:
        return _at_rest(detector)
    alive, maxima, minima = _extremes(detector, kept)
    found = alive, _by_name(model, detector.state), maxima, minima, integrator.t
    if integrator.forcing_period:
        outcome = Outcome(kind, *found, exponent, error)
        return replace(outcome, **forced_fields(integrator, detector.returns, detector.period, alive, kept))
    if not detector.period:
        return Outcome(kind, *found, exponent, error)
    turning = [len(tops) for name, tops in maxima.items() if tops.max() > minima[name].min()]
    return Outcome("periodic", *found, 0.0, 0.0, detector.period, min(turning, default=1))


def _at_rest(detector: RecurrenceDetector) -> Outcome:
    integrator, rest, state = detector.integrator, detector.rest, detector.state
    assert rest is not None
    state[(integrator.signs == 0) & (np.abs(state) < 10 * integrator.tolerance * integrator.extent)] = 0.0
    exponent = (
        np.nan if rest.eigenvalues is None else np.r_[rest.eigenvalues.real, rest.rates[rest.dying], -np.inf].max()
    )
    names = integrator.model.variable_names
    values = Frozen(dict(zip(names, state[:, None])))
    known = (float(exponent), 0.0) if np.isfinite(exponent) else (None, None)
    alive = tuple(name for name, value in zip(names, state) if value)
    return Outcome("steady", alive, _by_name(integrator.model, state), values, values, integrator.t, *known)


def _extremes(
    detector: RecurrenceDetector, kept: int
) -> tuple[tuple[str, ...], Mapping[str, Array], Mapping[str, Array]]:
    """The survivors, and the maxima and minima of every variable."""
    integrator, window, turn = detector.integrator, detector.window, None
    if detector.period and detector.returns:
        # An odd share of a period back from the section, where symmetry cannot put an extremum on the edge.
        end = detector.returns.t[-1] - 0.381966 * detector.period
        turn = (end - detector.period, end)
    window = window.since(turn[0] if turn else window.times[2 * len(window) // 3])
    integrator.refine(window, np.arange(len(window)))
    spans, noise = np.ptp(window.starts, axis=0), 1e3 * integrator.tolerance * integrator.extent
    vanished = (integrator.signs == 0) & (np.abs(window.starts).max(axis=0) < noise / 100)
    gone, state = detector.dying | ~integrator.present | vanished, detector.state
    alive, maxima, minima = [], {}, {}
    for i, name in enumerate(integrator.model.variable_names):
        maxima[name] = minima[name] = np.array([0.0 if gone[i] else state[i]])
        if gone[i]:
            continue
        alive.append(name)
        tops, bottoms = find_extrema(window, i, max(noise[i], 1e-6 * spans[i]), turn)
        if len(tops) and len(bottoms):
            tops, bottoms = (tops.copy(), bottoms.copy()) if turn else (tops[-kept:].copy(), bottoms[-kept:].copy())
            if integrator.signs[i]:
                tops, bottoms = (
                    (np.exp(tops), np.exp(bottoms)) if integrator.signs[i] > 0 else (-np.exp(bottoms), -np.exp(tops))
                )
            maxima[name], minima[name] = tops, bottoms
    return tuple(alive), Frozen(maxima), Frozen(minima)


def _by_name(model: Model, state: Array) -> Mapping[str, float]:
    return Frozen(dict(zip(model.variable_names, state.tolist())))


def same_attractor(a: Outcome, b: Outcome, sizes: Mapping[str, float]) -> bool:
    """Whether two runs ended alike. Differences below a millionth of `sizes` do not count."""
    if (a.kind, a.alive, a.peaks) != (b.kind, b.alive, b.peaks):
        return False
    if a.period and b.period and abs(a.period - b.period) > 1e-3 * a.period:
        return False
    for name in a.alive if a.kind != "undecided" else ():
        lows, highs = [o.minima[name].min() for o in (a, b)], [o.maxima[name].max() for o in (a, b)]
        span, size = max(highs) - min(lows), max(map(abs, (*lows, *highs)))
        # A finite run covers only part of an irregular attractor.
        slack = {"steady": 1e-4 * size, "periodic": 2e-3 * span}.get(a.kind, 0.25 * span)
        if max(abs(lows[0] - lows[1]), abs(highs[0] - highs[1])) > slack + 1e-6 * min(sizes[name], 1e3 * size):
            return False
    return True
