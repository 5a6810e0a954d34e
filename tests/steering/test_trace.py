"""The zeros of plain functions, against closed forms."""

import math

import numpy as np
import pytest
import scipy.sparse
from pytest import approx
from scipy.optimize import minimize_scalar

import contlib


def listed(curve):
    return sorted((point.kind, *(point.u.round(7) + 0.0)) for point in curve.points)


@pytest.mark.parametrize("start", [[1, 0], [0, 1], [0.6, 0.8], [2, 3]])
def test_a_circle_closes_and_has_each_point_once(start):
    monitors = {"third": lambda u: u[0] - 0.6, "axis": lambda u: u[0]}
    curve = contlib.trace(lambda u: u @ u - 1, start, monitors=monitors)
    assert np.hypot(*curve.u.T) == approx(1, abs=1e-12) and curve.ends == ("closed", "closed") and not curve.warnings
    tops = [(kind, 0, top) for kind in ("axis", "fold") for top in (-1, 1)]
    assert listed(curve) == [*tops, ("third", 0.6, -0.8), ("third", 0.6, 0.8)]


def test_close_zeros_of_a_monitor_are_found_and_its_poles_and_gaps_are_not():
    monitors = {
        "dip": lambda u: (u[0] - 0.5) ** 2 - 1e-8,
        "pole": lambda u: 1 / (u[0] - 0.3137),
        "log": lambda u: math.log(u[0] - 0.1) + 1,
    }
    curve = contlib.trace(lambda u: u[0] - u[1], [0.9, 0.9], bounds=[(0, 1)], monitors=monitors)
    assert [(p.kind, p.u[0]) for p in curve.points] == [
        ("log", approx(0.1 + 1 / math.e)),
        ("dip", approx(0.4999)),
        ("dip", approx(0.5001)),
    ]
    assert curve.ends == ("bound", "bound") and curve.u[[0, -1], -1].tolist() == [0, 1]


def test_the_other_branch_is_followed_from_across_a_branch_point():
    def pitchfork(u):
        return [(w := u[0] - u[2] ** 2) * (u[2] - 1 - w**2), u[1] - u[0]]

    (point,) = contlib.trace(pitchfork, [0, 0, 0], bounds=[(0, 2)]).points
    assert (point.kind, point.u) == ("branch_point", approx([1, 1, 1], rel=1e-8))
    side = contlib.trace(pitchfork, point.u + point.across, bounds=[(0, 2)], monitors={"w": lambda u: u[0] - u[2] ** 2})
    assert listed(side) == [("branch_point", 1, 1, 1), ("w", 1, 1, 1)] and not side.warnings
    assert side.u[:, 2] == approx(1 + (side.u[:, 0] - side.u[:, 2] ** 2) ** 2)


def test_an_imperfect_pitchfork_has_no_branch_point_and_a_double_one_has():
    imperfect = contlib.trace(lambda u: u[0] * (u[1] - u[0] ** 2) + 1e-7, [0, -1], bounds=[(-1, 1)])
    assert not imperfect.points and imperfect.u[-1] == approx([1, 1])
    double = contlib.trace(lambda u: u[:2] * (u[2] - 0.3 - u[:2] ** 2), [0, 0, 0], bounds=[(0, 1)])
    assert listed(double) == [("branch_point", 0, 0, 0.3)]


def laplacian(n):
    return scipy.sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (n, n), format="csr") * (n + 1) ** 2


@pytest.mark.parametrize("n, form", [(15, None), (40, "dense"), (1000, "sparse")])
def test_bratu_folds_where_its_closed_form_does(n, form):
    second = laplacian(n)

    def jacobian(u):
        matrix = second + scipy.sparse.diags(u[-1] * np.exp(u[:-1]))
        return matrix if form == "sparse" else np.column_stack([matrix.toarray(), np.exp(u[:-1])])

    curve = contlib.trace(
        lambda u: second @ u[:-1] + u[-1] * np.exp(u[:-1]),
        np.zeros(n + 1),
        bounds=[(None, 4)] * n + [(0, 4)],
        jacobian=form and jacobian,
    )
    exact = -minimize_scalar(lambda s: -8 * (s / np.cosh(s)) ** 2, (0.5, 1, 2)).fun
    (fold,) = curve.points
    # The differences in space are of second order.
    assert fold.kind == "fold" and 1.7 < (exact - fold.u[-1]) * (n + 1) ** 2 < 2
    assert curve.ends == ("bound", "bound") and curve.u[-1, :-1].max() == approx(4)


def test_a_rod_buckles_at_the_eigenvalues_of_its_sparse_matrix():
    second, n = laplacian(200), 200
    curve = contlib.trace(
        lambda u: second @ u[:-1] + u[-1] * np.sin(u[:-1]),
        np.zeros(n + 1),
        bounds=[(0, 170)],
        jacobian=lambda u: second + scipy.sparse.diags(u[-1] * np.cos(u[:-1])),
    )
    assert [p.u[-1] for p in curve.points] == approx((2 * 201 * np.sin(np.arange(1, 5) * np.pi / 402)) ** 2, rel=1e-9)
    assert "branch_point" in curve.summary() and curve.to_dict()["points"][0]["kind"] == "branch_point"


def test_the_edge_of_a_domain_or_a_corner_is_a_warning_and_infinity_an_end():
    curve = contlib.trace(lambda u: u[0] - math.sqrt(u[1]) ** 3, [1, 1])
    assert curve.ends == ("no_convergence", "unbounded") and curve.u[0] == approx([0, 0], abs=1e-4)
    assert [w.kind for w in curve.warnings] == ["no_convergence"]
    with pytest.raises(contlib.ComputationError, match="near u0"):
        contlib.trace(lambda u: u @ u + 1, [1, 1])


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"u0": [1]}, "two or more"),
        ({"u0": "ab"}, "real numbers"),
        ({"residual": lambda u: u}, "must give 1 numbers, not 2"),
        ({"residual": lambda u: None}, "real numbers"),
        ({"residual": lambda u: np.nan}, "not finite"),
        ({"bounds": (0, 1)}, "list of pairs"),
        ({"bounds": [(2, 3)]}, r"u0\[1\] = 0 is outside"),
        ({"bounds": [None] * 3}, "3 bounds for 2"),
        ({"monitors": {"fold": sum}}, "name of its own"),
        ({"monitors": {"m": abs}}, "one number"),
        ({"jacobian": lambda u: u}, "row 0 of the Jacobian does not match"),
        ({"jacobian": lambda u: np.eye(2)}, "1 rows"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(contlib.InputError, match=message):
        contlib.trace(**{"residual": lambda u: u @ u - 1, "u0": [1, 0]} | changes)
