"""Hosts that their own infected feed or drain, and that a disease can drive to extinction."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from systems import model

import contlib

POSITIVE = (0, np.inf)
# Hosts are born at rate 1.5 and die at 0.5 + N, and the infected at 2 more. Their prevalence at the origin settles to
# 1 - 1.5/(b - 2), so that all decline once it passes 1/2, at b = 5. The disease invades at b = 3.5.
SPELLINGS = {
    "N - I": {"N": "N*(1 - N) - 2*I", "I": "b*I*(N - I)/N - (2.5 + N)*I"},
    "1 - I/N": {"I": "b*I*(1 - I/N) - (2.5 + N)*I", "N": "N*(1 - N) - 2*I"},
    "S + I": {"S": "1.5*(S + I) - S*(0.5 + S + I) - b*S*I/(S + I)", "I": "b*S*I/(S + I) - (2.5 + S + I)*I"},
}


def alive(diagram):
    return [[set(attractor.alive) for attractor in regime.attractors] for regime in diagram.regimes]


@pytest.mark.parametrize("rates", SPELLINGS.values(), ids=SPELLINGS)
def test_a_disease_drives_its_host_to_extinction_however_the_model_is_spelt(rates):
    diagram = contlib.diagram(model(rates, POSITIVE, b=3), {"b": (1, 10)})
    assert [point.at["b"] for point in diagram.points()] == approx([3.5, 5], rel=1e-9)
    assert alive(diagram) == [[set(rates) - {"I"}], [set(rates)], [set()]] and not diagram.warnings


def test_the_listed_origin_has_the_rate_of_its_ray():
    found = contlib.find_equilibria(model(SPELLINGS["N - I"], POSITIVE, b=8))
    assert (found[0].type, found[0].invasion_rates["N"]) == ("singular", approx(1 - 2 * (1 - 1.5 / 6)))
    assert repr(found) == "<2 equilibria, 1 stable>"


def test_the_exposed_and_the_recovered_are_taken_from_the_total():
    rates = {
        "N": "0.3*N*(1 - N) - 2*I",
        "E": "b*I*(N - E - I - R)/N - 3*E",
        "I": "2.5*E - 2.7*I",
        "R": "0.2*I - 0.5*R",
    }
    diagram = contlib.diagram(model(rates, POSITIVE, {"E": 0.1, "I": 0.1, "R": 0}, b=3), {"b": (1, 30)})
    # The host is lost where I/N reaches 0.15, and E + I + R is 2.48 I.
    thresholds = [3 * 2.7 / 2.5, 3 * 2.7 / 2.5 / (1 - 2.48 * 0.15)]
    assert [point.at["b"] for point in diagram.points()] == approx(thresholds, rel=1e-9)
    assert alive(diagram) == [[{"N"}], [set(rates)], [set()]]
    assert not diagram.warnings and not any(regime.observed for regime in diagram.regimes)


def test_the_origin_attracts_where_the_susceptible_fall_faster_than_the_infected():
    incidence = "b*S*I/(S + E + I)"
    rates = {"S": f"S*(0.5 - S - E - I) - {incidence}", "E": f"{incidence} - 4*E", "I": "3*E - 3*I"}
    diagram = contlib.diagram(model(rates, POSITIVE, b=3), {"b": (1, 3.9)})
    assert alive(diagram) == [[{"S"}], [set(), {"S"}]] and diagram.regimes[0].high == approx(3.5, rel=1e-9)


def test_a_delay_does_not_move_the_threshold_of_extinction():
    rates = SPELLINGS["N - I"] | {"I": "b*I(t - 0.3)*(N - I)/N - 2.5*I"}
    diagram = contlib.diagram(model(rates, POSITIVE, b=3), {"b": (1, 10)}, cycles=False)
    assert [point.at["b"] for point in diagram.points()] == approx([2.5, 5], rel=1e-9)
    assert alive(diagram)[-1] == [set()] and not diagram.warnings


@pytest.mark.slow
def test_extinction_is_a_region_of_a_plane():
    rates = {"N": "r*N*(1 - N) - 2*I", "I": "b*I*(N - I)/N - 2.5*I"}
    diagram = contlib.diagram(model(rates, POSITIVE, b=3, r=1), {"b": (1, 10), "r": (0.1, 1.4)}, cycles=False)
    edge = max(diagram.branches, key=lambda curve: np.ptp(curve.at["b"]))
    assert edge.at["r"] == approx(2 * (1 - 2.5 / edge.at["b"]), rel=1e-7)
    assert [a.alive for a in diagram.regions.at(8, 0.5)] == [()] and not diagram.warnings


def test_a_host_keeps_its_digits_in_the_troughs_of_an_epidemic_cycle():
    rates = {"H": "H - 14*Y", "Y": "1e-7*W*(H - Y) - 17.3*Y", "W": "1e7*Y - (m + 1e-7*H)*W"}
    moth = model(rates, POSITIVE, {"H": 10, "Y": 1, "W": 1e6}, m=3)
    diagram = contlib.diagram(moth, {"m": (0.3, 30)}, marks=[("m", 0.5)])
    assert alive(diagram) == [[set(rates)]] and not diagram.warnings and not diagram.points("period_doubling")
    field = eval(f"lambda H, Y, W, m: ({','.join(rates.values())})")

    def rising(t, u):
        return u[0]

    rising.direction = 1
    start, options = np.log([10, 1, 1e6]), {"events": rising, "rtol": 1e-10, "atol": 1e-10}
    run = solve_ivp(lambda t, u: field(*np.exp(u), 0.5) / np.exp(u), (0, 3000), start, "LSODA", **options)
    (cycle,) = [point for point in diagram.points("marked") if point.orbit]
    assert cycle.orbit.period == approx(np.diff(run.t_events[0])[-1], rel=1e-5)


@pytest.mark.parametrize(
    "predators",
    [
        {"P": "N*P/(0.1 + N) - 0.2*P - I", "I": "I*(b*(P - I)/P - 1.2)"},
        {"I": "b*S*I/(S + I) - 1.2*I", "S": "N*(S + I)/(0.1 + N) - 0.2*S - b*S*I/(S + I)"},
    ],
)
def test_a_disease_rids_the_prey_of_its_predator(predators):
    eaters = "P" if "P" in predators else "(S + I)"
    web = model(predators | {"N": f"N*(1 - N) - N*{eaters}/(0.1 + N)"}, POSITIVE, {"I": 0.05}, b=2)
    diagram = contlib.diagram(web, {"b": (3.3, 10)})
    assert alive(diagram) == [[{"N", *predators}], [{"N"}]] and not diagram.warnings
    assert diagram.regimes[0].high == approx(1.2 / (1.2 - 1 / 1.1), rel=1e-9)


def test_a_host_of_two_stages_is_lost_as_one():
    incidence = "b*A*I/(A + I)"
    rates = {"J": "3*(A + I)*(1 - J - A - I) - 1.5*J", "A": f"J - 0.5*A - {incidence}", "I": f"{incidence} - 3.5*I"}
    diagram = contlib.diagram(model(rates, POSITIVE, b=4), {"b": (1, 20)})
    # Maturation, 2 (A + I), makes up for deaths, 0.5 A + 3.5 I, until half of the adults are infected.
    assert [point.at["b"] for point in diagram.points()] == approx([3.5, 7], rel=1e-9)
    assert alive(diagram) == [[{"J", "A"}], [set(rates)], [set()]] and not diagram.warnings


def test_a_portrait_and_a_sweep_see_the_extinction_too():
    host = model(SPELLINGS["N - I"], (0, 2), b=8)
    assert [(a.kind, a.alive) for a in contlib.portrait(host).attractors] == [("equilibrium", ())]
    (outcome,) = contlib.sweep(host, {"b": (4, 8)}, points=2, jobs=1).at(b=8)
    assert (outcome.kind, outcome.alive) == ("steady", ())


def test_two_hosts_that_share_a_denominator_die_out_one_after_the_other():
    """Alone, a host of growth rate r has the prevalence 1 - g/b, and lasts while r > a (1 - g/b)."""
    hosts = contlib.make_model("""
        N1' = N1*(0.5 - 0.3*N1) - 0.9*I1; I1' = b*(N1 - I1)*(I1 + I2)/(N1 + N2) - I1; I1(0) = 0.1
        N2' = N2*(0.4 - 0.3*N2) - 0.7*I2; I2' = b*(N2 - I2)*(I1 + I2)/(N1 + N2) - 0.8*I2; I2(0) = 0.1; b = 2
    """).nonnegative()
    diagram = contlib.diagram(hosts, {"b": (1.5, 2.5)})
    alive = [[a.alive for a in regime.attractors] for regime in diagram.regimes]
    assert alive == [[("N1", "I1", "N2", "I2")], [("N1", "I1")], [()]] and not diagram.warnings
    # The force of infection is b - 1, and the matrix [[0.4, -0.7], [b - 1, 0.2 - b]] of the second host is singular.
    assert [regime.high for regime in diagram.regimes[:2]] == pytest.approx([31 / 15, 9 / 4], rel=1e-7)
