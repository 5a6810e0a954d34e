"""A diagram while it is being explored: its branches, and the record of all that was tried."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import cast

import numpy as np

from ...continuation.events import Stop
from ...continuation.loop import ContinuationOptions, trace, trace_both_ways
from ...continuation.path import Path
from ...continuation.problem import Problem
from ...continuation.system import FAILURES, Diagnostics, Solution
from ...cycles.problem import CycleProblem
from ...equilibria.problem import EquilibriumProblem
from ...model.arguments import Progress
from ...proof.search import Findings
from ...support.arrays import Array
from ...support.frozen import Frozen
from ...system.system import OnFace, System
from .records import BranchRecord, F, Passage, PointRecord

MOST_BRANCHES = 600
# A branch is asked whether it has run into a known one every so many steps, or after so much work.
_LOOKOUT, _LOOKOUT_WORK = 8, 6000
# A branch that took less work than this is worth a second attempt.
_CHEAP = 150_000
# An unstable stretch with this many points on it is winding through a cascade.
_WINDING = 4
#: A cycle that is stable on less than this share of the range matters to no one.
SLIVER_WINDOW = 2e-4
#: Within this share of the range of a degenerate edge, a failure says nothing about the inside.
EDGE = 2e-3
# A site of a line speaks for this share of the range round it. Those of a plane or a sparse model lie further apart.
_COVERED = 0.06


class OutOfBudget(Exception):
    """The message says which budget."""


@dataclass(eq=False)
class Finding:
    """One line of the record. Its `outcome` is "followed", "explained", "remark", "doubt" or "warning"."""

    what: str
    p: Array | None
    outcome: str
    reason: str
    branch: BranchRecord[OnFace] | None = None
    #: Of a warning: its kind, and what to try.
    kind: str = "other"
    advice: str = ""
    #: Asked when the diagram is finished. A reason that it gives makes the outcome "explained".
    excuse: Callable[[], str | None] | None = None
    #: In a plane, the line on which it was found.
    line: str = ""


@dataclass(eq=False)
class DiagramBuilder:
    system: System
    marks: Sequence[tuple[int, float]] = ()
    progress: Progress | None = None
    branches: list[BranchRecord[OnFace]] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    #: The unknowns, summed over all steps so far. A million take some five seconds.
    work: int = 0
    #: The places at which most simulations have settled, as shares of the ranges.
    surveyed: list[tuple[float, ...]] = field(default_factory=list)
    #: What interval arithmetic has found, if it was asked; and the values between its closest thresholds.
    proved: Findings | None = None
    waypoints: Sequence[float] = ()

    def covers(self, p: Array | None) -> bool:
        """Whether simulations near this place, or with None anywhere, have settled."""
        if p is None or not self.surveyed:
            return bool(self.surveyed)
        share = [float(axis.fraction(value)) for axis, value in zip(self.system.axes, p)]
        reach = _COVERED * len(share) * (3 if self.system.sparse else 1)
        return bool(np.abs(np.array(self.surveyed) - share).max(axis=1).min() < reach)

    @property
    def equilibria(self) -> list[BranchRecord[EquilibriumProblem]]:
        return cast(list[BranchRecord[EquilibriumProblem]], [b for b in self.branches if b.kind == "equilibrium"])

    @property
    def cycles(self) -> list[BranchRecord[CycleProblem]]:
        return cast(list[BranchRecord[CycleProblem]], [b for b in self.branches if b.kind == "cycle"])

    def points(self, *kinds: str) -> list[PointRecord[OnFace]]:
        found = dict.fromkeys(point for branch in self.branches for point in branch.points.values())
        return [point for point in found if point.kind in kinds or not kinds]

    def points_on(self, problem: type[F], *kinds: str) -> list[PointRecord[F]]:
        found = [point for point in self.points(*kinds) if isinstance(point.solution.problem, problem)]
        return cast(list[PointRecord[F]], found)

    def is_primary(self, point: PointRecord[OnFace]) -> bool:
        """Unless it lies only on branches that are not."""
        return not (homes := [b.primary for b in self.branches if point in b.points.values()]) or any(homes)

    def passages(self, value: float) -> list[Passage]:
        return [passage for branch in self.branches for passage in branch.passages(value)]

    def place(self, p: Array) -> dict[str, float]:
        return Frozen(zip(self.system.names, p.tolist()))

    def where(self, p: Array) -> str:
        return ", ".join(f"{name} = {value:.7g}" for name, value in self.place(p).items())

    def note(
        self, what: str, p: Array | None, outcome: str, reason: str, branch: BranchRecord[OnFace] | None = None
    ) -> None:
        self.findings.append(Finding(what, p, outcome, reason, branch))

    def warn(self, kind: str, what: str, p: Array | None, reason: str = "", advice: str = "") -> Finding:
        self.findings.append(finding := Finding(what, p, "warning", reason, None, kind, advice))
        return finding

    def doubt(self, kind: str, what: str, p: Array | None, reason: str, advice: str = "") -> Finding:
        """About something that matters only if it attracts, which the survey may show."""
        finding = self.warn(kind, what, p, reason, advice)
        finding.outcome = "doubt"
        return finding

    @contextmanager
    def attempt(
        self, what: str, p: Array | None, serious: bool = True, excuse: Callable[[], str | None] | None = None
    ) -> Iterator[None]:
        """A numerical failure within this costs only `what`, and is recorded."""
        try:
            yield
        except FAILURES as error:
            serious = serious and not (p is not None and self.system.beside_degenerate_edge(p, EDGE))
            advice = "The point may be degenerate; try a slightly different value of another parameter."
            reason = f"could not be started: {error}"
            (self.warn if serious else self.doubt)("not_started", what, p, reason, advice).excuse = excuse

    def report(self, text: str) -> None:
        if self.progress:
            self.progress(text)

    def holder(
        self, kind: str, solution: Solution[OnFace], among: Sequence[BranchRecord[OnFace]] | None = None
    ) -> BranchRecord[OnFace] | None:
        """The branch on which a solution lies, if one has been followed."""
        problem = solution.problem
        for branch in self.branches if among is None else among:
            alike = branch.kind == kind and branch.face == problem.face and type(branch.problem) is type(problem)
            if alike and branch.problem.invader == problem.invader and branch.path.passes(solution):
                return branch
        return None

    def overlap(self, kind: str, path: Path[OnFace], among: Sequence[BranchRecord[OnFace]] | None = None) -> float:
        """The share of a path that lies on known ones, from a few samples."""
        regular = [solution for solution in path.solutions if solution not in path.critical]
        if len(regular) < 7:
            return float(bool(regular) and all(self.holder(kind, solution, among) for solution in regular))
        return sum(bool(self.holder(kind, regular[k * len(regular) // 6], among)) for k in range(1, 6)) / 5

    def repeats(self, kind: str, path: Path[OnFace], what: str) -> bool:
        """Whether a new path retraces a known one, as far as both its ends. Next to a special point, `holder` can miss
        that its start does."""
        regular = [solution for solution in path.solutions if solution not in path.critical]
        if self.overlap(kind, path) < 0.8:
            return False
        # An end at a bound or a failure is a place that the known branch must reach too.
        ends = [
            regular[i]
            for i, stop in ((1, path.first), (-2, path.last))
            if len(regular) > 7 and stop.reason == "parameter_range"
        ]
        if not all(self.holder(kind, end) for end in ends):
            return False
        self.note(
            what,
            regular[0].parameters,
            "explained",
            "it retraces a known branch",
            self.holder(kind, regular[len(regular) // 2]),
        )
        return True

    def check_room(self) -> None:
        if len(self.branches) >= MOST_BRANCHES:
            raise OutOfBudget(f"{MOST_BRANCHES} branches")

    def run(
        self, start: Solution[F], both_ways: bool, departure: float | None = None, work: int | None = None,
        leash: int | None = None, kind: str | None = None, leap: Callable[[Path[F]], None] | None = None,
    ) -> Path[F]:  # fmt: skip
        """Follow a branch, and again more finely if anything stable on it is in doubt.

        It may take `work` each way, and `leash` in any one unstable stretch. It stops on a known branch of this `kind`.
        """
        self.check_room()
        tracer = trace_both_ways if both_ways else trace
        options = ContinuationOptions(self.marks, departure, until=lambda path: self._enough(path, leash, kind))
        options = replace(options, work=work or options.work, leap=cast(Callable[[object], None] | None, leap))
        if isinstance(start.problem, EquilibriumProblem):
            options = replace(options, waypoints=self.waypoints)
        path = tracer(start, options)
        self.work += path.work
        if (faults := _faults(path)) and path.work < _CHEAP and not path.interrupted:
            again = start.copy()
            again.problem = start.problem.refined()
            finer = tracer(again, replace(options, care=2.7, work=min(options.work, 2 * _CHEAP)))
            self.work += finer.work
            path = finer if _faults(finer) < faults or finer.interrupted else path
        return path

    def _enough(self, path: Path[Problem[Diagnostics]], leash: int | None, kind: str | None) -> Stop | None:
        solutions = path.solutions
        last = cast(Solution[OnFace], solutions[-1])
        if len(solutions) - path.looked < min(_LOOKOUT, 1 + _LOOKOUT_WORK // last.problem.size(last)):
            return None
        path.looked = len(solutions)
        if kind and last not in path.critical and self.holder(kind, last):
            while len(solutions) > 2 and self.holder(kind, cast(Solution[OnFace], solutions[-2])):
                path.events.pop(solutions.pop(), None)
            self._close_up(cast(Path[OnFace], path), kind)
            return Stop("joined")
        if leash is None:
            return None
        unstable = _unstable_stretch(cast(Path[OnFace], path))
        events = sum(solution in path.events for solution in unstable)
        if events >= 3 * _WINDING and _span(unstable) < 2 * SLIVER_WINDOW:
            return Stop("cascade")
        if sum(solution.problem.size(solution) for solution in unstable) < leash:
            return None
        return Stop("cascade" if events >= _WINDING else "budget")

    def _close_up(self, path: Path[OnFace], kind: str) -> None:
        """Halve the last step, on to a known branch, until it is short. One that has jumped there is taken back."""
        solutions = path.solutions
        while len(solutions) > 1 and _span(solutions[-2:]) > SLIVER_WINDOW / 100:
            middle = path.solved_at(len(solutions) - 2, (solutions[-2].parameter + solutions[-1].parameter) / 2)
            distance, length = solutions[-1].problem.distance, solutions[-1].problem.distance(*solutions[-2:])
            if middle and self.holder(kind, middle):
                path.events.pop(solutions.pop(), None)
                solutions.append(middle)
            elif middle:
                solutions.insert(-1, middle)
            if not middle or distance(*solutions[-2:]) > 0.9 * length:
                path.events.pop(solutions.pop(), None)
                return

    def add(self, branch: BranchRecord[OnFace], what: str) -> None:
        branch.changed()
        self.branches.append(branch)
        self.note(what, (branch.path.origin or branch.path.solutions[0]).parameters, "followed", "a new branch", branch)
        if branch.path.interrupted:
            raise KeyboardInterrupt


def _span(solutions: Sequence[Solution[OnFace]]) -> float:
    """The largest share of a parameter's range that they cover."""
    places = np.array([solution.parameters for solution in solutions]).T
    return max(float(np.ptp(axis.fraction(p))) for axis, p in zip(solutions[0].problem.system.axes, places))


def _unstable_stretch(path: Path[OnFace]) -> list[Solution[OnFace]]:
    """The solutions since the branch was last stable. The slivers on which a winding one is stable do not count."""
    stretch: list[Solution[OnFace]] = []
    runs = groupby(reversed(path.solutions), lambda s: bool(s.diagnostics.unstable) and s not in path.critical)
    for unstable, run in runs:
        solutions = list(run)
        stable = not unstable and not path.critical.issuperset(solutions)
        if stable and (not stretch or _span(solutions) > SLIVER_WINDOW):
            break
        stretch += solutions
    return stretch


def _faults(path: Path[OnFace]) -> int:
    """Failed ends, doubtful steps, and changes of stability with no point to explain them. Cycles that are unstable
    either way are not worth a second attempt."""
    counts, solutions = path.unstable(), path.solutions
    thorough, line = isinstance(solutions[0].problem, EquilibriumProblem), solutions[0].problem.parameter_count == 1
    changes = zip(counts, counts[1:], solutions[1:])
    unexplained = sum(a != b and s not in path.critical and (thorough or not a * b) for a, b, s in changes) * line
    ends = zip((path.first, path.last), (solutions[0], solutions[-1]))
    failed = sum(stop.reason == "no_convergence" and (thorough or s.diagnostics.unstable < 2) for stop, s in ends)
    return failed + sum(thorough or s.diagnostics.unstable < 2 for s, _ in path.doubts) + unexplained
