"""The arithmetic against mpmath, which shares no code with it."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
import symengine as se
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from mpmath import iv

from contlib.model.expressions.functions import FUNCTIONS
from contlib.proof import intervals
from contlib.proof.graph import Graph
from contlib.proof.tape import ATAN, ERF, EXP, LOG, POWER, SIN
from contlib.proof.translation import Translation

examined = settings(max_examples=150, derandomize=True, deadline=None)
numbers = st.one_of(st.floats(-1e3, 1e3), st.floats(-1e120, 1e120), st.floats(-1e-100, 1e-100))
spans = st.one_of(st.lists(numbers, min_size=2, max_size=2).map(sorted), numbers.map(lambda x: [x, x]))
SMOOTH = "exp sin cos tan cot sec csc asin acos atan sinh cosh tanh coth sech csch asinh acosh atanh erf erfc sqrt log"


@pytest.fixture(autouse=True)
def precision():
    before = iv.prec
    iv.prec = 2200
    with mpmath.workprec(300):
        yield
    iv.prec = before


def enclosed(build, *spans):
    graph = Graph()
    unknowns = [graph.unknown() for _ in spans]
    return graph.tape(unknowns, [build(graph, *unknowns)]).over(np.array([spans], dtype=float))[0, 0]


def holds(ours, exact):
    return ours[0] <= exact.a and exact.b <= ours[1]


BINARY = {
    "sum": (lambda g, a, b: g.plus(a, b), lambda a, b: a + b),
    "difference": (lambda g, a, b: g.minus(a, b), lambda a, b: a - b),
    "product": (lambda g, a, b: g.times(a, b), lambda a, b: a * b),
    "quotient": (lambda g, a, b: g.over(a, b), lambda a, b: a / b),
}
UNARY = {
    "square": (lambda g, a: g.raised(a, 2), lambda a: a**2),
    "fifth": (lambda g, a: g.raised(a, 5), lambda a: a**5),
    "exp": (lambda g, a: g.apply(EXP, a), iv.exp),
    "log": (lambda g, a: g.apply(LOG, a), iv.log),
    "sin": (lambda g, a: g.apply(SIN, a), iv.sin),
    "root": (lambda g, a: g.apply(POWER, a, g.number(Fraction(1, 2))), iv.sqrt),
}


@pytest.mark.parametrize("name", BINARY)
@examined
@given(spans, spans)
def test_an_operation_on_two_intervals_holds_the_exact_one(name, a, b):
    assume(name != "quotient" or not b[0] <= 0 <= b[1])
    ours, exact = BINARY[name]
    assert holds(enclosed(ours, a, b), exact(iv.mpf(a), iv.mpf(b)))


@pytest.mark.parametrize("name", UNARY)
@examined
@given(spans)
def test_a_function_of_an_interval_holds_the_exact_one(name, a):
    if name in ("log", "root"):
        a = sorted(abs(end) + 1e-300 for end in a)
    a = np.clip(a, -1e3, 1e3).tolist() if name == "exp" else a
    ours, exact = UNARY[name]
    assert holds(enclosed(ours, a), exact(iv.mpf(a)))


@pytest.mark.parametrize(("operation", "exact"), [(ATAN, mpmath.atan), (ERF, mpmath.erf)])
@examined
@given(spans)
def test_an_increasing_function_holds_its_values_at_both_ends(operation, exact, a):
    low, high = enclosed(lambda g, x: g.apply(operation, x), a)
    assert low <= exact(a[0]) and exact(a[1]) <= high


@pytest.mark.parametrize("name", SMOOTH.split())
def test_each_smooth_function_of_the_language_and_its_slope_are_enclosed_narrowly(name):
    symbol, exact, tried = se.Symbol("x"), getattr(mpmath, name), 0
    for x in np.random.default_rng(1).uniform(-2.5, 2.5, 40):
        if isinstance(exact(x), mpmath.mpc):
            continue
        for order in (0, 1):

            def build(graph, node, order=order):
                value = Translation(graph, {symbol: node}, bool)(FUNCTIONS[name][0](symbol))
                return graph.derivative(value, node) if order else value

            low, high = enclosed(build, [x, x])
            value = mpmath.diff(exact, x, order)
            assert low <= value <= high and high - low < 1e-9 * (1 + abs(value))
        tried += 1
    assert tried > 5


def test_these_tests_fail_without_outward_rounding(monkeypatch):
    """The uncompiled functions look up `outward` when they are called."""
    monkeypatch.setattr(intervals, "_product", intervals._product.py_func)
    monkeypatch.setattr(intervals, "down", intervals.down.py_func)
    cases = {"add": lambda a, b: a + b, "multiply": lambda a, b: a * b, "exp": lambda a, _: iv.exp(a)}

    def misses(name):
        function = getattr(intervals, name).py_func
        pairs = np.random.default_rng(0).uniform(0.1, 9, (50, 2)).tolist()
        results = [function(*[a, a, b, b][: function.__code__.co_argcount]) for a, b in pairs]
        return sum(not holds(ours, cases[name](*map(iv.mpf, pair))) for ours, pair in zip(results, pairs))

    monkeypatch.setattr(intervals, "outward", intervals.outward.py_func)
    assert not any(map(misses, cases))
    monkeypatch.setattr(intervals, "outward", lambda low, high, _: (low, high))
    assert min(map(misses, cases)) > 10
