"""Results as plain dicts and lists that are strict JSON: a number that is not finite becomes None."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import names
from ..eliminated import restored, restored_equilibria
from ..facts import sensitivities
from ..regions import regions, representative
from ..thresholds import thresholds

if TYPE_CHECKING:
    from ...model.model import Model
    from ...results.comparison import ComparisonData
    from ...results.diagram import DiagramData, EquilibriaData
    from ...results.parts import Branch, Point, Regime, Regions


def jsonable(value: Any) -> Any:
    """Arrays become lists, complex numbers [re, im], and dataclasses dicts of the fields that apply."""
    if isinstance(value, np.ndarray):
        if value.dtype.kind == "c":
            value = np.stack([value.real, value.imag], axis=-1)
        return value.tolist() if np.isfinite(value).all() else jsonable(value.tolist())
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, complex):
        return [jsonable(value.real), jsonable(value.imag)]
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return _record(value) if is_dataclass(value) else value


def _record(result: Any, *left_out: str) -> dict[str, Any]:
    values = ((f.name, getattr(result, f.name)) for f in fields(result) if not f.name.startswith("_"))
    # Spectra are pairs even when they happen to be real, so that a reader meets one shape.
    return {
        name: jsonable(np.asarray(value, dtype=complex) if name in ("eigenvalues", "multipliers") else value)
        for name, value in values
        if value is not None and name not in left_out
    }


def to_json(document: Any) -> str:
    return json.dumps(document, allow_nan=False)


def _model(model: Model) -> dict[str, Any]:
    values = {p.name: p.value for p in model.parameters}
    return jsonable(
        {"title": model.title, "variables": model.variable_names, "parameters": values, "notes": model.notes}
    )


def _point(point: Point, label: str) -> dict[str, Any]:
    return {"id": point.id, "kind": point.kind, "name": point.name, "label": label} | _record(point, "model", "orbit")


def _branch(branch: Branch) -> dict[str, Any]:
    points = [{"sample": int(i), "point": int(point)} for i, point in sorted(branch.points.items())]
    return _record(branch, "spectra", "orbits", "points") | {"points": points}


def _regime(regime: Regime) -> dict[str, Any]:
    found = {"attractors": regime.attractors, "observed": regime.observed, "permanent": regime.permanent}
    return jsonable(
        {"from": regime.low, "to": regime.high}
        | found
        | {"uncertainty": regime.uncertainty, "globally_stable": regime.globally_stable}
    )


def _regions(regions: Regions) -> dict[str, Any]:
    """`observed` is always there. Like a regime's, each `permanent` is true, false or null."""
    document = _record(regions, "observed_index", "observed_classes", "permanent")
    if regions.observed_index is None:
        document["observed"] = {"classes": [[]], "index": np.zeros(regions.index.shape, int).tolist()}
    else:
        document["observed"] = jsonable({"classes": regions.observed_classes, "index": regions.observed_index})
    if regions.permanent is not None:
        document["permanent"] = np.where(regions.permanent < 0, np.array(None), regions.permanent > 0).tolist()
    return document


def _numbered(diagram: DiagramData) -> list[dict[str, Any]]:
    return [
        {"numeral": r.numeral, "outcome": str(r.outcome), "area": r.area, "at": representative(diagram, r)}
        for r in regions(diagram)
    ]


def diagram_document(diagram: DiagramData, sensitivity: bool = False) -> dict[str, Any]:
    diagram = restored(diagram)
    labels = names.labels(diagram)
    points = [_point(point, labels[point.id]) for point in diagram.points()]
    for id, slopes in (sensitivities(diagram) if sensitivity else {}).items():
        points[id]["sensitivity_error" if isinstance(slopes, str) else "sensitivity"] = jsonable(slopes)
    return {
        "model": _model(diagram.model),
        "ranges": jsonable(diagram.ranges),
        "settings": jsonable(diagram.settings),
        "points": points,
        "branches": [_branch(branch) for branch in diagram.branches],
        "regimes": [_regime(regime) for regime in diagram.regimes],
        "regions": diagram.regions and _regions(diagram.regions) | {"numbered": _numbered(diagram)},
        "chaos_onsets": jsonable(diagram.chaos_onsets),
        "warnings": jsonable(diagram.warnings),
        "check": jsonable(diagram.check),
        "proof": jsonable(diagram.proof),
        "record": jsonable(diagram.record),
        "logarithmic": jsonable(diagram.logarithmic),
    }


def comparison_document(comparison: ComparisonData) -> dict[str, Any]:
    rows = [
        {"name": row.name, "on": row.on, "stable": row.notable}
        | {"points": [[{"id": p.id, "at": p.at, "error": p.error} for p in cell] for cell in row.points]}
        for row in thresholds(comparison)
    ]
    head = {"labels": comparison.labels, "differences": comparison.differences, "thresholds": rows}
    diagrams = [diagram_document(diagram) for diagram in comparison.diagrams]
    return jsonable(head) | {"diagrams": diagrams, "warnings": jsonable(comparison.warnings)}


def equilibria_document(equilibria: EquilibriaData) -> dict[str, Any]:
    equilibria = restored_equilibria(equilibria)
    return {
        "model": _model(equilibria.model),
        "equilibria": [_record(equilibrium) for equilibrium in equilibria],
        "warnings": jsonable(equilibria.warnings),
        "proof": jsonable(equilibria.proof),
    }
