"""The polynomial basis on one mesh interval, mapped to [0, 1].

A function is stored by its values at the DEGREE + 1 Lobatto points of each interval, less the last, which is the first
of the next: shape (N DEGREE, n). It is collocated at the DEGREE Gauss points.

Reference: de Boor and Swartz (1973), SIAM J. Numer. Anal. 10, 582-606.
"""

from functools import cache

import numpy as np

from ..support.arrays import Array

# With Gauss points the error at mesh points falls as h^(2 DEGREE). An even degree has no real pole in its
# stability function, so an interval can be condensed however fast the flow expands there.
DEGREE = 6


def _jacobi_zeros(off_diagonal: Array) -> tuple[Array, Array]:
    """Golub-Welsch: zeros on [0, 1] of the orthogonal polynomial with this recurrence, and Gauss weights."""
    zeros, vectors = np.linalg.eigh(np.diag(off_diagonal, 1) + np.diag(off_diagonal, -1))
    return (zeros + 1) / 2, vectors[0] ** 2


_k = np.arange(1.0, DEGREE)
GAUSS, GAUSS_WEIGHTS = _jacobi_zeros(_k / np.sqrt(4 * _k**2 - 1))
_k = _k[:-1]
# Values are stored at the Lobatto points, whose quadrature makes the inner product diagonal.
NODES = np.concatenate([[0.0], _jacobi_zeros(np.sqrt(_k * (_k + 2) / ((2 * _k + 1) * (2 * _k + 3))))[0], [1.0]])
# Row k holds the coefficients of (t - 1/2)^k in the Lagrange polynomials.
MONOMIALS = np.linalg.inv(np.vander(NODES - 0.5, increasing=True))


@cache
def coefficients(derivative: int) -> Array:
    if not derivative:
        return np.ascontiguousarray(MONOMIALS)
    lower = coefficients(derivative - 1)
    return lower[1:] * np.arange(1, len(lower))[:, None]


def lagrange(t: Array, derivative: int = 0) -> Array:
    """The Lagrange polynomials, or a derivative of them, at each t: shape (len(t), DEGREE + 1)."""
    return np.vander(t - 0.5, DEGREE + 1 - derivative, increasing=True) @ coefficients(derivative)


VALUES, SLOPES = lagrange(GAUSS), lagrange(GAUSS, 1)
NODE_WEIGHTS = GAUSS_WEIGHTS @ VALUES
NODE_SLOPES = lagrange(NODES, 1)


def times(mesh: Array, points: Array = NODES[:-1]) -> Array:
    """The given points of every interval, in order."""
    return (mesh[:-1, None] + np.diff(mesh)[:, None] * points).ravel()


def at_gauss_points(values: Array, boundary_sign: Array | float = 1.0, weights: Array = VALUES) -> Array:
    """A function with v(1) = boundary_sign v(0) at the Gauss points of every interval, in order."""
    blocks = values.reshape(-1, DEGREE, values.shape[1])
    ends = np.concatenate([blocks[1:, :1], boundary_sign * blocks[:1, :1]])
    return (weights @ np.concatenate([blocks, ends], axis=1)).reshape(-1, values.shape[1])  # type: ignore[no-any-return]


def slopes_at_gauss_points(mesh: Array, values: Array, boundary_sign: Array | float = 1.0) -> Array:
    return at_gauss_points(values, boundary_sign, SLOPES) / np.repeat(np.diff(mesh), DEGREE)[:, None]  # type: ignore[no-any-return]


def gauss_weights(mesh: Array) -> Array:
    """For integrating over the period what is given at the Gauss points."""
    return (np.diff(mesh)[:, None] * GAUSS_WEIGHTS).ravel()
