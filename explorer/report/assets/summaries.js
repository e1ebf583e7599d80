// The charts that sum the whole cube up: sensitivity, saturation and the simulation check.
"use strict";

function drawIndices({ parameters, firstOrder, total }) {
  const shares = (name, x, color) => bars(name, x, range(x.length), color, "%{x:.0%}");
  draw(
    "indices",
    [shares("Alone", firstOrder, SKY), shares("With interactions", total, BLUE)],
    {
      xaxis: axis("Share of the variance", false, { tickformat: ".0%", range: [0, 1.1] }),
      yaxis: { ...namedRows(parameters), range: [-0.5, parameters.length - 0.5] },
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
    hovertemplate: "%{y:.2~p} of designs<extra></extra>",
  };
  draw("utilization", [bins], {
    xaxis: axis("Servicer utilization", false, { tickformat: ".0%", range: [0, 1] }),
    yaxis: axis("Share of designs", false, { tickformat: ".0%" }),
    bargap: 0.08,
  });
}

function drawCheck({ wait, waits, errors, standardErrors, designs }) {
  const x = waits.map((hours) => hours * wait.factor);
  const points = {
    x,
    y: errors,
    error_y: { array: standardErrors.map((error) => 2 * error), thickness: 1, width: 2 },
    text: designs.map((lines, n) => [stated(x[n], wait), ...lines.map(plain)].join("<br>")),
    hovertemplate: "%{y:+.1%} against simulation<br>%{text}<extra></extra>",
    mode: "markers",
    marker: { color: BLUE, size: 7 },
  };
  draw("errors", [points], {
    xaxis: axis(`${wait.label} in the model`, x),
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
