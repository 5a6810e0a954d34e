"""What a paper would print about a special point."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import ComputationError, InputError
from ..integrate.positivity import nonnegative_variables
from ..model.families import abridged, families
from ..support.kinds import KINDS
from . import names
from .digits import number, spectrum, supported

if TYPE_CHECKING:
    from ..model.model import Model
    from ..results.diagram import DiagramData
    from ..results.parts import Observed, Point

UNCHECKED = "Not checked against simulations."
# A larger Jacobian does not fit the width of a table.
_PRINTED = 6
# What the criticality of a homoclinic orbit implies.
_LOOPS = {
    "supercritical": "supercritical: the cycle that it gives off is stable",
    "subcritical": "subcritical: the cycle that it gives off is unstable",
    "chaotic": "Shilnikov's chaos: infinitely many saddle cycles lie near it",
}


def pairs(values: Mapping[str, float], digits: int = 6) -> str:
    """No spaces round the sign, so that a line never breaks between a name and its value."""
    parts = []
    for name, least, most in _by_family(values, values):
        low, high = number(least, 4), number(most, 4)
        parts.append(f"{name}={number(least, digits)}" if low == high else f"{name}={low}..{high}")
    return ", ".join(parts)


def _by_family(low: Mapping[str, float], high: Mapping[str, float]) -> list[tuple[str, float, float]]:
    """The least and the greatest value of each variable, or of each family of them."""
    found = families(names := tuple(low))
    groups = {name: found.get(name) or [name] for name in abridged(names, names)}
    return [(name, min(low[v] for v in group), max(high[v] for v in group)) for name, group in groups.items()]


def extremes(low: Mapping[str, float], high: Mapping[str, float]) -> str:
    """The range of each variable that is not zero throughout."""
    return ", ".join(f"{name}={number(a, 4)}..{number(b, 4)}" for name, a, b in _by_family(low, high) if a or b)


def is_loop(point: Point) -> bool:
    """A homoclinic point, or any point on a curve of them: only those have both a saddle and an orbit."""
    return point.kind == "homoclinic" or (point.state is not None and point.min is not None)


def nature(point: Point) -> str:
    """In words: its criticality, and what appears on which side."""
    criticality = _LOOPS.get(point.criticality or "") if is_loop(point) else None
    words = [point.type if point.type != point.name else None, criticality or point.criticality]
    if point.quantity and point.value is not None:
        mean = "mean " * (point.state is None and point.quantity != "period")
        words = [f"{point.type} " * (point.kind == "extremum") + mean + pairs({point.quantity: point.value}, 7)]
        words += ["on the border of stability"] * (point.unstable is None)
    side = f" {point.side}" if point.side else ""
    if point.invader:
        words.append(f"{point.invader} invades{side}")
    elif side and point.name != "transcritical":
        words.append((KINDS[point.kind].born or "solutions") + side)
    if point.multiplicity > 1:
        words.append(f"{point.multiplicity} cross together")
    if point.kind in ("marked", "extremum") and point.unstable is not None and len(point.at) == 1:
        words.append(f"unstable ({point.unstable})" if point.unstable else "stable")
    elif point.unstable and not is_loop(point):
        words.append("already unstable")
    return "; ".join(dict.fromkeys(word for word in words if word))


def digits_at(diagram: DiagramData, point: Point) -> int:
    """What is computed at a point is known no better than the point's place."""
    known = (
        supported(max(abs(point.at[name]), high - low), point.error.get(name, 0.0))
        for name, (low, high) in diagram.ranges.items()
    )
    return max(2, min(6, *known))


def at_stable_states(diagram: DiagramData) -> set[int]:
    """The ids of the points that have a stable step beside them."""
    return {
        id for b in diagram.branches for i, id in b.points.items() if (b.unstable[max(i - 1, 0) : i + 1] == 0).any()
    }


def asked_for(diagram: DiagramData) -> set[int]:
    return {point.id for point in diagram.points() if point.kind in ("marked", "extremum")}


def notable(diagram: DiagramData) -> set[int]:
    """The ids of the points that touch a stable state, or that the user has marked."""
    return at_stable_states(diagram) | asked_for(diagram)


def sightings(diagram: DiagramData) -> list[Observed]:
    """All that only simulation has shown, each once."""
    classes = diagram.regions.observed_classes if diagram.regions else [r.observed for r in diagram.regimes]
    found = {(seen.kind, seen.alive, *seen.at.values()): seen for observed in classes for seen in observed}
    return list(found.values())


def simulated_regions(diagram: DiagramData) -> list[str]:
    """The notes on what was observed in a plane."""
    found = sightings(diagram)
    notes = [f"{names.SIMULATED} The borders of those regions are estimates."] * bool(found)
    return notes + ["Chaos has periodic windows, of which only some are shown."] * any(s.kind == "chaos" for s in found)


def _counted(count: int, one: str, several: str) -> str:
    return f"{count} {one if count == 1 else several}"


def checked(diagram: DiagramData, searches: bool = False) -> str:
    """One sentence on how the diagram was held against its equations."""
    if (check := diagram.check) is None:
        return UNCHECKED
    runs = check.agreeing + check.disagreeing + check.undecided
    parts = [_counted(check.agreeing, "simulation agrees", "simulations agree") if runs else "by no simulation"]
    parts += [_counted(check.disagreeing, "disagrees", "disagree")] * bool(check.disagreeing)
    parts += [f"{check.undecided} undecided"] * bool(check.undecided)
    more = [_counted(check.repairs, "branch repaired", "branches repaired")] * bool(check.repairs)
    more += [_counted(check.searches, "fresh search", "fresh searches") + " for equilibria"] * searches
    more += [f"edges of what they observe to {check.resolution or 0:.1%} of the range"] * bool(check.resolution)
    return f"Checked: {'; '.join([', '.join(parts), *more])}."


def state(diagram: DiagramData, point: Point) -> dict[str, float]:
    """With a clean zero for a variable that passes through zero here. A value that is merely tiny is kept."""
    values = dict(point.state or {})
    through = [b.state for b in diagram.branches if b.state and point.id in b.points.values()]
    for name, value in values.items():
        if any(s[name].min() <= 0 <= s[name].max() and abs(value) < 1e-12 * abs(s[name]).max() for s in through):
            values[name] = 0.0
    return values


def details(diagram: DiagramData, point: Point) -> list[tuple[str, str]]:
    """Its numbers, as (heading, text)."""
    digits = digits_at(diagram, point)
    rows = []
    if point.state is not None:
        values = state(diagram, point)
        present = {name: value for name, value in values.items() if value}
        text = f"{pairs(present, digits)}; the rest 0" if len(values) - 3 > len(present) > 0 else pairs(values, digits)
        rows.append(("saddle" if is_loop(point) else "state", text))
    if point.period is not None and np.isfinite(point.period):
        plain, text = number(point.period, digits), names.period(diagram, point.period, point.at, digits)
        rows.append(("last period" if is_loop(point) else "period", text if text == plain else f"{text} = {plain}"))
    if point.min is not None and point.max is not None and (spans := extremes(point.min, point.max)):
        rows.append(("range", spans))
    if point.outputs:
        rows.append(("outputs" if point.state is not None else "mean outputs", pairs(point.outputs, digits)))
    speed = "dRe(lambda)/d" + next(iter(point.at))
    scalars = {"omega": point.omega, "l1": point.l1, "re_c1": point.re_c1, speed: point.crossing_speed}
    if point.kind == "generalized_hopf":
        # Zero by definition: anything else is rounding.
        del scalars["l1"], scalars["re_c1"]
    if point.kind == "double_hopf" and point.normal_form:
        # Those belong to just one of the two curves that cross here.
        scalars.clear()
    if coefficients := {k: v for k, v in scalars.items() if v is not None} | dict(point.normal_form or {}):
        rows.append(("coefficients", pairs(coefficients, digits)))
    if point.eigenvalues is not None and len(point.eigenvalues):
        roots = [complex(z) for z in point.eigenvalues]
        rows.append(("eigenvalues", ", ".join(spectrum(_critical_as_zero(point, roots), 6, digits))))
    rows += _quotes(point, digits)
    if point.multipliers is not None and len(point.multipliers) and not is_loop(point):
        rows.append(("multipliers", ", ".join(spectrum(point.multipliers, 6, min(digits, 4)))))
    return rows


def _quotes(point: Point, digits: int) -> list[tuple[str, str]]:
    def row(values: Iterable[complex], largest: float) -> str:
        cleaned = (complex(*(part * (abs(part) > 1e-12 * largest) for part in (z.real, z.imag))) for z in values)
        texts = (
            number(z.real, digits) + f"{'+' * (z.imag > 0)}{number(z.imag, digits)}i" * bool(z.imag) for z in cleaned
        )
        return f"[{', '.join(texts)}]"

    named = {"Sotomayor": point.sotomayor, "Hassard": point.hassard}
    rows = [(name, pairs(values, digits)) for name, values in named.items() if values]
    if point.jacobian is not None and point.null_vectors is not None and (n := point.jacobian.shape[-1]) <= _PRINTED:
        for k, matrix in enumerate(point.jacobian.reshape(-1, n, n)):
            text = "\n".join(row(line, abs(matrix).max()) for line in matrix)
            rows.append((f"by delay {k}" if k else "Jacobian", text))
        rows += [(f"{side} vector", row(v, abs(v).max())) for side, v in zip(("right", "left"), point.null_vectors)]
    return rows


def _critical_as_zero(point: Point, values: list[complex]) -> list[complex]:
    """The eigenvalues that are zero by the definition of the point, without their rounding error."""
    zeros = KINDS[point.kind].zeros * point.multiplicity
    nearest = sorted(range(len(values)), key=lambda i: abs(values[i]))[:zeros]
    return [0j if i in nearest else z for i, z in enumerate(values)]


def sensitivities(diagram: DiagramData) -> dict[int, dict[str, float] | str]:
    """From the id of each fold, branch point and Hopf point to its derivatives, or to the reason that it has none."""
    check_sensitivity(len(diagram.ranges))
    found: dict[int, dict[str, float] | str] = {}
    for point in diagram.points():
        if KINDS[point.kind].on == "equilibria":
            try:
                found[point.id] = point.sensitivity()
            except (InputError, ComputationError) as error:
                found[point.id] = str(error)
    return found


def check_sensitivity(parameters: int) -> None:
    if parameters != 1:
        raise InputError("sensitivities are those of thresholds in one parameter, and this diagram varies two")


def negative_notes(model: Model, states: Mapping[str, Mapping[str, Any] | None]) -> list[str]:
    """Which of these labelled states are negative in a variable that has no lower bound, yet cannot turn negative."""
    unbounded = [v.name for v in model.variables if v.range[0] == -np.inf and v.initial >= 0]
    below = {label: {x for x in unbounded if np.min(state.get(x, 0.0)) < 0} for label, state in states.items() if state}
    if not any(below.values()):
        return []
    equations = model._symbolic
    kept = {*nonnegative_variables(equations, model._initial, model._values), *np.flatnonzero(equations.factored)}
    names = [x for i, x in enumerate(model.variable_names) if i in kept and any(x in found for found in below.values())]
    labels = [label for label, found in below.items() if found.intersection(names)]
    which = ", ".join(labels[:12]) + " and others" * (len(labels) > 12)
    text = f"Some of these have {' or '.join(names[:6])} below zero, where no solution from the initial state goes"
    advice = "If that has no meaning, use --nonnegative, or in Python model.nonnegative()."
    return [f"{text}: {which}. {advice}"] * bool(names)
