"""Periods, jumps and long-run equations, against values worked out by hand."""

import math

import numpy as np
import pytest

import contlib
from contlib import InputError, make_model
from contlib.model.expressions.arithmetic import evaluate
from contlib.model.forcing import forcing_of, lasting

VALUES = {"T": 4.0, "w": 3.0, "a": 0.25, "b": 0.25, "eps": 0.5, "off": 0.0}


def forced(term):
    return make_model({"x": f"({term}) - x"}, parameters=VALUES)


def rate(model, x, t=0.0):
    equations = model._symbolic
    return evaluate(equations.rhs[0], dict(zip(equations.arguments, [x, *model._values, t])))


@pytest.mark.parametrize(
    ("term", "period", "jumps"),
    [
        ("1 + eps*cos(2*pi*t/T)", 4, []),
        ("sin(2*pi*(t - 40)/365)", 365, []),
        ("sin(-w*t) + a*cos(2*w*t + 1)", 2 * math.pi / 3, []),
        ("sin(2*t) + sin(3*t)", 2 * math.pi, []),
        ("sin(2*pi*t) + cos(2*pi*t/365.25)", 1461, []),
        ("sin(pi*t)^2", 1, []),
        ("x*sin(t)*cos(t)", math.pi, []),
        ("sin(t)^2 + sin(t)", 2 * math.pi, []),
        ("sin(t)^3", 2 * math.pi, []),
        ("exp(-cos(pi*t/T + a)^2)", 4, []),
        ("sin(t + a*sin(2*t))", 2 * math.pi, []),
        ("sin(t) + off*sin(pi*t)", 2 * math.pi, []),
        ("sin(t)*heav(t - 10)", 2 * math.pi, []),
        ("abs(sin(pi*t))", 1, [0]),
        ("heav(sin(w*t))", 2 * math.pi / 3, [0, 0.5]),
        ("cos(2*pi*t) > eps", 1, [1 / 6, 5 / 6]),
        ("sin(pi*t)^2 > a", 1, [1 / 6, 5 / 6]),
        ("max(0, x*sin(t))", 2 * math.pi, [0, 0.5]),
        ("heav(a - mod(t, T)/T)", 4, [0, 0.25]),
        ("if(mod(t - 1, T) < 2, x, 0)", 4, [0.25, 0.75]),
        ("t - floor(t) < a", 1, [0, 0.25]),
        ("mod(floor(t), 2)", 2, [0, 0.5]),
        ("floor(mod(t, 1)*4)", 1, [0, 0.25, 0.5, 0.75]),
        ("abs(mod(t, 1) - 0.5) < 0.1", 1, [0, 0.4, 0.5, 0.6]),
        ("(mod(t, 1) < a)*sin(pi*mod(t, 1)/0.37)", 1, [0, 0.25]),
        ("heav(sin(t) + cos(t))", 2 * math.pi, [3 / 8, 7 / 8]),
    ],
)
def test_period_and_jumps(term, period, jumps):
    model = lasting(forced(term))
    forcing = forcing_of(model)
    found = evaluate(forcing.period, dict(zip(model._symbolic.parameters, model._values)))
    assert found == pytest.approx(period, rel=1e-13)
    assert forcing.jumps(model._values) == pytest.approx(jumps, abs=1e-11)


def test_period_and_jumps_follow_the_varied_parameters():
    model = forced("heav(a - mod(t, T)/T) + (cos(2*pi*t/T) > eps)")
    forcing, moved = forcing_of(model, ("T", "a")), model.with_parameters(T=7, a=0.6)._values
    assert evaluate(forcing.period, dict(zip(model._symbolic.parameters, moved))) == pytest.approx(7)
    assert forcing.jumps(moved) == pytest.approx([0, 1 / 6, 0.6, 5 / 6])


@pytest.mark.parametrize(
    ("term", "value"),
    [
        ("1 + off*cos(t)", 1),
        ("2 + (a - b)*cos(t)", 2),
        ("if(off, t, 3)", 3),
        ("if(mod(t, 1) < 0.5, a, b)", 0.25),
        ("cos(off*t)", 1),
        ("1 + 5*heav(t - 1)*heav(T - t)", 1),
        ("if(t > T, w, sin(t))", 3),
        ("min(t/T, 2)", 2),
        ("1 + (abs(t - 5) < 1)", 1),
        ("w - heav(sin(t))*(floor(t/T) < 3)", 3),
        ("sign(T - t)*2", -2),
    ],
)
def test_what_lasts(term, value):
    model = lasting(forced(term))
    assert not model._symbolic.timed and len(model.notes) == 1
    assert rate(model, 0.0) == rate(make_model(model.to_toml()), 0.0) == pytest.approx(value)


def test_an_amplitude_of_zero_stays_if_it_is_varied():
    model = forced("1 + off*cos(t)")
    assert lasting(model, ("off",)) is model
    with pytest.raises(InputError, match="'off' is a definition"):
        lasting(model).with_parameters(off=1)


@pytest.mark.parametrize(
    ("term", "varied", "message"),
    [
        ("1 + a*t", (), r"'a\*t' in equations.x changes with time for ever"),
        ("sin(t) + exp(-t)", (), r"'exp\(-t\)'"),
        ("t*sin(t)", (), r"'t\*sin\(t\)'"),
        ("sin(t^2)", (), r"'t\^2'"),
        ("floor(t)", (), "not periodic"),
        ("sin(x*t)", (), "not periodic"),
        ("sin(t) + sin(pi*t)", (), r"'sin\(t\)' .* 'sin\(pi\*t\)' .* no common period"),
        ("sin(t) + sin(w*t)", ("w",), "ratio changes with w"),
    ],
)
def test_refusals_name_the_term(term, varied, message):
    with pytest.raises(InputError, match=message):
        lasting(forced(term), varied)


def test_a_stated_period_is_checked():
    document = {"variables": {"x": 1}, "equations": {"x": "sin(pi*t) - x"}}
    assert forcing_of(make_model(document | {"period": 4})).period == 4
    with pytest.raises(InputError, match="whole multiple"):
        forcing_of(make_model(document | {"period": 3}))


def dosed(*events, leak="0"):
    return make_model(
        {
            "variables": {"A": 1, "B": 0, "k": 1},
            "parameters": {"dose": 2, "back": 1},
            "equations": {"A": f"back*B - k*A + {leak}", "B": "k*A - back*B", "k": 0},
            "events": [{"when": when, "set": values} for when, values in events],
        }
    )


def test_timed_events_leave_their_mark():
    model = dosed(("t >= 5", {"k": "k + 1", "A": "A + dose"}), ("t > 2", {"k": "2*k"}))
    # k ends as 3, and the total as 1 + dose.
    (found,) = contlib.find_equilibria(model).to_dict()["equilibria"]
    assert found["state"] == pytest.approx({"A": 0.75, "B": 2.25})
    line = contlib.diagram(model, {"dose": (0, 9)}, marks={"dose": 7}, check=False, cycles=False)
    assert line.to_dict()["points"][0]["state"] == pytest.approx({"A": 2, "B": 6})


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda: dosed(("A > 2", {"A": "0"})), "'A > 2' depends on the state"),
        (lambda: dosed(("sin(t) > 0", {"A": "0"})), "recurs for ever"),
        (lambda: dosed(("t > 2", {"A": "0"})), "lasting mark on A"),
        (lambda: dosed(("t > 2", {"k": "B"})), "lasting mark on k"),
        (lambda: dosed(leak="(t < 1)"), "conserved total"),
        (lambda: forced("sin(t)"), "periodically forced"),
    ],
)
def test_no_equilibria_where_the_run_decides(model, message):
    with pytest.raises(InputError, match=message):
        contlib.find_equilibria(model())


def test_a_dose_can_bring_a_second_law():
    model = make_model(
        {
            "variables": {"S": 0, "E": 1, "C": 3},
            "equations": {"S": "C - S*E", "E": "C - S*E", "C": "S*E - C"},
            "events": [{"when": "t > 1", "set": {"S": "S + 1"}}],
        }
    )
    # S + C = E + C = 4 and C = S E.
    (found,) = contlib.find_equilibria(model.nonnegative())
    free = (math.sqrt(17) - 1) / 2
    assert found.state == pytest.approx({"S": free, "E": free, "C": 4 - free})


def test_values_follow_their_formulas(tmp_path):
    model = make_model(
        {
            "variables": {"A": "dose/2", "B": 1},
            "parameters": {"dose": 4, "k": 1, "back": "2*k"},
            "equations": {"A": "back*B - k*A", "B": "k*A - back*B"},
        }
    )
    changed = make_model(model.to_toml()).with_parameters(dose=30, k=5)
    assert changed.parameter_values == {"dose": 30, "k": 5, "back": 10, "total": 16}
    assert list(changed._whole._initial) == [15, 1]
    assert model.with_parameters(A=7).with_parameters(dose=30).parameter_values["total"] == 8
    assert model.with_parameters(back=7).with_parameters(k=3).parameter_values["back"] == 7
    options = {"check": False, "cycles": False}
    for name, value, expected in [("dose", 10, 4), ("k", 3, 2), ("back", 5, 2.5), ("total", 9, 6)]:
        contlib.diagram(model, {name: (1, 12)}, marks={name: value}, **options).save(tmp_path / "saved")
        loaded = contlib.load_diagram(tmp_path / "saved")
        again = contlib.follow(loaded.points()[0], {name: (1, 12)}, marks={name: value})
        assert again.to_dict()["points"][0]["state"]["A"] == pytest.approx(expected)
    assert np.isclose(model.with_parameters(total=9)._whole._initial.sum(), 9)


@pytest.mark.parametrize("task", [contlib.diagram, contlib.sweep])
@pytest.mark.parametrize(
    ("term", "events"),
    [("h*(t < 5)", []), ("2*(t < h)", []), ("0", [{"when": "t > 5", "set": {"x": "x + h"}}])],
    ids=["height", "length", "dose"],
)
def test_what_acts_only_for_a_while_cannot_be_varied(task, term, events):
    """A large enough kick flips this switch, which the equations after the kick cannot show."""
    tables = {"variables": {"x": -1}, "parameters": {"h": 1}, "equations": {"x": f"x - x^3 + {term}"}}
    with pytest.raises(InputError, match="do not use 'h'; use simulate.*over after a finite time"):
        task(make_model(tables | {"events": events}), {"h": (0.1, 3)})


def test_a_total_of_zero_is_explained():
    model = make_model("S' = R - b*S*I; I' = b*S*I - I; R' = I - R; b = 2; S(0) = 0; I(0) = 0; R(0) = 0")
    assert "'total' is 0, because S, I, R all start at 0" in contlib.diagram(model, {"b": (1, 3)}).model.notes[-1]
    assert "'total' is 0" in contlib.find_equilibria(model).model.notes[-1]
    assert lasting(model, ["total"]).notes == lasting(model.with_parameters(total=1)).notes == model.notes
