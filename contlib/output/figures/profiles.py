"""What is stable along a line of cells: a row for each family of variables, and a column for each regime."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from ...errors import InputError
from ...model.values import as_number
from ...support.arrays import Array
from .. import choices, names
from ..digits import roundest
from ..drawing import frame
from ..drawing.lettering import axis_label, typeset
from ..drawing.sheet import Sheet
from ..eliminated import restored
from ..look import Look

if TYPE_CHECKING:
    from ...results.diagram import DiagramData

_COLUMNS = 4
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")


def plot_profiles(diagram: DiagramData, at: Sequence[float] | None, look: Look) -> Figure:
    lines = choices.profile_lines(diagram.model, diagram.ranges)
    diagram, sheet = restored(diagram), Sheet(None, look)
    ((parameter, (low, high)),) = diagram.ranges.items()
    values = (
        _default_values(diagram, _COLUMNS - sheet.narrow) if at is None else [as_number(value, "at") for value in at]
    )
    if not values or not all(low <= value <= high for value in values):
        raise InputError(f"profiles need one or more values of {parameter} from {low:g} to {high:g}")
    with sheet.drawing():
        figure, keys = sheet.figure(1.0 + 1.7 * len(lines)), dict[str, str]()
        axes = figure.subplots(len(lines), len(values), sharex="row", sharey="row", squeeze=False)
        for row, (stem, members) in zip(axes, lines.items()):
            for ax, value in zip(row, values):
                for name, least, most in _stable(diagram, value, list(members)):
                    colour = keys.setdefault(name, _COLOURS[len(keys) % len(_COLOURS)])
                    style: dict[str, Any] = {"color": colour, "gid": f"profile-{stem}", "label": name}
                    ax.fill_between(list(members.values()), least, most, alpha=0.25, linewidth=0, **style)
                    ax.plot(list(members.values()), np.column_stack([least, most]), linewidth=1.3, **style)
                ax.margins(x=0)
            first = next(iter(members))
            row[0].set_ylabel(axis_label(diagram.model, first, 26, symbol=stem))
        for top, bottom, value in zip(axes[0], axes[-1], values):
            top.set_title(typeset(names.assigned({parameter: value})))
            bottom.set_xlabel("cell")
        notes = ["Stable states. A band runs from the minimum to the maximum over time."]
        legend = [[frame.line_key(name, colour, linewidth=1.3) for name, colour in keys.items()]]
        return sheet.finish(figure.axes, diagram.model.title, legend, notes, diagram.warnings, dashes=True)


def _default_values(diagram: DiagramData, most: int) -> list[float]:
    """The marked ones, or else the middle of each of the widest regimes."""
    if marks := sorted({value for point in diagram.points("marked") for value in point.at.values()}):
        return marks
    widest = sorted(diagram.regimes, key=lambda r: r.low - r.high)[:most]
    return sorted(roundest(0.55 * r.low + 0.45 * r.high, 0.45 * r.low + 0.55 * r.high) for r in widest)


def _stable(diagram: DiagramData, value: float, members: list[str]) -> Iterator[tuple[str, Array, Array]]:
    """The name, and the least and the greatest value in each cell. Between the samples of a branch they are linear."""
    regime = diagram.regime_at(value)
    for branch in (diagram.branches[k] for k in sorted({a.branch or 0 for a in regime.attractors})):
        (along,) = branch.at.values()
        parts = branch.state or branch.min or {}, branch.state or branch.max or {}
        extremes = [np.array([part[name] for name in members]) for part in parts]
        crossing = ((along[:-1] - value) * (along[1:] - value) <= 0) & (along[:-1] != along[1:])
        for i in np.flatnonzero(crossing & (branch.unstable == 0)):
            share = (value - along[i]) / (along[i + 1] - along[i])
            least, most = (part[:, i] + share * (part[:, i + 1] - part[:, i]) for part in extremes)
            yield f"{names.solution_name(branch)} (branch {branch.id})", least, most
    for seen in regime.observed:
        if seen.kind != "unbounded":
            least, most = (np.array([part[name] for name in members]) for part in (seen.min, seen.max))
            yield f"{seen.kind} (simulated)", least, most
