"""The phase plane of two autonomous equations x' = f(x): nullclines, separatrices and unstable cycles.

A nullcline is a zero contour of one rate, polished by Newton's method. A separatrix leaves a saddle along an
eigenvector, forwards in time or backwards. In a plane an unstable cycle is a stable one of x' = -f(x), so the
classifier finds it there. See Strogatz, Nonlinear Dynamics and Chaos, chapters 6 and 7.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..attractors.census import Census
from ..attractors.detector import RecurrenceDetector
from ..attractors.fate import Fate, Start
from ..attractors.flow import Flow
from ..attractors.motion import PROBE, thorough
from ..explore.listing import list_equilibria
from ..integrate.stiff import switch_if_stiff
from ..model.expressions.equations import Equations
from ..model.model import Model
from ..support.arrays import Array
from .sorting import CLASSED, flow_in

#: The nodes along each side of the grid that contours are read from.
_NODES = 401
#: A separatrix starts this share of the box from its saddle. Its error is the square of that.
_LEAVING = 1e-6
#: The steps for which a separatrix is followed, which is some hundreds of turns of a spiral.
_STEPS = 2**13
#: A solution this many widths outside the box is taken not to come back.
_GONE = 10.0
#: Below this share of the box, a detail cannot be seen in print.
_VISIBLE = 5e-4
#: How far from an attractor a backward run starts, as a share of the box, or of the cycle.
_BESIDE = 1e-3
#: A plane has no chaos to wait for.
_EFFORT = 0.25


def backwards(model: Model) -> Model:
    """The model with time reversed."""
    equations = model._symbolic
    reverse = equations.cached("backwards", lambda: Equations([-f for f in equations.rhs], len(equations.parameters)))
    return replace(model, _symbolic=reverse)


def _arguments(model: Model, states: Array) -> Array:
    return np.hstack([states, np.tile(model._values, (len(states), 1))])


def field(model: Model, states: Array) -> Array:
    """The right-hand sides at each row."""
    equations = model._symbolic
    return np.asarray(equations.rate_function.rows(_arguments(model, states)) * np.where(equations.factored, states, 1))


def nullclines(model: Model, box: Array) -> list[list[Array]]:
    """For each variable, the pieces of the curve on which it does not change. Each has a row for each point."""
    from contourpy import contour_generator

    equations, widths = model._symbolic, box[:, 1] - box[:, 0]
    # Rates such as x y/(x + y) are undefined on the very edge.
    x, y = (np.linspace(low + 1e-9 * (high - low), high, _NODES) for low, high in box)
    nodes = np.column_stack([grid.ravel() for grid in np.meshgrid(x, y)])
    rates = np.ma.masked_invalid(equations.rate_function.rows(_arguments(model, nodes)))
    found = []
    for i in range(2):
        lines = contour_generator(x, y, rates[:, i].reshape(_NODES, _NODES), line_type="Separate").lines(0.0)
        found.append([piece for line in lines for piece in _polished(model, i, np.asarray(line), widths)])
        if equations.factored[i] and box[i, 0] <= 0 <= box[i, 1]:
            found[i].append(box.T * (np.arange(2) != i))
    return found


def _polished(model: Model, i: int, line: Array, widths: Array) -> Iterator[Array]:
    """A rate also changes sign at a pole or a jump. There Newton's method does not bring it to zero."""
    derivatives, points = model._symbolic.derivatives((), per_capita=True), line
    for _ in range(5):
        both = derivatives.linearise_rows(_arguments(model, points))[:, i]
        gradient = both[:, 1:] * widths
        step = both[:, :1] * gradient / ((gradient**2).sum(axis=1, keepdims=True) + 1e-300)
        points = points - widths * step
    root = (np.abs(step).max(axis=1) < 1e-2 / _NODES) & (np.abs((points - line) / widths).max(axis=1) < 2 / _NODES)
    root &= np.abs(both[:, 0]) <= 1e-2 / _NODES * np.abs(gradient).max(axis=1)
    for piece in np.split(np.arange(len(line)), np.flatnonzero(np.diff(root)) + 1):
        if root[piece[0]] and len(piece) > 1:
            yield points[piece]


def separatrices(model: Model, box: Array) -> Iterator[tuple[bool, Array]]:
    """For each branch of a saddle's manifolds, whether it is stable, and its points from the saddle on.

    A saddle outside the box may send one into it, so they are sought in a wider box, which does not cross zero.
    """
    widths, factored = box[:, 1] - box[:, 0], model._symbolic.factored
    wider = box + widths[:, None] * [-1, 1]
    wider = np.where((box * [1, -1] >= 0) & (wider * [1, -1] < 0), 0.0, wider)
    for equilibrium in list_equilibria(model.with_ranges(**dict(zip(model.variable_names, map(tuple, wider))))):
        if equilibrium.type != "saddle":
            continue
        saddle = np.array([equilibrium.state[name] for name in model.variable_names])
        jacobian = model._symbolic.derivatives((), per_capita=False).linearise(_arguments(model, saddle[None])[0])[
            :, 1:
        ]
        if not np.isfinite(jacobian).all():
            continue
        values, vectors = np.linalg.eig(jacobian * widths / widths[:, None])
        for value, vector in zip(values.real, vectors.real.T):
            # A branch along an axis must stay on it.
            vector = np.where(factored & (saddle == 0) & (np.abs(vector) < 1e-12), 0.0, vector)
            for start in saddle + _LEAVING * widths * vector * [[1], [-1]]:
                if ((start >= wider[:, 0]) & (start <= wider[:, 1])).all():
                    points = _path(flow_in(backwards(model) if value < 0 else model, widths), start, box)[0]
                    if ((points >= box[:, 0]) & (points <= box[:, 1])).all(axis=1).any():
                        yield bool(value < 0), np.vstack([saddle, points])


def _path(flow: Flow, start: Array, box: Array) -> tuple[Array, bool]:
    """The points of a solution until it leaves, rests or repeats itself, and whether it is still near the box."""
    integrator, widths, parts = flow.integrator(Start(start), PROBE.tolerance)[0], box[:, 1] - box[:, 0], [start[None]]
    detector, seen = RecurrenceDetector(integrator, PROBE.accuracy, 64), set[complex]()
    while detector.work < _STEPS and not detector.finished and len(window := detector.advance()):
        integrator.refine(window, np.arange(len(window)))
        switch_if_stiff(integrator, window)
        points = integrator.states(window.at(window.subdivided(12, window.times[0], window.times[-1])))
        outside = (np.maximum(box[:, 0] - points, points - box[:, 1]) > _GONE * widths).any(axis=1)
        if outside.any():
            return _thinned(np.vstack([*parts, points[: outside.argmax() + 1]]), widths), False
        parts.append(points)
        cells = set(np.unique(np.floor(points / (4 * _VISIBLE * widths)) @ [1, 1j]).tolist())
        # A slow departure from the saddle covers no new ground either.
        if len(seen) > 4 and len(cells - seen) <= len(cells) // 20 and len(cells) > 4:
            break
        seen |= cells
    return _thinned(np.vstack(parts), widths), not integrator.failure


def _thinned(points: Array, widths: Array) -> Array:
    length = np.append(0.0, np.linalg.norm(np.diff(points / widths, axis=0), axis=1).cumsum())
    return points[np.union1d(np.unique(length // _VISIBLE, return_index=True)[1], len(points) - 1)]


class UnstableCycles:
    """Those found so far. Each bounds a basin, so going back in time from beside an attractor leads to it."""

    def __init__(self, model: Model, box: Array) -> None:
        self.census, self.box = (
            Census(flow_in(backwards(model), box[:, 1] - box[:, 0]), thorough(CLASSED, _EFFORT)),
            box,
        )

    @property
    def found(self) -> list[Fate]:
        return [fate for fate in self.census.found if fate.kind == "cycle"]

    def search(self, starts: Sequence[Array]) -> list[Fate]:
        """The new ones that these starts lead back to."""
        known = self.found
        for start in starts:
            # Most solutions run away backwards, ever more stiffly, and the classifier would follow them for long.
            if _path(self.census.flow, start, self.box)[1] and (fate := self.census.run(Start(start))).kind == "cycle":
                self.census.confirm(fate)
        return [fate for fate in self.found if fate not in known]


def beside(flow: Flow, fate: Fate) -> Array:
    """Starts on both sides of a cycle, at its extremes in each variable, or all round an equilibrium."""
    assert fate.trace
    model, widths, x = flow.model, flow.system.typical, fate.trace.x
    spans = np.ptp(x, axis=0)
    points = x[np.concatenate([x.argmin(axis=0), x.argmax(axis=0)])]
    sizes = np.where(model._symbolic.factored, np.abs(points), np.where(spans > 0, spans, widths))
    steps = _BESIDE * sizes * np.tile(np.eye(2), (2, 1))
    starts = np.unique(np.vstack([points + steps, points - steps]), axis=0)
    # On an axis that is invariant there is no cycle to find.
    return starts[(starts[:, model._symbolic.factored] != 0).all(axis=1)]
