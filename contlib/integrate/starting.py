"""Starting an integration from a model's initial state, or from a history that a user gives.

A history is a function from t <= 0 to the state (n,). history.py fits it with the same pieces as the solution.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..errors import InputError, unknown
from ..model.arguments import check_delays
from ..model.expressions.compiled import Function
from ..model.expressions.equations import TIME
from ..model.model import Model
from ..model.values import as_number
from ..support.arrays import Array
from .history import fitted_history
from .integrator import Integrator
from .stepping import CHECKED
from .variables import Bounded, bounded, with_rooted_populations

#: From a time at or before 0 to the state then: all variables in order, or some of them by name.
History = Callable[[float], Mapping[str, float] | Sequence[float] | Array | float]
# The times at which a history is asked whether it keeps within the bounds.
_LOOKS = 257


def start_integrator(
    model: Model, tolerance: float, history: History | None, detail: int, whole: bool
) -> tuple[Integrator, Bounded]:
    """The integrator from the model's initial state, or from a history, with the change of variables that it runs in.

    With `whole` it also integrates the variables that conservation laws removed, so that small ones keep their digits.
    Only a checked run has logits: they would hide the Lyapunov exponent of a share that tends to its bound.
    """
    check_delays(model, {})
    laws, model = (model._laws, model._whole) if whole else ((), model)
    equations, start, past = model._symbolic, model._initial, None
    state = stated_history(model, start) if equations.history else None
    if history is not None:
        if not callable(history):
            raise InputError("history must be a function of time; the initial values are the constant history")
        if not equations.delays:
            raise InputError("this model has no delays, so it takes no history")
        state = _as_state_function(model, history)
        start = state(0.0)
    memory = float(equations.lags(model._values)[:, 0].max(initial=0.0)) if state else 0.0

    def states(times: Array) -> Array:
        return np.array([state(t) for t in times] if state and memory else [start])

    change = bounded(model, start, states(np.linspace(-memory, 0, _LOOKS))) if detail == CHECKED else Bounded(model, {})
    if memory:
        past, resolved = fitted_history(lambda times: change.enter(states(times)), memory, tolerance)
        if not resolved:
            raise InputError("the history is too rough to follow; smooth it or give a looser tolerance")
    integrator = Integrator(with_rooted_populations(change.model, start), change.enter(start), tolerance, past, detail)
    integrator.leave = change.leave
    if integrator.failure:
        raise InputError(integrator.failure)
    values, names = model.parameter_values, model.variable_names
    weights = [[law.weight(name, values) if name in law.weights else 0.0 for name in names] for law in laws]
    integrator.laws = np.array(weights).reshape(len(laws), len(names))
    return integrator, change


def stated_history(model: Model, initial: Array) -> Callable[[float], Array]:
    """The model's own formulas. The other variables stand at `initial`."""
    equations, values = model._symbolic, model._values
    formulas = equations.cached(
        "history", lambda: Function([*equations.parameters, TIME], list(equations.history.values()))
    )

    def state(t: float) -> Array:
        x = initial.copy()
        x[list(equations.history)] = formulas(np.append(values, t))
        for i in np.flatnonzero(~np.isfinite(x)):
            raise InputError(f"the history of {model.variable_names[i]} is not a finite number at t = {t:g}")
        return x

    return state


def _as_state_function(model: Model, history: History) -> Callable[[float], Array]:
    names = model.variable_names

    def state(t: float) -> Array:
        given = history(float(t))
        if isinstance(given, Mapping):
            for name in given.keys() - set(names):
                raise unknown("variable in the history", str(name), names)
            given = [given.get(v.name, v.initial) for v in model.variables]
        values = np.atleast_1d(np.asarray(given, dtype=object))
        if values.shape != (len(names),):
            raise InputError(f"the history must give one value for each of {', '.join(names)}; it gives {values.size}")
        return np.array([as_number(value, f"the history at t = {t:g}") for value in values])

    return state
