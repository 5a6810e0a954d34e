"""The regions of a plane as people see them: one for each combination of followed and observed attractors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..support.arrays import Array
from . import names, story
from .digits import roundest
from .scales import scales

if TYPE_CHECKING:
    from ..results.diagram import DiagramData
    from ..results.parts import Attractor, Observed, Regions

# Estimated regions with less than this share of the plane are mostly borders between probes, and are shown as one.
_SPECK = 3e-3
# In a single column, a square of about 4 mm.
_SIZEABLE = 4e-3
# Each way, the even points among which the middle of a region is sought.
_PROBES = 200


@dataclass(frozen=True, eq=False)
class Region:
    numeral: str
    #: All that is stable there, in one phrase.
    outcome: str
    attractors: tuple[Attractor, ...]
    observed: tuple[Observed, ...]
    #: True at its cells of the grid.
    cells: Array
    #: Its share of the plane as that is drawn unasked.
    area: float
    #: The shares of the region that are estimated, permanent and not permanent.
    estimated: float
    permanent: float
    impermanent: float
    #: True for the specks that are listed as one, and have no attractors in common.
    mixed: bool


def estimated_cells(grid: Regions) -> Array:
    """Where a followed attractor is listed with no curves round it. What was only observed has its own star."""
    estimated = np.zeros(grid.index.shape, bool) if grid.estimated is None else grid.estimated.astype(bool)
    if grid.observed_index is None:
        return estimated
    seen = np.array([bool(found) for found in grid.observed_classes])[grid.observed_index]
    return estimated & (np.array([bool(found) for found in grid.classes])[grid.index] | ~seen)


def least_area(attractors: Sequence[Attractor], observed: Sequence[Observed]) -> float:
    """The share of the view that a region needs to be part of the story. Equilibria and primary cycles always are, and
    a cycle that was only observed is mostly a window of chaos."""
    if attractors and not observed and all((names.multiple(attractor) or 1) == 1 for attractor in attractors):
        return 0.0
    return _SIZEABLE * (5 if any(seen.kind == "cycle" for seen in observed) else 1)


def regions(diagram: DiagramData) -> list[Region]:
    """The largest first, but for those that are too small for what they hold."""
    if (grid := diagram.regions) is None:
        return []
    across, up = (np.diff(s.edges(values)) for s, values in zip(scales(diagram).values(), (grid.x, grid.y)))
    areas, count = np.outer(up, across), len(grid.observed_classes)
    pairs = grid.index.astype(int) * count + (0 if grid.observed_index is None else grid.observed_index)
    # Sightings of one kind differ in their numbers, which makes no new region.
    alike: dict[str, list[int]] = {}
    for pair in np.unique(pairs).tolist():
        outcome = names.outcome(diagram, grid.classes[pair // count], grid.observed_classes[pair % count])
        alike.setdefault(outcome, []).append(pair)
    cells = {outcome: np.isin(pairs, members) for outcome, members in alike.items()}
    permanent = np.full(pairs.shape, -1) if grid.permanent is None else grid.permanent
    estimated = estimated_cells(grid)
    found, order = [], sorted(cells, key=lambda outcome: -areas[cells[outcome]].sum())
    parts = {
        name: (grid.classes[pair // count], grid.observed_classes[pair % count]) for name, (pair, *_) in alike.items()
    }
    # What a figure leaves in the background comes last, so that its numerals have no gaps.
    order.sort(key=lambda o: areas[cells[o]].sum() < least_area(*parts[o]))
    specks = [o for o in order if areas[cells[o]].sum() < _SPECK and (parts[o][1] or estimated[cells[o]].all())]
    if len(specks) > 3:
        order = [*(o for o in order if o not in specks), rest := f"{len(specks)} small estimated regions"]
        cells[rest], parts[rest] = np.any([cells[o] for o in specks], axis=0), ((), ())
    for i, outcome in enumerate(order, 1):
        inside, core = cells[outcome], _core(cells[outcome])
        found.append(
            Region(
                names.roman(i),
                outcome,
                *parts[outcome],
                inside,
                float(areas[inside].sum()),
                _share(estimated, inside, areas),
                _share(permanent == 1, core, areas),
                _share(permanent == 0, core, areas),
                outcome not in alike,
            )
        )
    return found


def representatives(diagram: DiagramData) -> dict[str, dict[str, float]]:
    if len(diagram.ranges) == 2:
        return {region.numeral: representative(diagram, region) for region in regions(diagram)}
    ((name, scale),) = scales(diagram).items()
    return {numeral: {name: value} for numeral, (_, value) in story.numbered(diagram, scale).items()}


def representative(diagram: DiagramData, region: Region) -> dict[str, float]:
    """A point with few digits, as far as can be from the region's borders and from every curve."""
    from scipy.ndimage import distance_transform_edt

    grid, axes = diagram.regions, scales(diagram)
    assert grid is not None
    for seen in region.observed:
        # Chaos is certain only where it was seen: any other point may lie in a window.
        if seen.at.keys() == axes.keys() and region.cells[grid._cell(*(seen.at[name] for name in axes))]:
            return {name: seen.at[name] for name in axes}
    sure = region.cells & ~estimated_cells(grid)
    cells, centres = sure if sure.any() else region.cells, (np.arange(_PROBES) + 0.5) / _PROBES
    edges = [scale.edges(values) for scale, values in zip(axes.values(), (grid.x, grid.y))]
    even = cells[np.ix_(*(np.searchsorted(edge, centres) - 1 for edge in reversed(edges)))]
    for branch in diagram.branches:
        steps = np.arange(40 * len(branch)) / 40
        along = (np.interp(steps, np.arange(len(branch)), s.position(branch.at[name])) for name, s in axes.items())
        i, j = (np.clip(position * _PROBES, 0, _PROBES - 1).astype(int) for position in along)
        even[j, i] = False
    depth = distance_transform_edt(np.pad(even, 1))[1:-1, 1:-1]
    if depth.max() < 3:
        # The diagram's own cells are finer where curves lie close together.
        depth = distance_transform_edt(np.pad(cells, 1))[1:-1, 1:-1]
    else:
        edges = [np.linspace(0, 1, _PROBES + 1)] * 2
    deepest = np.argwhere(depth > 0.97 * depth.max())
    (row, column), found = deepest[len(deepest) // 2], {}
    for (name, scale), edge, line, i in zip(axes.items(), edges, (depth[row], depth[:, column]), (column, row)):
        # Along a strip the point may move far, and across it hardly at all.
        shallow = np.flatnonzero(np.pad(line, 1) < 0.8 * depth.max()) - 1
        slack = min(np.abs(shallow - i).min() - 1, _PROBES // 20)
        found[name] = roundest(*scale.value(np.interp([i + 0.3 - slack, i + 0.7 + slack], np.arange(len(edge)), edge)))
    return found


def _share(part: Array, whole: Array, areas: Array) -> float:
    """Exactly 1 if the part covers the whole."""
    return float(areas[part & whole].sum() / (areas[whole].sum() or 1.0))


def _core(cells: Array) -> Array:
    """Without the rim, where two maps that share a border may differ by a cell. A thin region is all core."""
    padded = np.pad(cells, 1, mode="edge")
    core = cells & padded[:-2, 1:-1] & padded[2:, 1:-1] & padded[1:-1, :-2] & padded[1:-1, 2:]
    return core if core.any() else cells
