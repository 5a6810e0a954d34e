"""Where a branch reaches a kink of the equations, and how it goes on in the next mode (see kinks.py)."""

import numpy as np

from ..continuation.events import Event, Stop
from ..continuation.segment import Segment, rounding
from ..continuation.system import Solution
from ..support.arrays import Array
from ..system.kinks import Mode
from .steady import Steady

# A switching function is out of its mode once it is negative by this share of its change over a unit step.
_OUTSIDE = 1e-9
# The equations jump at a kink if the next mode leaves this scaled residual, and have no kink at all if its scaled
# Jacobian differs by less.
_JUMP = 1e-7
# The arclength over which the sense of a switching function is taken.
_PROBE = 1e-6


def corners(segment: Segment[Steady]) -> list[Event[Steady]]:
    """The first kink in the step: a fold if a branch in one parameter turns back there, else a boundary crossing."""
    problem, b = segment.problem, segment.b
    if not problem.system.mode:
        return []
    before, after = problem.switching(segment.a.u), problem.switching(b.u)
    size = np.abs(problem.switching(b.u + _PROBE * problem.scale) - after) / _PROBE
    events = []
    for k in np.flatnonzero(after < -_OUTSIDE * size).tolist():
        if before[k] > 0 or problem.switching(segment.at(segment.length / 2).u)[k] > 0:
            event = segment.root("boundary_crossing", lambda s, k=k: float(problem.switching(s.u)[k]))  # type: ignore[misc]
        else:
            event = Event("boundary_crossing", segment.a.copy(), rounding(segment.a))
        events.append((segment.position(event.solution), k, event))
    return [_beyond(*min(events, key=lambda found: found[:2])[1:])] if events else []


def modes_beside(problem: Steady, u: Array) -> set[Mode]:
    """Within its face. There are several if it lies on a kink, and none in a smooth model."""
    system, (x, p) = problem.system, problem.split(u)
    if not system.mode:
        return set()
    step = _OUTSIDE * system.scale(x) * np.cos(1.0 + np.arange(len(x))) * np.abs(problem.face)
    return {system.smooth_at(x + sense * step, p).mode for sense in (1, -1)}


def on_jump(solution: Solution[Steady]) -> bool:
    """Whether it is at rest only on one side of a jump that it lies on, or only on the edge, as 0 is for sign(x)."""
    problem, u = solution.problem, solution.u
    for mode in modes_beside(problem, u):
        linear = np.abs(problem.in_mode(mode).equations(u) * np.append(1.0, problem.scale))
        if (linear[:, 0] > _JUMP**0.5 * linear.max(axis=1)).any():
            return True
    return False


def _beyond(k: int, event: Event[Steady]) -> Event[Steady]:
    solution = event.solution
    old, u, mode = solution.problem, solution.u, solution.problem.system.mode
    new = old.in_mode((*mode[:k], -mode[k], *mode[k + 1 :]))
    here, there = (problem.equations(u) * np.append(1.0, old.scale) for problem in (old, new))
    change = np.abs(there - here) / np.abs(here).max(axis=1, keepdims=True)
    event.crossing.switch = k
    if not change[:, 0].max(initial=0.0) < _JUMP:
        event.stop = Stop("jump")
        return event
    tangent = new.null_direction(u)
    tangent /= new.norm(tangent)
    entering = new.switching(u + _PROBE * tangent)[k] - new.switching(u)[k]
    tangent *= 1.0 if entering >= 0 else -1.0
    event.resume = Solution(new, u, tangent, new.inspect(u, tangent, None))
    if old.parameter_count == 1 and (old.parameters(tangent) * old.parameters(solution.tangent))[0] < 0:
        event.kind = "fold"
    elif change.max(initial=0.0) < _JUMP and event.resume.diagnostics.unstable == solution.diagnostics.unstable:
        # The comparison stands in a piece that is not in use.
        event.kind = ""
    return event
