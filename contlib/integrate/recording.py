"""What is kept of a run: every step while they are few, and otherwise samples.

A record is times t (samples,) and columns (samples, n + derived): the variables, then the formulas in them that the
model reports, which may look back over its delays.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..model.expressions.compiled import Expr, Function
from ..model.model import Model
from ..support.arrays import Array
from .dense_output import DenseOutput, join, to_states
from .history import constant_history
from .integrator import Integrator
from .variables import Bounded

# Steps times variables that are kept for dense output: 20 MB. A longer run is sampled at as many even times.
_KEPT = 300_000
# A record has at least this many times in all, and in each step: steps of order 8 are long.
_FEWEST, _PER_STEP = 1000, 4
# Times that are evaluated at once, to bound the memory that takes.
_BATCH = 10_000


@dataclass(frozen=True, eq=False)
class Solution(DenseOutput):
    """Dense output of `model` whose coordinates follow signs[j] from the time changes[j] on (see stepping.py)."""

    model: Model
    changes: Array
    signs: Array
    #: From the variables of `model` to the user's.
    change: Bounded

    def states(self, t: Array) -> Array:
        if len(self.signs) == 1:
            return to_states(self.at(t), self.signs[0])
        return to_states(self.at(t), self.signs[self.changes[1:].searchsorted(t, "right")])

    def columns(self, t: Array) -> Array:
        """The variables, those that conservation laws removed, and the outputs."""
        model, x = self.model, self.states(t)
        equations = model._symbolic
        if not (formulas := _formulas(model)):
            return self.change.leave(x)
        function = equations.cached("reported", lambda: Function(equations.arguments, formulas))
        lags = equations.lags(model._values)[:, 0]
        lagged = [self.states(t - lag) if _looks_back(model) else x for lag in lags]
        arguments = np.hstack([x, *lagged, np.tile(model._values, (len(t), 1)), t[:, None]])
        return np.hstack([self.change.leave(x), function.rows(arguments)])


def column_names(model: Model) -> list[str]:
    """Of Solution.columns."""
    return [*(v.name for v in model._all_variables), *model._symbolic.outputs]


def _formulas(model: Model) -> list[Expr]:
    return [*(formula for _, formula in model._derived), *model._symbolic.outputs.values()]


def _looks_back(model: Model) -> bool:
    equations = model._symbolic
    return equations.cached(
        "looks back", lambda: any(not e.free_symbols.isdisjoint(equations.lagged) for e in equations.outputs.values())
    )


class Recording:
    """Takes each stretch that `integrator` has just run, and keeps what lies from `begin` to `end`."""

    def __init__(self, integrator: Integrator, change: Bounded, begin: float, end: float, samples: int | None) -> None:
        self.integrator, self.change, self.begin, self.end = integrator, change, begin, end
        self.most = max(_KEPT // integrator.n, _FEWEST)
        self.grid = None if samples is None else np.linspace(begin, end, samples)
        self.memory = integrator.memory if _looks_back(integrator.model) else 0.0
        self.parts = [(integrator.past.copy(), np.zeros(integrator.n))] if self.memory else []
        self.signs, self.reached, self.steps, self.taken = integrator.signs, integrator.t, 0, 0
        self.rows: list[Array] = []
        self.breaks: list[float] = []

    def add(self, pieces: DenseOutput) -> None:
        signs, self.signs = self.signs, self.integrator.signs
        needed = pieces.since(self.begin - self.memory)
        if self.reached <= self.begin - self.memory:
            self.parts.clear()
        while self.grid is not None and self.parts and self.parts[0][0].times[-1] <= self.reached - self.memory:
            del self.parts[0]
        # A copy lets go of the room that the stretch did not fill.
        self.parts.append((needed.copy() if self.grid is None or self.memory else needed, signs))
        self.reached = float(pieces.times[-1])
        if self.reached > self.begin:
            self.steps += len(self.parts[-1][0])
        if self.grid is None and self.steps > self.most:
            self.grid = np.linspace(self.begin, self.end, self.most + 1)
        if self.grid is not None:
            self._sample(self.grid)
        else:
            self.breaks += [t for t in self.integrator.breaks if t > self.begin]

    def _solution(self) -> Solution:
        whole = join([part for part, _ in self.parts]) if len(self.parts) > 1 else self.parts[0][0]
        firsts = [part for k, part in enumerate(self.parts) if k == 0 or part[1] is not self.parts[k - 1][1]]
        changes, signs = np.array([part.times[0] for part, _ in firsts]), np.array([signs for _, signs in firsts])
        return Solution(whole.times, whole.coefficients, self.integrator.model, changes, signs, self.change)

    def _sample(self, grid: Array) -> None:
        """A time at the very end waits for the next stretch, which starts after any event there."""
        stop = int(grid.searchsorted(self.parts[-1][0].times[-1]))
        if stop > self.taken:
            self.rows.append(_in_batches(self._solution(), grid[self.taken : stop]))
            self.taken = stop

    def finish(self) -> tuple[Array, Array, Solution | None]:
        integrator, reached = self.integrator, self.reached
        if integrator.t == reached and integrator.breaks[-1:] == [reached]:
            last = constant_history(integrator.y, 1.0, 0.0).coefficients
            self.parts.append((DenseOutput(np.array([reached, np.nextafter(reached, np.inf)]), last), self.signs))
        solution = self._solution()
        if self.grid is not None:
            t = np.append(self.grid[: self.taken], reached)
            return t, np.vstack([*self.rows, solution.columns(t[-1:])]), None
        t = solution.since(self.begin).subdivided(max(_PER_STEP, _FEWEST // self.steps), self.begin, reached)
        # Both sides of each jump, so that it is drawn upright.
        t = np.union1d(t, [*self.breaks, *np.nextafter(self.breaks, -np.inf)])
        return t, _in_batches(solution, t), solution


def _in_batches(solution: Solution, t: Array) -> Array:
    return np.concatenate([solution.columns(some) for some in np.array_split(t, len(t) // _BATCH + 1)])
