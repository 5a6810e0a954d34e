"""What points, branches and attractors are called, in tables and figures alike."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from ..model.families import abridged
from ..support.kinds import BRANCH_POINT_TYPES, KINDS, Kind
from ..support.kinds import kind_name as kind_name
from .digits import number, threshold
from .phrases import listed, named, numeric

if TYPE_CHECKING:
    from ..model.model import Model
    from ..results.diagram import DiagramData
    from ..results.parts import Attractor, Branch, Observed, Point
    from ..support.arrays import Array

#: Explains the star that an observed attractor carries.
SIMULATED = "* Seen by simulation only."
OBSERVED_KINDS = ("chaos", "torus", "cycle", "heteroclinic", "unbounded")
_UNITS = ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")
_OBSERVED = {"heteroclinic": "heteroclinic cycle", "unbounded": "unbounded growth"}


def one_line(text: str) -> str:
    """Text from a model file, without line breaks or the characters that drive a terminal."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def roman(count: int) -> str:
    return "X" * (count // 10) + _UNITS[count % 10] if count < 40 else str(count)


def kind_of(point: Point) -> Kind:
    """A branch point goes by its type."""
    return KINDS.get(point.name) or KINDS[point.kind]


def code(point: Point) -> str:
    return kind_of(point).code


def in_order(diagram: DiagramData) -> list[Point]:
    """The points from left to right."""
    return sorted(diagram.points(), key=lambda point: [point.at[name] for name in diagram.ranges])


def assigned(values: Mapping[str, float], digits: int = 6) -> str:
    return listed(named(name) + numeric(f" = {number(value, digits)}") for name, value in values.items())


def labels(diagram: DiagramData) -> dict[int, str]:
    return {point.id: point.label for point in diagram.points()}


def places(diagram: DiagramData) -> dict[int, dict[str, str]]:
    """From a point's id to its parameter values as they are printed."""
    points = diagram.points()

    def place(point: Point, name: str) -> str:
        low, high = diagram.ranges[name]
        error = point.error.get(name, 0.0)
        # Two points need telling apart only if they are known to differ.
        others = [p.at[name] for p in points if abs(p.at[name] - point.at[name]) > error + p.error.get(name, 0.0)]
        return numeric(threshold(point.at[name], error, high - low, others if len(diagram.ranges) == 1 else ()))

    return {point.id: {name: place(point, name) for name in diagram.ranges} for point in points}


def axis_title(model: Model, name: str) -> str:
    label = {v.name: v.label for v in model.variables} | {p.name: p.label for p in model.parameters}
    return one_line(f"{label[name]}, {name}") if label.get(name, "") not in ("", name) else name


def species(model: Model, alive: Sequence[str]) -> str:
    if not alive:
        return "origin"
    names, there = model.variable_names, set(alive)
    alive, absent = abridged(names, alive), abridged(names, [name for name in names if name not in there])
    if len(alive) > 4 and len(absent) < len(alive):
        return "all but " + listed(map(named, absent)) if absent else "all"
    return listed(map(named, alive))


def with_species(what: str, model: Model, alive: Sequence[str], brief: bool = False) -> str:
    """`brief` names the species only if some are absent."""
    return what if brief and len(alive) == len(model.variables) else listed([what, species(model, alive)], " (") + ")"


def multiple(part: Attractor | Branch) -> int | None:
    """The period as a multiple of the forcing's, or else of the primary cycle's. A primary cycle has None."""
    return part.forcing_periods or (2**part.doublings if part.doublings else None)


def solution_name(part: Attractor | Branch) -> str:
    # A forced model has only cycles, but nobody calls extinction one.
    if part.kind != "cycle" or not part.alive:
        return "equilibrium"
    return f"{multiple(part)}T cycle" if multiple(part) else "cycle"


def _forcing_period(diagram: DiagramData, at: Mapping[str, float]) -> float | None:
    """None in an autonomous model."""
    if not is_forced(diagram):
        return None
    from ..model.expressions.arithmetic import evaluate
    from ..model.periods import forcing_of

    model = diagram.model.with_parameters(**at)
    forcing = forcing_of(model, diagram.ranges)
    return None if forcing is None else evaluate(forcing.period, dict(zip(model._symbolic.parameters, model._values)))


def is_forced(diagram: DiagramData) -> bool:
    attractors = (a for stable in (diagram.regions.classes if diagram.regions else ()) for a in stable)
    return any(branch.forcing_periods for branch in diagram.branches) or any(a.forcing_periods for a in attractors)


def forcing_notes(diagram: DiagramData) -> list[str]:
    return ["T is the period of the forcing."] * is_forced(diagram)


def period(diagram: DiagramData, value: float, at: Mapping[str, float], digits: int) -> str:
    """In a forced model, as a multiple of the forcing's."""
    forcing = _forcing_period(diagram, at)
    return numeric(f"{round(value / forcing)}T" if forcing else number(value, digits))


def curve_kind(branch: Branch) -> str:
    """What a two-parameter curve is made of."""
    if branch.quantity:
        return f"{branch.quantity} extremum" if branch.value is None else f"{branch.quantity} = {number(branch.value)}"
    if branch.invader:
        return "invasion of a cycle" if branch.kind == "cycle_branch_point" else branch.type or "transcritical"
    return branch.type if branch.type in BRANCH_POINT_TYPES else kind_name(branch.kind)


def curve_name(branch: Branch, noun: str = "") -> str:
    """With the period of its cycles, if that is a multiple."""
    return curve_kind(branch) + noun + (f", {multiple(branch)}T" if multiple(branch) else "")


def branch_name(branch: Branch) -> str:
    return curve_name(branch, " curve") if len(branch.at) > 1 else solution_name(branch)


def branch_title(diagram: DiagramData, id: int) -> str:
    branch = diagram.branches[id]
    return with_species(f"{id}: {branch_name(branch)}", diagram.model, branch.alive)


def stability(counts: Array) -> str:
    """Of a stretch of branch, from its counts of unstable directions."""
    return "unstable" if counts.all() else "stable in part" if counts.any() else "stable"


def attractor_name(diagram: DiagramData, attractor: Attractor, brief: bool = False) -> str:
    part = attractor if attractor.branch is None else diagram.branches[attractor.branch]
    return with_species(solution_name(part), diagram.model, attractor.alive, brief)


def observed_kind(seen: Observed) -> str:
    return _OBSERVED.get(seen.kind, seen.kind)


def observed_name(diagram: DiagramData, seen: Observed, brief: bool = False) -> str:
    return with_species(f"{observed_kind(seen)}*", diagram.model, seen.alive, brief)


def nothing_stable(diagram: DiagramData) -> str:
    # A plane that was saved before diagrams had a check was examined without doubled cycles, which may be stable.
    cycle = " or primary cycle" if len(diagram.ranges) == 2 and "check" not in diagram.settings else " or cycle"
    return "no stable equilibrium" + (cycle if diagram.settings.get("cycles", True) else "")


def coexistence(count: int) -> str:
    return "" if count < 2 else "bistable" if count == 2 else "multistable"


def outcome(
    diagram: DiagramData, attractors: Iterable[Attractor], observed: Iterable[Observed] = (), brief: bool = False
) -> str:
    """All that is stable somewhere, in one phrase."""
    ordered = sorted(attractors, key=lambda a: (a.kind == "cycle", multiple(a) or 1, a.alive))
    counts = Counter(attractor_name(diagram, attractor, brief) for attractor in ordered)
    counts.update(sorted(observed_name(diagram, seen, brief) for seen in observed))
    if not counts:
        return nothing_stable(diagram)
    phrase = listed((name if count == 1 else f"{count} × " + name for name, count in counts.items()), " + ")
    return f"{coexistence(counts.total())}: " + phrase if counts.total() > 1 and not brief else phrase
