"""Whether all species persist from every positive start.

Take every equilibrium and cycle on the boundary, stable or not, with the rate r_i at which each absent species i would
invade it. One can lead to another if the species that are gained can invade the first, and those that are lost cannot
invade the second. If within each set that can lead round to itself there are weights w > 0 with sum of w_i r_i > 0 at
every member, the boundary repels. That needs the list to be whole and all solutions bounded, which simulations on each
face are asked to confirm.

References: Hofbauer and Sigmund, Evolutionary Games and Population Dynamics, chapter 13; Hofbauer and Schreiber (2022),
J. Math. Biol. 85, 54.
"""

from collections.abc import Hashable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...attractors.fate import REGULAR, Start
from ...attractors.flow import Flow
from ...attractors.starts import spread_starts
from ...cycles.periodic import PeriodicDiagnostics, PeriodicProblem
from ...equilibria.search import Search
from ...equilibria.steady import SteadyDiagnostics, SteadyProblem
from ...results.parts import Regime
from ...support.arrays import Array
from ...system.system import System
from ...system.traits import traits
from ..orbits import fate_of
from ..record.doubts import SLIVER
from ..record.records import Passage
from .line import LineSurvey

# The least weighted rate, with each member's largest rate and the sum of the weights as units, that counts as positive.
_MARGIN = 1e-9
# Into how many stretches the range is cut for the simulations on the faces.
_STRETCHES = 6
# These kinds of warning leave the list of boundary states in doubt.
_DOUBTS = ("interrupted", "failed", "not_isolated", "not_started", "disagreement", "multiple", "sliding")


def with_permanence(survey: LineSurvey, regimes: list[Regime]) -> list[Regime]:
    search = Search(survey.system)
    if not _species(survey.system).any():
        return regimes
    confirmed: dict[Hashable, bool] = {}
    return [replace(regime, permanent=_permanent(survey, search, regime, confirmed)) for regime in regimes]


def _species(system: System) -> Array:
    return system.cached("species", lambda: system.vanishing & ~traits(system))


def _permanent(survey: LineSurvey, search: Search, regime: Regime, confirmed: dict[Hashable, bool]) -> bool | None:
    builder, system = survey.builder, survey.system
    species = {name for name, can in zip(system.model.variable_names, _species(system)) if can}
    followed = [a for a in regime.attractors if (_species(system) * builder.branches[a.branch or 0].face).min() >= 0]
    lost = any(not species <= set(a.alive) for a in followed)
    if lost or any(
        o.kind == "heteroclinic" or (o.kind != "unbounded" and not species <= set(o.alive)) for o in regime.observed
    ):
        return False
    # The stable manifold of a boundary state that nothing can invade reaches into the interior, even if it is a saddle.
    middle = (regime.low + regime.high) / 2
    lacking = (q for q in builder.passages(middle) if 0 in np.array(q.branch.face)[_species(system)])
    if any(_is_saturated(passage) for passage in lacking if min(passage.branch.face) == 0):
        return False
    # A failure at another value of the parameter, or in the interior, takes nothing from the list of boundary states.
    near = (f for f in builder.findings if f.p is None or regime.low <= f.p[0] <= regime.high)
    doubtful = any(f.outcome == "warning" and f.kind in _DOUBTS and not (f.branch and all(f.branch.face)) for f in near)
    whole = search.exhaustive and survey.repairs.cycles and (search.optional == _species(system)).all() and not doubtful
    if not whole or any(o.kind == "unbounded" for o in regime.observed) or not (followed or regime.observed):
        return None
    # The rates change sign only at points, but their weighted sums may do so anywhere.
    blur = SLIVER * (regime.high - regime.low)
    inside = sorted({float(q.p[0]) for q in builder.points() if regime.low + blur < q.p[0] < regime.high - blur})
    values = [
        a + share * (b - a) for a, b in pairwise([regime.low, *inside, regime.high]) for share in (0.02, 0.5, 0.98)
    ]
    if not all(_repels(survey, value) for value in values):
        return None
    # Regimes that lie close together, and differ only in the interior, share their simulations on the faces.
    boundary = [(q.branch, q.branch.samples().unstable[q.i]) for q in builder.passages(middle) if 0 in q.branch.face]
    if (key := (int(_STRETCHES * system.axes[0].fraction(middle)), *boundary)) not in confirmed:
        confirmed[key] = _faces_agree(survey, search, middle)
    return confirmed[key] or None


def _rates(passage: Passage) -> Array | None:
    """For every variable; 0 for one that is present, and for all of a block but its first member."""
    solutions, rows = passage.branch.path.solutions[passage.i : passage.i + 2], []
    for solution in solutions:
        problem, found = solution.problem, solution.diagnostics
        assert isinstance(problem, SteadyProblem | PeriodicProblem) and isinstance(
            found, SteadyDiagnostics | PeriodicDiagnostics
        )
        if len(found.invasion) == len(problem.invaders):
            if isinstance(problem, SteadyProblem) and problem.invasion.singular:
                return None
            rows.append(np.zeros(problem.system.n))
            rows[-1][problem.invaders] = found.invasion
    return rows[0] + passage.share * (rows[-1] - rows[0]) if rows else None


def _is_saturated(passage: Passage) -> bool:
    problem = passage.branch.problem
    assert isinstance(problem, SteadyProblem | PeriodicProblem)
    rates, invaders = _rates(passage), problem.invaders
    return rates is not None and bool(len(invaders)) and bool((rates[invaders] < 0).all())


def _repels(survey: LineSurvey, value: float) -> bool:
    system = survey.system
    passages = [q for q in survey.builder.passages(value) if min(q.branch.face) == 0]
    found = [_rates(passage) for passage in passages]
    # An unstable cycle whose doubles were not followed may hide chaos.
    hidden = any(
        q.branch.kind == "cycle"
        and survey.repairs.cycles
        and q.branch.doublings >= max(survey.repairs.cycles.doublings, 1)
        for q in passages
    )
    if hidden or system.nesting.carried or not passages or any(rates is None for rates in found):
        return False
    leaders = np.unique(system.leaders[system.vanishing])
    rates = np.array(found)[:, leaders]
    present = np.array([passage.branch.face for passage in passages])[:, leaders] != 0
    gained, dropped = present[None] & ~present[:, None], present[:, None] & ~present[None]
    reach = (~gained | (rates[:, None] >= 0)).all(axis=2) & (~dropped | (rates[None] <= 0)).all(axis=2)
    for k in range(len(reach)):
        reach |= reach[:, k, None] & reach[k]
    return all(_weights_exist(rates[members]) for members in np.unique(reach & reach.T, axis=0))


def _weights_exist(rates: Array) -> bool:
    if (rates > 0).all(axis=0).any() or not (rates > 0).any(axis=1).all():
        return bool((rates > 0).all(axis=0).any())
    from scipy.optimize import linprog

    rates, count = rates / np.abs(rates).max(axis=1, keepdims=True), rates.shape[1]
    # The unknowns are the weights, and the least weighted rate, which is maximised.
    bound = np.column_stack([-rates, np.ones(len(rates))])
    result = linprog(
        -np.eye(count + 1)[-1],
        bound,
        np.zeros(len(rates)),
        [[1.0] * count + [0.0]],
        [1.0],
        [(0, None)] * count + [(None, None)],
    )
    return bool(result.status == 0 and -result.fun > _MARGIN)


def _faces_agree(survey: LineSurvey, search: Search, value: float) -> bool:
    """Whether a run on each face ends on a state that is in the list."""
    system, p = survey.system, np.array([value])
    flow, passages, random = Flow(system, p), survey.builder.passages(value), np.random.default_rng(0)
    for mask in [mask for mask in search.faces() if mask.any() and not mask.all()]:
        for x in spread_starts(system, p, 1 + int(mask.sum() > 2), random):
            fate = flow.settle(Start(np.where(system.vanishing, np.abs(x), x) * mask), survey.budget)
            there = (q for q in passages if (q.branch.kind, q.branch.face) == (fate.kind, system.face(fate.state)))
            solved = (fate_of(q.branch.path.solved_at(q.i, value) or q.solution, flow) for q in there)
            if fate.kind not in REGULAR or not any(fate.resembles(s, 0.05, system.scale(s.high)) for s in solved):
                return False
    return True
