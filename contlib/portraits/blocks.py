"""The invariant blocks that a box keeps positive, which are then integrated as logarithms."""

from __future__ import annotations

import numpy as np

from ..attractors.logarithms import with_logarithms
from ..model.model import Model
from ..support.arrays import Array
from ..system.blocks import invariant_blocks
from ..system.totals import nesting_of
from .box import feasible

#: The states in the box at which a variable's supply is checked for its sign.
_CHECKS = 256


def in_logarithms(model: Model, box: Array) -> Model:
    """The model with each total, and each block that the box keeps positive, held so."""
    equations = model._symbolic
    blocks = invariant_blocks(equations, nonnegative := np.flatnonzero(box[:, 0] >= 0).tolist())
    totals = nesting_of(equations, nonnegative, blocks).totals
    positive = tuple(i for block in blocks if all(_is_supplied(model, box, i) for i in block) for i in block)
    return with_logarithms(model, (*positive, *totals))


def _is_supplied(model: Model, box: Array, i: int) -> bool:
    equations, random = model._symbolic, np.random.default_rng(0)
    states = random.uniform(box[:, 0], box[:, 1], (_CHECKS, len(box)))
    states[:, i] = 0.0
    states = states[feasible(model, states)]
    time = random.uniform(0, 100, (len(states), int(equations.timed)))
    arguments = np.hstack([np.tile(states, 1 + len(equations.delays)), np.tile(model._values, (len(states), 1)), time])
    return bool((equations.rate_function.rows(arguments)[:, i] >= 0).all())
