"""Legends that cover nothing: beneath a figure of our own, or in an empty corner of the caller's axes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.offsetbox import HPacker
from matplotlib.text import Text

from .placing import Ink, Watcher, frame_of

#: The keys of a legend. Each group starts a new column where there is room.
Groups = Sequence[Sequence[Any]]
_STYLE: dict[str, Any] = {"handlelength": 1.8, "handletextpad": 0.5, "columnspacing": 1.1, "labelspacing": 0.3}
_PLACES: Any = ("upper right", "upper left", "lower left", "lower right", "center right", "center left", "upper center")


def beneath(figure: Figure, groups: Groups, inches: float) -> Legend:
    """The lowest legend that fits the width."""
    style: dict[str, Any] = _STYLE | {"loc": "lower center", "borderaxespad": 0, "borderpad": 0.1, "frameon": False}
    keys, blank = [key for group in groups for key in group], Line2D([], [], linestyle="none", label=" ")
    trial = figure.legend(handles=keys, **style)
    em, gap = trial.get_texts()[0].get_size() / 72, _STYLE["columnspacing"]  # type: ignore[attr-defined]
    widths = {key: text.get_window_extent().width / figure.dpi for key, text in zip(keys, trial.get_texts())}
    trial.remove()
    tries = []
    for rows in range(1, len(keys) + 1):
        for parts in (groups, [keys]):
            columns = [list(part[i : i + rows]) for part in parts for i in range(0, len(part), rows)]
            handle = em * (_STYLE["handlelength"] + _STYLE["handletextpad"] + gap)
            if sum(max(widths[key] for key in column) + handle for column in columns) - em * gap <= inches:
                height = max(sum(1 + key.get_label().count("\n") for key in column) for column in columns)
                # Keeping the groups apart is worth a row.
                tries.append((height + 1.5 * (len(parts) < len(groups)), rows, columns))
    _, rows, columns = min(tries, key=lambda one: one[0], default=(0, len(keys), [keys]))
    handles = [key for column in columns for key in [*column, *[blank] * (rows - len(column))]]
    legend = figure.legend(handles=handles, ncols=len(columns), **style)
    # The blanks have done their work once the keys are in their columns, and would only add to the height.
    for row in legend.findobj(HPacker):
        row.set_visible([text.get_text() for text in row.findobj(Text)] != [" "])
    return legend


class InAxes(Watcher):
    """Moves a legend to where it covers nothing. If there is no such place, it goes beside the axes or is hidden."""

    def __init__(self, ax: Axes, keys: Sequence[Any], insisted: bool) -> None:
        # Before the labels, which then keep clear of the legend.
        super().__init__(ax, zorder=7.5)
        # Matplotlib's default is too large to find an empty corner.
        size = "small" if rcParams["legend.fontsize"] == "medium" else None
        self.legend, self.insisted = ax.legend(handles=keys, fontsize=size, **_STYLE), insisted
        self.legend.set(zorder=10, in_layout=False)
        # Where it goes beside the axes, a layout engine must know before the figure is drawn.
        self.update_view(None)

    def update_view(self, renderer: Any) -> None:
        ink, frame, legend = Ink(self.ax, everything=True), frame_of(self.ax), self.legend
        legend.set_bbox_to_anchor(None)
        for place in _PLACES * (self.ax.name != "3d" and not legend.get_in_layout()):
            legend.set_loc(place)
            box = np.array(legend.get_window_extent(renderer).extents) * 72 / self.ax.figure.dpi
            if (box[:2] >= frame[:2]).all() and (box[2:] <= frame[2:]).all() and not ink.within(box + [-3, -3, 3, 3]):
                legend.set_visible(True)
                return
        legend.set_loc("upper left")
        legend.set(bbox_to_anchor=(1.01, 1), visible=self.insisted, in_layout=self.insisted)
