"""The eigenvalues, or characteristic roots, of each equilibrium in the complex plane."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ...errors import InputError
from .. import names
from ..drawing import frame
from ..drawing.lettering import typeset
from ..drawing.sheet import Sheet
from ..drawing.style import BLUE, PALETTE, VERMILION
from ..eliminated import restored_equilibria
from ..look import Look

if TYPE_CHECKING:
    from ...results.diagram import EquilibriaData
    from ...results.parts import Equilibrium

_MOST = 24
_LEFT: dict[str, Any] = {"marker": "o", "color": BLUE, "ms": 4, "linestyle": "none"}
_RIGHT: dict[str, Any] = {"marker": "^", "color": VERMILION, "ms": 5, "linestyle": "none"}


def _title(equilibria: EquilibriaData, i: int) -> str:
    return names.with_species(f"E{i}", equilibria.model, equilibria[i].alive) + f": {equilibria[i].type}"


def _complex_plane(ax: Axes) -> None:
    ax.axvline(0, color="0.3", linewidth=0.7, zorder=1)
    ax.axhline(0, color="0.85", linewidth=0.5, zorder=0)
    ax.set(xlabel="Re λ", ylabel="Im λ")
    ax.margins(0.12)
    ax.xaxis.set_major_locator(MaxNLocator(3))


def _panel(ax: Axes, equilibrium: Equilibrium, name: str) -> None:
    roots = np.asarray(equilibrium.eigenvalues, dtype=complex)
    # They come rightmost first, and the count is surer than the sign of a real part that is all but zero.
    for part, style in zip(np.split(roots, [equilibrium.unstable]), (_RIGHT, _LEFT)):
        ax.plot(part.real, part.imag, gid=name, label=name, **style)
    if equilibrium.right_of is not None:
        ax.axvline(equilibrium.right_of, color="0.5", linewidth=0.7, linestyle=":")
    _complex_plane(ax)
    if not roots.imag.any():
        ax.set(ylim=(-1, 1), yticks=[0])


def plot_spectra(equilibria: EquilibriaData, ax: Any, look: Look) -> Figure:
    equilibria = restored_equilibria(equilibria)
    sheet = Sheet(ax, look)
    given = sheet.given
    if len(given) not in (0, 1, len(equilibria)):
        raise InputError(f"give one set of axes or one for each of the {len(equilibria)} equilibria, not {len(given)}")
    keys: list[Any] = [Line2D([], [], label="Re λ ≤ 0", **_LEFT), Line2D([], [], label="Re λ > 0", **_RIGHT)]
    if any(equilibrium.right_of is not None for equilibrium in equilibria):
        keys.append(frame.line_key("roots left of this line are not sought", "0.5", linewidth=0.7, linestyle=":"))
    with sheet.drawing():
        if len(given) == 1 < len(equilibria):
            keys = []
            for i, equilibrium in enumerate(equilibria):
                roots = np.asarray(equilibrium.eigenvalues, dtype=complex)
                style: dict[str, Any] = {"marker": "os^Dv"[i % 5], "color": PALETTE[i % 7], "mfc": "none", "ls": "none"}
                given[0].plot(roots.real, roots.imag, label=typeset(_title(equilibria, i)), gid=f"E{i}", **style)
                keys.append(frame.line_key(_title(equilibria, i), **style))
            _complex_plane(given[0])
            return sheet.finish(given, equilibria.model.title, [keys], (), equilibria.warnings)
        # Where there are too many to show, the least unstable matter most.
        shown = sorted(sorted(range(len(equilibria)), key=lambda i: equilibria[i].unstable)[: len(given) or _MOST])
        columns = 2 if len(shown) == 4 else min(max(len(shown), 1), 3 - sheet.narrow)
        rows = max(math.ceil(len(shown) / columns), 1)
        figure: Any = given[0].figure.figure if given else sheet.figure(0.4 + max(2.2 * rows, 3.0))
        axes = given or [figure.add_subplot(rows, columns, j + 1) for j in range(len(shown))]
        for i, panel in zip(shown, axes):
            _panel(panel, equilibria[i], f"E{i}")
            panel.set_title(typeset(_title(equilibria, i), int(13 * look.width) // columns))
        notes = [f"These are the {len(shown)} least unstable of {len(equilibria)} equilibria."] * (
            len(equilibria) > len(shown)
        )
        notes += ["No equilibrium was found within the ranges of the variables."] * (not shown)
        return sheet.finish(axes or [figure.add_subplot()], equilibria.model.title, [keys], notes, equilibria.warnings)
