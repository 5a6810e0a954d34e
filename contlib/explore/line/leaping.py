"""Simulation as the predictor, for a strongly stable cycle whose fronts allow the tangent only tiny steps.

A front that shifts by its own width changes a slow-fast orbit entirely at fixed phase, so Newton's method needs steps
that shrink as the period grows. A simulation from the last cycle reaches the next one in a turn or two, and its steps
give the mesh. The cycle is then solved for as any other. A leap is kept only if the two cycles are alike in every
respect, so that whatever may lie between unlike ones is left to ordinary steps.
"""

from contextlib import suppress

import numpy as np

from ...attractors.flow import Flow
from ...continuation.corrector import reverse, solve_at
from ...continuation.events import Event
from ...continuation.path import Path
from ...continuation.segment import rounding
from ...continuation.system import FAILURES, PARAMETER
from ...cycles.problem import Cycle, CycleProblem
from ..orbits import cycle_of, fate_of

# A branch crawls if this many steps take it less than this share of the range.
_STEPS, _CRAWL = 16, 0.012
# The longest and the shortest leap, as shares of the range.
_LONGEST, _SHORTEST = 1 / 64, 1 / 1024
# The logarithm of every multiplier within the face lies below this.
_STRONG = -5.0
# In the cycles' own distance.
_ALIKE = 0.3


class Leaper:
    """For `ContinuationOptions.leap`. `marks` are values of the parameter."""

    def __init__(self, marks: list[float]) -> None:
        self.marks = marks
        #: The length of each path at which it may next be tried.
        self.next: dict[Path[CycleProblem], int] = {}

    def __call__(self, path: Path[CycleProblem]) -> None:
        solutions, problem = path.solutions, path.solutions[-1].problem
        if len(solutions) < self.next.get(path, _STEPS) or problem.seasons or problem.system.equations.delays:
            return
        axis, recent = problem.system.axes[0], solutions[-_STEPS:]
        self.next[path] = len(solutions) + _STEPS // 2
        if not all(map(_strongly_stable, recent)):
            return
        moves = np.diff(axis.fraction(np.array([cycle.u[PARAMETER] for cycle in recent])))
        if not (0 < abs(moves.sum()) < _CRAWL and (moves * moves.sum() > 0).all()):
            return
        count, sense, size = len(solutions), float(np.sign(moves.sum())), _LONGEST
        end = next(limit.value for limit in problem.limits if limit.index == PARAMETER and limit.sense == -sense)
        while size >= _SHORTEST and sense * (end - (here := float(solutions[-1].u[PARAMETER]))) > 0:
            share = float(axis.fraction(here)) + sense * size
            aim = float(axis.at(share)) if _SHORTEST < share < 1 - _SHORTEST or size == _SHORTEST else end
            ahead = [value for value in (aim, end, *self.marks) if sense * (value - here) > 0]
            value = min(ahead, key=lambda value: abs(value - here))
            if cycle := _leap(solutions[-1], value):
                solutions.append(cycle if cycle.tangent[PARAMETER] * sense > 0 else reverse(cycle))
                if value in self.marks:
                    path.events[solutions[-1]] = Event("marked", solutions[-1], rounding(cycle))
                size = min(1.5 * size, _LONGEST)
            else:
                size /= 2
        # Beside a loop or a canard no leap succeeds, however often it is tried.
        self.next[path] = len(solutions) + _STEPS * (1 if len(solutions) > count else 4)


def _strongly_stable(cycle: Cycle) -> bool:
    return bool(cycle.diagnostics.exponents.real.max(initial=-np.inf) < _STRONG)


def _peaks(cycle: Cycle) -> list[int]:
    """How often each variable rises through the middle of its span."""
    values = cycle.problem.values(cycle.u)
    above = values > (values.min(axis=0) + values.max(axis=0)) / 2
    return (above & ~np.roll(above, 1, axis=0)).sum(axis=0).tolist()  # type: ignore[no-any-return]


def _leap(last: Cycle, value: float) -> Cycle | None:
    problem, flow = last.problem, Flow(last.problem.system, np.array([value]))
    with suppress(*FAILURES):
        fate = flow.settle(fate_of(last, flow).start)
        if fate.kind == "cycle" and problem.system.face(fate.state) == problem.face:
            # Fitting the mesh moves the parameter a little.
            near = cycle_of(fate, flow)
            cycle = solve_at(near.problem, near.u, PARAMETER, value)
            invaded = [np.sign(found.diagnostics.invasion.real).tolist() for found in (last, cycle)]
            alike = (
                invaded[0] == invaded[1] and _peaks(last) == _peaks(cycle) and problem.distance(last, cycle) < _ALIKE
            )
            return cycle if alike and _strongly_stable(cycle) else None
    return None
