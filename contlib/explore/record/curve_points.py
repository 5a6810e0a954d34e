"""What is reported about a point on a two-parameter curve."""

from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np

from ...connections import starts as connections
from ...connections.problem import Connection
from ...connections.saddles import loop_facts
from ...continuation.events import Event
from ...continuation.system import FAILURES, Solution
from ...curves import normal_forms
from ...curves.cycle_kinds import LongPeriodCurve, TorusCurve
from ...curves.cycles import CycleCurve
from ...curves.equilibria import SteadyCurve
from ...cycles.refinement import refine_point
from ...equilibria.problem import EquilibriumProblem
from ...problems import make_system
from ...support.facts import Facts
from ...support.kinds import KINDS, ON_THRESHOLDS
from ...system.expansion import Expansion
from .cycle_points import orbit_point
from .equilibrium_points import branch_point_facts, invader_names, state_facts
from .records import PointRecord

# The scaled error of a point that was solved for, but not located again on a finer mesh.
_SOLVED = 1e-9


def branch_point_type(solution: Solution[SteadyCurve]) -> str:
    """As seen along the parameter that crosses the curve more squarely."""
    problem, system = solution.problem, solution.problem.system
    x, p = problem.split(solution.u)
    k = int(np.abs(problem.parameters(solution.tangent) / problem.parameters(problem.scale)).argmin())
    line = make_system(system.model_at(p), {system.names[k]: tuple(system.ranges[k])}, system.typical)
    try:
        along = EquilibriumProblem(line, problem.face, np.append(x[problem.present], p[k]))
        return str(branch_point_facts(along, x, p[k : k + 1], problem.invader)[0]["type"])
    except FAILURES:
        return "degenerate"


def steady_curve_point(event: Event[SteadyCurve]) -> PointRecord[SteadyCurve]:
    solution, problem, found = event.solution, event.solution.problem, event.solution.diagnostics
    if event.kind in ON_THRESHOLDS:
        return _threshold_point(event)
    facts = state_facts(solution, KINDS[event.kind].critical)
    if problem.kind == "branch_point":
        facts["type"] = branch_point_type(solution)
    if problem.invader is not None:
        facts["invader"] = invader_names(problem, [problem.invader])
    if problem.kind == "hopf" and event.kind in ("marked", "generalized_hopf", "double_hopf"):
        facts |= {"l1": found.l1, "re_c1": found.l1 * found.omega}
    if event.kind != "bogdanov_takens" and (omega := found.omega or sum(event.crossing.frequencies)):
        facts["omega"] = omega
    if event.kind != "marked":
        # The derivatives that a normal form needs may not exist, and the point is worth having without it.
        with suppress(*FAILURES):
            facts |= _normal_form(event, facts.get("omega", 0.0))
    return PointRecord(event.kind, solution, event.error, facts, event.crossing)


def _threshold_point(event: Event[SteadyCurve]) -> PointRecord[SteadyCurve]:
    """It is the same whichever of the curves through it has come to it."""
    problem, crossing = event.solution.problem, event.crossing
    double = event.kind == "transcritical_fold" and (crossing.multiplicity == 2 or problem.kind == "fold")
    facts = state_facts(event.solution, KINDS[event.kind].critical + double) | Facts(multiplicity=1 + double)
    if invaders := sorted({*crossing.invaders, *[problem.invader or 0] * (problem.invader is not None)}):
        facts["invader"] = invader_names(problem, invaders)
    if event.kind == "transcritical_hopf":
        facts["omega"] = event.solution.diagnostics.omega or crossing.frequencies[0]
    return PointRecord(event.kind, event.solution, event.error, facts, crossing)


def _normal_form(event: Event[SteadyCurve], omega: float) -> Facts:
    problem = event.solution.problem
    expansion = Expansion(problem.system, *problem.split(event.solution.u), problem.present)
    if event.kind == "generalized_hopf":
        return {"normal_form": normal_forms.generalized_hopf(expansion, omega)}
    if event.kind == "zero_hopf":
        coefficients, case = normal_forms.zero_hopf(expansion, omega)
    elif event.kind == "double_hopf":
        coefficients, case = normal_forms.double_hopf(expansion, omega, event.crossing.frequencies[0])
    elif problem.system.equations.delays:
        return {}
    else:
        return {"normal_form": (normal_forms.cusp if event.kind == "cusp" else normal_forms.bogdanov_takens)(expansion)}
    return {"normal_form": coefficients, "type": case}


def cycle_curve_point(event: Event[CycleCurve], marked: int | None) -> PointRecord[CycleCurve]:
    """`marked` is the index in u of the parameter whose value is marked."""
    solution, problem = event.solution, event.solution.problem
    if marked is not None:
        index, value = marked, solution.u[marked]
        event = replace(event, test=lambda other: float(other.u[index] - value), slope=float(solution.tangent[index]))
    best, error = refine_point(event)
    if isinstance(problem, LongPeriodCurve):
        error = error + 3 * problem.drift(cast(Solution[LongPeriodCurve], solution)) * np.array(problem.system.widths)
    point = orbit_point(event, solution if marked is not None else best, error, KINDS[event.kind].critical)
    if marked is not None:
        point.error = error + np.abs(best.parameters - solution.parameters)
    if isinstance(problem, TorusCurve):
        point.facts["normal_form"] = {"angle": problem.angles(solution.u)[0]}
    return point


def connection_point(event: Event[Connection], marked: int | None) -> PointRecord[Connection]:
    solution, problem, system = event.solution, event.solution.problem, event.solution.problem.system
    names, states = system.model.variable_names, problem.states(problem.values(solution.u))
    facts = loop_facts(solution.diagnostics.saddles) | {
        "state": dict(zip(names, problem.states(problem.saddles(solution.u))[0].tolist())),
        "eigenvalues": solution.diagnostics.spectrum,
        "period": problem.duration,
        "min": dict(zip(names, states.min(axis=0).tolist())),
        "max": dict(zip(names, states.max(axis=0).tolist())),
        "unstable": 0,
    }
    if event.kind in ("neutral_saddle_loop", "saddle_node_loop"):
        facts.pop("criticality", None)
    speeds = np.abs(problem.parameters(solution.tangent)) / system.parameter_scale(solution.parameters)
    fixed = int(speeds.argmax()) if marked is None else marked + problem.parameter_count
    try:
        p, error = connections.sharpened(problem, solution.u, fixed)
    except FAILURES:
        p, error = solution.parameters, problem.tolerance * system.parameter_scale(solution.parameters)
    if marked is None:
        # An error across the curve moves the zero of the test along it too.
        p, error = solution.parameters, 3 * error + _SOLVED * system.parameter_scale(p)
    return PointRecord(event.kind, solution, error + event.error, facts, orbit=problem.orbit(solution.u), place=p)
