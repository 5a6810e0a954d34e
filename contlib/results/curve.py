"""The zeros of a user's own function."""

from dataclasses import dataclass

from ..errors import Caveat
from ..support.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class CurvePoint:
    """A special point of a `Curve`.

    Attributes
    ----------
    kind : str
        "fold", "branch_point", or the name of a monitor.
    u : ndarray
        The unknowns.
    index : int
        Its row in `Curve.u`.
    across : ndarray or None
        At a branch point, a small step off this curve. From ``u + across``, `trace` follows the other branch.

    Examples
    --------
    >>> (point,) = contlib.trace(lambda u: u[0] * (u[1] - 1 - u[0] ** 2), [0, 0], bounds=[(0, 2)]).points
    >>> point
    <branch_point at u[-1] = 1>
    """

    kind: str
    u: Array
    index: int
    across: Array | None = None

    def __repr__(self) -> str:
        return f"<{self.kind} at u[-1] = {self.u[-1]:.7g}>"


@dataclass(frozen=True, eq=False, repr=False)
class CurveData:
    u: Array
    points: tuple[CurvePoint, ...]
    ends: tuple[str, str]
    warnings: tuple[Caveat, ...]

    def __repr__(self) -> str:
        return f"<Curve: {len(self.u)} samples, {len(self.points)} points, {len(self.warnings)} warnings>"
