"""The first solution of a branch of cycles, from a bifurcation point or from an approximate orbit."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from ..collocation import basis
from ..collocation import mesh as meshes
from ..continuation.corrector import correct, solve_at
from ..continuation.system import PARAMETER, Solution, StepFailed
from ..support.arrays import Array
from ..system.linearisation import Linearisation
from .ends import RARE, SMALL
from .orbit import Orbit
from .periodic import Periodic, PeriodicDiagnostics
from .problem import Cycle, CycleProblem

# Damped Newton steps end when they are this short, and the corrector takes over.
_WITHIN_REACH = 1e-4


def _singular(problem: CycleProblem, u: Array, tangent: Array, spectrum: Array) -> Cycle:
    """A start at which nothing can be solved for. It only lends its orbit and direction to the first step."""
    quadrature, slopes, summary = meshes.survey(problem.mesh, problem.values(u))
    empty, errors = np.zeros(0), np.ones(len(problem.mesh) - 1)
    diagnostics = PeriodicDiagnostics(empty, spectrum, 0, errors, summary, quadrature, slopes, spectrum, empty)
    return Solution(problem, u, tangent / problem.norm(tangent), diagnostics)


def from_hopf(blank: CycleProblem, x: Array, p: Array, omega: float, linear: Linearisation, roots: Array) -> Cycle:
    """The equilibrium as a cycle of no amplitude, with the critical eigenfunction as tangent."""
    coordinates = blank.coordinates
    q = linear.null_vectors(1j * omega)[0] / np.where(coordinates.logged, x[coordinates.present], 1.0)
    mesh = np.linspace(0, 1, meshes.FEWEST_INTERVALS + 3)
    wave = np.exp(2j * np.pi * basis.times(mesh))[:, None] * q
    u = np.concatenate([np.tile(coordinates.from_states(x), len(wave)), [np.log(2 * np.pi / omega)], p])
    quadrature, _, summary = meshes.survey(mesh, blank.values(u))
    # A constant has no phase, so the eigenfunction gives it.
    problem = blank.placed(mesh, u, (quadrature, -wave.imag, summary))
    exponents = np.delete(roots, np.abs(roots - 1j * omega).argmin()) * 2 * np.pi / omega
    return _singular(problem, u, np.append(wave.real.ravel(), np.zeros(1 + len(p))), exponents)


def aimed(start: Cycle) -> Cycle:
    """Heading for a small cycle. Where a term such as y |y| stops their growth, the amplitude goes as the parameter's
    distance and not as its root, so the branch does not leave along the eigenfunction."""
    problem = start.problem
    with suppress(StepFailed):
        chord = correct(problem, start.u + SMALL * start.tangent, problem.weights * start.tangent)[0].u - start.u
        return Solution(problem, start.u, chord / problem.norm(chord), start.diagnostics)
    return start


def _generic(size: int) -> Array:
    return np.random.default_rng(0).normal(size=size)


def flip_function(cycle: Cycle) -> Array:
    """The eigenfunction of the multiplier -1, with a row for each node."""
    problem = cycle.problem
    size = len(cycle.u) - problem.scalars
    row = np.append(_generic(size) * problem.weights[:size] ** 0.5, 0.0)
    null = problem.scheme.null_function(problem.trial(cycle.u), row[None], _generic(size), -1.0)
    return null[:size].reshape(-1, problem.coordinates.n)


def from_period_doubling(cycle: Cycle) -> Cycle:
    """The same cycle with twice its period, heading along the flip function."""
    once, mesh, flip = cycle.problem, cycle.problem.mesh, flip_function(cycle).ravel()
    values = once.values(cycle.u).ravel()
    u = np.concatenate([values, values, [once.log_period(cycle.u) + np.log(2)], cycle.parameters])
    twice = once.with_periods(2 * once.periods).placed(np.append(mesh[:-1], 1 + mesh) / 2, u)
    twice.doubled = True
    return _singular(twice, u, np.concatenate([flip, -flip, np.zeros(once.scalars)]), 2 * cycle.diagnostics.spectrum)


def from_branch_point(cycle: Cycle) -> Cycle:
    """Heading at right angles to the known branch, within the plane that the two branches span."""
    problem, u = cycle.problem.placed(cycle.problem.mesh, cycle.u), cycle.u
    rows = np.array(
        [problem.conditions(u)[0][0], problem.weights * cycle.tangent, _generic(len(u)) * problem.weights**0.5]
    )
    column = _generic(len(u) - problem.scalars)
    null = problem.scheme.null_function(problem.trial(u), np.pad(rows, ((0, 0), (0, 1))), column, 1.0)
    return _singular(problem, u, null[: len(u)], cycle.diagnostics.spectrum)


def invader_logarithm(cycle: Cycle, species: int) -> Array:
    """The integral of an absent population's growth rate, at the nodes."""
    problem, trial = cycle.problem, cycle.problem.trial(cycle.u)
    rates = problem.coordinates.growth(problem.scheme, trial)[:, problem.invaders == species].reshape(-1, basis.DEGREE)
    rises = np.diff(trial.mesh)[:, None] * np.linalg.solve(basis.SLOPES[:, 1:], rates.T).T
    return np.append(0.0, ((np.cumsum(rises[:, -1]) - rises[:, -1])[:, None] + rises).ravel()[:-1])


def invader_profile(cycle: Cycle, species: int) -> Array:
    """The logarithms of an invader's members at the nodes, up to a constant. For a block this is only a guess."""
    problem, members = cycle.problem, cycle.problem.system.members(species, cycle.problem.face)
    if species not in problem.coordinates.blocks:
        return invader_logarithm(cycle, species)[:, None]
    trial = problem.trial(cycle.u)
    if problem.system.sparse:
        return np.tile(np.log(problem.system.typical[members]), (len(trial.values), 1))
    matrices = problem.coordinates.blocks[species].at(problem.scheme.arguments(trial))
    rates, vectors = np.linalg.eig(np.tensordot(basis.gauss_weights(trial.mesh), matrices, 1).sum(axis=0))
    return np.tile(np.log(np.abs(vectors[:, rates.real.argmax()])), (len(trial.values), 1))


def from_invasion(cycle: Cycle, blank: CycleProblem, species: int) -> Cycle:
    """The cycle with a rare invader. It heads to larger numbers."""
    problem, members, logs = (
        cycle.problem,
        cycle.problem.system.members(species, cycle.problem.face),
        invader_profile(cycle, species),
    )
    logs += (np.log(RARE * problem.system.typical[members]) - logs).min()
    invading = np.isin(blank.coordinates.present, members)
    invading = np.append(invading, [False] * len(problem.coordinates.angles)).astype(bool)
    values = np.zeros((len(logs), len(invading)))
    values[:, invading], values[:, ~invading] = logs, problem.values(cycle.u)[:, : (~invading).sum()]
    u = np.append(values, cycle.u[-problem.scalars :])
    larger, row = blank.with_periods(problem.periods).placed(problem.mesh, u), np.zeros(len(u))
    larger.values(row)[:, invading.argmax()] = larger.quadrature
    if species in problem.coordinates.blocks:
        return fitted(correct(larger, damped(larger, u, row), row)[0])
    return correct(larger, u, row)[0]


def damped(problem: Periodic, u: Array, row: Array, steps: int = 40) -> Array:
    """A few short Newton steps widen the reach of the corrector."""
    for _ in range(steps):
        step = problem.newton(u, row, 0.0)[0]
        if not _WITHIN_REACH < (size := problem.norm(step)) < np.inf:
            break
        u = u + step * min(1.0, 0.1 / size)
    return u


def from_orbit(blank: CycleProblem, mesh: Array, orbit: Callable[[Array], Array], period: float, p: Array) -> Cycle:
    """The cycle near an orbit, given in the face's coordinates as a function of the phase in true time."""
    if blank.seasons:
        blank = blank.with_periods(max(round(period / np.exp(blank.seasons.log_period(p)[0])), 1))
    seasons, periods = blank.seasons, blank.periods
    knots = (seasons.knots(periods), seasons.knots(periods, p)) if seasons else ((0.0, 1.0), (0.0, 1.0))
    mesh = seasons.fitted(np.interp(mesh, *knots[::-1]), periods) if seasons else mesh
    values = orbit(np.interp(basis.times(mesh), *knots))
    u = np.concatenate([values.ravel() if values.size else np.zeros(len(values)), [np.log(period)], p])
    problem, row = blank.placed(mesh, u), np.eye(1, len(u), len(u) - 1)[0]
    return fitted(solve_at(problem, damped(problem, u, row, 12), PARAMETER, float(p[PARAMETER])))


def at_orbit(blank: CycleProblem, orbit: Orbit, p: Array, upright: bool) -> Cycle:
    """The solution at a known cycle. Unless `upright`, its branch is the one along which the parameter changes."""
    mesh, coordinates = orbit._mesh, blank.coordinates
    values = coordinates.of_orbit(orbit, basis.times(mesh)) if coordinates.angles else orbit._values
    if seasons := blank.seasons:
        blank = blank.with_periods(round(orbit.period / np.exp(seasons.log_period(p)[0])))
        mesh = np.interp(mesh, seasons.knots(blank.periods, p), seasons.knots(blank.periods))
    u = np.concatenate([values.ravel() if values.size else np.zeros(len(values)), [np.log(orbit.period)], p])
    problem, row = blank.placed(mesh, u), np.eye(1, len(u), len(u) - 1)[0]
    if upright:
        row = problem.weights**0.5 * _generic(len(u)) + np.roll(row, -1)
    _, tangent, work = problem.newton(u, row, 0.0)
    tangent = tangent / problem.norm(tangent)
    return Solution(problem, u, tangent, problem.inspect(u, tangent, work))


def fitted(solution: Solution[Periodic]) -> Solution[Periodic]:
    """Remesh until the tolerance is met."""
    for _ in range(8):
        problem = solution.problem
        solution = problem.on_mesh(solution, problem.fitted(problem.mesh, solution.diagnostics.errors))
        if solution.diagnostics.errors.max() < 1:
            return solution
    raise StepFailed("the mesh does not resolve the orbit")


def once_round(cycle: Cycle, count: int = 2) -> Cycle:
    """The cycle next to an orbit that goes `count` times round it."""
    orbit = cycle.problem.orbit(cycle.u)
    mesh = orbit._mesh
    part = np.append(count * mesh[mesh < 1 / count - np.diff(mesh).min() / 4], 1.0)
    return from_orbit(
        cycle.problem,
        part,
        lambda t: cycle.problem.coordinates.of_orbit(orbit, t / count),
        orbit.period / count,
        cycle.parameters,
    )


def without(cycle: Cycle, blank: CycleProblem) -> Cycle:
    """The cycle on a smaller face, from one on which the other species are rare."""
    orbit = cycle.problem.orbit(cycle.u)
    return from_orbit(blank, orbit._mesh, partial(blank.coordinates.of_orbit, orbit), orbit.period, cycle.parameters)
