"""Models on a line or grid of cells: a run as images, and the dispersion relation."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...errors import InputError
from ...model.families import families
from ...support.arrays import Array
from .. import names
from ..dispersion import dispersion
from ..drawing import frame
from ..drawing.lettering import axis_label, typeset
from ..drawing.sheet import Sheet
from ..drawing.style import PALETTE

if TYPE_CHECKING:
    from ...results.diagram import EquilibriaData
    from ...results.trajectory import TrajectoryData
    from ..look import Look

# The even times of an image.
_TIMES = 1500


def plot_pattern(run: TrajectoryData, shown: Mapping[str, Array], log: bool, sheet: Sheet) -> Figure:
    """A line of cells against time, and a grid at the end of the run."""
    grids, count = all(cells.ndim == 2 for cells in shown.values()), len(shown)
    indices, times = families(tuple(run.state)), np.linspace(run.t[0], run.t[-1], _TIMES)
    with sheet.drawing():
        abreast = min(count, 2) if grids and not sheet.narrow else 1
        rows = -(-count // abreast)
        axes = sheet.panels(count)
        if not axes:
            figure = sheet.figure(rows * 5.4 / abreast**0.9 if grids else 0.6 + 2.0 * count)
            axes = [figure.add_subplot(rows, abreast, i + 1) for i in range(count)]
        for ax, (stem, cells) in zip(axes, shown.items()):
            first, last = indices[stem][cells.flat[0]], indices[stem][cells.flat[-1]]
            spans = [end for low, high in zip(first, last) for end in (low - 0.5, high + 0.5)]
            if cells.ndim == 1:
                image, extent = (
                    np.array([np.interp(times, run.t, run.state[n]) for n in cells]),
                    [*times[[0, -1]], *spans],
                )
                ax.set(xlabel="time" * (ax is axes[-1] or bool(sheet.given)), ylabel="cell")
            else:
                image, extent = np.vectorize(lambda name: run.state[name][-1])(cells).T, spans
                ax.set(xlabel="first index", ylabel="second index", title=typeset(names.assigned({"t": run.t[-1]})))
                ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
            ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
            style: dict[str, Any] = {"origin": "lower", "extent": extent, "interpolation": "nearest", "cmap": "viridis"}
            style |= {"aspect": "auto" if cells.ndim == 1 else "equal", "gid": f"pattern-{stem}", "label": stem}
            drawn = ax.imshow(image, norm="log" if log and (image > 0).any() else None, **style)
            ax.figure.colorbar(drawn, ax=ax, pad=0.02, label=axis_label(run.model, cells.flat[0], 26, symbol=stem))
        return sheet.finish(axes, run.model.title, [], [], run.warnings)


def plot_dispersion(equilibria: EquilibriaData, ax: Any, look: Look) -> Figure:
    model, sheet = equilibria.model, Sheet(ax, look)
    found = {i: curve for i, one in enumerate(equilibria) if (curve := dispersion(model, one))}
    if not found:
        raise InputError("a dispersion relation needs cells that are alike, and an equilibrium that is the same in all")
    # A pattern grows from a state that is stable without space; failing that, from the fullest.
    fullest = max(len(equilibria[i].alive) for i in found)
    shown = [i for i in found if found[i].rates[0].real < 0] or [
        i for i in found if len(equilibria[i].alive) == fullest
    ]
    with sheet.drawing():
        (panel,) = sheet.panels(1) or [sheet.figure(3.4, 5.2).add_subplot()]
        keys, reach = [], 4.0
        drawn = sum(str(line.get_gid()).startswith("dispersion") for line in panel.lines)
        for count, i in enumerate(shown, drawn):
            waves, rates, fitting = found[i].waves, found[i].rates.real, found[i].fitting
            label, colour = names.with_species(f"E{i}", model, equilibria[i].alive), PALETTE[count % len(PALETTE)]
            panel.plot(waves, rates, color=colour, linewidth=1.5, gid=f"dispersion-E{i}", label=typeset(label))
            panel.plot(waves[fitting], rates[fitting], "o", color=colour, ms=4, gid=f"modes-E{i}", label="modes")
            keys += [frame.line_key(label, colour)] * (len(shown) > 1)
            # Short waves decay so fast that they would flatten the hump.
            floor = min(rates[: rates.argmax() + 1].min(), 0.0) - 1.5 * abs(rates.max())
            reach = max(reach, waves[rates >= floor].max())
        panel.axhline(0, color="0.5", linewidth=0.6, zorder=1)
        heights = np.concatenate([[0.0], *(found[i].rates.real[found[i].waves <= reach] for i in shown)])
        panel.set_xlim(0, reach)
        panel.set_ylim(heights.min(), heights.max() + 0.12 * (np.ptp(heights) or 1.0))
        panel.set(xlabel="half waves across the domain", ylabel=r"growth rate, $\mathrm{Re}\,\lambda$")
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        keys += [frame.line_key("waves that fit the ends", marker="o", ms=4, linestyle="none")] * bool(len(fitting))
        return sheet.finish([panel], model.title, [keys], [], equilibria.warnings, dashes=True)
