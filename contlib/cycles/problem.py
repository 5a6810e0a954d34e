"""Cycles on one face, in one parameter: u' = T F(u, p) with u(1) = u(0). See periodic.py for the unknowns."""

from __future__ import annotations

import cmath
from collections.abc import Callable, Sequence
from contextlib import suppress
from math import asinh, exp, isfinite
from typing import Self

import numpy as np

from ..collocation.scheme import Scheme
from ..continuation.corrector import correct
from ..continuation.events import Event, Stop
from ..continuation.segment import Segment
from ..continuation.system import PARAMETER, Solution, StepFailed
from ..support.arrays import Array
from . import ends
from .coordinates import FaceCoordinates, Form, swinging
from .events import FLAT, SWAMPING, cycle_events, swamped
from .invaders import through_kinks
from .orbit import from_logits
from .periodic import NEUTRAL, PeriodicDiagnostics, PeriodicProblem

# A mean rate of invasion below this is rounding error.
_ROUNDING = 1e-13


class CycleProblem(PeriodicProblem):
    #: Makes the problem on the same face in another form.
    reformed: Callable[[Form], Self] | None = None

    def __init__(self, coordinates: FaceCoordinates, scheme: Scheme) -> None:
        super().__init__(coordinates, scheme, np.ones(coordinates.n), 0)

    def inspect(self, u: Array, tangent: Array, work: object) -> PeriodicDiagnostics:
        trial = self.trial(u)
        errors, work = self.errors(trial, work)
        try:
            exponents, trivial = self.scheme.exponents(trial, work)
        except np.linalg.LinAlgError as error:
            raise StepFailed("the multipliers cannot be computed") from error
        if swamped(exponents, trivial):
            exponents = exponents[(exponents.real > exponents[0].real - SWAMPING) | (exponents.real < 0)]
        exponents = self.coordinates.own_exponents(exponents)
        resolved = self.scheme.resolved(trial)
        invasion = self.coordinates.invasion(self.scheme, through_kinks(self.coordinates, self.scheme, resolved))
        invasion[np.abs(invasion) < _ROUNDING] = 0.0
        fold, flip = real_tests(exponents)
        moduli, rates = [], invasion.tolist()
        unstable = sum(rate > 0 for rate in rates)
        for z in exponents.tolist():
            moduli.append(asinh(exp(min(z.real, 40.0)) - 1) if 0 < abs(z.imag) < np.pi else 0.0)
            unstable += z.real > NEUTRAL
        parameter_slope = float(tangent[PARAMETER] / self.scale[PARAMETER])
        # As for equilibria, fold/climb is the test for branch points.
        turning = [parameter_slope, asinh(fold / parameter_slope)] if abs(parameter_slope) > FLAT else [0.0, 0.0]
        tests = [asinh(fold), asinh(flip), *turning, *rates, *moduli]
        if not isfinite(sum(tests)):
            raise StepFailed("the multipliers cannot be computed")
        if abs(tests[0]) < NEUTRAL or abs(parameter_slope) > FLAT:
            # Near a pitchfork the first test only touches zero, and steps would creep up to it for ever.
            tests[0] = 0.0
        quadrature, slopes, summary = self.surveyed(trial, resolved)
        spectrum = np.concatenate([exponents, invasion])
        return PeriodicDiagnostics(
            np.array(tests), spectrum, unstable, errors, summary, quadrature, slopes, exponents, invasion, trivial,
            asinh(fold), asinh(flip),
        )  # fmt: skip

    def adapt(self, solution: Solution[Self]) -> Solution[Self]:
        if self.coordinates.shares and self.reformed:
            form = self.coordinates.form
            logits = swinging(self.system, *self.extremes(solution.diagnostics.summary), form.logits)
            if logits != form.logits:
                with suppress(StepFailed):
                    solution = self._converted(solution, self.reformed(form._replace(logits=logits)))
        return PeriodicProblem.adapt(solution.problem, solution)

    def _converted(self, solution: Solution[Self], blank: Self) -> Solution[Self]:
        """The same solution with other shares as logits. A change of log x is that of the logit times 1 - x/top."""
        old, new, u, tangent = self.coordinates, blank.coordinates, solution.u.copy(), solution.tangent.copy()
        values, slopes, count = self.values(u), self.values(tangent), len(old.present)
        logs = from_logits(values, old.tops)[:, :count]
        for k, top in (share for share in old.shares if old.tops[share[0]] != new.tops[share[0]]):
            values[:, k] = new.from_logarithms(logs)[:, k]
            slopes[:, k] *= (-np.expm1(logs[:, k] - top)) ** (-1 if new.tops[k] else 1)
        problem = blank.with_periods(self.periods).placed(self.mesh, u)
        problem.doubled = self.doubled
        return correct(problem, u, problem.weights * tangent)[0]

    def events(self, segment: Segment[Self]) -> list[Event[Self]]:
        return cycle_events(segment)

    def undecided(self, solution: Solution[Self]) -> bool:
        return bool(ends.near_one(solution) < ends.UNSURE + 10 * abs(solution.diagnostics.trivial))

    def finished(self, solutions: Sequence[Solution[Self]], stuck: bool) -> Event[Self] | Stop | None:
        return ends.finished(solutions, stuck)


Cycle = Solution[CycleProblem]


def real_tests(exponents: Array) -> tuple[float, float]:
    """The products of 1 - mu and of 1 + mu, kept within the range of doubles."""
    fold = flip = 1.0 + 0j
    for z in exponents.tolist():
        multiplier = cmath.exp(complex(min(z.real, 40.0), z.imag))
        fold, flip = _capped(fold * (1 - multiplier)), _capped(flip * (1 + multiplier))
    return fold.real, flip.real


def _capped(z: complex) -> complex:
    return z if abs(z) < 1e100 else z * (1e100 / abs(z))
