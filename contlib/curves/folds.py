"""Curves on which the Jacobian J of the rates loses rank: folds, and branch points that a symmetry keeps.

    | J        left | | v     |   | 0 |
    | right^T  0    | | sigma | = | 1 |,        sigma = 0,        sigma' = -w . J' v,

where w solves the transposed system and the borders are the null vectors of the last solution.

Reference: Govaerts (2000), Numerical Methods for Bifurcations of Dynamical Equilibria, chapter 4.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from ..continuation.counting import rightmost_first
from ..continuation.events import Event, Stop
from ..continuation.segment import Segment, rounding
from ..continuation.system import Solution, StepFailed
from ..equilibria.events import CLOSEST
from ..support.arrays import Array
from .criticality import BranchingCurve
from .equilibria import CurveDiagnostics, SteadyCurve, bordered_null, locate

# Relative to the terms of a sum.
_ROUNDING = 1e-14
# The scaled residual beyond which two branches no longer cross.
_IMPERFECT = 1e-9
# Scaled distances from a branch point: of a solution that is one, and of a fold that can be followed no nearer.
_AT_CROSSING, _BESIDE_CROSSING = 1e-5, 1e-2


class _RankLoss(SteadyCurve):
    """Works in scaled units: `sizes` for the equations, and `units` for the variables and parameters."""

    sizes: Array
    left: Array
    right: Array

    @property
    def units(self) -> Array:
        return np.concatenate([self.scale[: len(self.present)], self.parameters(self.scale)])

    def linear(self, u: Array) -> Array:
        """[rates | Jacobian]."""
        linear = self.system.steady.linearise(self.system.arguments(*self.split(u)))[self.block]
        return linear * np.append(1.0, self.units) / self.sizes[:, None]  # type: ignore[no-any-return]

    def measure(self, u: Array) -> Array:
        """Set `sizes`, and return the Jacobian in them. A row that vanishes here is measured by its curvature."""
        self.sizes = np.ones(len(self.present))
        generic = np.cos(1.0 + 2.3 * np.arange(len(self.units)))
        slopes = np.abs(self.linear(u)[:, 1:]).max(axis=1)
        sizes = np.maximum(slopes, 0.01 * np.abs(self.second(u, generic, np.eye(len(generic)))).max(axis=0))
        self.sizes = np.where(sizes > 0, sizes, 1.0)
        return self.linear(u)[:, 1:]

    def second(self, u: Array, v: Array, w: Array) -> Array:
        """The second derivative of the rates along vectors over the variables present and the parameters."""
        x, p = self.split(u)
        places, scale = self.block[1][0, 1:] - 1, np.append(self.system.scale(x), self.parameters(self.scale))
        lifted = np.zeros((2, *np.broadcast_shapes(v.shape, w.shape)[:-1], len(scale)))
        lifted[0][..., places], lifted[1][..., places] = v * self.units, w * self.units
        return (
            self.system.steady.multilinear(self.system.arguments(x, p), scale, *lifted)[..., self.present] / self.sizes
        )

    def noncritical(self, u: Array, roots: Array) -> Array:
        order = np.argsort(np.abs(roots))
        others = roots.copy()
        if len(roots) > 1 and (roots[order[0]] + roots[order[1]]).imag == 0:
            # Next to a double zero each root is ill-conditioned, but their sum is not.
            others[order[1]] += roots[order[0]]
        return rightmost_first(np.delete(others, order[0]))


class FoldCurve(_RankLoss):
    """u = (x, p1, p2)."""

    kind, degenerate, real_crossing, pair_crossing = "fold", "cusp", "bogdanov_takens", "zero_hopf"

    def reborder(self, u: Array, tangent: Array | None) -> None:
        left, _, right = np.linalg.svd(self.measure(u)[:, :-2])
        left, right = left[:, -1], right[-1]
        if tangent is not None:
            # Tests keep their signs from step to step only if the null vectors do.
            left, right = left * np.copysign(1.0, left @ self.left), right * np.copysign(1.0, right @ self.right)
        self.left, self.right = left, right

    def _null(self, linear: Array) -> tuple[Array, Array, float]:
        v, w, sigma = bordered_null(linear[:, 1:-2], self.left, self.right[None])
        return np.append(v[:, 0], [0.0, 0.0]), w, sigma[0]

    def equations(self, u: Array) -> Array:
        linear = self.linear(u)
        v, w, sigma = self._null(linear)
        return np.vstack([linear, np.append(sigma, -self.second(u, v, np.eye(len(v))) @ w)]) / np.append(
            1.0, self.units
        )  # type: ignore[no-any-return]

    def complete(self, u: Array, diagnostics: CurveDiagnostics) -> None:
        v, w, _ = self._null(self.linear(u))
        terms = self.second(u, v, v) * w
        diagnostics.coefficient = float(terms.sum()) if abs(terms.sum()) > _ROUNDING * np.abs(terms).sum() else 0.0

    def _crosses(self, u: Array, within: float) -> bool:
        """Whether w . dF/dp vanishes this near along the null vector, against Sotomayor's condition for a fold. Curves
        of branch points solve the same system."""
        linear = self.linear(u)
        v, w, _ = self._null(linear)
        slopes = self.second(u, v, np.eye(len(v))[-2:]) @ w
        return bool(np.abs(w @ linear[:, -2:]).max() < within * np.abs(slopes).max() + _ROUNDING)

    def start(self, u: Array) -> Solution[Self]:
        solution = super().start(u)
        if solution.problem._crosses(solution.u, _AT_CROSSING):
            raise StepFailed("branches cross there, and none turns back")
        return solution

    def finished(self, solutions: Sequence[Solution[Self]], stuck: bool) -> Event[Self] | Stop | None:
        """The folds of a pitchfork's side branches end on it, where it changes its criticality."""
        return Stop("branch_point") if stuck and self._crosses(solutions[-1].u, _BESIDE_CROSSING) else None

    def real_root(self, segment: Segment[Self]) -> Event[Self]:
        if self._overlap(segment.a) * self._overlap(segment.b) < 0:
            return locate(segment, self.real_crossing, self._overlap)
        # The two zero roots have an eigenvector each, as where a symmetric fold crosses a pitchfork.
        return segment.singular_root("", lambda solution: solution.diagnostics.zero, CLOSEST)

    def _overlap(self, solution: Solution[Self]) -> float:
        """p D'(0) q, which unlike the second root is well conditioned where it vanishes."""
        x, p = self.split(solution.u)
        v, w, _ = self._null(self.linear(solution.u))
        left = w / self.sizes / np.where(self.system.equations.factored, x, 1.0)[self.present]
        slope = self.system.linearise(x, p, self.present)[0].slope(0.0)
        return float(left @ slope @ (v * self.units)[:-2] / np.abs(left * self.units[:-2]).max())


class BranchCurve(_RankLoss, BranchingCurve):
    """u = (x, beta, p1, p2) with rates + beta left = 0. Beta stays zero only while the branches really cross."""

    #: The direction in the scaled parameter plane across the curve.
    across = np.array([1.0, 0.0])

    def rescale(self, u: Array) -> None:
        super().rescale(u)
        self.scale[self.extra] = 1.0
        self.weights = self.scale**-2

    def _along(self, matrix: Array) -> Array:
        """From columns for (x, p1, p2) to columns for (x, the parameter across)."""
        return np.column_stack([matrix[:, :-2], matrix[:, -2:] @ self.across])

    def reborder(self, u: Array, tangent: Array | None) -> None:
        if (
            tangent is not None
            and (size := np.hypot(*(slope := self.parameters(tangent) / self.parameters(self.scale)))) > 0
        ):
            self.across = np.array([-slope[1], slope[0]]) / size
        left, _, right = np.linalg.svd(self._along(self.measure(u)))
        self.left, self.right = left[:, -1], right[-2:]

    def equations(self, u: Array) -> Array:
        linear = self.linear(u)
        v, w, sigma = bordered_null(self._along(linear[:, 1:]), self.left, self.right)
        v = np.hstack([v[:-1].T, np.outer(v[-1], self.across)])
        slopes = -self.second(u, v[:, None], np.eye(v.shape[1])) @ w
        linear[:, 0] += u[self.extra] * self.left
        whole = np.vstack([linear, np.column_stack([sigma, slopes])]) / np.append(1.0, self.units)
        return np.insert(whole, -2, np.append(self.left, [0.0, 0.0]), axis=1)

    def events(self, segment: Segment[Self]) -> list[Event[Self]]:
        if abs(segment.b.u[self.extra]) > _IMPERFECT:
            return [Event("", segment.a, rounding(segment.a), stop=Stop("imperfect"))]
        return super().events(segment)
