"""What a user can start from, brought to one form: a state, or states over time, at some parameter values."""

import os
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from ..cycles.orbit import Orbit
from ..errors import InputError, within
from ..model.arguments import Spans
from ..model.model import Model
from ..model.readers.tables import read_parameter_table
from ..model.values import as_number
from ..results.diagram import DiagramData
from ..results.parts import Branch, Equilibrium, Point
from ..results.trajectory import TrajectoryData
from ..support.arrays import Array
from ..support.files import as_input

# Of a trajectory, so many samples at the end are kept, and each step of the integrator is cut into so many.
_TAIL, _PARTS = 20_000, 4


@dataclass(frozen=True, eq=False)
class Start:
    #: For messages.
    name: str
    #: The values of the varied parameters.
    p: Array
    #: A row of the model's variables for each time. One row is a guess of an equilibrium.
    t: Array
    x: Array
    #: Whether the times span exactly one period.
    closed: bool = False
    #: If it comes from a finished diagram, the kind of its branch there.
    kind: str | None = None


def as_starts(model: Model, ranges: Spans, given: object) -> list[Start]:
    """From one start of any sort, or several."""
    one = isinstance(given, str | os.PathLike | Mapping) or not isinstance(given, Iterable)
    listed, found = [given] if one else list(given), []  # type: ignore[call-overload]
    for k, item in enumerate(listed, 1):
        name = f"The start in {os.fspath(item)}" if isinstance(item, str | os.PathLike) else f"Start {k}"
        found += _converted(model, ranges, item, name if len(listed) > 1 or "The" in name else "The start")
    return found


def _converted(model: Model, ranges: Spans, given: object, name: str) -> list[Start]:
    if isinstance(given, str | os.PathLike):
        return _read(model, ranges, given, name)
    if isinstance(given, DiagramData):
        return [start for branch in given.branches for start in _on_branch(model, ranges, given.model, branch, name)]
    own = getattr(given, "model", None) or getattr(given, "_model", None) or model
    values = own.parameter_values
    if isinstance(given, Orbit | Point) and (orbit := given if isinstance(given, Orbit) else given.orbit):
        return [replace(_start(model, ranges, name, values, orbit.t, orbit.state), closed=True)]
    if isinstance(given, Point | Equilibrium):
        return [_start(model, ranges, name, values, np.zeros(1), given.state or {})]
    if isinstance(given, TrajectoryData):
        t = given.t[-_TAIL:]
        if given._pieces is None:
            return [_start(model, ranges, name, values, t, {key: x[-_TAIL:] for key, x in given.state.items()})]
        t = np.interp(np.arange(_PARTS * (len(t) - 1) + 1) / _PARTS, np.arange(len(t)), t)
        return [_start(model, ranges, name, values, t, given.at(t))]
    if isinstance(given, Mapping):
        with within(name.lower()):
            numbers = {m: as_number(value, str(key)) for key, value in given.items() for m in model._members(str(key))}
        return [_guess(model, ranges, name, numbers)]
    raise InputError(
        "a start is a point, an equilibrium, an orbit, a trajectory, a diagram, a file, or a state such as "
        f"{{'{model.variable_names[0]}': 0.5}}, not {given!r:.80}"
    )


def _start(
    model: Model, ranges: Spans, name: str, values: Mapping[str, float], t: Array, state: Mapping[str, object]
) -> Start:
    if missing := [variable for variable in model.variable_names if variable not in state]:
        raise InputError(f"{name[0].lower()}{name[1:]} has no values of '{missing[0]}'")
    values = {**model.parameter_values, **values}
    for parameter, (low, high) in ranges.items():
        if not low <= values[parameter] <= high:
            raise InputError(
                f"{name[0].lower()}{name[1:]} is at {parameter} = {values[parameter]:.7g}, "
                f"outside the range {low:g} to {high:g}"
            )
    x = np.column_stack([np.asarray(state[variable], dtype=float) for variable in model.variable_names])
    rising = np.append(np.diff(t) > 0, True)
    return Start(name, np.array([values[parameter] for parameter in ranges]), t[rising], x[rising])


def _guess(model: Model, ranges: Spans, name: str, numbers: Mapping[str, float]) -> Start:
    """A variable that is not given has its initial value."""
    _check_fixed(model, ranges, name, numbers)
    return _start(model, ranges, name, numbers, np.zeros(1), model._numbers | dict(numbers))


def _check_fixed(model: Model, ranges: Spans, name: str, numbers: Mapping[str, float]) -> None:
    for parameter, value in model.parameter_values.items():
        if parameter not in ranges and not np.isclose(numbers.get(parameter, value), value, rtol=1e-9, atol=0):
            raise InputError(
                f"{name[0].lower()}{name[1:]} has {parameter} = {numbers[parameter]:.10g}, but the model {value:.10g}"
            )


def _on_branch(model: Model, ranges: Spans, own: Model, branch: Branch, name: str) -> Iterator[Start]:
    """A plain sample from each stretch that lies within the ranges; a stable one if there is any."""
    values = {
        key: np.broadcast_to(np.asarray(value), len(branch))
        for key, value in {**model.parameter_values, **own.parameter_values, **branch.at}.items()
    }
    inside = np.all([(low <= values[key]) & (values[key] <= high) for key, (low, high) in ranges.items()], axis=0)
    for run in (list(run) for kept, run in groupby(range(1, len(branch) - 1), lambda i: inside[i]) if kept):
        plain = [i for i in run if i not in branch.points]
        if branch.quantity or not (plain := [i for i in plain if not branch.unstable[i]] or plain):
            continue
        i, title = plain[len(plain) // 2], f"{name} (its branch {branch.id})"
        at, orbit = {key: float(value[i]) for key, value in values.items()}, branch.orbits and branch.orbits[i]
        t, state = (
            (orbit.t, orbit.state) if orbit else (np.zeros(1), {key: x[i] for key, x in (branch.state or {}).items()})
        )
        yield replace(_start(model, ranges, title, at, t, state), closed=bool(orbit), kind=branch.kind)


def _read(model: Model, ranges: Spans, path: str | os.PathLike[str], name: str) -> list[Start]:
    """A saved diagram, or a table. That holds trajectories if it has times, and otherwise a state in each row."""
    if zipfile.is_zipfile(as_input(path)):
        from ..results.saving import read_diagram

        return _converted(model, ranges, read_diagram(path), name)
    clock = next(t for k in range(9) if (t := "t" + "_" * k) not in model._known_names)
    written = ("type", "unstable", *model._extras.outputs, *(f"{v.name}_invasion_rate" for v in model._reported))
    rows = read_parameter_table(path, model, {clock: clock, "time": clock, "start": None} | dict.fromkeys(written, ""))
    if error := next((row.error for row in rows if row.error), None):
        raise InputError(f"{os.fspath(path)}: {error}")
    if not any(key in row.values for row in rows for key in model.variable_names):
        raise InputError(f"{os.fspath(path)}: no column holds a variable of the model")
    if not any(clock in row.values for row in rows):
        return [_guess(model, ranges, name + f", line {row.line}," * (len(rows) > 1), row.values) for row in rows]
    found = []
    for run in (list(run) for _, run in groupby(rows, lambda row: row.label)):
        columns = {
            key: np.array([row.values.get(key, np.nan) for row in run]) for key in (clock, *model.variable_names)
        }
        for key, column in columns.items():
            if np.isnan(column).any():
                raise InputError(
                    f"{os.fspath(path)}: line {run[np.isnan(column).argmax()].line} has no value of '{key}'"
                )
        if (falling := np.diff(columns[clock]) < 0).any():
            raise InputError(f"{os.fspath(path)}: the time falls at line {run[falling.argmax() + 1].line}")
        _check_fixed(model, ranges, name, run[-1].values)
        found.append(_start(model, ranges, name, run[-1].values, columns[clock], columns))
    return found
