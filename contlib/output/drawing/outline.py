"""The story of a plane: which regions get a colour and a numeral, and which curves and points bound them.

What is left is the fine structure in and round chaos: windows, the ends of cascades, and specks between probes.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...support.arrays import Array
from .. import facts
from ..regions import least_area
from .painting import Painting, paint, pixels_of
from .strokes import OTHER, Stroke, course, strokes

if TYPE_CHECKING:
    from ...results.diagram import DiagramData
    from ...results.parts import Attractor, Observed, Point, Regime
    from ..look import DiagramLook
    from ..regions import Region
    from ..scales import Scale

# As a share of the view. A smaller piece of a region of cycles that touches chaos is one of its windows.
_WINDOW = 0.002
_MOST_REGIONS = 10
# In pixels, how near a curve must run to bound a region.
_BESIDE = 3


def held_in(part: Region | Regime) -> list[Attractor | Observed]:
    return [*part.attractors, *part.observed]


def is_chaos(region: Region) -> bool:
    return [one.kind for one in held_in(region)] == ["chaos"]


def simplified(painting: Painting) -> tuple[Painting, list[int]]:
    """The painting with the windows of chaos given to the chaos, and the places of the regions that matter."""
    from scipy import ndimage

    index, regions, estimated = painting.index.copy(), painting.regions, painting.estimated.copy()
    shares = np.bincount(index.ravel(), minlength=len(regions)) / index.size
    main = [i for i, r in enumerate(regions) if shares[i] > least_area(r.attractors, r.observed) and not r.mixed]
    main = sorted(sorted(main, key=lambda i: -shares[i])[:_MOST_REGIONS])
    for i in (i for i in main if is_chaos(regions[i])):
        near, alive = ndimage.maximum_filter(index == i, 2 * _BESIDE + 1), regions[i].observed[0].alive
        for j, region in enumerate(regions):
            if (
                j != i
                and shares[j]
                and {(one.kind, one.alive) for one in held_in(region)} <= {("cycle", alive), ("chaos", alive)}
            ):
                pieces = ndimage.label(index == j, np.ones((3, 3)))[0]
                sizes = np.bincount(pieces.ravel()) * (np.arange(pieces.max() + 1) > 0)
                # A main region keeps its largest piece.
                small = sizes < (min(_WINDOW * index.size, sizes.max()) if j in main else np.inf)
                windows = (small & np.isin(np.arange(len(sizes)), pieces[near & (pieces > 0)]))[pieces]
                index[windows], estimated[windows] = i, False
    return replace(painting, index=index, estimated=estimated), main


def _borders(painting: Painting, main: Sequence[int]) -> Array:
    """The pixels beside which a main region ends."""
    from scipy import ndimage

    index = np.where(np.isin(painting.index, main), painting.index, -1)
    size = 2 * _BESIDE + 1
    return np.asarray(ndimage.maximum_filter(index, size) > ndimage.minimum_filter(index, size))


class Outline:
    """What a figure shows of a plane. A stroke that bounds no main region has the pen OTHER."""

    def __init__(self, diagram: DiagramData, scales: Mapping[str, Scale], look: DiagramLook) -> None:
        self.scales, self.lines = scales, strokes(diagram, None if look.details else (), look)
        self.painting = None if diagram.regions is None else paint(diagram, strokes(diagram), scales)
        #: The places of the regions that get a colour and a numeral.
        self.main: list[int] = [] if self.painting is None else np.unique(self.painting.index).tolist()
        #: The ids of the points that are drawn, and of those that get a label.
        self.points = self.major = look.chosen_points(diagram)
        if look.details:
            return
        if self.painting:
            self.painting, self.main = simplified(self.painting)
        self._chaos = {i for i in self.main if self.painting and is_chaos(self.painting.regions[i])}
        if not any(stroke.stable for stroke in self.lines):
            return
        if look.branches is None:
            borders = _borders(self.painting, self.main) if self.painting else None
            self.lines = [s if self._bounds(s, borders) else replace(s, pen=OTHER) for s in self.lines]
        if look.points is None:
            told = (s for s in self.lines if s.stable and s.pen is not OTHER)
            on = {id for s in told for i, id in s.branch.points.items() if s.samples.start <= i < s.samples.stop}
            kept = (p for p in diagram.points() if p.id in on and self._is_corner(p))
            self.major = self.points & ({point.id for point in kept} | facts.asked_for(diagram))

    def _bounds(self, stroke: Stroke, borders: Array | None) -> bool:
        if stroke.branch.quantity:
            # The user asked for this curve.
            return True
        if not stroke.stable or borders is None or stroke.branch.period is None:
            return stroke.stable
        along = borders[pixels_of(*course(stroke, self.scales))]
        return not (self._chaos or stroke.branch.doublings) or (len(along) > 0 and bool(along.mean() > 0.4))

    def _is_corner(self, point: Point) -> bool:
        """A point of cycles matters where main regions meet, and not within one of them or at the fringe of chaos."""
        if self.painting is None or point.orbit is None or point.state is not None:
            return True
        x, y = (np.repeat(scale.position(point.at[name]), 2) for name, scale in self.scales.items())
        for place in zip(*pixels_of(x, y)):
            around = self.painting.index[tuple(slice(max(k - 4 * _BESIDE, 0), k + 4 * _BESIDE) for k in place)]
            return len(set(np.unique(around).tolist()) & set(self.main) - self._chaos) > 1
        return False
