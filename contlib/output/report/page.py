"""One self-contained HTML page. This file gathers its data; report.js draws them with plotly.js."""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from importlib.util import find_spec
from string import Template
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import InputError
from ...model.typesetting import mathml
from .. import facts, names
from ..drawing import strokes
from ..drawing.bands import bands, with_bands
from ..drawing.colours import OBSERVED
from ..drawing.graph_layout import layout
from ..drawing.limits import vertical_limits
from ..drawing.outline import simplified
from ..drawing.painting import PERMANENCE, paint
from ..eliminated import restored
from ..export.document import jsonable, to_json
from ..regions import representative
from ..scales import Scale, scales
from ..tables.diagram import diagram_tables, record_table
from ..tables.markup import as_html
from ..tables.regimes import percent

if TYPE_CHECKING:
    from ...cycles.orbit import Orbit
    from ...results.diagram import DiagramData
    from ...results.parts import Branch, Point

# Orbits are thinned to about this many numbers in all, which keeps a page within some 15 MB.
_ORBIT_NUMBERS = 1_500_000
_MOST_ROOTS = 60


def check_plotly() -> None:
    if find_spec("plotly") is None:
        raise InputError("an HTML report needs plotly: pip install 'contlib[html]'")


def _orbit(orbit: Orbit, most: int) -> str:
    """The times, then each variable, as 32-bit floats in base 64. The mesh already crowds where the orbit is fast."""
    t = orbit.t
    t = t[np.linspace(0, len(t) - 1, min(most, len(t))).round().astype(int)]
    with np.errstate(over="ignore"):
        return base64.b64encode(np.array([t, *orbit.at(t).values()], dtype="<f4").tobytes()).decode()


def _spectrum(values: Any, cyclic: bool) -> list[list[float]]:
    roots = np.asarray(values if values is not None else (), dtype=complex)[:_MOST_ROOTS]
    if not cyclic:
        # A critical eigenvalue is on the axis, whatever side rounding has put it on.
        roots = np.where(abs(roots.real) < 1e-13 * abs(roots).max(initial=0), 1j * roots.imag, roots)
    return [[float(f"{z.real:.7g}"), float(f"{z.imag:.7g}")] for z in roots.tolist()]


def _branch(diagram: DiagramData, branch: Branch, most: int) -> dict[str, Any]:
    kept = ("at", "unstable", "state", "min", "max", "period", "omega", "l1", "points")
    return {key: getattr(branch, key) for key in kept} | {
        "title": f"Branch {names.branch_title(diagram, branch.id)}",
        "spectra": [_spectrum(values, branch.period is not None) for values in branch.spectra],
        "orbits": branch.orbits and [_orbit(orbit, most * 2**branch.doublings) for orbit in branch.orbits],
    }


def _points(diagram: DiagramData) -> list[dict[str, Any]]:
    labels, places, major = names.labels(diagram), names.places(diagram), facts.notable(diagram)

    def entry(point: Point) -> dict[str, Any]:
        _, symbol, filled = names.kind_of(point).marker
        remarks = [("remarks", facts.nature(point))] * bool(facts.nature(point))
        cyclic = point.multipliers is not None and point.eigenvalues is None
        return {key: getattr(point, key) for key in ("at", "state", "min", "max", "period")} | {
            "label": labels[point.id],
            "title": f"{labels[point.id]}: {point.name}",
            "symbol": symbol,
            "filled": filled,
            "minor": len(point.at) == 2 and point.id not in major,
            "facts": [*places[point.id].items(), *remarks, *facts.details(diagram, point)],
            "cyclic": cyclic,
            "spectrum": _spectrum(point.multipliers if cyclic else point.eigenvalues, cyclic),
            "orbit": point.orbit and _orbit(point.orbit, 1000),
        }

    return [entry(point) for point in diagram.points()]


def _graph(diagram: DiagramData) -> dict[str, Any]:
    plan, pens = layout(diagram), strokes.pens(diagram)
    return {
        "tracks": [
            {
                "path": track.path.T.round(3),
                "colour": pens[track.branch.id].colour,
                "stability": names.stability(track.piece.counts(track.branch)),
            }
            for track in plan.tracks
        ],
        "nodes": [
            {"id": node, "spot": spot, "name": diagram.graph.nodes[node]["name"]} for node, spot in plan.nodes.items()
        ],
        "rows": [(height, names.branch_title(diagram, id)) for id, height in plan.rows.items()],
        "columns": plan.columns,
    }


def _regions(diagram: DiagramData, lines: Sequence[strokes.Stroke], axes: Mapping[str, Scale]) -> dict[str, Any]:
    painting = paint(diagram, lines, axes)
    x, y = (values[1:-1] for values in painting.bounds)
    main, classes = simplified(painting)[1], []
    for i, (region, fill) in enumerate(zip(painting.regions, strokes.region_fills(diagram, painting.regions))):
        rows = [("stable", names.attractor_name(diagram, attractor)) for attractor in region.attractors]
        for seen in region.observed:
            rows.append(("simulated", f"{names.observed_name(diagram, seen)}: {facts.extremes(seen.min, seen.max)}"))
        rows += [("area", percent(region.area)), ("a point inside", facts.pairs(representative(diagram, region)))]
        name = f"{region.numeral}: {region.outcome}"
        classes.append({"colour": fill, "name": name, "numeral": region.numeral, "main": i in main, "facts": rows})
    marks = {words: painting.lattice(pixels) for words, pixels in painting.marks().items()}
    marks["estimated"] = painting.lattice(painting.estimated)
    # One digit a pixel: 0 to 2 for permanence from undecided to yes, and 3 more where the region is estimated.
    status = (0 if painting.permanent is None else painting.permanent + 1) + 3 * painting.estimated
    more = {"status": ["".join(map(str, row)) for row in status.tolist()], "marks": marks}
    words = [PERMANENCE[k] * (painting.permanent is not None) for k in (-1, 0, 1)]
    return {"x": x, "y": y, "index": painting.index, "classes": classes, "permanence": words} | more


def _stroke(s: strokes.Stroke, axes: Mapping[str, Scale]) -> dict[str, Any]:
    entry: dict[str, Any] = {"branch": s.branch.id, "start": s.samples.start, "stop": s.samples.stop}
    if len(axes) == 2:
        entry["smooth"] = [scale.value(along) for scale, along in zip(axes.values(), strokes.course(s, axes))]
    return entry | {"name": s.pen.name, "colour": s.pen.colour, "stable": s.stable, "subcritical": s.subcritical}


def _panel(diagram: DiagramData, lines: Sequence[strokes.Stroke], name: str) -> dict[str, Any]:
    seen = bands(diagram, diagram.regimes, name)
    limits = with_bands(vertical_limits(lines, next(iter(diagram.ranges.values())), name, False), seen, False)
    bottom, top = limits or (-1.0, 1.0)
    beyond: dict[str, Any] = {"posinf": 2 * top - bottom, "neginf": 2 * bottom - top}
    shapes = [
        {"name": f"{band.name} (simulated)", "colour": OBSERVED.get(band.kind, OBSERVED["chaos"])}
        | {"x": np.append(band.x, band.x[::-1]), "y": np.nan_to_num(np.append(band.high, band.low[::-1]), **beyond)}
        for band in seen
    ]
    return {"limits": limits, "bands": shapes}


def _data(diagram: DiagramData) -> dict[str, Any]:
    model = diagram.model
    weight = sum(len(b.orbits or ()) * 2**b.doublings for b in diagram.branches) * (len(model.variables) + 1)
    most = int(np.clip(_ORBIT_NUMBERS / max(weight, 1), 30, 200))
    lines, axes = strokes.strokes(diagram), scales(diagram)
    notes = [names.SIMULATED] * bool(diagram.regions and facts.sightings(diagram)) + names.forcing_notes(diagram)
    return {
        "ranges": list(diagram.ranges.items()),
        "states": model.variable_names,
        "variables": (panels := (*model.variable_names, *model._symbolic.outputs)),
        "titles": {name: names.axis_title(model, name) for name in (*diagram.ranges, *panels)},
        "panels": {name: _panel(diagram, lines, name) for name in panels if len(axes) == 1},
        # Plotly has no axis that is linear near 0, so a logarithmic one starts a decade below the knee.
        "floors": {name: scale.knee / 10 or scale.low for name, scale in axes.items() if scale.log},
        "notes": notes,
        "branches": [_branch(diagram, branch, most) for branch in diagram.branches],
        "strokes": [_stroke(stroke, axes) for stroke in lines],
        "points": _points(diagram),
        "regions": diagram.regions and _regions(diagram, lines, axes),
        "graph": _graph(diagram),
    }


def report(diagram: DiagramData) -> str:
    check_plotly()
    from plotly.offline import get_plotlyjs

    def asset(suffix: str) -> str:
        return files(__package__).joinpath(f"report.{suffix}").read_text(encoding="utf-8")

    diagram = restored(diagram)
    heading, *tables = diagram_tables(diagram)
    return Template(asset("html")).substitute(
        title=escape(heading.title),
        about="".join(f"<p>{escape(text)}</p>" for text in (diagram.model.source, *heading.notes) if text),
        warnings=as_html(table for table in tables if table.alarming),
        equations=mathml(diagram.model),
        tables=as_html(table for table in tables if not table.alarming),
        record=f"<details><summary>The record</summary>{as_html([record_table(diagram)])}</details>"
        * bool(diagram.record),
        style=asset("css"),
        # Without "<", no text can close the element that holds the data.
        data=to_json(jsonable(_data(diagram))).replace("<", "\\u003c"),
        plotly=get_plotlyjs(),
        script=asset("js"),
    )
