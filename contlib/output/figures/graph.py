"""A drawing of the branch graph."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from .. import names
from ..drawing import frame
from ..drawing.graph_layout import layout
from ..drawing.lettering import typeset
from ..drawing.placing import Label, Placer
from ..drawing.sheet import Sheet
from ..drawing.strokes import pens
from ..eliminated import restored
from ..look import Look
from ..phrases import listed, named

if TYPE_CHECKING:
    from ...results.diagram import DiagramData

_LINES: dict[str, dict[str, Any]] = {
    "stable": {"linewidth": 1.8, "zorder": 3},
    "stable in part": {"linewidth": 1.3, "linestyle": "-.", "zorder": 2},
    "unstable": {"linewidth": 0.9, "linestyle": frame.DASHES, "zorder": 2},
}
_END: dict[str, Any] = {"marker": "|", "ms": 7, "mew": 1.2, "color": "0.3", "linestyle": "none"}


def plot_graph(diagram: DiagramData, ax: Any, look: Look) -> Figure:
    diagram = restored(diagram)
    plan, pen, labels = layout(diagram), pens(diagram), names.labels(diagram)
    sheet = Sheet(ax, look)
    top = max((track.path[:, 1].max() for track in plan.tracks), default=0)
    with sheet.drawing():
        size = (min(2.0 + 0.3 * top, 30), min(max(look.width, 2.5 + 0.22 * len(plan.columns)), 30))
        (ax,) = sheet.panels(1) or [sheet.figure(*size).add_subplot()]
        used = set()
        for track in plan.tracks:
            used.add(stability := names.stability(track.piece.counts(track.branch)))
            ax.plot(
                *track.path.T,
                color=pen[track.branch.id].colour,
                **_LINES[stability],
                **frame.branch_names(diagram, track.branch),
            )
        texts, points = [], diagram.points()
        for node, spot in plan.nodes.items():
            reason = diagram.graph.nodes[node].get("reason")
            if isinstance(node, int):
                ax.plot(*spot, **frame.marker_style(points[node]), **frame.point_names(points[node], labels[node]))
            else:
                ax.plot(*spot, zorder=5, gid=node.replace(" ", "-"), label=node, **_END)
            if reason != "parameter_range":
                texts.append(Label(labels[node] if isinstance(node, int) else names.kind_name(reason), [spot]))
        ticks = plan.columns
        ax.set_xticks(range(len(ticks)), ticks, rotation=60, ha="right", rotation_mode="anchor")
        ax.set_yticks(list(plan.rows.values()), [typeset(names.branch_title(diagram, id)) for id in plan.rows])
        ax.set(xlim=(-0.5, max(len(ticks), 2) - 0.5), ylim=(-0.8, top + 0.8))
        ax.set_xlabel(typeset(listed(map(named, diagram.ranges)) + " (in order, not to scale)"))
        ax.grid(axis="x", color="0.93", linewidth=0.5)
        ax.set_axisbelow(True)
        ax.tick_params(axis="y", length=0)
        ax.spines["left"].set_visible(False)
        Placer(ax, texts)
        words = (
            {"stable": "bounds a stable state", "stable in part": "does so in part"} if len(diagram.ranges) == 2 else {}
        )
        keys = [frame.line_key(words.get(name, name), **style) for name, style in _LINES.items() if name in used]
        keys += [frame.line_key("end of a branch", **_END)]
        groups = [keys, frame.point_keys(points)]
        return sheet.finish([ax], diagram.model.title, groups, (), diagram.warnings)
