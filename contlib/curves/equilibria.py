"""What the curves of folds, Hopf points and branch points share: watching the roots that are not critical.

Each adds to the equilibrium's equations one that vanishes with a rank, from a bordered matrix (a minimally augmented
system). A codimension-2 point is where another root reaches the axis, or a normal-form coefficient passes zero.

References: Govaerts (2000), Numerical Methods for Bifurcations of Dynamical Equilibria, chapters 3 to 5; Kuznetsov,
Elements of Applied Bifurcation Theory, section 10.3.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np

from ..continuation.corrector import correct
from ..continuation.counting import refuse_exchange
from ..continuation.events import Event
from ..continuation.segment import Segment, Test
from ..continuation.system import Solution, StepFailed, Unresolved
from ..equilibria.corners import corners
from ..equilibria.events import CLOSEST, SPREAD, derived_limits, invasions
from ..equilibria.steady import NOISE, SteadyDiagnostics, SteadyProblem
from ..support.arrays import Array

# An invasion rate, or a root near zero, carries the error of the whole state: this many times that of rounding.
STATE_NOISE = 1e3
# Events this close in arclength are one.
_TOGETHER = 1e-8
# At its zero a coefficient is less than this share of what it is at the ends of the step.
_VANISHED = 1e-3
#: The point at which a curve of each kind meets an invasion threshold.
INVADED = {"hopf": "transcritical_hopf", "fold": "transcritical_fold", "branch_point": "double_transcritical"}


@dataclass(slots=True)
class CurveDiagnostics(SteadyDiagnostics):
    #: The normal-form coefficient whose zero is a codimension-2 point: a cusp or a generalized Hopf point.
    coefficient: float = 0.0
    omega: float = 0.0
    l1: float = 0.0


class SteadyCurve(SteadyProblem[CurveDiagnostics]):
    kind: str
    #: The kinds of point at which the coefficient, a real root and a complex pair pass zero. "" is not reported.
    degenerate = real_crossing = pair_crossing = ""
    #: The index in u of a further unknown, in a curve that has one. It comes before the two parameters.
    extra = -3

    @abstractmethod
    def noncritical(self, u: Array, roots: Array) -> Array: ...

    def complete(self, u: Array, diagnostics: CurveDiagnostics) -> None:
        """Add the coefficient."""

    def reborder(self, u: Array, tangent: Array | None) -> None:
        """Choose the bordering vectors afresh from the solution u."""

    def adapted(self, solution: Solution[Self]) -> Self:
        problem = super().adapted(solution)
        problem.reborder(solution.u, solution.tangent)
        return problem

    def inspect(self, u: Array, tangent: Array, work: object) -> CurveDiagnostics:
        roots, rates, across = self.roots(u)
        noise = 10 * NOISE * float(np.abs(roots).max(initial=0.0))
        others = self.noncritical(u, roots)
        real = np.where(np.abs(others.real) > noise, others.real, 0.0)
        invasion = np.where((np.abs(rates) > STATE_NOISE * noise) & (self.invaders != self.invader), rates, 0.0)
        count = int((real > 0).sum())
        zero = (-1) ** count * (float(np.abs(others).min()) if len(others) else 1.0)
        unstable, spectrum = count + int((invasion > 0).sum()), np.concatenate([roots, across])
        diagnostics = CurveDiagnostics(real, spectrum, unstable, others, count, invasion, zero, noise)
        self.complete(u, diagnostics)
        diagnostics.tests = np.concatenate([[diagnostics.coefficient], invasion, self.switching(u), real])
        return diagnostics

    def real_root(self, segment: Segment[Self]) -> Event[Self]:
        """Where one more real root passes zero."""
        return locate(segment, self.real_crossing, lambda solution: solution.diagnostics.zero)

    def events(self, segment: Segment[Self]) -> list[Event[Self]]:
        a, b = segment.a.diagnostics, segment.b.diagnostics
        change, fewest = abs(b.unstable_roots - a.unstable_roots), min(a.unstable_roots, b.unstable_roots)
        refuse_exchange(a.roots, b.roots, a.unstable_roots, b.unstable_roots)
        events = []
        if change == 1 and min(abs(a.zero) - a.noise, abs(b.zero) - b.noise) > 0:
            events.append(self.real_root(segment))
            others = events[0].solution.diagnostics.roots
            if (np.delete(others, np.abs(others).argmin()).real > a.noise).sum() != fewest:
                raise Unresolved("several eigenvalues cross close together")
        elif change > 1:
            events.append(self._pair(segment, change, fewest))
        # On a Hopf curve the coefficient is l1 times a root, and one of the two must really have changed sign.
        if a.coefficient * b.coefficient < 0 and (events or a.l1 * b.l1 <= 0):
            event = locate(segment, self.degenerate, lambda solution: solution.diagnostics.coefficient)
            # A coefficient that is all rounding error, or that jumps, changes sign too.
            least = abs(event.solution.diagnostics.coefficient) / max(abs(a.coefficient), abs(b.coefficient))
            event.kind = event.kind if least < _VANISHED else ""
            # With a symmetry, the pole that the test allows for at a zero root is not there.
            if not any(
                abs(segment.position(e.solution) - segment.position(event.solution)) < _TOGETHER for e in events
            ):
                events.append(event)
        return events + invasions(segment, INVADED.get(self.kind, "")) + derived_limits(segment) + corners(segment)

    def _pair(self, segment: Segment[Self], change: int, fewest: int) -> Event[Self]:
        def real_part(solution: Solution[Self]) -> float:
            if len(solution.diagnostics.roots) <= fewest:
                raise Unresolved("a root comes from far to the left")
            return float(solution.diagnostics.roots[fewest].real - solution.diagnostics.noise)

        event = locate(segment, self.pair_crossing, real_part)
        others = event.solution.diagnostics.roots
        crossing = others[fewest : fewest + change]
        spread = SPREAD * abs(real_part(segment.b) - real_part(segment.a)) + 100 * event.solution.diagnostics.noise
        if len(crossing) < change or np.abs(crossing.real).max() > spread:
            raise Unresolved("several eigenvalues cross close together")
        event.crossing.frequencies = [float(abs(crossing[0].imag))]
        if event.crossing.frequencies[0] <= spread:
            event.kind = ""
        return event

    def start(self, u: Array) -> Solution[Self]:
        """The solution of this curve next to an approximate solution."""
        try:
            self.reborder(u, None)
            solution = correct(self, u, self.weights * self.null_direction(u))[0]
        except (np.linalg.LinAlgError, FloatingPointError) as error:
            raise StepFailed("the defining system is singular") from error
        return self.adapt(solution)


Curve = TypeVar("Curve", bound=SteadyCurve)


def locate(segment: Segment[Curve], kind: str, test: Test[Curve]) -> Event[Curve]:
    try:
        return segment.root(kind, test)
    except StepFailed:
        # With a symmetry, another curve of the same kind branches off at the point.
        return segment.singular_root(kind, test, CLOSEST)


def bordered_null(matrix: Array, columns: Array, rows: Array) -> tuple[Array, Array, Array]:
    """For a matrix close to losing rank: its right null vectors (columns), its left one, and what vanishes with the
    rank. `columns` is near the left null vector and `rows` near the right ones (Govaerts, 2000, chapter 3)."""
    m, n = matrix.shape
    bordered = np.zeros((m + len(rows), n + 1), dtype=matrix.dtype)
    bordered[:m, :n], bordered[:m, n], bordered[m:, :n] = matrix, columns, rows
    try:
        inverse = np.linalg.inv(bordered)
    except np.linalg.LinAlgError:
        inverse = bordered * np.nan
    return inverse[:n, m:], inverse[n, :m], inverse[n, m:]
