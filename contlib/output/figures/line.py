"""A diagram in one parameter: a panel for each variable."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from ...support.arrays import Array
from .. import facts, names, story
from ..drawing import frame
from ..drawing.bands import Band, bands, with_bands
from ..drawing.colours import OBSERVED, mixed
from ..drawing.lettering import axis_label, typeset
from ..drawing.limits import vertical_limits
from ..drawing.placing import Label, Placer, joined
from ..drawing.smoothing import smoothed
from ..drawing.strokes import OTHER, Stroke, heights, strokes
from ..peaks import Dots, maxima
from ..phrases import listed, named

if TYPE_CHECKING:
    from ...results.diagram import DiagramData
    from ...results.parts import Point, Regime
    from ...results.sweep import SweepData
    from ..drawing.sheet import Note
    from ..look import DiagramLook
    from ..scales import Scale

# With more labels than this, one panel that has them is enough.
_MANY = 8
_ONSET: dict[str, Any] = {"color": "0.45", "linewidth": 0.7, "linestyle": ":"}


class Telling:
    """What a figure shows of a diagram, and what of that it brings forward."""

    def __init__(self, diagram: DiagramData, scale: Scale, look: DiagramLook) -> None:
        self.regimes: Sequence[Regime] = diagram.regimes if look.details else story.passages(diagram, scale)
        everything = look.details or look.branches is not None
        self.lines = strokes(diagram, None if everything else story.main_branches(diagram, self.regimes, scale), look)
        chosen = look.chosen_points(diagram)
        self.major = chosen
        if not look.details and look.points is None:
            chosen = chosen - story.within_chaos(diagram, self.regimes)
            self.major = chosen & story.main_points(diagram, self.regimes, scale)
        self.points = [point for point in names.in_order(diagram) if point.id in chosen]


def style_of(stroke: Stroke) -> dict[str, Any]:
    minor = stroke.pen is OTHER
    if stroke.stable:
        style = {"linewidth": 0.7 if minor else 1.5, "solid_capstyle": "butt", "zorder": 3}
    else:
        style = {"linewidth": 0.55 if minor else 0.9, "linestyle": frame.DASHES, "zorder": 1.8 if minor else 2}
    return style | {"color": "0.35" if minor and stroke.stable else stroke.pen.colour}


def draw_panels(
    diagram: DiagramData,
    axes: Mapping[str, Axes],
    scale: Scale,
    log: Collection[str],
    look: DiagramLook,
    sweep: SweepData | None = None,
    dots: Dots | None = None,
) -> tuple[list[Any], list[Note]]:
    """Returns the keys of the legend, in groups, and the notes that go beneath it."""
    (parameter,), told, labels = diagram.ranges, Telling(diagram, scale, look), names.labels(diagram)
    troubled = [w.at[parameter] for w in diagram.warnings if scale.low <= w.at.get(parameter, np.nan) <= scale.high]
    onsets = [onset.at[parameter] for onset in diagram.chaos_onsets if look.details]
    named_points = [p for p in told.points if p.id in told.major and scale.low <= p.at[parameter] <= scale.high]
    observed, extra = dict[str, Any](), list[Any]()
    for name, ax in axes.items():
        scale.apply(ax, "x")
        ax.set_yscale("log" if name in log else "linear")
        seen = [b for b in bands(diagram, told.regimes, name) if b.x[0] < scale.high and b.x[-1] > scale.low]
        limits = with_bands(vertical_limits(told.lines, (scale.low, scale.high), name, name in log), seen, name in log)
        if sweep is not None and name in sweep.model.variable_names:
            from .sweep import draw_under

            extra = draw_under(ax, sweep, name)
            limits = _widened(limits, ax)
        for stroke in told.lines:
            _draw(diagram, ax, stroke, scale, name, over_shading=sweep is not None or bool(seen))
        for value in onsets:
            ax.axvline(value, zorder=1.5, gid="onset", label="onset of chaos", **_ONSET)
        labelled = name == next(iter(axes)) or (len(axes) <= 4 and len(named_points) <= _MANY and look.size is None)
        if limits and labelled and look.size and len(axes) > 1 and name not in log:
            # A flat panel needs more room for its labels.
            limits = (limits[0], limits[1] + 0.15 * (limits[1] - limits[0]))
        ax.set(xlim=(scale.low, scale.high), ylim=look.zoom.get(name, limits))
        for band in seen:
            observed[band.kind] = _draw_observed(ax, band, name, look, dots or [])
        ax.set_xlabel(axis_label(diagram.model, parameter))
        roomy = len(axes) <= 10
        ax.set_ylabel(axis_label(diagram.model, name, 26 if len(axes) < 3 else 18) if roomy else typeset(named(name)))
        spots = {p.id: [(p.at[parameter], float(y)) for y in heights(p, name)] for p in told.points}
        for point in told.points:
            for i, spot in enumerate(spots[point.id]):
                # The marker on a cycle's minimum only repeats the one on its maximum.
                style = frame.marker_style(point, point.id not in told.major or i > 0 or not roomy)
                ax.plot(*spot, **style, **frame.point_names(point, labels[point.id]))
        if labelled:
            Placer(ax, [Label(labels[id], spots[id]) for id in spots if id in told.major and spots[id]])
        marks = frame.warning_marks(ax, [(x, 0.03) for x in troubled], ax.get_xaxis_transform())
    notes: list[Note] = ["Cycles were not computed."] * (not diagram.settings.get("cycles", True))
    visible = [s for s in told.lines if _is_drawn(s, scale, axes)]
    if list(axes) != ["period"] and any(stroke.branch.kind == "cycle" for stroke in visible):
        notes.append("A cycle is drawn as its maxima and its minimum.")
    if any(name in log for name in axes if name in diagram.model.variable_names):
        notes.append("Values of zero and below have no place on a logarithmic axis.")
    if unseen := [n for n in axes if n != "period" and any(n not in one.min for one in facts.sightings(diagram))]:
        notes.append("The simulated extremes of " + listed(map(named, unseen)) + " are not known.")
    notes.append(partial(_out_of_view, axes, told.lines, {labels[p.id]: p for p in told.points if p.id in told.major}))
    extra += [frame.line_key("onset of chaos (estimate)", **_ONSET)] * bool(onsets) + marks
    points = (point for point in named_points if any(heights(point, name) for name in axes))
    return [[*branch_keys(visible), *observed.values()], frame.point_keys(points) + extra], notes


def _is_drawn(stroke: Stroke, scale: Scale, variables: Collection[str]) -> bool:
    x = next(iter(stroke.branch.at.values()))[stroke.samples]
    return x.min() < scale.high and x.max() > scale.low and any(heights(stroke.branch, name) for name in variables)


def _draw_observed(ax: Axes, band: Band, name: str, look: DiagramLook, dots: Dots) -> Any:
    """A band, which for chaos holds the dots of its maxima. Returns the key."""
    colour = look.colour(band.kind) or OBSERVED.get(band.kind, OBSERVED["chaos"])
    inside = [(x, found[name]) for x, found in dots if band.kind == "chaos" and band.x[0] < x < band.x[-1]]
    label = f"{band.name} (simulated)"
    style: dict[str, Any] = {"facecolor": f"{colour}70", "edgecolor": mixed(colour, "#000000", 0.2), "linewidth": 0.5}
    style |= {"facecolor": f"{colour}38", "linewidth": 0} if inside else {}
    draw_band(ax, band, style | {"gid": band.kind, "label": label})
    if not inside:
        return Patch(label=label, **style)
    x, y = np.concatenate([np.full(len(y), x) for x, y in inside]), np.concatenate([y for _, y in inside])
    ink = look.colour("chaos") or mixed(colour, "#000000", 0.6)
    style = {"marker": ".", "mew": 0, "linestyle": "none", "color": ink, "zorder": 2.5}
    ax.plot(x, y, ms=0.9 + 0.1 * look.width, rasterized=True, gid="chaos-maxima", label="maxima of chaos", **style)
    return frame.line_key("chaos (maxima)", ms=4, **style)


def draw_band(ax: Axes, band: Band, style: Mapping[str, Any]) -> None:
    """The vertical axis must have its limits. An extreme that has no place on it is drawn far beyond its end."""
    if band.kind == "unbounded":
        # It has no extent, and would fill the panel.
        ax.fill_between(band.x, 0.95, 1.0, transform=ax.get_xaxis_transform(), zorder=1, **style)
        return
    bottom, top = ax.get_ylim()
    beyond = (bottom / 1e3, 1e3 * top) if ax.get_yscale() == "log" else np.array([-100, 100]) * (top - bottom) + top
    ax.fill_between(band.x, np.clip(band.low, *beyond), np.clip(band.high, *beyond), zorder=1, **style)


def _widened(limits: tuple[float, float] | None, ax: Axes) -> tuple[float, float] | None:
    """Chaotic orbits reach beyond every branch."""
    ax.autoscale(axis="y")
    low, high = ax.get_ylim()
    return (min(limits[0], low), max(limits[1], high)) if limits and ax.has_data() else limits


def lines_of(stroke: Stroke, scale: Scale, name: str, log: bool) -> Iterator[tuple[Array, Array]]:
    """What is drawn of a stroke in the panel of one variable."""
    (along,) = stroke.branch.at.values()
    for values in heights(stroke.branch, name):
        x, y = along[stroke.samples], values[stroke.samples]
        if stroke.branch.kind == "cycle":
            positions, y = smoothed(scale.position(along), values, stroke.samples, log)
            x = scale.value(positions)
        yield x, np.where(y > 0, y, np.nan) if log else y


def _lesser_maxima(stroke: Stroke, name: str) -> Iterator[tuple[Array, Array]]:
    """Those of a stable cycle below its greatest, so that a period doubling forks. Each column of y is a line."""
    branch, found = stroke.branch, []
    for x, orbit in list(zip(*branch.at.values(), branch.orbits or ()))[stroke.samples]:
        t, values = orbit.t, orbit.state.get(name)
        if values is not None:
            # From its minimum, so that no peak is cut in two.
            i = values.argmin()
            peaks = maxima(np.append(t[i:-1], t[: i + 1] + orbit.period), np.append(values[i:-1], values[: i + 1]))
            found.append((x, np.sort(peaks)[:-1]))
    for count, run in groupby(found, lambda pair: len(pair[1])):
        x, y = map(np.array, zip(*run))
        if count and len(x) > 1:
            yield x, y


def _draw(diagram: DiagramData, ax: Axes, stroke: Stroke, scale: Scale, name: str, over_shading: bool) -> None:
    style = style_of(stroke) | frame.branch_names(diagram, stroke.branch)
    for x, y in lines_of(stroke, scale, name, ax.get_yscale() == "log"):
        # Dashed lines that coincide, as they do along zero, would fill each other's gaps and look stable.
        gaps = not stroke.stable and (not over_shading or np.ptp(y) == 0)
        ax.plot(x, y, gapcolor=ax.get_facecolor() if gaps else None, **style)
    if stroke.stable and stroke.pen is not OTHER:
        style["linewidth"] = 0.8
        for x, y in _lesser_maxima(stroke, name):
            ax.plot(x, y, **style)


def _out_of_view(axes: Mapping[str, Axes], lines: Sequence[Stroke], points: Mapping[str, Point]) -> str:
    """A line that runs off the axis is plain to see. One that never enters it is not."""
    found = []
    for name, ax in axes.items():
        (left, right), (low, high) = sorted(ax.get_xlim()), sorted(ax.get_ylim())
        floor, unseen = 0 if ax.get_yscale() == "log" else -np.inf, set()
        for stroke in lines:
            x = next(iter(stroke.branch.at.values()))[stroke.samples]
            for y in (values[stroke.samples] for values in heights(stroke.branch, name)):
                near = np.convolve((np.minimum(x[:-1], x[1:]) < right) & (np.maximum(x[:-1], x[1:]) > left), [1, 1]) > 0
                if near.any() and (y[near].min() > high or floor < y[near].max() < low):
                    unseen.add(stroke.branch.id)
        beyond = [
            label
            for label, point in points.items()
            if left <= next(iter(point.at.values())) <= right and (ys := [y for y in heights(point, name) if y > floor])
            if not any(low <= y <= high for y in ys)
        ]
        parts = [f"part of branch {', '.join(map(str, sorted(unseen)))}"] * bool(unseen) + [joined(beyond)] * bool(
            beyond
        )
        found += ["Beyond the " + named(name) + f" axis: {'; '.join(parts)}."] * bool(parts)
    return (
        listed(found, " ") if len(found) <= 3 else "Some branches or points lie beyond the ends of the vertical axes."
    )


def branch_keys(lines: Sequence[Stroke]) -> list[Any]:
    told = [stroke for stroke in lines if stroke.pen is not OTHER]
    told.sort(key=lambda s: (s.branch.kind == "cycle", -len(s.branch.alive), names.multiple(s.branch) or 1))
    best = {s.pen: max((t for t in told if t.pen == s.pen), key=lambda t: t.stable) for s in told}
    keys = [frame.line_key(pen.name, **style_of(stroke)) for pen, stroke in best.items()]
    if not all(stroke.stable for stroke in lines):
        keys.append(frame.line_key("unstable", "0.4", linewidth=0.9, linestyle=frame.DASHES))
    return keys
