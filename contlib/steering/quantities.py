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

    def _on_cycle(self, problem: PeriodicProblem, u: Array) -> tuple[float, Array]:
        """The value, and its derivatives by the coordinates at the nodes. Those are rough if it `looks_back`."""
        if self.formula is None:
            return problem.period(u), np.zeros((1, 0))
        orbit, coordinates = problem.orbit(u), problem.coordinates
        t, weights = orbit.t[:-1], node_weights(orbit)

        def states(times: Array) -> Array:
            return np.column_stack(list(orbit.at(times).values()))

        values, slopes, _ = self._linearised(problem.system, problem.parameters(u), states, t)
        slopes = slopes * np.where(problem.system.vanishing, states(t), 1.0)
        return float(weights @ values), weights[:, None] * slopes[:, coordinates.present]

    def linearise(self, problem: OnFace, u: Array) -> tuple[float, Array]:
        """The value, and its gradient by u."""
        gradient = np.zeros(len(u))
        if isinstance(problem, SteadyProblem):
            x, p = problem.split(u)
            values, by_states, by_parameters = self._linearised(problem.system, p, lambda t: x[None], np.zeros(1))
            gradient[: len(problem.present)], problem.parameters(gradient)[:] = (
                by_states[0, problem.present],
                by_parameters[0],
            )
            return float(values[0]), gradient
        assert isinstance(problem, PeriodicProblem)
        value, slopes = self._on_cycle(problem, u)
        problem.values(gradient)[:, : slopes.shape[1]] = slopes
        for index in (problem.period_index, *range(-problem.parameter_count, 0)):
            gradient[index] = self._along(problem, u, np.eye(1, len(u), len(u) + index)[0])
        return value, gradient

    def _along(self, problem: PeriodicProblem, u: Array, direction: Array) -> float:
        step = _DIFFERENCE / problem.norm(direction)
        return (self._on_cycle(problem, u + step * direction)[0] - self._on_cycle(problem, u - step * direction)[0]) / (
            2 * step
        )

    def value(self, solution: Solution[OnFace]) -> float:
        problem = solution.problem
        return (self._on_cycle if isinstance(problem, PeriodicProblem) else self.linearise)(problem, solution.u)[0]  # type: ignore[arg-type]

    def slope(self, solution: Solution[OnFace]) -> float:
        """By arclength."""
        problem, tangent = solution.problem, solution.tangent / solution.problem.norm(solution.tangent)
        if isinstance(problem, PeriodicProblem):
            return self._along(problem, solution.u, tangent)
        return float(self.linearise(problem, solution.u)[1] @ tangent)

    def size(self, solution: Solution[OnFace]) -> float:
        """What its errors are a share of. The value alone may be a difference of large terms."""
        problem = solution.problem
        if isinstance(problem, PeriodicProblem):
            value, slopes = self._on_cycle(problem, solution.u)
            return abs(value) + float((np.abs(slopes) * problem.scale[: slopes.shape[1]]).sum())
        value, gradient = self.linearise(problem, solution.u)
        return abs(value) + float(np.abs(gradient) @ problem.weights**-0.5)
