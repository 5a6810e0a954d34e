"""A periodic piecewise polynomial, stored as in `basis`, at any times."""

import numpy as np

from ..support.arrays import Array
from ..support.kernels import kernel
from . import basis
from .basis import DEGREE


def stencil(mesh: Array, t: Array, derivative: int = 0) -> tuple[Array, Array]:
    """Indices and weights of the stored values that give a periodic function at each t.

    Indices are not wrapped: they run on below 0 and past the end, one array length for each period.
    """
    index, weights = np.empty((len(t), DEGREE + 1), dtype=np.int64), np.empty((len(t), DEGREE + 1))
    # A saved orbit is read-only, for which numba would compile the kernel again.
    _stencil(np.array(mesh, dtype=float), np.array(t, dtype=float), basis.coefficients(derivative), index, weights)
    return index, weights


@kernel
def _stencil(mesh: Array, t: Array, coefficients: Array, index: Array, weights: Array) -> None:
    j = 0
    for k in range(len(t)):
        turns = np.floor(t[k])
        j = j if t[k] - turns >= mesh[j] else 0
        while j < len(mesh) - 2 and mesh[j + 1] <= t[k] - turns:
            j += 1
        width, factor = mesh[j + 1] - mesh[j], 1.0
        for _ in range(DEGREE + 1 - len(coefficients)):
            factor /= width
        s = (t[k] - turns - mesh[j]) / width - 0.5
        for node in range(DEGREE + 1):
            weight = 0.0
            for power in range(len(coefficients) - 1, -1, -1):
                weight = weight * s + coefficients[power, node]
            index[k, node], weights[k, node] = (j + int(turns) * (len(mesh) - 1)) * DEGREE + node, weight * factor


def interpolate(mesh: Array, values: Array, t: Array, derivative: int = 0, boundary_sign: Array | float = 1.0) -> Array:
    """At each t, the function with these stored values and v(t + 1) = boundary_sign v(t)."""
    index, weights = stencil(mesh, t, derivative)
    near = values.take(index % len(values), axis=0)
    if np.any(boundary_sign != 1.0):
        near = np.where((index // len(values) % 2 == 1)[..., None], near * boundary_sign, near)
    return (weights[:, None] @ near)[:, 0]  # type: ignore[no-any-return]


def gauss_stencil(mesh: Array, derivative: int = 0) -> tuple[Array, Array]:
    """`stencil` at the Gauss points, whose weights are the same in every interval."""
    index = np.repeat(DEGREE * np.arange(len(mesh) - 1), DEGREE)[:, None] + np.arange(DEGREE + 1)
    weights = basis.SLOPES / np.diff(mesh)[:, None, None] if derivative else np.tile(basis.VALUES, (len(mesh) - 1, 1))
    return index, weights.reshape(-1, DEGREE + 1)
