"""The linear system x' = A[0] x + sum A[k] x(t - delays[k - 1]). An ordinary model has only A[0]."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgeev

from ..support.arrays import Array


@dataclass(frozen=True)
class Linearisation:
    matrices: Array
    delays: Array
    #: The typical size of each variable. Solves work in these units.
    scale: Array

    def factors(self, root: complex) -> Array:
        """What multiplies each matrix for a solution exp(root t)."""
        return np.exp(-root * np.concatenate([[0.0], self.delays]))

    def characteristic(self, root: complex) -> Array:
        """D(root) = root I - sum A[k] exp(-root delay[k])."""
        n = len(self.scale)
        return root * np.eye(n) - (self.factors(root) @ self.matrices.reshape(-1, n * n)).reshape(n, n)

    def slope(self, root: complex) -> Array:
        """D'(root)."""
        n = len(self.scale)
        return np.eye(n) + ((self.factors(root)[1:] * self.delays) @ self.matrices[1:].reshape(-1, n * n)).reshape(n, n)

    def lagged(self, root: complex, q: Array) -> Array:
        """A[k] exp(-root delay[k]) q, with a row for each delay."""
        return self.factors(root)[1:, None] * (self.matrices[1:] @ q)  # type: ignore[no-any-return]

    def balanced(self, matrix: Array) -> Array:
        return matrix * self.scale / self.scale[:, None]

    def solve(self, root: complex, right: Array) -> Array:
        """D(root)^-1 right, or nan when that is singular."""
        try:
            return self.scale * np.linalg.solve(self.balanced(self.characteristic(root)), right / self.scale)
        except np.linalg.LinAlgError:
            return right * np.nan

    def solve_singular(self, root: complex, right: Array, column: Array, row: Array) -> Array:
        """The h with D(root) h + s column = right and row . h = 0, at a simple root."""
        return solve_singular(self.characteristic(root), right, column, row, self.scale)

    def null_vectors(self, root: complex) -> tuple[Array, Array]:
        """q and p with D q = 0, p D = 0, |q| = 1 and p D' q = 1. The largest entry of q is positive."""
        right, left = self._null_pair(root)
        q = right * self.scale
        largest = q[np.abs(q / self.scale).argmax()]
        q = q * (abs(largest) / largest / np.linalg.norm(q))
        p = left / self.scale
        return q, p / (p @ self.slope(root) @ q)

    def _null_pair(self, root: complex) -> tuple[Array, Array]:
        left, _, right = np.linalg.svd(self.balanced(self.characteristic(root)))
        return right[-1].conj(), left[:, -1].conj()

    def eigenvalues(self) -> Array:
        """Of A[0], rightmost first."""
        # numpy's wrapper of the same routine takes several times as long as the routine does.
        real, imaginary, _, _, failed = dgeev(self.matrices[0], compute_vl=0, compute_vr=0)
        if failed:
            raise np.linalg.LinAlgError("the eigenvalues do not converge")
        roots = -real - 1j * imaginary
        roots.sort()
        return -roots  # type: ignore[no-any-return]

    def leading_shape(self) -> Array:
        """The leading eigenvector of the sum of the matrices, in units of `scale`."""
        rates, vectors = np.linalg.eig(self.balanced(self.matrices.sum(axis=0)))
        return np.abs(vectors[:, rates.real.argmax()])  # type: ignore[no-any-return]


# Gives the rightmost roots of det D = 0, rightmost first. This is all that differs between kinds of model.
Spectrum = Callable[[Linearisation], Array]


def eigenvalues(linear: Linearisation) -> Array:
    return linear.eigenvalues()


def solve_singular(matrix: Array, right: Array, column: Array, row: Array, scale: Array) -> Array:
    """The h with matrix h + s column = right and row . h = 0, for a matrix with one zero eigenvalue."""
    if len(matrix) == 1:
        # The matrix is then all rounding error, and has no size to be balanced by.
        return 0 * right
    balanced = matrix * scale / scale[:, None]
    size = np.abs(balanced).max() or 1.0
    column, row = column / scale, row * scale
    bordered = np.block([[balanced / size, column[:, None] / np.abs(column).max()], [row / np.abs(row).max(), 0]])
    if not np.isfinite(bordered).all():
        # LAPACK would say so on the standard output.
        raise np.linalg.LinAlgError("the zero eigenvalue is not simple")
    return (
        scale * np.linalg.lstsq(bordered, np.append(right / scale / size, 0), rcond=np.finfo(float).eps * 4.5)[0][:-1]
    )
