"""The one-parameter diagram on a line across a plane."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...attractors.fate import Fate
from ...attractors.flow import Flow
from ...continuation.corrector import aside
from ...continuation.system import PARAMETER, Solution
from ...cycles.periodic import PeriodicProblem
from ...problems import make_system, orbit_solution
from ...proof.search import search
from ...support.arrays import Array
from ...system.system import OnFace
from ..line.cycles import Allowance, stable_window
from ..options import Options
from ..record.builder import EDGE, DiagramBuilder, Finding
from ..record.records import BranchRecord, PointRecord
from ..record.severity import findings
from ..survey.whole_line import LIGHT, WholeLine
from .curves import CurveExplorer
from .regions import Line

# A line gets a fraction of the work of a whole diagram, and no edges of what it observes: the plane has its own sites.
_ALLOWANCE = Allowance(
    branch=300_000, primary_leash=80_000, leash=15_000, unstable=15_000, narrow=30_000, seeded=30_000, periods=5
)
_WINDOW = replace(_ALLOWANCE, leash=1, periods=16)
_SETTINGS = replace(LIGHT, work=2e5, lasting=2**14)
# The work for the cycles that other lines and curves bring to one line; twice that for primary ones.
_BORROWED = 40_000
# The step off a curve of bifurcations onto a regular cycle.
_OFF = 1e-3


class Slice:
    """Parameter number `varied` runs over its range, with the other at `value`. Its points seed the plane's curves."""

    def __init__(
        self,
        curves: CurveExplorer,
        varied: int,
        value: float,
        options: Options,
        through: tuple[float, Fate] | None = None,
    ) -> None:
        """Explores and checks the line, or follows only the cycle `through` one value. The plane stays as it is."""
        self.curves, self.plane, self.varied, self.value = curves, curves.builder, varied, float(value)
        system, axis = curves.system, curves.system.axes[varied]
        self.title = f"the line {system.names[1 - varied]} = {value:.4g}"
        model = system.model.with_parameters(**{system.names[1 - varied]: value})
        line = make_system(model, {system.names[varied]: (axis.low, axis.high)}, system.typical, (axis,))
        self.builder = DiagramBuilder(line)
        if (proved := self.plane.proved) and not (proved.open or through):
            self.builder.proved = search(line, proved.model)
        self.whole = WholeLine(
            self.builder, replace(options, marks=()), 5, _WINDOW if through else _ALLOWANCE, _SETTINGS
        )
        self.seen: set[PointRecord[OnFace] | BranchRecord[OnFace]] = set()
        self.borrowed = 0
        if through:
            self.whole.repairs.cycle(through[1], Flow(line, np.array(through[:1])), window=True)
        else:
            self.whole.explore()
            self.whole.verify()

    @property
    def work(self) -> float:
        """In unknowns summed over steps, each of which costs about as much as three steps of a simulation."""
        return self.builder.work + self.whole.survey.work / 3

    def place(self, value: float) -> Array:
        return np.insert([self.value], self.varied, value)

    def seed_curves(self) -> None:
        for branch in self.builder.branches:
            rooted = branch.forcing_periods or any(point.kind == "hopf" for point in branch.points.values())
            for solution, point in branch.points.items():
                if point not in self.seen:
                    self.seen.add(point)
                    window = stable_window(branch, solution, point) if solution in branch.path.solutions else 1.0
                    self.curves.seed(
                        point, self.place(point.p[0]), self.varied, branch.primary, branch.doublings, window, not rooted
                    )
        self.curves.drain(most=1)

    def borrow(self, slices: Sequence[Slice]) -> bool:
        """Follow the cycles that other lines and curves bring to this line. Returns whether any was new."""
        count = len(self.builder.branches)
        for other in (other for other in slices if other.varied != self.varied):
            for branch in (branch for branch in other.builder.cycles if branch not in self.seen):
                self.seen.add(branch)
                for cycle in branch.path.crossings(PARAMETER, self.value):
                    if not cycle.diagnostics.unstable or branch.primary:
                        self._follow(cycle, other.value, branch)
        for curve in list(self.plane.branches):
            if curve.kind in ("cycle_fold", "period_doubling", "torus") and curve not in self.seen:
                self.seen.add(curve)
                for solution in curve.path.crossings(PARAMETER - self.varied, self.value):
                    if not solution.diagnostics.unstable:
                        self._follow(solution, solution.parameters[self.varied], curve)
        self.seed_curves()
        return len(self.builder.branches) > count

    def _follow(self, solution: Solution[OnFace], p: float, source: BranchRecord[OnFace]) -> None:
        cycles, what, problem = self.whole.cycles, "A cycle from another line or curve", solution.problem
        assert cycles and isinstance(problem, PeriodicProblem)
        period = problem.log_period(solution.u)
        for passage in (
            q for shift in (-_OFF, _OFF) for q in self.builder.passages(p + shift * self.builder.system.widths[0])
        ):
            if (
                passage.branch.face == source.face
                and abs(passage.value(passage.branch.samples().log_period) - period) < 20 * _OFF
            ):
                alike = solution.diagnostics.unstable or not passage.unstable
                if source.kind != "cycle" or (alike and not problem.periods):
                    return self.builder.note(
                        what, np.array([p]), "explained", "one of its period is known there", passage.branch
                    )
        if self.borrowed > _BORROWED * (1 + source.primary):
            self.builder.doubt("budget", what, np.array([p]), "the work for such cycles is spent")
            return None
        before = self.builder.work
        with self.builder.attempt(what, np.array([p]), serious=False):
            cycle = orbit_solution(self.builder.system, problem.orbit(solution.u), p, upright=True)
            cycles.seed(aside(cycle, _OFF), what, source.primary)
            cycles.drain()
        self.borrowed += self.builder.work - before
        return None

    def line(self, final: bool = False) -> Line:
        """The regimes. Only the `final` ones say what is permanent."""
        return Line(self.varied, self.value, self.whole.regimes() if final else self.whole.survey.regimes()[0])

    def findings(self) -> Iterator[Finding]:
        """For the plane's record. A line along a degenerate edge says nothing of the inside."""
        system = self.plane.system
        for finding in findings(self.builder):
            p = None if finding.p is None else self.place(finding.p[0])
            at_edge = system.beside_degenerate_edge(
                self.place(system.axes[self.varied].width) if p is None else p, 20 * EDGE
            )
            outcome, branch = finding.outcome, finding.branch
            if outcome in ("warning", "doubt"):
                # Where a line has lost its cycles or its simulations, the plane's own survey goes on.
                lost = (branch and branch.kind == "cycle" and finding.kind != "neutral") or finding.kind == "unknown"
                outcome = "remark" if at_edge else "doubt" if lost else outcome
            yield replace(finding, p=p, outcome=outcome, line="" if p is None else f", on {self.title}", excuse=None)
