"""Several diagrams in one figure and one table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from ..errors import InputError
from ..output.export import document, records
from ..output.export.records import Records
from ..output.look import DiagramLook, DiagramOptions
from ..output.table import Table
from ..results.comparison import ComparisonData, compared
from ..results.diagram import DiagramData
from ..support.files import FilePath, write_text
from .exports import Exports
from .seam import presented

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Comparison(ComparisonData, Exports):
    """Several diagrams over the same parameters. `compare` returns one, and a notebook shows it as tables.

    Its tables are those of `Diagram`, by default "points", after columns with each label and the values that differ.

    Attributes
    ----------
    diagrams : tuple of Diagram
        In the order in which they were given.
    labels : tuple of str
        What each is called in tables and legends.
    differences : tuple of mapping
        For each diagram, its values of the fixed parameters that are not the same in all.
    warnings : tuple of Caveat
        Those of every diagram, each under its label.

    Examples
    --------
    >>> model = contlib.make_model("x' = r*x*(1 - x) - h; r = 1; h = 0.1")
    >>> comparison = contlib.compare(contlib.diagram(model.with_parameters(r=r), {"h": (0, 1)}) for r in (1, 2))
    >>> [dict(values) for values in comparison.differences]
    [{'r': 1.0}, {'r': 2.0}]
    """

    _TABLES = ("points", "branches", "regimes", "regions", "observed", "record")

    def _document(self) -> dict[str, Any]:
        return document.comparison_document(self)

    def _records(self, table: str) -> Records:
        return records.comparison_records(self, table)

    def _tables(self) -> list[Table]:
        from ..output.tables.comparison import comparison_tables

        return comparison_tables(self)

    def plot(self, ax: Axes | Sequence[Axes] | None = None, **options: Unpack[DiagramOptions]) -> Figure:
        """Draw the diagrams on the same axes, each in its own colour.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            One for each panel. By default a new figure is made.
        **options : optional
            As in `Diagram.plot`. The panels are by default the variables that all the models have, and `colours` go by
            the labels of the diagrams.

        Examples
        --------
        >>> model = contlib.make_model("x' = r*x*(1 - x) - h; r = 1; h = 0.1")
        >>> comparison = contlib.compare(contlib.diagram(model.with_parameters(r=r), {"h": (0, 1)}) for r in (1, 2))
        >>> comparison.plot().savefig("harvests.svg")
        """
        from ..output.figures.comparison import plot_comparison

        return plot_comparison(self, ax, DiagramLook(**options))

    def summary(self, *, details: bool = True, record: bool = False) -> str:
        """The thresholds side by side, what is stable, and the warnings.

        Parameters
        ----------
        details : bool
            False leaves out the points that touch only unstable states, and groups warnings of one kind.
        record : bool
            Add the record of each diagram.

        Examples
        --------
        >>> model = contlib.make_model("x' = r*x*(1 - x) - h; r = 1; h = 0.1")
        >>> comparison = contlib.compare(contlib.diagram(model.with_parameters(r=r), {"h": (0, 1)}) for r in (1, 2))
        >>> "Thresholds in h" in comparison.summary()
        True
        """
        from ..output.tables.comparison import comparison_tables
        from ..output.tables.terminal import as_text

        return as_text(comparison_tables(self, details, record))

    def to_latex(self, path: FilePath | None = None) -> str:
        """The thresholds and what is stable, as tables for a paper. They need the packages array and booktabs.

        Parameters
        ----------
        path : str or path-like, optional
            A file to write the text to.

        Examples
        --------
        >>> model = contlib.make_model("x' = r*x*(1 - x) - h; r = 1; h = 0.1")
        >>> comparison = contlib.compare(contlib.diagram(model.with_parameters(r=r), {"h": (0, 1)}) for r in (1, 2))
        >>> "$r = 2$" in comparison.to_latex()
        True
        """
        from ..output.tables.comparison import as_latex

        return write_text(as_latex(self), path)


def compare(diagrams: Iterable[DiagramData] | Mapping[str, DiagramData]) -> Comparison:
    """Set diagrams over the same one or two parameters side by side.

    Parameters
    ----------
    diagrams : iterable of Diagram, or mapping from label to Diagram
        At least two. Their ranges and models may differ. Without labels they are called by what differs, as in
        "k = 0.25".

    Returns
    -------
    Comparison
        With one figure and one table of thresholds.

    Examples
    --------
    >>> model = contlib.make_model("x' = r*x*(1 - x) - h; r = 1; h = 0.1")
    >>> comparison = contlib.compare(contlib.diagram(model.with_parameters(r=r), {"h": (0, 1)}) for r in (1, 2))
    >>> comparison
    <Comparison in h: r = 1; r = 2>
    """
    labels = [str(label) for label in diagrams] if isinstance(diagrams, Mapping) else None
    given: Any = diagrams.values() if isinstance(diagrams, Mapping) else diagrams
    listed = list(given) if isinstance(given, Iterable) else [given]
    for one in listed:
        if not isinstance(one, DiagramData):
            raise InputError(
                f"compare needs diagrams, such as those of diagram or load_diagram, not {type(one).__name__}"
            )
    return presented(Comparison, compared(listed, labels))
