// The curve, the heat map and the list, with a selector for each axis.
"use strict";
{
  const { axes, curve, outlay, results, listed, arrays, knees } = data.cube;
  const gridAxes = range(axes.length).filter((dim) => !axes[dim].isList && axes[dim].ticks.length > 1);
  const listAxis = axes.findIndex((along) => along.isList);
  const selectors = new Map();
  const charts = []; // each says which axes it spans, and draws itself

  for (const array of [...Object.values(arrays), ...Object.values(knees)]) {
    const { buffer } = Uint8Array.from(atob(array.bytes), (letter) => letter.charCodeAt(0));
    array.values = array.width === 8 ? new Float64Array(buffer) : new Float32Array(buffer);
  }
  for (const name in knees) knees[name].factor = arrays[name].factor;
  if (arrays.mean_wait_no_stockout) arrays.mean_wait_no_stockout.factor = arrays.mean_wait?.factor;

  // The value in the selected scenario, with the axes in `moved` at other places. Null if it has none.
  function valueAt(array, moved = {}) {
    const place = (dim) => moved[dim] ?? selectors.get(dim)?.selectedIndex ?? 0;
    const value = array.values[array.strides.reduce((sum, stride, dim) => sum + stride * place(dim), 0)];
    return Number.isFinite(value) ? value * array.factor : null;
  }

  const valuesAlong = (array, dim) => axes[dim].ticks.map((_, place) => valueAt(array, { [dim]: place }));

  const at = (dim, place) => plain(`${axes[dim].title}: ${axes[dim].ticks[place]}`);

  function spansDecades(values) {
    const [low, high] = extent(values);
    return low > 0 && high >= 30 * low;
  }

  const emptyNote = (values) =>
    values.length
      ? []
      : [{ text: "No design has an answer here.", xref: "paper", yref: "paper", showarrow: false }];

  // A result against a measure of the depot, along the axis on which the depot changes.
  function curveOf(depot, result) {
    const [sizes, values] = [depot, result].map((array) => valuesAlong(array, curve));
    const places = range(values.length).filter((place) => values[place] !== null);
    places.sort((a, b) => sizes[a] - sizes[b]);
    const [x, y] = [sizes, values].map((column) => places.map((place) => column[place]));
    const text = places.map((place, n) =>
      [stated(y[n], result), stated(x[n], depot), ...(axes[curve].title === depot.name ? [] : [at(curve, place)])].join("<br>"),
    );
    return { places, trace: { x, y, text, hoverinfo: "text", mode: "lines+markers", line: { color: BLUE } } };
  }

  function drawOutlay() {
    const { trace } = curveOf(arrays[outlay], arrays.availability);
    draw("outlay", [trace], {
      xaxis: axis(arrays[outlay].label),
      yaxis: axis(arrays.availability.label),
      annotations: emptyNote(trace.y),
    });
  }

  function drawCurve() {
    const { places, trace } = curveOf(arrays.capacity, arrays.mean_wait);
    const { x, y } = trace;
    const traces = [{ name: "Mean wait", ...trace }];
    if (valueAt(knees.capacity) !== null) {
      const marker = { size: 15, symbol: "circle-open", color: ORANGE, line: { width: 2.5 } };
      const knee = { x: [valueAt(knees.capacity)], y: [valueAt(knees.mean_wait)] };
      traces.push({ name: "Knee", ...knee, mode: "markers", marker, hoverinfo: "skip" });
    }
    if (arrays.mean_wait_no_stockout && places.length) {
      const floor = valueAt(arrays.mean_wait_no_stockout, { [curve]: places[0] });
      const line = { color: GREEN, dash: "dash", width: 1.5 };
      traces.push({ name: "No stockout", x: extent(x), y: [floor, floor], mode: "lines", line, hoverinfo: "skip" });
    }
    draw("curve", traces, {
      xaxis: axis(arrays.capacity.label, axes[curve].name === "capacity" && axes[curve].log && x),
      yaxis: axis(arrays.mean_wait.label, spansDecades(y) && y),
      annotations: emptyNote(y),
      showlegend: true,
    });
  }

  // The places of an axis in rising order, where each is drawn, and the axis to draw them on.
  function mapSide(dim) {
    const { label, log, ticks, values } = axes[dim];
    const places = range(ticks.length);
    if (!values) {
      return {
        places,
        at: places,
        axis: axis(label, false, { tickvals: places, ticktext: ticks.map(plain) }),
      };
    }
    places.sort((a, b) => values[a] - values[b]);
    const tickEach = values.length <= 5 ? { tickmode: "array", tickvals: values, tickformat: ",.6~r" } : {};
    return {
      places,
      at: places.map((place) => values[place]),
      axis: axis(label, log && values, { showgrid: false, ...tickEach }),
    };
  }

  // Plotly has no logarithmic colours, so a wide range gets more stops at its low end and a bar of its own.
  function colourScale(values, log) {
    const shades = ["#440154", "#443983", "#31688e", "#21918c", "#35b779", "#90d743", "#fde725"];
    const [low, high] = extent(values);
    const share = (step) => step / (shades.length - 1);
    const stop = (step) => (log ? ((high / low) ** share(step) - 1) / (high / low - 1) : share(step));
    return shades.map((shade, step) => [stop(step), shade]);
  }

  function colourBar(label, values, tickLevels) {
    const [cmin, cmax] = tickLevels ? extent(values).map(Math.log) : extent(values);
    const ticks = tickLevels
      ? { tickvals: tickLevels.map(Math.log), ticktext: tickLevels.map(compact) }
      : NUMBERS;
    const colorbar = { title: { text: plain(label), side: "right" }, thickness: 14, ...ticks };
    const marker = { color: [cmin], cmin, cmax, colorscale: colourScale(values, false), colorbar };
    return { x: [null], y: [null], mode: "markers", marker, hoverinfo: "skip" };
  }

  function contourLevels(values, log) {
    const [low, high] = extent(values);
    const rough = (high - low) / 7;
    const power = 10 ** Math.floor(Math.log10(log ? low : rough));
    const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
    const level = (n) =>
      log ? power * 10 ** (n >> 1) * (n % 2 ? 3 : 1) : (Math.floor(low / step) + n) * step;
    const levels = range(24).map((n) => Number(level(n).toPrecision(12)));
    return levels.filter((value) => value > low && value < high);
  }

  function contour(grid, value) {
    const labelformat = Math.abs(value) >= 1e6 ? ".3~e" : ",~g";
    const contours = { type: "constraint", operation: "=", value, showlabels: true, labelformat };
    return { ...grid, type: "contour", contours, line: { color: "white", width: 1 }, hoverinfo: "skip" };
  }

  function drawMap(result, across, up) {
    const [x, y] = [mapSide(across), mapSide(up)];
    const z = y.places.map((row) =>
      x.places.map((column) => valueAt(result, { [across]: column, [up]: row })),
    );
    const values = z.flat().filter((value) => value !== null);
    const log = spansDecades(values);
    const grid = { x: x.at, y: y.at, z };
    const levels = contourLevels(values, log);
    const contours = levels.map((value) => contour(grid, value));
    const heat = {
      ...grid,
      type: "heatmap",
      colorscale: colourScale(values, log),
      showscale: false,
      text: z.map((row, j) =>
        row.map((value, i) => [stated(value, result), at(across, x.places[i]), at(up, y.places[j])].join("<br>")),
      ),
      hoverinfo: "text",
      hoverongaps: false,
    };
    const key = values.length ? [colourBar(result.label, values, log && levels)] : [];
    const layout = { xaxis: x.axis, yaxis: y.axis, plot_bgcolor: "#d9d9d9", annotations: emptyNote(values) };
    draw("map", [heat, ...contours, ...key], { ...layout, showlegend: false });
  }

  function addMap() {
    const add = (name, label, options, start) =>
      addSelector("map-controls", name, label, options, start, update);
    const names = gridAxes.map((dim) => axes[dim].title);
    const result = add(
      "map-result",
      "Heat map of",
      results.map((name) => arrays[name].name),
      0,
    );
    const sides = [add("map-x", "Across", names, 0), add("map-y", "Up", names, 1)];
    let before = [0, 1];
    const spans = () => {
      const [x, y] = sides.map((side) => side.selectedIndex);
      before = x === y ? [before[1], before[0]] : [x, y]; // choosing the other side's axis swaps the two
      sides.forEach((side, which) => (side.selectedIndex = before[which]));
      return before.map((place) => gridAxes[place]);
    };
    charts.push({ id: "map", spans, draw: () => drawMap(arrays[results[result.selectedIndex]], ...spans()) });
  }

  function addList() {
    const names = [...results, ...listed];
    const options = names.map((name) => arrays[name].name);
    const add = (name, label, start) => addSelector("list-controls", name, label, options, start, update);
    const sides = [add("list-x", "Across", Math.min(1, names.length - 1)), add("list-y", "Up", 0)];
    const drawList = () => {
      const [x, y] = sides.map((side) => arrays[names[side.selectedIndex]]);
      const points = {
        x: valuesAlong(x, listAxis),
        y: valuesAlong(y, listAxis),
      };
      const text = points.x.map((_, n) => [at(listAxis, n), stated(points.x[n], x), stated(points.y[n], y)].join("<br>"));
      const trace = { ...points, text, hoverinfo: "text", mode: "markers", marker: { color: BLUE, size: 6, opacity: 0.6 } };
      draw("list", [trace], {
        xaxis: axis(x.label, x.log && points.x),
        yaxis: axis(y.label, y.log && points.y),
      });
    };
    charts.push({ id: "list", spans: () => [listAxis], draw: drawList });
  }

  function update() {
    for (const [dim, select] of selectors) {
      select.disabled = charts.every((chart) => chart.spans().includes(dim));
    }
    charts.forEach((chart) => chart.draw());
  }

  if (curve !== null) charts.push({ id: "curve", spans: () => [curve], draw: drawCurve });
  if (outlay) charts.push({ id: "outlay", spans: () => [curve], draw: drawOutlay });
  if (gridAxes.length > 1) addMap();
  if (listAxis >= 0) addList();
  axes.forEach(({ name, title, ticks, start }, dim) => {
    const alwaysSpanned = charts.every((chart) => chart.id !== "map" && chart.spans().includes(dim));
    if (ticks.length > 1 && !alwaysSpanned)
      selectors.set(dim, addSelector("scenario", name, title, ticks, start, update));
  });
  charts.forEach((chart) => (byId(`${chart.id}-figure`).hidden = false));
  byId("no-charts").hidden = charts.length > 0;
  update();
}
