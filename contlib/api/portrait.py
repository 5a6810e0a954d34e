"""Which start leads where."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from ..model.arguments import Progress, check_workers
from ..model.model import Model
from ..output.export import portrait as records
from ..output.export.records import Records
from ..output.look import Look, LookOptions
from ..output.table import Table
from ..output.tables.portrait import portrait_tables
from ..portraits.portrait import portrait_of
from ..portraits.request import Request
from ..results.portrait import PortraitData
from .exports import Exports
from .seam import presented

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Portrait(PortraitData, Exports):
    """The attractors of a model at fixed parameters and their basins, as `portrait` returns them.

    Its tables are "attractors", and "slice" with a row for each start of the slice and the place of its attractor.

    Attributes
    ----------
    model : Model
        The model that was run.
    attractors : tuple of Basin
        Each with its share of the starts, the largest first.
    starts : int
        How many starts the shares are of.
    box : mapping
        From each variable to the ``(low, high)`` that its starts are spread over.
    undecided : int
        How many of the starts belong to no attractor that is listed. A warning says why.
    equilibria : tuple of Equilibrium
        All in range, stable or not. A forced model has none.
    slice : Slice or None
        The fate of each start of a grid.
    curves : tuple of Curve
        Nullclines, separatrices and unstable cycles, for two variables with neither delay nor forcing.
    forcing_period : float or None
        Starts are at time 0 of the forcing.
    warnings : tuple of Caveat
        What may be wrong or missing.

    Examples
    --------
    >>> portrait = contlib.portrait(contlib.make_model("x' = x*(x - 0.25)*(1 - x)").with_ranges(x=(0, 2)), starts=64)
    >>> [(basin.state["x"], basin.share) for basin in portrait.attractors]
    [(1.0, 0.875), (0.0, 0.125)]
    """

    _TABLES = ("attractors", "slice")

    def _document(self) -> dict[str, Any]:
        return records.portrait_document(self)

    def _records(self, table: str) -> Records:
        return records.portrait_records(self, table)

    def _tables(self) -> list[Table]:
        return portrait_tables(self)

    def plot(self, ax: Any = None, *, variables: Sequence[str] = (), **look: Unpack[LookOptions]) -> Figure:
        """Draw the phase line or plane over the basins, or with more variables the attractors beside the slice.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            With three or more variables: axes made with ``projection="3d"`` for the attractors, flat ones for the
            slice, or both.
        variables : sequence of str
            The two or three in which the attractors of a larger model are drawn; by default the first three.
        **look : optional
            `size`, `title`, `notes`, `legend` and `grey`, as in `Diagram.plot`.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the axes.

        Examples
        --------
        >>> figure = contlib.portrait(contlib.make_model("x' = x - x^3"), starts=64, grid=50).plot()
        """
        from ..output.figures.portrait.layout import plot_portrait

        return plot_portrait(self, ax, variables, Look(**look))


def portrait(
    model: Model,
    *,
    starts: int = 4096,
    axes: Sequence[str] = (),
    hold: Mapping[str, float] | None = None,
    grid: int | None = None,
    effort: float = 1.0,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Portrait:
    """Find every attractor at the model's own parameter values, and the share of the starts that each one takes.

    Parameters
    ----------
    model : Model
        Starts are spread evenly over its variables' ranges. An infinite end is replaced by one that leaves room round
        the equilibria and attractors. With delays each start is a constant history.
    starts : int
        How many starts the shares are of.
    axes : sequence of str
        The two variables of the slice on which basins are mapped; by default the first two that are not held.
    hold : mapping, optional
        The values of other variables on the slice; by default their initial values.
    grid : int, optional
        The cells along each axis of the slice, or 0 for no slice. By default 200, or as few as 50 where runs are
        long or there is only one attractor.
    effort : float
        Scales the longest runs.
    jobs : int, optional
        How many cores to use; by default all. The result does not depend on it.
    progress : callable, optional
        Called now and then with a line of text, as `print` can be.

    Returns
    -------
    Portrait
        Ctrl-C returns what is done, with a warning.

    Examples
    --------
    >>> model = contlib.make_model("x' = x*(1 - x - 2*y); y' = y*(1 - y - 2*x)").with_ranges(x=(0, 2), y=(0, 1))
    >>> portrait = contlib.portrait(model, starts=256, grid=10)
    >>> [(basin.alive, round(basin.share, 2)) for basin in portrait.attractors]
    [(('x',), 0.75), (('y',), 0.25)]
    >>> portrait.at(x=0.1, y=0.9).alive
    ('y',)
    """
    request = Request(model, starts, axes, hold, grid, effort)
    check_workers(jobs, None)
    return presented(Portrait, portrait_of(request, jobs, progress))
