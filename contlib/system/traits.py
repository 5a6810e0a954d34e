"""Traits: variables of the form u' = u g that are no populations, since u = 0 is an optimum and not an extinction."""

import numpy as np

from ..support.arrays import Array
from .system import System

_TRIES = 64


def traits(system: System) -> Array:
    """For each variable, whether it is one. It may be negative, and its range says so by a finite bound; or it never
    grows in size, as under stabilising selection; or no rate depends on its sign."""
    equations, n, low = system.model._symbolic, system.n, system.bounds[:, 0]
    found, random = equations.factored & (low < 0), np.random.default_rng(0)
    for i in np.flatnonzero(found & np.isinf(low) & (not equations.sparse)).tolist():
        x = system.typical * 10 ** random.uniform(-3, 1, (_TRIES, n))
        p = np.array([axis.at(random.uniform(size=_TRIES)) for axis in system.axes]).T.reshape(_TRIES, -1)
        rates, mirrored = (
            equations.rate_function.rows(np.array([system.arguments(*place) for place in zip(states, p)]))
            for states in (x, np.where(np.arange(n) == i, -x, x))
        )
        shrinks = not (rates[:, i] > 0).any() and not (mirrored[:, i] > 0).any()
        felt = any(i in inputs for j, inputs in enumerate(equations.inputs) if j != i)
        found[i] = shrinks or (felt and np.allclose(rates, mirrored, 1e-9, 0, equal_nan=True))
    return np.asarray(found)
