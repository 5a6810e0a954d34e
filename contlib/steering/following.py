"""Following one branch or curve from a point of a finished diagram, which may have been saved and loaded."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..continuation.corrector import aside
from ..continuation.events import Crossing, Event
from ..continuation.system import FAILURES
from ..cycles.problem import CycleProblem
from ..cycles.saddles import NEAR, visited_saddles
from ..equilibria.measuring import first_guess_of_sizes
from ..equilibria.problem import EquilibriumProblem
from ..equilibria.starts import equilibrium_at
from ..errors import ComputationError, InputError
from ..explore.exploration import computing, exploring, finish, new_builder
from ..explore.line.cycles import Allowance, CycleExplorer
from ..explore.line.equilibria import EquilibriumExplorer
from ..explore.options import Options
from ..explore.record.builder import DiagramBuilder
from ..explore.record.cycle_points import orbit_point
from ..explore.record.equilibrium_points import equilibrium_point
from ..explore.record.records import BranchRecord, PointRecord
from ..explore.shifting import Shift, shifted
from ..model.arguments import Spans
from ..model.families import first_member
from ..problems import make_system, orbit_solution
from ..results.diagram import DiagramData
from ..results.parts import Point
from ..results.releases import is_unshifted, with_logged_blocks
from ..support.arrays import Array
from ..system.system import TRACE
from .marking import Marking

# A variable that is below this share of its guessed size at the point is no guide to its size along the branch.
_NEGLIGIBLE = 1e-3
_WHAT = "The branch that was asked for"


def follow_point(point: Point, ranges: Spans, marking: Marking) -> DiagramData:
    model, values = point.model, point.model.parameter_values
    for name, (low, high) in ranges.items():
        if not low <= values[name] <= high:
            raise InputError(f"the point has {name} = {values[name]:.7g}, outside the range {low:g} to {high:g}")
    if len(point.at) > 1 and point.kind != "marked":
        raise InputError(f"a {point.name} point cannot be followed; the curves through it are in its diagram")
    if len(ranges) == 2 and (point.kind == "marked" or not set(point.at) & set(ranges)):
        raise InputError("in two parameters, follow needs a bifurcation point, and its own parameter as one of the two")
    options = Options(doublings=0, marks=marking.of_parameters, check=False)
    inner, offsets = (model, 0 * model._initial) if is_unshifted(point.orbit) else shifted(model, ranges)
    start = point if inner is model else Shift(inner, -offsets).point(point)
    with computing():
        builder = new_builder(inner, ranges, options, typical=_sizes(start))
        with exploring(builder):
            try:
                (_branch if len(ranges) == 1 else _curve)(builder, start, np.array([values[name] for name in ranges]))
            except FAILURES as error:
                raise ComputationError(f"could not start from {point!r}: {error}") from error
            marking(builder)
        diagram = marking.recorded(finish(builder, options))
    if not diagram.branches:
        raise ComputationError(
            diagram.warnings[0].message if diagram.warnings else f"nothing in range leaves {point!r}"
        )
    return diagram if inner is model else Shift(model, offsets).diagram(diagram)


def _sizes(point: Point) -> Array:
    guess = first_guess_of_sizes(point.model)
    parts = [part for part in (point.min, point.max) if part] or [point.state or {}]
    size = np.abs([_vector(part, point) for part in parts]).max(axis=0)
    return np.where(size > _NEGLIGIBLE * guess, size, guess)


def _branch(builder: DiagramBuilder, point: Point, p: Array) -> None:
    """What is born at a Hopf point, a period doubling or a branch point; otherwise the branch through the point."""
    # One branch may have all the work.
    most = 2 * Allowance.branch
    cycles = CycleExplorer(builder, 0, Allowance(most, most, most), alone=True)
    if point.orbit:
        cycle = _on_cycle(builder, point, p)
        if point.kind in ("period_doubling", "cycle_branch_point"):
            cycles.switch(cycle, 0)
        else:
            cycles.add(BranchRecord("cycle", builder.run(aside(cycle.solution), both_ways=True)), _WHAT)
        return
    record, explorer = _on_equilibrium(builder, point, p), EquilibriumExplorer(builder)
    if point.kind == "hopf":
        cycles.leave_hopf(record)
    elif point.kind == "branch_point":
        explorer.branch_points.append(record)
        record.visits.append((record.solution.problem.face, (record.tangents or [record.solution.tangent])[0]))
        explorer.switch(record)
    else:
        explorer.add(builder.run(aside(record.solution), both_ways=True), _WHAT)


def _curve(builder: DiagramBuilder, point: Point, p: Array) -> None:
    from ..explore.plane.curves import CurveExplorer

    system = builder.system
    varied = system.names.index(next(iter(point.at)))
    line = DiagramBuilder(
        make_system(point.model, {system.names[varied]: tuple(system.ranges[varied])}, system.typical)
    )
    explorer = CurveExplorer(builder, cycles=True)
    explorer.seed((_on_cycle if point.orbit else _on_equilibrium)(line, point, p[varied : varied + 1]), p, varied, True)
    if explorer.waiting:
        explorer.follow(task := explorer.waiting[0], task.start())


def _crossing(point: Point) -> Crossing:
    names = point.model.variable_names
    invaders = (
        [first_member(names, name.split(" + ")[0]) for name in point.invader.split(", ")] if point.invader else []
    )
    return Crossing(point.multiplicity, invaders, angle=(point.normal_form or {}).get("angle", 0.0))


def _on_equilibrium(builder: DiagramBuilder, point: Point, p: Array) -> PointRecord[EquilibriumProblem]:
    """The point again, as exploration knows it."""
    solution, crossing = equilibrium_at(builder.system, _vector(point.state, point), p), _crossing(point)
    pairs = solution.diagnostics.roots[solution.diagnostics.roots.imag > 0]
    crossing.frequencies = pairs[np.argsort(np.abs(pairs.real))[: point.multiplicity]].imag.tolist()
    if point.type == "at a kink":
        crossing.switch = int(np.abs(solution.problem.switching(solution.u)).argmin())
    return equilibrium_point(Event(point.kind, solution, np.array([max(point.error.values())]), crossing))


def _on_cycle(builder: DiagramBuilder, point: Point, p: Array) -> PointRecord[CycleProblem]:
    assert point.orbit
    if len(point.at) > 1 and point.state:
        raise InputError("a point on a homoclinic curve cannot be followed; its curve is in its diagram")
    orbit = with_logged_blocks(replace(point.orbit, _offsets=None), builder.system.vanishing, TRACE)
    error = np.array([max(point.error.values())])
    cycle = orbit_solution(builder.system, orbit, p[0], upright=point.kind in ("cycle_fold", "homoclinic"))
    record = orbit_point(Event(point.kind, cycle, error, _crossing(point)), cycle, error, 0)
    record.facts |= {"unstable": point.unstable or 0, "multiplicity": point.multiplicity}
    record.facts |= {"criticality": point.criticality, "side": point.side, "type": point.type}
    record.facts |= {"normal_form": point.normal_form} if point.normal_form else {}
    record.facts |= {"invader": point.invader} if point.invader else {}
    record.saddles = visited_saddles(cycle, NEAR) if point.kind == "homoclinic" else []
    return record


def _vector(values: Mapping[str, float] | None, point: Point) -> Array:
    return np.array([(values or {})[name] for name in point.model.variable_names])
