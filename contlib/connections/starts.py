"""A connection from a cycle of long period, and its exact place."""

from collections.abc import Sequence

import numpy as np

from ..collocation import basis
from ..collocation import mesh as meshes
from ..continuation.corrector import correct
from ..continuation.segment import ROUNDING
from ..continuation.system import Solution, StepFailed
from ..cycles.orbit import Orbit
from ..support.arrays import Array
from ..system.system import System
from .problem import Connection

# A population that stays below this share of its maximum between two saddles is absent from that part of the loop.
_ABSENT = 1e-3
# The scaled Newton step at which a guess has converged, and the longest that is taken.
_CONVERGED, _LONGEST = 1e-10, 0.3


def from_long_cycle(system: System, orbit: Orbit, saddles: Sequence[Array], p: Array) -> tuple[Connection, Array]:
    """The part of the orbit between two successive saddles that exists only at a threshold, as a first guess.

    The other parts lie in invariant faces, where they join a saddle to a sink whatever the parameters are.
    """
    phases = basis.times(orbit._mesh)
    states = np.column_stack(list(orbit.at(orbit.period * phases).values()))
    sizes = np.ptp(states, axis=0) + 1e-300
    copy = system.angles.nearest
    nearest = [int(np.abs((states - copy(saddle, states)) / sizes).max(axis=1).argmin()) for saddle in saddles]
    order = np.argsort(nearest).tolist()
    for i, j in zip(order, [*order[1:], order[0]]):
        first, length = phases[nearest[i]], (phases[nearest[j]] - phases[nearest[i]]) % 1.0 or 1.0
        # A rotation ends on a copy of its saddle, a whole turn away.
        tips = np.column_stack(list(orbit.at(orbit.period * (first + np.array([0, length]))).values()))
        part, ends = states[(phases - first) % 1.0 <= length], copy(np.array([saddles[i], saddles[j]]), tips)
        ends = ends[: 1 + (ends[0] != ends[1]).any()]
        there = np.abs(part).max(axis=0) > _ABSENT * np.abs(states).max(axis=0)
        face = np.where(system.vanishing, np.sign(states.sum(axis=0)) * (there | ends.any(axis=0)), 1).astype(int)
        present = np.flatnonzero(face)
        logged = (system.equations.factored & ends.all(axis=0))[present]
        unstable = [int((system.spectrum(system.linearise(x, p, present)[0]).real > 0).sum()) for x in ends]
        if unstable[0] != unstable[-1]:
            continue
        mesh = np.sort((orbit._mesh[:-1] - first) % 1.0) / length
        gap = np.diff(orbit._mesh).min() / length / 4
        mesh = np.concatenate([[0.0], mesh[(mesh > gap) & (mesh < 1 - gap)], [1.0]])
        t = orbit.period * (first + length * np.append(basis.times(mesh), 1.0))
        values = np.vstack([np.column_stack(list(orbit.at(t).values())), ends])[:, present]
        values[:, logged] = np.log(np.abs(values[:, logged]))
        u = np.append(values, p)
        blank = Connection(system, tuple(face.tolist()), logged, unstable)
        return blank.placed(mesh, orbit.period * length, u), u
    raise StepFailed("every part of the loop lies in a face")


def _newton(problem: Connection, u: Array, row: Array | None) -> tuple[Array, Array]:
    """The solution, and the error of each interval."""
    previous = np.inf
    for _ in range(25):
        step, _, work = problem.solve(u, row)
        if not (size := problem.norm(step)) < np.inf:
            break
        u = u + step * min(1.0, _LONGEST / size)
        if size < _CONVERGED or previous / 2 < size < _CONVERGED**0.7:
            return u, problem.inspect(u, step, work).errors
        previous = size
    raise StepFailed("Newton's method does not converge")


def _fixing(problem: Connection, u: Array, fixed: int | None) -> Array | None:
    return None if fixed is None else np.eye(1, len(u), len(u) - problem.parameter_count + fixed)[0]


def fitted(problem: Connection, u: Array, fixed: int | None = None) -> tuple[Connection, Array]:
    """With its mesh and its tails as they should be. In a plane, the parameter number `fixed` keeps its value."""
    for _ in range(14):
        u, errors = _newton(problem, u, _fixing(problem, u, fixed))
        extensions = problem.extensions(u)
        if errors.max() < 1 and max(extensions) < problem.duration / 50 and min(extensions) > -problem.duration / 12:
            break
        mesh, duration, (u,) = problem.resampled(u, (u,), meshes.fit(problem.mesh, 5 * errors), extensions)
        problem = problem.placed(mesh, duration, u)
    else:
        u, errors = _newton(problem, u, _fixing(problem, u, fixed))
        if errors.max() > 30:
            raise StepFailed("the mesh does not resolve the orbit")
    return problem, u


def sharpened(problem: Connection, u: Array, fixed: int | None = None) -> tuple[Array, Array]:
    """The parameters on a mesh twice as fine with longer tails, and their error, from how far that moves them."""
    mesh, duration, (guess,) = problem.resampled(u, (u,), meshes.halved(problem.mesh), [problem.duration / 8] * 2)
    finer = problem.placed(mesh, duration, guess)
    p = problem.parameters(_newton(finer, guess, _fixing(finer, guess, fixed))[0])
    return p, np.abs(p - problem.parameters(u)) + 100 * ROUNDING * (np.abs(p) + problem.parameters(problem.scale))


def curve_start(system: System, orbit: Orbit, saddles: Sequence[Array], p: Array, varied: int) -> Solution[Connection]:
    """From the end of a branch of cycles in the parameter number `varied`."""
    problem, u = fitted(*from_long_cycle(system, orbit, saddles, p), 1 - varied)
    return correct(problem, u, np.eye(1, len(u), len(u) - 1 - varied)[0])[0]
