"""Results as rows of numbers at full precision, for CSV and pandas."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from ...errors import InputError
from .. import facts, names
from ..eliminated import restored, restored_equilibria
from ..regions import regions, representative

if TYPE_CHECKING:
    import pandas

    from ...results.comparison import ComparisonData
    from ...results.diagram import DiagramData, EquilibriaData

# A column is (group, name), since a model may call a parameter "omega" or a variable "period".
Row = dict[tuple[str, str], Any]
Records = tuple[list[str], list[list[Any]]]

_OWN, _USER = "", "user"
_SCALARS = ("period", "omega", "l1", "re_c1", "crossing_speed")


def inert(text: str) -> str:
    """Text from the user, which a spreadsheet must not take for a formula."""
    text = names.one_line(text)
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text


def _own(**values: Any) -> Row:
    return {(_OWN, name): value for name, value in values.items()}


def _group(group: str, values: Mapping[str, Any] | None) -> Row:
    return {(group, name): value for name, value in (values or {}).items()}


def _point_rows(diagram: DiagramData) -> Iterator[Row]:
    labels = names.labels(diagram)
    words = ("type", "criticality", "side", "invader", "multiplicity", "unstable", "quantity", "value")
    for p in diagram.points():
        row = _own(id=p.id, label=labels[p.id], kind=p.kind, branch=p.branch) | _group(_USER, p.at)
        row |= _group("error", p.error) | _own(**{name: getattr(p, name) for name in (*words, *_SCALARS)})
        row |= _group(_USER, p.state) | _group(_USER, p.outputs) | _group("min", p.min) | _group("max", p.max)
        row |= _own(**{**(p.sotomayor or {}), **(p.hassard or {})})
        yield row | _own(**{f"normal_form_{name}": value for name, value in (p.normal_form or {}).items()})


def _branch_rows(diagram: DiagramData) -> Iterator[Row]:
    labels = names.labels(diagram)
    for b in diagram.branches:
        arrays = _group(_USER, b.at) | _group(_USER, b.state) | _group("min", b.min) | _group("max", b.max)
        arrays |= _group(_USER, b.outputs)
        arrays |= _own(**{name: getattr(b, name) for name in _SCALARS if getattr(b, name, None) is not None})
        columns = {key: array.tolist() for key, array in arrays.items()}
        # A count belongs to the step that leaves a sample; the last sample repeats the one before.
        counts = b.unstable.tolist() + (b.unstable[-1:].tolist() or [None])
        for i, count in enumerate(counts):
            point = labels[b.points[i]] if i in b.points else ""
            row = _own(branch=b.id, kind=b.kind, sample=i, point=point, unstable=count, stable=count == 0)
            row |= _own(forcing_periods=b.forcing_periods)
            yield row | {key: values[i] for key, values in columns.items()}


def _regime_rows(diagram: DiagramData) -> Iterator[Row]:
    for regime in diagram.regimes:
        bounds = _own(**{"from": regime.low, "to": regime.high})
        low, high = regime.uncertainty
        more = _own(observed=" ".join(seen.kind for seen in regime.observed), permanent=regime.permanent)
        more |= _own(from_uncertainty=low, to_uncertainty=high)
        for a in regime.attractors:
            row = _own(kind=a.kind, branch=a.branch, alive=" ".join(a.alive))
            yield bounds | row | more | _own(forcing_periods=a.forcing_periods)
        if not regime.attractors:
            yield bounds | _own(kind="none", branch=None, alive="") | more


def _region_rows(diagram: DiagramData) -> Iterator[Row]:
    for r in regions(diagram):
        row = _own(region=r.numeral, outcome=str(r.outcome), area=r.area)
        yield (
            row
            | _own(estimated=r.estimated, permanent=r.permanent, not_permanent=r.impermanent)
            | _group(_USER, representative(diagram, r))
        )


def _observed_rows(diagram: DiagramData) -> Iterator[Row]:
    samples = (sample for seen in facts.sightings(diagram) for sample in seen.samples or (seen,))
    for seen in {(s.kind, s.alive, *s.at.values()): s for s in samples}.values():
        row = _own(kind=seen.kind, alive=" ".join(seen.alive)) | _group(_USER, seen.at)
        yield row | _own(exponent=seen.exponent, period=seen.period) | _group("min", seen.min) | _group("max", seen.max)


def _entry_rows(diagram: DiagramData) -> Iterator[Row]:
    for entry in diagram.record:
        row = _own(what=entry.what, outcome=entry.outcome, reason=entry.reason, branch=entry.branch)
        yield row | _group(_USER, entry.at)


def _records(rows: list[Row], when_empty: list[str]) -> Records:
    keys = [key for key in dict.fromkeys(k for row in rows for k in row) if any(r.get(key) is not None for r in rows)]
    taken = {name for group, name in keys if group == _USER}
    columns = []
    for group, name in keys:
        column = name if group in (_OWN, _USER) else f"{name}_{group}"
        while group != _USER and column in taken:
            column += "_"
        taken.add(column)
        columns.append(column)
    return columns or when_empty, [[row.get(key) for key in keys] for row in rows]


def _rows(diagram: DiagramData, table: str) -> tuple[list[Row], list[str]]:
    """The rows, and the columns to give if there are none."""
    tables = {
        "points": (_point_rows, ["id", "label", "kind", "branch", *diagram.ranges]),
        "branches": (_branch_rows, ["branch", "kind", "sample", "point", "unstable", "stable", *diagram.ranges]),
        "regimes": (_regime_rows, ["from", "to", "kind", "branch", "alive"]),
        "regions": (_region_rows, ["region", "outcome", "area"]),
        "observed": (_observed_rows, ["kind", "alive", *diagram.ranges]),
        "record": (_entry_rows, ["what", "outcome", "reason"]),
    }
    rows, columns = tables[table]
    return list(rows(restored(diagram))), columns


def diagram_records(diagram: DiagramData, table: str) -> Records:
    return _records(*_rows(diagram, table))


def comparison_records(comparison: ComparisonData, table: str) -> Records:
    rows, columns = [], list[str]()
    for label, values, diagram in zip(comparison.labels, comparison.differences, comparison.diagrams):
        own, columns = _rows(diagram, table)
        rows += [_own(diagram=inert(label)) | _group(_USER, values) | row for row in own]
    return _records(rows, ["diagram", *comparison.differences[0], *columns])


def equilibria_records(equilibria: EquilibriaData) -> Records:
    equilibria = restored_equilibria(equilibria)
    rows = [
        _own(label=f"E{i}", type=e.type, unstable=e.unstable)
        | _group(_USER, e.state)
        | _group(_USER, e.outputs)
        | _group("invasion_rate", e.invasion_rates)
        for i, e in enumerate(equilibria)
    ]
    return _records(rows, ["label", "type", "unstable", *equilibria.model.variable_names])


def as_csv(records: Records) -> str:
    """The only text from a model file here is names, and no name can start a spreadsheet formula."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([records[0], *records[1]])
    return text.getvalue()


def as_frame(records: Records) -> pandas.DataFrame:
    try:
        import pandas
    except ImportError:
        raise InputError("data frames need pandas: pip install 'contlib[pandas]'") from None
    return pandas.DataFrame(records[1], columns=records[0])
