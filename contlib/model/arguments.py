"""Checking what a user asks for, before any work is done."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from math import isfinite
from numbers import Integral
from typing import Any

import numpy as np

from ..errors import InputError, unknown
from .expressions.text import normalise
from .model import Model
from .values import as_number

Ranges = Mapping[str, tuple[float, float] | None] | str | Iterable[str]
Spans = Mapping[str, tuple[float, float]]
Progress = Callable[[str], None]
Marks = Iterable[tuple[str, float]] | Mapping[str, float | Iterable[float]]
# Relative to its ends. In a narrower range a step would be lost in rounding.
_NARROWEST = 1e-9
#: Opens the note on outputs that have no value in the long run.
LEFT_OUT = "Only simulation reports the outputs"


def _number(value: Any, what: str) -> float:
    with suppress(TypeError, ValueError):
        if isfinite(number := as_number(value, what) if isinstance(value, str) else float(value)):
            return number
    raise InputError(f"{what} must be a finite number, not {value!r}")


def checked_ranges(
    model: Model, ranges: Ranges, *, continued: bool = True, most: int = 2
) -> dict[str, tuple[float, float]]:
    """A parameter that is `continued` must matter and have room to move. A grid of simulations needs neither."""
    check_model(model)
    if not isinstance(ranges, Iterable):
        raise InputError("give the ranges of one or two parameters, as in {'k': (0, 3)}")
    given = [ranges] if isinstance(ranges, str) else list(ranges)
    names = [key if key in model.parameter_names else normalise(str(key)).strip() for key in given]
    if not 1 <= len(names) <= most:
        raise InputError(f"vary one {'or two' if most == 2 else 'to three'} parameters, not {len(names)}")
    if len(set(names)) < len(names):
        raise InputError(f"'{max(names, key=names.count)}' is varied twice; name different parameters")
    equations, checked = model._following([name for name in names if name in model.parameter_names])._symbolic, {}
    used = set().union(*(e.free_symbols for e in (*equations.rhs, *equations.delays)))
    for key, name in zip(given, names):
        if name in (v.name for v in model._all_variables):
            raise InputError(f"'{name}' is a variable; only a parameter can be varied")
        if name in model._held:
            raise InputError(f"'{name}' must stay {model._held[name][0]:g}: {model._held[name][1]}")
        if name not in model.parameter_names:
            raise unknown("parameter", str(name), model.parameter_names)
        j = model.parameter_names.index(name)
        if continued and equations.parameters[j] not in used:
            raise InputError(f"the equations do not use '{name}', so varying it changes nothing")
        span = ranges[key] if isinstance(ranges, Mapping) else None
        if span is None and (span := model.parameters[j].range) is None:
            raise InputError(f"'{name}' has no range in the model; give one, as in {name}=0:1")
        if isinstance(span, str) or not isinstance(span, Iterable) or len(ends := list(span)) != 2:
            raise InputError(f"the range of '{name}' must be two numbers, low and high, not {span!r}")
        low, high = (_number(end, f"each end of the range of '{name}'") for end in ends)
        if not low < high:
            raise InputError(f"the range of '{name}' is {'empty' if low == high else 'reversed'}: {low:g} to {high:g}")
        if continued and high - low < _NARROWEST * abs(high):
            raise InputError(f"the range of '{name}' is too narrow to compute on: widen it to 1e-9 of its value")
        if not isfinite(high - low):
            raise InputError(f"the range of '{name}' must be finite")
        checked[name] = (low, high)
    check_delays(model._following(checked), checked)
    return checked


def check_delays(model: Model, ranges: Mapping[str, tuple[float, float]]) -> None:
    if not model._symbolic.delays:
        return
    values, free = model._values, [model.parameter_names.index(name) for name in ranges]
    grids = np.meshgrid(*(np.linspace(low, high, 41 if len(ranges) < 3 else 11) for low, high in ranges.values()))
    for place in zip(*(grid.ravel() for grid in grids)) if grids else [()]:
        values[free] = place
        if not ((delays := model._symbolic.lags(values)[:, 0]) >= 0).all() or not np.isfinite(delays).all():
            where = "".join(f"{' and' if k else ' at'} {n} = {v:g}" for k, (n, v) in enumerate(zip(ranges, place)))
            fault = f"{delays.min():g}" if (delays < 0).any() else "not a finite number"
            raise InputError(f"a delay is {fault}{where}; only finite delays of zero or more are supported")


def _quantity(model: Model, name: str, verb: str, also: str = "") -> str:
    """The model's spelling of a variable, an output or "period"."""
    known = [*(v.name for v in model._reported), *model._symbolic.outputs, "period"]
    if name in known or (name := normalise(name).strip()) in known:
        return name
    if name in model.parameter_names:
        raise InputError(f"cannot {verb} the parameter '{name}': name {also}a variable, an output or period")
    if name in model.definitions:
        raise InputError(f"cannot {verb} the definition '{name}': list it under [outputs] first")
    if any(note.startswith(LEFT_OUT) and f"'{name}'" in note for note in model.notes):
        raise InputError(f"cannot {verb} '{name}': it depends on time otherwise than the equations do")
    raise unknown("variable or output", name, known)


def checked_extrema(model: Model, names: str | Iterable[str]) -> list[str]:
    if not isinstance(names, Iterable):
        raise InputError(f"extrema are given by name, as in extrema='catch', not {names!r}")
    listed = [names] if isinstance(names, str) else names
    return list(dict.fromkeys(_quantity(model, str(name), "find the extrema of") for name in listed))


def checked_marks(model: Model, ranges: Spans, marks: Marks) -> list[tuple[str, float]]:
    if isinstance(marks, Mapping):
        marks = [(name, v) for name, values in marks.items() for v in np.atleast_1d(np.array(values, dtype=object))]
    checked = []
    for mark in marks:
        if isinstance(mark, str) or not isinstance(mark, Iterable) or len(pair := tuple(mark)) != 2:
            raise InputError(f"a mark is a name and a value, not {mark!r}")
        name, value = str(pair[0]), _number(pair[1], f"the mark on '{pair[0]}'")
        if name not in ranges:
            name = _quantity(model, name, "mark", f"{' or '.join(ranges)}, being varied, or ")
        elif not ranges[name][0] <= value <= ranges[name][1]:
            low, high = ranges[name]
            raise InputError(f"the mark {name} = {value:g} is outside the range {low:g} to {high:g}")
        checked.append((name, value))
    return list(dict.fromkeys(checked))


def as_positive(value: object, name: str, *, zero: bool = False) -> float:
    number = as_number(value, name)
    if number < 0 or (number == 0 and not zero):
        raise InputError(f"{name} must be {'zero or more' if zero else 'above zero'}, not {number:g}")
    return number


def as_count(value: object, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def as_tolerance(value: object, loosest: float) -> float:
    tolerance = as_number(value, "tolerance")
    if not 1e-14 <= tolerance <= loosest:
        raise InputError(f"tolerance must be from 1e-14 to {loosest:g}, not {tolerance:g}")
    return tolerance


def as_span(transient: object, time: object) -> tuple[float, float]:
    """The first and last time of the recorded part of a run."""
    length, begin = as_positive(time, "time"), as_positive(transient, "transient", zero=True)
    if not (1e-200 < begin + length < 1e200 and length > 1e-9 * begin):
        raise InputError(f"a time of {length:g} after a transient of {begin:g} cannot be resolved")
    return begin, begin + length


def check_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(f"expected a model, not {type(model).__name__}; get one from contlib.load or make_model")


def with_start(model: Model, start: object) -> Model:
    """The model with these initial values."""
    if not isinstance(start, Mapping):
        raise InputError(f"a start maps variables to values, as in {{'{model.variable_names[0]}': 0.5}}")
    for name in start:
        if model._resolve(str(name)) in model.parameter_names:
            raise InputError(f"a start sets variables, and '{name}' is a parameter")
    return model.with_parameters(**start)


def check_workers(jobs: int | None, cluster: str | None) -> None:
    if jobs is not None:
        as_count(jobs, "jobs", 1)
    if cluster is not None and not (isinstance(cluster, str) and cluster.strip()):
        raise InputError("cluster must be the address of a dask scheduler, as in tcp://HOST:8786")
    if jobs is not None and cluster is not None:
        raise InputError("give jobs or a cluster, not both: a cluster uses all of its workers")
