"""Linear equations along a cycle, with or without delays, for its normal forms. In units of the period,

    L h = h' + rate h - sum over k of A_k(t) exp(-rate r_k) h(t - r_k),        h(1) = sign h(0),

where r_0 = 0, r_1, ... are the lags. A function is a complex array with a row for each node; a forcing has a row for
each Gauss point. All is in units of the trial's scale.

Reference: Kuznetsov, Govaerts, Doedel and Dhooge (2005), SIAM J. Numer. Anal. 43, 1407-1435.
"""

import numpy as np

from ..support.arrays import Array
from . import basis, condensation
from .interpolation import interpolate, stencil
from .scheme import Scheme, Trial

_LAST = 1e-3


class Variational:
    def __init__(self, scheme: Scheme, trial: Trial) -> None:
        self.field, self.mesh, self.lags = scheme.field, trial.mesh, scheme.lags(trial)
        self.n = n = trial.values.shape[1]
        self.t, self.arguments = basis.times(trial.mesh, basis.GAUSS), scheme.arguments(trial)
        self.units = trial.scale[:n]
        self._scale = np.concatenate([np.tile(self.units, len(self.lags)), trial.scale[n:]])
        jacobian = self.field.linearise_rows(self.arguments)[..., 1 : 1 + n * len(self.lags)]
        #: Shape (lags, Gauss points, n, n).
        self.matrices = jacobian.reshape(len(self.t), n, -1, n).transpose(2, 0, 1, 3) * self.units / self.units[:, None]

    def lift(self, h: Array, rate: complex = 0.0, sign: float = 1.0, derivative: int = 0) -> Array:
        """exp(-rate r) h(t - r) for each lag: shape (lags, Gauss points, n)."""
        past = [np.exp(-rate * r) * interpolate(self.mesh, h, self.t - r, derivative, sign) for r in self.lags[1:]]
        now = basis.slopes_at_gauss_points(self.mesh, h, sign) if derivative else basis.at_gauss_points(h, sign)
        return np.array([now, *past])

    def mass(self, lifted: Array) -> Array:
        """The derivative of L by the rate, applied to a lifted function."""
        return lifted[0] + np.einsum("k,ktij,ktj->ti", self.lags, self.matrices, lifted)  # type: ignore[no-any-return]

    def form(self, *lifted: Array) -> Array:
        """The second or third derivative of the field, applied to lifted functions."""
        scalars = np.zeros((len(self.t), len(self._scale) - self.n * len(self.lags)))
        vectors = {id(f): np.concatenate([*(f * self.units), scalars], axis=1) for f in lifted}
        form = self.field.multilinear(self.arguments, self._scale, *(vectors[id(f)] for f in lifted))
        return form / self.units  # type: ignore[no-any-return]

    def solve(
        self, rate: complex, sign: float, forcing: Array, border: tuple[Array, Array] | None = None, gap: float = 0.0
    ) -> tuple[Array, complex]:
        """L h = forcing. With a border (column, row): L h + s column = forcing and row . h = gap. Returns h and s."""
        solver = self._condensed if len(self.lags) == 1 else self._sparse
        return solver(rate, sign, forcing, border, gap)

    def _condensed(
        self, rate: complex, sign: float, forcing: Array, border: tuple[Array, Array] | None, gap: float
    ) -> tuple[Array, complex]:
        """As a real system, of twice the size if anything is complex."""
        column, row = border or (0 * forcing, 0 * forcing)
        units = (1, 1j) if np.result_type(rate, forcing, column, row).kind == "c" else (1,)
        n, count = self.n, len(units)

        def real(function: Array) -> Array:
            return np.hstack([function.real, function.imag][:count])

        field = np.zeros((len(self.t), count * n, 1 + count * n + count))
        rows = np.zeros((count, forcing.size * count + count))
        field[..., 0] = real(forcing)
        field[..., 1:-count] = -np.kron(
            np.array([[rate.real, -rate.imag], [rate.imag, rate.real]])[:count, :count], np.eye(n)
        )
        for k, unit in enumerate(units):
            field[:, k * n : (k + 1) * n, 1 + k * n : 1 + (k + 1) * n] += self.matrices[0]
            field[..., k - count] = -real(unit * column)
            rows[k, :-count], rows[k, k - count] = real(unit * row.conj()).ravel(), border is None
        field, signs = field.reshape(-1, basis.DEGREE, *field.shape[1:]), np.full(count * n, float(sign))
        out = condensation.solve(field, self.mesh, signs, rows, gap * np.eye(count)[0], np.ones(count * n + count))[0][
            0
        ]
        return np.tensordot(out[:-count].reshape(-1, count, n), units, (1, 0)), complex(out[-count:] @ units)

    def _sparse(
        self, rate: complex, sign: float, forcing: Array, border: tuple[Array, Array] | None, gap: float
    ) -> tuple[Array, complex]:
        from scipy.sparse import csc_matrix
        from scipy.sparse.linalg import splu

        n, nodes = self.n, len(self.t)
        size, widths = n * nodes, np.repeat(np.diff(self.mesh), basis.DEGREE)[:, None]
        eye = np.broadcast_to(np.eye(n), (nodes, n, n))
        terms = [(0.0, 1, eye), (0.0, 0, rate * eye)]
        terms += [(r, 0, -np.exp(-rate * r) * matrix) for r, matrix in zip(self.lags, self.matrices)]
        parts = []
        for r, derivative, matrix in terms:
            index, weights = stencil(self.mesh, self.t - r, derivative)
            weights = weights * widths * sign ** (index // nodes)
            i, j = np.nonzero(matrix.any(axis=0))
            rows, columns = (np.arange(nodes)[:, None] * n + i)[..., None], (index % nodes * n)[:, None] + j[:, None]
            parts.append(np.broadcast_arrays(matrix[:, i, j, None] * weights[:, None], rows, columns))
        column, row = border or (np.zeros((nodes, n)), np.zeros((nodes, n)))
        # A small dense row is chosen as a pivot last, which keeps the factors sparse.
        small, every, last = _LAST / (np.abs(row).max() or 1.0), np.arange(size), np.full(size, size)
        parts += [((column * widths).ravel(), every, last), (small * row.ravel(), last, every)]
        parts.append((np.array([float(border is None)]), last[:1], last[:1]))
        entries, rows, columns = (np.concatenate([part[k].ravel() for part in parts]) for k in range(3))
        try:
            factors = splu(csc_matrix((entries.astype(complex), (rows, columns))), diag_pivot_thresh=0.1)
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from error
        solution = factors.solve(np.append(forcing * widths, small * gap).astype(complex))
        return solution[:size].reshape(nodes, n), complex(solution[size])

    def eigenfunction(self, rate: complex, sign: float = 1.0) -> Array:
        """The solution of L h = 0, with a mean square of about 1."""
        column, row = np.random.default_rng(0).normal(size=(2, len(self.t), self.n))
        null = self.solve(rate, sign, 0 * column, (column, row), 1.0)[0]
        return null / np.sqrt(np.mean(np.abs(null) ** 2))  # type: ignore[no-any-return]
