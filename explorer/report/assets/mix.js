// The stock of each type of module, and its share of the failures and of the waiting.
"use strict";

function drawMix({ names, type_capacity: stock, failures, waiting }) {
  const rows = range(names.length);
  const shortened = (name) => (name.length > 30 ? `${name.slice(0, 29)}…` : name);
  const layout = (xaxis) => ({
    xaxis,
    yaxis: {
      tickvals: rows,
      ticktext: names.map(shortened).map(plain),
      range: [names.length - 0.5, -0.5],
      automargin: true,
      ticklabelstandoff: 8,
      showgrid: false,
      zeroline: false,
    },
    height: 130 + 36 * names.length,
  });
  const shares = (name, x, color) => bars(name, x, rows, color, "%{x:.0%}");
  if (stock) draw("stock", [bars("Stock", stock, rows, BLUE, "%{x}")], layout(axis("Spares in the depot")));
  if (waiting)
    draw(
      "waiting",
      [shares("Of the failures", failures, SKY), shares("Of the waiting", waiting, ORANGE)],
      layout(axis("Share", false, { tickformat: ".0%" })),
    );
}

if (data.mix) drawMix(data.mix);
