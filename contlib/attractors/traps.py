"""The identity of an attractor, by its geometry: whether it has captured a run, and whether another is the same.

An attractor's trap is the tube of some radius round its trace. Distances are Euclidean in scaled coordinates: the
logarithm of a population that survives, the cosine and sine of an angle, and any other variable as it is.
Entering the tube is not enough, since the border of a basin may run through it:

    equilibrium, cycle, infinity   of the four quarters of its stay in the tube, the last two are each closer than the
                                   one before; or it spends a whole period in the tube's core
    chaos, torus, heteroclinic     the run stays inside for `dwell` steps

A trap holds at one value of the parameters, and is no proof.
"""

from __future__ import annotations

from functools import cached_property
from math import exp, inf, sqrt

import numpy as np

from ..integrate.dense_output import to_states
from ..support.arrays import Array
from ..support.kernels import kernel
from ..system.system import System, dilution
from .fate import IRREGULAR, Fate, Trace

#: The first radius of a tube, as a share of the attractor's size. Within it the flow is nearly linear.
RADIUS = 0.05
#: The distance from infinity is the typical size over that of the state. This is the first radius there.
_FAR = 1e-4
#: Each quarter of a stay must be this much closer than the one before, and hold so many steps.
_CLOSER, _QUARTER = 0.9, 10
#: Within this distance, the chords of the trace or the integrator's error hide any further approach.
_CORE = {"equilibrium": 1e-3 * RADIUS, "cycle": 0.1 * RADIUS}
#: Two equilibria or cycles are one within this distance, which is also a share of the period.
_SAME = {"equilibrium": 1e-4, "cycle": 1e-2}
#: Some tens of oscillations.
_DWELL = 256
#: The points of one attractor whose distances from another are taken.
_COMPARED = 48


class Trap:
    """`points` is the trace in the scaled coordinates, and is empty for the trap at infinity."""

    def __init__(self, system: System, fate: Fate, forced: bool) -> None:
        assert fate.trace
        trace, self.kind, self.absent = fate.trace, fate.kind, list(fate.absent)
        self.radius, self.dwell = _FAR if fate.kind == "unbounded" else RADIUS, _DWELL * (fate.kind in IRREGULAR)
        #: Distances are compared over at least this time, since they rise and fall on the way round.
        self.period = fate.period or 0.0
        self.ages, self.phases = (trace.y.shape[1] - 2 * forced) // system.n, 2 * forced
        self.angles, self.n = system.angles, system.n
        #: The populations that a captured run must be losing.
        self.lost = np.flatnonzero(np.isnan(trace.signs))
        # On the way round a heteroclinic cycle the logarithms never repeat.
        logged = system.vanishing & (fate.kind not in ("heteroclinic", "unbounded"))
        #: For each column, the sign of a population that is measured in its logarithm, and otherwise 0.
        self.signs = self._columns(np.where(logged, np.nan_to_num(trace.signs), 0.0), 0.0)
        if fate.kind == "unbounded":
            self.weights, self.points = self._columns(1 / system.typical, 0.0), np.zeros((0, len(self.signs)))
            return
        y, sizes = self._on_circles(trace.y), system.scale(np.maximum(-fate.low, fate.high))
        sizes[self.angles.leads] = 1.0
        points = np.where(self.signs != 0, y, to_states(y, self._columns(trace.signs, 0.0)))
        units = np.where(self.signs != 0, 1.0, self._columns(sizes, 2 * np.pi))
        spans = np.ptp(points, axis=0) / units
        # A variable that hardly takes part in the motion is measured against those that do.
        least = 0.3 * min(spans.max(), 1.0) if spans.max() > _SAME["equilibrium"] else 1.0
        self.weights = sqrt(dilution(len(units))) / (units * np.maximum(spans, least))
        self.points = points * self.weights

    def _columns(self, values: Array, phase: float) -> Array:
        """A value for each column of a trace, from one for each variable and one for the phase."""
        values = np.append(values, values[self.angles.leads]) if self.angles else values
        return (
            values if self.ages == 1 and not self.phases else np.r_[np.tile(values, self.ages), [phase] * self.phases]
        )

    def _on_circles(self, y: Array) -> Array:
        """Rows of a trace, in which states that differ by whole turns are one."""
        if not self.angles:
            return y
        *ages, phases = np.split(y, self.n * np.arange(1, self.ages + 1), axis=1)
        return np.hstack([*map(self.angles.onto_circles, ages), phases])

    def judge(self, t: Array, y: Array, signs: Array) -> tuple[float, float]:
        """For these rows of a run: the greatest distance in the last quarter of its stay, which is inf unless it is
        captured, and the ratio of that to the quarter before."""
        core = _CORE.get(self.kind, 0.0) * self.radius / RADIUS
        tube = self.points, self.weights, self.signs, self.radius, core, self.period, self.dwell
        return _judge(t, self._on_circles(y), self._columns(signs, 0.0), *tube)

    def distances(self, other: Trace) -> Array:
        """Of some points of another trace from this one."""
        y = self._on_circles(other.y[:: -(-len(other.y) // _COMPARED)].copy())
        found = _stay(y, self._columns(other.signs, 0.0), self.points, self.weights, self.signs, inf, False)
        return found if len(found) == len(y) else np.full(1, inf)

    @cached_property
    def holes(self) -> float:
        """A finite trace does not fill an irregular attractor. This is how far its first half lies from its second."""
        half, plain = len(self.points) // 2, np.zeros(len(self.signs))
        early = self.points[: half : -(-half // _COMPARED)].copy()
        return float(np.median(_stay(early, plain, self.points[half:], plain + 1, plain, inf, False)))

    def keep_clear(self, other: Trace) -> None:
        """No other solution may lie wholly within the tube."""
        if len(self.points) and (gap := self.distances(other).max()) > _SAME["equilibrium"]:
            self.radius = min(self.radius, max(gap / 3, RADIUS / 4 * (self.kind in IRREGULAR)))


def same(a: Fate, b: Fate, trap: Trap) -> bool:
    """Whether two runs at one value of the parameters ended on one attractor. `trap` is the first one's.

    Extremes would not do: mirror images share theirs, and finite runs on one irregular attractor differ in theirs.
    """
    assert b.trace
    if a.key == b.key and a.kind in ("unbounded", "heteroclinic"):
        return True
    if a.alive == b.alive and {a.kind, b.kind} <= {"torus", "chaos"}:
        return bool(np.median(trap.distances(b.trace)) < 2 * trap.holes + _SAME["cycle"])
    if a.key != b.key or (a.kind == "cycle" and abs((a.period or 1.0) / (b.period or 1.0) - 1) > _SAME["cycle"]):
        return False
    return bool(trap.distances(b.trace).max() < _SAME[a.kind])


@kernel
def _stay(y: Array, signs: Array, trace: Array, weights: Array, logged: Array, radius: float, rough: bool) -> Array:
    """The distances of the samples since the last that was not within `radius`. An empty trace stands for infinity.

    They are taken from the last to the first, so a run that is not in the tube costs one search. Each later search goes
    back along the trace from where the one before ended, and stops after a local minimum inside the tube. A `rough` one
    stops at the first segment that is near enough.
    """
    columns, segments = len(weights), len(trace) - 1
    point, distances, nearest = np.empty(columns), np.empty(len(y)), 0
    for k in range(len(y) - 1, -1, -1):
        size = 1e-300
        for i in range(columns):
            if logged[i]:
                value = y[k, i] if signs[i] == logged[i] else inf
            else:
                value = (
                    y[k, i] if signs[i] == 0 else signs[i] * exp(min(y[k, i], 300.0)) if signs[i] == signs[i] else 0.0
                )
            point[i] = weights[i] * value
            size = max(size, abs(point[i]))
        best, j = inf if segments > 0 else 1 / (size * size), nearest + 2
        for _ in range(segments):
            j = segments - 1 if not 0 < j <= segments else j - 1
            along, length, square = 0.0, 1e-300, 0.0
            for i in range(columns):
                chord, offset = trace[j + 1, i] - trace[j, i], point[i] - trace[j, i]
                along, length, square = along + chord * offset, length + chord * chord, square + offset * offset
            share = 0.0 if along < 0 else 1.0 if along > length else along / length
            square -= share * (2 * along - share * length)
            if square < best:
                best, nearest = square, j
                if rough and best < radius * radius:
                    break
            elif best < radius * radius < inf and k < len(y) - 1 and square > 4 * best:
                break
        if not best < radius * radius:
            return distances[k + 1 :]
        distances[k] = sqrt(max(best, 0.0))
    return distances


@kernel
def _judge(
    t: Array, y: Array, signs: Array, trace: Array, weights: Array, logged: Array, radius: float, core: float,
    period: float, dwell: int,
) -> tuple[float, float]:  # fmt: skip
    if len(y) < dwell:
        return inf, 0.0
    distances = _stay(y[len(y) - dwell if dwell else 0 :], signs, trace, weights, logged, radius, dwell > 0)
    count = len(distances)
    if count < max(dwell, 2 * _QUARTER):
        return inf, 0.0
    farthest, deep = np.zeros(4), 0
    for k in range(count):
        farthest[4 * k // count] = max(farthest[4 * k // count], distances[k])
        deep = deep + 1 if distances[k] < core else 0
    if dwell:
        return farthest[3], 1.0
    if deep >= 2 * _QUARTER and t[-1] - t[-deep] >= period:
        return distances[-1], 0.0
    closing = farthest[2] < _CLOSER * farthest[1] and farthest[3] < _CLOSER * farthest[2]
    if closing and count >= 4 * _QUARTER and t[-1] - t[-(count // 4)] >= period:
        return farthest[3], farthest[3] / farthest[2]
    return inf, 0.0
