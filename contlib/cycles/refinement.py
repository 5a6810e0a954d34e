"""The discretisation error of a point on a branch of cycles, measured by locating it again on a finer mesh."""

import numpy as np

from ..collocation.mesh import halved, staggered
from ..continuation.corrector import correct
from ..continuation.events import Event
from ..continuation.system import Solution, StepFailed
from ..support.arrays import Array
from .periodic import Periodic

# Relative to the parameter's value, or to a twentieth of its scale if that is more.
ACCURACY = 1e-8
# In arclength. A point that moves further than the first is lost; within the second its test is linear.
_LOST, _LINEAR = 1e-2, 1e-6


def refine_point(event: Event[Periodic]) -> tuple[Solution[Periodic], Array]:
    """The best location of an event, and the error of its parameters."""
    solution, count = event.solution, event.solution.problem.parameter_count
    p = solution.parameters
    wanted = ACCURACY * np.maximum(np.abs(p), solution.problem.system.parameter_scale(p) / 20)
    if event.test is None or not event.slope:
        return solution, event.error + wanted
    error, last = np.full(count, np.inf), np.zeros(count)
    for _ in range(3):
        try:
            finer, shift = _relocate(event, solution, wanted)
        except StepFailed:
            # Nothing is known but that the orbit is right to the mesh's tolerance, and a kink's place to its root.
            share = solution.problem.tolerance ** (0.5 if solution.problem.rough(solution.u) else 1.0)
            unknown = share * solution.problem.system.parameter_scale(p)
            return solution, np.minimum(error, unknown) + event.error
        if solution.problem.rough(solution.u):
            # Across a kink the error falls slowly and erratically, so one small shift proves nothing.
            solution, error, last = finer, shift + last, shift
            continue
        if (shift < wanted).all():
            return solution, 3 * shift + event.error
        # Halving the intervals gains a factor of thousands in theory. Count on ten, and on none after a large shift.
        solution, error = finer, np.where(shift < 100 * wanted, shift / 10, shift)
        if (error < wanted).all():
            break
    return solution, error + event.error


def _relocate(event: Event[Periodic], solution: Solution[Periodic], wanted: Array) -> tuple[Solution[Periodic], Array]:
    assert event.test is not None
    # A kink between a mesh point and the first Gauss point is as unseen when the interval is halved. The jumps of a
    # forcing, though, must keep their mesh points.
    split = staggered if solution.problem.rough(solution.u) and not solution.problem.periods else halved
    finer = solution.problem.on_mesh(solution, split(solution.problem.mesh))
    problem = finer.problem
    for _ in range(8):
        step = -event.test(finer) / event.slope
        shift = np.abs(finer.parameters + step * problem.parameters(finer.tangent) - solution.parameters)
        if abs(step) > _LOST:
            break
        if abs(step) < _LINEAR and (
            (shift < wanted).all() or (abs(step * problem.parameters(finer.tangent)) < wanted / 100).all()
        ):
            return finer, shift
        finer = correct(problem, finer.u + step * finer.tangent, problem.weights * finer.tangent, ACCURACY)[0]
    raise StepFailed("the point is lost on a finer mesh")
