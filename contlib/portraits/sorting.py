"""Sorting many starts among attractors that are not known beforehand.

A start is run until a trap of the census holds it. One that no trap takes is classed in full, which may add an
attractor. The captures that are most in doubt are classed in full too: a trap that has taken a start from another basin
is narrowed, and its starts are run again. Every choice rests on counts of steps, and never on the clock or on the order
in which workers finish, so the result is the same for any number of jobs.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from math import inf

import numpy as np

from ..attractors.census import Census
from ..attractors.fate import ATTRACTORS, Fate, Start
from ..attractors.flow import Flow
from ..attractors.motion import PROBE, Budget, thorough
from ..attractors.traps import Trap
from ..integrate.tangent import irregular
from ..model.arguments import Progress
from ..model.model import Model
from ..problems import make_system
from ..results.parts import Equilibrium
from ..support.arrays import Array
from ..support.parallel import Mapper

#: The steps of a first, second and third try at a start. Most need a few hundred.
_LIMITS = (2**12, 2**15, 2**18)
#: The steps that the later tries may take together: so many, and so many more for each start.
_SPARE, _SPARE_EACH = 2**24, 2**11
#: The starts of a first batch, and how much larger each next one is. An unknown attractor wastes only a small batch.
_FIRST_BATCH, _BATCH_GROWTH, _LARGEST_BATCH = 16, 6, 2**14
#: The starts of one task for a worker.
_TASK = 128
#: How many starts are classed in full: of those that a batch leaves, and of those that every try leaves.
_SOUNDINGS, _STRAGGLERS = 4, 1024
#: The classifier takes a second to give up, so after it has done so for this many starts it is not asked again.
_PATIENCE = 6
#: How many captures are checked by each sign of doubt; and how many starts are run again from a rounded point.
_AUDITED, _REPEATED = 3, 12
#: The error of a step in a run that is classed, which must repeat itself to several digits.
CLASSED = 1e-9


def flow_in(model: Model, widths: Array) -> Flow:
    """With the widths of a box of starts as the sizes of the variables."""
    return Flow(make_system(model, {}, widths), np.zeros(0))


@dataclass(eq=False)
class Trial:
    start: Start
    #: The attractor that it reached, or the run that reached none. It is None while the start is waiting.
    fate: Fate | None = None
    #: If a trap decided that: the distance and the rate of approach, as in `Trap.judge`.
    capture: tuple[float, float] | None = None
    tries: int = 0
    work: float = 0.0


class Sorter:
    def __init__(
        self, flow: Flow, effort: float = 1.0, mapper: Mapper | None = None, progress: Progress | None = None
    ) -> None:
        self.census, self.effort, self.mapper, self.progress = (
            Census(flow, thorough(CLASSED, effort)),
            effort,
            mapper,
            progress,
        )
        self.trials: list[Trial] = []
        #: Whether chaos has proved to be a transient; and for each attractor, how often its trap was wrong.
        self.transient, self.leaks = False, Counter[Fate]()
        self._doubts, self._spare = 0, 0.0

    def add_equilibrium(self, equilibrium: Equilibrium) -> None:
        """A stable one is an attractor even if no start reaches it. Any other bounds the traps of those added later."""
        fate = self.census.flow.resting(np.array([equilibrium.state[n] for n in self.census.flow.model.variable_names]))
        if equilibrium.type.startswith("stable"):
            self.census.add(fate).lasted = inf
        elif fate.trace:
            self.census.landmarks.append(fate.trace)

    def add(self, states: Array | Sequence[Start]) -> list[Trial]:
        """Starts for `settle`. Any first few of them should be spread as all of them are."""
        added = [Trial(start if isinstance(start, Start) else Start(start)) for start in states]
        self.trials += added
        return added

    def settle(self) -> None:
        """Give every start its fate. Those of earlier starts may change."""
        self._spare = self.effort * (_SPARE + _SPARE_EACH * len(self._waiting()))
        self._doubts = min(self._doubts, _PATIENCE // 2)
        while self._waiting():
            for tries in range(len(_LIMITS)):
                self._try(tries)
            self._finish()
            self._confirm_chaos()
            self._audit()

    def labels(self, trials: Sequence[Trial]) -> Array:
        """The place of each one's attractor in the census, or -1."""
        places: dict[Fate | None, int] = {fate: i for i, fate in enumerate(self.census.found)}
        return np.array([places.get(trial.fate, -1) for trial in trials], dtype=int)

    def sensitive(self, trials: Sequence[Trial]) -> Trial | None:
        """One of the slowest whose fate turns on the error of a step, if several do, as after transient chaos."""
        found, changed = self.census.found, []
        for trial in sorted((t for t in trials if t.fate in found and len(found) > 1), key=lambda t: -t.work)[
            :_REPEATED
        ]:
            moved = Start(trial.start.state * (1 + PROBE.tolerance * irregular(len(trial.start.state))))
            again = self.census.flow.settle(moved, _chasing(4 * trial.work + _LIMITS[0]), [*found.values()])
            changed += [trial] * (again.kind == "captured" and [*found][again.capture[0]] is not trial.fate)
        return changed[0] if len(changed) > 1 else None

    def _waiting(self, tries: int | None = None) -> list[Trial]:
        return [trial for trial in self.trials if not trial.fate and tries in (None, trial.tries)]

    def _try(self, tries: int) -> None:
        size = _FIRST_BATCH
        while (waiting := self._waiting(tries)) and not (tries and self._waiting(0)):
            batch = waiting[:size]
            self._spare -= self._chase(batch, _LIMITS[tries] * max(self.effort, 1.0)) * bool(tries)
            left = [trial for trial in batch if not trial.fate]
            if any(self._doubts < _PATIENCE and self._examine(trial) for trial in left[:_SOUNDINGS]):
                continue
            if size == _FIRST_BATCH and not tries and len(waiting) > size * _BATCH_GROWTH:
                self._audit()
            hopeless = len(left) == len(batch) and (tries or len(batch) > _FIRST_BATCH)
            if hopeless or (tries and self._spare < 0):
                # The batch is a fair sample, so the others would fare no better.
                for trial in self._waiting(tries):
                    trial.tries += 1
            size = min(size * _BATCH_GROWTH, _LARGEST_BATCH)

    def _chase(self, batch: Sequence[Trial], limit: float) -> float:
        """Offer the starts to the traps alone. Returns the work."""
        flow, found, size = self.census.flow, [*self.census.found], min(_TASK, -(-len(batch) // 8))
        shared = flow.system.typical, [*self.census.found.values()], _chasing(limit)
        tasks = [
            ([trial.start for trial in batch[i : i + size]], *shared) for i in range(0, len(batch) * bool(found), size)
        ]
        parts = self.mapper(_chase_all, tasks) if self.mapper else (_chase_all(flow.model, task) for task in tasks)
        for k, (trial, (place, distance, ratio, work, failed)) in enumerate(zip(batch, chain.from_iterable(parts))):
            trial.fate, trial.capture = (found[place], (distance, ratio)) if place >= 0 else (failed, None)
            trial.work = work
            if self.progress and not (k + 1) % size:
                done = sum(bool(trial.fate) for trial in self.trials)
                self.progress(f"{done:,} of {len(self.trials):,} starts; attractors so far: {len(found)}")
        for trial in batch:
            trial.tries += 1
        return sum(trial.work for trial in batch)

    def _finish(self) -> None:
        """Class in full what no try has settled, for as long as that is of use."""
        for count, trial in enumerate(self._waiting(len(_LIMITS))):
            if count >= _STRAGGLERS * self.effort or self._doubts >= _PATIENCE:
                trial.fate = Fate("undecided", trial.start, trial.start.state, trial.start.state)
            elif self._examine(trial):
                return

    def _examine(self, trial: Trial) -> bool:
        """Class a start with no help from the traps. Returns whether that added an attractor."""
        census, known = self.census, len(self.census.found)
        fate = census.flow.settle(trial.start, census.budget)
        if fate.kind == "chaos" and self.transient and not census.known(fate):
            fate.kind = "undecided"
        if (fate := census.take(fate)) in census.found and fate.kind != "chaos":
            fate = census.confirm(fate, census.budget.steps)
        trial.fate, trial.capture = fate, None
        self._doubts += fate.kind in ("undecided", "neutral")
        if added := len(census.found) > known:
            # Its trap may take the starts that no other did, and those of the others may have been narrowed.
            self._recall(
                [t for t in self.trials if not t.fate or (t.capture and t.capture[0] > census.found[t.fate].radius)]
            )
        return added

    def _recall(self, trials: Sequence[Trial]) -> None:
        for trial in trials:
            trial.fate, trial.capture, trial.tries = None, None, 0

    def _audit(self) -> None:
        """Class the starts that were farthest off when captured, that closed in least, and that took longest."""
        for fate, trap in list(self.census.found.items()):
            captured = [(trial, *trial.capture) for trial in self.trials if trial.fate is fate and trial.capture]
            signs = np.array([(distance, ratio, trial.work) for trial, distance, ratio in captured]).reshape(-1, 3)
            for k in dict.fromkeys(np.argsort(-signs, axis=0, kind="stable")[: 1 if trap.dwell else _AUDITED].flat):
                trial, distance, _ = captured[k]
                if self._doubts >= _PATIENCE or trial.fate is not fate:
                    break
                self._examine(trial)
                if trial.fate not in self.census.found:
                    # That the classifier gave up is no evidence against the trap.
                    trial.fate = fate
                elif trial.fate is not fate:
                    self.leaks[fate] += 1
                    if trap.dwell and self.leaks[fate] > 2:
                        break
                    trap.dwell, trap.radius = (
                        4 * trap.dwell,
                        trap.radius if trap.dwell else min(distance, trap.radius) / 4,
                    )
                    self._recall([trial for trial, *_ in captured if trial.capture])
                    break

    def _confirm_chaos(self) -> None:
        """It may be a long transient on the way to another attractor."""
        census = self.census
        for fate in [fate for fate in census.found if fate.kind == "chaos" and len(census.found) > 1]:
            if (end := census.confirm(fate, census.budget.steps)) is not fate:
                self.transient |= end.kind != "chaos"
                self._recall([trial for trial in self.trials if trial.fate is fate])


def _chasing(steps: float) -> Budget:
    return replace(PROBE, first=128, steps=steps, megabytes=16, measures=False, chase=inf)


def _chase_all(
    model: Model, task: tuple[Sequence[Start], Array, Sequence[Trap], Budget]
) -> list[tuple[int, float, float, float, Fate | None]]:
    """For each start: its `Fate.capture`, its work, and the run if it failed."""
    starts, widths, traps, budget = task
    flow, found = flow_in(model, widths), []
    infinity = next(((i, 0.0, 0.0) for i, trap in enumerate(traps) if trap.kind == "unbounded"), (-1, inf, 0.0))
    with np.errstate(all="ignore"):
        for fate in (flow.settle(start, budget, traps) for start in starts):
            # A solution that blows up in a finite time has no window left in which to be seen leaving.
            capture = infinity if fate.kind == "unbounded" else fate.capture
            found.append((*capture, fate.work, fate if fate.failure and fate.kind not in ATTRACTORS else None))
    return found
