"""How a periodic problem is discretised. This is all that differs between ordinary and delay equations."""

from abc import ABC, abstractmethod
from typing import NamedTuple, cast

import numpy as np

from ..model.expressions.compiled import Derivatives, Expr, Function
from ..support.arrays import Array
from . import basis, condensation, floquet
from .interpolation import interpolate
from .mesh import measure_defects


class Trial(NamedTuple):
    """A candidate solution. `constants` are the arguments of the field that follow the coordinates."""

    mesh: Array
    values: Array
    constants: Array
    boundary_sign: Array
    scale: Array

    @property
    def forcing_periods(self) -> float:
        """In one period. It is 0 for an autonomous model, which has a trivial multiplier instead."""
        return float(self.constants[-2])


class BlockMatrix(NamedTuple):
    """The matrices of a linear system along an orbit, one for each lag, by the entries that are not always zero."""

    function: Function
    entries: list[Expr]
    #: Of those entries, in the flattened array of this shape: (lags, size, size).
    places: Array
    shape: tuple[int, int, int]

    def at(self, arguments: Array) -> Array:
        """For each row of arguments."""
        matrices = np.zeros((len(arguments), np.prod(self.shape)))
        matrices[:, self.places] = self.function.rows(arguments)
        return matrices.reshape(-1, *self.shape)


class Scheme(ABC):
    """`work` is whatever one method of a scheme leaves for the next. Nothing else looks into it."""

    def __init__(self, field: Derivatives) -> None:
        self.field = field

    @abstractmethod
    def newton(self, trial: Trial, rows: Array, gaps: Array) -> tuple[Array, object]:
        """The Newton step and the tangent, as two rows, with a dense row for each scalar; and reusable work."""

    @abstractmethod
    def null_function(self, trial: Trial, rows: Array, column: Array, boundary_sign: float) -> Array:
        """The solution of the linearised equation with v(1) = boundary_sign v(0), all rows 0 but the last, which is 1.

        The unknowns are v, the first len(rows) - 1 scalars, and the multiple of `column` (given at the Gauss
        points) that makes the equation solvable. At a bifurcation that multiple is zero.
        """

    @abstractmethod
    def defects(self, trial: Trial, work: object) -> tuple[Array, object]:
        """An error estimate for each interval and variable, and the work with what that added."""

    @abstractmethod
    def exponents(self, trial: Trial, work: object) -> tuple[Array, float]:
        """Logarithms of the multipliers, largest first, and apart from them that of the trivial one."""

    @abstractmethod
    def leading_exponent(self, trial: Trial, jacobian: BlockMatrix) -> float:
        """Of a linear system along the orbit."""

    def prepared(self, trial: Trial) -> object:
        """The work of a Newton step, for a solution that was found by other means."""
        count = len(trial.scale) - trial.values.shape[1]
        return self.newton(trial, np.eye(count, trial.values.size + count), np.ones(count))[1]

    def resolved(self, trial: Trial) -> Trial:
        """The same orbit with a mesh point on each kink that it crosses, so that it can be read between its nodes."""
        return trial

    def resolves_kinks(self, trial: Trial) -> bool:
        """Whether, in a model with kinks, the order of convergence holds on this orbit."""
        return False

    def crosses(self, trial: Trial) -> bool:
        """Whether the orbit is known to cross a kink or a jump."""
        return False

    def jumps(self, trial: Trial) -> bool:
        """Whether the field is known to jump on the orbit."""
        return False

    def lags(self, trial: Trial) -> Array:
        """In periods, after a first 0."""
        return np.zeros(1)

    def arguments(self, trial: Trial, t: Array | None = None) -> Array:
        """The arguments of the field at these phases, by default the Gauss points, as rows."""
        lags = self.lags(trial)
        if t is None:
            t, lagged = basis.times(trial.mesh, basis.GAUSS), [basis.at_gauss_points(trial.values, trial.boundary_sign)]
        else:
            lagged = [interpolate(trial.mesh, trial.values, t, 0, trial.boundary_sign)]
        lagged += [interpolate(trial.mesh, trial.values, t - lag, 0, trial.boundary_sign) for lag in lags[1:]]
        rows = np.hstack([*lagged, np.broadcast_to(trial.constants, (len(t), len(trial.constants)))])
        rows[:, -1] = t * trial.forcing_periods % 1.0
        return rows


class Collocation(Scheme):
    """For ordinary equations."""

    def _start(self, trial: Trial) -> tuple[tuple[int, int], Array, Array, Array, Array]:
        (function, slots), arguments = self.field.sparse, np.concatenate([trial.values[0], trial.constants])
        return (function.address, function.data), slots, arguments, trial.mesh, trial.values

    def linearise(self, trial: Trial) -> Array:
        return condensation.linearise(*self._start(trial), trial.boundary_sign, trial.scale, basis.VALUES)

    def newton(self, trial: Trial, rows: Array, gaps: Array) -> tuple[Array, object]:
        field = self.linearise(trial)
        maps = self.maps(trial, field)
        return condensation.join(maps, trial.boundary_sign, rows, gaps, trial.scale), (field, maps)

    def maps(self, trial: Trial, field: Array) -> Array:
        """Of the intervals, from the linearisation, as in `condensation.condensed`."""
        return condensation.condensed(field, trial.mesh)  # type: ignore[no-any-return]

    def null_function(self, trial: Trial, rows: Array, column: Array, boundary_sign: float) -> Array:
        field, kept = self.linearise(trial), len(trial.boundary_sign) + len(rows) - 1
        widened = np.concatenate([field[..., : 1 + kept], column.reshape(*field.shape[:3], 1)], axis=-1)
        maps = condensation.condensed(widened, trial.mesh)
        maps[..., :kept] = self.maps(trial, field)[..., :kept]
        scale, signs = np.append(trial.scale[:kept], 1.0), boundary_sign * trial.boundary_sign
        return condensation.join(maps, signs, rows, np.zeros(len(rows)), scale)[1]  # type: ignore[no-any-return]

    def defects(self, trial: Trial, work: object) -> tuple[Array, object]:
        field, maps = cast(tuple[Array, Array], work)
        defects, flow, stiffness = measure_defects(*self._start(trial), trial.boundary_sign, field)
        return defects, (maps, flow / trial.scale[: flow.shape[1]], stiffness)

    def exponents(self, trial: Trial, work: object) -> tuple[Array, float]:
        steps = floquet.transition_maps(*self._start(trial), trial.scale, *cast(tuple[Array, Array, Array], work))
        return floquet.of_steps(*steps, forced=bool(trial.forcing_periods))

    def leading_exponent(self, trial: Trial, jacobian: BlockMatrix) -> float:
        size = jacobian.shape[1]

        def matrices(mesh: Array) -> Array:
            entries = jacobian.at(self.arguments(trial, basis.times(mesh, basis.GAUSS)))
            return entries.reshape(-1, basis.DEGREE, size, size) * np.diff(mesh)[:, None, None, None]

        # The mesh was fitted to the residents, and the invader may be faster.
        coarse = matrices(trial.mesh)
        speeds = np.sqrt(np.abs(coarse * coarse.swapaxes(2, 3)).sum(axis=(2, 3))).max(axis=1)
        pieces = np.clip(np.ceil(speeds / (floquet.STIFFEST / 2)), 1, 4 * floquet.MOST_PIECES).astype(int)
        fine = matrices(np.interp(np.arange(pieces.sum() + 1), np.append(0, pieces.cumsum()), trial.mesh))
        system = np.einsum("cm,ij->cimj", basis.SLOPES, np.eye(size)) - np.einsum("cm,kcij->kcimj", basis.VALUES, fine)
        system = system.reshape(len(fine), basis.DEGREE * size, -1)
        steps = np.linalg.solve(system[..., size:], -system[..., :size])[:, -size:]
        return float(floquet.exponents(np.ascontiguousarray(steps))[0].real)
