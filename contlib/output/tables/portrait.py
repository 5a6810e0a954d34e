"""The tables of a portrait, and of shares along a parameter."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import isfinite
from typing import TYPE_CHECKING

from .. import names
from ..digits import number
from ..table import Table, warning_tables

if TYPE_CHECKING:
    from ...model.model import Model
    from ...results.portrait import Basin, BasinsData, PortraitData, Shares

#: More variables than this are cut short in a cell or a sentence.
_MOST = 8


def letter(place: int) -> str:
    """What an attractor is called in tables and figures: A to Z, then AA."""
    return (letter(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)


def percent(share: float) -> str:
    """Only none and all are 0 and 100."""
    digits = 1 if share in (0, 1) or 1e-3 <= share <= 1 - 1e-3 else 2 if 1e-4 <= share <= 1 - 1e-4 else 4
    return f"{share:.{digits}%}"


def basin_name(model: Model, basin: Basin | Shares) -> str:
    if basin.kind == "unbounded":
        return "unbounded growth"
    multiple = getattr(basin, "forcing_periods", None) or 1
    kind = (
        f"{multiple}T cycle" if multiple > 1 else "heteroclinic cycle" if basin.kind == "heteroclinic" else basin.kind
    )
    return names.with_species(kind, model, basin.alive)


def _listed(parts: Sequence[str]) -> str:
    return ", ".join(parts[:_MOST]) + ", ..." * (len(parts) > _MOST)


def box_sentence(model: Model, box: Mapping[str, tuple[float, float]], starts: int) -> str:
    """Says which ends were chosen for the user, since the shares depend on them."""
    spans = _listed([f"{name} from {number(low)} to {number(high)}" for name, (low, high) in box.items()])
    text = f"Shares are of {starts:,} starts spread evenly over {spans}"
    if model._derived:
        text += f", with {_listed([v.name for v, _ in model._derived])} in range"
    if chosen := [v.name for v in model.variables if not isfinite(v.range[1] - v.range[0])]:
        text += f". The range of {_listed(chosen)} is unbounded, so the box was chosen to hold the attractors"
    return text + "." + " Each start is a constant history." * bool(model._symbolic.delays)


def values_text(values: Mapping[str, float]) -> str:
    return _listed([f"{name} = {number(value, 5)}" for name, value in values.items()])


def _where(basin: Basin) -> str:
    if basin.state is not None:
        return values_text({name: value for name, value in basin.state.items() if value or not basin.alive})
    if basin.kind == "unbounded" or basin.min is None or basin.max is None:
        return ""
    spans = [f"{name} {number(basin.min[name], 4)} to {number(basin.max[name], 4)}" for name in basin.alive]
    facts = [f"period {number(basin.period, 5)}"] if basin.period else []
    facts += [f"exponent {number(basin.exponent, 2)}"] if basin.exponent else []
    return "; ".join(filter(None, [*facts, _listed(spans)]))


def portrait_tables(portrait: PortraitData) -> list[Table]:
    model = portrait.model
    rows = [
        [letter(i), basin_name(model, b), percent(b.share), " to ".join(map(percent, b.interval)), _where(b)]
        for i, b in enumerate(portrait.attractors)
    ]
    if portrait.undecided:
        rows.append(["", "undecided", percent(portrait.undecided / portrait.starts), "", ""])
    notes = [box_sentence(model, portrait.box, portrait.starts)]
    if portrait.forcing_period:
        notes.append(f"Starts are at t = 0 of the forcing, whose period is T = {number(portrait.forcing_period)}.")
    for i, basin in enumerate(portrait.attractors):
        if basin.without:
            notes.append(f"{letter(i)} was reached only on the slice, where {_listed(basin.without)} is absent.")
        elif not basin.share:
            notes.append(f"None of these starts reaches {letter(i)}. One that does is {values_text(basin.start)}.")
    tables = [Table("Attractors", ["", "attractor", "share", "95% interval", "where"], rows, (0, 2, 3), notes)]
    cycles = [
        [
            number(curve.period),
            _listed([f"{n} {number(x.min(), 4)} to {number(x.max(), 4)}" for n, x in curve.path.items()]),
        ]
        for curve in portrait.curves
        if curve.period
    ]
    if cycles:
        tables.append(Table("Unstable cycles", ["period", "where"], cycles, (0,)))
    return tables + warning_tables(portrait.warnings)


def series_names(basins: BasinsData) -> list[str]:
    """Those of the diagram's branches. Attractors that would share a name are numbered."""
    diagram = basins.diagram
    found = [
        basin_name(diagram.model, one) + ", not followed" * (one.kind in ("equilibrium", "cycle"))
        if one.branch is None
        else names.with_species(names.branch_name(diagram.branches[one.branch]), diagram.model, one.alive)
        for one in basins.attractors
    ]
    return [name + f" {found[: i + 1].count(name)}" if found.count(name) > 1 else name for i, name in enumerate(found)]


def basins_tables(basins: BasinsData) -> list[Table]:
    """A row for each attractor on each stretch over which the same ones are reached."""
    (name,), titles = basins.diagram.ranges, [*series_names(basins), "undecided"]
    shares = [*(one.share for one in basins.attractors), basins.undecided]
    reached = [tuple(share[i] > 0 for share in shares[:-1]) for i in range(len(basins.values))]
    edges = [i for i in range(len(reached) + 1) if i in (0, len(reached)) or reached[i] != reached[i - 1]]
    rows = []
    for begin, end in zip(edges, edges[1:]):
        ends = [number(basins.values[begin], 4), number(basins.values[end - 1], 4) * (end - begin > 1)]
        for title, share in zip(titles, shares):
            if (part := share[begin:end]).any():
                rows.append([*ends, title, " to ".join(dict.fromkeys(map(percent, (part.min(), part.max()))))])
                ends = ["", ""]
    error = max((one.error.max() for one in basins.attractors), default=0.0)
    notes = [box_sentence(basins.diagram.model, basins.box, basins.starts)]
    notes.append(f"They were run at {len(basins.values)} values of {name}. No standard error is above {error:.1%}.")
    table = Table(f"Basins along {name}", ["from", "to", "attractor", "share"], rows, (0, 1, 3), notes)
    return [table, *warning_tables(basins.warnings)]
