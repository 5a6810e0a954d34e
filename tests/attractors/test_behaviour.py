"""What a solution settles to: the papers' regimes, and systems whose attractors are known."""

import math

import numba
import numpy as np
import pytest

import contlib
from contlib import make_model
from contlib.attractors.fate import Start
from contlib.attractors.flow import Flow
from contlib.batch.outcomes import classify
from contlib.problems import make_system

FEAR, CHAIN, WEB = "fear_refuge_chain", "hastings_powell_refuge", "harvested_food_web"
NO_TOP, BARE = {"r": 2, "k": 0.5, "a2": 0.3}, {"k": 0, "m1": 0, "m2": 0}
# From long integrations by an independent program. A number stands for chaos with that largest exponent.
REGIMES = [
    (FEAR, NO_TOP | {"d2": 1.48}, "steady"),
    (FEAR, NO_TOP | {"b1": 1.9}, "period 1"),
    (FEAR, NO_TOP, "steady"),
    (FEAR, {"k": 0.1}, "period 1"),
    (FEAR, {}, "steady"),
    (FEAR, BARE | {"r": 1.2}, "period 1"),
    (FEAR, BARE | {"r": 3.1}, "steady"),
    (FEAR, BARE | {"k": 0.3}, "period 1"),
    (FEAR, BARE | {"k": 2.7}, "steady"),
    (FEAR, BARE | {"m1": 0.7}, "period 1"),
    (FEAR, BARE | {"m1": 0.9}, "steady"),
    (FEAR, BARE | {"m2": 0.2}, "period 1"),
    (FEAR, BARE | {"m2": 0.8}, "steady"),
    (FEAR, {"k": 0.3, "h2": 0, "h3": 0}, "period 1"),
    (FEAR, {"k": 0.3, "h2": 0.3, "h3": 0.2}, "steady"),
    (CHAIN, {}, 0.007),
    (CHAIN, {"m1": 0.08}, 0.002),
    (CHAIN, {"m1": 0.2}, "period 1"),
    (CHAIN, {"m1": 0.8}, "period 1"),
    (CHAIN, {"m1": 0.85}, "steady"),
    (CHAIN, {"m2": 0.06}, 0.004),
    (CHAIN, {"m2": 0.1}, "period 2"),
    (CHAIN, {"m2": 0.15}, "period 1"),
    (CHAIN, {"m1": 0.02, "m2": 0.03}, 0.006),
    (CHAIN, {"m1": 0.08, "m2": 0.09}, "period 2"),
    (CHAIN, {"m1": 0.2, "m2": 0.16}, "period 1"),
    (CHAIN, {"m1": 0.32, "m2": 0.25}, "steady"),
    (WEB, {"h1": 0, "h2": 0}, 0.05),
    (WEB, {"k": 0.25}, "period 4"),
    (WEB, {"k": 0.25, "a13": 25}, 0.05),
    (WEB, {"k": 1.62}, "period 1"),
    ("delayed_fear_chain", {"k": 0.45, "tau": 0}, "period 1"),
    ("delayed_fear_chain", {"k": 0.95, "tau": 0}, "steady"),
]
HOPF = {"x": "w*(x*(mu - (x^2 + y^2)/s^2) - y)", "y": "w*(y*(mu - (x^2 + y^2)/s^2) + x)"}


def outcome(model, effort=1.0):
    return classify(model, model._initial, 1e-9, effort, 200)


def probe(model, start=None):
    """What a run of the survey ends on."""
    with np.errstate(all="ignore"):
        flow = Flow(make_system(model, {}, np.abs(model._initial) + np.abs(model._initial).max()), np.zeros(0))
        return flow.settle(Start(model._initial if start is None else start))


def hopf(mu, w=1.0, s=1.0, **more):
    starts = {"x": 0.3 * s, "y": 0.1 * s} | dict.fromkeys(more, 0.5)
    return make_model(HOPF | more, starts, {"mu": mu, "w": w, "s": s})


@pytest.mark.parametrize(("name", "values", "expected"), REGIMES)
def test_the_regimes_of_the_papers(name, values, expected):
    model = contlib.load(name).with_parameters(**values)
    found, brief = outcome(model), probe(model)
    if isinstance(expected, str):
        assert found.name == expected
        assert brief.kind == ("equilibrium" if expected == "steady" else "cycle")
        assert brief.period == (found.period and pytest.approx(found.period, rel=1e-3))
    else:
        assert (found.kind, brief.kind) == ("chaotic", "chaos")
        half_a_digit = 10 ** math.floor(math.log10(expected)) / 2
        assert found.exponent == pytest.approx(expected, abs=half_a_digit + 3 * found.exponent_error)


@numba.njit
def separation_rate(h, steps):
    """The food web's largest exponent by Benettin's method: two solutions in log x, by classical Runge-Kutta."""

    def slopes(y):
        p, q, r = np.exp(y[0]), np.exp(y[1]), np.exp(y[2])
        return 5 - 0.4 * p - q - 20 * r, p - r - 1 - 0.1 * q, 0.1 * p + q - 1.2 - 0.27 * r

    def plus(y, factor, k):
        return y[0] + factor * k[0], y[1] + factor * k[1], y[2] + factor * k[2]

    def step(y):
        a = slopes(y)
        b = slopes(plus(y, h / 2, a))
        c = slopes(plus(y, h / 2, b))
        return plus(y, h / 6, plus(plus(plus(a, 2.0, b), 2.0, c), 1.0, slopes(plus(y, h, c))))

    one, other, total = (0.6, 0.0, -2.3), (0.6 + 1e-8, 0.0, -2.3), 0.0
    for _ in range(steps // 100):
        for _ in range(100):
            one, other = step(one), step(other)
        gap = plus(other, -1.0, one)
        growth = math.sqrt(gap[0] ** 2 + gap[1] ** 2 + gap[2] ** 2) / 1e-8
        other, total = plus(one, 1 / growth, gap), total + math.log(growth)
    return total / (h * steps)


@pytest.mark.slow
def test_the_chaos_of_the_food_web_has_the_exponent_of_two_nearby_solutions():
    # The program behind REGIMES gives 0.09 here, which longer runs do not bear out.
    model = contlib.load(WEB)
    found = outcome(model, effort=4)
    assert (found.kind, probe(model).kind) == ("chaotic", "chaos") and found.exponent_error < 0.002
    # The other run is many times longer, and adds little to the uncertainty.
    assert found.exponent == pytest.approx(separation_rate(0.01, 10**7), abs=3.5 * found.exponent_error)


@pytest.mark.parametrize(("name", "vary", "value"), [(CHAIN, "m2", 0.25), (WEB, "k", 2)])
def test_the_bistable_regimes_of_the_papers(name, vary, value):
    result = contlib.sweep(contlib.load(name), {vary: (value, 1.01 * value)}, points=2, starts=6, jobs=1)
    assert sorted(o.name for o in result.outcomes[0]) == ["period 1", "steady"]


@pytest.mark.parametrize(("w", "s"), [(1, 1), (1e-7, 1e9), (1e6, 1e-11)])
def test_a_cycle_and_its_extrema_are_exact_in_any_units(w, s):
    model = hopf(0.49, w, s)
    found, (t, values, *_) = outcome(model), probe(model).trace
    assert found.name == "period 1" and found.period == pytest.approx(2 * math.pi / w, rel=1e-7)
    assert [*found.maxima["x"], *found.minima["y"]] == pytest.approx([0.7 * s, -0.7 * s], rel=1e-7, abs=0)
    assert np.hypot(*values.T) == pytest.approx(0.7 * s, rel=1e-3, abs=0)
    assert np.ptp(t) == pytest.approx(found.period, rel=1e-3) and (np.diff(t) > 0).all()


def test_a_slow_spiral_is_never_a_cycle():
    assert outcome(hopf(-0.01)).exponent == pytest.approx(-0.01)
    assert outcome(hopf(-1e-7), 0.1).kind == "undecided"
    assert probe(hopf(-1e-4), np.array([0.01, 0])).kind in ("equilibrium", "undecided")


@pytest.mark.parametrize("delay", [1.938, 2.05, 2.1])
def test_a_slow_spiral_with_a_delay_is_never_a_cycle(delay):
    # The Hopf point is at a delay of 2.104.
    model = make_model({"N": "12*N(t - tau)*exp(-N(t - tau)) - N"}, {"N": 0.5}, {"tau": delay})
    assert probe(model).kind in ("equilibrium", "undecided") and outcome(model).state["N"] == pytest.approx(
        math.log(12)
    )


def test_an_approach_too_slow_to_wait_for_ends_on_the_right_attractor():
    assert outcome(hopf(-1e-5)).exponent == pytest.approx(-1e-5)
    assert outcome(hopf(1e-5)).maxima["x"] == pytest.approx([1e-5**0.5], rel=1e-3)
    # Stable cycles at r^2 = 1 and 1.2 lie on either side of an unstable one.
    growth = "3e-3*(1 - x^2 - y^2)*(1.1 - x^2 - y^2)*(1.2 - x^2 - y^2)"
    nested = make_model({"x": f"x*{growth} - y", "y": f"y*{growth} + x"}, {"x": 0.3, "y": 0}, {"unused": 0})
    for start, square in ((0.3, 1), (1.045, 1), (1.052, 1.2), (2, 1.2)):
        assert outcome(nested.with_parameters(x=start)).maxima["x"] == pytest.approx([square**0.5], rel=1e-4)


def test_a_slow_alternating_approach_is_not_a_doubled_cycle():
    model = contlib.load(CHAIN).with_parameters(m2=0.4 * 28 / 119)
    result = contlib.sweep(model, {"m1": (0, 0.5)}, points=2, starts=3, jobs=1)
    assert result.classes[0] == "period 7"


@pytest.mark.parametrize(("death", "alive"), [(0.49999, ("x", "y", "z")), (0.5001, ("x", "y"))])
def test_a_species_beside_its_threshold_on_a_cycle(death, alive):
    # The mean of x^2 is 1/2, so that of z is what the death rate leaves of that.
    found = outcome(hopf(1, z=f"z*(x^2 - {death} - z/100)"))
    assert (found.name, found.alive) == ("period 1", alive)
    assert found.minima["z"].min() <= max(100 * (0.5 - death), 0) <= found.maxima["z"].max()


def test_a_runaway_is_unbounded():
    # Harvesting drives y below zero, and from there it grows for ever.
    rates = {"x": "x*(1 - x/3) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.4) - H"}
    fate = probe(make_model(rates, {"x": 1, "y": 0.1}, {"H": 0.3}))
    assert fate.kind == "unbounded" and fate.low[1] == -np.inf


def test_survivors_on_a_cycle():
    model = hopf(1, z="z*(x^2 - 0.52 - z)", u="u*(x^2 - 0.48 - u)")
    found, brief = outcome(model), probe(model)
    assert (found.name, found.alive) == ("period 1", ("x", "y", "u"))
    assert brief.alive == ("x", "y", "u") and brief.state[2] == 0


def test_a_species_that_falls_to_1e_minus_290_and_returns_survives():
    found = outcome(contlib.load("holling3_beddington_chain").with_parameters(p=1, n=0.001))
    assert (found.kind, found.alive) == ("periodic", ("x", "y", "z")) and 0 < found.minima["y"].min() < 1e-250


def test_two_frequencies_make_a_torus_unless_they_are_commensurate():
    second = {"u": "u*(1 - u^2 - v^2) - {0}*v", "v": "v*(1 - u^2 - v^2) + {0}*u"}
    torus, locked = (outcome(hopf(1, **{k: f.format(w) for k, f in second.items()})) for w in (math.sqrt(2), 1.5))
    assert torus.kind == "quasi-periodic" and abs(torus.exponent) < 1e-3
    assert locked.name == "period 2" and locked.period == pytest.approx(4 * math.pi)


@pytest.mark.parametrize("infected", [0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.2, 0.3])
def test_a_disease_exactly_at_its_threshold_dies_out(infected):
    rates = {"S": "0.1*(1 - S - I) - b*S*I", "I": "I*(b*S - 1)"}
    found = outcome(make_model(rates, {"S": 1 - infected, "I": infected}, {"b": 1}))
    assert (found.kind, found.alive) == ("steady", ("S",)) and found.exponent == pytest.approx(0, abs=1e-9)


def test_an_endless_approach_to_a_pitchfork_is_not_a_failure():
    model = make_model({"x": "a*x - x^3 + y", "y": "x^5 - y"}, {"x": 0.1, "y": 0.1}, {"a": 0})
    assert outcome(model).kind == "undecided"


def test_a_heteroclinic_cycle_is_named():
    rates = {a: f"{a}*(1 - {a} - p*{b} - 1.5*{c})" for a, b, c in ("xyz", "yzx", "zxy")}
    assert probe(make_model(rates, {"x": 0.3, "y": 0.2, "z": 0.1}, {"p": 0.8})).kind == "heteroclinic"


def test_transient_chaos_ends_at_rest():
    rates = {"x": "10*(y - x)", "y": "rho*x - y - x*z", "z": "x*y - 8/3*z"}
    found = outcome(make_model(rates, {"x": 1, "y": 5, "z": 10}, {"rho": 21}))
    assert found.kind == "steady" and found.state["z"] == pytest.approx(20, rel=1e-10)


def test_a_stiff_relaxation_oscillation_has_its_asymptotic_period():
    model = make_model({"x": "y", "y": "mu*(1 - x^2)*y - x"}, {"x": 2, "y": 0}, {"mu": 1000})
    found = outcome(model)
    assert found.name == "period 1"
    assert found.period == pytest.approx((3 - 2 * math.log(2)) * 1000 + 7.014 / 10, abs=0.02)
    assert probe(model).period == pytest.approx(found.period, rel=1e-3)


def test_hutchinson_on_both_sides_of_its_hopf_point():
    model = make_model({"N": "r*N*(1 - N(t - 1))"}, {"N": 0.5}, {"r": 1.55})
    assert outcome(model).kind == "steady"
    cycle = outcome(model.with_parameters(r=math.pi / 2 + 0.005))
    # To leading order the amplitude is sqrt(40 excess/(3 pi - 2)).
    amplitude = (cycle.maxima["N"][0] - cycle.minima["N"][0]) / 2
    assert amplitude == pytest.approx(math.sqrt(40 * 0.005 / (3 * math.pi - 2)), rel=0.01)
    assert cycle.period == pytest.approx(4, rel=0.005)


@pytest.mark.parametrize(
    ("rate", "kind", "end"),
    [
        ("-x", "equilibrium", 0),
        ("-x^3", None, None),
        ("1 - x^2", "equilibrium", 1),
        ("1", "unbounded", None),
        ("x^2", "unbounded", None),
    ],
)
def test_degenerate_motions(rate, kind, end):
    model = make_model({"x": rate}, {"x": 1}, {"unused": 0})
    found = probe(model)
    assert found.kind in ([kind] if kind else ["equilibrium", "undecided"]) and end in (None, found.state[0])
    assert outcome(model).kind == {"equilibrium": "steady", "unbounded": "failed"}.get(found.kind, found.kind)
