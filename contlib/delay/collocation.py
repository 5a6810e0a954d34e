"""Collocation with delayed terms wrapped round the period:

    u'(t) = F(u(t), u(t - r_1), ..., scalars),        r_k = delay_k/T,        u(t + 1) = boundary_sign u(t).

The lagged values couple distant intervals. The system is solved by sweeps forwards in time (see
collocation/shooting.py), or at once if it is small, or the cycle is too unstable for that.

Reference: Engelborghs, Luzyanina, in 't Hout and Roose (2000), SIAM J. Sci. Comput. 22, 1593-1609.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple, cast

import numpy as np
import symengine as se

from ..collocation import basis
from ..collocation.interpolation import gauss_stencil, interpolate, stencil
from ..collocation.leading import SMALLEST
from ..collocation.mesh import BESIDE, halved
from ..collocation.scheme import BlockMatrix, Scheme, Trial
from ..collocation.shooting import shoot
from ..model.expressions.compiled import Derivatives, Expr
from ..support.arrays import Array
from .kinks import KinkedField
from .monodromy import Operator

# Up to this many unknowns a dense solve is quickest.
_DENSE = 240


class _Linearised(NamedTuple):
    operator: Operator
    #: F - u' and its derivatives by the scalars, with a row for each equation.
    columns: Array


class DelayCollocation(Scheme):
    def __init__(self, field: Derivatives, delays: Sequence[Expr], kinked: bool = False) -> None:
        """The field takes the coordinates, their values at each of these delays, and then its constants."""
        super().__init__(field)
        self.n = n = field.shape[0]
        states = n * (1 + len(delays))
        self._kinked = KinkedField(field, states if kinked else 0)
        period = se.exp(field.arguments[states])
        self._delays = Derivatives(
            [se.Integer(0), *(d / period for d in delays)], field.arguments[states:], field.unknowns[states:]
        )

    def lags(self, trial: Trial) -> Array:
        return self._delays.linearise(trial.constants)[:, 0]

    def crosses(self, trial: Trial) -> bool:
        return bool(self._kinked.count and self._kinked.crossings(self.arguments(trial)))

    def jumps(self, trial: Trial) -> bool:
        return bool(self._kinked.count) and self._kinked.jumps(self.arguments(trial))

    def _linearise(self, trial: Trial) -> _Linearised:
        """Equation i at a Gauss point is scaled by the interval's width over the size of variable i."""
        n, scale, t = self.n, trial.scale, basis.times(trial.mesh, basis.GAUSS)
        field, lags = self._kinked.linearise_rows(self.arguments(trial)), self._delays.linearise(trial.constants)
        unit = np.repeat(np.diff(trial.mesh), basis.DEGREE)[:, None] / scale[:n]
        columns = np.concatenate([field[..., :1], field[..., 1 + n * len(lags) :]], axis=-1)
        width = unit * scale[:n]
        jacobians = [field[..., 1 + k * n : 1 + (k + 1) * n] for k in range(len(lags))]
        stencils = [gauss_stencil(trial.mesh), *(stencil(trial.mesh, t - lag) for lag in lags[1:, 0])]
        columns[..., 0] -= basis.slopes_at_gauss_points(trial.mesh, trial.values, trial.boundary_sign)
        for jacobian, (lag, *slopes) in zip(jacobians[1:], lags[1:]):
            # The period and the parameters also move the time at which a delayed value is taken.
            velocity = interpolate(trial.mesh, trial.values, t - lag, 1, trial.boundary_sign)
            columns[..., 1:] -= np.einsum("tij,tj->ti", jacobian, velocity)[..., None] * slopes
        factor = -unit[..., None] * scale[:n]
        terms = [(jacobian * factor, *where) for jacobian, where in zip(jacobians, stencils)]
        operator = Operator([*terms, (width[..., None] * np.eye(n), *gauss_stencil(trial.mesh, 1))])
        return _Linearised(operator, (columns * unit[..., None] * np.append(1.0, scale[n:])).reshape(len(t) * n, -1))

    def _solve(
        self, operator: Operator, columns: Array, rows: Array, gaps: Array, scale: Array, boundary_sign: Array
    ) -> Array:
        """As `condensation.solve`."""
        units = np.concatenate([np.tile(scale[: self.n], operator.nodes), scale[self.n :]])
        signs = boundary_sign[operator.variable, None]

        def sweep(histories: Array, multiples: Array) -> tuple[Array, Array]:
            values, following = operator.sweep(histories, columns @ multiples)
            return values, signs * following

        # With a long history, too many directions outlast a period for sweeps to pay.
        if len(columns) > max(_DENSE, 2 * len(signs)):
            with suppress(np.linalg.LinAlgError):
                return shoot(sweep, len(signs), rows * units, gaps) * units  # type: ignore[no-any-return]
        return _solve_at_once(operator.wrapped(boundary_sign), columns, rows * units, gaps) * units  # type: ignore[no-any-return]

    def newton(self, trial: Trial, rows: Array, gaps: Array) -> tuple[Array, object]:
        if not np.isfinite(self.lags(trial)).all():
            return np.full((2, rows.shape[1]), np.nan), None
        linear = self._linearise(trial)
        return self._solve(*linear, rows, gaps, trial.scale, trial.boundary_sign), linear.operator

    def prepared(self, trial: Trial) -> object:
        return self._linearise(trial).operator

    def null_function(self, trial: Trial, rows: Array, column: Array, boundary_sign: float) -> Array:
        linear, count = self._linearise(trial), len(rows)
        columns, scale = np.column_stack([linear.columns[:, :count], column]), trial.scale[: self.n + count - 1]
        return self._solve(
            linear.operator, columns, rows, np.zeros(count), np.append(scale, 1.0), boundary_sign * trial.boundary_sign
        )[1]  # type: ignore[no-any-return]

    def defects(self, trial: Trial, work: object) -> tuple[Array, object]:
        mesh, values = trial.mesh, trial.values
        sides = np.column_stack([mesh[:-1] + BESIDE, mesh[1:] - BESIDE]).ravel()
        wanted = self.field.linearise_rows(self.arguments(trial, sides))[..., 0]
        defects = np.abs(interpolate(mesh, values, sides, 1, trial.boundary_sign) - wanted).reshape(-1, 2, self.n)
        return defects.max(axis=1) * np.diff(mesh)[:, None], work

    def exponents(self, trial: Trial, work: object) -> tuple[Array, float]:
        return cast(Operator, work).exponents(autonomous=not trial.forcing_periods)

    def leading_exponent(self, trial: Trial, jacobian: BlockMatrix) -> float:
        mesh = halved(trial.mesh)
        t = basis.times(mesh, basis.GAUSS)
        matrices = jacobian.at(self.arguments(trial, t))
        terms = [(-matrices[:, k], *stencil(mesh, t - lag)) for k, lag in enumerate(self.lags(trial))]
        terms.append((np.broadcast_to(np.eye(jacobian.shape[1]), matrices[:, 0].shape), *stencil(mesh, t, 1)))
        return float(Operator(terms).exponents(autonomous=False)[0].real.max(initial=np.log(SMALLEST)))


def _solve_at_once(wrapped: tuple[Array, Array, Array], columns: Array, rows: Array, gaps: Array) -> Array:
    from scipy.sparse import csc_matrix
    from scipy.sparse.linalg import splu

    size, count = len(columns), len(rows)
    # Small dense rows are chosen as pivots last, which keeps the factors sparse.
    sizes, across, down = 1e3 * np.abs(rows).max(axis=1), np.indices((count, size + count)), np.indices((size, count))
    parts = wrapped, (-columns[:, 1:], down[0], size + down[1]), (rows / sizes[:, None], size + across[0], across[1])
    entries, i, j = (np.concatenate([part[k].ravel() for part in parts]) for k in range(3))
    right = np.zeros((size + count, 2))
    right[:size, 0], right[size:, 0], right[-1, 1] = columns[:, 0], gaps / sizes, 1 / sizes[-1]
    if np.isfinite(entries).all():
        with suppress(RuntimeError, np.linalg.LinAlgError):
            if size <= _DENSE:
                matrix = np.bincount(i * len(right) + j, entries, len(right) ** 2).reshape(len(right), -1)
                return np.linalg.solve(matrix, right).T
            factors = splu(csc_matrix((entries, (i, j)), shape=(size + count,) * 2), diag_pivot_thresh=0.1)
            return factors.solve(right).T  # type: ignore[no-any-return]
    return right.T * np.nan
