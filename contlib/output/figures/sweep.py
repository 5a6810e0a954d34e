"""Orbit diagrams and maps of behaviour, alone or under a continuation diagram."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import TwoSlopeNorm, to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...errors import InputError
from ...support.arrays import Array
from .. import names
from ..drawing import frame
from ..drawing.colours import allot, community
from ..drawing.lettering import axis_label, typeset
from ..drawing.sheet import Sheet
from ..drawing.style import BLACK, BLUE, GREEN, ORANGE, PALETTE, PURPLE, SKY, VERMILION, YELLOW
from ..dynamics_choices import chosen
from ..look import Look
from .simulation import stacked

if TYPE_CHECKING:
    from ...results.outcome import Outcome
    from ...results.sweep import SweepData

# From the class that a shared cell of a map shows last to the one that it shows first.
_CLASSES = {
    "failed": BLACK,
    "undecided": "#999999",
    "steady": BLUE,
    "period 1": GREEN,
    "period 2": YELLOW,
    "period 3 or 4": ORANGE,
    "period 5 or more": PURPLE,
    "quasi-periodic": SKY,
    "chaotic": VERMILION,
}
_RANK = {name: i for i, name in enumerate(_CLASSES)}
_UNDER = "0.62"
_STROBED = "values at the start of each forcing period"
# Of the hue, for each community.
_STRENGTHS = (1.0, 0.52, 0.68, 0.26, 0.84, 0.39, 0.18, 0.1)


def _class(outcome: Outcome) -> str:
    peaks = outcome.peaks or 0
    return outcome.name if peaks < 3 else "period 3 or 4" if peaks < 5 else "period 5 or more"


def _dot_key(label: str, colour: str) -> Line2D:
    return frame.line_key(label, colour, marker="o", ms=3, linestyle="none")


def _fills(sweep: SweepData, pale: float) -> tuple[dict[tuple[str, tuple[str, ...]], Array], list[Any]]:
    """A hue for each class, paler where fewer species survive; and the keys."""
    present = {(_class(o), o.alive) for found in sweep.outcomes for o in found}
    ordered = sorted(present, key=lambda pair: (_RANK[pair[0]], -len(pair[1]), pair[1]))
    several = len({alive for name, alive in present if name != "failed"}) > 1
    fills, keys = {}, []
    for name, alive in ordered:
        alike = {other: community(sweep.model, other) for kind, other in ordered if kind == name}
        strength = (1 - pale) * (1.0 if name == "failed" else allot(alike, _STRENGTHS)[alive])
        fills[name, alive] = 1 - strength * (1 - np.array(to_rgb(_CLASSES[name])))
        label = names.with_species(name, sweep.model, alive, brief=True) if several and name != "failed" else name
        keys.append(Patch(facecolor=tuple(fills[name, alive]), label=typeset(label, 46)))
    return fills, keys


def _edges(values: Array) -> Array:
    """Of the cells round each value."""
    return np.concatenate([values[:1], (values[1:] + values[:-1]) / 2, values[-1:]])


def _draw_map(ax: Axes, sweep: SweepData, order: Sequence[str], pale: float) -> list[Any]:
    """`order` names the horizontal and the vertical parameter."""
    fills, keys = _fills(sweep, pale)
    shown = [max(found, key=lambda o: (_RANK[_class(o)], len(o.alive)), default=None) for found in sweep.outcomes]
    colours = np.array([fills[_class(o), o.alive] if o else np.ones(3) for o in shown]).reshape(*sweep.shape, 3)
    shared = np.array([sum(o.kind != "undecided" for o in found) > 1 for found in sweep.outcomes]).reshape(sweep.shape)
    if list(order) != list(sweep.values):
        colours, shared = colours.swapaxes(0, 1), shared.T
    x, y = (sweep.values[name] for name in order)
    ax.pcolormesh(_edges(x), _edges(y), colours, rasterized=True, zorder=0, gid="classes", label="classes")
    if shared.any():
        rows, columns = shared.nonzero()
        ax.plot(
            x[columns],
            y[rows],
            "k.",
            ms=min(3.0, 100 / max(sweep.shape)),
            mew=0,
            zorder=1,
            gid="several",
            label="another outcome too",
        )
        keys.append(_dot_key("another outcome too", BLACK))
    return keys


def _draw_extrema(ax: Axes, sweep: SweepData, name: str, under: bool) -> dict[str, str]:
    """Returns the colour of each kind of dot. Where attractors coexist, colours tell the runs apart."""
    (values,) = sweep.values.values()
    coexisting = any(len(found) > 1 for found in sweep.outcomes)
    runs = list(dict.fromkeys(run for found in sweep.outcomes for o in found for run in o.runs))
    groups: dict[tuple[str, str, bool], list[tuple[float, Array]]] = {}
    for value, found in zip(values, sweep.outcomes):
        for o in (o for o in found if o.kind != "failed"):
            series = [("maxima", BLUE, o.maxima[name]), ("minima", VERMILION, o.minima[name])]
            # A diagram draws the extrema of its cycles, so those are what lies under it.
            if o.samples and not under:
                series = [(_STROBED, BLUE, o.samples[name])]
            for kind, colour, heights in series:
                if under:
                    kind, colour = "simulated extrema", _UNDER
                elif o.kind == "undecided":
                    kind, colour = "undecided", _UNDER
                elif coexisting:
                    own = len(found) > 1
                    kind, colour = (o.runs[0], PALETTE[runs.index(o.runs[0]) % 6]) if own else ("every run", BLACK)
                elif o.kind == "steady":
                    kind, colour = "steady state", BLACK
                groups.setdefault((kind, colour, len(heights) > (4 if under else 16)), []).append((value, heights))
    size = float(np.clip(500 / len(values), 1.6, 4.0))
    for (kind, colour, crowded), dots in groups.items():
        x = np.concatenate([np.full(len(heights), value) for value, heights in dots])
        y = np.concatenate([heights for _, heights in dots])
        y = np.where(y > 0, y, np.nan) if ax.get_yscale() == "log" else y
        style: dict[str, Any] = {"ms": size * (0.6 if crowded else 1.0), "mew": 0, "zorder": 1, "rasterized": True}
        if under and not crowded:
            # Wider than the branch that they lie under when the two agree.
            style.update(ms=float(np.clip(500 / len(values), 6.5, 10.0)), markerfacecolor="0.76")
        ax.plot(x, y, ".", color=colour, gid=f"sweep-{name}", label=typeset(kind), **style)
    return {kind: colour for kind, colour, _ in groups}


def draw_under(
    ax: Axes, sweep: SweepData, variable: str | None = None, order: Sequence[str] | None = None
) -> list[Any]:
    """Draw a sweep faintly beneath a diagram: the extrema of a variable, or the map of classes. Returns its keys."""
    if len(sweep.values) == 2:
        return _draw_map(ax, sweep, order or list(sweep.values), pale=0.55)
    kinds = _draw_extrema(ax, sweep, chosen(sweep.model.variable_names, variable)[0], under=True)
    return [_dot_key(kind, colour) for kind, colour in kinds.items()]


def _draw_strip(ax: Axes, sweep: SweepData) -> list[Any]:
    """The class at each value, with the height shared among the outcomes that coexist."""
    (values,) = sweep.values.values()
    fills, keys = _fills(sweep, 0.0)
    bands = 12
    colours = np.ones((bands, len(values), 3))
    for i, found in enumerate(sweep.outcomes):
        for band in range(bands if found else 0):
            outcome = found[band * len(found) // bands]
            colours[band, i] = fills[_class(outcome), outcome.alive]
    ax.pcolormesh(_edges(values), np.arange(bands + 1), colours, rasterized=True, gid="classes", label="classes")
    ax.set_yticks([bands / 2], ["class"])
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    return keys


def _draw_exponent(ax: Axes, sweep: SweepData) -> None:
    if len(sweep.values) == 1:
        (values,) = sweep.values.values()
        dots = [(v, o.exponent) for v, found in zip(values, sweep.outcomes) for o in found if o.exponent is not None]
        x, y = np.array(dots).reshape(-1, 2).T
        ax.axhline(0, color="0.7", linewidth=0.6)
        ax.plot(x, y, "k.", ms=2.5, mew=0, gid="exponent", label="largest exponent")
        ax.set_ylabel("largest\nexponent")
        # A strongly damped steady state must not flatten the chaotic range.
        top = y.max(initial=0.0)
        if top > 0 and any(o.kind == "chaotic" for found in sweep.outcomes for o in found) and y.min() < -10 * top:
            linear = float(f"{top:.1g}")
            ax.set_yscale("symlog", linthresh=linear)
            ticks = [linear, 0.0, -linear, float(f"{y.min():.1g}")]
            ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
            ax.set_ylim(2 * y.min(), 2 * top)
        return
    exponents = sweep.exponents
    low, high = np.nanmin(np.append(exponents, 0.0)), np.nanmax(np.append(exponents, 0.0))
    chaos = any(o.kind == "chaotic" for found in sweep.outcomes for o in found)
    # Without chaos a positive value is noise, which must not fill the colour scale.
    norm = TwoSlopeNorm(0.0, low or -high or -1.0, high if chaos else max(high, -low) or 1.0)
    mesh = ax.pcolormesh(*map(_edges, sweep.values.values()), exponents, cmap="RdBu_r", norm=norm, rasterized=True)
    mesh.set(gid="exponent", label="largest exponent")
    ax.set_facecolor("0.6")
    # The two halves of the bar have their own scales, so each needs its own ticks.
    ends = (norm.vmin or 0.0, norm.vmax or 0.0)
    ticks = sorted({0.0, *(float(f"{share * end:.1g}") for end in ends for share in (0.35, 0.7))})
    ax.figure.colorbar(mesh, ax=ax, label="largest exponent", ticks=ticks, format="%g")


def plot_sweep(sweep: SweepData, ax: Any, variables: Sequence[str], log: bool, look: Look) -> Figure:
    sheet = Sheet(ax, look)
    model, given, plane = sweep.model, sheet.given, len(sweep.values) == 2
    if plane and (variables or log):
        raise InputError("a map has the two parameters as its axes, so it takes neither variables nor log")
    shown = chosen(model.variable_names, variables, len(given) or 8)
    count, notes = 1 if plane else len(shown), []
    if len(given) not in (0, count, count + 1):
        raise InputError(f"give {count} axes, or {count + 1} to draw the exponent too, not {len(given)}")
    with sheet.drawing():
        if plane:
            rows = 1 + sheet.narrow
            axes = given or list(sheet.figure(3.4 * rows**1.3).subplots(rows, 3 - rows, sharex=True, sharey=True))
            keys = [_draw_map(axes[0], sweep, list(sweep.values), 0.0)]
            x, y = sweep.values
            for panel in axes:
                panel.set_xlabel(axis_label(model, x, 26))
            for panel in axes[:rows]:
                panel.set_ylabel(axis_label(model, y, 26))
        else:
            axes = given or stacked(sheet, [min(3.0, max(4.8 / count, 1.1))] * count + [1.0, 0.2])
            for name, panel in zip(shown, axes):
                panel.set(ylabel=axis_label(model, name, 26), yscale="log" if log else "linear")
                kinds = _draw_extrema(panel, sweep, name, under=False)
            keys = [[_dot_key(*pair) for pair in kinds.items()], [] if given else _draw_strip(axes[-1], sweep)]
            ((x, (low, high)),) = sweep.ranges.items()
            for panel in axes:
                # The margin keeps the dots of the first value off the axis line.
                panel.set_xlim(low - 0.01 * (high - low), high + 0.01 * (high - low))
            axes[-1].set_xlabel(axis_label(model, x, 26))
            if _STROBED not in kinds and any(o.samples for found in sweep.outcomes for o in found):
                notes.append(f"The dots are the {_STROBED}.")
            if not (variables or given) and count < len(model.variables):
                notes.append(f"These are the first {count} of {len(model.variables)} variables.")
        if len(axes) > count:
            _draw_exponent(axes[count], sweep)
        return sheet.finish(axes[:1] if plane else axes, model.title, keys, notes, sweep.warnings)
