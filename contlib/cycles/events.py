"""Folds, period doublings, torus points and branch points of cycles within one step.

The tests are the products of 1 - mu and of 1 + mu over the multipliers, and the modulus of a complex pair. As with
equilibria, a step is accepted only when the points found in it explain the change in the count of unstable ones.

Reference: Kuznetsov, Elements of Applied Bifurcation Theory, sections 5.3 and 10.3.
"""

import numpy as np

from ..continuation.counting import refuse_exchange, split_critical
from ..continuation.events import Event, Stop
from ..continuation.segment import Segment, Test, rounding
from ..continuation.system import PARAMETER, Solution, StepFailed, Unresolved
from ..equilibria.events import SPREAD, parameter_slope, zeros_of_rates
from ..equilibria.normal_forms import side
from ..support.arrays import Array
from .ends import UNSURE, near_one, refuse_collapse
from .periodic import NEUTRAL, Periodic
from .saddles import LOST

# A branch that climbs less than this has a parameter that is constant to within its error, as in a canard explosion.
FLAT = 1e-7
# The mesh breaks a symmetry slightly, so solutions keep further from a branch point than equilibria do.
CLOSEST = 1e-2
# A step is refused when the error of an interval is this many times the tolerance.
ROUGH = 100.0
# The logarithm of a multiplier that can swamp the others.
SWAMPING = 14.0
# The logarithm of a multiplier whose sign may be rounding error.
_SIGNLESS = 30.0
# The logarithm of a multiplier, and the scaled slope of a branch, within which the multiplier changes smoothly; and
# how far from the unit circle it then cannot be at a located point.
_MODERATE, _SLOPING, _JUMP = 3.0, 1e-3, 1e-3
# At an interpolated branch point a multiplier is at least this near 1.
_AT_ONE = 1e-3
# An end of a step whose slope is below this share of the other's lies at the turn.
_AT_TURN = 0.1
# A double real multiplier is split by the root of its error, so a pair with an angle below this is real.
_REAL = 1e-4


def swamped(exponents: Array, trivial: float) -> bool:
    """Whether one multiplier is so large that those near 1 are lost in its error. The cycle is then surely unstable."""
    return abs(trivial) > LOST and len(exponents) > 0 and bool(exponents[0].real > SWAMPING)


def cycle_events(segment: Segment[Periodic]) -> list[Event[Periodic]]:
    refuse_unsound(segment)
    return _crossings(segment) + zeros_of_rates(
        segment, "cycle_branch_point", lambda s: s.diagnostics.invasion, segment.problem.invaders
    )


def refuse_unsound(segment: Segment[Periodic]) -> None:
    if (
        error := segment.b.diagnostics.errors.max()
    ) > ROUGH and error > ROUGH / 10 * segment.a.diagnostics.errors.max():
        raise StepFailed("the mesh does not resolve the orbit")
    refuse_collapse(segment)


def _unstable(solution: Solution[Periodic]) -> int:
    return sum(z.real > NEUTRAL for z in solution.diagnostics.exponents.tolist())


def _crossings(segment: Segment[Periodic]) -> list[Event[Periodic]]:
    a, b = segment.a.diagnostics, segment.b.diagnostics
    if swamped(a.exponents, a.trivial) or swamped(b.exponents, b.trivial):
        return []
    before, after = _unstable(segment.a), _unstable(segment.b)
    change, fewest = abs(after - before), min(before, after)
    slopes_at_ends = parameter_slope(segment.a), parameter_slope(segment.b)
    flat = max(map(abs, slopes_at_ends)) < FLAT
    if (min if flat else max)(near_one(segment.a), near_one(segment.b)) < UNSURE:
        return []
    folds, flips, turns = (
        a.fold * b.fold < 0,
        a.flip * b.flip < 0,
        slopes_at_ends[0] * slopes_at_ends[1] < 0 and not flat,
    )
    if flat and folds and flips and not change:
        # Close to a homoclinic orbit the sign of an enormous multiplier is lost.
        return []
    if not (change or folds or flips or turns):
        _refuse_exchange(segment, before, after)
        return []
    events = []
    if flips:
        events.append(segment.root("period_doubling", lambda solution: solution.diagnostics.flip))
        if _is_noise(segment, events[0].solution):
            lost = Stop("no_convergence", "its multipliers are lost in rounding error")
            return [Event("", segment.a, rounding(segment.a), stop=lost)]
    if folds and (turns or flat):
        events.append(_fold(segment, flat))
        # A huge multiplier can go from 1 to -1 in less than rounding. Each point still needs a solution of its own.
        events[-1].solution = events[-1].solution.copy()
    elif folds or turns:
        events += _branch_point(segment, (lambda solution: solution.diagnostics.fold) if folds else parameter_slope)
    if change > flips + folds:
        if flips or folds:
            raise Unresolved("several multipliers cross close together")
        return [*events, _several(segment, change, fewest)]
    if flips and not change and np.abs(events[0].solution.diagnostics.exponents.real).min() > _SIGNLESS:
        # No multiplier has come near the circle, so it is the sign of an enormous one that is lost.
        return []
    if change == 1 and len(events) == 1:
        # A complex pair may have crossed as well, and one of them come back as a real multiplier.
        exponents = events[0].solution.diagnostics.exponents
        others = np.delete(exponents, np.abs(exponents.real).argmin())
        if (others.real > NEUTRAL).sum() != fewest:
            raise Unresolved("a torus point lies next to a real multiplier's crossing")
    return events


def _is_noise(segment: Segment[Periodic], doubling: Solution[Periodic]) -> bool:
    """Whether a multiplier of moderate size jumps across -1. Only an enormous one can, on a flat branch."""
    ends = segment.a, segment.b
    moderate = all(s.diagnostics.exponents.real.max() < _MODERATE and abs(parameter_slope(s)) > _SLOPING for s in ends)
    return moderate and bool(np.abs(doubling.diagnostics.exponents.real).min() > _JUMP)


def _refuse_exchange(segment: Segment[Periodic], before: int, after: int) -> None:
    def complex_only(solution: Solution[Periodic]) -> Array:
        # On the real axis the imaginary part is 0 or pi.
        exponents = solution.diagnostics.exponents
        return np.where(np.abs(exponents.imag) < np.pi, exponents, exponents.real)

    if before:
        refuse_exchange(complex_only(segment.a), complex_only(segment.b), before, after)


def _fold(segment: Segment[Periodic], flat: bool) -> Event[Periodic]:
    # Where the parameter barely moves, the multiplier is the sharper test.
    event = segment.root("cycle_fold", lambda solution: solution.diagnostics.fold)
    if (
        not flat
        and abs(parameter_slope(event.solution))
        > 0.01 * max(abs(parameter_slope(segment.a)), abs(parameter_slope(segment.b))) + FLAT
    ):
        raise Unresolved("a multiplier crosses 1 near a fold but not at it")
    event.crossing.side = None if flat else side(parameter_slope(segment.b))
    return event


def _branch_point(segment: Segment[Periodic], test: Test[Periodic]) -> list[Event[Periodic]]:
    error = max(abs(segment.a.diagnostics.trivial), abs(segment.b.diagnostics.trivial))
    slopes_at_ends = parameter_slope(segment.a), parameter_slope(segment.b)
    chord = (segment.b.parameter - segment.a.parameter) / segment.problem.scale[PARAMETER] / segment.length
    gentlest, steepest = sorted(map(abs, slopes_at_ends))
    # The mesh parts the turn of a fold from its multiplier 1, and a step may end between the two.
    known = gentlest if gentlest < _AT_TURN * steepest or segment.problem.rough(segment.b.u) else steepest
    if known < 100 * FLAT + 10 * error or (steepest < 0.01 and abs(chord - sum(slopes_at_ends) / 2) > 0.3 * steepest):
        # Too flat for the turning of the branch to be known: trust the multiplier alone.
        return [] if test is parameter_slope else [_fold(segment, True)]
    if min(near_one(segment.a), near_one(segment.b)) > 1:
        raise Unresolved("the branch turns and the multipliers do not show it")
    event = segment.singular_root("cycle_branch_point", test, CLOSEST)
    if near_one(event.solution) > _AT_ONE:
        raise Unresolved("the branch turns and the multipliers do not show it")
    return [event]


def _several(segment: Segment[Periodic], change: int, fewest: int) -> Event[Periodic]:
    """A complex pair, or several multipliers that cross together."""

    def growth(solution: Solution[Periodic]) -> float:
        exponents = solution.diagnostics.exponents
        return float(np.arcsinh(exponents[fewest].real - NEUTRAL)) if fewest < len(exponents) else -3.0

    if max(abs(growth(segment.a)), abs(growth(segment.b))) > 2:
        raise Unresolved("multipliers move too far in a step")
    event = segment.root("torus", growth)
    tolerance = SPREAD * abs(growth(segment.b) - growth(segment.a)) + 100 * NEUTRAL
    critical, unstable = split_critical(event.solution.diagnostics.exponents, tolerance)
    angles = np.abs(critical.imag)
    kinds = {"cycle_branch_point" if x < _REAL else "period_doubling" if x > np.pi - _REAL else "torus" for x in angles}
    if len(critical) != change or unstable != fewest or len(kinds) != 1:
        raise Unresolved("several multipliers cross close together")
    event.kind = kinds.pop()
    event.crossing.multiplicity = change // 2 if event.kind == "torus" else change
    event.crossing.angle = float(angles[0])
    return event
