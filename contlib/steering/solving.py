"""From a start to the equilibrium or the cycle next to it. Newton's method does not care whether that is stable."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np

from ..continuation.system import FAILURES, Solution, StepFailed
from ..cycles import starts as cycles
from ..cycles.coordinates import Form, swinging
from ..cycles.problem import Cycle
from ..cycles.seasons import seasons_of
from ..equilibria.problem import Equilibrium
from ..equilibria.search import Search
from ..equilibria.starts import equilibrium_at
from ..problems import cycle_problem
from ..support.arrays import Array
from ..system.system import OnFace, System
from .starts import Start

# As shares of a turn's extent: a trajectory has left its last state beyond the first, and is back within the second.
_AWAY, _BACK = 0.4, 0.25
# The most loops of one turn. A return is as good as the best if it is within this factor of it, or this near.
_MOST_LOOPS, _AS_GOOD, _CLOSE = 16, 3.0, 2e-3
# As shares of the variables' sizes: a trajectory that moves less than the first is at rest. A population may be dying
# out at rest if it is below the second, and on a cycle if it is below the third.
_AT_REST, _RARE, _DYING = 1e-5, 0.05, 1e-5
# A trajectory is on its way to an equilibrium if its distance falls by this factor over its last quarter, to below
# this share of its extent.
_SHRINKING, _NEAR = 0.8, 0.3
# At a fold nothing can be solved for, so these shares of the parameter's scale are added in turn.
_BESIDE = (0.0, 1e-3, -1e-3)


def solved(system: System, start: Start, p: Array) -> Solution[OnFace]:
    """For a system in one parameter, in whose coordinates the start is. Raises StepFailed with the reason."""
    t, x = start.t, system.angles.unwound(start.x)
    # A rotation comes back only on the circle.
    places = system.angles.onto_circles(x)
    if seasons := seasons_of(system):
        forcing = float(np.exp(seasons.log_period(p)[0]))
        if len(t) == 1:
            return _cycle(system, np.array([0.0, forcing]), np.tile(x, (2, 1)), forcing, p)
        return _cycle(system, t, x, np.ptp(t) if start.closed else _forced_period(t, places, forcing), p)
    late, scale = x[t >= t.mean()], system.scale(x[-1])
    if len(t) == 1 or (np.ptp(late, axis=0) < _AT_REST * scale).all():
        return _equilibrium(system, x[-1], p)
    reason = "it ends neither at rest nor on a whole turn of a cycle"
    if period := np.ptp(t) if start.closed else _period(t, places, bool(system.equations.delays)):
        try:
            return _cycle(system, t, x, period, p)
        except FAILURES as error:
            reason = f"no cycle is found next to its last turn ({error})"
    with suppress(*FAILURES):
        rest = _equilibrium(system, x[-1], p)
        gaps = np.linalg.norm((x - rest.problem.split(rest.u)[0]) / np.maximum(scale, np.ptp(x, axis=0)), axis=1)
        *_, before, last = (
            np.interp(np.linspace(*ends, 200), t, gaps).max() for ends in pairwise(np.linspace(t[0], t[-1], 5))
        )
        if gaps[-1] < _AT_REST**0.5 or (last < min(_SHRINKING * before, _NEAR) and not rest.diagnostics.unstable):
            return rest
    raise StepFailed(reason)


def _places(system: System, p: Array) -> Iterator[Array]:
    (axis,) = system.axes
    return (q for shift in _BESIDE if axis.low <= (q := p + shift * system.parameter_scale(p))[0] <= axis.high)


def _equilibrium(system: System, x: Array, p: Array) -> Equilibrium:
    search, scale = Search(system), system.scale(x)
    present = np.array(system.face(x)) != 0
    lasting = np.isin(
        system.leaders, system.leaders[present & ~(system.vanishing & (np.abs(x) < _RARE * system.typical))]
    )
    for q in _places(system, p):
        found = [y for mask in (lasting, present) for y in search.on_face(mask, q, 0, x[None])]
        if found:
            nearest = min(found, key=lambda y: np.abs((y - x) / scale).max())
            if not system.in_range(nearest, q):
                raise StepFailed("the equilibrium next to it lies outside the ranges of the variables")
            return equilibrium_at(system, nearest, q)
    raise StepFailed("no equilibrium is found next to it")


def _scaled(t: Array, x: Array) -> Array:
    """In units of the later motion. A variable that hardly moves in proportion to its size counts for little."""
    late, size = x[t >= t.mean()], np.abs(x).max(axis=0) + 1e-300
    extent = np.ptp(late, axis=0)
    return x / np.maximum(extent, 0.01 * (extent / size).max() * size + 1e-300)  # type: ignore[no-any-return]


def _first_good(gaps: list[float]) -> int:
    return next(k for k, gap in enumerate(gaps) if gap <= max(_AS_GOOD * min(gaps), _CLOSE))


def _period(t: Array, x: Array, delayed: bool) -> float | None:
    """The time since the trajectory last came back to where it ends."""
    if len(t) < 5:
        return None
    # With delays the present state is not the whole state.
    y = _scaled(t, np.hstack([x, np.gradient(x, t, axis=0, edge_order=2)]) if delayed else x)
    chords, offsets = np.diff(y, axis=0), y[-1] - y[:-1]
    shares = (offsets * chords).sum(axis=1) / ((chords**2).sum(axis=1) + 1e-300)
    along = np.clip(shares, 0, 1)
    gaps = np.abs(offsets - along[:, None] * chords).max(axis=1)
    # One turn that was cut a little short comes back just before its first sample.
    along[0] = max(min(shares[0], 1.0), -0.1 * np.ptp(t) / (t[1] - t[0]))
    away = np.flatnonzero(gaps > _AWAY)
    passes = [(low + int(gaps[low:high].argmin())) for low, high in zip([0, *away + 1], away) if high > low]
    returns = [i for i in reversed(passes) if gaps[i] < _BACK][:_MOST_LOOPS]
    if not returns:
        return None
    i = returns[_first_good(gaps[returns].tolist())]
    return float(t[-1] - t[i] - along[i] * (t[i + 1] - t[i]))


def _forced_period(t: Array, x: Array, forcing: float) -> float:
    count, y = min(int(np.ptp(t) / forcing + 0.02), _MOST_LOOPS), _scaled(t, x)
    if not count:
        raise StepFailed("it is shorter than a period of the forcing")
    earlier = np.column_stack([np.interp(t[-1] - forcing * np.arange(1, count + 1), t, column) for column in y.T])
    return forcing * (1 + _first_good(np.abs(earlier - y[-1]).max(axis=1).tolist()))


def _cycle(system: System, t: Array, x: Array, period: float, p: Array) -> Cycle:
    """From the last `period` of the samples."""
    from scipy.interpolate import PchipInterpolator

    began, forced = t[-1] - period, system.equations.timed
    last = t > began + 1e-9 * period
    t, turn = np.append(began, t[last]), np.vstack([x[-1], x[last]])
    peaks = turn[np.abs(turn).argmax(axis=0), np.arange(system.n)]
    dying = (
        system.vanishing
        & (np.abs(peaks) < _DYING * system.typical)
        & (np.abs(x[-1]) < 0.99 * np.abs(x[~last][-1:]).max(axis=0, initial=0))
    )
    rotating = tuple(system.angles.rotating(turn[1:], closed=True).tolist())
    form = Form(swinging(system, turn.min(axis=0), turn.max(axis=0)), rotating)
    blank = cycle_problem(system, face := system.face(np.where(dying, 0.0, peaks)), form)
    # A population that was rounded to 0 in its troughs is taken at the least that it shows.
    least = np.where(turn * peaks > 0, np.abs(turn), np.inf).min(axis=0)
    turn = np.where(system.vanishing & (turn * peaks <= 0), least * face, turn)
    logarithms = np.where(system.vanishing, np.log(np.abs(turn)), turn)[:, blank.coordinates.present]
    values = blank.coordinates.from_logarithms(logarithms) if any(face) else blank.coordinates.from_states(turn)
    curve = PchipInterpolator(t - began, values)

    def orbit(phases: Array) -> Array:
        # A forced cycle keeps the phase of the forcing.
        return curve((phases * period - began * forced) % period)  # type: ignore[no-any-return]

    phases = np.linspace(0, 1, 4001)
    length = np.abs(np.diff(orbit(phases), axis=0) / (np.ptp(values, axis=0) + 1e-9)).max(axis=1).cumsum()
    length = np.append(0.0, length) / (length[-1] or 1.0) + phases
    failure = StepFailed("it shrinks to an equilibrium")
    for q in _places(system, p):
        for intervals in (min(24 * max(_loops(values), 1), 150), 200):
            try:
                mesh = np.interp(np.linspace(0, length[-1], intervals + 1), length, phases)
                cycle = cycles.from_orbit(blank, mesh, orbit, period, q)
            except FAILURES as error:
                failure = StepFailed(str(error))
                continue
            if forced or (np.ptp(cycle.problem.values(cycle.u), axis=0) > 0.1 * np.ptp(values, axis=0)).any():
                return cycle
    raise failure


def _loops(values: Array) -> int:
    """How often the busiest coordinate goes up and down."""
    return round((np.abs(np.diff(values, axis=0)).sum(axis=0) / (2 * np.ptp(values, axis=0) + 1e-9)).max())
