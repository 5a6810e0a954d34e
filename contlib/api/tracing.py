"""Continuation of a user's own equations."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..output.digits import number
from ..output.export.document import jsonable
from ..output.export.records import Records
from ..output.table import Table, warning_tables
from ..results.curve import CurveData
from ..support.arrays import Array
from .exports import Exports
from .seam import presented


@dataclass(frozen=True, eq=False, repr=False)
class Curve(CurveData, Exports):
    """The zeros of a function, as `trace` returns them. Its one table has a row for each sample.

    Attributes
    ----------
    u : ndarray, shape (samples, n + 1)
        The zeros in order along the curve, the special points among them.
    points : tuple of CurvePoint
        In the same order.
    ends : tuple of str
        Why it stops at its first sample and at its last: "bound", "closed" or "unbounded", or with a warning
        "no_convergence", "budget" or "interrupted".
    warnings : tuple of Caveat
        What may be wrong or missing.

    Examples
    --------
    >>> contlib.trace(lambda u: u @ u - 1, [1, 0]).ends
    ('closed', 'closed')
    """

    _TABLES = ("samples",)

    def _document(self) -> dict[str, Any]:
        return jsonable(self)  # type: ignore[no-any-return]

    def _records(self, table: str) -> Records:
        kinds = {point.index: point.kind for point in self.points}
        rows = [[kinds.get(i, ""), *u] for i, u in enumerate(self.u.tolist())]
        return ["point", *(f"u{j}" for j in range(self.u.shape[1]))], rows

    def _tables(self) -> list[Table]:
        rows = [[p.kind, str(p.index), number(p.u[-1], 7), number(abs(p.u[:-1]).max(), 7)] for p in self.points]
        notes = [f"{len(self.u)} samples; its ends are {' and '.join(self.ends)}."]
        return [
            Table("Curve", ["point", "sample", "u[-1]", "max |u[:-1]|"], rows, (1, 2, 3), notes),
            *warning_tables(self.warnings),
        ]


def trace(
    residual: Callable[[Array], Any],
    u0: Sequence[float] | Array,
    *,
    bounds: Sequence[tuple[float | None, float | None] | None] = (),
    monitors: Mapping[str, Callable[[Array], float]] | None = None,
    jacobian: Callable[[Array], Any] | None = None,
) -> Curve:
    """Follow the zeros of a function from n + 1 numbers to n, both ways from a start.

    Parameters
    ----------
    residual : callable
        From an array of n + 1 unknowns to n numbers. The last unknown is the parameter.
    u0 : array_like
        A zero, or a guess of one.
    bounds : sequence of (low, high)
        Where the curve ends. None is no bound. If there are fewer than unknowns, they are those of the last ones.
    monitors : mapping, optional
        From a name to a function of the unknowns. Each change of its sign is located, as a point of that kind.
    jacobian : callable, optional
        From the unknowns to the derivative, as an array or a SciPy sparse matrix with n rows. It may lack the column
        of the parameter. Without it, central differences take 2 (n + 1) evaluations.

    Returns
    -------
    Curve
        With its folds in the last unknown, its branch points, and the zeros of the monitors.

    Raises
    ------
    InputError
        If an argument is wrong, or the Jacobian does not match the residual.
    ComputationError
        If there is no zero near `u0`.

    Examples
    --------
    >>> curve = contlib.trace(lambda u: u[0] ** 3 - 3 * u[0] - u[1], [0, 0], bounds=[(-5, 5)])
    >>> [(point.kind, point.u.round(6).tolist()) for point in curve.points]
    [('fold', [1.0, -2.0]), ('fold', [-1.0, 2.0])]
    """
    from ..steering.tracing import trace_zeros

    return presented(Curve, trace_zeros(residual, u0, bounds, {} if monitors is None else monitors, jacobian))
