"""Adding what a user's starts lead to, with its thresholds and all that is born at them, to a diagram."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np

from ..continuation.path import distance_to_polyline
from ..continuation.system import FAILURES
from ..cycles.problem import Cycle
from ..equilibria.problem import EquilibriumProblem
from ..explore.survey.whole_line import WholeLine
from ..support.arrays import Array
from .solving import solved
from .starts import Start

if TYPE_CHECKING:
    from ..explore.plane.plane import Plane

# Scaled distances: within the first a sample of an earlier curve lies on a new one, and beyond the second a guess is
# not of the equilibrium that it has led to.
_ON_CURVE, _FAR = 3e-3, 0.5
ADVICE = "Check the parameter values that it was made at, or give a closer one."


def seed(starts: Sequence[Start], offsets: Array, where: "WholeLine | Plane") -> None:
    """`offsets` are those by which the diagram's variables are shifted."""
    for start in (replace(start, x=start.x - offsets) for start in starts):
        if isinstance(where, WholeLine):
            _on_line(start, where)
            continue
        unit = where.system.parameter_scale(start.p)
        curves = (curve.samples().p for curve in where.builder.branches if curve.kind == start.kind)
        if not any(distance_to_polyline((places - start.p) / unit) < _ON_CURVE for places in curves):
            where.add_line(start.p[1], partial(_on_line, start))


def _on_line(start: Start, line: WholeLine) -> None:
    builder, p = line.builder, start.p[:1]
    if start.closed and start.kind and not line.cycles:
        return
    try:
        solution = solved(builder.system, start, p)
        if isinstance(solution.problem, EquilibriumProblem):
            assert line.equilibria
            x, q = solution.problem.split(solution.u)
            if not line.equilibria.seed(x, q) and np.abs((x - start.x[-1]) / builder.system.scale(x)).max() > _FAR:
                builder.warn("not_found", start.name, p, "it leads only to a known equilibrium far from it", ADVICE)
            if line.cycles:
                line.cycles.explore()
        elif line.cycles:
            line.cycles.seed(cast(Cycle, solution), start.name, primary=True)
            line.cycles.drain()
        else:
            builder.warn("not_followed", start.name, p, "it is a cycle, and cycles were left out")
    except FAILURES as error:
        builder.warn("not_found", start.name, p, str(error), ADVICE)
