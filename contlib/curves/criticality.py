"""Where the branch that is born on a curve of branch points turns from one side to the other.

In w' = b (parameter - threshold) w + a w^2 + c w^3 that is a zero of a; or, if a symmetry keeps a at 0, one of c.
A curve of folds of the new branch starts there.

Reference: Golubitsky and Schaeffer (1985), Singularities and Groups in Bifurcation Theory, chapters IV and VI.
"""

from typing import Self

import numpy as np

from ..continuation.events import Event
from ..continuation.segment import Segment
from ..continuation.system import FAILURES, Solution
from ..equilibria.normal_forms import cubic_coefficient
from ..support.arrays import Array
from ..system.expansion import Expansion
from ..system.system import TRACE
from .equilibria import CurveDiagnostics, SteadyCurve

# In scaled units, a is zero by symmetry if it is this small beside c.
_SYMMETRIC = 1e-8
# Relative to the terms of a sum.
_ROUNDING = 1e-13
# At its zero a coefficient is less than this share of what it is at the ends of the step.
_VANISHED = 1e-3


class BranchingCurve(SteadyCurve):
    kind = "branch_point"
    symmetric = False
    #: The null vector at the last solution. The sign of a is that of the vector.
    direction: Array | None = None

    def expansion(self, u: Array) -> tuple[Expansion, Array, Array]:
        """With any invader among its variables; and the right and left null vectors."""
        (x, p), system, among = self.split(u), self.system, self.present
        if self.invader is not None:
            among = np.union1d(among, members := system.members(self.invader, self.face)).astype(int)
            x[members] = TRACE * system.typical[members] * (not system.equations.factored[self.invader])
        expansion = Expansion(system, x, p, among)
        q, left = expansion.linear.null_vectors(0.0)
        along = among == self.invader if self.invader is not None else q if self.direction is None else self.direction
        sign = np.copysign(1.0, q @ along)
        return expansion, sign * q, sign * left

    def _quadratic(self, u: Array) -> Array:
        """The terms of a positive multiple of a."""
        expansion, q, left = self.expansion(u)
        return left * expansion.form(lifted := expansion.lift(q), lifted)  # type: ignore[no-any-return]

    def _coefficient(self, u: Array) -> float:
        """It is 0 where it is rounding error, or does not exist."""
        if self.invader in self.invasion.group or self.invader in self.invasion.orders:
            return 0.0
        try:
            terms = np.array([cubic_coefficient(*self.expansion(u))]) if self.symmetric else self._quadratic(u)
        except FAILURES:
            return 0.0
        return float(terms.sum()) if abs(terms.sum()) > _ROUNDING * np.abs(terms).sum() else 0.0

    def start(self, u: Array) -> Solution[Self]:
        solution = super().start(u)
        problem, u = solution.problem, solution.u
        try:
            expansion, q, left = problem.expansion(u)
            a, c = left @ expansion.form(v := expansion.lift(q), v), cubic_coefficient(expansion, q, left)
        except FAILURES:
            return solution
        problem.direction, problem.symmetric = (
            q,
            abs(a) * np.abs(q / expansion.linear.scale).max() < _SYMMETRIC * abs(c),
        )
        return Solution(problem, u, solution.tangent, problem.inspect(u, solution.tangent, None))

    def adapted(self, solution: Solution[Self]) -> Self:
        problem = super().adapted(solution)
        if self.invader is None and not self.symmetric:
            problem.direction = self.expansion(solution.u)[1]
        return problem

    def inspect(self, u: Array, tangent: Array, work: object) -> CurveDiagnostics:
        diagnostics = super().inspect(u, tangent, work)
        diagnostics.tests[0] = self._coefficient(u)
        return diagnostics

    def events(self, segment: Segment[Self]) -> list[Event[Self]]:
        events, a, b = super().events(segment), segment.a.diagnostics, segment.b.diagnostics
        # The coefficient has a pole where another real root crosses zero.
        if a.tests[0] * b.tests[0] < 0 < a.zero * b.zero:
            kind = "generalized_pitchfork" if self.symmetric else "transcritical_fold"
            event = segment.root(kind, lambda solution: float(solution.diagnostics.tests[0]))
            if abs(event.solution.diagnostics.tests[0]) < _VANISHED * max(abs(a.tests[0]), abs(b.tests[0])):
                events.append(event)
        return events
