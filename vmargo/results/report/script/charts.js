// Users' names reach Plotly only through plain().
import { data } from "./data.js";
import { say, sourceName } from "./language.js";

export const COLOURS = {
  hydro: "#2f7fc1",
  wind: "#58b09c",
  solar: "#f2c14e",
  uranium: "#8064a2",
  gas: "#e8914a",
  "gas oil": "#b5443a",
  "fuel oil": "#7a3b2e",
  coal: "#444444",
  imports: "#9aa7b1",
  shortage: "#ff0040",
};

export function plain(text) {
  return String(text).replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
}

export function draw(element, traces, xTitle, yTitle, more = {}) {
  const layout = {
    margin: { t: 14, r: 14, b: 46, l: 64 },
    font: { family: "system-ui, sans-serif", size: 12 },
    separators: say("separators"),
    ...more,
    xaxis: { title: { text: xTitle }, automargin: true, ticklabelstandoff: 6, ...more.xaxis },
    yaxis: { title: { text: plain(yTitle) }, automargin: true, ...more.yaxis },
  };
  const settings = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "zoom2d", "resetScale2d"]] };
  Plotly.react(element, traces, layout, settings);
}

export function drawOverTime(element, traces, unit, more) {
  const dated = traces.map((trace) => ({ x: data.starts, ...trace }));
  const xaxis = { type: "date", tickformat: "%Y-%m-%d", hoverformat: "%Y-%m-%d", nticks: 8 };
  draw(element, dated, say("startOfStep"), unit, { xaxis, ...more });
}

// Each situation's value against the chance of reaching it.
export function drawExceedance(element, curve, unit, scale = 1, more = {}) {
  const trace = {
    x: curve.percent,
    y: curve.values.map((value) => value * scale),
    text: curve.situations.map((number) => say("numberedSituation", { number })),
    mode: curve.values.length > 100 ? "lines" : "lines+markers",
  };
  draw(element, [trace], say("exceedance"), unit, more);
}

// The area between two lines.
export function band(low, high, name, opacity, x) {
  const edge = { mode: "lines", line: { width: 0 }, name, ...(x && { x }) };
  return [
    { ...edge, y: low, showlegend: false },
    { ...edge, y: high, fill: "tonexty", fillcolor: `rgba(47,127,193,${opacity})` },
  ];
}

// One trace for each of the series that data.js finds.
export function tracesOf(found, more) {
  return found.map(({ name, values }) => ({
    name: plain(sourceName(name)),
    y: values,
    mode: "lines",
    line: Object.hasOwn(COLOURS, name) ? { color: COLOURS[name], width: 0.5 } : {},
    ...more,
  }));
}
