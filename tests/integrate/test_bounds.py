"""Runs keep to the bounds that their equations keep, and miss nothing on the way."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import contlib

HERD = "x' = x*(1/(1 + y/2) - x) - sqrt(x)*y; y' = y*(sqrt(x) - 0.3); x(0) = 0.5; y(0) = 0.3"


@pytest.mark.parametrize(
    ("rate", "low", "high"),
    [
        ("2*x*(1 - x)*sin(t/10)", 0, 1),
        ("(1 - x^2)*sin(t/10)", -1, 1),
        ("(x - a)*(b - x)*sin(t/10)/2; a = -1; b = 3", -1, 3),
        ("x*(3*sin(t/10) - (3*x*sin(t/10) + (1 - x)*sin(t/10)))", 0, 1),
    ],
)
def test_a_share_returns_from_beside_its_top(rate, low, high):
    run = contlib.simulate(contlib.make_model(f"x' = {rate}; x(0) = 0.25"), 20 * np.pi)
    logit = np.log((0.25 - low) / (high - 0.25)) + 20 * (1 - np.cos(run.t / 10))
    assert run.state["x"] == pytest.approx(low + (high - low) / (1 + np.exp(-logit)), abs=1e-7)
    assert run.state["x"].max() <= high and not run.warnings


def test_a_variable_returns_from_beside_a_single_level():
    run = contlib.simulate(contlib.make_model("x' = -4*(1 + x)*sin(t/10); x(0) = 0.5"), 20 * np.pi)
    assert run.state["x"][-1] == pytest.approx(0.5, abs=1e-7) and run.state["x"].min() >= -1


def test_a_herd_arrives_at_zero_and_stays():
    def in_root(t, u):
        return [(u[0] * (1 / (1 + u[1] / 2) - u[0] ** 2) - u[1]) / 2, u[1] * (u[0] - 0.3)]

    exact = solve_ivp(in_root, (0, 5), [0.5**0.5, 0.3], events=lambda t, u: u[0], rtol=1e-12, atol=1e-14)
    arrival, left = exact.t_events[0][0], exact.y_events[0][0, 1]
    run = contlib.simulate(contlib.make_model(HERD), 30)
    assert run.t[run.state["x"] == 0][0] == pytest.approx(arrival, rel=1e-8)
    assert run.state["y"][-1] == pytest.approx(left * np.exp(-0.3 * (30 - arrival)), rel=1e-7)
    assert run.state["x"].min() == run.state["x"][-1] == 0 and not run.warnings
    assert contlib.lyapunov(contlib.make_model(HERD), 100).exponents.tolist() == pytest.approx([-0.3, -np.inf])


@pytest.mark.parametrize("r", [0.1, 0.5, 0.9])
def test_the_time_of_arrival_under_any_root(r):
    run = contlib.simulate(contlib.make_model(f"x' = -x^r; r = {r}; x(0) = 1"), 20)
    assert run.t[run.state["x"] == 0][0] == pytest.approx(1 / (1 - r), rel=1e-7)


def test_two_classes_of_one_herd_arrive_together():
    """Their sum N has N' = -sqrt(N), and P' = sqrt(N) adds up what is eaten."""
    text = "S' = -S/sqrt(S + I); I' = -I/sqrt(S + I); P' = S/sqrt(S + I); S(0) = 0.75; I(0) = 0.25; P(0) = 0"
    run = contlib.simulate(contlib.make_model(text + "; Q' = -Q*P"), 5)
    assert run.t[run.state["I"] == 0][0] == pytest.approx(2, rel=1e-7) and not run.warnings
    assert run.state["P"][-1] == pytest.approx(0.75, rel=1e-7)


@pytest.mark.parametrize(("pulse", "area"), [("exp(-(2*(s - 700))^2)", np.pi**0.5 / 2), ("1/cosh(5*(s - 700))^2", 0.4)])
def test_a_pulse_in_a_clock_is_not_stepped_over(pulse, area):
    run = contlib.simulate(contlib.make_model(f"s' = 1; x' = {pulse}; s(0) = 0; x(0) = 0"), 1000)
    assert run.state["x"][-1] == pytest.approx(area, rel=1e-7)
