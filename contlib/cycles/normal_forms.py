"""Periodic normal forms: whether a period doubling or a torus point is sub- or supercritical.

Near the cycle u0, with phase s and critical amplitude z,

    doubling  s' = 1 + a z^2,    z' = c z^3,                  u = u0 + z v + z^2 h2/2 + ...
    torus     s' = 1 + a |z|^2,  z' = i angle z + d z |z|^2,  u = u0 + 2 Re(z v + z^2 h20/2) + |z|^2 h11 + ...

Each h solves a linear equation along the cycle (see collocation/variational.py), and a, c and d are what make those
equations solvable. With forcing the phase is time itself, and a = 0.

Reference: Kuznetsov, Govaerts, Doedel and Dhooge (2005), SIAM J. Numer. Anal. 43, 1407-1435.
"""

import numpy as np

from ..collocation.scheme import Scheme, Trial
from ..collocation.variational import Variational
from ..continuation.corrector import correct
from ..continuation.system import PARAMETER, StepFailed
from ..equilibria.normal_forms import side
from ..support.arrays import Array
from ..support.facts import Facts
from .ends import SMALL
from .periodic import NEUTRAL
from .problem import Cycle
from .starts import from_period_doubling

# A real part this small beside the modulus of its coefficient is zero.
_CANCELLED = 1e-8


def period_doubling(cycle: Cycle) -> Facts:
    """From a small doubled cycle: its multiplier near 1 is inside the unit circle when the point is supercritical."""
    start = from_period_doubling(cycle)
    for amplitude in (SMALL, SMALL / 10):
        try:
            doubled = correct(
                start.problem, start.u + amplitude * start.tangent, start.problem.weights * start.tangent
            )[0]
        except StepFailed:
            continue
        critical = min(doubled.diagnostics.exponents.tolist(), key=abs, default=np.inf)
        if abs(critical) < NEUTRAL:
            return {"criticality": "degenerate"}
        if abs(critical) < 0.5:
            return {"criticality": _criticality(critical.real), "side": side(doubled.tangent[PARAMETER])}
    return {}


def _criticality(coefficient: float) -> str:
    return "supercritical" if coefficient < 0 else "subcritical"


def _mean_shift(equation: Variational, trial: Trial, forcing: Array) -> tuple[Array, float]:
    """The lifted h of L h + a M u0' = forcing, with what the lags lose as the phase speeds up; and a."""
    if trial.forcing_periods:
        return equation.lift(equation.solve(0.0, 1.0, forcing)[0]), 0.0
    flow = equation.lift(trial.values / equation.units, derivative=1)
    h, a = equation.solve(0.0, 1.0, forcing, (equation.mass(flow), flow[0]))
    return equation.lift(h) - a.real * equation.lags[:, None, None] * flow, a.real


def flip_coefficient(scheme: Scheme, trial: Trial, function: Array) -> float:
    """c, for this eigenfunction of the multiplier -1."""
    equation = Variational(scheme, trial)
    nodal = function / equation.units
    v, slope = equation.lift(nodal, 0.0, -1.0), equation.lift(nodal, 0.0, -1.0, 1)
    h2, twice_a = _mean_shift(equation, trial, equation.form(v, v))
    forcing = equation.form(v, v, v) + 3 * equation.form(v, h2) - 3 * twice_a * equation.mass(slope)
    return equation.solve(0.0, -1.0, forcing, (6 * equation.mass(v), nodal))[1].real


def torus_coefficient(scheme: Scheme, trial: Trial, function: Array, angle: float) -> complex:
    """d, for this periodic eigenfunction of the exponent i angle."""
    equation, rate = Variational(scheme, trial), 1j * angle
    nodal = function / equation.units
    v, slope = equation.lift(nodal, rate), equation.lift(nodal, rate, derivative=1)
    h20 = equation.lift(equation.solve(2 * rate, 1.0, equation.form(v, v))[0], 2 * rate)
    h11, a = _mean_shift(equation, trial, equation.form(v, v.conj()))
    forcing = 2 * equation.form(h11, v) + equation.form(h20, v.conj()) + equation.form(v, v, v.conj())
    return equation.solve(rate, 1.0, forcing - 2 * a * equation.mass(slope), (2 * equation.mass(v), nodal.conj()))[1]


def torus_function(cycle: Cycle, angle: float) -> Array:
    """The periodic v with v' = (A - i angle) v, at the nodes, in the face's coordinates."""
    equation = Variational(cycle.problem.scheme, cycle.problem.trial(cycle.u))
    return equation.eigenfunction(1j * angle) * equation.units  # type: ignore[no-any-return]


def torus(cycle: Cycle, angle: float) -> Facts:
    scheme, trial = cycle.problem.scheme, cycle.problem.trial(cycle.u)
    if scheme.crosses(trial):
        # The second and third derivatives leave out what a kink adds.
        return {"normal_form": {"angle": angle}}
    d = torus_coefficient(scheme, trial, torus_function(cycle, angle), angle)
    criticality = _criticality(d.real) if abs(d.real) > _CANCELLED * abs(d) else "degenerate"
    return {"normal_form": {"angle": angle}, "criticality": criticality}
