"""Curves on which one known function of an equilibrium vanishes: an invasion rate, or a switching function.

u = (x, p1, p2),        rates(x, p) = 0,        function(x, p) = 0.
"""

from abc import abstractmethod
from typing import Self

import numpy as np

from ..continuation.events import Event
from ..continuation.segment import Segment
from ..support.arrays import Array
from ..system.expansion import Expansion
from .criticality import BranchingCurve
from .equilibria import SteadyCurve

# A scaled step for central differences. Their error slows Newton's method a little, and does not move the curve.
_DIFFERENCE = 1e-6
# The scaled push of the parameters at a branch point, as well as that is located.
_UNMOVED = 1e-6


class _Threshold(SteadyCurve):
    @abstractmethod
    def function(self, u: Array) -> float: ...

    def equations(self, u: Array) -> Array:
        slopes = [(self.function(u + step) - self.function(u - step)) / 2 for step in np.diag(_DIFFERENCE * self.scale)]
        return np.vstack([super().equations(u), np.append(self.function(u), slopes / (_DIFFERENCE * self.scale))])

    def noncritical(self, u: Array, roots: Array) -> Array:
        return roots


class InvasionCurve(_Threshold, BranchingCurve):
    real_crossing, pair_crossing = "transcritical_fold", "transcritical_hopf"

    def function(self, u: Array) -> float:
        return self.invasion.rate(*self.split(u), self.invader or 0)

    def equations(self, u: Array) -> Array:
        if not self.invasion.is_plain(self.invader or 0):
            return super().equations(u)
        linear = self.system.steady.linearise(self.system.arguments(*self.split(u)))
        return linear[np.append(self.present, self.invader or 0)[:, None], self.block[1]]

    def _quadratic(self, u: Array) -> Array:
        """How the invader's rate changes with its own numbers, once the others have settled. This is the quick way."""
        if not self.invasion.is_plain(i := self.invader or 0):
            return super()._quadratic(u)
        jacobian, present = self.system.steady.linearise(self.system.arguments(*self.split(u)))[:, 1:], self.present
        response = np.linalg.solve(jacobian[present[:, None], present], jacobian[present, i])
        return np.append(jacobian[i, i], -jacobian[i, present] * response)

    def events(self, segment: Segment[Self]) -> list[Event[Self]]:
        events = super().events(segment)
        if segment.a.diagnostics.zero * segment.b.diagnostics.zero < 0:
            for event in (event for event in events if event.kind == "transcritical_fold"):
                event.crossing.multiplicity = 2
                event.kind = event.kind if self._turns(event.solution.u) else "double_transcritical"
        return events

    def _turns(self, u: Array) -> bool:
        """Whether the others' zero root is that of a fold, which the parameters move, and not of a branch point."""
        expansion = Expansion(self.system, *self.split(u), self.present)
        left = expansion.linear.null_vectors(0.0)[1]
        curvature = expansion.form(ones := expansion.lift(expansion.linear.scale, 0.0, expansion.parameter_scale), ones)
        push = np.abs(left @ expansion.by_parameters()) @ expansion.parameter_scale
        return bool(push > _UNMOVED * np.abs(left) @ np.abs(curvature))


class KinkCurve(_Threshold):
    """Its kind is that of the point that it was started from: a boundary crossing, or a fold."""

    switch = 0

    def function(self, u: Array) -> float:
        return float(super().switching(u)[self.switch])

    def switching(self, u: Array) -> Array:
        values = super().switching(u)
        values[self.switch] = 1.0
        return values

    def noncritical(self, u: Array, roots: Array) -> Array:
        """Those of the side that is more stable."""
        mode, k = self.system.mode, self.switch
        other = self.in_mode((*mode[:k], -mode[k], *mode[k + 1 :])).roots(u)[0]
        return min(roots, other, key=lambda side: side.real.max(initial=0.0))
