// The satellites and the depot, by longitude and inclination.
"use strict";

function drawFleet({ longitudes, inclinations, hasPlanes, names, weights, depots, otherDepots }) {
  const eastOrWest = (degrees) => `${Math.abs(degrees)}°${degrees % 180 ? (degrees < 0 ? "W" : "E") : ""}`;
  const points = (name, x, y, marker, titles = []) => ({
    name,
    x,
    y,
    marker,
    mode: "markers",
    cliponaxis: false,
    hoverinfo: "text",
    text: x.map((at, n) => `${plain(titles[n] ?? name)}<br>${eastOrWest(at)}${y[n] ? `, inclined ${y[n]}°` : ""}`),
  });
  const sites = (name, places, marker) =>
    places.length ? [points(name, ...[0, 1].map((column) => places.map((place) => place[column])), marker)] : [];
  const largest = longitudes.length > 2000 ? 3 : longitudes.length > 100 ? 7 : weights.length ? 16 : 10;
  const size = weights.length ? weights.map((weight) => Math.max(2, largest * Math.sqrt(weight))) : largest;
  const diamond = (symbol, size) => ({ symbol, size, color: ORANGE, line: { color: ORANGE, width: 2 } });
  const highest = Math.max(...inclinations, ...[...depots, ...otherDepots].map((place) => place[1]));
  const isFlat = !hasPlanes && !highest;
  const tickvals = [-180, -120, -60, 0, 60, 120, 180];
  draw(
    "satellites",
    [
      points("Satellite", longitudes, inclinations, { size, color: BLUE, opacity: 0.75, line: { width: 0 } }, names),
      ...sites("Other depot site", otherDepots, { ...diamond("diamond-tall-open", 12), opacity: 0.45 }),
      ...sites("Depot", depots, diamond("diamond-open", 20)),
    ],
    {
      xaxis: axis("Longitude", false, { range: [-184, 184], tickvals, ticktext: tickvals.map(eastOrWest) }),
      yaxis: isFlat
        ? { range: [-1, 1], showticklabels: false, showgrid: false, zerolinecolor: "#8a96a3" }
        : axis("Inclination", false, { ticksuffix: "°", range: [-0.1, 1.1].map((end) => end * (highest || 1)) }),
      margin: { l: isFlat ? 20 : 60, r: 20, t: 30, b: 50 },
      height: isFlat ? 170 : 320,
      showlegend: true,
    },
  );
}

if (data.fleet) drawFleet(data.fleet);
