"""Carrying out the plan of a sweep, and saying what is in doubt."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

from ..errors import Caveat, ComputationError, Notice, is_interrupt
from ..integrate.integrator import sizes_of
from ..model.arguments import Progress
from ..results.outcome import Outcome
from ..results.sweep import SweepData
from ..support.frozen import Frozen
from ..support.parallel import WorkerLost, workers
from .checkpoint import Checkpoint, Key
from .outcomes import same_attractor
from .plan import Plan, describe, perform


def carry_out(
    plan: Plan, jobs: int | None, cluster: str | None, path: Path | None, progress: Progress | None
) -> SweepData:
    saved = Checkpoint(path, plan.identities) if path else None
    done = saved.read() if saved else {}
    total, stopped, warnings = plan.size * len(plan.runs), "", []
    if done and progress:
        progress(Notice(f"Resuming: {len(done)} of {total} runs were saved"))
    try:
        tasks = list(plan.tasks(done))
        with workers(plan.model, jobs, cluster) as mapper:
            while tasks:
                for finished in mapper(perform, tasks):
                    try:
                        if saved:
                            saved.add(finished)
                    except OSError as error:
                        warnings.append(
                            Caveat(f"'{path}' holds only part of this sweep: {error.strerror}", kind="checkpoint")
                        )
                        saved = None
                    done.update(finished)
                    if progress:
                        progress(f"{len(done)} of {total} runs ({100 * len(done) // total}%)")
                tasks = list(plan.tasks(done))
    except (KeyboardInterrupt, SystemError) as error:
        if not is_interrupt(error):
            raise
        if not done:
            raise KeyboardInterrupt from None
        stopped = "interrupted"
    except WorkerLost as error:
        if not done:
            raise ComputationError(f"{error} before any run was finished; try fewer jobs") from error
        stopped = str(error)
    if len(done) < total:
        advice = "repeat the sweep to go on from there" if saved else "with a checkpoint, a sweep can be resumed"
        warnings.append(Caveat(f"{stopped} after {len(done)} of {total} runs; {advice}", kind="interrupted"))
    outcomes = tuple(_distinct(plan, done))
    warnings += _doubts(plan, outcomes)
    extrema = (
        array for o in done.values() for part in (o.maxima, o.minima, o.samples or {}) for array in part.values()
    )
    for array in chain(plan.values.values(), extrema):
        array.flags.writeable = False
    return SweepData(
        plan.model, Frozen(plan.ranges), Frozen(plan.values), outcomes, len(done) == total, tuple(warnings)
    )


def _distinct(plan: Plan, done: Mapping[Key, Outcome]) -> Iterator[tuple[Outcome, ...]]:
    sizes = sizes_of(plan.model, plan.model._initial)
    for cell in range(plan.size):
        found: list[Outcome] = []
        for outcome in (done[cell, run] for run in plan.runs if (cell, run) in done):
            for i, other in enumerate(found):
                if same_attractor(other, outcome, sizes):
                    found[i] = replace(other, runs=other.runs + outcome.runs)
                    break
            else:
                found.append(outcome)
        yield tuple(found)


def _doubts(plan: Plan, outcomes: Sequence[Sequence[Outcome]]) -> Iterator[Caveat]:
    doubts: dict[str, dict[int, Outcome]] = {"failed": {}, "undecided": {}, "unstable": {}}
    for cell, found in enumerate(outcomes):
        for o in found:
            least = (o.exponent or 0) - 3 * (o.exponent_error or 0)
            unstable = o.kind in ("steady", "periodic") and least > 1e-3 / o.time
            doubts.get("unstable" if unstable else o.kind, {}).setdefault(cell, o)
    for doubt, cells in doubts.items():
        if cells:
            cell, outcome = next(iter(cells.items()))
            resting = "equilibrium" if outcome.kind == "steady" else "cycle"
            what, why = {
                "failed": ("the run failed", outcome.message),
                "undecided": (
                    "the class is undecided",
                    "the transient outlasted the run; a higher effort may settle it",
                ),
                "unstable": (f"the run rests on an unstable {resting}", "try a start with no variable at zero"),
            }[doubt]
            where = f"{len(cells)} of {plan.size} values, first at " * (len(cells) > 1) + describe(plan.at(cell))
            yield Caveat(f"{what} at {where}: {why}", Frozen(plan.at(cell)), kind=doubt)
