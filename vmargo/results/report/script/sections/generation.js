import { drawOverTime, tracesOf } from "../charts.js";
import { data, series } from "../data.js";
import { box, section, table } from "../elements.js";
import { say, sourceName } from "../language.js";

export function showGeneration() {
  const element = section("generation", say("generation"), say("generationNote"));
  const sources = [
    ...series(["HID"], ["ENERGIA", "INT"], () => "hydro"),
    ...series(["EOL", "SOL", "CBT"], "ENERGIA", (label) => (label.kind === "---" ? label.name : label.kind)),
    ...series(["BAT"], "ENERGIA", () => "batteries"),
    ...series(["IMP"], "ENERGIA", () => "imports"),
    ...series(["FAL"], "ENERGIA", () => "shortage"),
  ].filter(({ values }) => values.some((value) => value > 0));
  const demand = series(["DEM"], "ENERGIA", () => say("demand"));
  const traces = [
    ...tracesOf(sources, { stackgroup: "all" }),
    ...tracesOf(demand, { line: { color: "#111", dash: "dot" } }),
  ];
  drawOverTime(box(element, "chart"), traces, "GWh");

  const totals = Object.entries(data.summary.energy_gwh).sort((a, b) => b[1] - a[1]);
  const rows = totals.map(([name, gwh]) => [sourceName(name), gwh]);
  table(element, [say("source"), "GWh"], rows);
}
