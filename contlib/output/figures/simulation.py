"""Time series and phase portraits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...errors import ComputationError, InputError
from ...explore.listing import list_equilibria
from ...support.arrays import Array
from ..drawing import frame
from ..drawing.lettering import axis_label, typeset
from ..drawing.sheet import Sheet
from ..drawing.style import PALETTE
from ..dynamics_choices import chosen, patterns, phase_axes
from ..export.simulation import run_warnings
from ..look import Look
from ..phrases import listed, named, numeric
from .patterns import plot_pattern

if TYPE_CHECKING:
    from ...model.model import Model
    from ...results.trajectory import TrajectoryData

_DOT: dict[str, Any] = {"marker": "o", "ms": 6, "mec": "black", "mew": 0.9, "linestyle": "none", "zorder": 5}


def stacked(sheet: Sheet, heights: Sequence[float]) -> list[Axes]:
    """Panels of these heights in inches, with one horizontal axis."""
    figure = sheet.figure(0.7 + sum(heights))
    return list(figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0])


def lagged(name: str, lag: float) -> str:
    return typeset(named(name) + numeric(f"(t - {lag:.4g})"))


def _known(runs: Sequence[TrajectoryData]) -> list[str]:
    if any(list(getattr(run, "state", ())) != list(runs[0].state) for run in runs):
        raise InputError("others must be trajectories of a model with the same variables")
    return list(runs[0].state)


def _run_keys(runs: Sequence[TrajectoryData]) -> list[Line2D]:
    """Each run goes by the values in which it differs from the others."""
    settings = [
        {named(p.name): p.value for p in run.model.parameters}
        | {named(v.name) + "(0)": v.initial for v in run.model.variables}
        for run in runs
    ]
    differing = [name for name, value in settings[0].items() if any(s.get(name, value) != value for s in settings)]
    labels = [listed(name + numeric(f" = {s[name]:.4g}") for name in differing[:4] if name in s) for s in settings]
    pairs = zip(labels, PALETTE)
    keys = [frame.line_key(label or f"run {i}", c) for i, (label, c) in enumerate(pairs, 1)]
    return keys if 1 < len(runs) <= len(PALETTE) else []


def _shown(values: Array, log: bool) -> Array:
    return np.where(values > 0, values, np.nan) if log else values


def plot_series(runs: Sequence[TrajectoryData], ax: Any, variables: Sequence[str], log: bool, look: Look) -> Figure:
    sheet, model, known = Sheet(ax, look), runs[0].model, _known(runs)
    given = sheet.given
    if images := patterns(known, variables):
        if len(runs) > 1:
            raise InputError("an image shows one run; name single cells in `variables` to draw several runs together")
        return plot_pattern(runs[0], images, log, sheet)
    shown = chosen(known, variables)
    if len(given) not in (0, 1, len(shown)):
        raise InputError(f"give one set of axes or one for each of the {len(shown)} variables, not {len(given)}")
    with sheet.drawing():
        axes = given or stacked(sheet, [min(2.6, max(4.5 / len(shown), 1.1))] * len(shown))
        together = len(axes) < len(shown)
        for i, (name, panel) in enumerate(zip(shown, cycle(axes))):
            for j, run in enumerate(runs):
                colour = PALETTE[(i if together else j) % len(PALETTE)]
                dashes = ("-", "--", ":", "-.")[j % 4 * together]
                style: dict[str, Any] = {"color": colour, "linestyle": dashes, "gid": f"run-{j + 1}-{name}"}
                panel.plot(run.t, _shown(run.state[name], log), linewidth=0.9, label=typeset(named(name)), **style)
            panel.set_ylabel("" if together else axis_label(model, name, 26))
            panel.set_yscale("log" if log and any((run.state[name] > 0).any() for run in runs) else panel.get_yscale())
            panel.margins(x=0)
        axes[-1].set_xlabel("time")
        keys = (
            [frame.line_key(named(name), c) for name, c in zip(shown, cycle(PALETTE))] if together else _run_keys(runs)
        )
        notes = [f"These are the first {len(shown)} of {len(known)} variables."] * (not variables and shown != known)
        return sheet.finish(axes, model.title, [keys], notes, run_warnings(runs), dashes=not together)


def plot_phase(runs: Sequence[TrajectoryData], ax: Any, variables: Sequence[str], log: bool, look: Look) -> Figure:
    sheet, model, known = Sheet(ax, look), runs[0].model, _known(runs)
    given = sheet.given
    lag = float(model._symbolic.lags(model._values)[:, 0].max(initial=0.0))
    shown = phase_axes(known, variables or known[: 2 if given and given[0].name != "3d" else 3], lag > 0)
    solid = len(shown) == 3
    if len(given) > 1 or (given and (given[0].name == "3d") != solid):
        raise InputError(f"this portrait needs one set of axes, made with{'out' * (not solid)} projection='3d'")
    titles = [axis_label(model, name, 26) for name in shown] + [lagged(shown[0], lag)] * (len(shown) == 1)

    def placed(points: Array) -> Array:
        # Matplotlib has no logarithmic axes in three dimensions.
        return np.log10(_shown(points, log)) if log and solid else _shown(points, log)

    with sheet.drawing():
        panel: Any = given[0] if given else sheet.figure(4.8, 5.6).add_subplot(projection="3d" if solid else None)
        for i, (run, colour) in enumerate(zip(runs, cycle(PALETTE)), 1):
            t, state = _finely(run)
            path = [state[name] for name in shown]
            if len(path) == 1:
                path.append(np.interp(t - lag, t, path[0], left=np.nan))
            points = placed(np.array(path))
            panel.plot(
                *points, color=colour, linewidth=0.8 if len(run.t) < 5000 else 0.4, gid=f"run-{i}", label=f"run {i}"
            )
            panel.plot(
                *points[:, :1], color=colour, marker="s", ms=3.5, ls="none", gid=f"start-{i}", label="first point"
            )
        for axis, title in zip("xyz", titles):
            panel.set(**{f"{axis}label": rf"$\log_{{10}}$ {title}" if log and solid else title})
        if solid:
            frame.in_depth(panel)
        elif log:
            panel.set(xscale="log", yscale="log")
        keys, notes = _mark_equilibria(panel, runs, shown * (1 + (len(shown) == 1)), placed)
        keys = [*_run_keys(runs), frame.line_key("first point", marker="s", ms=3.5, linestyle="none"), *keys]
        return sheet.finish([panel], model.title, [keys], notes, run_warnings(runs))


def _finely(run: TrajectoryData) -> tuple[Array, Mapping[str, Array]]:
    """A portrait winds a long way over the page, so a short record would show its corners."""
    if run._pieces is None or len(run.t) > 5000:
        return run.t, run.state
    t = np.interp(np.arange(4 * len(run.t) - 3) / 4, np.arange(len(run.t)), run.t)
    return t, run.at(t)


def _mark_equilibria(
    ax: Any, runs: Sequence[TrajectoryData], shown: Sequence[str], placed: Any
) -> tuple[list[Line2D], list[str]]:
    """Those near the solutions. A far one would shrink the portrait to a speck, so it is only counted."""
    model = runs[0].model
    try:
        equilibria = list_equilibria(model)
    except (InputError, ComputationError) as error:
        return [], [f"No equilibria are marked: {error}"]
    states = [_with_derived(model, e.state) for e in equilibria]
    spots = placed(np.array([[state[name] for state in states] for name in shown]).reshape(len(shown), -1))
    paths = placed(np.array([np.concatenate([run.state[name] for run in runs]) for name in shown]))
    low, high = np.fmin.reduce(paths, axis=1)[:, None], np.fmax.reduce(paths, axis=1)[:, None]
    room = np.where(high > low, high - low, np.abs(high))
    near = ((spots >= low - room) & (spots <= high + room)).all(axis=0)
    stable = np.array([e.type.startswith("stable") for e in equilibria], dtype=bool)
    keys = []
    for label, face, which in (("unstable", "white", ~stable & near), ("stable", "black", stable & near)):
        if which.any():
            ax.plot(*spots[:, which], mfc=face, gid=f"{label}-equilibria", label=f"{label} equilibrium", **_DOT)
            keys.append(Line2D([], [], label=f"{label} equilibrium", mfc=face, **_DOT))
    notes = [f"Equilibria outside this view: {(~near).sum()}, of which {(stable & ~near).sum()} stable."] * (
        not near.all()
    )
    if any(not np.array_equal(run.model._values, model._values) for run in runs):
        notes.append("The equilibria are those of the first run's parameters.")
    return keys, notes + [f"Equilibria: {warning.message}" for warning in equilibria.warnings[:2]]


def _with_derived(model: Model, state: Any) -> dict[str, float]:
    from ...results.trajectory import named_columns

    columns = named_columns(model, np.array([[state[name] for name in model.variable_names]]))
    return {name: float(values[0]) for name, values in columns.items()}
