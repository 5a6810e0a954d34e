"""A sweep as rows, a JSON document and a table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby, product
from typing import TYPE_CHECKING, Any

from .. import names
from ..digits import number
from ..table import Table
from .document import _model, jsonable
from .records import Records
from .simulation import unclashing

if TYPE_CHECKING:
    from ...results.outcome import Outcome
    from ...results.sweep import SweepData


def cells(sweep: SweepData) -> Iterator[tuple[tuple[float, ...], tuple[Outcome, ...]]]:
    """The parameter values at each grid point, and the outcomes there."""
    places = product(*(values.tolist() for values in reversed(list(sweep.values.values()))))
    return zip((place[::-1] for place in places), sweep.outcomes)


def sweep_records(sweep: SweepData, table: str) -> Records:
    variables = sweep.model.variable_names
    found = [(place, outcome) for place, outcomes in cells(sweep) for outcome in outcomes]
    if table == "outcomes":
        headings = ["class", "alive", "period", "exponent", "exponent_error", "runs", "message"]
        headings += [f"{name}_{end}" for name in variables for end in ("min", "max")]
        rows = [
            [*place, o.name, " ".join(o.alive), o.period, o.exponent, o.exponent_error, "; ".join(o.runs), o.message]
            + [end for name in variables for end in _span(o, name)]
            for place, o in found
        ]
    else:
        headings = ["class", "runs", "variable", "extremum", "value"]
        rows = [
            [*place, o.name, "; ".join(o.runs), name, end, value]
            for place, o in found
            for name in variables
            for end, values in (("max", o.maxima), ("min", o.minima), ("sample", o.samples))
            for value in (values[name].tolist() if values else ())
        ]
    return [*sweep.values, *unclashing(headings, list(sweep.values))], rows


def _span(outcome: Outcome, name: str) -> tuple[float | None, float | None]:
    failed = outcome.kind == "failed"
    return (None, None) if failed else (float(outcome.minima[name].min()), float(outcome.maxima[name].max()))


def sweep_document(sweep: SweepData) -> dict[str, Any]:
    points = [
        {"at": dict(zip(sweep.values, place)), "outcomes": [{"name": o.name} | jsonable(o) for o in outcomes]}
        for place, outcomes in cells(sweep)
    ]
    head = {"model": _model(sweep.model), "values": jsonable(sweep.values), "complete": sweep.complete}
    return head | {"grid": points, "warnings": jsonable(sweep.warnings)}


def _phrase(sweep: SweepData, outcomes: Sequence[Outcome]) -> str:
    words = (o.name if o.kind == "failed" else f"{o.name} ({names.species(sweep.model, o.alive)})" for o in outcomes)
    return " + ".join(sorted(words)) or "not computed"


def sweep_tables(sweep: SweepData) -> list[Table]:
    phrases = [_phrase(sweep, outcomes) for outcomes in sweep.outcomes]
    if len(sweep.values) == 2:
        rows = [[str(n), f"{n / len(phrases):.1%}", phrase] for phrase, n in Counter(phrases).most_common()]
        title = f"Behaviour over {' and '.join(sweep.values)}"
        return [Table(title, ["points", "share", "behaviour (survivors)"], rows, (0, 1), sweep.model.notes)]
    ((name, values),) = sweep.values.items()
    rows, exponents = [], sweep.exponents
    for phrase, group in groupby(range(len(values)), phrases.__getitem__):
        stretch = list(group)
        known = [value for value in exponents[stretch] if value == value]
        ends = [number(values[stretch[0]], 5), number(values[stretch[-1]], 5) * (len(stretch) > 1)]
        rows.append([*ends, phrase, number(max(known), 2) if known else ""])
    return [
        Table(
            f"Behaviour along {name}",
            ["from", "to", "behaviour (survivors)", "largest exponent"],
            rows,
            (0, 1),
            sweep.model.notes,
        )
    ]
