"""Holding a diagram against what interval arithmetic has found. It is complete only if it lists all of that."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..continuation.path import distance_to_polyline
from ..continuation.system import FAILURES
from ..curves.starts import steady_start
from ..equilibria.problem import EquilibriumProblem
from ..model.expressions.arithmetic import exact_constants
from ..model.model import Model
from ..model.readers.document import from_document
from ..model.readers.toml import read_toml
from ..proof.attraction import Cone
from ..proof.faces import box_of
from ..proof.search import Findings, Zero, is_attempted, search
from ..proof.translation import Unsupported
from ..results.parts import Regime
from ..results.proof import Proof, Unproved
from ..support.arrays import Array
from ..support.frozen import Frozen
from ..support.kinds import kind_name
from ..system.system import CROWDED, System
from .grid import PIECES, smooth_places
from .record.builder import DiagramBuilder
from .record.records import Passage, PointRecord
from .shifting import shifted

_THRESHOLDS = ("fold", "branch_point", "hopf")
# As shares of their scales: how far a located point may lie from its enclosure, in the parameter and in the state.
_NEAR, _NEAR_STATE = 1e-6, 1e-2
# Steps must land between two thresholds that are closer than this share of the parameter's scale.
_CROWDED = 2e-2
# An arc whose middle is within this share of the box of a curve's samples is on it. Any other is solved for.
_ON_CURVE = 1e-4


def prove(system: System, model: Model, shifts: bool = True) -> Findings:
    """The search, in the system of a model. That model is read again with its decimals exact, since it has folded them
    in floating point."""
    if not is_attempted(system):
        return search(system, system.model)

    def reread() -> Model:
        with exact_constants():
            exact = from_document(read_toml(model.to_toml()), ())._following(system.names)
            return shifted(exact, system.names)[0] if shifts else exact

    exact = reread() if model is not system.model else model._symbolic.cached(("exact", *system.names), reread)
    if (exact.variable_names, exact.parameter_names) != (model.variable_names, model.parameter_names):
        return Findings(model, open=[(None, "a conservation law holds only to within rounding")])
    return search(system, exact)


def waypoints(found: Findings, system: System) -> list[float]:
    """The values of one parameter at which steps must land, so that no step holds two thresholds that cancel."""
    ends = sorted(zero.p[0].tolist() for zero in found.zeros if zero.kind in _THRESHOLDS)
    gaps = [(left[1], right[0]) for left, right in pairwise(ends)]
    return [(a + b) / 2 for a, b in gaps if 0 < b - a < _CROWDED * system.axes[0].scale(a)]


def report(
    system: System, found: Findings, more: Iterable[tuple[Array | None, str]], uncounted: Iterable[int]
) -> Proof:
    names, unproved = [*system.model.variable_names, *system.names], dict[tuple[object, ...], Unproved]()
    for box, reason in (*found.open, *more):
        at = Frozen(zip(names, map(tuple, [] if box is None else box.tolist())))
        # Several searches give up round one singular point.
        unproved.setdefault((reason, *(f"{sum(ends) / 2:.3f}" for ends in at.values())), Unproved(at, reason))
    whole = Frozen(zip(system.model.variable_names, map(tuple, box_of(system).tolist())))
    return Proof(not unproved, whole, tuple(unproved.values()), tuple(sorted(set(uncounted))))


def globally(system: System, found: Findings, proof: Proof, regimes: Sequence[Regime]) -> tuple[Proof, list[Regime]]:
    """With what can be proved of all positive solutions. At fixed parameters there is one regime, and its `branch` is
    the place of an equilibrium in its list."""
    if not (is_attempted(system) and Cone.applies(system) and found.zeros):
        return proof, list(regimes)
    names, marked = system.model.variable_names, list(regimes)
    with suppress(Unsupported):
        cone = Cone(system, found.model)
        for k, regime in enumerate(regimes if proof.complete else ()):
            if [a.kind for a in regime.attractors] == ["equilibrium"] and not regime.observed:
                stable = regime.attractors[0]
                span = np.array([(regime.low, regime.high)])[: len(system.free)]
                weights = (
                    None if stable.branch in proof.uncounted else cone.attraction(np.isin(names, stable.alive), span)
                )
                if weights is not None:
                    marked[k] = replace(regime, globally_stable=True, permanent=set(stable.alive) >= set(names))
                    if not system.free:
                        proof = replace(
                            proof, attracting=stable.branch, volterra=Frozen(zip(names, weights.tolist())) or None
                        )
        if (weights := cone.total()) is not None:
            proof = replace(proof, total=Frozen(zip(names, weights.tolist())))
    return proof, marked


def _apart(system: System, x: Array, y: Array) -> float:
    return float(np.abs((x - y) / system.scale(x)).max())


def enclose_points(builder: DiagramBuilder, found: Findings) -> list[Zero]:
    """Give each point its enclosure, and move it into that. Returns the thresholds that no point stands for."""
    system, missing, owners = builder.system, [], dict[tuple[PointRecord[EquilibriumProblem], int], Zero]()
    points = builder.points_on(EquilibriumProblem)
    for zero in (zero for zero in found.zeros if zero.kind in (*_THRESHOLDS, "boundary_crossing")):
        (low, high), kinked = zero.p[0].tolist(), zero.kind == "boundary_crossing"
        alike = [
            point
            for point in points
            if (point.crossing.switch is not None if kinked else point.kind == zero.kind)
            and abs(point.p[0] - low) < high - low + 10 * point.error[0] + _NEAR * system.axes[0].scale(low)
            and _apart(system, zero.state, point.solution.problem.split(point.solution.u)[0]) < _NEAR_STATE
        ]
        point = min(alike, key=lambda point: abs(point.p[0] - low), default=None)
        owner = point and owners.setdefault((point, zero.which), zero)
        if point and owner and owner.p[0, 0] <= high and low <= owner.p[0, 1]:
            point.facts["enclosure"] = {system.names[0]: (low, high)}
            if not low <= point.p[0] <= high:
                point.place, point.error = zero.p.mean(axis=1), np.minimum(point.error, 1e3 * (high - low))
        elif not (zero.marginal or kinked):
            missing.append(zero)
    for branch in builder.equilibria:
        branch.changed()
    return missing


def verdict_on_line(builder: DiagramBuilder, found: Findings) -> Proof:
    system, faults, uncounted, taken = builder.system, [], [], set[tuple[Passage, object]]()
    faults += [(zero, f"a {kind_name(zero.kind)} point is not listed") for zero in enclose_points(builder, found)]
    for zero in found.zeros:
        x, p = zero.state, zero.p.mean(axis=1)
        if zero.kind == "line" and not any(b.upright and b.face == system.face(x) for b in builder.equilibria):
            faults.append((zero, "a line of equilibria is not listed"))
        if zero.kind != "equilibrium":
            continue
        there = [q for q in builder.passages(p[0]) if q.branch.kind == "equilibrium" and q.holds(x)]
        there = [passage for passage in there if (passage, zero.mode) not in taken]
        passage = min(there, key=lambda q: _apart(system, x, q.value(q.branch.samples().low)), default=None)
        if not passage:
            faults += [(zero, "an equilibrium is on no branch")] * (not zero.marginal)
            continue
        taken.add((passage, zero.mode))
        problem = passage.branch.problem
        assert isinstance(problem, EquilibriumProblem)
        if (
            zero.unstable is None
            or problem.invasion.singular
            or problem.invasion.with_ratios
            or system.kinks.count * zero.marginal
        ):
            uncounted.append(builder.branches.index(passage.branch))
        elif zero.unstable != passage.unstable and not (zero.invaded and zero.unstable < passage.unstable):
            faults.append((zero, f"an equilibrium has {zero.unstable} unstable directions, not {passage.unstable}"))
    more = [(np.vstack([zero.x, zero.p]), reason) for zero, reason in faults]
    for point in builder.points_on(EquilibriumProblem, *_THRESHOLDS) if not found.open else ():
        # Across a face only an invader's leading root is covered, and nothing is where that is not defined.
        covered = point.solution.problem.invasion.plain or point.kind == "fold"
        if covered and point.crossing.switch is None and "enclosure" not in point.facts:
            box = np.append(point.solution.problem.split(point.solution.u)[0], point.p)[:, None].repeat(2, axis=1)
            more.append((box, f"a {kind_name(point.kind)} point is listed where there is none"))
    _warn(builder, more)
    return report(system, found, more, uncounted)


def _warn(builder: DiagramBuilder, faults: list[tuple[Array, str]]) -> None:
    """Beside a degenerate edge a diagram is not expected to follow everything."""
    for box, reason in faults:
        p = box[builder.system.n :].mean(axis=1)
        if not builder.system.beside_degenerate_edge(p, 2e-2):
            builder.warn(
                "disagreement", "Interval arithmetic", p, f"it shows that {reason}", "Try a narrow range here."
            )


def unmet_arcs(builder: DiagramBuilder, found: Findings) -> Iterator[Zero]:
    """Those of a plane that lie on none of its curves, at the time that each is asked for."""
    system, lines = builder.system, {}
    for zero in found.zeros:
        x, p = zero.state, zero.p.mean(axis=1)
        if zero.marginal or (np.abs(p - system.ranges.T) < 3 * CROWDED * np.array(system.widths)).any():
            continue
        for curve in (curve for curve in builder.branches if curve.kind == zero.kind and curve.face == system.face(x)):
            if curve not in lines:
                steps = np.arange(PIECES * (len(curve.path.solutions) - 1) + 1) / PIECES
                states = [np.interp(steps, np.arange(len(column)), column) for column in curve.samples().low.T]
                lines[curve] = np.column_stack([*states, smooth_places(curve)])
            units = np.append(system.scale(x) * _NEAR_STATE, system.parameter_scale(p) * _ON_CURVE)
            if distance_to_polyline((lines[curve] - np.append(x, p)) / units) < 1:
                break
        else:
            try:
                known = builder.holder(zero.kind, steady_start(system, *start_of(zero)))
            except FAILURES:
                known = None
            if not known:
                yield zero


def start_of(zero: Zero) -> tuple[str, Array, Array, float, int | None, int, int | None]:
    """The arguments of `steady_start`."""
    invader, switch = (zero.which if zero.kind == kind else None for kind in ("branch_point", "boundary_crossing"))
    return zero.kind, zero.state, zero.p.mean(axis=1), zero.omega, invader, 0, switch


def verdict_on_plane(builder: DiagramBuilder, found: Findings) -> Proof:
    missing = {zero.kind: zero for zero in unmet_arcs(builder, found) if zero.kind in _THRESHOLDS}
    more = [
        (np.vstack([z.x, z.p]), f"a piece of a {kind_name(kind)} curve is not listed") for kind, z in missing.items()
    ]
    _warn(builder, more)
    return report(builder.system, found, more, ())
