"""The critical function v of each curve of cycles. With A the linearisation along the cycle u' = F(u):

    period doubling     v' = A v,                   v(1) = -v(0)
    fold                v' = A v + beta dF/dlog T,  v periodic, with a fixed part along the flow
    torus               v' = (A - i angle) v,       v periodic and complex
    invasion            v' = invasion rate,         v periodic with mean 0; or for a block, its linear system
    symmetry breaking   v' = -A^T v + eta F,        u' = F + gamma v,  v . F and v . dF/dp of mean 0
    long period         no v: the period is fixed, which stands in for a homoclinic orbit that has no better form
    canard              no v: the amplitude is fixed, which stands in for a fold that lies within a canard explosion

With delays A has a term for each lag. With forcing there is no flow along the cycle, so beta and eta drop out.

References: Doedel, Keller and Kernevez (1991); Moore (1980), Numer. Funct. Anal. Optim. 2, 441-472.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np
import symengine as se

from ..collocation.scheme import Trial
from ..continuation.events import Event, Limit, Stop
from ..continuation.segment import Segment
from ..continuation.system import Solution
from ..cycles.coordinates import LOG_PERIOD, FaceCoordinates
from ..cycles.events import refuse_unsound
from ..cycles.normal_forms import flip_coefficient, torus_coefficient
from ..cycles.problem import CycleProblem
from ..model.expressions.compiled import Expr, differentiate, directional
from ..support.arrays import Array
from .cycles import FLAT, CycleCurve, Extension, zeros

# A torus curve ends this close to a strong resonance, where its two multipliers meet at 1 or -1.
RESONANCE = 2e-3
# A curve of fixed period stands for a homoclinic one while it is within about this fraction of the box of it.
APPROXIMATION = 2e-3
# At a cusp the parameters stand still: they move less than this share of what they do at the ends of the step.
_STILL = 1e-2
# The scaled forcing beyond which a symmetry is broken for good, and not just by the mesh.
_IMPERFECT = 1e-5
_EXTRA, _OTHER = se.Symbol("extra"), se.Symbol("other_extra")


def _symbols(name: str, lags: int, count: int) -> list[list[Expr]]:
    return [[se.Symbol(f"{name}{i}_lag{k}") for i in range(count)] for k in range(lags)]


def _along(rates: Sequence[Expr], states: list[list[Expr]], changes: Sequence[Sequence[Expr]]) -> list[Expr]:
    direction = {x: dx for xs, dxs in zip(states, changes) for x, dx in zip(xs, dxs)}
    return [directional(rate, direction) for rate in rates]


class DoublingCurve(CycleCurve):
    kind, sign = "period_doubling", -1.0
    at_one, at_minus_one, degenerate = "fold_doubling", "resonance_1_2", "generalized_doubling"

    def extension(self, states: list[list[Expr]]) -> Extension:
        rates, v = self.coordinates.field.expressions, _symbols("critical", len(states), self.coordinates.n)
        return Extension(
            v, states, [*rates, *_along(rates, states, v)], [], [*self.coordinates.system.equations.delays]
        )

    def angles(self, u: Array) -> list[float]:
        return [np.pi]

    def coefficient(self, u: Array, cycles: CycleProblem, trial: Trial) -> float:
        return flip_coefficient(cycles.scheme, trial, self.critical(u))


class CycleFoldCurve(CycleCurve):
    kind, at_one, at_minus_one = "cycle_fold", "resonance_1_1", "fold_doubling"

    def extension(self, states: list[list[Expr]]) -> Extension:
        rates, n = self.coordinates.field.expressions, self.coordinates.n
        own = [se.Integer(0), *self.coordinates.system.equations.delays]
        if self.coordinates.seasons:
            v = _symbols("critical", len(own), n)
            return Extension(v, states, [*rates, *_along(rates, states, v)], [], own[1:])
        # A longer period shortens each lag, which moves u(t - lag) along its own velocity, and that looks back again.
        delays = list(dict.fromkeys([*own, *(a + b for a in own for b in own)]))
        every, v = states + _symbols("earlier", len(delays), n)[len(own) :], _symbols("critical", len(delays), n)
        changes = [v[0]]
        for lag, lagged in zip(own[1:], v[1:]):
            shift = {x: y for xs, d in zip(states, own) for x, y in zip(xs, every[delays.index(lag + d)])}
            changes.append([z + _EXTRA * lag / se.exp(LOG_PERIOD) * f.xreplace(shift) for z, f in zip(lagged, rates)])
        along = [a + _EXTRA * f for a, f in zip(_along(rates, states, changes), rates)]
        return Extension(v, every, [*rates, *along], [_EXTRA], delays[1:])

    def critical_sizes(self, u: Array, sizes: Array) -> Array:
        beta = u[self.extra : -self.parameter_count]
        size = 3 * np.sqrt((self.quadrature @ (self.critical(u) / sizes) ** 2).sum() + beta @ beta)
        return size * np.append(sizes, np.ones(len(beta)))  # type: ignore[no-any-return]

    def normalise(self, u: Array, rows: Array) -> None:
        super().normalise(u, rows)
        if not self.seasons:
            rows[0, self.extra] = self.weights[self.extra] * u[self.extra]
            self.critical(rows[1])[:] = self.values(self.rows[0])[:, : self.coordinates.n]

    def angles(self, u: Array) -> list[float]:
        return [0.0]

    def own_events(self, segment: Segment[Self]) -> list[Event[Self]]:
        before, after = self.parameter_speed(segment.a), self.parameter_speed(segment.b)
        # Where the parameters hardly move at either end, their turning back may be rounding error.
        if not (before @ after < 0 and np.abs(before - after).max() > 100 * FLAT):
            return []
        found = zeros(segment, "cycle_cusp", lambda solution: float(self.parameter_speed(solution) @ (before - after)))
        return [
            e for e in found if np.abs(self.parameter_speed(e.solution)).max() < _STILL * np.abs(before - after).max()
        ]


class TorusCurve(CycleCurve):
    kind, degenerate = "torus", "chenciner"

    def __init__(self, coordinates: FaceCoordinates, invader: int | None = None, varied: int = 0) -> None:
        super().__init__(coordinates)
        stops = ((RESONANCE, 1.0), (np.pi - RESONANCE, -1.0))
        self.limits = [*self.limits, *(Limit(self.extra, *stop, Stop("resonance"), True, True) for stop in stops)]

    def extension(self, states: list[list[Expr]]) -> Extension:
        rates, n, delays = (
            self.coordinates.field.expressions,
            self.coordinates.n,
            self.coordinates.system.equations.delays,
        )
        v, w = _symbols("critical", len(states), n), _symbols("critical_imag", len(states), n)
        turns = [(se.cos(a), se.sin(a)) for a in (_EXTRA * d / se.exp(LOG_PERIOD) for d in (0, *delays))]
        real = [[c * x + s * y for x, y in zip(xs, ys)] for (c, s), xs, ys in zip(turns, v, w)]
        imag = [[c * y - s * x for x, y in zip(xs, ys)] for (c, s), xs, ys in zip(turns, v, w)]
        along = _along(rates, states, real) + _along(rates, states, imag)
        turned = [a + _EXTRA * z for a, z in zip(along, w[0] + [-z for z in v[0]])]
        return Extension([xs + ys for xs, ys in zip(v, w)], states, [*rates, *turned], [_EXTRA], [*delays])

    def normalise(self, u: Array, rows: Array) -> None:
        super().normalise(u, rows)
        real, imag = np.hsplit(self.critical(rows[0]), 2)
        self.critical(rows[1])[:] = np.hstack([-imag, real])

    def angles(self, u: Array) -> list[float]:
        return [float(u[self.extra])] * 2

    def coefficient(self, u: Array, cycles: CycleProblem, trial: Trial) -> float:
        real, imag = np.hsplit(self.critical(u), 2)
        return torus_coefficient(cycles.scheme, trial, real + 1j * imag, float(u[self.extra])).real

    def own_events(self, segment: Segment[Self]) -> list[Event[Self]]:
        third = zeros(segment, "resonance_1_3", lambda solution: float(solution.u[self.extra] - 2 * np.pi / 3))
        return third + zeros(segment, "resonance_1_4", lambda solution: float(solution.u[self.extra] - np.pi / 2))


class CycleInvasionCurve(CycleCurve):
    kind = "cycle_branch_point"

    def extension(self, states: list[list[Expr]]) -> Extension:
        coordinates, invader = self.coordinates, self.invader or 0
        size = len(coordinates.system.members(invader, coordinates.face))
        v, rates = _symbols("critical", len(states), size), [coordinates.rates[invader]]
        if invader in coordinates.blocks:
            # In logarithms too: v_i' = sum of A_ij exp(v_j - v_i).
            block = coordinates.blocks[invader]
            matrices = np.zeros(block.shape, dtype=object)
            matrices.flat[block.places] = block.entries
            rates = [
                se.Add(*(a * se.exp(z - own) for matrix, zs in zip(matrices, v) for a, z in zip(matrix[i], zs)))
                for i, own in enumerate(v[0])
            ]
        return Extension(
            v, states, [*coordinates.field.expressions, *rates], [], [*coordinates.system.equations.delays]
        )

    def critical_sizes(self, u: Array, sizes: Array) -> Array:
        return 3 * np.maximum(1.0, np.ptp(self.critical(u), axis=0))  # type: ignore[no-any-return]

    def normalise(self, u: Array, rows: Array) -> None:
        self.critical(rows[0])[:] = self.quadrature[:, None]


class SymmetryBreakingCurve(CycleCurve):
    """For ordinary equations. The last columns of v are the integrals whose periodicity makes the two means zero."""

    kind = "cycle_branch_point"

    def extension(self, states: list[list[Expr]]) -> Extension:
        field, n, autonomous = self.coordinates.field, self.coordinates.n, not self.coordinates.seasons
        ((u,), rates), (v,) = (states, field.expressions), _symbols("critical", 1, n + 1 + autonomous)
        product = se.Add(*(z * f for z, f in zip(v, rates)))
        parameter = field.unknowns[self.varied - 2]
        across = differentiate(product, parameter)
        if seasons := self.coordinates.seasons:
            across += product * seasons.period.diff(parameter) / seasons.period
        adjoint = [-differentiate(product, x) + autonomous * _OTHER * f for x, f in zip(u, rates)]
        whole = [*(f + _EXTRA * z for f, z in zip(rates, v)), *adjoint, across, *[product] * autonomous]
        return Extension([v], states, whole, [_EXTRA, *[_OTHER] * autonomous], [])

    def critical_sizes(self, u: Array, sizes: Array) -> Array:
        v, n = self.critical(u), len(sizes)
        size = 3 * np.sqrt((self.quadrature @ (v[:, :n] * sizes) ** 2).sum())
        return np.concatenate([size / sizes, np.maximum(3 * np.ptp(v[:, n:], axis=0), size), np.ones(self.scalars - 3)])

    def normalise(self, u: Array, rows: Array) -> None:
        n = self.coordinates.n
        self.critical(rows[0])[:, :n] = self.critical(self.weights * u)[:, :n]
        for k, row in enumerate(rows[1:]):
            self.critical(row)[:, n + k] = self.quadrature

    def angles(self, u: Array) -> list[float]:
        return [0.0]

    def own_events(self, segment: Segment[Self]) -> list[Event[Self]]:
        n, u = self.coordinates.n, segment.b.u
        if np.abs(u[self.extra] * self.critical(u)[:, :n] / self.scale[:n]).max() < _IMPERFECT:
            return []
        return [Event("", segment.a, np.zeros(2), stop=Stop("imperfect"))]


class LongPeriodCurve(CycleCurve):
    kind = "homoclinic"

    def extension(self, states: list[list[Expr]]) -> Extension:
        rates, delays = self.coordinates.field.expressions, self.coordinates.system.equations.delays
        return Extension([[]] * len(states), states, rates, [], [*delays])

    def normalise(self, u: Array, rows: Array) -> None:
        rows[0, self.period_index] = 1.0

    def finished(self, solutions: Sequence[Solution[Self]], stuck: bool) -> Event[Self] | Stop | None:
        if self.drift(solutions[-1]) > APPROXIMATION:
            return Stop("approximation")
        stop = super().finished(solutions, stuck)
        return Stop("approximation") if isinstance(stop, Stop) and stop.reason == "homoclinic" else stop

    def approximation(self, u: Array) -> str:
        return f"approximated by cycles of period {self.period(u):.4g}"

    def drift(self, solution: Solution[Self]) -> float:
        """How far across the box the curve would move if its period were e times as long."""
        rows, widths = self.rows.copy(), np.array(self.system.widths)
        rows[-1] = self.weights * solution.tangent
        step, longer = (self.scheme.newton(self.trial(solution.u), rows, gap * np.eye(3)[1])[0][0] for gap in (0, 1))
        along, shift = self.parameters(solution.tangent) / widths, self.parameters(longer - step) / widths
        return float(abs(along[0] * shift[1] - along[1] * shift[0]) / np.hypot(*along))


class CanardCurve(LongPeriodCurve):
    """Within an explosion the parameters hardly depend on the amplitude. The equations of a fold are then singular to
    rounding error, and any cycle of the explosion marks its place as well."""

    kind = "cycle_fold"

    def normalise(self, u: Array, rows: Array) -> None:
        swing = self.values(u) - self.quadrature @ self.values(u)
        weighted = self.values(self.weights) * swing
        self.values(rows[0])[:] = weighted / (weighted * swing).sum()

    def angles(self, u: Array) -> list[float]:
        return [0.0]

    def events(self, segment: Segment[Self]) -> list[Event[Self]]:
        refuse_unsound(segment)
        return []

    def approximation(self, u: Array) -> str:
        return "approximated by cycles of one amplitude within a canard explosion"
