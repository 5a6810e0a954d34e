"""Periodically forced models, against closed forms and simulation."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from systems import model, places, planar, stable

import contlib

POSITIVE = (0, np.inf)


def test_the_response_of_a_linear_system_as_the_period_varies():
    diagram = contlib.diagram(model({"x": "cos(2*pi*t/T) - x"}, T=1), {"T": (0.5, 8)}, marks=[("T", 3)])
    (point,) = diagram.points()
    assert (point.period, point.max["x"]) == approx((3, 1 / np.hypot(1, 2 * np.pi / 3)), rel=1e-6)
    assert len(diagram.branches) == 1 and diagram.branches[0].forcing_periods == 1


def test_a_stock_collapses_where_the_open_season_takes_its_mean_growth():
    fishery = model({"N": "N*(1 - N) - 2.5*N*heav(open - mod(t, 1))"}, POSITIVE, open=0.2)
    diagram = contlib.diagram(fishery, {"open": (0.05, 0.9)})
    assert places(diagram, "cycle_branch_point") == approx([0.4], rel=1e-8) and not diagram.warnings
    assert (stable(diagram, 0.3), stable(diagram, 0.5)) == ([("cycle", "N")], [("cycle", "")])


def monodromy(matrix):
    flow = solve_ivp(lambda t, v: (matrix(t) @ v.reshape(2, 2)).ravel(), (0, 1), [1, 0, 0, 1], rtol=1e-12, atol=1e-13)
    return flow.y[:, -1].reshape(2, 2)


def test_a_block_invades_where_its_multiplier_is_one():
    stages = model({"J": "b*(1 + 0.9*cos(2*pi*t))*A - 3*J", "A": "2*J - A - A^2"}, POSITIVE, b=1)

    def excess(b):
        matrix = monodromy(lambda t: np.array([[-3, b * (1 + 0.9 * np.cos(2 * np.pi * t))], [2, -1]]))
        return np.abs(np.linalg.eigvals(matrix)).max() - 1

    diagram = contlib.diagram(stages, {"b": (0.5, 3)})
    assert places(diagram, "cycle_branch_point") == approx([brentq(excess, 0.5, 3)], rel=1e-7)


def test_parametric_resonance_doubles_the_period():
    swing = model({"x": "v", "v": "-0.5*v - (10 + e*cos(2*pi*t))*x - x^3"}, (-9, 9), e=1)

    def flip(e):
        return np.linalg.det(
            monodromy(lambda t: np.array([[0, 1], [-10 - e * np.cos(2 * np.pi * t), -0.5]])) + np.eye(2)
        )

    diagram = contlib.diagram(swing, {"e": (0, 5)})
    assert places(diagram, "period_doubling") == approx([brentq(flip, 0, 5)], rel=1e-7)
    assert [[a.forcing_periods for a in regime.attractors] for regime in diagram.regimes] == [[1], [2]]


@pytest.mark.slow
def test_a_torus_is_born_where_the_mean_damping_vanishes():
    diagram = contlib.diagram(model(planar("m + cos(2*pi*t) - R", "2"), (-2, 2), m=0), {"m": (-0.5, 0.5)})
    (point,) = diagram.points("torus")
    assert (point.at["m"], point.normal_form["angle"], point.criticality) == (
        approx(0, abs=1e-8),
        approx(2),
        "supercritical",
    )
    assert [seen.kind for seen in diagram.regime_at(0.3).observed] == ["torus"]


def test_the_three_year_epidemic_is_found_unasked():
    diagram = contlib.diagram(contlib.load("seasonal_sir"), {"eps": (0, 0.13)}, marks=[("eps", 0.12)])
    assert sorted(attractor.forcing_periods for attractor in diagram.regime_at(0.12).attractors) == [2, 3]
    (cycle,) = [p for p in diagram.points("marked") if p.period == approx(3) and not p.unstable]

    def rates(t, u):
        beta = 17 * 28.02 * (1 + 0.12 * np.cos(2 * np.pi * t))
        return [0.02 - beta * u[0] * np.exp(u[1]) - 0.02 * u[0], beta * u[0] - 28.02]

    start = [cycle.orbit.state["S"][0], np.log(cycle.orbit.state["I"][0])]
    assert solve_ivp(rates, (0, 30), start, rtol=1e-10, atol=1e-12).y[:, -1] == approx(start, rel=1e-4)


def test_forcing_with_two_incommensurate_periods_is_refused():
    with pytest.raises(contlib.InputError, match="cos"):
        contlib.diagram(model({"x": "a*cos(t) + cos(2^0.5*t) - x"}, a=1), {"a": (0.5, 1)})
