"""What the figures show, read back from their artists."""

import itertools
import subprocess
import sys
from dataclasses import replace

import handmade
import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import contlib
from contlib.output.drawing.placing import joined
from contlib.output.drawing.smoothing import smoothed
from contlib.output.drawing.style import save_figure
from contlib.results.parts import End


def words(figure):
    figure.draw_without_rendering()
    return [text.get_text() for text in figure.findobj(Text) if text.get_visible()]


def curves(ax):
    return [line for line in ax.lines if line.get_linestyle() != "None"]


def labels(ax):
    return [text for text in ax.texts if text.get_visible()]


def test_solid_is_stable_and_cycles_show_both_extremes():
    figure = handmade.line().plot()
    assert [ax.get_ylabel() for ax in figure.axes] == ["growth, $x$", "$y$"]
    drawn = {
        (
            line.get_linestyle(),
            *np.round([min(line.get_xdata()), max(line.get_xdata()), sum(line.get_ydata()[[0, -1]])]),
        )
        for line in curves(figure.axes[0])
    }
    equilibria = {("-", -2, 0, 0), ("--", 0, 3, 0)}
    assert drawn == equilibria | {("--", -1, 0, 1), ("--", -1, 0, -1), ("-", -1, 3, 3), ("-", -1, 3, -3)}
    assert {"H", "LPC", "H: Hopf", "unstable", "cycle"} <= set(words(figure))


@pytest.mark.parametrize(("size", "view"), [((7, 4), (0, 3)), ((3, 2.5), (0, 3)), ((7, 4), (0.95, 1.08))])
def test_labels_never_collide_whatever_the_size_or_zoom(size, view):
    diagram = handmade.cascade(8)
    ax = Figure(figsize=size).add_subplot()
    diagram.plot(ax, legend=False, details=True)
    ax.figure.draw_without_rendering()
    ax.set_xlim(view)
    ax.figure.draw_without_rendering()
    shown = [text for text in labels(ax) if not text.get_text().startswith("Warning")]
    boxes = [Text.get_window_extent(text) for text in shown]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    spots = ax.transData.transform([(point.at["a"], 1.0) for point in diagram.points()])
    assert not any(box.contains(*spot) for box in boxes for spot in spots)
    named = 0
    for word in " ".join(text.get_text() for text in shown).replace(",", "").split():
        first, _, last = word.lstrip("PDLCNS").partition("–")
        named += int(last or first) - int(first) + 1
    assert named == sum(view[0] <= point.at["a"] <= view[1] for point in diagram.points())


def test_coinciding_labels_are_joined():
    assert joined(["PD3", "H", "PD10", "PD2", "PD4"]) == "H, PD2–4, PD10"


def with_branch(branch):
    diagram = handmade.line()
    return replace(diagram, branches=(*diagram.branches, branch))


def test_a_huge_unstable_branch_does_not_dwarf_the_rest():
    a = np.linspace(-2, 3, 30)
    figure = with_branch(handmade.level(2, a, 1e6, 1)).plot(variables="x")
    low, high = figure.axes[0].get_ylim()
    assert -3 < low < -(3**0.5) and 3**0.5 < high < 3
    assert any("Beyond the $x$ axis: part of branch 2" in text for text in words(figure))
    assert with_branch(handmade.level(2, a, 5.0, 1)).plot(variables="x").axes[0].get_ylim()[1] > 5


def test_a_stable_branch_that_runs_to_infinity_is_cut():
    a = 3 - np.geomspace(5, 1e-9, 200)
    ends = (handmade.edge(a=-2.0), End("unbounded", "grows without bound", {"a": 3.0}))
    figure = with_branch(handmade.level(2, a, 1 / (3 - a), 0, ends=ends)).plot(variables="x")
    assert 2 < figure.axes[0].get_ylim()[1] < 20


def test_variables_period_and_log():
    figure = handmade.line().plot(variables=["y", "period"], log="y")
    assert [(ax.get_ylabel(), ax.get_yscale()) for ax in figure.axes] == [("$y$", "log"), ("period", "linear")]
    assert all(np.allclose(line.get_ydata(), 2 * np.pi) for line in curves(figure.axes[1]))
    assert any("logarithmic" in text for text in words(figure))


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (handmade.line, {"variables": ["X"]}, "did you mean 'x'"),
        (handmade.line, {"variables": []}, "at least one"),
        (handmade.line, {"log": "a"}, "starts at -2"),
        (handmade.line, {"log": "b"}, "unknown axis"),
        (handmade.line, {"ax": "out.png"}, "matplotlib axes"),
        (handmade.line, {"ax": Figure().add_subplot(), "variables": ["x", "y"]}, "2 panels"),
        (handmade.line, {"sweep": 3}, "contlib.sweep"),
        (handmade.plane, {"variables": "x"}, "two parameters"),
    ],
)
def test_bad_choices(make, options, message):
    with pytest.raises(contlib.InputError, match=message):
        make().plot(**options)


def test_warnings_are_on_the_figure_in_any_axes():
    diagram = handmade.cascade()
    own = [diagram.plot(Figure(layout=layout).subplots(2)) for layout in (None, "constrained")]
    for figure in (diagram.plot(), diagram.plot_graph(), *own):
        figure.draw_without_rendering()
        (text,) = (t for t in figure.findobj(Text) if t.get_text().startswith("Warning: a point may be missing"))
        assert all(figure.bbox.contains(*corner) for corner in text.get_window_extent().corners())


def test_the_plane():
    diagram = handmade.plane()
    faint = replace(diagram.branches[1], unstable=np.ones(20, int))
    figure = replace(diagram, branches=(diagram.branches[0], faint)).plot(details=True)
    (ax,) = figure.axes
    fold, *hopf = curves(ax)
    assert {(line.get_linestyle(), *line.get_ydata()[[0, -1]]) for line in hopf} == {("-", -2, 0), ("--", 0, 2)}
    assert fold.get_linewidth() < hopf[0].get_linewidth() / 2
    keys = dict(zip((text.get_text() for text in figure.legends[0].texts), figure.legends[0].legend_handles))
    assert {"cycle fold (roughly)", "Hopf, subcritical", "GH: generalized Hopf"} <= keys.keys()
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1]
    places = {
        "I: equilibrium": (-1.7, -1),
        "II: cycle": (0.2, -1),
        "III: equilibrium (origin) + cycle": (-0.1, 1.8),
        "IV: no": (0.8, -1.95),
    }
    for start, place in places.items():
        (key,) = (key for text, key in keys.items() if text.startswith(start))
        i, j = ax.transData.transform(place).astype(int)
        assert np.allclose(pixels[j, i] / 255, key.get_facecolor(), atol=0.01)


def test_a_sweep_goes_underneath_if_it_is_of_the_same_system():
    diagram = handmade.line()
    sweep = contlib.sweep(diagram.model, {"a": (1, 3)}, points=3, jobs=1)
    ax = diagram.plot(variables="x", sweep=sweep).axes[0]
    (dots,) = (line for line in ax.lines if line.get_marker() == ".")
    assert max(dots.get_ydata()) == pytest.approx(3**0.5, rel=1e-5)
    assert dots.get_zorder() < min(line.get_zorder() for line in curves(ax))
    with pytest.raises(contlib.InputError, match="the sweep has b = 2, but the diagram 1"):
        replace(diagram, model=diagram.model.with_parameters(b=1)).plot(sweep=sweep)
    with pytest.raises(contlib.InputError, match="the sweep varies a, but the diagram a and b"):
        handmade.plane().plot(sweep=sweep)


def test_an_empty_diagram_still_draws():
    for diagram in (handmade.line(), handmade.plane()):
        empty = replace(diagram, branches=(), _points=(), regimes=(), regions=None)
        assert diagram.model.title in words(empty.plot()) and diagram.model.title in words(empty.plot_graph())


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_formats_with_a_title_that_is_not_valid_mathematics(tmp_path, suffix, start):
    before = dict(matplotlib.rcParams.copy().items())
    save_figure(handmade.line(title=handmade.NASTY, label=r"$\nonsense{$").plot(), tmp_path / f"a.{suffix}")
    assert (tmp_path / f"a.{suffix}").read_bytes().startswith(start)
    assert dict(matplotlib.rcParams.copy().items()) == before


def test_no_display_or_pyplot_is_needed(tmp_path):
    handmade.line().save(tmp_path / "d")
    script = "import contlib, sys; contlib.load_diagram('d').plot().savefig('a.png')\n"
    script += "print('matplotlib.pyplot' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).strip() == "False"


def test_eigenvalues_are_drawn_where_they_are():
    found = contlib.find_equilibria(handmade.model().with_parameters(a=0.5))
    (ax,) = found.plot().axes
    unstable = ax.lines[0].get_xydata()
    assert np.allclose(unstable[np.argsort(unstable[:, 1])], [[0.5, -1], [0.5, 1]])
    assert ax.get_title() == "E0 (origin): unstable focus"


PREDATION = contlib.make_model(
    {"x": "x*(1 - x/K) - 2*x*y/(1 + x)", "y": "y*(2*x/(1 + x) - m)"},
    {"x": {"initial": 0.5, "range": [0, 10]}, "y": {"initial": 0.5, "range": [0, 10]}},
    {"K": 2, "m": 1},
)


def colours_by_name(figure):
    keys = zip(figure.legends[0].get_texts(), figure.legends[0].legend_handles)
    return {
        text.get_text().split(": ")[-1]: key.get_facecolor() if hasattr(key, "get_facecolor") else key.get_color()
        for text, key in keys
        if text.get_text().split(": ")[-1].startswith(("equilibrium", "cycle"))
    }


@pytest.mark.parametrize("more", [{}, {"m": (0.9, 1.1)}])
@pytest.mark.slow
def test_figures_of_one_model_agree_in_their_colours(more):
    # The prey is alone below K = 1, and cycles begin at K = 3.
    first, *others = (
        colours_by_name(contlib.diagram(PREDATION, {"K": span} | more).plot())
        for span in ((0.2, 3.6), (0.2, 0.7), (2.8, 8))
    )
    assert len(set(first.values())) == len(first) == 3
    for other in others:
        shared = first.keys() & other.keys()
        assert shared and all(first[name] == other[name] for name in shared)


def test_a_species_that_is_always_absent_gets_no_negative_ticks():
    ax = contlib.diagram(PREDATION, {"K": (0.2, 0.7)}).plot().axes[1]
    low, high = ax.get_ylim()
    assert low < 0 and min(tick for tick in ax.get_yticks() if low <= tick <= high) == 0


def test_an_envelope_is_smooth_between_its_samples_and_exact_at_them():
    radius = np.array([0, 0.2, 0.5, 0.8, 1.2, 1.5])
    x, y = smoothed(radius**2, radius, slice(1, 5), False)
    assert set(zip(radius[1:5] ** 2, radius[1:5])) <= set(zip(x, y)) and (y[0], y[-1]) == (0.2, 1.2)
    straight = np.interp(x, radius**2, radius)
    assert (np.diff(y) > 0).all() and np.abs(y - np.sqrt(x)).max() < np.abs(straight - np.sqrt(x)).max() / 4
