"""The parameters that `follow` frees, against closed forms."""

import numpy as np
import pytest
from pytest import approx

import contlib


def point_of(text, kind, ranges, **options):
    return contlib.diagram(contlib.make_model(text), ranges, cycles=False, check=False, jobs=1, **options).points(kind)[
        0
    ]


def test_a_hopf_curve_leaves_a_delay_of_zero():
    # L^2 - a L + exp(-L tau) = 0, so omega^2 = cos(omega tau) and a omega = -sin(omega tau).
    hopf = point_of("x' = y; y' = a*y - x(t - tau) - y^3; a = 0; tau = 0", "hopf", {"a": (-1, 1)})
    (curve,) = contlib.follow(hopf, {"a": (-2, 1), "tau": (0, 1)}).branches
    turn = curve.omega * curve.at["tau"]
    assert curve.omega**2 == approx(np.cos(turn)) and curve.at["a"] * curve.omega == approx(-np.sin(turn), abs=1e-9)
    assert sorted(curve.at["tau"][[0, -1]]) == approx([0, 1], abs=1e-4)


def test_a_forcing_that_was_off_is_freed(tmp_path):
    # s = e sin(t) to within a phase, so the mean of s^2 is e^2/4 and the thresholds move by as much.
    text = "x' = (a - s^2 - x^2 - y^2)*x - 0.3*y; y' = (a - s^2 - x^2 - y^2)*y + 0.3*x; s' = e*cos(t) - s; a = 0; e = 0"
    contlib.diagram(contlib.make_model(text), {"a": (-1, 1)}, cycles=False, check=False).save(tmp_path / "off")
    (hopf,) = contlib.load_diagram(tmp_path / "off").points("hopf")
    (curve,) = contlib.follow(hopf, {"a": (-1, 1), "e": (0, 1)}).branches
    assert curve.kind == "torus" and curve.at["a"] == approx(curve.at["e"] ** 2 / 4, abs=1e-7)
    assert curve.at["e"].max() == approx(1)
    (branch,) = contlib.follow(hopf, {"e": (0, 1)}).branches
    assert branch.max["s"] == approx(branch.at["e"] / 2**0.5, abs=1e-6)


@pytest.mark.parametrize(
    "equation, kind, becomes",
    [("a - s^2 - x^2", "fold", "cycle_fold"), ("x*(a - s^2 - x)", "branch_point", "cycle_branch_point")],
)
def test_a_fold_or_an_invasion_goes_on_under_forcing(equation, kind, becomes):
    # With w' = e^2/4 - s^2, which has mean 0, x + w is as without the oscillation of s^2 to order e^4.
    point = point_of(f"x' = {equation}; s' = e*cos(t) - s; a = 1; e = 0", kind, {"a": (-1, 1)})
    (curve,) = contlib.follow(point, {"a": (-1, 1), "e": (0, 0.2)}).branches
    assert curve.kind == becomes and curve.at["e"].max() == approx(0.2)
    assert curve.at["a"] == approx(curve.at["e"] ** 2 / 4, abs=2e-5)


def test_a_point_is_followed_in_parameters_other_than_its_own():
    text = "x' = r*x*(1 - x/K) - h; r = 1; K = 1; h = 0.1"
    fold = point_of(text, "fold", {"h": (0, 1)})
    curve = contlib.follow(fold, {"r": (0.5, 3), "K": (0.1, 3)}, marks={"r": 2})
    assert curve.branches[0].at["r"] * curve.branches[0].at["K"] == approx(1)
    (again,) = contlib.follow(curve.points("marked")[0], {"h": (0.1, 1), "K": (0.1, 3)}).branches
    assert again.at["h"] == approx(again.at["K"] / 2)
    marked = point_of(text, "marked", {"h": (0, 1)}, marks={"x": 0.8})
    (level,) = contlib.follow(marked, {"h": (0, 1), "r": (0.5, 3)}).branches
    assert level.at["h"] == approx(0.16 * level.at["r"])


BOX = {"a": (-1, 1.1), "b": (-1, 1.2)}


def in_three(text, kind, ranges=BOX, **options):
    found = contlib.follow(point_of(text, kind, ranges), ranges | {"c": (-0.5, 0.5)}, **options)
    (curve,) = found.branches
    assert curve.kind == kind and not found.warnings
    return found, curve.at


@pytest.mark.slow
def test_a_cusp_is_followed_to_its_swallowtail():
    # The cusps of a + b x + c x^2 - x^4 have c = 6 x^2, b = -8 x^3 and a = 3 x^4.
    text = "x' = a + b*x + c*x^2 - x^4; y' = x - y; a = 0; b = 0; c = 0.3"
    cusp = point_of(text, "cusp", {"a": (-0.1, 0.1), "b": (-0.2, 0.21)})
    found = contlib.follow(cusp, BOX | {"c": (-0.5, 0.5)})
    (curve,), (tail,) = found.branches, found.points()
    x = curve.state["x"]
    assert np.array([*curve.at.values()]) == approx(np.array([3 * x**4, -8 * x**3, 6 * x**2]), abs=1e-9)
    assert (tail.kind, tail.type, tail.at["c"]) == ("codimension_three", "c = 0", approx(0, abs=1e-9))


@pytest.mark.slow
def test_a_bogdanov_takens_curve_is_drawn_saved_and_followed_again(tmp_path):
    text = "x' = y; y' = a + b*y + (x - c)^2 + (c - 0.2)*x*y; a = 0; b = 0; c = 0"
    found, at = in_three(text, "bogdanov_takens", marks={"c": 0.4})
    assert at["a"] == approx(0, abs=1e-9) and at["b"] == approx(at["c"] * (0.2 - at["c"]), abs=1e-9)
    assert [p.at["c"] for p in found.points("codimension_three")] == approx([0.2])
    found.save(tmp_path / "curve")
    (marked,) = (loaded := contlib.load_diagram(tmp_path / "curve")).points("marked")
    assert marked.normal_form == approx({"a": 1, "b": 0.2}) and "Bogdanov-Takens" in loaded.summary()
    assert loaded.plot().axes[0].get_ylabel().strip("$") == "b" and "C3" in loaded.to_latex() + loaded.to_html()
    assert contlib.follow(marked, BOX | {"c": (0.3, 2)}).branches[0].kind == "bogdanov_takens"


@pytest.mark.slow
def test_generalized_zero_and_double_hopf_curves():
    def turning(x, y, rate, speed):
        return f"{x}' = ({rate})*{x} - ({speed})*{y}; {y}' = ({rate})*{y} + ({speed})*{x}; "

    rest = "a = 0; b = 0; c = 0.1"
    _, at = in_three(
        turning("x", "y", "a - c^2 + (b - c)*(x^2 + y^2) - (x^2 + y^2)^2", "1 + c") + rest, "generalized_hopf"
    )
    assert at["a"] == approx(at["c"] ** 2, abs=1e-9) and at["b"] == approx(at["c"], abs=1e-9)
    _, at = in_three(turning("x", "y", "a + z", "1 + c") + "z' = b - c + (z - c)^2 + x^2; " + rest, "zero_hopf")
    assert at["a"] == approx(-at["c"], abs=1e-9) and at["b"] == approx(at["c"], abs=1e-9)
    _, at = in_three(
        turning("x", "y", "a - c - x^2", "1") + turning("v", "w", "b + c - v^2", "2.7 + c") + rest, "double_hopf"
    )
    assert at["a"] == approx(at["c"], abs=1e-9) and at["b"] == approx(-at["c"], abs=1e-9)


def test_a_bogdanov_takens_curve_with_a_delay():
    # At the fold x = 0 the roots solve L = b (1 - exp(-L c)), which has a double zero at b c = 1.
    text = "x' = a + x^2 + b*(x - x(t - c)); a = -0.1; b = 0.5; c = 1"
    fold = point_of(text, "fold", {"a": (-1, 1)})
    (point,) = contlib.follow(fold, {"a": (-1, 1), "b": (0.3, 2)}).points("bogdanov_takens")
    (curve,) = contlib.follow(point, {"a": (-1, 1), "b": (0.3, 2), "c": (0.8, 1.5)}).branches
    assert curve.at["b"] * curve.at["c"] == approx(1) and np.ptp(curve.at["c"]) == approx(0.7)
    with pytest.raises(contlib.InputError, match="followed in three parameters"):
        contlib.follow(point, {"a": (-1, 1), "b": (0.3, 2)})
    with pytest.raises(contlib.InputError, match="in three parameters, follow needs a cusp"):
        contlib.follow(fold, {"a": (-1, 1), "b": (0.3, 2), "c": (0.8, 1.5)})
