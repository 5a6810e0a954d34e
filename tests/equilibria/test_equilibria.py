import numpy as np
import pytest
from pytest import approx
from systems import LORENZ, model, places, planar, rosenzweig, rotated

import contlib


def steady(system, **ranges):
    diagram = contlib.diagram(system, ranges, cycles=False)
    assert not diagram.warnings
    return diagram


def test_fold_coefficients_in_rotated_coordinates():
    (fold,) = steady(rotated({"x": "3*(m - 0.2) - 2*x^2", "y": "-y + x^2"}, m=0), m=(-1, 1)).points()
    assert (fold.kind, fold.side, fold.at["m"]) == ("fold", "above", approx(0.2, abs=1e-11))
    assert (abs(fold.normal_form["a"]), fold.normal_form["a"] * fold.normal_form["b"]) == approx((2, -6))


@pytest.mark.parametrize(
    ("cubic", "criticality", "side"), [(-0.7, "supercritical", "above"), (0.4, "subcritical", "below")]
)
def test_hopf_coefficients_in_rotated_coordinates(cubic, criticality, side):
    # z follows r^2/2 and feeds back. With |q| = 1, r^2 = 2 |w|^2.
    equations = planar(f"1.5*(m - 0.1) + {cubic}*R + 0.2*z", "2.5 + R") | {"z": "-2*z + x^2 + y^2"}
    (hopf,) = steady(rotated(equations, m=0), m=(-1, 1)).points()
    assert (hopf.at["m"], hopf.omega, hopf.crossing_speed) == approx((0.1, 2.5, 1.5), rel=1e-10)
    assert (hopf.re_c1, hopf.l1) == approx((2 * (cubic + 0.1), 2 * (cubic + 0.1) / 2.5), rel=1e-9)
    assert (hopf.criticality, hopf.side) == (criticality, side)


def test_rosenzweig_macarthur_thresholds_and_regimes():
    diagram = contlib.diagram(rosenzweig(), {"K": (0.2, 6)})
    invasion, hopf = diagram.points()
    assert (invasion.name, invasion.invader, invasion.side) == ("transcritical", "y", "above")
    assert (invasion.at["K"], hopf.at["K"], invasion.normal_form["b"]) == approx((1, 3, 0.25), rel=1e-10)
    assert diagram.regime_at(2) is diagram.regimes[1] and hopf.model.parameter_values == approx({"K": 3, "d": 0.5})
    with pytest.raises(contlib.InputError, match="outside"):
        diagram.regime_at(7)
    table = [(regime.high, [(a.kind, a.alive) for a in regime.attractors]) for regime in diagram.regimes]
    assert table == [
        (approx(1), [("equilibrium", ("x",))]),
        (approx(3), [("equilibrium", ("x", "y"))]),
        (6, [("cycle", ("x", "y"))]),
    ]


@pytest.mark.parametrize(("nonlinear", "kind", "key"), [("2*x^2", "transcritical", "a"), ("2*x^3", "pitchfork", "c")])
def test_branch_points_without_an_invariant_face(nonlinear, kind, key):
    diagram = steady(rotated({"x": f"3*(m - 0.3)*x - {nonlinear}", "y": "-y"}, m=0), m=(-0.5, 1))
    (point,) = diagram.points()
    assert (point.type, point.at["m"]) == (kind, approx(0.3, abs=1e-9))
    assert (abs(point.normal_form[key]), point.normal_form["b"]) == approx((2, 3), rel=1e-6)
    assert len(diagram.branches) == 2
    for branch in diagram.branches:
        # Each goes through the point, and does not end there.
        ((sample, id_there),) = branch.points.items()
        assert id_there == point.id and 0 < sample < len(branch) - 1
        assert {end.reason for end in branch.ends} <= {"parameter_range", "variable_range"}


def test_a_closed_loop_through_two_pitchforks():
    diagram = steady(model({"x": "(x + y)*(1 - m^2 - x^2)", "y": "-y + sin(x)/2"}, (-3, 3), m=0), m=(-2, 2))
    assert places(diagram, "pitchfork") == approx([-1, 1], abs=1e-9)
    assert sorted(branch.ends[0].reason for branch in diagram.branches) == ["closed", "parameter_range"]


def test_a_small_isola_is_found_and_closes():
    diagram = steady(model({"x": "0.0004 - (m - 0.37)^2 - (x - 2)^2"}, m=0), m=(-1, 1))
    assert places(diagram, "fold") == approx([0.35, 0.39], rel=1e-10)
    assert [end.reason for branch in diagram.branches for end in branch.ends] == ["closed"] * 2


@pytest.mark.parametrize("gap", [1e-3, 1e-6, 1e-9])
def test_an_imperfect_pitchfork_is_not_jumped(gap):
    (fold,) = steady(model({"x": f"{gap} + m*x - x^3"}, m=0), m=(-1, 1)).points()
    assert (fold.kind, fold.at["m"]) == ("fold", approx(3 * (gap / 2) ** (2 / 3), rel=1e-7))


@pytest.mark.parametrize("width", [1e-2, 1e-4])
def test_two_hopf_points_close_together(width):
    diagram = steady(rotated(planar(f"{width}^2 - (m - 0.313)^2 - R", "1"), m=0), m=(-1, 1))
    assert places(diagram, "hopf") == approx([0.313 - width, 0.313 + width], abs=1e-9)


def test_pairs_crossing_in_opposite_directions_within_a_step():
    equations = planar("m - 0.3 - R", "1") | planar("0.3001 - m - R", "1.7", "v", "w")
    assert places(steady(rotated(equations, m=0), m=(-1, 1)), "hopf") == approx([0.3, 0.3001], abs=1e-10)


def test_a_neutral_saddle_is_no_hopf_point():
    assert not steady(rotated({"x": "(1 + m)*x", "y": "-y"}, m=0), m=(-0.5, 0.5)).points()


@pytest.mark.slow
def test_identical_patches_cross_together():
    twins = planar("m - 0.2 - R", "2") | planar("m - 0.2 - R", "2", "v", "w")
    (hopf,) = steady(rotated(twins, m=0), m=(-1, 1)).points()
    assert (hopf.kind, hopf.multiplicity, hopf.at["m"], hopf.l1) == ("hopf", 2, approx(0.2), None)
    ring = {a: f"m*{a} - {a}^3 + 0.1*({b} + {c} - 2*{a})" for a, b, c in ("xyz", "yzx", "zxy")}
    diagram = steady(model(ring, m=0), m=(-0.5, 0.6))
    assert [(point.at["m"], point.multiplicity) for point in diagram.points()] == [(approx(0), 1), (approx(0.3), 2)]


def test_lorenz_thresholds():
    diagram = steady(model(LORENZ, sigma=10, rho=5), rho=(0, 30))
    assert places(diagram, "pitchfork") == approx([1], rel=1e-9)
    assert places(diagram, "hopf") == approx([470 / 19] * 2, rel=1e-11)


def test_a_ratio_dependent_origin_is_an_attractor():
    ratio = model({"x": "x*(1 - x) - a*x*y/(x + y)", "y": "y*(0.8*x/(x + y) - 0.5)"}, (0, np.inf), a=1)
    diagram = contlib.diagram(ratio, {"a": (0.2, 3)})
    assert places(diagram, "hopf") == approx([76 / 39])
    # Above a = 8/3 there is no interior state, and the predator takes the prey down with it.
    assert [(a.kind, a.alive) for a in diagram.regime_at(2.9).attractors] == [("equilibrium", ())]
    assert not diagram.warnings
    ends = [end for branch in diagram.branches for end in branch.ends if end.reason == "extinction"]
    assert [end.at["a"] for end in ends] == approx([8 / 3], rel=1e-5)


def test_a_failed_branch_is_kept_with_its_place_and_advice():
    diagram = contlib.diagram(model({"x": "sqrt(0.6 - m) - x"}, m=0), {"m": (0, 1)})
    (branch,), (beyond, warning) = diagram.branches, diagram.warnings
    assert beyond.at["m"] > 0.6 and "undefined" in beyond.message
    assert branch.at["m"].min() == 0 and warning.at["m"] == approx(0.6, abs=1e-6)
    assert "Try" in warning.message and "no_convergence" in [end.reason for end in branch.ends]


def test_marks_are_solved_exactly_on_every_branch_and_on_the_edge():
    marks = [("m", 0.25), ("m", 1e-8), ("m", 1.0)]
    diagram = contlib.diagram(model({"x": "m - x^2"}, m=1), {"m": (-1, 1)}, marks=marks)
    found = sorted((point.state["x"], point.unstable) for point in diagram.points("marked"))
    assert found == [(approx(x, rel=1e-9), int(x < 0)) for x in (-1, -0.5, -1e-4, 1e-4, 0.5, 1)]


def test_a_conserved_total_bounds_the_branch():
    sirs = model({"S": "0.05*R - b*S*I", "I": "b*S*I - 0.3*I", "R": "0.3*I - 0.05*R"}, (0, np.inf), b=1)
    diagram = steady(sirs, b=(0.05, 2))
    assert places(diagram, "transcritical") == approx([0.3 / 1.5])


def test_listing_with_routh_hurwitz_conditions():
    origin, prey, both = contlib.find_equilibria(rosenzweig())
    assert [e.type for e in (origin, prey, both)] == ["saddle", "saddle", "stable focus"]
    assert (origin.invasion_rates, prey.invasion_rates) == (approx({"x": 1, "y": -0.5}), approx({"y": 1 / 6}))
    assert (both.state, both.polynomial) == (approx({"x": 1, "y": 1}), approx((0.25, 0.125)))
    for rho, stable in ((24, True), (25, False)):
        outer = contlib.find_equilibria(model(LORENZ, sigma=10, rho=rho))[-1]
        assert outer.polynomial == approx((41 / 3, 8 / 3 * (rho + 10), 160 / 3 * (rho - 1)))
        assert (min(outer.routh_hurwitz.values()) > 0) == stable == (outer.unstable == 0)
