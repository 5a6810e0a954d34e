"""What can happen on a branch: a located point, a limit, an end."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple

from ..support.arrays import Array
from .system import S, Solution


@dataclass(slots=True, eq=False)
class Stop:
    """`reason` is a key of ENDINGS, or the kind of the point at which the branch ends."""

    reason: str
    #: The name of a parameter, or the cause of a failure.
    detail: str = ""
    #: The indices of the variables that die out or leave their ranges.
    variables: tuple[int, ...] = ()


@dataclass(slots=True)
class Crossing:
    """What crosses the boundary of stability at an event, as far as locating it has shown."""

    #: How many real eigenvalues, multipliers or complex pairs cross together.
    multiplicity: int = 1
    #: The indices of the absent variables whose invasion rate is zero.
    invaders: list[int] = field(default_factory=list)
    #: Of each complex pair of eigenvalues.
    frequencies: list[float] = field(default_factory=list)
    #: The argument of a complex multiplier.
    angle: float = 0.0
    #: "above" or "below": where the solutions beside a fold exist.
    side: str | None = None
    #: At a kink, the index of the switching function that is zero.
    switch: int | None = None


class Monitor(NamedTuple):
    """A function along a branch whose zeros are located as points of this `kind`. They change no stability."""

    name: str
    #: It is nan where it does not apply.
    function: Callable[[Solution[Any]], float]
    kind: str


@dataclass(slots=True, eq=False)
class Event(Generic[S]):
    """A located point. `error` estimates that of its parameters."""

    kind: str
    solution: Solution[S]
    error: Array
    crossing: Crossing = field(default_factory=Crossing)
    stop: Stop | None = None
    #: At a corner of the branch, the same point as the start of what follows.
    resume: Solution[S] | None = None
    #: The function whose simple zero this is, and its derivative by arclength.
    test: Callable[[Solution[S]], float] | None = None
    slope: float = 0.0
    #: The one that located it, if the problem itself did not.
    monitor: Monitor | None = None


class Limit(NamedTuple):
    """The branch goes on while sense * (u[index] - value) >= 0."""

    index: int  # type: ignore[assignment]
    value: float
    sense: float
    stop: Stop
    #: The equations may mean nothing beyond it, so steps aim at it.
    hard: bool = False
    #: The tests mean nothing on it, so they are read just short of it.
    singular: bool = False
    #: A branch that comes this close has reached it, though it may be running off along it.
    margin: float = 0.0
