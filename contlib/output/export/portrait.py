"""Portraits, and shares along a parameter, as rows and JSON documents."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING, Any

from ...errors import InputError
from .document import _model, _record, jsonable
from .records import Records
from .simulation import unclashing

if TYPE_CHECKING:
    from ...results.portrait import BasinsData, PortraitData


def portrait_document(portrait: PortraitData) -> dict[str, Any]:
    attractors = [_record(basin, "t", "path") for basin in portrait.attractors]
    fields = ("starts", "box", "undecided", "forcing_period", "equilibria", "slice", "curves", "warnings")
    rest = {name: jsonable(getattr(portrait, name)) for name in fields}
    return {"model": _model(portrait.model), "attractors": attractors} | rest


def portrait_records(portrait: PortraitData, table: str) -> Records:
    if table == "attractors":
        variables = [v.name for v in portrait.model._all_variables]
        headings = ["attractor", "kind", "alive", "share", "error", "period"]
        headings += [f"{name}_{end}" for name in variables for end in ("min", "max")]
        rows = [
            [i, b.kind, " ".join(b.alive), b.share, b.error, b.period]
            + [(b.state or end or {}).get(name) for name in variables for end in (b.min, b.max)]
            for i, b in enumerate(portrait.attractors)
        ]
        return headings, rows
    if portrait.slice is None:
        raise InputError("this portrait has no slice; ask for one with a grid of at least 2")
    axes = portrait.slice.axes
    cells = product(*(centres.tolist() for centres in reversed(list(axes.values()))))
    rows = [[*cell[::-1], index] for cell, index in zip(cells, portrait.slice.index.ravel().tolist())]
    return [*axes, *unclashing(["attractor"], list(axes))], rows


def basins_document(basins: BasinsData) -> dict[str, Any]:
    return _record(basins, "diagram")


def basins_records(basins: BasinsData) -> Records:
    (name,) = basins.diagram.ranges
    rows: list[list[Any]] = []
    for i, value in enumerate(basins.values.tolist()):
        for number, one in enumerate(basins.attractors):
            rows.append(
                [value, number, one.kind, " ".join(one.alive), one.branch, *map(float, (one.share[i], one.error[i]))]
            )
        rows.append([value, None, "undecided", "", None, float(basins.undecided[i]), None])
    return [name, *unclashing(["attractor", "kind", "alive", "branch", "share", "error"], [name])], rows
