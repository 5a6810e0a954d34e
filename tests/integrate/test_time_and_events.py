"""Time, switches and events against closed forms."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from contlib import InputError, lyapunov, make_model, simulate
from contlib.integrate.integrator import Integrator


def built(equations, variables, parameters=None, **more):
    return make_model({"equations": equations, "variables": variables, "parameters": parameters or {"a": 1}} | more)


def final(model, time, **options):
    run = simulate(model, time, **options)
    assert not run.warnings and run.t[-1] == time
    return {name: values[-1] for name, values in run.state.items()}


@pytest.mark.parametrize("rate", [1, 1e7])
def test_a_forced_linear_equation(rate):
    run = simulate(built({"x": "a*(cos(t) - x)"}, {"x": 0}, {"a": rate}), 20)
    exact = rate * (rate * (np.cos(run.t) - np.exp(-rate * run.t)) + np.sin(run.t)) / (1 + rate**2)
    assert run.state["x"] == pytest.approx(exact, abs=1e-8) and run.stiff == (rate > 1)


def test_an_integrator_starts_at_any_time():
    model = built({"x": "t*heav(t + 4) - x(t - 1)"}, {"x": 0})
    integrator = Integrator(model, np.array([2.0]), 1e-9, t0=-4.5)
    integrator.run(100, -3.5)
    assert integrator.y[0] == pytest.approx((3.5**2 - 16) / 2, rel=1e-12)


@pytest.mark.parametrize(
    ("rate", "area"),
    [
        ("heav(t - 700)*heav(700.001 - t)", 1e-3),
        ("heav(1e-3 - mod(t, 7))", 0.143),
        ("heav(sin(2*pi*t) - 0.99999)", 1000 * math.acos(0.99999) / math.pi),
        ("if(abs(t - 500) < 1e-4, 1, 0)", 2e-4),
        ("max(0, 0.01 - abs(t - 300))", 1e-4),
        ("max(0, 0.01 - abs(s - 300))", 1e-4),
        ("heav(1e-4 - (s - 300)^2)", 0.02),
        ("heav(0.001 - mod(s, 100.5))", 0.01),
        ("heav(tan(pi*t/100) - 1)", 250),
        ("if(t < 500, floor(300/(600 - s)), 0)", 250),
        ("heav(1/(1.001 + sin(pi*s/50)) - 500)", 1000 * math.acos(0.999) / math.pi),
        ("floor(t/100)", 4500),
        ("sign(t)*heav(1 + cos(t))", 1000),
        ("exp(-((t - 600)/0.01)^2)", 0.01 * math.sqrt(math.pi)),
        ("tanh((t - 600)/0.001) - tanh((t - 600.1)/0.001)", 0.2),
        ("max(400 - s, 0)^1.5", 400**2.5 / 2.5),
        ("if(s < 400, 1 + sqrt(400 - s), 0)", 400 + 400**1.5 / 1.5),
    ],
)
def test_no_step_jumps_over_a_pulse(rate, area):
    assert final(built({"x": rate, "s": "1"}, {"x": 0, "s": 0}), 1000)["x"] == pytest.approx(area, rel=1e-7)


def test_a_late_switch_starts_a_chain_from_zero():
    model = built({"x": "heav(t - 1e4)", "y": "sqrt(x)", "z": "y^2.5"}, {"x": 0, "y": 0, "z": 0})
    assert list(final(model, 1e4 + 1).values()) == pytest.approx([1, 2 / 3, (2 / 3) ** 2.5 / 4.75], rel=1e-7)


def test_a_relay_with_a_delay_has_a_period_of_four_delays():
    run = simulate(built({"x": "-sign(x(t - 1))"}, {"x": 1}), 100)
    assert run.state["x"] == pytest.approx(np.abs((run.t % 4) - 2) - 1, abs=1e-10)


@pytest.mark.parametrize("switch", ["0.2*abs(x - a*y)", "0.2*max(0, x - a*y)", "heav(x - a*y - 1e-12)"])
def test_a_switch_in_rounding_noise_neither_chatters_nor_crawls(switch):
    # A kink must attract from both sides, or the noise itself would grow. Each ratio rounds in its own way.
    rates = {"x": f"1 - 0.3*x + {switch}", "y": "1/a - 0.3*y"}
    for ratio in range(3, 13):
        model = built(rates, {"x": 0.3, "y": 0.3 / ratio}).with_parameters(a=ratio)
        assert final(model, 50)["x"] == pytest.approx(10 / 3 - 91 / 30 * math.exp(-15))


def test_sliding_is_named():
    run = simulate(built({"x": "0.3 - sign(x)"}, {"x": 1}), 10)
    assert run.t[-1] == pytest.approx(1 / 0.7, rel=1e-9) and "slides along a jump" in run.warnings[0].message


@pytest.mark.parametrize("stiff", [False, True])
def test_integrate_and_fire(stiff):
    events = [{"when": "v > 1", "set": {"v": "0", "spikes": "spikes + 1"}}]
    model = built({"v": "2 - v", "spikes": "0", "w": "a*(v - w)"}, {"v": 0, "spikes": 0, "w": 0}, events=events)
    run = simulate(model.with_parameters(a=1e7 if stiff else 1), 20)
    assert run.state["spikes"][-1] == 28 and run.stiff == stiff
    assert run.state["v"][-1] == pytest.approx(2 - 2 * math.exp(-(20 % math.log(2))), abs=1e-7)
    assert run.state["v"].max() == pytest.approx(1, abs=1e-12)


def test_a_reset_ends_a_spike_that_time_cannot_resolve():
    # exp(-v) falls at the rate 1, so that each spike takes a time of 1.
    model = built({"v": "exp(v)"}, {"v": 0}, events=[{"when": "v > 50", "set": {"v": "0"}}])
    assert final(model, 10.5)["v"] == pytest.approx(math.log(2), rel=1e-6)
    assert final(built({"x": "1e15*(heav(t - 1000) - x)"}, {"x": 0}), 2000)["x"] == pytest.approx(1)


def test_a_ball_bounces_until_its_events_pile_up():
    model = built({"h": "v", "v": "-2"}, {"h": 1, "v": 0}, events=[{"when": "h < 0", "set": {"v": "-v/2"}}])
    run = simulate(model, 10)
    assert run.at([1.5, 2.25])["h"] == pytest.approx([1 / 4, 1 / 16])
    assert run.t[-1] == pytest.approx(3) and "'h < 0' occurs ever more often" in run.warnings[0].message


@pytest.mark.parametrize("samples", [None, 9])
def test_a_population_is_reset_from_and_to_zero(samples):
    events = [{"when": f"t >= {t}", "set": {"x": value}} for t, value in ((1, "2"), (2, "0"), (3, "-1"), (4, "5"))]
    model = built({"x": "a*x", "y": "x(t - 1.5)"}, {"x": 0, "y": 0}, events=events, outputs={"old": "t + x(t - 1.5)"})
    run = simulate(model, 4, samples=samples)
    state, root = run.state if samples else run.at(np.arange(9) / 2), math.exp(0.5)
    assert state["x"] == pytest.approx([0, 0, 2, 2 * root, 0, 0, -1, -root, 5])
    assert state["old"] - np.arange(9) / 2 == pytest.approx([0, 0, 0, 0, 0, 2, 2 * root, 0, 0])
    assert state["y"][-1] == pytest.approx(2 * (math.e - 1), rel=1e-8)


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([{"when": "t >= 0", "set": {"x": "5"}}], 1),
        ([{"when": "t >= 0", "set": {"x": "5"}, "at_start": True}], 5),
        ([{"when": "t > 0", "set": {"x": "5"}}], 5),
        ([{"when": "s == 1.3", "set": {"x": "x + 1"}}], 2),
        ([{"when": "if(t > 1, 5, 0) == 3", "set": {"x": "2"}}], 1),
        ([{"when": "mod(t, 0.3) == 0", "set": {"x": "x + 1"}}], 17),
        ([{"when": "t > 1", "set": {"x": "s"}, "delay": "2"}], 1),
        ([{"when": "t > 1", "set": {"x": "s"}, "delay": "2", "values_at_trigger": False}], 3),
        ([{"when": "t > 1 & t < 2", "set": {"x": "7"}, "delay": "2"}], 7),
        ([{"when": "t > 1 & t < 2", "set": {"x": "7"}, "delay": "2", "persistent": False}], 1),
        ([{"when": "t > 1", "set": {"x": v}, "priority": p} for v, p in (("2", "1"), ("3", "s + 1"))], 2),
        ([{"when": "t > 1", "set": {"x": "2"}}, {"when": "x == 2", "set": {"x": "9"}}], 9),
        ([{"when": "t > 2", "set": {"x": "s", "s": "x"}}, {"when": "t > 3", "set": {"x": "x*s"}}], 4),
    ],
)
def test_events_follow_the_rules_of_sbml(events, expected):
    assert final(built({"x": "0", "s": "1"}, {"x": 1, "s": 0}, events=events), 5)["x"] == pytest.approx(expected)


def test_equal_priorities_draw_lots():
    race = [
        {"when": "t >= due", "set": {"due": "t + 1", x: f"{x} + 1"}, "priority": "1", "persistent": False} for x in "xy"
    ]
    wins = final(built(dict.fromkeys(["x", "y", "due"], "0"), {"x": 0, "y": 0, "due": 1}, events=race), 400)
    assert wins["x"] + wins["y"] == 400 and abs(wins["x"] - 200) < 40


def test_events_that_cannot_be_carried_out_are_named():
    endless = [{"when": "t > 1 & x > 0", "set": {"x": "-1"}}, {"when": "x < 0", "set": {"x": "1"}}]
    for events, words in ((endless, "without end"), ([{"when": "t > 1", "set": {"x": "log(-x)"}}], "sets x to nan")):
        run = simulate(built({"x": "0"}, {"x": 1}, events=events), 2)
        assert words in run.warnings[0].message and run.t[-1] == pytest.approx(1)


def test_a_history_formula_need_not_meet_the_initial_value():
    model = built({"x": "x(t - 1)"}, {"x": {"initial": 3, "history": "a*t"}}, {"a": 2})
    assert simulate(model, 2).at([1, 2])["x"] == pytest.approx([2, 2 + 7 / 3], rel=1e-12)


def test_small_species_keep_their_digits():
    pair = built({"A": "1e-12*B - A", "B": "A - 1e-12*B"}, {"A": 1, "B": 0})
    run = simulate(pair, 40)
    assert run.state["A"] == pytest.approx(1e-12 + np.exp(-run.t) * (1 - 1e-12), rel=1e-7, abs=0)
    made = built({"x": "-x", "y": "1e-12*x - 2*y"}, {"x": 1, "y": 0})
    assert final(made, 20)["y"] == pytest.approx(1e-12 * (math.exp(-20) - math.exp(-40)), rel=1e-7, abs=0)


def test_a_root_drains_to_zero_and_stays():
    assert simulate(built({"x": "-sqrt(x)"}, {"x": 1}), 5).at([1, 5])["x"] == pytest.approx([0.25, 0], abs=1e-9)


def test_a_forced_delay_equation_agrees_with_the_method_of_steps():
    run = simulate(built({"N": "N*(1 + heav(sin(5*t)) - N(t - 1))"}, {"N": 0.5}), 1)
    assert run.state["N"][-1] == pytest.approx(0.5 * math.exp(0.5 + math.pi / 5), rel=1e-10)
    run = simulate(built({"N": "N*(1 + sin(5*t) - N(t - 1))"}, {"N": 0.5}), 2)

    def slope(t, y):
        return y * (1 + math.sin(5 * t) - 0.5 * math.exp((t - 1) / 2 + (1 - math.cos(5 * (t - 1))) / 5))

    exact = solve_ivp(slope, (1, 2), [0.5 * math.exp(0.5 + (1 - math.cos(5)) / 5)], "DOP853", rtol=1e-12, atol=0)
    assert run.state["N"][-1] == pytest.approx(exact.y[0, -1], rel=1e-8)


@pytest.mark.parametrize("delay", ["", " + 1e-9*x(t - 0.7)"])
def test_the_exponent_of_a_forced_equation_is_its_mean_rate(delay):
    model = built({"x": "1 - x*(0.2 + heav(0.3 - mod(t, 1)))" + delay}, {"x": 1})
    assert lyapunov(model, 320).exponents == pytest.approx([-0.5], abs=1e-4)


def test_exponents_count_what_a_jump_does_to_a_perturbation():
    # The angle turns at one of two speeds. Without the jumps in a perturbation, the sum would not be the divergence.
    speed = "(1 + 2*heav(y))"
    rates = {"x": f"x*(1 - x^2 - y^2) - {speed}*y", "y": f"y*(1 - x^2 - y^2) + {speed}*x"}
    assert lyapunov(built(rates, {"x": 1, "y": 0.5}), 1000).exponents == pytest.approx([0, -2], abs=3e-3)
    # Here all the stretching is in the jumps: on the cycle they make up for the decay between them.
    relay = built({"x": "-x - sign(x(t - 1))"}, {"x": 1})
    assert lyapunov(relay, 2000).exponents == pytest.approx([0], abs=2e-3)
    spring = built({"x": "v", "v": "-0.5*v - x + 0.4*sign(v)"}, {"x": 3, "v": 0.1})
    assert lyapunov(spring, 2000).exponents == pytest.approx([0, -0.25], abs=3e-3)


def test_exponents_are_refused_across_an_event_but_not_after_the_last():
    model = built({"x": "1 - x"}, {"x": 0}, events=[{"when": "t > 30", "set": {"x": "0"}}])
    with pytest.raises(InputError, match="'t > 30' occurs at t = 30"):
        lyapunov(model, 100)
    assert lyapunov(model, 100, transient=80).exponents == pytest.approx([-1], abs=1e-3)


def test_what_a_dose_has_raised_keeps_its_digits_as_it_decays():
    events = [{"when": f"t >= {t}", "set": {"dose": f"dose + {change}"}} for t, change in ((1, 1e7), (2, -1e7))]
    tables = {"variables": {"v": 0, "dose": 0}, "equations": {"v": "dose - v", "dose": "0"}, "events": events}
    end = simulate(make_model(tables), 40).state["v"][-1]
    assert end == pytest.approx(1e7 * (1 - np.exp(-1)) * np.exp(-38), rel=1e-5, abs=0)
