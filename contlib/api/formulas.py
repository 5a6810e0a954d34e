"""Formulas for the equilibria. SymPy loads on first use."""

from __future__ import annotations

from typing import Any

from ..model.arguments import Progress, as_positive, check_delays, check_model
from ..model.forcing import autonomous
from ..model.model import Model
from ..results.formulas import AnalysisData
from ..support.files import FilePath, write_text
from .exports import Documented
from .seam import presented


class Analysis(AnalysisData, Documented):
    """The formulas of each equilibrium, as `analyse` returns them. It is a sequence of `EquilibriumFormulas`.

    Attributes
    ----------
    model : Model
        The model that was analysed.
    equilibria : tuple of EquilibriumFormulas
        From the emptiest face to the interior, whether or not they exist at the present parameters.
    assumptions : tuple of str
        The formulas take each of these to be positive.
    notes : tuple of str
        What the formulas do and do not cover.
    warnings : tuple of Caveat
        What may be wrong or missing.

    Examples
    --------
    >>> contlib.analyse(contlib.make_model("x' = r*x*(1 - x/K); r = 1; K = 2").nonnegative())[1]
    <E1: x = K>
    """

    def summary(self) -> str:
        """The text that ``contlib analyse`` prints.

        Examples
        --------
        >>> print(contlib.analyse(contlib.make_model("x' = s - d*x; s = 1; d = 2")).summary().splitlines()[6])
          State: x = s/d = 0.5
        """
        from ..output.formulas.text import as_text

        return as_text(self)

    def to_latex(self, path: FilePath | None = None) -> str:
        r"""A whole LaTeX document. Its body needs only amsmath.

        Parameters
        ----------
        path : str or PathLike, optional
            A file to write the text to.

        Examples
        --------
        >>> r"x^{*} = \frac{s}{d}" in contlib.analyse(contlib.make_model("x' = s - d*x; s = 1; d = 2")).to_latex()
        True
        """
        from ..output.formulas.latex import as_latex

        return write_text(as_latex(self), path)

    def _document(self) -> dict[str, Any]:
        from ..output.formulas.document import analysis_document

        return analysis_document(self)


def analyse(model: Model, *, time_limit: float = 15.0, progress: Progress | None = None) -> Analysis:
    """Derive each equilibrium, when it exists, when it is stable, and its thresholds, as formulas in the parameters.

    Every formula is checked against the compiled equations, at the present parameter values and at others.

    Parameters
    ----------
    model : Model
        The equations. A variable whose range is not below zero must be positive for an equilibrium to exist.
    time_limit : float
        Seconds of processor time for the algebra of each face. What is not done by then is left out with a warning,
        and the equilibria are given as numbers.
    progress : callable, optional
        Called now and then with a line of text, as `print` can be.

    Returns
    -------
    Analysis
        A sequence with the formulas of each equilibrium.

    Raises
    ------
    InputError
        If the model is periodically forced, and so has no equilibria.

    Examples
    --------
    Rosenzweig and MacArthur's predator invades where its gain exceeds its death rate, and cycles follow.

    >>> text = "x' = x*(1 - x/K - y/(h + x)); y' = y*(x/(h + x) - d); K = 2; h = 1; d = 0.5"
    >>> origin, prey, both = contlib.analyse(contlib.make_model(text).nonnegative())
    >>> print(prey.invasion["y"], both.state["x"], both.thresholds[0].solved["K"], sep="; ")
    K/(K + h) - d; h*d/(1 - d); h*(1 + d)/(1 - d)
    """
    check_model(model)
    seconds = as_positive(time_limit, "time_limit")
    model = autonomous(model, "equilibria to analyse")
    check_delays(model, {})
    from ..explore.listing import list_equilibria
    from ..symbolic.analysis import analyse_model

    return presented(Analysis, analyse_model(list_equilibria(model), seconds, progress))
