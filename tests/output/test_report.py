"""The HTML report, as a file and in a real browser."""

import base64
import json
import os
import re
import shutil
import subprocess
from html import unescape

import handmade
import numpy as np
import pytest

pytest.importorskip("plotly")

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1300,1500 --virtual-time-budget=20000"
).split() + ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)

# Moves a mouse to places given in data coordinates, clicks, and records what the page shows.
USER = """<script>
(async () => {
  const seen = {errors: [], clicks: []}, pause = () => new Promise((done) => setTimeout(done, 400));
  const element = (id) => document.getElementById(id), plot = element("diagram");
  addEventListener("error", (event) => seen.errors.push(event.message));
  addEventListener("securitypolicyviolation", (event) => seen.errors.push(event.blockedURI));
  for (let i = 0; i < 20 && !document.body.dataset.ready; i++) await pause();
  for (const [x, y] of PLACES) {
    const area = plot.querySelector(".nsewdrag"), box = area.getBoundingClientRect(), axes = plot._fullLayout;
    const mouse = {bubbles: true, clientX: box.left + axes.xaxis.d2p(x), clientY: box.top + axes.yaxis.d2p(y)};
    for (const kind of ["mousemove", "mousedown", "mouseup"]) {
      area.dispatchEvent(new MouseEvent(kind, {...mouse, buttons: Number(kind === "mousedown")}));
      await pause();
    }
    const [roots] = element("spectrum").data || [{}], orbit = element("orbit").data;
    seen.clicks.push({title: element("chosen").textContent, re: roots.x, im: roots.y, orbit: orbit && orbit[0].y,
      facts: [...element("facts").rows].map((row) => [...row.cells].map((cell) => cell.textContent))});
  }
  const texts = (selector) => [...document.querySelectorAll(selector)].map((node) => node.textContent);
  Object.assign(seen, {labels: texts("#diagram .annotation-text"), axis: texts("#diagram .xtitle"),
    heading: texts("h1"), nodes: texts("#graph .textpoint"), fetched: performance.getEntriesByType("resource")});
  await Plotly.relayout(plot, {"xaxis.range": [-0.4, -0.05], "yaxis.range": [1, 2]});
  await pause();
  seen.zoomed = plot.layout.annotations.map(({text, x, y}) => [text, x, y]);
  document.body.replaceChildren(Object.assign(document.createElement("output"), {textContent: JSON.stringify(seen)}));
})();
</script>"""


def browse(diagram, places, folder):
    page = folder / "report.html"
    head, _, tail = diagram.to_html().rpartition("</body>")
    page.write_text(head + USER.replace("PLACES", json.dumps(places)) + "</body>" + tail, encoding="utf-8")
    command = [CHROMIUM, *FLAGS, f"--user-data-dir={folder / 'profile'}", "--dump-dom", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=180, check=True).stdout
    return json.loads(unescape(re.search(r"<output>(.*)</output>", dom)[1]))


def test_page_holds_its_data_and_text_stays_text():
    page = handmade.line(title=handmade.NASTY, label=handmade.NASTY).to_html()
    assert "<script>alert" not in page
    assert not re.search(r"<(script|link|img)[^>]* (src|href)=", page[: page.index('<script id="data"')])
    data = json.loads(re.search(r'type="application/json">(.*?)</script>', page)[1])
    t, x, y = np.frombuffer(base64.b64decode(data["branches"][1]["orbits"][-1]), "<f4").reshape(3, -1)
    assert np.allclose(x + 1j * y, 3**0.5 * np.exp(1j * t), atol=1e-5)


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")
def test_clicking_shows_spectra_and_orbits(tmp_path):
    diagram = handmade.line(title=handmade.NASTY, label=handmade.NASTY)
    r = diagram.branches[1].max["x"][32]
    seen = browse(diagram, [[2.0, 0.0], [r**4 - 2 * r**2, r], [-1.0, 1.0]], tmp_path)
    assert seen["errors"] == [] and seen["fetched"] == []
    assert seen["heading"] == [handmade.NASTY] and seen["axis"] == [f"{handmade.NASTY}, a"]
    assert set(seen["labels"]) == set(seen["nodes"]) == {"H", "LPC"}
    equilibrium, cycle, fold = seen["clicks"]
    assert (equilibrium["re"], equilibrium["im"]) == ([2, 2], [1, -1]) and not equilibrium.get("orbit")
    assert cycle["re"] == pytest.approx([np.exp(8 * np.pi * r**2 * (1 - r**2))], rel=1e-6)
    assert max(cycle["orbit"]) == pytest.approx(r)
    assert fold["title"] == "LPC: cycle fold" and fold["re"] == [1]


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")
def test_a_plane_can_be_inspected(tmp_path):
    seen = browse(handmade.plane(), [[0.0, -1.0], [0.0, 0.0], [-0.3, 1.8], [0.6, 0.5]], tmp_path)
    assert seen["errors"] == [] and sorted(seen["labels"]) == ["GH", "I", "II", "III", "IV"]
    curve, point, bistable, cycling = seen["clicks"]
    assert (curve["title"], point["title"]) == ("Branch 0: Hopf curve (origin)", "GH: generalized Hopf")
    assert bistable["title"].startswith("Region III") and cycling["title"] == "Region II: cycle (x, y)"
    assert [text for name, text in bistable["facts"] if name == "stable"] == ["equilibrium (origin)", "cycle (x, y)"]
    # The fold of cycles, a = -b^2/4, parts the two regions that are left in view.
    assert {text: a > -(b**2) / 4 for text, a, b in seen["zoomed"]} == {"I": False, "III": True}
    assert all(-0.4 < a < -0.05 and 1 < b < 2 for _, a, b in seen["zoomed"])
