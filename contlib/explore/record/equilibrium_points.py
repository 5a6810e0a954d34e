"""What is reported about a point on a branch of equilibria."""

from collections.abc import Iterable

import numpy as np

from ...continuation.counting import rightmost_first
from ...continuation.events import Event
from ...continuation.system import FAILURES, PARAMETER, Solution
from ...equilibria import normal_forms
from ...equilibria.corners import modes_beside
from ...equilibria.problem import EquilibriumProblem
from ...equilibria.steady import Steady
from ...equilibria.switching import branching
from ...model.families import abridged
from ...support.arrays import Array
from ...support.facts import Facts
from ...system.expansion import Expansion
from ...system.system import TRACE, OnFace
from .records import PointRecord

# Frequencies that differ by less than this share are one.
_RESONANT = 1e-5
# The scaled step over which an invasion rate is differenced.
_DIFFERENCE = 1e-6


def state_facts(solution: Solution[Steady], critical: int) -> Facts:
    """The state and its spectrum. The `critical` eigenvalues nearest the axis are not counted as unstable."""
    problem, found = solution.problem, solution.diagnostics
    spectrum = rightmost_first(found.spectrum)
    others = spectrum[np.argsort(np.abs(spectrum.real), kind="stable")[critical:]]
    return {
        "state": dict(zip(problem.system.model.variable_names, problem.split(solution.u)[0].tolist())),
        "eigenvalues": spectrum,
        "unstable": max(int((others.real > found.noise).sum()), 0 if critical else found.unstable),
    }


def invader_names(problem: OnFace, invaders: Iterable[int]) -> str:
    system = problem.system
    names = system.model.variable_names
    return ", ".join(" + ".join(abridged(names, [names[j] for j in system.members(i, problem.face)])) for i in invaders)


def equilibrium_point(event: Event[EquilibriumProblem]) -> PointRecord[EquilibriumProblem]:
    solution, problem, crossing = event.solution, event.solution.problem, event.crossing
    point = PointRecord(event.kind, solution, event.error, state_facts(solution, 0), crossing)
    if event.kind == "marked":
        return point
    if crossing.switch is not None:
        sides = [solution, *[event.resume] * bool(event.resume)]
        point.facts |= {"type": "at a kink", "unstable": min(side.diagnostics.unstable for side in sides if side)}
        if event.kind == "fold" and event.resume:
            point.facts["side"] = normal_forms.side(event.resume.tangent[PARAMETER])
        return point
    crossing.multiplicity = len(crossing.invaders) or crossing.multiplicity
    point.facts = state_facts(solution, crossing.multiplicity * (2 if event.kind == "hopf" else 1))
    point.facts["multiplicity"] = crossing.multiplicity
    if crossing.invaders:
        point.facts["invader"] = invader_names(problem, crossing.invaders)
    if event.kind == "hopf":
        frequencies = sorted(crossing.frequencies)
        crossing.frequencies = [w for w, lower in zip(frequencies, [0.0, *frequencies]) if w - lower > _RESONANT * w]
        point.facts["omega"] = frequencies[0]
    try:
        point.facts |= _normal_form(point)
    except FAILURES:
        # The derivatives that it needs do not exist there.
        point.facts |= {"type": "degenerate"} if event.kind == "branch_point" else {"criticality": "degenerate"}
    return point


def _normal_form(point: PointRecord[EquilibriumProblem]) -> Facts:
    problem, crossing = point.solution.problem, point.crossing
    x, p = problem.split(point.solution.u)
    if point.kind == "branch_point":
        if crossing.multiplicity > 1 and not crossing.invaders:
            return {"type": "degenerate"}
        facts, point.tangents = branch_point_facts(problem, x, p, next(iter(crossing.invaders), None))
        return facts | ({"side": _invading_side(point)} if crossing.invaders and not facts.get("side") else {})
    expansion = Expansion(problem.system, x, p, problem.present)
    if point.kind == "fold":
        return normal_forms.fold(expansion)
    if len(modes_beside(problem, point.solution.u)) > 1:
        # A term such as y |y| outweighs the cubic ones.
        return {"criticality": "degenerate"}
    # With several pairs on the axis one coefficient does not decide what is born.
    return normal_forms.hopf(expansion, point.facts["omega"]) if crossing.multiplicity == 1 else {}


def branch_point_facts(problem: Steady, x: Array, p: Array, invader: int | None) -> tuple[Facts, list[Array]]:
    system = problem.system
    if invader is None:
        return branching(Expansion(system, x, p, problem.present))
    if invader in problem.invasion.group or invader in problem.invasion.orders or problem.invasion.jumps(p):
        return {"type": "degenerate"}, []
    members, x = system.members(invader, problem.face), x.copy()
    among = np.union1d(problem.present, members).astype(int)
    if not system.equations.factored[invader]:
        x[members] = TRACE * system.typical[members]
    return branching(Expansion(system, x, p, among), among.tolist().index(invader))


def _invading_side(point: PointRecord[EquilibriumProblem]) -> str | None:
    problem, u, tangent = point.solution.problem, point.solution.u, point.solution.tangent
    before, after = (
        problem.invasion.rate(*problem.split(u + sign * _DIFFERENCE * tangent), point.crossing.invaders[0])
        for sign in (-1, 1)
    )
    # A branch may end on a singular state that repels on both sides.
    return None if before * after > 0 else normal_forms.side((after - before) * tangent[PARAMETER])
