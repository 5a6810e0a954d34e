"""A diagram in three dimensions: its equilibria and whole cycles, over the parameter and two variables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from ...errors import InputError
from .. import choices, names
from ..drawing import frame
from ..drawing.lettering import axis_label
from ..drawing.limits import vertical_limits
from ..drawing.placing import Label, Placer
from ..drawing.sheet import Sheet
from ..drawing.strokes import OTHER, Stroke
from ..eliminated import restored
from .diagram import checked_scales, general_notes
from .line import Telling, branch_keys, style_of

if TYPE_CHECKING:
    from ...results.diagram import DiagramData
    from ..look import DiagramLook
    from ..scales import Scale

# The cycles that are drawn along a branch as long as an axis.
_RINGS = 22


def plot_cycles(diagram: DiagramData, ax: Any, look: DiagramLook) -> Figure:
    shown, sheet = choices.cycle_axes(diagram.model, diagram.ranges, look.variables), Sheet(ax, look)
    found, logged = checked_scales(look, diagram)
    ((parameter, scale),), diagram = found.items(), restored(diagram)
    if sheet.given and sheet.panels(1)[0].name != "3d":
        raise InputError("this figure needs axes made with projection='3d'")
    told, labels = Telling(diagram, scale, look), names.labels(diagram)
    lines = [stroke for stroke in told.lines if stroke.pen is not OTHER]
    lines = [stroke for stroke in lines if stroke.stable or not stroke.branch.doublings or look.details]
    spans = [vertical_limits(lines, (scale.low, scale.high), name, name in logged) or (0.1, 1.0) for name in shown]
    box = [(scale.low, scale.high), *(look.zoom.get(name, span) for name, span in zip(shown, spans))]
    logs = np.array([scale.log, *(name in logged for name in shown)])
    box[0] = (scale.knee / 10 or scale.low, scale.high)

    def placed(*values: Any) -> Any:
        """Matplotlib neither clips nor has logarithmic axes in three dimensions."""
        points, (low, high) = np.column_stack(np.broadcast_arrays(*values)), np.transpose(box)
        points = np.where(((points >= low) & (points <= high)).all(axis=1, keepdims=True), points, np.nan)
        return np.where(logs, np.log10(np.where(logs, points, 1.0)), points).T

    with sheet.drawing():
        panel = sheet.given[0] if sheet.given else sheet.figure(4.3, 5.6).add_subplot(projection="3d")
        for stroke in lines:
            branch, style = stroke.branch, style_of(stroke) | frame.branch_names(diagram, stroke.branch)
            if branch.state:
                fine = np.arange(8 * stroke.samples.start, 8 * stroke.samples.stop - 7) / 8
                columns = (branch.at[parameter], *(branch.state[name] for name in shown))
                panel.plot(*placed(*(np.interp(fine, np.arange(len(c)), c) for c in columns)), **style | {"zorder": 4})
            for i in _rings(stroke, scale, shown, box):
                orbit = (branch.orbits or ())[i]
                state = orbit.at(np.interp(np.arange(0, len(orbit.t) - 0.9, 0.5), np.arange(len(orbit.t)), orbit.t))
                ring = placed(branch.at[parameter][i], *(state[name] for name in shown))
                panel.plot(*ring, **style | {"linewidth": 0.7 if stroke.stable else 0.5})
        points, texts = [], []
        for point in (p for p in told.points if p.id in told.major):
            where: Any = point.state or (point.orbit and point.orbit.state)
            top = np.argmax(where[shown[1]])
            spot = placed(point.at[parameter], *(np.atleast_1d(where[name])[top] for name in shown))
            if np.isfinite(spot).all():
                panel.plot(*spot, **frame.marker_style(point), **frame.point_names(point, labels[point.id]))
                points.append(point)
                texts.append(Label(labels[point.id], [tuple(spot[:, 0])]))
        for axis, name, limits, log in zip("xyz", (parameter, *shown), box, logs):
            label = r"$\log_{10}$ " * int(log) + axis_label(diagram.model, name, 26)
            panel.set(**{f"{axis}lim": np.log10(limits) if log else limits, f"{axis}label": label})
        panel.view_init(20, -62)
        frame.in_depth(panel)
        panel.set_box_aspect((1.6, 1, 1.3), zoom=0.9)
        Placer(panel, texts)
        notes = ["What only simulation has shown is not drawn."] * any(regime.observed for regime in diagram.regimes)
        keys = [branch_keys(lines), frame.point_keys(points)]
        return sheet.finish([panel], diagram.model.title, keys, [*notes, *general_notes(diagram)], diagram.warnings)


def _rings(stroke: Stroke, scale: Scale, shown: list[str], box: list[tuple[float, float]]) -> list[int]:
    """Samples that are about evenly spaced on the page."""
    branch = stroke.branch
    if not (branch.orbits and branch.max):
        return []
    along = [scale.position(*branch.at.values()), *(branch.max[n] / np.ptp(b) / 2 for n, b in zip(shown, box[1:]))]
    length = np.append(0, np.linalg.norm(np.diff(along), axis=0).cumsum())[stroke.samples]
    wanted = np.linspace(length[0], length[-1], 2 + int(_RINGS * np.ptp(length)))
    return sorted({stroke.samples.start + int(np.abs(length - place).argmin()) for place in wanted[1:]})
