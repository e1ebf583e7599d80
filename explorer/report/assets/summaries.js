// The charts that sum the whole cube up: sensitivity, saturation and the simulation check.
"use strict";

function drawIndices({ parameters, firstOrder, total }) {
  const shares = (name, x, color) => bars(name, x, parameters.map(plain), color, "%{x:.1%}");
  draw(
    "indices",
    [shares("Alone (first order)", firstOrder, SKY), shares("With interactions (total)", total, BLUE)],
    {
      xaxis: axis("Share of the variance", false, { tickformat: ".0%", range: [0, 1.06] }),
      yaxis: { type: "category", automargin: true, ticklabelstandoff: 8 },
      height: 130 + 44 * parameters.length,
    },
  );
}

function drawSaturation({ edges, shares, from }) {
  const bins = {
    type: "bar",
    x: shares.map((_, bin) => (edges[bin] + edges[bin + 1]) / 2),
    y: shares,
    marker: { color: shares.map((_, bin) => (edges[bin] >= from ? ORANGE : BLUE)) },
    text: shares.map((_, bin) => (edges[bin] >= from ? "Saturated" : "")),
    textposition: "outside",
    cliponaxis: false,
    hovertemplate: "%{y:.2%} of designs<extra></extra>",
  };
  draw("utilization", [bins], {
    xaxis: axis("Servicer utilization", false, { tickformat: ".0%", range: [0, 1] }),
    yaxis: axis("Share of designs", false, { tickformat: ".0%" }),
    bargap: 0.08,
  });
}

function drawCheck({ waits, errors, standardErrors, designs }) {
  const points = {
    x: waits,
    y: errors,
    error_y: { array: standardErrors.map((error) => 2 * error), thickness: 1, width: 2 },
    text: designs.map((lines) => lines.map(plain).join("<br>")),
    mode: "markers",
    marker: { color: BLUE, size: 7 },
  };
  draw("errors", [points], {
    xaxis: axis("Mean wait in the model (h)", waits),
    yaxis: axis("Model against simulation", false, { tickformat: "+.1~%", zeroline: true }),
  });
}

if (data.sensitivity.length) {
  const names = data.sensitivity.map(({ result }) => result);
  const onChange = (event) => drawIndices(data.sensitivity[event.target.selectedIndex]);
  addSelector("indices-controls", "explained", "Result", names, 0, onChange);
  drawIndices(data.sensitivity[0]);
}
if (data.saturation.shares.length) drawSaturation(data.saturation);
if (data.check) drawCheck(data.check);
