"""Points of codimension 2 on curves of cycles, from amplitude equations in bent coordinates."""

import numpy as np
import pytest
from pytest import approx
from systems import bent, model, planar

import contlib


def curve_through(system, kind, line, box, **options):
    point = contlib.diagram(system, line, doublings=0, check=False).points(kind)[0]
    return contlib.follow(point, box, **options)


def test_two_folds_of_cycles_meet_in_a_cusp():
    rings = bent(planar("a + b*(R - 0.8) - (R - 0.8)^3", "1 + R"), a=0, b=0.3)
    (cusp,) = curve_through(rings, "cycle_fold", {"a": (-0.6, 0.3)}, {"a": (-0.3, 0.3), "b": (-0.2, 0.5)}).points()
    assert (cusp.kind, cusp.at) == ("cycle_cusp", approx({"a": 0, "b": 0}, abs=1e-6))


def test_a_torus_curve_passes_chenciner_and_the_weak_side_of_two_resonances():
    # The torus curve is a = 1, on which the cubic coefficient is b - 0.25 and the angle is 2 pi (0.3 + 0.1 b).
    modes = planar("a - R", "1") | planar("x^2 + y^2 - 1 + (b - 0.25)*R - R^2", "0.3 + 0.1*b", "v", "w")
    curve = curve_through(bent(modes, a=0.5, b=0), "torus", {"a": (-0.2, 1.5)}, {"a": (0.5, 1.5), "b": (-1, 1)})
    found = {point.kind: point.at["b"] for point in curve.points()}
    assert found == approx({"resonance_1_4": -0.5, "chenciner": 0.25, "resonance_1_3": 1 / 3}, abs=1e-6)


def test_a_doubling_changes_its_criticality():
    # In the frame that turns at half the cycle's rate, the real part of (v, w) grows at sqrt(a) - 1 + b R.
    pumped = planar("a - R", "2") | {
        "v": "(-1 + b*(v^2 + w^2))*v - w + x*v + y*w",
        "w": "(-1 + b*(v^2 + w^2))*w + v + y*v - x*w",
    }
    system = bent(pumped, a=0.5, b=-0.5)
    (point,) = curve_through(system, "period_doubling", {"a": (-0.2, 1.5)}, {"a": (0.5, 1.5), "b": (-1, 1)}).points()
    assert (point.kind, point.at) == ("generalized_doubling", approx({"a": 1, "b": 0}, abs=1e-6))


@pytest.mark.slow
def test_the_second_lyapunov_coefficient_with_a_delay():
    # A delayed term that cancels on the critical mode divides the coefficient of Bautin by 1 + 0.25.
    equations = {
        name: f"{text} + 0.25*({name}(t - 1) - {name})" for name, text in planar("a + b*R - R^2", "2*pi").items()
    }
    diagram = contlib.diagram(model(equations, (-2, 2), a=0, b=0), {"a": (-0.2, 0.1), "b": (-0.4, 0.6)}, check=False)
    (point,), (fold,) = diagram.points(), [branch for branch in diagram.branches if branch.kind == "cycle_fold"]
    assert point.normal_form["re_c2"] == approx(-4 / 1.25) and fold.at["a"] == approx(
        -(fold.at["b"] ** 2) / 4, abs=1e-6
    )


def test_a_scalar_delay_equation_has_the_coefficient_of_the_same_one_with_a_passive_variable():
    rate = "-a*(x(t - 1) + b*x(t - 1)^2 + 0.5*x(t - 1)^3)"
    found = [
        contlib.diagram(model(equations, (-0.3, 0.3), a=1, b=1), {"a": (1, 2), "b": (0.1, 1.5)}, cycles=False).points()
        for equations in ({"x": rate}, {"x": rate, "y": "-y"})
    ]
    assert [point.normal_form for point in found[0]] == [approx(found[1][0].normal_form, rel=1e-6)]


def test_a_fold_of_cycles_is_carried_through_a_canard_explosion():
    nerve = model({"v": "v - v^3/3 - w + I", "w": "0.07*(v - b*w)"}, (-4, 4), I=0, b=0.85)
    (fold,) = contlib.diagram(nerve, {"I": (0, 1.5)}).points("cycle_fold")
    plane = contlib.diagram(nerve, {"I": (0, 1.5), "b": (0.4, 0.9)}, marks=[("b", 0.85)], check=False)
    (mark,) = [point for point in plane.points("marked") if point.orbit]
    assert mark.at["I"] == approx(fold.at["I"], rel=1e-5) and not plane.warnings
    lowest = min(np.min(branch.at["b"]) for branch in plane.branches if branch.kind == "cycle_fold")
    assert lowest == approx(plane.points("generalized_hopf")[0].at["b"])


def test_a_fold_of_cycles_meets_a_doubling():
    # The fold is at a = -1/4, where the radius is sqrt(1/2). The turning axis of (v, w) grows at b - 1 plus the radius.
    band = {"v": "(b - 1)*v + x*v + y*w - w", "w": "(b - 1)*w + y*v - x*w + v"}
    system = model(planar("a + R - R^2", "2") | band, (-2, 2), a=0, b=-0.2)
    (point,) = curve_through(system, "cycle_fold", {"a": (-0.4, 0.05)}, {"a": (-0.4, 0), "b": (-0.3, 0.5)}).points()
    assert (point.kind, point.at) == ("fold_doubling", approx({"a": -0.25, "b": 1 - 0.5**0.5}, abs=1e-6))


def test_a_fold_of_cycles_passes_a_one_to_one_resonance():
    # (R - 1, z) is in the normal form of Bogdanov and Takens.
    modes = planar("z", "5") | {"z": "a + b*z + (x^2 + y^2 - 1)^2"}
    line, box = {"a": (-1.2, 0.2)}, {"a": (-0.2, 0.2), "b": (-0.6, 0.3)}
    (point,) = curve_through(model(modes, (-3, 3), a=0, b=-0.5), "cycle_fold", line, box).points()
    assert (point.kind, point.at) == ("resonance_1_1", approx({"a": 0, "b": 0}, abs=1e-6))


def test_a_doubling_passes_a_one_to_two_resonance():
    # In the frame that turns half a time in each period, p' = q and q' = a p + b q.
    along, across = "(-b*cos(2*t) - (1 + a)*sin(2*t))/2", "(-b*sin(2*t) + (1 + a)*cos(2*t))/2"
    modes = planar("b/2 - R", "(1 + a)/2")
    modes = {"x": f"{modes['x']} + {along}*x + {across}*y", "y": f"{modes['y']} + {across}*x - {along}*y"}
    line, box = {"a": (-0.03, 0.05)}, {"a": (-0.1, 0.1), "b": (-0.6, 0.3)}
    curve = curve_through(model(modes, (-1, 1), a=0, b=-0.5), "period_doubling", line, box)
    (point,) = curve.points("resonance_1_2")
    assert point.at == approx({"a": 0, "b": 0}, abs=1e-6)
