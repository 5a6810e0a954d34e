"""The tables of a diagram."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import facts, names, story
from ..digits import USUAL, number, with_error
from ..eliminated import restored
from ..proofs import proved
from ..table import Table, warning_tables
from .regimes import observed_table, regimes_table, regions_table, told

if TYPE_CHECKING:
    from ...results.diagram import DiagramData
    from ...results.parts import End

# A longer table of points would push the regimes off the screen, and a longer one of their numbers is not read.
_SCREENFUL, _MANY = 12, 40


def diagram_tables(
    diagram: DiagramData, sensitivity: bool = False, details: bool = True, record: bool = False
) -> list[Table]:
    """The answer first: what is stable, the thresholds and the warnings. Without `details` that is all."""
    hints = facts.negative_notes(diagram.model, {f"branch {b.id}": b.state or b.min for b in diagram.branches})
    diagram = restored(diagram)
    tables = [_heading(diagram, details), regimes_table(diagram, details), regions_table(diagram, details)]
    folded = story.within_chaos(diagram, told(diagram, details))
    tables += [_points(diagram, details, hints, folded), _chaos(diagram, folded)]
    tables += [_sensitivity(diagram)] if sensitivity else []
    tables += warning_tables(diagram.warnings, group=not details)
    tables += [observed_table(diagram), _details(diagram), _branches(diagram)] if details else []
    tables += [record_table(diagram)] if record else []
    return [table for table in tables if table.rows or table.notes]


def spans(diagram: DiagramData) -> str:
    ranges = (f"{name} from {number(a, USUAL)} to {number(b, USUAL)}" for name, (a, b) in diagram.ranges.items())
    return " and ".join(ranges) + ("" if diagram.settings.get("cycles", True) else "; cycles were not computed")


def _heading(diagram: DiagramData, details: bool) -> Table:
    fixed = {p.name: p.value for p in diagram.model.parameters if p.name not in diagram.ranges}
    shown = facts.pairs(dict(list(fixed.items())[:30]), 10) + (f" and {len(fixed) - 30} more" * (len(fixed) > 30))
    notes = [spans(diagram), *[f"with {shown}"] * (details and bool(fixed)), *diagram.model.notes]
    notes += proved(diagram.proof, tuple(diagram.ranges)) * (not diagram.model._symbolic.timed)
    return Table(names.one_line(diagram.model.title) or "Diagram", notes=[*notes, facts.checked(diagram, details)])


def _points(diagram: DiagramData, details: bool, hints: list[str], folded: set[int]) -> Table:
    labels, places, shown = names.labels(diagram), names.places(diagram), names.in_order(diagram)
    notes = [] if shown else ["None in this range."]
    unstable = labels.keys() - facts.notable(diagram) if not details and len(shown) > _SCREENFUL else set()
    shown = [point for point in shown if point.id not in unstable | folded]
    if hidden := len(labels) - len(shown):
        where = ["within the chaos"] * bool(folded) + ["where only unstable states change"] * bool(unstable - folded)
        notes = [f"--details adds {hidden} more, {' or '.join(where)}."]
    rows = []
    for point in shown:
        through = {point.branch} | {b.id for b in diagram.branches if point.id in b.points.values()}
        on = ", ".join(map(str, sorted(through)))
        rows.append([labels[point.id], point.name, *places[point.id].values(), on, facts.nature(point)])
    columns = ["point", "kind", *diagram.ranges, "branch", "remarks"]
    return Table("Special points", columns, rows, (0, *range(2, 2 + len(diagram.ranges))), notes + hints)


def _details(diagram: DiagramData) -> Table:
    labels, shown, notes = names.labels(diagram), names.in_order(diagram), []
    if len(shown) > _MANY:
        wanted = facts.notable(diagram)
        shown = [point for point in shown if point.id in wanted]
        notes = ["Points that concern only unstable states are left out here; JSON and CSV have them."]
    rows = [
        [labels[point.id] * (i == 0), heading, text]
        for point in shown
        for i, (heading, text) in enumerate(facts.details(diagram, point))
    ]
    columns = ["point", "quantity", "value"]
    return Table("At the special points", columns, rows, (0, 1), notes * (len(shown) < len(labels)))


def end_text(end: End, labels: dict[int, str]) -> str:
    place = facts.pairs(end.at)
    if end.point is not None and end.reason != "closed":
        return f"{labels[end.point]} ({names.kind_name(end.reason)})"
    if end.reason == "parameter_range":
        return f"{place} (edge of range)" if len(end.at) == 1 else f"{place} (edge)"
    return f"{place} ({names.one_line(end.message)})"


def _branches(diagram: DiagramData) -> Table:
    labels = names.labels(diagram)
    rows, neutral = [], {warning.branch for warning in diagram.warnings if warning.kind == "neutral"}
    for branch in diagram.branches:
        closed = all(end.reason == "closed" for end in branch.ends)
        ends = "closed loop" if closed else "\n".join(end_text(end, labels) for end in branch.ends)
        kind = names.curve_name(branch) if len(branch.at) > 1 else names.solution_name(branch)
        kind += f"\n({branch.invader} invades)" if branch.invader else ""
        stable = {"stable": "yes", "unstable": "no"}.get(names.stability(branch.unstable), "in part")
        stable = "neutral" if branch.id in neutral else stable
        rows.append([str(branch.id), kind, names.species(diagram.model, branch.alive), stable, ends])
    notes = [
        f"Branch {branch.id}: {names.one_line(remark)}"
        for branch in diagram.branches
        for remark in filter(None, (branch.note, *branch.remarks))
    ]
    if len(diagram.ranges) == 1:
        columns = ["branch", "kind", "present", "stable", "ends"]
        return Table("Branches", columns, rows, (0, 1, 3), notes if rows else ["None in this range."])
    notes.append("A curve counts as stable where it bounds a stable state.")
    columns = ["branch", "kind", "present", "stable", "ends"]
    return Table("Curves", columns, rows, (0, 3), notes if rows else ["No curve crosses this plane."])


def record_table(diagram: DiagramData) -> Table:
    rows = [
        [
            names.one_line(entry.what),
            facts.pairs(entry.at),
            entry.outcome,
            "" if entry.branch is None else str(entry.branch),
            names.one_line(entry.reason),
        ]
        for entry in diagram.record
    ]
    columns = ["what", "at", "outcome", "branch", "reason"]
    return Table("Record", columns, rows, (2, 3), [] if rows else ["This diagram has no record."])


def _chaos(diagram: DiagramData, folded: set[int]) -> Table:
    labels = names.labels(diagram)
    notes = []
    for onset in (onset for onset in diagram.chaos_onsets if not folded.issuperset(onset.points)):
        place = ", ".join(f"{name} = {with_error(value, onset.error)}" for name, value in onset.at.items())
        notes.append(f"Estimated at {place}, by extrapolation from {', '.join(labels[i] for i in onset.points)}.")
    return Table("Onset of chaos (an estimate)", notes=notes)


def _sensitivity(diagram: DiagramData) -> Table:
    labels, found = names.labels(diagram), facts.sensitivities(diagram)
    (name,) = diagram.ranges
    rows = []
    for point in names.in_order(diagram):
        if (slopes := found.get(point.id)) is not None:
            moving = {} if isinstance(slopes, str) else {other: s for other, s in slopes.items() if s != 0}
            rows.append([labels[point.id], slopes if isinstance(slopes, str) else facts.pairs(moving, 5) or "all zero"])
    note = "Parameters that are not listed do not move the threshold." if rows else "No fold, branch or Hopf point."
    return Table("Sensitivity", ["point", f"derivative of its {name} by each other parameter"], rows, (0,), [note])
