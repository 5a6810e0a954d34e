"""The box that starts are drawn from, and the starts themselves."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil, floor, inf, isfinite, log10

import numpy as np

from ..attractors.fate import Start
from ..attractors.flow import Flow
from ..attractors.motion import PROBE
from ..attractors.starts import beside
from ..equilibria.measuring import first_guess_of_sizes
from ..errors import InputError
from ..integrate.tangent import irregular
from ..model.model import Model
from ..results.parts import Equilibrium
from ..results.trajectory import named_columns
from ..support.arrays import Array
from .sorting import flow_in

#: An unstable equilibrium more than this many times larger than the rest would shrink that to a speck.
_REMOTE = 10.0
#: The room that is left beyond what the box must hold, as a share of its extent.
_MARGIN = 0.4
#: The share of the box by which a grid is moved, so that no start lies on a line of symmetry.
_OFFSET = 1e-7
#: How far a scout starts from an equilibrium, relative to its size.
_BESIDE = 1e-3


def landmarks(model: Model, equilibria: Sequence[Equilibrium]) -> Array:
    """States that a box should hold: the model's own start, what that leads to, and the equilibria. One in each row."""
    names, points = model.variable_names, [model._initial]
    if all(isfinite(v.range[1] - v.range[0]) for v in model.variables):
        return np.array(points)
    flow = flow_in(model, first_guess_of_sizes(model))
    if (fate := flow.settle(flow.stated(model._initial), PROBE)).kind not in ("failed", "sliding", "unbounded"):
        points += [fate.low, fate.high]
    states = np.array([[e.state[name] for name in names] for e in equilibria]).reshape(-1, len(names))
    stable = np.array([e.type.startswith("stable") for e in equilibria], dtype=bool)
    core = np.vstack([points, states[stable]])
    # A population keeps its sign, so the other side of zero matters only if something there attracts.
    side = np.where((core >= 0).all(axis=0), 1, np.where((core <= 0).all(axis=0), -1, 0))
    same_side = (states * side * (model._symbolic.factored & core.any(axis=0)) >= 0).all(axis=1)
    near = np.abs(states).max(axis=1, initial=0.0) <= _REMOTE * (np.abs(core).max() or np.inf)
    return np.vstack([core, states[near & same_side]])


def box_round(model: Model, points: Array) -> Array:
    """Shape (n, 2): each variable's range, with a round number beyond the `points` for an end that is infinite."""
    box, totals = np.array([v.range for v in model.variables], dtype=float), _totals(model)
    for i, (name, (low, high)) in enumerate(zip(model.variable_names, box.tolist())):
        values = np.clip(points[:, i], low, high)
        least, most = float(values.min()), float(values.max())
        if model._symbolic.factored[i] and values.any():
            low, high = 0.0 if low == -inf and least >= 0 else low, 0.0 if high == inf and most <= 0 else high
        if isfinite(low) and low < totals.get(name, low):
            high = min(high, totals[name])
        least, most = low if isfinite(low) else least, high if isfinite(high) else most
        extent = max(most - least, abs(least) / 2, abs(most) / 2)
        if extent <= 1e-9 * np.abs(points).max():
            extent = float(np.abs(points).max()) or 2.0
        unit = 10.0 ** floor(log10(extent)) / 2
        below, above = floor((least - _MARGIN * extent) / unit), ceil((most + _MARGIN * extent) / unit)
        ends = (float(f"{count * unit:.12g}") for count in (below, above))
        box[i] = [own if isfinite(own) else end for own, end in zip((low, high), ends)]
        if not box[i, 0] < box[i, 1]:
            raise InputError(f"the range of '{name}' is one value, so it holds no spread of starts")
    return box


def _totals(model: Model) -> dict[str, float]:
    """The most that each variable can be, where it is a part of a conserved total."""
    values, lows = model.parameter_values, {v.name: v.range[0] for v in model._all_variables}
    most: dict[str, float] = {}
    for law in model._laws:
        weights = {name: law.weight(name, values) for name in law.weights}
        if all(weight > 0 and lows[name] >= 0 for name, weight in weights.items()):
            most |= {name: min(values[law.total] / w, most.get(name, np.inf)) for name, w in weights.items()}
    return most


def feasible(model: Model, states: Array) -> Array:
    """Whether each state keeps the variables that conservation laws removed within their ranges."""
    inside = np.ones(len(states), dtype=bool)
    if model._derived:
        columns = named_columns(model, states.copy())
        for variable, _ in model._derived:
            inside &= (columns[variable.name] >= variable.range[0]) & (columns[variable.name] <= variable.range[1])
    return inside


def uniform_starts(model: Model, box: Array, count: int) -> Array:
    """Scrambled Sobol points, which cover the box more evenly than random ones. They are the same every time."""
    from scipy.stats import qmc

    (low, high), random = box.T, np.random.default_rng(0)
    power = (count - 1).bit_length() + 4 * bool(model._derived)
    states = low + (high - low) * qmc.Sobol(len(box), seed=random).random_base2(power)
    states = states[feasible(model, states)]
    if len(states) >= count:
        return states[:count]
    # The totals leave only a corner of the box. Walks that refuse each step out of it fill it evenly (Metropolis).
    states = np.tile(np.clip(model._initial, low, high), (count, 1))
    if not feasible(model, states[:1])[0]:
        raise InputError("the initial state puts a variable of a conserved total outside its range")
    for i in list(range(len(box))) * (40 + 10 * len(box)):
        moved = states.copy()
        moved[:, i] = random.uniform(low[i], high[i], count)
        states = np.where(feasible(model, moved)[:, None], moved, states)
    return states


def slice_starts(model: Model, box: Array, axes: Sequence[int], held: Array, cells: int) -> tuple[list[Array], Array]:
    """The centres of the cells along each axis, and a start for each cell. The first axis changes fastest."""
    low, widths = box[:, 0], box[:, 1] - box[:, 0]
    centres = [low[i] + widths[i] * (np.arange(cells) + 0.5) / cells for i in axes]
    states = np.tile(held, (cells ** len(axes), 1))
    states[:, axes] = np.column_stack([grid.ravel() for grid in np.meshgrid(*centres)])
    offsets = _OFFSET * irregular(len(box)) * np.where(model._symbolic.factored, states, widths)
    # A population is moved in proportion, so one that is held at zero stays absent.
    return centres, states + np.where(states + offsets > box[:, 1], -offsets, offsets)


def scouts(flow: Flow, box: Array, equilibria: Sequence[Equilibrium]) -> list[Start]:
    """Starts that count towards no share, and look for attractors with small basins.

    They are the model's own, some on both sides of each unstable equilibrium, and some at which populations are rare.
    """
    (low, high), random, system, model = box.T, np.random.default_rng(1), flow.system, flow.model
    centres = np.array([[e.state[name] for name in model.variable_names] for e in equilibria if e.unstable][:16])
    near = [beside(system, x, _BESIDE, random) for x in (model._initial, *centres) for _ in range(2)]
    opposite = [np.where(x == 0, y, 2 * x - y) for x, y in zip(centres.repeat(2, axis=0), near[2:])]
    shares = random.random((64, len(box)))
    states = np.vstack([near, *opposite, low + (high - low) * np.where(low == 0, 1e-4**shares, shares)])
    return [flow.stated(near[0]), *map(Start, states[feasible(model, states)])]
