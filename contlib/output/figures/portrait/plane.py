"""The portrait of two variables: the flow, nullclines, separatrices and cycles over the basins."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from ....portraits.box import feasible
from ....portraits.plane import field
from ....support.arrays import Array
from ...drawing import frame
from ...drawing.colours import WINE
from ...drawing.lettering import axis_label, typeset
from ...phrases import named
from .marks import colour_of, draw_attractors, draw_equilibria, is_uniform, letter_basins, shade, view_of

if TYPE_CHECKING:
    from ....model.model import Model
    from ....results.portrait import PortraitData

#: Neither is the colour of one of the first attractors, and they differ in their dashes too.
_NULLCLINES: tuple[dict[str, Any], ...] = (
    {"color": "#117733", "linestyle": (0, (6, 1.5))},
    {"color": WINE, "linestyle": (0, (5, 1.3, 1, 1.3))},
)
_CURVES: dict[str, tuple[str, dict[str, Any]]] = {
    "stable_manifold": ("separatrix", {"color": "black", "linewidth": 1.1, "zorder": 3.2}),
    "unstable_manifold": ("unstable manifold", {"color": "0.35", "linewidth": 0.7, "zorder": 3}),
    "unstable_cycle": (
        "unstable cycle",
        {"color": "black", "linewidth": 1.4, "linestyle": frame.DASHES, "zorder": 3.5},
    ),
}


def draw_plane(portrait: PortraitData, ax: Axes, notes: list[str]) -> list[Any]:
    model, keys = portrait.model, dict[str, Any]()
    x, y = shown = list(portrait.slice.axes if portrait.slice else model.variable_names)
    view = view_of(portrait, shown, notes)
    if not (is_uniform(portrait) and len(portrait.attractors) == 1):
        shade(portrait, ax, [*portrait.box[x], *portrait.box[y]], 0.3 if portrait.forcing_period else 0.2)
    if not (model._symbolic.delays or portrait.forcing_period):
        draw_flow(model, ax, shown, np.array([portrait.box[name] for name in shown]), 0.9)
    for curve in portrait.curves:
        if curve.variable:
            style: dict[str, Any] = _NULLCLINES[shown.index(curve.variable)] | {"linewidth": 1.1, "zorder": 2.5}
            label: str = named(curve.variable) + "′ = 0"
        else:
            label, style = _CURVES[curve.kind]
        points = np.column_stack([curve.path[x], curve.path[y]])
        # A manifold along an axis at the edge of the box separates nothing, and would hide the nullcline there.
        if not curve.variable and any(0 in portrait.box[name] and not curve.path[name].any() for name in shown):
            continue
        keys[label] = frame.line_key(label, **style)
        ax.plot(*points.T, gid=curve.kind.replace("_", "-"), label=typeset(label), **style)
        if not curve.variable:
            arrow(ax, points[::-1] if curve.kind == "stable_manifold" else points, view, style["color"], curve.kind)
    draw_attractors(portrait, ax, shown)
    for i, basin in enumerate(portrait.attractors):
        if basin.kind == "cycle" and basin.path and not portrait.forcing_period:
            arrow(ax, np.column_stack([basin.path[x], basin.path[y]]), view, colour_of(portrait, i), "cycle")
    ax.set(xlim=view[0], ylim=view[1], xlabel=axis_label(model, x, 26), ylabel=axis_label(model, y, 26))
    dots = draw_equilibria(portrait, ax, shown, view)
    if portrait.slice:
        letter_basins(portrait, ax)
    return [*keys.values(), *dots]


def draw_flow(model: Model, ax: Axes, shown: Sequence[str], box: Array, density: float) -> None:
    """Streamlines. The field is cut to unit length in the box, so that interpolating it keeps its direction."""
    order = [shown.index(name) for name in model.variable_names]
    x, y = (low + (high - low) * np.linspace(1e-6, 1 - 1e-6, 300) for low, high in box)
    states = np.column_stack([grid.ravel() for grid in np.meshgrid(x, y)])
    with np.errstate(all="ignore"):
        rates = field(model, states[:, order])[:, order]
        rates /= np.linalg.norm(rates / np.ptp(box, axis=1), axis=1, keepdims=True)
    rates[~feasible(model, states[:, order])] = np.nan
    u, v = np.ma.masked_invalid(rates.T.reshape(2, len(y), len(x)))
    if np.isfinite(rates).any():
        flow = ax.streamplot(x, y, u, v, density, color="0.62", linewidth=0.4, arrowsize=0.3 + density / 3, zorder=1)
        flow.lines.set(gid="flow", label="flow")


def arrow(ax: Axes, points: Array, view: Array, colour: Any, kind: str, size: float = 10) -> None:
    """One arrowhead, a short way from the saddle of a manifold. A curve that is too short for it gets none."""
    shares = (points - view[:, 0]) / np.ptp(view, axis=1)
    steps = np.linalg.norm(np.diff(shares, axis=0), axis=1) * ((shares >= 0) & (shares <= 1)).all(axis=1)[1:]
    length = np.append(0.0, np.nan_to_num(steps).cumsum())
    if length[-1] < 0.12 or np.ptp(shares, axis=0).max() < 0.06:
        return
    way = min(0.15, length[-1] / 2)
    way = length[-1] - way if kind == "stable_manifold" else way
    tail, head = (tuple(np.interp(way + gap, length, column) for column in points.T) for gap in (-0.012, 0.012))
    style = {"arrowstyle": "-|>", "color": colour, "linewidth": 0, "mutation_scale": size + 3 * (kind == "cycle")}
    ax.annotate("", head, tail, arrowprops=style | {"shrinkA": 0, "shrinkB": 0}, zorder=4.5)  # type: ignore[arg-type]
