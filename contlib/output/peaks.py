"""The local maxima of cycles and of chaos, which make the orbit diagram that ecologists draw.

A diagram keeps only the extremes of its chaos, at a few values of the parameter. Short runs fill in the maxima, and a
run counts only if it keeps to those extremes, so that no other attractor is taken for the chaos.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..support.arrays import Array
from .runs import short_run

if TYPE_CHECKING:
    from ..results.diagram import DiagramData
    from ..results.parts import Observed, Regime
    from .scales import Scale

#: At each value of the parameter, the maxima of each variable.
Dots = list[tuple[float, dict[str, Array]]]

# Across a whole axis, the values of the parameter; and the turns that are recorded at each.
_COLUMNS, _TURNS = 400, 60
# The steps times variables of all runs together, which is a few seconds of work.
_BUDGET = 1e7
# As shares of the extent of an attractor: a lesser bump is no peak, and a run may overshoot what was seen by this much.
_BUMP, _LEEWAY = 2e-3, 0.25


def maxima(t: Array, x: Array) -> Array:
    """Each is the vertex of the parabola through three samples."""
    with np.errstate(all="ignore"):
        slopes = np.diff(x) / np.diff(t)
        turns = np.flatnonzero((slopes[:-1] > 0) != (slopes[1:] > 0)) + 1
        steps = np.abs(np.diff(x[turns], prepend=x[0], append=x[-1]))
        i = turns[(slopes[turns - 1] > 0) & (np.minimum(steps[:-1], steps[1:]) > _BUMP * np.ptp(x))]
        bend = (slopes[i] - slopes[i - 1]) / (t[i + 1] - t[i - 1])
        return x[i] - np.nan_to_num((slopes[i - 1] + bend * (t[i] - t[i - 1])) ** 2 / (4 * bend))


def chaos_maxima(diagram: DiagramData, regimes: Sequence[Regime], scale: Scale) -> Dots:
    values = scale.value((np.arange(_COLUMNS) + 0.5) / _COLUMNS)
    tasks = [
        (seen, values[(values > regime.low) & (values < regime.high)].tolist())
        for regime in regimes
        for seen in regime.observed
        if seen.kind == "chaos" and not diagram.model._symbolic.sparse
    ]
    (name,), dots = diagram.ranges, Dots()
    share = _BUDGET / max(sum(len(columns) for _, columns in tasks), 1)
    for seen, columns in tasks:
        carried, credit, failures = list[Mapping[str, float]](), 0.0, 0
        for value in columns:
            # Costly runs leave gaps that are spread evenly.
            if (credit := credit + share) < 0:
                continue
            period, starts = _leads(diagram, seen, value)
            model = diagram.model.with_parameters(**{name: value})
            for start in [*carried, *starts][:4]:
                steps, record = short_run(model, start, _TURNS // 2 * period, 3 * _TURNS // 2 * period)
                credit -= steps * len(model.variables)
                if record and _keeps_to(record[1], seen, name, value):
                    t, state = record
                    dots.append((value, {variable: maxima(t, x) for variable, x in state.items()}))
                    carried = [{variable: float(state[variable][-1]) for variable in model.variable_names}]
                    failures = 0
                    break
            else:
                # Where the chaos is not found, ever more values are passed over.
                failures += 1
                credit = min(credit, share) - share * 2**failures
    return dots


def _leads(diagram: DiagramData, seen: Observed, value: float) -> tuple[float, list[Mapping[str, float]]]:
    """The time of one turn, and starts: on the nearest cycles of the same species, and amid the extremes."""
    names, near = diagram.model.variable_names, []
    for branch in diagram.branches:
        if branch.orbits and branch.alive == seen.alive:
            gaps = np.abs(next(iter(branch.at.values())) - value)
            near.append((gaps.min(), branch.orbits[gaps.argmin()]))
    orbits = [orbit for _, orbit in sorted(near, key=lambda pair: pair[0])]

    def starts() -> Iterator[Mapping[str, float]]:
        for orbit in orbits[:2]:
            state = orbit.at(np.zeros(1))
            yield {name: 1.001 * float(state[name][0]) for name in names}
        yield {name: 0.55 * seen.min[name] + 0.45 * seen.max[name] for name in names}
        yield {}

    return min((orbit.period for orbit in orbits), default=1 / (seen.exponent or 1.0)), list(starts())


def _keeps_to(state: Mapping[str, Array], seen: Observed, parameter: str, value: float) -> bool:
    samples = sorted(seen.samples or (seen,), key=lambda sample: sample.at[parameter])
    places = [sample.at[parameter] for sample in samples]
    for name in state.keys() & seen.min.keys():
        low, high = (np.interp(value, places, [getattr(s, end)[name] for s in samples]) for end in ("min", "max"))
        room, x = _LEEWAY * (high - low) + 1e-6 * max(abs(high), 1.0), state[name]
        if x.min() < low - room or x.max() > high + room or np.ptp(x) < 0.6 * (high - low):
            return False
    return True
