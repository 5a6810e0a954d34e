"""Cycles that cross kinks and jumps, against closed forms and SciPy."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from systems import model, planar

import contlib
from contlib.problems import make_system, orbit_solution


def mean_distance(c):
    """Of |cos t - c|."""
    return 2 / np.pi * (np.sqrt(1 - c**2) + c * np.arcsin(c))


def test_a_doubling_and_its_curve_keep_their_digits_across_a_kink():
    growth = "(m - 1.5 - abs(x - c) - v^2 - w^2)"
    turned = {"v": f"{growth}*v + x*v + y*w - w", "w": f"{growth}*w + y*v - x*w + v"}
    system = model(planar("m - R", "2") | turned, (-2, 2), {"v": 0.01, "w": 0.01}, m=0.5, c=0.3)

    def exponent(m, c):
        """Along the axis that turns half a time per lap of the circle, whose radius is sqrt(m)."""
        return m - 1.5 + m**0.5 * (1 - mean_distance(c / m**0.5))

    (point,) = contlib.diagram(system, {"m": (-0.2, 1.5)}, doublings=0, check=False).points("period_doubling")
    assert abs(point.at["m"] - brentq(exponent, 0.5, 1.5, (0.3,), 1e-14)) < point.error["m"] < 1e-8
    assert point.criticality == "supercritical"
    (curve,) = contlib.follow(point, {"m": (0.5, 2), "c": (-0.6, 0.6)}).branches
    assert np.ptp(curve.at["c"]) == approx(1.2) and np.abs(exponent(curve.at["m"], curve.at["c"])).max() < 1e-7


def return_map(rates, level, height, m):
    """y and the time after one turn from x = level. Each side of that line is integrated on its own."""
    state, time = [level, height], 0.0
    for side in (1, -1):

        def back(t, u):
            return u[0] - level

        back.terminal, back.direction = True, -side
        run = solve_ivp(
            lambda t, u, s=side: rates(*u, m, s), (0, 99), state, "DOP853", events=back, rtol=1e-13, atol=1e-13
        )
        state, time = run.y[:, -1], time + run.t[-1]
    return state[1], time


@pytest.mark.parametrize(
    ("term", "beyond"),
    [("2*max(x - 0.3, 0)*(y + 1)", lambda x, y: 2 * (x - 0.3) * (y + 1)), ("heav(x - 0.3)*y/4", lambda x, y: y / 4)],
    ids=["kink", "jump"],
)
def test_a_cycle_grazes_and_then_crosses(term, beyond):
    def rates(x, y, m, side):
        return [y, -x + (m - x**2 - y**2) * y - (side > 0) * beyond(x, y)]

    system = model({"x": "y", "y": f"-x + (m - x^2 - y^2)*y - {term}"}, (-2, 2), m=0)
    diagram = contlib.diagram(system, {"m": (-0.2, 1)}, marks=[("m", 0.8)], check=False)
    (cycle,) = (point for point in diagram.points("marked") if point.orbit)
    height = brentq(lambda y: return_map(rates, 0.3, y, 0.8)[0] - y, 0.3, 1.5, xtol=1e-13)
    above, below = (return_map(rates, 0.3, height + step, 0.8)[0] for step in (1e-5, -1e-5))
    assert cycle.period == approx(return_map(rates, 0.3, height, 0.8)[1], rel=1e-9)
    assert cycle.multipliers == approx([(above - below) / 2e-5], rel=1e-6)
    assert not diagram.warnings


def test_cycles_shrink_to_an_equilibrium_on_a_kink():
    # The focus is stable for x < 0 and unstable for x > 0, so the cycles are one cycle scaled by m.
    system = model({"x": "-x + 1.3*max(x, 0) - y", "y": "x - m"}, (-9, 9), m=0.5)
    diagram = contlib.diagram(system, {"m": (-1, 1)}, marks=[("m", 1e-4), ("m", 0.5)])
    small, large = (point for point in diagram.points("marked") if point.orbit)
    assert (small.period, small.max["x"]) == approx((large.period, large.max["x"] / 5000), rel=1e-5)
    assert [[a.kind for a in regime.attractors] for regime in diagram.regimes] == [["equilibrium"], ["cycle"]]
    assert diagram.regimes[0].high == approx(0, abs=1e-12) and not diagram.warnings


def test_a_relay_keeps_a_damped_oscillator_going():
    relay = model({"x": "y", "y": "m*sign(y) - x - y/5"}, (-9, 9), m=1)
    diagram = contlib.diagram(relay, {"m": (0.5, 1)}, marks=[("m", m) for m in (0.6, 0.7, 0.8, 0.9)])
    (cycles,), half = diagram.branches, np.pi / np.sqrt(0.99)
    assert cycles.period == approx(2 * half, rel=1e-9)
    assert cycles.max["x"] == approx(cycles.at["m"] / np.tanh(half / 20), rel=1e-6)
    # A branch from a known orbit starts with mesh points on the jumps themselves.
    for point in diagram.points("marked"):
        again = orbit_solution(make_system(relay, {"m": (0.5, 1)}, np.ones(2)), point.orbit, point.at["m"], False)
        assert (*again.diagnostics.exponents, again.diagnostics.trivial) == approx((-half / 5, 0), abs=1e-8)


def test_a_loop_across_a_kink():
    # The energy is y^2/2 - x^2/2 + max(x - 0.5, 0)^2, and its level 0 is a loop.
    energy = "(y^2/2 - x^2/2 + max(x - 0.5, 0)^2)"
    system = model({"x": "y", "y": f"x - 2*max(x - 0.5, 0) - y*({energy} - a + 0.02)"}, (-3, 3), a=0)
    (point,) = contlib.diagram(system, {"a": (-0.3, 0.1)}, check=False).points("homoclinic")
    assert abs(point.at["a"] - 0.02) < point.error["a"] + 1e-12 < 1e-8


def test_an_invader_has_a_kink_that_the_cycle_lacks():
    rates = planar("m - R", "2") | {"z": "z*(abs(x - 0.3) - 0.6 - z)"}
    system = model(rates, {"x": (-2, 2), "y": (-2, 2), "z": (0, 5)}, m=0)
    (point,) = contlib.diagram(system, {"m": (-0.2, 1)}, check=False).points("cycle_branch_point")
    radius = brentq(lambda r: r * mean_distance(0.3 / r) - 0.6, 0.4, 1, xtol=1e-14)
    assert abs(point.at["m"] - radius**2) < point.error["m"] < 1e-7


def test_a_multiplier_across_a_delayed_kink():
    rates = planar("m - R", "2") | {"z": "-abs(x(t - 0.7) - 0.3)*sin(z) + (x^2 + y^2 - m)/9"}
    diagram = contlib.diagram(model(rates, (-2, 2), m=0), {"m": (-0.2, 0.7)}, marks=[("m", 0.64)], check=False)
    (cycle,) = (point for point in diagram.points("marked") if point.orbit)
    assert cycle.multipliers[0] == approx(np.exp(-np.pi * 0.8 * mean_distance(0.3 / 0.8)), rel=1e-6)


def test_quadratic_drag_outweighs_the_cubic_term_at_a_hopf_point():
    # By averaging, m = 8 r/(3 pi) - 3 r^2/4 on a small cycle of radius r.
    drag = model({"x": "y", "y": "m*y - x - abs(y)*y + b*y^3"}, (-2, 2), m=0, b=1)
    diagram = contlib.diagram(drag, {"m": (-0.01, 0.01)}, check=False)
    (hopf,), radius = diagram.points(), diagram.branches[1].max["x"][-1]
    assert (hopf.criticality, hopf.l1) == ("degenerate", None) and not diagram.warnings
    assert 8 * radius / (3 * np.pi) - 0.75 * radius**2 == approx(0.01, rel=1e-4)
    assert not contlib.follow(hopf, {"m": (-0.01, 0.01), "b": (-1, 2)}).points()
