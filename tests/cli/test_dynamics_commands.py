"""The commands simulate, lyapunov, sweep and screen, and the figures and tables behind them."""

import csv
import json
import math
import signal

import numpy as np
import pytest
from matplotlib.figure import Figure

import contlib
from contlib.batch import plan
from contlib.cli.main import main
from contlib.explore.line.equilibria import EquilibriumExplorer

# The prey rests at m/a, and cycles once K passes 1 + 2 m/a. The predator invades at K = m/a.
PREDATION = """
[variables]
x = { initial = 0.5, range = [0, 20] }
y = { initial = 0.5, range = [0, 20] }
[parameters]
K = { value = 2, range = [0.4, 4.6] }
m = 1
a = 1
[equations]
x = "x*(1 - x/K) - x*y/(1 + x)"
y = "y*(a*x - m)/(1 + x)"
"""
MODEL = contlib.make_model(PREDATION)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    (tmp_path / "m.toml").write_text(PREDATION)

    def run(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr()

    return run


def rows(path):
    with open(path) as file:
        return list(csv.DictReader(file))


def test_simulate_from_several_starts(run, tmp_path):
    out = run(
        "simulate m.toml --time 300 --samples 4 --start y=0 --start x=2,y=1 --csv a.csv --plot a.png --phase b.svg"
    )
    assert (
        "Start 2" in out.out
        and (tmp_path / "a.png").exists()
        and "stable equilibrium" in (tmp_path / "b.svg").read_text()
    )
    ends = [[float(row[name]) for name in ("start", "x", "y")] for row in rows("a.csv") if row["t"] == "300.0"]
    assert ends == [pytest.approx([1, 2, 0]), pytest.approx([2, 1, 1])]


def test_lyapunov_as_json(run):
    # The Jacobian at (1, 1) has the trace -1/4 and complex eigenvalues.
    assert json.loads(run("lyapunov m.toml --time 500 --json").out)["exponents"] == pytest.approx([-1 / 8, -1 / 8])


def test_a_blow_up_is_a_result_with_a_warning(run):
    out = run("simulate m.toml --time 5 --set K=-1 --set y=0 --json")
    assert "blows up" in out.err
    assert json.loads(out.out)["warnings"][0]["at"]["t"] == pytest.approx(math.log(3))


def test_sweep_under_its_diagram(run, tmp_path):
    out = run("sweep m.toml --vary K --points 4 --jobs 1 --csv a.csv --extrema-csv b.csv --plot a.svg --diagram")
    classes = [(row["class"], row["alive"]) for row in rows("a.csv")]
    assert classes == [("steady", "x"), ("steady", "x y"), ("period 1", "x y"), ("period 1", "x y")]
    assert len(rows("b.csv")) == 16 and "period 1 (x, y)" in out.out
    assert all(words in (tmp_path / "a.svg").read_text() for words in ("simulated extrema", "Hopf"))
    assert not list((tmp_path / "cache" / "contlib").iterdir())


def test_the_same_command_resumes(run, monkeypatch):
    line, calls, classify = "sweep m.toml --vary K=1.2:2.5 --points 16 --jobs 1 --json", [], plan.classify

    def interrupted_once(*arguments):
        calls.append(1)
        if len(calls) == 10:
            signal.raise_signal(signal.SIGINT)
        return classify(*arguments)

    monkeypatch.setattr(plan, "classify", interrupted_once)
    assert "interrupted after 8 of 16" in run(line, 130).err
    out = run(line)
    assert "Resuming: 8 of 16" in out.err and json.loads(out.out)["complete"] and len(calls) == 18


def test_the_figure_of_a_sweep_shows_its_numbers():
    result = contlib.sweep(MODEL, {"K": (1.2, 2.4)}, points=4, jobs=1)
    axes = Figure().subplots(2)
    result.plot(axes, variables=["y"])
    K, y = axes[0].lines[0].get_data()
    assert y == pytest.approx(2 * (1 - 1 / K))
    assert axes[1].lines[-1].get_ydata() == pytest.approx(result.exponents)


def test_a_map_is_drawn_under_a_diagram_whose_axes_are_swapped():
    from contlib.output.figures.sweep import draw_under

    result = contlib.sweep(MODEL, {"K": (2, 4), "m": (1, 1.2)}, points=(3, 2), jobs=1, effort=0.1)
    first, second = Figure().subplots(2)
    keys = draw_under(first, result)
    draw_under(second, result, order=("m", "K"))
    assert {"steady", "period 1"} <= {key.get_label() for key in keys}
    assert np.array_equal(first.collections[0].get_array(), second.collections[0].get_array().swapaxes(0, 1))
    assert len(result.plot().axes) == 3


def test_a_portrait_marks_the_equilibria():
    ax = Figure().subplots()
    contlib.simulate(MODEL, 100).plot_phase(ax)
    (stable,) = [line for line in ax.lines if line.get_marker() == "o" and line.get_mfc() == "black"]
    assert stable.get_xydata()[0] == pytest.approx([1, 1])


def test_one_delayed_variable_is_drawn_against_its_past():
    model = contlib.make_model({"N": "r*N*(1 - N(t - 1))"}, {"N": 0.5}, {"r": 2})
    assert contlib.simulate(model, 20).plot_phase().axes[0].get_ylabel() == "$N (t - 1)$"


def test_screening_reports_a_bad_row_and_does_the_others(run, tmp_path):
    (tmp_path / "sets.csv").write_text("name;m;a\n=lake;0,5;\npond;lots;1\nsea;3;2\ndeep;9;1\n")
    out = run("screen m.toml sets.csv --vary K --no-cycles --jobs 1 --csv t.csv")
    table = rows("t.csv")
    found = [(row["label"], row["point"]) for row in table]
    points = [(name, point) for name in ("'=lake", "sea") for point in ("transcritical", "Hopf")]
    assert found == [*points[:2], ("pond", "failed"), *points[2:], ("deep", "none")]
    assert [float(row["K"]) for row in table if row["K"]] == pytest.approx([0.5, 2, 1.5, 4])
    assert "set 2 (pond): line 3" in out.err and "lots" in table[2]["error"]


def test_ctrl_c_within_a_diagram_stops_the_whole_screening(monkeypatch):
    explore, calls, handler = EquilibriumExplorer.explore, [], signal.getsignal(signal.SIGINT)

    def interrupted_in_the_second(survey):
        calls.append(explore(survey))
        if len(calls) == 2:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(EquilibriumExplorer, "explore", interrupted_in_the_second)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = contlib.screen(MODEL, {"K": None}, [{"m": 0.5}] * 3, cycles=False, jobs=1)
    finally:
        assert signal.signal(signal.SIGINT, handler) is signal.default_int_handler
    assert [one.error for one in result.sets] == [None, *["not computed: interrupted"] * 2] and len(calls) == 2


def test_the_first_value_of_a_sweep_is_clear_of_the_axis_line():
    low, high = contlib.sweep(MODEL, {"K": (1.2, 2.4)}, points=2, jobs=1).plot().axes[0].get_xlim()
    assert 1.1 < low < 1.195 and 2.405 < high < 2.5


def test_a_sweep_shows_from_under_the_branches_that_it_agrees_with():
    ranges = {"K": (1.2, 2.4)}
    ax = contlib.diagram(MODEL, ranges).plot(sweep=contlib.sweep(MODEL, ranges, points=4, jobs=1)).axes[0]
    (dots,) = [line for line in ax.lines if line.get_marker() == "."]
    # This marker is drawn at half of its size.
    assert dots.get_markersize() / 2 > 2 * max(line.get_linewidth() for line in ax.lines)


def test_a_tiny_portrait_has_no_offsets_over_its_labels():
    model = contlib.load("hastings_powell_refuge").with_parameters(m1=0.32, m2=0.25)
    figure = contlib.simulate(model, 3000, transient=2000).plot_phase()
    figure.draw_without_rendering()
    for axis in (figure.axes[0].xaxis, figure.axes[0].yaxis, figure.axes[0].zaxis):
        ticks = [float(label.get_text()) for label in axis.get_ticklabels()]
        assert not axis.get_offset_text().get_text() and ticks == pytest.approx(axis.get_ticklocs(), rel=1e-12)


@pytest.mark.slow
def test_screening_is_the_same_on_two_workers():
    sets = [{"m": 0.5}, {"mm": 1}, {"m": 1.5}]
    one, two = (contlib.screen(MODEL, {"K": None}, sets, cycles=False, jobs=jobs) for jobs in (1, 2))
    assert one.to_dict() == two.to_dict() and "did you mean 'm'" in two.sets[1].error
    assert two.sets[2].points[1].sensitivity()["m"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate m.toml --time 0", "time must be above zero"),
        ("simulate m.toml --time 1 --start x=0,5", "write decimals with a point"),
        ("simulate m.toml --time 1 --start K=1", "is a parameter"),
        ("simulate m.toml --time 1 --phase a.png --variables x", "two or three variables"),
        ("simulate m.toml --time 1 --plot a.png --variables z", "unknown variable"),
        ("simulate m.toml --time 1 --csv m.toml", "would overwrite the input"),
        ("simulate m.toml --time 1 --csv no/a.csv", "no directory"),
        ("lyapunov m.toml --time 1 --transient -1", "transient must be"),
        ("sweep m.toml --vary K --points many", "whole number"),
        ("sweep m.toml --vary K --diagram", "add --plot"),
        ("sweep m.toml --vary K --vary m=1:2 --points 900000", "too large for memory"),
        ("sweep m.toml --vary K --cluster nonsense://", "no dask scheduler"),
        ("screen m.toml none.csv --vary K", "none.csv"),
    ],
)
def test_bad_input_gets_one_line(run, line, message):
    if "--cluster" in line:
        pytest.importorskip("distributed")
    out = run(line, 2)
    assert message in out.err and out.err.count("\n") == 1 and not out.out
