"""Following the zeros of a user's function, from the checks of its arguments to the result."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ..continuation.corrector import ASIDE, aside
from ..continuation.events import Monitor
from ..continuation.loop import ContinuationOptions, trace_both_ways
from ..continuation.path import Path
from ..continuation.system import FAILURES, Solution
from ..errors import Caveat, ComputationError, InputError
from ..results.curve import CurveData, CurvePoint
from ..support.blas import one_blas_thread
from ..support.frozen import Frozen
from ..support.kinds import ending
from .equations import Equations, Function, checked_bounds, checked_monitor, checked_start
from .zeros import Zeros

# In arclength: far enough from a branch point for Newton's method to tell the branches apart.
_OFF = 0.01


def trace_zeros(
    residual: Function, u0: Any, bounds: Any, monitors: Mapping[str, Function], jacobian: Function | None
) -> CurveData:
    u = checked_start(u0)
    if not isinstance(monitors, Mapping):
        raise InputError("monitors must map names to functions, as in {'top': lambda u: u[0] - 1}")
    with np.errstate(all="ignore"), one_blas_thread():
        equations = Equations(residual, jacobian, checked_bounds(() if bounds is None else bounds, u))
        watched = [_monitor(name, checked_monitor(name, function, u)) for name, function in monitors.items()]
        try:
            start = _inside(Zeros(equations, u).start(u))
        except FAILURES as error:
            raise ComputationError(f"no curve of zeros was found near u0: {error}. Try a better guess.") from error
        path = trace_both_ways(start, ContinuationOptions(monitors=watched))
    rows = path.vectors()
    rows.flags.writeable = False
    points = []
    for i, solution in enumerate(path.solutions):
        if (event := path.events.get(solution)) is not None:
            across = _OFF * solution.diagnostics.across if event.kind == "branch_point" else None
            points.append(CurvePoint(event.kind, rows[i], i, across))
    first, last = (stop.reason.replace("parameter_range", "bound") for stop in (path.first, path.last))
    return CurveData(rows, tuple(points), (first, last), tuple(_warnings(path)))


def _monitor(name: str, function: Function) -> Monitor:
    return Monitor(name, lambda solution: function(solution.u), name)


def _inside(start: Solution[Zeros]) -> Solution[Zeros]:
    """A little way along, so that a special point at the start is found like any other."""
    bounds = start.problem.equations.bounds
    for step in (-ASIDE, ASIDE, 0.0):
        with suppress(*FAILURES):
            if (((moved := aside(start, step)).u >= bounds[:, 0]) & (moved.u <= bounds[:, 1])).all():
                return moved
    raise ComputationError("the zero next to u0 lies outside the bounds")


def _warnings(path: Path[Zeros]) -> Iterator[Caveat]:
    for solution, stop in ((path.solutions[0], path.first), (path.solutions[-1], path.last)):
        if (text := ending(stop.reason)).advice or stop.reason == "interrupted":
            advice = {
                "budget": "Try narrower bounds.",
                "no_convergence": "The function may be singular or not smooth there.",
            }
            message = f"At u[-1] = {solution.parameter:.7g} the curve {text.message.format(detail=stop.detail)}."
            yield Caveat(
                f"{message} {advice.get(stop.reason, '')}".strip(),
                Frozen({"u[-1]": solution.parameter}),
                kind=stop.reason,
            )
    for solution, reason in path.doubts:
        message = f"At u[-1] = {solution.parameter:.7g} {reason}. A degenerate point may be missing."
        yield Caveat(message, Frozen({"u[-1]": solution.parameter}), kind="unresolved")
