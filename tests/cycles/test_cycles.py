import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from systems import LORENZ, model, places, planar, rosenzweig, rotated

import contlib


def complete(system, marks=(), doublings=2, **ranges):
    diagram = contlib.diagram(system, ranges, marks=marks, doublings=doublings)
    assert not diagram.warnings
    return diagram


def test_fold_periods_and_multipliers_of_the_quintic_normal_form():
    diagram = complete(rotated(planar("m + R - R^2", "2 + R") | {"z": "-3*z"}, m=0), [("m", -0.16)], m=(-1, 1))
    (fold,) = diagram.points("cycle_fold")
    assert (fold.at["m"], fold.period) == approx((-0.25, 2 * np.pi / 2.5), rel=1e-8)
    assert abs(fold.at["m"] + 0.25) <= fold.error["m"] < 1e-8 and fold.side == "above"
    cycles = sorted((point for point in diagram.points("marked") if point.orbit), key=lambda point: -point.period)
    for cycle, square in zip(cycles, (0.2, 0.8), strict=True):
        period = 2 * np.pi / (2 + square)
        assert cycle.period == approx(period, rel=1e-9)
        assert cycle.multipliers == approx(np.exp(period * np.array([2 * square * (1 - 2 * square), -3])), rel=1e-5)
        assert sum(values**2 for values in cycle.orbit.state.values()) == approx(square, rel=1e-6)
    assert [len(regime.attractors) for regime in diagram.regimes] == [1, 2, 1]


CIRCLE = planar("1 - R", "2")


@pytest.mark.parametrize(("sign", "criticality", "side"), [(-1, "supercritical", "above"), (1, "subcritical", "below")])
def test_period_doubling_on_a_moebius_band(sign, criticality, side):
    # (v, w) turns half a time per lap. Along the turning axis it grows at m - 0.3, and across it at m - 2.3.
    growth = f"(m - 1.3 + {sign}*(v^2 + w^2))"
    band = {"v": f"{growth}*v + x*v + y*w - w", "w": f"{growth}*w + y*v - x*w + v"}
    diagram = contlib.diagram(model(CIRCLE | band, (-1, 1), {"v": 0.01, "w": 0.01}, m=0), {"m": (0, 0.6)})
    (point,) = diagram.points("period_doubling")
    assert (point.at["m"], point.period, point.criticality, point.side) == (
        approx(0.3),
        approx(np.pi),
        criticality,
        side,
    )
    (doubled,) = [branch for branch in diagram.branches if branch.doublings]
    assert doubled.period == approx(2 * np.pi)
    assert doubled.max["v"][1:] ** 2 == approx(abs(doubled.at["m"][1:] - 0.3), rel=1e-4)


@pytest.mark.parametrize(("cubic", "criticality"), [(-0.55, "supercritical"), (-0.45, "subcritical")])
@pytest.mark.slow
def test_torus_criticality_counts_the_feedback_on_the_cycle(cubic, criticality):
    # On the torus x^2 + y^2 = 1 + S/2, with S = v^2 + w^2, so that S grows at m - 0.3 + (cubic + 1/2) S.
    outer = planar("1 - R + (v^2 + w^2)/2", "2 + 3*(v^2 + w^2)")
    inner = planar(f"m - 1.3 + x^2 + y^2 + {cubic}*R", "0.7", "v", "w")
    diagram = contlib.diagram(model(outer | inner, (-1, 1), {"v": 0.01, "w": 0.01}, m=0), {"m": (0, 0.6)})
    (point,) = diagram.points("torus")
    assert (point.at["m"], point.normal_form["angle"]) == approx((0.3, 0.7 * np.pi), rel=1e-7)
    assert point.criticality == criticality


def test_invasion_of_a_cycle():
    # The mean of x^2 on the circle is 1/2.
    equations = CIRCLE | {"z": "z*(m*x^2 - 0.2 - z)"}
    diagram = complete(model(equations, {"x": (-2, 2), "y": (-2, 2), "z": (0, 5)}, m=0), m=(0, 1))
    (point,) = diagram.points("cycle_branch_point")
    assert (point.at["m"], point.invader, point.side) == (approx(0.4, rel=1e-8), "z", "above")
    assert [regime.attractors[0].alive for regime in diagram.regimes] == [("x", "y"), ("x", "y", "z")]


def test_symmetry_breaking_of_a_cycle():
    diagram = complete(rotated(CIRCLE | {"z": "(m*x^2 - 0.2)*z - z^3"}, m=0), [("m", 0.8)], m=(0, 1))
    assert places(diagram, "cycle_branch_point") == approx([0.4], rel=1e-6)
    assert sorted(point.unstable for point in diagram.points("marked") if point.orbit) == [0, 0, 1]


def test_a_branch_that_joins_two_hopf_points_is_listed_once_and_marked_near_its_end():
    diagram = complete(rotated(planar("m*(1 - m) - R", "3"), m=0), [("m", 1 - 1e-7), ("m", 1e-7)], m=(-1, 2))
    (cycle,) = [branch for branch in diagram.branches if branch.kind == "cycle"]
    assert {end.point for end in cycle.ends} == {point.id for point in diagram.points("hopf")}
    radii = [point.max["u0"] for point in diagram.points("marked") if point.orbit]
    assert radii == approx([1e-7**0.5] * 2, rel=1e-4)


def test_an_isola_of_cycles_is_found_by_integration():
    diagram = complete(model(planar("0.25 - m^2 - (R - 1)^2", "2"), initial={"x": 1.2}, m=0), m=(-1, 1))
    assert places(diagram, "cycle_fold") == approx([-0.5, 0.5], rel=1e-8)
    assert [branch.ends[0].reason for branch in diagram.branches if branch.kind == "cycle"] == ["closed"]


def test_homoclinic_orbit_of_a_known_energy_level():
    # The level H = m attracts, and the level 0 is a loop to the saddle at the origin.
    energy = "(y^2/2 - x^2/2 + x^3/3)"
    diagram = complete(model({"x": "y", "y": f"x - x^2 - y*({energy} - m)"}, (-1, 2), m=0), m=(-0.3, 0.1))
    (point,) = diagram.points("homoclinic")
    assert (point.type, point.state) == ("saddle", approx({"x": 0, "y": 0}))
    assert abs(point.at["m"]) <= point.error["m"] < 1e-6
    assert not diagram.points("cycle_fold")


def test_saddle_node_on_a_cycle():
    diagram = complete(model(planar("1 - R", "m - x"), (-2, 2), m=2), m=(0.5, 2))
    (point,) = diagram.points("homoclinic")
    assert (point.type, point.at["m"], point.state) == (
        "saddle-node",
        approx(1, rel=1e-9),
        approx({"x": 1, "y": 0}, abs=1e-6),
    )


def test_heteroclinic_loop_of_an_allee_effect():
    allee = model({"x": "x*(x - 0.2)*(1 - x) - x*y", "y": "y*(x - m)"}, (0, np.inf), m=0.7)
    (point,) = complete(allee, m=(0.3, 0.9)).points("homoclinic")
    assert point.type == "heteroclinic"
    for offset, survives in ((1e-4, True), (-1e-4, False)):
        m = point.at["m"] + offset
        # The unstable manifold of (1, 0) passes on one side or the other of (0.2, 0).
        rates = lambda t, u, m=m: [(np.exp(u[0]) - 0.2) * (1 - np.exp(u[0])) - np.exp(u[1]), np.exp(u[0]) - m]  # noqa: E731
        assert (solve_ivp(rates, (0, 300), [-1e-9, -20], rtol=1e-10, atol=1e-12).y[0].min() > np.log(0.2)) == survives


def test_lorenz_homoclinic_explosion():
    diagram = complete(model(LORENZ, sigma=10, rho=10), rho=(5, 30))
    assert places(diagram, "homoclinic") == approx([13.9265574] * 2, rel=1e-6)
    assert not diagram.points("cycle_fold")


def test_canard_explosion_of_van_der_pol():
    eps = 0.01
    diagram = complete(model({"x": f"(y - x^3/3 + x)/{eps}", "y": "a - x"}, a=1), a=(0.5, 1.5))
    (cycle,) = [branch for branch in diagram.branches if branch.kind == "cycle"]
    middling = cycle.at["a"][(cycle.min["x"] < 0) & (cycle.min["x"] > -1.5)]
    assert len(middling) > 3 and middling == approx(1 - eps / 8 - 3 * eps**2 / 32 - 173 * eps**3 / 1024, abs=1e-7)
    assert cycle.at["a"].min() == 0.5 and not cycle.unstable.any()


def test_a_cycle_with_tiny_populations_against_integration():
    (*_, cycle) = [p for p in complete(rosenzweig(), [("K", 60)], K=(1, 60)).points("marked") if p.orbit]
    assert cycle.min["x"] < 1e-40
    rates = lambda t, u: [1 - np.exp(u[0]) / 60 - np.exp(u[1]) / (1 + np.exp(u[0])), 1 / (1 + np.exp(-u[0])) - 0.5]  # noqa: E731
    logs = np.log(list(cycle.orbit.state.values()))
    run = solve_ivp(rates, (0, cycle.period), logs[:, 0], "DOP853", cycle.orbit.t, rtol=1e-11, atol=1e-11)
    assert run.y == approx(logs, abs=1e-3)


@pytest.fixture(scope="module")
def web():
    return complete(contlib.load("harvested_food_web"), k=(0, 3))


def test_food_web_against_published_and_auto_values(web):
    assert places(web, "hopf") + places(web, "transcritical") == approx([1.595814169146, 2.92315702], rel=1e-8)
    assert places(web, "cycle_fold")[-1:] + places(web, "period_doubling")[-3:] == approx(
        [2.51120075, 0.208332231, 0.257415147, 0.531002333], rel=2e-8
    )
    # The fourth doubling is at 0.198457, which puts the limit near 0.1958.
    onset = max(web.chaos_onsets, key=lambda onset: onset.at["k"])
    assert abs(onset.at["k"] - 0.1958) < onset.error < 0.005


@pytest.mark.slow
def test_doublings_sets_the_depth():
    for depth in (0, 1):
        diagram = complete(contlib.load("harvested_food_web"), doublings=depth, k=(0.15, 3))
        assert (
            max(branch.doublings for branch in diagram.branches) == depth == len(diagram.points("period_doubling")) - 1
        )


@pytest.mark.slow
def test_a_doubled_branch_rejoins_its_parent():
    diagram = complete(contlib.load("hastings_powell_refuge"), doublings=1, m2=(0.04, 0.25))
    spans = [sorted(end.at["m2"] for end in branch.ends) for branch in diagram.branches if branch.doublings]
    assert sum(span == approx([0.0453028247, 0.124324002]) for span in spans) == 1


def test_follow_gives_one_branch(web):
    cycles = contlib.follow(web.points("hopf")[0], {"k": (0, 3)})
    assert len(cycles.branches) == 1 and places(cycles, "period_doubling") == approx([0.531002333], rel=1e-8)
    doubled = contlib.follow(cycles.points("period_doubling")[0], {"k": (0, 3)})
    assert places(doubled, "period_doubling") == approx([0.257415147, 0.531002333], rel=1e-8)
    through = contlib.follow(cycles.points("cycle_fold")[0], {"k": (1, 3)})
    assert places(through, "cycle_fold") == approx([2.51120075], rel=1e-8)
    (invaded,) = contlib.follow(web.points("transcritical")[0], {"k": (0, 3)}).branches
    assert invaded.alive == ("P1", "P2", "P3")


def test_a_loop_that_is_cut_short_one_way_is_completed_the_other_way_and_not_repeated():
    from contlib.continuation.loop import ContinuationOptions, trace_both_ways
    from contlib.equilibria.starts import equilibrium_at
    from contlib.problems import make_system

    circle = contlib.make_model("x' = 1 - (x - 3)^2 - p^2; p = 0; x(0) = 3")
    start = equilibrium_at(make_system(circle, {"p": (-2, 2)}), np.array([4.0]), np.zeros(1))
    whole = len(trace_both_ways(start, ContinuationOptions()).solutions)
    path = trace_both_ways(start, ContinuationOptions(steps=whole * 7 // 8))
    assert (path.first.reason, path.last.reason) == ("closed", "closed")
    assert sorted(solution.parameter for solution in path.events) == pytest.approx([-1, 1])


@pytest.mark.slow
def test_a_loop_between_two_branch_points_is_gone_round_once():
    # Two strains of dengue, which are alike, so that cycles come in mirror pairs.
    rates = {"S": "(100 - S)/65 - 1.04*S*(I1 + I2 + phi*(J1 + J2))"}
    for own, other in ("12", "21"):
        force = {k: f"1.04*(I{k} + phi*J{k})" for k in "12"}
        rates[f"I{own}"] = f"S*{force[own]} - (52 + 1/65)*I{own}"
        rates[f"R{own}"] = f"52*I{own} - (2 + 1/65)*R{own}"
        rates[f"S{own}"] = f"2*R{own} - S{own}*({force[other]} + 1/65)"
        rates[f"J{own}"] = f"S{other}*{force[own]} - (52 + 1/65)*J{own}"
    initial = {name: {"S": 20, "R": 0.5}.get(name[0], 0.02) for name in rates}
    diagram = contlib.diagram(model(rates, (0, np.inf), initial, phi=0.5), {"phi": (0, 1.2)}, check=False)
    assert [attractor.kind for attractor in diagram.regime_at(0.45).attractors] == ["cycle"] * 2
    assert len(diagram.points("torus")) == 2 and not diagram.warnings
