"""One C function `(out, in, table)` that calls small compiled functions, each on many selections of its arguments.

The table of integers holds the count of parts and the room that the largest needs. Then for each part come its address
and data, the counts of its uses, inputs and outputs, and for each use the indices of those inputs and outputs.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .arrays import Array
from .kernels import c_function, call


def table_of(parts: Sequence[tuple[int, int, Array, Array]]) -> Array:
    """Each part is (address, data, inputs, outputs), the last two with a row for each use."""
    rows = [np.array([len(parts), max(max(inputs.shape[1], outputs.shape[1]) for *_, inputs, outputs in parts)])]
    for address, data, inputs, outputs in parts:
        rows += [np.array([address, data, *inputs.shape, outputs.shape[1]]), np.hstack([inputs, outputs]).ravel()]
    return np.concatenate(rows).astype(np.int64)


def _gather(out: Any, arguments: Any, table: Any) -> None:
    given, taken, at = np.zeros(table[1]), np.zeros(table[1]), 2
    for _ in range(table[0]):
        address, data, uses, inputs, outputs = table[at], table[at + 1], table[at + 2], table[at + 3], table[at + 4]
        at += 5
        for _ in range(uses):
            for k in range(inputs):
                given[k] = arguments[table[at + k]]
            call(address, data, given, taken)
            for k in range(outputs):
                out[table[at + inputs + k]] = taken[k]
            at += inputs + outputs


GATHERER = c_function(_gather, "void(CPointer(float64), CPointer(float64), CPointer(int64))")
