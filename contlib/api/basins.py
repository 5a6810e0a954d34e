"""How the starts are shared among the attractors, along the parameter of a diagram."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack

from ..errors import InputError
from ..model.arguments import Progress, as_count, as_positive, check_workers
from ..output.export import portrait as records
from ..output.export.records import Records
from ..output.look import DiagramLook, DiagramOptions
from ..output.table import Table
from ..output.tables.portrait import basins_tables
from ..portraits.along import basins_along
from ..portraits.request import checked_starts
from ..results.diagram import DiagramData
from ..results.portrait import BasinsData
from ..support.memory import check_memory
from .exports import Exports
from .seam import presented

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The bytes that are kept for one value of the parameter.
_BYTES = 10_000


class Basins(BasinsData, Exports):
    """The share of each attractor along the parameter of a diagram, as `basins` returns it.

    Its table has a row for each attractor at each value, and one for the undecided.

    Attributes
    ----------
    diagram : Diagram
        The one that was given.
    values : ndarray
        The values of the parameter at which starts were run.
    attractors : tuple of Shares
        Each with its share at those values.
    undecided : ndarray
        The share that belongs to no attractor that is listed. A warning says why.
    starts : int
        How many were run at each value.
    box : mapping
        From each variable to the ``(low, high)`` that its starts are spread over. It is the same at every value.
    warnings : tuple of Caveat
        What may be wrong or missing.

    Examples
    --------
    >>> model = contlib.make_model("x' = x*(x - A)*(1 - x); A = 0.3").with_ranges(x=(0, 2))
    >>> basins = contlib.basins(contlib.diagram(model, {"A": (0.2, 0.4)}), points=2, starts=64, jobs=1)
    >>> basins.values.round(3).tolist(), basins.starts
    ([0.216, 0.384], 64)
    """

    _TABLES = ("shares",)

    def _document(self) -> dict[str, Any]:
        return records.basins_document(self)

    def _records(self, table: str) -> Records:
        return records.basins_records(self)

    def _tables(self) -> list[Table]:
        return basins_tables(self)

    def plot(self, ax: Any = None, **options: Unpack[DiagramOptions]) -> Figure:
        """Draw the diagram with a panel of the shares beneath it, or only the shares in given axes.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw the shares alone.
        **options : optional
            As in `Diagram.plot`.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the axes.

        Examples
        --------
        >>> model = contlib.make_model("x' = x*(x - A)*(1 - x); A = 0.3").with_ranges(x=(0, 2))
        >>> basins = contlib.basins(contlib.diagram(model, {"A": (0.2, 0.4)}), points=2, starts=64, jobs=1)
        >>> len(basins.plot().axes)
        2
        """
        from ..output.figures.portrait.shares import plot_basins

        return plot_basins(self, ax, DiagramLook(**options))


def basins(
    diagram: DiagramData,
    *,
    points: int = 40,
    starts: int = 512,
    effort: float = 1.0,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Basins:
    """Find the share of the starts that each attractor takes, along the parameter of a diagram.

    Parameters
    ----------
    diagram : Diagram
        One in a single parameter. Starts are spread over its model's ranges, as in `portrait`.
    points : int
        About how many values of the parameter. Each regime also gets one near each of its edges.
    starts : int
        How many at each value.
    effort : float
        Scales the longest runs.
    jobs : int, optional
        How many cores to use; by default all. The result does not depend on it.
    progress : callable, optional
        Called now and then with a line of text, as `print` can be.

    Returns
    -------
    Basins
        Ctrl-C returns what is done, with a warning.

    Examples
    --------
    >>> model = contlib.make_model("x' = x*(x - A)*(1 - x); A = 0.3").with_ranges(x=(0, 2))
    >>> basins = contlib.basins(contlib.diagram(model, {"A": (0.2, 0.4)}), points=2, starts=64, jobs=1)
    >>> {one.alive: one.share.round(1).tolist() for one in basins.attractors}
    {(): [0.1, 0.2], ('x',): [0.9, 0.8]}
    """
    if not isinstance(diagram, DiagramData):
        raise InputError(f"expected a diagram, not {type(diagram).__name__}; get one from contlib.diagram")
    if len(diagram.ranges) != 1:
        raise InputError("basins are followed along one parameter, and this diagram varies two")
    points, starts = as_count(points, "points", 2), checked_starts(diagram.model, starts)
    check_memory(points * _BYTES, f"a list of {points:,} values", "points")
    check_workers(jobs, None)
    return presented(Basins, basins_along(diagram, points, starts, as_positive(effort, "effort"), jobs, progress))
