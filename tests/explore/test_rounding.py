"""Where doubles run out: shares beside 1, troughs of thousands of decades, and branches that leave for infinity."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.special import expit
from systems import model

import contlib
from contlib.attractors.fate import Start
from contlib.attractors.flow import Flow
from contlib.problems import make_system

POSITIVE = (0, np.inf)


def period(field, start, time, level=0.0):
    """Between the last two times at which the first coordinate rises through the level."""

    def rising(t, u):
        return u[0] - level

    rising.direction = 1
    run = solve_ivp(lambda t, u: field(*u), (0, time), start, "DOP853", events=rising, rtol=1e-10, atol=1e-10)
    return np.diff(run.t_events[0])[-1]


def test_a_cycle_that_all_but_fixes_a_strategy_is_followed_with_its_period():
    payoff = "(1 - n)*(1 + 2*x) + n*(3*x - 4)"
    game = model({"x": f"x*(1 - x)*({payoff})", "n": "e*(x - n)"}, (0, 1), {"x": 0.4}, e=0.1)
    diagram = contlib.diagram(game, {"e": (0.01, 1)}, marks=[("e", 0.03)])
    (seen,) = (point for point in diagram.points("marked") if point.orbit)
    gain, e = eval(f"lambda x, n: {payoff}"), seen.at["e"]
    exact = period(lambda u, n: (gain(expit(u), n), e * (expit(u) - n)), [0.1, 0.5], 100 / e)
    assert (seen.unstable, seen.period) == (0, approx(exact, rel=1e-7))
    assert not diagram.warnings
    assert all(len(regime.attractors) + len(regime.observed) == 1 for regime in diagram.regimes)


def test_the_errors_of_a_deep_trough_are_no_chaos():
    vaccination = contlib.make_model(
        "S' = (1 - x - S)/18250 - S*I; I' = S*I - 0.1*I - I/18250; x' = 0.001*x*(1 - x)*(w*I - 1);"
        "w = 5000; S(0) = 0.05; I(0) = 1e-4; x(0) = 0.8"
    )
    diagram = contlib.diagram(vaccination.nonnegative().with_ranges(x=(0, 1)), {"w": (4e4, 1e5)})
    assert [[seen.kind for seen in regime.observed] for regime in diagram.regimes] == [["cycle"]]


def test_a_rare_invader_that_is_written_off_does_not_outgrow_its_food():
    rates = {
        "R": "R*(0.1*(1 - R/270.05) - 0.5*A/(R + 50) - 0.003*B)",
        "A": "A*(0.15*R/(R + 50) - 0.1)",
        "B": "B*(0.00099*R - 0.11)",
    }
    start = np.array([322.82496745, 2.34413981, 29.77347415])
    fate = Flow(make_system(model(rates, POSITIVE, p=0), {}, start), np.zeros(0)).settle(Start(start))
    assert fate.kind in ("cycle", "undecided")
    # It could not be more common than its food alone allows.
    assert fate.high[2] < 0.1 / 0.003


def test_the_edge_at_which_an_equilibrium_escapes_covers_its_asymptote():
    rates = {"X": "X + 4.3*Y - 1e-9*W*X", "Y": "1e-9*W*X - 17.3*Y", "W": "s*Y - (3 + 1e-9*(X + Y))*W"}
    moth = model(rates, POSITIVE, {"X": 10, "Y": 1, "W": 1e8}, s=1e6)
    regime = contlib.diagram(moth, {"s": (1, 1e8)}, cycles=False).regime_at(25)
    assert abs(regime.low - 14 * 17.3 / 13) < regime.uncertainty[0] < 1


@pytest.mark.slow
def test_multipliers_that_drown_invent_no_doublings_and_nothing_is_claimed_beyond():
    rates = {
        "H": "0.75*H - (3e-4 + d)*P",
        "P": "0.11*W*H - 2.0503*P - 6e-4*P^2/H",
        "W": "11*P - 10*W - 0.11*W*H",
    }
    # With room below 0 the host is not held as a logarithm, so its troughs have no digits.
    ranges = {"H": (-1, np.inf), "P": POSITIVE, "W": POSITIVE}
    diagram = contlib.diagram(model(rates, ranges, {"H": 50, "P": 1e5, "W": 1e5}, d=5e-4), {"d": (0, 1e-3)})
    assert not diagram.points("period_doubling") and not diagram.regime_at(7e-4).observed
    assert any("multipliers are lost" in warning.message for warning in diagram.warnings)


@pytest.mark.slow
def test_the_loop_of_three_competitors_is_classed_by_its_cycle():
    growth = [
        f"min(R0/({a} + R0), min(R1/({b} + R1), R2/({c} + R2)))"
        for a, b, c in ((1, 0.25, 0.75), (0.75, 1, 0.25), (0.25, 0.75, 1))
    ]
    rates = {f"N{i}": f"N{i}*({g} - 0.25)" for i, g in enumerate(growth)}
    for j, supply in enumerate(("S", "10", "10")):
        eaten = " - ".join(f"{c}*N{i}*{growth[i]}" for i, c in enumerate(np.roll([0.1, 0.2, 0.15], j)))
        rates[f"R{j}"] = f"0.25*({supply} - R{j}) - {eaten}"
    diagram = contlib.diagram(model(rates, POSITIVE, dict.fromkeys(rates, 8), S=10), {"S": (0, 20)})
    assert [point.criticality for point in diagram.points("homoclinic")] == ["supercritical"] * 2
    assert [attractor.kind for attractor in diagram.regime_at(7.67).attractors] == ["cycle"]


def test_a_game_with_its_environment_spirals_out_to_a_heteroclinic_cycle():
    payoff = "(1 - n)*(x + s*(1 - x)) - n*(3*x + 1 - x)"
    game = model({"x": f"10*x*(1 - x)*({payoff})", "n": "n*(1 - n)*(3*x - 1)"}, (0, 1), {"n": 0.4}, s=1)
    # The interior equilibrium is a centre at s = 1/3, and the boundary attracts below that.
    (regime,) = contlib.diagram(game, {"s": (0.05, 0.15)}).regimes
    assert not regime.attractors and [seen.kind for seen in regime.observed] == ["heteroclinic"]
