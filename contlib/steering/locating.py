"""Where a quantity is greatest or least along a branch, and where it takes given values.

This is done once the branch is finished, so that a mark can neither change nor break it. Steps are halved until a
parabola describes the quantity in each. Extrema are then the zeros of its slope, and between them it passes a value at
most once.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import groupby, pairwise
from typing import Any, cast

import numpy as np

from ..continuation.events import Event
from ..continuation.segment import Segment, rounding
from ..continuation.system import FAILURES, Solution, StepFailed
from ..curves.cycles import CycleCurve
from ..curves.equilibria import SteadyCurve
from ..cycles.periodic import PeriodicProblem
from ..cycles.refinement import refine_point
from ..explore.record.builder import DiagramBuilder
from ..explore.record.curve_points import cycle_curve_point, steady_curve_point
from ..explore.record.cycle_points import orbit_point
from ..explore.record.equilibrium_points import equilibrium_point
from ..explore.record.records import BranchRecord, PointRecord
from ..support.kinds import KINDS
from ..system.system import OnFace
from .quantities import Quantity
from .steps import chord, reopened, within

Sample = Solution[OnFace]
# The errors of a value and of a slope, as shares of the quantity's size: on equilibria, and on cycles.
_STEADY_NOISE, _CYCLE_NOISE = (1e-12, 1e-6), (1e-8, 1e-4)
# In arclength: the shortest step that is halved, and the distance within which a point lies on a sample.
_SHORTEST, _ON_SAMPLE = 1e-4, 1e-8
# The stretch beside a branch point, as a share of the step, that counts as the point itself.
_AT_POINT = 1e-3
_MOST_HALVINGS = 2000
# A quantity that is this many times larger within a step than at its ends has a pole there.
_POLE = 1e4
# At its zero a test is less than this share of what it is at the ends of the step. At a jump it is not.
_VANISHED = 1e-3


class Locator:
    """For one quantity on one branch, to which it adds samples and points."""

    def __init__(self, builder: DiagramBuilder, branch: BranchRecord[OnFace], quantity: Quantity) -> None:
        self.builder, self.branch, self.quantity, self.solutions = builder, branch, quantity, branch.path.solutions
        self.value, self.slope, self.size = cache(quantity.value), cache(quantity.slope), cache(quantity.size)
        self.noise = _STEADY_NOISE if branch.problem.at_rest else _CYCLE_NOISE
        self._segments: dict[tuple[Sample, Sample], Segment[OnFace] | None] = {}
        self.found: list[PointRecord[OnFace]] = []

    def locate(self, extrema: bool, values: Sequence[float]) -> list[PointRecord[OnFace]]:
        self._resolve()
        for i, at_end, kind in reversed(list(self._turns())):
            # Two marks may hide within one step, on either side of an extremum.
            if extrema or any(self._may_reach(i, value) for value in values):
                what = f"The {kind} of {self.quantity.name}"
                self._attempt(what, i, self._extremum, at_end, kind if extrema else None)
        for value in values:
            self._marks(value)
        self.branch.changed()
        return self.found

    def _attempt(self, what: str, i: int, locate: Callable[..., None], *arguments: object) -> None:
        try:
            locate(i, *arguments)
        except FAILURES as error:
            advice = "Try a narrow range round this value."
            finding = self.builder.warn(
                "not_located", what, self.solutions[i].parameters, f"it could not be located, as {error}", advice
            )
            finding.branch = self.branch

    def _segment(self, i: int) -> Segment[OnFace]:
        if (key := (self.solutions[i], self.solutions[i + 1])) not in self._segments:
            self._segments[key] = None
            self._segments[key] = reopened(self.branch, i)
        if (segment := self._segments[key]) is None:
            raise StepFailed("the branch cannot be solved for between its samples")
        return segment

    def _length(self, i: int) -> float:
        return self.solutions[i].problem.norm(chord(*self.solutions[i : i + 2]))

    def _slopes(self, i: int) -> tuple[float, float]:
        """At the two ends of a step. A special point may have no tangent, or one for each side."""
        ends = self.solutions[i : i + 2]
        regular = [None if end in self.branch.path.critical else self.slope(end) for end in ends]
        left, right = regular
        if left is not None and right is not None:
            return left, right
        if not self._blurred(i):
            with suppress(*FAILURES):
                a, b = self._segment(i).a, self._segment(i).b
                return self.slope(a) if left is None else left, self.slope(b) if right is None else right
        slope = next((slope for slope in regular if slope is not None), np.nan)
        return slope, slope

    def _blurred(self, i: int) -> bool:
        """Whether this is one of the short steps from the birth of a cycle, whose tangents are mostly error."""
        ends, critical = (self.solutions[0], self.solutions[-1]), self.branch.path.critical
        return not self.branch.problem.at_rest and any(
            s in critical and (s in ends or s not in self.branch.points) for s in self.solutions[i : i + 2]
        )

    def _resolve(self) -> None:
        i, most = 0, len(self.solutions) + _MOST_HALVINGS
        while i < len(self.solutions) - 1:
            (a, b), length = self.solutions[i : i + 2], self._length(i)
            rise, (left, right) = (self.value(b) - self.value(a)) / (length or np.inf), self._slopes(i)
            allowed = 0.5 * max(abs(left), abs(right), abs(rise)) + self.noise[1] * self.size(a)
            if len(self.solutions) == most:
                reason, advice = (
                    "it varies too quickly to be resolved, so points may be missing",
                    "Try a narrower range.",
                )
                self.builder.warn("not_located", f"The quantity {self.quantity.name}", a.parameters, reason, advice)
                return
            if length > _SHORTEST and abs(left + right - 2 * rise) > allowed and not self._blurred(i):
                with suppress(*FAILURES):
                    self.solutions.insert(
                        i + 1, within(self.branch, i, self._segment(i).at(self._segment(i).length / 2))
                    )
                    continue
            i += 1

    def _turns(self) -> Iterator[tuple[int, bool, str]]:
        """For each extremum: its step, whether it is the sample at the end of that, and its kind."""
        slopes = [
            (i, slope, abs(slope) > self.noise[1] * self.size(self.solutions[i + k]))
            for i in range(len(self.solutions) - 1)
            for k, slope in enumerate(self._slopes(i))
            if not np.isnan(slope)
        ]
        for first, last in pairwise(k for k, (*_, clear) in enumerate(slopes) if clear):
            if (sense := slopes[first][1]) * slopes[last][1] < 0:
                k = next(k for k in range(first, last) if slopes[k + 1][1] * sense <= 0)
                yield slopes[k][0], slopes[k][0] != slopes[k + 1][0], "maximum" if sense > 0 else "minimum"

    def _may_reach(self, i: int, value: float) -> bool:
        reach = 2 * self._length(i) * max(map(abs, self._slopes(i)))
        return abs(self.value(self.solutions[i]) - value) <= reach

    def _extremum(self, i: int, at_end: bool, kind: str | None) -> None:
        event = self._on_sample(i, 1) if at_end else self._zero(i, self.quantity.slope)
        ends = max(abs(self.value(end)) for end in self.solutions[i : i + 2])
        if abs(self.value(event.solution)) <= _POLE * ends + self.size(self.solutions[i]):
            self._insert(i, event, kind)

    def _marks(self, value: float) -> None:
        def gap(solution: Sample) -> float:
            return self.quantity.value(solution) - value

        def located(i: int) -> None:
            event = self._zero(i, gap)
            if abs(gap(event.solution)) < _VANISHED * max(
                abs(gap(end)) for end in self.solutions[i : i + 2]
            ) + self.noise[0] * min(map(self.size, self.solutions[i : i + 2])):
                self._insert(i, event, "marked", value)

        gaps = [
            (self.value(s) - value) * (not abs(self.value(s) - value) <= self.noise[0] * self.size(s))
            for s in self.solutions
        ]
        steps: dict[int, int | None] = {i: None for i, (a, b) in enumerate(pairwise(gaps)) if a * b < 0}
        for run in (list(run) for equal, run in groupby(range(len(gaps)), lambda i: gaps[i] == 0) if equal):
            if sum(map(self._length, run[:-1])) < _SHORTEST:
                step = min(run[-1], len(gaps) - 2)
                steps[step] = run[-1] - step
            elif self.branch.problem.parameter_count == 1:
                what = f"The mark {self.quantity.name} = {value:g}"
                self.builder.note(
                    what,
                    self.solutions[run[0]].parameters,
                    "remark",
                    "it holds all along a stretch, so it is no point",
                    self.branch,
                )
        for i, end in sorted(steps.items(), reverse=True):
            if end is None:
                self._attempt(f"The mark {self.quantity.name} = {value:g}", i, located)
            else:
                self._insert(i, self._on_sample(i, end), "marked", value)

    def _on_sample(self, i: int, end: int) -> Event[OnFace]:
        sample, point = self.solutions[i + end], self.branch.points.get(self.solutions[i + end])
        return Event("marked", sample, point.error if point else rounding(sample))

    def _zero(self, i: int, test: Callable[[Sample], float]) -> Event[OnFace]:
        segment = self._segment(i)
        before, after = test(segment.a), test(segment.b)
        if before * after > 0:
            # It lies between the segment and a sample: by the sample's own error, or beside a singular point.
            s, end = segment.length * before / (before - after), int(abs(after) < abs(before))
            if self.solutions[i + end] not in self.branch.path.critical and abs(s - end * segment.length) < _SHORTEST:
                event = Event("marked", solution := segment.at(s), 100 * rounding(solution))
                event.test, event.slope = test, (after - before) / segment.length
                return event
            if not abs(s - end * segment.length) < _AT_POINT * segment.length:
                raise StepFailed("it lies too close to the end of the branch")
            event = self._on_sample(i, end)
            event.error = event.error + np.abs((segment.a, segment.b)[end].parameters - event.solution.parameters)
            return event
        event = segment.root("marked", test)
        for end, sample in enumerate(self.solutions[i : i + 2]):
            if sample in self.branch.path.critical and sample.problem.norm(chord(sample, event.solution)) < _ON_SAMPLE:
                return self._on_sample(i, end)
        return event

    def _insert(self, i: int, event: Event[OnFace], kind: str | None, value: float | None = None) -> None:
        """With no `kind` it is a plain sample."""
        event.solution = solution = within(self.branch, i, event.solution)
        under = [
            self.branch.points[s] for s in self.solutions[i : i + 2] if s.u is solution.u and s in self.branch.points
        ]
        self.solutions.insert(i + 1, solution)
        if kind is None:
            return
        self.branch.points[solution] = point = _record(event)
        point.facts |= {
            "quantity": self.quantity.name,
            "value": self.quantity.value(point.solution) if value is None else value,
        }
        if kind != "marked":
            point.kind, point.facts["type"] = "extremum", kind
        for other in (other for other in under if KINDS[other.kind].critical):
            # On the border of stability a count of 0 would read as stable.
            point.facts["unstable"] = other.facts["unstable"]
            if not other.facts["unstable"] and len(point.p) == 1:
                del point.facts["unstable"]
        self.found.append(point)


def _record(event: Event[OnFace]) -> PointRecord[OnFace]:
    problem, typed = event.solution.problem, cast(Event[Any], event)
    if isinstance(problem, SteadyCurve):
        return steady_curve_point(typed)
    if isinstance(problem, CycleCurve):
        return cycle_curve_point(typed, None)
    return (
        orbit_point(typed, *refine_point(typed), 0)
        if isinstance(problem, PeriodicProblem)
        else equilibrium_point(typed)
    )
