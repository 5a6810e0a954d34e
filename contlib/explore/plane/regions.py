"""What is stable over a plane. What the lines across it found spreads on a grid until it meets a curve."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...results.parts import Attractor, Regime
from ...support.arrays import Array
from ...system.axes import Axis
from ...system.system import OnFace
from ..grid import PIECES, cell_edges, smooth_places
from ..record.records import BranchRecord

UNKNOWN = -1
# A share of the box.
_WINDOW = 5e-3
# A part with fewer cells than this is not worth a simulation.
_SPECK = 16
Class = tuple[Attractor, ...]


class Line(NamedTuple):
    varied: int
    value: float
    regimes: Sequence[Regime]


def class_of(attractors: Sequence[Attractor]) -> Class:
    return tuple(sorted((replace(attractor, branch=None) for attractor in attractors), key=repr))


def _walls(curve: BranchRecord[OnFace]) -> list[Array]:
    """The stretches between its points in which it bounds a stable state. The count means little near a loop."""
    places, bounding = smooth_places(curve), (curve.samples().unstable == 0) | (curve.kind == "homoclinic")
    corners = [i for i, s in enumerate(curve.path.solutions) if s in curve.points and curve.points[s].kind != "marked"]
    cuts = sorted({0, len(bounding), *corners, *(np.flatnonzero(np.diff(bounding)) + 1).tolist()})
    return [places[PIECES * i : PIECES * j + 1] for i, j in pairwise(cuts) if bounding[i]]


class RegionMap:
    """Arrays are indexed [second parameter, first parameter]."""

    def __init__(self, axes: Sequence[Axis], curves: Sequence[BranchRecord[OnFace]], lines: Sequence[Line]) -> None:
        self.axes, pieces = axes, {curve: _walls(curve) for curve in curves}
        walls = [wall for found in pieces.values() for wall in found]
        self.edges = [
            cell_edges(
                axis,
                [(wall[:, k].min(), wall[:, k].max()) for wall in walls]
                + [(r.low, r.high) for line in lines if line.varied == k for r in line.regimes if r.attractors],
            )
            for k, axis in enumerate(axes)
        ]
        self.centres = [(edges[:-1] + edges[1:]) / 2 for edges in self.edges]
        self._numbers = [np.linspace(0, len(edges) - 1 - 1e-9, len(edges)) for edges in self.edges]
        shape = len(self.centres[1]), len(self.centres[0])
        self.classes: list[Class] = []
        self.walls, self.sides = np.zeros(shape, dtype=bool), np.zeros((2, *shape), dtype=np.int8)
        for curve in (curve for curve in curves if curve.primary):
            for wall in pieces[curve]:
                self._draw(wall)
        #: The parts that the curves of equilibria and of primary cycles enclose.
        self.main_parts = ndimage.label(~self.walls)[0]
        for curve in (curve for curve in curves if not curve.primary):
            for wall in pieces[curve]:
                self._draw(wall)
        self.clear = ~ndimage.binary_dilation(self.walls, np.ones((3, 3)))
        self.parts = ndimage.label(~self.walls)[0]
        #: What the lines say of the cells that they lie in: the class, and 0 or 1 for permanence.
        self.votes, self.permanence = np.full(shape, UNKNOWN), np.full(shape, UNKNOWN)
        for line in lines:
            self._sample(line)
        self.spread()

    def _position(self, axis: int, values: Array | float) -> Array:
        return np.asarray(np.interp(values, self.edges[axis], self._numbers[axis]))

    def cell(self, p: Array) -> tuple[int, int]:
        return int(self._position(1, p[1])), int(self._position(0, p[0]))

    def _draw(self, wall: Array) -> None:
        # Cells are uneven, so each straight piece is cut wherever it crosses the edge of one.
        steps = np.arange(len(wall), dtype=float)
        cuts = [steps]
        for k, edges in enumerate(self.edges):
            cells = self._position(k, wall[:, k]).astype(int)
            counts, first = np.abs(np.diff(cells)), np.minimum(cells[:-1], cells[1:]) + 1
            piece = np.repeat(np.arange(len(counts)), counts)
            crossed = edges[first[piece] + np.arange(len(piece)) - np.repeat(counts.cumsum() - counts, counts)]
            cuts.append(piece + (crossed - wall[piece, k]) / (wall[piece + 1, k] - wall[piece, k]))
        t = np.sort(np.concatenate(cuts))
        t = np.concatenate([t[[0, -1]], (t[:-1] + t[1:]) / 2])
        here, ahead = (
            np.array([self._position(k, np.interp(s, steps, wall[:, k])) for k in (1, 0)]) for s in (t, t + 1e-3)
        )
        (j, i), normals = here.astype(int), (ahead - here)[::-1] * [[1], [-1]]
        normals *= np.sign((normals * (0.5 - here % 1)).sum(axis=0)) / (np.abs(normals).max(axis=0) + 1e-300)
        self.walls[j, i], self.sides[:, j, i] = True, normals.round()

    def nearest(self, unknown: Array) -> tuple[Array, ...]:
        """For each cell the nearest that is known. One on a curve looks to the side on which its centre lies."""
        found = ndimage.distance_transform_edt(unknown, return_distances=False, return_indices=True)
        j, i = (np.indices(unknown.shape) + self.sides).clip(0, np.array(unknown.shape)[:, None, None] - 1)
        return tuple(np.where(unknown[j, i], found, (j, i)))

    def number(self, found: Class) -> int:
        if found not in self.classes:
            self.classes.append(found)
        return self.classes.index(found)

    def _sample(self, line: Line) -> None:
        votes, permanence, walls, clear = (
            a.T if line.varied else a for a in (self.votes, self.permanence, self.walls, self.clear)
        )
        row, places = int(self._position(1 - line.varied, line.value)), self.centres[line.varied]
        for regime in line.regimes:
            inside = (places > regime.low) & (places < regime.high) & ~walls[row]
            # The line is not through the middle of its cells, so one next to a curve may lie on the wrong side. Only a
            # narrow regime has to rely on those.
            inside = inside & clear[row] if (inside & clear[row]).any() or inside.sum() > 4 else inside
            if inside.any():
                votes[row, inside] = self.number(class_of(regime.attractors))
            if regime.permanent is not None:
                permanence[row, inside] = regime.permanent

    def spread(self) -> None:
        """Within each part that curves enclose, every cell goes with the nearest vote. Where the votes of a part
        differ a curve is missing, and the cells between them are `estimated`."""
        self.index, self.estimated = np.full(self.walls.shape, UNKNOWN), np.zeros(self.walls.shape, dtype=bool)
        self.permanent, self.commonest = np.full(self.walls.shape, UNKNOWN), np.full(self.walls.shape, UNKNOWN)
        for number, box in enumerate(ndimage.find_objects(self.parts), start=1):
            inside = self.parts[box] == number
            votes = np.where(inside, self.votes[box], UNKNOWN)
            found, verdicts = np.unique(votes[votes != UNKNOWN]), np.unique(self.permanence[box][inside])
            if len(verdicts := verdicts[verdicts != UNKNOWN]) == 1:
                self.permanent[box][inside] = verdicts[0]
            if len(found) == 1:
                self.index[box][inside] = found[0]
            elif len(found):
                self.index[box][inside] = nearest = _flooded(votes, inside)[inside]
                self.commonest[box][inside] = lone = np.bincount(nearest).argmax()
                # Far from any other vote, the commonest class is not in doubt.
                other = ndimage.distance_transform_edt(~inside | (self.index[box] == lone))
                self.estimated[box][inside] = (other < 2 * ndimage.distance_transform_edt(votes != lone) + 2)[inside]

    def _place(self, score: Array) -> Array:
        j, i = np.unravel_index(score.argmax(), score.shape)
        return np.array([self.centres[0][i], self.centres[1][j]])

    def _middles(self, unknown: Array) -> Iterator[tuple[Array, bool]]:
        """The middle of these cells in each region, the widest first; and whether it is a mere window: a small
        one, which only lesser curves of cycles cut off from a known region."""
        found = []
        known = set(np.unique(self.main_parts[self.index != UNKNOWN]).tolist()) if unknown.any() else set()
        widths = [np.diff(axis.fraction(edges)) for axis, edges in zip(self.axes, self.edges)]
        for number, box in enumerate(ndimage.find_objects(np.where(unknown, self.parts, 0)), start=1):
            if box:
                inside = unknown[box] & (self.parts[box] == number)
                depth = ndimage.distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1]
                j, i = (k + side.start for k, side in zip(np.unravel_index(depth.argmax(), depth.shape), box))
                window = self.main_parts[j, i] in known and widths[1][box[0]] @ inside @ widths[0][box[1]] < _WINDOW
                found.append((depth.max(), np.array([self.centres[0][i], self.centres[1][j]]), bool(window)))
        return ((place, window) for _, place, window in sorted(found, key=lambda part: -part[0]))

    def unlabelled(self, windows: bool = True) -> Array | None:
        """The middle of the widest region that no line crosses."""
        middles = self._middles((self.index == UNKNOWN) & self.clear)
        return next((place for place, window in middles if windows or not window), None)

    def unvisited(self, cells: Sequence[tuple[int, int]]) -> list[Array]:
        """The middle of each region that holds none of these cells, and in which nothing is known to be stable."""
        bare = np.array([*(not found for found in self.classes), True])[self.index]
        chosen = (
            bare
            & ~self.walls
            & (np.bincount(self.parts.ravel()) >= _SPECK)[self.parts]
            & ~np.isin(self.parts, self.parts[tuple(np.array(cells).T)])
        )
        return [place for place, _ in self._middles(chosen)]

    def unexplained(self) -> Array | None:
        """A place, well away from every curve, at which two classes meet."""
        known = np.where(self.index == UNKNOWN, len(self.classes), self.index)
        border = ndimage.maximum_filter(self.index, 2) > ndimage.minimum_filter(known, 2)
        room = ndimage.distance_transform_edt(~self.walls) if self.walls.any() else np.full(self.walls.shape, np.inf)
        return self._place(np.where(border, room, 0)) if (border & (room > 6)).any() else None

    def doubtful(self, index: Array) -> Array:
        """Once simulations have chosen the classes: the cells beside one that departs from its part's commonest."""
        return np.asarray(ndimage.binary_dilation(self.estimated & (index != self.commonest), iterations=2))

    def filled(self) -> tuple[Array, Array, Array]:
        """Each cell's class, whether it is estimated, and its permanence. One on a curve goes with a neighbour."""
        if not (self.index != UNKNOWN).any():
            return np.full(self.index.shape, self.number(())), np.ones(self.index.shape, dtype=bool), self.permanent
        nearest = self.nearest(self.index == UNKNOWN)
        unvisited = (self.index == UNKNOWN) & self.clear
        return (
            self.index[nearest],
            self.estimated[nearest] | unvisited,
            np.where(unvisited, UNKNOWN, self.permanent[nearest]),
        )


def _flooded(votes: Array, inside: Array) -> Array:
    """The votes grown a cell at a time, so that none jumps a curve."""
    index = np.pad(np.where(inside, votes, UNKNOWN - 1), 1, constant_values=UNKNOWN - 1)
    flat, width = index.ravel(), index.shape[1]
    front = np.flatnonzero(flat >= 0)
    while len(front):
        grown = []
        for step in (1, -1, width, -width):
            source = front[flat[front + step] == UNKNOWN]
            flat[source + step] = flat[source]
            grown.append(source + step)
        front = np.concatenate(grown)
    return index[1:-1, 1:-1]
