"""The axis of a parameter: linear, logarithmic, or logarithmic down to a small value and linear from there to 0."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..support.arrays import Array
from . import facts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..results.diagram import DiagramData

# The small end of a range is what a linear axis would squeeze into this share of its length.
_SMALL_END = 0.04


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    log: bool = False
    #: A logarithmic axis is linear below this value, with the same slope on both sides so that curves show no kink.
    knee: float = 0.0

    def _stretched(self, values: Array | float) -> Array:
        x = np.asarray(values, dtype=float)
        if not self.log:
            return x
        if not self.knee:
            return np.log(np.maximum(x, np.finfo(float).tiny))
        return np.minimum(x / self.knee, 1) + np.log(np.maximum(x / self.knee, 1))

    def position(self, values: Array | float) -> Array:
        """Along the axis, from 0 at `low` to 1 at `high`."""
        start, stop = self._stretched(self.low), self._stretched(self.high)
        return (self._stretched(values) - start) / (stop - start)

    def value(self, positions: Array | float) -> Array:
        """The inverse of `position`."""
        start, stop = self._stretched(self.low), self._stretched(self.high)
        u = start + np.asarray(positions) * (stop - start)
        if not self.log:
            return u
        return self.knee * np.where(u < 1, u, np.exp(u - 1)) if self.knee else np.exp(u)

    def edges(self, grid: Array) -> Array:
        """The positions that bound the cells round the values of a rising grid."""
        centres = self.position(grid)
        return np.concatenate([[0.0], np.clip((centres[1:] + centres[:-1]) / 2, 0, 1), [1.0]])

    def apply(self, ax: Axes, which: str) -> None:
        """Give the "x" or "y" axis this scale and range."""
        options: dict[str, Any] = {}
        if self.log and self.knee:
            # Matplotlib's linear part is linscale / 0.9 decades long.
            options = {"linthresh": self.knee, "linscale": 0.9 / math.log(10), "subs": range(2, 10)}
        getattr(ax, f"set_{which}scale")("symlog" if options else "log" if self.log else "linear", **options)
        getattr(ax, f"set_{which}lim")(self.low, self.high)


def _is_busy_when_small(diagram: DiagramData, name: str) -> bool:
    """Whether a stable state changes at the small end of the range, or a curve that bounds one runs along that end."""
    low, high = diagram.ranges[name]
    edge, notable = low + _SMALL_END * (high - low), facts.notable(diagram)
    places = [regime.low for regime in diagram.regimes] + [p.at[name] for p in diagram.points() if p.id in notable]
    for other in diagram.ranges.keys() - {name}:
        least, most = diagram.ranges[other]
        across = Scale(least, most, least > 0 and other in diagram.logarithmic)
        for branch in diagram.branches:
            steps = (branch.unstable == 0) & (np.maximum(branch.at[name][:-1], branch.at[name][1:]) < edge)
            if np.abs(np.diff(across.position(branch.at[other])))[steps].sum() > 0.25:
                return True
    inner = {place for place in places if low < place < high}
    # Whoever starts a range at 0 expects a linear axis, which one early threshold among many should not overturn.
    return sum(place < edge for place in inner) > (0 if low else len(inner) / 3)


def scales(
    *diagrams: DiagramData,
    log: Collection[str] = (),
    linear: bool = False,
    zoom: Mapping[str, tuple[float, float]] | None = None,
) -> dict[str, Scale]:
    """For each parameter, an axis that holds all the diagrams, or the `zoom`. A range that spans decades is logarithmic
    if something happens at its small end. `linear` overrules that, but not `log`."""
    found = {}
    for name in diagrams[0].ranges:
        low, high = min(d.ranges[name][0] for d in diagrams), max(d.ranges[name][1] for d in diagrams)
        knees = [d.logarithmic[name] or d.ranges[name][0] for d in diagrams if name in d.logarithmic]
        busy = not linear and any(name in d.logarithmic and _is_busy_when_small(d, name) for d in diagrams)
        if zoom and name in zoom:
            low, high = zoom[name]
            busy = busy and high > 100 * max(low, min(knees))
        found[name] = Scale(low, high, low > 0 and (name in log or busy))
        if low == 0 and min(knees, default=0) > 0 and (name in log or busy):
            # At a power of ten, since a tick within the linear part would crowd the one at 0.
            knee = 10.0 ** math.floor(math.log10(min(knees)) + 1e-9)
            found[name] = replace(found[name], log=True, knee=knee)
    return found
