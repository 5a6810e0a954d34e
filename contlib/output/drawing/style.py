"""What all figures share: colours, matplotlib's settings and saving."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ...support.files import FilePath, check_output, replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")

# Okabe and Ito's palette, which stays distinct under the common forms of colour blindness.
BLACK, ORANGE, SKY, GREEN = "#000000", "#E69F00", "#56B4E9", "#009E73"
YELLOW, BLUE, VERMILION, PURPLE = "#F0E442", "#0072B2", "#D55E00", "#CC79A7"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK, YELLOW)

#: Labels come from model files and must never reach a TeX process.
SAFE_TEXT: dict[Any, Any] = {"text.usetex": False, "text.parse_math": True}
# Journals refuse the Type 3 fonts that matplotlib embeds by default.
_SAVING: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}


def page_settings(narrow: bool) -> dict[Any, Any]:
    """For a figure of our own. Its type is from 7 to 9 points."""
    large, small = (8, 7) if narrow else (9, 8)
    return {
        **dict.fromkeys(("font.size", "axes.labelsize", "figure.titlesize"), large),
        **dict.fromkeys(("axes.titlesize", "legend.fontsize", "xtick.labelsize", "ytick.labelsize"), small),
        **dict.fromkeys(("axes.linewidth", "xtick.major.width", "ytick.major.width"), 0.6 if narrow else 0.7),
        **dict.fromkeys(("xtick.major.size", "ytick.major.size", "xtick.major.pad", "ytick.major.pad"), 2.5),
        "lines.linewidth": 1.2 if narrow else 1.5,
        "lines.markersize": 5 if narrow else 6,
        "axes.labelpad": 2.5,
        "axes.titlepad": 3.5,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.limits": (-3, 5),
        "axes.formatter.use_mathtext": True,
    }


def _uses_pyplot() -> bool:
    return "matplotlib.pyplot" in sys.modules or "ipykernel" in sys.modules


@contextmanager
def settings(changes: dict[Any, Any]) -> Iterator[None]:
    """They are undone on leaving."""
    import matplotlib

    if _uses_pyplot():
        from matplotlib import pyplot

        # A notebook's backend changes settings as it loads. They must not be undone with ours.
        pyplot.draw_if_interactive()
    with matplotlib.rc_context(changes):
        yield


def new_figure(width: float, height: float) -> Figure:
    """A figure that needs no display. Where pyplot is in use, or in a notebook, it is pyplot's, so that it shows."""
    if _uses_pyplot():
        from matplotlib import pyplot

        from .notebook import NotebookFigure

        return pyplot.figure(figsize=(width, height), layout="constrained", FigureClass=NotebookFigure)
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def savefig(figure: Figure, own: dict[Any, Any], fname: Any, **options: Any) -> None:
    """Stands in for `figure.savefig`, since the kind of font is a setting that is read only as the file is written."""
    from matplotlib import rc_context, rcParams

    # PdfPages writes its fonts when it is closed, and they must be of the kind that its pages expect.
    changes = {} if hasattr(fname, "savefig") else dict(_SAVING)
    if own and rcParams["savefig.dpi"] == "figure":
        changes["savefig.dpi"] = 300
    with rc_context(own | changes):
        type(figure).savefig(figure, fname, **options)


def save_figure(figure: Figure, *paths: FilePath) -> None:
    """Write PNG, SVG or PDF, as each name says. The same figure always gives the same bytes."""
    for path in paths:
        kind = check_output(path, FIGURE_SUFFIXES).suffix.lower()[1:]
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
        with settings({"svg.hashsalt": "contlib"}), replacing(path) as scratch:
            figure.savefig(scratch, format=kind, metadata=undated)
