// The robust design across the scenarios, beside each scenario's own best.
"use strict";

function drawHedge({ label, x, texts, continuous, log, meets, charts }) {
  const line = (name, chart, y, color, symbol) => ({
    name,
    x: continuous ? x : x.map(plain),
    y,
    text: y.map((value, n) => `${name} at ${plain(texts[n])}<br>${stated(value, chart)}`),
    hoverinfo: "text",
    mode: continuous ? "lines+markers" : "markers",
    line: { color },
    marker: { color, symbol, size: 8 },
  });
  const symbols = meets.map((holds) => (holds ? "circle" : "circle-open"));
  charts.forEach((chart, place) =>
    draw(
      `hedge-${place}`,
      [
        line("Chosen design", chart, chart.robust, BLUE, symbols),
        line("Best for the scenario", chart, chart.own, ORANGE, "diamond"),
      ],
      {
        xaxis: axis(label, log && x, continuous ? (x.length < 7 ? { tickvals: x } : {}) : { type: "category" }),
        yaxis: axis(chart.label, chart.log && [...chart.robust, ...chart.own]),
      },
    ),
  );
}

if (data.hedge) drawHedge(data.hedge);
