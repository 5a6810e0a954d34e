from itertools import product

import numpy as np
import pytest
from systems import model

import contlib
from contlib.model.expressions import forms
from contlib.model.readers.loading import bundled


@pytest.mark.parametrize("name", bundled())
@pytest.mark.parametrize("per_capita", [False, True])
def test_jacobian_against_finite_differences(name, per_capita):
    loaded = contlib.load(name)
    equations = loaded._symbolic
    field = equations.derivatives(tuple(range(len(loaded.parameters))), per_capita=per_capita)
    point = np.random.default_rng(0).uniform(0.2, 0.8, len(equations.arguments))
    # The time of a forced model is its last argument, and no unknown.
    steps = 1e-6 * np.eye(len(point) - equations.timed, len(point))
    differences = [(field.linearise(point + h) - field.linearise(point - h))[:, 0] / 2e-6 for h in steps]
    np.testing.assert_allclose(field.linearise(point)[:, 1:], np.transpose(differences), rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("order", [2, 3])
def test_complex_multilinear_forms_against_finite_differences(order):
    equations = contlib.load("holling3_beddington_chain")._symbolic
    field, random = equations.derivatives((), per_capita=False), np.random.default_rng(order)
    point, h = random.uniform(0.3, 0.8, len(equations.arguments)), 1e-4
    vectors = random.normal(size=(order, 3)) + 1j * random.normal(size=(order, 3))
    expected = 0
    for axes in product(range(3), repeat=order - 1):
        for signs in product((1, -1), repeat=order - 1):
            shift = h * np.array(signs) @ np.eye(3, len(point))[list(axes)]
            weight = np.prod(signs) * np.prod(vectors[np.arange(order - 1), axes]) / (2 * h) ** (order - 1)
            expected = expected + weight * field.linearise(point + shift)[:, 1:] @ vectors[-1]
    np.testing.assert_allclose(field.multilinear(point, np.ones(3), *vectors), expected, rtol=2e-5)


@pytest.mark.parametrize(
    ("text", "factored"),
    [
        ("x*(1 - x) - x*y/(1 + x)", True),
        ("x^2*y - 3*x", True),
        ("x - y*(1 - exp(-2*x))", True),
        ("(x + x*y)^2", True),
        ("x - y", False),
        ("x - sqrt(x)*y", False),
        ("x(t - 1) - x", False),
    ],
)
def test_a_population_is_divided_out_exactly(text, factored):
    equations = model({"x": text, "y": "1 - y"}, a=1)._symbolic
    assert equations.factored.tolist() == [factored, False]
    point = np.full(len(equations.arguments), 0.7)
    whole = equations.derivatives((), per_capita=False).linearise(point)[0, 0]
    assert equations.rate_function(point)[0] * (0.7 if factored else 1) == pytest.approx(whole, rel=1e-14)


@pytest.mark.parametrize("offset", [0, 1e-12, 1e-6, 0.3, 0.999, 1.001, 8])
@pytest.mark.parametrize("text", ["0.1*(25 - v)/(exp((25 - v)/10) - 1)", "0.1*(v - 25)/(1 - exp(-0.1*(v - 25)))"])
def test_a_removable_singularity_keeps_its_digits(text, offset):
    field = model({"v": text}, a=1)._symbolic.derivatives((), per_capita=False)
    u = -offset / 10
    value, slope = field.linearise(np.array([25.0 + offset, 1.0]))[0]
    assert value == pytest.approx(u / np.expm1(u) if u else 1.0, rel=1e-13)
    series = -1 / 2 + u / 6 - u**3 / 180 + u**5 / 5040 - u**7 / 151200 + u**9 / 4790016
    assert slope == pytest.approx(-series / 10, rel=1e-8)


@pytest.mark.parametrize("piece", [100, 2])
def test_a_long_sum_is_compiled_in_pieces(piece, monkeypatch):
    """Also within a function, a condition and another long sum. With pieces of 2, their own sum is long again."""
    monkeypatch.setattr(forms, "_PIECE", piece)
    k, x, y = np.arange(1, 421), 0.3, 0.7
    inner, outer = (" + ".join(term.format(j) for j in k) for term in ("sin({0}*x)/{0}", "y/(x + {0})"))
    tables = {"variables": {"x": x, "y": y}, "definitions": {"s": inner}}
    equations = {"x": "exp(s)*heav(s)", "y": f"{outer} + y*s"}
    field = contlib.make_model(tables | {"equations": equations})._symbolic.derivatives((), per_capita=False)
    s, slope = np.sum(np.sin(k * x) / k), np.sum(np.cos(k * x))
    rate, rate_slope = s + np.sum(1 / (x + k)), slope - np.sum((x + k) ** -2)
    expected = [[np.exp(s), np.exp(s) * slope, 0], [y * rate, y * rate_slope, rate]]
    assert field.linearise(np.array([x, y])) == pytest.approx(np.array(expected), rel=1e-11)
    assert len(field.sparse[0]._parts) > len(k) / piece
