// What the chosen design's cost is spent on, and each alternative's.
"use strict";

function drawCosts({ label, parts }) {
  const ranked = parts.toSorted((a, b) => b.values[0] - a.values[0]);
  const [x, colours] = [ranked.map(({ values }) => values[0]), ranked.map(({ colour }) => colour)];
  const text = ranked.map(({ texts, shares }) => plain(`${texts[0]} (${shares[0]})`));
  draw("cost-parts", [{ ...bars("", x, range(x.length), colours), text, textposition: "auto" }], {
    xaxis: axis(label),
    yaxis: namedRows(ranked.map(({ name }) => name)),
    margin: { l: 60, r: 20, t: 10, b: 50 },
    height: 80 + 40 * x.length,
  });
}

function drawStackedCosts(id, { label, names, parts }) {
  const traces = parts.map(({ name, colour, values, texts, shares }) => ({
    ...bars(plain(name), values, range(names.length), colour),
    hovertext: texts.map((text, row) => plain(`${name}: ${text} (${shares[row]})`)),
    hoverinfo: "text",
  }));
  draw(id, traces, {
    barmode: "stack",
    xaxis: axis(label),
    yaxis: namedRows(names),
    showlegend: true,
    legend: { ...LEGEND, traceorder: "normal" },
    height: Math.max(320, 180 + 40 * names.length),
  });
}

if (data.costs) drawCosts(data.costs);
data.territories.forEach(({ costs }, number) => costs && drawStackedCosts(`rival-costs-${number}`, costs));
