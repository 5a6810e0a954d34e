"""What a journal asks of a figure, and the options that shape one."""

import io
import itertools
import re

import handmade
import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text

import contlib
from contlib.cli.main import main
from contlib.output.drawing.colours import APART, FILLS, difference, distinct


def shown(figure, kind=""):
    figure.draw_without_rendering()
    texts = (text for ax in figure.axes for text in ax.texts if text.get_visible())
    return [text for text in texts if text.get_gid().startswith(kind)]


def named(ax, gid):
    return [artist for artist in ax.get_children() if str(artist.get_gid()).partition(":")[0] == gid]


@pytest.mark.parametrize("make", [handmade.cascade, handmade.plane])
@pytest.mark.parametrize(("size", "millimetres"), [("single", 85), ("double", 178)])
def test_a_column_has_its_width_and_type_and_nothing_overlaps(make, size, millimetres):
    figure = make().plot(size=size, details=True)
    labels = [Text.get_window_extent(text) for text in shown(figure)]
    assert round(25.4 * figure.get_figwidth()) == millimetres and len(labels) >= 4
    assert not any(a.overlaps(b) for a, b in itertools.combinations(labels, 2))
    texts = [text for text in figure.findobj(Text) if text.get_visible() and text.get_text().strip()]
    assert all(7 <= text.get_fontsize() <= 9 for text in texts) and "Bautin's normal form" not in map(
        Text.get_text, texts
    )
    parts = [
        *(ax.get_tightbbox() for ax in figure.axes),
        *(a.get_window_extent() for a in figure.legends + figure.texts),
    ]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(parts, 2))
    assert all(figure.bbox.padded(1).contains(*corner) for box in parts for corner in box.corners())


def test_a_pdf_embeds_its_fonts_and_none_is_of_type_3():
    diagram = handmade.line()
    for figure in (diagram.plot(variables="x"), diagram.plot(Figure().add_subplot())):
        figure.savefig(file := io.BytesIO(), format="pdf")
        assert b"/Type3" not in file.getvalue() and b"/FontFile2" in file.getvalue()
    # Here the caller's setting decides, and the pages must agree with the fonts that are written at the end.
    with PdfPages(file := io.BytesIO()) as pages:
        pages.savefig(figure)
    assert b"/Type3" in file.getvalue() and matplotlib.rcParams["pdf.fonttype"] == 3


def test_given_axes_get_nothing_outside_them_and_a_legend_only_where_it_covers_nothing():
    figure = Figure(figsize=(6, 4), layout="constrained")
    ax = figure.add_subplot()
    handmade.line().plot(ax, variables="x")
    assert not shown(figure, "notes") and not (figure.texts or figure.legends or ax.get_title())
    for limits in ((-4, 9), (-9, 4)):
        ax.set_ylim(limits)
        figure.draw_without_rendering()
        box = ax.get_legend().get_window_extent()
        assert ax.get_legend().get_visible() and all(ax.bbox.contains(*corner) for corner in box.corners())
        assert not any(
            line.get_transform().transform_path(line.get_path()).intersects_bbox(box, False) for line in ax.lines
        )
    for asked in (None, True):
        ax = Figure(figsize=(6, 4), layout="constrained").add_subplot()
        handmade.plane().plot(ax, legend=asked).draw_without_rendering()
        assert ax.get_legend().get_visible() == bool(asked)
    assert (
        ax.bbox.x1 < ax.get_legend().get_window_extent().x0 < ax.get_legend().get_window_extent().x1 < ax.figure.bbox.x1
    )


def test_given_axes_follow_the_settings():
    found = []
    for scale in (1, 2):
        with matplotlib.rc_context({"lines.linewidth": scale, "font.size": 6 * scale, "font.family": "serif"}):
            ax = Figure().add_subplot()
            label = shown(handmade.line().plot(ax), "label")[0]
            found.append(
                [named(ax, "branch-1")[0].get_linewidth(), label.get_fontsize(), ax.xaxis.label.get_fontsize()]
            )
            assert label.get_fontfamily() == ["serif"]
    assert found[1] == pytest.approx(2 * np.array(found[0]))


def test_numerals_and_notes_stay_true_after_a_zoom():
    ax = Figure().add_subplot()
    figure = handmade.plane().plot(ax)
    assert {text.get_text() for text in shown(figure, "numeral")} == {"I", "II", "III", "IV"}
    ax.set(xlim=(-0.4, -0.05), ylim=(1, 2))
    places = {t.get_text(): ax.transData.inverted().transform(Text.get_window_extent(t).p0) for t in shown(figure)}
    assert {numeral: a > -(b**2) / 4 for numeral, (a, b) in places.items()} == {"I": False, "III": True}
    for figure in (handmade.line().plot(variables="x"), handmade.line().plot(Figure().add_subplot(), notes=True)):
        for limits, beyond in (((-0.5, 0.5), True), ((-2, 2), False)):
            figure.axes[0].set_ylim(limits)
            figure.draw_without_rendering()
            assert any("LPC." in text.get_text() for text in figure.findobj(Text)) == beyond


@pytest.mark.parametrize("make", [handmade.observed_line, handmade.plane])
def test_in_grey_there_is_no_colour_and_no_two_keys_are_alike(make):
    figure = make().plot(grey=True, size="single")
    figure.canvas.draw()
    assert np.ptp(np.asarray(figure.canvas.buffer_rgba())[..., :3], axis=2).max() <= 2
    looks = [
        (to_hex(k.get_color()), k.get_linewidth(), k.get_linestyle(), k.get_marker())
        if hasattr(k, "get_marker")
        else k.get_fc()
        for k in figure.legends[0].legend_handles
        if k.get_label().strip()
    ]
    assert len(set(looks)) == len(looks) > 4


def test_any_ten_fills_can_be_told_apart():
    for wishes in (FILLS[:10], FILLS[8:18], FILLS[-1:] * 10):
        assert min(difference(*pair) for pair in itertools.combinations(distinct(wishes), 2)) >= APART


def test_the_choice_of_branches_points_colours_title_and_zoom():
    options = {"branches": "cycle", "points": ["LPC"], "colours": {"cycle": "red"}, "zoom": {"a": (-1.5, 0)}}
    figure = handmade.line().plot(variables="x", title="Fig. 1", **options)
    (ax,) = figure.axes
    assert {line.get_gid().partition(":")[0] for line in ax.lines} == {"branch-1", "point-LPC"}
    assert {line.get_color() for line in named(ax, "branch-1")} == {"#ff0000"} and figure.get_suptitle() == "Fig. 1"
    # At a = 0 the cycle has a radius of sqrt(2), and at the end of the whole range sqrt(3).
    assert ax.get_xlim() == (-1.5, 0) and -(3**0.5) < ax.get_ylim()[0] < -(2**0.5)
    (region,) = named(handmade.plane().plot(colours={"II": "#123456"}).axes[0], "region-II")
    assert to_hex(region.get_facecolor()[0]) == "#123456"
    assert not handmade.cascade().plot(notes=False, title=False).texts


@pytest.mark.parametrize("make", [handmade.observed_line, handmade.observed_plane])
def test_every_artist_is_named_and_no_id_is_repeated(make):
    figure = make().plot()
    artists = [artist for ax in figure.axes for artist in (*ax.lines, *ax.collections, *ax.texts)]
    assert len({artist.get_gid() for artist in artists} - {None}) == len(artists)
    assert not any(artist.get_label()[:1] in ("", "_") for artist in artists)
    assert all(line.get_label().startswith("branch 0: ") for line in named(figure.axes[0], "branch-0"))


@pytest.mark.parametrize(
    ("name", "label", "drawn"),
    [
        ("alpha", "", r"$\alpha$"),
        ("P1", "prey", "prey, $P_{1}$"),
        ("k_cat", "", r"$k_{\mathrm{cat}}$"),
        ("a", r"rate $\hat{a}$ (day$^{-1}$)", r"rate $\hat{a}$ (day\$^{-1}\$)"),
        ("a", r"$\hat{a}$ ($\mathrm{day}^{-1}$)", r"$\hat{a}$ ($\mathrm{day}^{-1}$)"),
        ("a", "from $5 to $10", r"from \$5 to \$10, $a$"),
        ("a", "US$/AU$", r"US\$/AU\$, $a$"),
        ("a", r"$\nonsense$", r"\$\nonsense\$, $a$"),
    ],
)
def test_names_are_symbols_and_labels_are_text_unless_they_ask(name, label, drawn):
    model = contlib.make_model({name: f"-{name}"}, {name: {"initial": 1, "label": label}}, {})
    assert " ".join(contlib.simulate(model, 1, samples=2).plot().axes[0].get_ylabel().split()) == drawn


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--size single", "--size shapes a figure"),
        ("--no-notes", "--no-notes shapes a figure"),
        ("--zoom a=0:1 --plot-graph g.png", "--zoom shapes a figure"),
        ("--plot a.png --size singel", "did you mean 'single'"),
        ("--plot a.png --size 85", "width in inches"),
        ("--plot a.png --zoom b=0:1", "unknown axis"),
        ("--plot a.png --zoom a=5:6", "outside the diagram's range"),
        ("--plot a.png --zoom x=0:1 --log x", "above zero"),
        ("--plot a.png --colour cycle", "KIND=COLOUR"),
        ("--plot a.png --colour cycle=nothing", "not a colour"),
        ("--plot a.png --colour cycel=red", "did you mean 'cycle'"),
        ("--plot a.png --branches 7", "no branch 7"),
        ("--plot a.png --points PD9", "unknown point"),
        ("--plot-cycles a.png --variables x", "two variables"),
    ],
)
def test_bad_flags(flags, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    handmade.line().save("line")
    assert main(["show", "line", *flags.split()]) == 2 and message in capsys.readouterr().err


def test_the_flags_reach_the_figure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    handmade.line().save("line")
    flags = "--size single --title Enrichment --zoom a=-1.5:1 --branches 1 --points hopf --colour cycle=#123456"
    assert main(["show", "line", "--plot", "a.svg", *flags.split()]) == 0
    svg = (tmp_path / "a.svg").read_text()
    assert set(re.findall(r'id="((?:branch|point)-\w+)"', svg)) == {"branch-1", "point-H"}
    assert 'width="241.2pt"' in svg and "Enrichment" in svg and "#123456" in svg
