"""A user's own function from n + 1 numbers to n, checked, and with a Jacobian whether or not one is given."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..continuation.system import StepFailed
from ..errors import InputError
from ..support.arrays import Array
from ..support.sparse import Sparse

Function = Callable[[Array], Any]
# The scaled step at which the rounding and the truncation of a central difference are equal.
_DIFFERENCE = 6e-6
# A Jacobian is wrong if it misses a difference by more than this share of the terms of its row.
_WRONG = 1e-4


def _numbers(value: Any, what: str) -> Array:
    try:
        if not np.iscomplexobj(array := np.asarray(value)) and value is not None:
            return array.astype(float)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{what} must be real numbers, not {value!r:.80}")


def checked_start(u0: Any) -> Array:
    u = _numbers(u0, "u0")
    if u.ndim != 1 or len(u) < 2 or not np.isfinite(u).all():
        raise InputError("u0 must be a list of two or more finite numbers, with the parameter last")
    return u


def checked_bounds(bounds: Any, u: Array) -> Array:
    """Rows (low, high) for all the unknowns."""
    whole = np.tile([-np.inf, np.inf], (len(u), 1))
    try:
        for row, pair in zip(whole[::-1], list(bounds)[::-1]):
            low, high = (None, None) if pair is None else pair
            row[:] = -np.inf if low is None else low, np.inf if high is None else high
    except (TypeError, ValueError):
        raise InputError("bounds must be a list of pairs, as in [(0, 1), (None, 5)]") from None
    if len(bounds) > len(u):
        raise InputError(f"there are {len(bounds)} bounds for {len(u)} unknowns")
    for i, (low, high) in enumerate(whole.tolist()):
        if not low < high:
            raise InputError(f"the bounds of u[{i}] are empty or reversed: {low:g} to {high:g}")
        if not low <= u[i] <= high:
            raise InputError(f"u0[{i}] = {u[i]:g} is outside its bounds, {low:g} to {high:g}")
    return whole


def checked_monitor(name: object, function: Function, u: Array) -> Callable[[Array], float]:
    if not isinstance(name, str) or name in ("", "fold", "branch_point"):
        raise InputError(f"a monitor needs a name of its own, not {name!r}")
    if not callable(function) or _numbers(function(u.copy()), f"the value of the monitor '{name}'").size != 1:
        raise InputError(f"the monitor '{name}' must be a function from u to one number")

    def monitor(u: Array) -> float:
        try:
            return float(np.asarray(function(u.copy())).item())
        except (ValueError, ArithmeticError):
            return np.nan

    return monitor


class Equations:
    def __init__(self, residual: Function, jacobian: Function | None, bounds: Array) -> None:
        self._residual, self.jacobian, self.bounds = residual, jacobian, bounds

    def check(self, u: Array, scale: Array) -> None:
        """The user's own errors pass through here. Later they only mean that a trial step has left the domain."""
        if not callable(self._residual) or not (self.jacobian is None or callable(self.jacobian)):
            raise InputError("the residual and the Jacobian must be functions of u")
        n, values = len(u) - 1, _numbers(self._residual(u.copy()), "the residual")
        if values.size != n:
            raise InputError(f"with {n + 1} unknowns the residual must give {n} numbers, not {values.size}")
        if not np.isfinite(values).all():
            raise InputError("the residual is not finite at u0")
        if self.jacobian is None:
            return
        given = self.jacobian(u.copy())
        shape = given.shape if hasattr(given, "tocoo") else np.atleast_2d(_numbers(given, "the Jacobian")).shape
        if shape not in ((n, n + 1), (n, n)):
            raise InputError(f"the Jacobian must have {n} rows and {n + 1} or {n} columns, not the shape {shape}")
        matrix = self.matrix(u, scale)
        matrix = matrix.tocsc() if isinstance(matrix, Sparse) else matrix
        # Inwards, so that the differences stay within the bounds.
        direction = (
            scale * (1.5 + np.cos(np.arange(n + 1.0) ** 2)) * np.where(self.bounds[:, 1] - u < scale / 2, -0.4, 0.4)
        )
        difference = self._difference(u, _DIFFERENCE * direction) / _DIFFERENCE
        terms = abs(matrix) @ np.abs(direction) + np.abs(difference)
        if (wrong := np.abs(matrix @ direction - difference) > _WRONG * terms + _WRONG**2 * (terms.max() or 1.0)).any():
            raise InputError(f"row {wrong.argmax()} of the Jacobian does not match the differences of the residual")

    def _called(self, function: Function, u: Array) -> Any:
        try:
            return function(u.copy())
        except ValueError as error:
            raise StepFailed(f"the function fails ({error})") from error

    def residual(self, u: Array) -> Array:
        values = np.ravel(self._called(self._residual, u))
        if np.iscomplexobj(values) or not np.isfinite(values).all():
            raise StepFailed("the residual is not a finite real number")
        return values.astype(float)

    def _difference(self, u: Array, step: Array) -> Array:
        """Of second order. Beside a bound it is one-sided."""
        for sign in (1, -1):
            if ((beyond := u - sign * step) < self.bounds[:, 0]).any() or (beyond > self.bounds[:, 1]).any():
                at, near, far = (self.residual(u + k * sign * step) for k in range(3))
                return sign * (2 * (near - at) - (far - at) / 2)
        return (self.residual(u + step) - self.residual(u - step)) / 2

    def _column(self, u: Array, scale: Array, j: int) -> Array:
        step = np.zeros(len(u))
        step[j] = (u[j] + _DIFFERENCE * scale[j]) - u[j]
        return self._difference(u, step) / step[j]  # type: ignore[no-any-return]

    def matrix(self, u: Array, scale: Array) -> Array | Sparse:
        """The Jacobian, of shape (n, n + 1)."""
        n = len(u) - 1
        if self.jacobian is None:
            return np.column_stack([self._column(u, scale, j) for j in range(n + 1)])
        if not hasattr(given := self._called(self.jacobian, u), "tocoo"):
            dense = np.atleast_2d(np.asarray(given, dtype=float))
            return dense if dense.shape[1] > n else np.column_stack([dense, self._column(u, scale, n)])
        entries = given.tocoo()
        data, row, col = entries.data.astype(float), entries.row, entries.col
        if given.shape[1] == n:
            data, row, col = (
                np.append(data, self._column(u, scale, n)),
                np.append(row, range(n)),
                np.append(col, [n] * n),
            )
        return Sparse(data, row, col, (n, n + 1))
