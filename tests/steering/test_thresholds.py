"""The points at which curves meet invasion thresholds, against closed forms."""

import numpy as np
import pytest
from pytest import approx

import contlib


def plane(text, ranges, cycles=False, populations=True):
    model = contlib.make_model(text)
    found = contlib.diagram(model.nonnegative() if populations else model, ranges, cycles=cycles, check=False, jobs=1)
    assert not found.warnings
    return found


def through(found, point):
    return sorted((b.kind, *b.alive) for b in found.branches if point.id in b.points.values())


def test_a_hopf_curve_meets_an_invasion_and_the_invasion_of_cycles_leaves():
    # On the circle of radius sqrt(a), z grows at b + a - z.
    text = (
        "x' = (a - z/2 - x^2 - y^2)*x - y; y' = (a - z/2 - x^2 - y^2)*y + x; z' = z*(b + x^2 + y^2 - z); a = 0; b = 0"
    )
    model = contlib.make_model(text).with_ranges(z=(0, 9))
    found = contlib.diagram(model, {"a": (-0.3, 0.4), "b": (-0.5, 0.3)}, check=False, jobs=1)
    (point,) = found.points("transcritical_hopf")
    assert [*point.at.values(), point.omega] == approx([0, 0, 1], abs=1e-9) and point.invader == "z"
    assert through(found, point) == [("branch_point",), ("cycle_branch_point", "x", "y"), ("hopf",), ("hopf", "z")]
    (invasion,) = (branch for branch in found.branches if branch.kind == "cycle_branch_point")
    assert invasion.at["a"] == approx(-invasion.at["b"], abs=1e-7) and not found.warnings


@pytest.mark.parametrize(
    "text",
    [
        "x' = x*(1 - x/K - (1 + c*y)*y); y' = y*((1 + c*y)*x - 1); K = 2; c = 0.5",
        # A block of two stages, with y = j at rest.
        "x' = x*(1 - x/K - (1 + c*y)*y); j' = (1 + c*y)*x*y - j; y' = j - y; K = 2; c = 0.5",
    ],
)
def test_an_invasion_turns_backward(text):
    # K = 1 + (1 - c) y + O(y^2) on the branch that crosses.
    found = plane(text, {"K": (0.8, 1.3), "c": (0.3, 1.6)})
    (point,) = found.points("transcritical_fold")
    assert list(point.at.values()) == approx([1, 1], rel=1e-8) and point.multiplicity == 1
    assert [kind for kind, *_ in through(found, point)] == ["branch_point", "fold"]


def test_a_fold_of_the_residents_meets_an_invasion():
    found = plane("x' = x*(1 - x - y) - h; y' = y*(x - m); h = 0.1; m = 0.3", {"h": (0.1, 0.4), "m": (0.3, 0.7)})
    (point,) = found.points("transcritical_fold")
    assert list(point.at.values()) == approx([0.25, 0.5]) and (point.multiplicity, point.unstable) == (2, 0)
    assert {("fold", "x"), ("branch_point", "x")} <= set(through(found, point))


def test_two_invasions_meet():
    text = "x' = x*(a - x - y/2); y' = y*(b - y - x/3); a = 1; b = 1"
    found = plane(text, {"a": (-1, 1.1), "b": (-1.2, 1)})
    (point,) = found.points("double_transcritical")
    assert list(point.at.values()) == approx([0, 0], abs=1e-9) and point.invader == "x, y"
    assert through(found, point) == [("branch_point",)] * 2 + [("branch_point", "x"), ("branch_point", "y")]


@pytest.mark.parametrize("w", ["x", "(x - y)"])
def test_a_pitchfork_changes_its_criticality(w):
    # w' = a w + (b - 1/2) w^3 - w^5 at rest, so the folds have 4 a = -(b - 1/2)^2.
    text = f"x' = a*{w} + b*{w}^3 - {w}^5 - {w}*(y - 1 + {w}^2/4); y' = 1 + {w}^2/4 - y; a = 0; b = 0"
    found = plane(text, {"a": (-0.3, 0.2), "b": (0.1, 1.2)}, populations=False)
    (point,) = found.points("generalized_pitchfork")
    assert list(point.at.values()) == approx([0, 0.5], abs=1e-8)
    folds = [branch for branch in found.branches if branch.kind == "fold"]
    assert folds and all(np.abs(4 * f.at["a"] + (f.at["b"] - 0.5) ** 2).max() < 1e-6 for f in folds)
    assert ("fold", "x", "y") in through(found, point)
