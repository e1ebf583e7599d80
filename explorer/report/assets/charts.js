// What every section of the page shares: its data, selectors and the look of a chart.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const [BLUE, ORANGE, GREEN, , , SKY] = data.colours;
const NUMBERS = { exponentformat: "B", minexponent: 6, separatethousands: true };
const FONT = { family: "system-ui, sans-serif", size: 13, color: "#1d242b" };
const LEGEND = { orientation: "h", x: 0, y: 1, yanchor: "bottom" };

const compact = (value) =>
  value.toLocaleString("en", value < 1e6 ? { maximumSignificantDigits: 6 } : { notation: "compact" });

// A number in the unit of its axis, with the digits of explorer/display/values.py.
function written(value, { unit: [before, after], isCount }) {
  const gap = Math.min(value, Math.abs(100 - value)) || 100;
  const decimals = Math.min(4, Math.max(+(value > 50), 1 - Math.floor(Math.log10(gap) + 1e-3)));
  const digits = after === "%" ? { maximumFractionDigits: decimals } : isCount ? {} : { maximumSignificantDigits: 3 };
  if (after === "°E" && value < 0) return `${(-value).toLocaleString("en", digits)}°W`;
  return plain(before + value.toLocaleString("en", digits) + after);
}

const stated = (value, measure) => (value === null ? "" : `${plain(measure.name)}: ${written(value, measure)}`);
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

// Breaks a name into lines, so that a narrow chart keeps room for its bars.
const wrapped = (text, width) => text.match(new RegExp(`.{1,${width}}(?=\\s|$)|\\S+`, "g"))?.map(plain).join("<br>") ?? "";

// The upright axis of a chart with a bar for each name, the first on top.
function namedRows(names) {
  const shortened = (name) => (name.length > 30 ? `${name.slice(0, 29)}…` : name);
  return {
    tickvals: range(names.length),
    ticktext: names.map((name) => wrapped(shortened(name), innerWidth < 640 ? 16 : 30)),
    range: [names.length - 0.5, -0.5],
    automargin: true,
    ticklabelstandoff: 8,
    showgrid: false,
    zeroline: false,
  };
}

function draw(id, traces, layout) {
  const common = {
    margin: { l: 60, r: 20, t: 30, b: 50 },
    font: FONT,
    legend: LEGEND,
    hovermode: "closest",
  };
  const config = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]] };
  Plotly.react(id, traces, { ...common, ...layout }, config);
}
