"""The story of a diagram, and the views that need runs of their own: portraits, orbit diagrams and patterns."""

from dataclasses import replace

import handmade
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import contlib
from contlib.results.parts import Attractor, Observed, Regime


def named(ax, gid):
    return [artist for artist in ax.get_children() if str(artist.get_gid()).partition(":")[0] == gid]


def windowed():
    """`line`, with invented chaos from a = 1 on, and within it a window from 2 to 2.02 with a doubling at its end."""
    diagram = handmade.line()
    origin, cycles = diagram.branches
    samples = tuple(handmade.sighting("chaos", a, 9.0, exponent=0.1) for a in (1.5, 2.5))
    window = replace(cycles, id=2, at={"a": np.linspace(2, 2.02, len(cycles))}, points={40: 2})
    doubling = replace(diagram.points()[1], id=2, kind="period_doubling", branch=2, at={"a": 2.02})
    regimes = (
        *diagram.regimes[:2],
        replace(diagram.regimes[2], high=1.0),
        Regime(1.0, 2.0, (), samples[:1]),
        Regime(2.0, 2.02, (Attractor(2, "cycle", ("x", "y")),)),
        Regime(2.02, 3.0, (), samples[1:]),
    )
    return replace(diagram, branches=(origin, cycles, window), _points=(*diagram.points(), doubling), regimes=regimes)


def labels(figure):
    figure.draw_without_rendering()
    return {text.get_text() for text in figure.axes[0].texts if text.get_visible()}


def test_windows_are_folded_into_their_chaos_unless_details_or_a_zoom_ask_for_them():
    diagram = windowed()
    brief, full = (" ".join(diagram.summary(details=details).split()) for details in (False, True))
    assert (
        "1 3 chaos* (x, y) with periodic windows" in brief
        and "2.02" not in brief
        and "1 more, within the chaos" in brief
    )
    assert "2 2.02 cycle (x, y)" in full and "windows" not in full
    assert labels(diagram.plot(variables="x")) == {"H", "LPC"}
    assert "PD" in labels(diagram.plot(variables="x", details=True))
    assert labels(diagram.plot(variables="x", zoom={"a": (1.95, 2.05)})) == {"PD"}


def test_what_coexists_with_chaos_is_never_folded_away():
    diagram = windowed()
    *before, window, last = diagram.regimes
    beside = replace(window, attractors=(*window.attractors, Attractor(0, "equilibrium", ())))
    brief = " ".join(replace(diagram, regimes=(*before, beside, last)).summary(details=False).split())
    assert "2 2.02 cycle (x, y) 2 bistable equilibrium (origin)" in brief and "windows" not in brief


def test_chaos_is_drawn_as_the_maxima_that_scipy_finds_and_only_where_runs_keep_to_what_was_seen():
    model = contlib.make_model("x' = -y - z; y' = x + 0.2*y; z' = 0.2 + z*(x - c); c = 5.7")

    def slope(_, u):
        return [-u[1] - u[2], u[0] + 0.2 * u[1], 0.2 + u[2] * (u[0] - 5.7)]

    def peak(t, u):
        return slope(t, u)[0]

    peak.direction = -1
    run = solve_ivp(slope, (0, 600), [1, 1, 1], "LSODA", events=peak, rtol=1e-7)
    states, peaks = run.y[:, run.t > 50], run.y_events[0][10:, 0]
    seen = Observed(
        "chaos", tuple("xyz"), *(dict(zip("xyz", f(states, 1))) for f in (np.min, np.max)), {"c": 5.7}, 0.07
    )
    regimes = (Regime(0.0, 5.65, ()), Regime(5.65, 5.75, (), (seen,)), Regime(5.75, 10.0, ()))
    diagram = contlib.Diagram(model, {"c": (0.0, 10.0)}, {}, (), (), regimes)
    (dots,) = named(diagram.plot(variables="x").axes[0], "chaos-maxima")
    c, x = dots.get_data()
    assert 5.65 < c.min() < c.max() < 5.75
    assert np.percentile(x, [0, 100]) == pytest.approx([peaks.min(), peaks.max()], abs=0.4)
    elsewhere = replace(seen, min=dict.fromkeys("xyz", 50.0), max=dict.fromkeys("xyz", 60.0))
    (ax,) = replace(diagram, regimes=(replace(regimes[1], observed=(elsewhere,)),)).plot(variables="x").axes
    assert named(ax, "chaos") and not named(ax, "chaos-maxima")


def test_a_plane_gives_small_windows_to_its_chaos_and_numbers_the_rest_without_a_gap():
    diagram = handmade.observed_plane(100)
    grid = diagram.regions
    index, observed = grid.index.copy(), grid.observed_index.copy()
    # A window of 0.3% of the plane within the chaos, and a smaller region with another equilibrium.
    index[90:95, 20:26], observed[90:95, 20:26], index[40:43, 2:5] = 3, 0, 4
    classes = (*grid.classes, (Attractor(None, "cycle", ("x", "y"), 2),), (Attractor(None, "equilibrium", ("x",)),))
    diagram = replace(diagram, regions=replace(grid, index=index, observed_index=observed, classes=classes))
    keys = [[text.get_text() for text in diagram.plot(details=d).legends[0].texts] for d in (False, True)]
    assert {"III: chaos* with windows", "IV: equilibrium ($x$)"} <= set(keys[0]) and "V: 4T cycle" in keys[1]
    assert not any("4T" in text or "small" in text for text in keys[0])


def test_a_representative_lies_well_inside_its_region():
    diagram = handmade.plane()
    places = {numeral: tuple(at.values()) for numeral, at in diagram.representatives().items()}
    (a1, b1), (a2, _), (a3, b3), _ = places.values()
    assert a1 < -(max(b1, 0) ** 2) / 4 - 0.5 and 0.3 < a2 < 0.7 and -(b3**2) / 4 + 0.1 < a3 < -0.1
    assert all(len(f"{abs(value):g}") <= 5 for place in places.values() for value in place)
    assert {one["numeral"]: tuple(one["at"].values()) for one in diagram.to_dict()["regions"]["numbered"]} == places
    assert windowed().representatives() == {"I": {"a": -1.5}, "II": {"a": -0.5}, "III": {"a": 0.5}, "IV": {"a": 1.5}}


def test_each_region_gets_the_portrait_of_the_normal_form_and_a_wrong_region_a_warning():
    diagram = handmade.plane()
    diagram = replace(diagram, model=diagram.model.with_ranges(x=(-2, 2), y=(-2, 2)))
    figure = diagram.plot_portraits()
    panels = {ax.get_title().split(":")[0]: ax for ax in figure.axes}
    assert [len(named(panels[n], "stable-state")) for n in ("I", "II", "III")] == [1, 0, 1]
    a, b = diagram.representatives()["III"].values()
    for gid, sign in (("stable-cycle", 1), ("unstable-cycle", -1)):
        (cycle,) = named(panels["III"], gid)
        assert np.hypot(*cycle.get_data()) ** 2 == pytest.approx((b + sign * np.sqrt(b**2 + 4 * a)) / 2, rel=1e-3)
    # Region IV is invented, and the model has a cycle there.
    (warning,) = (text.get_text() for text in figure.texts if text.get_text().startswith("Warning"))
    assert warning == "Warning: The portrait of IV shows cycle, where the diagram lists no attractor."


def test_cycles_in_three_dimensions_are_the_circles_of_the_normal_form():
    figure = handmade.line().plot_cycles(size="single")
    rings = named(figure.axes[0], "branch-1")
    for ring in rings:
        a, x, y = ring.get_data_3d()
        square = x**2 + y**2
        assert square**2 - 2 * square == pytest.approx(a, abs=1e-3)
        assert abs(square[0] - 1) < 1e-6 or (ring.get_linestyle() == "-") == (square[0] > 1)
    assert len(rings) > 12 and labels(figure) == {"H", "LPC"}
    assert figure.axes[0].zaxis.label.get_window_extent().x1 < figure.bbox.x1


def cells(ends):
    """Linear reactions with the matrix [[1, -1], [3, -2]], and diffusion at rates 1 and 20."""
    reactions = {"u": "u[i] - v[i] + ", "v": "3*u[i] - 2*v[i] - 1 + 20*"}
    return contlib.make_model(
        {
            "indices": {"i": "1..12"},
            "variables": {"u[i]": "1 + i/100", "v[i]": 1},
            "parameters": {},
            "definitions": {f"{s}[{ghost}]": f"{s}[{cell}]" for s in "uv" for ghost, cell in zip((0, 13), ends)},
            "equations": {f"{s}[i]": f"{r}({s}[i - 1] - 2*{s}[i] + {s}[i + 1])" for s, r in reactions.items()},
        }
    )


@pytest.mark.parametrize(("ends", "step"), [((1, 12), 1), ((12, 1), 2)])
def test_the_dispersion_relation_is_that_of_the_textbook(ends, step):
    (ax,) = contlib.find_equilibria(cells(ends)).plot_dispersion().axes
    (curve,), (modes,) = named(ax, "dispersion-E0"), named(ax, "modes-E0")
    waves, rates = curve.get_data()
    squares = 2 - 2 * np.cos(np.pi * waves / 12)
    exact = [np.linalg.eigvals([[1 - k2, -1], [3, -2 - 20 * k2]]).real.max() for k2 in squares]
    assert rates == pytest.approx(exact, abs=1e-6) and modes.get_xdata().tolist() == list(range(0, 12, step))
    with pytest.raises(contlib.InputError, match="line or grid"):
        contlib.find_equilibria(handmade.model()).plot_dispersion()


def test_a_line_and_a_grid_of_cells_are_drawn_as_images():
    run = contlib.simulate(cells((1, 12)), 2)
    images = [image.get_array() for ax in run.plot().axes for image in ax.images]
    assert len(images) == 2 and images[1][:, -1].tolist() == [run.state[f"v_{i}"][-1] for i in range(1, 13)]
    assert not run.plot(variables="u_3").axes[0].images
    tables = {"indices": {"i": "1..4", "j": "1..3"}, "variables": {"w[i, j]": 0}, "parameters": {}}
    grid = contlib.make_model(tables | {"equations": {"w[i, j]": "10*i + j - w[i, j]"}})
    (image,) = contlib.simulate(grid, 40).plot(variables="w").axes[0].images
    assert np.allclose(image.get_array(), 10 * np.arange(1, 5) + np.arange(1, 4)[:, None])


def test_what_the_user_asked_for_is_part_of_the_story():
    diagram = handmade.plane()
    hopf, fold = diagram.branches
    level = replace(fold, kind="marked", quantity="x", value=1.0, unstable=np.ones(20, int), note=None)
    keys = [text.get_text() for text in replace(diagram, branches=(hopf, level)).plot().legends[0].texts]
    assert "x = 1" in keys and "other curves" not in keys
