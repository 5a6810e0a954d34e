"""The story of a diagram in one parameter: its regimes with the windows of chaos folded in, and what bounds them.

Widths are shares of the axis as it is drawn, so a zoom brings out what was a sliver.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from ..results.parts import Regime
from . import facts
from .digits import roundest
from .names import roman

if TYPE_CHECKING:
    from ..results.diagram import DiagramData
    from ..results.parts import Attractor, Observed
    from .scales import Scale

#: A narrower regime is under a millimetre wide in a single column.
SLIVER = 0.01
# A cycle that is stable on less than this, between two stretches of chaos, is one of its windows.
_WINDOW = 0.05
_MOST_NUMBERED = 12


@dataclass(frozen=True)
class Windowed(Regime):
    """Several regimes as one: chaos, its periodic windows, and the ends of its cascades."""

    folded: int = 0


def width(regime: Regime, scale: Scale) -> float:
    return float(np.ptp(np.clip(scale.position(np.array([regime.low, regime.high])), 0, 1)))


def _stable_widths(regimes: Sequence[Regime], scale: Scale) -> Counter[int | None]:
    widths = Counter[int | None]()
    for regime in regimes:
        widths.update(dict.fromkeys({a.branch for a in regime.attractors}, width(regime, scale)))
    return widths


def passages(diagram: DiagramData, scale: Scale) -> list[Regime]:
    """The regimes, with each stretch of chaos as one."""
    found, widths = list(diagram.regimes), _stable_widths(diagram.regimes, scale)
    for alive in dict.fromkeys(seen.alive for regime in found for seen in regime.observed if seen.kind == "chaos"):
        found = list(_folded(found, alive, widths, scale))
    return found


def _folded(
    regimes: Sequence[Regime], alive: tuple[str, ...], widths: Counter[int | None], scale: Scale
) -> Iterator[Regime]:
    """For the chaos of these species. Whatever coexists with it must stay the same throughout."""

    def is_window(a: Attractor) -> bool:
        return a.kind == "cycle" and a.alive == alive and widths[a.branch] < _WINDOW

    def sighted(regime: Regime, *kinds: str) -> list[Observed]:
        return [seen for seen in regime.observed if seen.alive == alive and seen.kind in kinds]

    def beside(regime: Regime) -> tuple[object, ...]:
        own = sighted(regime, "chaos", "cycle")
        others = sorted((seen.kind, seen.alive) for seen in regime.observed if seen not in own)
        there = bool(own) or any(map(is_window, regime.attractors))
        # Two chaotic attractors side by side are not one with windows.
        several = len(sighted(regime, "chaos")) > 1 and regime.low
        return there, several, others, [a for a in regime.attractors if not is_window(a)]

    def is_fringe(regime: Regime) -> bool:
        return bool(sighted(regime, "cycle")) or width(regime, scale) < SLIVER / 2

    for _, group in groupby(regimes, beside):
        run = list(group)
        chaotic = [i for i, regime in enumerate(run) if sighted(regime, "chaos")]
        start, stop = (chaotic[0], chaotic[-1] + 1) if chaotic else (0, 0)
        while chaotic and start > 0 and is_fringe(run[start - 1]):
            start -= 1
        while chaotic and stop < len(run) and is_fringe(run[stop]):
            stop += 1
        if stop - start < 2 or any(len(sighted(regime, "chaos")) > 1 for regime in run):
            yield from run
            continue
        parts, first = run[start:stop], run[chaotic[0]]
        seen = [one for regime in parts for one in sighted(regime, "chaos")]
        samples = tuple(sample for one in seen for sample in one.samples or (one,))
        chaos = replace(max(seen, key=lambda one: one.exponent or 0.0), samples=samples)
        answers = {regime.permanent for regime in parts}
        whole = replace(
            first,
            low=parts[0].low,
            high=parts[-1].high,
            attractors=tuple(a for a in first.attractors if not is_window(a)),
            observed=(chaos, *(one for one in first.observed if one not in sighted(first, "chaos", "cycle"))),
            permanent=answers.pop() if len(answers) == 1 else None,
            uncertainty=(parts[0].uncertainty[0], parts[-1].uncertainty[1]),
        )
        yield from run[:start]
        yield Windowed(**{f.name: getattr(whole, f.name) for f in fields(Regime)}, folded=len(parts))
        yield from run[stop:]


def within_chaos(diagram: DiagramData, regimes: Sequence[Regime]) -> set[int]:
    """The ids of the points on cycles that `passages` has folded away. A mark is the user's own, and stays."""
    spans = [(regime.low, regime.high) for regime in regimes if isinstance(regime, Windowed)]
    asked = facts.asked_for(diagram)
    points = (point for point in diagram.points() if point.orbit is not None and point.id not in asked)
    return {p.id for p in points if any(low < value < high for value in p.at.values() for low, high in spans)}


def main_branches(diagram: DiagramData, regimes: Sequence[Regime], scale: Scale) -> set[int]:
    """Those that are stable somewhere, but for the cycles of a sliver or a window. If none is, all."""
    widths = _stable_widths(regimes, scale)
    stable = (branch for branch in diagram.branches if (branch.unstable == 0).any())
    found = {b.id for b in stable if not regimes or widths[b.id] >= SLIVER or (widths[b.id] and not b.doublings)}
    return found or {branch.id for branch in diagram.branches}


def main_points(diagram: DiagramData, regimes: Sequence[Regime], scale: Scale) -> set[int]:
    """Those at which a main branch gains or loses stability, and the marks. If there are none, all."""
    main = main_branches(diagram, regimes, scale)
    on = {id for branch in diagram.branches if branch.id in main for id in branch.points.values()}
    on |= facts.asked_for(diagram)
    return (facts.notable(diagram) & on) - within_chaos(diagram, regimes) or set(range(len(diagram.points())))


def numbered(diagram: DiagramData, scale: Scale) -> dict[str, tuple[Regime, float]]:
    """The widest passages from left to right, each with a round value of the parameter well inside it."""
    wide = [regime for regime in passages(diagram, scale) if width(regime, scale) >= SLIVER]
    kept, found = sorted(wide, key=lambda regime: -width(regime, scale))[:_MOST_NUMBERED], {}
    for i, regime in enumerate((regime for regime in wide if regime in kept), 1):
        inner = regime
        if isinstance(regime, Windowed):
            parts = (r for r in diagram.regimes if regime.low <= r.low < regime.high)
            inner = max(parts, key=lambda r: (any(seen.kind == "chaos" for seen in r.observed), width(r, scale)))
        ends = np.clip(scale.position(np.array([inner.low, inner.high])), 0, 1)
        low, high = scale.value(ends[0] + np.ptp(ends) * np.array([0.35, 0.65]))
        # Chaos is certain only where it was seen: any other value may lie in a window.
        seen = [v for one in inner.observed if one.kind == "chaos" for s in one.samples for v in s.at.values()]
        found[roman(i)] = regime, min(seen, key=lambda v: abs(2 * v - low - high), default=roundest(low, high))
    return found
