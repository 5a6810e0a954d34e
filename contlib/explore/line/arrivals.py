"""Joining a branch to the point that it arrives at.

A branch stops a little short of such a point, which is singular for it. The point itself becomes its last sample.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import TypeVar

import numpy as np

from ...continuation.corrector import solve_at
from ...continuation.events import Event, Stop
from ...continuation.segment import rounding
from ...continuation.system import PARAMETER, Solution
from ...cycles.ends import oscillation
from ...cycles.problem import Cycle, CycleProblem
from ...equilibria.problem import EquilibriumProblem
from ...support.arrays import Array
from ...system.system import OnFace
from ..record.builder import DiagramBuilder
from ..record.cycle_points import cycle_point
from ..record.records import BranchRecord, PointRecord

# How near a stopped branch is to its point, in the period and in the scaled parameter.
NEAR = 5e-3
# The scaled neighbourhood of a multiple branch point, in the parameter and in the state, which goes as its root.
_BLURRED, _BLURRED_STATE = 2e-5, 2e-2
T = TypeVar("T", bound=PointRecord[OnFace])


def _nearest(builder: DiagramBuilder, cycle: Cycle, candidates: Iterable[tuple[T, float, Array]]) -> T | None:
    """Among (point, period, mean state), the one that a cycle is about to reach."""
    problem, best, least = cycle.problem, None, NEAR
    mean, unit = (
        problem.coordinates.mean_state(cycle.diagnostics.summary),
        builder.system.parameter_scale(cycle.parameters)[0],
    )
    for point, period, state in candidates:
        away = np.abs((state - mean) / builder.system.scale(state)).max() / 10
        gap = max(abs(np.log(period / problem.period(cycle.u))) / 10, abs(point.p[0] - cycle.parameter) / unit, away)
        if gap < least:
            best, least = point, gap
    return best


def _of_cycle(point: PointRecord[CycleProblem], turns: int) -> tuple[PointRecord[CycleProblem], float, Array]:
    mean = point.solution.problem.coordinates.mean_state(point.solution.diagnostics.summary)
    return point, turns * point.facts["period"], mean


def hopf_point(builder: DiagramBuilder, cycle: Cycle) -> PointRecord[EquilibriumProblem] | None:
    candidates = (
        (point, 2 * np.pi / z.imag, point.solution.problem.split(point.solution.u)[0])
        for point in builder.points_on(EquilibriumProblem, "hopf")
        for z in point.solution.diagnostics.roots
        if z.imag > 0
    )
    return _nearest(builder, cycle, candidates)


def kink_point(builder: DiagramBuilder, cycle: Cycle) -> PointRecord[EquilibriumProblem] | None:
    """Where the equilibrium within a cycle reaches a kink, as the amplitude falls to zero along a straight line."""
    problem, swing = cycle.problem, oscillation(cycle)
    ahead = cycle.u - cycle.tangent * problem.inner(swing, swing) / problem.inner(swing, cycle.tangent)
    kinks = (point for point in builder.points_on(EquilibriumProblem) if point.crossing.switch is not None)
    return _nearest(
        builder,
        Solution(problem, ahead, cycle.tangent, cycle.diagnostics),
        ((point, problem.period(ahead), point.solution.problem.split(point.solution.u)[0]) for point in kinks),
    )


def doubling_point(builder: DiagramBuilder, cycle: Cycle) -> PointRecord[CycleProblem] | None:
    return _nearest(
        builder, cycle, (_of_cycle(point, 2) for point in builder.points_on(CycleProblem, "period_doubling"))
    )


def invasion_point(builder: DiagramBuilder, cycle: Cycle, species: Sequence[int]) -> PointRecord[CycleProblem] | None:
    points = builder.points_on(CycleProblem, "cycle_branch_point")
    return _nearest(builder, cycle, (_of_cycle(p, 1) for p in points if set(species) & set(p.crossing.invaders)))


def connect(builder: DiagramBuilder, branch: BranchRecord[CycleProblem], end: int) -> None:
    cycle, stop = branch.path.solutions[end], branch.stop(end)
    point: PointRecord[OnFace] | None = None
    if stop.reason == "homoclinic":
        _snap_to_fold(builder, branch.points[cycle])
    elif stop.reason == "hopf" and (point := hopf_point(builder, cycle)):
        omega = 2 * np.pi / cycle.problem.period(cycle.u)
        point.crossing.frequencies = [w for w in point.crossing.frequencies if abs(w - omega) > 0.05 * omega]
    elif stop.reason in ("hopf", "boundary_crossing") and builder.system.equations.kinked:
        if point := kink_point(builder, cycle) or hopf_point(builder, cycle):
            setattr(branch.path, "last" if end else "first", Stop(point.kind))
    elif stop.reason == "period_doubling":
        point = doubling_point(builder, cycle)
    elif stop.reason == "extinction":
        point = invasion_point(builder, cycle, stop.variables)
    if point:
        point.followed = True
        attach(builder, branch, end, point)
    branch.changed()


def attach(builder: DiagramBuilder, branch: BranchRecord[CycleProblem], end: int, point: PointRecord[OnFace]) -> None:
    """Extend a branch to a point, with any marks that lie on the way."""
    path, value = branch.path, float(point.p[0])
    near = path.solutions[end]
    problem, u, summary = near.problem, near.u.copy(), near.diagnostics.summary.copy()
    u[PARAMETER] = value
    if isinstance(steady := point.solution.problem, EquilibriumProblem):
        problem.values(u)[:] = summary[:] = problem.coordinates.from_states(steady.split(point.solution.u)[0])
        if point.crossing.switch is not None:
            u[problem.period_index] += problem.log_period(near.tangent) * (value - near.parameter) / near.tangent[-1]
        elif point.crossing.multiplicity == 1:
            u[problem.period_index] = np.log(2 * np.pi / point.facts["omega"])
    else:
        u[problem.period_index] = np.log(point.facts["period"] * (2 if point.kind == "period_doubling" else 1))
    added = []
    for _, mark in sorted(builder.marks, key=lambda mark: abs(mark[1] - near.parameter)):
        if 0 < (fraction := (mark - value) / (near.parameter - value or np.inf)) < 1:
            with builder.attempt("The marked cycle", np.array([mark])):
                # The amplitude goes as the square root of the distance, and an invader's numbers as the distance.
                # So does the amplitude beside a kink.
                change = 2 * (fraction**0.5 - 1) if point.kind != "cycle_branch_point" else np.log(fraction)
                change = change if point.crossing.switch is None else fraction - 1
                guess = near.u + near.tangent * (change * (near.parameter - value) / near.tangent[PARAMETER])
                added.append(marked := solve_at(problem, guess, PARAMETER, mark))
                branch.points[marked] = cycle_point(Event("marked", marked, rounding(marked)))
    last = Solution(problem, u, near.tangent, replace(near.diagnostics, summary=summary))
    path.solutions[:] = [*path.solutions, *added, last] if end else [last, *added[::-1], *path.solutions]
    path.critical.add(last)
    branch.points[last] = point


def trim(branch: BranchRecord[CycleProblem], end: int) -> None:
    """The mesh shifts a branch a little, and its smallest cycles lie closer than that to the point where they are born.
    Those that have landed behind the point go, and those whose multiplier is lost in error say nothing of stability."""
    path, order = branch.path, -1 if end else 1
    origin, *others = path.solutions[::order]
    if origin not in branch.points or branch.points[origin].kind not in ("hopf", "period_doubling"):
        return
    plain = list(takewhile(lambda cycle: cycle not in branch.points, others[:-1]))
    unsure = list(takewhile(lambda cycle: cycle.problem.undecided(cycle), plain))
    if len(unsure) < len(plain):
        value, away = branch.points[origin].p[0], order * plain[len(unsure)].tangent[PARAMETER]
        sure = takewhile(lambda cycle: (cycle.parameter - value) * away < 0, plain[len(unsure) :])
        behind = {cycle for cycle in (*unsure, *sure) if (cycle.parameter - value) * away < 0}
        path.solutions[:] = [cycle for cycle in path.solutions if cycle not in behind]
        path.critical.update(unsure)
        branch.changed()


def pass_through(branch: BranchRecord[EquilibriumProblem], point: PointRecord[EquilibriumProblem]) -> None:
    """Next to a multiple branch point of equilibria, rounding decides what a side branch does. Put the point in place
    of that stretch."""
    path, problem = branch.path, point.solution.problem
    if branch.face != problem.face:
        return
    offsets = np.abs(np.array([solution.u for solution in path.solutions]) - point.solution.u) / problem.scale
    inside = np.flatnonzero((offsets[:, PARAMETER] < _BLURRED) & (offsets.max(axis=1) < _BLURRED_STATE))
    for run in reversed(np.split(inside, np.flatnonzero(np.diff(inside) > 1) + 1) if len(inside) else []):
        if len(run) == len(path.solutions):
            return
        gone, first, last = path.solutions[run[0] : run[-1] + 1], run[0] == 0, run[-1] == len(path.solutions) - 1
        solution = point.solution.copy()
        path.solutions[run[0] : run[-1] + 1] = [solution]
        path.first, path.last = (
            Stop("branch_point") if cut else s for cut, s in ((first, path.first), (last, path.last))
        )
        path.doubts = [doubt for doubt in path.doubts if doubt[0] not in gone]
        branch.points = {other: known for other, known in branch.points.items() if other not in gone}
        branch.points[solution] = point
        path.critical.add(solution)
        branch.changed()


def _snap_to_fold(builder: DiagramBuilder, point: PointRecord[OnFace]) -> None:
    """A saddle-node on the cycle is a fold of equilibria, whose place is known far better."""
    if point.facts["type"] != "saddle-node":
        return
    state = np.array(list(point.facts["state"].values()))
    for fold in builder.points_on(EquilibriumProblem, "fold"):
        x = fold.solution.problem.split(fold.solution.u)[0]
        if abs(fold.p[0] - point.p[0]) < point.error[0] and np.abs((x - state) / builder.system.scale(x)).max() < 0.05:
            point.place, point.error = fold.p, fold.error
            point.facts |= {"state": fold.facts["state"], "eigenvalues": fold.facts["eigenvalues"]}
