"""Symmetry and degeneracy invent nothing and lose nothing."""

import numpy as np
import pytest
from pytest import approx
from systems import model, places, planar, rotated

import contlib
from contlib.attractors.fate import Start
from contlib.attractors.flow import Flow
from contlib.continuation.corrector import aside, reverse
from contlib.continuation.loop import ContinuationOptions, trace
from contlib.continuation.segment import Segment
from contlib.cycles.events import cycle_events
from contlib.equilibria.events import parameter_slope
from contlib.equilibria.isolation import on_continuum
from contlib.equilibria.starts import equilibrium_at
from contlib.explore.orbits import cycle_of
from contlib.problems import make_system


def counts(diagram):
    return [sorted(attractor.kind for attractor in regime.attractors) for regime in diagram.regimes]


def test_a_loop_between_two_pitchforks_is_covered_once():
    diagram = contlib.diagram(rotated({"x": "x*(1 - m^2 - x^2)", "y": "x^2 - y"}, m=0), {"m": (-2, 2)}, cycles=False)
    assert [len(kinds) for kinds in counts(diagram)] == [1, 2, 1]
    assert [regime.high for regime in diagram.regimes] == approx([-1, 1, 2], abs=1e-10)


@pytest.mark.parametrize(("rate", "fold"), [("x*(a + b*x^2 - x^4)", (0, 1)), ("x*(a + b*x - x^2)", (-1, 1))])
@pytest.mark.slow
def test_folds_meet_a_curve_of_branch_points(rate, fold):
    system = rotated({"x": rate, "y": "x^2 - y"}, a=0, b=0)
    diagram = contlib.diagram(system, {"a": (-0.5, 0.4), "b": (-1, 1)}, cycles=False)
    a, b = (np.concatenate([c.at[name] for c in diagram.branches if c.kind == "fold"]) for name in "ab")
    assert a == approx(-(b**2) / 4, abs=1e-9) and (b.min(), b.max()) == approx(fold, abs=1e-3)
    assert not diagram.warnings


@pytest.mark.slow
def test_no_fold_leaves_a_hopf_point_on_a_transcritical_curve():
    modes = planar("b + z - R", "1") | {"z": "a*sin(z) - z^2 + z*(x^2 + y^2)/2"}
    diagram = contlib.diagram(rotated(modes, a=0, b=0), {"a": (-0.2, 0.3), "b": (-0.2, 0.3)}, cycles=False)
    assert {curve.kind for curve in diagram.branches} == {"branch_point", "hopf"}
    assert [point.kind for point in diagram.points()] == ["zero_hopf"]


def test_a_line_of_equilibria_has_no_thresholds_of_its_own():
    # Without predators any trait b is at rest. With them b^2 = 0.1, and they die out at m = 0.2.
    attack = "(0.01 + 0.1*b^2)"
    rates = {"C": f"b*C*(1 - C/100) - {attack}*C*P", "P": f"P*({attack}*C/10 - m)", "b": "1 - C/100 - 0.2*b*P"}
    system = model(rates, {"C": (0, np.inf), "P": (0, np.inf), "b": (-np.inf, np.inf)}, {"C": 99, "b": 0.1}, m=0.1)
    diagram = contlib.diagram(system, {"m": (0.01, 0.5)}, cycles=False)
    assert places(diagram, "branch_point") == approx([0.2, 0.2])
    assert [warning.kind for warning in diagram.warnings] == ["not_isolated"]


@pytest.mark.parametrize(("rate", "found"), [("-x^3", False), ("(y - m - x^2)*cos(x)", True)])
def test_a_singular_equilibrium_may_be_isolated(rate, found):
    system = make_system(model({"x": rate, "y": "m + x^2 - y"}, (-2, 2), m=0), {"m": (0, 1)}, np.ones(2))
    assert on_continuum(equilibrium_at(system, np.array([0.0, 0.5]), np.array([0.5]))) == found


def test_a_derivative_that_reads_zero_over_zero_is_its_limit():
    diagram = contlib.diagram(model(planar("m - sqrt(R)", "3"), (-2, 2), m=0), {"m": (-1, 1)}, check=False)
    assert counts(diagram) == [["equilibrium"], ["cycle"]] and not diagram.warnings
    assert (diagram.points("hopf")[0].at["m"], diagram.branches[1].max["x"][-1]) == approx((0, 1), abs=1e-6)


def test_a_cone_has_no_derivative():
    cone = model({"x": "sqrt(x^2 + y^2)/2 - x - y", "y": "x - m*y"}, (-1, 1), {"x": 0, "y": 0}, m=1)
    assert contlib.diagram(cone, {"m": (1, 2)}, cycles=False).warnings


def test_the_smallest_cycles_of_a_delay_lie_on_their_own_side():
    feedback = "eps*(exp(x(t - 1)) - 1)/(exp(x(t - 1))/4 + 0.5) - eps*(x^2 - 1)*y - x"
    system = model({"x": "0.751*y", "y": f"0.751*({feedback})"}, None, {"x": 1.01, "y": 0.001}, eps=0.6)
    ranges = {"eps": (0.7, 0.745)}
    (hopf,) = contlib.diagram(system, ranges, cycles=False).points("hopf")
    (cycles,) = contlib.follow(hopf, ranges).branches
    assert hopf.side == "below" and cycles.at["eps"].max() == hopf.at["eps"]


def test_a_step_may_end_between_the_turn_of_a_flat_fold_and_its_multiplier():
    rates = {
        "x": "0.375*x*(1 - x) + 0.625*y - z*x*(1 - 1.5*x)",
        "y": "(0.625*x + 0.375*y)*(1 - 1.5*x) + z*y",
        "z": "m*x + (3*x - 2.5)*z + (x^2*(1 - x) - y^2)/2",
    }
    system = make_system(model(rates, m=0.12), {"m": (-0.3, 0.3)}, np.array([1.8, 3, 0.25]))
    flow = Flow(system, np.array([0.124]))
    cycle = cycle_of(flow.settle(Start(np.array([0.007, 0.005, 0]))), flow)
    path = trace(cycle if cycle.tangent[-1] > 0 else reverse(cycle), ContinuationOptions(steps=16))
    (fold,) = path.events
    step = Segment(aside(fold, -0.01), aside(fold, 0.01))
    between = step.at((step.position(fold) + step.position(step.root("", parameter_slope).solution)) / 2)
    events = [event for part in (Segment(step.a, between), Segment(between, step.b)) for event in cycle_events(part)]
    # The place is from AUTO-07p.
    assert [(event.kind, event.solution.parameter) for event in events] == [("cycle_fold", approx(0.12447005))]
