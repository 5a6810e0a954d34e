"""Models as people write them: rates over decades, blocks, kinks, and states with no useful Jacobian."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from systems import model, places, rosenzweig, stable

import contlib

POSITIVE = (0, np.inf)


def test_thresholds_crowded_beside_zero():
    diagram = contlib.diagram(rosenzweig(), {"K": (0, 2e4)}, cycles=False)
    assert [point.at["K"] for point in diagram.points()] == approx([1, 3], rel=1e-9)
    assert "K" in diagram.logarithmic and not diagram.warnings


def test_a_cycle_whose_troughs_are_too_deep_for_a_double():
    diagram = contlib.diagram(rosenzweig(), {"K": (2, 2000)}, marks=[("K", 1500)], check=False)
    (cycle,) = [point for point in diagram.points("marked") if point.orbit]

    def rates(t, u):
        x, y = np.exp(np.minimum(u, 20))
        return [1 - x / 1500 - y / (1 + x), x / (1 + x) - 0.5]

    def outbreak(t, u):
        return u[0]

    outbreak.direction = 1
    times = solve_ivp(
        rates, (0, 3.2 * cycle.period), [0, 0], "LSODA", max_step=20, events=outbreak, rtol=1e-11, atol=1e-11
    ).t_events
    assert cycle.period == approx(np.diff(times[0])[-1], rel=1e-5) and not diagram.warnings


def test_washout_under_quadratic_mortality():
    # With no linear term, the grazer's eigenvalue at washout is zero for every supply.
    plankton = model({"P": "P*(s - 1 - P - Z)", "Z": "Z*(P - Z)"}, POSITIVE, s=2)
    diagram = contlib.diagram(plankton, {"s": (0.1, 3)})
    assert (stable(diagram, 0.5), stable(diagram, 2)) == ([("equilibrium", "")], [("equilibrium", "PZ")])


@pytest.mark.parametrize("incidence", ["S*I", "S*I/(S + E + I + R)"])
def test_an_epidemic_begins_where_r0_is_one(incidence):
    rates = {
        "S": f"0.02 - b*{incidence} - 0.02*S", "E": f"b*{incidence} - 40.02*E", "I": "40*E - 50.02*I",
        "R": "50*I - 0.02*R",
    }  # fmt: skip
    diagram = contlib.diagram(model(rates, (0, 1), b=100), {"b": (0, 300)})
    assert [(p.name, p.at["b"]) for p in diagram.points()] == [("transcritical", approx(40.02 * 50.02 / 40, rel=1e-9))]
    assert [(len(r.attractors), r.observed) for r in diagram.regimes] == [(1, ())] * 2 and not diagram.warnings


def test_only_the_leading_eigenvalue_of_two_patches_is_a_threshold():
    patches = model({"x": "r*x - x^2 + 0.2*(y - x)", "y": "(r - 1)*y - y^2 + 0.2*(x - y)"}, POSITIVE, r=1)
    diagram = contlib.diagram(patches, {"r": (-1, 3)})
    assert [point.at["r"] for point in diagram.points()] == approx([0.7 - np.hypot(0.5, 0.2)], rel=1e-9)


def test_a_branch_passes_a_kink_and_turns_at_one():
    limited = contlib.diagram(model({"x": "min(a, 1 + a/2) - x"}, a=1), {"a": (0, 4)})
    assert places(limited, "boundary_crossing") == approx([2]) and len(limited.branches) == 1
    turning = contlib.diagram(model({"x": "a - abs(x)"}, (-2, 2), a=1), {"a": (-1, 1)})
    assert places(turning, "fold") == approx([0], abs=1e-12) and not turning.warnings


def test_wrights_equation_keeps_its_cycle():
    wright = contlib.diagram(model({"x": "-a*x(t - 1)*(1 + x)"}, a=1), {"a": (1, 3)}, marks=[("a", 2.9)])
    hutchinson = contlib.diagram(model({"N": "a*N*(1 - N(t - 1))"}, POSITIVE, a=1), {"a": (1, 3)}, marks=[("a", 2.9)])
    (one,), (other,) = ([p for p in diagram.points("marked") if p.orbit] for diagram in (wright, hutchinson))
    assert (one.period, one.max["x"] + 1) == approx((other.period, other.max["N"]), rel=1e-5)


def test_stages_that_are_joined_only_on_one_side_of_a_kink():
    rates = {"R": "2 - R - R*(J + A)", "J": "max(R - 1.5, 0)*A - 0.3*J - m*J", "A": "0.3*J - m*A"}
    diagram = contlib.diagram(model(rates, POSITIVE, m=0.1), {"m": (0.01, 0.6)})
    assert places(diagram, "transcritical") == approx([np.sqrt(0.1725) - 0.15], rel=1e-9) and not diagram.warnings
    assert [stable(diagram, m) for m in (0.1, 0.5)] == [[("equilibrium", "RJA")], [("equilibrium", "R")]]


def test_patches_with_no_dispersal_invent_no_threshold():
    rates = {"x": "x*(x - 0.2)*(1 - x) + D*(y - x)", "y": "y*(y - 0.3)*(1 - y) + D*(x - y)"}
    diagram = contlib.diagram(model(rates, POSITIVE, D=0.1), {"D": (0, 1)})
    assert all(point.at["D"] > 1e-3 for point in diagram.points()) and len(diagram.regimes[0].attractors) == 4


def test_a_block_whose_rates_depend_on_its_own_ratios():
    # Recruitment to foraging slows with the share of foragers, also in a colony of two bees.
    recruited = "H*(0.3 - 0.6*F/(H + F))"
    colony = model({"H": f"0.1*(H + F)/(1 + H + F) - {recruited}", "F": f"{recruited} - m*F"}, POSITIVE, m=0.1)
    diagram = contlib.diagram(colony, {"m": (0.05, 0.8)})
    # At the threshold the share s of foragers has 0.1 = m s = (1 - s)(0.3 - 0.6 s).
    threshold = 0.1 / np.roots([0.6, -0.9, 0.2]).min()
    assert places(diagram, "transcritical") == approx([threshold], rel=1e-8) and not diagram.warnings


def test_the_infection_is_the_block_where_its_vectors_could_vanish_too():
    model = contlib.make_model(
        "h' = a*v*(1 - h) - 0.1*h; s' = 0.4*(s + v) - a*h*s - 0.1*s - 0.1*(s + v)*s;"
        "v' = a*h*s - 0.1*v - 0.1*(s + v)*v; a = 0.1; h(0) = 0.1"
    ).nonnegative()
    diagram = contlib.diagram(model, {"a": (0.01, 1)})
    (point,) = diagram.points()
    assert point.at["a"] == pytest.approx((0.1 * 0.4 / 3) ** 0.5, rel=1e-9) and point.invader == "h + v"
    assert [[a.alive for a in regime.attractors] for regime in diagram.regimes] == [[("s",)], [("h", "s", "v")]]
    assert not any(regime.observed for regime in diagram.regimes)


def test_a_defence_that_nothing_induces_is_absent_and_the_edge_is_no_threshold():
    switching = "(P*H^2 - D*0.06^2)/(0.06^2 + H^2)"
    rates = {
        "P": f"1.42*P*(1 - (P + D)/k) - 0.77*P*H - {switching} - 0.145*P",
        "D": f"1.42*D*(1 - (P + D)/k) - 0.5*D*H + {switching} - 0.18*D",
        "H": "H*(0.2*(P + D) - 0.17)",
    }
    diagram = contlib.diagram(model(rates, POSITIVE, k=3), {"k": (0, 2)}, cycles=False)
    assert [attractor.alive for attractor in diagram.regime_at(0.5).attractors] == [("P",)]
    assert [point.at["k"] for point in diagram.points("transcritical")] == approx([0.85 / (1 - 0.145 / 1.42)])


def test_competitors_with_one_break_even_level_make_a_line_with_no_folds():
    uptake = {name: f"{m}*S*{name}/({a} + S)" for name, m, a in (("x", 2, 0.5), ("y", 1, 0.7))}
    rates = {"S": f"0.3*(5 - S) - {uptake['x']} - {uptake['y']}"}
    for name, lag in (("x", "tau"), ("y", "0.5")):
        then = uptake[name].replace("S", f"S(t - {lag})").replace(name, f"{name}(t - {lag})")
        rates[name] = f"exp(-0.3*{lag})*{then} - 0.3*{name}"
    diagram = contlib.diagram(model(rates, POSITIVE, tau=1), {"tau": (0, 10)}, cycles=False)
    level = 0.7 * 0.3 / (np.exp(-0.15) - 0.3)
    assert diagram.regimes[0].high == approx(np.log(2 * level / (0.5 + level) / 0.3) / 0.3)
    assert not diagram.points("fold") and not diagram.warnings
