"""A diagram in two parameters: curves, codimension-2 points and the regions between them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from ...support.arrays import Array
from .. import facts, names
from ..drawing import frame
from ..drawing.lettering import axis_label, typeset
from ..drawing.outline import Outline, held_in, is_chaos
from ..drawing.painting import Painting, widest
from ..drawing.placing import Label, Placer, frame_of
from ..drawing.strokes import OTHER, Stroke, course, region_fills

if TYPE_CHECKING:
    from ...model.model import Model
    from ...results.diagram import DiagramData
    from ...results.sweep import SweepData
    from ..drawing.sheet import Note
    from ..look import DiagramLook
    from ..scales import Scale

# Of unlike shapes, so that they can overlap and the fills still show.
_HATCHES = {"permanent": "...", "not permanent": "...", "permanence undecided": "xxx", "estimated": "////"}
_MINOR = "#F4F4F4"
# A region gets a numeral in up to this many of its parts.
_PARTS = 3


def frame_plane(ax: Axes, model: Model, scales: Mapping[str, Scale]) -> None:
    for which, (name, scale) in zip("xy", scales.items()):
        scale.apply(ax, which)
        getattr(ax, f"set_{which}label")(axis_label(model, name))
    ax.spines[:].set_visible(True)


def draw_curve(ax: Axes, stroke: Stroke, scales: Mapping[str, Scale], **style: Any) -> None:
    ax.plot(*(scale.value(along) for scale, along in zip(scales.values(), course(stroke, scales))), **style)


def _style(stroke: Stroke) -> dict[str, Any]:
    if stroke.pen is OTHER:
        return {"color": "0.5", "linewidth": 0.45, "zorder": 2}
    weight = {"linewidth": 1.0 if stroke.branch.doublings else 1.6, "zorder": 3}
    style = weight if stroke.stable else {"linewidth": 0.7, "alpha": 0.7, "zorder": 2}
    return style | {"color": stroke.pen.colour, "linestyle": frame.DASHES if stroke.subcritical else "-"}


def draw_plane(
    diagram: DiagramData, ax: Axes, told: Outline, look: DiagramLook, sweep: SweepData | None = None
) -> tuple[list[Any], list[Note]]:
    """Returns the keys of the legend in groups, and the notes that go beneath it."""
    (x, y), scales, lines, painting, main = diagram.ranges, told.scales, told.lines, told.painting, told.main
    frame_plane(ax, diagram.model, scales)
    keys, notes = list[Any](), list["Note"]()
    if sweep is not None:
        from .sweep import draw_under

        keys, main = draw_under(ax, sweep, order=(x, y)), []
    elif painting:
        keys = _shade(diagram, ax, painting, main, look)
        notes += facts.simulated_regions(diagram)
        notes += [f"Wherever no mark says otherwise: {painting.unmarked()}."] * bool(painting.unmarked())
    for stroke in lines:
        draw_curve(ax, stroke, scales, **_style(stroke), **frame.branch_names(diagram, stroke.branch))
    labels, chosen, major = names.labels(diagram), told.points, told.major
    for p in (point for point in diagram.points() if point.id in chosen):
        style = frame.marker_style(p, p.id not in major) | frame.point_names(p, labels[p.id])
        ax.plot(p.at[x], p.at[y], **style)
    named = [p for p in names.in_order(diagram) if p.id in major]
    spare = [painting.regions[i].numeral for i in main for _ in range(_PARTS)] if painting else []
    numerals = partial(_numerals, ax, painting, main) if painting else list
    Placer(ax, [Label(labels[p.id], [(p.at[x], p.at[y])]) for p in named], numerals, spare)

    def in_view(at: Mapping[str, Any]) -> Any:
        return np.all([(s.low <= at.get(n, np.nan)) & (at.get(n, np.nan) <= s.high) for n, s in scales.items()], axis=0)

    marks = frame.warning_marks(ax, [(w.at[x], w.at[y]) for w in diagram.warnings if in_view(w.at)], ax.transData)
    notes += ["No curve crosses this plane."] * (not diagram.branches)
    notes += ["Cycles were not computed."] * (not diagram.settings.get("cycles", True))
    visible = [s for s in lines if (np.abs(np.array(course(s, scales)) - 0.5) <= 0.5).all(axis=0).any()]
    return [_curve_keys(visible), frame.point_keys(p for p in named if in_view(p.at)) + marks, keys], notes


def _curve_keys(lines: Sequence[Stroke]) -> list[Any]:
    keys, told = [], [stroke for stroke in lines if stroke.pen is not OTHER]
    for pen, subcritical in sorted({(s.pen, s.subcritical) for s in told}, key=lambda k: (k[0].name.lower(), k[1])):
        alike = [s for s in told if (s.pen, s.subcritical) == (pen, subcritical)]
        signed = any(s.branch.l1 is not None and (s.branch.l1[s.samples] < 0).any() for s in alike)
        name = pen.name + (", subcritical" if subcritical else ", supercritical" if signed else "")
        keys.append(frame.line_key(name, **max(map(_style, alike), key=lambda style: style["linewidth"])))
    if not all(stroke.stable for stroke in told):
        keys.append(frame.line_key("thin: unstable states only", linewidth=0.7))
    return keys + [frame.line_key("other curves", **_style(s)) for s in lines if s.pen is OTHER][:1]


def _fill(ax: Axes, painting: Painting, cells: Array, colour: str, **style: Any) -> None:
    from scipy import ndimage

    # A slight blur takes the steps out of a border.
    share = ndimage.gaussian_filter(cells.astype(np.float32), 0.7, mode="nearest")
    ax.contourf(*painting.bounds, np.pad(share, 1, mode="edge"), [0.5, 1.5], colors=[colour]).set(**style)


def _shade(diagram: DiagramData, ax: Axes, painting: Painting, main: Sequence[int], look: DiagramLook) -> list[Any]:
    """Returns the keys."""
    keys, regions, left = list[Any](), [painting.regions[i] for i in main], np.ones(painting.index.shape, bool)
    for i, region, fill in zip(main, regions, region_fills(diagram, regions)):
        held = [one.kind for one in held_in(region)]
        fill = look.colour(region.numeral, *held * bool(region.observed and len(held) == 1)) or fill
        outcome = names.outcome(diagram, region.attractors, region.observed, brief=True) if held else region.outcome
        label = f"{region.numeral}: " + outcome + " with windows" * (is_chaos(region) and not look.details)
        label = typeset(label, 30 if look.width < 5 else 46)
        # Each region is painted over those before it together with all that follow, so no gap opens where three meet.
        _fill(ax, painting, left, fill, zorder=0, gid=f"region-{region.numeral}", label=label)
        left = left & (painting.index != i)
        keys.append(Patch(facecolor=fill, edgecolor="0.6", linewidth=0.4, label=label))
    if left.any():
        _fill(ax, painting, left, _MINOR, zorder=0, gid="small-regions", label="small regions")
        keys += [Patch(facecolor=_MINOR, edgecolor="0.6", linewidth=0.4, label="small regions")] * int(
            left.mean() > 5e-4
        )
    marks = painting.marks() | ({"estimated": painting.estimated} if painting.estimated.any() else {})
    for words, pixels in marks.items():
        hatch = "oo" if words == "permanent" and "not permanent" in marks else _HATCHES[words]
        style: dict[str, Any] = {"hatch": hatch, "edgecolor": (0.2, 0.2, 0.2, 0.25), "linewidth": 0, "label": words}
        _fill(ax, painting, pixels, "none", zorder=0.5, gid=words.replace(" ", "-"), **style)
        # A key is too small to hold much of so wide a pattern.
        style["hatch"] += hatch[0]
        keys.append(Patch(facecolor="none", **style))
    return keys


def _numerals(ax: Axes, painting: Painting, main: Sequence[int]) -> list[Label]:
    """Where each region is widest between curves in the present view, on a grid with a cell for each square point."""
    from scipy import ndimage

    left, bottom, right, top = frame_of(ax)
    to_data, places, cells, inside = ax.transData.inverted(), [], [], []
    for axis, (bounds, span) in enumerate(zip(painting.bounds, ((left, right), (bottom, top)))):
        along = np.arange(span[0] + 0.5, span[1], 1.0) * ax.figure.dpi / 72
        places.append(values := to_data.transform(np.column_stack([along, along]))[:, axis])
        cells.append(np.searchsorted((bounds[1:-2] + bounds[2:-1]) / 2, values))
        inside.append((values >= bounds[0]) & (values <= bounds[-1]))
    grid = np.ix_(*cells[::-1])
    index, crossed = (
        np.where(np.outer(*inside[::-1]), painting.index[grid], -1),
        ndimage.maximum_filter(painting.crossed, 3),
    )
    labels = []
    for i in main:
        spots = widest(index == i, ~crossed[grid], _PARTS)
        for rank, (row, column, room) in enumerate(spots):
            if not rank or room > 9:
                labels.append(Label(painting.regions[i].numeral, [(places[0][column], places[1][row])], room))
    return labels
