"""`contlib portrait` and `contlib diagram --basins`, and their figures."""

import csv
import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import contlib
from contlib.cli.main import main

ALLEE = contlib.make_model("x' = x*(x - A)*(1 - x); y' = 1 - y; z' = 1 - z; A = 0.5").with_ranges(
    x=(0, 2), y=(0, 2), z=(0, 2)
)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.toml").write_text(ALLEE.to_toml())

    def run(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr()

    return run


def test_the_document_and_the_files(run, tmp_path):
    line = "portrait m.toml --starts 32 --grid 4 --slice z,x --hold y=2 --jobs 1 --json --csv a.csv --plot a.svg"
    document = json.loads(run(line).out)
    found = [(a["kind"], a["alive"], a["share"], round(a["state"]["x"], 9)) for a in document["attractors"]]
    assert found == [("equilibrium", ["x", "y", "z"], 0.75, 1), ("equilibrium", ["y", "z"], 0.25, 0)]
    assert document["slice"]["held"] == {"y": 2} and document["undecided"] == 0
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert len(rows) == 16 and all((row["attractor"] == "1") == (float(row["x"]) < 0.5) for row in rows)
    assert "Starts with $y = 2$" in (tmp_path / "a.svg").read_text()


def test_a_diagram_with_basins(run):
    line = "diagram m.toml --vary A=0.2:0.8 --no-check --basins --basin-points 2 --basin-starts 32"
    basins = json.loads(run(f"{line} --json").out)["basins"]
    (extinct,) = [one for one in basins["attractors"] if "x" not in one["alive"]]
    assert extinct["share"] == pytest.approx(np.array(basins["values"]) / 2, abs=1 / 32)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("portrait m.toml --slice x", "two different variables"),
        ("portrait m.toml --slice x,A", "'A' is a parameter"),
        ("portrait m.toml --slice x,w", "unknown variable 'w'"),
        ("portrait m.toml --slice x,y --hold y=1", "cannot be held"),
        ("portrait m.toml --hold y=1 --hold z=1", "too many variables are held"),
        ("portrait m.toml --hold z=3", "outside its range"),
        ("portrait m.toml --grid 1", "at least 2 cells"),
        ("portrait m.toml --grid 10000000", "too large for memory"),
        ("portrait m.toml --starts 0", "starts must be"),
        ("portrait m.toml --variables x,y", "add --plot"),
        ("portrait m.toml --variables x --plot a.png", "two or three variables"),
        ("portrait m.toml --csv m.toml", "overwrite the input"),
        ("diagram m.toml --vary A=0:1 --basin-starts 8", "needs --basins"),
        ("diagram harvested_food_web --vary k --vary h1 --basins", "one parameter"),
    ],
)
def test_bad_input_names_its_cause(run, line, cause):
    assert cause in run(line, 2).err


@pytest.mark.slow
def test_the_shading_lies_where_the_basins_are():
    model = contlib.make_model("x' = x - x^3; y' = -y").with_ranges(x=(-1, 3), y=(-1, 1))
    portrait, ax = contlib.portrait(model, starts=16, grid=4, axes=("y", "x"), jobs=1), Figure().add_subplot()
    portrait.plot(ax)
    (image,) = ax.images
    assert (ax.get_xlabel(), list(image.get_extent())) == ("$y$", [-1, 1, -1, 3])
    fills = [key.get_edgecolor()[:3] for key in ax.get_legend().legend_handles[:2]]
    nearest = [np.argmax([np.corrcoef(row[0], fill)[0, 1] for fill in fills]) for row in np.asarray(image.get_array())]
    assert nearest == [1, 0, 0, 0]
    assert {"$x$′ = 0", "$y$′ = 0", "separatrix", "saddle"} <= {text.get_text() for text in ax.get_legend().texts}


def test_the_panel_of_shares_jumps_at_the_threshold():
    model = contlib.make_model("x' = x*(r - x); r = 1").with_ranges(x=(0, 2))
    basins = contlib.basins(contlib.diagram(model, {"r": (-1, 1)}, check=False), points=2, starts=4, jobs=1)
    ax = Figure().add_subplot()
    basins.plot(ax)
    extinct, alive = (layer.get_paths()[0] for layer in ax.collections)
    assert [extinct.contains_point((r, 0.5)) for r in (-0.999, -0.001, 0.001)] == [True, True, False]
    assert [alive.contains_point((r, 0.5)) for r in (-0.001, 0.001, 0.999)] == [False, True, True]
