"""The zeros of a user's function F, from n + 1 numbers to n, as a problem for the loop.

A full bordering row would fill a sparse factorisation, so each solve borders F' with the unit row e of the entry that
changes fastest, and then meets the true row by adding a multiple of the tangent:

    | F' | [ y  t  z ] = | -F  0  r |
    | e  |               |  0  1  0 |

At a fold the last entry of t is 0. At a branch point the matrix is singular, and z, for a fixed generic r, has a pole.

Reference: Allgower and Georg, Introduction to Numerical Continuation Methods, chapters 8 and 10.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.linalg import lapack

from ..continuation.corrector import correct, solve_at
from ..continuation.events import Event, Limit, Stop
from ..continuation.problem import Problem
from ..continuation.segment import Segment
from ..continuation.system import FAILURES, Diagnostics, Solution, StepFailed, Unresolved
from ..equilibria.events import CLOSEST, parameter_slope
from ..support.arrays import Array
from ..support.sparse import Sparse, scaled
from ..system.system import REACH, dilution
from .equations import Equations

# A curve whose last unknown moves less than this in a unit step has no folds but those of rounding error.
_UPRIGHT = 1e-8
# Branches cross where the scaled residual is below this. Their gap is its root.
_RESIDUAL = 1e-10
# Over a pole z turns right round, and at it 1/|z| is less than this share of what it is at the ends of the step.
_REVERSED, _VANISHED = -0.9, 1e-3


@dataclass(slots=True)
class Singularity(Diagnostics):
    """`tests` holds the slope of the last unknown, and 1/|z| with the sign of the determinant."""

    #: z at right angles to the tangent, as a unit vector. At a branch point it leads to the other branch.
    across: Array
    tangent: Array


def _parity(permutation: Array) -> int:
    """A permutation is odd if it has an odd number of entries more than it has cycles."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components

    n = len(permutation)
    cycles = connected_components(csr_matrix((np.ones(n), permutation, np.arange(n + 1))), return_labels=False)
    return 1 - 2 * int((n - cycles) % 2)


class _Factors:
    """Of a matrix of shape (n, n + 1) above the unit row k."""

    def __init__(self, matrix: Array | Sparse, k: int) -> None:
        n = matrix.shape[0]
        self.sparse: Any = None
        if isinstance(matrix, Sparse):
            from scipy.sparse.linalg import splu

            square = Sparse(
                np.append(matrix.data, 1.0), np.append(matrix.row, n), np.append(matrix.col, k), (n + 1, n + 1)
            )
            try:
                self.sparse = splu(square.tocsc())
            except RuntimeError as error:
                raise StepFailed("the equations are singular") from error
        else:
            self.lu, self.pivots, _ = lapack.dgetrf(np.vstack([matrix, np.eye(1, n + 1, k)]))

    def solve(self, right: Array) -> Array:
        return self.sparse.solve(right) if self.sparse else lapack.dgetrs(self.lu, self.pivots, right)[0]  # type: ignore[no-any-return]

    def sign(self) -> float:
        """Of the determinant."""
        if lu := self.sparse:
            return float(np.sign(lu.U.diagonal()).prod()) * _parity(lu.perm_r[lu.perm_c])
        return float(np.sign(self.lu.diagonal()).prod() * (-1) ** (self.pivots != np.arange(len(self.lu))).sum())


class Zeros(Problem[Singularity]):
    parameter_count = 1

    def __init__(self, equations: Equations, u: Array) -> None:
        self.equations, self.dilution = equations, dilution(len(u) - 1)
        self.widths = np.ptp(equations.bounds, axis=1)
        # All but the last unknown are taken to be of one size, unless their bounds say otherwise.
        self.floor = np.append(np.full(len(u) - 1, np.abs(u[:-1]).max() or 1.0), max(abs(u[-1]), 1.0))
        self.floor[-1] = self.widths[-1] if np.isfinite(self.widths[-1]) else self.floor[-1]
        self.precision = Problem.precision if equations.jacobian else 100 * Problem.precision
        self.rescale(u)
        equations.check(u, self.scale)
        matrix = equations.matrix(u, self.scale)
        rows = abs(matrix.tocsc() if isinstance(matrix, Sparse) else matrix) @ self.scale
        #: Of each equation.
        self.sizes = np.where(np.isfinite(rows) & (rows > 0), rows, 1.0)
        self.generic = np.random.default_rng(0).uniform(0.5, 1.5, len(rows)) * np.cos(np.arange(len(rows)) ** 2.0)

    def rescale(self, u: Array) -> None:
        self.scale = np.minimum(np.maximum(np.abs(u), self.floor), self.widths)
        self.weights = self.scale**-2
        self.weights[:-1] *= self.dilution
        reach = np.where(
            np.isinf(self.equations.bounds),
            REACH * np.outer(np.maximum(self.floor, 1.0), [-1, 1]),
            self.equations.bounds,
        )
        # The loop goes through the limits one by one, so it is given only those that a step can reach.
        near = np.abs(reach - u[:, None]) < 3 * self.longest_step * self.weights[:, None] ** -0.5
        self.limits = [
            Limit(
                i,
                reach[i, k],
                1 - 2 * k,
                Stop("unbounded" if np.isinf(self.equations.bounds[i, k]) else "parameter_range", f"u[{i}]"),
                hard=True,
            )
            for i, k in np.argwhere(near).tolist()
        ]

    def newton(self, u: Array, row: Array, gap: float) -> tuple[Array, Array, object]:
        right = np.zeros((len(u), 3))
        right[:-1, 0], right[-1, 1], right[:-1, 2] = -self.equations.residual(u) / self.sizes, 1.0, self.generic
        matrix = self.equations.matrix(u, self.scale)
        matrix = (
            scaled(matrix, 1 / self.sizes, self.scale)
            if isinstance(matrix, Sparse)
            else matrix * self.scale / self.sizes[:, None]
        )
        factors = _Factors(matrix, k := int(np.abs(row / self.weights / self.scale).argmax()))
        y, t, z = factors.solve(right).T * self.scale
        t = t / (row @ t)
        return y + (gap - row @ y) * t, t, (factors, k, z)

    def inspect(self, u: Array, tangent: Array, work: Any) -> Singularity:
        factors, k, z = work
        z = z - self.inner(z, tangent) * tangent
        slope, size = tangent[-1] / self.scale[-1], np.float64(self.norm(z))
        tests = np.array([slope * (abs(slope) > _UPRIGHT), factors.sign() * np.sign(tangent[k]) / size])
        return Singularity(tests, np.zeros(0), 0, z / size, tangent)

    def events(self, segment: Segment[Self]) -> list[Event[Self]]:
        a, b = segment.a.diagnostics, segment.b.diagnostics
        odd = self._oriented(segment.a) * self._oriented(segment.b) < 0
        events = self._branch_point(segment, odd) if odd or self.inner(a.across, b.across) < _REVERSED else []
        if parameter_slope(segment.a) * parameter_slope(segment.b) < 0 and (a.tests[0] or b.tests[0]):
            if not events:
                return [segment.root("fold", parameter_slope)]
            # The side branch of a pitchfork turns at the point itself.
            if abs(parameter_slope(events[0].solution)) > _VANISHED * max(abs(a.tests[0]), abs(b.tests[0])):
                raise Unresolved("a fold lies next to a branch point")
        return events

    def _oriented(self, solution: Solution[Self]) -> float:
        """The sign of the determinant is that for one sense of the tangent, which may since have been reversed."""
        found = solution.diagnostics
        return float(found.tests[1] * np.sign(self.inner(found.tangent, solution.tangent)))

    def _branch_point(self, segment: Segment[Self], odd: bool) -> list[Event[Self]]:
        """Where two directions become singular together the determinant keeps its sign, but z still turns round."""
        a, b = segment.a.diagnostics, segment.b.diagnostics

        def test(solution: Solution[Self]) -> float:
            found = solution.diagnostics
            return float(
                self._oriented(solution) if odd else np.copysign(found.tests[1], self.inner(found.across, a.across))
            )

        event = segment.singular_root("branch_point", test, CLOSEST)
        if np.abs(self.equations.residual(event.solution.u) / self.sizes).max() > _RESIDUAL:
            raise Unresolved("two branches come close without crossing")
        near = segment.at(segment.position(event.solution) + CLOSEST / 10).diagnostics
        if not odd and abs(near.tests[1]) > 0.5 * max(abs(a.tests[1]), abs(b.tests[1])):
            return []
        event.solution.diagnostics.across = near.across
        return [event]

    def adapt(self, solution: Solution[Self]) -> Solution[Self]:
        problem = self.copy()
        problem.rescale(solution.u)
        size = problem.norm(solution.tangent)
        curvature = None if solution.curvature is None else solution.curvature / size**2
        return Solution(problem, solution.u, solution.tangent / size, solution.diagnostics, curvature)

    def distance(self, a: Solution[Self], b: Solution[Self]) -> float:
        return self.norm(a.u - b.u)

    def start(self, u: Array) -> Solution[Self]:
        """The zero with the same last unknown as u; or, where the curve runs across that, the nearest one."""
        last, failure = np.eye(1, len(u), len(u) - 1)[0], StepFailed("the equations are singular")
        rows = [last]
        for trial in (last, np.append(self.generic, 0.0) / self.scale):
            try:
                tangent = self.newton(u, trial, 0.0)[1]
            except FAILURES:
                continue
            if np.isfinite(size := self.norm(tangent)):
                rows.insert(int(abs(tangent[-1]) > 0.1 * size * self.scale[-1]), self.weights * tangent)
                break
        for row in rows:
            try:
                guess, normal = self._damped(u, row, turning=row is not last)
                found = solve_at(self, guess, -1, u[-1]) if row is last else correct(self, guess, normal)[0]
                return self.adapt(found)
            except FAILURES as error:
                failure = StepFailed(str(error))
        raise failure

    def _damped(self, u: Array, row: Array, turning: bool) -> tuple[Array, Array]:
        """Short Newton steps at right angles to the row, which may keep `turning` along the tangent."""
        for _ in range(60):
            step, tangent, _ = self.newton(u, row, 0.0)
            if not _VANISHED < (size := self.norm(step)) < np.inf:
                break
            u = u + step * min(1.0, 0.3 / size)
            self.rescale(u)
            row = self.weights * tangent if turning else row
        return u, row
