"""Branches cut into stretches that are drawn alike. The printed figure and the HTML report share them."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ...support.arrays import Array
from ...support.kinds import KINDS
from .. import names
from .colours import CYCLES, EQUILIBRIA, FILLS, OBSERVED, OLIVE, allot, branch_place, distinct, mixed, region_place
from .smoothing import PARTS, rounded

if TYPE_CHECKING:
    from ...results.diagram import DiagramData
    from ...results.parts import Branch, Point
    from ..look import DiagramLook
    from ..regions import Region
    from ..scales import Scale

NOTHING, _FAINT = "#E6E6E6", "#A0A0A0"
# With more families than this, colours no longer tell the species.
_MOST_PENS = 5
# Curves of one kind on cycles of ever longer periods.
_SHADES = (("#000000", 0.0), ("#000000", 0.4), ("#FFFFFF", 0.45), ("#000000", 0.65))


@dataclass(frozen=True)
class Pen:
    """The colour of a family of branches, and its name in the legend."""

    name: str
    colour: str


@dataclass(frozen=True)
class Stroke:
    branch: Branch
    samples: slice
    pen: Pen
    stable: bool
    subcritical: bool = False


#: For all that is not part of the story.
OTHER = Pen("other branches", _FAINT)


def pens(diagram: DiagramData, main: Collection[int] | None = None) -> dict[int, Pen]:
    """From the id of a branch to its pen. If the `main` branches are given, only those get colours."""
    if len(diagram.ranges) == 2:
        return {branch.id: _curve_pen(diagram, branch, main is None) for branch in diagram.branches}
    kept = [branch for branch in diagram.branches if main is None or branch.id in main]
    equilibria, cycles = ([b for b in kept if (b.kind == "cycle") == wanted] for wanted in (False, True))
    found = _family(diagram, equilibria, EQUILIBRIA) | _family(diagram, cycles, CYCLES)
    return {branch.id: found.get(branch.id, OTHER) for branch in diagram.branches}


def _curve_pen(diagram: DiagramData, branch: Branch, by_period: bool) -> Pen:
    colour, note = KINDS[branch.kind].colour or OLIVE, f" ({branch.note})" if branch.note else ""
    if not by_period:
        return Pen(names.curve_kind(branch) + note, colour)
    multiples = sorted({1} | {names.multiple(b) or 1 for b in diagram.branches if b.kind == branch.kind})
    shade = _SHADES[multiples.index(names.multiple(branch) or 1) % len(_SHADES)]
    return Pen(names.curve_name(branch) + note, mixed(colour, *shade))


def _family(diagram: DiagramData, branches: list[Branch], colours: tuple[str, ...]) -> dict[int, Pen]:
    """A colour for each set of species, unless there are too many."""
    model, branches = diagram.model, sorted(branches, key=lambda b: (-len(b.alive), names.multiple(b) or 1, b.alive))
    name = {b.id: names.with_species(names.branch_name(b), model, b.alive, brief=True) for b in branches}
    if len(set(name.values())) > _MOST_PENS:
        name = {b.id: names.branch_name(b) for b in branches}
    wishes = {text: next(branch_place(model, b) for b in branches if name[b.id] == text) for text in name.values()}
    found = {text: Pen(text, colour) for text, colour in allot(wishes, colours).items()}
    return {b.id: found[name[b.id]] for b in branches}


def strokes(diagram: DiagramData, main: Collection[int] | None = None, look: DiagramLook | None = None) -> list[Stroke]:
    """In drawing order: what is stable comes last, and so lies on top."""
    found: list[Stroke] = []
    for id, pen in pens(diagram, main).items():
        branch = diagram.branches[id]
        if look and pen is not OTHER and (colour := look.colour(branch.type, branch.kind)):
            # Branches of one colour can have only one key.
            pen = Pen(pen.name if len(branch.at) == 2 else branch.kind, colour)
        found += _cut(branch, pen) if look is None or look.shows(branch) else ()
    return sorted(reversed(found), key=lambda stroke: (stroke.stable, stroke.pen is not OTHER))


def _cut(branch: Branch, pen: Pen) -> Iterator[Stroke]:
    stable = branch.unstable == 0
    if not len(stable):
        return
    subcritical = np.zeros(len(stable), dtype=bool)
    if branch.kind == "hopf" and branch.l1 is not None:
        subcritical = _step_signs(branch.l1) > 0
    changes = np.flatnonzero((stable[1:] != stable[:-1]) | (subcritical[1:] != subcritical[:-1])) + 1
    for start, stop in pairwise([0, *changes.tolist(), len(stable)]):
        yield Stroke(branch, slice(start, stop + 1), pen, bool(stable[start]), bool(subcritical[start]))


def _step_signs(l1: Array) -> Array:
    """The sign of l1 on each step. At a special point l1 may be a zero, a pole or undefined: the other end decides."""
    known = np.where(np.isfinite(l1), l1, 0.0)
    return np.sign(known[:-1] + known[1:])


def heights(part: Branch | Point, name: str) -> list[Array]:
    """What is drawn for a variable, or for "period": a state, or a cycle's maximum and minimum."""
    if part.min is not None and part.max is not None and name in part.min:
        return [np.asarray(part.max[name]), np.asarray(part.min[name])]
    if part.state is not None and name in part.state:
        return [np.asarray(part.state[name])]
    if part.outputs is not None and name in part.outputs:
        return [np.asarray(part.outputs[name])]
    return [np.asarray(part.period)] if name == "period" and part.period is not None else []


def course(stroke: Stroke, axes: Mapping[str, Scale]) -> tuple[Array, Array]:
    """A stroke in a plane as a smooth line, in positions along the axes. It may have a corner at any special point."""
    x, y = (scale.position(stroke.branch.at[name]) for name, scale in axes.items())
    x, y = rounded(x, y, stroke.branch.points)
    part = slice(PARTS * stroke.samples.start, PARTS * (stroke.samples.stop - 1) + 1)
    return x[part], y[part]


def region_fills(diagram: DiagramData, regions: Sequence[Region]) -> list[str]:
    def wish(region: Region) -> str:
        if region.attractors or len(region.observed) > 1:
            return FILLS[region_place(diagram.model, region.attractors, region.observed)]
        return mixed(OBSERVED.get(region.observed[0].kind, NOTHING), "#FFFFFF", 0.15) if region.observed else NOTHING

    return distinct([wish(region) for region in regions])
