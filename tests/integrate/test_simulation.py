"""The integrators against closed forms, their order, and scipy."""

import math
import tracemalloc
from fractions import Fraction

import numba
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import lambertw

import contlib
from contlib import ComputationError, InputError, make_model, simulate
from contlib.integrate.exponential import exp
from contlib.integrate.integrator import Integrator
from contlib.integrate.methods.tableau import ERROR3, ERROR5, INTERPOLANT, NODES, STAGES

LOGISTIC = make_model({"x": "r*x*(1 - x)"}, {"x": 0.01}, {"r": 1})
ROTATION = make_model({"x": "-w*y", "y": "w*x"}, {"x": 1, "y": 0}, {"w": 1})
LINEAR_DELAY = make_model({"x": "-a*x(t - tau)"}, {"x": 1}, {"a": 1, "tau": 1})


def test_the_tableau_meets_the_quadrature_conditions():
    assert STAGES.sum(axis=1) == pytest.approx(NODES, abs=1e-13)
    assert [STAGES[12] @ NODES**k for k in range(8)] == pytest.approx([1 / (k + 1) for k in range(8)], abs=1e-13)
    assert [ERROR5 @ NODES[:12] ** k for k in range(5)] == pytest.approx([0] * 5, abs=1e-13)
    assert [ERROR3 @ NODES[:12] ** k for k in range(3)] == pytest.approx([0] * 3, abs=1e-13)
    assert INTERPOLANT @ NODES[:, None] ** np.arange(7) == pytest.approx(np.diag(1 / np.arange(1, 8)), abs=1e-10)


def test_the_inner_exponential_is_right_to_rounding():
    compiled = numba.njit(lambda x: exp(x))
    x = [*np.random.default_rng(0).uniform(-1, 1, 20_000) ** 5 * 705, 0.0, -800.0, -np.inf]
    assert [compiled(value) for value in x] == pytest.approx(np.exp(x), rel=8e-16, abs=0)
    assert compiled(800.0) == np.inf and np.isnan(compiled(np.nan))


def test_one_step_has_order_8_and_its_interpolant_order_7():
    model = make_model({"x": "1 + x^2"}, {"x": 0.5}, {"unused": 0})
    errors = []
    for h in (0.2, 0.1):
        integrator = Integrator(model, model._initial, 1e-2)
        integrator.h = h
        middle = integrator.run(1).at(np.array([0.4 * h]))[0, 0]
        errors.append(np.array([integrator.y[0], middle]) - np.tan(math.atan(0.5) + np.array([h, 0.4 * h])))
    assert (np.log2(np.abs(errors[0] / errors[1])) > [8.5, 7.5]).all()


@pytest.mark.parametrize("tolerance", [1e-6, 1e-9, 1e-12])
def test_dense_output_follows_the_tolerance(tolerance):
    t = np.linspace(0, 20, 777)
    exact = 1 / (1 + 99 * np.exp(-t))
    assert simulate(LOGISTIC, 20, tolerance=tolerance).at(t)["x"] == pytest.approx(exact, rel=100 * tolerance)
    assert simulate(ROTATION, 20, tolerance=tolerance).at(t)["y"] == pytest.approx(np.sin(t), abs=100 * tolerance)


def test_dense_output_keeps_the_tolerance_where_stability_limits_the_steps():
    model = contlib.load("hastings_powell_refuge").with_parameters(m1=0.32, m2=0.25)
    run, field = simulate(model, 3000, transient=2000), model._symbolic.rate_function

    def slopes(t, x):
        return x * field(np.concatenate([x, model._values]))

    start = [values[0] for values in run.state.values()]
    exact = solve_ivp(slopes, run.t[[0, -1]], start, "DOP853", run.t, rtol=1e-13, atol=0, max_step=3).y
    assert np.abs(np.array(list(run.state.values())) / exact - 1).max() < 5e-9


@pytest.mark.parametrize(("rate", "size"), [(1e-9, 1e12), (1e9, 1e-15)])
def test_units_change_nothing(rate, size):
    run, unit = simulate(ROTATION.with_parameters(w=rate, x=size), 50 / rate), simulate(ROTATION, 50)
    assert run.state["x"] / size == pytest.approx(np.cos(rate * run.t), abs=1e-7)
    assert len(run._pieces) == pytest.approx(len(unit._pieces), rel=0.1)


def test_a_population_comes_back_from_below_the_smallest_double():
    # log x = -2000 t + 1000 t^2 falls to -1000.
    run = simulate(make_model({"x": "a*x*(s - 1)", "s": "1"}, {"x": 1, "s": 0}, {"a": 2000}), 2)
    assert run.at(1)["x"] == 0
    assert run.state["x"][-1] == pytest.approx(1, rel=1e-7)


def test_zero_stays_zero_and_a_negative_population_keeps_its_sign():
    run = simulate(contlib.load("harvested_food_web").with_parameters(P2=0), 100)
    assert not run.state["P2"].any() and (run.state["P3"] > 0).all()
    gompertz = make_model({"x": "-a*x*log(x)"}, {"x": 0}, {"a": 1})
    assert not simulate(gompertz, 5).state["x"].any()
    assert simulate(LOGISTIC.with_parameters(x=-1, r=-1), 3).at(3)["x"] == pytest.approx(1 / (1 - 2 * math.exp(3)))


def test_a_transient_and_samples_select_from_the_same_solution():
    run = simulate(ROTATION, 10, transient=5000, samples=11)
    assert run.t == pytest.approx(np.arange(5000, 5011))
    assert run.state["x"] == pytest.approx(np.cos(run.t), abs=1e-5)


def test_memory_does_not_grow_with_the_time():
    simulate(ROTATION, 10)
    peaks = []
    for time in (2e4, 2e5):
        tracemalloc.start()
        simulate(ROTATION, time, samples=100)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_a_very_long_run_is_sampled_and_says_so():
    run = simulate(ROTATION, 1e5)
    assert run.warnings[0].kind == "sampled"
    assert "sampled at 150,001" in run.warnings[0].message and len(run.t) == 150_001
    assert np.abs(run.state["x"] - np.cos(run.t)).max() < 1e-3
    with pytest.raises(InputError, match="only its samples"):
        run.at(1)


def test_robertson_goes_to_the_stiff_method_and_keeps_its_eliminated_species():
    rates = {"a": "-k*a + 1e4*b*c", "b": "k*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    run = simulate(make_model(rates, {"a": 1, "b": 0, "c": 0}, {"k": 0.04}), 1e5)

    def field(t, y):
        a, b, c = y
        return [-0.04 * a + 1e4 * b * c, 0.04 * a - 1e4 * b * c - 3e7 * b * b, 3e7 * b * b]

    reference = solve_ivp(field, (0, 1e5), [1, 0, 0], "Radau", rtol=1e-9, atol=1e-16).y[:, -1]
    assert run.stiff and not run.warnings
    assert [run.state[name][-1] for name in "abc"] == pytest.approx(reference, rel=1e-5)
    assert not simulate(contlib.load("hastings_powell_refuge"), 3e4).stiff


def test_a_stiff_delay_equation_follows_its_slow_limit():
    model = make_model({"x": "-y(t - 1)", "y": "a*(x - y)"}, {"x": 1, "y": 1}, {"a": 1e7})
    run = simulate(model, 3)
    assert run.stiff
    assert run.at([1, 2, 3])["x"] == pytest.approx([0, -1 / 2, -1 / 6], abs=1e-6)


def test_the_method_of_steps_is_exact_on_polynomial_pieces():
    run = simulate(LINEAR_DELAY, 6)
    for t in map(Fraction, (0.5, 1, 2.25, 4.75, 6)):
        exact = sum((-1) ** k * (t - k + 1) ** k / math.factorial(k) for k in range(int(t) + 2))
        assert run.at(float(t))["x"] == pytest.approx(float(exact), abs=1e-12)


def test_steps_land_on_the_sums_of_the_delays():
    model = make_model({"x": "-x(t - a) - x(t - 1)^3"}, {"x": 1}, {"a": math.sqrt(0.5)})
    times = simulate(model, 5)._pieces.times
    assert max(np.abs(times - i * math.sqrt(0.5) - j).min() for i in range(3) for j in range(3)) < 1e-14


@pytest.mark.parametrize("tau", [1.3, 0.2, 1e-3, 1e-9])
def test_a_history_that_is_a_mode_stays_one(tau):
    root = lambertw(-tau) / tau
    run = simulate(LINEAR_DELAY.with_parameters(tau=tau), 8, history=lambda t: np.exp(root * t).real)
    assert run.state["x"] == pytest.approx(np.exp(root * run.t).real, abs=1e-7)
    # A short delay must not bound the step.
    assert len(run._pieces) < 400


def test_a_delay_of_zero_is_the_ordinary_equation():
    assert simulate(LINEAR_DELAY.with_parameters(tau=0), 2).state["x"][-1] == pytest.approx(math.exp(-2), rel=1e-8)


def test_a_population_may_be_absent_in_its_history():
    hutchinson = make_model({"N": "r*N*(1 - N(t - 1))"}, {"N": 1}, {"r": 2})
    run = simulate(hutchinson, 1, history=lambda t: {"N": 0.1 * (t > -0.3)})
    assert run.at([0.7, 1])["N"] == pytest.approx(0.1 * np.exp([1.4, 1.4 + 0.54]), rel=1e-6)


@pytest.mark.parametrize(
    ("rate", "words", "when"),
    [("x^2", "blows up", 1), ("1 + x^2", "blows up", math.pi / 4), ("x", "blows up", math.log(1e290))]
    + [("1 + x", "blows up", math.log(1e290 / 2)), ("3*x", "blows up", math.log(1e290) / 3)]
    + [("-1 - sqrt(x)", "leaves the domain", 2 - 2 * math.log(2)), ("-1/x", "singularity", 0.5)],
)
def test_a_failure_is_reported_with_its_time(rate, words, when):
    run = simulate(make_model({"x": rate}, {"x": 1}, {"unused": 0}), 1000)
    (warning,) = run.warnings
    assert words in warning.message and warning.at["t"] == run.t[-1]
    assert run.t[-1] == pytest.approx(when, rel=1e-6)
    assert np.isfinite(run.state["x"]).all()


def test_an_interrupt_keeps_what_was_computed():
    def interrupt(line):
        raise KeyboardInterrupt

    run = simulate(ROTATION, 1e6, progress=interrupt)
    assert "interrupted" in run.warnings[0].message
    assert run.state["x"][-1] == pytest.approx(math.cos(run.t[-1]), abs=1e-5)


def test_a_failure_in_the_transient_leaves_nothing():
    with pytest.raises(ComputationError, match="blows up at t = 0.693147"):
        simulate(LOGISTIC.with_parameters(x=-1), 1, transient=5)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (LOGISTIC, {"time": -1}, "time must be above zero"),
        (LOGISTIC, {"time": math.nan}, "not a finite number"),
        (LOGISTIC, {"samples": 2.5}, "whole number"),
        (LOGISTIC, {"samples": 10**14}, "too large for memory"),
        (LOGISTIC, {"tolerance": 0}, "tolerance must be"),
        (LOGISTIC, {"history": math.cos}, "no delays"),
        ("logistic", {}, "expected a model"),
        (LINEAR_DELAY, {"history": lambda t: [1, 2]}, "one value for each of x"),
        (LINEAR_DELAY, {"history": lambda t: {"y": 1}}, "unknown variable"),
        (LINEAR_DELAY, {"history": lambda t: math.nan}, "history at t = "),
        (LINEAR_DELAY.with_parameters(tau=-1), {}, "a delay is -1"),
        (make_model({"x": "a*log(x)"}, {"x": 1}, {"a": 1}).with_parameters(x=-1), {}, "undefined at the start"),
    ],
)
def test_bad_input_is_named(model, options, message):
    with pytest.raises(InputError, match=message):
        simulate(model, **{"time": 1} | options)


@pytest.mark.parametrize(
    "work",
    [
        lambda **options: simulate(ROTATION, 1e5, **options),
        lambda **options: contlib.lyapunov(ROTATION, 1e5, transient=0, **options),
        lambda **options: contlib.sweep(LOGISTIC, {"r": (1, 2)}, points=200, jobs=1, **options),
    ],
)
def test_ctrl_c_as_a_kernel_returns_is_an_interrupt(work):
    lines = []

    def progress(line):
        lines.append(line)
        if len(lines) == 10:
            raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    assert any("interrupted" in warning.message for warning in work(progress=progress).warnings)
