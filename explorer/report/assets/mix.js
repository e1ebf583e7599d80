// The stock of each type of module, and its share of the failures and of the waiting.
"use strict";

function drawMix({ names, type_capacity: stock, failures, waiting }) {
  const rows = range(names.length);
  const layout = (xaxis) => ({ xaxis, yaxis: namedRows(names), height: 130 + 36 * names.length });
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
