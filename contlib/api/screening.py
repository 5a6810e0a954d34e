"""One diagram for each of many parameter sets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..batch.screening import screen_sets
from ..explore.options import Options
from ..model.arguments import Progress, Ranges, as_count, check_model, check_workers, checked_ranges
from ..model.model import Model
from ..output.export import screening as records
from ..output.export.records import Records
from ..output.table import Table, warning_tables
from ..results.screening import ScreeningData
from ..support.files import FilePath
from .exports import Exports
from .seam import presented


class Screening(ScreeningData, Exports):
    """The thresholds of many parameter sets, as `screen` returns them.

    Its table has a row for each threshold, and one for each set that has none.

    Attributes
    ----------
    model : Model
        The model, before any set was applied.
    ranges : mapping
        From each varied parameter to ``(low, high)``.
    sets : tuple of Screened
        In the order in which they were given.
    checked : bool
        Whether the diagrams were held against simulations.

    Examples
    --------
    >>> model = contlib.make_model("x' = r*x*(1 - x) - h; r = 1; h = 0.1")
    >>> screening = contlib.screen(model, {"h": (0, 1)}, [{"r": 1}, {"r": 2}], jobs=1)
    >>> [one.error for one in screening.sets], screening.warnings
    ([None, None], ())
    """

    _TABLES = ("thresholds",)

    def _document(self) -> dict[str, Any]:
        return records.screening_document(self)

    def _records(self, table: str) -> Records:
        return records.screening_records(self)

    def _tables(self) -> list[Table]:
        return records.screening_tables(self) + warning_tables(self.warnings)


def screen(
    model: Model,
    ranges: Ranges,
    sets: FilePath | Sequence[Mapping[str, float]],
    *,
    cycles: bool = True,
    doublings: int = 2,
    check: bool = True,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> Screening:
    """Compute a diagram for each of many parameter sets, and keep its thresholds.

    Parameters
    ----------
    model : Model
        The equations, with the values that a set does not give.
    ranges : mapping
        From one or two parameters to ``(low, high)``, or to None for the range in the model.
    sets : str, PathLike or sequence of mappings
        A CSV file whose header names parameters, or mappings from names to values.
    cycles : bool
        As in `diagram`.
    doublings : int
        As in `diagram`.
    check : bool
        As in `diagram`. False saves time over thousands of sets.
    jobs : int, optional
        How many cores to use; by default all.
    cluster : str, optional
        The address of a dask scheduler to use instead.
    progress : callable, optional
        Called now and then with a line of text, as `print` can be.

    Returns
    -------
    Screening
        The special points of each set. A set that fails holds its error and does not stop the others.

    Examples
    --------
    >>> model = contlib.make_model("x' = r*x*(1 - x) - h; r = 1; h = 0.1")
    >>> screening = contlib.screen(model, {"h": (0, 1)}, [{"r": 1}, {"r": 2}], jobs=1)
    >>> [one.points for one in screening.sets]
    [(<fold at h = 0.25>,), (<fold at h = 0.5>,)]
    """
    check_model(model)
    # With time or events, what holds in the long run depends on each set.
    spans = checked_ranges(model, ranges, continued=not (model._symbolic.timed or model._symbolic.events))
    options = Options(bool(cycles), as_count(doublings, "doublings", 0), check=bool(check))
    check_workers(jobs, cluster)
    return presented(Screening, screen_sets(model, spans, sets, options, jobs, cluster, progress))
