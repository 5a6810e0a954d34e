"""Lyapunov exponents."""

from __future__ import annotations

from typing import Any

from ..attractors.exponents import measure_exponents
from ..integrate.starting import History, start_integrator
from ..integrate.stepping import DENSE
from ..model.arguments import Progress, as_positive, as_span, as_tolerance, check_model
from ..model.model import Model
from ..output.export import simulation as records
from ..output.export.records import Records
from ..output.table import Table, warning_tables
from ..results.exponents import ExponentsData
from .exports import Exports


class Exponents(ExponentsData, Exports):
    """Lyapunov exponents, as `lyapunov` returns them.

    Attributes
    ----------
    model : Model
        The model that was run.
    exponents : ndarray
        Largest first, per unit of the model's time. With delays there is only the largest.
    errors : ndarray
        The standard error of each, from the scatter between parts of the run.
    time : float
        How long they were averaged over.
    extinct : tuple of str
        The populations that are absent or die out. The mean growth rate of each is among the exponents.
    warnings : tuple of Caveat
        What may be wrong or missing.

    Examples
    --------
    >>> result = contlib.lyapunov(contlib.make_model("x' = x*(1 - x); y' = -3*y"), 100)
    >>> result.exponents.round(6).tolist(), result.extinct
    ([-1.0, -3.0], ('y',))
    """

    _TABLES = ("exponents",)

    def _document(self) -> dict[str, Any]:
        return records.exponents_document(self)

    def _records(self, table: str) -> Records:
        return ["exponent", "error"], [list(row) for row in zip(self.exponents.tolist(), self.errors.tolist())]

    def _tables(self) -> list[Table]:
        return records.exponents_tables(self) + warning_tables(self.warnings)

    def __repr__(self) -> str:
        shown = [records.with_error(value, error) for value, error in zip(self.exponents[:6], self.errors)]
        return f"<Lyapunov exponents: {', '.join(shown)}{', ...' * (len(self.errors) > 6)}>"


def lyapunov(
    model: Model,
    time: float,
    *,
    transient: float | None = None,
    history: History | None = None,
    tolerance: float = 1e-9,
    progress: Progress | None = None,
) -> Exponents:
    """Compute the Lyapunov exponents of the solution from the model's initial state.

    Parameters
    ----------
    model : Model
        The equations, parameter values and initial state.
    time : float
        How long to average over. It should span many oscillations.
    transient : float, optional
        How long to run before that; by default a quarter of `time`.
    history : callable, optional
        As in `simulate`.
    tolerance : float
        The relative error of one step, from 1e-14 to 1e-6.
    progress : callable, optional
        Called now and then with a line of text, as `print` can be.

    Returns
    -------
    Exponents
        The whole spectrum, or with delays the largest exponent, with standard errors. The exponent of 0 that each
        conservation law adds is left out.

    Examples
    --------
    Lorenz's attractor is chaotic, and its exponents add up to the divergence, -41/3.

    >>> lorenz = contlib.make_model("x' = 10*(y - x); y' = 28*x - y - x*z; z' = x*y - 8/3*z")
    >>> exponents = contlib.lyapunov(lorenz, 1000).exponents
    >>> print(f"{exponents[0]:.1f} {exponents.sum():.3f}")
    0.9 -13.667
    """
    check_model(model)
    begin, end = as_span(as_positive(time, "time") / 4 if transient is None else transient, time)
    # With delays only the largest exponent is found, and the 0 of a conservation law could hide it.
    integrator, _ = start_integrator(
        model, as_tolerance(tolerance, 1e-6), history, DENSE, whole=not model._symbolic.delays
    )
    return Exponents(model, *measure_exponents(integrator, begin, end, progress))
