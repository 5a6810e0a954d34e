"""Curves of codimension-2 points of equilibria, in three parameters, with or without delays.

    u = (x, the frequencies, p1, p2, p3),        rates(x, p) = 0,        s(root) = 0 for each critical root

where s is the scalar of a bordered characteristic matrix, as on a fold or a Hopf curve. A kind with only one such root
has one more equation: a = 0 at a cusp, p D'(0) q = 0 at a Bogdanov-Takens point, and Re c1 = 0 at a generalized
Hopf point.

Reference: Govaerts (2000), Numerical Methods for Bifurcations of Dynamical Equilibria, chapter 5.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from ..continuation.events import Event, Limit, Stop
from ..continuation.segment import Segment
from ..continuation.system import FAILURES
from ..curves import normal_forms
from ..curves.equilibria import CurveDiagnostics, SteadyCurve, bordered_null
from ..equilibria.normal_forms import first_lyapunov
from ..equilibria.steady import SteadyProblem
from ..explore.record.curve_points import steady_curve_point
from ..explore.record.records import PointRecord
from ..support.arrays import Array
from ..support.kinds import KINDS
from ..system.expansion import Expansion
from ..system.system import System

#: For each kind that can be followed: how many frequencies it has, and what vanishes at a point of codimension 3.
FOLLOWED = {
    "cusp": (0, "c = 0"),
    "bogdanov_takens": (0, "a = 0 or b = 0"),
    "generalized_hopf": (1, "l2 = 0"),
    "zero_hopf": (1, ""),
    "double_hopf": (2, ""),
}
# A scaled step for central differences. Their error slows Newton's method a little, and does not move the curve.
_DIFFERENCE = 1e-6
# The share of its first value at which a frequency counts as 0.
_SLOW = 1e-2


class CodimensionTwoCurve(SteadyCurve):
    degenerate = real_crossing = pair_crossing = "codimension_three"
    #: The variables' scales, and for each critical root the two borders.
    units: Array
    borders: list[tuple[Array, Array]]

    def __init__(self, system: System, kind: str, x: Array, frequencies: Sequence[float], p: Array) -> None:
        face = system.face(x)
        self.kind, self.guess = kind, np.concatenate([x[np.flatnonzero(face)], frequencies, p])
        super().__init__(system, face, self.guess)
        stop, first = Stop("no_frequency"), len(self.present)
        self.limits = [*self.limits, *(Limit(i, _SLOW * w, 1.0, stop, True) for i, w in enumerate(frequencies, first))]

    def frequencies(self, u: Array) -> list[float]:
        return u[len(self.present) : -3].tolist()  # type: ignore[no-any-return]

    def _critical(self, u: Array) -> list[complex]:
        return [0.0] * bool(KINDS[self.kind].zeros) + [1j * omega for omega in self.frequencies(u)]

    def reborder(self, u: Array, tangent: Array | None) -> None:
        linear, borders = self.system.linearise(*self.split(u), self.present)[0], []
        for root in self._critical(u):
            left, values, right = np.linalg.svd(linear.balanced(linear.characteristic(root)))
            borders.append((left[:, -1] * (values[0] if len(values) > 1 else 1.0), right[-1]))
        self.units, self.borders = linear.scale, borders

    def _conditions(self, u: Array) -> Array:
        expansion, units, found = Expansion(self.system, *self.split(u), self.present), self.units, []
        for root, (left, right) in zip(self._critical(u), self.borders):
            v, w, (sigma,) = bordered_null(
                expansion.linear.characteristic(root) * units / units[:, None], left, right[None]
            )
            found += [sigma.real, sigma.imag] if root else [sigma]
        q, p = v[:, 0] * units, w / units
        if self.kind == "cusp":
            found.append(p @ expansion.form(lifted := expansion.lift(q), lifted))
        elif self.kind == "bogdanov_takens":
            found.append(p @ expansion.linear.slope(0.0) @ q)
        elif self.kind == "generalized_hopf":
            found.append(first_lyapunov(expansion, root.imag, q, p / (p @ expansion.linear.slope(root) @ q))[0].real)
        return np.array(found)

    def equations(self, u: Array) -> Array:
        steps = _DIFFERENCE * self.scale
        slopes = np.array([self._conditions(u + step) - self._conditions(u - step) for step in np.diag(steps)]).T / (
            2 * steps
        )
        rates = np.insert(
            SteadyProblem.equations(self, u), [1 + len(self.present)] * len(self.frequencies(u)), 0.0, axis=1
        )
        return np.vstack([rates, np.column_stack([self._conditions(u), slopes])])

    def noncritical(self, u: Array, roots: Array) -> Array:
        for root in [0.0] * KINDS[self.kind].zeros + [sign * 1j * w for w in self.frequencies(u) for sign in (1, -1)]:
            roots = np.delete(roots, np.abs(roots - root).argmin()) if len(roots) else roots
        return roots

    def complete(self, u: Array, diagnostics: CurveDiagnostics) -> None:
        """The coefficient is the next one of the normal form, times the root at whose zero it has a pole."""
        diagnostics.omega = next(iter(self.frequencies(u)), 0.0)
        if not FOLLOWED[self.kind][1] or (self.system.equations.delays and self.kind == "bogdanov_takens"):
            return
        try:
            expansion = Expansion(self.system, *self.split(u), self.present)
            if self.kind == "generalized_hopf":
                value = normal_forms.generalized_hopf(expansion, diagnostics.omega)["l2"]
            else:
                form = (normal_forms.cusp if self.kind == "cusp" else normal_forms.bogdanov_takens)(expansion)
                value = float(np.prod(list(form.values())))
        except FAILURES:
            return
        diagnostics.coefficient = value * diagnostics.zero if np.isfinite(value) else 0.0

    def events(self, segment: Segment[Self]) -> list[Event[Self]]:
        events = super().events(segment)
        for event in (event for event in events if event.crossing.invaders):
            event.kind = self.degenerate
        return events


def curve_point(event: Event[CodimensionTwoCurve]) -> PointRecord[CodimensionTwoCurve]:
    """It has the facts of the curve's own kind of point."""
    problem, found = event.solution.problem, event.solution.diagnostics
    crossing = replace(event.crossing, frequencies=problem.frequencies(event.solution.u)[1:])
    point = steady_curve_point(replace(event, kind=problem.kind, crossing=crossing))
    if event.kind == "codimension_three":
        ends = np.abs(found.roots.real).min(initial=np.inf), np.abs(found.spectrum).max()
        crossed = "a pair of eigenvalues" if event.crossing.frequencies else "another eigenvalue"
        cause = (
            f"{crossed} crosses"
            if ends[0] <= _DIFFERENCE * ends[1] or event.crossing.invaders
            else FOLLOWED[problem.kind][1]
        )
        point.facts["type"] = cause
    point.kind = event.kind
    return point  # type: ignore[return-value]
