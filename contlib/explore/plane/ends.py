"""The ends of a curve: the points that it arrives at, and the curves that carry it on."""

from contextlib import suppress
from functools import partial
from typing import cast

import numpy as np

from ...continuation.corrector import reverse
from ...continuation.events import Event, Stop
from ...continuation.path import Path, distance_to_polyline
from ...continuation.system import FAILURES, Solution
from ...curves import starts
from ...curves.cycle_kinds import CycleFoldCurve
from ...curves.cycles import CycleCurve
from ...curves.equilibria import SteadyCurve
from ...support.kinds import KINDS, ON_THRESHOLDS
from ...system.system import OnFace
from .agenda import Curve, Task
from .points import JOINS, RARE, SAME_STATE, SPECK, CurvePoints


class CurveEnds:
    def __init__(self, points: CurvePoints) -> None:
        self.points, self.agenda, self.builder, self.system = points, points.agenda, points.builder, points.system

    def arrive(self, curve: Curve, end: int) -> None:
        solution, stop = curve.path.solutions[end], curve.stop(end)
        if solution.problem.at_rest:
            return self._arrive_steady(curve, end, cast(Solution[SteadyCurve], solution))
        if isinstance(solution.problem, CycleFoldCurve) and stop.reason == "no_convergence":
            self._enter_canard(curve, end, cast(Solution[CycleFoldCurve], solution))
        if stop.reason == "resonance" and not self.join(curve, end):
            start, doubling = (
                partial(starts.from_resonance, cast(Solution[CycleCurve], solution)),
                cast(CycleCurve, solution.problem).angles(solution.u)[0] > 1,
            )
            self.agenda.waiting.append(
                Task(
                    start,
                    solution.parameters,
                    "",
                    "period_doubling" if doubling else "cycle_fold",
                    2 - curve.primary,
                    curve.doublings,
                )
            )
        return None

    def _enter_canard(self, curve: Curve, end: int, solution: Solution[CycleFoldCurve]) -> None:
        varied = int(np.abs(solution.problem.parameter_speed(solution)).argmin())
        with suppress(*FAILURES):
            start = starts.canard_start(self.system, solution, solution.parameters, varied)
            outward = solution.parameters - curve.path.solutions[len(curve.path.solutions) // 2].parameters
            if (start.problem.parameters(start.tangent) * outward / np.square(self.system.widths)).sum() < 0:
                start = reverse(start)
            setattr(curve.path, "last" if end else "first", Stop("canard"))
            name, rank = "The fold within a canard explosion", 2 - curve.primary
            self.agenda.waiting.insert(
                0, Task(lambda: start, solution.parameters, name, "cycle_fold", rank, curve.doublings, True)
            )

    def cut_at_generalized_hopf(self, path: Path[OnFace]) -> None:
        """The explosion goes on beyond such a point, but has no fold in it there."""
        for point in self.builder.points("generalized_hopf"):
            gaps = (np.array([solution.parameters for solution in path.solutions]) - point.p) / self.system.widths
            if path.origin in path.solutions and len(gaps) > 1 and distance_to_polyline(gaps) < JOINS:
                nearest = int(np.abs(gaps).max(axis=1).argmin())
                if nearest > path.solutions.index(path.origin):
                    path.solutions, path.last = path.solutions[:nearest], Stop("approximation")
                else:
                    path.solutions, path.first = path.solutions[nearest + 1 :], Stop("approximation")
        path.events = {solution: event for solution, event in path.events.items() if solution in path.solutions}

    def _arrive_steady(self, curve: Curve, end: int, solution: Solution[SteadyCurve]) -> None:
        problem, stop, system = solution.problem, curve.stop(end), self.system
        x, p = problem.split(solution.u)
        rare = system.equations.factored & (x != 0) & (np.abs(x) < RARE * system.scale(x))
        if stop.reason == "bogdanov_takens" and (rare.any() or self.points.on_edge(p)):
            # The frequency vanishes only because a population or a rate does.
            edge = int((np.abs(system.ranges.T - p) / system.parameter_scale(p)).min(axis=0).argmin())
            stop = (
                Stop("extinction", variables=(int(rare.argmax()),))
                if rare.any()
                else Stop("parameter_range", system.names[edge])
            )
            setattr(curve.path, "last" if end else "first", stop)
        if stop.reason == "bogdanov_takens":
            curve.points[solution] = self.points.point(
                curve, Event(stop.reason, solution, SPECK * problem.parameters(problem.scale))
            )
        elif stop.reason == "extinction":
            x[rare], lost = 0.0, stop.variables[0]
            # Part of a block may vanish with its host, and leave the rest.
            lost = next(
                (i for i, part in system.nesting.carried.items() if lost in part and problem.face[i] and not x[i]), lost
            )
            x[[*system.members(lost), *system.nesting.carried.get(lost, ())]] = 0.0
            self.agenda.queue("branch_point", x, p, invader=system.members(lost, system.face(x))[0])
            if problem.kind == "hopf" or problem.invader is not None:
                self.agenda.queue(problem.kind, x, p, solution.diagnostics.omega, problem.invader)

    def join(self, curve: Curve, end: int) -> bool:
        """A curve of cycles that stops short of a codimension-2 point, at which it is singular, is extended to it."""
        solution, stop, path = curve.path.solutions[end], curve.stop(end), curve.path
        kinds = [name for name, kind in KINDS.items() if curve.kind in kind.starts and stop.reason in kind.reached]
        unit = self.system.parameter_scale(solution.parameters)
        gaps = {
            point: np.abs((point.p - solution.parameters) / unit).max() for point in self.builder.points(*kinds or [""])
        }
        if (
            solution in curve.points
            or not gaps
            or min(gaps.values()) > (JOINS if stop.reason != "resonance" else JOINS / 10)
        ):
            return False
        point, last = min(gaps, key=gaps.__getitem__), solution.copy()
        path.solutions.insert(len(path.solutions) if end else 0, last)
        path.critical.add(last)
        curve.points[last], stopped = point, Stop(point.kind)
        path.first, path.last = (path.first, stopped) if end else (stopped, path.last)
        curve.changed()
        return True

    def join_all(self) -> None:
        for curve in self.builder.branches:
            for end in (0, -1):
                (self._join_threshold if curve.problem.at_rest else self.join)(curve, end)

    def _join_threshold(self, curve: Curve, end: int) -> None:
        """Where a species dies out on a curve, the curve of its invasions has located the point."""
        solution, reason, samples = curve.path.solutions[end], curve.stop(end).reason, curve.samples()
        if reason not in ("extinction", "branch_point") or solution in curve.points:
            return
        for point in self.builder.points(*ON_THRESHOLDS):
            x = np.array(list(point.facts["state"].values()))
            near = np.abs((point.p - samples.p[end]) / self.system.parameter_scale(point.p)).max() < SAME_STATE
            if near and np.abs((x - samples.low[end]) / self.system.scale(x)).max() < JOINS:
                curve.points[solution] = point
                curve.changed()
