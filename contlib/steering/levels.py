"""The curves in a plane on which a quantity q has a given value, or is greatest or least along the first parameter.

    F(u) = 0,  q(u) = value,        or        F(u) = 0,  q'(u) t = 0  with  F'(u) t = 0  and the second parameter fixed.

Reference: Kernevez and Doedel (1987), Optimization in bifurcation problems using a continuation method.
"""

import numpy as np

from ..continuation.linear import solve_bordered
from ..continuation.system import Solution
from ..curves.cycles import CycleCurve, Extension
from ..curves.equilibria import SteadyCurve
from ..cycles.periodic import PeriodicProblem
from ..equilibria.steady import SteadyProblem
from ..model.expressions.compiled import Expr
from ..support.arrays import Array
from ..system.system import OnFace, System
from .quantities import Quantity

# A scaled step for central differences. Their error slows Newton's method a little, and does not move the curve.
_DIFFERENCE = 1e-6


class LevelCurve(SteadyCurve):
    kind = "marked"
    quantity: Quantity
    level: float

    def noncritical(self, u: Array, roots: Array) -> Array:
        return roots

    def equations(self, u: Array) -> Array:
        value, gradient = self.quantity.linearise(self, u)
        return np.vstack([super().equations(u), np.append(value - self.level, gradient)])


class ExtremumCurve(SteadyCurve):
    kind = "extremum"
    quantity: Quantity
    #: Near t. It fixes the length of t, which then has no pole at a fold.
    border: Array

    def noncritical(self, u: Array, roots: Array) -> Array:
        return roots

    def reborder(self, u: Array, tangent: Array | None) -> None:
        jacobian = super().equations(u)[:, 1:-1] * self.scale[:-1]
        jacobian = np.vstack([jacobian / np.abs(jacobian).max(axis=1, keepdims=True), np.zeros(len(u) - 1)])
        self.border = np.linalg.svd(jacobian)[2][-1] / self.scale[:-1]

    def _slope(self, u: Array) -> float:
        linear = np.ascontiguousarray(super().equations(u)[:, :-1])
        return float(
            self.quantity.linearise(self, u)[1][:-1]
            @ solve_bordered(linear, self.border, 0.0, self.scale[:-1].copy())[1]
        )

    def equations(self, u: Array) -> Array:
        steps = _DIFFERENCE * self.scale
        slopes = [(self._slope(u + step) - self._slope(u - step)) / 2 for step in np.diag(steps)]
        return np.vstack([super().equations(u), np.append(self._slope(u), slopes / steps)])


class CycleLevelCurve(CycleCurve):
    kind = "marked"
    quantity: Quantity
    level: float

    def extension(self, states: list[list[Expr]]) -> Extension:
        rates, delays = self.coordinates.field.expressions, self.coordinates.system.equations.delays
        return Extension([[]] * len(states), states, rates, [], [*delays])

    def conditions(self, u: Array) -> tuple[Array, Array]:
        rows, gaps = super().conditions(u)
        value, gradient = self.quantity.linearise(self, u)
        size = np.abs(gradient).max()
        rows[1], gaps[1] = gradient / size, (self.level - value) / size
        return rows, gaps


def level_start(
    system: System, solution: Solution[OnFace], p: Array, varied: int, quantity: Quantity, level: float | None
) -> Solution[OnFace]:
    """From a solution on a line along parameter number `varied`. With no `level` it is an extremum, at rest."""
    line = solution.problem
    if isinstance(line, SteadyProblem):
        u = np.append(solution.u[: len(line.present)], p)
        curve = ExtremumCurve(system, line.face, u) if level is None else LevelCurve(system, line.face, u)
        vars(curve).update(quantity=quantity, level=level)
        return curve.start(u)
    assert isinstance(line, PeriodicProblem) and level is not None
    cycles = CycleLevelCurve(line.coordinates.within(system)).with_periods(line.periods)
    cycles.quantity, cycles.level, u = quantity, level, np.append(solution.u[:-1], p)
    return cycles.start(line.mesh, u, np.eye(1, len(u), len(u) - 1 - varied)[0])
