"""How a branch of cycles ends: in a Hopf point or a kink, on a cycle of half the period, on a face, or in a loop."""

from collections.abc import Callable, Sequence
from math import log

import numpy as np

from ..collocation.mesh import MOST_INTERVALS
from ..continuation.events import Event, Stop
from ..continuation.segment import Segment
from ..continuation.system import Solution, StepFailed
from ..equilibria.events import parameter_slope
from ..support.arrays import Array
from .periodic import Periodic
from .saddles import homoclinic_end

# Branches leave a Hopf point or a period doubling at this amplitude.
SMALL = 2e-3
# They leave and reach a face when a population's maximum is this fraction of its typical size.
RARE = 1e-5
# What a multiplier does while it stays this close to 1 may be the doing of the mesh.
UNSURE = 3e-7
MOST_COVERINGS = 32
# An orbit repeats itself if a shift changes it by less than this share of its amplitude.
_REPEATS = 1e-4
# A rare population is dying out only if its multiplier is this near 1.
_DYING = 1e-2
# Beyond this many times its typical size, or this many times its first period, a cycle grows without bound.
_HUGE, _LONGEST = 1e10, 1e6
# Over so many steps, a relative change below this is none.
_LOOKING_BACK, _STANDING = 8, 2e-3
# A scaled slope below this is that of a family of cycles at one parameter value.
_UPRIGHT = 1e-10
# As a share of the range. Towards a degenerate edge cycles become ever stiffer and tell nothing new.
_EDGE = {1: 1e-4, 2: 2e-3}


def oscillation(solution: Solution[Periodic]) -> Array:
    """The vector of the orbit less its mean."""
    problem, part = solution.problem, np.zeros(len(solution.u))
    n = problem.coordinates.n
    problem.values(part)[:, :n] = problem.values(solution.u)[:, :n] - solution.diagnostics.summary[2, :n]
    return part


def _later(solution: Solution[Periodic], shift: float) -> Array:
    return solution.problem.moved(solution.u, solution.problem.mesh, shift)


def asymmetry(solution: Solution[Periodic]) -> Array:
    """The vector of the part of the orbit that changes sign over half the period."""
    problem = solution.problem
    part = (solution.u - _later(solution, 0.5)) / 2
    problem.values(part)[:, problem.coordinates.n :] = 0.0
    return part


def _watched(
    solution: Solution[Periodic], multiplier_near_one: bool
) -> dict[str, Callable[[Solution[Periodic]], Array]]:
    """What may be shrinking to nothing, by the end that it would make. Either end has a multiplier 1, but next to a
    canard that comes too suddenly to give notice."""
    if periods := solution.problem.periods:
        return {} if periods % 2 else {"period_doubling": asymmetry}
    if multiplier_near_one:
        return {"hopf": oscillation, "period_doubling": asymmetry}
    # Round an equilibrium that reaches a kink, cycles shrink in proportion to the distance and keep their multipliers.
    watched = {"boundary_crossing": oscillation} if solution.problem.system.equations.kinked else {}
    return watched | ({"period_doubling": asymmetry} if solution.problem.doubled else {})


def covering_number(solution: Solution[Periodic]) -> int:
    """How many times the orbit goes round one and the same cycle."""
    problem, size = solution.problem, solution.problem.norm(oscillation(solution))
    for count in range(problem.periods or MOST_COVERINGS, 1, -1):
        if problem.periods % count == 0 and problem.norm(solution.u - _later(solution, 1 / count)) <= _REPEATS * max(
            size, _REPEATS
        ):
            return count
    return 1


def near_one(solution: Solution[Periodic]) -> float:
    """The logarithmic distance from 1 of the nearest multiplier."""
    return min(map(abs, solution.diagnostics.exponents.tolist()), default=np.inf)  # type: ignore[no-any-return]


def refuse_collapse(segment: Segment[Periodic]) -> None:
    """A step through zero amplitude would go back over the same cycles, half a period out of phase."""
    for part in _watched(segment.b, min(near_one(segment.a), near_one(segment.b)) < 1).values():
        before = part(segment.a)
        if segment.problem.inner(before, part(segment.b) - 0.15 * before) < 0:
            raise StepFailed("the cycle collapses")


def _touching_zero(solutions: Sequence[Solution[Periodic]]) -> tuple[int, ...]:
    """The members of a block whose troughs sink by decades while nothing else changes. They would turn negative."""
    last, earlier = solutions[-1], solutions[max(len(solutions) - _LOOKING_BACK, 0)]
    problem, coordinates = last.problem, last.problem.coordinates
    if not problem.system.blocks or coordinates.idle:
        return ()
    change = (last.diagnostics.summary - earlier.diagnostics.summary)[:2]
    moved = abs(last.parameter - earlier.parameter) / problem.system.parameter_scale(last.parameters)[0]
    if max(moved, abs(problem.log_period(last.u) - problem.log_period(earlier.u))) > _STANDING:
        return ()
    sinking = (change[0] < -2) & (np.abs(change[1]) < _STANDING) & coordinates.logged
    return tuple(i for i in coordinates.present[sinking].tolist() if not problem.system.equations.factored[i])


def finished(solutions: Sequence[Solution[Periodic]], stuck: bool) -> Event[Periodic] | Stop | None:
    if len(solutions) < 3:
        return None
    solution, previous = solutions[-1], solutions[-2]
    problem, distance = solution.problem, near_one(solution)
    unsure = problem.parameter_count == 1 and distance < UNSURE
    for reason, part in _watched(solution, distance < 0.5).items():
        if (size := problem.norm(part(solution))) < problem.smallest * (20 if unsure else 5 if stuck else 1):
            if size < previous.problem.norm(part(previous)) * (1 if stuck else 0.9):
                return Stop(reason)
    dying, widest, earlier = [], 0.0, previous.diagnostics.summary[1].tolist()
    for i, ((logged, typical, _), low, high, _) in enumerate(
        zip(problem.coordinates.traits, *solution.diagnostics.summary.tolist())
    ):
        if logged and high < min(log(RARE * typical), earlier[i]) and distance < _DYING:
            dying.append(int(problem.coordinates.present[i]))
        if logged and problem.coordinates.tops[i]:
            if low > -log(RARE):
                return Stop("ceiling", variables=(int(problem.coordinates.present[i]),))
        elif (high - log(typical) > 25) if logged else max(-low, high) > _HUGE * typical:
            return Stop("unbounded")
        widest = max(widest, (high - low) / (1.0 if logged else typical))
    # A block dies out as a whole.
    leaders, nesting = problem.system.leaders, problem.system.nesting
    lasting = {leaders[i] for i in problem.coordinates.present if i not in dying} if dying else set()
    if dying := [i for i in dying if leaders[i] not in lasting]:
        parts = (
            part for i in dying for part in nesting.totals.get(i, ()) + nesting.carried.get(i, ()) if problem.face[part]
        )
        return Stop("extinction", variables=tuple(sorted({*dying, *parts})))
    if problem.system.shares:
        near = problem.system.touching(*problem.extremes(solution.diagnostics.summary))
        if full := tuple(i for i in near if i not in problem.coordinates.form.logits):
            return Stop("ceiling", variables=full)
    for name, axis, now, before in zip(
        problem.system.names, problem.system.axes, solution.parameters, previous.parameters
    ):
        if axis.beside_degenerate_end(now, _EDGE[problem.parameter_count]) and abs(now) < abs(before):
            return Stop("parameter_range", name)
    if problem.parameter_count > 1:
        return None
    if touching := _touching_zero(solutions):
        return Stop("variable_range", variables=touching)
    if widest > 20 and abs(parameter_slope(solution)) < _UPRIGHT and problem.undecided(solution):
        return Stop("neutral")
    exhausted = len(problem.mesh) > MOST_INTERVALS and solution.diagnostics.errors.max() > 30
    event = None if problem.periods else homoclinic_end(solutions, stuck or exhausted)
    if (
        not event
        and problem.period(solution.u) > _LONGEST * solutions[0].problem.period(solutions[0].u)
        and not problem.periods
    ):
        return Stop("unbounded")
    return event or (Stop("no_convergence", "the orbit needs too many mesh intervals") if exhausted else None)
