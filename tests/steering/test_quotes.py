"""The numbers that papers quote, against closed forms."""

import json

import numpy as np
from pytest import approx

import contlib
from contlib.cli.main import main


def point_of(text, kind, ranges):
    (point,) = contlib.diagram(contlib.make_model(text), ranges, cycles=False, check=False).points(kind)
    return point


def test_sotomayors_numbers_at_a_fold_and_an_invasion():
    fold = point_of("x' = x*(1 - x) - h; y' = 2*x - y; h = 0.1", "fold", {"h": (0, 1)})
    assert fold.jacobian == approx(np.array([[0, 0], [2, -1]]), abs=1e-9)
    assert fold.null_vectors == approx(np.array([[1 / 5**0.5, 2 / 5**0.5], [5**0.5, 0]]), abs=1e-9)
    assert list(fold.sotomayor.values()) == approx([-(5**0.5), 0, -2 / 5**0.5], abs=1e-9)
    invasion = point_of("x' = x*(1 - x - y); y' = y*(c*x - 2); c = 1", "transcritical", {"c": (1, 3)})
    assert invasion.jacobian == approx(np.array([[-1, -1], [0, 0]]), abs=1e-9)
    assert invasion.null_vectors == approx(np.array([[-1, 1], [0, 2]]) / 2**0.5, abs=1e-9)
    assert list(invasion.sotomayor.values()) == approx([0, 1, -2 * 2**0.5], abs=1e-9)


def test_hassards_numbers_give_the_amplitude_and_the_period():
    # r^2 = a/2 and the frequency is 3 + a + 5 r^2. With |v| = 1, r^2 = 2 |z|^2.
    text = "x' = g*x - s*y; y' = g*y + s*x; g = a - 2*(x^2 + y^2); s = 3 + a + 5*(x^2 + y^2); a = 0"
    hassard = point_of(text, "hopf", {"a": (-1, 1)}).hassard
    assert [hassard[name] for name in ("mu2", "beta2", "T2")] == approx([4, -8, -14 / 3])


def test_hassards_numbers_for_wrights_equation():
    # With x = e cos, a = pi/2 + e^2 (3 pi - 2)/40 and T = 4 (1 + e^2/(10 pi)); and e = 2 |z|.
    found = contlib.diagram(
        contlib.make_model("x' = -a*x(t - 1)*(1 + x); a = 1"), {"a": (1, 2)}, cycles=False, check=False
    )
    (hopf,) = found.points("hopf")
    assert [hopf.hassard["mu2"], hopf.hassard["T2"]] == approx([(3 * np.pi - 2) / 10, 0.4 / np.pi])
    assert hopf.jacobian.ravel() == approx([0, -np.pi / 2], abs=1e-9) and "mu2=0.742478" in found.summary()


def quasi_polynomial(text):
    analysis = contlib.analyse(contlib.make_model(text))
    assert not analysis.warnings
    (found,) = analysis[-1].quasi_polynomials
    return found, analysis


def test_a_delay_switches_stability_back_and_forth():
    # L^2 + a L + c + b exp(-L tau), so omega^4 + (a^2 - 2 c) omega^2 + c^2 - b^2 = 0.
    found, analysis = quasi_polynomial("x' = y; y' = -a*y - c*x - b*x(t - tau); a = 0.2; b = 0.5; c = 1; tau = 1")
    assert [[str(f) for _, f in row] for row in found.coefficients] == [["a", "c"], ["0", "b"]]
    assert [h.values[0] for _, h in found.frequency] == approx([-1.96, 0.75])
    omegas = np.sqrt(np.roots([1, -1.96, 0.75]))
    delays = np.arctan2(0.2 * omegas, omegas**2 - 1) / omegas
    assert [[c.omega, c.delay, c.direction] for c in found.critical] == approx(
        np.column_stack([omegas, delays, [1, -1]])
    )
    assert (found.cosine, found.sine) == ("(omega^2 - p2)/q2", "p1*omega/q2")
    assert "crosses to the left" in analysis.summary() and "omega" in analysis.to_latex()
    assert analysis.to_dict()["equilibria"][0]["quasi_polynomials"][0]["critical"][0]["delay"] == approx(delays[0])


def test_two_delayed_rows_have_critical_delays_but_no_polynomial():
    # L = (-a + i b) exp(-L tau), so omega = 5 and omega tau = pi/2 -+ the angle of a + i b.
    found, _ = quasi_polynomial(
        "x' = -a*x(t - tau) - b*y(t - tau); y' = b*x(t - tau) - a*y(t - tau); a = 3; b = 4; tau = 1"
    )
    assert len(found.coefficients) == 3 and not found.frequency
    assert [c.delay for c in found.critical] == approx((np.pi / 2 + np.arctan2([-4, 4], 3)) / 5)


def test_coefficients_that_hold_the_delay_give_no_critical_values():
    found, analysis = quasi_polynomial("x' = -x - b*exp(-d*tau)*x(t - tau); b = 9; d = 0.1; tau = 1")
    assert found.critical is None and "depend on the delay" in analysis.notes[1]


def test_routh_hurwitz_names_keep_clear_of_the_models(tmp_path, capsys):
    model = contlib.make_model("x' = y; y' = -a1*x - 3*y; a1 = 2")
    assert contlib.find_equilibria(model)[0].routh_hurwitz == approx({"b1": 3, "b2": 2})
    assert "L^2 + b1 L + b2" in contlib.find_equilibria(model).summary()
    (path := tmp_path / "model.toml").write_text(model.to_toml())
    assert main(["equilibria", str(path), "--json", "--latex", str(tmp_path / "table.tex")]) == 0
    assert "$-1$, $-2$ & $b_1 = 3$, $b_2 = 2$" in (tmp_path / "table.tex").read_text()
    assert "_model" not in json.loads(capsys.readouterr().out)["equilibria"][0]
