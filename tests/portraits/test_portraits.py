"""Shares, slices and phase planes against closed forms and SciPy."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import contlib
from contlib.attractors import traps
from contlib.portraits.portrait import setting_of
from contlib.portraits.tally import wilson


def model(text, **ranges):
    return contlib.make_model(text).with_ranges(**ranges)


def cells(portrait):
    return np.meshgrid(*portrait.slice.axes.values())


def mapped(portrait, feature):
    assert (portrait.slice.index >= 0).all()
    return np.array([feature(basin) for basin in portrait.attractors])[portrait.slice.index]


def curves(portrait, kind):
    return [curve for curve in portrait.curves if curve.kind == kind]


COMPETITORS = model("x' = x*(1 - x - 2*y); y' = y*(1 - y - 2*x)", x=(0, 2), y=(0, 1))
# r' = r g(r^2), with g zero at the given squares of radii.
RINGS = "x' = ({g})*x - y; y' = ({g})*y + x; s = x^2 + y^2"


def test_symmetric_competitors_part_along_the_diagonal():
    portrait = contlib.portrait(COMPETITORS, starts=256, grid=12, jobs=1)
    assert [(b.kind, b.alive) for b in portrait.attractors] == [("equilibrium", ("x",)), ("equilibrium", ("y",))]
    first = portrait.attractors[0]
    assert first.state == pytest.approx({"x": 1, "y": 0}) and first.share == pytest.approx(0.75, abs=0.02)
    assert first.error == pytest.approx(math.sqrt(0.75 * 0.25 / 256), rel=0.05)
    assert first.interval[0] < 0.75 < first.interval[1] and not portrait.warnings
    x, y = cells(portrait)
    assert np.array_equal(portrait.slice.index == 0, x > y)
    assert portrait.at(x=0.2, y=0.9).alive == ("y",)
    assert len(curves(portrait, "stable_manifold")) == 2
    for curve in curves(portrait, "stable_manifold"):
        assert curve.path["x"] == pytest.approx(curve.path["y"], rel=1e-5)
    lines = [c.path for c in curves(portrait, "nullcline") if c.variable == "x"]
    assert [np.abs(p["x"] * (1 - p["x"] - 2 * p["y"])).max() < 1e-12 for p in lines] == [True, True]


def test_a_curved_separatrix_is_exact():
    # In u = x - y^2 this is u' = u - u^3, y' = -y.
    bent = model("x' = u - u^3 - 2*y^2; y' = -y; u = x - y^2", x=(-2, 3), y=(-1, 1))
    portrait = contlib.portrait(bent, starts=256, grid=14, jobs=1)
    x, y = cells(portrait)
    assert np.array_equal(mapped(portrait, lambda b: b.state["x"] > 0), x > y**2)
    assert portrait.attractors[0].share == pytest.approx((3 - 1 / 3) / 5, abs=0.02)
    paths = [curve.path for curve in curves(portrait, "stable_manifold")]
    assert sorted(np.sign(path["y"][-1]) for path in paths) == [-1, 1]
    for path in paths:
        assert np.abs(path["x"] - path["y"] ** 2)[np.abs(path["y"]) < 1].max() < 1e-5


def test_nested_cycles_are_found_even_where_no_start_leads_to_them():
    rings = model(RINGS.format(g="-(s - 0.0001)*(s - 0.0004)*(s - 1)/(s + 0.0004)^2"), x=(-2, 2), y=(-2, 2))
    portrait = contlib.portrait(rings, starts=32, grid=0, jobs=1)
    found = [(b.kind, b.share, round(b.max["x"], 5), round(b.period, 5)) for b in portrait.attractors]
    assert found == [("cycle", 1.0, 1.0, 6.28319), ("cycle", 0.0, 0.01, 6.28319)]
    (repelling,) = curves(portrait, "unstable_cycle")
    assert np.hypot(*repelling.path.values()) == pytest.approx(0.02, rel=1e-4)
    assert "None of these starts reaches B" in portrait.summary()


def test_a_border_inside_the_trap_is_respected():
    # The unstable cycle of radius 0.03 lies well within the first trap of the origin, and repels slowly.
    rings = model(RINGS.format(g="(s - 0.0009)*(4 - s)*2") + "; z' = -z", x=(-2, 2), y=(-2, 2), z=(-1, 1))
    counting = setting_of(rings).sorter(np.array([[-2.0, 2.0]] * 3), 1.0)
    radii = np.linspace(0.004, 0.06, 24)
    starts = counting.add(np.column_stack([radii, 0 * radii, 0.15 + 0 * radii]))
    counting.settle()
    kinds = [start.fate.kind for start in starts]
    assert kinds == ["equilibrium" if radius < 0.03 else "cycle" for radius in radii]


def test_the_audit_mends_a_trap_that_takes_too_much(monkeypatch):
    monkeypatch.setattr(traps.Trap, "keep_clear", lambda *_: None)
    monkeypatch.setattr(traps, "RADIUS", 3e3)
    monkeypatch.setitem(traps._CORE, "equilibrium", 3.0)
    portrait = contlib.portrait(model("x' = (x - 1)*(2 - x)*(x - 4)", x=(0, 5)), starts=64, grid=20, jobs=1)
    assert np.array_equal(mapped(portrait, lambda b: round(b.state["x"])), np.where(cells(portrait)[0] < 2, 1, 4))


def test_the_food_web_agrees_with_scipy_and_for_any_number_of_jobs(monkeypatch):
    web = contlib.load("harvested_food_web").with_parameters(k=2.4).with_ranges(P2=(0, 8))
    options = {"starts": 32, "grid": 3, "axes": ("P2", "P1"), "hold": {"P3": 0.05}}
    portrait = contlib.portrait(web, jobs=1, **options)

    def rates(t, u):
        p1, p2, p3 = np.exp(u)
        prey = (5 - 0.4 * p1) / (1 + 2.4 * p2) - p2 - 20 * p3
        return prey, p1 - p3 - 1 - 0.1 * p2, 0.1 * p1 + p2 - 1.2 - 0.27 * p3

    kinds = mapped(portrait, lambda basin: basin.kind)
    assert set(kinds.flat) == {"equilibrium", "cycle"}
    for p2, p1, kind in zip(*(a.flat for a in (*cells(portrait), kinds))):
        run = solve_ivp(
            rates, (0, 200), np.log([p1, p2, 0.05]), "LSODA", np.linspace(190, 200, 40), rtol=1e-7, atol=1e-7
        )
        assert (np.ptp(run.y[0]) > 1) == (kind == "cycle")

    assert contlib.portrait(web, jobs=2, **options).to_dict() == portrait.to_dict()


def test_chaos_beside_two_equilibria():
    lorenz = "x' = 10*(y - x); y' = 24.4*x - y - x*z; z' = x*y - 8/3*z"
    portrait = contlib.portrait(
        model(lorenz, x=(-20, 20), y=(-20, 20), z=(0, 40)), starts=32, grid=0, effort=0.3, jobs=1
    )
    chaos, *rest = portrait.attractors
    assert chaos.kind == "chaos" and chaos.exponent == pytest.approx(0.78, abs=0.1)
    assert sorted(b.state["x"] for b in rest) == pytest.approx(np.sqrt(8 / 3 * 23.4) * np.array([-1, 1]))


def test_delays_start_from_constant_histories():
    # The feedback is monotone, so a constant history keeps its sign.
    portrait = contlib.portrait(model("x' = -x + 2*tanh(x(t - 1))", x=(-1, 3)), starts=32, grid=8, jobs=1)
    assert [(round(b.state["x"], 4), b.share) for b in portrait.attractors] == [(1.915, 0.75), (-1.915, 0.25)]
    assert "constant history" in portrait.summary()


def test_forced_starts_are_at_phase_zero():
    # In u = x - cos(t) this is u' = u - u^3, so the border is at x = 1 when t = 0.
    forced = model("x' = u - u^3 - sin(t); u = x - cos(t)", x=(-3, 5))
    portrait = contlib.portrait(forced, starts=32, grid=16, jobs=1)
    assert {(b.kind, b.share, b.forcing_periods) for b in portrait.attractors} == {("cycle", 0.5, 1)}
    assert mapped(portrait, lambda b: b.strobed["x"][0]) == pytest.approx(2.0 * (cells(portrait)[0] > 1), abs=1e-4)


def test_the_copies_of_a_subharmonic_are_one_attractor():
    pumped = model("x' = v; v' = -0.2*v - (1 + 0.8*cos(2*t))*x - x^3", x=(-1, 1), v=(-1, 1))
    (cycle,) = contlib.portrait(pumped, starts=16, grid=0, jobs=1).attractors
    assert (cycle.share, cycle.forcing_periods, cycle.period) == (1, 2, pytest.approx(2 * math.pi))
    assert cycle.strobed["x"][0] == pytest.approx(-cycle.strobed["x"][1], abs=1e-4)


def test_an_unbounded_range_gets_a_box_that_is_stated():
    portrait = contlib.portrait(contlib.make_model("N' = N*(N/200 - 1)*(1 - N/900); N(0) = 500"), starts=64, jobs=1)
    low, high = portrait.box["N"]
    assert low == 0 and 1100 < high < 2000 and "unbounded" in portrait.summary()
    assert portrait.attractors[1].share == pytest.approx(200 / high, abs=1 / 64)


def test_starts_respect_a_conserved_total():
    # b grows to the total if it starts above a quarter of it. That is 9/16 of the triangle.
    text = "a' = -a*b*(b - 0.25) + c; b' = a*b*(b - 0.25); c' = -c; a(0) = 0.5; b(0) = 0.3; c(0) = 0.2"
    portrait = contlib.portrait(contlib.make_model(text).nonnegative(), starts=256, grid=6, jobs=1)
    assert [b.alive for b in portrait.attractors] == [("b",), ("a",)]
    assert portrait.attractors[0].share == pytest.approx(9 / 16, abs=0.04)
    assert np.array_equal(portrait.slice.index == -2, sum(cells(portrait)) > 1 - 1e-9)


def test_an_epidemic_comes_back_from_a_deep_trough():
    text = """S' = 2e4 - 500*S*I/N - 0.02*S; E' = 500*S*I/N - 45.02*E; I' = 45*E - 73.02*I; R' = 73*I - 0.02*R
        N = S + E + I + R"""
    seir = model(text, S=(0, 1e6), E=(0, 1e3), I=(0, 1e3), R=(0, 1e6))
    portrait = contlib.portrait(seir, starts=16, grid=0, jobs=1)
    (endemic,) = portrait.attractors
    assert (endemic.share, endemic.state["S"]) == (1, pytest.approx(1e6 * 45.02 * 73.02 / (500 * 45)))


def test_a_slice_without_a_species_shows_what_it_would_invade():
    chain = model("x' = x*(1 - x - z); y' = 1 - y; z' = z*(x - 0.5)", x=(0, 2), y=(0, 2), z=(0, 2))
    portrait = contlib.portrait(chain, starts=16, grid=3, hold={"z": 0}, jobs=1)
    assert [(b.alive, b.share, b.without) for b in portrait.attractors] == [
        (("x", "y", "z"), 1, ()),
        (("x", "y"), 0, ("z",)),
    ]
    assert (portrait.slice.index == 1).all()


def test_neutral_cycles_are_no_attractors():
    portrait = contlib.portrait(model("x' = x*(1 - y); y' = y*(x - 1)", x=(0, 3), y=(0, 3)), starts=64, grid=4, jobs=1)
    assert not portrait.attractors and not curves(portrait, "unstable_cycle")
    assert portrait.undecided == 64 and [w.kind for w in portrait.warnings] == ["neutral"]
    assert (portrait.slice.index == -1).all() and portrait.at(x=1, y=2) is None


def test_starts_that_fail_are_counted():
    portrait = contlib.portrait(model("x' = (x - 1)*(3 - x)/sqrt(x)", x=(0, 4)), starts=32, grid=0, jobs=1)
    (rest,) = portrait.attractors
    assert (rest.share, portrait.undecided, rest.interval[1]) == (0.75, 8, 1)
    assert "failed" in [w.kind for w in portrait.warnings] and "undecided" in portrait.summary()


@pytest.mark.slow
def test_a_pole_is_no_nullcline():
    portrait = contlib.portrait(
        model("x' = 1 - x; y' = (x - y)/(x - 0.3)", x=(0, 2), y=(0, 2)), starts=1, grid=0, jobs=1
    )
    paths = [curve.path for curve in curves(portrait, "nullcline") if curve.variable == "y"]
    assert sum(np.ptp(path["x"]) for path in paths) > 1.9
    assert all(np.abs(path["x"] - path["y"]).max() < 1e-3 for path in paths)


def test_an_interrupt_leaves_the_rest_undecided():
    def interrupt(line):
        if line.startswith("1") and "of 4,096" in line:
            raise KeyboardInterrupt

    portrait = contlib.portrait(COMPETITORS, jobs=1, progress=interrupt)
    assert portrait.warnings[0].kind == "interrupted" and 0 < portrait.undecided < 4096
    assert sum(b.share for b in portrait.attractors) == pytest.approx(1 - portrait.undecided / 4096)


def test_the_interval_is_wilsons():
    from scipy.stats import binomtest

    for count in (0, 7, 50):
        assert wilson(count, 50, 1.959964) == pytest.approx(
            binomtest(count, 50).proportion_ci(method="wilson"), abs=1e-7
        )


def test_shares_along_a_diagram_follow_the_unstable_branch():
    folded = model("x' = p + x - x^3; p = 0", x=(-2, 2))
    basins = contlib.basins(contlib.diagram(folded, {"p": (-1, 1)}), points=5, starts=32, jobs=1)
    lower, upper = basins.attractors
    border = [np.sort(np.roots([-1, 0, 1, p]).real)[1] if 27 * p**2 < 4 else -2 * np.sign(p) for p in basins.values]
    assert upper.share == pytest.approx((2 - np.array(border)) / 4, abs=1 / 32)
    assert lower.share + upper.share == pytest.approx(1) and lower.branch == upper.branch == 0
    assert np.count_nonzero(lower.share * upper.share) == 3 and not basins.undecided.any()
