"""Curves of Hopf points, with or without delays.

    | D(i omega)  left | | v |   | 0 |
    | right^T     0    | | s | = | 1 |,        Re s = 0,        Im s/omega = 0,        u = (x, omega^2, p1, p2).

With real borders both conditions are smooth in omega^2 down to 0. The curve ends there, at a Bogdanov-Takens point.

Reference: Kuznetsov, Elements of Applied Bifurcation Theory, section 10.3.1.
"""

from typing import Self

import numpy as np

from ..continuation.events import Limit, Stop
from ..continuation.system import Solution
from ..equilibria.corners import modes_beside
from ..equilibria.normal_forms import first_lyapunov, lyapunov_facts
from ..support.arrays import Array
from ..system.expansion import Expansion
from .equilibria import STATE_NOISE, CurveDiagnostics, SteadyCurve, bordered_null

# The share of its scale at which omega^2 counts as 0. The parameters are then off by as much.
_TAKENS = 1e-9


class HopfCurve(SteadyCurve):
    kind, degenerate, real_crossing, pair_crossing = "hopf", "generalized_hopf", "zero_hopf", "double_hopf"
    #: The least scale of omega^2.
    floor = 0.0

    def omega(self, u: Array) -> float:
        return float(np.sqrt(u[self.extra]))

    def rescale(self, u: Array) -> None:
        super().rescale(u)
        self.floor = max(self.floor, 0.02 * u[self.extra])
        self.scale[self.extra] = max(3 * u[self.extra], self.floor)
        self.weights = self.scale**-2
        end = Limit(
            self.extra,
            min(_TAKENS * self.floor, u[self.extra] / 2),
            1.0,
            Stop("bogdanov_takens"),
            hard=True,
            singular=True,
        )
        self.limits = [*self.system.parameter_limits, *self.system.state_limits(self.face), end]

    def start(self, u: Array) -> Solution[Self]:
        # Next to a Bogdanov-Takens point omega^2 is no guide to its own scale, but its slope is.
        self.reborder(u, None)
        slope = self.null_direction(u) / self.scale
        rate = np.abs(self._matrices).max()
        self.floor = min(
            0.3 * abs(slope[self.extra]) * self.scale[self.extra] / np.abs(np.delete(slope, self.extra)).max(), rate**2
        )
        self.rescale(u)
        return super().start(u)

    def reborder(self, u: Array, tangent: Array | None) -> None:
        linear = self.system.linearise(*self.split(u), self.present)[0]
        self._matrices = linear.balanced(linear.matrices)
        self.units = linear.scale
        left, values, right = np.linalg.svd(linear.balanced(linear.characteristic(1j * self.omega(u))))
        # The real vector that is closest to a multiple of a complex one.
        self.left, self.right = ((z * np.exp(-0.5j * np.angle(z @ z))).real for z in (left[:, -1], right[-1]))
        self.left = self.left * max(values[0], self.omega(u))

    def equations(self, u: Array) -> Array:
        m, omega = len(self.present), self.omega(u)
        whole = np.zeros((m + 2, m + 4))
        try:
            expansion = Expansion(self.system, *self.split(u), self.present)
        except FloatingPointError:
            return whole * np.nan
        linear, root, units = expansion.linear, 1j * omega, self.units
        v, w, (sigma,) = bordered_null(
            linear.characteristic(root) * units / units[:, None], self.left, self.right[None]
        )
        v, w, directions = v[:, 0] * units, w / units, np.eye(m + 2)
        slopes = expansion.matrix_change(root, v, directions[:, :m], directions[:, m:]) @ w
        by_root = -w @ linear.slope(root) @ v
        columns = [0, *range(1, m + 1), m + 2, m + 3]
        whole[:m, columns] = super().equations(u)
        whole[m, columns], whole[m + 1, columns] = np.append(sigma, slopes).real, np.append(sigma, slopes).imag / omega
        whole[m:, m + 1] = -by_root.imag / (2 * omega), (by_root.real - sigma.imag / omega) / (2 * u[self.extra])
        return whole

    def noncritical(self, u: Array, roots: Array) -> Array:
        for root in (1j, -1j):
            roots = np.delete(roots, np.abs(roots - root * self.omega(u)).argmin()) if len(roots) else roots
        return roots

    def complete(self, u: Array, diagnostics: CurveDiagnostics) -> None:
        if len(modes_beside(self, u)) > 1:
            diagnostics.omega, diagnostics.l1 = self.omega(u), np.nan
            return
        expansion, omega = Expansion(self.system, *self.split(u), self.present), self.omega(u)
        facts = lyapunov_facts(omega, *first_lyapunov(expansion, omega, *expansion.linear.null_vectors(1j * omega)))
        diagnostics.omega, diagnostics.l1 = omega, facts["l1"]
        # l1 also changes sign through a pole, where a real root crosses zero. The product has only its zeros,
        # but no sign where that root has none.
        if facts["criticality"] != "degenerate" and abs(diagnostics.zero) > STATE_NOISE * diagnostics.noise:
            diagnostics.coefficient = facts["re_c1"] * diagnostics.zero * omega**2
