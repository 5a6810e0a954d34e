"""The two panels of a larger model: its attractors, and its basins on a slice."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from ....results.portrait import IMPOSSIBLE
from ...drawing import frame
from ...drawing.lettering import axis_label, typeset
from ...names import assigned
from ...tables.portrait import values_text
from .marks import corners, draw_attractors, draw_equilibria, letter_basins, shade

if TYPE_CHECKING:
    from ....results.portrait import PortraitData


def draw_space(portrait: PortraitData, ax: Any, shown: Sequence[str]) -> list[Any]:
    """The view holds the attractors, which may be far smaller than the box."""
    reach = corners(portrait.attractors, shown)
    box = np.array([portrait.box.get(name, (0.0, np.abs(reach).max(initial=0.0) or 1.0)) for name in shown])
    moving = any(basin.path for basin in portrait.attractors)
    low, high = (
        (reach.min(axis=0), reach.max(axis=0)) if moving else np.sort(np.vstack([box.T, reach]), axis=0)[[0, -1]]
    )
    room = np.where(high - low > 1e-6 * np.abs(high), 0.04 * (high - low), 0.1 * np.ptp(box, axis=1))
    # A species that is absent lies on the floor.
    view = np.column_stack([np.where(low >= 0, np.maximum(low - room, -0.04 * (high - low)), low - room), high + room])
    draw_attractors(portrait, ax, shown)
    keys = draw_equilibria(portrait, ax, shown, view)
    for axis, name, limits in zip("xyz", shown, view):
        ax.set(**{f"{axis}label": axis_label(portrait.model, name, 26), f"{axis}lim": limits})
    if len(shown) == 3:
        frame.in_depth(ax)
    return keys


def draw_slice(portrait: PortraitData, ax: Axes, notes: list[str]) -> None:
    assert portrait.slice is not None
    x, y = portrait.slice.axes
    shade(portrait, ax, [*portrait.box[x], *portrait.box[y]], 0.5)
    letter_basins(portrait, ax)
    ax.set(xlim=portrait.box[x], ylim=portrait.box[y])
    ax.set(xlabel=axis_label(portrait.model, x, 26), ylabel=axis_label(portrait.model, y, 26))
    if held := portrait.slice.held:
        ax.set_title(typeset("Starts with " + (assigned(held, 5) if len(held) < 5 else values_text(held)), 44))
        ax.set_box_aspect(1)
    ax.spines[:].set_visible(True)
    if (portrait.slice.index == IMPOSSIBLE).any():
        notes.append("The conserved total allows no start where the slice is white.")
