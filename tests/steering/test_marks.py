"""Outputs, marks and extrema, against closed forms."""

import json

import numpy as np
import pytest
from pytest import approx

import contlib
from contlib.cli.main import main


def model_of(equations, parameters, outputs, low=0.0):
    variables = {name: {"initial": 0.5, "range": [low, 9]} for name in equations}
    return contlib.make_model(
        {"variables": variables, "parameters": parameters, "equations": equations, "outputs": outputs}
    )


def diagram(model, ranges, **options):
    return contlib.diagram(model, ranges, check=False, jobs=1, **options)


def places(found, kind, name):
    return [point.at[name] for point in found.points(kind)]


# x = (m + E)/2 and y = 1 - x, so the catch is greatest at E = 1 - m/2.
FISHERY = model_of({"x": "x*(1 - x - y)", "y": "y*(2*x - m - E)"}, {"E": 0.2, "m": 0.5}, {"catch": "E*y"})
# Circles of radius sqrt(a) and period 2 pi/(1 + a b).
CIRCLES = model_of(
    {"x": "x*(a - x^2 - y^2) - y*(1 + b*(x^2 + y^2))", "y": "y*(a - x^2 - y^2) + x*(1 + b*(x^2 + y^2))"},
    {"a": 1, "b": 1},
    {"power": "b*x^2*(1 - a)"},
    low=-9,
)


def test_the_greatest_yield_and_the_marks_beside_it():
    # Both marks lie within one step.
    found = diagram(FISHERY, {"E": (0, 2)}, extrema="catch", marks={"catch": 0.28125 - 5e-9, "x": 0.6})
    (best,) = found.points("extremum")
    assert (best.at["E"], best.value, best.outputs["catch"]) == approx((0.75, 0.28125, 0.28125), rel=1e-10)
    assert (best.type, best.quantity, best.unstable) == ("maximum", "catch", 0)
    assert places(found, "marked", "E") == approx([0.7, 0.7499, 0.7501], rel=1e-9)
    assert "maximum catch=0.28125; stable" in found.summary() and not found.warnings


def test_outputs_are_columns_panels_and_saved(tmp_path):
    found = diagram(FISHERY, {"E": (0, 2)})
    found.save(tmp_path / "saved")
    for branch in contlib.load_diagram(tmp_path / "saved").branches:
        assert branch.outputs["catch"] == approx(branch.at["E"] * branch.state["y"])
    assert "catch" in found.to_csv().splitlines()[0].split(",")
    assert max(line.get_ydata().max() for line in found.plot().axes[2].lines) == approx(0.28125, rel=1e-2)
    assert max(e.outputs["catch"] for e in contlib.find_equilibria(FISHERY)) == approx(0.2 * 0.65)


def test_on_a_cycle_an_output_is_its_mean():
    found = diagram(CIRCLES, {"a": (-1, 2)}, extrema="power", marks={"power": 0.08, "period": 2 * np.pi / 1.0001})
    (best,) = found.points("extremum")
    assert (best.at["a"], best.outputs["power"], best.max["power"]) == approx((0.5, 0.125, 0.25), rel=1e-6)
    assert places(found, "marked", "a") == approx([1e-4, 0.2, 0.8], rel=1e-6)
    assert "maximum mean power=0.125; stable" in found.summary() and not found.warnings


def test_a_yield_that_is_greatest_at_a_fold_is_not_called_stable():
    found = diagram(model_of({"x": "x*(1 - x) - h"}, {"h": 0.1}, {"catch": "h"}), {"h": (0, 1)}, extrema="catch")
    (best,) = found.points("extremum")
    assert best.at["h"] == approx(0.25, rel=1e-12) and best.unstable is None
    assert "on the border of stability" in found.summary() and not found.warnings


def test_an_extremum_on_a_pitchfork_or_a_kink():
    pitchfork = model_of({"x": "a*(x - 1) - (x - 1)^3 + y - 2", "y": "2 - y"}, {"a": 1}, {"q": "(x - 1)^2"}, low=-9)
    found = diagram(pitchfork, {"a": (-1, 1)}, extrema="q")
    assert [(p.type, p.at["a"]) for p in found.points("extremum")] == [("minimum", approx(0, abs=1e-8))]
    kinked = diagram(model_of({"x": "min(a, 2 - a) - x"}, {"a": 1}, {}), {"a": (0.1, 1.7)}, extrema="x")
    assert places(kinked, "extremum", "a") == approx([1]) and not found.warnings + kinked.warnings


def test_an_output_may_vary_faster_than_the_branch_and_have_poles():
    model = model_of({"x": "a - x"}, {"a": 1}, {"wave": "sin(60*x)", "pole": "1/(x - 1.234)"})
    found = diagram(model, {"a": (0.1, 2)}, extrema=["wave", "pole"], marks={"pole": 0.1})
    assert places(found, "extremum", "a") == approx(np.pi / 60 * np.arange(2.5, 38), rel=1e-9)
    assert not found.points("marked") and [w.kind for w in found.warnings] == ["not_found"] * 2


def test_what_is_constant_has_no_extremum():
    model = model_of({"x": "x*(1 - x/K - y/(1 + x))", "y": "y*(x/(1 + x) - 0.5)"}, {"K": 2}, {"fed": "x/(1 + x)"})
    found = diagram(model, {"K": (1.5, 5)}, extrema="fed")
    assert not found.points("extremum") and [w.kind for w in found.warnings] == ["not_found"]


def test_a_removed_or_a_shifted_variable_is_marked_in_the_users_terms():
    sis = contlib.make_model("S' = I - b*S*I; I' = b*S*I - I; b = 2; S(0) = 0.9; I(0) = 0.1").nonnegative()
    assert places(diagram(sis, {"b": (0.5, 5)}, marks={"S": 0.4, "I": 0.75}), "marked", "b") == approx([2.5, 4])
    shifted = model_of({"x": "(x - 2)*(a - x)"}, {"a": 1}, {"q": "x*(7 - x)"})
    found = diagram(shifted, {"a": (0.5, 5)}, marks={"x": 3}, extrema="q")
    assert places(found, "marked", "a") + places(found, "extremum", "a") == approx([3, 3.5])


def test_outputs_may_hold_the_forcing_and_the_delays():
    forced = model_of({"x": "cos(t) - a*x"}, {"a": 1}, {"work": "x*cos(t)", "age": "t"}, low=-9)
    # The mean is a/(1 + a^2)/2.
    (best,) = diagram(forced, {"a": (0.3, 3)}, extrema="work").points("extremum")
    assert (best.at["a"], best.value) == approx((1, 0.25), rel=1e-6)
    with pytest.raises(contlib.InputError, match="'age': it depends on time"):
        diagram(forced, {"a": (0.3, 3)}, marks={"age": 1})
    delayed = model_of({"x": "a - x(t - 1)"}, {"a": 1}, {"born": "x(t - 1)^2"})
    assert places(diagram(delayed, {"a": (0.5, 3)}, marks={"born": 4}), "marked", "a") == approx([2])


def test_in_a_plane_marks_and_extrema_are_curves():
    found = diagram(FISHERY, {"E": (0, 2), "m": (0.2, 1)}, cycles=False, extrema="catch", marks={"catch": 0.2})
    (best,), (level,) = ([b for b in found.branches if b.kind == kind] for kind in ("extremum", "marked"))
    assert best.at["E"] == approx(1 - best.at["m"] / 2) and np.ptp(best.at["m"]) == approx(0.8)
    assert level.at["E"] * (2 - level.at["m"] - level.at["E"]) / 2 == approx(0.2) and level.value == 0.2
    assert level.outputs["catch"] == approx(0.2) and not found.warnings
    assert "catch = 0.2" in found.summary()


@pytest.mark.slow
def test_curves_of_one_period_and_of_one_mean():
    found = diagram(CIRCLES, {"a": (-0.1, 0.9), "b": (0.5, 2)}, marks={"period": 4, "power": 0.1})
    (period,), (power,) = ([b for b in found.branches if b.quantity == name] for name in ("period", "power"))
    assert period.at["a"] * period.at["b"] == approx(np.pi / 2 - 1) and np.ptp(period.at["a"]) > 0.6
    assert power.at["b"] * power.at["a"] * (1 - power.at["a"]) / 2 == approx(0.1) and np.ptp(power.at["a"]) > 0.7
    assert not found.warnings


def test_curves_of_extrema_on_cycles():
    model = model_of(dict(CIRCLES.equations), {"a": 1, "b": 1}, {"q": "x^2*(b - a)"}, low=-9)
    found = diagram(model, {"a": (-0.1, 1)}, extrema="q")
    (curve,) = contlib.follow(found.points("extremum")[0], {"a": (0.1, 1), "b": (0.5, 1.5)}).branches
    assert curve.at["a"] == approx(curve.at["b"] / 2, rel=1e-6) and np.ptp(curve.at["b"]) == approx(1)
    # The mean is a/(a^2 + w^2)/2.
    forced = model_of({"x": "cos(w*t) - a*x"}, {"a": 1, "w": 1}, {"work": "x*cos(w*t)"}, low=-9)
    (best,) = diagram(forced, {"a": (0.3, 3)}, extrema="work").points("extremum")
    (curve,) = contlib.follow(best, {"a": (0.3, 3), "w": (0.5, 2)}).branches
    assert curve.at["a"] == approx(curve.at["w"], rel=1e-6) and np.ptp(curve.at["w"]) == approx(1.5)


def test_a_label_finds_its_point():
    found = diagram(FISHERY, {"E": (0, 2)}, marks={"E": 1})
    assert [p.label for p in found.points()] == [p["label"] for p in found.to_dict()["points"]]
    assert found.points("M2") == [found.points("marked")[1]]
    with pytest.raises(contlib.InputError, match="'M9'"):
        found.points("M9")


@pytest.mark.parametrize(
    "flags, message",
    [
        (["--extremum", "cach"], "did you mean 'catch'"),
        (["--extremum", "E"], "the parameter 'E'"),
        (["--mark", "m=1"], "the parameter 'm': name E, being varied"),
    ],
)
def test_the_command_names_what_cannot_be_marked(flags, message, tmp_path, capsys):
    (path := tmp_path / "model.toml").write_text(FISHERY.to_toml())
    words = ["diagram", str(path), "--vary", "E=0:2", "--no-check", "--json"]
    assert main([*words, *flags]) == 2 and message in capsys.readouterr().err
    assert main([*words, "--extremum", "catch"]) == 0
    assert json.loads(capsys.readouterr().out)["points"][0]["outputs"] == approx({"catch": 0.28125})


def test_an_output_that_outruns_the_halvings_is_a_warning(monkeypatch):
    monkeypatch.setattr("contlib.steering.locating._MOST_HALVINGS", 5)
    found = diagram(model_of({"x": "a - x"}, {"a": 1}, {"wave": "sin(600*x)"}), {"a": (0.1, 2)}, extrema="wave")
    assert "not_located" in [w.kind for w in found.warnings]
