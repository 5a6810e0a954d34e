"""A diagram in two parameters: curves, codimension-2 points and the regions between them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...support.arrays import Array
from .. import facts, names
from ..drawing import frame
from ..drawing.painting import Painting, paint
from ..drawing.placing import Label, Placer
from ..drawing.strokes import Stroke, course, region_fills, strokes
from ..drawing.style import plain

if TYPE_CHECKING:
    from ...model.model import Model
    from ...results.diagram import DiagramData
    from ...results.sweep import SweepData
    from ..scales import Scale

# Both are faint, and of unlike shapes, so that they can overlap and the fills still show.
_PERMANENT: dict[str, Any] = {"marker": "o", "ms": 1.2, "mew": 0, "color": "0.45", "linestyle": "none"}
_ESTIMATED: dict[str, Any] = {"hatch": "////", "edgecolor": "white", "linewidth": 0}


def _weight(stable: bool) -> dict[str, Any]:
    return {"linewidth": 1.7, "zorder": 3} if stable else {"linewidth": 0.7, "alpha": 0.7, "zorder": 2}


def frame_plane(ax: Axes, model: Model, scales: Mapping[str, Scale]) -> None:
    for which, (name, scale) in zip("xy", scales.items()):
        scale.apply(ax, which)
        getattr(ax, f"set_{which}label")(plain(names.axis_title(model, name)))
    ax.spines[:].set_visible(True)


def draw_curve(ax: Axes, stroke: Stroke, scales: Mapping[str, Scale], **style: Any) -> None:
    ax.plot(*(scale.value(along) for scale, along in zip(scales.values(), course(stroke, scales))), **style)


def draw_plane(
    diagram: DiagramData, ax: Axes, scales: Mapping[str, Scale], sweep: SweepData | None
) -> tuple[list[Any], list[str]]:
    """Returns the keys of the legend, in groups, and the notes that go beneath it."""
    x, y = diagram.ranges
    lines = strokes(diagram)
    frame_plane(ax, diagram.model, scales)
    keys: list[Any] = []
    numerals: list[Any] = []
    narrow: list[Label] = []
    if sweep is not None:
        from .sweep import draw_under

        keys = draw_under(ax, sweep, order=(x, y))
    elif diagram.regions is not None:
        keys, numerals, narrow = _shade(diagram, ax, paint(diagram, lines, scales))
    for stroke in lines:
        dashes = frame.DASHES if stroke.subcritical else "-"
        draw_curve(ax, stroke, scales, color=stroke.pen.colour, linestyle=dashes, **_weight(stroke.stable))
    labels, major = names.labels(diagram), facts.notable(diagram)
    for point in diagram.points():
        minor = point.id not in major
        ax.plot(point.at[x], point.at[y], zorder=4 if minor else 5, **frame.marker_style(point, minor))
    named = [Label(labels[p.id], [(p.at[x], p.at[y])]) for p in names.in_order(diagram) if p.id in major]
    Placer(ax, named + narrow, avoid=numerals)
    placed = [
        w.at for w in diagram.warnings if all(a <= w.at.get(n, np.nan) <= b for n, (a, b) in diagram.ranges.items())
    ]
    marks = frame.warning_marks(ax, [(at[x], at[y]) for at in placed], ax.transData)
    notes = ["No curve crosses this plane."] * (not diagram.branches)
    notes += ["Cycles were not computed."] * (not diagram.settings.get("cycles", True))
    notes += ["Points between unstable states have small markers and no labels."] * (len(named) < len(labels))
    notes += facts.simulated_regions(diagram) * (sweep is None)
    return [_curve_keys(lines), frame.point_keys(diagram.points()) + marks, keys], notes


def _curve_keys(lines: Sequence[Stroke]) -> list[Any]:
    keys = []
    for pen, subcritical in sorted({(s.pen, s.subcritical) for s in lines}, key=lambda k: (k[0].name.lower(), k[1])):
        alike = [s for s in lines if (s.pen, s.subcritical) == (pen, subcritical)]
        signed = any(s.branch.l1 is not None and (s.branch.l1[s.samples] < 0).any() for s in alike)
        name = pen.name + (", subcritical (l1 > 0)" if subcritical else ", supercritical (l1 < 0)" if signed else "")
        weight = _weight(any(s.stable for s in alike))
        keys.append(frame.line_key(name, pen.colour, linestyle=frame.DASHES if subcritical else "-", **weight))
    if not all(stroke.stable for stroke in lines):
        keys.append(frame.line_key("thick: bounds a stable state", **_weight(True)))
        keys.append(frame.line_key("thin: unstable states only", **_weight(False)))
    return keys


def _fill(ax: Axes, painting: Painting, cells: Array, colour: str, **style: Any) -> None:
    from scipy import ndimage

    # A slight blur takes the steps out of a border.
    share = ndimage.gaussian_filter(cells.astype(np.float32), 0.7, mode="nearest")
    ax.contourf(*painting.bounds, np.pad(share, 1, mode="edge"), [0.5, 1.5], colors=[colour]).set(**style)


def _shade(diagram: DiagramData, ax: Axes, painting: Painting) -> tuple[list[Any], list[Any], list[Label]]:
    """Returns the keys, the numerals that were written in their regions, and those that must stand beside them."""
    keys, numerals, narrow = list[Any](), [], []
    style: dict[str, Any] = {"ha": "center", "va": "center", "family": "serif", "color": "0.15", "zorder": 1}
    for i, (region, fill) in enumerate(zip(painting.regions, region_fills(diagram, painting.regions))):
        # Each region is painted over those before it together with all that follow, so no gap opens where three meet.
        _fill(ax, painting, painting.index >= i, fill, zorder=0)
        parts = f"{region.numeral}: {region.outcome}".split(" + ")
        label = (" + " if len("".join(parts)) < 44 else "\n+ ").join(frame.wrapped(part, 46) for part in parts)
        keys.append(Patch(facecolor=fill, edgecolor="0.6", linewidth=0.4, label=label))
        spots = painting.spots(i)
        roomy = [spot for spot, room in spots if room > 0.015 + 0.003 * len(region.numeral)]
        # The box keeps dots and hatching off the numeral.
        box = {"facecolor": fill, "edgecolor": "none", "pad": 0.5}
        numerals += [ax.text(*spot, region.numeral, size=10, clip_on=True, bbox=box, **style) for spot in roomy]
        if not roomy:
            narrow.append(Label(region.numeral, [spots[0][0]], region=True))
    if painting.estimated.any():
        _fill(ax, painting, painting.estimated, "none", zorder=0.5, **_ESTIMATED)
        keys.append(Patch(facecolor="0.75", label="estimated: no curves enclose it", **_ESTIMATED))
    if painting.permanent.any():
        ax.plot(*painting.lattice(painting.permanent), zorder=0.6, **_PERMANENT)
        keys.append(Line2D([], [], label="permanent: all species persist", color="0.45", lw=1.4, ls=(0, (1, 3.5))))
    return keys, numerals, narrow
