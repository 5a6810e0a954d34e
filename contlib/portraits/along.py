"""The shares of the attractors along the parameter of a diagram."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf

import numpy as np

from ..errors import Caveat, ComputationError, is_interrupt
from ..model.arguments import Progress
from ..model.model import Model
from ..results.diagram import DiagramData
from ..results.parts import Branch
from ..results.portrait import Basin, BasinsData, Shares
from ..support.arrays import Array
from ..support.frozen import Frozen
from ..support.kernels import announcing_compilation
from ..support.parallel import WorkerLost, workers
from .box import box_round, landmarks, uniform_starts
from .portrait import setting_of
from .tally import basins_of, doubts, wilson

#: Each regime is sampled this share of the spacing from its edges, or of its own width. At a threshold itself the
#: approach to the attractor would be too slow to follow.
_INSIDE = 0.08
#: A regime that is narrower than this share of the range could not be seen, and gets no value of its own.
_NARROWEST = 2e-3
#: The places, as shares of the range, at which an unbounded range is sized.
_SIZED_AT = (0.02, 0.27, 0.52, 0.77, 0.98)
#: An attractor lies on a branch if its extremes are within this share of the box of those that the branch has there.
_ON_BRANCH = 0.05

Key = tuple[str, tuple[str, ...], int | None, int]


def sampled_values(diagram: DiagramData, points: int) -> Array:
    """About `points` even values, with some more at the edges of each regime, where shares jump."""
    ((name, (low, high)),) = diagram.ranges.items()
    # Even along the axis that the figure has.
    linear = diagram.logarithmic.get(name)
    shift = 0.0 if linear is None else linear

    def stretched(value: float) -> float:
        return value if linear is None else float(np.log(value + shift))

    spacing, found = (stretched(high) - stretched(low)) / (points - 1), []
    for ends in [(regime.low, regime.high) for regime in diagram.regimes] or [(low, high)]:
        a, b = map(stretched, ends)
        if b - a > _NARROWEST * spacing * (points - 1):
            margin = _INSIDE * min(spacing, b - a)
            count = max(round((b - a) / spacing) + 1, min(points, 3))
            found += np.linspace(a + margin, b - margin, count).tolist()
    values = np.array(found or np.linspace(stretched(low), stretched(high), points))
    return values if linear is None else np.exp(values) - shift


def basins_along(
    diagram: DiagramData, points: int, starts: int, effort: float, jobs: int | None, progress: Progress | None
) -> BasinsData:
    model, (name,) = diagram.model, diagram.ranges
    values, done, warnings = sampled_values(diagram, points), {}, []
    box = np.array([v.range for v in model.variables], dtype=float)
    with announcing_compilation(progress), np.errstate(all="ignore"):
        if not np.isfinite(box).all():
            some = [setting_of(model.with_parameters(**{name: values[int(s * len(values))]})) for s in _SIZED_AT]
            marks = np.vstack([landmarks(setting.model, setting.equilibria) for setting in some])
            box = np.stack([box_round(setting.model, marks) for setting in some])
            box = np.column_stack([box[:, :, 0].min(axis=0), box[:, :, 1].max(axis=0)])
        tasks = [(name, value, box, starts, effort) for value in values.tolist()]
        try:
            with workers(model, jobs) as mapper:
                for value, *result in mapper(_shares_at, tasks):
                    done[value] = result
                    if progress:
                        progress(f"Basins at {len(done)} of {len(tasks)} values of {name}")
        except (KeyboardInterrupt, SystemError, WorkerLost) as error:
            lost = isinstance(error, WorkerLost)
            if not (lost or is_interrupt(error)):
                raise
            if not done:
                raise ComputationError(f"{error}; try fewer jobs") if lost else KeyboardInterrupt from None
            text = f"{error if lost else 'interrupted'} after the basins at {len(done)} of {len(tasks)} values"
            warnings.append(Caveat(text, kind="interrupted"))
    values = np.array(sorted(done))
    found = [done[value][0] for value in values]
    attractors = _linked(diagram, values, found, box[:, 1] - box[:, 0], starts)
    undecided = np.array([round((1 - sum(basin.share for basin in basins)) * starts) / starts for basins in found])
    warnings += _summed_up(name, values, [done[value][1] for value in values])
    for array in (values, undecided, *(array for one in attractors for array in (one.share, one.error))):
        array.flags.writeable = False
    ranges = Frozen(zip(model.variable_names, map(tuple, box.tolist())))
    return BasinsData(diagram, values, attractors, undecided, starts, ranges, tuple(warnings))


def _shares_at(model: Model, task: tuple[str, float, Array, int, float]) -> tuple[float, list[Basin], list[Caveat]]:
    name, value, box, starts, effort = task
    with np.errstate(all="ignore"):
        setting = setting_of(model.with_parameters(**{name: value}))
        sorter = setting.sorter(box, effort)
        counted = sorter.add(uniform_starts(setting.model, box, starts))
        sorter.settle()
    basins = [replace(basin, t=None, path=None) for basin in basins_of(sorter, counted, ()).values()]
    return value, basins, list(doubts(sorter, counted, ()))


def _linked(
    diagram: DiagramData, values: Array, found: Sequence[Sequence[Basin]], widths: Array, starts: int
) -> tuple[Shares, ...]:
    """An attractor goes by its branch. Those on none, or on the same one, go by their kind and their order in space."""
    names = diagram.model.variable_names
    series: dict[Key, list[Basin | None]] = {}
    for i, (value, basins) in enumerate(zip(values.tolist(), found)):
        seen = Counter[tuple[str, tuple[str, ...], int | None]]()
        for basin in sorted(basins, key=lambda basin: _extremes(basin, names).tolist()):
            key = basin.kind, basin.alive, _branch_of(diagram, value, basin, widths)
            series.setdefault((*key, seen[key]), [None] * len(values))[i] = basin
            seen[key] += 1
    series = _without_jumps(series, names, widths)
    missed = wilson(0, starts, 1.0)[1] / 2
    return tuple(
        Shares(*key[:3], *np.array([(b.share, b.error) if b else (0.0, missed) for b in basins]).T.copy())
        for key, basins in series.items()
    )


def _without_jumps(
    series: dict[Key, list[Basin | None]], names: Sequence[str], widths: Array
) -> dict[Key, list[Basin | None]]:
    """Past a fold, the upper of two states on one branch is the only one, and must not be taken for the lower."""
    for key in [key for key in series if not key[3]]:
        group = [basins for other, basins in series.items() if other[:3] == key[:3]]
        for i in range(1, len(group[0])):
            now = [basins[i] for basins in group]
            latest = [next((b for b in reversed(basins[:i]) if b), None) for basins in group]
            gaps = sorted(
                (
                    float(np.abs((_extremes(b, names) - _extremes(a, names)) / np.tile(widths, 2)).max()) if a else inf,
                    j,
                    k,
                )
                for j, b in enumerate(now)
                for k, a in enumerate(latest)
                if b
            )
            for basins in group:
                basins[i] = None
            for _, j, k in gaps:
                if now[j] and not group[k][i]:
                    group[k][i], now[j] = now[j], None
    return series


def _extremes(basin: Basin, names: Sequence[str]) -> Array:
    ends = (basin.state or basin.max, basin.state or basin.min)
    return np.array([end[name] if end else 0.0 for end in ends for name in names])


def _branch_of(diagram: DiagramData, value: float, basin: Basin, widths: Array) -> int | None:
    names, gaps = diagram.model.variable_names, [(_ON_BRANCH, -1)]
    for branch in diagram.branches:
        if branch.kind == basin.kind and set(branch.alive) == set(basin.alive) & set(names):
            for extremes, period in _stable_at(branch, value, names):
                # A doubled cycle starts with the extremes of its parent.
                if abs(np.log(period / (basin.period or 1.0))) < 0.3:
                    gaps.append((np.abs((extremes - _extremes(basin, names)) / np.tile(widths, 2)).max(), branch.id))
    return None if min(gaps)[1] < 0 else min(gaps)[1]


def _stable_at(branch: Branch, value: float, names: Sequence[str]) -> Iterator[tuple[Array, float]]:
    """The extremes and the period, or 1, wherever a stable stretch passes this value."""
    (at,) = branch.at.values()
    ends = (branch.state or branch.max, branch.state or branch.min)
    columns = [end[name] for end in ends if end for name in names]
    table = np.column_stack([*columns, np.ones(len(at)) if branch.period is None else branch.period])
    for i in np.flatnonzero(((at[:-1] - value) * (at[1:] - value) <= 0) & (at[:-1] != at[1:]) & (branch.unstable == 0)):
        row = table[i] + (value - at[i]) / (at[i + 1] - at[i]) * (table[i + 1] - table[i])
        yield row[:-1], float(row[-1])


def _summed_up(name: str, values: Array, warnings: Sequence[Sequence[Caveat]]) -> Iterator[Caveat]:
    """One warning of each kind."""
    by_kind: dict[str, list[tuple[float, Caveat]]] = {}
    for value, some in zip(values.tolist(), warnings):
        for warning in some:
            by_kind.setdefault(warning.kind, []).append((value, warning))
    for (value, first), *others in by_kind.values():
        place = f"basins at {name} = {value:.6g}" + f" and {len(others)} more of the {len(values)} values" * bool(
            others
        )
        yield replace(first.within(place), at=Frozen({name: value}))
