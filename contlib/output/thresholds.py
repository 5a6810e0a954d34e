"""The special points of several diagrams, sorted into rows of like points.

A row holds every such point of each diagram. Nothing says which of one diagram's two Hopf points continues the single
one of another, so they are not paired off.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from . import facts, names
from .eliminated import restored
from .phrases import listed, named

if TYPE_CHECKING:
    from ..results.comparison import ComparisonData
    from ..results.diagram import DiagramData
    from ..results.parts import Point


@dataclass(frozen=True)
class Threshold:
    name: str
    #: The solution that it lies on, or the species that it has in a plane.
    on: str
    #: Whether its points touch a stable state, or are marked.
    notable: bool
    #: For each diagram, from left to right.
    points: tuple[list[Point], ...]


def _described(diagram: DiagramData, point: Point) -> tuple[str, str]:
    through = [b for b in diagram.branches if point.id in b.points.values()] or [diagram.branches[point.branch]]
    # The branch that was there first: the equilibrium at a Hopf point, and the community that is invaded.
    parent = min(through, key=lambda b: (b.kind == "cycle", len(b.alive), names.multiple(b) or 1))
    name = " ".join(filter(None, [point.criticality, point.name]))
    if point.invader:
        name = listed(listed(map(named, block.split(" + ")), " + ") for block in point.invader.split(", ")) + " invades"
    species = "(" + names.species(diagram.model, parent.alive) + ")"
    if len(diagram.ranges) == 1:
        return name, f"{names.solution_name(parent)} " + species
    return name, f"{names.branch_name(parent)} " + species if point.kind == "marked" else species


def thresholds(comparison: ComparisonData) -> list[Threshold]:
    """Those that touch stable states come first, and then the order is that of the first parameter."""
    rows: dict[tuple[str, str, bool], Threshold] = {}
    for i, diagram in enumerate(map(restored, comparison.diagrams)):
        notable = facts.notable(diagram)
        for point in names.in_order(diagram):
            key = (*_described(diagram, point), point.id in notable)
            rows.setdefault(key, Threshold(*key, tuple([] for _ in comparison.diagrams))).points[i].append(point)
    first = next(iter(comparison.diagrams[0].ranges))
    return sorted(rows.values(), key=lambda row: (not row.notable, next(filter(None, row.points))[0].at[first]))
