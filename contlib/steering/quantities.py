"""What can be marked or maximised: a variable, an output or the period. On a cycle the first two are means over time.

q(x, p)  at an equilibrium,        (1/T) integral of q(x(t), p, t) dt  on a cycle.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..collocation import basis
from ..continuation.system import Solution
from ..cycles.orbit import Orbit
from ..cycles.periodic import PeriodicProblem
from ..equilibria.steady import SteadyProblem
from ..model.expressions.compiled import Derivatives
from ..model.model import Model
from ..support.arrays import Array
from ..system.system import OnFace, System

# A scaled step for central differences, at which their rounding and their truncation are both near 1e-10.
_DIFFERENCE = 1e-5


def arguments_along(model: Model, values: Array, states: Callable[[Array], Array], t: Array) -> Array:
    """A row of the model's arguments for each time. `states` gives a row of its variables for each time."""
    equations = model._symbolic
    past = [states(t - delay) for delay in (0.0, *equations.lags(values)[:, 0])]
    return np.column_stack([*past, np.tile(values, (len(t), 1)), *[t] * equations.timed])


def node_weights(orbit: Orbit) -> Array:
    """For the mean over a period of what is given at `orbit.t[:-1]`."""
    weights = np.diff(orbit._mesh)[:, None] * basis.NODE_WEIGHTS
    weights[:, 0] += np.roll(weights[:, -1], 1)
    return weights[:, :-1].ravel()


class Quantity:
    """A variable or an output of `model`. Solutions are those of the model that is shifted by `offsets`."""

    def __init__(self, model: Model, name: str, offsets: Array) -> None:
        equations = model._symbolic
        formulas = dict(zip(model.variable_names, equations.states)) | {v.name: e for v, e in model._derived}
        self.model, self.name, self.offsets = model, name, offsets
        #: None for the period.
        self.formula = (formulas | equations.outputs).get(name)
        self.looks_back = self.formula is not None and not self.formula.free_symbols.isdisjoint(equations.lagged)

    @cached_property
    def _derivatives(self) -> Derivatives:
        equations = self.model._symbolic
        return equations.cached(
            ("quantity", self.name),
            lambda: Derivatives(
                [self.formula], equations.arguments, [*equations.states, *equations.lagged, *equations.parameters]
            ),
        )

    def applies(self, problem: OnFace) -> bool:
        return isinstance(problem, PeriodicProblem) or (isinstance(problem, SteadyProblem) and self.formula is not None)

    def _linearised(self, system: System, p: Array, states: Callable[[Array], Array], t: Array) -> tuple[Array, ...]:
        """At each time: the value, and its derivatives by the variables (summed over lags) and by p."""
        values, free = system.model._values, list(system.free)
        values[free] = p
        rows = self._derivatives.linearise_rows(
            arguments_along(self.model, values, lambda s: states(s) + self.offsets, t)
        )[:, 0]
        by_states, by_parameters = np.hsplit(rows[:, 1:], [rows.shape[1] - 1 - len(values)])
        return rows[:, 0], by_states.reshape(len(t), -1, system.n).sum(axis=1), by_parameters[:, free]

    def _along_orbit(self, problem: PeriodicProblem, u: Array, t: Array | None = None) -> tuple[Array, Array, Array]:
        """At these times, by default the nodes: the values, their derivatives by the variables, and the variables."""
        orbit = problem.orbit(u)

        def states(times: Array) -> Array:
            return np.column_stack(list(orbit.at(times).values()))

        t = orbit.t[:-1] if t is None else t
        values, slopes, _ = self._linearised(problem.system, problem.parameters(u), states, t)
        return values, slopes, states(t)

    def mean(self, problem: PeriodicProblem, u: Array) -> float:
        if self.formula is None:
            return problem.period(u)
        return float(node_weights(problem.orbit(u)) @ self._along_orbit(problem, u)[0])

    def along(self, problem: PeriodicProblem, u: Array, direction: Array) -> float:
        """The derivative of `mean`."""
        step = _DIFFERENCE / problem.norm(direction)
        return (self.mean(problem, u + step * direction) - self.mean(problem, u - step * direction)) / (2 * step)

    def gradient(self, problem: PeriodicProblem, u: Array) -> Array:
        """Of `mean`, by u. It is good enough for Newton's method, unless the quantity `looks_back`."""
        gradient, coordinates, phases = np.zeros(len(u)), problem.coordinates, basis.times(problem.mesh)
        for index in (problem.period_index, *range(-problem.parameter_count, 0)):
            gradient[index] = self.along(problem, u, np.eye(1, len(u), len(u) + index)[0])
        if self.formula is None:
            return gradient
        if seasons := problem.seasons:
            phases = np.interp(
                phases, seasons.knots(problem.periods), seasons.knots(problem.periods, problem.parameters(u))
            )
        slopes, values = (
            self._along_orbit(problem, u, problem.period(u) * phases)[1],
            problem.values(u)[:, : coordinates.n],
        )
        for k, step in enumerate(np.diag(_DIFFERENCE * problem.scale[: coordinates.n])):
            change = (coordinates.states(values + step) - coordinates.states(values - step)) / (2 * step[k])
            problem.values(gradient)[:, k] = problem.quadrature * (slopes * change).sum(axis=1)
        return gradient

    def at_rest(self, problem: OnFace, u: Array) -> tuple[float, Array]:
        """The value at an equilibrium, and its gradient by u."""
        assert isinstance(problem, SteadyProblem)
        gradient, (x, p) = np.zeros(len(u)), problem.split(u)
        values, by_states, by_parameters = self._linearised(problem.system, p, lambda t: x[None], np.zeros(1))
        gradient[: len(problem.present)] = by_states[0, problem.present]
        problem.parameters(gradient)[:] = by_parameters[0]
        return float(values[0]), gradient

    def value(self, solution: Solution[OnFace]) -> float:
        problem, u = solution.problem, solution.u
        return self.mean(problem, u) if isinstance(problem, PeriodicProblem) else self.at_rest(problem, u)[0]

    def slope(self, solution: Solution[OnFace]) -> float:
        """By arclength."""
        problem, tangent = solution.problem, solution.tangent / solution.problem.norm(solution.tangent)
        if isinstance(problem, PeriodicProblem):
            return self.along(problem, solution.u, tangent)
        return float(self.at_rest(problem, solution.u)[1] @ tangent)

    def size(self, solution: Solution[OnFace]) -> float:
        """What its errors are a share of. The value alone may be a difference of large terms."""
        problem, system = solution.problem, solution.problem.system
        if not isinstance(problem, PeriodicProblem):
            value, gradient = self.at_rest(problem, solution.u)
            return abs(value) + float(np.abs(gradient) @ problem.weights**-0.5)
        if self.formula is None:
            return problem.period(solution.u)
        values, slopes, x = self._along_orbit(problem, solution.u)
        terms = np.abs(slopes * np.where(system.vanishing, x, system.scale(np.abs(x).max(axis=0))))
        return float(np.mean(np.abs(values) + terms.sum(axis=1)))
