"""Trajectories and exponents as rows, JSON documents and tables."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..digits import number
from ..table import Table
from .document import _model, jsonable
from .records import Records

if TYPE_CHECKING:
    from ...errors import Caveat
    from ...results.exponents import ExponentsData
    from ...results.trajectory import TrajectoryData


def unclashing(headings: Sequence[str], taken: Sequence[str]) -> list[str]:
    """Our own column headings, with "_" added to any that the model uses as a name."""
    found: list[str] = []
    for heading in headings:
        while heading in taken or heading in found:
            heading += "_"
        found.append(heading)
    return found


def with_error(value: float, error: float) -> str:
    """To the second digit of the error."""
    if not (0 < error < math.inf and math.isfinite(value)) or error < 1e-7 * abs(value):
        return number(value)
    place = math.floor(math.log10(error)) - 1
    if -7 <= place < 0:
        return f"{value:z.{-place}f} ± {error:.{-place}f}"
    return f"{number(round(value, -place), 9)} ± {number(error, 2)}"


def trajectory_records(runs: Sequence[TrajectoryData]) -> Records:
    """Several runs are told apart by a first column that counts them."""
    names, several = list(runs[0].state), len(runs) > 1
    rows = [
        [i] * several + row
        for i, run in enumerate(runs, 1)
        for row in np.column_stack([run.t, *run.state.values()]).tolist()
    ]
    return [*unclashing(["start"] * several + ["t"], names), *names], rows


def trajectory_document(run: TrajectoryData) -> dict[str, Any]:
    return jsonable({"t": run.t, "state": run.state, "stiff": run.stiff, "warnings": run.warnings})


def run_warnings(runs: Sequence[TrajectoryData]) -> list[Caveat]:
    return [
        warning.within(f"start {i}") if len(runs) > 1 else warning
        for i, run in enumerate(runs, 1)
        for warning in run.warnings
    ]


def simulation_document(runs: Sequence[TrajectoryData]) -> dict[str, Any]:
    trajectories = [trajectory_document(run) for run in runs]
    return {"model": _model(runs[0].model), "trajectories": trajectories, "warnings": jsonable(run_warnings(runs))}


def trajectory_tables(runs: Sequence[TrajectoryData]) -> list[Table]:
    tables = []
    for i, run in enumerate(runs, 1):
        title = f"Start {i}: " * (len(runs) > 1) + f"t = {number(run.t[0])} to {number(run.t[-1])}"
        rows = [[name, *map(number, (x[0], x[-1], x.min(), x.max()))] for name, x in run.state.items()]
        columns = ["variable", "first", "last", "lowest sample", "highest sample"]
        tables.append(Table(title + ", by the stiff method" * run.stiff, columns, rows, range(5)))
    return tables


def exponents_document(result: ExponentsData) -> dict[str, Any]:
    fields = ("exponents", "errors", "time", "extinct", "warnings")
    return {"model": _model(result.model)} | {name: jsonable(getattr(result, name)) for name in fields}


def exponents_tables(result: ExponentsData) -> list[Table]:
    rows = [[str(i), with_error(*pair)] for i, pair in enumerate(zip(result.exponents, result.errors), 1)]
    title = "Lyapunov exponents" if len(rows) == len(result.model.variables) > 1 else "Largest Lyapunov exponent"
    notes = [f"Averaged over a time of {number(result.time)}; ± is one standard error."]
    if not result.errors.any():
        notes = ["Every perturbation grows or decays at a constant rate, as at an equilibrium, so there is no scatter."]
    if result.extinct:
        notes.append(f"Absent or dying out: {', '.join(result.extinct)}.")
    return [Table(title, ["", "exponent"], rows, (0, 1), notes)]
