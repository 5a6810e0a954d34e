"""The figure of a diagram, in new axes or the caller's."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...errors import InputError
from .. import choices, facts, names, story
from ..drawing.outline import Outline
from ..drawing.sheet import Note, Sheet
from ..eliminated import restored
from ..peaks import chaos_maxima
from ..scales import Scale, scales
from .line import draw_panels
from .plane import draw_plane

if TYPE_CHECKING:
    from ...results.diagram import DiagramData
    from ...results.sweep import SweepData
    from ..look import DiagramLook


def new_panels(sheet: Sheet, count: int) -> list[Axes]:
    columns = 1 if count <= 4 else 2 if count <= 10 or sheet.narrow else 3 if count <= 21 else 4
    rows = math.ceil(count / columns)
    figure = sheet.figure(0.6 + {1: 3.4, 2: 4.4, 3: 5.4}.get(rows, min(1.6 * rows, 13.0 if sheet.narrow else 8.5)))
    axes: list[Axes] = []
    for i in range(count):
        axes.append(figure.add_subplot(rows, columns, i + 1, sharex=axes[0] if axes else None))
        axes[-1].tick_params(labelbottom=i >= count - columns)
        axes[-1].xaxis.label.set_visible(i >= count - columns)
    return axes


def checked_scales(
    look: DiagramLook, *diagrams: DiagramData, named: Sequence[str] = ()
) -> tuple[dict[str, Scale], set[str]]:
    """The axes of the parameters, and the names of all axes that were asked to be logarithmic."""
    first = diagrams[0]
    logged = choices.log_axes(first.model, first.ranges, look.log)
    look.check(choices.axis_names(first.model, first.ranges), logged, named)
    look.check_parts(*diagrams)
    found = scales(*diagrams, log=logged, linear=look.linear, zoom=look.zoom)
    for name, scale in found.items():
        low, high = min(d.ranges[name][0] for d in diagrams), max(d.ranges[name][1] for d in diagrams)
        if scale.high <= low or scale.low >= high:
            raise InputError(f"the zoom of {name} lies outside the diagram's range, {low:g} to {high:g}")
        if name in logged and not scale.log:
            choices.check_log_range(name, (scale.low, scale.high))
    return found, logged


def draw_line(
    diagram: DiagramData,
    axes: Mapping[str, Axes],
    look: DiagramLook,
    sweep: SweepData | None = None,
) -> tuple[list[Any], list[Note]]:
    found, logged = checked_scales(look, diagram)
    (scale,) = found.values()
    regimes = diagram.regimes if look.details else story.passages(diagram, scale)
    # A sweep is an orbit diagram already.
    dots = [] if sweep else chaos_maxima(diagram, regimes, scale)
    return draw_panels(restored(diagram), axes, scale, logged, look, sweep, dots)


def general_notes(diagram: DiagramData) -> list[Note]:
    return [*names.forcing_notes(diagram), *[facts.UNCHECKED] * (diagram.settings.get("check") is False)]


def plot_diagram(
    diagram: DiagramData,
    ax: Any,
    look: DiagramLook,
    sweep: SweepData | None = None,
    last_panel: Callable[[Axes], tuple[list[Any], list[str]]] | None = None,
) -> Figure:
    chosen, sheet = choices.chosen_variables(diagram.model, diagram.ranges, look.variables), Sheet(ax, look)
    parameters, plane, model = checked_scales(look, diagram)[0], len(diagram.ranges) == 2, restored(diagram).model
    if sweep is not None:
        _check_sweep(diagram, sweep)
    if sheet.given and look.variables is None:
        chosen = list(model.variable_names[: len(sheet.given)])
    with sheet.drawing():
        if plane:
            axes = sheet.panels(1) or [sheet.figure(5.0).add_subplot()]
            whole = restored(diagram)
            keys, notes = draw_plane(whole, axes[0], Outline(whole, parameters, look), look, sweep)
        else:
            axes = sheet.panels(len(chosen)) or new_panels(sheet, len(chosen) + bool(last_panel))
            keys, notes = draw_line(diagram, dict(zip(chosen, axes)), look, sweep)
            if last_panel:
                more, remarks = last_panel(axes[-1])
                keys, notes = [*keys, more], [*notes, *remarks]
            if not sheet.given and look.variables is None and len(chosen) < len(model.variables):
                first = "the first " * (len(chosen) == choices.MOST_PANELS)
                notes.append(f"These are {first}{len(chosen)} of {len(model.variables)} variables.")
        warnings = diagram.warnings + (sweep.warnings if sweep else ())
        return sheet.finish(axes, model.title, keys, notes + general_notes(diagram), warnings, dashes=plane)


def _check_sweep(diagram: DiagramData, sweep: SweepData) -> None:
    """A sweep of another system would look as if it belonged."""
    from ...results.sweep import SweepData

    if not isinstance(sweep, SweepData):
        raise InputError(f"sweep must be a result of contlib.sweep, not {type(sweep).__name__}")
    if sweep.ranges.keys() != diagram.ranges.keys():
        raise InputError(
            f"the sweep varies {' and '.join(sweep.ranges)}, but the diagram {' and '.join(diagram.ranges)}"
        )
    ours, theirs = diagram.model, sweep.model
    if set(ours.variable_names) != set(theirs.variable_names):
        raise InputError("the sweep and the diagram are of different models")
    values = {p.name: p.value for p in theirs.parameters if p.name not in diagram.ranges}
    for p in ours.parameters:
        if not math.isclose(values.get(p.name, p.value), p.value):
            raise InputError(f"the sweep has {p.name} = {values[p.name]:.10g}, but the diagram {p.value:.10g}")
