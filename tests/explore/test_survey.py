"""The survey drops no attractor, and lists none that was not shown."""

import numpy as np
import pytest
from pytest import approx
from systems import LORENZ, model, planar, rosenzweig

import contlib
from contlib.attractors.census import Census
from contlib.attractors.fate import Start
from contlib.attractors.flow import Flow
from contlib.attractors.motion import STUDY
from contlib.continuation.system import Unresolved
from contlib.equilibria.problem import EquilibriumProblem
from contlib.explore.record import doubts
from contlib.problems import make_system

POSITIVE = (0, np.inf)


def observed(diagram, value):
    return sorted(found.kind for found in diagram.regime_at(value).observed)


def warned(result):
    return {warning.kind for warning in result.warnings}


def test_two_chaotic_attractors_with_the_same_variables_are_two():
    ranges = {"x": (-30, 30), "y": (-40, 40), "z": (-1, 60), "w": (-2, 2)}
    twins = model(LORENZ | {"w": "w - w^3"}, ranges, sigma=10, rho=28)
    diagram = contlib.diagram(twins, {"rho": (27.5, 28.5)})
    found = diagram.regime_at(28).observed
    assert [one.kind for one in found] == ["chaos", "chaos"]
    assert sorted(one.min["w"] for one in found) == approx([-1, 1], abs=1e-3)


@pytest.mark.slow
def test_transient_chaos_is_no_attractor_and_the_error_of_its_edge_covers_the_crisis():
    """Yorke and Yorke (1979) put the birth of the Lorenz attractor at 24.06."""
    diagram = contlib.diagram(model(LORENZ, sigma=10, rho=20), {"rho": (20, 26)})
    assert observed(diagram, 22) == observed(diagram, 23.3) == [] and observed(diagram, 24.4) == ["chaos"]
    first = next(regime for regime in diagram.regimes if regime.observed)
    assert abs(first.low - 24.06) <= min(first.uncertainty[0], 0.5)
    # The Hopf points at 24.74 are subcritical, so the slow spirals beyond them are no cycles.
    assert {found.kind for regime in diagram.regimes for found in regime.observed} == {"chaos"}


def test_one_of_a_continuum_of_orbits_does_not_attract():
    diagram = contlib.diagram(model({"x": "x*(a - y)", "y": "y*(x - 1)"}, POSITIVE, a=1), {"a": (0.5, 2)})
    assert not any(regime.attractors or regime.observed for regime in diagram.regimes)
    assert "neutral" in warned(diagram)


def test_an_outward_spiral_is_unbounded_from_its_hopf_point_on():
    diagram = contlib.diagram(model(planar("a + R/(1 + R)/9", "1"), a=0), {"a": (-0.5, 0.5)})
    assert observed(diagram, -0.3) == [] and observed(diagram, 0.01) == observed(diagram, 0.4) == ["unbounded"]


def test_an_attractor_outside_the_ranges_is_warned_of_though_another_lies_inside():
    diagram = contlib.diagram(model({"x": "a - (x + 1)*(x - 0.6)*(x - 1)"}, (0, 2), a=0), {"a": (-0.02, 0.02)})
    assert "outside" in warned(diagram)


def test_a_second_cycle_that_no_point_leads_to_is_found_in_its_patch_of_a_plane():
    """The cycle at R = 1 is everywhere. Those near R = 4 exist within 0.2 of (0.3, 0.7)."""
    growth = "(1 - R)*((R - 4)^2/9 + (a - 0.3)^2 + (b - 0.7)^2 - 0.04)/(1 + R^2)"
    plane = contlib.diagram(model(planar(growth, "1"), (-3, 3), a=0, b=0), {"a": (0, 1), "b": (0, 1)})
    for a, b in np.random.default_rng(0).random((60, 2)):
        if abs((radius := np.hypot(a - 0.3, b - 0.7)) - 0.2) > 0.02:
            assert len(plane.regions.at(a, b)) + len(plane.regions.observed_at(a, b)) == 1 + (radius < 0.2)


def test_a_species_that_is_held_down_by_a_dying_one_comes_back():
    """y falls by 20 decades while z decays, and can then invade at a rate of 1e-4."""
    held = model({"x": "x*(1 - x - y)", "y": "y*(x - 0.9999 - z/(1 + z/9))", "z": "-0.001*z"}, POSITIVE)
    fate = Flow(make_system(held, {}, np.ones(3)), np.zeros(0)).settle(Start(np.array([0.3, 1, 0.5])))
    assert fate.kind == "undecided" or "y" in fate.alive


def test_a_rest_that_only_rounding_makes_is_none():
    """At w = 39 the reaction is 1e16 times as fast as the cooling, which has no digit left."""
    tank = model({"u": "-u + 0.14*(1 - u)*exp(w)", "w": "-1.74*w + 0.7*(1 - u)*exp(w)"})
    flow = Flow(make_system(tank, {}, np.ones(2)), np.zeros(0))
    ends = [flow.settle(Start(np.array([u, 3.0]))) for u in np.linspace(-7, -5.5, 7)]
    assert all(fate.state[1] < 5 for fate in ends if fate.kind == "equilibrium")


def test_a_double_zero_eigenvalue_prints_nothing(capfd):
    contlib.diagram(model({"x": "y", "y": "a*x + a*y - x^2 - x*y"}, (-3, 3), a=1), {"a": (-1, 1)})
    assert capfd.readouterr().out == ""


def test_a_census_keeps_each_attractor_once_and_counts_every_run():
    rings = model(planar("-(R - 1)*(R - 2)*(R - 3)/4", "1"), (-2, 2))
    census = Census(Flow(make_system(rings, {}, np.ones(2)), np.zeros(0)), STUDY)
    starts = np.random.default_rng(0).uniform(-1.6, 1.6, (20, 2))
    ends = [census.run(Start(x)) for x in starts]
    assert len(census.found) == 2 and len(census.runs) == 20
    assert [end.high[0] for end in ends] == approx(np.where((starts**2).sum(axis=1) < 2, 1, 3**0.5), rel=1e-3)


@pytest.mark.slow
def test_a_plane_does_not_depend_on_the_number_of_jobs():
    one, two = (contlib.diagram(rosenzweig(), {"K": (0.2, 6), "d": (0.45, 0.8)}, jobs=jobs) for jobs in (1, 2))
    assert one.check == two.check and (one.regions.index == two.regions.index).all()


def test_a_sweep_starts_from_the_history_of_its_model():
    """At t = 0 the state is in the basin of 1, and the past drags it to -1."""
    text, ends = {"parameters": {"a": 2}, "equations": {"x": "tanh(a*x(t - 5)) - x"}}, []
    for past in ({}, {"history": "0.1 + 9*t"}):
        delayed = contlib.make_model(text | {"variables": {"x": {"initial": 0.1} | past}})
        ends.append(contlib.sweep(delayed, {"a": (8, 9)}, points=2).outcomes[0][0].state["x"])
    assert ends == approx([1, -1], abs=1e-3)


def test_a_saddle_on_the_boundary_that_nothing_invades_rules_out_permanence():
    diagram = contlib.diagram(model({"x": "x*(1 - x - a*y)", "y": "y*(1 - y - 2*x)"}, POSITIVE, a=1), {"a": (0.2, 3)})
    assert [regime.permanent for regime in diagram.regimes] == [False, False]


def test_a_start_on_a_cycle_is_not_followed_without_cycles():
    run = contlib.simulate(rosenzweig(K=5), 300)
    assert warned(contlib.diagram(rosenzweig(), {"K": (1, 6)}, cycles=False, starts=[run])) == {"not_followed"}


def test_a_step_that_cannot_be_resolved_is_passed_with_a_warning(monkeypatch):
    events = EquilibriumProblem.events

    def blind(problem, segment):
        if (segment.a.parameter - 0.3) * (segment.b.parameter - 0.3) < 0:
            raise Unresolved("several eigenvalues cross close together")
        return events(problem, segment)

    monkeypatch.setattr(EquilibriumProblem, "events", blind)
    (warning,) = contlib.diagram(model({"x": "a - x"}, a=0), {"a": (0, 1)}).warnings
    assert warning.kind == "unresolved" and warning.at["a"] == approx(0.3, abs=1e-4)


def test_a_trivial_multiplier_far_from_one_makes_stability_unsure(monkeypatch):
    monkeypatch.setattr(doubts, "_unsure", lambda solution: hasattr(solution.diagnostics, "trivial"))
    assert "unsure_stability" in warned(contlib.diagram(rosenzweig(), {"K": (2, 4)}, check=False))


@pytest.mark.parametrize(
    ("kind", "equations", "ranges", "span"),
    [
        ("no_equilibrium", {"x": "a + x^2"}, (-1, 1), (1, 2)),
        ("negative", {"x": "a*x - y - x^3", "y": "x"}, POSITIVE, (-0.5, 2)),
        ("partial_search", {f"n{i}": f"n{i}*(a + {i} - n{i})" for i in range(10)}, POSITIVE, (1, 2)),
        ("not_started", {"x": "a^2*x - x^3", "y": "a*y - y^3"}, (-3, 3), (-1, 1)),
    ],
)
def test_each_kind_of_warning_has_a_model_that_earns_it(kind, equations, ranges, span):
    assert kind in warned(contlib.diagram(model(equations, ranges, a=span[0]), {"a": span}))
