"""From the working record to immutable results."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...connections.problem import Connection
from ...continuation.counting import rightmost_first
from ...curves.equilibria import CurveDiagnostics
from ...cycles.periodic import PeriodicProblem
from ...errors import Caveat
from ...results.parts import Branch, End, Entry, Point
from ...support.frozen import Frozen
from ...support.kinds import ending, kind_name
from ...system.system import OnFace
from .builder import DiagramBuilder
from .cycle_points import multipliers
from .equilibrium_points import invader_names
from .records import BranchRecord, PointRecord
from .severity import graded


class Assembled(NamedTuple):
    branches: tuple[Branch, ...]
    points: tuple[Point, ...]
    warnings: tuple[Caveat, ...]
    record: tuple[Entry, ...]


def _frozen(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    return Frozen({key: _frozen(item) for key, item in value.items()}) if isinstance(value, dict) else value


def assemble(builder: DiagramBuilder) -> Assembled:
    """Points are numbered in the order of the first parameter."""
    numbers = {branch: number for number, branch in enumerate(builder.branches)}
    homes: dict[PointRecord[OnFace], int] = {}
    for branch, number in numbers.items():
        for point in branch.points.values():
            homes.setdefault(point, number)
    ids = {point: i for i, point in enumerate(sorted(homes, key=lambda point: (*point.p.tolist(), homes[point])))}
    record, warnings, remarks = [], {}, dict[int | None, list[str]]()
    for finding in graded(builder):
        owner = numbers.get(finding.branch) if finding.branch else None
        what = finding.what or (f"Branch {owner}" if owner is not None else "A branch")
        what += f" ({kind_name(finding.branch.kind)})" if finding.branch and not finding.what else ""
        at = Frozen[str, float]() if finding.p is None else builder.place(finding.p)
        record.append(Entry(f"{what}{finding.line}", at, finding.outcome, finding.reason, owner))
        text = what + ("" if finding.p is None else f" at {builder.where(finding.p)}") + finding.line
        text += f": {finding.reason}." if finding.reason else "."
        if finding.outcome == "warning":
            warnings[text] = Caveat(f"{text} {finding.advice}".strip(), at, owner, finding.kind)
        elif finding.outcome == "remark":
            remarks.setdefault(owner, []).append(text)
    return Assembled(
        tuple(_branch(builder, branch, n, ids, tuple(remarks.get(n, ()))) for branch, n in numbers.items()),
        tuple(_point(builder, point, i, homes[point]) for point, i in ids.items()),
        tuple(warnings.values()),
        tuple(record),
    )


def _point(builder: DiagramBuilder, point: PointRecord[OnFace], number: int, branch: int) -> Point:
    at, error, model = builder.place(point.p), builder.place(point.error), builder.system.model_at(point.p)
    return Point(number, point.kind, branch, at, error, model, orbit=point.orbit, **_frozen(point.facts))


def _branch(
    builder: DiagramBuilder, branch: BranchRecord[OnFace], number: int, ids: Mapping[PointRecord[OnFace], int],
    remarks: tuple[str, ...],
) -> Branch:  # fmt: skip
    solutions, system, samples, problem = branch.path.solutions, builder.system, branch.samples(), branch.problem
    names, found = system.model.variable_names, [solution.diagnostics for solution in solutions]
    fields: dict[str, object] = {"state": dict(zip(names, samples.low.T))}
    spectra = [(multipliers if isinstance(problem, PeriodicProblem) else rightmost_first)(d.spectrum) for d in found]
    if orbits := [s.problem.orbit(s.u) for s in solutions if isinstance(s.problem, PeriodicProblem | Connection)]:
        fields = {"orbits": tuple(orbits), "period": np.array([orbit.period for orbit in orbits])}
        fields |= {"min": dict(zip(names, samples.low.T)), "max": dict(zip(names, samples.high.T))}
    if branch.kind == "hopf":
        curve = [d for d in found if isinstance(d, CurveDiagnostics)]
        fields |= {"omega": np.array([d.omega for d in curve]), "l1": np.array([d.l1 for d in curve])}
    points = {i: ids[branch.points[solution]] for i, solution in enumerate(solutions) if solution in branch.points}
    return Branch(
        number,
        branch.kind,
        _frozen(dict(zip(system.names, samples.p.T))),
        _frozen(samples.unstable),
        tuple(name for name, present in zip(names, branch.alive()) if present),
        (_end(builder, branch, 0, points.get(0)), _end(builder, branch, -1, points.get(len(solutions) - 1))),
        Frozen(points),
        tuple(map(_frozen, spectra)),
        doublings=branch.doublings,
        invader=None if problem.invader is None else invader_names(problem, [problem.invader]),
        note=branch.note,
        type=branch.type,
        remarks=remarks,
        forcing_periods=branch.forcing_periods,
        **_frozen({**fields, **branch.facts}),
    )


def _end(builder: DiagramBuilder, branch: BranchRecord[OnFace], end: int, point: int | None) -> End:
    stop, names = branch.stop(end), builder.system.model.variable_names
    detail, text = " and ".join(names[i] for i in stop.variables) or stop.detail, ending(stop.reason)
    return End(
        stop.reason, text.message.format(detail=detail or text.default), builder.place(branch.samples().p[end]), point
    )
