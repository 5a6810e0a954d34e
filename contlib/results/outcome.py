"""What one run of a sweep settles to."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ..support.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """What a solution settles to. A field that does not apply to its kind is None.

    Attributes
    ----------
    kind : str
        "steady", "periodic", "quasi-periodic", "chaotic", "undecided" or "failed".
    alive : tuple of str
        The variables that do not end at zero.
    state : mapping
        The equilibrium, or else the last state.
    maxima : mapping
        Those of each variable in order of time: over one period of a cycle, the latest of any other motion, and the
        value of a variable at rest.
    minima : mapping
        Likewise.
    time : float
        How long the solution was followed.
    exponent : float
        The largest Lyapunov exponent, which for a cycle is 0 unless the model is forced.
    exponent_error : float
        Its standard error.
    period : float
        The period of a cycle.
    peaks : int
        The N of "period N": the maxima in one period, of the variable that has the fewest. In a forced model it is
        the number of forcing periods.
    message : str
        Why it failed.
    runs : tuple of str
        Which of the sweep's runs led here.
    samples : mapping
        In a forced model, each variable at whole multiples of the forcing period: over one period of a cycle, or else
        the latest. `state` is the last of them.
    name : str
        The kind, or for a cycle "period N".

    Examples
    --------
    >>> model = contlib.make_model("x' = x*(1 - x/K - y/(1 + x)); y' = y*(x/(1 + x) - 0.5); K = 2")
    >>> sweep = contlib.sweep(model, {"K": (2, 4)}, points=2, jobs=1)
    >>> (outcome,) = sweep.at(K=2)
    >>> outcome.kind, outcome.alive, round(outcome.state["y"], 6)
    ('steady', ('x', 'y'), 1.0)
    """

    kind: str
    alive: tuple[str, ...]
    state: Mapping[str, float]
    maxima: Mapping[str, Array]
    minima: Mapping[str, Array]
    time: float
    exponent: float | None = None
    exponent_error: float | None = None
    period: float | None = None
    peaks: int | None = None
    message: str | None = None
    runs: tuple[str, ...] = ()
    samples: Mapping[str, Array] | None = None

    @property
    def name(self) -> str:
        return f"period {self.peaks}" if self.kind == "periodic" else self.kind

    def __repr__(self) -> str:
        return f"<{self.name}: {self.message or ', '.join(self.alive) or 'nothing survives'}>"
