"""A portrait an inch or two across: attractors, equilibria, separatrices and a few orbits, in two variables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ....results.trajectory import named_columns
from ....support.arrays import Array
from ...drawing import frame
from ...drawing.lettering import typeset
from ...drawing.style import BLUE, VERMILION
from ...phrases import named
from ...runs import short_run
from .line import draw_line
from .marks import DRAWN, corners
from .plane import arrow, draw_flow

if TYPE_CHECKING:
    from ....results.portrait import Basin, PortraitData

_DOT: dict[str, Any] = {"marker": "o", "ms": 4.5, "mec": BLUE, "mew": 0.8, "linestyle": "none", "clip_on": False}
_STYLES: dict[str, dict[str, Any]] = {
    "stable state": _DOT | {"color": BLUE, "zorder": 7},
    "unstable state": _DOT | {"color": "white", "zorder": 6},
    "stable cycle": {"color": BLUE, "linewidth": 1.4, "zorder": 4},
    "unstable cycle": {"color": BLUE, "linewidth": 1.0, "linestyle": frame.DASHES, "zorder": 3.5},
    "irregular motion": {"color": "#44415C", "linewidth": 0.2, "zorder": 4},
    "separatrix": {"color": VERMILION, "linewidth": 0.8, "zorder": 3},
    "orbit": {"color": "0.62", "linewidth": 0.45, "zorder": 1},
}


def draw_small(portrait: PortraitData, ax: Axes, shown: Sequence[str]) -> dict[str, Any]:
    """Returns the keys, by their words."""
    model, keys = portrait.model, dict[str, Any]()
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(lambda value, _: f"{value:.6g}".replace("-", "−"))
    if len(shown) == 1:
        draw_line(portrait, ax, [])
        return keys

    def draw(kind: str, state: Any) -> Array:
        points = np.column_stack([np.atleast_1d(state[name])[:DRAWN] for name in shown])
        ax.plot(*points.T, gid=kind.replace(" ", "-"), label=kind, **_STYLES[kind])
        keys[kind] = frame.line_key(kind, **_STYLES[kind])
        keys[kind].set_linewidth(max(keys[kind].get_linewidth(), 0.6))
        return points

    rests = [
        (named_columns(model, np.array([[e.state[name] for name in model.variable_names]])), e.unstable)
        for e in portrait.equilibria
    ]
    view = _view(portrait, shown, np.array([[state[name][0] for name in shown] for state, _ in rests]).reshape(-1, 2))
    for state, unstable in rests:
        if all(low <= state[name][0] <= high for name, (low, high) in zip(shown, view)):
            draw("unstable state" if unstable else "stable state", state)
    flat = set(shown) == set(model.variable_names) and not (model._symbolic.delays or portrait.forcing_period)
    for basin in portrait.attractors:
        if basin.state is not None and portrait.forcing_period:
            draw("stable state", basin.state)
        elif basin.path is not None:
            regular = basin.kind in ("cycle", "heteroclinic")
            points = draw("stable cycle" if regular else "irregular motion", basin.path)
            if regular:
                arrow(ax, points, view, BLUE, "cycle", 7)
        if (
            not flat
            and basin.kind in ("equilibrium", "cycle")
            and (run := _approach(portrait, basin, dict(zip(shown, view))))
        ):
            arrow(ax, draw("orbit", run), view, "0.5", "orbit", 6)
    for curve in portrait.curves:
        if curve.kind == "unstable_cycle" or (
            curve.kind == "stable_manifold" and all(curve.path[n].any() for n in shown)
        ):
            draw("unstable cycle" if curve.period else "separatrix", curve.path)
    if flat:
        draw_flow(model, ax, shown, np.clip(view, *np.array([_range(portrait, n) for n in shown]).T[..., None]), 0.42)
    ax.set(xlim=view[0], ylim=view[1])
    ax.set_xlabel(typeset(named(shown[0])), labelpad=0)
    ax.set_ylabel(typeset(named(shown[1])), labelpad=1)
    return keys


def _range(portrait: PortraitData, name: str) -> tuple[float, float]:
    return next(variable.range for variable in portrait.model.variables if variable.name == name)


def _view(portrait: PortraitData, shown: Sequence[str], rests: Array) -> Array:
    """The attractors and unstable cycles, and the equilibria that are not so far off as to dwarf them."""
    cycles = [np.column_stack([curve.path[name] for name in shown]) for curve in portrait.curves if curve.period]
    core = np.vstack([corners(portrait.attractors, shown), *cycles])
    size = np.abs(core).max(axis=0, initial=0.0)
    near = (np.abs(rests) <= np.where(size > 0, 8 * size, np.inf)).all(axis=1)
    points = np.vstack([core, rests[near], np.zeros((int(not len(core) + near.sum()), 2))])
    low, high = points.min(axis=0), points.max(axis=0)
    # An absent population has no size but that of its initial value.
    initial = {variable.name: abs(variable.initial) for variable in portrait.model._all_variables}
    usual = [initial[name] or np.ptp(portrait.box.get(name, (0.0, 1.0))) / 2 for name in shown]
    extent = np.where(high - low > 1e-6 * np.abs(high), high - low, np.where(high != 0, np.abs(high), usual))
    still = high - low < 0.5 * extent
    # An equilibrium at the edge needs room for the orbits round it, but a population stops at 0.
    room = extent * np.where(still, 1.0, 0.12 if any(basin.path for basin in portrait.attractors) else 0.45)
    return np.column_stack([np.where(low >= 0, np.maximum(low - room, -0.05 * extent), low - room), high + room])


def _approach(portrait: PortraitData, basin: Basin, view: Mapping[str, Array]) -> Any:
    """An orbit from beside an attractor, for a few of its turns or of the slowest decay."""
    spectra = [e.eigenvalues for e in portrait.equilibria if not e.unstable and len(e.eigenvalues)]
    rate = min((max(-values.real.max(), values.imag.max() / 8) for values in spectra), default=1.0)
    start = {}
    for name in portrait.model.variable_names:
        value = basin.state[name] if basin.state else (basin.max or basin.start)[name]
        # A population that is absent would stay so.
        start[name] = value + 0.6 * (view[name][1] - value) if name in view else value or 0.05 * basin.start[name]
    record = short_run(portrait.model, start, 0.0, 2 * basin.period if basin.period else 5 / max(rate, 1e-9)).record
    return record and record[1]
