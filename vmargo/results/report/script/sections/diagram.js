import { draw, plain } from "../charts.js";
import { data, series, weekLabels } from "../data.js";
import { box, choice, follow, section } from "../elements.js";
import { number, say } from "../language.js";

const MOST_LABELS = 40;

// The mean over the hours of one step, or of all if `step` is -1. `areTotals` says that values are already over hours.
function meanOf(values, step, areTotals = false) {
  const steps = step < 0 ? [...data.hours.keys()] : [step];
  const hours = steps.reduce((sum, each) => sum + data.hours[each], 0);
  return steps.reduce((sum, each) => sum + values[each] * (areTotals ? 1 : data.hours[each]), 0) / hours;
}

function meansOf(group, variable, step, areTotals = false) {
  return new Map(series([group], variable).map(({ name, values }) => [name, meanOf(values, step, areTotals)]));
}

function lineTraces(step) {
  const full = meansOf("LIN", "SATURACION", step);
  const flow = meansOf("LIN", "FLUJO", step);
  const { areas, lines, outages } = data.network;
  // A line that is out of service is at its limit of 0, which is not congestion.
  lines.forEach(([name], line) => {
    full.set(name, Math.max(full.get(name) - meanOf(outages[line], step), 0));
  });
  const ends = ([, start, end], axis) => [areas[start][1][axis], areas[end][1][axis]];
  const classes = [
    { from: 0, to: 5, line: { color: "#9aa7b1", width: 1.5 }, showlegend: false },
    { from: 5, to: 50, line: { color: "#e8914a", width: 4 }, name: say("oftenFull") },
    { from: 50, to: 101, line: { color: "#b5443a", width: 4 }, name: say("mostlyFull") },
  ];
  const drawn = classes.map(({ from, to, ...look }) => {
    const own = lines.filter(([name]) => full.get(name) >= from && full.get(name) < to);
    const [x, y] = [0, 1].map((axis) => own.flatMap((line) => [...ends(line, axis), null]));
    return { x, y, mode: "lines", hoverinfo: "skip", ...look };
  });
  const [x, y] = [0, 1].map((axis) => lines.map((line) => (ends(line, axis)[0] + ends(line, axis)[1]) / 2));
  const hovertext = lines.map(([name]) => {
    const share = say("hoursFull", { percent: number(full.get(name), 0) });
    return `${plain(name)}<br>${number(flow.get(name), 0)} MW, ${share}`;
  });
  const marker = { size: 5, color: "#9aa7b1" };
  return [...drawn, { x, y, hovertext, marker, mode: "markers", hoverinfo: "text", showlegend: false }];
}

function areaTrace(step) {
  const names = data.network.areas.map(([name]) => name);
  const price = meansOf("DEM", "DUAL", step);
  const demand = meansOf("DEM", "ENERGIA", step, true);
  const largest = Math.max(...demand.values(), 1e-9);
  const isSmall = names.length <= MOST_LABELS;
  const [least, growth] = isSmall ? [10, 34] : [6, 14];
  const ordered = [...price.values()].sort((a, b) => a - b);
  const outliers = Math.floor(0.03 * ordered.length);
  return {
    x: data.network.areas.map(([, point]) => point[0]),
    y: data.network.areas.map(([, point]) => point[1]),
    mode: isSmall ? "markers+text" : "markers",
    text: names.map((name) => `${plain(name)} ${number(price.get(name), 1)}`),
    textposition: "top center",
    textfont: { shadow: "auto" },
    hovertext: names.map((name) => {
      return `${plain(name)}<br>${number(price.get(name))} $/MWh<br>${number(1000 * demand.get(name), 0)} MW`;
    }),
    hoverinfo: "text",
    showlegend: false,
    marker: {
      size: names.map((name) => least + growth * Math.sqrt(demand.get(name) / largest)),
      color: names.map((name) => price.get(name)),
      cmin: ordered[outliers],
      cmax: ordered.at(-1 - outliers),
      opacity: 1,
      colorscale: "Viridis",
      colorbar: { title: { text: "$/MWh" } },
    },
  };
}

export function showDiagram() {
  if (!data.network.lines.length) return;
  const element = section("network", say("network"), say("networkNote"));
  const period = choice(element, say("period"), [say("wholePeriod"), ...weekLabels()]);
  const chart = box(element, "chart tall");
  const hidden = { visible: false };
  const layout = { xaxis: hidden, yaxis: hidden, hovermode: "closest", legend: { orientation: "h" } };
  follow([period], () => draw(chart, [...lineTraces(period.value - 1), areaTrace(period.value - 1)], "", "", layout));
}
