"""The pseudo-arclength loop. Every kind of branch goes through `trace`.

From a solution u with unit tangent t and curvature k, a step of length h predicts u + h t + h^2 k/2 and corrects it on
the hyperplane normal to t. The problem then locates the events within the step. If anything fails, h is halved.

Reference: Keller (1977); Kuznetsov, Elements of Applied Bifurcation Theory, section 10.2.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import is_interrupt
from . import control
from .corrector import aside, correct, reverse, solve_at
from .events import Event, Limit, Monitor, Stop
from .path import Path, between
from .problem import P, Problem
from .samples import samples
from .segment import Segment, rounding
from .system import FAILURES, PARAMETER, Diagnostics, Solution, StepFailed, Unresolved

# Tests are read this far short of a singular limit.
MARGIN = 1e-7
# In arclength: a branch that is stuck this near a limit has reached it.
_STUCK_AT_LIMIT = 1e-6
# An event lies on a limit when it is within this share of the step of it, or this arclength, and its entry agrees.
_ON_LIMIT, _LOCATED = 1e-3, 1e-8
# At its zero a monitor is less than this share of what it is at the ends of the step.
_VANISHED = 1e-3
# A branch that ends so goes on, and may be a loop that the other direction completes.
_CUT_SHORT = ("no_convergence", "budget", "cascade")


@dataclass(frozen=True)
class ContinuationOptions:
    """How to run one branch."""

    #: (index into u, value) of the solutions to mark.
    marks: Sequence[tuple[int, float]] = ()
    #: When the start is a bifurcation point, the length of the step that leaves it. No test is read in that step.
    departure: float | None = None
    #: Steps are this many times shorter than usual.
    care: float = 1.0
    #: The budgets: of steps, and of unknowns summed over them.
    steps: int = 4000
    work: int = 2_000_000
    #: Asked before each step whether there is a reason, outside the problem, to go no further.
    until: Callable[[Path[Problem[Diagnostics]]], Stop | None] | None = None
    #: Called after each step. It may add solutions that it has predicted by other means than the tangent.
    leap: Callable[[Path[Problem[Diagnostics]]], None] | None = None
    monitors: Sequence[Monitor] = ()
    #: Values of the last unknown that no step may pass over.
    waypoints: Sequence[float] = ()


def trace_both_ways(start: Solution[P], options: ContinuationOptions) -> Path[P]:
    forward = trace(start, options)
    if forward.last.reason in ("closed", "interrupted"):
        forward.first = forward.last
        return forward
    backward = trace(reverse(start), options)
    if forward.last.reason in _CUT_SHORT and backward.cut_where_it_meets(forward):
        forward.last = backward.last = Stop("closed")
    elif backward.last.reason == "closed":
        backward.doubts.append(
            (backward.solutions[-1], "it closes one way only, so it has jumped to a neighbouring branch")
        )
    return forward.joined(backward)


def trace(start: Solution[P], options: ContinuationOptions) -> Path[P]:
    """Follow the branch from `start` along its tangent. A failure or Ctrl-C ends the path and keeps it."""
    path = Path([start], Stop("start"), Stop("budget"), origin=start)
    if options.departure:
        path.critical.add(start)
    elif any(start.u[index] == value for index, value in options.marks):
        path.events[start] = Event("marked", start, rounding(start))
    try:
        path.last = _run(path, options)
        if options.departure and path.last.reason == "closed":
            path.cut_at_origin()
    except (KeyboardInterrupt, SystemError) as error:
        if not is_interrupt(error):
            raise
        path.last = Stop("interrupted")
    except FAILURES as error:
        path.last = Stop("no_convergence", f"the computation fails ({error})")
    return path


def _run(path: Path[P], options: ContinuationOptions) -> Stop:
    a, step = path.solutions[0], options.departure or control.FIRST_STEP / options.care
    anchor = None if options.departure else a
    # The last sound step that hid something, and how far ahead it ends: the way past a degenerate point.
    escape: tuple[Solution[P], str] | None = None
    ahead, failure, failures = 0.0, "", 0
    for _ in range(options.steps):
        path.work += a.problem.size(a)
        if path.work > options.work:
            break
        if options.until and (stop := options.until(path)):
            return stop
        departing = len(path.solutions) == 1 and bool(options.departure)
        if (limit := _reached(a, MARGIN if departing else 0.0)) is not None:
            return limit.stop
        b, count = None, len(path.solutions)
        try:
            b, angle, iterations = _advance(a, step, checked=not departing)
            b = b if departing else _short_of(options.waypoints, a, b)
            segment = Segment(a, b)
            stop = _record(path, segment, options, anchor)
        except FAILURES as error:
            failure = str(error)
            if isinstance(error, Unresolved) and b is not None:
                escape, ahead = (b, failure), step
            step, failures = step / 2, failures + 1
            if failures == 3 and anchor:
                a = _refreshed(a)
            if step > (control.SHORTEST_RESOLVED if escape else control.SHORTEST_STEP):
                continue
            if (limit := _reached(a, _STUCK_AT_LIMIT)) is not None:
                return limit.stop
            if (stop := _finished(path, stuck=True)) or not escape:
                return stop or Stop("no_convergence", failure)
            path.solutions.append(escape[0])
            path.doubts.append(escape)
            a, step, escape = escape[0].problem.adapt(escape[0]), max(ahead, 10 * control.SHORTEST_RESOLVED), None
            continue
        if stop or (stop := _finished(path, stuck=False)):
            return stop
        if (
            options.departure
            and not path.critical.isdisjoint(path.solutions[count:])
            and path.cut_after_one_turn(count)
        ):
            return Stop("closed")
        if (corner := path.events.get(path.solutions[-1])) and corner.resume:
            a, step, escape, failures = corner.resume, min(step, control.FIRST_STEP), None, 0
            continue
        ahead, failures = ahead - segment.length, 0
        escape = escape if ahead > 0 else None
        if anchor is None and b.problem.undecided(b):
            path.critical.add(b)
        else:
            anchor = anchor or b
        b.curvature = segment.curvature() if segment.length > control.FINEST_DIP else None
        step = control.next_step(segment, step, angle, iterations, options.care, options.monitors)
        if options.leap:
            options.leap(path)
        if path.solutions[-1] is not b:
            b, step = path.solutions[-1], min(step, control.FIRST_STEP)
        a = b.problem.adapt(b)
    return Stop("budget")


def _refreshed(solution: Solution[P]) -> Solution[P]:
    """`adapt` may leave a solution only close to a solution of its new problem, which matters to a short step."""
    try:
        fresh = aside(solution, 0.0)
    except StepFailed:
        return solution
    return fresh if fresh.diagnostics.unstable == solution.diagnostics.unstable else solution


def _reached(solution: Solution[P], within: float) -> Limit | None:
    """A limit that the node is on, or within this arclength of, and is heading out of."""
    for limit in solution.problem.limits:
        outward = -limit.sense * solution.tangent[limit.index]
        if outward > 0 and limit.sense * (solution.u[limit.index] - limit.value) <= within * outward + limit.margin:
            return limit
    return None


def _advance(a: Solution[P], step: float, checked: bool) -> tuple[Solution[P], float, int]:
    """Predict and correct. Returns the next solution, the angle turned and the iterations taken."""
    problem = a.problem
    guess = a.u + step * (a.tangent if a.curvature is None else a.tangent + step / 2 * a.curvature)
    for limit in problem.limits:
        if limit.hard and limit.sense * (guess[limit.index] - limit.value) < 0:
            fraction = (limit.value - a.u[limit.index]) / (guess[limit.index] - a.u[limit.index])
            guess, step = a.u + fraction * (guess - a.u), step * fraction
            b, iterations = solve_at(problem, guess, limit.index, limit.value, a.tangent), 3
            break
    else:
        b, iterations = correct(problem, guess, problem.weights * a.tangent, problem.step_tolerance)
    if not problem.inner(a.tangent, b.u - a.u) > 0:
        raise StepFailed("the branch turns back")
    correction = problem.norm(b.u - guess)
    if not checked and correction < step:
        return b, 0.0, iterations
    return b, control.check(a, b, correction, step), iterations


def _short_of(waypoints: Sequence[float], a: Solution[P], b: Solution[P]) -> Solution[P]:
    """The solution on the first waypoint within a step. If there is none, the step has jumped a gap, and this fails."""
    if passed := [value for value in waypoints if (a.parameter - value) * (b.parameter - value) < 0]:
        value, segment = min(passed, key=lambda value: abs(value - a.parameter)), Segment(a, b)
        guess = segment.interpolate(segment.crossing(PARAMETER, value))
        b = solve_at(b.problem, guess, PARAMETER, value, a.tangent)
        control.check(a, b, b.problem.norm(b.u - guess), segment.position(b))
    return b


def _record(
    path: Path[P], segment: Segment[P], options: ContinuationOptions, anchor: Solution[P] | None
) -> Stop | None:
    """Add a step to the path with everything that happens in it, or raise and add nothing."""
    a, b, problem = segment.a, segment.b, segment.problem
    limit, s = _first_limit(segment)
    stop, end, tested = None, b, segment
    if limit and limit.singular:
        stop, end = limit.stop, segment.where(limit.index, limit.value)
        s = segment.position(end)
        tested = Segment(a, segment.at(s - MARGIN) if s > 2 * MARGIN else a)
    events = problem.events(tested) if tested.length > 0 and anchor else []
    events += _monitored(tested, options.monitors, events) if tested.length > 0 and anchor else []
    if limit and not limit.singular:
        # Where branches cross on a bound the end cannot be solved for, but it has just been located.
        on_limit = [
            e.solution for e in events if abs(segment.position(e.solution) - s) < _ON_LIMIT * segment.length + _LOCATED
        ]
        on_limit = [
            n for n in on_limit if abs(n.u[limit.index] - limit.value) < _STUCK_AT_LIMIT * abs(n.tangent[limit.index])
        ]
        stop, end = limit.stop, on_limit[0] if on_limit else segment.where(limit.index, limit.value)
    if anchor and len(path.solutions) > 5:
        index = problem.local_parameter(anchor)
        passed = (a.u[index] - anchor.u[index]) * (b.u[index] - anchor.u[index]) < 0
        if passed and between(a, b, anchor, index, set()):
            stop, end = Stop("closed"), segment.where(index, anchor.u[index])
    events.sort(key=lambda event: segment.position(event.solution))
    for event in events:
        if (event.stop or event.resume) and segment.position(event.solution) <= segment.position(end):
            stop, end = event.stop, event.solution
            break
    last = segment.position(end)
    events = [event for event in events if segment.position(event.solution) <= last]
    singular_end = limit is not None and limit.singular and stop is limit.stop
    solutions = samples(segment, [event.solution for event in events], end, singular_end, options.marks)
    closing = stop is not None and stop.reason == "closed"
    for solution, mark in solutions:
        path.solutions.append(solution)
        if mark and not (closing and solution is end):
            path.events[solution] = Event("marked", solution, rounding(solution))
    for event in events:
        path.events[event.solution] = event
        if not event.monitor:
            path.critical.add(event.solution)
    if singular_end:
        path.critical.add(end)
    return stop


def _monitored(segment: Segment[P], monitors: Sequence[Monitor], known: list[Event[P]]) -> list[Event[P]]:
    events = []
    for monitor in monitors:
        before, after = monitor.function(segment.a), monitor.function(segment.b)
        if before * after < 0 or (after == 0 and abs(before) > 0):
            event = _zero(segment, monitor, known)
            # A monitor also changes sign through a pole or a jump.
            if abs(monitor.function(event.solution)) <= _VANISHED * max(abs(before), abs(after)):
                # Events are kept by their solution, which two of them may share.
                event.solution, event.monitor = event.solution.copy(), monitor
                events.append(event)
    return events


def _zero(segment: Segment[P], monitor: Monitor, known: list[Event[P]]) -> Event[P]:
    """It may be a point that is known already, where branches cross and nothing more can be solved for."""
    rise = abs(monitor.function(segment.b) - monitor.function(segment.a)) / segment.length
    for event in known:
        if abs(monitor.function(event.solution)) <= _LOCATED * rise:
            return Event(monitor.kind, event.solution, event.error)
    return segment.root(monitor.kind, monitor.function)


def _first_limit(segment: Segment[P]) -> tuple[Limit | None, float]:
    first, place = None, np.inf
    for limit in segment.problem.limits:
        if limit.sense * (segment.b.u[limit.index] - limit.value) <= 0:
            if (s := segment.crossing(limit.index, limit.value)) < place:
                first, place = limit, s
    return first, place


def _finished(path: Path[P], stuck: bool) -> Stop | None:
    end = path.solutions[-1].problem.finished(path.solutions, stuck)
    if isinstance(end, Event):
        path.events[end.solution] = end
        return end.stop
    return end
