"""Homoclinic and heteroclinic orbits that are known in closed form, in bent coordinates."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from systems import bent, model, planar

import contlib

# Each closed level of this energy is an orbit at the parameter value that picks it, and the level 0 is a loop.
ENERGY = "(y^2/2 - x^2/2 + x^3/3)"


@pytest.mark.slow
def test_a_loop_is_located_within_its_stated_error():
    loop = bent({"x": "y", "y": f"x - x^2 - y*({ENERGY} - a + 0.02)"}, a=0)
    (point,) = contlib.diagram(loop, {"a": (-0.1, 0.1)}).points("homoclinic")
    assert abs(point.at["a"] - 0.02) < point.error["a"] + 1e-12 < 1e-8 and point.type == "saddle"


def test_a_fold_on_a_circle_is_a_saddle_node_loop():
    circle = bent(planar("1 - R", "w - x"), w=2)
    (point,) = contlib.diagram(circle, {"w": (0.5, 2)}).points("homoclinic")
    assert (point.type, point.at["w"]) == ("saddle-node", approx(1, abs=1e-8))


def test_a_heteroclinic_loop_along_a_face():
    allee = model({"x": "x*(x - 0.2)*(1 - x) - x*y", "y": "y*(x - m)"}, (0, np.inf), m=0.7)

    def gap(m):
        """Between the separatrices of the two saddles on the axis, where each first reaches x = m."""

        def rates(t, u):
            return [u[0] * ((u[0] - 0.2) * (1 - u[0]) - u[1]), u[1] * (u[0] - m)]

        def top(t, u):
            return u[0] - m

        top.terminal, heights = True, []
        for x, slope, end in ((1, -0.8, 1e3), (0.2, 0.16, -1e3)):
            start = [x + 1e-7 * x / (slope - x + m), 1e-7]
            heights.append(solve_ivp(rates, (0, end), start, "DOP853", events=top, rtol=1e-12, atol=1e-15).y[1, -1])
        return heights[0] - heights[1]

    (point,) = contlib.diagram(allee, {"m": (0.3, 0.95)}).points("homoclinic")
    assert (point.type, point.at["m"]) == ("heteroclinic", approx(brentq(gap, 0.5, 0.6), abs=1e-8))


def on_curve_of_loops(system, line, box):
    (loop,) = contlib.diagram(system, line, check=False).points("homoclinic")
    return {point.kind: point.at for point in contlib.follow(loop, box).points()}


def test_the_saddle_of_a_loop_passes_through_neutral():
    # At a = b = 0 the level 0 is a loop, and the saddle's trace is a.
    loop = {"x": "y", "y": f"x - x^2 - y*({ENERGY} - a - b*x)"}
    box = {"a": (-0.3, 0.1), "b": (-0.05, 0.1)}
    found = on_curve_of_loops(model(loop, (-2, 2), a=0, b=0.06), {"a": (-0.3, 0.1)}, box)
    assert found == {"neutral_saddle_loop": approx({"a": 0, "b": 0}, abs=1e-8)}


def test_the_leading_eigenvalues_of_a_loop_turn_complex():
    # The loop is at a = 0 for every b, and (v, w) adds the eigenvalues -0.5 +- sqrt(b - 0.03).
    loop = {"x": "y", "y": f"x - x^2 - y*({ENERGY} - a)", "v": "w - v/2 + x^2", "w": "(b - 0.03)*v - w/2"}
    box = {"a": (-0.2, 0.1), "b": (0, 0.1)}
    found = on_curve_of_loops(model(loop, (-9, 9), a=0, b=0.06), {"a": (-0.2, 0.1)}, box)
    assert found == {"belyakov": approx({"a": 0, "b": 0.03}, abs=1e-8)}


def test_the_saddle_of_a_loop_becomes_a_saddle_node():
    # At m = 0 the loop is y^2 = x^2 (1 - x), and its saddle has the eigenvalues a +- 1.
    loop = model({"x": "a*x + y - a*x^2", "y": "(x + a*y)*(1 - 1.5*x) + m"}, (-2, 2), m=0, a=-0.7)
    found = on_curve_of_loops(loop, {"m": (-0.1, 0.02)}, {"m": (-0.1, 0.02), "a": (-1.3, -0.6)})
    assert found == {"saddle_node_loop": approx({"m": 0, "a": -1}, abs=1e-6)}


def test_a_loop_through_a_face_has_both_its_saddles_in_a_wide_range():
    rates = {"N": "N*(2*N - 1)*(1 - N/10) - N*P/(5 + N)", "P": "P*(N/(5 + N)/2 - d)"}
    diagram = contlib.diagram(model(rates, (0, np.inf), {"N": 8}, d=0.28), {"d": (0, 100)}, check=False)
    (point,) = diagram.points("homoclinic")
    # By shooting from (10, 0) to (0.5, 0).
    assert (point.type, point.at["d"]) == ("heteroclinic", approx(0.27672158221816, rel=1e-8))
