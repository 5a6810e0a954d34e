"""The curves that wait to be started."""

from collections.abc import Callable
from dataclasses import dataclass

from ...continuation.system import Solution
from ...curves import starts
from ...support.arrays import Array
from ...system.system import OnFace, System
from ..record.records import BranchRecord

Curve = BranchRecord[OnFace]


@dataclass(eq=False)
class Task:
    """A curve to start. One with no `name` is a long shot, whose failure is expected."""

    start: Callable[[], Solution[OnFace]]
    p: Array
    name: str
    kind: str
    #: 0 for equilibria, 1 for primary cycles that are stable on a wide window, 2 for other stable ones, 3 for the rest.
    rank: int = 0
    doublings: int = 0
    #: Whether it starts where a curve of its kind ends.
    carries_on: bool = False
    #: The unknowns of its cycle. Within a rank the simplest cycles come first, as they bound the widest regions.
    size: int = 0
    #: Whether only a simulation led to its cycle. It then waits for the others of its rank, from all the first lines.
    stray: bool = False
    #: What to try if it cannot be started.
    fallback: "Task | None" = None


class Agenda:
    def __init__(self, system: System) -> None:
        self.system = system
        self.waiting: list[Task] = []

    def queue(
        self, kind: str, x: Array, p: Array, omega: float = 0.0, invader: int | None = None, name: str = "",
        switch: int | None = None,
    ) -> None:  # fmt: skip
        def start() -> Solution[OnFace]:
            return starts.stepped_aside(starts.steady_start(self.system, kind, x, p, omega, invader, switch=switch))

        self.waiting.append(Task(start, p, name, kind))
