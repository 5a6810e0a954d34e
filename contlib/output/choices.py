"""The choices that a figure of a diagram offers, checked without matplotlib and before anything is computed."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError, unknown
from ..model.families import families, representatives
from ..support.arrays import Array

if TYPE_CHECKING:
    from ..model.model import Model

#: More panels than this are too small to read.
MOST_PANELS = 36


def _variables(model: Model) -> list[str]:
    return [*(v.name for v in model._reported), *model._symbolic.outputs]


def chosen_variables(model: Model, varied: Collection[str], variables: str | Sequence[str] | None) -> list[str]:
    if variables is None:
        return representatives(_variables(model))[:MOST_PANELS]
    if len(varied) == 2:
        raise InputError("a diagram in two parameters has those as its axes, so no variables can be chosen")
    chosen = [variables] if isinstance(variables, str) else list(dict.fromkeys(variables))
    if not chosen:
        raise InputError("choose at least one variable to draw")
    for name in chosen:
        if name not in (*_variables(model), "period"):
            raise unknown("variable", str(name), (*_variables(model), "period"))
    return chosen


def shared_variables(
    models: Sequence[Model], varied: Collection[str], variables: str | Sequence[str] | None
) -> list[str]:
    """The panels of a comparison."""
    if variables is not None:
        return [chosen_variables(model, varied, variables) for model in models][0]
    shared = [name for name in _variables(models[0]) if all(name in _variables(model) for model in models)]
    if not shared and len(varied) == 1:
        raise InputError("these models have no variable in common, so they cannot share a figure")
    return representatives(shared)[:MOST_PANELS]


def profile_lines(model: Model, varied: Collection[str]) -> dict[str, dict[str, int]]:
    """For each family of variables with one index, the index of each member."""
    if len(varied) != 1:
        raise InputError("profiles are drawn from a diagram in one parameter")
    found = {
        stem: {name: index[0] for name, index in sorted(members.items(), key=lambda member: member[1])}
        for stem, members in families(tuple(_variables(model))).items()
        if all(len(index) == 1 for index in members.values())
    }
    if not found:
        raise InputError("profiles need eight or more variables along a line, as u[i] or u_1, u_2, ... gives them")
    return found


def cell_families(names: Sequence[str]) -> dict[str, Array]:
    """The names of each family of variables that fills a line or a grid, laid out by their indices."""
    found = {}
    for stem, members in families(tuple(names)).items():
        if {len(index) for index in members.values()} in ({1}, {2}):
            shape = np.ptp(list(members.values()), axis=0) + 1
            if shape.prod() == len(members):
                found[stem] = np.array(sorted(members, key=members.__getitem__)).reshape(shape)
    return found


def _two_variables(model: Model, variables: str | Sequence[str] | None, default: list[str]) -> list[str]:
    chosen = default if variables is None else chosen_variables(model, (), variables)
    if len(chosen) != 2 or not set(chosen) <= {v.name for v in model._reported}:
        raise InputError(f"this figure needs two variables of the model, not {', '.join(chosen)}")
    return chosen


def cycle_axes(model: Model, varied: Collection[str], variables: str | Sequence[str] | None) -> list[str]:
    if len(varied) != 1:
        raise InputError("cycles are drawn in three dimensions from a diagram in one parameter")
    return _two_variables(model, variables, portrait_axes(model, None))


def portrait_axes(model: Model, variables: str | Sequence[str] | None) -> list[str]:
    """By default the first two, or the only one."""
    names = [v.name for v in model._reported]
    if len(names) == 1 and variables in (None, names[0], names):
        return names
    return _two_variables(model, variables, list(dict.fromkeys([*representatives(names), names[-1]]))[:2])


def axis_names(model: Model, varied: Collection[str]) -> list[str]:
    return [*varied, *(*_variables(model), "period") * (len(varied) == 1)]


def log_axes(model: Model, varied: Collection[str], log: bool | str | Sequence[str]) -> set[str]:
    """True means the vertical axes in one parameter, and both axes in two."""
    vertical = (*_variables(model), "period") if len(varied) == 1 else ()
    if isinstance(log, bool):
        return set(vertical or varied) if log else set()
    chosen = {log} if isinstance(log, str) else set(log)
    for name in chosen - {*vertical, *varied}:
        raise unknown("axis", str(name), (*varied, *vertical))
    return chosen


def check_log_range(name: str, span: tuple[float, float] | None) -> None:
    if span is not None and span[0] <= 0:
        raise InputError(f"the range of {name} starts at {span[0]:g}, and a logarithmic axis needs it above zero")
