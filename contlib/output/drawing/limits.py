"""The range of a vertical axis: all of the diagram, unless a branch that runs away would dwarf the rest."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...support.arrays import Array
from .strokes import Stroke, heights

# A stretch is shown whole if that lengthens the axis by no more than this many times what is stable.
_ROOM = 4.0
_HAIR = 0.005


def _bulk(x: Array, y: Array) -> Array:
    """The values taken over the middle 90% of the distance along x. A pole takes up almost none of that distance."""
    widths = np.abs(np.diff(x))
    weights = np.append(widths, 0) + np.append(0, widths)
    if not weights.any():
        return y
    order = np.argsort(y)
    return np.interp([0.05, 0.95], (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum(), y[order])


def _cut(x: Array, y: Array, span: tuple[float, float]) -> tuple[Array, Array]:
    """The samples within the span, and the places at which the line leaves it."""
    for end in span:
        i = np.flatnonzero((x[:-1] - end) * (x[1:] - end) < 0)
        y = np.insert(y, i + 1, y[i] + (y[i + 1] - y[i]) * (end - x[i]) / (x[i + 1] - x[i]))
        x = np.insert(x, i + 1, end)
    inside = (x >= span[0]) & (x <= span[1])
    return x[inside], y[inside]


def vertical_limits(
    strokes: Sequence[Stroke], span: tuple[float, float], name: str, log: bool
) -> tuple[float, float] | None:
    """The lowest and highest value to show over a span of the parameter, with a margin; None if nothing is there."""
    lines: list[tuple[Stroke, Array, Array]] = []
    for stroke in strokes:
        for values in heights(stroke.branch, name):
            x, y = _cut(next(iter(stroke.branch.at.values()))[stroke.samples], values[stroke.samples], span)
            keep = np.isfinite(y) & ((y > 0) | (not log))
            if keep.any():
                lines.append((stroke, x[keep], np.log10(y[keep]) if log else y[keep]))
    if not lines:
        return None
    stable = [(stroke, x, y) for stroke, x, y in lines if stroke.stable]
    # What is stable only on a hair's breadth may have a pole there.
    wide = [line for line in stable if log or np.ptp(line[1]) > _HAIR * (span[1] - span[0])]
    core = [_bulk(x, y) if _runs_away(stroke) else y for stroke, x, y in wide or stable]
    if not core or np.ptp(np.concatenate(core)) <= 1e-9 * max(np.abs(y).max() for _, _, y in lines):
        core += [_bulk(x, y) for _, x, y in lines]
    low, high = float(min(y.min() for y in core)), float(max(y.max() for y in core))
    extent = high - low
    # A stable state that barely moves says little about the scale of its variable.
    reach = _ROOM * (max(extent, 1.0) if log else max(extent, abs(low), abs(high)))
    shown = [low, high]
    for _, _, y in lines:
        if y.min() >= low - reach and y.max() <= high + reach:
            shown += [y.min(), y.max()]
        elif ((y >= low - reach) & (y <= high + reach)).any():
            shown += np.clip([y.min(), y.max()], low - reach / 8, high + reach / 8).tolist()
    for stroke in strokes:
        for values in heights(stroke.branch, name):
            x, y = (v[list(stroke.branch.points)] for v in (*stroke.branch.at.values(), values))
            y = y[(x >= span[0]) & (x <= span[1])]
            y = np.log10(y[y > 0]) if log else y
            shown += y[(y >= low - reach) & (y <= high + reach)].tolist()
    low, high = float(min(shown)), float(max(shown))
    size = max(abs(low), abs(high))
    if not (size or log):
        # A species that is absent throughout has no scale, and no negative values either.
        return -0.07, 1.0
    margin = 0.07 * (high - low) if high - low > 1e-9 * size else 0.1 * size or 1.0
    # The wider margin at the top is room for labels.
    low, high = low - margin, high + 1.6 * margin
    return (10 ** max(low, -307), 10 ** min(high, 307)) if log else (low, high)


def _runs_away(stroke: Stroke) -> bool:
    """Whether the stretch reaches an end of its branch at which the solution grows without bound."""
    touches = (stroke.samples.start == 0, stroke.samples.stop == len(stroke.branch))
    return any(there and end.reason == "unbounded" for there, end in zip(touches, stroke.branch.ends))
