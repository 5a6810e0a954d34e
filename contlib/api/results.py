"""Diagrams and lists of equilibria with their methods. What draws or formats them loads on first use."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

from ..output.export import document, records
from ..output.export.records import Records
from ..output.look import DiagramLook, DiagramOptions, Look, LookOptions
from ..output.table import Table
from ..results.diagram import DiagramData, EquilibriaData, projected
from ..support.files import FilePath, write_bytes, write_text
from .exports import Exports

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..results.sweep import SweepData


class Diagram(DiagramData, Exports):
    """Branches and special points over one or two parameters.

    `diagram`, `follow` and `load_diagram` return one. It is immutable, and a notebook shows it as tables.

    Its tables for `to_frame` and `to_csv` are "branches", "points", "regimes", "regions", "observed" and "record".

    Attributes
    ----------
    model : Model
        The model that it was computed for.
    ranges : mapping
        From each varied parameter to ``(low, high)``.
    settings : mapping
        The options that it was computed with: "cycles", "doublings", "marks" and "check".
    branches : tuple of Branch
        The id of each is its index.
    regimes : tuple of Regime
        In one parameter, the intervals on which the same things are stable, from left to right.
    regions : Regions or None
        In two parameters, what is stable over a grid.
    chaos_onsets : tuple of ChaosOnset
        Estimates of where cascades of period doublings accumulate.
    warnings : tuple of Caveat
        What may be wrong or missing.
    proof : Proof or None
        Whether its equilibria and their thresholds are proved complete; None if no proof was sought.
    check : Check or None
        How it was held against simulations; None if it was not.
    record : tuple of Entry
        Each start, failed step and suspected duplicate, and what came of it.
    logarithmic : mapping
        The parameters whose ranges span decades, each with the value below which a logarithmic axis is linear.

    Examples
    --------
    >>> model = contlib.make_model("x' = x*(1 - x) - h; h = 0.1")
    >>> diagram = contlib.diagram(model, {"h": (0, 0.5)})
    >>> for regime in diagram.regimes:
    ...     print(f"{regime.low:g} to {regime.high:g}:", [a.kind for a in regime.attractors])
    0 to 0.25: ['equilibrium']
    0.25 to 0.5: []
    """

    _TABLES = ("branches", "points", "regimes", "regions", "observed", "record")

    def _document(self) -> dict[str, Any]:
        return self.to_dict()

    def _records(self, table: str) -> Records:
        return records.diagram_records(self, table)

    def _tables(self) -> list[Table]:
        from ..output.tables.diagram import diagram_tables

        return diagram_tables(self)

    def plot(
        self,
        ax: Axes | Sequence[Axes] | None = None,
        *,
        sweep: SweepData | None = None,
        **options: Unpack[DiagramOptions],
    ) -> Figure:
        """Draw the diagram.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            One for each panel. By default a new figure is made.
        sweep : Sweep, optional
            A sweep over the same parameters, to be drawn underneath.
        **options : optional
            Every figure takes these:

            - `size`: "single" or "double" for a journal's column, or a width in inches. It leaves out title and notes.
            - `title`: text, True for the model's, or False.
            - `notes`: True or False for the notes beneath the figure. False also leaves out the warnings.
            - `legend`: True or False. In given axes there is by default one only if it covers nothing.
            - `grey`: True for print without colour.

            The figures of diagrams also take:

            - `variables`: the panels of a diagram in one parameter, which may include "period".
            - `log`: the names of logarithmic axes. True means every vertical axis in one parameter, and both in two.
            - `linear`: True keeps the parameters on linear axes, unless `log` names them.
            - `zoom`: from the name of an axis to its ``(low, high)``.
            - `details`: True labels and colours everything, and not just what bounds a sizeable regime.
            - `branches`: the ids or kinds of those to draw.
            - `points`: the labels or kinds of those to draw.
            - `colours`: from a kind, or the numeral of a region, to a matplotlib colour.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the axes.

        Examples
        --------
        >>> model = contlib.make_model("x' = x*(1 - x) - h; h = 0.1")
        >>> diagram = contlib.diagram(model, {"h": (0, 0.5)})
        >>> diagram.plot(size="single", zoom={"h": (0.1, 0.3)}).savefig("harvest.pdf")
        """
        from ..output.figures.diagram import plot_diagram

        return plot_diagram(projected(self), ax, DiagramLook(**options), sweep)

    def representatives(self) -> dict[str, dict[str, float]]:
        """A point well inside each region of a plane, or each sizeable regime of a line, by its numeral.

        Examples
        --------
        >>> model = contlib.make_model("x' = x*(1 - x) - h; h = 0.1")
        >>> contlib.diagram(model, {"h": (0, 0.5)}).representatives()
        {'I': {'h': 0.1}, 'II': {'h': 0.4}}
        """
        from ..output.regions import representatives

        return representatives(self)

    def plot_portraits(self, **options: Unpack[DiagramOptions]) -> Figure:
        """Draw the diagram with a small phase portrait for each numbered region or regime.

        The portraits are computed at the `representatives`.

        Parameters
        ----------
        **options : optional
            As in `plot`. `variables` names the two axes of the portraits; by default the first two.

        Examples
        --------
        >>> model = contlib.make_model("x' = x*(1 - x) - h; h = 0.1")
        >>> figure = contlib.diagram(model, {"h": (0, 0.5)}).plot_portraits(size="double")
        """
        from ..output.figures.atlas import plot_portraits
        from .portrait import portrait

        # A portrait of this size shows no shares, so it needs only enough starts to meet each attractor.
        return plot_portraits(self, DiagramLook(**options), partial(portrait, starts=64, grid=0, jobs=1))

    def plot_cycles(self, ax: Axes | None = None, **options: Unpack[DiagramOptions]) -> Figure:
        """Draw the equilibria and the whole cycles in three dimensions: the parameter and two variables.

        Parameters
        ----------
        ax : Axes, optional
            Made with ``projection="3d"``. By default a new figure is made.
        **options : optional
            As in `plot`. `variables` names the two; by default the first two.

        Examples
        --------
        >>> model = contlib.make_model("x' = x*(1 - x/K - y/(1 + x)); y' = y*(x/(1 + x) - 0.5); K = 2")
        >>> figure = contlib.diagram(model, {"K": (0.5, 4)}).plot_cycles()
        """
        from ..output.figures.cycles import plot_cycles

        return plot_cycles(self, ax, DiagramLook(**options))

    def plot_graph(self, ax: Axes | None = None, **look: Unpack[LookOptions]) -> Figure:
        """Draw `graph`, with its nodes in the order of the first parameter.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default a new figure is made.
        **look : optional
            `size`, `title`, `notes`, `legend` and `grey`, as in `Diagram.plot`.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the axes.

        Examples
        --------
        >>> model = contlib.make_model("x' = x*(1 - x) - h; h = 0.1")
        >>> diagram = contlib.diagram(model, {"h": (0, 0.5)})
        >>> figure = diagram.plot_graph()
        """
        from ..output.figures.graph import plot_graph

        return plot_graph(self, ax, Look(**look))

    def plot_profiles(self, at: Sequence[float] | None = None, **look: Unpack[LookOptions]) -> Figure:
        """Draw what is stable along a line of cells, for a model with variables ``u[i]``.

        Parameters
        ----------
        at : sequence of float, optional
            Values of the parameter. By default the marked ones, or else one in each of the four widest regimes.
        **look : optional
            `size`, `title`, `notes`, `legend` and `grey`, as in `Diagram.plot`.

        Returns
        -------
        matplotlib.figure.Figure
            With a row for each family of variables, and a column for each value.

        Examples
        --------
        >>> tables = {"variables": {"u[i]": 1}, "parameters": {"r": 1}, "equations": {"u[i]": "r - i*u[i]"}}
        >>> model = contlib.make_model(tables | {"indices": {"i": "1..8"}})
        >>> figure = contlib.diagram(model, {"r": (1, 2)}).plot_profiles()
        """
        from ..output.figures.profiles import plot_profiles

        return plot_profiles(self, at, Look(**look))

    def summary(self, *, sensitivity: bool = False, details: bool = True, record: bool = False) -> str:
        """The tables that ``contlib diagram --details`` prints.

        Parameters
        ----------
        sensitivity : bool
            Add the derivative of each threshold by each other parameter.
        details : bool
            False gives the answer alone: what is stable, the thresholds and the warnings.
        record : bool
            Add what became of every start and failed step, as ``--verbose`` does.

        Examples
        --------
        >>> model = contlib.make_model("x' = x*(1 - x) - h; h = 0.1")
        >>> diagram = contlib.diagram(model, {"h": (0, 0.5)})
        >>> "fold" in diagram.summary()
        True
        """
        from ..output.tables import diagram as diagram_tables
        from ..output.tables import terminal

        return terminal.as_text(diagram_tables.diagram_tables(self, sensitivity, details, record))

    def save(self, path: FilePath) -> None:
        """Write everything to one file, which `load_diagram` and ``contlib show`` read.

        Parameters
        ----------
        path : str or PathLike
            The file. It is written whole or not at all.

        Examples
        --------
        >>> model = contlib.make_model("x' = x*(1 - x) - h; h = 0.1")
        >>> diagram = contlib.diagram(model, {"h": (0, 0.5)})
        >>> diagram.save("harvest.contlib")
        """
        from ..results.saving import to_bytes

        write_bytes(to_bytes(self), path)

    def to_dict(self, *, sensitivity: bool = False) -> dict[str, Any]:
        """The document of ``contlib diagram --json``, as plain dicts and lists.

        Parameters
        ----------
        sensitivity : bool
            As in `summary`.

        Examples
        --------
        >>> model = contlib.make_model("x' = x*(1 - x) - h; h = 0.1")
        >>> diagram = contlib.diagram(model, {"h": (0, 0.5)})
        >>> [point["label"] for point in diagram.to_dict()["points"]]
        ['LP']
        """
        return document.diagram_document(self, sensitivity)

    def to_latex(self, path: FilePath | None = None, *, table: str | None = None) -> str:
        """Tables for a paper. They need the LaTeX packages array and booktabs.

        Parameters
        ----------
        path : str or PathLike, optional
            A file to write the text to.
        table : {"points", "regimes"}, optional
            By default both.

        Returns
        -------
        str
            The text, whether or not it was written to a file.

        Examples
        --------
        >>> model = contlib.make_model("x' = x*(1 - x) - h; h = 0.1")
        >>> diagram = contlib.diagram(model, {"h": (0, 0.5)})
        >>> text = diagram.to_latex("thresholds.tex", table="points")
        """
        from ..output.tables.latex import as_latex

        return write_text(as_latex(self, table), path)

    def to_graphml(self, path: FilePath | None = None) -> str:
        """`graph` as GraphML.

        Parameters
        ----------
        path : str or PathLike, optional
            A file to write the text to.

        Returns
        -------
        str
            The text, whether or not it was written to a file.

        Examples
        --------
        >>> model = contlib.make_model("x' = x*(1 - x) - h; h = 0.1")
        >>> diagram = contlib.diagram(model, {"h": (0, 0.5)})
        >>> text = diagram.to_graphml("harvest.graphml")
        """
        from ..output.export.graphml import as_graphml

        return write_text(as_graphml(self), path)

    def to_html(self, path: FilePath | None = None) -> str:
        """An interactive report: one page that works offline. It needs plotly.

        Parameters
        ----------
        path : str or PathLike, optional
            A file to write the text to.

        Returns
        -------
        str
            The text, whether or not it was written to a file.

        Examples
        --------
        >>> model = contlib.make_model("x' = x*(1 - x) - h; h = 0.1")
        >>> diagram = contlib.diagram(model, {"h": (0, 0.5)})
        >>> text = diagram.to_html("harvest.html")
        """
        from ..output.report.page import report

        return write_text(report(projected(self)), path)


class Equilibria(EquilibriaData, Exports):
    """A sequence of `Equilibrium`, as `find_equilibria` returns it.

    Attributes
    ----------
    model : Model
        The model, at the parameter values of the search.
    warnings : tuple of Caveat
        What may be wrong or missing.
    proof : Proof
        Whether the list is proved to be complete.

    Examples
    --------
    >>> model = contlib.make_model("x' = r*x*(1 - x); r = 2; x(0) = 0.1")
    >>> sorted(e.type for e in contlib.find_equilibria(model))
    ['stable node', 'unstable node']
    """

    _TABLES = ("equilibria",)

    def _document(self) -> dict[str, Any]:
        return document.equilibria_document(self)

    def _records(self, table: str) -> Records:
        return records.equilibria_records(self)

    def _tables(self) -> list[Table]:
        from ..output.tables.equilibria import equilibria_tables

        return equilibria_tables(self)

    def to_latex(self, path: FilePath | None = None) -> str:
        """A table of the states, eigenvalues and Routh-Hurwitz values. It needs the LaTeX packages array and booktabs.

        Parameters
        ----------
        path : str or PathLike, optional
            A file to write the text to. The text is returned either way.

        Examples
        --------
        >>> "stable node" in contlib.find_equilibria(contlib.make_model("x' = 1 - 2*x")).to_latex()
        True
        """
        from ..output.tables.latex import equilibria_latex

        return write_text(equilibria_latex(self), path)

    def plot(self, ax: Axes | Sequence[Axes] | None = None, **look: Unpack[LookOptions]) -> Figure:
        """Draw the eigenvalues, or with delays the characteristic roots.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            One for each equilibrium, or one for all. By default a new figure has a panel for each.
        **look : optional
            `size`, `title`, `notes`, `legend` and `grey`, as in `Diagram.plot`.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the axes.

        Examples
        --------
        >>> figure = contlib.find_equilibria(contlib.make_model("x' = y; y' = -x - y")).plot()
        """
        from ..output.figures.spectrum import plot_spectra

        return plot_spectra(self, ax, Look(**look))

    def plot_dispersion(self, ax: Axes | None = None, **look: Unpack[LookOptions]) -> Figure:
        """Draw how fast small waves grow on the uniform equilibria of a line or grid of cells.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default a new figure is made.
        **look : optional
            `size`, `title`, `notes`, `legend` and `grey`, as in `Diagram.plot`.

        Examples
        --------
        >>> figure = contlib.find_equilibria(contlib.load("predator_prey_line")).plot_dispersion()
        """
        from ..output.figures.patterns import plot_dispersion

        return plot_dispersion(self, ax, Look(**look))
