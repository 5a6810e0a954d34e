"""What interval arithmetic has shown of a result."""

from collections.abc import Mapping
from dataclasses import dataclass

Box = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Unproved:
    """A place of which a proof claims nothing.

    Attributes
    ----------
    at : mapping
        (low, high) for each variable and varied parameter. It is empty if the reason holds everywhere.
    reason : str
        Why it is left open.

    Examples
    --------
    >>> pitchfork = contlib.make_model("x' = a*x - y; y' = x^3 - y; a = 1")
    >>> low, high = contlib.diagram(pitchfork, {"a": (-1, 0.5)}, cycles=False).proof.unproved[0].at["a"]
    >>> -1e-6 < low < 0 < high < 1e-6
    True
    """

    at: Box
    reason: str


@dataclass(frozen=True)
class Proof:
    """Whether the equilibria of a result are proved to be all that there are. It says nothing of cycles.

    Attributes
    ----------
    complete : bool
        Within `box` and the ranges of the parameters there is no equilibrium, fold, branch point or Hopf point besides
        those listed. In a plane, there is no further curve of such points.
    box : mapping
        (low, high) for each variable: its range, with an infinite end put at 1e12 times its size.
    unproved : tuple of Unproved
        What is left open, if it is not complete.
    uncounted : tuple of int
        The branches, or the equilibria of a list, whose counts of unstable directions are not proved: they have a zero
        eigenvalue throughout, or the equations are 0/0 on them.
    total : mapping or None
        The weight of each variable in a total that is proved to bound all non-negative solutions.
    attracting : int or None
        In a list of equilibria, the one that is proved to attract every positive start.
    volterra : mapping or None
        The weight of each variable in the Volterra function that shows it, if one does.

    Examples
    --------
    >>> diagram = contlib.diagram(contlib.make_model("x' = x*(1 - x) - h; h = 0.1"), {"h": (0, 0.5)})
    >>> low, high = diagram.points("fold")[0].enclosure["h"]
    >>> diagram.proof.complete, low <= 0.25 <= high, high - low < 1e-14
    (True, True, True)
    """

    complete: bool
    box: Box
    unproved: tuple[Unproved, ...] = ()
    uncounted: tuple[int, ...] = ()
    total: Mapping[str, float] | None = None
    attracting: int | None = None
    volterra: Mapping[str, float] | None = None
