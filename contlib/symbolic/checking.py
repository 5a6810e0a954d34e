"""Holding formulas against the compiled equations, which share none of the algebra.

A formula is compared at the present parameters and at others, since a present value of 0 or 1 can hide a wrong
term. The numerical value is also computed at slightly moved arguments, and its change says how far it can be trusted.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import root as solve_numerically

from ..support.arrays import Array
from .algebra.evaluation import Number, Point, exactly, is_real, roots
from .algebra.factoring import Expr
from .algebra.translation import Field
from .candidates import Candidate
from .faces import units

# The relative move of the arguments: above the error of a numerical equilibrium, and far below that of a wrong formula.
_MOVE = 1e-8
# A formula may differ by this many times the change that the move makes.
_MARGIN = 30
# Two states this close, relative to each coordinate, are one; near a fold the numerics give no more.
_SAME_STATE = 1e-5
# A coordinate that Newton's method takes to this fraction of its start is zero.
_VANISHED = 1e-13
# How many other sets of parameters are compared, and at how many the conditions of existence are.
_SAMPLES, _EXISTENCE_SAMPLES = 2, 20


class Linear(NamedTuple):
    """The compiled rates at a state, and the Jacobian of the right-hand sides with every lag removed."""

    rates: Array
    jacobian: Array
    #: The part of it that comes from the first delay.
    lagged: Array


@dataclass(frozen=True)
class Sample:
    """An equilibrium from the formulas, with the numerics at it and at two places close by."""

    point: Point
    exists: bool
    linear: tuple[Linear, ...]

    def confirms(self, value: Number, reference: Callable[[Linear], float]) -> bool | None:
        """None if the numerics have no value there."""
        with np.errstate(all="ignore"):
            exact, *moved = (float(reference(linear)) for linear in self.linear)
        if not np.isfinite([exact, *moved]).all():
            return None
        tolerance = _MARGIN * (_MOVE * abs(exact) + max(abs(other - exact) for other in moved))
        return bool(abs(value - exact) <= tolerance)


def _compiled(field: Field, x: Array, p: Array) -> Array:
    equations = field.model._symbolic
    return equations.steady(()).linearise(np.concatenate([*[x] * (1 + len(equations.delays)), p]))


def _lagged(field: Field, x: Array, p: Array) -> Array:
    equations, n = field.model._symbolic, len(x)
    if len(equations.delays) != 1:
        return np.zeros((0, 0))
    slopes = equations.derivatives((), per_capita=True).linearise(np.concatenate([x, x, p]))[:, 1 + n :]
    return np.where(equations.factored, x, 1.0)[:, None] * slopes  # type: ignore[no-any-return]


def _floats(point: Point, symbols: Sequence[Expr]) -> Array:
    return np.array([float(point(s).real) for s in symbols])


def sample_at(c: Candidate, point: Point) -> Sample:
    field, populations = c.field, c.field.model._symbolic.factored
    arguments, n = _floats(point, [*field.states, *field.parameters]), len(field.states)
    linear = []
    for move in (0.0, *np.random.default_rng(0).normal(0, _MOVE, (2, len(arguments)))):
        x, p = np.split(arguments * (1 + move), [n])
        full = _compiled(field, x, p)
        jacobian, absent = full[:, 1:].copy(), np.flatnonzero(populations & (x == 0))
        jacobian[absent] = 0.0
        jacobian[populations] *= x[populations, None]
        jacobian[absent, absent] = full[absent, 0]
        linear.append(Linear(full[:, 0], jacobian, _lagged(field, x, p)))
    return Sample(point, _exists(c, point), tuple(linear))


def _positive(value: Number) -> bool:
    return is_real(value) and value > 0


def _exists(c: Candidate, point: Point) -> bool:
    return all(_positive(point(shown)) for shown, _ in c.conditions)


def same_state(one: Mapping[str, float], other: Mapping[str, float]) -> bool:
    # Rounding leaves a numerical zero at about this fraction of the largest coordinate.
    floor = 1e-11 * max(map(abs, (*one.values(), 1e-3)))
    return all(abs(value - other[name]) <= _SAME_STATE * abs(value) + floor for name, value in one.items())


def state_of(field: Field, point: Point) -> dict[str, float]:
    return {x.name: float(point(x).real) for x in field.ranges}


def points(c: Candidate, parameters: Point, seeds: Sequence[Array]) -> list[Point]:
    """What the steps give, real or not. Variables with no formula are solved for numerically, from `seeds`."""
    found = [parameters.extended(dict.fromkeys(c.zeros, exactly(0)))]
    for kind, variables, expressions in c.steps:
        if kind == "value":
            found = [p.extended({variables[0]: p(expressions[0])}) for p in found]
        elif kind == "root":
            found = [
                p.extended({variables[0]: x})
                for p in found
                if all(is_real(p(e)) for e in expressions)
                for x in roots([p(e) for e in expressions], real=True)
            ]
        elif kind == "free":
            initial = dict(zip(c.field.states, c.field.model._initial))
            found = [p.extended({x: exactly(initial[x] or 1) for x in variables}) for p in found]
        else:
            states = [dict(zip(c.field.states, map(exactly, x))) for x in _solutions(c, parameters, seeds)]
            trials = [p.extended({x: state[x] for x in variables}) for p in found for state in states]
            found = _distinct([p for p in trials if _solves(p, variables, expressions)], variables)
    return found


def _distinct(found: Sequence[Point], variables: Sequence[Expr]) -> list[Point]:
    states = [{x.name: float(p(x)) for x in variables} for p in found]
    return [p for i, p in enumerate(found) if not any(same_state(states[i], other) for other in states[:i])]


def _solves(point: Point, variables: Sequence[Expr], equations: Sequence[Expr]) -> bool:
    moved = [point.extended({x: point(x) * (1 + _MARGIN * _MOVE)}) for x in variables]
    return all(abs(point(e)) <= max(abs(other(e) - point(e)) for other in moved) for e in equations)


def _solutions(c: Candidate, parameters: Point, seeds: Sequence[Array]) -> Iterator[Array]:
    p, present = _floats(parameters, c.field.parameters), np.array([x not in c.zeros for x in c.field.states])

    def whole(y: Array) -> Array:
        x = np.zeros(len(present))
        x[present] = y
        return x

    def residual(y: Array) -> tuple[Array, Array]:
        full = _compiled(c.field, whole(y), p)[present]
        return full[:, 0], full[:, 1:][:, present]

    for seed in seeds:
        with np.errstate(all="ignore"):
            y = solve_numerically(residual, seed[present], jac=True, tol=1e-13).x
        x = whole(y)
        x[np.abs(x) <= _VANISHED * np.maximum(np.abs(seed), np.abs(c.field.model._initial))] = 0.0
        gone = dict(zip(c.field.states, x == 0))
        # One that has lost a population or a block belongs to another face.
        if np.isfinite(y).all() and not any(all(map(gone.get, u)) for u in units(c.field) if c.zeros.isdisjoint(u)):
            yield x


def is_valid(c: Candidate, point: Point) -> bool:
    """Whether it is a real solution of the model's equations, in range or not."""
    return all(is_real(point(x)) for x in c.field.ranges) and all(_positive(point(side)) for side in c.sides)


class Evidence:
    """The samples of one candidate. `present` are those at the model's own parameters."""

    def __init__(self, c: Candidate, known: Sequence[Array]) -> None:
        self.candidate, field = c, c.field
        self.seeds = [*known, np.where(field.model._initial == 0, 1.0, field.model._initial)]
        self.sound = True
        several = any(step.kind in ("root", "implicit") for step in c.steps)
        here = [p for p in self._points(field.present) if not several or _exists(c, p)]
        self.present = [sample_at(c, p) for p in here]
        existing: list[Point] = []
        others: list[Point] = []
        for i, draw in enumerate(field.draws):
            if len(existing) >= _SAMPLES and (several or i >= _EXISTENCE_SAMPLES):
                break
            for point in self._points(draw):
                (existing if _exists(c, point) else others).append(point)
        self.others = [sample_at(c, p) for p in (existing or others)[:_SAMPLES]]
        self.samples = [*self.present, *self.others]
        self.ever_exists = any(sample.exists for sample in self.samples)
        for i, x in enumerate(field.states):
            if self.samples and not (x in c.zeros and x in field.populations):
                self.sound &= self.agrees(exactly(0), lambda linear, i=i: linear.rates[i])  # type: ignore[misc]

    def _points(self, parameters: Point) -> list[Point]:
        """The valid ones. The conditions must hold for just those that are also positive."""
        c, found = self.candidate, []
        for point in points(c, parameters, self.seeds):
            if valid := is_valid(c, point):
                found.append(point)
            signed = [point(x) for x in c.field.nonnegative - c.zeros]
            if parameters is not c.field.present and _exists(c, point) != (valid and all(v > 0 for v in signed)):
                self.sound = False
        return found

    def agrees(self, formula: Expr | Number, reference: Callable[[Linear], float]) -> bool:
        """Whether it was compared at least once, and never differed."""
        symbolic = hasattr(formula, "free_symbols")
        verdicts = [s.confirms(s.point(formula) if symbolic else formula, reference) for s in self.samples]
        return True in verdicts and False not in verdicts
