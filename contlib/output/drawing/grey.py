"""A finished drawing without colour. Turning each colour into its own brightness would make most of them alike."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.collections import Collection, QuadMesh
from matplotlib.colors import to_hex, to_rgb, to_rgba_array
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch
from matplotlib.text import Annotation, Text

from ...support.arrays import Array

# For each colour of line in turn: its grey, a factor on its width, and its dashes where dashes are free to be used.
_LINES: tuple[tuple[str, float, Any], ...] = (
    ("0.0", 1.0, "-"),
    ("0.55", 1.6, "-"),
    ("0.0", 0.45, (0, (9, 2, 1.5, 2))),
    ("0.75", 2.1, (0, (1.2, 0.6))),
    ("0.35", 1.0, (0, (1, 1))),
    ("0.6", 0.6, (0, (8, 2))),
    ("0.0", 1.7, (0, (3, 1, 1, 1, 1, 1))),
)
_LIGHTEST, _DARKEST = 0.98, 0.55


def _is_grey(colour: Any) -> bool:
    return bool(np.ptp(to_rgb(colour)) < 0.01)


def in_grey(artists: Iterable[Any], keys: Sequence[Any], dashes: bool) -> None:
    """The keys set the order. `dashes` says that a solid line may be broken without meaning something else."""
    artists = [*keys, *artists]
    artists += [a.arrow_patch for a in artists if isinstance(a, Annotation) and a.arrow_patch]
    strokes = [to_hex(a.get_color()) for a in artists if isinstance(a, Line2D) and a.get_linestyle() != "None"]
    # Black is left as it is, so the first style is free only without it.
    skip = any(
        isinstance(key, Line2D) and key.get_linestyle() != "None" and to_hex(key.get_color()) == "#000000"
        for key in keys
    )
    strokes += [to_hex(a.get_color()) for a in artists if isinstance(a, Line2D)]
    hues = dict.fromkeys(colour for colour in strokes if not _is_grey(colour))
    # A pale line would be lost on a fill, and a broken one needs no pale grey to tell it apart.
    dark = dashes or any(isinstance(artist, AxesImage) for artist in artists)
    styles = [(min(level, "0.4") if dark else level, width, pattern) for level, width, pattern in _LINES]
    lines = {colour: styles[(i + skip) % len(styles)] for i, colour in enumerate(hues)}
    faces = (to_rgb(key.get_facecolor()) for key in keys if isinstance(key, Patch) and not key.get_hatch())
    fills = np.array(list(dict.fromkeys(face for face in faces if not _is_grey(face)))).reshape(-1, 3)
    levels = np.linspace(_LIGHTEST, _DARKEST, max(len(fills), 4))[len(fills) == 1 :]

    def greyed(colours: Any) -> Array:
        """A fill goes with its key, or else with the key of which it is a tint."""
        found = np.array(to_rgba_array(colours))
        unique, index = np.unique(found[:, :3], axis=0, return_inverse=True)
        level = unique @ [0.3, 0.59, 0.11]
        if len(fills):
            ours, theirs = ((1 - c) / np.linalg.norm(1.001 - c, axis=1, keepdims=True) for c in (unique, fills))
            gaps = np.abs(ours[:, None] - theirs).sum(axis=2) + 0.1 * np.abs(unique[:, None] - fills).sum(axis=2)
            level = np.where((gaps.min(axis=1) < 0.2) & (np.ptp(unique, axis=1) > 0.01), levels[gaps.argmin(1)], level)
        found[:, :3] = level[index.ravel(), None]
        return found

    for artist in artists:
        if isinstance(artist, Line2D):
            face, edge = artist.get_markerfacecolor(), artist.get_markeredgecolor()
            if style := lines.get(to_hex(artist.get_color())):
                artist.set(color=style[0], linewidth=style[1] * artist.get_linewidth())
                if dashes and artist.get_linestyle() == "-":
                    artist.set_linestyle(style[2])
            for name, colour in (("mfc", face), ("mec", edge)):
                if not _is_grey(colour):
                    artist.set(**{name: lines.get(to_hex(colour), _LINES[0])[0]})
        elif isinstance(artist, AxesImage | QuadMesh):
            values: Any = artist.get_array()
            if values.ndim == 3:
                artist.set_array(greyed(values.reshape(-1, values.shape[2]))[:, :3].reshape(*values.shape[:2], 3))
            else:
                artist.set_cmap("Greys")
        elif isinstance(artist, FancyArrowPatch):
            artist.set_color(tuple(_darkened(artist.get_edgecolor())[0]))
        elif isinstance(artist, Patch):
            artist.set(facecolor=greyed(artist.get_facecolor())[0], edgecolor=_darkened(artist.get_edgecolor())[0])
        elif isinstance(artist, Collection):
            # A filled contour would take its colour from its colour map again.
            artist.update_scalarmappable()
            artist.set(
                array=None, facecolor=greyed(artist.get_facecolor()), edgecolor=_darkened(artist.get_edgecolor())
            )
        elif isinstance(artist, Text) and not _is_grey(artist.get_color()):
            artist.set_color("black")


def _darkened(colours: Any) -> Array:
    found = np.array(to_rgba_array(colours))
    found[np.ptp(found[:, :3], axis=1) > 0.01, :3] = 0.4
    return found
