"""Following one branch or curve from a start or a special point."""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from ..continuation.corrector import aside
from ..continuation.system import FAILURES, Solution
from ..curves.starts import stepped_aside
from ..cycles.ends import covering_number
from ..cycles.problem import Cycle
from ..cycles.starts import once_round
from ..equilibria.measuring import first_guess_of_sizes
from ..equilibria.problem import EquilibriumProblem
from ..errors import ComputationError, InputError
from ..explore.exploration import computing, exploring, finish, new_builder
from ..explore.line.cycles import Allowance, CycleExplorer
from ..explore.line.equilibria import EquilibriumExplorer
from ..explore.options import Options
from ..explore.record.builder import DiagramBuilder
from ..explore.record.records import BranchRecord
from ..explore.shifting import Shift, shifted
from ..model.arguments import Spans
from ..model.model import Model
from ..problems import make_system
from ..results.diagram import DiagramData
from ..results.eliminated import as_computed
from ..results.parts import Point
from ..results.releases import is_unshifted
from ..support.arrays import Array
from ..support.kinds import KINDS, kind_name
from ..system.system import OnFace
from .codimension_two import FOLLOWED, CodimensionTwoCurve, curve_point
from .marking import Marking
from .restoring import as_response, as_vector, curve_kind, on_cycle, on_equilibrium
from .solving import solved
from .starts import Start

# A variable that is below this share of its guessed size at the point is no guide to its size along the branch.
_NEGLIGIBLE = 1e-3
_WHAT = "The branch that was asked for"


def follow_from(start: Point | Start, model: Model, ranges: Spans, marking: Marking) -> DiagramData:
    """`model` is at the start's parameter values."""
    if isinstance(start, Point):
        start = replace(as_computed(start), model=model)
        _check(start, ranges)
    elif len(ranges) > 1:
        raise InputError("an equilibrium or a trajectory is followed in one parameter; a curve needs a special point")
    options = Options(doublings=0, marks=marking.of_parameters, check=False)
    plain = isinstance(start, Point) and is_unshifted(start.orbit)
    inner, offsets = (model, 0 * model._initial) if plain else shifted(model, ranges)
    what, marking.offsets = repr(start) if isinstance(start, Point) else "there", offsets
    if isinstance(start, Start):
        start = replace(start, x=start.x - offsets)
    elif inner is not model:
        start = Shift(inner, -offsets).point(start)
    with computing():
        builder = new_builder(inner, ranges, options, typical=_sizes(inner, start))
        p = np.array([model.parameter_values[name] for name in ranges])
        with exploring(builder):
            try:
                _follow(builder, start, p, marking)
            except FAILURES as error:
                raise ComputationError(f"could not start from {what}: {error}") from error
            marking(builder)
        diagram = marking.recorded(finish(builder, options))
    if not diagram.branches:
        raise ComputationError(diagram.warnings[0].message if diagram.warnings else f"nothing in range leaves {what}")
    return diagram if inner is model else Shift(model, offsets).diagram(diagram)


def _check(point: Point, ranges: Spans) -> None:
    values = point.model.parameter_values
    for name, (low, high) in ranges.items():
        if not low <= values[name] <= high:
            raise InputError(f"the point has {name} = {values[name]:.7g}, outside the range {low:g} to {high:g}")
    kind = curve_kind(point)
    if kind in FOLLOWED:
        if len(ranges) != 3:
            raise InputError(
                f"a {kind_name(kind)} point is followed in three parameters; the curves through it are in its diagram"
            )
        if point.model._symbolic.timed:
            raise InputError(f"a {kind_name(kind)} point cannot be followed into a forced model")
    elif len(ranges) == 3:
        *others, last = map(kind_name, FOLLOWED)
        raise InputError(f"in three parameters, follow needs a {', '.join(others)} or {last} point")
    elif len(point.at) > 1 and point.kind not in ("marked", "extremum"):
        raise InputError(f"a {point.name} point cannot be followed; the curves through it are in its diagram")
    elif len(ranges) == 2 and not (KINDS[kind].on or point.quantity):
        raise InputError("in two parameters, follow needs a bifurcation point, or a mark or extremum of a quantity")
    elif len(ranges) == 2 and kind == "extremum" and next(iter(point.at)) != next(iter(ranges)):
        raise InputError(f"this is an extremum along '{next(iter(point.at))}', so that must be the first range")


def _sizes(model: Model, start: Point | Start) -> Array:
    guess = first_guess_of_sizes(model)
    if isinstance(start, Start):
        size = np.abs(start.x).max(axis=0)
    else:
        parts = [part for part in (start.min, start.max) if part] or [start.state or {}]
        size = np.abs([as_vector(part, start) for part in parts]).max(axis=0)
    return np.where(size > _NEGLIGIBLE * guess, size, guess)


def _follow(builder: DiagramBuilder, start: Point | Start, p: Array, marking: Marking) -> None:
    if isinstance(start, Point) and builder.system.equations.timed and not start.orbit:
        # A forcing that was off has been freed.
        start = as_response(builder.system, start, p)
    if isinstance(start, Start):
        _through(builder, solved(builder.system, start, p))
    elif len(p) == 1:
        _branch(builder, start, p)
    elif len(p) == 2:
        _curve(builder, replace(start, kind=curve_kind(start)), p, marking)
    else:
        _in_three(builder, replace(start, kind=curve_kind(start)), p)


def _explorer(builder: DiagramBuilder) -> CycleExplorer:
    # One branch may have all the work.
    most = 2 * Allowance.branch
    return CycleExplorer(builder, 0, Allowance(most, most, most), alone=True)


def _through(builder: DiagramBuilder, solution: Solution[OnFace]) -> None:
    if isinstance(solution.problem, EquilibriumProblem):
        EquilibriumExplorer(builder).add(builder.run(cast(Any, solution), both_ways=True), _WHAT)
        return
    cycle = cast(Cycle, solution)
    if (count := covering_number(cycle)) > 1:
        cycle = once_round(cycle, count)
    cycle.problem.doubled = True
    _explorer(builder).add(BranchRecord("cycle", builder.run(cycle, both_ways=True)), _WHAT)


def _in_three(builder: DiagramBuilder, point: Point, p: Array) -> None:
    form = point.normal_form or {}
    frequencies = [form.get("omega1", point.omega or 0.0), form.get("omega2", 0.0)][: FOLLOWED[point.kind][0]]
    problem = CodimensionTwoCurve(builder.system, point.kind, as_vector(point.state, point), frequencies, p)
    path = builder.run(stepped_aside(problem.start(problem.guess)), both_ways=True)
    curve = BranchRecord[OnFace](point.kind, path)
    curve.points = {place: curve_point(cast(Any, event)) for place, event in path.events.items() if event.kind}
    builder.add(curve, _WHAT)


def _branch(builder: DiagramBuilder, point: Point, p: Array) -> None:
    """What is born at a Hopf point, a period doubling or a branch point; otherwise the branch through the point."""
    cycles = _explorer(builder)
    if point.orbit:
        cycle = on_cycle(builder, point, p)
        if point.kind in ("period_doubling", "cycle_branch_point"):
            cycles.switch(cycle, 0)
        else:
            cycles.add(BranchRecord("cycle", builder.run(aside(cycle.solution), both_ways=True)), _WHAT)
        return
    record, explorer = on_equilibrium(builder, point, p), EquilibriumExplorer(builder)
    if point.kind == "hopf":
        cycles.leave_hopf(record)
    elif point.kind == "branch_point":
        explorer.branch_points.append(record)
        record.visits.append((record.solution.problem.face, (record.tangents or [record.solution.tangent])[0]))
        explorer.switch(record)
    else:
        explorer.add(builder.run(aside(record.solution), both_ways=True), _WHAT)


def _curve(builder: DiagramBuilder, point: Point, p: Array, marking: Marking) -> None:
    from ..explore.plane.curves import CurveExplorer

    system = builder.system
    varied = next((system.names.index(name) for name in point.at if name in system.names), 0)
    line = DiagramBuilder(
        make_system(point.model, {system.names[varied]: tuple(system.ranges[varied])}, system.typical)
    )
    explorer = CurveExplorer(builder, cycles=True)
    record = (on_cycle if point.orbit else on_equilibrium)(line, point, p[varied : varied + 1])
    if point.quantity and point.kind in ("marked", "extremum"):
        record.facts |= {"quantity": point.quantity, "value": point.value or 0.0}
        return marking.follow(explorer, record, p, varied)
    explorer.seed(record, p, varied, True)
    if explorer.waiting:
        start = (task := explorer.waiting[0]).start()
        # On an edge of the box, such as a delay of 0, rounding may put the start outside.
        explorer.follow(task, stepped_aside(start) if (system.ranges == p[:, None]).any() else start)
