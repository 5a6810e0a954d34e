"""Stable equilibria by integration, for models with too many variables for Newton's method from random starts."""

import numpy as np

from ...attractors.fate import Start
from ...attractors.flow import Flow
from ...attractors.motion import GLANCE
from ...equilibria.search import Search
from ...support.arrays import Array

FEW_VARIABLES = 6
_DYING = 1e-6


def settled_equilibria(search: Search, p: Array) -> list[Array]:
    """The equilibria at or next to which solutions end up."""
    system, found = search.system, []
    if system.n <= FEW_VARIABLES or (system.sparse and search.exhaustive and search.at(p, 0)):
        return []
    flow = Flow(system, p)
    spread = np.clip(system.typical * search.random.uniform(0.05, 2, (2, system.n)), *system.bounds.T)
    # In a sparse model runs are dear, and Newton's method from uniform states fails seldom.
    for start in (flow.model._initial, *spread[: 2 * (not system.sparse)]):
        if (fate := flow.settle(Start(start), GLANCE)).kind not in ("failed", "sliding", "unbounded"):
            # A population that is dying out slowly has not been seen to die.
            state = fate.state
            mask = (np.array(system.face(state)) != 0) & ~(search.optional & (np.abs(state) < _DYING * system.typical))
            found += [
                x
                for x in search.on_face(system.closed(np.isin(search.leader, search.leader[mask])), p, 0, state[None])
                if system.in_range(x, p)
            ]
    return found
