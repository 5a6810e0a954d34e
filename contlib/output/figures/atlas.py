"""A diagram with a small portrait for each of its numbered regions or regimes."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...errors import Caveat, ComputationError, InputError
from .. import choices, names, story
from ..digits import number
from ..drawing.lettering import small, typeset
from ..drawing.outline import Outline, held_in
from ..drawing.sheet import Sheet
from ..eliminated import restored
from ..phrases import listed, numeric
from ..regions import regions, representative
from .diagram import checked_scales, draw_line, general_notes
from .plane import draw_plane
from .portrait.small import draw_small

if TYPE_CHECKING:
    from ...model.model import Model
    from ...results.diagram import DiagramData
    from ...results.parts import Regime
    from ...results.portrait import PortraitData
    from ..look import DiagramLook
    from ..regions import Region


def plot_portraits(diagram: DiagramData, look: DiagramLook, portray: Callable[[Model], PortraitData]) -> Figure:
    if not (diagram.regimes or diagram.regions):
        raise InputError("this diagram has no regimes: they come with a whole diagram, and not with a single branch")
    shown, sheet = choices.portrait_axes(diagram.model, look.variables), Sheet(None, look)
    parameters, whole = checked_scales(look, diagram)[0], restored(diagram)
    places: dict[str, tuple[Region | Regime, Mapping[str, float]]]
    if diagram.regions:
        told = Outline(whole, parameters, look)
        found = (r for i, r in enumerate(regions(whole)) if i in told.main and not r.mixed)
        places = {region.numeral: (region, representative(whole, region)) for region in found}
    else:
        ((name, scale),) = parameters.items()
        numbered = story.numbered(whole, scale)
        places = {numeral: (regime, {name: value}) for numeral, (regime, value) in numbered.items()}
    with sheet.drawing():
        main, panels = _arrange(sheet, len(places))
        if diagram.regions:
            keys, notes = draw_plane(whole, main, told, look)
        else:
            keys, notes = draw_line(diagram, {shown[-1]: main}, look)
            _number(main, numbered)
        warnings, more = list(diagram.warnings), dict[str, Any]()
        for panel, (numeral, (part, at)) in zip(panels, places.items()):
            values = listed(numeric(number(value, 4)) for value in at.values())
            place = names.assigned(at, 4) if len(at) == 1 else "(" + values + ")"
            panel.set_title(typeset(f"{numeral}: " + place), gid=f"portrait-{numeral}")
            try:
                portrait = portray(diagram.model.with_parameters(**at))
            except (InputError, ComputationError) as error:
                warnings.append(Caveat(f"There is no portrait of {numeral}: {error}."))
                continue
            if any(warning.kind == "interrupted" for warning in portrait.warnings):
                raise KeyboardInterrupt
            more |= draw_small(portrait, panel, shown)
            warnings += _disagreement(numeral, part, portrait) if diagram.settings.get("cycles", True) else ()
        groups = [*keys, list(more.values())]
        return sheet.finish([main], diagram.model.title, groups, notes + general_notes(diagram), warnings)


def _number(ax: Axes, regimes: Mapping[str, tuple[Regime, float]]) -> None:
    """Along the top, with a faint line at each edge."""
    for edge in {edge for regime, _ in regimes.values() for edge in (regime.low, regime.high)}:
        ax.axvline(edge, color="0.85", linewidth=0.6, zorder=0.5, gid="edge", label="edge of a regime")
    top, last = ax.secondary_xaxis("top"), -np.inf
    values, texts = [value for _, value in regimes.values()], []
    for numeral, x in zip(regimes, (ax.transData + ax.transAxes.inverted()).transform([(v, 1) for v in values])[:, 0]):
        # A numeral that would touch the one before goes a line higher.
        crowded = x - last < 0.035 * len(numeral) + 0.015
        texts.append(numeral + "\n" * int(crowded))
        last = last if crowded else x
    top.set_xticks(values, texts, size=small() + 1)
    top.set_xticks([], minor=True)


def _arrange(sheet: Sheet, count: int) -> tuple[Axes, list[Axes]]:
    """Up to six portraits go beside the diagram. More of them, and all in a single column, go beneath it."""
    figure: Any = sheet.figure(1.0)
    beside = not sheet.narrow and count <= 6
    width, most = figure.get_figwidth(), 2 if beside or (sheet.narrow and count <= 4) else 3 if sheet.narrow else 5
    rows = max(math.ceil(count / most), 1 + (beside and count > 1))
    columns = max(math.ceil(count / rows), 1 if beside else 2)
    if beside:
        figure.set_figheight(width * (0.56 if rows > 2 else 0.46))
        upper, lower = figure.subfigures(1, 2, width_ratios=[2.7, columns])
    else:
        heights = [(0.75 if sheet.narrow else 0.46) * width, rows * min(width / columns + 0.05, 1.5)]
        figure.set_figheight(sum(heights))
        upper, lower = figure.subfigures(2, 1, height_ratios=heights)
    panels = [lower.add_subplot(rows, columns, i + 1) for i in range(count)]
    for i, panel in enumerate(panels):
        panel.xaxis.label.set_visible(i >= count - columns)
        panel.yaxis.label.set_visible(i % columns == 0)
    return upper.add_subplot(), panels


def _disagreement(numeral: str, part: Region | Regime, portrait: PortraitData) -> Sequence[Caveat]:
    """A portrait has few starts, and the cells of a narrow region may stray across its curves."""
    # An equilibrium that no start reached is drawn all the same.
    drawn = Counter(basin.kind for basin in portrait.attractors if basin.kind != "equilibrium")
    listed = Counter(one.kind for one in held_in(part) if one.kind != "equilibrium")
    if not portrait.forcing_period:
        drawn["equilibrium"] = sum(not equilibrium.unstable for equilibrium in portrait.equilibria)
        listed["equilibrium"] = sum(attractor.kind == "equilibrium" for attractor in part.attractors)
    elif resting := sum(basin.kind == "equilibrium" for basin in portrait.attractors):
        drawn["cycle"] += resting
    if drawn == listed:
        return []
    ours, theirs = (" + ".join(sorted(counts.elements())) or "no attractor" for counts in (drawn, listed))
    return [Caveat(f"The portrait of {numeral} shows {ours}, where the diagram lists {theirs}.")]
