// What every section of the page shares: its data, selectors and the look of a chart.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const [BLUE, ORANGE, GREEN, , , SKY] = data.colours;
const NUMBERS = { exponentformat: "B", minexponent: 6, separatethousands: true };

const compact = (value) =>
  value.toLocaleString("en", value < 1e6 ? { maximumSignificantDigits: 6 } : { notation: "compact" });
const byId = (id) => document.getElementById(id);
const extent = (values) => [Math.min(...values), Math.max(...values)];
const range = (length) => Array.from({ length }, (_, place) => place);

// Plotly reads tags in its text, and a user's text must stay text.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function append(parent, tag, text = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  return child;
}

function addSelector(parentId, name, label, options, start, onChange) {
  const select = append(append(byId(parentId), "label", label), "select");
  select.name = name;
  options.forEach((text, place) => select.add(new Option(text, place)));
  select.selectedIndex = start;
  select.addEventListener("change", onChange);
  return select;
}

// Left to itself, Plotly labels every digit of a decade, and the labels collide.
function logTicks(values) {
  const [low, high] = extent(values.filter((value) => value !== null));
  return high > 3000 * low ? { dtick: 1 } : high > 8 * low ? { dtick: "D2" } : {};
}

// `logValues` are the values on a logarithmic axis, or false for a linear one.
function axis(label, logValues = false, more = {}) {
  return {
    title: { text: plain(label), standoff: 10 },
    ...(logValues ? { type: "log", ...logTicks(logValues) } : { type: "linear" }),
    minorloglabels: "complete",
    ...NUMBERS,
    ticklabelstandoff: 4,
    automargin: true,
    zeroline: false,
    ...more,
  };
}

const bars = (name, x, y, color, texttemplate) => ({
  type: "bar",
  orientation: "h",
  name,
  x,
  y,
  marker: { color },
  texttemplate,
  textposition: "outside",
  cliponaxis: false,
  hoverinfo: "skip",
});

function draw(id, traces, layout) {
  const common = {
    margin: { l: 60, r: 20, t: 30, b: 50 },
    font: { family: "system-ui, sans-serif", size: 13, color: "#1d242b" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "closest",
  };
  const config = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]] };
  Plotly.react(id, traces, { ...common, ...layout }, config);
}
