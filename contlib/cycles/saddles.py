"""The equilibria at which a long orbit lingers, and whether a branch of cycles has reached a loop through them.

Near a saddle with leading rates -s and u, the parameter is within about exp(-min(s, u) T) of its limit; near a
saddle-focus it winds round that limit as it does so.

Reference: Kuznetsov, Elements of Applied Bifurcation Theory, chapter 6.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..continuation.events import Event, Stop
from ..continuation.system import PARAMETER, Solution
from ..support.arrays import Array
from ..system.system import System
from .periodic import Periodic

# A variable that hardly moves on the cycle is measured by this share of its typical size.
_LEAST_SIZE = 1e-3
# The share of its scale by which a parameter may be off, for a saddle-node that is about to appear.
_NEIGHBOURING = 1e-3
_CONVERGED = 1e-11
# As shares of the parameter's scale, how near its limit a branch must be to end: ordinarily; if it converges slowly or
# its multipliers are lost; and if it is stuck, or has wound round a saddle-focus this many times.
_SETTLED, _SLOWLY_SETTLED, _ROUGHLY_SETTLED, _WINDINGS = 1e-7, 1e-5, 1e-3, 5
# As shares of the orbit's size, how near it must then pass to the saddle.
_CLOSE, NEAR = 1e-3, 1e-2
# In that size: how near it passes to a saddle that the loop must have, and how far it moves in a period as it lingers.
_PASSED, _LINGERING = 0.3, 0.1
#: Where the logarithm of the trivial multiplier is larger than this, the others are lost in error.
LOST = 0.03


class Saddle(NamedTuple):
    state: Array
    eigenvalues: Array
    #: It exists only at a neighbouring parameter value, as when a fold is about to appear on the cycle.
    near_fold: bool


@dataclass(eq=False)
class Loop(Event[Periodic]):
    """The end of a branch in a homoclinic or heteroclinic orbit."""

    saddles: list[Saddle] = field(default_factory=list)
    #: Whether the last cycle whose multipliers are sure is stable.
    stable: bool = False


def visited_saddles(solution: Solution[Periodic], within: float) -> list[Saddle]:
    """Each saddle that the orbit passes `within` this fraction of its size, the slowest passage first."""
    problem = solution.problem
    system, coordinates, p = problem.system, problem.coordinates, solution.parameters
    states = coordinates.states(problem.values(solution.u)[:, : coordinates.n])
    size = np.maximum(np.ptp(states, axis=0), _LEAST_SIZE * system.typical)
    velocity = coordinates.velocity(problem.values(solution.u), solution.diagnostics.slopes)
    speed = np.abs(velocity / size[coordinates.present]).max(axis=1)
    slow = np.flatnonzero((speed <= np.roll(speed, 1)) & (speed <= np.roll(speed, -1)))
    logged = np.abs(coordinates.signs) == 1
    found: list[Saddle] = []
    tried: list[Array] = []
    for k in slow[np.argsort(speed[slow])].tolist():
        # A loop enters a face at one saddle and leaves it at another, which the cycles may approach far more slowly.
        absences = sum((saddle.state == 0 for saddle in found), np.zeros(system.n))
        x, lacking = states[k], bool((absences[logged] == 1).any())
        if speed[k] > _LINGERING and not lacking:
            break
        if any(np.abs((x - other) / size).max() < 0.02 for other in tried):
            continue
        tried.append(x)
        for near_fold in (False, True):
            state = _equilibrium_near(system, x, p, size, near_fold, _PASSED if lacking and not near_fold else NEAR)
            if state is None or (speed[k] > _LINGERING and state[logged].all()):
                continue
            try:
                roots = system.spectrum(system.linearise(state, p, np.arange(system.n))[0])
            except (FloatingPointError, np.linalg.LinAlgError):
                # A ratio-dependent response has no Jacobian at the origin, which yet acts as a saddle.
                roots = np.zeros(0, dtype=complex)
            close = found or np.abs((state - x) / size).max() < within
            if near_fold or (
                close
                and not (len(roots) and (roots[0].real < 0 or (roots[-1].real > 0 and not system.equations.delays)))
            ):
                found.append(Saddle(state, roots, near_fold))
            break
    return found


def _equilibrium_near(
    system: System, start: Array, p: Array, size: Array, move_parameter: bool, reach: float
) -> Array | None:
    """Gauss-Newton on the right-hand sides themselves, so that it can reach a face."""
    field, n = system.equations.derivatives(system.free, per_capita=False), system.n
    scale = np.append(size, system.parameter_scale(p) * _NEIGHBOURING * move_parameter)
    u = np.append(start, p)
    for _ in range(20):
        linear = field.linearise(system.arguments(u[:n], u[n:]))
        if not np.isfinite(linear).all():
            return u[:n] if np.abs(u[:n] / size).min() < _CONVERGED else None
        jacobian = np.hstack([linear[:, 1 : -len(p)].reshape(n, -1, n).sum(axis=1), linear[:, -len(p) :]])
        step = np.linalg.lstsq(jacobian * scale / size[:, None], -linear[:, 0] / size, rcond=None)[0]
        u += step * scale
        if np.abs((u[:n] - start) / size).max() > reach or np.abs(step).max() > 10:
            return None
        if np.abs(step).max() < _CONVERGED:
            return np.where(np.abs(u[:n]) < _CONVERGED * size, 0.0, u[:n])
    return None


def homoclinic_end(solutions: Sequence[Solution[Periodic]], last_chance: bool) -> Event[Periodic] | Stop | None:
    """The period grows, the parameter settles, and the orbit lingers at a saddle. A canard has only the first two."""
    solution = solutions[-1]
    problem, (axis,) = solution.problem, solution.problem.system.axes
    # In a range that is far wider than the parameter's value, a canard would pass for settled.
    unit = min(axis.scale(solution.parameter), max(abs(solution.parameter), axis.scale(solution.parameter) / 100) * 3)
    growth = problem.log_period(solution.tangent)
    if not (growth > 0 and abs(solution.tangent[PARAMETER]) < NEAR * unit * growth):
        return None
    logs = np.array([problem.log_period(other.u) for other in solutions])
    values = np.array([other.parameter for other in solutions])
    # d parameter/d log T bounds the distance to the limit. It is taken over the last tenth of the period's growth,
    # because near a saddle-focus it oscillates, and the tangent is less exact than the parameter is.
    first = int(np.flatnonzero(logs <= logs[-1] - 0.1).max(initial=0))
    if first == 0:
        return None
    remaining = np.ptp(values[first:]) / (logs[-1] - logs[first])
    if last_chance:
        slopes = (abs(other.tangent[PARAMETER] / problem.log_period(other.tangent)) for other in solutions[-2:])
        remaining = min(remaining, max(slopes))
    # At a saddle-node or a heteroclinic cycle of populations the parameter converges only as a power of the period.
    # And once the multipliers are lost in error, going on would only invent points.
    slow = logs[-1] - logs.min() > np.log(200) or abs(solution.diagnostics.trivial) > LOST
    rises = np.diff(values[np.flatnonzero(np.diff(logs) < 0).max(initial=0) :])
    winding = int((np.diff(np.sign(rises[rises != 0])) != 0).sum()) >= _WINDINGS
    if remaining > unit * (_ROUGHLY_SETTLED if last_chance or winding else _SLOWLY_SETTLED if slow else _SETTLED):
        return None
    if min(solution.parameter - axis.low, axis.high - solution.parameter) < 2 * remaining:
        # A rate that vanishes at the end of the range makes the period grow too.
        return Stop("parameter_range", problem.system.names[0])
    saddles = visited_saddles(solution, NEAR if last_chance or slow or winding else _CLOSE)
    error = np.array([remaining + problem.precision * unit])
    sure = (other.diagnostics for other in reversed(solutions) if abs(other.diagnostics.trivial) < LOST)
    loop = Loop("homoclinic", solution, error, stop=Stop("homoclinic"), saddles=saddles)
    loop.stable = not next(sure, solution.diagnostics).unstable
    return loop if saddles else None
