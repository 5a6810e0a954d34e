"""The collocated variational equation of a delay equation, solved forwards one interval after another.

    sum over terms k of matrices[k, t] (sum over q of weights[k, t, q] v[index[k, t, q]]) = right[t]

at each Gauss point t. A term is the derivative, or the value at one lag. An index is not wrapped: at 0 or below it lies
in the history. The multipliers are the eigenvalues of the map that moves a history on by one period.

Reference: Engelborghs, Luzyanina, in 't Hout and Roose (2000), SIAM J. Sci. Comput. 22, 1593-1609.
"""

from functools import cached_property

import numpy as np

from ..collocation.basis import DEGREE
from ..collocation.leading import exponents_of, leading_multipliers
from ..continuation.linear import eliminate, unsigned
from ..support.arrays import Array
from ..support.kernels import kernel
from ..support.vectors import LANES, add_lanes


class Operator:
    def __init__(self, terms: list[tuple[Array, Array, Array]]) -> None:
        """Each term is (matrices, index, weights), of shapes (nodes, n, n) and twice (nodes, DEGREE + 1)."""
        self.matrices, self.index, self.weights = (np.array(part) for part in zip(*terms))
        _, self.nodes, self.n, _ = self.matrices.shape
        # A variable's history reaches back only as far as the equations look.
        used, earliest = np.asarray(self.matrices.any(axis=1)).any(axis=1), self.index[:, :, 0].min(axis=1)
        depths = (used * -earliest[:, None]).max(axis=0)
        self._used, self._depth = np.ascontiguousarray(np.argwhere(used)), -int(earliest.min())
        #: For each entry of a history: its variable, and its node counted from the earliest.
        self.variable = np.repeat(np.arange(self.n), depths + 1)
        self._node = np.concatenate([self._depth - np.arange(depth + 1) for depth in depths])

    @cached_property
    def _inverses(self) -> Array:
        return _invert_blocks(self.matrices, self.index, self.weights)

    def sweep(self, histories: Array, right: Array | None = None) -> tuple[Array, Array]:
        """From columns of histories and of right-hand sides, to those of the stored values and the next histories."""
        count = histories.shape[1]
        v = np.zeros((count, self._depth + 1 + self.nodes, self.n))
        v[:, self._node, self.variable] = histories.T
        if right is not None:
            v[:, self._depth + 1 :] = right.T.reshape(count, self.nodes, self.n)
        _sweep(self.matrices, self.index, self.weights, self._used, self._inverses, v)
        return v[:, self._depth : -1].reshape(count, -1).T, v[:, self._node + self.nodes, self.variable].T

    def exponents(self, autonomous: bool) -> tuple[Array, float]:
        """Logarithms of the multipliers, largest first, and apart from them that of the trivial one."""
        multipliers = leading_multipliers(lambda h: self.sweep(h)[1], len(self.variable), 1)
        return exponents_of(multipliers, autonomous)

    def wrapped(self, boundary_sign: Array) -> tuple[Array, Array, Array]:
        """The entries, rows and columns of the matrix for a function with v(t + 1) = boundary_sign v(t)."""
        k, i, j = np.nonzero(self.matrices.any(axis=1))
        index, signs = self.index[k], boundary_sign[j, None, None]
        entries = self.matrices[k, :, i, j][..., None] * self.weights[k] * np.where(index // self.nodes % 2, signs, 1)
        rows = np.broadcast_to((np.arange(self.nodes) * self.n + i[:, None])[..., None], entries.shape)
        return entries.ravel(), rows.ravel(), (index % self.nodes * self.n + j[:, None, None]).ravel()


@kernel
def _invert_blocks(matrices: Array, index: Array, weights: Array) -> Array:
    """For each interval, the inverse of what multiplies its own nodes, 1 to DEGREE: transposed, in whole vectors."""
    terms, nodes, n, _ = matrices.shape
    size = DEGREE * n
    width = (size + LANES - 1) // LANES * LANES
    inverses, block = np.zeros((nodes // DEGREE, size, width)), np.zeros((size, size + width))
    for j in range(len(inverses)):
        for i in range(size):
            for other in range(size + width):
                block[unsigned(i), unsigned(other)] = 0.0
            block[i, size + i] = 1.0
        for c in range(DEGREE):
            t = j * DEGREE + c
            for k in range(terms):
                for q in range(DEGREE + 1):
                    node = index[k, t, q] - j * DEGREE - 1
                    for i in range(n if 0 <= node < DEGREE else 0):
                        for other in range(n):
                            block[node * n + other, c * n + i] += weights[k, t, q] * matrices[k, t, i, other]
        eliminate(block, size)
        for i in range(size):
            for other in range(size):
                inverses[unsigned(j), unsigned(i), unsigned(other)] = block[unsigned(i), unsigned(size + other)]
    return inverses


@kernel
def _sweep(matrices: Array, index: Array, weights: Array, used: Array, inverses: Array, v: Array) -> None:
    """v (columns, nodes of the history and of the period, n) holds the right-hand sides where the solution goes.

    `used` lists the pairs of a term and a variable that it holds.
    """
    _, nodes, n, _ = matrices.shape
    size, zero, width = DEGREE * n, v.shape[1] - nodes - 1, inverses.shape[2]
    right, solved, flat = np.zeros(size), np.zeros(width), v.reshape(-1)
    for j in range(len(inverses)):
        for column in range(len(v)):
            origin = (column * v.shape[1] + zero) * n
            own = origin + (j * DEGREE + 1) * n
            for i in range(size):
                right[unsigned(i)] = flat[unsigned(own + i)]
            for pair in range(len(used)):
                k, other = unsigned(used[pair, 0]), used[pair, 1]
                for c in range(DEGREE):
                    t, known = unsigned(j * DEGREE + c), 0.0
                    first = index[k, t, 0]
                    for q in range(min(j * DEGREE - first, DEGREE) + 1):
                        known += weights[k, t, unsigned(q)] * flat[unsigned(origin + (first + q) * n + other)]
                    for i in range(n):
                        right[unsigned(c * n + i)] -= matrices[k, t, unsigned(i), unsigned(other)] * known
            for i in range(size):
                for lane in range(0, width, LANES):
                    add_lanes(solved, lane, inverses, (j * size + i) * width + lane, right[unsigned(i)], i > 0)
            for i in range(size):
                flat[unsigned(own + i)] = solved[unsigned(i)]
