"""The points on a curve: each is listed once, and queues the curves that start at it."""

from functools import partial
from typing import Any, cast

import numpy as np

from ...connections.problem import Connection
from ...continuation.events import Event
from ...continuation.system import Solution
from ...curves import starts
from ...curves.cycle_kinds import CanardCurve
from ...curves.cycles import CycleCurve
from ...curves.equilibria import SteadyCurve
from ...support.arrays import Array
from ...support.kinds import ON_THRESHOLDS, kind_name
from ...system.system import CROWDED, OnFace
from ..record.builder import EDGE, DiagramBuilder
from ..record.curve_points import connection_point, cycle_curve_point, steady_curve_point
from ..record.records import PointRecord
from .agenda import Agenda, Curve, Task

# Scaled distances within which two codimension-2 points are one: of equilibria, and of cycles.
SAME, SAME_STATE, _SAME_CYCLE = 1e-6, 1e-4, 1e-5
# A curve that ends this near a point of the right kind, in the scaled parameters, ends at it.
JOINS = 0.02
# A population at this share of its size is dying out, or has just come in. A curve this short is a point.
RARE, SPECK = 1e-6, 1e-9


class CurvePoints:
    def __init__(self, builder: DiagramBuilder, agenda: Agenda, cycles: bool) -> None:
        self.builder, self.system, self.agenda, self.cycles = builder, builder.system, agenda, cycles

    def on_edge(self, p: Array) -> bool:
        """There a rate is often zero, and eigenvalues vanish for that reason alone."""
        ranges = self.system.ranges.T
        near = np.abs(ranges - p) < np.where(ranges == 0, 10 * CROWDED, SAME / 10) * self.system.parameter_scale(p)
        return bool(near.any()) or self.system.beside_degenerate_edge(p, EDGE)

    def record(self, curve: Curve, place: Solution[OnFace], event: Event[OnFace]) -> None:
        problem, p = place.problem, place.parameters
        if isinstance(problem, SteadyCurve) and event.crossing.switch is not None:
            self.agenda.queue("boundary_crossing", problem.split(place.u)[0], p, switch=event.crossing.switch)
        elif event.kind == "marked" or (event.kind and not self.on_edge(p)):
            curve.points[place] = self.point(curve, event)
        elif event.kind:
            self.builder.note(
                f"A {kind_name(event.kind)} point", p, "explained", "the model is degenerate on that edge"
            )
        if problem.at_rest and event.crossing.invaders:
            self._invade(cast(Event[SteadyCurve], event))

    def point(self, curve: Curve, event: Event[OnFace]) -> PointRecord[OnFace]:
        """The known codimension-2 point at this place, or a new one."""
        solution, problem = event.solution, event.solution.problem
        marked = next((index for index, value in self.builder.marks if solution.u[index] == value), None)
        marked = marked if event.kind == "marked" else None
        point: PointRecord[OnFace]
        if problem.at_rest:
            point = steady_curve_point(cast(Event[SteadyCurve], event))
        elif isinstance(problem, Connection):
            point = connection_point(cast(Event[Connection], event), marked)
        else:
            point = cycle_curve_point(cast(Event[CycleCurve], event), marked)
        if event.kind == "marked":
            # A stand-in overlaps the curve that it carries on.
            others = (q for c in self.builder.branches if c.kind == curve.kind for q in c.points.values())
            near = (q for q in others if (np.abs(q.p - point.p) <= point.error + q.error).all())
            return next(near, point) if isinstance(problem, CanardCurve) else point
        for known in (*self.builder.points(event.kind), *(q for q in curve.points.values() if q.kind == event.kind)):
            if self._same(known, point):
                return known
        self._leave(point, curve)
        return point

    def _same(self, a: PointRecord[OnFace], b: PointRecord[OnFace]) -> bool:
        steady, scale = b.solution.problem.at_rest, self.system.parameter_scale(b.p)
        if (
            np.abs(a.p - b.p) > (SAME if steady else _SAME_CYCLE) * scale + 3 * (a.error + b.error) * (not steady)
        ).any():
            return False
        x, y = (np.array(list(point.facts["state" if steady else "max"].values())) for point in (a, b))
        return bool(np.abs((x - y) / self.system.scale(y)).max() < (SAME_STATE if steady else JOINS))

    def _leave(self, point: PointRecord[OnFace], curve: Curve) -> None:
        """Queue the curves that start at a new codimension-2 point."""
        problem, kind, p, on = point.solution.problem, point.kind, point.p, curve.kind
        name, rank = (
            f"The curve born at the {kind_name(kind)} point",
            3 if point.facts["unstable"] else 2 - curve.primary,
        )
        if kind == "generalized_doubling":
            fold = partial(starts.fold_from_generalized_doubling, cast(Solution[CycleCurve], point.solution))
            self.agenda.waiting.append(Task(fold, p, name, "cycle_fold", max(rank, 2), curve.doublings + 1))
        if not isinstance(problem, SteadyCurve):
            return
        x = problem.split(point.solution.u)[0]
        if kind == "bogdanov_takens" and on == "fold":
            self.agenda.waiting.insert(
                0, Task(partial(starts.hopf_from_bogdanov_takens, self.system, x, p), p, name, "hopf")
            )
        elif kind == "generalized_hopf" and self.cycles:
            start = partial(starts.from_hopf_curve, self.system, x, p, point.facts["omega"])
            self.agenda.waiting.append(Task(start, p, name, "cycle_fold", rank))
        elif kind in ("bogdanov_takens", "zero_hopf") and on == "hopf":
            # With a symmetry the zero root belongs to a pitchfork, and there is no fold.
            self.agenda.queue("fold", x, p)
        elif kind in ("zero_hopf", "double_hopf"):
            self.agenda.queue("hopf", x, p, point.crossing.frequencies[0], name=name)
        elif kind in ON_THRESHOLDS:
            self._leave_threshold(cast(PointRecord[SteadyCurve], point), rank)

    def _leave_threshold(self, point: PointRecord[SteadyCurve], rank: int) -> None:
        """Which of these curves exist depends on the case of the unfolding, so each is a long shot."""
        problem, (x, p) = point.solution.problem, point.solution.problem.split(point.solution.u)
        invaders, omega = [*point.crossing.invaders], point.facts.get("omega", 0.0)
        invaders += [] if problem.invader is None else [problem.invader]
        if point.kind == "generalized_pitchfork":
            for sign in (1.0, -1.0):
                start = partial(starts.fold_from_generalized_pitchfork, cast(Any, point.solution), sign)
                self.agenda.waiting.append(Task(start, p, "", "fold"))
        elif point.kind != "double_transcritical" and problem.kind == "branch_point":
            # On a fold or a Hopf curve, `_invade` does this.
            entered = [problem.invasion.entered(x, p, i, RARE) for i in invaders]
            for state in entered + [x] * (bool(omega) or point.crossing.multiplicity == 2 or not invaders):
                self.agenda.queue("hopf" if omega else "fold", state, p, omega)
        for i in invaders if omega and self.cycles else ():
            cycle = partial(starts.from_hopf_curve, self.system, x, p, omega, i)
            self.agenda.waiting.append(Task(cycle, p, "", "cycle_branch_point", rank))
        if point.kind == "double_transcritical" or point.facts["multiplicity"] == 2:
            for i in invaders:
                x = problem.invasion.entered(x, p, i, RARE**0.5)
            self.agenda.waiting.append(Task(partial(starts.hopf_from_double_zero, self.system, x, p), p, "", "hopf"))

    def _invade(self, event: Event[SteadyCurve]) -> None:
        """Where a species can invade, a curve of the same kind enters the larger face."""
        solution, problem = event.solution, event.solution.problem
        x, p = problem.split(solution.u)
        for i in event.crossing.invaders:
            self.agenda.queue("branch_point", x, p, invader=i)
            if problem.kind in ("fold", "hopf") or problem.invader is not None:
                self.agenda.queue(
                    problem.kind,
                    problem.invasion.entered(x, p, i, RARE),
                    p,
                    solution.diagnostics.omega,
                    problem.invader,
                )
