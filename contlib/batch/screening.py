"""One diagram for each of many parameter sets, and their thresholds in one table."""

from __future__ import annotations

import os
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from types import FrameType

from ..errors import Caveat, ComputationError, InputError
from ..explore.exploration import explore
from ..explore.options import Options
from ..model.arguments import Progress, Spans
from ..model.forcing import to_continue
from ..model.model import Model
from ..model.readers.tables import read_parameter_table
from ..model.values import as_number
from ..results.eliminated import complete_point
from ..results.screening import Screened, ScreeningData
from ..support.frozen import Frozen
from ..support.parallel import WorkerLost, workers


def screen_sets(
    model: Model,
    spans: Spans,
    sets: object,
    options: Options,
    jobs: int | None,
    cluster: str | None,
    progress: Progress | None,
) -> ScreeningData:
    wanted = _read(model, sets)
    tasks = [(one, spans, options) for one in wanted if not one.error]
    done, stopped = {}, ""
    try:
        with workers(model, jobs, cluster) as mapper:
            for one in mapper(_compute, tasks):
                done[one.number] = one
                if progress:
                    progress(f"{len(done)} of {len(tasks)} sets")
    except (KeyboardInterrupt, WorkerLost) as error:
        stopped = str(error) or "interrupted"
    results = (done.get(one.number) or replace(one, error=one.error or f"not computed: {stopped}") for one in wanted)
    return ScreeningData(model, Frozen(spans), tuple(results), options.check)


def _read(model: Model, sets: object) -> list[Screened]:
    if isinstance(sets, str | os.PathLike):
        rows = read_parameter_table(sets, model)
        doubts = [(Caveat(row.doubt, kind="doubtful_row"),) * bool(row.doubt) for row in rows]
        return [Screened(i + 1, row.label, row.values, (), doubts[i], row.error or None) for i, row in enumerate(rows)]
    given = list(sets) if isinstance(sets, Iterable) else []
    if not given or not all(isinstance(values, Mapping) for values in given):
        raise InputError("sets must be the path of a CSV file, or a list of mappings from parameters to values")
    found = []
    for i, values in enumerate(given, 1):
        try:
            found.append(Screened(i, "", Frozen({model._resolve(str(k)): as_number(v, k) for k, v in values.items()})))
        except InputError as error:
            found.append(Screened(i, "", Frozen(), error=str(error)))
    return found


@contextmanager
def _passing_on_interrupts() -> Iterator[None]:
    """A diagram takes Ctrl-C for itself and returns a part. It was meant for the whole screening, so raise it again."""
    previous, seen = signal.getsignal(signal.SIGINT), []
    if threading.current_thread() is not threading.main_thread() or not callable(previous):
        # Ctrl-C does not reach this thread or worker.
        yield
        return

    def handler(number: int, frame: FrameType | None) -> None:
        try:
            previous(number, frame)
        except KeyboardInterrupt as interrupt:
            seen.append(interrupt)
            raise

    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
        if seen:
            raise seen[0]


def _compute(model: Model, task: tuple[Screened, Spans, Options]) -> Screened:
    one, ranges, options = task
    try:
        with _passing_on_interrupts():
            diagram = explore(*to_continue(model.with_parameters(**one.values), ranges), options)
    except (InputError, ComputationError) as error:
        return replace(one, error=str(error))
    except Exception as error:  # Even a fault of ours in one set must not cost the others.
        return replace(one, error=f"{type(error).__name__}: {error}")
    points = sorted(diagram.points(), key=lambda point: [point.at[name] for name in ranges])
    return replace(
        one,
        points=tuple(complete_point(diagram.model, point) for point in points),
        warnings=(*one.warnings, *diagram.warnings),
    )
