"""The responses of a forced model that have the forcing's own period, from the equilibria of the averaged model."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from ...continuation.loop import ContinuationOptions, trace
from ...continuation.system import FAILURES, StepFailed
from ...cycles import starts
from ...cycles.averaging import STRENGTH, averaged, homotopy
from ...cycles.problem import Cycle
from ...cycles.seasons import FEWEST_INTERVALS, Seasons
from ...equilibria.search import Search
from ...problems import cycle_problem, make_system
from ...support.arrays import Array
from ...system.system import System
from .cycles import CycleExplorer
from .equilibria import sample_values


def explore_responses(explorer: CycleExplorer, seasons: Seasons, samples: int) -> None:
    builder, system = explorer.builder, explorer.system
    search = Search(replace(system, model=averaged(seasons)))
    seeds = [
        (x, np.array([value]))
        for value in sample_values(system.axes[0], samples)[:samples]
        for x in search.at(np.array([value]))
    ]
    what, model = "The response that an averaged equilibrium leads to", cache(lambda: homotopy(seasons))
    # Small faces go first, so that larger ones are reached by invasion.
    for x, p in sorted(seeds, key=lambda seed: sum(map(abs, system.face(seed[0])))):
        period = float(np.exp(seasons.log_period(p)[0]))

        def covered(face: tuple[int, ...] = system.face(x), value: float = p[0]) -> str | None:
            there = any(passage.branch.face == face for passage in builder.passages(value))
            return "a response of those species is known there" if there else None

        with builder.attempt(what, p, serious=False, excuse=covered):
            try:
                found = [_from_constant(system, x, period, p)]
            except FAILURES:
                weakened = make_system(model().with_parameters(**builder.place(p)), {STRENGTH: (0, 1)}, system.typical)
                found = [] if covered() else list(_by_homotopy(system, weakened, x, period, p))
            for cycle in found:
                explorer.seed(cycle, what, primary=True)
        explorer.drain()


def _from_constant(system: System, x: Array, period: float, p: Array) -> Cycle:
    blank, mesh = cycle_problem(system, system.face(x)), np.linspace(0, 1, FEWEST_INTERVALS + 1)
    return starts.from_orbit(blank, mesh, lambda t: np.tile(blank.coordinates.from_states(x), (len(t), 1)), period, p)


def _by_homotopy(system: System, weakened: System, x: Array, period: float, p: Array) -> Iterator[Cycle]:
    path = trace(_from_constant(weakened, x, period, np.zeros(1)), ContinuationOptions(steps=300))
    last = path.solutions[-1]
    if path.last.reason == "no_convergence":
        raise StepFailed(path.last.detail)
    if last.parameter == 1:
        yield starts.at_orbit(
            cycle_problem(system, last.problem.face, last.problem.coordinates.form),
            last.problem.orbit(last.u),
            p,
            upright=False,
        )
