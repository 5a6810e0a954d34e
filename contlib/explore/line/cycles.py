"""Every branch of cycles: from Hopf points, by switching, and from orbits that were found by other means.

What is stable is followed first. Unstable stretches have a leash, and the branches that leave unstable cycles share
what work is left, so that one endless branch cannot starve the others.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...continuation.corrector import reverse
from ...continuation.events import Event, Stop
from ...continuation.path import Path
from ...continuation.system import PARAMETER, Solution, StepFailed
from ...cycles import starts
from ...cycles.ends import SMALL, covering_number
from ...cycles.problem import Cycle, CycleProblem
from ...equilibria.problem import EquilibriumProblem
from ...problems import cycle_problem
from ...system.system import SLACK, OnFace
from ..record.builder import SLIVER_WINDOW, DiagramBuilder
from ..record.cycle_points import cycle_point
from ..record.records import BranchRecord, PointRecord
from . import arrivals
from .leaping import Leaper

Point = PointRecord[CycleProblem]
# Two branch points of cycles this close, in a cycle's distance, are one. They are only interpolated.
_SAME = 1e-3
# A variable takes part in an oscillation if it has this share of the largest scaled amplitude.
_MOVED = 1e-6
#: A share of the range on which a cycle is stable. The double of one is stable on about a fifth as much.
NARROW = 1e-2
_ONLY_IF_STABLE = "The cycles born there are followed only if they attract."


@dataclass(frozen=True)
class Allowance:
    """In unknowns summed over steps."""

    #: For a branch, each way; and for one unstable stretch of a primary branch, and of any other.
    branch: int = 1_000_000
    primary_leash: int = 400_000
    leash: int = 60_000
    #: For all the branches that leave unstable cycles; that leave narrow windows; and that only simulation leads to.
    unstable: int = 150_000
    narrow: int = 500_000
    seeded: int = 600_000
    #: With delays or in space, for all the branches from Hopf points of equilibria that are unstable already.
    later: int = 60_000
    #: The longest response that a simulation leads to, in periods of the forcing.
    periods: int = 16
    #: The most unknowns of a cycle that is not primary, for it to be followed or left.
    unknowns: int = 6000

    def dear(self) -> "Allowance":
        """With delays, or in a sparse model, an unknown costs several times as much."""
        return replace(
            self,
            unknowns=700,
            primary_leash=self.primary_leash // 8,
            leash=self.leash // 4,
            unstable=self.unstable // 8,
            narrow=self.narrow // 8,
            seeded=self.seeded // 10,
        )


class Switch(NamedTuple):
    """A point at which to leave a branch, and the share of the range on which that is stable beside it."""

    point: Point
    parent: BranchRecord[CycleProblem]
    window: float


class CycleExplorer:
    def __init__(
        self, builder: DiagramBuilder, doublings: int, allowance: Allowance | None = None, alone: bool = False
    ) -> None:
        """A branch that is followed `alone` does not lead to the branches that it ends on."""
        self.builder, self.system, self.doublings, self.alone = builder, builder.system, doublings, alone
        self.allowance = allowance or Allowance()
        self.dear = bool(self.system.equations.delays) or self.system.sparse
        if self.dear:
            self.allowance = self.allowance.dear()
        self.waiting: list[Switch] = []
        #: Doubled branches that were met only on the way to their parents.
        self.passed: list[BranchRecord[OnFace]] = []
        self.unstable_work = self.narrow_work = self.seeded_work = self.later_work = 0

    def explore(self) -> None:
        points = self.builder.points_on(EquilibriumProblem, "hopf")
        for point in sorted(points, key=lambda point: point.facts["unstable"] * self.dear):
            if name := _made_negative(point):
                self.builder.warn(
                    "negative", "The cycles born", point.p, f"they would make {name} negative, and are not followed"
                )
            elif not (self.dear and point.facts["unstable"]):
                self.leave_hopf(point)
            elif point.crossing.frequencies:
                self._leave_unstable_hopf(point)
        self.drain()

    def _leave_unstable_hopf(self, point: PointRecord[EquilibriumProblem]) -> None:
        """There is one for each mode of a line or of a delay, and the cycles of all are unstable at first."""
        before, allowed = self.builder.work, self.allowance.later // (4 if self.system.sparse else 1)
        if self.later_work < allowed and self.builder.is_primary(point):
            self.leave_hopf(point, primary=not self.system.sparse and self.later_work < allowed / 4)
            self.later_work += self.builder.work - before
        else:
            reason = "they are unstable there, and the work for such is spent"
            self.builder.doubt("budget", "The cycles born", point.p, reason, "Try a narrower range.")
            point.crossing.frequencies = []

    def drain(self) -> None:
        builder = self.builder
        while self.waiting:
            self.waiting.sort(key=lambda task: (task.window < SLIVER_WINDOW, task.parent.doublings, -task.window))
            point, parent, window = self.waiting.pop(0)
            what, before = "The cycles born", builder.work
            if point.followed:
                continue
            if point.kind == "period_doubling" and parent.doublings >= self.doublings:
                builder.note(what, point.p, "explained", "they lie deeper than the doublings asked for", parent)
            elif not parent.primary and point.solution.problem.size(point.solution) > self.allowance.unknowns:
                builder.doubt("budget", what, point.p, "they are too long to follow", "Try fewer doublings.")
            elif window < SLIVER_WINDOW and self.unstable_work >= self.allowance.unstable:
                reason = "they are unstable on all but a sliver of the range, and the work for such is spent"
                builder.doubt("budget", what, point.p, reason, "Try a narrower range.")
            elif window < NARROW and self.narrow_work >= self.allowance.narrow:
                reason = "they lie in a narrow window, and the work for such is spent"
                builder.doubt("budget", what, point.p, reason, "Try a narrower range.")
            else:
                self.switch(point, parent.doublings, parent.primary)
                self.unstable_work += (builder.work - before) * (window < SLIVER_WINDOW)
                self.narrow_work += (builder.work - before) * (SLIVER_WINDOW <= window < NARROW)

    def leave_hopf(self, point: PointRecord[EquilibriumProblem], primary: bool = True) -> None:
        problem, frequencies = point.solution.problem, point.crossing.frequencies
        if len(frequencies) < point.crossing.multiplicity and not point.followed:
            reason = "several pairs of eigenvalues with one frequency cross together"
            self.builder.warn(
                "multiple",
                "The Hopf point",
                point.p,
                reason,
                f"{_ONLY_IF_STABLE} Make the patches differ a little to see all.",
            )
            return
        x, p = problem.split(point.solution.u)

        def start(omega: float) -> Cycle:
            linear, roots = problem.system.linearise(x, p, problem.present)[0], point.solution.diagnostics.spectrum
            cycle = starts.from_hopf(cycle_problem(self.system, problem.face), x, p, omega, linear, roots)
            return starts.aimed(cycle) if point.facts.get("criticality") == "degenerate" else cycle

        while point.crossing.frequencies:
            self._leave(point, partial(start, point.crossing.frequencies.pop()), 0, primary, SMALL)

    def switch(self, point: Point, depth: int, primary: bool = True) -> None:
        cycle, system = point.solution, self.system
        primary = primary and not point.facts["unstable"]
        for i in point.crossing.invaders:
            sign = 1 if system.bounds[i, 1] > 0 else -1
            blank = cycle_problem(
                system, system.with_invader(cycle.problem.face, i, sign), cycle.problem.coordinates.form
            )
            self._leave(point, partial(starts.from_invasion, cycle, blank, i), depth, primary, None)
        if point.crossing.invaders:
            return
        if point.crossing.multiplicity > 1:
            self.builder.warn("multiple", "The point", point.p, "several multipliers cross together", _ONLY_IF_STABLE)
        elif point.kind == "period_doubling" and "side" not in point.facts and self._beside_fold(point):
            reason = "it coincides with a fold to within its error, and is not switched at"
            self.builder.doubt("not_started", "The period doubling", point.p, reason)
        elif point.kind == "period_doubling":
            self._leave(point, partial(starts.from_period_doubling, cycle), depth + 1, primary, 2.5 * SMALL)
        else:
            self._leave(point, partial(starts.from_branch_point, cycle), depth, primary, 5 * SMALL, both_ways=True)

    def _beside_fold(self, point: Point) -> bool:
        return any(abs(fold.p - point.p) <= fold.error + point.error for fold in self.builder.points("cycle_fold"))

    def _leave(
        self, point: PointRecord[OnFace], start: Callable[[], Cycle], depth: int, primary: bool,
        departure: float | None, both_ways: bool = False,
    ) -> None:  # fmt: skip
        what, primary = "The cycles born", primary and not depth

        def reached() -> str | None:
            return "they were reached from elsewhere" if point.followed else None

        with self.builder.attempt(what, point.p, serious=primary, excuse=reached):
            path = self._run(start(), both_ways, departure, primary)
            if len(path.solutions) < 2 and path.last.reason == "no_convergence":
                raise StepFailed(path.last.detail)
            point.followed = True
            if len(path.solutions) < 2:
                self.builder.note(what, point.p, "explained", "they leave the range at once")
            elif not self.builder.repeats("cycle", path, what):
                branch = BranchRecord("cycle", path, doublings=depth, primary=primary)
                if both_ways and path.origin:
                    branch.points[path.origin] = point
                elif departure:
                    path.first, branch.points[path.solutions[0]] = Stop(point.kind), point
                else:
                    path.first = Stop("extinction", variables=tuple(point.crossing.invaders))
                    arrivals.attach(self.builder, branch, 0, point)
                self.add(branch, what)

    def _run(self, start: Cycle, both_ways: bool, departure: float | None, primary: bool) -> Path[CycleProblem]:
        builder, allowance = self.builder, self.allowance
        builder.report(f"Branch of cycles {len(builder.cycles) + 1}, from {builder.where(start.parameters)}")
        leash = allowance.primary_leash if primary else allowance.leash
        leaper = Leaper([value for _, value in builder.marks])
        return builder.run(start, both_ways, departure, allowance.branch, leash, "cycle", leaper)

    def seed(self, cycle: Cycle, what: str, primary: bool = False) -> BranchRecord[OnFace] | None:
        """Follow the branch through a cycle, unless it is known: that one is returned. If it is a doubled one, go down
        to the simple cycle and start there."""
        builder, before = self.builder, self.builder.work
        if (count := covering_number(cycle)) > 1:
            cycle = starts.once_round(cycle, count)
        cycle.problem.doubled = True
        if known := builder.holder("cycle", cycle) or builder.holder("cycle", cycle, self.passed):
            builder.note(what, cycle.parameters, "explained", "it lies on a known branch", known)
            return known
        path = self._run(cycle if cycle.tangent[PARAMETER] > 0 else reverse(cycle), True, None, primary)
        # With delays even a primary branch is so dear that a few of them are all there is time for.
        self.seeded_work += (builder.work - before) // (8 if primary else 1) * (self.dear or not primary)
        branch = BranchRecord("cycle", path, primary=primary)
        halving = [end for end in (0, -1) if branch.stop(end).reason == "period_doubling"]
        if halving and not path.interrupted:
            self.passed.append(branch)
            with builder.attempt("The cycle of half the period", path.solutions[halving[0]].parameters, serious=False):
                half = self.seed(starts.once_round(path.solutions[halving[0]]), "The cycle of half the period", primary)
                branch.doublings = 1 + half.doublings if half else 0
                self.drain()
            if parent := arrivals.doubling_point(builder, path.solutions[halving[0]]):
                branch.doublings = 1 + min(b.doublings for b in builder.cycles if parent in b.points.values())
            if branch.doublings > self.doublings or builder.holder("cycle", cycle):
                builder.note(what, cycle.parameters, "explained", "it is a doubled cycle, and its parent is followed")
                return branch
            self.passed.remove(branch)
        if len(path.solutions) < 2:
            raise StepFailed(path.last.detail or "it leaves the range at once")
        if any(stop.reason == "joined" for stop in (path.first, path.last)) or not builder.repeats("cycle", path, what):
            self.add(branch, what)
        return None

    def add(self, branch: BranchRecord[CycleProblem], what: str) -> None:
        """Record a branch with its points, and join its ends to the points that they arrive at."""
        builder, path = self.builder, branch.path
        for solution, event in path.events.items():
            if event.kind and solution not in branch.points:
                branch.points[solution] = self._point(event, solution, branch)
        builder.add(branch, what)
        for end in (0, -1):
            cycle, stop = path.solutions[end], branch.stop(end)
            if self.alone or (cycle in branch.points and stop.reason != "homoclinic"):
                continue
            with builder.attempt(
                parent := "The cycle on which a branch ends", cycle.parameters, serious=branch.primary
            ):
                if stop.reason == "extinction" and not arrivals.invasion_point(builder, cycle, stop.variables):
                    face = tuple(0 if i in stop.variables else sign for i, sign in enumerate(branch.face))
                    if any(face) or cycle.problem.seasons:
                        blank = cycle_problem(self.system, face, cycle.problem.coordinates.form)
                        self.seed(starts.without(cycle, blank), parent, branch.primary)
                elif stop.reason == "period_doubling" and not arrivals.doubling_point(builder, cycle):
                    self.seed(starts.once_round(cycle), parent)
            arrivals.connect(builder, branch, end)
        for end in (0, -1):
            arrivals.trim(branch, end)

    def _point(self, event: Event[CycleProblem], solution: Cycle, branch: BranchRecord[CycleProblem]) -> Point:
        problem = event.solution.problem
        if event.kind == "cycle_branch_point" and not event.crossing.invaders:
            for point in self.builder.points_on(CycleProblem, "cycle_branch_point"):
                if (
                    point.solution.problem.face == problem.face
                    and problem.distance(event.solution, point.solution) < _SAME
                ):
                    point.followed = True
                    return point
        point = cycle_point(event)
        if point.kind in ("cycle_branch_point", "period_doubling"):
            self.waiting.append(Switch(point, branch, stable_window(branch, solution, point)))
        if point.kind in ("torus", "period_doubling") and "criticality" not in point.facts:
            self.builder.note("A point", point.p, "remark", "its criticality could not be decided", branch)
        return point


def stable_window(branch: BranchRecord[OnFace], solution: Solution[OnFace], point: PointRecord[OnFace]) -> float:
    """The share of the range on which a branch of cycles is stable beside one of its points."""
    if point.facts["unstable"]:
        return 0.0
    if point.kind not in ("period_doubling", "cycle_fold"):
        return 1.0
    counts, solutions = branch.path.unstable(), branch.path.solutions
    first = last = solutions.index(solution)
    while first > 0 and not counts[first - 1]:
        first -= 1
    while last < len(counts) and not counts[last]:
        last += 1
    # A window that the range cuts off may be of any width.
    ends = [stop for i, stop in ((0, branch.path.first), (len(counts), branch.path.last)) if i in (first, last)]
    values = np.array([cycle.u[PARAMETER] for cycle in solutions[first : last + 1]])
    cut_off = any(stop.reason == "parameter_range" for stop in ends)
    return 1.0 if cut_off else float(np.ptp(branch.problem.system.axes[0].fraction(values)))


def _made_negative(point: PointRecord[EquilibriumProblem]) -> str | None:
    """A variable that must not be negative, is zero at this Hopf point, and takes part in its oscillation."""
    problem, system = point.solution.problem, point.solution.problem.system
    x, p = problem.split(point.solution.u)
    on_zero = ((system.bounds[:, 0] == 0) & (np.abs(x) < SLACK * system.typical))[problem.present]
    if not on_zero.any():
        return None
    linear = system.linearise(x, p, problem.present)[0]
    shape = np.abs(linear.null_vectors(1j * point.facts["omega"])[0] / linear.scale)
    moved = problem.present[on_zero & (shape > _MOVED * shape.max())]
    return system.model.variable_names[moved[0]] if len(moved) else None  # type: ignore[no-any-return]
