"""An integration in progress. It hands out the solution a stretch at a time, and keeps only what the delays need.

It solves x' = f(x(t), x(t - lag_1), ..., p, t) for x (n,), in the coordinates y of stepping.py. Steps land where the
delays carry a jump to, and end where a switch changes or an event is due (see events/).

Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I (1993), sections II.6 and II.17.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from heapq import heappop, heappush
from math import copysign, inf, isfinite, log, nan
from typing import NamedTuple

import numpy as np
import symengine as se

from ..errors import InputError
from ..model.expressions.arithmetic import evaluate
from ..model.expressions.compiled import Derivatives
from ..model.expressions.equations import Equations
from ..model.model import Model
from ..model.periods import forcing_of
from ..support.arrays import Array
from ..support.sparse import Sparse, scaled
from ..system.roots import rooted_sets
from . import stepping
from .dense_output import DenseOutput, to_states
from .events import scanning
from .events.agenda import Agenda
from .events.switches import Switches
from .events.system import System, system_of
from .history import constant_history, discontinuities, plain_history
from .methods import explicit, radau
from .methods.implicit import Implicit
from .positivity import nonnegative_variables, sinking_variables
from .stepping import CHECKED, DEGREE, DENSE, FLOOR, RUNNING, TINY
from .variables import with_populations

#: After a stall, the step starts again at this share of the time.
_FRESH_STEP = 1e-12
#: So many steps may be too short to move the time. Stalls within this share of it are at the same moment.
_CREEP, _MOMENT = 500, 1e-9
#: In a checked or forced run, a variable that cannot turn negative is followed this much further down than others.
_DEPTH = 1e-12
#: One that has no source of its own is followed this far, nearly as a population is.
_SINKING = 1e-250
#: A run that stalls has brought a variable under a root to 0 if that falls by a factor of e within this share of the
#: time, or if its logarithm is below the second.
_ARRIVING, _UNDERFLOW = 1e-9, -690.0
#: A step that has passed a pulse is taken again, unless it was aimed within this share of its length from there.
_AIMED = 1e-3
#: Forcing may act on an absent population alone, so its invasion rate is then held to this many times the tolerance.
_INVASION = 1e3
#: Steps land on so many delays after each switch. Switches may be many, and later kinks are mild.
_ECHOES = 3
#: So many events at one time are taken to trigger each other without end.
_CASCADE = 10_000
#: A run that stalls has blown up if a variable has grown by this factor, and doubles within this share of the time.
_GROWN, _DOUBLING = 1e5, 1e-6
#: The first step changes the state by this share. The step control needs only a few tries to correct it.
_FIRST_CHANGE = 0.01
#: The guess at the size of a variable that starts at 0, as a share of its range or else of the smallest other variable.
#: Too small a guess costs a few short steps, and too large a one costs accuracy.
_OF_RANGE, _OF_OTHERS = 1e-3, 1e-9


class Jump(NamedTuple):
    """The rates have just changed by `change` (n,). Moving the states by dx moves that time by `timing` . dx."""

    t: float
    change: Array
    #: Shape (1 + delays, n), by the coordinates now and at each lag.
    timing: Array


class Integrator:
    """The solution from `start` at time t0. `y` is the present state in the coordinates of `signs` (see stepping.py).

    A numerical failure raises nothing: it sets `failure` to a sentence, and the integrator stays where it is.
    """

    def __init__(
        self,
        model: Model,
        start: Array,
        tolerance: float,
        history: DenseOutput | None = None,
        detail: int = DENSE,
        t0: float = 0.0,
    ) -> None:
        self.model, self.tolerance, self.n, self.origin = model, tolerance, len(start), float(t0)
        equations, values = model._symbolic, model._values
        nonnegative = nonnegative_variables(equations, start, values) if detail == CHECKED or equations.timed else ()
        self.lags = np.ascontiguousarray(equations.lags(values)[:, 0])
        self.memory = float(self.lags.max(initial=0.0))
        self.shortest = float(self.lags[self.lags > 0].min(initial=inf))
        populations = equations.factored.copy()
        for i in (i for event in equations.events for i, _ in event.assignments if equations.rhs[i].is_zero):
            # A flag or a counter must keep its exact value.
            populations[i] = False
        self.signs = np.where(populations, np.where(start == 0, np.nan, np.sign(start)), 0.0)
        self.y = np.where(self.logged, np.log(np.abs(np.where(self.logged, start, 1.0))), start)
        self.absent_depth = _INVASION if equations.timed else inf
        self.floor, self.depth = FLOOR * sizes_of(model, start), np.where(self.present, 1.0, self.absent_depth)
        self.depth[list(nonnegative)] = _DEPTH
        if detail == CHECKED:
            self.depth[sinking_variables(model, start, nonnegative)] = _SINKING
        #: The variables that have reached 0 in finite time. They are absent from then on.
        self.extinct = np.zeros(self.n, dtype=bool)
        #: From the variables of `model` to those that a message should show.
        self.leave: Callable[[Array], Array] = np.asarray
        self.failure: str | None = None
        #: Whether the failure is that the solution slides along a jump.
        self.sliding = False
        #: Rows of weights whose sums over the variables are known to be conserved.
        self.laws = np.zeros((0, self.n))
        #: The times in the last stretch at which a switch changed or an event occurred.
        self.breaks: list[float] = []
        #: Called at each jump of the rates whose time depends on the state.
        self.on_jump: Callable[[Jump], None] | None = None
        self.take_up(system_of(equations, detail == CHECKED, nonnegative))
        self.agenda = Agenda(model, self.system) if equations.events else None
        #: What lies between the steps. Straight lines can be refined later, but delays and switches need more.
        self.detail = max(detail, DENSE) if self.memory or self.switches else detail
        self._echoes = discontinuities(self.lags, _ECHOES) if self.memory and self.switches else []
        self._stops = [t0 + echo for echo in discontinuities(self.lags, DEGREE + 1)] if self.memory else []
        self.restart(history or constant_history(start, self.memory or 1.0, t0))
        if not (self.lags >= 0).all():
            self.failure, self.h = "a delay is negative or undefined", 1.0
        else:
            self._begin(start, history is not None)

    def take_up(self, system: System) -> None:
        """Integrate these equations from now on, by the explicit method."""
        self.system, self._workspace = system, explicit.workspace(len(system.rates))
        self.arguments = np.zeros(len(system.arguments))
        self.arguments[len(system.unknowns) :][: len(self.model.parameters)] = self.model._values
        self.switches = Switches(system, self.arguments) if system.guards or system.conditions else None
        #: Takes the place of the explicit method once the problem has proved stiff.
        self.implicit: Implicit | None = None
        self._left: tuple[float, bytes] | None = None
        self._creeping, self._stall, self._stalls, self._aim = 0, -inf, 0, -inf

    def _begin(self, start: Array, history: bool) -> None:
        if history:
            self._load()
        # A comparison with a starting value must not see it through its logarithm.
        blocks = self.arguments[: len(self.system.unknowns)].reshape(-1, self.n)
        blocks[np.append(True, self.lags == 0) | (not history)] = start
        self.arguments[-1] = self.origin
        if self.switches:
            self._switch(self.switches)
            self._left = self.t, self.y.tobytes()
        rates = self.system.function(self.arguments)[self.present]
        if not (self.failure or history or np.isfinite(rates).all()):
            self.failure = f"the equations are undefined at the start ({self._where()})"
        speed = float((np.abs(rates) / self.scale[self.present]).max(initial=0.0))
        step = min(_FIRST_CHANGE / speed if 0 < speed < inf else self.memory or 1.0, self.shortest)
        self.h = max(step, _FRESH_STEP * abs(self.origin))

    def restart(self, past: DenseOutput, room: int = 0) -> None:
        """Hold only these pieces, with room for more."""
        self.count = len(past)
        self.times = np.empty(self.count + room + 1)
        self.coefficients = np.empty((self.count + room, DEGREE + 1, len(self.y)))
        self.times[: self.count + 1], self.coefficients[: self.count] = past.times, past.coefficients

    @property
    def t(self) -> float:
        return float(self.times[self.count])

    @property
    def logged(self) -> Array:
        return np.asarray(np.abs(self.signs) == 1)

    @property
    def present(self) -> Array:
        return np.asarray(self.signs == self.signs)

    @property
    def scale(self) -> Array:
        """What the error of each coordinate is measured against."""
        return np.where(self.signs == 0, np.abs(self.y) + self.depth * self.floor, 1.0)

    @property
    def extent(self) -> Array:
        """The size of each coordinate over the run so far."""
        return np.where(self.signs == 0, self.floor / FLOOR, 1.0)

    @property
    def negligible(self) -> Array:
        """Which plain variables (n,) are followed further down than usual, or have stayed tiny since a start at 0."""
        start, n = np.abs(self.model._initial), self.n
        tiny = (start == 0) & (self.extent[:n] < _OF_RANGE * (start.max() or 1.0))
        return np.asarray((self.signs[:n] == 0) & (tiny | (self.depth[:n] < 1)))

    @property
    def past(self) -> DenseOutput:
        """As much of the solution as the delays reach back to."""
        return DenseOutput(self.times[: self.count + 1], self.coefficients[: self.count]).since(self.t - self.memory)

    @cached_property
    def forcing_period(self) -> float | None:
        """None without forcing. Forcing that is not periodic is a failure."""
        try:
            forcing = forcing_of(self.model) if self.system.forced else None
        except InputError as error:
            self.failure, forcing = str(error), None
        values = dict(zip(self.model._symbolic.parameters, self.model._values))
        return abs(evaluate(forcing.period, values)) if forcing else None

    def conserved(self, kept: Array) -> int:
        """How many of the `laws` bind these variables. Each adds an eigenvalue and an exponent of 0."""
        laws = self.laws[:, kept]
        return int(np.linalg.matrix_rank(laws / np.abs(laws).max(axis=0, initial=TINY))) if laws.size else 0

    def states(self, y: Array) -> Array:
        """From coordinates (last axis) to the user's variables."""
        return to_states(y, self.signs)

    def use_implicit(self) -> None:
        self.implicit = Implicit(self.system.derivatives, self.h)

    def run(self, steps: int, until: float = inf) -> DenseOutput:
        """Go on for so many steps, or to a time if that comes first.

        The stretch is in the `signs` that it began with. It ends early where an event or an extinction changes those.
        """
        self.restart(self.past, steps)
        begin, signs, switches, self.breaks = self.count, self.signs, self.switches, []
        if switches and self._left != (self.t, self.y.tobytes()):
            switches.forget()
            self._load()
            switches.settle()
        while self.count < begin + steps and (t := self.t) < until and not self.failure and self.signs is signs:
            while self._stops and self._stops[0] <= t:
                heappop(self._stops)
            stop = float(min(until, self._stops[0]) if self._stops else until)
            status = (
                self._advance_to_switch(switches, begin + steps, stop)
                if switches
                else self._advance(begin + steps, stop)
            )
            if status == RUNNING or self.die_out():
                continue
            if not (status == stepping.STALLED and self._creep()) and not self._relax():
                self.failure = self._explain(status)
        if switches and switches is self.switches:
            self._left = self.t, self.y.tobytes()
        stretch = DenseOutput(self.times[begin : self.count + 1], self.coefficients[begin : self.count])
        if self.signs is not signs and self.memory:
            self.restart(plain_history(self.past, signs, self.origin))
            self.origin = self.t
        return stretch

    def _advance(self, limit: int, until: float) -> int:
        function, begin = self.system.function, self.count
        if self._creeping > 0:
            limit = min(limit, begin + self._creeping)
        accuracy = self.signs, self.floor, self.depth, self.tolerance
        stretch = self.y, self.times, self.coefficients, self.count, limit, until, self.h
        shared = function.address, function.data, self.arguments, *accuracy, self.lags, self.origin, *stretch
        if not self.implicit:
            options = 0.0 if self._creeping > 0 else stepping.RESOLUTION, self.shortest, self.detail
            self.count, self.h, status = explicit.advance(*shared, *options, *self._workspace)
            self._creeping -= self.count - begin
            return status
        self.count, self.h, status, saved = radau.advance(*shared, *self.implicit.arguments)
        self.implicit.steps += self.count - begin
        self.implicit.saved += saved
        if status != RUNNING:
            # The explicit method either gets past this place or says what is wrong with it.
            self.implicit, self.h = None, max(self.h, _FRESH_STEP * abs(self.t))
        return RUNNING

    def _advance_to_switch(self, switches: Switches, limit: int, until: float) -> int:
        begin, h, floor, guard, slope = self.count, self.h, self.floor.copy(), -1, 0.0
        event = self.agenda.next_time if self.agenda else inf
        until = min(until, event, switches.next_stop(self.t, h, until))
        status = self._advance(min(limit, begin + switches.stride) if switches.watching else limit, until)
        if switches.watching and self.count > begin:
            stretch = self.signs, self.lags, self.origin, self.times, self.coefficients, begin, self.count
            k, t, guard, slope = switches.first_crossing(stretch, min(h, until - self.times[begin]))
            step = float(self.times[k + 1] - self.times[k])
            if guard in self.system.pulses and abs(t - self._aim) > _AIMED * step:
                # No stage of this step need have seen the pulse, so the steps must land on it from before.
                heappush(self._stops, t)
                scanning.cut(self.y, floor, self.times, self.coefficients, begin, k, self.times[k])
                self.floor[:], self.count, self.h, self._aim = floor, k, step, t
                return RUNNING
            if guard >= 0 or t < self.t:
                self.h = max(min(h, self.h) if self.times[k + 1] == until else 0.0, step, _FRESH_STEP * abs(t))
                scanning.cut(self.y, floor, self.times, self.coefficients, begin, k, t)
                self.floor[:], self.count, status = floor, k + 1, RUNNING
        t = self.t
        if guard >= 0 or t >= event or (switches.due and t >= switches.stop):
            self._cross(switches, guard, slope)
        return status

    def _cross(self, switches: Switches, guard: int, slope: float) -> None:
        """Pass the present time, at which something changes. `guard` is the one that the state crossed, or -1."""
        t, system = self.t, self.system
        self._load()
        before = self.arguments.copy() if self.on_jump and guard in system.jumps else None
        if self.agenda and system.equalities:
            self._fail(self.agenda.notice(switches.passing(), self.arguments))
        self._switch(switches)
        self.breaks.append(t)
        for echo in self._echoes:
            heappush(self._stops, t + echo)
        if guard >= 0 and switches.chatters(guard, t, self.h):
            self.failure, self.sliding = self._explain_chatter(guard), True
        elif self.on_jump and before is not None and slope:
            units = np.where(self.signs == 0, 1.0, before[: len(system.unknowns)].reshape(-1, len(self.y)))
            normal = system.normals.linearise(before)[guard, 1:].reshape(units.shape) * units
            change = np.where(self.present, system.function(self.arguments) - system.function(before), 0.0)
            self.on_jump(Jump(t, change[: self.n], -normal[:, : self.n] / slope))

    def _load(self) -> None:
        stretch = self.y, self.times, self.coefficients, self.count
        scanning.load(self.arguments, self.signs, self.lags, self.origin, *stretch)

    def _switch(self, switches: Switches) -> None:
        """Set the modes at `arguments`, and carry out the events that are due. Each may trigger or cancel others."""
        agenda = self.agenda
        for _ in range(_CASCADE):
            conditions = switches.settle()
            if not agenda or self._fail(agenda.notice(conditions, self.arguments)):
                return
            if not (due := agenda.take(self.arguments)):
                return
            for i, value in due[1]:
                if not isfinite(value):
                    self._fail(f"the event {agenda.names[due[0]]} sets {self.model.variable_names[i]} to {value}")
                    return
                self._assign(i, value)
        self._fail("events trigger each other without end")

    def _assign(self, i: int, value: float) -> None:
        self.arguments[i] = value
        if len(self.lags):
            self.arguments[i + self.n * (1 + np.flatnonzero(self.lags == 0))] = value
        if self.signs[i] == 0:
            self.y[i], self.floor[i] = value, max(self.floor[i], FLOOR * abs(value))
            return
        self.y[i], sign = (log(abs(value)), copysign(1.0, value)) if value else (0.0, nan)
        if sign != self.signs[i] and (value or self.present[i]):
            self.signs = self.signs.copy()
            self.signs[i], self.depth[i] = sign, 1.0 if value else self.absent_depth

    def _fail(self, what: str | None) -> bool:
        if what:
            self.failure = f"{what} at t = {self.t:.7g}"
        return bool(what)

    def die_out(self) -> bool:
        """At a stall: if variables are arriving at 0, put them there and go on within that face."""
        equations, n = self.model._symbolic, self.n
        if len(self.y) > n or not (rooted := rooted_sets(equations, self.model._values)):
            return False
        self._load()
        falls = -self.system.function(self.arguments)
        arriving = self.logged & ((falls * _ARRIVING * abs(self.t) > 1) | ((self.y < _UNDERFLOW) & ~(falls < 0)))
        lost = [i for members in rooted if arriving[list(members)].any() for i in members]
        if not lost:
            return False
        self.extinct = self.extinct | np.isin(np.arange(n), lost)
        self.signs, self.y[lost], self.depth[lost] = np.where(np.isin(np.arange(n), lost), nan, self.signs), 0.0, inf
        self.breaks.append(self.t)
        self.h, self.implicit, self.failure = _FRESH_STEP * abs(self.t), None, None
        self._stops = sorted({*self._stops, *(self.t + echo for echo in discontinuities(self.lags, _ECHOES))})
        self._load()
        if not np.isfinite(self.system.function(self.arguments)[self.present]).all():
            # S/sqrt(S + I) is 0/0 there, but takes its limit if one member goes at a time.
            for i in lost:
                equations = equations.replaced({equations.states[i]: se.Integer(0)})
            self._keep_to(equations, lost)
        return True

    def _keep_to(self, face: Equations, lost: list[int]) -> None:
        rhs, *rest = face.__reduce__()[1]
        face = Equations([se.Integer(0) if i in lost else f for i, f in enumerate(rhs)], *rest)
        self.model = with_populations(replace(self.model, _symbolic=face), self.model._symbolic.factored)
        self.take_up(system_of(self.model._symbolic, self.detail == CHECKED, ()))

    def _creep(self) -> bool:
        """Try to pass a moment that time cannot resolve: a spike before its reset, or a fast decay after a switch."""
        self._stalls = self._stalls + 1 if self.t - self._stall < _MOMENT * abs(self.t) else 1
        self._stall = self.t
        if not self.switches or self._stalls > 2:
            return False
        if self._stalls == 1:
            self._creeping = _CREEP
        else:
            self.h = _FRESH_STEP * abs(self.t)
            self.use_implicit()
        return True

    def _relax(self) -> bool:
        """Ask less of the smallest variables, if possible. At a late time their rise from 0 cannot be resolved."""
        if (self.depth < 1).any():
            self.depth = np.where(self.depth < 1, np.minimum(self.depth / FLOOR, 1.0), self.depth)
        elif (low := np.flatnonzero(self.negligible)).size:
            self.floor[low] /= FLOOR
        else:
            return False
        self.h = max(self.h, _FRESH_STEP * abs(self.t))
        return True

    def refine(self, pieces: DenseOutput, chosen: Array) -> None:
        """Give dense output, in place, to the pieces with these indices."""
        if self.detail == stepping.STRAIGHT:
            function = self.system.function
            system = function.address, function.data, self.arguments, self.signs, self.floor, self.depth, self.lags
            explicit.retake(*system, pieces.times, pieces.coefficients, chosen, DENSE, *self._workspace)

    def linearise(self, y: Array, held: bool = False) -> tuple[Array, Array]:
        """The rates at a constant state, and their derivatives by the coordinates: shapes (n,), (1 + delays, n, n).

        With `held` the switches stay in their present modes, and the code is that which the implicit method uses.
        """
        derivatives, arguments, units = self._linearising(y, held)
        both = derivatives.linearise(arguments)
        with np.errstate(all="ignore"):
            return both[:, 0], (both[:, 1:].reshape(self.n, -1, self.n) * units).transpose(1, 0, 2)

    def linearise_sparse(self, y: Array, held: bool = False) -> tuple[Array, Sparse]:
        """The same for a model without delays, with the derivatives as one sparse matrix."""
        derivatives, arguments, units = self._linearising(y, held)
        rates, matrix = derivatives.matrix(arguments)
        with np.errstate(all="ignore"):
            return rates, scaled(matrix, np.ones(self.n), units)

    def _linearising(self, y: Array, held: bool) -> tuple[Derivatives, Array, Array]:
        x, equations = self.states(y)[: self.n], self.model._symbolic
        constants = self.arguments[len(self.system.unknowns) : -1] if held else self.model._values
        derivatives = self.system.derivatives if held else equations.derivatives((), per_capita=True)
        arguments = np.concatenate([*[x] * (1 + len(self.lags)), constants, [self.t]])
        return derivatives, arguments, np.where(self.signs[: self.n] == 0, 1.0, x)

    def _where(self) -> str:
        pairs = list(zip(self.model.variable_names, self.leave(self.states(self.y)[: self.n])))
        return ", ".join(f"{name} = {value:.4g}" for name, value in pairs[:8]) + (", ..." if len(pairs) > 8 else "")

    def _explain(self, status: int) -> str:
        x = self.states(self.y)[: self.n]
        growth = np.abs(x) / sizes_of(self.model, self.model._initial)
        if status != stepping.OVERFLOW:
            with np.errstate(all="ignore"):
                derivatives, arguments, _ = self._linearising(self.y, held=False)
                rates = derivatives.values(arguments) / np.where(self.signs[: self.n] == 0, x, 1.0)
                growth[~(rates * _DOUBLING * abs(self.t) > 1)] = 0.0
        if status == stepping.OVERFLOW or growth.max() > _GROWN:
            name = self.model.variable_names[int(growth.argmax())]
            return f"the solution blows up at t = {self.t:.7g}: {name} grows without bound"
        what = "leaves the domain" if status == stepping.UNDEFINED else "meets a singularity"
        return f"the solution {what} of the equations at t = {self.t:.7g} ({self._where()})"

    def _explain_chatter(self, guard: int) -> str:
        mode = self.system.arguments[guard - len(self.system.guards) - 1]
        place = f"at t = {self.t:.7g} ({self._where()})"
        names = self.agenda.names if self.agenda else []
        for name, condition in zip(names, self.system.conditions):
            if mode in condition.free_symbols:
                return f"the event {name} occurs ever more often, and without end {place}"
        return (
            f"the solution slides along a jump in the equations {place}, since each side drives it back to the other; "
            "put a steep smooth function, such as tanh, in place of the jump"
        )


def sizes_of(model: Model, start: Array) -> Array:
    """A positive size for each variable, in its own units wherever the model gives a hint of them."""
    sizes = np.maximum(np.abs(start), np.abs(model._initial))
    least = min(sizes[sizes > 0], default=1.0)
    for i in np.flatnonzero(sizes == 0):
        low, high = model.variables[i].range
        sizes[i] = _OF_RANGE * (high - low) if 0 < high - low < inf else _OF_OTHERS * least
    return sizes
