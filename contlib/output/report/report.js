"use strict";
(() => {
  const element = (id) => document.getElementById(id);
  const data = JSON.parse(element("data").textContent);
  const [[xName, xRange], second] = data.ranges;
  const config = {
    responsive: true, displaylogo: false, toImageButtonOptions: { format: "svg" },
    modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "autoScale2d", "toImage"]],
  };
  const axis = (title, more) => ({ title: { text: safe(title) }, zeroline: false, showline: true, ticks: "outside",
    gridcolor: "#f0f0f0", exponentformat: "power", automargin: true, ...more });
  // Plotly reads a subset of HTML in its labels.
  const safe = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
  const short = (value) => (value === null ? "not finite" : String(Number(value.toPrecision(7))));
  const marker = (points) => ({ symbol: points.map((p) => p.symbol), size: points.map((p) => (p.minor ? 6 : 9)),
    opacity: 1, line: { color: "black", width: 1 },
    color: points.map((p) => (p.filled ? "black" : "white")) });

  /** What is drawn upwards for a branch or a point: a parameter, a state, or a cycle's maximum and minimum. */
  function heights(part, name) {
    if (second) return [part.at[name]];
    return part.max ? [part.max[name], part.min[name]] : part.state ? [part.state[name]] : [];
  }

  const floor = (name) => name in data.floors && !element("linear").checked && data.floors[name];
  /** Values of a parameter that lie below a logarithmic axis are drawn at its end. */
  const onAxis = (name, values) => (floor(name) ? values.map((v) => Math.max(v, floor(name))) : values);
  const parameterAxis = (name, [low, high]) => (floor(name)
    ? { type: "log", range: [floor(name), high].map(Math.log10) } : { type: "linear", range: [low, high] });

  function regionTraces() {
    const { x, y, index, classes, marks } = data.regions, count = classes.length;
    const colorscale = classes.flatMap(({ colour }, c) => [c, c + 1].map((edge) => [edge / count, colour]));
    const map = { type: "heatmap", x, y, z: index, zmin: -0.5, zmax: count - 0.5, colorscale, showscale: false,
      hoverinfo: "none", meta: { regions: true } };
    const slashes = (symbol) => ({ symbol, size: 5, line: { color: "#888", width: 1 } });
    const looks = { estimated: slashes("line-ne"), "permanence undecided": slashes("x-thin"),
      permanent: { size: 3.5, symbol: "circle-open", color: "#777" }, "not permanent": { size: 2.5, color: "#777" } };
    const lattices = Object.entries(marks).filter(([, [across]]) => across.length)
      .map(([name, [x, y]]) => ({ x, y, name, marker: looks[name], mode: "markers", hoverinfo: "skip" }));
    return [map, ...lattices, ...classes.map(({ name, colour }) => ({ x: [null], y: [null], mode: "markers",
      name: safe(name), marker: { symbol: "square", size: 14, color: colour } })).reverse()];
  }

  function bandTraces(name, yaxis, listed) {
    return data.panels[name].bands.map((band) => {
      const showlegend = !listed.has(band.name);
      listed.add(band.name);
      return { x: onAxis(xName, band.x), y: band.y, yaxis, name: band.name, legendgroup: band.name, showlegend,
        mode: "lines", fill: "toself", fillcolor: `${band.colour}70`, line: { color: band.colour, width: 1 },
        hoverinfo: "skip" };
    });
  }

  function panelTraces(name, yaxis, listed) {
    const traces = second ? [] : bandTraces(name, yaxis, listed);
    const stable = new Set(data.strokes.filter((s) => s.stable).map((s) => s.name + s.subcritical));
    for (const s of data.strokes) {
      const branch = data.branches[s.branch], key = s.name + s.subcritical;
      for (const values of heights(branch, name)) {
        const showlegend = !listed.has(key) && s.stable === stable.has(key);
        if (showlegend) listed.add(key);
        const [x, y] = [branch.at[xName], values].map((all) => all.slice(s.start, s.stop));
        const line = { color: s.colour, width: s.stable ? 2.5 : 1.2, simplify: false,
          dash: (second ? s.subcritical : !s.stable) ? "6px,4px" : "solid" };
        const drawn = { yaxis, mode: "lines", line, legendgroup: key, showlegend,
          name: safe(s.name + (s.subcritical ? ", subcritical" : "")) };
        const samples = { x: onAxis(xName, x), y: onAxis(name, y), customdata: x.map((v, i) => [v, y[i]]),
          meta: { branch: s.branch, start: s.start }, hovertemplate: `${safe(branch.title)}<br>${xName} = `
            + `%{customdata[0]:.7g}<br>${name} = %{customdata[1]:.7g}<extra></extra>` };
        if (!s.smooth) traces.push({ ...drawn, ...samples });
        // Only what was computed answers to the mouse, and not the arcs between.
        else traces.push({ ...drawn, x: onAxis(xName, s.smooth[0]), y: onAxis(name, s.smooth[1]), hoverinfo: "skip" },
          { ...drawn, ...samples, showlegend: false, line: { ...line, width: 0 } });
      }
    }
    const spots = data.points.flatMap((p, id) => heights(p, name).map((y, k) => ({ ...p, id, y, first: !k })));
    traces.push({ x: onAxis(xName, spots.map((p) => p.at[xName])), y: onAxis(name, spots.map((p) => p.y)), yaxis,
      mode: "markers", showlegend: false, marker: marker(spots), meta: { points: spots.map((p) => p.id) },
      text: spots.map((p) => `${p.title}<br>${xName} = ${short(p.at[xName])}`), hovertemplate: "%{text}<extra></extra>",
      customdata: spots.map((p) => (p.first && !p.minor ? p.label : "")) });
    return traces;
  }

  const nearest = (values, v) => { const i = values.findIndex((w) => w >= v); return i < 0 ? values.length - 1 : i; };

  /** A numeral where each region is widest in the present view. A narrow one gets a leader, if it is a main one. */
  function numerals({ xaxis, yaxis }) {
    const { x, y, index, classes } = data.regions, step = 3, best = [];
    const along = (a, values, [low, high]) => Array.from({ length: Math.floor(a._length / step) }, (_, k) => {
      const value = a.p2d(step * (k + 0.5));
      return value < low || value > high ? -1 : nearest(values, value);
    });
    const columns = along(xaxis, x, xRange), rows = along(yaxis, y, second[1]);
    const cells = rows.map((j) => columns.map((i) => (i < 0 || j < 0 ? -1 : index[j][i])));
    // The side of the largest square of one region that ends at each cell.
    const sides = cells.map((row) => row.map(() => 1));
    cells.forEach((row, j) => row.forEach((c, i) => {
      if (i && j && [row[i - 1], cells[j - 1][i], cells[j - 1][i - 1]].every((other) => other === c)) {
        sides[j][i] = 1 + Math.min(sides[j][i - 1], sides[j - 1][i], sides[j - 1][i - 1]);
      }
      if (c >= 0 && !(best[c] && best[c].side >= sides[j][i])) best[c] = { side: sides[j][i], i, j };
    }));
    return best.flatMap(({ side, i, j }, c) => {
      const narrow = step * side < 14, [u, v] = [i, j].map((k) => step * (k + 1 - side / 2));
      return narrow && !classes[c].main ? [] : [{ text: classes[c].numeral, u, v, narrow }];
    });
  }

  /** Give each label the nearest free place. Called after every zoom. */
  function placeLabels() {
    const plot = element("diagram"), full = plot._fullLayout, annotations = [];
    for (const trace of plot.data.filter((t) => t.meta && t.meta.points)) {
      const ya = full[trace.yaxis.replace("y", "yaxis")], xa = full.xaxis;
      const spots = trace.x.map((x, i) => [xa.d2p(x), ya.d2p(trace.y[i])]);
      const inside = ([x, y], edge) => x >= edge && x <= xa._length - edge && y >= edge && y <= ya._length - edge;
      const taken = spots.map(([x, y]) => [x, y, 5, 5]);
      const labels = spots.map(([u, v], i) => ({ text: trace.customdata[i], u, v, narrow: true }));
      labels.push(...(data.regions ? numerals(full) : []));
      labels.sort((a, b) => a.narrow - b.narrow).forEach(({ text, u: x, v: y, narrow }) => {
        const half = 4 * text.length + 2, place = { x: xa.d2r(xa.p2d(x)), y: ya.d2r(ya.p2d(y)), yref: trace.yaxis, text };
        if (!text || !inside([x, y], -1)) return;
        if (!narrow) {
          taken.push([x, y, half, 8]);
          annotations.push({ ...place, showarrow: false, font: { size: 15 } });
          return;
        }
        for (let k = 0; k < 96; k++) {
          const reach = 20 + 12 * Math.floor(k / 12), angle = Math.PI * (k / 6 - 1 / 3);
          const ax = (reach + half / 2) * Math.cos(angle), ay = reach * Math.sin(angle);
          const meets = ([u, v, w, h]) => Math.abs(x + ax - u) < w + half && Math.abs(y + ay - v) < h + 8;
          if (!inside([x + ax, y + ay], 6) || taken.some(meets)) continue;
          taken.push([x + ax, y + ay, half, 8]);
          annotations.push({ ...place, ax, ay, arrowhead: 0, arrowwidth: 0.6, standoff: 2,
            borderpad: 0, font: { size: 11 } });
          break;
        }
      });
    }
    return Plotly.relayout(plot, { annotations });
  }

  function drawDiagram() {
    const ticked = [...document.querySelectorAll("#controls input[name]:checked")].map((box) => box.name);
    const names = second ? [second[0]] : ticked, log = !second && element("log").checked;
    const listed = new Set(), traces = data.regions ? regionTraces() : [];
    const height = second ? 560 : Math.max(420, 210 * names.length);
    const layout = { hovermode: "closest", hoverdistance: data.regions ? 25 : 40, margin: { t: 30, r: 15, l: 60 },
      legend: { traceorder: "reversed", orientation: "h", yanchor: "top", y: -60 / height } };
    names.forEach((name, i) => {
      const id = i ? i + 1 : "", top = 1 - i / names.length;
      const range = second || log ? null : data.panels[name].limits;
      const scale = second ? parameterAxis(...second)
        : { type: log ? "log" : "linear", range: range && [...range], autorange: !range };
      layout[`yaxis${id}`] = axis(data.titles[name],
        { ...scale, domain: [Math.max(0, top - 1 / names.length), top - (i ? 0.1 / names.length : 0)] });
      layout.xaxis = axis(data.titles[xName], { ...parameterAxis(xName, xRange), anchor: `y${id}` });
      traces.push(...panelTraces(name, `y${id}`, listed));
    });
    const legendRows = Math.ceil(traces.filter((t) => t.showlegend !== false).length / (second ? 1 : 3));
    layout.height = height + 80 + 20 * legendRows;
    element("diagram").style.height = `${layout.height}px`;
    return Plotly.react("diagram", traces, layout, config).then(placeLabels);
  }

  function drawSpectrum(roots, cyclic) {
    element("spectrum").hidden = !roots;
    if (!roots) return Plotly.purge("spectrum");
    // Multipliers span many decades, so those far outside the unit circle are drawn on the rim.
    const drawn = roots.map(([re, im]) => {
      const size = Math.hypot(re, im), scale = cyclic && size > 3 ? 3 / size : 1;
      return re === null ? [3, 0] : [re * scale, im * scale];
    });
    const grows = ([re, im]) => re === null || (cyclic ? Math.hypot(re, im) > 1 + 1e-5 : re > 0);
    const rim = (i) => drawn[i][0] !== roots[i][0];
    const line = { color: "#888", width: 1 };
    const trace = { x: drawn.map((z) => z[0]), y: drawn.map((z) => z[1]), mode: "markers", hoverinfo: "text",
      text: roots.map(complex), marker: { size: 8, color: roots.map((z) => (grows(z) ? "#D55E00" : "#0072B2")),
        symbol: roots.map((z, i) => (grows(z) ? "triangle-up" : "circle") + (rim(i) ? "-open" : "")) } };
    const shape = cyclic ? { type: "circle", x0: -1, x1: 1, y0: -1, y1: 1, line }
      : { type: "line", x0: 0, x1: 0, yref: "paper", y0: 0, y1: 1, line };
    return Plotly.newPlot("spectrum", [trace], { height: 250, margin: { t: 35, r: 10, b: 40, l: 50 }, shapes: [shape],
      title: { text: cyclic ? "Floquet multipliers" : "Eigenvalues", font: { size: 13 } },
      xaxis: axis("Re"), yaxis: axis("Im", cyclic ? { scaleanchor: "x" } : {}) }, config);
  }

  function drawOrbit(packed) {
    element("orbit").hidden = !packed;
    if (!packed) return Plotly.purge("orbit");
    const numbers = new Float32Array(Uint8Array.from(atob(packed), (c) => c.charCodeAt(0)).buffer);
    const n = numbers.length / (data.states.length + 1), row = (i) => Array.from(numbers.slice(i * n, (i + 1) * n));
    const traces = data.states.map((name, i) => ({ x: row(0), y: row(i + 1), name, mode: "lines" }));
    return Plotly.newPlot("orbit", traces, { height: 260, margin: { t: 35, r: 10, b: 40, l: 50 },
      colorway: ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"],
      title: { text: "One period", font: { size: 13 } }, xaxis: axis("t"), yaxis: axis("") }, config);
  }

  const complex = ([re, im]) => short(re) + (im ? `${im > 0 ? "+" : "-"}${short(Math.abs(im))}i` : "");

  function sample(branch, i) {
    if (i in branch.points) return data.points[branch.points[i]];
    const here = (columns) => Object.entries(columns || {}).map(([name, values]) => [name, short(values[i])]);
    const listed = (columns) => here(columns).map((pair) => pair.join("=")).join(", ");
    const unstable = branch.unstable[Math.min(i, branch.unstable.length - 1)];
    const cyclic = Boolean(branch.period), spectrum = branch.spectra[i] || [];
    const scalars = ["period", "omega", "l1"].filter((key) => branch[key]).map((key) => [key, short(branch[key][i])]);
    const facts = [...here(branch.at), ["unstable directions", String(unstable)], ["state", listed(branch.state)],
      ["minimum", listed(branch.min)], ["maximum", listed(branch.max)], ...scalars,
      [cyclic ? "multipliers" : "eigenvalues", spectrum.slice(0, 6).map(complex).join(", ")]];
    return { title: branch.title, facts, cyclic, spectrum, orbit: branch.orbits && branch.orbits[i] };
  }

  function inspect({ title, facts, cyclic, spectrum, orbit }) {
    element("chosen").textContent = title;
    element("facts").replaceChildren();
    for (const fact of facts.filter(([, text]) => text)) {
      const row = element("facts").insertRow();
      for (const text of fact) row.insertCell().textContent = text;
    }
    drawSpectrum(spectrum, cyclic);
    drawOrbit(orbit);
  }

  function region([j, i]) {
    const { x, y, index, classes, status, permanence } = data.regions, { name, facts } = classes[index[j][i]];
    const at = `${xName}=${Number(x[i].toPrecision(3))}, ${second[0]}=${Number(y[j].toPrecision(3))}`;
    const here = [at, permanence[status[j][i] % 3], status[j][i] > 2 && "estimated: no curves enclose it"];
    return { title: `Region ${name}`, facts: [...facts, ["here", here.filter(Boolean).join("; ")]] };
  }

  function clicked({ points: [{ data: { meta }, pointNumber }] }) {
    if (!meta) return;
    if (meta.regions) inspect(region(pointNumber));
    else if (meta.points) inspect(data.points[meta.points[pointNumber]]);
    else inspect(sample(data.branches[meta.branch], meta.start + pointNumber));
  }

  function drawGraph() {
    const { tracks, nodes, rows, columns } = data.graph;
    const dashes = { stable: "solid", "stable in part": "dashdot", unstable: "6px,4px" };
    const traces = tracks.map(({ path: [x, y], colour, stability }) => ({ x, y, mode: "lines", hoverinfo: "skip",
      line: { color: colour, dash: dashes[stability], width: stability === "stable" ? 2.5 : 1.2 } }));
    const spots = (some) => ({ x: some.map((n) => n.spot[0]), y: some.map((n) => n.spot[1]), hoverinfo: "text",
      hovertext: some.map((n) => safe(n.name)), mode: "markers+text" });
    const special = nodes.filter((n) => typeof n.id === "number"), points = special.map((n) => data.points[n.id]);
    traces.push({ ...spots(nodes.filter((n) => !special.includes(n))),
      marker: { symbol: "line-ns", size: 9, line: { width: 1.5, color: "#444" } } });
    traces.push({ ...spots(special), text: points.map((p) => p.label), textposition: "top left",
      textfont: { size: 10 }, marker: marker(points), meta: { points: special.map((n) => n.id) } });
    const height = 190 + 30 * Math.max(2, ...nodes.map((n) => n.spot[1]));
    return Plotly.newPlot("graph", traces, { height, showlegend: false, margin: { t: 25 },
      xaxis: axis(`${data.ranges.map(([name]) => name).join(", ")} (in order, not to scale)`,
        { tickvals: [...columns.keys()], ticktext: columns }),
      yaxis: axis("", { tickvals: rows.map((r) => r[0]), ticktext: rows.map((r) => safe(r[1])), showgrid: false,
        showline: false, ticks: "" }) }, config);
  }

  function addSwitch(text, properties) {
    const label = element("controls").appendChild(document.createElement("label"));
    label.append(Object.assign(document.createElement("input"), { type: "checkbox", ...properties }), ` ${text}`);
  }

  if (!second) {
    data.variables.forEach((name, i) => addSwitch(name, { name, checked: i < 3 }));
    addSwitch("logarithmic", { id: "log" });
  }
  const logarithmic = Object.keys(data.floors);
  if (logarithmic.length) addSwitch(`linear ${logarithmic.join(" and ")}`, { id: "linear" });
  element("controls").onchange = drawDiagram;
  const notes = data.ranges.filter(([name, [low]]) => data.floors[name] > low)
    .map(([name]) => `On its logarithmic axis, ${name} below ${short(data.floors[name])} is drawn at the end.`);
  element("key").textContent = (second
    ? "Thick curves bound a stable state; thin ones concern only unstable states. Click a region for what is stable there."
    : "Solid is stable and dashed is unstable. A cycle is drawn as its maximum and its minimum.")
    + ["", ...data.notes, ...notes, "Drag to zoom, and double-click to zoom out."].join(" ");
  Promise.all([drawDiagram(), drawGraph()]).then(() => {
    element("diagram").on("plotly_click", clicked);
    element("diagram").on("plotly_relayout", (change) => "annotations" in change || placeLabels());
    element("graph").on("plotly_click", (event) => {
      clicked(event);
      element("chosen").scrollIntoView({ block: "center" });
    });
    document.body.dataset.ready = "true";
  });
})();
