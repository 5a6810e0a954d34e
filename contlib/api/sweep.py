"""Sweeps: brute-force orbit diagrams and maps of behaviour."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from ..batch.plan import Plan
from ..batch.sweeping import carry_out
from ..model.arguments import Progress, Ranges, check_workers
from ..model.model import Model
from ..output.export import sweep as records
from ..output.export.records import Records
from ..output.look import Look, LookOptions
from ..output.table import Table, warning_tables
from ..results.sweep import SweepData
from ..support.files import FilePath, check_output
from .exports import Exports
from .seam import presented

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Sweep(SweepData, Exports):
    """What solutions settle to over a grid of one or two parameters, as `sweep` returns it.

    Its tables are "outcomes", and "extrema" with a row for each maximum, minimum and stroboscopic sample.

    Attributes
    ----------
    model : Model
        The model that was run.
    ranges : mapping
        From each varied parameter to ``(low, high)``.
    values : mapping
        From each varied parameter to its values on the grid.
    outcomes : tuple of tuple of Outcome
        The distinct outcomes at each grid point, or none if it was never reached. The first parameter changes fastest.
    complete : bool
        False after an interruption or the loss of a worker.
    warnings : tuple of Caveat
        What may be wrong or missing.

    Examples
    --------
    >>> model = contlib.make_model("x' = x*(1 - x/K - y/(1 + x)); y' = y*(x/(1 + x) - 0.5); K = 2")
    >>> sweep = contlib.sweep(model, {"K": (2, 4)}, points=2, jobs=1)
    >>> sweep.values["K"].tolist(), sweep.complete
    ([2.0, 4.0], True)
    """

    _TABLES = ("outcomes", "extrema")

    def _document(self) -> dict[str, Any]:
        return records.sweep_document(self)

    def _records(self, table: str) -> Records:
        return records.sweep_records(self, table)

    def _tables(self) -> list[Table]:
        return records.sweep_tables(self) + warning_tables(self.warnings)

    def plot(
        self, ax: Any = None, *, variables: Sequence[str] = (), log: bool = False, **look: Unpack[LookOptions]
    ) -> Figure:
        """Draw the orbit diagram above the exponent, or for a plane the maps of the classes and the exponent.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            One for each variable, or one for the map of classes; one more gets the exponent.
        variables : sequence of str
            Which to draw; by default all.
        log : bool
            Draw the variables on logarithmic axes.
        **look : optional
            `size`, `title`, `notes`, `legend` and `grey`, as in `Diagram.plot`.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the axes.

        Examples
        --------
        >>> model = contlib.make_model("x' = x*(1 - x/K - y/(1 + x)); y' = y*(x/(1 + x) - 0.5); K = 2")
        >>> sweep = contlib.sweep(model, {"K": (2, 4)}, points=2, jobs=1)
        >>> figure = sweep.plot(variables=["y"])
        """
        from ..output.figures.sweep import plot_sweep

        return plot_sweep(self, ax, variables, log, Look(**look))


def sweep(
    model: Model,
    ranges: Ranges,
    *,
    points: int | Sequence[int] | None = None,
    starts: int | Sequence[Mapping[str, float]] = 1,
    hysteresis: bool = False,
    effort: float = 1.0,
    tolerance: float = 1e-9,
    jobs: int | None = None,
    cluster: str | None = None,
    checkpoint: FilePath | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Simulate over a grid of one or two parameters, and class what each run settles to.

    Parameters
    ----------
    model : Model
        The equations, with the values of the parameters that are not varied.
    ranges : mapping
        From one or two parameters to ``(low, high)``, or to None for the range in the model.
    points : int or sequence of int, optional
        How many even values of each parameter, ends included; by default 200, or 40 by 40.
    starts : int or sequence of mappings
        Initial values by name, or a count of starts: the model's own, then others scattered over the variables' ranges.
    hysteresis : bool
        Go up and then down the first parameter, each run starting where the last one ended.
    effort : float
        Scales the longest runs.
    tolerance : float
        The relative error of one step, from 1e-14 to 1e-7.
    jobs : int, optional
        How many cores to use; by default all.
    cluster : str, optional
        The address of a dask scheduler to use instead.
    checkpoint : str or PathLike, optional
        A file in which finished runs are saved. Those found there are not run again.
    progress : callable, optional
        Called now and then with a line of text, as `print` can be.

    Returns
    -------
    Sweep
        The outcomes at each grid point. Ctrl-C returns what is done, with a warning.

    Examples
    --------
    >>> model = contlib.make_model("x' = x*(1 - x/K - y/(1 + x)); y' = y*(x/(1 + x) - 0.5); K = 2")
    >>> sweep = contlib.sweep(model, {"K": (2, 4)}, points=2, jobs=1)
    >>> sweep.classes.tolist()
    ['steady', 'period 1']
    """
    plan = Plan(model, ranges, points, starts, hysteresis, effort, tolerance)
    check_workers(jobs, cluster)
    path = None if checkpoint is None else check_output(checkpoint)
    return presented(Sweep, carry_out(plan, jobs, cluster, path, progress))
