"""What the loop asks of a defining system besides its equations: events, limits, and how to adapt."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import Self, TypeVar

import numpy as np

from .corrector import STEP_TOLERANCE
from .events import Event, Limit, Stop
from .segment import Segment
from .system import D, DefiningSystem, Diagnostics, Solution


class Problem(DefiningSystem[D]):
    """Once a solution refers to a problem, that problem is not changed: `adapt` makes a new one."""

    limits: Sequence[Limit]
    #: In arclength, which is relative change: some fifteen steps to double a variable.
    longest_step = 0.06
    #: The angle, in radians, by which the tangent should turn in a step.
    turn = 0.12
    #: For the corrector, in an ordinary step.
    step_tolerance = STEP_TOLERANCE
    #: What each unknown counts for in a budget of work.
    dilution = 1.0

    def size(self, solution: Solution[Self]) -> int:
        return round(len(solution.u) * self.dilution)

    @abstractmethod
    def events(self, segment: Segment[Self]) -> list[Event[Self]]:
        """Locate what happens within a step. Raise Unresolved or StepFailed to have it shortened."""

    @abstractmethod
    def adapt(self, solution: Solution[Self]) -> Solution[Self]:
        """The same solution in the problem for the next step: rescaled, remeshed or with a new phase condition."""

    @abstractmethod
    def distance(self, a: Solution[Self], b: Solution[Self]) -> float:
        """How far apart two solutions are, whatever their mesh or phase."""

    def local_parameter(self, solution: Solution[Self]) -> int:
        """The index of an entry of u that changes quickly here and keeps its meaning under `adapt`."""
        return int((np.abs(solution.tangent) * np.sqrt(solution.problem.weights)).argmax())

    def refined(self) -> Self:
        """The problem for a second, more careful attempt at a branch."""
        return self

    def undecided(self, solution: Solution[Self]) -> bool:
        """Whether the eigenvalue of the point that the branch has just left is still lost in error."""
        return False

    def finished(self, solutions: Sequence[Solution[Self]], stuck: bool) -> Event[Self] | Stop | None:
        """An end that shows only in the course of the branch. `stuck` says that no further step succeeds."""
        return None


P = TypeVar("P", bound=Problem[Diagnostics], covariant=True)
