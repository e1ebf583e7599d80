// The Pareto designs of one scenario: as a front, as parallel coordinates and as a table.
"use strict";
if (data.pareto.scenarios.length) {
  const { scenarios, start } = data.pareto;
  let columns = scenarios[start].columns;

  const sideOf = ({ label, log, continuous, values, texts }) =>
    axis(label, log && values, continuous ? {} : { tickvals: values, ticktext: texts.map(plain) });

  function drawFront(chosen) {
    const [x, y] = columns;
    const marker = {
      color: x.values.map((_, row) => (row === chosen ? ORANGE : BLUE)),
      size: x.values.map((_, row) => (row === chosen ? 13 : 8)),
      opacity: 1,
    };
    const text = x.values.map((_, row) => [x, y].map(({ name, texts }) => plain(`${name}: ${texts[row]}`)).join("<br>"));
    draw("front", [{ x: x.values, y: y.values, text, hoverinfo: "text", mode: "markers", marker }], {
      xaxis: sideOf(x),
      yaxis: sideOf(y),
    });
  }

  // Each design's height on a column's own axis, from 0 to 1.
  function heights({ values, log }) {
    const scaled = log ? values.map(Math.log) : values;
    const [low, high] = extent(scaled);
    return scaled.map((value) => (high > low ? (value - low) / (high - low) : 0.5));
  }

  function endLabels(column, x, ys) {
    const label = (y, yanchor) => ({
      x,
      y,
      yanchor,
      text: plain(column.texts[ys.indexOf(y)]),
      showarrow: false,
    });
    return ys.includes(1) ? [label(0, "top"), label(1, "bottom")] : [label(0.5, "bottom")];
  }

  // Drawn as lines, because Plotly's own parallel coordinates need WebGL, which remote desktops often lack.
  function drawParallel(chosen) {
    const shown = columns.filter(({ values }, at) => at < 2 || values.length < 2 || new Set(values).size > 1);
    const [x, ys] = [range(shown.length), shown.map(heights)];
    const lineOf = (row, line) => ({
      x,
      y: ys.map((column) => column[row]),
      text: shown.map((column) => plain(column.texts[row])),
      mode: "lines",
      hoverinfo: "text",
      line,
    });
    const lines = ys[0].map((_, row) => lineOf(row, { color: "rgba(0, 114, 178, 0.35)", width: 1.2 }));
    const titles = shown.map(({ name }) => wrapped(name, 8));
    const fixed = { zeroline: false, fixedrange: true };
    draw("parallel", [...lines, lineOf(chosen, { color: ORANGE, width: 3 })], {
      xaxis: {
        ...fixed,
        tickvals: x,
        ticktext: titles,
        tickangle: 0,
        gridcolor: "#8a96a3",
        automargin: true,
        range: [-0.4, x.length - 0.6],
      },
      yaxis: { ...fixed, visible: false, range: [-0.12, 1.12] },
      annotations: shown
        .flatMap((column, at) => endLabels(column, at, ys[at]))
        .map((label) => ({ ...label, bgcolor: "white" })),
      showlegend: false,
      font: { ...FONT, size: shown.length > 8 ? 9 : 12 },
      margin: { l: 10, r: 10, t: 10, b: 40 },
    });
  }

  function choose(chosen) {
    [...byId("pareto-table").tBodies[0].rows].forEach((line, row) =>
      line.classList.toggle("chosen", row === chosen),
    );
    drawFront(chosen);
    drawParallel(chosen);
  }

  function fillTable() {
    const table = byId("pareto-table");
    table.replaceChildren();
    const head = append(append(table, "thead"), "tr");
    columns.forEach(({ name }) => append(head, "th", name));
    const body = append(table, "tbody");
    columns[0].texts.forEach((_, row) => {
      const line = append(body, "tr");
      columns.forEach(({ texts }) => append(line, "td", texts[row]));
      line.addEventListener("click", () => choose(row));
    });
  }

  function countText(count, shown) {
    if (count < 2) return count ? "One design beats or equals all others." : "No design qualifies.";
    const thinned = shown < count ? `, thinned to ${shown} evenly along the front` : "";
    return `There are ${count.toLocaleString("en")} Pareto designs${thinned}.`;
  }

  function show(scenario) {
    columns = scenario.columns;
    byId("pareto-count").textContent = countText(scenario.count, columns[0].texts.length);
    byId("pareto-designs").hidden = !scenario.count;
    fillTable();
    if (scenario.count) choose(0);
  }

  if (scenarios.length > 1) {
    const names = scenarios.map(({ name }) => name);
    addSelector("pareto-controls", "pareto", "Scenario", names, start, (event) =>
      show(scenarios[event.target.selectedIndex]),
    );
  }
  show(scenarios[start]);
}
