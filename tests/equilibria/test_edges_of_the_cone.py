"""Extinction in finite time, hosts that their infected feed, traits, and states outside the non-negative cone."""

import numpy as np
import pytest

import contlib
from contlib.problems import make_system


def alive_at(diagram, value):
    (regime,) = (r for r in diagram.regimes if r.low <= value < r.high)
    return sorted((a.kind, a.alive) for a in regime.attractors)


def test_a_herd_can_always_be_eaten_up():
    """x = d^2 at coexistence, which is stable for 1/3 < d^2 < 1."""
    model = contlib.make_model("x' = x*(1 - x) - sqrt(x)*y; y' = y*(sqrt(x) - d); d = 0.7").nonnegative()
    diagram = contlib.diagram(model, {"d": (0.6, 1.2)})
    assert alive_at(diagram, 0.7) == [("equilibrium", ()), ("equilibrium", ("x", "y"))]
    assert alive_at(diagram, 1.1) == [("equilibrium", ()), ("equilibrium", ("x",))]
    assert not diagram.warnings and not diagram.check.undecided
    origin = contlib.find_equilibria(model)[0]
    assert (origin.type, origin.unstable, origin.invasion_rates) == ("singular", 0, {"x": -np.inf, "y": -0.7})


@pytest.mark.parametrize(
    "text",
    [
        "x' = x*(1 - x) - x^r*y; y' = y*(x^r - 0.7); r = 1.5",
        "x' = sqrt(x) - x - x*y; y' = y*(x - 0.7)",
        # Whichever competitor arrives at 0 first, the other then grows.
        "x' = x*(1 - x) - sqrt(x)*y; y' = y*(1 - y) - sqrt(y)*x",
    ],
)
def test_not_every_power_makes_the_origin_stable(text):
    origin = contlib.find_equilibria(contlib.make_model(text).nonnegative())[0]
    assert origin.alive == () and origin.unstable == 1


def test_susceptibles_that_the_infected_bear_keep_their_cycle():
    """Without the disease this is Rosenzweig and MacArthur's model, whose prey is a population."""
    sick = contlib.make_model("""
        S' = (S + I)*(1 - S - I) - S*P/(0.1 + S + I) - b*S*I; I' = b*S*I - I*P/(0.1 + S + I) - I
        P' = (S + I)*P/(0.1 + S + I) - 0.2*P; b = 2; S(0) = 0.5; I(0) = 0.05; P(0) = 0.1
    """).nonnegative()
    diagram = contlib.diagram(sick, {"b": (1.5, 3)}, marks=[("b", 2)])
    assert alive_at(diagram, 2.5) == [("cycle", ("S", "P"))]
    (cycle,) = (point for point in diagram.points("marked") if point.orbit)
    healthy = contlib.make_model("S' = S*(1 - S) - S*P/(0.1 + S); P' = S*P/(0.1 + S) - 0.2*P; P(0) = 0.1")
    for model in (healthy, sick):
        least = contlib.simulate(model, 200, transient=600, samples=20_000).state["S"].min()
        assert least < 1e-20 and cycle.min["S"] == pytest.approx(least, rel=1e-3, abs=0)


@pytest.mark.parametrize("optimum", [0, 0.5])
def test_a_trait_at_its_optimum_is_no_extinct_species(optimum):
    text = f"x' = x*(r - x - (u - {optimum})^2); u' = (1 + x)*({optimum} - u); r = 1; u(0) = 0.2"
    diagram = contlib.diagram(contlib.make_model(text).with_ranges(x=(0, np.inf)), {"r": (-1, 1)})
    assert [regime.permanent is False for regime in diagram.regimes] == [True, False]


def test_states_outside_the_cone_are_named():
    """Below R0 = 1 the infected state has negative numbers of cells and virus."""
    model = contlib.make_model("T' = 1 - T - b*T*V; I' = b*T*V - I; V' = I - V; b = 0.5")
    found = contlib.find_equilibria(model)
    (negative,) = (i for i, equilibrium in enumerate(found) if equilibrium.state["V"] < 0)
    assert "I or V below zero" in (text := " ".join(found.summary().split()))
    assert f"goes: E{negative}." in text and "--nonnegative" in text
    assert "below zero" not in contlib.find_equilibria(contlib.make_model("x' = y; y' = -1 - x - y")).summary()


def test_extinction_in_finite_time_ends_where_the_exponent_is_one():
    model = contlib.make_model("x' = x*(1 - x) - x^r*y; y' = y*(x^r - 0.7); r = 1").nonnegative()
    diagram = contlib.diagram(model, {"r": (0.6, 1.5)})
    assert [len(regime.attractors) for regime in diagram.regimes] == [2, 1] and not diagram.warnings
    assert diagram.regimes[0].high == pytest.approx(1, abs=1e-6)


def test_a_herd_is_eaten_up_in_any_season():
    text = "x' = x*(1 + 0.3*sin(t) - x) - sqrt(x)*y; y' = y*(sqrt(x) - d); d = 0.7"
    diagram = contlib.diagram(contlib.make_model(text).nonnegative(), {"d": (0.7, 0.9)})
    assert alive_at(diagram, 0.8) == [("cycle", ()), ("cycle", ("x", "y"))] and not diagram.warnings


@pytest.mark.parametrize(
    ("text", "infected"),
    [
        ("N' = N*(1 - N)/2 - 0.8*I; I' = b*(N - I)*V/N - I; V' = b*(1 - V)*I/N - V", (1, 2)),
        (
            "S' = (S + I)*(1 - S - I) - b*S*V/(S + I); I' = b*S*V/(S + I) - I;"
            "U' = (U + V)*(2 - U - V) - b*U*I/(S + I) - U; V' = b*U*I/(S + I) - V",
            (1, 3),
        ),
    ],
)
def test_the_infected_are_a_block_though_the_bites_are_divided_by_the_hosts(text, infected):
    assert infected in make_system(contlib.make_model(text + "; b = 1").nonnegative(), {"b": (0.3, 2)}).blocks


def test_a_run_ends_where_a_vector_outlives_its_host():
    """All of the last hosts are infected, so that V' = b (1 - V) - V."""
    model = contlib.make_model("""
        S' = S*(1 - S - I)/2 - b*S*V/(S + I); I' = b*S*V/(S + I) - 0.6*I; I(0) = 0.1
        U' = 1 - b*U*I/(S + I) - U; V' = b*U*I/(S + I) - V; V(0) = 0.1; b = 2
    """).nonnegative()
    (outcome,) = contlib.sweep(model, {"b": (1.5, 2)}, points=2, jobs=1).at(b=2)
    assert (outcome.kind, outcome.alive, outcome.state["V"]) == ("steady", ("U", "V"), pytest.approx(2 / 3))
