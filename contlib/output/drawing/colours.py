"""Colours that follow from what a thing is, so that all figures of one model agree."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, TypeVar

from .style import BLACK, BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION

if TYPE_CHECKING:
    from ...model.model import Model
    from ...results.parts import Attractor, Branch, Observed

K = TypeVar("K")
V = TypeVar("V")

# Paul Tol's muted scheme extends Okabe and Ito's.
WINE, INDIGO, OLIVE, TEAL = "#882255", "#332288", "#999933", "#44AA99"
#: In the order of `community`, with a place for each community of three species.
EQUILIBRIA = (BLACK, GREEN, WINE, ORANGE, OLIVE, "#8C5A2B", "#225555", "#666666")
#: Cycles of all the species, from the primary one to 16T; then those of other communities.
CYCLES = (BLUE, VERMILION, PURPLE, SKY, "#AA4499", INDIGO, TEAL, "#6F7FD8", "#CC6677")
_DEPTHS = 5

# Pale, so that curves stay legible on top; each region also carries a numeral, so that none depends on colour alone.
_RESTING = "#CFE3F5 #C6E8C6 #8FD6D6 #9CC3EE #C5D67C #B3B8EA #8CC79E #D9D4C0".split()
_CYCLING = "#FBE3B5 #F6F49C #F7B39B #CDB58A #F2D04F #F9BE6E #E59273 #D4D98E".split()
_SEVERAL = "#F9D0DA #DDB0E8 #EE94B0 #D9CFF7 #D9AFA8 #D987C9".split()
FILLS = (*_RESTING, *_CYCLING, *_SEVERAL)
APART = 25.0
#: What only simulation has shown is greyish, as a band in one parameter and as a fill in a plane.
OBSERVED = {
    "chaos": "#A9A3BF",
    "torus": "#9DBDB9",
    "cycle": "#C9BCA3",
    "heteroclinic": "#BFA3A3",
    "unbounded": "#9EA7AD",
}


def community(model: Model, alive: Collection[str]) -> int:
    """The absent species as a binary number, the last one lowest: 0 with all of them, 1 without the top of a chain."""
    return sum(1 << i for i, name in enumerate(reversed(model.variable_names)) if name not in alive)


def allot(wishes: Mapping[K, int], palette: Sequence[V]) -> dict[K, V]:
    """Each gets the place that it wishes for. Where two wish for the same, the later gets the next one that is free."""
    size, places = len(palette), dict[K, int]()
    for key, wish in wishes.items():
        if wish % size not in places.values():
            places[key] = wish % size
    for key, wish in wishes.items():
        free = (i % size for i in range(wish, wish + size) if i % size not in places.values())
        places.setdefault(key, next(free, wish % size))
    return {key: palette[places[key]] for key in wishes}


def difference(colour: str, other: str) -> float:
    """Roughly as the eye sees it. Two pale fills are told apart at a glance from about 25."""
    red, green, blue = (a - b for a, b in zip(bytes.fromhex(colour[1:]), bytes.fromhex(other[1:])))
    return math.hypot(0.3 * red + 0.59 * green + 0.11 * blue, red - green, (red + green) / 2 - blue)


def distinct(wishes: Sequence[str]) -> list[str]:
    """Each gets its wish unless that looks like an earlier one, and then the nearest fill that does not."""
    found: list[str] = []
    for wish in wishes:
        gaps = {c: min((difference(c, other) for other in found), default=APART) for c in (wish, *FILLS)}
        found.append(max(gaps, key=lambda c: (min(gaps[c], APART), -difference(c, wish))))
    return found


def mixed(colour: str, other: str, share: float) -> str:
    """Two colours such as "#0072B2", with this share of the other."""
    pairs = zip(bytes.fromhex(colour[1:]), bytes.fromhex(other[1:]))
    return "#" + bytes(round(a + share * (b - a)) for a, b in pairs).hex().upper()


def _depth(part: Attractor | Branch) -> int:
    return part.forcing_periods - 1 if part.forcing_periods else part.doublings


def branch_place(model: Model, branch: Branch) -> int:
    """In EQUILIBRIA or CYCLES."""
    absent = community(model, branch.alive)
    if branch.kind != "cycle":
        return absent
    if not absent:
        return _depth(branch) % _DEPTHS
    return _DEPTHS + (absent - 1 + _depth(branch)) % (len(CYCLES) - _DEPTHS)


def region_place(model: Model, attractors: Sequence[Attractor], observed: Sequence[Observed]) -> int:
    """In FILLS: cool for an equilibrium, warm for a cycle, and pink where attractors coexist."""
    absent = sum(community(model, a.alive) for a in attractors)
    cycles, count = sum(a.kind == "cycle" for a in attractors), len(attractors) + len(observed)
    if count > 1:
        return len(_RESTING) + len(_CYCLING) + (absent + 3 * (cycles - 1) + 2 * (count - 2)) % len(_SEVERAL)
    if not cycles:
        return absent % len(_RESTING)
    # The deeper colours at the end are for longer periods.
    return len(_RESTING) + (absent + 4 + _depth(attractors[0]) if _depth(attractors[0]) else absent) % len(_CYCLING)
