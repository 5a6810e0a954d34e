"""The runs that make up a sweep, and the tasks that they are handed out in."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import prod

import numpy as np

from ..errors import InputError
from ..model.arguments import Ranges, as_count, as_positive, as_tolerance, checked_ranges
from ..model.forcing import lasting
from ..model.formulas import followers
from ..model.model import Model
from ..results.outcome import Outcome
from ..results.releases import first_checkpoint_salt
from ..support.arrays import Array
from ..support.memory import check_memory
from .checkpoint import Key
from .outcomes import classify
from .starts import carried, chosen_starts, nudged

#: Raise this when saved runs would no longer agree with new ones.
_METHOD = 1
#: Runs in a task: enough to hide the cost of sending it, and few enough to share out evenly and to lose little.
_CHUNK = 8

#: Initial values by name, beside which the others follow their formulas, or else all of them in order.
Start = Mapping[str, float] | Array


@dataclass(frozen=True, eq=False)
class Task:
    """Runs at some grid points: each from `start`, or if `chained` each from the end of the one before."""

    run: str
    cells: list[tuple[int, dict[str, float]]]
    start: Start
    chained: bool
    previous: Outcome | None
    settings: tuple[float, float, int]


def perform(model: Model, task: Task) -> list[tuple[Key, Outcome]]:
    finished, previous = [], task.previous
    for cell, at in task.cells:
        there = model.with_parameters(**at)
        start = there.with_parameters(**task.start)._initial if isinstance(task.start, Mapping) else task.start
        if previous := previous if task.chained and previous and previous.kind != "failed" else None:
            start = carried(there, start, np.array(list(previous.state.values())))
        previous = replace(classify(there, nudged(there, start), *task.settings, not previous), runs=(task.run,))
        finished.append(((cell, task.run), previous))
    return finished


class Plan:
    def __init__(
        self,
        model: Model,
        ranges: Ranges,
        points: int | Sequence[int] | None,
        starts: int | Sequence[Mapping[str, float]],
        hysteresis: bool,
        effort: float,
        tolerance: float,
    ) -> None:
        self.ranges = checked_ranges(model, ranges, continued=False)
        self.model = model = lasting(model, self.ranges)
        line = len(self.ranges) == 1
        points = (200 if line else 40) if points is None else points
        counts = list(points) if isinstance(points, list | tuple) else [points] * len(self.ranges)
        if len(counts) != len(self.ranges):
            raise InputError(f"give one number of points, or one for each of {' and '.join(self.ranges)}")
        sizes = [as_count(count, "points", 2) for count in counts]
        # A map shows no extrema, so it keeps few.
        kept = 200 if line else 24
        self.settings = as_tolerance(tolerance, 1e-7), as_positive(effort, "effort"), kept
        self.starts = chosen_starts(model, starts)
        self._starts: list[Start] = list(self.starts)
        if set(followers(model._formulas, self.ranges)) & set(model.variable_names):
            named = [dict(start) for start in starts] if isinstance(starts, Sequence) else [{}]
            self._starts[: len(named)] = named
        if hysteresis and len(self.starts) > 1:
            raise InputError("a sweep up and down takes one start")
        self.hysteresis, self.size = hysteresis, prod(sizes)
        self.runs = ["up", "down"] if hysteresis else [f"start {i + 1}" for i in range(len(self.starts))]
        grid = f"a grid of {' by '.join(f'{size:,}' for size in sizes)} points"
        grid += f" with {len(self.runs)} runs each" * (len(self.runs) > 1)
        check_memory(
            self.size * len(self.runs) * (1500 + len(model.variables) * (400 + 8 * (2 + model._symbolic.timed) * kept)),
            grid,
            "points",
        )
        self.values = {name: np.linspace(*span, size) for (name, span), size in zip(self.ranges.items(), sizes)}

    def at(self, cell: int) -> dict[str, float]:
        place = {}
        for name, values in self.values.items():
            cell, i = divmod(cell, len(values))
            place[name] = float(values[i])
        return place

    @property
    def identities(self) -> list[str]:
        """Names that change with anything that could change a result. The first is written; any is accepted."""
        choices = (self.model.to_toml(), self.ranges, [len(v) for v in self.values.values()], self.runs, self.settings)
        own = repr(choices).encode() + np.array(self.starts).tobytes()
        salts = f"method {_METHOD}".encode(), first_checkpoint_salt()
        return [hashlib.sha256(own + salt).hexdigest()[:32] for salt in salts]

    def tasks(self, done: Mapping[Key, Outcome]) -> Iterator[Task]:
        """The tasks that can start now. Going up and down, those are the next stretch of each line."""
        if not self.hysteresis:
            for run, start in zip(self.runs, self._starts):
                left = [cell for cell in range(self.size) if (cell, run) not in done]
                # Neighbouring values cost alike, so each task takes its values from all over the grid.
                count = -(-len(left) // _CHUNK)
                for i in range(count):
                    yield Task(run, [(c, self.at(c)) for c in left[i::count]], start, False, None, self.settings)
            return
        width = len(next(iter(self.values.values())))
        for row, run in product(range(0, self.size, width), self.runs):
            line = range(row, row + width)[:: 1 if run == "up" else -1]
            i = next((i for i, cell in enumerate(line) if (cell, run) not in done), width)
            if i < width:
                cells = [(cell, self.at(cell)) for cell in line[i : i + 2 * _CHUNK]]
                yield Task(run, cells, self._starts[0], True, done[line[i - 1], run] if i else None, self.settings)


def describe(at: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in at.items())
