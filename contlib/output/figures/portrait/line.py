"""The portrait of one variable."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ....portraits.plane import field
from ....support.arrays import Array
from ...drawing.lettering import axis_label, typeset
from ...phrases import named
from ..simulation import lagged
from .marks import DOT, DRAWN, colour_of, draw_equilibria, names_of, shade, view_of

if TYPE_CHECKING:
    from ....results.portrait import PortraitData


def draw_line(portrait: PortraitData, ax: Axes, notes: list[str]) -> list[Any]:
    """One variable, upwards: against its rate, its own past, or the time within a period of the forcing."""
    model = portrait.model
    (name,), lag = model.variable_names, float(model._symbolic.lags(model._values)[:, 0].max(initial=0.0))
    view, period = view_of(portrait, [name], notes), portrait.forcing_period
    if not (lag or period):
        return _draw_rate(portrait, ax, view)
    for i, basin in enumerate(portrait.attractors):
        colour, width = colour_of(portrait, i), 1.6 if basin.kind == "cycle" else 0.25
        if basin.state is not None:
            ax.plot(basin.state[name], basin.state[name], mfc=colour, **DOT, **names_of(portrait, i))
        elif basin.t is not None and basin.path is not None:
            t, x = basin.t, basin.path[name]
            if period:
                for turn in range(int(t[0] // period), int(t[-1] // period) + 1):
                    part = slice(max(t.searchsorted(turn * period) - 1, 0), t.searchsorted((turn + 1) * period) + 1)
                    ax.plot(t[part] - turn * period, x[part], color=colour, linewidth=width, **names_of(portrait, i))
                ax.plot(0 * (dots := (basin.strobed or {name: x[:0]})[name]), dots, mfc=colour, clip_on=False, **DOT)
            else:
                past = np.interp(t - lag, t, x, left=np.nan, period=basin.period)
                ax.plot(past[:DRAWN], x[:DRAWN], color=colour, linewidth=width, **names_of(portrait, i))
    across = (0.0, period) if period else view[0]
    shade(portrait, ax, [0, 0.04, *portrait.box[name]], 0.5, transform=ax.get_yaxis_transform())
    notes.append("The strip on the left shows where each start leads.")
    label = "time within a period of the forcing" if period else lagged(name, lag)
    ax.set(
        xlim=(across[0] - 0.05 * np.ptp(across), across[1]),
        ylim=view[0],
        xlabel=label,
        ylabel=axis_label(model, name, 26),
    )
    return [] if period else draw_equilibria(portrait, ax, [name, name], view.repeat(2, axis=0))


def _draw_rate(portrait: PortraitData, ax: Axes, view: Array) -> list[Any]:
    """The phase line."""
    model = portrait.model
    ((name, (low, high)),) = portrait.box.items()
    x = np.linspace(low, high, 1001)
    with np.errstate(all="ignore"):
        rate = field(model, x[:, None])[:, 0]
    roots = sorted(e.state[name] for e in portrait.equilibria if low <= e.state[name] <= high)
    # Beyond the last equilibrium the rate soon dwarfs the humps that matter.
    between = np.abs(rate[(x >= min(roots, default=low)) & (x <= max(roots, default=high)) & np.isfinite(rate)])
    size = 2.5 * between.max() if len(between) > 10 and between.any() else np.inf
    finite = np.append(rate[np.isfinite(rate)], 0.0)
    bottom, top = max(finite.min(), -size), min(finite.max(), size)
    bottom, top = bottom - 0.12 * (top - bottom or 1), top + 0.12 * (top - bottom or 1)
    if portrait.slice and portrait.attractors:
        turned = replace(portrait, slice=replace(portrait.slice, index=portrait.slice.index[None]))
        shade(turned, ax, [low, high, bottom, top], 0.2)
    ax.axhline(0, color="0.4", linewidth=0.7)
    ax.plot(x, rate, color="black", linewidth=1.3, gid="rate", label="rate")
    for a, b in pairwise([low, *roots, high]):
        if b - a > 0.04 * (high - low) and (sign := np.interp((a + b) / 2, x, rate)):
            ax.plot((a + b) / 2, 0, marker=">" if sign > 0 else "<", color="0.3", ms=5)
    keys: dict[str, Any] = {}
    for e in portrait.equilibria:
        if not e.type.startswith("stable"):
            label = "unstable equilibrium" if e.unstable else "neutral equilibrium"
            keys[label] = DOT | {"mfc": "white"} | ({} if e.unstable else {"marker": "D", "ms": 5})
            ax.plot(e.state[name], 0, gid="equilibrium", label=label, **keys[label])
    for i, basin in enumerate(portrait.attractors):
        if basin.state is not None:
            ax.plot(basin.state[name], 0, mfc=colour_of(portrait, i), **DOT, **names_of(portrait, i))
    ax.set(
        xlim=view[0],
        ylim=(bottom, top),
        xlabel=axis_label(model, name, 26),
        ylabel=typeset("d" + named(name) + "/d" + named("t")),
    )
    return [Line2D([], [], label=label, **style) for label, style in keys.items()]
