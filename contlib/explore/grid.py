"""The cells of a plane's regions: even, or logarithmic, over most of the box, and finer where curves lie close."""

from collections.abc import Sequence

import numpy as np

from ..support.arrays import Array
from ..system.axes import Axis
from ..system.system import OnFace
from .record.records import BranchRecord

# Cells across the box where nothing is narrow, and at most; and across any narrow feature.
CELLS, MOST_CELLS, ACROSS = 400, 800, 12
# No cell is narrower than this share of the box.
_FINEST = 2e-6
# The pieces into which each step of a curve is cut.
PIECES = 8


def smooth_places(curve: BranchRecord[OnFace]) -> Array:
    """The parameters along a curve, PIECES rows to a step, by Hermite interpolation of its tangents."""
    p, solutions = curve.samples().p, curve.path.solutions
    scale = np.array(curve.problem.system.widths)
    slopes = np.array([s.problem.parameters(s.tangent) for s in solutions]) / scale
    slopes /= np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-300
    chords = np.diff(p, axis=0) / scale
    lengths = np.linalg.norm(chords, axis=1, keepdims=True)
    # At a cusp or a joined end a tangent says little about the chord, and the step is drawn straight.
    first, last = (
        np.where((t * chords).sum(axis=1, keepdims=True) > 0.8 * lengths, t * lengths, chords)
        for t in (slopes[:-1], slopes[1:])
    )
    t = (np.arange(PIECES) / PIECES)[:, None, None]
    inner = t * chords + t * (1 - t) * ((1 - t) * (first - chords) - t * (last - chords))
    return np.vstack([(p[:-1] + inner * scale).transpose(1, 0, 2).reshape(-1, 2), p[-1]])


def cell_edges(axis: Axis, features: Sequence[tuple[float, float]]) -> Array:
    """Each feature is an interval of the parameter that should be some cells wide."""
    spans = np.sort(axis.fraction(np.array(features).reshape(-1, 2)), axis=1).clip(0, 1)
    widths = spans[:, 1] - spans[:, 0]
    spans = spans[(widths > _FINEST) & (widths < ACROSS / CELLS)]
    knots = np.unique(np.append(spans, (0.0, 1.0)))
    middles = (knots[:-1] + knots[1:]) / 2
    inside = (middles > spans[:, :1]) & (middles < spans[:, 1:])
    extra = (inside * (ACROSS / (spans[:, 1:] - spans[:, :1]) - CELLS)).max(axis=0, initial=0.0) * np.diff(knots)
    counts = np.append(
        0.0, np.cumsum(CELLS * np.diff(knots) + extra * min(1.0, (MOST_CELLS - CELLS) / (extra.sum() or 1.0)))
    )
    return axis.at(np.interp(np.linspace(0, counts[-1], round(counts[-1]) + 1), counts, knots))
