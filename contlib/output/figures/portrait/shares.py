"""The panel of shares against a parameter, alone or beneath its diagram."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from ....errors import InputError
from ....support.arrays import Array
from ...drawing.colours import OBSERVED
from ...drawing.lettering import axis_label, typeset
from ...drawing.sheet import Sheet
from ...drawing.strokes import pens
from ...eliminated import restored
from ...look import DiagramLook
from ...tables.portrait import box_sentence, series_names
from ..diagram import checked_scales, plot_diagram
from .marks import COLOURS, tint

if TYPE_CHECKING:
    from ....results.portrait import BasinsData


def plot_basins(basins: BasinsData, ax: Any, look: DiagramLook) -> Figure:
    diagram, sheet = basins.diagram, Sheet(ax, look)
    draw = partial(_draw_shares, basins, checked_scales(look, diagram)[0])
    if ax is None:
        warned = replace(diagram, warnings=diagram.warnings + tuple(replace(w, at={}) for w in basins.warnings))
        return plot_diagram(warned, None, look, last_panel=draw)
    if len(sheet.given) > 1 or look.variables is not None:
        raise InputError("given axes hold only the shares: give one set, and draw the variables with diagram.plot")
    with sheet.drawing():
        keys, notes = draw(sheet.given[0])
        return sheet.finish(sheet.given, diagram.model.title, [keys], notes, basins.warnings)


def _colours(basins: BasinsData) -> list[str]:
    """Those of the diagram. Where two would be alike, the later gets another."""
    by_branch, found = pens(restored(basins.diagram)), list[str]()
    wishes = [OBSERVED.get(a.kind) if a.branch is None else by_branch[a.branch].colour for a in basins.attractors]
    spare = cycle([colour for colour in COLOURS if colour not in wishes] or COLOURS)
    for wish in wishes:
        found.append(wish if wish and wish not in found else next(spare))
    return found


def _to_the_edges(basins: BasinsData) -> tuple[Array, Array]:
    """Places along the axis, and the sample to draw at each. Shares jump at a threshold, not on the way to it."""
    values, ((low, high),) = basins.values, basins.diagram.ranges.values()
    complete = not any(warning.kind == "interrupted" for warning in basins.warnings)
    regimes = [(regime.low, regime.high) for regime in basins.diagram.regimes] or [(low, high)]
    places, samples = [], []
    for begin, end in regimes:
        if inside := np.flatnonzero((values >= begin) & (values < end)).tolist():
            places += [begin] * complete + values[inside].tolist() + [end] * complete
            samples += inside[:complete] + inside + inside[-1:] * complete
    return np.array(places), np.array(samples, dtype=int)


def _draw_shares(basins: BasinsData, axis: Any, ax: Axes) -> tuple[list[Any], list[str]]:
    """Stacked, with one standard error on each border between two attractors."""
    diagram, (name,) = basins.diagram, basins.diagram.ranges
    (x, samples), bottom, keys = _to_the_edges(basins), np.zeros(len(basins.values)), []
    layers = [
        (one.share, colour, title)
        for one, colour, title in zip(basins.attractors, _colours(basins), series_names(basins))
    ]
    for share, colour, title in [*layers, (basins.undecided, None, "undecided")]:
        if not share.any():
            continue
        top = bottom + share
        style: dict[str, Any] = {"facecolor": tint(colour or "white", 0.45), "edgecolor": colour, "linewidth": 0.6}
        if colour is None:
            style = {"facecolor": "white", "edgecolor": "0.6", "hatch": "//////", "linewidth": 0.6}
        # A layer reaches to the sample on either side at which it has no thickness.
        present = np.convolve(share[samples] > 0, [1, 1, 1], "full")[1:-1] > 0
        ax.fill_between(
            x, bottom[samples], top[samples], where=present.tolist(), gid="share", label=typeset(title), **style
        )
        keys.append(Patch(label=typeset(title, 34), **style))
        if (inner := (share > 0) & (top < 1 - 0.5 / basins.starts)).any():
            errors = np.sqrt(top[inner] * (1 - top[inner]) / basins.starts)
            ax.errorbar(basins.values[inner], top[inner], errors, fmt=".", ms=2.5, color="0.15", elinewidth=0.6)
        bottom = top
    axis[name].apply(ax, "x")
    ax.set(ylim=(0, 1), ylabel="share of starts", xlabel=axis_label(diagram.model, name))
    ax.yaxis.set_major_formatter(PercentFormatter(1.0))
    return keys, [box_sentence(diagram.model, basins.box, basins.starts) + " Bars are one standard error."]
