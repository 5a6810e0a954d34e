"""The first solution of a two-parameter curve."""

from collections.abc import Iterable

import numpy as np

from ..collocation import basis
from ..collocation.mesh import FEWEST_INTERVALS
from ..collocation.variational import Variational
from ..continuation.corrector import ASIDE, aside, correct, solve_at
from ..continuation.events import Crossing
from ..continuation.problem import P
from ..continuation.system import Solution, StepFailed
from ..cycles.coordinates import FaceCoordinates
from ..cycles.normal_forms import torus_function
from ..cycles.periodic import PeriodicProblem
from ..cycles.problem import Cycle
from ..cycles.starts import damped, flip_function, invader_profile
from ..support.arrays import Array
from ..system.invasion import Invasion
from ..system.system import System
from . import cycle_kinds as kinds
from .criticality import BranchingCurve
from .cycles import CycleCurve
from .equilibria import SteadyCurve
from .folds import BranchCurve, FoldCurve
from .hopf import HopfCurve
from .thresholds import InvasionCurve, KinkCurve

# Beside a Bogdanov-Takens point: omega as a share of the fastest rate, for a guess, and omega^2 as a share of its
# scale.
_SLOW_GUESS, _SLOW_START = 1e-5, 1e-4
# The scaled amplitudes at which a fold of small cycles is sought, in turn.
_AMPLITUDES = (0.03, 0.015, 0.06, 0.005)


def steady_start(
    system: System, kind: str, x: Array, p: Array, omega: float = 0.0, invader: int | None = None, varied: int = 0,
    switch: int | None = None,
) -> Solution[SteadyCurve]:  # fmt: skip
    """From a point found by varying the parameter number `varied`."""
    face = system.face(x)
    general = kind == "branch_point" and invader is None
    u = np.concatenate([x[np.flatnonzero(face)], [omega**2] if kind == "hopf" else [0.0] * general, p])
    curve: SteadyCurve
    if switch is not None:
        curve = KinkCurve(system, face, u)
        curve.kind, curve.switch = kind, switch
    elif general:
        curve = BranchCurve(system, face, u)
        curve.across = np.eye(2)[varied]
    else:
        curve = (FoldCurve if kind == "fold" else HopfCurve if kind == "hopf" else InvasionCurve)(system, face, u)
    curve.invader = invader
    return curve.start(u)


def stepped_aside(solution: Solution[P]) -> Solution[P]:
    """A little way along, where no test of a codimension-2 point is at zero."""
    for step in ASIDE * np.array([1, -1, 0.01, -0.01]):
        try:
            moved = aside(solution, step)
        except StepFailed:
            continue
        if all(limit.sense * (moved.u[limit.index] - limit.value) > 0 for limit in solution.problem.limits):
            return moved
    raise StepFailed("the curve does not enter the plane")


def hopf_from_bogdanov_takens(system: System, x: Array, p: Array) -> Solution[SteadyCurve]:
    linear = system.linearise(x, p, np.flatnonzero(system.face(x)))[0]
    rate = float(np.abs(linear.balanced(linear.matrices)).max())
    solution = steady_start(system, "hopf", x, p, _SLOW_GUESS * rate)
    problem, u, tangent = solution.problem, solution.u, solution.tangent
    assert isinstance(problem, HopfCurve)
    index, target = problem.extra, _SLOW_START * problem.floor
    return solve_at(problem, u + tangent * (target - u[index]) / tangent[index], index, target)


def hopf_from_double_zero(system: System, x: Array, p: Array) -> Solution[SteadyCurve]:
    """x has the invaders, still rare. The two zero roots have become a complex pair if a Hopf curve leaves."""
    roots = system.spectrum(system.linearise(x, p, np.flatnonzero(system.face(x)))[0])
    if not (omega := abs(roots[np.abs(roots).argmin()].imag)):
        raise StepFailed("the roots stay real")
    return stepped_aside(steady_start(system, "hopf", x, p, omega))


def cycle_start(
    system: System, kind: str, cycle: Cycle, p: Array, varied: int, crossing: Crossing
) -> Solution[CycleCurve]:
    """From a point of a branch of cycles in the parameter number `varied`."""
    line, coordinates = cycle.problem, cycle.problem.coordinates.within(system)
    values, autonomous = line.values(cycle.u), not line.seasons
    extras: list[float] = []
    curve: CycleCurve
    if kind == "period_doubling":
        curve, critical = kinds.DoublingCurve(coordinates), flip_function(cycle)
    elif kind == "cycle_fold":
        curve, critical = kinds.CycleFoldCurve(coordinates), line.values(cycle.tangent)
        extras = [line.log_period(cycle.tangent)] * autonomous
    elif kind == "torus":
        function, extras = torus_function(cycle, crossing.angle), [crossing.angle]
        curve, critical = kinds.TorusCurve(coordinates), np.hstack([function.real, function.imag])
    elif kind == "homoclinic":
        curve, critical = kinds.LongPeriodCurve(coordinates), values[:, :0]
    elif crossing.invaders:
        curve = kinds.CycleInvasionCurve(coordinates, crossing.invaders[0])
        critical = invader_profile(cycle, crossing.invaders[0])
    else:
        curve, extras = kinds.SymmetryBreakingCurve(coordinates, varied=varied), [0.0] * (1 + autonomous)
        critical = np.pad(_adjoint_function(cycle), ((0, 0), (0, len(extras))))
    u = np.concatenate([np.hstack([values, critical]).ravel(), [line.log_period(cycle.u)], extras, p])
    curve, mesh, row = curve.with_periods(line.periods), line.mesh, np.zeros(len(u))
    curve.parameters(row)[1 - varied] = 1.0
    if kind == "cycle_branch_point":
        # These critical functions are only guessed.
        u = damped(curve.placed(mesh, u), u, row)
    return curve.start(mesh, u, row)


def _adjoint_function(cycle: Cycle) -> Array:
    """At a branch point: the solution of v' = -A^T v that is at right angles to the flow."""
    trial = cycle.problem.trial(cycle.u)
    equation = Variational(cycle.problem.scheme, trial)
    equation.matrices = -equation.matrices.swapaxes(2, 3)
    flow = cycle.diagnostics.slopes / equation.units
    border = None if cycle.problem.seasons else (flow, flow * cycle.diagnostics.quadrature[:, None])
    v = equation.solve(0.0, 1.0, np.random.default_rng(0).normal(size=flow.shape), border)[0]
    return v / np.abs(v).max() / equation.units  # type: ignore[no-any-return]


def fold_from_generalized_pitchfork(solution: Solution[BranchingCurve], sign: float) -> Solution[SteadyCurve]:
    """A fold of one side branch, a little way out. Nearer, the pitchfork solves the same equations."""
    system, (x, p) = solution.problem.system, solution.problem.split(solution.u)
    expansion, q, _ = solution.problem.expansion(solution.u)
    x[expansion.among] += sign * _AMPLITUDES[0] * q / np.abs(q / expansion.linear.scale).max()
    curve = FoldCurve(system, system.face(x), u := np.append(x[expansion.among], p))
    curve.reborder(u, None)
    row = curve.weights * np.append(q, [0.0, 0.0])
    return curve.start(correct(curve, u, row)[0].u)


def from_hopf_curve(
    system: System, x: Array, p: Array, omega: float, invader: int | None = None
) -> Solution[CycleCurve]:
    """A small cycle on the curve of folds that leaves a generalized Hopf point, or on that of invasions by `invader`
    that leaves a transcritical-Hopf point. It heads away from the point."""
    coordinates, mesh = FaceCoordinates(system, system.face(x)), np.linspace(0, 1, 2 * FEWEST_INTERVALS + 1)
    q = system.linearise(x, p, coordinates.present)[0].null_vectors(1j * omega)[0]
    wave = (
        np.exp(2j * np.pi * basis.times(mesh))[:, None] * q / np.where(coordinates.logged, x[coordinates.present], 1)
    ).real
    centre = np.tile(coordinates.from_states(x), (len(wave), 1))
    if invader is None:
        return _small_fold(kinds.CycleFoldCurve(coordinates), mesh, centre, wave, np.log(2 * np.pi / omega), p)
    logs = np.log(
        np.abs(
            Invasion(system, coordinates.face).entered(x, p, invader, 1.0)[system.members(invader, coordinates.face)]
        )
    )
    blank, profile = kinds.CycleInvasionCurve(coordinates, invader), np.tile(logs, (len(wave), 1))
    return _small_fold(blank, mesh, centre, wave, np.log(2 * np.pi / omega), p, profile)


def fold_from_generalized_doubling(solution: Solution[CycleCurve]) -> Solution[CycleCurve]:
    """Likewise, a doubled cycle that is close to the simple one."""
    curve, u = solution.problem, solution.u
    mesh, values, flip = curve.mesh, curve.values(u)[:, : curve.coordinates.n], curve.critical(u)
    blank = kinds.CycleFoldCurve(curve.coordinates).with_periods(2 * curve.periods)
    blank.doubled = True
    twice = np.append(mesh[:-1], 1 + mesh) / 2, np.vstack([values, values]), np.vstack([flip, -flip])
    return _small_fold(blank, *twice, curve.log_period(u) + np.log(2), solution.parameters)


def _small_fold(
    blank: CycleCurve,
    mesh: Array,
    centre: Array,
    wave: Array,
    log_period: float,
    p: Iterable[float],
    critical: Array | None = None,
) -> Solution[CycleCurve]:
    """The critical function is the wave itself, unless it is given."""
    sizes = np.array(blank.coordinates.scales(np.array([f(centre, axis=0) for f in (np.min, np.max, np.mean)]))[0])
    wave = wave / np.linalg.norm(wave / sizes, axis=1).max()
    scalars = [log_period, *[0.0] * (blank.scalars - 3), *p]
    critical = wave if critical is None else critical
    row = np.append(np.hstack([wave / sizes**2, 0 * critical]), np.zeros(blank.scalars))
    for amplitude in _AMPLITUDES:
        u = np.append(np.hstack([centre + amplitude * wave, critical]), scalars)
        problem = blank.placed(mesh, u)
        # The guess lacks its second harmonic, so the first steps are large and need not shrink.
        for _ in range(4):
            u = u + problem.newton(u, row, 0.0)[0]
        try:
            if np.isfinite(u).all():
                return blank.start(mesh, u, row)
        except StepFailed:
            continue
    raise StepFailed("Newton's method does not converge")


def from_resonance(solution: Solution[CycleCurve]) -> Solution[CycleCurve]:
    """The fold or doubling curve on which a torus curve has ended."""
    torus, u = solution.problem, solution.u
    (real, imag), angle, mesh = np.hsplit(torus.critical(u), 2), torus.angles(u)[0], torus.mesh
    function = (real + 1j * imag) * np.exp(1j * angle * basis.times(mesh))[:, None]
    critical = (function * np.exp(-0.5j * np.angle((function**2).sum()))).real
    blank: CycleCurve = (kinds.DoublingCurve if angle > 1 else kinds.CycleFoldCurve)(torus.coordinates)
    scalars = [torus.log_period(u), *[0.0] * (blank.scalars - 3), *solution.parameters]
    guess = np.append(np.hstack([torus.values(u)[:, : torus.coordinates.n], critical]), scalars)
    problem = blank.with_periods(torus.periods).placed(mesh, guess)
    row = problem.weights * problem.newton(guess, problem.weights**0.5 * np.cos(np.arange(len(guess))), 0.0)[1]
    return aside(problem.start(mesh, damped(problem, guess, row), row), 100 * ASIDE)


def canard_start(system: System, cycle: Solution[PeriodicProblem], p: Array, varied: int) -> Solution[CycleCurve]:
    """From a fold of cycles, on a line or on its own curve. Raises StepFailed if it is not within an explosion."""
    source, curve = cycle.problem, kinds.CanardCurve(cycle.problem.coordinates.within(system))
    values = source.values(cycle.u)[:, : curve.coordinates.n]
    u = np.concatenate([values.ravel(), [source.log_period(cycle.u)], p])
    row = np.zeros(len(u))
    curve.parameters(row)[1 - varied] = 1.0
    start = curve.with_periods(source.periods).start(source.mesh, u, row)
    if not start.problem.drift(start) < kinds.APPROXIMATION:
        raise StepFailed("the fold is not within a canard explosion")
    return start  # type: ignore[return-value]
