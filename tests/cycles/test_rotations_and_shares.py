"""Cycles that need other coordinates: an angle that goes round, and a share that swings close to its top."""

from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import contlib
from contlib.system.angles import angles_of

TURN = 2 * np.pi


@pytest.mark.parametrize(
    ("text", "turns"),
    [
        ("p' = u; u' = 1 - u - sin(p)", [[TURN, 0]]),
        ("p' = q - p - sin(p); q' = p - q", [[TURN, TURN]]),
        ("a' = 1 + sin(b - a); b' = sin(a - b)", [[TURN, 0], [0, TURN]]),
        ("x' = 3 + sin(x/2) + cos(x/3)", [[6 * TURN]]),
        ("x' = 2 - sin(2*pi*x/L); L = 5", [[5]]),
        ("x' = sin(x) - x/10", []),
        ("x' = sin(x^2)", []),
        ("x' = 1 + sin(x) + sin(pi*x)", []),
    ],
)
def test_angles_are_found_from_the_equations(text, turns):
    found = angles_of(contlib.make_model(text)).turns
    assert len(found) == len(turns) and all(a == pytest.approx(b) for a, b in zip(found, turns))


def test_a_rotation_is_a_cycle(tmp_path):
    """Adler's equation has the period 2 pi/sqrt(a^2 - 1), which grows without bound at the fold."""
    model = contlib.make_model("x' = a - sin(x); a = 0.5").with_ranges(x=(0, TURN))
    contlib.diagram(model, {"a": (0, 2)}, marks=[("a", 1.25)]).save(tmp_path / "adler.contlib")
    diagram = contlib.load_diagram(tmp_path / "adler.contlib")
    assert [[a.kind for a in regime.attractors] for regime in diagram.regimes] == [["equilibrium"], ["cycle"]]
    (mark,), (end,) = diagram.points("marked"), diagram.points("homoclinic")
    assert mark.period == pytest.approx(TURN / 0.75, rel=1e-8) and not len(mark.multipliers)
    assert (mark.min["x"], mark.max["x"]) == pytest.approx((0, TURN))
    assert np.diff(mark.orbit.at([1, 1 + mark.period])["x"]) == pytest.approx(TURN)
    assert end.at["a"] == pytest.approx(1) and not diagram.warnings
    (again,) = contlib.follow(mark, {"a": (1.2, 3)}, marks=[("a", 2.6)]).points("marked")
    assert again.period == pytest.approx(TURN / 2.4, rel=1e-8)


def test_a_running_pendulum_is_listed_beside_its_rest():
    model = contlib.make_model("p' = u; u' = I - 0.3*u - sin(p); I = 0.5").with_ranges(p=(-np.pi, np.pi))
    diagram = contlib.diagram(model, {"I": (0.5, 0.9)}, marks=[("I", 0.7)])
    assert [sorted(a.kind for a in regime.attractors) for regime in diagram.regimes] == [["cycle", "equilibrium"]]
    (running,) = (point for point in diagram.points("marked") if point.orbit)
    run = solve_ivp(
        lambda t, x: [x[1], 0.7 - 0.3 * x[1] - np.sin(x[0])], (0, 90), [0, 2.3], "DOP853",
        events=lambda t, x: np.sin(x[0] / 2), rtol=1e-11, atol=1e-11,
    )  # fmt: skip
    assert running.period == pytest.approx(np.diff(run.t_events[0])[-1], rel=1e-7)
    # Liouville's formula.
    assert running.multipliers == pytest.approx([np.exp(-0.3 * running.period)], rel=1e-6)
    (outcome,) = contlib.sweep(model.with_parameters(u=2.3), {"I": (0.7, 0.9)}, points=2, jobs=1).at(I=0.7)
    assert (outcome.kind, outcome.period) == ("periodic", pytest.approx(running.period, rel=1e-5))


@cache
def period_in_logit():
    def rates(t, u):
        x = (1 + np.tanh(u[0] / 2)) / 2
        return [5 * (x - 0.5) - 40 * (u[1] - 0.5), 0.1 * (x - u[1])]

    run = solve_ivp(rates, (0, 900), [1, 0.5], "DOP853", events=lambda t, u: u[0], rtol=1e-11, atol=1e-11)
    # Beyond this a double cannot tell the share from 1.
    assert run.y[0].max() > 36
    return run.t_events[0][-1] - run.t_events[0][-3]


def test_a_cycle_keeps_the_digits_of_a_share_beside_its_top():
    text = "x' = x*(1 - x)*(a*(x - 0.5) - 40*(y - 0.5)); y' = 0.1*(x - y); a = 1; x(0) = 0.4; y(0) = 0.5"
    diagram = contlib.diagram(
        contlib.make_model(text).with_ranges(x=(0, 1), y=(0, 1)), {"a": (0.1, 6)}, marks=[("a", 5)]
    )
    (cycle,) = (point for point in diagram.points("marked") if point.orbit)
    assert cycle.period == pytest.approx(period_in_logit(), rel=1e-7) and not diagram.warnings


def test_a_share_may_lie_between_any_two_levels():
    """x = 2 s - 1 turns this into the share s of the model above."""
    shifted = contlib.make_model("x' = (1 - x^2)*(a*x - 40*y)/4; y' = 0.1*(x - y); a = 1; x(0) = 0.1")
    diagram = contlib.diagram(shifted, {"a": (0.1, 6)}, marks=[("a", 5)])
    (cycle,) = (point for point in diagram.points("marked") if point.orbit)
    assert cycle.period == pytest.approx(period_in_logit(), rel=1e-7) and not diagram.warnings
    assert (cycle.min["x"], cycle.max["x"]) == pytest.approx((-1, 1), abs=1e-14)
