"""The short runs that some figures need. Each has a limit on its steps, so that drawing never hangs on one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from ..errors import ComputationError, InputError
from ..model.arguments import with_start
from ..support.arrays import Array

if TYPE_CHECKING:
    from ..model.model import Model

# A hundred turns of a relaxation cycle take about half as many.
_MOST_STEPS = 40_000
# Far finer than a figure can show.
_TOLERANCE = 1e-7


class Run(NamedTuple):
    steps: int
    #: The times and the values of each variable; None if the run failed or was too long.
    record: tuple[Array, Mapping[str, Array]] | None


def short_run(model: Model, start: Mapping[str, float], begin: float, end: float) -> Run:
    """From time 0, recorded from `begin` to `end`."""
    # Imported here, so that any other figure is drawn without loading the compiler.
    from ..integrate.driver import integrate_to
    from ..integrate.recording import Recording
    from ..integrate.starting import start_integrator
    from ..integrate.stepping import CHECKED
    from ..results.trajectory import by_name

    steps = 0
    try:
        model = with_start(model, start)
        integrator, change = start_integrator(model, _TOLERANCE, None, CHECKED, whole=True)
        recording = Recording(integrator, change, begin, end, None)
        for pieces in integrate_to(integrator, end, end, None):
            if (steps := steps + len(pieces)) > _MOST_STEPS:
                return Run(steps, None)
            recording.add(pieces)
    except (InputError, ComputationError):
        return Run(steps, None)
    if integrator.failure:
        return Run(steps, None)
    t, columns, _ = recording.finish()
    return Run(steps, (t, by_name(model, integrator.model, columns)))
