"""What a paper quotes at a threshold of equilibria, in all the variables, present or not.

With J v = 0, w J = 0, |v| = 1 and w v = 1, Sotomayor's numbers are w f_mu, w Df_mu v and w D2f(v, v). At a Hopf point
with the critical root alpha(mu) + i omega(mu), Hassard's are

    mu2 = -Re c1/alpha',        beta2 = 2 Re c1,        T2 = -(Im c1 + mu2 omega')/omega.

With delays J is the characteristic matrix D, and w D' v = 1.

References: Perko, Differential Equations and Dynamical Systems, section 4.2; Hassard, Kazarinoff and Wan (1981), Theory
and Applications of Hopf Bifurcation.
"""

from contextlib import suppress

import numpy as np

from ..continuation.system import FAILURES
from ..equilibria.normal_forms import first_lyapunov
from ..equilibria.problem import EquilibriumProblem
from ..explore.record.builder import DiagramBuilder
from ..explore.record.records import PointRecord
from ..support.facts import Facts
from ..system.expansion import Expansion

# No paper prints a larger matrix.
_MOST_VARIABLES = 20


def add_quotes(builder: DiagramBuilder) -> None:
    if builder.system.n <= _MOST_VARIABLES:
        for point in builder.points_on(EquilibriumProblem, "fold", "branch_point", "hopf"):
            simple = point.crossing.multiplicity == 1 and point.crossing.switch is None
            # The derivatives need not exist.
            with suppress(*FAILURES):
                point.facts |= _quotes(point) if simple and point.facts.get("type") != "degenerate" else {}


def _quotes(point: PointRecord[EquilibriumProblem]) -> Facts:
    problem, root = point.solution.problem, 1j * point.facts["omega"] if point.kind == "hopf" else 0.0
    n = problem.system.n
    expansion = Expansion(problem.system, *problem.split(point.solution.u), np.arange(n))
    linear, push = expansion.linear, expansion.by_parameters()[:, 0]
    v, w = linear.null_vectors(root)
    if point.crossing.invaders and v[point.crossing.invaders[0]] < 0:
        v, w = -v, -w
    facts = Facts(
        jacobian=linear.matrices if len(linear.delays) else linear.matrices[0], null_vectors=np.array([v, w]) + 0.0
    )
    if root:
        c1 = first_lyapunov(expansion, root.imag, v, w)[0]
        speed = complex(w @ expansion.matrix_change(root, v, linear.solve(0.0, push), np.ones(1)))
        mu2 = -c1.real / speed.real
        numbers = {"mu2": mu2, "beta2": 2 * c1.real, "T2": -(c1.imag + mu2 * speed.imag) / root.imag}
        facts["hassard"] = numbers | {"im_c1": c1.imag, "omega_speed": speed.imag}
    else:
        lifted, pitchfork = expansion.lift(v), point.facts.get("type") == "pitchfork"
        facts["sotomayor"] = numbers = {
            # What is zero by the kind of the point is given without its rounding error.
            "w_f_mu": float(w @ push) if point.kind == "fold" else 0.0,
            "w_Df_mu_v": float(w @ expansion.matrix_change(0.0, v, np.zeros(n), np.ones(1))),
            "w_D2f_v_v": 0.0 if pitchfork else float(w @ expansion.form(lifted, lifted)),
        }
    return facts if np.isfinite([*numbers.values()]).all() else {}
