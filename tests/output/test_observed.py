"""What simulation has observed, permanence, the check and logarithmic axes, in every format."""

import csv
import io
import json
import re
from dataclasses import replace

import handmade
import numpy as np
import pytest

import contlib
from contlib.errors import Caveat
from contlib.output.drawing.smoothing import PARTS, rounded
from contlib.output.scales import scales
from contlib.support.kinds import KINDS


def rows(diagram, table):
    return list(csv.DictReader(io.StringIO(diagram.to_csv(table=table))))


def legend(figure):
    return dict(zip((text.get_text() for text in figure.legends[0].texts), figure.legends[0].legend_handles))


def test_json_has_what_was_observed():
    document = json.loads(handmade.observed_line().to_json(), parse_constant=pytest.fail)
    assert [regime["permanent"] for regime in document["regimes"]] == [False, None, True, True, None]
    chaos, growth = (seen for regime in document["regimes"] for seen in regime["observed"])
    assert (chaos["kind"], chaos["exponent"], growth["max"]["x"]) == ("chaos", 0.0123, None)
    assert document["check"]["agreeing"] == 212 and document["record"][0]["outcome"] == "explained"
    regions = handmade.observed_plane().to_dict()["regions"]
    observed = regions["observed"]
    assert [[seen["kind"] for seen in observed["classes"][observed["index"][j][0]]] for j in (0, -1)] == [[], ["chaos"]]
    assert regions["permanent"][0][0] is True and regions["permanent"][0][-1] is False
    observed = handmade.plane().to_dict()["regions"]["observed"]
    assert observed["classes"] == [[]] and np.shape(observed["index"]) == (100, 120)


def test_the_answer_comes_first_and_the_rest_on_request():
    diagram = replace(handmade.observed_line(), warnings=(Caveat("doubtful"),))
    brief, full = diagram.summary(details=False), diagram.summary()
    assert brief.index("212 simulations agree, 1 disagrees") < brief.index("Regimes") < brief.index("Special points")
    assert brief.endswith("- doubtful") and len(brief.splitlines()) < 30
    assert re.search(
        r"~1\.0 +~2\.50±0\.04 +cycle \(x, y\) +1 +yes +bistable\n +chaos\* \(x, y\), exponent 0\.012", brief
    )
    for text in ("Branch 1: a sliver was not resolved", "omega=1", "with b=2", "x=-3.6..3.6"):
        assert text in full and text not in brief
    assert "known branch" in diagram.summary(record=True) and "known branch" not in full
    assert "ermanent" not in handmade.line().summary() and "Not checked" in handmade.line().summary()


def test_warnings_of_one_kind_are_grouped_only_for_display():
    alike = tuple(Caveat(f"stop {a}", {"a": a}, kind="stopped") for a in (1, 2, 2.5))
    diagram = replace(handmade.line(), warnings=(*alike, *(Caveat(f"odd {i}") for i in range(3))))
    brief = diagram.summary(details=False)
    assert "stop 1 (2 more of this kind, at a=2; a=2.5)" in brief and "stop 2" not in brief and "odd 2" in brief
    assert "stop 2.5" in diagram.summary() and len(diagram.to_dict()["warnings"]) == 6


def test_a_long_table_of_points_keeps_those_at_stable_states():
    brief = handmade.cascade().summary(details=False)
    assert re.findall(r"^(\w+) +(?:period doubling|torus|cycle fold)", brief, re.M) == ["PD1"] and "13 more" in brief


def test_rows():
    line, plane = handmade.observed_line(), handmade.observed_plane(200)
    last = rows(line, "regimes")[-1]
    assert (last["kind"], last["observed"], last["permanent"], last["from_uncertainty"]) == (
        "cycle",
        "unbounded",
        "",
        "0.04",
    )
    assert [float(row["x_max"]) for row in rows(line, "observed")] == [3.2, 3.6, 4.0, 4.4, np.inf]
    assert rows(line, "record")[0]["a"] == "0.5"
    areas = {row["outcome"]: float(row["area"]) for row in rows(plane, "regions")}
    exact = {"equilibrium (origin)": 0.85 - np.pi / 16, "2T cycle (x, y)": np.pi / 16, "chaos* (x, y)": 0.15}
    assert areas == pytest.approx(exact, abs=2e-3)
    assert re.search(r"I +equilibrium \(origin\) +65\.\d% +23% +in 50%", plane.summary())
    assert r"${\approx}2.50\pm0.04$" in line.to_latex() and "Permanent" in plane.to_latex()


def test_a_forced_model_counts_periods_of_the_forcing():
    model = contlib.make_model("x' = -x + b*cos(a*t); y' = -y; a = 1; b = 1")
    diagram = handmade.line()
    cycles = replace(diagram.branches[1], forcing_periods=3)
    seen = handmade.sighting("cycle", 2.0, 1.0, period=5 * np.pi)
    regime = replace(diagram.regimes[-1], observed=(seen,))
    diagram = replace(diagram, model=model, branches=(diagram.branches[0], cycles), regimes=(regime,), _points=())
    diagram = replace(diagram, branches=tuple(replace(b, points={}) for b in diagram.branches))
    text = diagram.summary(details=False)
    assert "3T cycle (x, y)" in text and "period 5T" in text and "period of the forcing" in text
    assert "3T cycle" in legend(diagram.plot(variables="x"))


@pytest.mark.parametrize(
    ("criticality", "words"), [("supercritical", "is stable"), ("subcritical", "is unstable"), ("chaotic", "Shilnikov")]
)
def test_a_homoclinic_point_says_what_it_implies(criticality, words):
    diagram = handmade.line()
    hopf, fold = diagram.points()
    loop = replace(fold, kind="homoclinic", criticality=criticality, normal_form={"saddle_quantity": 0.25})
    text = " ".join(replace(diagram, _points=(hopf, loop)).summary().split())
    assert words in text and "saddle_quantity=0.25" in text


def test_a_new_kind_needs_only_its_row_and_is_unlabelled_among_unstable_states(monkeypatch):
    monkeypatch.setitem(KINDS, "novel", replace(KINDS["cusp"], name="novel", label="novel point", code="N1"))
    diagram = handmade.plane()
    hopf, fold = diagram.branches
    places = ((0, {"a": 0.0, "b": -1.0}), (1, {"a": -0.25, "b": 1.0}))
    points = (*diagram.points(), *(handmade.point(diagram.model, i + 1, "novel", at, i) for i, at in places))
    branches = replace(hopf, points={10: 1, 20: 0}), replace(fold, points={0: 0, 10: 2}, unstable=np.ones(20, int))
    diagram = replace(diagram, branches=branches, _points=points, regions=None)
    figure = diagram.plot()
    assert {text.get_text() for text in figure.axes[0].texts} == {"GH", "N1.2"} and "N1: novel point" in legend(figure)
    assert all("N1.1" in text for text in (diagram.summary(), diagram.to_latex(), diagram.to_json()))


@pytest.mark.parametrize("log", [False, True])
def test_a_band_holds_the_extremes_and_unbounded_growth_is_a_strip(log):
    figure = handmade.observed_line().plot(variables="x", log=log)
    (ax,) = figure.axes
    chaos, growth = (band.get_paths()[0] for band in ax.collections)
    assert chaos.contains_point((2, 3.95)) and not chaos.contains_point((2, 4.05))
    assert chaos.contains_point((1.01, 3)) and not chaos.contains_point((0.99, 3))
    assert 4.4 < ax.get_ylim()[1] < 6 and growth.get_extents().bounds == pytest.approx((2.5, 0.95, 0.5, 0.05))
    assert "chaos (simulated)" in legend(figure)


def test_fills_of_a_coarse_uneven_grid_meet_the_smooth_curve():
    diagram = handmade.observed_plane()
    figure = replace(diagram, regions=replace(diagram.regions, permanent=None)).plot()
    (ax,), keys = figure.axes, legend(figure)
    a, b = ax.lines[0].get_data()
    # The chords of the 12 samples are up to 0.017 from the circle, and a cell is 0.067 wide.
    assert ax.get_xscale() == "log" and np.abs(np.hypot(np.log10(a), b) - 0.5).max() < 1e-3
    ax.lines[0].set_visible(False)
    figure.canvas.draw()
    pixels, angle = np.asarray(figure.canvas.buffer_rgba())[::-1] / 255, np.linspace(0, 2 * np.pi, 200)
    for radius, name in ((0.488, "II: 2T cycle"), (0.512, "I: equilibrium (origin)")):
        spots = np.column_stack([10 ** (radius * np.cos(angle)), radius * np.sin(angle)])
        i, j = ax.transData.transform(spots).astype(int).T
        assert np.allclose(pixels[j, i], keys[name].get_facecolor(), atol=0.01)


def hatched(diagram):
    (ax,) = diagram.plot(linear=True).axes
    assert ax.get_xscale() == "linear"
    return {fill.get_label(): fill for fill in ax.collections if fill.get_hatch()}


def test_the_rarer_answers_on_permanence_are_marked_and_only_what_is_estimated_is_hatched():
    diagram = handmade.observed_plane()
    permanent, estimated = (fill.get_paths()[0] for fill in map(hatched(diagram).get, ("permanent", "estimated")))
    assert permanent.contains_point((0.8, 0.6)) and not permanent.contains_point((1.2, 0.6))
    assert estimated.contains_point((5, -0.9)) and not estimated.contains_point((5, -0.6))
    # The chaos at the top has its star, so it needs no hatching.
    grid = diagram.regions
    answers = np.where(grid.y[:, None] < -0.8, -1, 1 - grid.permanent)
    marks = hatched(replace(diagram, regions=replace(grid, permanent=answers, estimated=grid.observed_index > 0)))
    assert marks.keys() == {"not permanent", "permanence undecided"}
    assert len({fill.get_hatch() for fill in marks.values()}) == 2


def test_a_range_over_decades_is_logarithmic_only_if_something_happens_at_its_small_end():
    line = replace(handmade.cascade(), logarithmic={"a": 0.0})
    assert [scales(replace(line, ranges={"a": (1e-6, high)}))["a"].log for high in (3.0, 300.0)] == [False, True]


def test_an_axis_from_zero_is_linear_near_zero_and_agrees_with_matplotlib():
    diagram = replace(handmade.cascade(), logarithmic={"a": 1e-3})
    (ax,), scale = diagram.plot(variables="x", log="a").axes, scales(diagram, log="a")["a"]
    values = np.array([0, 4e-4, 1e-3, 0.05, 3])
    drawn = (ax.transData + ax.transAxes.inverted()).transform(np.column_stack([values, values]))[:, 0]
    assert ax.get_xscale() == "symlog" and scale.position(values) == pytest.approx(drawn)
    assert scale.value(drawn) == pytest.approx(values)


def test_rounding_keeps_cusps_and_corners_sharp():
    t = np.linspace(-0.9, 0.9, 13)
    x, y = rounded(t**2, t**3)
    smooth, chords = (np.abs(v - np.abs(x) ** 1.5).max() for v in (np.abs(y), np.interp(x, t[6:] ** 2, t[6:] ** 3)))
    assert x.min() == pytest.approx(0, abs=1e-15) and smooth < chords / 3
    assert np.allclose(x[::PARTS], t**2)
    x, y = rounded(t, 0.3 * np.abs(t))
    assert np.allclose(y, 0.3 * np.abs(x))
    # A slight corner survives only if it is named. Chords of length h miss this curve by 0.3 h^2 / 4.
    curves = (rounded(t, 0.2 * np.abs(t) + 0.3 * t**2, corners) for corners in ([6], []))
    named, unnamed = (np.abs(y - 0.2 * np.abs(x) - 0.3 * x**2).max() / (0.3 * 0.15**2 / 4) for x, y in curves)
    assert named < 0.1 and unnamed > 10 * named
