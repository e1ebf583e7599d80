// The robust design across the scenarios, beside each scenario's own best.
"use strict";

function drawHedge({ label, x, continuous, log, meets, charts }) {
  const line = (name, y, color, symbol) => ({
    name,
    x: continuous ? x : x.map(plain),
    y,
    mode: continuous ? "lines+markers" : "markers",
    line: { color },
    marker: { color, symbol, size: 8 },
  });
  const symbols = meets.map((holds) => (holds ? "circle" : "circle-open"));
  charts.forEach((chart, place) =>
    draw(
      `hedge-${place}`,
      [line("Robust design", chart.robust, BLUE, symbols), line("Own best", chart.own, ORANGE, "diamond")],
      {
        xaxis: axis(label, log && x, continuous ? {} : { type: "category" }),
        yaxis: axis(chart.label, chart.log && [...chart.robust, ...chart.own]),
      },
    ),
  );
}

if (data.hedge) drawHedge(data.hedge);
