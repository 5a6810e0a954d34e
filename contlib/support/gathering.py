"""One C function `(out, in, table)` that calls small compiled functions, each on many selections of its arguments.

The table of integers holds the count of parts, the room that the largest needs, and the count of intermediate values.
Then for each part come its address and data, the counts of its uses, inputs and outputs, and for each use the indices
of those inputs and outputs. A negative index stands for an intermediate value, which one part leaves for a later one.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .arrays import Array
from .kernels import c_function, call


def table_of(parts: Sequence[tuple[int, int, Array, Array]]) -> Array:
    """Each part is (address, data, inputs, outputs), the last two with a row for each use."""
    room = max(max(inputs.shape[1], outputs.shape[1]) for *_, inputs, outputs in parts)
    rows = [np.array([len(parts), room, -min(outputs.min(initial=0) for *_, outputs in parts)])]
    for address, data, inputs, outputs in parts:
        rows += [np.array([address, data, *inputs.shape, outputs.shape[1]]), np.hstack([inputs, outputs]).ravel()]
    return np.concatenate(rows).astype(np.int64)


def _gather(out: Any, arguments: Any, table: Any) -> None:
    given, taken, kept, at = np.zeros(table[1]), np.zeros(table[1]), np.zeros(table[2]), 3
    for _ in range(table[0]):
        address, data, uses, inputs, outputs = table[at], table[at + 1], table[at + 2], table[at + 3], table[at + 4]
        at += 5
        for _ in range(uses):
            for k in range(inputs):
                i = table[at + k]
                given[k] = kept[i] if i < 0 else arguments[i]
            call(address, data, given, taken)
            for k in range(outputs):
                i = table[at + inputs + k]
                if i < 0:
                    kept[i] = taken[k]
                else:
                    out[i] = taken[k]
            at += inputs + outputs


GATHERER = c_function(_gather, "void(CPointer(float64), CPointer(float64), CPointer(int64))")
