// A map of the best alternative in each scenario.
"use strict";

function drawTerritory({ names, axes, winners }, number) {
  if (!axes.length) return;
  const colourOf = (place) =>
    place < 0 ? "#e3e6e9" : place < 6 ? data.colours[place] : `hsl(${(place * 137) % 360}, 45%, 45%)`;
  const nameOf = (place) => (place < 0 ? "No design qualifies" : plain(names[place]));
  const at = (along, place) => (along ? `<br>${plain(along.label)}: ${plain(along.ticks[place])}` : "");
  const side = (along) => {
    if (!along) return { visible: false };
    const shown = range(along.ticks.length).filter((place) => place % Math.ceil(along.ticks.length / 6) === 0);
    const ticktext = shown.map((place) => plain(along.ticks[place]));
    return axis(along.label, false, { tickvals: shown, ticktext, showgrid: false });
  };
  const places = range(names.length + 1).map((step) => step - 1);
  const map = {
    type: "heatmap",
    z: winners,
    zmin: -1.5,
    zmax: names.length - 0.5,
    colorscale: places.flatMap((place) => [1, 2].map((end) => [(place + end) / places.length, colourOf(place)])),
    showscale: false,
    xgap: 1,
    ygap: 1,
    text: winners.map((row, y) => row.map((place, x) => nameOf(place) + at(axes[0], x) + at(axes[1], y))),
    hoverinfo: "text",
  };
  const listed = [...range(names.length), ...(winners.flat().includes(-1) ? [-1] : [])];
  const keys = listed.map((place) => ({
    x: [null],
    y: [null],
    mode: "markers",
    marker: { symbol: "square", size: 14, color: colourOf(place) },
    name: nameOf(place),
  }));
  draw(`territory-${number}`, [map, ...keys], {
    xaxis: side(axes[0]),
    yaxis: side(axes[1]),
    showlegend: true,
    legend: { ...LEGEND, itemclick: false, itemdoubleclick: false },
  });
}

data.territories.forEach(drawTerritory);
