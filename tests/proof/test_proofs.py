"""Proofs of whole lists and diagrams, against planted zeros and closed forms."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import contlib
from contlib.explore import proving
from contlib.proof.search import search

ROSENZWEIG = "x' = x*(1 - x/K) - x*y/(1 + x); y' = y*(x/(1 + x) - d); K = 2; d = 0.5"


def cone(text):
    return contlib.make_model(text).nonnegative()


@pytest.mark.parametrize("seed", range(12))
def test_planted_zeros_are_all_found_and_counted(seed):
    """Cubics in u = x + a y and v = y + b x. Two roots of the first lie close together."""
    random = np.random.default_rng(seed)
    (a, b), gap = random.uniform(-0.7, 0.7, 2).round(2), 10.0 ** -random.integers(1, 6)
    r, s = np.sort(random.choice(60, (2, 3), replace=False) / 10 - 3)
    r[1] = round(r[0] + gap / 2, 9)
    f, g = ("*".join(f"({u} - ({z:.9f}))" for z in zeros) for u, zeros in ((f"x + ({a})*y", r), (f"y + ({b})*x", s)))
    found = contlib.find_equilibria(contlib.make_model(f"x' = {f}; y' = {g}"))
    assert found.proof.complete and len(found) == 9
    mixing = np.array([[1, a], [b, 1]])
    for u, v in product(r, s):
        x, y = np.linalg.solve(mixing, [u, v])
        there = min(found, key=lambda e: np.hypot(e.state["x"] - x, e.state["y"] - y))
        slopes = [np.prod(z - zeros[zeros != z]) for z, zeros in ((u, r), (v, s))]
        assert [there.state["x"], there.state["y"]] == pytest.approx([x, y], abs=gap / 100)
        assert there.unstable == (np.linalg.eigvals(np.diag(slopes) @ mixing).real > 0).sum()


def test_a_double_zero_is_left_open_and_the_rest_is_not():
    found = contlib.find_equilibria(contlib.make_model("x' = (x - 1)^2*(3 - x)"))
    (low, high), *others = (place.at["x"] for place in found.proof.unproved)
    assert not found.proof.complete and not others and 0.999 < low <= 1 <= high < 1.001
    assert "Proved:" not in found.summary()


def test_a_pitchfork_is_an_open_sliver_and_no_warning():
    diagram = contlib.diagram(contlib.make_model("x' = a*x - x^3; a = 1"), {"a": (-1, 2)})
    assert not diagram.warnings and [np.abs(place.at["a"]).max() < 1e-6 for place in diagram.proof.unproved] == [True]


def test_a_curve_of_pitchforks_is_left_open():
    model = contlib.make_model("x' = a*x + b*x^3 - x^5; a = 1; b = 1")
    plane = contlib.diagram(model, {"a": (-1, 1.1), "b": (-1, 1)}, cycles=False)
    assert not plane.proof.complete and not plane.warnings


def test_all_81_equilibria_of_four_weakly_coupled_allee_patches():
    lines = [f"x{i}' = x{i}*(1 - x{i})*(x{i} - 0.4) + 0.002*(x{(i + 1) % 4} - x{i})" for i in range(4)]
    found = contlib.find_equilibria(contlib.make_model("; ".join(lines)))
    assert found.proof.complete
    assert np.bincount([e.unstable for e in found]).tolist() == [16, 32, 24, 8, 1]


def test_enclosures_hold_the_thresholds_of_the_decimals_as_typed():
    diagram = contlib.diagram(cone(ROSENZWEIG.replace("d = 0.5", "d = 0.1 + 0.2")), {"K": (0.2, 6)}, cycles=False)
    exact = [Fraction(3, 7), Fraction(13, 7)]
    assert (
        diagram.proof.complete and "Proved: these are all the equilibria, and all their thresholds" in diagram.summary()
    )
    for point, value in zip(diagram.points(), exact, strict=True):
        low, high = point.enclosure["K"]
        assert Fraction(low) <= value <= Fraction(high) and high - low < 1e-12


def test_a_small_isola_is_found():
    model = contlib.make_model("x' = ((x - 7.3)^2 + (a - 0.613)^2 - 1e-6)*(1 - x); a = 0")
    diagram = contlib.diagram(model, {"a": (0, 10)})
    assert diagram.proof.complete
    assert sorted(point.at["a"] for point in diagram.points("fold")) == pytest.approx([0.612, 0.614], abs=1e-10)


def test_an_invasion_by_a_block_is_proved_at_a_reproduction_number_of_one():
    model = cone("S' = 1 - S - b*S*I; E' = b*S*I - 3*E; I' = 2*E - 4*I; b = 1")
    diagram = contlib.diagram(model, {"b": (1, 20)}, cycles=False)
    low, high = diagram.points()[0].enclosure["b"]
    assert diagram.proof.complete and low <= 6 <= high


def test_each_hopf_point_of_a_delay_is_enclosed():
    diagram = contlib.diagram(cone("x' = r*x*(1 - x(t - 1)); r = 1"), {"r": (0.5, 15)}, cycles=False)
    assert diagram.proof.complete and not diagram.proof.uncounted
    middles = [np.mean(point.enclosure["r"]) for point in diagram.points("hopf")]
    assert middles == pytest.approx(np.pi * np.array([0.5, 2.5, 4.5]), abs=1e-12)


def test_both_sides_of_a_kink_are_covered():
    diagram = contlib.diagram(cone("x' = x*(1 - x) - h*min(x/0.2, 1); h = 0.1"), {"h": (0.01, 0.4)})
    low, high = diagram.points("fold")[-1].enclosure["h"]
    assert diagram.proof.complete and low <= 0.25 <= high


def test_a_closed_hopf_curve_between_the_lines_of_a_plane_is_met():
    rate = "(1e-4 - (a - 0.37)^2 - (b - 0.63)^2)"
    model = contlib.make_model(f"x' = {rate}*x - y - x^3; y' = x + {rate}*y - y^3/9; a = 0; b = 0")
    plane = contlib.diagram(model.with_ranges(x=(-0.5, 0.5), y=(-0.5, 0.5)), {"a": (0, 1), "b": (0, 1)}, cycles=False)
    (curve,) = [branch for branch in plane.branches if branch.kind == "hopf"]
    assert plane.proof.complete
    assert np.hypot(curve.at["a"] - 0.37, curve.at["b"] - 0.63) == pytest.approx(0.01, abs=1e-8)


def test_a_diagram_that_lacks_what_was_proved_is_not_called_complete(monkeypatch):
    other = cone(ROSENZWEIG.replace("d = 0.5", "d = 0.5; z = 0").replace("1 - x/K", "1.1 - x/K"))
    monkeypatch.setattr(proving, "search", lambda system, _: search(system, other))
    diagram = contlib.diagram(cone(ROSENZWEIG + "; z = 0"), {"K": (0.2, 6)}, cycles=False)
    assert not diagram.proof.complete and "disagreement" in [warning.kind for warning in diagram.warnings]


@pytest.mark.parametrize(
    ("text", "reason"), [("x' = a - x + sin(2*pi*t); a = 1", "forced"), ("x' = a - x - floor(x)/9; a = 1", "floor")]
)
def test_what_is_out_of_reach_is_said(text, reason):
    diagram = contlib.diagram(contlib.make_model(text), {"a": (0.2, 0.8)})
    assert not diagram.proof.complete and reason in diagram.proof.unproved[0].reason


def test_volterras_weights_cancel_the_interactions_of_a_chain():
    found = contlib.find_equilibria(cone("x' = x*(4 - x - y); y' = y*(0.5*x - 0.2 - z); z' = z*(0.1*y - 0.1)"))
    assert found[found.proof.attracting].alive == ("x", "y", "z")
    assert list(found.proof.volterra.values()) == pytest.approx([1, 2, 20])
    total = found.proof.total
    assert 0.5 * total["y"] <= total["x"] and 0.1 * total["z"] <= total["y"]


def test_global_stability_is_claimed_only_where_it_is_shown():
    diagram = contlib.diagram(cone(ROSENZWEIG), {"K": (0.2, 6)})
    assert [regime.globally_stable for regime in diagram.regimes] == [True, None, None]
    founders = cone("x' = x*(1 - x - a*y); y' = y*(1 - y - 2*x); a = 2")
    assert contlib.find_equilibria(founders).proof.attracting is None


def test_a_rate_law_with_a_removable_singularity_is_proved_complete():
    model = cone("x' = x*(1 - x) - y*(1 - exp(-2*x)); y' = y*(1 - exp(-2*x) - d); d = 0.5")
    diagram = contlib.diagram(model, {"d": (0.6, 1)}, cycles=False)
    low, high = diagram.points("branch_point")[0].enclosure["d"]
    assert diagram.proof.complete and low <= 1 - np.exp(-2) <= high


def test_mutualists_that_grow_without_bound_have_no_total():
    model = cone("x' = x*(1 - x + 2*y); y' = y*(1 - y + 2*x)")
    assert contlib.find_equilibria(model).proof.total is None


def test_a_proof_is_saved_with_its_diagram(tmp_path):
    diagram = contlib.diagram(cone(ROSENZWEIG), {"K": (0.2, 6)}, cycles=False)
    diagram.save(tmp_path / "line.contlib")
    opened = contlib.load_diagram(tmp_path / "line.contlib")
    assert opened.proof == diagram.proof and opened.regimes == diagram.regimes
    assert [point.enclosure for point in opened.points()] == [point.enclosure for point in diagram.points()]
