"""The sheet that a result is drawn on: a new figure of a journal's width, or the caller's axes.

Drawings are written for matplotlib's default widths and in colour. `Sheet.finish` adapts them to the settings in force,
and adds the title, the legend, the notes and the warnings.
"""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import rcParams, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.text import Text

from ...errors import InputError
from ..look import COLUMNS, Look
from ..table import grouped
from . import legends
from .frame import ALARM
from .grey import in_grey
from .lettering import small, typeset, with_formulas
from .placing import Watcher
from .style import SAFE_TEXT, new_figure, page_settings, savefig, settings

if TYPE_CHECKING:
    from ...errors import Caveat

#: A note that depends on the view is a function, which may give no text.
Note = str | Callable[[], str]
_MOST_WARNINGS = 4
# In inches.
_NARROW, _GAP = 5.0, 0.05


def _lines(notes: Sequence[Note], inches: float, size: float) -> str:
    texts = (note if isinstance(note, str) else note() for note in notes)
    return "\n".join(typeset(text, max(20, int(125 * inches / size))) for text in texts if text)


class _Layout(ConstrainedLayoutEngine):
    """Keeps the foot of the figure for the notes and the legend, which are stacked anew at every drawing."""

    def __init__(self, footer: Sequence[tuple[Text, Sequence[Note]]], legend: Any) -> None:
        super().__init__()
        self.footer, self.legend = footer, legend

    def stack(self, figure: Figure) -> float:
        """Returns the height that is taken, in inches."""
        width, used = figure.get_figwidth(), 0.0
        for artist, notes in self.footer:
            artist.set(text=_lines(notes, width - 2 * _GAP, float(artist.get_fontsize())), y=used + _GAP)
            used += bool(artist.get_text()) * (artist.get_window_extent().height / figure.dpi + _GAP)
        if self.legend:
            self.legend.set_bbox_to_anchor((width / 2, used + _GAP), figure.dpi_scale_trans)
            used += self.legend.get_window_extent().height / figure.dpi + _GAP
        return used

    def execute(self, fig: Figure) -> Any:
        share = min(self.stack(fig) / fig.get_figheight(), 0.8)
        self.set(rect=(0, share, 1, 1 - share))
        return super().execute(fig)


class _Footnote(Watcher):
    """Text that belongs to the caller's axes: beneath them, or else within them at the top."""

    def __init__(self, ax: Axes, notes: Sequence[Note], above: Any, **style: Any) -> None:
        super().__init__(ax, zorder=7.4)
        self.notes, style = notes, style | {"textcoords": "offset points", "va": "top", "zorder": 10, "size": small()}
        anchor = (
            {"xy": (0, 0), "xycoords": (ax.transAxes, above)} if above else {"xy": (0, 1), "xycoords": ax.transAxes}
        )
        self.text = ax.annotate("", xytext=(3, -3), annotation_clip=False, **anchor, **style)
        # Fixed, since a layout engine makes room for the lines before it settles the width of the axes.
        self.inches = ax.bbox.width / ax.figure.dpi - 0.1
        self.update_view(None)

    def update_view(self, renderer: Any) -> None:
        self.text.set_text(_lines(self.notes, self.inches, float(self.text.get_fontsize())))


class Sheet:
    def __init__(self, ax: Any, look: Look) -> None:
        self.given: list[Any] = [] if ax is None else list(np.ravel(np.asarray(ax, dtype=object)))
        if ax is not None and not (self.given and all(isinstance(one, Axes) for one in self.given)):
            raise InputError(f"ax must be matplotlib axes, not {type(ax).__name__}")
        if self.given and look.size is not None:
            raise InputError("size is that of a new figure, and the given axes have one already")
        self.look, self._before = look, {child for one in self.given for child in one.get_children()}
        self.narrow = look.width < _NARROW
        self._settings = {} if self.given else page_settings(self.narrow)

    @contextmanager
    def drawing(self) -> Iterator[None]:
        with settings(self._settings | SAFE_TEXT):
            yield

    def panels(self, count: int) -> list[Any]:
        """The caller's axes, if there are any."""
        if self.given and len(self.given) != count:
            raise InputError(f"this figure has {count} panel{'s' * (count > 1)}, but {len(self.given)} axes were given")
        return self.given

    def figure(self, height: float, width: float = COLUMNS["double"]) -> Figure:
        """Of this size unless another was asked for. A narrower one loses less of its height than of its width."""
        asked = width if self.look.size is None else self.look.width
        return new_figure(asked, height * (asked / width) ** 0.7)

    def finish(
        self,
        axes: Sequence[Axes],
        title: str,
        groups: legends.Groups,
        notes: Sequence[Note],
        warnings: Sequence[Caveat],
        dashes: bool = False,
    ) -> Figure:
        """`dashes` says that dashes have no meaning yet, so that in grey they may stand for colours."""
        look, figure, unasked = self.look, axes[0].figure.figure, not self.given and self.look.size is None
        keys = [key for group in groups for key in group]
        self._adapt(self.given or figure.axes, keys, dashes)
        figure.savefig = partial(savefig, figure, self._settings)  # type: ignore[method-assign]
        title = textwrap.shorten(title, 240, placeholder=" ...") * bool(unasked if look.title is None else look.title)
        title = with_formulas(look.title) if isinstance(look.title, str) else title
        notes = notes if (unasked if look.notes is None else look.notes) else ()
        messages = [f"Warning: {message}" for message in grouped(warnings) * (look.notes is not False)]
        if (hidden := len(messages) - _MOST_WARNINGS) > 0:
            messages[_MOST_WARNINGS:] = [f"... and {hidden} more, listed with the tables."]
        blocks = [(notes, "0.3"), (messages, "black" if look.grey else ALARM)]
        groups = [group for group in groups if group and look.legend is not False]
        if self.given:
            self._finish_axes(axes, title, keys * bool(groups), [block for block in blocks if block[0]])
        else:
            self._finish_figure(figure, title, groups, [block for block in reversed(blocks) if block[0]])
        return figure

    def _adapt(self, axes: Sequence[Axes], keys: Sequence[Any], dashes: bool) -> None:
        artists = [child for ax in axes for child in ax.get_children() if child not in self._before]
        width, size = (rcParams[key] / rcParamsDefault[key] for key in ("lines.linewidth", "lines.markersize"))
        for line in (one for one in (*artists, *keys) if isinstance(one, Line2D)):
            line.set(linewidth=width * line.get_linewidth(), markersize=size * line.get_markersize())
        for ax in axes:
            for text in (ax.xaxis.label, ax.yaxis.label, getattr(ax, "zaxis", ax.xaxis).label, ax.title):
                text.set(usetex=False, parse_math=True)
        # An SVG file needs each id once.
        counts = Counter[str]()
        for artist in (a for ax in axes[0].figure.figure.axes for a in ax.get_children() if a.get_gid()):
            counts[gid := str(artist.get_gid()).partition(":")[0]] += 1
            artist.set_gid(gid if counts[gid] == 1 else f"{gid}:{counts[gid]}")
        if self.look.grey:
            in_grey(artists, keys, dashes)

    def _finish_figure(self, figure: Figure, title: str, groups: legends.Groups, blocks: Sequence[Any]) -> None:
        """The figure grows by what its legend and notes need, so that the axes keep their size."""
        width, height = figure.get_size_inches()
        style: dict[str, Any] = {"transform": figure.dpi_scale_trans, "size": 7, "va": "bottom", "gid": "notes"}
        footer = [(figure.text(_GAP, 0, "", color=colour, **style), notes) for notes, colour in blocks]
        layout = _Layout(footer, legends.beneath(figure, groups, width - _GAP) if groups else None)
        if title:
            figure.suptitle(typeset(title, int(14 * width)), gid="title")
        figure.align_ylabels()
        figure.set_layout_engine(layout)
        figure.set_size_inches(width, height + layout.stack(figure))

    def _finish_axes(self, axes: Sequence[Axes], title: str, keys: Sequence[Any], blocks: Sequence[Any]) -> None:
        if title:
            axes[0].set_title(typeset(title, int(10 * axes[0].bbox.width / axes[0].figure.dpi)))
        # Only a layout engine makes room beneath the axes.
        room = self.look.notes and axes[-1].figure.figure.get_layout_engine() is not None
        above: Any = axes[-1].xaxis.label if room else None
        for notes, colour in blocks:
            above = _Footnote(axes[-1], notes, above, color=colour, gid="notes", in_layout=bool(room)).text
        if keys:
            legends.InAxes(axes[-1], keys, insisted=bool(self.look.legend))
