"""Several diagrams on the same axes. Colour tells them apart, so the style of a line must tell the rest."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...errors import unknown
from .. import choices, facts, names, story
from ..drawing import frame
from ..drawing.bands import bands, with_bands
from ..drawing.lettering import axis_label, typeset
from ..drawing.limits import vertical_limits
from ..drawing.sheet import Sheet
from ..drawing.smoothing import evenly
from ..drawing.strokes import Stroke, course, heights, strokes
from ..drawing.style import BLACK, BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION
from ..eliminated import restored
from ..look import DiagramLook
from ..phrases import named
from ..scales import Scale
from ..tables.comparison import labels, title
from .diagram import checked_scales, new_panels
from .line import draw_band, lines_of
from .plane import draw_curve, frame_plane

if TYPE_CHECKING:
    from ...results.comparison import ComparisonData
    from ...results.diagram import DiagramData
    from ...results.parts import Point

_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK)
_SHARED = "0.4"
# In lengths of an axis.
_COINCIDING = 1.5e-3
_LINES: dict[str, dict[str, Any]] = {
    "stable equilibrium": {"linewidth": 2.0, "solid_capstyle": "butt", "zorder": 3},
    "stable cycle": {"linewidth": 1.0, "zorder": 3},
    "unstable": {"linewidth": 0.6, "linestyle": (0, (5, 3.5)), "alpha": 0.75, "zorder": 2},
}
_PATTERNS = (
    "-",
    (0, (4, 2)),
    (0, (1, 1.2)),
    (0, (6, 1.5, 1, 1.5)),
    (0, (9, 2)),
    (0, (5, 1.3, 1, 1.3, 1, 1.3)),
    (0, (2, 3)),
)


def _colours(comparison: ComparisonData, look: DiagramLook) -> list[str]:
    count = len(comparison.labels)
    usual = (
        _COLOURS[:count] if count <= len(_COLOURS) else [*map(to_hex, colormaps["viridis"](np.linspace(0, 0.9, count)))]
    )
    return [look.colour(label) or colour for label, colour in zip(comparison.labels, usual)]


def _shown(diagram: DiagramData, scale: Scale, look: DiagramLook) -> tuple[list[Stroke], list[Point]]:
    """What bears on stable states, outside the windows of chaos; or everything, in a diagram that has none."""
    lines, notable = [s for s in strokes(diagram) if look.shows(s.branch)], look.chosen_points(diagram)
    if any(stroke.stable for stroke in lines) and not look.details:
        regimes = story.passages(diagram, scale)
        main = story.main_branches(diagram, regimes, scale)
        notable &= notable if look.points is not None else story.main_points(diagram, regimes, scale)
        # In one parameter, an unstable branch is kept if it is stable elsewhere or meets one that is.
        partly = main | {b.id for b in diagram.branches if notable & set(b.points.values())}
        if look.branches is None:
            lines = [s for s in lines if (s.branch.id in partly if len(diagram.ranges) == 1 else s.stable)]
    return lines, [p for p in diagram.points() if p.id in notable]


def _mark(ax: Axes, diagram: DiagramData, point: Point, x: float, y: float, colour: str) -> None:
    style = frame.marker_style(point)
    style.update(mec=colour, mew=0.9, mfc=colour if names.kind_of(point).marker.filled else "white")
    ax.plot(x, y, **style, **frame.point_names(point, names.labels(diagram)[point.id]))


def _style(stroke: Stroke) -> str:
    return f"stable {'cycle' if stroke.branch.kind == 'cycle' else 'equilibrium'}" if stroke.stable else "unstable"


def _draw_panels(
    diagrams: Sequence[DiagramData],
    axes: Mapping[str, Axes],
    parameters: Mapping[str, Scale],
    log: Collection[str],
    colours: Sequence[str],
    look: DiagramLook,
) -> tuple[list[Any], list[str]]:
    ((parameter, scale),) = parameters.items()
    shown, model, simulated = [_shown(diagram, scale, look) for diagram in diagrams], diagrams[0].model, set()
    every = [stroke for lines, _ in shown for stroke in lines]
    for name, ax in axes.items():
        scale.apply(ax, "x")
        ax.set_yscale("log" if name in log else "linear")
        seen = [bands(diagram, story.passages(diagram, scale), name) for diagram in diagrams]
        limits = vertical_limits(every, (scale.low, scale.high), name, name in log)
        ax.set_ylim(look.zoom.get(name) or with_bands(limits, [band for one in seen for band in one], name in log))
        ax.set_xlabel(axis_label(model, parameter))
        ax.set_ylabel(axis_label(model, name, 26 if len(axes) < 3 else 18) if len(axes) <= 10 else typeset(named(name)))
        for diagram, (lines, points), observed, colour in zip(diagrams, shown, seen, colours):
            for stroke in lines:
                for x, y in lines_of(stroke, scale, name, name in log):
                    ax.plot(x, y, color=colour, **_LINES[_style(stroke)], **frame.branch_names(diagram, stroke.branch))
            for point in points:
                for height in heights(point, name)[:1]:
                    _mark(ax, diagram, point, point.at[parameter], float(height), colour)
            for band in observed:
                draw_band(
                    ax, band, {"facecolor": colour, "alpha": 0.14, "linewidth": 0, "gid": band.kind, "label": band.name}
                )
                simulated.add(band.name)
    keys: list[Any] = [frame.line_key(text, **style) for text, style in _LINES.items() if text in map(_style, every)]
    if simulated:
        keys.append(Patch(facecolor="0.85", label=typeset(f"{' or '.join(sorted(simulated))} (simulated)", 34)))
    notes = ["A cycle is drawn as its maximum and its minimum."] * any(s.branch.kind == "cycle" for s in every)
    notes.append("Where lines coincide, that of the last diagram lies on top.")
    return keys, notes + ["Windows of chaos, and branches that meet no stable one, are left out."] * _hides(
        diagrams, every
    )


def _hides(diagrams: Sequence[DiagramData], shown: Sequence[Stroke]) -> bool:
    return len(shown) < sum(len(strokes(diagram)) for diagram in diagrams)


def _retraced(stroke: Stroke, others: Sequence[Stroke], parameters: Mapping[str, Scale]) -> bool:
    """Whether curves of the same kind cover a stroke, to within half the width of a line."""
    from scipy.spatial import KDTree

    alike = [course(s, parameters) for s in others if names.curve_name(s.branch) == names.curve_name(stroke.branch)]
    if not alike:
        return False
    points = np.vstack([np.column_stack(evenly(x, y, _COINCIDING / 2)) for x, y in alike])
    return bool(KDTree(points).query(np.column_stack(course(stroke, parameters)))[0].max() < _COINCIDING)


def _draw_plane(
    diagrams: Sequence[DiagramData],
    ax: Axes,
    parameters: Mapping[str, Scale],
    colours: Sequence[str],
    look: DiagramLook,
) -> tuple[list[Any], list[str]]:
    frame_plane(ax, diagrams[0].model, parameters)
    x, y = parameters
    shown = [_shown(diagram, parameters[x], look) for diagram in diagrams]
    every = [stroke for lines, _ in shown for stroke in lines]
    # Curves of equilibria come first, and so get the plainest lines.
    ordered = sorted(every, key=lambda s: (s.branch.period is not None, names.curve_name(s.branch)))
    shared = []
    kinds = dict.fromkeys(names.curve_name(stroke.branch) for stroke in ordered)
    styles: dict[str, dict[str, Any]] = {
        kind: {"linestyle": _PATTERNS[i % len(_PATTERNS)], "linewidth": 1.4 / (1 + i // len(_PATTERNS))}
        for i, kind in enumerate(kinds)
    }
    for diagram, (lines, points), colour in zip(diagrams, shown, colours):
        for stroke in lines:
            shared.append(all(_retraced(stroke, others, parameters) for others, _ in shown))
            style = styles[names.curve_name(stroke.branch)] | frame.branch_names(diagram, stroke.branch)
            if not shared[-1] or lines is shown[0][0]:
                draw_curve(ax, stroke, parameters, color=_SHARED if shared[-1] else colour, **style)
        for point in points:
            _mark(ax, diagram, point, point.at[x], point.at[y], colour)
    keys = [frame.line_key(kind, **style) for kind, style in styles.items()]
    notes = ["A grey curve is the same in all the diagrams."] * any(shared)
    return keys, notes + ["Curves that bound no stable state are left out."] * _hides(diagrams, every)


def plot_comparison(comparison: ComparisonData, ax: Any, look: DiagramLook) -> Figure:
    first, sheet = comparison.diagrams[0], Sheet(ax, look)
    chosen = choices.shared_variables([diagram.model for diagram in comparison.diagrams], first.ranges, look.variables)
    chosen = chosen[: len(sheet.given)] if sheet.given and look.variables is None else chosen
    parameters, logged = checked_scales(look, *comparison.diagrams, named=comparison.labels)
    if others := look.colours.keys() - set(comparison.labels):
        raise unknown("label", str(min(others)), comparison.labels)
    diagrams, colours = [restored(diagram) for diagram in comparison.diagrams], _colours(comparison, look)
    with sheet.drawing():
        if len(first.ranges) == 2:
            axes = sheet.panels(1) or [sheet.figure(5.0).add_subplot()]
            styles, notes = _draw_plane(diagrams, axes[0], parameters, colours, look)
        else:
            axes = sheet.panels(len(chosen)) or new_panels(sheet, len(chosen))
            styles, notes = _draw_panels(diagrams, dict(zip(chosen, axes)), parameters, logged, colours, look)
        if any(diagram.ranges != first.ranges for diagram in diagrams):
            notes.append("The diagrams were computed over different ranges.")
        notes += ["Cycles were not computed."] * any(not d.settings.get("cycles", True) for d in diagrams)
        notes += [facts.UNCHECKED] * any(diagram.settings.get("check") is False for diagram in diagrams)
        keys = [frame.line_key(text, colour, linewidth=2.0) for text, colour in zip(labels(comparison), colours)]
        points = (p for diagram in diagrams for p in _shown(diagram, next(iter(parameters.values())), look)[1])
        return sheet.finish(
            axes, title(comparison), [keys, styles, frame.point_keys(points)], notes, comparison.warnings
        )
