"""What the curves of bifurcations of cycles share. Each adds a critical function v to the cycle u, so that the same
collocation solves them all; cycle_kinds.py has their equations.

    u = (u and v at the nodes, log T, further scalars, p1, p2)

A codimension-2 point is where another multiplier reaches 1 or -1, or a normal-form coefficient passes zero.

Reference: Doedel, Keller and Kernevez (1991), Int. J. Bifurcation and Chaos 1, 745-772.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from math import asinh
from typing import Self, TypeVar

import numpy as np

from ..collocation.mesh import MOST_INTERVALS
from ..collocation.scheme import Trial
from ..continuation.corrector import correct
from ..continuation.events import Event, Stop
from ..continuation.segment import Segment, Test
from ..continuation.system import FAILURES, Solution, StepFailed
from ..cycles import ends
from ..cycles.coordinates import LOG_PERIOD, FaceCoordinates
from ..cycles.events import refuse_unsound, swamped
from ..cycles.periodic import PeriodicDiagnostics, PeriodicProblem
from ..cycles.problem import CycleProblem, real_tests
from ..cycles.saddles import NEAR, visited_saddles
from ..model.expressions.compiled import Derivatives, Expr
from ..problems import scheme_for
from ..support.arrays import Array

# Multipliers are counted as unstable beyond this, since a second one may sit on the unit circle with the critical one.
MARGIN = 1e-6
# Two real multipliers this close are each ill-conditioned, though their product is not.
_MEETING = 0.05
# A curve whose scaled parameters move less than this for a unit of log T has reached a homoclinic orbit.
_SETTLED = 2e-4
# Towards a loop whose cycles come ever closer to extinction, steps shrink as the period grows. A curve is left there
# once log T has grown by the first, and its unknowns add up to the second.
_LENGTHENED, _CRAWLING = 2.3, 300_000
# At its zero a test is less than this share of what it is at the ends of the step. At a pole or a jump it is not.
_VANISHED = 1e-2
# Where the parameters move less than this in a unit step, as on a canard, the tests are all rounding error.
FLAT = 1e-5
# A step is not shortened below this for the sake of a point that cannot be located in it.
_SHORT = 1e-2


@dataclass
class Extension:
    """The equations of the critical function."""

    #: Its symbols, now and at each of `delays`, and likewise those of the cycle.
    symbols: list[list[Expr]]
    states: list[list[Expr]]
    #: Of the cycle, then of the critical function.
    rates: list[Expr]
    scalars: list[Expr]
    delays: list[Expr]


class CycleCurve(PeriodicProblem):
    kind: str
    smallest = 1e-2
    precision = 1e-7
    # The multipliers are taken after the last update, so only the tangent is as rough as this.
    step_tolerance = 5e-6
    #: The critical function v has v(1) = sign v(0).
    sign = 1.0
    #: The kinds of point at which another multiplier passes 1 and -1, and the coefficient zero. "" is not reported.
    at_one = at_minus_one = degenerate = ""

    def __init__(self, coordinates: FaceCoordinates, invader: int | None = None, varied: int = 0) -> None:
        self.coordinates, self.invader, self.varied = coordinates, invader, varied
        system, n = coordinates.system, coordinates.n
        field, delays, extras = system.equations.cached((type(self), coordinates.field, invader, varied), self._compile)
        boundary_sign = np.where(np.arange(field.shape[0]) < n, 1.0, self.sign)
        super().__init__(coordinates, scheme_for(field, delays, system), boundary_sign, extras)
        self.cycles = CycleProblem(coordinates, scheme_for(coordinates.field, system.equations.delays, system))
        #: The index in u of the first further scalar.
        self.extra = self.period_index + 1

    @abstractmethod
    def extension(self, states: list[list[Expr]]) -> Extension:
        """`states` are the symbols of the cycle, now and at each delay."""

    def _compile(self) -> tuple[Derivatives, list[Expr], int]:
        base, n = self.coordinates.field, self.coordinates.n
        count = base.arguments.index(LOG_PERIOD)
        added = self.extension([base.arguments[k : k + n] for k in range(0, count, n)])
        head = [s for u, v in zip(added.states, added.symbols) for s in (*u, *v)] + [LOG_PERIOD, *added.scalars]
        field = Derivatives(added.rates, head + base.arguments[count + 1 :], head + base.unknowns[count + 1 :])
        return field, added.delays, len(added.scalars)

    def critical(self, u: Array) -> Array:
        """A view of the critical function, with a row for each node."""
        return self.values(u)[:, self.coordinates.n :]

    def critical_sizes(self, u: Array, sizes: Array) -> Array:
        """Of its columns and of the further scalars, given those of the cycle. It counts for less in a step."""
        sizes = np.resize(sizes, self.critical(u).shape[1])
        size = 3 * np.sqrt((self.quadrature @ (self.critical(u) / sizes) ** 2).sum())
        return np.append(size * sizes, np.ones(self.scalars - 3))

    def sizes(self, u: Array, summary: Array) -> tuple[Array, Array]:
        scale, units = super().sizes(u, summary)
        n, width = self.coordinates.n, len(self.boundary_sign)
        # A curve is drawn through its samples, so its bends in the plane count for more than the cycle's.
        self.parameters(scale)[:] /= 2.5
        scale[n:width], scale[width + 1 : -2] = np.split(self.critical_sizes(u, scale[:n]), [width - n])
        return scale, np.append(units, 3 * self.tolerance * scale[n:width])

    def normalise(self, u: Array, rows: Array) -> None:
        """Fill in the conditions that fix the size of the critical function, and whatever else leaves it free."""
        self.critical(rows[0])[:] = self.critical(self.weights * u)

    def refer_to(self, u: Array, quadrature: Array, slopes: Array, summary: Array) -> None:
        super().refer_to(u, quadrature, slopes, summary)
        self.normalise(u, self.rows[1:-1])
        self.targets[1:-1] = self.rows[1:-1] @ u

    def signature(self, solution: Solution[Self]) -> Array:
        """Along these curves the shape of a cycle can be far less well determined than its parameters."""
        signature = super().signature(solution)
        signature[: -self.parameter_count] /= 300
        return signature

    def plain(self, u: Array) -> tuple[CycleProblem, Array]:
        """The cycle alone, and a problem that is fit to inspect it."""
        problem, n = self.cycles.with_periods(self.periods), self.coordinates.n
        problem.mesh, problem.units = self.mesh, self.units[:n]
        problem.scale = np.concatenate([self.scale[:n], [1.0], self.parameters(self.scale)])
        return problem, np.concatenate([self.values(u)[:, :n].ravel(), [self.log_period(u)], self.parameters(u)])

    def angles(self, u: Array) -> list[float]:
        """The arguments of the multipliers that the curve holds on the unit circle."""
        return []

    def inspect(self, u: Array, tangent: Array, work: object) -> PeriodicDiagnostics:
        (plain, cycle), trial = self.plain(u), self.trial(u)
        if self.angles(u) and plain.scheme.jumps(plain.trial(cycle)):
            raise StepFailed("the equations jump on the cycle")
        found = plain.inspect(cycle, np.ones(1), plain.scheme.prepared(plain.trial(cycle)))
        errors = self.errors(trial, work)[0]
        quadrature, slopes, summary = self.surveyed(trial, self.scheme.resolved(trial))
        others = self._noncritical(found.exponents, u)
        rates = np.concatenate([others.real, found.invasion[self.invaders != self.invader]])
        growth, (fold, flip) = np.arcsinh(-np.sort(-rates) - MARGIN), real_tests(others)
        if swamped(found.exponents, found.trivial):
            fold = flip = 0.0
        return PeriodicDiagnostics(
            growth, found.spectrum, int((growth > 0).sum()), errors, summary, quadrature, slopes,
            found.exponents, found.invasion, 0.0, asinh(fold), asinh(flip),
        )  # fmt: skip

    def _noncritical(self, exponents: Array, u: Array) -> Array:
        for angle in (angles := self.angles(u)) if len(exponents) >= len(self.angles(u)) else ():
            gaps = np.hypot(exponents.real, np.abs(exponents.imag) - angle)
            order, exponents = np.argsort(gaps), exponents.copy()
            if len(angles) == 1 and len(gaps) > 1 and gaps[order[1]] < _MEETING:
                exponents[order[1]] = complex(exponents[order[:2]].real.sum(), angle)
            exponents = np.delete(exponents, order[0])
        return exponents

    def coefficient(self, u: Array, cycles: CycleProblem, trial: Trial) -> float:
        """Of the normal form, where its zero is a codimension-2 point. It holds only for a smooth cycle."""
        return 0.0

    def _coefficient(self, solution: Solution[Self]) -> float:
        if (found := solution.diagnostics).coefficient is None:
            plain, cycle = solution.problem.plain(solution.u)
            trial = plain.trial(cycle)
            found.coefficient = 0.0 if plain.scheme.crosses(trial) else self.coefficient(solution.u, plain, trial)
        return found.coefficient

    def parameter_speed(self, solution: Solution[Self]) -> Array:
        return self.parameters(solution.tangent) / self.parameters(self.scale)  # type: ignore[no-any-return]

    def own_events(self, segment: Segment[Self]) -> list[Event[Self]]:
        return []

    def events(self, segment: Segment[Self]) -> list[Event[Self]]:
        """Where the stability of the cycle changes otherwise, the curve gets a sample but no point."""
        refuse_unsound(segment)
        a, b = segment.a.diagnostics, segment.b.diagnostics
        if max(np.abs(self.parameter_speed(end)).max() for end in (segment.a, segment.b)) < FLAT:
            return []
        events = self.own_events(segment)
        # The coefficient has a pole at a strong resonance, and where a multiplier passes 1.
        poles = a.fold * b.fold <= 0 or a.flip * b.flip <= 0 or any(e.kind == "resonance_1_3" for e in events)
        if self.at_one:
            events += zeros(segment, self.at_one, lambda solution: solution.diagnostics.fold)
        if self.at_minus_one:
            events += zeros(segment, self.at_minus_one, lambda solution: solution.diagnostics.flip)
        if self.degenerate and not poles:
            events += zeros(segment, self.degenerate, self._coefficient)
        if (a.unstable == 0) != (b.unstable == 0) and not events:
            events = zeros(segment, "", lambda solution: solution.diagnostics.tests.max(initial=-1.0))
        return events

    def finished(self, solutions: Sequence[Solution[Self]], stuck: bool) -> Event[Self] | Stop | None:
        if (stop := ends.finished(solutions, stuck)) is not None:
            return stop
        solution, exhausted = solutions[-1], len(self.mesh) > MOST_INTERVALS / 3
        growth = self.log_period(solution.u) - min(self.log_period(other.u) for other in solutions)
        drift = np.abs(self.parameters(solution.tangent) / self.system.parameter_scale(solution.parameters)).max()
        settled = growth > 0.7 and drift < _SETTLED * self.log_period(solution.tangent)
        if (settled or stuck or exhausted) and not self.seasons and visited_saddles(solution, NEAR):
            return Stop("homoclinic")
        if growth > _LENGTHENED and sum(len(other.u) for other in solutions) > _CRAWLING:
            return Stop("too_long")
        return Stop("no_convergence", "the orbit needs too many mesh intervals") if exhausted else None

    def start(self, mesh: Array, u: Array, row: Array) -> Solution[Self]:
        """The solution on the hyperplane through u with this normal."""
        problem = self.placed(mesh, u)
        return problem.adapt(correct(problem, u, row)[0])


Curve = TypeVar("Curve", bound=CycleCurve)


def zeros(segment: Segment[Curve], kind: str, test: Test[Curve]) -> list[Event[Curve]]:
    """The zero of a test within a step, if it has one. One that cannot be located has the step as its error."""
    try:
        before, after = test(segment.a), test(segment.b)
    except FAILURES:
        return []
    if not before * after < 0:
        return []
    try:
        event = segment.root(kind, test)
    except FAILURES:
        if segment.length > _SHORT and kind:
            raise
        return [Event(kind, segment.b, np.abs(segment.b.parameters - segment.a.parameters))]
    return [event] if abs(test(event.solution)) < _VANISHED * max(abs(before), abs(after)) else []
