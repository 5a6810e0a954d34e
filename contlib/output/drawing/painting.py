"""The regions of a plane on pixels that are even on the page, with their borders moved onto the drawn curves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...support.arrays import Array
from ..regions import Region, estimated_cells, regions
from .smoothing import PARTS, evenly
from .strokes import Stroke, course

if TYPE_CHECKING:
    from ...results.diagram import DiagramData
    from ..scales import Scale

# Each way. A pixel is then less than half as wide as a curve that bounds a region.
_PIXELS = 640
# A border of the grid lies within this many cells of its curve's chords.
_SLACK = 1.5
# In pixels. A border that is further than this from a curve is shown where the grid has it.
_FURTHEST = 24
# In pixels, the distance between the dots of a shading.
_LATTICE = 12
PERMANENCE = {1: "permanent", 0: "not permanent", -1: "permanence undecided"}


@dataclass(frozen=True, eq=False)
class Painting:
    """Arrays are indexed [y, x]. `index` holds places in `regions`."""

    regions: Sequence[Region]
    #: The values at the centres of the pixels, between the two ends of each axis.
    bounds: tuple[Array, Array]
    index: Array
    estimated: Array
    #: As in `Regions`, or None where permanence does not apply.
    permanent: Array | None
    #: The pixels through which a curve passes.
    crossed: Array

    def lattice(self, pixels: Array) -> tuple[Array, Array]:
        """Places in staggered rows, with which to shade these pixels."""
        j, i = np.mgrid[_LATTICE // 2 : _PIXELS : _LATTICE, _LATTICE // 4 : _PIXELS - _LATTICE // 2 : _LATTICE]
        i[::2] += _LATTICE // 2
        inside = pixels[j, i]
        return self.bounds[0][i[inside] + 1], self.bounds[1][j[inside] + 1]

    def marks(self) -> dict[str, Array]:
        """The pixels that get a mark of permanence, by its words. The commonest answer goes unmarked."""
        from scipy import ndimage

        if self.permanent is None:
            return {}
        # Two maps that share a border may differ by a rim.
        parts = {words: ndimage.binary_opening(self.permanent == k, iterations=3) for k, words in PERMANENCE.items()}
        return {words: parts[words] for words in sorted(parts, key=lambda w: -parts[w].sum())[1:] if parts[words].any()}

    def unmarked(self) -> str:
        return "" if self.permanent is None else PERMANENCE[int(np.bincount(self.permanent.ravel() + 1).argmax()) - 1]


def widest(pixels: Array, free: Array, most: int) -> list[tuple[int, int, float]]:
    """The row, column and room of the middle of the `free` pixels of each part, the roomiest first."""
    from scipy import ndimage

    pieces, found = ndimage.label(pixels)[0], []
    for number, box in enumerate(ndimage.find_objects(pieces), 1):
        piece = pieces[box] == number
        room = ndimage.distance_transform_edt(np.pad(piece & free[box], 1)) + 0.1 * np.pad(piece, 1)
        # In a strip of even width, the middle and not one end.
        places = np.argwhere(room > 0.97 * room.max())
        j, i = places[len(places) // 2]
        found.append((box[0].start + j - 1, box[1].start + i - 1, float(room[j, i])))
    return sorted(found, key=lambda spot: -spot[2])[:most]


def pixels_of(x: Array, y: Array) -> tuple[Array, Array]:
    """Rows and columns on a polygon, with no gap that a step along a row or a column could pass."""
    points = np.array(evenly(np.clip(x, -20, 20), np.clip(y, -20, 20), 0.5 / _PIXELS))
    i, j = np.clip(points[:, (np.abs(points - 0.5) < 0.501).all(axis=0)] * _PIXELS, 0, _PIXELS - 1).astype(int)
    return j, i


def _snapped(index: Array, walls: Array, doubtful: Array, steps: int) -> Array:
    """What is sure spreads into the doubtful pixels as far as the walls. A class that is nowhere sure nearby is a
    narrow one, and no spill from across a wall, so it stays."""
    from scipy import ndimage

    classes = np.unique(index)
    if len(classes) == 1:
        return index
    sure = np.where(doubtful, -1, index)
    spread = sure.copy()
    for step in range(steps + 1):
        # The last step enters the walls, and none leaves them.
        passable, before = ~walls | (step == steps), spread.copy()
        for new, old, free in ((spread, before, passable), (spread.T, before.T, passable.T)):
            for to, source in ((np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:])):
                np.copyto(new[to], old[source], where=(new[to] < 0) & free[to])
    spill = np.zeros(index.shape, bool)
    for c in classes:
        spill |= (index == c) & ndimage.maximum_filter(sure == c, 3 * steps)
    return np.where(spill & (spread >= 0), spread, index)


def paint(diagram: DiagramData, lines: Sequence[Stroke], scales: Mapping[str, Scale]) -> Painting:
    from scipy import ndimage

    grid, found = diagram.regions, regions(diagram)
    assert grid is not None
    centres = (np.arange(_PIXELS) + 0.5) / _PIXELS
    edges = [scale.edges(values) for scale, values in zip(scales.values(), (grid.x, grid.y))]
    columns, rows = (np.searchsorted(edge, centres) - 1 for edge in edges)
    cells = np.ix_(rows, columns)
    walls, crossed, swept = np.zeros((3, _PIXELS, _PIXELS), bool)
    bulge = 0.0
    for stroke in lines:
        x, y = course(stroke, scales)
        crossed[pixels_of(x, y)] = True
        if stroke.stable and not stroke.branch.quantity:
            walls[pixels_of(x, y)] = True
            # The grid may follow the chords, so all between them and the curve is in doubt.
            fine = np.arange(len(x))
            dx, dy = (np.interp(fine, fine[::PARTS], v[::PARTS]) - v for v in (x, y))
            bulge = max(bulge, gap := min(_PIXELS * np.hypot(dx, dy).max(), _FURTHEST))
            for share in np.linspace(0, 1, int(gap) + 2):
                swept[pixels_of(x + share * dx, y + share * dy)] = True
    index = np.zeros(grid.index.shape, np.int16)
    for i, region in enumerate(found):
        index[region.cells] = i
    maps = [index, estimated_cells(grid), None if grid.permanent is None else grid.permanent + 1]
    pixels = [np.zeros(walls.shape, np.int16) if m is None else m[cells].astype(np.int16) for m in maps]
    if walls.any():
        widths = np.maximum.outer(np.diff(edges[1])[rows], np.diff(edges[0])[columns])
        reach = np.minimum(_SLACK * _PIXELS * widths + 1, _FURTHEST)
        doubtful = ndimage.distance_transform_edt(~swept) <= reach
        steps = int(1.5 * (reach[doubtful].max() + bulge)) + 2
        pixels = [_snapped(one, walls, doubtful, steps) for one in pixels]
    across, up = (scale.value(np.concatenate([[0], centres, [1]])) for scale in scales.values())
    permanent = None if grid.permanent is None or (grid.permanent < 0).all() else pixels[2] - 1
    estimated = ndimage.binary_opening(pixels[1] > 0, iterations=3)
    return Painting(found, (across, up), pixels[0], estimated, permanent, crossed)
