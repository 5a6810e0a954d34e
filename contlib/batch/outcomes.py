"""One run of a sweep, with the extrema that an orbit diagram shows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..attractors.chart import Chart
from ..attractors.detector import RecurrenceDetector
from ..attractors.fate import Fate, Start
from ..attractors.flow import Flow
from ..attractors.motion import thorough
from ..equilibria.measuring import first_guess_of_sizes
from ..integrate.extrema import find_extrema
from ..model.model import Model
from ..problems import make_system
from ..results.outcome import Outcome
from ..support.arrays import Array
from ..support.frozen import Frozen
from .response import forced_fields

#: A sweep's names for the kinds. Any other is "failed".
_NAMES = {"equilibrium": "steady", "cycle": "periodic", "torus": "quasi-periodic", "chaos": "chaotic"}
_NAMES |= dict.fromkeys(("heteroclinic", "undecided"), "undecided")
#: The share of their spans to which the extremes of two runs on one attractor agree. Finite runs cover little of chaos.
_ALIKE = {"steady": 1e-4, "periodic": 2e-3, "quasi-periodic": 0.25, "chaotic": 0.25}


def classify(model: Model, state: Array, tolerance: float, effort: float, kept: int, history: bool = True) -> Outcome:
    """Follow a start until its class is clear. With `history` it has the model's own, if there is one."""
    flow, names = Flow(make_system(model, {}, first_guess_of_sizes(model)), np.zeros(0)), model.variable_names
    budget = replace(thorough(tolerance, effort), traced=2)
    fate, motion, chart = flow.follow(flow.stated(state) if history else Start(state), budget)
    if chart.angles and not (fate.trace and len(chart.angles.rotating(fate.trace.x, fate.kind == "cycle"))):
        # An angle that only swings has extrema of its own, and its circle adds an exponent.
        fate, motion, chart = Flow(flow.system, flow.p, circles=False).follow(fate.start, budget)
    kind, detector, integrator = _NAMES.get(fate.kind, "failed"), motion.detector, motion.integrator
    last = chart.leave(detector.state)
    if kind == "failed":
        nothing: Mapping[str, Array] = Frozen({name: np.zeros(0) for name in names})
        return Outcome(kind, (), _by_name(model, last), nothing, nothing, integrator.t, message=fate.failure)
    if detector.rest:
        return _at_rest(detector)
    alive, maxima, minima = _extremes(detector, chart, kept, names)
    if moved := [i for i in range(len(names)) if chart.angles.turns[:, i].any()]:
        alive = tuple(name for i, name in enumerate(names) if name in alive or i in moved)
        maxima, minima = (
            Frozen({**found, **{names[i]: ends[i : i + 1] for i in moved}})
            for found, ends in ((maxima, fate.high), (minima, fate.low))
        )
    outcome = Outcome(kind, alive, _by_name(model, last), maxima, minima, integrator.t, *motion.exponent)
    if flow.period:
        return replace(outcome, **forced_fields(integrator, chart, detector.returns, detector.period, alive, kept))
    if not detector.period:
        return outcome
    turning = [len(tops) for name, tops in maxima.items() if tops.max() > minima[name].min()]
    return replace(outcome, exponent=0.0, exponent_error=0.0, period=detector.period, peaks=min(turning, default=1))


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
    detector: RecurrenceDetector, chart: Chart, kept: int, names: Sequence[str]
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
    gone, state = detector.dying | ~integrator.present | vanished, chart.leave(detector.state)
    alive, maxima, minima = [], {}, {}
    for i, name in enumerate(names):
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
            if i in chart.shares:
                tops, bottoms = (chart.leave(np.tile(u, (integrator.n, 1)).T)[:, i] for u in (tops, bottoms))
            maxima[name], minima[name] = tops, bottoms
    return tuple(alive), Frozen(maxima), Frozen(minima)


def _by_name(model: Model, state: Array) -> Mapping[str, float]:
    return Frozen(dict(zip(model.variable_names, state.tolist())))


def _extent(outcome: Outcome) -> Fate:
    low, high = np.array([(outcome.minima[name].min(), outcome.maxima[name].max()) for name in outcome.maxima]).T
    return Fate(outcome.kind, Start(low), low, high, period=outcome.period)


def same_attractor(a: Outcome, b: Outcome, sizes: Array) -> bool:
    """By their extremes, which is all that a checkpoint keeps. A millionth of `sizes` is no difference."""
    if (a.kind, a.alive, a.peaks) != (b.kind, b.alive, b.peaks) or a.kind not in _ALIKE:
        return (a.kind, a.alive, a.peaks) == (b.kind, b.alive, b.peaks)
    first, second = _extent(a), _extent(b)
    size = np.abs([first.low, first.high, second.low, second.high]).max(axis=0)
    least = size * (a.kind == "steady") + 1e-6 * np.minimum(sizes, 1e3 * size) / _ALIKE[a.kind]
    return first.resembles(second, _ALIKE[a.kind], least)
