"""Where a run starts, and what it ends on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from ..integrate.dense_output import DenseOutput, to_states
from ..support.arrays import Array

REGULAR, IRREGULAR = ("equilibrium", "cycle"), ("torus", "chaos", "heteroclinic")
ATTRACTORS = (*REGULAR, *IRREGULAR, "unbounded")
#: With delays the state is a function. It is sampled at these shares of the longest delay before the present.
_AGES = (0.0, 0.41, 1.0)

#: The states at times before 0, as rows.
Past = Callable[[Array], Array]
#: An attractor's kind and its species. Many attractors may share one.
Key = tuple[str, tuple[str, ...]]


class Start(NamedTuple):
    """A state at time 0. With delays the history is `past`, or else constant."""

    state: Array
    past: Past | None = None


class Trace(NamedTuple):
    """An attractor as a polyline. Each row of `y` fixes the future of the solution at its time in `t`.

    A row holds the coordinates, with delays at several ages, and with forcing then the cosine and sine of its phase.
    `signs` (n,) says which coordinates are logarithms, as in stepping.py.
    """

    t: Array
    y: Array
    signs: Array
    #: The steps of the integrator that it spans.
    steps: int = 0

    @property
    def x(self) -> Array:
        """The user's variables."""
        return to_states(self.y[:, : len(self.signs)], self.signs)


def rows(at: Callable[[Array], Array], t: Array, memory: float, period: float | None) -> Array:
    """Those of a trace at the times t, from the coordinates as a function of time. `period` is the forcing's."""
    ages = memory * np.array(_AGES if memory else _AGES[:1])
    y = at((t[:, None] - ages).ravel())
    return with_phase(t, y.reshape(len(t), len(ages) * y.shape[1]), period)


def with_phase(t: Array, y: Array, period: float | None) -> Array:
    return np.column_stack([y, np.cos(2 * np.pi / period * t), np.sin(2 * np.pi / period * t)]) if period else y


@dataclass(frozen=True, eq=False)
class Recent:
    """The end of a run, as the past of another."""

    stretch: DenseOutput
    signs: Array
    now: float

    def __call__(self, t: Array) -> Array:
        return to_states(self.stretch.at(self.now + t), self.signs)


@dataclass(eq=False)
class Fate:
    """`kind` is one of ATTRACTORS, or "captured", "neutral", "undecided", "failed" or "sliding"."""

    kind: str
    #: From which a run goes on as this one did. The dying are at 0.
    start: Start
    #: The extremes of each variable.
    low: Array
    high: Array
    alive: tuple[str, ...] = ()
    trace: Trace | None = None
    period: float | None = None
    #: The largest Lyapunov exponent of chaos, or the rightmost real part at an equilibrium.
    exponent: float | None = None
    #: Of an equilibrium: whether that real part is too small to have acted during the run.
    marginal: bool = False
    failure: str = ""
    #: In explicit steps of a model with three variables, of which a million take about a second.
    work: float = 0.0
    #: The populations that it lacks only because its start did.
    absent: tuple[int, ...] = ()
    #: Of a capture: the place of the trap, and the distance and rate of approach that `Trap.judge` gives.
    capture: tuple[int, float, float] = (-1, inf, 0.0)
    #: For how many steps it has been shown to last, which is inf if it is known to attract; or else what it led to.
    lasted: float = 0.0
    sequel: Fate | None = None

    @property
    def state(self) -> Array:
        return self.start.state

    @property
    def key(self) -> Key:
        return self.kind, () if self.kind == "unbounded" else self.alive

    @property
    def last(self) -> Fate:
        return self.sequel.last if self.sequel else self

    def resembles(self, other: Fate, within: float, sizes: Array | float = 0.0) -> bool:
        """Whether the extremes and the period agree to this share of their spans, or of `sizes` if that is more."""
        if self.key != other.key or self.kind in ("unbounded", "heteroclinic"):
            return self.key == other.key
        if self.period and other.period and abs(self.period / other.period - 1) > within:
            return False
        gap = np.maximum(np.abs(self.low - other.low), np.abs(self.high - other.high))
        span = np.maximum(self.high - self.low, other.high - other.low)
        return bool((gap <= within * np.maximum(span, sizes)).all())
