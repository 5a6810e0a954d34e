"""A model's outputs on the points and branches of a finished result. Adding them twice changes nothing."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..cycles.orbit import Orbit
from ..model.expressions.compiled import Function
from ..model.model import Model
from ..results.diagram import DiagramData, EquilibriaData
from ..results.eliminated import FINER, peak
from ..results.parts import Branch, Point
from ..support.arrays import Array
from ..support.frozen import Frozen
from .quantities import arguments_along, node_weights

Part = TypeVar("Part", Point, Branch)


def _function(model: Model) -> Function:
    equations = model._symbolic
    return equations.cached("outputs", lambda: Function(equations.arguments, list(equations.outputs.values())))


def _parameters(model: Model, at: Mapping[str, float] | Mapping[str, Array]) -> Array:
    """A row for each sample."""
    return np.column_stack(np.broadcast_arrays(*(at.get(p.name, p.value) for p in model.parameters), 0.0))[:, :-1]


def _at_rest(model: Model, parameters: Array, state: Mapping[str, float] | Mapping[str, Array]) -> Array:
    equations, x = model._symbolic, np.column_stack([state[name] for name in model.variable_names])
    return _function(model).rows(np.hstack([np.tile(x, 1 + len(equations.delays)), parameters]))


def _on_cycle(model: Model, parameters: Array, orbit: Orbit) -> Array:
    """Rows of means, minima and maxima."""

    def states(t: Array) -> Array:
        state = orbit.at(t)
        return np.column_stack([state[name] for name in model.variable_names])

    nodes = orbit.t
    t = np.interp(np.arange(0, len(nodes) - 1, 1 / FINER), np.arange(len(nodes)), nodes)
    values = _function(model).rows(arguments_along(model, parameters, states, t))
    return np.array(
        [node_weights(orbit) @ values[::FINER], [-peak(-v) + 0.0 for v in values.T], [peak(v) for v in values.T]]
    )


def _named(model: Model, rows: Array, single: bool) -> dict:  # type: ignore[type-arg]
    rows.flags.writeable = False
    return dict(zip(model._symbolic.outputs, rows[0].tolist() if single else rows.T))


def _with_outputs(model: Model, part: Part) -> Part:
    if part.outputs is not None or not model._symbolic.outputs.keys().isdisjoint(part.min or ()):
        return part
    parameters, single = _parameters(model, part.at), isinstance(part, Point)
    orbits = [part.orbit] * bool(part.orbit) if isinstance(part, Point) else part.orbits
    if orbits and part.min and part.max:
        found = np.array([_on_cycle(model, p, orbit) for p, orbit in zip(parameters, orbits) if orbit])
        mean, low, high = (_named(model, found[:, k], single) for k in range(3))
        # A homoclinic orbit has no period to take a mean over. Its point has the value at the saddle.
        outputs = None if part.kind == "homoclinic" else Frozen(mean)
        part = replace(part, outputs=outputs, min=Frozen({**part.min, **low}), max=Frozen({**part.max, **high}))
    if part.state is not None:
        part = replace(part, outputs=Frozen(_named(model, _at_rest(model, parameters, part.state), single)))
    return part


def with_outputs(diagram: DiagramData) -> DiagramData:
    model = diagram.model
    if not model._symbolic.outputs:
        return diagram
    with np.errstate(all="ignore"):
        branches = tuple(_with_outputs(model, branch) for branch in diagram.branches)
        return replace(diagram, branches=branches, _points=tuple(_with_outputs(model, p) for p in diagram.points()))


def equilibria_with_outputs(equilibria: EquilibriaData) -> EquilibriaData:
    model = equilibria.model
    if not model._symbolic.outputs:
        return equilibria
    values = (_named(model, _at_rest(model, _parameters(model, {}), e.state), True) for e in equilibria)
    return replace(equilibria, _found=tuple(replace(e, outputs=Frozen(v)) for e, v in zip(equilibria, values)))
