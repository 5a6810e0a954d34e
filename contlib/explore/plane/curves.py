"""Every two-parameter curve: from the points of one-parameter diagrams, and from codimension-2 points.

Curves of equilibria come first, then curves of cycles that bound something stable, then the rest while work is left.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from ...connections import starts as connections
from ...continuation.corrector import reverse
from ...continuation.events import Stop
from ...continuation.path import Path, distance_to_polyline
from ...continuation.system import FAILURES, PARAMETER, Solution, StepFailed
from ...curves import starts
from ...curves.cycle_kinds import APPROXIMATION, CanardCurve, LongPeriodCurve
from ...curves.cycles import CycleCurve
from ...curves.equilibria import SteadyCurve
from ...cycles.problem import Cycle, CycleProblem
from ...equilibria.steady import SteadyProblem
from ...support.arrays import Array
from ...support.kinds import KINDS, kind_name
from ...support.parallel import SideBySide
from ...system.system import OnFace
from ..grid import smooth_places
from ..line.cycles import NARROW
from ..record.builder import SLIVER_WINDOW, DiagramBuilder
from ..record.curve_points import branch_point_type
from ..record.records import BranchRecord, PointRecord
from .agenda import Agenda, Curve, Task
from .ends import CurveEnds
from .points import SAME, SAME_STATE, SPECK, CurvePoints

# In unknowns summed over steps: for one curve of cycles of each rank, each way; for an unstable stretch of it; and for
# all those of each rank, at most and at least.
_WORK, _LEASH = (0, 1_500_000, 250_000, 125_000), 60_000
_ALL_WORK = (np.inf, 2_800_000, 700_000, 250_000)
_LEAST_WORK = 250_000
# The curves that take long, and how many of them are traced at once.
_TRACED_AHEAD, _AHEAD = ("cycle_fold", "period_doubling", "torus"), 4


class CurveExplorer:
    def __init__(self, builder: DiagramBuilder, cycles: bool) -> None:
        self.builder, self.system, agenda = builder, builder.system, Agenda(builder.system)
        self.waiting, self.points = agenda.waiting, CurvePoints(builder, agenda, cycles)
        self.ends = CurveEnds(self.points)
        #: For each rank: the work so far, and any that is allowed beyond the usual.
        self.work, self.allowance = [0, 0, 0, 0], [0.0] * 4
        self.ahead: dict[Task, tuple[Path[OnFace], int] | None] = {}

    def seed(
        self, point: PointRecord[OnFace], p: Array, varied: int, primary: bool, doublings: int = 0, window: float = 1.0,
        stray: bool = False,
    ) -> None:  # fmt: skip
        """Queue the curve through a point of a one-parameter diagram, beside which its branch is stable on `window`."""
        problem, kind, crossing = point.solution.problem, point.kind, point.crossing
        name = f"The {kind_name(kind)} curve"
        if point.facts.get("type") == "saddle-node" or kind == "marked":
            return
        delayed = bool(self.system.equations.delays)
        if not crossing.invaders and (crossing.multiplicity > 1 or (kind == "cycle_branch_point" and delayed)):
            self.builder.warn("multiple", name, p, "a symmetry keeps it, and it is not followed")
        elif isinstance(problem, CycleProblem):
            start = partial(self._of_cycles, point, p, varied)
            hidden = window < SLIVER_WINDOW and kind != "homoclinic" and not (primary and window)
            rank = 3 if hidden else 1 if primary and (window > NARROW or kind == "homoclinic") else 2
            task = Task(start, p, name, kind, rank, doublings, size=len(point.solution.u), stray=stray)
            self.waiting.append(task)
            if kind == "cycle_fold" and not point.facts["unstable"]:
                canard = partial(starts.canard_start, self.system, cast(Cycle, point.solution), p, varied)
                task.fallback = Task(canard, p, "", kind, 2)
        elif isinstance(problem, SteadyProblem):
            x, omega = problem.split(point.solution.u)[0], point.facts.get("omega", 0.0)
            invaders: list[int | None] = [*crossing.invaders] or [None]
            for invader in invaders:
                begin = partial(starts.steady_start, self.system, kind, x, p, omega, invader, varied, crossing.switch)
                self.waiting.append(Task(begin, p, name, kind))

    def _of_cycles(self, point: PointRecord[OnFace], p: Array, varied: int) -> Solution[OnFace]:
        if point.kind == "homoclinic" and point.orbit and not self.system.equations.delays:
            try:
                return connections.curve_start(self.system, point.orbit, [s.state for s in point.saddles], p, varied)
            except FAILURES as error:
                self.builder.note("The homoclinic curve", p, "explained", f"a long cycle stands in for it, as {error}")
        return starts.cycle_start(self.system, point.kind, cast(Cycle, point.solution), p, varied, point.crossing)

    def drain(self, most: int = 3, side_by_side: SideBySide | None = None) -> None:
        """Start the curves of up to this rank. With `side_by_side`, several are traced ahead at once."""
        builder = self.builder
        while self.waiting and (task := min(self.waiting, key=_urgency)).rank <= most:
            if task.stray and most == 1:
                break
            self.waiting.remove(task)
            before, name = builder.work, task.name or "A curve that might leave a point"
            if task.rank and not task.carries_on and (known := self._passing(task)):
                builder.note(name, task.p, "explained", "it lies on a known curve", known)
            elif task.kind == "homoclinic" and (known := self._passing(replace(task, kind="branch_point"))):
                builder.note(name, task.p, "explained", "the period grows because a species ceases to invade", known)
            elif self._spent(task.rank):
                builder.doubt("budget", name, task.p, "the work for such curves is spent", "Try a smaller box.")
            else:
                if side_by_side and task.kind in _TRACED_AHEAD and task not in self.ahead:
                    self._trace_ahead(task, most, side_by_side)
                with builder.attempt(name, task.p, task.rank < 2, partial(self._excuse, task)):
                    self.follow(task, self._start(task))
            self.work[task.rank] += builder.work - before

    def _spent(self, rank: int) -> bool:
        """Where the primary curves are dear, the plane is full of windows, and a few more of those tell little."""
        lost = self.work[1] / 2 if rank > 1 else 0
        return self.work[rank] > max(_ALL_WORK[rank] - lost, _LEAST_WORK if rank < 3 else 0, self.allowance[rank])

    def _start(self, task: Task) -> Solution[OnFace]:
        try:
            return task.start()
        except FAILURES:
            self.waiting.extend([task.fallback] if task.fallback else [])
            raise

    def _trace_ahead(self, first: Task, most: int, side_by_side: SideBySide) -> None:
        """This curve, and the next of each other sort, which cannot be the same one. It changes no result."""
        chosen = {(task.kind, task.doublings): task for task in (*self.ahead, first) if task in (*self.waiting, first)}
        for task in sorted(self.waiting, key=_urgency):
            wanted = task.kind in _TRACED_AHEAD and task.rank <= most and not self._spent(task.rank)
            if (
                wanted
                and len(chosen) < _AHEAD
                and (task.kind, task.doublings) not in chosen
                and not self._passing(task)
            ):
                chosen[task.kind, task.doublings] = task

        def traced(task: Task) -> tuple[Path[OnFace], int] | None:
            with suppress(*FAILURES):
                return self._trace(task, task.start())
            return None

        if len(tasks := [task for task in chosen.values() if task not in self.ahead]) > 1:
            with side_by_side([partial(traced, task) for task in tasks]) as results:
                self.ahead |= zip(tasks, results)

    def _trace(self, task: Task, solution: Solution[OnFace]) -> tuple[Path[OnFace], int]:
        """The path, and the work that it took."""
        apart, cycles = DiagramBuilder(self.system, self.builder.marks), isinstance(solution.problem, CycleCurve)
        limits = (_WORK[task.rank], _LEASH * (1 + 3 * (task.rank == 1))) if cycles else (None, None)
        solution = solution if solution.tangent[PARAMETER] >= 0 or task.carries_on else reverse(solution)
        return apart.run(solution, not task.carries_on, None, *limits), apart.work

    def _passing(self, task: Task, within: float = 10 * SAME) -> Curve | None:
        """A curve of the same kind whose samples pass through the place. This saves starting a curve of cycles."""
        for curve in self.builder.branches:
            if curve.kind == task.kind and (curve.doublings == task.doublings or within > SAME_STATE):
                reach = (
                    APPROXIMATION if isinstance(curve.problem, LongPeriodCurve) or task.kind == "homoclinic" else within
                )
                if distance_to_polyline((smooth_places(curve) - task.p) / self.system.parameter_scale(task.p)) < reach:
                    return curve
        return None

    def _excuse(self, task: Task) -> str | None:
        if not task.name:
            return "there need be none"
        if self._passing(task, APPROXIMATION):
            return "a curve of its kind was followed through there"
        near = self._passing(replace(task, kind="homoclinic"), APPROXIMATION)
        return "it cannot be told from a homoclinic curve" if near and KINDS[task.kind].on == "cycles" else None

    def follow(self, task: Task, solution: Solution[OnFace]) -> None:
        problem, builder, name = solution.problem, self.builder, task.name or "A curve that leaves a point"
        if any(limit.sense * (solution.u[limit.index] - limit.value) < 0 for limit in problem.limits):
            return builder.note(name, task.p, "explained", "it lies outside the ranges")
        if known := builder.holder(task.kind, solution):
            return builder.note(name, task.p, "explained", "it lies on a known curve", known)
        builder.report(f"Curve {len(builder.branches) + 1} ({kind_name(task.kind)})")
        builder.check_room()
        path, work = self.ahead.pop(task, None) or self._trace(task, solution)
        builder.work += work
        if task.carries_on:
            path.first = Stop("joined")
        elif isinstance(problem, CanardCurve):
            self.ends.cut_at_generalized_hopf(path)
        if "imperfect" in (path.first.reason, path.last.reason) and len(set(path.solutions)) < 4:
            return builder.note(name, task.p, "explained", "the branches cross only there")
        if len(path.solutions) < 2:
            if "no_convergence" in (path.first.reason, path.last.reason):
                raise StepFailed(path.last.detail or path.first.detail)
            return builder.note(name, task.p, "explained", "it does not enter the plane")
        curve: Curve = BranchRecord(task.kind, path, doublings=task.doublings, primary=task.rank < 2)
        if np.ptp(self._places(curve), axis=0).max() < SPECK:
            return builder.note(name, task.p, "explained", "it stays at one place in the plane")
        if not self._is_new(curve, name):
            return None
        if problem.at_rest and task.kind == "branch_point":
            curve.type = branch_point_type(cast(Solution[SteadyCurve], solution))
        curve.note = problem.approximation(solution.u)
        for place, event in path.events.items():
            with builder.attempt(f"A {kind_name(event.kind)} point", place.parameters):
                self.points.record(curve, place, event)
        for end in (0, -1):
            self.ends.arrive(curve, end)
        return builder.add(curve, name)

    def _is_new(self, curve: Curve, name: str) -> bool:
        """Two starts on one curve can stop at different places. One that lies wholly on the other goes."""
        builder, start = self.builder, curve.path.solutions[0].parameters
        for other in [
            b
            for b in builder.branches
            if (b.kind, b.face, b.problem.invader) == (curve.kind, curve.face, curve.problem.invader)
        ]:
            shared, covered = self._overlap(curve, other), self._overlap(other, curve)
            if shared >= 0.8 and covered <= shared:
                builder.note(name, start, "explained", "it retraces a known curve", other)
                return False
            if covered >= 0.8:
                builder.branches.remove(other)
                builder.note(
                    "A curve", other.path.solutions[0].parameters, "explained", "a longer one covers it", curve
                )
        return True

    def _places(self, curve: Curve) -> Array:
        """The samples of a curve, in units of the box."""
        return np.array([solution.parameters for solution in curve.path.solutions]) / self.system.widths  # type: ignore[no-any-return]

    def _overlap(self, curve: Curve, other: Curve) -> float:
        """The share of one curve that lies on another of its kind."""
        if curve.kind != "homoclinic" and not _leave_one_point(curve, other):
            return self.builder.overlap(curve.kind, curve.path, [other])
        # Approximations with different periods differ as cycles, but lie on top of each other in the plane.
        line = self._places(other)
        return float(np.mean([distance_to_polyline(line - p) < 2 * APPROXIMATION for p in self._places(curve)]))


def _urgency(task: Task) -> tuple[int, bool, int]:
    return task.rank, task.stray and task.rank == 1, task.size


def _leave_one_point(curve: Curve, other: Curve) -> bool:
    """Whether two folds of cycles shrink to the same equilibrium, as only one can."""
    ends = [[c.path.solutions[end] for end in (0, -1) if c.stop(end).reason.endswith("hopf")] for c in (curve, other)]
    return curve.kind == "cycle_fold" and any(a.problem.distance(a, b) < 0.05 for a in ends[0] for b in ends[1])
