import numpy as np
import pytest
from pytest import approx
from systems import LORENZ, model, planar, rosenzweig, rotated

import contlib


def plane(system, cycles=False, marks=(), **ranges):
    diagram = contlib.diagram(system, ranges, cycles=cycles, marks=marks)
    assert not diagram.warnings
    return diagram


def curves(diagram, kind):
    return [tuple(branch.at.values()) for branch in diagram.branches if branch.kind == kind]


def test_cusp():
    # y = x^2 on the centre manifold, so the cubic coefficient is -2 + 0.5.
    diagram = plane(rotated({"x": "a + b*x - 2*x^3 + 0.5*x*y", "y": "x^2 - y"}, a=0, b=0), a=(-0.3, 0.4), b=(-0.5, 0.6))
    (cusp,), ((a, b),) = diagram.points(), curves(diagram, "fold")
    assert (cusp.kind, cusp.at, cusp.normal_form) == ("cusp", approx({"a": 0, "b": 0}, abs=1e-9), approx({"c": -1.5}))
    assert 27 * 1.5 * a**2 == approx(4 * b**3, abs=1e-10)
    assert [len(diagram.regions.at(*place)) for place in ((0, 0.5), (0, -0.3))] == [2, 1]


@pytest.mark.parametrize("b", [1.5, -0.8])
def test_bogdanov_takens_ends_the_hopf_curve(b):
    equations = {"x": "y", "y": f"p + q*y + 2*x^2 + {b}*x*y", "z": "-z"}
    diagram = plane(rotated(equations, p=0, q=0), p=(-0.5, 0.3), q=(-0.6, 0.7))
    (point,), ((p, q),) = diagram.points(), curves(diagram, "hopf")
    assert (point.kind, point.at) == ("bogdanov_takens", approx({"p": 0, "q": 0}, abs=1e-7))
    assert point.normal_form == approx({"a": 2, "b": b}, rel=1e-6)
    # The other half of this parabola holds neutral saddles.
    assert p == approx(-2 * (q / b) ** 2, abs=1e-9) and (q * b > -1e-9).all()


def test_generalized_hopf_starts_the_fold_of_cycles():
    equations = planar("a + b*R - 0.7*R^2", "2 + R") | {"z": "-z + x^2 + y^2"}
    diagram = plane(rotated(equations, a=0, b=0), cycles=True, a=(-0.3, 0.2), b=(-0.5, 0.8))
    (point,), ((a, b),) = diagram.points(), curves(diagram, "cycle_fold")
    assert (point.kind, point.at) == ("generalized_hopf", approx({"a": 0, "b": 0}, abs=1e-9))
    assert point.normal_form == approx({"re_c2": -2.8, "l2": -1.4})
    assert a == approx(-(b**2) / 2.8, abs=1e-8) and (b.min(), b.max()) == approx((0, 0.8), abs=1e-9)
    (hopf,) = [branch for branch in diagram.branches if branch.kind == "hopf"]
    assert (hopf.l1, hopf.omega) == (approx(hopf.at["b"], abs=1e-9), approx(2))
    assert {attractor.kind for attractor in diagram.regions.at(-0.05, 0.7)} == {"cycle", "equilibrium"}


def test_the_pole_of_l1_at_a_zero_hopf_point_is_no_generalized_hopf_point():
    equations = planar("b + z", "2") | {"z": "a + z^2 + x^2 + y^2"}
    diagram = plane(rotated(equations, a=0, b=0), a=(-0.5, 0.3), b=(-0.4, 0.6))
    assert [(point.kind, point.at) for point in diagram.points()] == [("zero_hopf", approx({"a": 0, "b": 0}, abs=1e-8))]
    assert len(curves(diagram, "hopf")) == len(curves(diagram, "fold")) == 1


def test_double_hopf():
    equations = planar("a - 0.1 - R", "1") | planar("b - a - R", "1.7", "v", "w")
    diagram = plane(rotated(equations, a=0, b=0), a=(-0.5, 0.5), b=(-0.5, 0.5))
    assert [(point.kind, point.at) for point in diagram.points()] == [("double_hopf", approx({"a": 0.1, "b": 0.1}))]
    assert len(diagram.branches) == 2


def test_a_closed_curve_closes_and_is_marked_where_it_turns():
    ring = rotated(planar("0.25 - a^2 - b^2 - R", "2"), a=0, b=0)
    diagram = plane(ring, marks=[("a", 0.5 - 1e-6)], a=(-1, 1), b=(-1, 1))
    assert [end.reason for branch in diagram.branches for end in branch.ends] == ["closed"] * 2
    assert sorted(point.at["b"] for point in diagram.points()) == approx([-1e-3, 1e-3], rel=1e-5)


def test_invasion_and_hopf_curves_of_rosenzweig_macarthur():
    diagram = plane(rosenzweig(), K=(0.2, 8), d=(0.1, 0.9))
    ((k, d),), ((hopf_k, hopf_d),) = curves(diagram, "branch_point"), curves(diagram, "hopf")
    assert (k, hopf_k) == (approx(d / (1 - d)), approx((1 + hopf_d) / (1 - hopf_d)))


def test_a_pitchfork_curve_is_followed_only_while_the_symmetry_lasts():
    ((rho, _),) = curves(plane(model(LORENZ, sigma=10, rho=5), rho=(0, 5), sigma=(1, 20)), "branch_point")
    assert rho == approx(1)
    broken = model({"x": "e + m*x - x^3"}, m=0, e=0)
    point = contlib.diagram(broken, {"m": (-1, 1)}).points("pitchfork")[0]
    with pytest.raises(contlib.ComputationError):
        contlib.follow(point, {"m": (-1, 1), "e": (-1, 1)})


CIRCLE = planar("b - R", "2")
BAND = "(a - 1.3 - v^2 - w^2)"


@pytest.mark.parametrize(
    ("kind", "extra", "exact"),
    [
        (
            "period_doubling",
            {"v": f"{BAND}*v + x*v + y*w - w", "w": f"{BAND}*w + y*v - x*w + v"},
            lambda b: 1.3 - b**0.5,
        ),
        ("torus", planar("a - 1.3 + x^2 + y^2 - R", "0.7", "v", "w"), lambda b: 1.3 - b),
        ("cycle_branch_point", {"v": "v*(a*x^2 - 0.15 - v)"}, lambda b: 0.3 / b),
    ],
)
@pytest.mark.slow
def test_curves_of_cycles(kind, extra, exact):
    system = model(CIRCLE | extra, (-1, 1), {"v": 0.01, "w": 0.01}, a=0, b=1)
    (point,) = contlib.diagram(system, {"a": (0, 0.6)}, doublings=0).points(kind)
    ((a, b),) = curves(contlib.follow(point, {"a": (0, 1), "b": (0.5, 1.2)}), kind)
    assert a == approx(exact(b), rel=1e-7) and (b.min(), b.max()) == (0.5, 1.2)


def test_a_homoclinic_curve_is_exact():
    loop = model({"x": "y", "y": "x - x^2 - y*(y^2/2 - x^2/2 + x^3/3 - a + b^2)"}, (-1, 2), a=0, b=0.1)
    (point,) = contlib.diagram(loop, {"a": (-0.3, 0.1)}).points("homoclinic")
    (curve,) = contlib.follow(point, {"a": (-0.3, 0.3), "b": (-0.4, 0.4)}).branches
    assert curve.at["a"] == approx(curve.at["b"] ** 2, abs=1e-8) and curve.note is None


def test_hopf_curve_with_the_delay_as_a_parameter():
    ((r, tau),) = curves(
        plane(model({"N": "r*N*(1 - N(t - tau))"}, (0.01, 5), r=1, tau=1), r=(0.5, 3), tau=(0, 2)), "hopf"
    )
    assert r * tau == approx(np.pi / 2, rel=1e-9)


def test_a_narrow_region_is_on_the_map():
    diagram = plane(contlib.load("hastings_powell_refuge"), m1=(0, 0.95), m2=(0, 0.4))
    assert [[a.alive for a in diagram.regions.at(m1, 0.1)] for m1 in (0.88, 0.8915, 0.9)] == [
        [("u", "v", "w")], [("u", "v")], [("u",)],
    ]  # fmt: skip


def test_a_fold_of_cycles_with_a_constant_period_appears_once():
    diagram = contlib.diagram(model(planar("a + b*R - R^2", "2"), (-3, 3), a=0, b=0), {"a": (-1, 0.5), "b": (-1, 1)})
    assert len(curves(diagram, "cycle_fold")) == 1 and len(diagram.regions.classes) == 3 and not diagram.warnings


def test_a_plane_with_no_curves_is_a_result():
    diagram = plane(model({"x": "a - b*x"}, a=1, b=1), a=(0, 1), b=(1, 2))
    assert not diagram.branches and [a.kind for a in diagram.regions.at(0.5, 1.5)] == ["equilibrium"]


@pytest.mark.slow
def test_regions_against_lines_that_were_not_seeds():
    web = contlib.load("harvested_food_web")
    diagram = contlib.diagram(web, {"k": (0, 3), "h1": (0, 1.1)}, doublings=0, check=False)
    (point,) = diagram.points("generalized_hopf")
    assert point.at == approx({"k": 0.651833913, "h1": 0.328799299}, rel=1e-7) and not diagram.warnings
    seen = set()
    for h1 in (0.06, 0.17, 0.43):
        for regime in contlib.diagram(web.with_parameters(h1=h1), {"k": (0, 3)}, doublings=0).regimes:
            # Windows within the chaos are narrower than any grid, and a border is good to a pixel or two.
            if regime.high - regime.low > 0.2:
                expected = frozenset((a.kind, a.alive) for a in regime.attractors)
                for k in np.linspace(regime.low + 0.08, regime.high - 0.08, 5):
                    assert {(a.kind, a.alive) for a in diagram.regions.at(k, h1)} == expected
                seen.add(expected)
    assert len(seen) == 4


@pytest.mark.slow
def test_the_cycles_next_to_a_bogdanov_takens_point_are_on_the_map():
    # Bazykin's model. Integration at a = 0.35, d = 0.22 settles on a cycle or on a distant equilibrium.
    equations = {"x": "x - x*y/(1 + a*x) - 0.01*x^2", "y": "x*y/(1 + a*x) - y - d*y^2"}
    diagram = contlib.diagram(model(equations, (0, np.inf), a=0.35, d=0.2), {"a": (0, 1), "d": (0, 0.5)})
    assert {attractor.kind for attractor in diagram.regions.at(0.35, 0.22)} == {"cycle", "equilibrium"}
    ends = {end.point for branch in diagram.branches if branch.kind == "homoclinic" for end in branch.ends}
    assert ends >= {point.id for point in diagram.points("bogdanov_takens")}


def test_a_border_with_no_curve_is_warned_of():
    # The only equilibrium, x = a + b, leaves its range without a bifurcation.
    diagram = contlib.diagram(model({"x": "a + b - x"}, (-1, 1), a=0, b=0), {"a": (0, 1), "b": (0, 1)}, cycles=False)
    assert any(w.kind == "region" and sum(w.at.values()) == approx(1, abs=0.1) for w in diagram.warnings)
