"""The parameter range cut into intervals, each with what is stable on it."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...cycles.periodic import PeriodicProblem
from ...cycles.refinement import ACCURACY
from ...results.parts import Attractor, Regime
from ...system.system import OnFace
from ..record.builder import EDGE, DiagramBuilder
from ..record.doubts import SLIVER
from ..record.records import BranchRecord

# Two values of a parameter that differ by this share of their size are the same but for rounding.
_ROUNDING = 1e-11
# The highest power that a branch is taken to diverge with; and the share of an edge that does not show in its digits.
_POWER, _PRINTED = 3, 1e-7


def stable_spans(branch: BranchRecord[OnFace]) -> Iterator[tuple[float, float]]:
    """The parameter intervals on which a branch attracts. A centre, or a family of neutral cycles, does not."""
    samples, (axis,) = branch.samples(), branch.problem.system.axes
    values = samples.p[:, 0].copy()
    for end in (0, -1):
        # A branch stops a little short of an edge at which the model is degenerate.
        if axis.beside_degenerate_end(values[end], EDGE) and branch.path.solutions[end] not in branch.points:
            values[end] = 0.0
    stable = np.concatenate([[False], samples.attracts, [False]])
    edges = np.flatnonzero(stable[1:] != stable[:-1])
    marked = [i for i, solution in enumerate(branch.path.solutions) if solution in branch.points]
    for first, last in zip(edges[::2], edges[1::2]):
        # A pitchfork's side branch turns without a change of stability: its two halves are two attractors.
        turns = [
            i for i in marked if first < i < last and (values[i] - values[i - 1]) * (values[i + 1] - values[i]) < 0
        ]
        for i, j in pairwise([first, *turns, last]):
            yield float(values[i : j + 1].min()), float(values[i : j + 1].max())


def _escapes(branch: BranchRecord[OnFace]) -> Iterator[tuple[float, float]]:
    """Each end at which a stable branch is left on its way to infinity, and how far off its asymptote may be.

    If x goes as d^-k, with d the distance to that, then d = k |dp/d log x|.
    """
    samples, system = branch.samples(), branch.problem.system
    for end, before in ((0, 1), (-1, -2)):
        if branch.stop(end).reason == "unbounded" and samples.attracts[end]:
            sizes = np.abs(samples.high[[end, before]] / system.typical).max(axis=1)
            growth = max(np.log(sizes[0] / sizes[1]), abs(samples.log_period[end] - samples.log_period[before]))
            blur = _POWER * abs(samples.p[end, 0] - samples.p[before, 0]) / growth if growth > 0 else 0.0
            if blur > _PRINTED * abs(samples.p[end, 0]):
                yield float(samples.p[end, 0]), float(blur)


def attractor_of(builder: DiagramBuilder, branch: BranchRecord[OnFace]) -> Attractor:
    solution = branch.path.solutions[len(branch.path.solutions) // 2]
    if isinstance(problem := solution.problem, PeriodicProblem):
        x = problem.coordinates.states(problem.values(solution.u)[0])
    else:
        x = branch.samples().low[len(branch.path.solutions) // 2]
    alive = builder.system.alive(branch.alive(), x, solution.parameters)
    return Attractor(builder.branches.index(branch), branch.kind, alive, branch.doublings, branch.forcing_periods)


def regimes(builder: DiagramBuilder) -> list[Regime]:
    (axis,) = builder.system.axes
    spans = [(span, attractor_of(builder, branch)) for branch in builder.branches for span in stable_spans(branch)]
    errors, cuts = {float(point.p[0]): float(point.error[0]) for point in builder.points()}, [axis.low]
    for value in sorted(end for span, _ in spans for end in span):
        # Mirror-image branches reach one threshold with different errors, and two that have met overlap a little.
        blur = errors.get(value, 0.0) + errors.get(cuts[-1], 0.0) + _ROUNDING * abs(value)
        # Where a branch merely stops, its place is no better than its mesh.
        blur += ACCURACY * axis.scale(value) * (len(cuts) > 1 and not {value, cuts[-1]} <= errors.keys())
        margin = blur if value in errors else SLIVER * axis.scale(value)
        if value - cuts[-1] > blur and min(value - axis.low, axis.high - value) > margin:
            cuts.append(value)
    found, blurs = list[Regime](), dict(end for branch in builder.branches for end in _escapes(branch))
    for left, right in pairwise([*cuts, axis.high]):
        middle = (left + right) / 2
        attractors = _distinct(builder, middle, [a for (start, stop), a in spans if start < middle < stop])
        if found and found[-1].attractors == attractors:
            left = found.pop().low
        found.append(Regime(left, right, attractors, uncertainty=(blurs.get(left), blurs.get(right))))
    return found


def _distinct(builder: DiagramBuilder, value: float, attractors: list[Attractor]) -> tuple[Attractor, ...]:
    """Where one branch of cycles has run into another, both hold the same cycle for a step."""
    kept: list[Attractor] = []
    for attractor in attractors:
        branch = builder.branches[attractor.branch or 0]
        others = [builder.branches[a.branch or 0] for a in kept if a.branch != attractor.branch and a.kind == "cycle"]
        passing = [passage for passage in branch.passages(value) if passage.attracts]
        if others and branch.kind == "cycle" and len(passing) == 1:
            solution = branch.path.solved_at(passing[0].i, value)
            if solution and builder.holder("cycle", solution, others):
                continue
        kept.append(attractor)
    return tuple(kept)
