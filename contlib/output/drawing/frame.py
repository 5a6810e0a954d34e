"""Markers, the keys of legends, and axes in three dimensions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ...support.kinds import KINDS
from .. import names
from .lettering import typeset

if TYPE_CHECKING:
    from ...results.diagram import DiagramData
    from ...results.parts import Branch, Point

DASHES = (0, (3.5, 2.2))
ALARM = "#B34700"


def marker_style(point: Point, minor: bool = False) -> dict[str, Any]:
    shape, _, filled = names.kind_of(point).marker
    size = {"*": 8, "D": 3.9, "s": 4.2}.get(shape, 5) * (0.55 if minor else 1)
    ink = "0.4" if minor else "black"
    style = {"marker": shape, "ms": size, "mfc": ink if filled else "white", "mec": ink, "mew": 0.4 if minor else 0.7}
    return style | {"color": ink, "linestyle": "none", "zorder": 4 if minor else 5}


def point_names(point: Point, label: str) -> dict[str, Any]:
    return {"gid": f"point-{label}", "label": f"{label}: {point.name}"}


def branch_names(diagram: DiagramData, branch: Branch) -> dict[str, Any]:
    return {"gid": f"branch-{branch.id}", "label": typeset("branch " + names.branch_title(diagram, branch.id))}


def line_key(label: str, colour: str = "0.25", **style: Any) -> Line2D:
    style = {"color": colour, "linewidth": 1.5, **style}
    return Line2D([], [], label=typeset(label, 34), **style)


def point_keys(points: Iterable[Point]) -> list[Line2D]:
    shown = {names.kind_of(point): point for point in points}
    return [line_key(f"{k.code}: {k.label}", **marker_style(shown[k])) for k in KINDS.values() if k in shown]


def warning_marks(ax: Axes, spots: Sequence[tuple[float, float]], transform: Any) -> list[Line2D]:
    """A sign at the place of each warning that is in view, and its key."""
    if not spots:
        return []
    style: dict[str, Any] = {"marker": "x", "ms": 6, "mew": 1.5, "color": ALARM, "linestyle": "none"}
    ax.plot(*zip(*spots), transform=transform, zorder=7, scalex=False, scaley=False, gid="warnings", **style)
    return [line_key("place of a warning", **style)]


def in_depth(ax: Any) -> None:
    """For axes in three dimensions that have their limits. Ticks carry their own power of ten, since matplotlib would
    print it over the axis label."""
    ax.computed_zorder = False
    ax.set_box_aspect(None, zoom=0.86 if ax.bbox.width > 4 * ax.figure.dpi else 0.8)
    ax.tick_params(pad=-1)
    ax.tick_params("z", pad=1)
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        low, high = axis.get_view_interval()
        digits = 3 + max(int(np.log10(max(abs(low), abs(high)) / (high - low))), 0)
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(lambda value, _, digits=digits: f"{value:.{digits}g}".replace("-", "−"))
        axis.set_pane_color((1, 1, 1, 0))
        axis._axinfo["grid"].update(color="0.88", linewidth=0.5)
        axis.labelpad = 0 if axis is ax.zaxis else -2
        if digits > 4:
            axis.set_tick_params(pad=1.5 * digits if axis is ax.zaxis else digits - 3)
            axis.labelpad = (3 if axis is ax.zaxis else 2) * digits
            ax.set_box_aspect(None, zoom=0.8)
