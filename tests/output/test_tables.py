"""Digits, terminal tables, JSON, CSV, frames, LaTeX and notebook HTML."""

import csv
import io
import json
import re
import shutil
import subprocess
from dataclasses import replace
from decimal import Decimal

import handmade
import numpy as np
import pytest

import contlib
from contlib.errors import Caveat
from contlib.output import digits
from contlib.output.tables import latex


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1.595814183, 1e-10, "1.595814"),
        (1.595814183, 4e-4, "1.596"),
        (1.595814183, 6e-4, "1.60"),
        (1.595814183, 0.2, "1.6 ± 0.2"),
        (0.231988042, 1e-11, "0.2319880"),
        (0.5, 0.0, "0.5"),
        (1 - 1e-15, 1e-10, "1"),
        (-3e-17, 1e-12, "0"),
        (2.5123e-9, 1e-12, "2.51e-09"),
        (123456.7, 30.0, "1.235e+05"),
        (1.23456, float("nan"), "1.23 ± ?"),
    ],
)
def test_a_threshold_has_the_digits_that_its_error_supports(value, error, text):
    assert digits.threshold(value, error, span=1.0) == text


def test_the_last_printed_digit_is_never_finer_than_the_error():
    random = np.random.default_rng(0)
    for _ in range(2000):
        value = random.normal() * 10 ** random.uniform(-9, 9)
        error = abs(value) * 10 ** random.uniform(-13, -3)
        text = digits.threshold(value, error, abs(value))
        unit = 10.0 ** Decimal(text.split(" ±")[0]).as_tuple().exponent
        assert abs(float(text.split(" ±")[0]) - value) <= 0.51 * unit
        assert "±" in text or unit >= 2 * error


def test_close_neighbours_get_the_digits_that_tell_them_apart():
    a, b = 1.23456781234, 1.23456786234
    assert digits.threshold(a, 1e-11, 1.0) == digits.threshold(b, 1e-11, 1.0)
    assert digits.threshold(a, 1e-11, 1.0, [b]) != digits.threshold(b, 1e-11, 1.0, [a])


def test_a_spectrum_lists_each_conjugate_pair_once():
    assert digits.spectrum([1e-17 + 2j, 1e-17 - 2j, -1 + 1j, -1 - 1j, -3, -4], 3) == ["±2i", "-1±1i", "-3", "..."]


def test_summary_tells_the_story():
    text = handmade.line().summary()
    assert re.search(r"H +Hopf +0 +0, 1 +subcritical; cycles below", text)
    assert re.search(r"-1 +0 +equilibrium \(origin\) +0 +bistable\n +cycle \(x, y\) +1", text)
    assert "omega=1, l1=4, re_c1=4" in text and "a=3 (edge of range)" in text


def test_summary_says_what_is_unknown():
    diagram = handmade.cascade()
    text = diagram.summary()
    assert "no stable equilibrium or cycle" in text
    assert "Estimated at a = 1.00001 ± 0.00003" in text
    assert "- a point may be missing near a = 2" in text
    assert "or cycle" not in replace(diagram, settings={"cycles": False}).summary()


def test_tables_fit_80_columns_and_cut_nothing():
    from contlib.output import table
    from contlib.output.tables import terminal

    for diagram in (handmade.line(title="long " * 50), handmade.cascade(), handmade.plane()):
        assert max(map(len, diagram.summary().splitlines())) <= 80
    wide = table.Table("t", "abc", [["1" * 50, "2" * 50, "3" * 50]], rigid=(0, 1, 2))
    assert [terminal.as_text([wide]).count(digit) for digit in "123"] == [50, 50, 50]


def test_json_is_strict_and_follows_the_contract():
    diagram = handmade.line()
    hopf = replace(diagram.points()[0], l1=float("nan"), eigenvalues=np.array([np.inf, 1.0]))
    diagram = replace(diagram, _points=(hopf, diagram.points()[1]))
    document = json.loads(diagram.to_json(), parse_constant=pytest.fail)
    assert document == diagram.to_dict()
    hopf, fold = document["points"]
    assert (hopf["kind"], hopf["at"], hopf["l1"], hopf["re_c1"]) == ("hopf", {"a": 0.0}, None, 4.0)
    assert hopf["eigenvalues"] == [[None, 0.0], [1.0, 0.0]] and "period" not in hopf
    assert fold["max"] == {"x": 1.0, "y": 1.0} and "orbit" not in fold
    assert document["regimes"][0] == {
        "from": -2.0,
        "to": -1.0,
        "globally_stable": None,
        "attractors": [{"branch": 0, "kind": "equilibrium", "alive": [], "doublings": 0}],
        "observed": [],
        "permanent": None,
        "uncertainty": [None, None],
    }
    cycles = document["branches"][1]
    assert [end["reason"] for end in cycles["ends"]] == ["hopf", "parameter_range"]
    assert len(cycles["unstable"]) + 1 == len(cycles["at"]["a"]) == len(cycles["max"]["x"])
    regions = handmade.plane().to_dict()["regions"]
    assert regions["classes"][regions["index"][0][-1]] == []


def test_csv_keeps_every_digit(tmp_path):
    diagram = handmade.line()
    text = diagram.to_csv(tmp_path / "branches.csv")
    assert (tmp_path / "branches.csv").read_text() == text
    rows = [row for row in csv.DictReader(io.StringIO(text)) if row["kind"] == "cycle"]
    assert [float(row["x_max"]) for row in rows] == diagram.branches[1].max["x"].tolist()
    assert [(row["point"], row["stable"]) for row in rows[19:21]] == [("", "False"), ("LPC", "True")]


def test_a_name_of_the_model_wins_a_column_name():
    model = contlib.make_model({"variables": {"kind": 0}, "parameters": {"omega": 0}, "equations": {"kind": "omega"}})
    point = handmade.point(model, 0, "hopf", {"omega": 7.0}, omega=2.0, state={"kind": 3.0})
    diagram = contlib.Diagram(model, {"omega": (0, 9)}, {}, (), (point,))
    (row,) = csv.DictReader(io.StringIO(diagram.to_csv(table="points")))
    assert [row[key] for key in ("omega", "omega_", "kind", "kind_")] == ["7.0", "2.0", "3.0", "hopf"]


def test_frames():
    pytest.importorskip("pandas")
    diagram = handmade.line()
    assert diagram.to_frame("points").set_index("label").loc["LPC", "a"] == -1
    assert diagram.to_frame().groupby("branch").size().tolist() == [51, 41]
    assert diagram.to_frame("regimes")["kind"].tolist() == ["equilibrium", "equilibrium", "cycle", "cycle"]
    assert list(replace(diagram, _points=(), branches=()).to_frame("points"))[-1] == "a"
    with pytest.raises(contlib.InputError, match="did you mean 'points'"):
        diagram.to_frame("point")


def test_a_variable_that_a_conservation_law_removed_is_shown():
    equations = {"S": "-beta*S*I + w*R", "I": "beta*S*I - g*I", "R": "g*I - w*R"}
    variables, parameters = {"S": 0.9, "I": 0.1, "R": 0}, {"beta": 1, "g": 0.5, "w": 0.1}
    sir = contlib.make_model({"variables": variables, "parameters": parameters, "equations": equations}).nonnegative()
    diagram = contlib.diagram(sir, {"beta": (0.1, 2)}, cycles=False)
    assert [regime["attractors"][0]["alive"] for regime in diagram.to_dict()["regimes"]] == [["S"], ["S", "I", "R"]]
    for row in csv.DictReader(io.StringIO(diagram.to_csv())):
        assert float(row["R"]) == pytest.approx(5 * float(row["I"]), abs=1e-9)
    assert "R=0.4166667" in contlib.find_equilibria(sir).summary()
    assert [ax.get_ylabel() for ax in diagram.plot().axes] == ["$S$", "$I$", "$R$"]


def test_an_eliminated_variable_has_its_own_extremes_on_a_cycle():
    # u + x + y stays 1, so on a circle of radius r it lies within 1 ± r sqrt(2).
    x, y = handmade.model().equations.values()
    equations = {"x": x, "y": y, "u": f"-({x}) - ({y})"}
    model = contlib.make_model(
        {"variables": {"x": 0, "y": 0, "u": 1}, "parameters": {"a": 0, "b": 2}, "equations": equations}
    )
    fold = replace(handmade.line(), model=model).to_dict()["points"][1]
    assert (fold["min"]["u"], fold["max"]["u"]) == pytest.approx((1 - 2**0.5, 1 + 2**0.5), rel=1e-4)


def test_text_from_a_model_stays_text():
    diagram = handmade.line(title=handmade.NASTY + "\x1b[2J", label=handmade.NASTY)
    assert handmade.NASTY in diagram.summary() and "\x1b" not in diagram.summary()
    assert "<script" not in diagram._repr_html_() and "&lt;script&gt;" in diagram._repr_html_()
    assert r"\input" not in diagram.to_latex() and r"50\% \&" in diagram.to_latex()
    assert all("=1+1" not in diagram.to_csv(table=name) for name in ("points", "branches", "regimes"))


def test_latex_symbols():
    names = ["k", "h1", "tau", "β2", "k_cat", "_a"]
    expected = ["k", "h_{1}", r"\tau", r"\beta_{2}", r"k_{\textrm{cat}}", r"\textrm{\_a}"]
    assert [latex.symbol(name) for name in names] == expected


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs pdflatex")
def test_latex_compiles(tmp_path):
    nasty = replace(handmade.line(title=handmade.NASTY + " τ é"), warnings=(Caveat("x_1 > 50%"),))
    line, plane = handmade.observed_line(), handmade.observed_plane()
    pairs = (contlib.compare({handmade.NASTY: nasty, "τ": line}), contlib.compare([handmade.plane(), plane]))
    body = "".join(one.to_latex() for one in (nasty, handmade.cascade(), handmade.plane(), line, plane, *pairs))
    preamble = r"\documentclass{article}\usepackage{array,booktabs}\begin{document}"
    (tmp_path / "t.tex").write_text(f"{preamble}\n{body}\\end{{document}}", encoding="utf-8")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "t.tex"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout[-1500:]


def test_a_negative_population_gets_a_hint_and_no_warning():
    model = contlib.make_model({"N": "N*(r - N)", "u": "-1 - u"}, {"N": 1, "u": 0}, {"r": -1})
    for result in (contlib.find_equilibria(model), contlib.diagram(model, {"r": (-1, 1)})):
        assert "have N below zero" in result.summary() and not result.warnings
    assert "nonnegative" not in contlib.find_equilibria(model.with_parameters(r=1)).summary()


def test_the_regimes_name_the_doubled_cycles_that_were_not_followed():
    web = contlib.load("harvested_food_web")
    assert "born at PD were not followed" in " ".join(
        contlib.diagram(web, {"k": (0.4, 1.7)}, doublings=0).summary().split()
    )
    assert "not listed" not in contlib.diagram(web, {"k": (0.4, 1.7)}, doublings=1).summary()


def test_latex_sets_names_as_mathematics_and_a_label_that_looks_like_them_as_text():
    line = handmade.line()
    text = contlib.compare({"cycle (x, y)": line, "x invades": line}).to_latex()
    assert "cycle ($x$, $y$)" in text and "& cycle (x, y) & x invades" in text


def test_every_result_has_the_same_exports(tmp_path):
    model = contlib.make_model("x' = r - x; r = 1")
    for result in (contlib.simulate(model, 1, samples=3), contlib.lyapunov(model, 10), contlib.find_equilibria(model)):
        assert json.loads(result.to_json(tmp_path / "r.json")) == result.to_dict()
        assert len(result.to_csv().splitlines()) > 1 and "<table>" in result._repr_html_()
        with pytest.raises(contlib.InputError, match="unknown table"):
            result.to_csv(table="nothing")
