"""What branches of equilibria and their bifurcation curves share.

    u = (the m variables present on a face, any further unknowns, the free parameters)

with g = 0 for each population that is present and f = 0 for every other variable that is.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np

from ..continuation.linear import solve_bordered
from ..continuation.problem import Problem
from ..continuation.segment import Segment
from ..continuation.system import Diagnostics, Solution, StepFailed
from ..support.arrays import Array
from ..system.invasion import Invasion
from ..system.kinks import Mode
from ..system.system import Face, FaceProblem, Sampled, System

# A real part smaller than this, relative to the largest eigenvalue, is rounding error.
NOISE = 2e-14
# A row of the Jacobian vanishes at a point if it is this much smaller than at the ends of the step.
_VANISHING = 1e-3
# Branches cross where the scaled residual and the least singular value are below these. Their gap is the root of
# the first.
_RESIDUAL, _RANK = 1e-10, 1e-6


@dataclass(slots=True)
class SteadyDiagnostics(Diagnostics):
    #: The roots of the variables that are present, without any that the problem holds on the axis.
    roots: Array
    unstable_roots: int
    #: The rate of each of the problem's `invaders`.
    invasion: Array
    #: The distance of the nearest root from zero, with a sign that changes when a real root crosses.
    zero: float
    noise: float


D = TypeVar("D", bound=SteadyDiagnostics, covariant=True)


class SteadyProblem(FaceProblem[D]):
    at_rest = True

    def __init__(self, system: System, face: Face, u: Array) -> None:
        self.face = face
        self.present, self.absent = np.flatnonzero(face), np.flatnonzero(np.array(face) == 0)
        self.parameter_count = len(system.free)
        self._adopt(system.smooth_at(self._state(u, system.n), self.parameters(u)))
        self.limits = [*system.parameter_limits, *system.state_limits(face)]
        columns = np.concatenate([[0], 1 + self.present, 1 + system.n + np.arange(len(system.free))])
        self.block = np.ix_(self.present, columns)
        self.rescale(u)

    def _adopt(self, system: System) -> None:
        self.system = system
        self.invasion = system.cached(("invasion", self.face), lambda: Invasion(system, self.face))
        self.invaders = self.invasion.invaders

    def in_mode(self, mode: Mode) -> Self:
        problem = self.copy()
        problem._adopt(self.system.in_mode(mode))
        return problem

    def _state(self, u: Array, n: int) -> Array:
        x = np.zeros(n)
        x[self.present] = u[: len(self.present)]
        return x

    def rescale(self, u: Array) -> None:
        x, p = self.split(u)
        extra = np.abs(u[len(self.present) : -self.parameter_count])
        self.scale = np.concatenate([self.system.scale(x)[self.present], extra, self.system.parameter_scale(p)])
        self.weights = self.scale**-2

    def split(self, u: Array) -> tuple[Array, Array]:
        """The whole state, and the free parameters."""
        return self._state(u, self.system.n), self.parameters(u)

    def equations(self, u: Array) -> Array:
        """[F | F'] of the defining system."""
        return self.system.steady.linearise(self.system.arguments(*self.split(u)))[self.block]

    def newton(self, u: Array, row: Array, gap: float) -> tuple[Array, Array, None]:
        step, tangent = solve_bordered(self.equations(u), row, float(gap), self.scale)
        return step, tangent, None

    def null_direction(self, u: Array) -> Array:
        """A tangent at a solution, towards larger values of the last parameter."""
        jacobian = self.equations(u)[:, 1:] * self.scale
        if not np.isfinite(jacobian).all():
            raise StepFailed("the equations have no derivative here")
        sizes = np.abs(jacobian).max(axis=1, keepdims=True)
        tangent = np.linalg.svd(jacobian / np.where(sizes > 0, sizes, 1.0))[2][-1] if len(jacobian) else np.ones(1)
        return tangent * self.scale * (1.0 if tangent[-1] >= 0 else -1.0)  # type: ignore[no-any-return]

    def branches_cross(self, segment: Segment[Self], point: Solution[Self]) -> bool:
        """Whether they really do at a point that was interpolated within this step, and do not just come close."""
        linear = self.equations(point.u)
        around = [np.abs(self.equations(end.u)[:, 1:] * self.scale).max(axis=1) for end in (segment.a, segment.b)]
        # A row can vanish at the point itself. It then grows at this rate along the step.
        sizes = np.maximum(*around)
        vanishing = np.abs(linear[:, 1:] * self.scale).max(axis=1) < _VANISHING * sizes
        sizes = np.where(vanishing, sizes / segment.length, sizes)
        smallest = np.linalg.svd(linear[:, 1:] * self.scale / sizes[:, None], compute_uv=False)[-1]
        return bool(np.abs(linear[:, 0] / sizes).max() < _RESIDUAL and smallest < _RANK)

    def roots(self, u: Array) -> tuple[Array, Array, Array]:
        """The roots of the variables that are present, the invasion rates of the others, and their roots."""
        x, p = self.split(u)
        try:
            linear, per_capita = self.system.linearise(x, p, self.present)
            rates, across = self.invasion.rates(x, p, per_capita)
            roots = self.system.spectrum(linear) if len(self.present) else np.zeros(0, dtype=complex)
        except (FloatingPointError, np.linalg.LinAlgError) as error:
            raise StepFailed(str(error)) from error
        if math.isnan(sum(rates.tolist())):
            raise StepFailed("an invasion rate is undefined here")
        return roots, rates, across

    def adapted(self, solution: Solution[Self]) -> Self:
        problem = self.copy()
        problem.rescale(solution.u)
        problem.longest_step = Problem.longest_step
        return problem

    def adapt(self, solution: Solution[Self]) -> Solution[Self]:
        problem = self.adapted(solution)
        size = problem.norm(solution.tangent)
        # As a delay grows, roots stream past each other, 2 pi/delay apart. Steps must be too short to confuse them.
        for delay, *slopes in self.system.lags(solution.parameters):
            roots, slope = (
                solution.diagnostics.spectrum,
                np.dot(slopes, self.parameters(solution.tangent)) / size,
            )
            phase = abs(slope) * roots.imag[roots.real * delay > -0.5].max(initial=0.0)
            problem.longest_step = min(problem.longest_step, 0.6 / (phase + 1e-300))
        return Solution(
            problem,
            solution.u,
            solution.tangent / size,
            solution.diagnostics,
            None if solution.curvature is None else solution.curvature / size**2,
        )

    def distance(self, a: Solution[Self], b: Solution[Self]) -> float:
        return self.norm(a.u - b.u)

    def sampled(self, solutions: Sequence[Solution[Self]]) -> Sampled:
        states, found = np.array([self.split(s.u)[0] for s in solutions]), [s.diagnostics for s in solutions]
        # A centre does not decay. An invader with no linear term is judged by its first, which `invasion` holds.
        decays = np.array([(d.roots.real < -5 * d.noise).all() and (d.invasion < 0).all() for d in found])
        return Sampled(states, states, np.zeros(len(states)), decays, np.ones(len(states), dtype=bool))

    def switching(self, u: Array) -> Array:
        """The switching functions of a model with kinks, each positive inside this problem's mode."""
        if not self.system.mode:
            return np.zeros(0)
        return self.system.kinks.switching(self.system.arguments(*self.split(u))) * self.system.mode  # type: ignore[no-any-return]


Steady = TypeVar("Steady", bound=SteadyProblem[SteadyDiagnostics])
