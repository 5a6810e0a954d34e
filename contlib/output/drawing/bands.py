"""The bands that observed attractors fill in a diagram of one parameter."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...support.arrays import Array
from .. import names

if TYPE_CHECKING:
    from ...results.diagram import DiagramData
    from ...results.parts import Observed, Regime

# The room round a band, as a share of the axis.
_MARGIN = 0.06


@dataclass(frozen=True, eq=False)
class Band:
    """The least and greatest value of one variable along the parameter `x`. They may be infinite."""

    kind: str
    name: str
    x: Array
    low: Array
    high: Array


@dataclass
class _Run:
    """One observed attractor, through neighbouring regimes."""

    low: float
    high: float
    samples: list[Observed]


def _runs(regimes: Sequence[Regime]) -> list[_Run]:
    runs: list[_Run] = []
    last: dict[object, _Run] = {}
    for regime in regimes:
        counts, here = Counter[object](), dict[object, _Run]()
        for seen in regime.observed:
            counts[seen.kind, seen.alive] += 1
            key = (seen.kind, seen.alive, counts[seen.kind, seen.alive])
            if (run := last.get(key)) is None:
                runs.append(run := _Run(regime.low, regime.high, []))
            run.high, here[key] = regime.high, run
            run.samples += seen.samples or (seen,)
        last = here
    return runs


def bands(diagram: DiagramData, regimes: Sequence[Regime], name: str) -> list[Band]:
    """For one variable. A band keeps its width from the outermost sightings to the edges of its regimes."""
    (parameter,), found = diagram.ranges, []
    for run in _runs(regimes):
        known = sorted((s.at[parameter], s.min[name], s.max[name]) for s in run.samples if name in s.min)
        if known:
            x, low, high = np.array([known[0], *known, known[-1]]).T
            x[0], x[-1] = run.low, run.high
            first = run.samples[0]
            found.append(Band(first.kind, names.observed_kind(first), np.clip(x, run.low, run.high), low, high))
    return found


def with_bands(limits: tuple[float, float] | None, shown: Sequence[Band], log: bool) -> tuple[float, float] | None:
    """The limits of a vertical axis, widened to hold the extremes that do not depend on how long a run was."""
    parts = [band.high for band in shown if band.kind != "unbounded"]
    parts += [band.low for band in shown if band.kind != "unbounded" and not (log and band.kind == "heteroclinic")]
    values = np.concatenate([np.empty(0), *parts])
    values = values[np.isfinite(values) & ((values > 0) | (not log))]
    if not len(values):
        return limits
    ends = np.array(limits or (values.min(), values.max()))
    values, ends = (np.log10(values), np.log10(ends)) if log else (values, ends)
    margin = _MARGIN * (np.ptp(np.append(values, ends)) or 1.0)
    low, high = min(ends[0], values.min() - margin), max(ends[1], values.max() + margin)
    return (10 ** max(low, -307), 10 ** min(high, 307)) if log else (low, high)
