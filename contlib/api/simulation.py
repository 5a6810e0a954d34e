"""Time series."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Unpack

from ..errors import Caveat, ComputationError, is_interrupt
from ..integrate.driver import integrate_to
from ..integrate.recording import Recording, column_names
from ..integrate.starting import History, start_integrator
from ..integrate.stepping import CHECKED
from ..model.arguments import Progress, as_count, as_span, as_tolerance, check_model
from ..model.model import Model
from ..output.export import simulation as records
from ..output.export.records import Records
from ..output.look import Look, LookOptions
from ..output.table import Table, warning_tables
from ..results.trajectory import TrajectoryData, by_name
from ..support.frozen import Frozen
from ..support.memory import check_memory
from .exports import Exports

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Trajectory(TrajectoryData, Exports):
    """A solution, as `simulate` returns it. It ends early only with a warning that says why.

    Its table has a row for each time, and its document is one of the "trajectories" of ``contlib simulate --json``.

    Attributes
    ----------
    model : Model
        The model that was run.
    t : ndarray
        The times of the record.
    state : mapping
        From each variable, and then each of the model's outputs, to its values at those times.
    stiff : bool
        Whether the stiff method was needed.
    warnings : tuple of Caveat
        What may be wrong or missing.

    Examples
    --------
    >>> run = contlib.simulate(contlib.make_model("x' = -x"), 2, samples=3)
    >>> run.t.tolist(), run.state["x"].round(4).tolist()
    ([0.0, 1.0, 2.0], [1.0, 0.3679, 0.1353])
    """

    _TABLES = ("samples",)

    def _document(self) -> dict[str, Any]:
        return records.trajectory_document(self)

    def _records(self, table: str) -> Records:
        return records.trajectory_records([self])

    def _tables(self) -> list[Table]:
        return records.trajectory_tables([self]) + warning_tables(self.warnings)

    def plot(
        self,
        ax: Any = None,
        *,
        variables: Sequence[str] = (),
        others: Sequence[Trajectory] = (),
        log: bool = False,
        **look: Unpack[LookOptions],
    ) -> Figure:
        """Draw the variables against time. A line or grid of cells is drawn as an image.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            One for each variable, or one for all. By default a new figure has a panel for each.
        variables : sequence of str
            Which to draw; by default all. The name that cells share, as u for u[i], gives their image.
        others : sequence of Trajectory
            Further runs to draw with this one.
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
        >>> model = contlib.make_model("x' = r*x*(1 - x); r = 2; x(0) = 0.1")
        >>> above = contlib.simulate(model.with_parameters(x=2), 5)
        >>> figure = contlib.simulate(model, 5).plot(others=[above])
        """
        from ..output.figures.simulation import plot_series

        return plot_series([self, *others], ax, variables, log, Look(**look))

    def plot_phase(
        self,
        ax: Any = None,
        *,
        variables: Sequence[str] = (),
        others: Sequence[Trajectory] = (),
        log: bool = False,
        **look: Unpack[LookOptions],
    ) -> Figure:
        """Draw the solution in phase space, with the equilibria marked.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default a new figure is made.
        variables : sequence of str
            Two or three; by default the first.
        others : sequence of Trajectory
            Further runs to draw with this one.
        log : bool
            Use logarithmic axes.
        **look : optional
            `size`, `title`, `notes`, `legend` and `grey`, as in `Diagram.plot`.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the axes.

        Examples
        --------
        >>> figure = contlib.simulate(contlib.make_model("x' = y; y' = -x - y/4"), 20).plot_phase()
        """
        from ..output.figures.simulation import plot_phase

        return plot_phase([self, *others], ax, variables, log, Look(**look))


def simulate(
    model: Model,
    time: float,
    *,
    transient: float = 0.0,
    samples: int | None = None,
    history: History | None = None,
    tolerance: float = 1e-9,
    progress: Progress | None = None,
) -> Trajectory:
    """Integrate from the model's initial state.

    Parameters
    ----------
    model : Model
        The equations, parameter values and initial state.
    time : float
        How long to record.
    transient : float
        How long to run before that.
    samples : int, optional
        Record this many even times. By default the record follows the integrator's steps.
    history : callable, optional
        For a delay model, the state as a function of t <= 0: all variables in order, or some by name. By default it is
        the model's own history, or else constant.
    tolerance : float
        The relative error of one step, from 1e-14 to 1e-3.
    progress : callable, optional
        Called now and then with a line of text, as `print` can be.

    Returns
    -------
    Trajectory
        The solution. One that blows up or is interrupted is returned up to that time, with a warning.

    Raises
    ------
    ComputationError
        If the run fails within the transient.

    Examples
    --------
    >>> model = contlib.make_model("x' = r*x*(1 - x); r = 2; x(0) = 0.1")
    >>> run = contlib.simulate(model, 1)
    >>> print(f"{run.state['x'][-1]:.6f}")  # 1/(1 + 9 exp(-2))
    0.450853
    """
    check_model(model)
    begin, end = as_span(transient, time)
    if samples is not None:
        samples = as_count(samples, "samples", 2)
        check_memory(32 * samples * (1 + len(column_names(model))), f"a record of {samples:,} samples", "samples")
    # A history gives only the variables that no conservation law removed.
    integrator, change = start_integrator(model, as_tolerance(tolerance, 1e-3), history, CHECKED, whole=history is None)
    record, warnings, stiff = Recording(integrator, change, begin, end, samples), [], False
    interrupted = False
    try:
        for pieces in integrate_to(integrator, end, end, progress):
            record.add(pieces)
            stiff = stiff or integrator.implicit is not None
    except (KeyboardInterrupt, SystemError) as error:
        if not is_interrupt(error):
            raise
        integrator.failure, interrupted = f"interrupted at t = {record.reached:.7g}", True
    if record.reached <= begin:
        raise ComputationError(f"{integrator.failure}, before anything was recorded")
    if integrator.failure:
        warnings.append(
            Caveat(integrator.failure, Frozen({"t": record.reached}), kind="interrupted" if interrupted else "failed")
        )
    if samples is None and record.grid is not None:
        message = f"the run has too many steps to keep, so it is sampled at {len(record.grid):,} even times"
        message += ", which may miss peaks; set the samples, or record less after a transient"
        warnings.append(Caveat(message, kind="sampled"))
    t, columns, solution = record.finish()
    t.flags.writeable = False
    return Trajectory(model, t, by_name(model, integrator.model, columns), stiff, tuple(warnings), solution)
