"""Starts of every sort, against closed forms."""

import json

import numpy as np
import pytest
from pytest import approx

import contlib
from contlib.cli.main import main

# Circles with (r^2 - 2)^2 = 1 - a^2: a closed branch that no Hopf point leads to. The inner circle repels.
ISOLA = contlib.make_model(
    "x' = x*(1 - a^2 - (x^2 + y^2 - 2)^2) - 2*y; y' = y*(1 - a^2 - (x^2 + y^2 - 2)^2) + 2*x; a = 0"
)
WIDE = {"a": (-2, 2)}
TIMES = np.linspace(0, np.pi, 30)


def diagram(model, ranges, **options):
    return contlib.diagram(model, ranges, check=False, jobs=1, **options)


def folds(found, kind="cycle_fold"):
    return [next(iter(point.at.values())) for point in found.points(kind)]


def write_turn(path, share=1.0, radius=1.05):
    rows = np.column_stack([TIMES, radius * np.cos(2 * share * TIMES), radius * np.sin(2 * share * TIMES)])
    np.savetxt(path, rows, "%.3f", ",", header="t,x,y", comments="")
    return path


@pytest.mark.parametrize("share", [1.0, 0.985, 1.3])
def test_a_rough_turn_of_an_unstable_cycle_gives_its_thresholds_and_regimes(share, tmp_path):
    found = diagram(ISOLA, WIDE, starts=[write_turn(tmp_path / "turn.csv", share)])
    assert folds(found) == approx([-1, 1]) and not found.warnings
    assert [a.kind for a in found.regime_at(0.5).attractors] == ["equilibrium", "cycle"]


def test_a_trajectory_an_orbit_a_point_and_a_saved_diagram_are_starts(tmp_path):
    assert not folds(diagram(ISOLA, WIDE))
    run = contlib.simulate(ISOLA.with_parameters(x=2, y=0), 20)
    narrow = contlib.follow(run, {"a": (-0.5, 1.5)}, marks={"a": 0})
    assert folds(narrow) == approx([1]) and sorted(p.max["x"] for p in narrow.points("marked")) == approx([1, 3**0.5])
    narrow.save(tmp_path / "narrow")
    for start in (narrow.points("marked")[0].orbit, narrow.points("LPC")[0], tmp_path / "narrow"):
        found = diagram(ISOLA, WIDE, starts=start)
        assert folds(found) == approx([-1, 1]) and not found.warnings


def test_the_command_starts_from_what_simulate_wrote(tmp_path, capsys):
    (model := tmp_path / "isola.toml").write_text(ISOLA.to_toml() + '\n[outputs]\nr = "x^2 + y^2"\n')
    turn = str(tmp_path / "turn.csv")
    assert main(["simulate", str(model), "--time", "3.2", "--set", "x=1", "--set", "y=0", "--csv", turn]) == 0
    capsys.readouterr()
    assert main(["diagram", str(model), "--vary", "a=-2:2", "--no-check", "--json", "--start-from", turn]) == 0
    assert [p["at"]["a"] for p in json.loads(capsys.readouterr().out)["points"]] == approx([-1, 1])


def test_a_guess_finds_a_speck_of_an_isola():
    # Equilibria lie on a circle of radius 1e-3, and a bump hides it from afar.
    model = contlib.make_model("x' = 1 - 2*exp(-log(2)*((x - 7)^2 + (a - 3)^2)/1e-6); a = 1")
    found = diagram(model, {"a": (0, 10)}, starts={"x": 7.0008, "a": 3})
    assert folds(found, "fold") == approx([2.999, 3.001], rel=1e-9) and not found.warnings


def test_an_unstable_equilibrium_and_a_run_that_settles_are_followed():
    model = contlib.make_model("x' = x*(1 - x) - h; h = 0.1; x(0) = 0.5")
    (unstable,) = (e for e in contlib.find_equilibria(model) if e.unstable)
    for start in (unstable, contlib.simulate(model, 6)):
        assert folds(contlib.follow(start, {"h": (0, 1)}), "fold") == approx([0.25])
    spiral = contlib.simulate(contlib.make_model("x' = y; y' = a - x - y/10; a = 1; x(0) = 1.2; y(0) = 0"), 50)
    (branch,) = contlib.follow(spiral, {"a": (0, 2)}).branches
    assert branch.state["x"] == approx(branch.at["a"])


def test_a_cycle_with_a_delay_or_a_forcing_is_followed_from_a_run():
    # x = sqrt(a - 1) sin(pi t/2) solves this, since x(t)^2 + x(t - 1)^2 = a - 1.
    text = "x' = -pi/2*x(t - 1) + x*(a - 1 - x^2 - x(t - 1)^2); a = 2; x(0) = 0.5"
    (branch,) = contlib.follow(contlib.simulate(contlib.make_model(text), 60), {"a": (1.5, 2.5)}).branches
    assert branch.period == approx(4) and branch.max["x"] ** 2 == approx(branch.at["a"] - 1, rel=1e-5)
    run = contlib.simulate(contlib.make_model("x' = cos(t) - a*x; a = 1"), 21)
    (branch,) = contlib.follow(run, {"a": (0.5, 2)}).branches
    assert branch.max["x"] ** -2 == approx(1 + branch.at["a"] ** 2, rel=1e-5)
    seasonal = contlib.make_model("x' = x*(a + cos(t) - x); a = 1").nonnegative()
    extended = diagram(seasonal, {"a": (-1, 2)}, starts=diagram(seasonal, {"a": (0.5, 1)}))
    assert folds(extended, "cycle_branch_point") == approx([0], abs=1e-8) and not extended.warnings


def test_a_rotation_is_a_start_and_has_its_period_marked():
    # The period is 2 pi/sqrt(a^2 - 1).
    model = contlib.make_model("x' = a - sin(x); a = 2").with_ranges(x=(-np.pi, np.pi))
    found = contlib.follow(contlib.simulate(model, 20), {"a": (1.5, 3)}, marks={"period": 4})
    assert folds(found, "marked") == approx([np.hypot(1, np.pi / 2)])
    wider = diagram(model, {"a": (1.2, 4)}, starts=found)
    assert np.ptp(wider.branches[-1].at["a"]) == approx(2.8) and not wider.warnings


def test_a_start_adds_its_curves_to_a_plane():
    model = contlib.make_model(
        ISOLA.to_toml().replace("1 - a^2", "b - a^2").replace("[parameters]", "[parameters]\nb = 1")
    )
    run = contlib.simulate(model.with_parameters(x=2, y=0), 20)
    found = diagram(model, {"a": (0, 2), "b": (0.5, 1.5)}, starts=[run])
    (curve,) = found.branches
    assert curve.kind == "cycle_fold" and curve.at["a"] ** 2 == approx(curve.at["b"])
    assert [len(found.regions.at(a, 0.7)) for a in (0.5, 1.5)] == [2, 1]


def test_a_start_that_leads_nowhere_is_a_warning(tmp_path):
    found = diagram(ISOLA, WIDE, starts=[write_turn(tmp_path / "half.csv", 0.5)])
    assert [w.kind for w in found.warnings] == ["not_found"] and "whole turn" in found.warnings[0].message
    with pytest.raises(contlib.ComputationError, match="whole turn"):
        contlib.follow(contlib.simulate(ISOLA.with_parameters(x=2, y=0), 1), WIDE)


@pytest.mark.parametrize(
    "start, message",
    [
        (3.5, "a start is a point"),
        ({"z": 1}, "unknown parameter or variable 'z'"),
        ({"x": 1, "a": 5}, "at a = 5, outside the range"),
        ("t,x\n0,1\n1,2", "line 2 has no value of 'y'"),
        ("t,x,y\n1,1,0\n0,2,0", "the time falls at line 3"),
        ("t,x,y\n0,1,0\n1,two,0", "line 3"),
        ("1,2\n3,4", "no line names a variable"),
    ],
)
def test_a_bad_start_is_named(start, message, tmp_path):
    if isinstance(start, str):
        (path := tmp_path / "start.csv").write_text(start)
        start = path
    with pytest.raises(contlib.InputError, match=message):
        diagram(ISOLA, WIDE, starts=[start])
