"""A portrait from beginning to end: the starts, their sorting, and what is in doubt."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import isqrt

import numpy as np

from ..attractors.fate import REGULAR, Fate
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
from ..support.parallel import Mapper, WorkerLost, workers
from . import plane
from .box import box_round, feasible, landmarks, scouts, slice_starts, uniform_starts
from .request import Request
from .sorting import Sorter, Trial, flow_in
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

    def sorter(
        self, box: Array, effort: float, mapper: Mapper | None = None, progress: Progress | None = None
    ) -> Sorter:
        sorter = Sorter(flow_in(self.model, box[:, 1] - box[:, 0]), effort, mapper, progress)
        for equilibrium in sorted(self.equilibria, key=lambda e: e.type.startswith("stable")):
            sorter.add_equilibrium(equilibrium)
        return sorter


def setting_of(model: Model) -> Setting:
    model = lasting(model)
    if forcing := forcing_of(model):
        period = evaluate(forcing.period, dict(zip(model._symbolic.parameters, model._values)))
        return Setting(model, abs(float(period)), (), ())
    listed = list_equilibria(model)
    return Setting(model, None, tuple(listed), listed.warnings)


def portrait_of(request: Request, jobs: int | None, progress: Progress | None) -> PortraitData:
    with announcing_compilation(progress), np.errstate(all="ignore"):
        setting = setting_of(request.model)
        model = setting.model
        box = box_round(model, landmarks(model, setting.equilibria))
        with workers(model, jobs) as mapper:
            sorter = setting.sorter(box, request.effort, mapper, progress)
            counted, grid, stopped = sorter.add(uniform_starts(model, box, request.starts)), None, []
            curves: list[Curve] = []
            try:
                sorter.settle()
                sorter.add(scouts(sorter.census.flow, box, setting.equilibria))
                sorter.settle()
                if len(box) == 2 and not (model._symbolic.delays or setting.period):
                    curves = list(_phase_plane(setting, box, sorter))
                if request.grid != 0:
                    grid = _Grid(request, box, sorter, counted)
                    sorter.settle()
            except (KeyboardInterrupt, SystemError, WorkerLost) as error:
                lost = isinstance(error, WorkerLost)
                if not (lost or is_interrupt(error)):
                    raise
                if (sorter.labels(counted) < 0).all():
                    raise ComputationError(f"{error}; try fewer jobs") if lost else KeyboardInterrupt from None
                why = str(error) if lost else "interrupted"
                stopped = [Caveat(f"{why}; the starts that were left are undecided", kind="interrupted")]
    gridded = grid.starts if grid else []
    listed = basins_of(sorter, counted, gridded)
    return PortraitData(
        model,
        tuple(listed.values()),
        len(counted),
        Frozen(zip(model.variable_names, map(tuple, box.tolist()))),
        int((sorter.labels(counted) < 0).sum()),
        setting.equilibria,
        grid.finished(sorter, list(listed)) if grid else None,
        tuple(curves),
        setting.period,
        (*stopped, *doubts(sorter, counted, gridded), *setting.warnings),
    )


class _Grid:
    """The starts of a slice, which it adds to the sorter."""

    def __init__(self, request: Request, box: Array, sorter: Sorter, counted: Sequence[Trial]) -> None:
        model, self.axes = request.model, request.axes
        places = [model.variable_names.index(name) for name in self.axes]
        held = request.held_state(model, box)
        self.held = {name: x for name, x in zip(model.variable_names, held.tolist()) if name not in self.axes}
        cells = request.grid or (_CELLS_IN_A_LINE if len(places) == 1 else _cells(sorter, counted))
        self.centres, states = slice_starts(model, box, places, held, cells)
        # The sorter takes the first few starts for a sample of the rest.
        order = np.random.default_rng(0).permutation(len(states))
        self.cells = order[feasible(model, states)[order]]
        self.starts = sorter.add(states[self.cells])

    def finished(self, sorter: Sorter, listed: Sequence[int]) -> Slice:
        index, labels = np.full([len(centres) for centres in self.centres], IMPOSSIBLE), sorter.labels(self.starts)
        index.flat[self.cells] = UNKNOWN
        for place, label in enumerate(listed):
            index.flat[self.cells[labels == label]] = place
        for array in (index, *self.centres):
            array.flags.writeable = False
        return Slice(Frozen(zip(self.axes, self.centres)), Frozen(self.held), index)


def _cells(sorter: Sorter, counted: Sequence[Trial]) -> int:
    """With a single attractor there is no border to resolve."""
    if len(sorter.census.found) < 2:
        return _FEWEST_CELLS
    work = np.mean([start.work for start in counted]) + 1
    return int(np.clip(isqrt(int(sorter.effort * _SLICE_WORK / work)) // 10 * 10, _FEWEST_CELLS, _CELLS))


def _phase_plane(setting: Setting, box: Array, sorter: Sorter) -> Iterator[Curve]:
    """Beyond an unstable cycle there may be an attractor that no start has reached, so this adds to the sorter."""
    model = setting.model

    def named(points: Array) -> Mapping[str, Array]:
        return named_columns(model, np.array(points))

    for name, pieces in zip(model.variable_names, plane.nullclines(model, box)):
        yield from (Curve("nullcline", named(piece), variable=name) for piece in pieces)
    seeds = [trial.start.state for trial in sorter.trials[:12]]
    for stable, points in plane.separatrices(model, box):
        yield Curve("stable_manifold" if stable else "unstable_manifold", named(points))
        if stable:
            seeds.append(points[-1])
    flow, found = sorter.census.flow, sorter.census.found
    cycles, examined = plane.UnstableCycles(model, box), set[Fate]()
    for _ in range(_NESTINGS):
        for fate in (fate for fate in found if fate.kind in REGULAR and fate not in examined):
            seeds.extend(plane.beside(flow, fate))
        examined.update(found)
        for fate in cycles.search(seeds):
            sorter.add(plane.beside(flow, fate))
        sorter.settle()
        seeds = []
        if examined.issuperset(found):
            break
    for fate in cycles.found:
        assert fate.trace
        yield Curve("unstable_cycle", named(fate.trace.x[::-1]), period=fate.period)
