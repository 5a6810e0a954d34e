"""The figure of a portrait: which panels it has, and its legend."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ....errors import InputError
from ....results.portrait import UNKNOWN
from ...drawing.lettering import typeset
from ...drawing.sheet import Sheet
from ...dynamics_choices import space_axes
from ...look import Look
from ...tables.portrait import basin_name, box_sentence, letter, percent, values_text
from .line import draw_line
from .marks import UNDECIDED_FILL, colour_of, corners, is_uniform, tint
from .plane import draw_plane
from .space import draw_slice, draw_space

if TYPE_CHECKING:
    from ....results.portrait import PortraitData

#: Attractors that span less than this share of the box cannot be made out in it.
_SPECK = 0.1
#: The attractors that get a key.
_MOST_KEYS = 12


def plot_portrait(portrait: PortraitData, ax: Any, variables: Sequence[str], look: Look) -> Figure:
    sheet = Sheet(ax, look)
    model, given = portrait.model, sheet.given
    n = len(model.variables)
    shown = space_axes(model, variables)
    apart, solid = n > 2 or (n == 2 and not given and _is_lost_in_box(portrait)), len(shown) == 3 and n > 2
    # A slice of one colour says no more than a sentence does.
    beside = apart and portrait.slice is not None and bool(given or not is_uniform(portrait))
    wanted = [solid] + [False] * beside
    if given and [one.name == "3d" for one in given] not in (wanted, wanted[:1], wanted[1:]):
        needs = "one set of axes" + " made with projection='3d'" * solid + ", one for the slice, or both" * beside
        raise InputError(f"this portrait needs {needs}")
    with sheet.drawing():
        axes = given or _new_axes(sheet, n, wanted)
        notes, keys = [box_sentence(model, portrait.box, portrait.starts)], []
        if not apart:
            keys = (draw_line if n == 1 else draw_plane)(portrait, axes[0], notes)
        elif (axes[0].name == "3d") == solid:
            keys = draw_space(portrait, axes[0], shown)
        if apart and (len(axes) == 2 or (axes[0].name == "3d") != solid):
            draw_slice(portrait, axes[-1], notes)
        elif portrait.slice and portrait.slice.held and is_uniform(portrait):
            notes.append(f"Every start of the slice with {values_text(portrait.slice.held)} reaches A.")
        if portrait.forcing_period:
            notes.append("Starts are at t = 0. Dots show each attractor once in every period of the forcing.")
        dots = [key for key in keys if key.get_linestyle() == "None"]
        groups = [_attractor_keys(portrait, 26 if sheet.narrow else 48), [key for key in keys if key not in dots], dots]
        return sheet.finish(axes, model.title, groups, notes, portrait.warnings)


def _is_lost_in_box(portrait: PortraitData) -> bool:
    """Whether the attractors of a plane need axes of their own. Only one with a flow to show is always drawn whole."""
    if not (portrait.forcing_period or portrait.model._symbolic.delays):
        return False
    reach, box = corners(portrait.attractors, list(portrait.box)), np.array(list(portrait.box.values()))
    if not any(basin.path for basin in portrait.attractors):
        return False
    return is_uniform(portrait) or bool((np.ptp(reach, axis=0) < _SPECK * np.ptp(box, axis=1)).any())


def _new_axes(sheet: Sheet, n: int, solid: Sequence[bool]) -> list[Axes]:
    ratios = [1.3 if one else 1 for one in solid]
    if sheet.narrow and len(solid) == 2:
        cells = (figure := sheet.figure(9.0)).add_gridspec(2, 1, height_ratios=ratios)
    else:
        figure = sheet.figure(3.7) if len(solid) == 2 else sheet.figure(4.0 if n == 1 else 4.7, 5.8)
        cells = figure.add_gridspec(1, len(solid), width_ratios=ratios)
    return [figure.add_subplot(cells[i], projection="3d" if one else None) for i, one in enumerate(solid)]


def _attractor_keys(portrait: PortraitData, width: int) -> list[Any]:
    keys: list[Any] = []
    for i, basin in enumerate(portrait.attractors[:_MOST_KEYS]):
        text = f"{letter(i)}: " + basin_name(portrait.model, basin) + f", {percent(basin.share)}"
        text += f" ± {basin.error:.1%}" * (0 < basin.share < 1 and basin.error >= 5e-4)
        colour = colour_of(portrait, i)
        keys.append(Patch(facecolor=tint(colour), edgecolor=colour, linewidth=1.2, label=typeset(text, width)))
    if (more := len(portrait.attractors) - _MOST_KEYS) > 0:
        keys.append(Line2D([], [], linestyle="none", label=f"and {more} more"))
    if portrait.undecided or (portrait.slice and (portrait.slice.index == UNKNOWN).any()):
        label = f"undecided, {percent(portrait.undecided / portrait.starts)}"
        keys.append(Patch(facecolor=UNDECIDED_FILL if portrait.attractors else "white", edgecolor="0.5", label=label))
    return keys
