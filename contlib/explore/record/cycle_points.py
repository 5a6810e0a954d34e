"""What is reported about a point on a branch of cycles."""

import cmath
import math
from contextlib import suppress

import numpy as np

from ...connections import starts as connections
from ...connections.saddles import loop_facts
from ...continuation.events import Event
from ...continuation.system import FAILURES, PARAMETER, Solution
from ...cycles import normal_forms
from ...cycles.periodic import NEUTRAL, Periodic
from ...cycles.problem import CycleProblem
from ...cycles.refinement import refine_point
from ...cycles.saddles import Loop
from ...equilibria.normal_forms import side
from ...support.arrays import Array
from ...support.facts import Facts
from .equilibrium_points import invader_names
from .records import PointRecord

_LOG_LARGEST = math.log(1e300)
# A loop that is further than this many errors, and this share of the scale, from the end of its branch is another one.
_ERRORS, _SHARE = 100, 1e-4


def multipliers(exponents: Array) -> Array:
    """Largest first. Those beyond the range of doubles are given as 1e300 or 1e-300."""
    found = []
    for z in sorted(exponents.tolist(), key=lambda z: (-z.real, -z.imag)):
        size = math.exp(min(max(z.real, -_LOG_LARGEST), _LOG_LARGEST))
        found.append(-size if abs(z.imag) == math.pi else cmath.rect(size, z.imag))
    return np.array(found, dtype=complex)


def orbit_point(
    event: Event[Periodic], solution: Solution[Periodic], error: Array, critical: int
) -> PointRecord[Periodic]:
    """With the cycle and its multipliers. The `critical` ones nearest the unit circle are not counted as unstable."""
    problem, spectrum = solution.problem, solution.diagnostics.spectrum
    names, (low, high) = problem.system.model.variable_names, problem.extremes(solution.diagnostics.summary)
    others = spectrum[np.argsort(np.abs(spectrum.real), kind="stable")[critical:]]
    facts: Facts = {
        "period": problem.period(solution.u),
        "min": dict(zip(names, low.tolist())),
        "max": dict(zip(names, high.tolist())),
        "multipliers": multipliers(spectrum),
        "unstable": int((others.real > NEUTRAL).sum()) if critical else solution.diagnostics.unstable,
    }
    return PointRecord(event.kind, solution, error, facts, event.crossing, problem.orbit(solution.u))


def cycle_point(event: Event[CycleProblem]) -> PointRecord[CycleProblem]:
    if isinstance(event, Loop):
        return _loop(event)
    if event.kind == "marked":
        return orbit_point(event, event.solution, event.error, 0)
    (solution, error), crossing = refine_point(event), event.crossing
    crossing.multiplicity = len(crossing.invaders) or crossing.multiplicity
    point = orbit_point(event, solution, error, crossing.multiplicity * (2 if event.kind == "torus" else 1))
    point.facts["multiplicity"] = crossing.multiplicity
    if crossing.invaders:
        point.facts["invader"] = invader_names(solution.problem, crossing.invaders)
        point.facts["side"] = side(event.slope * event.solution.tangent[PARAMETER])
    elif event.kind == "cycle_fold":
        point.facts["side"] = crossing.side
    elif event.kind == "torus" and solution.problem.system.sparse:
        # Its coefficient has only a dense form.
        point.facts["normal_form"] = {"angle": crossing.angle}
    elif crossing.multiplicity == 1 and event.kind in ("period_doubling", "torus"):
        # The explorer records a point that is left without its criticality.
        with suppress(*FAILURES):
            torus = event.kind == "torus"
            point.facts |= (
                normal_forms.torus(solution, crossing.angle) if torus else normal_forms.period_doubling(solution)
            )
    return point


def _loop(event: Loop[CycleProblem]) -> PointRecord[CycleProblem]:
    """Placed by its own boundary-value problem where there is one, and otherwise by the end of the branch."""
    solution, saddles, system = event.solution, event.saddles, event.solution.problem.system
    point = orbit_point(event, solution, 3 * event.error, 0)
    point.saddles, state, roots = saddles, saddles[0].state, saddles[0].eigenvalues
    spectra = [(s.eigenvalues, int((s.eigenvalues.real > 0).sum())) for s in saddles]
    near_fold = saddles[0].near_fold and len(saddles) == 1
    point.facts |= {"type": "saddle-node"} if near_fold else loop_facts(spectra)
    if point.orbit and not (system.equations.delays or near_fold):
        with suppress(*FAILURES):
            problem, u = connections.fitted(
                *connections.from_long_cycle(system, point.orbit, [s.state for s in saddles], point.p)
            )
            p, error = connections.sharpened(problem, u)
            near = np.abs(p - point.p) < _ERRORS * event.error + _SHARE * system.parameter_scale(p)
            if near.all() and (problem.inspect(u, u, problem.solve(u, None)[2]).tests[:2] > 0).all():
                point.place, point.error, state = p, error, problem.states(problem.saddles(u))[0]
                roots = system.spectrum(system.linearise(state, p, np.arange(system.n))[0])
                point.facts |= loop_facts([(roots, spectra[0][1])] if len(saddles) == 1 else spectra)
    on_faces = len(saddles) > 1 or len(solution.problem.invaders)
    if on_faces and event.stable and point.facts.get("criticality") in ("subcritical", "chaotic"):
        # Within invariant faces a loop need not reach its saddles along their leading directions.
        point.facts["criticality"] = "supercritical"
        del point.facts["normal_form"]
    point.facts |= {"state": dict(zip(system.model.variable_names, state.tolist())), "eigenvalues": roots}
    return point
