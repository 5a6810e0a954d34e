"""What every portrait is made of: the colours of attractors, shaded basins, attractors and equilibria."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D

from ....results.portrait import IMPOSSIBLE, UNKNOWN
from ....results.trajectory import named_columns
from ....support.arrays import Array
from ...drawing.colours import INDIGO, OLIVE, TEAL, WINE
from ...drawing.lettering import typeset
from ...drawing.style import BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION, YELLOW
from ...tables.portrait import basin_name, letter

if TYPE_CHECKING:
    from ....results.portrait import Basin, PortraitData


COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, INDIGO, SKY, OLIVE, WINE, TEAL)
DOT: dict[str, Any] = {"marker": "o", "ms": 6, "mec": "black", "mew": 0.8, "linestyle": "none", "zorder": 6}
_UNSTABLE: dict[str, dict[str, Any]] = {
    "saddle": {"fillstyle": "left", "mfc": "black", "mfcalt": "white"},
    "other": {"mfc": "white"},
}
UNDECIDED_FILL = YELLOW
#: More points of an irregular attractor than this would fill it in.
DRAWN = 16_000


def colour_of(portrait: PortraitData, place: int) -> str:
    return "0.45" if portrait.attractors[place].kind == "unbounded" else COLOURS[place % len(COLOURS)]


def names_of(portrait: PortraitData, place: int) -> dict[str, Any]:
    name = basin_name(portrait.model, portrait.attractors[place])
    return {"gid": f"attractor-{letter(place)}", "label": typeset(f"{letter(place)}: " + name)}


def tint(colour: Any, strength: float = 0.22) -> Any:
    """Pale, so that curves stay legible on top."""
    return 1 - strength * (1 - np.array(to_rgb(colour)))


def is_uniform(portrait: PortraitData) -> bool:
    return portrait.slice is not None and bool(np.isin(portrait.slice.index, (0, IMPOSSIBLE)).all())


def shade(portrait: PortraitData, ax: Axes, extent: Sequence[float], strength: float, **style: Any) -> None:
    if portrait.slice is None or not portrait.attractors:
        return
    index = portrait.slice.index
    palette = np.ones((len(portrait.attractors) + 2, 3))
    palette[: len(portrait.attractors)] = [tint(colour_of(portrait, i), strength) for i in range(len(palette) - 2)]
    palette[UNKNOWN], palette[IMPOSSIBLE] = to_rgb(UNDECIDED_FILL), 1.0
    image = palette[index if index.ndim == 2 else index[:, None]]
    box: Any = tuple(extent)
    ax.imshow(image, origin="lower", extent=box, aspect="auto", interpolation="none", zorder=0, gid="basins", **style)


def letter_basins(portrait: PortraitData, ax: Axes) -> None:
    """At the point deepest inside each basin and farthest from the curves, so that none depends on colour alone."""
    from scipy.ndimage import distance_transform_edt

    assert portrait.slice is not None
    (x, y), index = portrait.slice.axes.values(), portrait.slice.index
    free = np.ones(index.shape, dtype=bool)
    for line in ax.lines:
        points = np.asarray(line.get_xydata(), dtype=float)
        places = np.linspace(0, len(points) - 1, max(len(points), 4 * len(index)))
        cells = [
            (np.interp(places, np.arange(len(points)), p) - c[0]) / (c[1] - c[0]) for p, c in zip(points.T, (x, y))
        ]
        column, row = np.round(cells)[:, (np.abs(np.array(cells) - (len(x) - 1) / 2) < len(x) / 2).all(axis=0)].astype(
            int
        )
        free[row, column] = False
    for i in range(len(portrait.attractors) if len(portrait.attractors) > 1 else 0):
        depth = distance_transform_edt(np.pad((index == i) & free, 1))[1:-1, 1:-1]
        if depth.max() > 0.018 * len(index) + 1:
            row, column = np.unravel_index(depth.argmax(), depth.shape)
            style: dict[str, Any] = {"ha": "center", "va": "center", "weight": "bold", "zorder": 5}
            ax.text(
                float(x[column]),
                float(y[row]),
                letter(i),
                color=0.75 * np.array(to_rgb(colour_of(portrait, i))),
                **style,
            )


def draw_attractors(portrait: PortraitData, ax: Any, shown: Sequence[str]) -> None:
    for i, basin in enumerate(portrait.attractors):
        colour, regular = colour_of(portrait, i), basin.kind in ("cycle", "heteroclinic")
        plot = partial(ax.plot, **names_of(portrait, i))
        if basin.state is not None:
            plot(*([basin.state[name]] for name in shown), mfc=colour, **DOT | {"ms": 7, "zorder": 7})
        elif basin.path is not None and not portrait.forcing_period:
            style = {"linewidth": 1.8} if regular else {"linewidth": 0.25, "alpha": 0.8}
            drawn = None if regular else DRAWN
            plot(*(basin.path[name][:drawn] for name in shown), color=colour, zorder=4, **style)
        elif basin.path is not None and basin.strobed is not None:
            if regular:
                plot(*(basin.path[name] for name in shown), color=colour, linewidth=0.8, zorder=4)
            dots = (
                DOT | {"mfc": colour}
                if regular
                else {"marker": ".", "ms": 1.6, "mew": 0, "ls": "none", "color": colour}
            )
            plot(*(basin.strobed[name] for name in shown), **dots | {"zorder": 6})


def draw_equilibria(portrait: PortraitData, ax: Any, shown: Sequence[str], view: Array) -> list[Line2D]:
    """Those that are not attractors, and lie in the view."""
    model, keys = portrait.model, dict[str, Any]()
    listed = [basin.state for basin in portrait.attractors if basin.state]
    if any(all(low <= state[name] <= high for name, (low, high) in zip(shown, view)) for state in listed):
        keys["stable equilibrium"] = DOT | {
            "mfc": COLOURS[0] if len(listed) == len(portrait.attractors) == 1 else "0.45"
        }
    for equilibrium in portrait.equilibria:
        x = np.array([equilibrium.state[name] for name in model.variable_names])
        sizes = 1e-4 * np.ptp(list(portrait.box.values()), axis=1)
        if not equilibrium.unstable and any(
            (abs([s[name] for name in model.variable_names] - x) < sizes).all() for s in listed
        ):
            continue
        state = named_columns(model, x[None])
        spot = np.array([state[name][0] for name in shown])
        if ((spot >= view[:, 0]) & (spot <= view[:, 1])).all():
            planar = equilibrium.type == "saddle" and len(x) == 2 and not model._symbolic.delays
            label = "saddle" if planar else "unstable equilibrium" if equilibrium.unstable else "neutral equilibrium"
            keys[label] = (
                DOT
                | _UNSTABLE["saddle" if planar else "other"]
                | ({} if equilibrium.unstable else {"marker": "D", "ms": 5})
            )
            ax.plot(
                *spot[:, None], gid="equilibrium", label=label, **keys[label] | ({"ms": 4} if len(shown) == 3 else {})
            )
    return [Line2D([], [], label=label, **style) for label, style in keys.items()]


def corners(attractors: Sequence[Basin], shown: Sequence[str]) -> Array:
    """Shape (points, variables): the corners of each attractor."""
    ends = [end for b in attractors if b.kind != "unbounded" for end in (b.state, b.min, b.max) if end]
    return np.array([[end[name] for name in shown] for end in ends if set(shown) <= end.keys()]).reshape(-1, len(shown))


def view_of(portrait: PortraitData, shown: Sequence[str], notes: list[str]) -> Array:
    """The box, widened for attractors that lie partly in it, by at most its own width."""
    box, reach = np.array([portrait.box[name] for name in shown]), [np.zeros((0, len(shown)))]
    widths, outside = np.ptp(box, axis=1), []
    for i, basin in enumerate(portrait.attractors):
        if len(ends := corners([basin], shown)):
            meets = ((ends.max(axis=0) >= box[:, 0]) & (ends.min(axis=0) <= box[:, 1])).all()
            if meets and ((ends >= box[:, 0] - widths) & (ends <= box[:, 1] + widths)).all():
                reach.append(ends)
            else:
                outside.append(letter(i))
    if outside:
        notes.append(f"Not wholly in this view: {', '.join(outside)}.")
    points = np.vstack([box.T, *reach])
    return np.column_stack([points.min(axis=0) - 0.02 * widths, points.max(axis=0) + 0.02 * widths])
