"""A portrait from beginning to end: the starts, their census, and what is in doubt."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import isqrt

import numpy as np

from ..errors import Caveat, ComputationError, is_interrupt
from ..explore.listing import list_equilibria
from ..model.arguments import Progress
from ..model.expressions.arithmetic import evaluate
from ..model.forcing import forcing_of, lasting
from ..model.model import Model
from ..results.parts import Equilibrium
from ..results.portrait import IMPOSSIBLE, UNKNOWN, Curve, PortraitData, Slice
from ..results.trajectory import named_columns
from ..support.arrays import Array
from ..support.frozen import Frozen
from ..support.kernels import announcing_compilation
from ..support.parallel import WorkerLost, workers
from . import plane
from .blocks import in_logarithms
from .box import box_round, feasible, landmarks, scouts, slice_starts, uniform_starts
from .census import Census, Mapper, Start
from .request import Request
from .tally import basins_of, doubts

#: The cells along each side of a slice, unless the user says: as a rule, at least, and along a single axis.
_CELLS, _FEWEST_CELLS, _CELLS_IN_A_LINE = 200, 50, 1000
#: The steps that a slice may take before it is made coarser. They are about a minute on one core.
_SLICE_WORK = 6e7
#: How often the search for nested cycles turns round, from forwards in time to backwards.
_NESTINGS = 8


@dataclass(frozen=True)
class Setting:
    """A model as it behaves in the long run, with the period of its forcing and its equilibria."""

    model: Model
    period: float | None
    equilibria: tuple[Equilibrium, ...]
    warnings: tuple[Caveat, ...]

    def census(
        self, box: Array, effort: float, mapper: Mapper | None = None, progress: Progress | None = None
    ) -> Census:
        census = Census(in_logarithms(self.model, box), box[:, 1] - box[:, 0], self.period, effort, mapper, progress)
        for equilibrium in sorted(self.equilibria, key=lambda e: e.type.startswith("stable")):
            census.add_equilibrium(equilibrium)
        return census


def setting_of(model: Model) -> Setting:
    model = lasting(model)
    if forcing := forcing_of(model):
        period = evaluate(forcing.period, dict(zip(model._symbolic.parameters, model._values)))
        return Setting(model, abs(float(period)), (), ())
    listed = list_equilibria(model)
    return Setting(model, None, tuple(listed), listed.warnings)


def survey(request: Request, jobs: int | None, progress: Progress | None) -> PortraitData:
    with announcing_compilation(progress), np.errstate(all="ignore"):
        setting = setting_of(request.model)
        model = setting.model
        box = box_round(model, landmarks(model, setting.equilibria))
        with workers(in_logarithms(model, box), jobs) as mapper:
            census = setting.census(box, request.effort, mapper, progress)
            counted, grid, stopped = census.add(uniform_starts(model, box, request.starts)), None, []
            curves: list[Curve] = []
            try:
                census.settle()
                census.add(scouts(census.model, box, setting.equilibria))
                census.settle()
                if len(box) == 2 and not (model._symbolic.delays or setting.period):
                    curves = list(_phase_plane(setting, box, census))
                if request.grid != 0:
                    grid = _Grid(request, box, census, counted)
                    census.settle()
            except (KeyboardInterrupt, SystemError, WorkerLost) as error:
                lost = isinstance(error, WorkerLost)
                if not (lost or is_interrupt(error)):
                    raise
                if (census.labels(counted) < 0).all():
                    raise ComputationError(f"{error}; try fewer jobs") if lost else KeyboardInterrupt from None
                why = str(error) if lost else "interrupted"
                stopped = [Caveat(f"{why}; the starts that were left are undecided", kind="interrupted")]
    gridded = grid.starts if grid else []
    listed = basins_of(census, counted, gridded)
    return PortraitData(
        model,
        tuple(listed.values()),
        len(counted),
        Frozen(zip(model.variable_names, map(tuple, box.tolist()))),
        int((census.labels(counted) < 0).sum()),
        setting.equilibria,
        grid.finished(census, list(listed)) if grid else None,
        tuple(curves),
        setting.period,
        (*stopped, *doubts(census, counted, gridded), *setting.warnings),
    )


class _Grid:
    """The starts of a slice, which it adds to the census."""

    def __init__(self, request: Request, box: Array, census: Census, counted: Sequence[Start]) -> None:
        model, self.axes = census.model, request.axes
        places = [model.variable_names.index(name) for name in self.axes]
        held = request.held_state(model, box)
        self.held = {name: x for name, x in zip(model.variable_names, held.tolist()) if name not in self.axes}
        cells = request.grid or (_CELLS_IN_A_LINE if len(places) == 1 else _cells(census, counted))
        self.centres, states = slice_starts(model, box, places, held, cells)
        # The census takes the first few starts for a sample of the rest.
        order = np.random.default_rng(0).permutation(len(states))
        self.cells = order[feasible(model, states)[order]]
        self.starts = census.add(states[self.cells])

    def finished(self, census: Census, listed: Sequence[int]) -> Slice:
        index, labels = np.full([len(centres) for centres in self.centres], IMPOSSIBLE), census.labels(self.starts)
        index.flat[self.cells] = UNKNOWN
        for place, label in enumerate(listed):
            index.flat[self.cells[labels == label]] = place
        for array in (index, *self.centres):
            array.flags.writeable = False
        return Slice(Frozen(zip(self.axes, self.centres)), Frozen(self.held), index)


def _cells(census: Census, counted: Sequence[Start]) -> int:
    """With a single attractor there is no border to resolve."""
    if len(census.found) < 2:
        return _FEWEST_CELLS
    work = np.mean([start.work for start in counted]) + 1
    return int(np.clip(isqrt(int(census.effort * _SLICE_WORK / work)) // 10 * 10, _FEWEST_CELLS, _CELLS))


def _phase_plane(setting: Setting, box: Array, census: Census) -> Iterator[Curve]:
    """Beyond an unstable cycle there may be an attractor that no start has reached, so this adds to the census."""
    model = setting.model

    def named(points: Array) -> Mapping[str, Array]:
        return named_columns(model, np.array(points))

    for name, pieces in zip(model.variable_names, plane.nullclines(model, box)):
        yield from (Curve("nullcline", named(piece), variable=name) for piece in pieces)
    seeds = [start.state for start in census.starts[:12]]
    for stable, points in plane.separatrices(model, box):
        yield Curve("stable_manifold" if stable else "unstable_manifold", named(points))
        if stable:
            seeds.append(points[-1])
    cycles, examined = plane.UnstableCycles(model, box), 0
    for _ in range(_NESTINGS):
        for found in census.found[examined:]:
            if found.trace and found.outcome.kind in ("steady", "periodic"):
                seeds.extend(plane.beside(census.model, found.trace, census.widths))
        examined = len(census.found)
        for trace in cycles.search(seeds):
            census.add(plane.beside(model, trace, census.widths))
        census.settle()
        seeds = []
        if len(census.found) == examined:
            break
    for outcome, trace in cycles.found:
        yield Curve("unstable_cycle", named(trace.x[::-1]), period=outcome.period)
