"""The curves in a plane on which a quantity q has a given value, or is greatest or least along the first parameter.

    F(u) = 0,  q(u) = value,        or        F(u) = 0,  q'(u) t = 0  with  F'(u) t = 0  and the second parameter fixed.

Reference: Kernevez and Doedel (1987), Optimization in bifurcation problems using a continuation method.
"""

import numpy as np
import symengine as se

from ..continuation.linear import solve_bordered
from ..continuation.system import Solution
from ..curves.cycles import CycleCurve, Extension
from ..curves.equilibria import SteadyCurve
from ..cycles.coordinates import LOG_PERIOD
from ..cycles.periodic import PeriodicProblem
from ..equilibria.steady import SteadyProblem
from ..model.expressions.compiled import Expr, directional
from ..support.arrays import Array
from ..system.system import OnFace, System
from .quantities import Quantity

# A scaled step for central differences. Their error slows Newton's method a little, and does not move the curve.
_DIFFERENCE = 1e-6
# Likewise, for differences of what is itself a difference.
_SECOND = 1e-3


class LevelCurve(SteadyCurve):
    kind = "marked"
    quantity: Quantity
    level: float

    def noncritical(self, u: Array, roots: Array) -> Array:
        return roots

    def equations(self, u: Array) -> Array:
        value, gradient = self.quantity.at_rest(self, u)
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
            self.quantity.at_rest(self, u)[1][:-1] @ solve_bordered(linear, self.border, 0.0, self.scale[:-1].copy())[1]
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
        size = np.abs(gradient := self.quantity.gradient(self, u)).max()
        rows[1], gaps[1] = gradient / size, (self.level - self.quantity.mean(self, u)) / size
        return rows, gaps


class CycleExtremumCurve(CycleCurve):
    """Without delays. The critical function is the cycle's derivative by the first parameter, and beta that of log T:

    v' = A v + beta dF/dlog T + dF/dp1.
    """

    kind = "extremum"
    quantity: Quantity

    def extension(self, states: list[list[Expr]]) -> Extension:
        field, beta = self.coordinates.field, se.Symbol("extra")
        v = [se.Symbol(f"critical{i}") for i in range(self.coordinates.n)]
        change = dict(zip(states[0], v)) | {LOG_PERIOD: beta, field.unknowns[-2]: se.Integer(1)}
        return Extension(
            [v], states, [*field.expressions, *(directional(f, change) for f in field.expressions)], [beta], []
        )

    def critical_sizes(self, u: Array, sizes: Array) -> Array:
        own = np.sqrt((self.quadrature @ (self.critical(u) / sizes) ** 2).sum() + u[self.extra] ** 2)
        return 3 * (own + 1 / self.system.parameter_scale(self.parameters(u))[0]) * np.append(sizes, 1.0)  # type: ignore[no-any-return]

    def normalise(self, u: Array, rows: Array) -> None:
        self.critical(rows[0])[:] = self.values(self.rows[0])[:, : self.coordinates.n]

    def conditions(self, u: Array) -> tuple[Array, Array]:
        (rows, gaps), n, direction = super().conditions(u), self.coordinates.n, np.zeros(len(u))
        if self.seasons:
            rows[1, self.extra], gaps[1] = 1.0, self.seasons.log_period(self.parameters(u))[1] - u[self.extra]
        self.values(direction)[:, :n] = self.critical(u)
        direction[self.period_index], self.parameters(direction)[0] = u[self.extra], 1.0
        step = _SECOND / self.norm(direction)
        ahead, behind = (self.quantity.gradient(self, u + sign * step * direction) for sign in (1, -1))
        row, gradient = (ahead - behind) / (2 * step), (ahead + behind) / 2
        self.critical(row)[:], row[self.extra] = self.values(gradient)[:, :n], gradient[self.period_index]
        size = np.abs(row).max()
        rows[2], gaps[2] = row / size, -self.quantity.along(self, u, direction) / size
        return rows, gaps


def level_start(
    system: System, solution: Solution[OnFace], p: Array, varied: int, quantity: Quantity, level: float | None
) -> Solution[OnFace]:
    """From a solution on a line along parameter number `varied`. With no `level` it is an extremum."""
    line = solution.problem
    if isinstance(line, SteadyProblem):
        u = np.append(solution.u[: len(line.present)], p)
        curve = ExtremumCurve(system, line.face, u) if level is None else LevelCurve(system, line.face, u)
        vars(curve).update(quantity=quantity, level=level)
        return curve.start(u)
    assert isinstance(line, PeriodicProblem)
    cycles = (CycleExtremumCurve if level is None else CycleLevelCurve)(line.coordinates.within(system))
    vars(cycles).update(quantity=quantity, level=level, periods=line.periods)
    u = np.append(solution.u[:-1], p)
    if level is None:
        slope = solution.tangent / solution.tangent[-1]
        values = np.hstack([line.values(solution.u), line.values(slope)])
        u = np.concatenate([values.ravel(), [line.log_period(solution.u), line.log_period(slope)], p])
    return cycles.start(line.mesh, u, np.eye(1, len(u), len(u) - 1 - varied)[0])
