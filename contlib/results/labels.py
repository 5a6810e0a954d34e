"""What tables and figures call each point."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ..support.kinds import KINDS
from .parts import Branch, Point


def labelled(points: Sequence[Point], branches: Sequence[Branch], parameters: Sequence[str]) -> tuple[Point, ...]:
    """As "H", or "H1" and "H2" from left to right. A cascade counts from the top."""
    parent = {id: branch for branch in reversed(branches) for id in branch.points.values()}
    codes = {point: (KINDS.get(point.name) or KINDS[point.kind]).code for point in points}
    total, seen, labels = Counter(codes.values()), Counter[str](), {}

    def order(point: Point) -> tuple[float, ...]:
        branch = parent.get(point.id)
        depth = 0 if branch is None else branch.id if point.kind == "period_doubling" else branch.doublings
        return depth, *(point.at[name] for name in parameters)

    for point in sorted(points, key=order):
        seen[code := codes[point]] += 1
        # The second 1:1 resonance is R1.2, not R12.
        labels[point] = code + ("." * code[-1].isdigit() + str(seen[code])) * (total[code] > 1)
    return tuple(point if point.label == labels[point] else replace(point, label=labels[point]) for point in points)
