"""A time series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import Caveat, InputError
from ..integrate.recording import Solution, column_names
from ..model.expressions.compiled import Function
from ..model.model import Model
from ..support.arrays import Array
from ..support.frozen import Frozen


@dataclass(frozen=True, eq=False, repr=False)
class TrajectoryData:
    """A solution: `state[name]` at the times `t`. It ends early only with a warning that says why."""

    model: Model
    t: Array
    state: Mapping[str, Array]
    #: Whether the stiff method was needed.
    stiff: bool
    warnings: tuple[Caveat, ...]
    _pieces: Solution | None

    def at(self, t: float | Sequence[float] | Array) -> Mapping[str, Array]:
        """The state at any times, from the integrator's dense output. A run with `samples` does not keep that.

        Parameters
        ----------
        t : float or array_like
            Times within the run.

        Returns
        -------
        mapping
            From each variable to its values, in the shape of `t`.

        Examples
        --------
        >>> run = contlib.simulate(contlib.make_model("x' = -x"), 5)
        >>> run.at([1, 2])["x"].round(6).tolist()
        [0.367879, 0.135335]
        """
        if self._pieces is None:
            raise InputError("this run kept only its samples; for any other times, run a shorter one without `samples`")
        times = np.asarray(t, dtype=float)
        if not ((times >= self.t[0]) & (times <= self.t[-1])).all():
            raise InputError(f"the run covers only t = {self.t[0]:g} to {self.t[-1]:g}")
        state = by_name(self.model, self._pieces.model, self._pieces.columns(times.ravel()))
        return Frozen({name: values.reshape(times.shape) for name, values in state.items()})

    def __repr__(self) -> str:
        counts = f"{len(self.t)} samples, {len(self.warnings)} warnings"
        return f"<Trajectory from t = {self.t[0]:g} to {self.t[-1]:g}: {counts}>"


def by_name(model: Model, integrated: Model, columns: Array) -> Mapping[str, Array]:
    """The columns of a record of `integrated`, in the order of `model`, which may have fewer variables of its own."""
    columns.flags.writeable = False
    found = dict(zip(column_names(integrated), columns.T))
    return Frozen({name: found[name] for name in (*(v.name for v in model._reported), *model._symbolic.outputs)})


def named_columns(model: Model, x: Array) -> Mapping[str, Array]:
    """The columns by name, with the variables that conservation laws removed."""
    if model._derived:
        equations = model._symbolic
        derived = equations.cached("derived", lambda: Function(equations.arguments, [e for _, e in model._derived]))
        arguments = np.hstack([np.tile(x, 1 + len(equations.delays)), np.tile(model._values, (len(x), 1))])
        x = np.hstack([x, derived.rows(arguments)])
    x.flags.writeable = False
    return Frozen(dict(zip((v.name for v in model._all_variables), x.T)))
