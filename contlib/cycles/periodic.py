"""What cycles and their bifurcation curves share: a periodic boundary-value problem on a mesh that adapts.

    u = (values at the N DEGREE nodes, log T, further scalars, the free parameters)

The face's n coordinates come first at each node. Besides the collocation equations there is one dense row for each
scalar. The first fixes the phase, by the integral of (u - reference) . reference' = 0; or, with forcing, it fixes the
period as a multiple of the forcing's. The last is the corrector's.

Reference: Kuznetsov, Elements of Applied Bifurcation Theory, section 10.3.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np

from ..collocation import mesh as meshes
from ..collocation.scheme import Scheme, Trial
from ..continuation.corrector import correct
from ..continuation.system import Diagnostics, Solution, StepFailed
from ..support.arrays import Array
from ..system.system import FaceProblem, Sampled, dilution
from . import seasons
from .coordinates import FaceCoordinates
from .orbit import Orbit

# The defect allowed in an interval. The orbit is then right to about 1e-6, and thresholds, which converge with
# twice the order, to about 1e-9.
TOLERANCE = 3e-5
LONGEST_STEP = 0.25
# A multiplier this close to the unit circle is on it, as in a family of cycles at one parameter value.
NEUTRAL = 1e-9
# A cycle that reaches no further than this share of its size into a variable's range lies outside it.
_OUTSIDE = 1e-9
# The mesh is refined when the logarithm of the trivial multiplier strays further than this from 0.
_TRIVIAL = 1e-5
# It is coarsened when the median error is this far below the tolerance.
_WASTEFUL = 0.003


@dataclass(slots=True)
class PeriodicDiagnostics(Diagnostics):
    """`spectrum` holds logarithms of multipliers: `exponents` within the face, then `invasion` for absent species."""

    #: Of each interval, in units of the tolerance.
    errors: Array
    #: Rows of minima, maxima and means of the coordinates; and the quadrature weights and the slopes at the nodes.
    summary: Array
    quadrature: Array
    slopes: Array
    exponents: Array
    invasion: Array
    #: The logarithm of the trivial multiplier, which should be 0.
    trivial: float = 0.0
    #: Products over the multipliers of 1 - mu and of 1 + mu, compressed by asinh. On a curve, over those not critical.
    fold: float = 0.0
    flip: float = 0.0
    #: On a curve, that of its normal form, once it has been asked for.
    coefficient: float | None = None


class PeriodicProblem(FaceProblem[PeriodicDiagnostics]):
    longest_step = LONGEST_STEP
    turn = 0.25
    # The mesh is not finer than this.
    precision = 1e-9
    #: The amplitude at which a branch is taken to have reached a Hopf point or a period doubling.
    smallest = 4e-3
    #: Whether the branch may be a doubled one, which is then watched for its parent at every step.
    doubled = False
    mesh: Array

    def __init__(self, coordinates: FaceCoordinates, scheme: Scheme, boundary_sign: Array, extras: int) -> None:
        self.coordinates, self.scheme, self.boundary_sign = coordinates, scheme, boundary_sign
        self.system, self.face, self.invaders = coordinates.system, coordinates.face, coordinates.invaders
        self.seasons, self.tolerance = coordinates.seasons, TOLERANCE
        self.parameter_count = len(self.system.free)
        self.scalars = 1 + extras + self.parameter_count
        #: The index in u of log T. Any further scalar follows it.
        self.period_index = -self.scalars
        self.limits = self.system.parameter_limits
        self.dilution = dilution(coordinates.n) if self.system.sparse else 1.0
        self._constants = np.concatenate([np.zeros(1 + extras), self.system.model._values, np.zeros(2)])
        self._places = np.array([*range(1 + extras), *(1 + extras + j for j in self.system.free)])

    def with_periods(self, periods: int) -> Self:
        problem = self.copy()
        problem.periods = periods
        return problem

    def placed(self, mesh: Array, u: Array, surveyed: tuple[Array, Array, Array] | None = None) -> Self:
        """This problem on a mesh, with its scales and its phase taken from u."""
        problem = self.copy()
        problem.mesh = mesh
        problem.refer_to(u, *(surveyed or meshes.survey(mesh, self.values(u))))
        return problem

    def refined(self) -> Self:
        problem = self.copy()
        problem.tolerance /= 30
        return problem

    def refer_to(self, u: Array, quadrature: Array, slopes: Array, summary: Array) -> None:
        self.quadrature = quadrature
        self.scale, self.units = self.sizes(u, summary)
        self.rows, self.targets = np.zeros((self.scalars, len(u))), np.zeros(self.scalars)
        self.weights, self.rows[0] = meshes.inner_product(quadrature, slopes, self.scale, self.coordinates.n)
        if self.dilution < 1:
            self.values(self.weights)[:] *= self.dilution
        if self.seasons:
            self.rows[0] = np.eye(1, len(u), len(u) + self.period_index)
        self.targets[0] = self.rows[0] @ u

    def sizes(self, u: Array, summary: Array) -> tuple[Array, Array]:
        """A large change of each variable and scalar, and the error allowed in each variable."""
        p, (sizes, units) = self.parameters(u), self.coordinates.scales(summary)
        # Cycles take longer steps than equilibria do, but not in the parameters.
        # In a very narrow range that scale would ask for more digits than a small cycle has.
        parameters = [max(axis.scale(value), abs(value) / 100) / 4 for axis, value in zip(self.system.axes, p.tolist())]
        others = [1.0] * (len(self.boundary_sign) - len(sizes) + self.scalars - len(p))
        return np.array(sizes + others + parameters), np.array(units) * self.tolerance

    def values(self, u: Array) -> Array:
        """A view of the values in a vector, with a row for each node."""
        return u[: -self.scalars].reshape(-1, len(self.boundary_sign))

    def log_period(self, u: Array) -> float:
        return float(u[self.period_index])

    def period(self, u: Array) -> float:
        return float(np.exp(u[self.period_index]))

    def trial(self, u: Array) -> Trial:
        constants = self._constants.copy()
        constants[self._places], constants[-2] = u[-self.scalars :], self.periods
        return Trial(self.mesh, self.values(u), constants, self.boundary_sign, self.scale)

    def resolved(self, u: Array) -> tuple[Array, Array]:
        """A mesh with a point on each kink that the orbit crosses, and the solution on it."""
        if not self.system.equations.kinked:
            return self.mesh, u
        trial = self.scheme.resolved(self.trial(u))
        return trial.mesh, np.append(trial.values, u[-self.scalars :])

    def moved(self, u: Array, mesh: Array, shift: float = 0.0) -> Array:
        """A solution on another mesh, `shift` periods later."""
        own, u = self.resolved(u)
        return meshes.transfer(own, mesh, u, self.boundary_sign, shift)

    def rough(self, u: Array) -> bool:
        """Whether the orbit may cross a kink that the mesh ignores, so that its error falls slowly and erratically."""
        return self.system.equations.kinked and not self.scheme.resolves_kinks(self.trial(u))

    def surveyed(self, trial: Trial, resolved: Trial) -> tuple[Array, Array, Array]:
        quadrature, slopes, summary = meshes.survey(trial.mesh, trial.values)
        return quadrature, slopes, summary if resolved is trial else meshes.survey(resolved.mesh, resolved.values)[2]

    def conditions(self, u: Array) -> tuple[Array, Array]:
        """The dense rows, and what their products with a Newton step must be. The last is left to the caller."""
        rows, gaps = self.rows.copy(), self.targets - self.rows @ u
        if self.seasons:
            forcing = self.seasons.log_period(self.parameters(u))
            self.parameters(rows[0])[:] = -forcing[1:]
            gaps[0] = np.log(self.periods) + forcing[0] - self.log_period(u)
        return rows, gaps

    def newton(self, u: Array, row: Array, gap: float) -> tuple[Array, Array, object]:
        rows, gaps = self.conditions(u)
        rows[-1], gaps[-1] = row, gap
        (step, tangent), work = self.scheme.newton(self.trial(u), rows, gaps)
        return step, tangent, work

    def errors(self, trial: Trial, work: object) -> tuple[Array, object]:
        defects, work = self.scheme.defects(trial, work)
        errors = (defects / self.units).max(axis=1)
        if not errors.max() < np.inf:
            raise StepFailed("the equations have no value on the orbit")
        return errors, work

    def fitted(self, mesh: Array, errors: Array) -> Array:
        # Aiming below the tolerance lets one mesh serve for a few steps.
        mesh = meshes.fit(mesh, 5 * errors)
        return self.seasons.fitted(mesh, self.periods) if self.seasons else mesh

    def on_mesh(self, solution: Solution[Self], mesh: Array, solve: bool = True) -> Solution[Self]:
        """The same solution on another mesh: solved again, or only interpolated."""

        def moved(vector: Array) -> Array:
            return meshes.transfer(self.mesh, mesh, vector, self.boundary_sign, 0.0)

        u, tangent = self.moved(solution.u, mesh), moved(solution.tangent)
        curvature = None if solution.curvature is None else moved(solution.curvature)
        problem = self.placed(mesh, u)
        if solve:
            found = correct(problem, u, problem.weights * tangent)[0]
            return Solution(problem, found.u, found.tangent, found.diagnostics, curvature)
        return Solution(problem, u, tangent, solution.diagnostics, curvature)

    def adapt(self, solution: Solution[Self]) -> Solution[Self]:
        found, errors = solution.diagnostics, solution.diagnostics.errors
        if abs(found.trivial) > _TRIVIAL:
            errors = errors * min(abs(found.trivial) / _TRIVIAL, 30.0)
        fewest = max(meshes.FEWEST_INTERVALS, 2 * seasons.FEWEST_INTERVALS * self.periods)
        problem = self.placed(self.mesh, solution.u, (found.quadrature, found.slopes, found.summary))
        adapted = Solution(problem, solution.u, solution.tangent, found, solution.curvature)
        if errors.max() > 1 or (len(errors) > fewest and sorted(errors.tolist())[len(errors) // 2] < _WASTEFUL):
            # The next correction mends the interpolation, unless its step is as small as that error.
            solve = solution.curvature is None or self.norm(solution.curvature) > 30
            with suppress(StepFailed):
                adapted = adapted.problem.on_mesh(adapted, self.fitted(adapted.problem.mesh, errors), solve)
        return _normalised(adapted)

    def signature(self, solution: Solution[Self]) -> Array:
        """Numbers that tell cycles apart and do not depend on the phase."""
        n, u = self.coordinates.n, solution.u
        summary = solution.problem.coordinates.comparable(solution.diagnostics.summary[:, :n], self.scale[:n]) / 3
        if len(self.coordinates.angles) > 1:
            lags = self.coordinates.phase_lags(solution.problem.values(u), solution.diagnostics.quadrature)
            summary = np.append(summary, lags / 3)
        return np.concatenate([summary.ravel(), [self.log_period(u)], self.parameters(u) / self.parameters(self.scale)])

    def distance(self, a: Solution[Self], b: Solution[Self]) -> float:
        if len({problem.coordinates.form.rotating for problem in (self, a.problem, b.problem)}) > 1:
            return np.inf
        return float(np.abs(self.signature(a) - self.signature(b)).max())

    def local_parameter(self, solution: Solution[Self]) -> int:
        speeds = np.abs(solution.tangent[-self.scalars :] / solution.problem.scale[-self.scalars :])
        speeds[1 : -self.parameter_count] = 0.0
        return int(speeds.argmax()) - self.scalars

    def orbit(self, u: Array) -> Orbit:
        mesh, u = self.resolved(u)
        if self.seasons:
            mesh = np.interp(
                mesh, self.seasons.knots(self.periods), self.seasons.knots(self.periods, self.parameters(u))
            )
        return self.coordinates.orbit(self.period(u), mesh, self.values(u))

    def sampled(self, solutions: Sequence[Solution[Self]]) -> Sampled:
        summaries = np.array([solution.diagnostics.summary for solution in solutions])
        low, high = (part.T for part in self.extremes(summaries))
        for k, solution in enumerate(solutions) if self.coordinates.shares else ():
            # Shares are logits on only part of a branch.
            low[k], high[k] = solution.problem.extremes(summaries[k])
        bounds, slack = self.system.bounds, _OUTSIDE * self.system.typical
        decays = np.array([solution.diagnostics.spectrum.real.max(initial=-1.0) < -NEUTRAL for solution in solutions])
        inside = np.asarray(((high >= bounds[:, 0] - slack) & (low <= bounds[:, 1] + slack)).all(axis=1))
        return Sampled(low, high, np.array([self.log_period(solution.u) for solution in solutions]), decays, inside)

    def extremes(self, summaries: Array) -> tuple[Array, Array]:
        """The minimum and the maximum of every variable (first axis), from one solution's summary or several."""
        low, high = self.coordinates.extremes(summaries[..., 0, :], summaries[..., 1, :])
        return low.T, high.T


Periodic = TypeVar("Periodic", bound=PeriodicProblem)


def _normalised(solution: Solution[Periodic]) -> Solution[Periodic]:
    """With a unit tangent, and steps that are short enough to draw the branch."""
    problem = solution.problem
    size = problem.norm(solution.tangent)
    solution.tangent = solution.tangent / size
    solution.curvature = None if solution.curvature is None else solution.curvature / size**2
    speeds = [
        abs(v) * 16 / width for width, v in zip(problem.system.widths, problem.parameters(solution.tangent).tolist())
    ]
    problem.longest_step = 1 / max(1 / LONGEST_STEP, *speeds)
    return solution
