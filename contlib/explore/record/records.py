"""Points and branches as exploration knows them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ...continuation.events import Crossing, Stop
from ...continuation.path import Path
from ...continuation.system import Solution
from ...cycles.orbit import Orbit
from ...cycles.saddles import Saddle
from ...support.arrays import Array
from ...support.facts import Facts
from ...system.system import Face, OnFace

F = TypeVar("F", bound=OnFace, covariant=True)
# A variable that stays below this share of its typical size is zero.
_ZERO = 1e-8
# An equilibrium within this share of its size from a chord of a branch lies on the branch.
_NEAR = 0.02


@dataclass(eq=False)
class PointRecord(Generic[F]):
    kind: str
    solution: Solution[F]
    error: Array
    facts: Facts
    crossing: Crossing = field(default_factory=Crossing)
    orbit: Orbit | None = None
    #: Its parameters, where they are known better than those of `solution`.
    place: Array | None = None
    #: Whether the branch born here has been followed. A Hopf point lists the frequencies that have not.
    followed: bool = False
    #: At a branch point of equilibria: the tangents of the two branches, and the faces and tangents that were followed.
    tangents: list[Array] = field(default_factory=list)
    visits: list[tuple[Face, Array]] = field(default_factory=list)
    #: Of a homoclinic point.
    saddles: list[Saddle] = field(default_factory=list)

    @property
    def p(self) -> Array:
        return self.solution.parameters if self.place is None else self.place


class Samples(NamedTuple):
    """A branch as arrays, with a row for each solution."""

    p: Array
    #: The least and the greatest value of each variable, and the logarithm of the period, which is 0 at rest.
    low: Array
    high: Array
    log_period: Array
    #: Between each solution and the next: the count of unstable directions, and whether the branch attracts.
    unstable: Array
    attracts: Array


class Passage(NamedTuple):
    """Where a branch in one parameter passes a value: in step `i`, this share of the way along."""

    branch: BranchRecord[OnFace]
    i: int
    share: float

    def value(self, series: Array) -> Array:
        return series[self.i] + self.share * (series[self.i + 1] - series[self.i])  # type: ignore[no-any-return]

    def holds(self, x: Array) -> bool:
        """Whether an equilibrium lies within this step, as far as its two ends can tell."""
        system, ends = self.branch.problem.system, self.branch.samples().low[self.i : self.i + 2]
        slack = _NEAR * np.where(system.vanishing, np.abs(x), system.scale(x)) + 0.15 * np.ptp(ends, axis=0)
        return system.face(x) == self.branch.face and bool(
            (np.abs(x - self.value(self.branch.samples().low)) <= slack).all()
        )

    @property
    def unstable(self) -> int:
        return int(self.branch.samples().unstable[self.i])

    @property
    def attracts(self) -> bool:
        return bool(self.branch.samples().attracts[self.i])

    @property
    def solution(self) -> Solution[OnFace]:
        """The nearer regular one."""
        path = self.branch.path
        ends = path.solutions[self.i : self.i + 2][:: 1 if self.share < 0.5 else -1]
        return ends[ends[0] in path.critical and ends[1] not in path.critical]


@dataclass(eq=False)
class BranchRecord(Generic[F]):
    kind: str
    path: Path[F]
    points: dict[Solution[OnFace], PointRecord[OnFace]] = field(default_factory=dict)
    doublings: int = 0
    #: Whether it is born at a Hopf point or is a forced model's first response, or is a curve of points on such. Of
    #: equilibria, only the patterns of a large model are not.
    primary: bool = True
    #: Whether it is a line of equilibria at one parameter value.
    upright: bool = False
    note: str | None = None
    type: str | None = None
    #: Further fields of its `Branch`.
    facts: Facts = field(default_factory=Facts)
    _samples: Samples | None = None
    _passages: dict[float, list[Passage]] = field(default_factory=dict)

    @property
    def problem(self) -> F:
        return self.path.solutions[-1].problem

    @property
    def face(self) -> Face:
        return self.problem.face

    @property
    def forcing_periods(self) -> int | None:
        return self.problem.periods or None

    def stop(self, end: int) -> Stop:
        return self.path.last if end else self.path.first

    def changed(self) -> None:
        """Call after any change to the path or its points."""
        self._samples = self.path._vectors = None
        self.path._entries.clear()
        self._passages.clear()

    def samples(self) -> Samples:
        if self._samples is None:
            self._samples = self._tabulate()
        return self._samples

    def _tabulate(self) -> Samples:
        problem, solutions, unstable = self.problem, self.path.solutions, np.array(self.path.unstable(), dtype=int)
        p = np.array([self.points[s].p if s in self.points else s.parameters for s in solutions])
        low, high, log_period, strict, inside = problem.sampled(solutions)
        return Samples(
            p, low, high, log_period, unstable, (unstable == 0) & _spread(strict, unstable) & (inside[:-1] | inside[1:])
        )

    def passages(self, value: float) -> list[Passage]:
        if value not in self._passages:
            gaps = self.samples().p[:, 0] - value
            steps = np.flatnonzero((gaps[:-1] > 0) != (gaps[1:] > 0)).tolist()
            self._passages[value] = [Passage(self, i, gaps[i] / (gaps[i] - gaps[i + 1])) for i in steps]
        return self._passages[value]

    def alive(self) -> Array:
        """For each variable, whether it is other than zero somewhere along the branch."""
        system, samples = self.problem.system, self.samples()
        reach = np.maximum(-samples.low, samples.high).max(axis=0)
        # A member of a block may be fed only by way of a species that is absent.
        fed = system.equations.factored | (reach > _ZERO**2 * system.typical)
        return np.where(system.vanishing, (np.array(self.face) != 0) & fed, reach > _ZERO * system.typical)


def _spread(strict: Array, unstable: Array) -> Array:
    """For each step, whether any solution of its run of stable steps attracts. Those beside a point are too near it."""
    runs = np.cumsum(np.append(0, np.diff(unstable) != 0))
    return np.isin(runs, runs[strict[:-1] | strict[1:]])
