"""The equations as the steppers see them: smooth over every step, because each switch is held in one mode.

A comparison a < b becomes m > 1/2, and floor(u) becomes m, for a new constant m. Its guard g, which is b - a or u, says
what m should be. A step is cut where that changes, so the steppers never meet a jump. `arguments` holds the states,
the lagged states, the parameters, the modes and time.

Park and Barton, ACM Transactions on Modeling and Computer Simulation 6 (1996), 137-165.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from copy import copy

import numpy as np
import symengine as se

from ...model.expressions.compiled import Derivatives, Expr, Function, differentiate, directional
from ...model.expressions.equations import TIME, Equations
from ...model.expressions.switches import subexpressions
from ...support.once import built_once
from .scanning import STRICT, WEAK, WHOLE

_ORDERS, _EQUALITIES = (se.StrictLessThan, se.LessThan), (se.Equality, se.Unequality)
#: A kink is passed by this share of its terms before its mode changes, so that rounding cannot make it chatter.
_PLAY = 1e-13
#: A higher power of a function of time may be a narrow pulse.
_SHARP = 8
#: A comparison with this is false only for inf and nan.
_FINITE = 1e308
#: Conditions, each with whether it holds.
_Needs = frozenset[tuple[Expr, bool]]


class System:
    """`rates` and the events' `conditions`, in modes that follow `guards`. The first `clocks` of those hold no state.

    Kinks in the state are left to the error control unless `thorough`. The variables in `nonnegative` count as 0 under
    a root wherever a stage of a step overshoots.
    """

    def __init__(self, equations: Equations, thorough: bool, nonnegative: Collection[int]) -> None:
        self.unknowns = [*equations.states, *equations.lagged]
        self.forced = any(TIME in f.free_symbols for f in equations.rhs)
        self._equations, n = equations, len(equations.states)
        conditions = [event.condition for event in equations.events]
        locks = _Locks(set(self.unknowns))
        if equations.kinked or conditions:
            locks.add(equations.rhs, conditions, thorough)
        # A variable whose rate holds no variable is a clock.
        timers = {x for x, f, inputs in zip(equations.states, equations.rhs, equations.inputs) if not inputs and f != 0}
        if self.forced or timers:
            locks.add_pulses(equations.rhs, timers)
        order = sorted(locks.modes, key=lambda key: key[0] not in locks.clocks)
        self.guards = [locks.watched(*key) for key in order]
        self._sizes = [se.Integer(0) if guard in locks.clocks else _size(guard) for guard, _ in order]
        self.kinds = np.array([kind for _, kind in order], dtype=np.int64)
        self.clocks = sum(guard in locks.clocks for guard, _ in order)
        self.arguments = [*self.unknowns, *equations.parameters, *(locks.modes[key] for key in order), TIME]
        self.conditions = [locks.held(condition) for condition in conditions]
        self.equalities = any(condition.atoms(*_EQUALITIES) for condition in conditions)
        #: The guards that move with the state and mark a jump, not a kink.
        moving = list(enumerate(order))[self.clocks :]
        self.jumps = [i for i, key in moving if locks.modes[key] not in locks.play and key[0] not in locks.pulses]
        #: Those that mark a smooth pulse in a clock variable.
        self.pulses = {i for i, key in moving if key[0] in locks.pulses}
        clipped = {
            x: se.Piecewise((0, se.Lt(x, 0)), (x, True)) for j, x in enumerate(self.unknowns) if j % n in nonnegative
        }
        self._unclipped = [locks.held_where_defined(rate) for rate in equations.rates]
        self.rates = _clip_roots(self._unclipped, clipped)

    @built_once
    def function(self) -> Function:
        unchanged = not self.guards and self.rates == self._equations.rates
        return self._equations.rate_function if unchanged else Function(self.arguments, self.rates)

    @built_once
    def derivatives(self) -> Derivatives:
        """Of the rates, by the states and the lagged states. Under a root of a negative number they are nan."""
        if not self.guards and self._unclipped == self._equations.rates:
            return self._equations.derivatives((), per_capita=True)
        return Derivatives(self._unclipped, self.arguments, self.unknowns)

    @built_once
    def watch(self) -> Function:
        """The guards, the sizes of their terms, then the conditions."""
        return Function(self.arguments, [*self.guards, *self._sizes, *self.conditions])

    @built_once
    def normals(self) -> Derivatives:
        """Of the guards, by the states and the lagged states."""
        return Derivatives(self.guards, self.arguments, self.unknowns)

    @built_once
    def variational(self) -> System:
        """The same with a perturbation v of the coordinates as n more variables. For a population, dx = x v."""
        factored, states = self._equations.factored, self.unknowns
        n, tangents = len(factored), [se.Symbol(f"tangent{j}") for j in range(len(states))]
        direction = {x: x * v if factored[j % n] else v for j, (x, v) in enumerate(zip(states, tangents))}
        both = copy(self)
        for compiled in ("function", "derivatives", "watch", "normals"):
            vars(both).pop(compiled, None)
        both.unknowns = [s for j in range(0, len(states), n) for s in (*states[j : j + n], *tangents[j : j + n])]
        both.arguments = [*both.unknowns, *self.arguments[len(states) :]]
        both.rates = both._unclipped = [*self.rates, *(directional(rate, direction) for rate in self.rates)]
        return both


def system_of(equations: Equations, thorough: bool, nonnegative: tuple[int, ...]) -> System:
    key = "system", thorough and equations.kinked, nonnegative
    return equations.cached(key, lambda: System(equations, thorough, nonnegative))


class _Locks:
    """`modes` maps (guard, kind) to a symbol, and `replacements` each comparison or floor to its form in the modes."""

    def __init__(self, states: set[Expr]) -> None:
        self.states, self.clocks, self.pulses = states, set[Expr](), set[Expr]()
        self.modes: dict[tuple[Expr, int], Expr] = {}
        self.replacements: dict[Expr, Expr] = {}
        self.play: dict[Expr, Expr] = {}
        #: For each mode, the conditions under which alone it has any effect.
        self.needs: dict[Expr, _Needs] = {}

    def add(self, rhs: Collection[Expr], conditions: list[Expr], thorough: bool) -> None:
        parts, triggers = list(subexpressions([*rhs, *conditions])), set(subexpressions(conditions))
        pieces = [part for part in parts if isinstance(part, se.Piecewise)]
        jumps = triggers | {test for p in pieces if not _is_kink(p) for test in p.args[1::2]}
        kinks = {p.args[1] for p in pieces if _is_kink(p) and self._moves(p.args[1])} - jumps
        # An equality holds for an instant only, so it matters to an event and not to a right-hand side.
        tests = [
            p for p in parts if isinstance(p, (*_ORDERS, se.floor)) or (isinstance(p, _EQUALITIES) and p in triggers)
        ]
        needs = _branch_conditions(rhs)
        # Inner switches come first, since the guards of outer ones are in their modes.
        for test in sorted(tests, key=lambda test: (len(_switches_in(test)), str(test))):
            if thorough or test not in kinks:
                self._lock(test, test in kinks, frozenset() if test in triggers else needs[test])

    def _lock(self, test: Expr, kink: bool, needs: _Needs) -> None:
        sides = [self.held(side) for side in test.args]
        guard = sides[0] if isinstance(test, se.floor) else sides[1] - sides[0]
        if TIME not in guard.free_symbols and not self._moves(guard):
            return
        if not self._moves(test):
            self.clocks.add(guard)
        if isinstance(test, se.floor):
            self.replacements[test] = self._mode(guard, WHOLE, needs)
        elif isinstance(test, _EQUALITIES):
            within = self._mode(guard, WEAK) - self._mode(guard, STRICT)
            self.replacements[test] = se.Lt(0.5, within) if isinstance(test, se.Equality) else se.Lt(within, 0.5)
        else:
            kind = STRICT if isinstance(test, se.StrictLessThan) else WEAK
            shared, mode = (guard, kind) in self.modes, self._mode(guard, kind, needs)
            self.replacements[test] = se.Lt(0.5, mode)
            if not kink:
                self.play.pop(mode, None)
            elif not shared:
                terms = [term for side in sides for term in (side.args if side.is_Add else [side])]
                sizes = (se.Piecewise((-term, se.Lt(term, 0)), (term, True)) for term in terms if not term.is_Number)
                self.play[mode] = (2 * mode - 1) * _PLAY * se.Add(*sizes)

    def add_pulses(self, rhs: Iterable[Expr], timers: set[Expr]) -> None:
        """Guards with no effect, which land a step on the top and the flanks of a smooth pulse in time or a clock."""
        times = {TIME, *timers}
        for part in sorted(subexpressions(f for f in rhs if times & f.free_symbols), key=str):
            if isinstance(part, (se.tanh, se.erf, se.cosh)) or (part.is_Pow and part.args[0] == se.E):
                inner = part.args[-1]
            elif part.is_Pow and (not part.args[1].is_Number or abs(float(part.args[1])) >= _SHARP):
                inner = part.args[0]
            else:
                continue
            if inner.free_symbols & self.states <= timers:
                inner = self.held(inner)
                for guard in (inner, *(differentiate(inner, s) for s in sorted(times & inner.free_symbols, key=str))):
                    if times & guard.free_symbols:
                        (self.pulses if self._moves(guard) else self.clocks).add(guard)
                        self._mode(guard, WEAK)

    def _mode(self, guard: Expr, kind: int, needs: _Needs = frozenset()) -> Expr:
        mode = self.modes.setdefault((guard, kind), se.Symbol(f"mode{len(self.modes)}"))
        self.needs[mode] = self.needs.get(mode, needs) & needs
        return mode

    def watched(self, guard: Expr, kind: int) -> Expr:
        """The guard, or 0 while its branch is not taken. There it might cross without end, as floor(1/x) would."""
        mode = self.modes[guard, kind]
        needs = [
            (self.held(c), taken) for c, taken in self.needs[mode] if not (guard in self.clocks and self._moves(c))
        ]
        steady = [c if taken else se.Not(c) for c, taken in needs if TIME not in c.free_symbols and not self._moves(c)]
        guard += self.play.get(mode, 0)
        return se.Piecewise((guard, se.And(*steady)), (0, True)) if steady else guard

    def _moves(self, expression: Expr) -> bool:
        return not expression.free_symbols.isdisjoint(self.states)

    def held(self, expression: Expr) -> Expr:
        tests = _switches_in(expression) & self.replacements.keys() if self.replacements else ()
        return expression.xreplace({test: self.replacements[test] for test in tests}) if tests else expression

    def held_where_defined(self, rate: Expr) -> Expr:
        """A step goes a little past a switch, where the formula of the old side may fail, as max(x, 0)^1.5 does."""
        held = self.held(rate)
        if held == rate or not any(map(self._moves, _switches_in(rate) & self.replacements.keys())):
            return held
        if not (_roots([held]) or held.atoms(se.log, se.asin, se.acos, se.acosh, se.atanh)):
            return held
        return se.Piecewise((held, se.Lt(held, _FINITE)), (rate, True))


def _size(expression: Expr) -> Expr:
    """Its value if no terms cancelled, to which its rounding error is proportional."""
    if expression.is_Add or expression.is_Mul:
        return (se.Add if expression.is_Add else se.Mul)(*map(_size, expression.args))
    return se.Abs(expression)


def _switches_in(expression: Expr) -> set[Expr]:
    return set(expression.atoms(*_ORDERS, *_EQUALITIES, se.floor))


def _branch_conditions(rhs: Iterable[Expr]) -> dict[Expr, _Needs]:
    """For each part, the conditions that hold wherever it stands."""
    found: dict[Expr, _Needs] = {}
    stack = [(f, _Needs()) for f in rhs]
    while stack:
        part, needs = stack.pop()
        if part in found and found[part] <= needs:
            continue
        found[part] = needs = found.get(part, needs) & needs
        if isinstance(part, se.Piecewise) and len(part.args) == 4:
            value, test, other, _ = part.args
            stack += [(value, needs | {(test, True)}), (other, needs | {(test, False)}), (test, needs)]
        else:
            stack += [(arg, needs) for arg in part.args]
    return found


def _is_kink(piecewise: Expr) -> bool:
    """Whether it has the form of min, max or abs."""
    value, test, other = piecewise.args[:3]
    if len(piecewise.args) != 4 or not isinstance(test, _ORDERS):
        return False
    return set(test.args) == {value, other} or (value == -other and set(test.args) == {other, se.Integer(0)})


def _roots(expressions: list[Expr]) -> list[Expr]:
    """The powers that may be undefined for a negative base."""
    powers = (part for part in subexpressions(expressions) if part.is_Pow and part.args[0].free_symbols)
    return [power for power in powers if not (power.args[1].is_Number and float(power.args[1]).is_integer())]


def _clip_roots(rates: list[Expr], clipped: dict[Expr, Expr]) -> list[Expr]:
    changes = {}
    for root in _roots(rates) if clipped else ():
        if inside := root.args[0].free_symbols & clipped.keys():
            changes[root] = root.args[0].xreplace({x: clipped[x] for x in inside}) ** root.args[1]
    return [rate.xreplace(changes) for rate in rates] if changes else rates
