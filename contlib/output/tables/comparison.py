"""The tables of a comparison, as text and as LaTeX."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from ...results.comparison import assignments
from .. import facts, names
from ..eliminated import restored
from ..phrases import listed, named
from ..regions import regions
from ..scales import scales
from ..table import Table, warning_tables
from ..thresholds import thresholds
from .diagram import record_table, spans
from .latex import as_floats
from .regimes import percent, regime_notes, regimes_table

if TYPE_CHECKING:
    from ...results.comparison import ComparisonData

# With more diagrams than this side by side, a table would not fit 80 columns or a page.
_ABREAST = 4
_NONE = "-"


def title(comparison: ComparisonData) -> str:
    """The one that all the models share, if they do."""
    first, *others = {diagram.model.title for diagram in comparison.diagrams}
    return "" if others else names.one_line(first)


def labels(comparison: ComparisonData) -> list[str]:
    """Those that were made from parameter values are mathematics."""
    return [
        names.assigned(values, 12) if label == assignments(values) else listed([names.one_line(label)])
        for label, values in zip(comparison.labels, comparison.differences)
    ]


def _heading(comparison: ComparisonData) -> Table:
    asked = [spans(diagram) for diagram in comparison.diagrams]
    notes = asked[:1] * (len(set(asked)) == 1)
    for label, diagram, values, span in zip(comparison.labels, comparison.diagrams, comparison.differences, asked):
        about = [span] * (len(set(asked)) > 1) + [facts.pairs(values, 10)] * (label != assignments(values))
        sentences = [f"{text}." for text in about if text] + [facts.checked(diagram)]
        notes.append(f"{names.one_line(label)}: {' '.join(sentences)}")
    return Table(title(comparison) or "Comparison", notes=notes)


def _parts(table: Table, fixed: int) -> Iterator[Table]:
    """A table whose columns after the first `fixed` are diagrams, in parts of about equal width."""
    count = len(table.columns) - fixed
    width = -(-count // -(-count // _ABREAST))
    for start in range(fixed, fixed + count, width):
        kept = [*range(fixed), *range(start, min(start + width, fixed + count))]
        title, notes = (
            table.title + " (continued)" * (start > fixed),
            table.notes if kept[-1] == fixed + count - 1 else (),
        )
        yield replace(table.keeping(kept), title=title, rigid=range(fixed, len(kept)), notes=notes)


def _thresholds(comparison: ComparisonData, details: bool) -> Table:
    varied, found = list(comparison.diagrams[0].ranges), thresholds(comparison)
    places = [names.places(diagram) for diagram in comparison.diagrams]
    shown = [threshold for threshold in found if threshold.notable or details]
    rows = []
    for threshold in shown:
        columns: list[list[str]] = [
            [printed[point.id][name] for point in points for name in varied] or [_NONE]
            for printed, points in zip(places, threshold.points)
        ]
        words = [threshold.name + " (already unstable)" * (not threshold.notable), threshold.on]
        which: list[str] = [*map(named, varied)] * (max(map(len, columns)) // 2) if len(varied) == 2 else []
        rows.append([*words, *(listed(lines, "\n") for lines in (which, *columns))])
    notes = ["--details adds the points where only unstable states change."] * (len(shown) < len(found))
    heads = ["point", "on", "", *labels(comparison)]
    return Table(
        f"Thresholds in {' and '.join(varied)}",
        heads,
        rows,
        (),
        notes if found else ["No special points in these ranges."],
    )


def _regimes(comparison: ComparisonData, details: bool = False) -> Table:
    tables = [regimes_table(restored(diagram), details) for diagram in comparison.diagrams]
    rows = [
        ["" if i else label, *row[:3], row[4]]
        for label, table in zip(labels(comparison), tables)
        for i, row in enumerate(table.rows)
    ]
    columns = ["", named(next(iter(comparison.diagrams[0].ranges))) + " from", "to", "what is stable", "permanent"]
    return Table("Regimes", columns, rows, (1, 2, 4), regime_notes(comparison.diagrams, details) if rows else ())


def _areas(comparison: ComparisonData) -> Table:
    found = [regions(diagram) for diagram in comparison.diagrams]
    shares = [{region.outcome: percent(region.area) for region in one} for one in found]
    outcomes = dict.fromkeys(outcome for one in shares for outcome in one)
    # A single curve has no regions, which is not to say that none is there.
    rows = [[outcome, *(one.get(outcome, _NONE) if one else "?" for one in shares)] for outcome in outcomes]
    notes = [names.SIMULATED] * any(region.observed for one in found for region in one)
    axes = [scales(diagram) for diagram in comparison.diagrams]
    if any(other != axes[0] for other in axes):
        notes.append("Each area is a share of its own plane, and these have different axes.")
    elif logarithmic := [name for name, scale in axes[0].items() if scale.log]:
        notes.append(f"Areas are measured with {' and '.join(logarithmic)} on a logarithmic scale.")
    columns = ["what is stable", *labels(comparison)]
    return Table("Areas of the regions", columns, rows, (), notes if rows else ())


def comparison_tables(comparison: ComparisonData, details: bool = True, record: bool = False) -> list[Table]:
    tables = [_heading(comparison), *_parts(_thresholds(comparison, details), 3)]
    tables += [_regimes(comparison, details), *_parts(_areas(comparison), 1)]
    tables += warning_tables(comparison.warnings, group=not details)
    for label, diagram in zip(comparison.labels, comparison.diagrams) if record else ():
        tables.append(replace(record_table(diagram), title=f"Record of {names.one_line(label)}"))
    return [table for table in tables if table.rows or table.notes]


def as_latex(comparison: ComparisonData) -> str:
    """The thresholds that touch stable states, and then what is stable."""
    varied = listed(map(named, comparison.diagrams[0].ranges), " and ")
    points = _thresholds(comparison, False)
    rows = [[name + ", " + on, *cells] for name, on, *cells in points.rows]
    points = Table("", ["point", *points.columns[2:]], rows)
    parts = [(table, "thresholds in " + varied + " at which a stable state changes.") for table in _parts(points, 2)]
    others = [(_regimes(comparison, True), "what is stable on each interval of " + varied + ".")]
    others += [(table, "shares of the plane of " + varied + ".") for table in _parts(_areas(comparison), 1)]
    parts += [(table, caption) for table, caption in others if table.rows]
    return "\n".join(as_floats(*part, title(comparison), comparison.diagrams, comparison.warnings) for part in parts)
