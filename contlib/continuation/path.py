"""A branch as the loop leaves it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Generic

import numpy as np

from ..support.arrays import Array
from .corrector import reverse, solve_at
from .events import Event, Stop
from .problem import P
from .system import FAILURES, PARAMETER, Solution

# Solutions closer than this, in a problem's own distance, are the same.
SAME = 1e-5
# A path is back at a branch point within this distance.
_BACK = 0.05
# A path may pass one of these twice without closing.
_NO_LANDMARK = ("", "marked", "branch_point", "cycle_branch_point")


@dataclass(eq=False)
class Path(Generic[P]):
    solutions: list[Solution[P]]
    first: Stop
    last: Stop
    events: dict[Solution[P], Event[P]] = field(default_factory=dict)
    #: Solutions that lie on a bifurcation, so that their count of unstable directions means nothing.
    critical: set[Solution[P]] = field(default_factory=set)
    #: Steps that were taken although something in them was not understood: the solution after each, and the reason.
    doubts: list[tuple[Solution[P], str]] = field(default_factory=list)
    #: The solution from which the path was traced.
    origin: Solution[P] | None = None
    #: The unknowns, summed over all steps that were tried.
    work: int = 0
    #: For `ContinuationOptions.until` to keep count in.
    looked: int = 0
    _vectors: Array | None = None
    _entries: dict[int, Array] = field(default_factory=dict)

    @property
    def interrupted(self) -> bool:
        return "interrupted" in (self.first.reason, self.last.reason)

    def joined(self, backward: Path[P]) -> Path[P]:
        """This path preceded by one that left the same solution in the opposite direction."""
        turned = {solution: reverse(solution) for solution in backward.solutions[:0:-1]}
        events = {turned[solution]: event for solution, event in backward.events.items() if solution in turned}
        return Path(
            [*turned.values(), *self.solutions],
            backward.last,
            self.last,
            events | self.events,
            {turned[solution] for solution in backward.critical if solution in turned} | self.critical,
            [(turned[solution], reason) for solution, reason in backward.doubts if solution in turned] + self.doubts,
            self.origin,
            self.work + backward.work,
        )

    def cut_where_it_meets(self, other: Path[P]) -> bool:
        """End at the first solution that lies on the other path, if the last ones do. Both have the same start."""
        if len(self.solutions) < 6 or sum(map(other.passes, self.solutions[-4:])) < 2:
            return False
        # Whether a solution lies on a path cannot always be told, so the shared stretch may seem to have gaps.
        shared = [other.passes(solution) for solution in self.solutions]
        last = next((i for i in range(2, len(shared)) if sum(shared[i : i + 3]) > 1 and shared[i]), None)
        if last is None or shared[last - 1]:
            return False
        self._end_at(last)
        return True

    def cut_after_one_turn(self, since: int) -> bool:
        """End back at the start, if a point among the solutions from `since` on is the path's first one over again.

        A loop that starts at a branch point cannot be solved for there, so it may pass its start unnoticed.
        """
        points = [(s, event.kind) for s, event in self.events.items() if event.kind not in _NO_LANDMARK]
        (first, kind), distance = points[0] if points else (None, ""), self.solutions[-1].problem.distance
        again = (s for s, other in points[1:] if other == kind and s in self.solutions[since:])
        if not (first and any(distance(s, first) < SAME for s in again)):
            return False
        later = range(self.solutions.index(first), len(self.solutions))
        last = min(later, key=lambda i: distance(self.solutions[i], self.solutions[0]))
        if distance(self.solutions[last], self.solutions[0]) > _BACK:
            return False
        self._end_at(last)
        return True

    def cut_at_origin(self) -> None:
        """A loop from a branch point is seen to close only at its first regular solution, beyond that point."""
        origin, last = self.solutions[0], self.solutions[-1]
        passed = [solution for solution in self.solutions[1:] if solution in self.events and solution in self.critical]
        if passed and last.problem.distance(passed[-1], origin) < last.problem.distance(last, origin):
            event = self.events[passed[-1]]
            self._end_at(self.solutions.index(passed[-1]))
            self.events[passed[-1]] = event

    def _end_at(self, last: int) -> None:
        """The event there goes too, since it is listed where the loop first passed."""
        for solution in self.solutions[last:]:
            self.events.pop(solution, None)
        del self.solutions[last + 1 :]

    def vectors(self) -> Array:
        """Every u, as rows. For a finished path whose problem keeps its size."""
        if self._vectors is None:
            self._vectors = np.array([solution.u for solution in self.solutions])
        return self._vectors

    def unstable(self) -> list[int]:
        """The count of unstable directions between each node and the next."""
        counts: list[int | None] = [
            None if solution in self.critical else solution.diagnostics.unstable for solution in self.solutions
        ]
        between = [after if before is None else before for before, after in zip(counts, counts[1:])]
        # A run of critical solutions takes its count from the side away from the point that it leaves.
        anchor = next((i for i, solution in enumerate(self.solutions) if solution is self.origin), 0)
        for i in (*range(len(between) - 2, anchor - 1, -1), *range(1, len(between))):
            if between[i] is None and 0 <= (j := i + 1 if i >= anchor else i - 1) < len(between):
                between[i] = between[j]
        for i in range(len(between)):
            if between[i] is None:
                between[i] = between[i - 1] if i else self.solutions[1].diagnostics.unstable
        return [count or 0 for count in between]

    def crossings(self, index: int, value: float) -> Iterator[Solution[P]]:
        """The solutions with u[index] = value, as far as they can be had."""
        for a, b in zip(self.solutions, self.solutions[1:]):
            if (a.u[index] - value) * (b.u[index] - value) < 0:
                yield from islice(_solved_at(a, b, index, value, self.critical), 1)

    def solved_at(self, step: int, value: float) -> Solution[P] | None:
        """The solution within a step at which the one parameter has this value, if it can be had."""
        return next(_solved_at(self.solutions[step], self.solutions[step + 1], PARAMETER, value, self.critical), None)

    def passes(self, target: Solution[P]) -> bool:
        """Whether the branch goes through a solution of the same kind of problem."""
        index = target.problem.local_parameter(target)
        if len(self._entries.get(index, ())) != len(self.solutions):
            self._entries[index] = np.array([solution.u[index] for solution in self.solutions])
        gaps = self._entries[index] - target.u[index]
        for i in np.flatnonzero(gaps[:-1] * gaps[1:] <= 0):
            if between(self.solutions[i], self.solutions[i + 1], target, index, self.critical):
                return True
        return False


def between(a: Solution[P], b: Solution[P], target: Solution[P], index: int, critical: set[Solution[P]]) -> bool:
    """Whether `target` is on the branch from a to b, across which u[index] passes its value."""
    distance, value = target.problem.distance, target.u[index]
    nearest = min(distance(a, target), distance(b, target))
    if nearest < SAME:
        return True
    if nearest > 1.5 * distance(a, b):
        return False
    solved = False
    for solution in _solved_at(a, b, index, value, critical):
        solved = True
        if distance(solution, target) < SAME:
            return True
    # Within a leap nothing can be solved for from the ends, but both are attractors and alike.
    stable = not any(solution.diagnostics.unstable or solution in critical for solution in (a, b, target))
    return stable and not solved and distance(a, target) + distance(target, b) < 1.05 * distance(a, b)


def _solved_at(
    a: Solution[P], b: Solution[P], index: int, value: float, critical: set[Solution[P]]
) -> Iterator[Solution[P]]:
    """With u[index] = value, from either end in turn."""
    for start in sorted((a, b), key=lambda solution: (solution in critical, abs(solution.u[index] - value))):
        with suppress(*FAILURES):
            guess = start.u + start.tangent * ((value - start.u[index]) / start.tangent[index])
            yield solve_at(start.problem, guess, index, value)


def distance_to_polyline(offsets: Array) -> float:
    """From the origin to the line through these rows."""
    chords = np.diff(offsets, axis=0)
    along = np.clip(-(offsets[:-1] * chords).sum(axis=1) / ((chords**2).sum(axis=1) + 1e-300), 0, 1)
    return float(np.abs(offsets[:-1] + along[:, None] * chords).max(axis=1).min())
