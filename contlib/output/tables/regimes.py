"""The tables that say what is stable: on each interval of a parameter, or in each region of a plane."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from .. import facts, names, story
from ..digits import USUAL, number, with_error
from ..phrases import listed, named, numeric
from ..regions import Region, regions, representative
from ..scales import scales
from ..table import Table

if TYPE_CHECKING:
    from ...results.diagram import DiagramData
    from ...results.parts import Observed, Regime

_ESTIMATE = "An edge with " + numeric("~") + " is an estimate, and not a located point."
_PERMANENT = "Permanent: all species persist from every positive start"
_GLOBAL = "Global: it is proved to attract every positive start."
_BOUNDED = "All non-negative solutions are proved to be bounded."
_ANSWERS = {True: "yes", False: "no", None: "?"}


def _permanence_notes(answers: Iterable[str]) -> list[str]:
    given = "".join(answers)
    return [_PERMANENT + ("; ? is undecided." if "?" in given else ".")] * bool(given)


def told(diagram: DiagramData, details: bool) -> Sequence[Regime]:
    """Without `details`, chaos and its windows are one regime."""
    return diagram.regimes if details or not diagram.regimes else story.passages(diagram, *scales(diagram).values())


def _sighting(diagram: DiagramData, seen: Observed, regime: Regime) -> str:
    name = names.observed_name(diagram, seen)
    if seen.kind == "chaos" and isinstance(regime, story.Windowed):
        return name + " with periodic windows"
    if seen.kind == "chaos" and seen.exponent is not None:
        return name + ", exponent " + numeric(number(seen.exponent, 2))
    return name if seen.period is None else name + ", period " + names.period(diagram, seen.period, seen.at, 4)


def regimes_table(diagram: DiagramData, details: bool = True) -> Table:
    """A row for each attractor. Only the first of a regime has its edges."""
    if not diagram.regimes:
        return Table("Regimes")
    (name,) = diagram.ranges
    places = names.places(diagram)
    printed = {point.at[name]: places[point.id][name] for point in diagram.points()}

    def edge(value: float, uncertainty: float | None) -> str:
        if uncertainty is None:
            return printed.get(value) or numeric(number(value, USUAL))
        return numeric("~" + with_error(value, uncertainty).replace(" ", ""))

    decided = any(regime.permanent is not None for regime in diagram.regimes)
    rows = []
    for regime in (regimes := told(diagram, details)):
        low, high = map(edge, (regime.low, regime.high), regime.uncertainty)
        stable = [[names.attractor_name(diagram, a), str(a.branch)] for a in regime.attractors]
        stable += [[_sighting(diagram, seen, regime), ""] for seen in regime.observed]
        remarks = [
            _ANSWERS[regime.permanent] * decided,
            "global" if regime.globally_stable else names.coexistence(len(stable)),
        ]
        first, *others = stable or [[names.nothing_stable(diagram), ""]]
        # The row above has given the uncertainty of this edge.
        rows.append([numeric(low.partition("±")[0]) if low[0] == "~" else low, high, *first, *remarks])
        rows += [["", "", *other, "", ""] for other in others]
    columns = [named(name) + " from", "to", "what is stable", "branch", "permanent", ""]
    notes = regime_notes([diagram], details) + _unfollowed(diagram, regimes)
    return Table("Regimes", columns, rows, (0, 1, 3, 4, 5), notes)


def regime_notes(diagrams: Sequence[DiagramData], details: bool) -> list[str]:
    """What the signs in a table of regimes mean."""
    regimes = [regime for diagram in diagrams for regime in told(diagram, details)]
    signs = [names.SIMULATED] * any(regime.observed for regime in regimes)
    signs += [_ESTIMATE] * any(regime.uncertainty != (None, None) for regime in regimes)
    decided = any(regime.permanent is not None for regime in regimes)
    notes = [listed(signs, " ")] * bool(signs) + _permanence_notes(_ANSWERS[r.permanent] * decided for r in regimes)
    notes += [_GLOBAL] * any(regime.globally_stable for regime in regimes)
    notes += [_BOUNDED] * all(bool(diagram.proof and diagram.proof.total) for diagram in diagrams)
    if folded := sum(regime.folded for regime in regimes if isinstance(regime, story.Windowed)):
        notes.append(f"--details lists the {folded} regimes that make up the chaos and its windows.")
    return notes + max(map(names.forcing_notes, diagrams))


def _unfollowed(diagram: DiagramData, regimes: Sequence[Regime]) -> list[str]:
    """The stable cycles that the regimes are known to lack."""
    labels, started = names.labels(diagram), {end.point for branch in diagram.branches for end in branch.ends}
    chaotic = [(regime.low, regime.high) for regime in regimes if isinstance(regime, story.Windowed)]
    last = [
        labels[point.id]
        for point in diagram.points("period_doubling")
        if point.criticality == "supercritical" and point.unstable == 0 and point.id not in started
        if not any(low <= value <= high for value in point.at.values() for low, high in chaotic)
    ]
    fate = "were not followed" if any(regime.observed for regime in diagram.regimes) else "are not listed"
    note = f"The stable doubled cycles born at {', '.join(last)} {fate}: more doublings would follow them."
    return [note] * bool(last)


def percent(share: float) -> str:
    return f"{100 * share:.1f}%" if share >= 0.001 else "<0.1%"


def _portion(share: float) -> str:
    return "all" if share == 1 else f"{min(max(round(100 * share), 1), 99)}%" if share else ""


def _permanence(region: Region) -> str:
    if region.permanent == 1 or region.impermanent == 1:
        return _ANSWERS[region.permanent == 1]
    if region.permanent:
        return f"in {_portion(region.permanent)}"
    return "no or ?" if region.impermanent else "?"


def regions_table(diagram: DiagramData, details: bool = False) -> Table:
    found = regions(diagram)
    decided = any(region.permanent or region.impermanent for region in found)
    rows = [[r.numeral, r.outcome, percent(r.area), _portion(r.estimated), _permanence(r) * decided] for r in found]
    for row, region in zip(rows, found):
        inside = representative(diagram, region) if details else {}
        row.append("\n".join(facts.pairs({name: value}, 10) for name, value in inside.items()))
    notes = facts.simulated_regions(diagram)
    if any(region.estimated for region in found):
        notes.append("Estimated: the part that no computed curves enclose.")
    notes += _permanence_notes(row[4] for row in rows)
    if logarithmic := [name for name, scale in scales(diagram).items() if scale.log]:
        notes.append(f"Areas are measured with {' and '.join(logarithmic)} on a logarithmic scale.")
    columns = ["region", "what is stable", "area", "estimated", "permanent", "inside it"]
    return Table("Regions", columns, rows, (0, 2, 3, 4, 5), notes + names.forcing_notes(diagram) if rows else ())


def observed_table(diagram: DiagramData) -> Table:
    rows = []
    for seen in facts.sightings(diagram):
        numbers = [f"exponent={number(seen.exponent, 3)}"] if seen.exponent is not None else []
        numbers += [f"period={names.period(diagram, seen.period, seen.at, 6)}"] if seen.period is not None else []
        numbers.append(facts.extremes(seen.min, seen.max))
        rows.append([names.observed_name(diagram, seen), facts.pairs(seen.at, 4), ", ".join(filter(None, numbers))])
    return Table("Seen by simulation", ["what", "at", "numbers and ranges"], rows)
