"""Arithmetic on symbolic expressions that keeps every constant a finite real number of ordinary size.

symengine computes with exact integers of any length, so 9^9^9 would never return. Small fractions stay exact,
which x^2 and x^(1/3) need; any other constant becomes a float at once.
"""

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction

import symengine as se

from . import limits
from .compiled import Expr

_EXACT = 10**6
_unrounded: ContextVar[bool] = ContextVar("unrounded", default=False)


@contextmanager
def exact_constants() -> Iterator[None]:
    """Within this, a decimal is a fraction and nothing is rounded. It is for a model that has been read once already,
    whose constants are therefore known to be finite and real."""
    token = _unrounded.set(True)
    try:
        yield
    finally:
        _unrounded.reset(token)


def inexact(constant: Expr) -> Expr:
    return constant if _unrounded.get() else se.Float(float(constant))


def number(value: float) -> Expr:
    if not math.isfinite(value):
        raise ArithmeticError
    if _unrounded.get():
        return se.Rational(*Fraction(repr(float(value))).as_integer_ratio())
    return se.Integer(int(value)) if abs(value) <= _EXACT and value == int(value) else se.Float(value)


def _constant(expression: Expr) -> Expr:
    if _unrounded.get() or (expression.is_Rational and abs(expression.p) <= _EXACT and expression.q <= _EXACT):
        return expression
    try:
        return number(float(expression))
    except (RuntimeError, TypeError, ValueError):
        raise ArithmeticError from None


def settle(expression: Expr, constant: bool = False) -> Expr:
    """Tidy the result of one operation. Raises ArithmeticError if its constant part is not finite and real."""
    if constant or expression.is_Number:
        return _constant(expression)
    if expression.is_Mul and (first := expression.args[0]).is_Number and (tidy := _constant(first)) != first:
        return se.Mul(tidy, *expression.args[1:])
    if expression.is_Add and not all(map(_finite, expression.args)):
        raise ArithmeticError
    return expression


def _finite(term: Expr) -> bool:
    """Like terms are collected, and their coefficients can overflow."""
    first = term.args[0] if term.is_Mul else term
    return not first.is_Number or math.isfinite(float(first))


def power(base: Expr, exponent: Expr) -> Expr:
    if _unrounded.get() and not (exponent.is_Number and abs(float(exponent)) > limits.EXPONENT):
        return base**exponent
    if exponent.is_Number:
        if base.is_Number:
            if base.is_Rational and exponent.is_Integer and abs(exponent) <= 20 and not base.is_zero:
                return settle(base**exponent)
            try:
                return number(math.pow(float(base), float(exponent)))
            except ValueError:
                raise ArithmeticError from None
        if abs(float(exponent)) > limits.EXPONENT:
            raise OverflowError(f"the exponent is larger than the limit of {limits.EXPONENT}")
        if exponent.is_Integer:
            return settle(base**exponent)
    if base.is_Number:
        if float(base) <= 0:
            raise OverflowError("a power with a variable exponent needs a positive base")
        return se.Float(float(base)) ** exponent
    if base.is_Mul and (first := base.args[0]).is_Number and abs(float(first)) != 1:
        # Take the factor out here, so that its sign stays with the rest and no exact root or power of it is formed.
        rest = se.Mul(1 if float(first) > 0 else -1, *base.args[1:])
        return settle(power(number(abs(float(first))), exponent) * rest**exponent)
    return base**exponent


def spread(expression: Expr) -> Expr:
    """Multiply numbers into sums, so that -(a + b) and -a - b are one expression."""
    if expression.is_Add:
        return se.Add(*map(spread, expression.args))
    if expression.is_Mul and len(args := expression.args) == 2 and args[0].is_Number and args[1].is_Add:
        return se.Add(*[spread(args[0] * term) for term in args[1].args])
    return settle(expression)


_PLAIN: dict[type, Callable[..., float]] = {
    se.Add: lambda *terms: math.fsum(terms),
    se.Mul: lambda *factors: math.prod(factors),
    se.Pow: math.pow,
    se.floor: math.floor,
    se.StrictLessThan: operator.lt,
    se.LessThan: operator.le,
    se.Equality: operator.eq,
    se.Unequality: operator.ne,
    se.And: lambda *conditions: all(conditions),
    se.Or: lambda *conditions: any(conditions),
    se.Not: operator.not_,
}


def evaluate(expression: Expr, values: Mapping[Expr, float]) -> float:
    """In floating point, with no compiling; NaN unless the value is real. symengine would take 2.0 == 2 for false."""
    known: dict[Expr, float] = {se.true: 1.0, se.false: 0.0}

    def value(part: Expr) -> float:
        if part not in known:
            known[part] = float(values[part] if part.is_Symbol else compute(part))
        return known[part]

    def compute(part: Expr) -> float:
        args = part.args
        if isinstance(part, se.Piecewise):
            return next(value(piece) for piece, condition in zip(args[::2], args[1::2]) if value(condition))
        try:
            if plain := _PLAIN.get(type(part)):
                return plain(*map(value, args))
            return float(type(part)(*(se.Float(value(arg)) for arg in args)) if args else part)
        except (ArithmeticError, RuntimeError, TypeError, ValueError):
            return math.nan

    return value(expression)
