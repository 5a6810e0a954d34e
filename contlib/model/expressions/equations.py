"""The right-hand sides as symbolic expressions, shared by all copies of a model that differ only in values."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
import symengine as se

from ...support.arrays import Array
from ...support.once import built_once
from .compiled import Derivatives, Expr, Function
from .structure import divide_out, has_exponential, remove_singularities
from .switches import find_switches

T = TypeVar("T")
TIME = se.Symbol("time")
# A sparse model has at least this many variables, and at most this share of its Jacobian filled.
_LARGE, _FULLEST = 40, 0.2


def state_symbol(i: int) -> Expr:
    # symengine names common subexpressions x0, x1, ... and would mistake an argument of that name for one of them.
    return se.Symbol(f"state{i}")


def lagged_symbol(delay: int, i: int) -> Expr:
    return se.Symbol(f"state{i}_lag{delay}")


def parameter_symbol(j: int) -> Expr:
    return se.Symbol(f"p{j}")


class Event(NamedTuple):
    """It is triggered where `condition` turns from 0 to 1, which happens only where one of `switches` changes sign.

    `assignments` pairs the index of a variable with its new value; all are read before any is assigned.
    """

    condition: Expr
    switches: tuple[Expr, ...]
    assignments: tuple[tuple[int, Expr], ...]
    at_start: bool = False  # whether a condition that is true at time 0 triggers it
    delay: Expr | None = None  # from the trigger to the assignments; read at the trigger
    priority: Expr | None = None  # of events that are due together, the highest goes first
    persistent: bool = True  # if not, it is cancelled when the condition turns false before it is carried out
    values_at_trigger: bool = True  # if not, the new values are read when it is carried out

    @property
    def expressions(self) -> list[Expr]:
        optional = [e for e in (self.delay, self.priority) if e is not None]
        return [self.condition, *(value for _, value in self.assignments), *optional]

    def mapped(self, change: Callable[[Expr], Expr]) -> "Event":
        return self._replace(
            condition=change(self.condition),
            switches=tuple(map(change, self.switches)),
            assignments=tuple((i, change(value)) for i, value in self.assignments),
            delay=None if self.delay is None else change(self.delay),
            priority=None if self.priority is None else change(self.priority),
        )


class Equations:
    """x' = rhs(x, x(t - delays[0]), ..., p, t), in the symbols above, so that no user's name has a meaning.

    Compiled functions take `arguments`: the n states, the n lagged states of each delay, all parameters, and then
    TIME if the equations are `timed`: if it stands in a right-hand side, an event or an output.
    `history` gives variables, by index, before time 0. It is in the parameters and TIME, whether `timed` or not.
    `period` is that of the forcing, if the model states it.
    """

    def __init__(
        self,
        rhs: Sequence[Expr],
        parameter_count: int,
        delays: Sequence[Expr] = (),
        events: Sequence[Event] = (),
        outputs: Mapping[str, Expr] | None = None,
        history: Mapping[int, Expr] | None = None,
        period: Expr | None = None,
    ) -> None:
        self.rhs, self.delays, self.events = tuple(rhs), tuple(delays), tuple(events)
        self.outputs, self.history, self.period = dict(outputs or {}), dict(history or {}), period
        self.states = [state_symbol(i) for i in range(len(rhs))]
        self.lagged = [lagged_symbol(k, i) for k in range(len(delays)) for i in range(len(rhs))]
        self.parameters = [parameter_symbol(j) for j in range(parameter_count)]
        self.timed = any(TIME in e.free_symbols for e in self.expressions)
        self.arguments = [*self.states, *self.lagged, *self.parameters, *[TIME] * self.timed]
        self._cache: dict[Hashable, Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # Machine code does not travel to another process.
        extras = self.events, self.outputs, self.history, self.period
        return Equations, (self.rhs, len(self.parameters), self.delays, *extras)

    @property
    def expressions(self) -> list[Expr]:
        """All that is a function of `arguments`."""
        return [*self.rhs, *self.outputs.values(), *(e for event in self.events for e in event.expressions)]

    def replaced(self, symbols: Mapping[Expr, Expr], delays: Sequence[Expr] | None = None) -> "Equations":
        """With expressions in the place of `symbols` throughout."""

        def change(expression: Expr) -> Expr:
            return expression.xreplace(dict(symbols))

        return Equations(
            [change(f) for f in self.rhs],
            len(self.parameters),
            [change(delay) for delay in (self.delays if delays is None else delays)],
            [event.mapped(change) for event in self.events],
            {name: change(e) for name, e in self.outputs.items()},
            {i: change(e) for i, e in self.history.items()},
            None if self.period is None else change(self.period),
        )

    def cached(self, key: Hashable, build: Callable[[], T]) -> T:
        """Build something from these equations once. Of threads that build it together, all get the first."""
        if key not in self._cache:
            self._cache.setdefault(key, build())
        return self._cache[key]  # type: ignore[no-any-return]

    def compiled(self) -> list[object]:
        """These equations and what has been built from them, which another process need not send back."""
        built = list(self._cache.values())
        return [self, *built, *(part for whole in built if isinstance(whole, tuple) for part in whole)]

    @built_once
    def _quotients(self) -> list[Expr | None]:
        return [divide_out(f, x) for f, x in zip(self.regular_rhs, self.states)]

    @built_once
    def regular_rhs(self) -> list[Expr]:
        """`rhs` with removable singularities taken out."""
        states = {*self.states, *self.lagged}
        return [remove_singularities(f, states) if has_exponential(f) else f for f in self.rhs]

    @built_once
    def factored(self) -> Array:
        """For each variable, whether x' = x g: it is then a population, which keeps its sign."""
        return np.array([g is not None for g in self._quotients])

    @built_once
    def inputs(self) -> list[list[int]]:
        """For each right-hand side, the variables that it holds, now or at any lag."""
        index = {symbol: k % len(self.states) for k, symbol in enumerate([*self.states, *self.lagged])}
        return [sorted({index[symbol] for symbol in f.free_symbols if symbol in index}) for f in self.rhs]

    @built_once
    def sparse(self) -> bool:
        """Whether there are so many variables, each coupled to so few, that sparse linear algebra pays."""
        n = len(self.states)
        return n >= _LARGE and not self.delays and sum(map(len, self.inputs)) <= _FULLEST * n * n

    @built_once
    def kinked(self) -> bool:
        """Whether a right-hand side is defined in pieces, as by abs, min, max or mod."""
        return any(f.atoms(se.Piecewise, se.floor) for f in self.rhs)

    @built_once
    def switches(self) -> list[Expr]:
        """Expressions in `arguments` that change sign at each jump or kink of the right-hand sides."""
        return find_switches(self.rhs, {*self.states, *self.lagged, TIME})

    @built_once
    def rates(self) -> list[Expr]:
        """g for a population, and the right-hand side itself for any other variable."""
        return [f if g is None else g for f, g in zip(self.regular_rhs, self._quotients)]

    def derivatives(self, free: tuple[int, ...], *, per_capita: bool) -> Derivatives:
        """Of `rates` or of the right-hand sides, by the states, the lagged states and the parameters in `free`."""
        unknowns = [*self.states, *self.lagged, *(self.parameters[j] for j in free)]
        expressions = self.rates if per_capita else self.regular_rhs
        per_capita = per_capita and bool(self.factored.any())
        return self.cached(("field", free, per_capita), lambda: Derivatives(expressions, self.arguments, unknowns))

    def steady(self, free: tuple[int, ...]) -> Derivatives:
        """Of `rates` at a constant state, by the states and the parameters in `free`."""
        if not self.delays:
            return self.derivatives(free, per_capita=True)

        def build() -> Derivatives:
            constant = dict(zip(self.lagged, self.states * len(self.delays)))
            unknowns = [*self.states, *(self.parameters[j] for j in free)]
            return Derivatives([g.xreplace(constant) for g in self.rates], self.arguments, unknowns)

        return self.cached(("steady", free), build)

    def lags(self, values: Array, free: tuple[int, ...] = ()) -> Array:
        """[delays | their derivatives by the parameters in `free`] at these parameter values."""
        if not self.delays:
            return np.zeros((0, 1 + len(free)))
        unknowns = [self.parameters[j] for j in free]
        # Compiled code needs at least one argument.
        arguments = [*self.parameters, se.Symbol("unused")]
        compiled = self.cached(("lags", free), lambda: Derivatives(self.delays, arguments, unknowns))
        return compiled.linearise(np.append(values, 0.0))

    @built_once
    def rate_function(self) -> Function:
        """`rates` alone, for integration."""
        return Function(self.arguments, self.rates)
