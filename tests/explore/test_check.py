"""A diagram is held against simulations: what they find is repaired, observed or warned of."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import odeint
from systems import LORENZ, model, places, planar, rosenzweig, stable

import contlib
from contlib.attractors.flow import Flow
from contlib.explore.exploration import computing, new_builder
from contlib.explore.line.cycles import CycleExplorer
from contlib.explore.options import Options
from contlib.explore.record.doubts import doubts
from contlib.explore.survey.whole_line import WholeLine

POSITIVE = (0, np.inf)


@pytest.fixture
def line():
    """Rosenzweig-MacArthur, explored and not yet checked."""
    with computing():
        found = WholeLine(new_builder(rosenzweig(), {"K": (0.2, 6)}, Options()), Options())
        found.explore()
        yield found


def kinds(line):
    return [[attractor.kind for attractor in regime.attractors] for regime in line.regimes()]


def test_cycles_that_were_never_started_are_found_by_the_check(monkeypatch):
    monkeypatch.setattr(CycleExplorer, "leave_hopf", lambda self, point: None)
    assert stable(contlib.diagram(rosenzweig(), {"K": (0.2, 6)}, check=False), 5) == []
    diagram = contlib.diagram(rosenzweig(), {"K": (0.2, 6)})
    assert stable(diagram, 5) == [("cycle", "xy")] and diagram.check.repairs == 1 and not diagram.warnings
    assert diagram.regime_at(5).low == approx(3)


@pytest.mark.parametrize("lost", [1, 2, 3])
def test_any_stable_branch_that_is_removed_comes_back(line, lost):
    del line.builder.branches[lost]
    line.verify()
    assert kinds(line) == [["equilibrium"], ["equilibrium"], ["cycle"]] and line.repairs.count


def test_a_branch_that_is_wrongly_called_stable_is_computed_again(line):
    (prey,) = [branch for branch in line.builder.branches if branch.face == (1, 0)]
    prey.samples().unstable[:] = 0
    prey.samples().attracts[:] = True
    line.verify()
    assert prey not in line.builder.branches and kinds(line) == [["equilibrium"], ["equilibrium"], ["cycle"]]


def test_the_removal_of_a_point_is_noticed(line):
    (interior,) = [branch for branch in line.builder.equilibria if branch.face == (1, 1)]
    assert not list(doubts(line.builder, interior))
    interior.points = {solution: point for solution, point in interior.points.items() if point.kind != "hopf"}
    (doubt,) = doubts(line.builder, interior)
    assert (doubt.kind, doubt.outcome, doubt.p[0]) == ("unexplained_change", "warning", approx(3))


def test_the_record_accounts_for_every_branch():
    diagram = contlib.diagram(rosenzweig(), {"K": (0.2, 6)})
    assert sorted(entry.branch for entry in diagram.record if entry.outcome == "followed") == [0, 1, 2, 3]
    assert {entry.outcome for entry in diagram.record} == {"followed", "explained"}


def test_a_stiff_cycle_with_no_hopf_point_in_range():
    pol = model({"x": "y", "y": "mu*(1 - x^2)*y - x"}, mu=1000)
    diagram = contlib.diagram(pol, {"mu": (500, 1500)}, marks=[("mu", 1000)])
    (cycle,) = [point for point in diagram.points("marked") if point.orbit]
    assert cycle.period == approx((3 - 2 * np.log(2)) * 1000 + 0.7014, abs=0.02) and not diagram.warnings


def test_lorenz_chaos_is_named_with_its_exponent():
    diagram = contlib.diagram(model(LORENZ, (-60, 60), sigma=10, rho=28), {"rho": (27.5, 28.5)})
    (chaos,) = diagram.regime_at(28).observed
    assert (chaos.kind, chaos.exponent, chaos.max["z"]) == ("chaos", approx(0.906, abs=0.1), approx(46, abs=3))


def test_a_torus_is_named_and_its_unstable_cycle_is_not():
    equations = planar("1 - R", "1") | planar("m - R", "2^0.5", "v", "w")
    diagram = contlib.diagram(model(equations, (-2, 2), m=0), {"m": (-0.5, 1)})
    assert [[seen.kind for seen in regime.observed] for regime in diagram.regimes] == [[], ["torus"]]


@pytest.mark.slow
def test_growth_without_bound_is_named():
    pair = model({"x": "x*(1 - x + a*y)", "y": "y*(1 - y + x)"}, POSITIVE, a=0.5)
    diagram = contlib.diagram(pair, {"a": (0.1, 2)})
    assert [[seen.kind for seen in diagram.regime_at(a).observed] for a in (0.9, 1.1)] == [[], ["unbounded"]]
    assert contlib.portrait(pair.with_parameters(a=2).with_ranges(x=(0, 2), y=(0, 2))).attractors[0].kind == "unbounded"


def test_two_competitors_are_permanent_only_while_each_can_invade():
    pair = model({"x": "x*(1 - x - a*y)", "y": "y*(1 - y - b*x)"}, POSITIVE, a=0.5, b=0.5)
    diagram = contlib.diagram(pair, {"a": (0.1, 2)})
    assert [(r.high, r.permanent) for r in diagram.regimes] == [(approx(1), True), (2, False)]
    regions = contlib.diagram(pair, {"a": (0.1, 2), "b": (0.1, 2)}).regions
    assert [regions.permanent[regions._cell(a, b)] for a, b in ((0.5, 0.5), (1.5, 0.5), (1.5, 1.5))] == [1, 0, 0]


@pytest.mark.slow
def test_may_and_leonard_lose_permanence_to_a_heteroclinic_cycle():
    rates = {x: f"{x}*(1 - {x} - 0.6*{y} - b*{z})" for x, y, z in ("xyz", "yzx", "zxy")}
    ring = model(rates, (0, 1), {"x": 0.2, "y": 0.4}, b=1.8)
    diagram = contlib.diagram(ring, {"b": (1.1, 1.9)})
    before, after = diagram.regime_at(1.2), diagram.regime_at(1.8)
    assert places(diagram, "hopf") == approx([1.4]) and (before.high, before.permanent) == (approx(1.4), True)
    assert ([seen.kind for seen in after.observed], after.permanent) == (["heteroclinic"], False)
    assert [attractor.kind for attractor in contlib.portrait(ring, starts=16).attractors] == ["heteroclinic"]


def test_doubled_cycles_beyond_the_depth_asked_for_are_observed():
    diagram = contlib.diagram(contlib.load("harvested_food_web"), {"k": (0.21, 0.6)}, doublings=0)
    assert not diagram.regime_at(0.23).attractors and [s.kind for s in diagram.regime_at(0.23).observed] == ["cycle"]


@pytest.mark.slow
def test_a_plane_names_the_variable_that_a_law_removes():
    rates = {"S": "0.1*R - b*S*I", "I": "b*S*I - g*I", "R": "g*I - 0.1*R"}
    regions = contlib.diagram(model(rates, (0, 2), b=1, g=1), {"b": (0.2, 2), "g": (0.2, 2)}).regions
    assert [[set(a.alive) for a in regions.at(*at)] for at in ((0.3, 1.5), (1.5, 0.3))] == [[{"S"}], [{"S", "I", "R"}]]


def separates(equations, a, start):
    """Whether two runs of a food chain that are close once they have settled drift apart."""
    field = eval("lambda x, y, z, a: " + f"({','.join(equations.values())})".replace("^", "**"))

    def run(start, time):
        return odeint(lambda u, t: field(*u.tolist(), a), start, [0, time], rtol=1e-10, atol=1e-13, mxstep=10**7)[-1]

    settled = run(start, 2000)
    return np.abs(run(settled, 5000) - run(settled + 1e-7, 5000)).max() > 1e-3


@pytest.mark.slow
def test_chaos_between_the_windows_of_a_chain_whose_origin_attracts_too():
    eaten = "y*2.92*(1 + 2.26*y)*(0.889*x)^2/(1 + 1.04*(1 + 2.26*y)*(0.889*x)^2)"
    taken = "z*a*y/(1 + 1.7*y + 0.0547*z)"
    equations = {
        "x": f"2.08*x*x/(x + 0.0692) - 0.0302*x - x^2 - {eaten} - 0.00855*x/(0.05 + x)",
        "y": f"{eaten} - 0.447*y - {taken}",
        "z": f"{taken} - 0.0154*z",
    }
    assert separates(equations, 0.20713, [0.5, 0.5, 0.5])
    chain = contlib.make_model(equations, dict.fromkeys("xyz", 0.5), {"a": 0.181}).nonnegative()
    regime = contlib.diagram(chain, {"a": (0.0452, 0.543)}).regime_at(0.20713)
    assert [seen.kind for seen in regime.observed] == ["chaos"]


@pytest.mark.slow
def test_a_cascade_leads_to_chaos_beside_a_cycle_of_the_same_size():
    attack = "(1 + 0.78*y)*0.878*x"
    eaten, taken = f"y*5.51*{attack}/(1 + 1.15*{attack})", "z*a*y/(1 + 2.18*y)"
    equations = {
        "x": f"2.25*x/(1 + 0.968*y) - 0.215*x - x^2 - {eaten}",
        "y": f"{eaten} - 1.21*y - {taken}",
        "z": f"{taken} - 0.0252*z",
    }
    assert any(separates(equations, 0.56955, [0.5, 0.5, z]) for z in (0.5, 1, 2, 3, 4, 5))
    chain = contlib.make_model(equations, dict.fromkeys("xyz", 0.5), {"a": 0.236}).nonnegative()
    regime = contlib.diagram(chain, {"a": (0.059, 0.708)}).regime_at(0.56955)
    assert [found.kind for found in (*regime.attractors, *regime.observed)] == ["cycle", "chaos"]


def test_a_run_of_chaos_that_passes_for_a_torus_is_made_again(monkeypatch):
    chaotic = []

    def misread(flow, *arguments, settle=Flow.settle):
        fate = settle(flow, *arguments)
        if fate.kind == "chaos" and flow.p[0] not in chaotic:
            chaotic.append(flow.p[0])
            fate.kind = "torus" if len(chaotic) == 20 else fate.kind
        return fate

    monkeypatch.setattr(Flow, "settle", misread)
    regimes = contlib.diagram(model(LORENZ, (-60, 60), sigma=10, rho=28), {"rho": (26, 32)}).regimes
    assert len(chaotic) > 20 and {seen.kind for regime in regimes for seen in regime.observed} == {"chaos"}
