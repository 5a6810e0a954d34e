"""Variables that a conservation law removed, put back into results: the reader still wants the S of an SIR model.

A result's model stays the reduced one, in which it was computed. Completing a result twice changes nothing.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ..cycles.orbit import Orbit
from ..model.formulas import computed, followers
from ..model.model import Model
from ..support.arrays import Array
from ..support.frozen import Frozen
from .diagram import DiagramData, EquilibriaData
from .parts import Branch, Point

T = TypeVar("T")
Values = Mapping[str, float]

_NOISE = 1e-11  # of the terms of a law: below this their difference is the error of the solution
_FEW_DIGITS = 1e-6  # likewise; below this a difference has fewer digits than are shown
FINER = 16  # samples between the nodes of an orbit, for its extremes


def _values(model: Model, at: Values) -> dict[str, float]:
    values = model._numbers | dict(at)
    return values | computed(model._formulas, followers(model._formulas, at), values)


def _ordered(model: Model, state: Mapping[str, T]) -> Mapping[str, T]:
    return Frozen({v.name: state[v.name] for v in model._reported})


def _by_difference(model: Model, values: Values, state: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The whole state from total = sum of weight * variable, and the size of the terms. It may hold arrays."""
    whole, sizes = dict(state), {}
    for law in model._laws_in_order:
        own = law.weight(law.eliminated, values)
        others = (-law.weight(name, values) * whole[name] for name in law.weights if name != law.eliminated)
        terms = [term / own for term in (values[law.total], *others)]
        rest, sizes[law.eliminated] = sum(terms), sum(map(abs, terms))
        whole[law.eliminated] = np.where(abs(rest) < _NOISE * sizes[law.eliminated], 0.0, rest)
    return whole, sizes


def _equilibrium(model: Model, at: Values, state: Values) -> Values:
    """A variable that is a small difference is taken from its own equation, if that agrees with the difference."""
    values = _values(model, at)
    found, sizes = _by_difference(model, values, state)
    found = {name: float(value) for name, value in found.items()}
    whole = model._whole
    equations, names = whole._symbolic, whole.variable_names
    for name, size in sizes.items():
        if abs(found[name]) < _FEW_DIGITS * size and not equations.timed:
            i, x = names.index(name), np.array([found[other] for other in names])
            p = [values[parameter] for parameter in whole.parameter_names]
            with np.errstate(all="ignore"):
                for _ in range(2):
                    arguments = np.r_[np.tile(x, 1 + len(equations.delays)), p]
                    row = equations.steady(()).linearise(arguments)[i]
                    x[i] -= row[0] / row[1 + i]
            # The other variables may carry the rounding of the total, and pass it on.
            if abs(x[i] - found[name]) < 2 * _NOISE * size and abs(x[i]) > 1e-14 * size:
                found[name] = float(x[i])
    return _ordered(model, found)


def _cycle(model: Model, at: Values, orbit: Orbit, low: Values, high: Values) -> tuple[Orbit, Values, Values]:
    """The orbit with its new columns after the old ones, and the minima and maxima of all."""
    t, values, new = orbit.t, _values(model, at), [law.eliminated for law in model._laws]
    nodes, _ = _by_difference(model, values, orbit.at(t[:-1]))
    times = np.interp(np.arange(0, len(t) - 1, 1 / FINER), np.arange(len(t)), t)
    fine, _ = _by_difference(model, values, orbit.at(times))
    whole = replace(
        orbit,
        _variables=(*orbit._variables, *new),
        _values=np.column_stack([orbit._values, *(np.broadcast_to(nodes[name], len(t) - 1) for name in new)]),
        _signs=np.append(orbit._signs, np.zeros(len(new))),
    )
    low = {**low, **{name: -peak(-fine[name]) + 0.0 for name in new}}
    return whole, _ordered(model, low), _ordered(model, {**high, **{name: peak(fine[name]) for name in new}})


def peak(samples: Array) -> float:
    """The top of the parabola through the highest sample of a cycle and its neighbours."""
    samples = np.atleast_1d(samples)
    before, top, after = samples.take(samples.argmax() + np.arange(-1, 2), mode="wrap")
    bend = 2 * top - before - after
    return float(top + (after - before) ** 2 / (8 * bend) if bend > 0 and top else top)


def complete_point(model: Model, point: Point) -> Point:
    if not model._laws or model._laws[0].eliminated in (point.state or point.min or {}):
        return point
    if point.state is not None:
        point = replace(point, state=_equilibrium(model, point.at, point.state))
    if point.orbit is not None and point.min is not None and point.max is not None:
        orbit, low, high = _cycle(model, point.at, point.orbit, point.min, point.max)
        point = replace(point, orbit=orbit, min=low, max=high)
    return point


def as_computed(point: Point) -> Point:
    """The point with its orbit in the variables of its model again, from which a branch can be followed."""
    count = len(point.model.variables)
    if (orbit := point.orbit) is None or not (extra := len(orbit._variables) - count):
        return point
    values = np.ascontiguousarray(orbit._values[:, :-extra])
    return replace(
        point,
        orbit=replace(orbit, _variables=orbit._variables[:count], _values=values, _signs=orbit._signs[:count].copy()),
    )


def _rows(columns: Mapping[str, Array]) -> list[dict[str, float]]:
    return [dict(zip(columns, row)) for row in zip(*columns.values())]


def _columns(rows: Iterable[Values]) -> Mapping[str, Array]:
    rows = list(rows)
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    for column in columns.values():
        column.flags.writeable = False
    return Frozen(columns)


def _alive(model: Model, alive: Iterable[str], *states: Mapping[str, Any]) -> tuple[str, ...]:
    present = {*alive, *(law.eliminated for law in model._laws if any(np.any(s[law.eliminated]) for s in states))}
    return tuple(v.name for v in model._reported if v.name in present)


def complete_branch(model: Model, branch: Branch) -> Branch:
    if not model._laws or model._laws[0].eliminated in (branch.state or branch.min or {}):
        return branch
    places = _rows(branch.at)
    if branch.state is not None:
        branch = replace(branch, state=_columns(_equilibrium(model, *row) for row in zip(places, _rows(branch.state))))
    if branch.orbits and branch.min and branch.max:
        rows = zip(places, branch.orbits, _rows(branch.min), _rows(branch.max))
        orbits, lows, highs = zip(*(_cycle(model, *row) for row in rows))
        branch = replace(branch, orbits=orbits, min=_columns(lows), max=_columns(highs))
    return replace(branch, alive=_alive(model, branch.alive, *filter(None, (branch.state, branch.min, branch.max))))


def complete_diagram(diagram: DiagramData) -> DiagramData:
    model = diagram.model
    if not model._laws:
        return diagram
    branches = tuple(complete_branch(model, branch) for branch in diagram.branches)
    regimes = tuple(
        replace(
            r,
            attractors=tuple(
                a if a.branch is None else replace(a, alive=branches[a.branch].alive) for a in r.attractors
            ),
        )
        for r in diagram.regimes
    )
    points = tuple(complete_point(model, point) for point in diagram.points())
    return replace(diagram, branches=branches, _points=points, regimes=regimes)


def complete_equilibria(equilibria: EquilibriaData) -> EquilibriaData:
    model = equilibria.model
    if not model._laws:
        return equilibria
    states = [_equilibrium(model, {}, e.state) for e in equilibria]
    found = (replace(e, state=state, alive=_alive(model, e.alive, state)) for e, state in zip(equilibria, states))
    return replace(equilibria, _found=tuple(found))
