import { drawOverTime, plain, tracesOf } from "../charts.js";
import { series } from "../data.js";
import { box, section } from "../elements.js";
import { say, sourceName } from "../language.js";

export function showLines() {
  const flows = series(["LIN"], "FLUJO");
  if (!flows.length) return;
  const pair = box(section("lines", say("lines"), say("linesNote")), "pair");
  drawOverTime(box(pair, "chart"), tracesOf(flows), "MW");
  const saturation = series(["LIN"], "SATURACION");
  const map = {
    type: "heatmap",
    y: saturation.map(({ name }) => plain(name)),
    z: saturation.map(({ values }) => values),
    zmin: 0,
    zmax: 100,
    colorscale: [
      [0, "#f3f5f7"],
      [1, "#b5443a"],
    ],
    colorbar: { title: { text: "%" } },
  };
  drawOverTime(box(pair, "chart"), [map], "", { yaxis: { type: "category" } });
}

export function showExchanges() {
  const imports = series(["IMP"], "ENERGIA", (label) => `${label.name} ${sourceName("imports")}`);
  const exports = series(["EXP"], "ENERGIA", (label) => `${label.name} ${sourceName("exports")}`);
  const trade = [...imports, ...exports.map(({ name, values }) => ({ name, values: values.map((value) => -value) }))];
  if (!trade.length) return;
  const element = section("exchanges", say("exchanges"), say("exchangesNote"));
  drawOverTime(box(element, "chart"), tracesOf(trade, { type: "bar" }), "GWh", { barmode: "relative" });
}

export function showReserves() {
  const reserves = [
    { areas: series(["TER"], "ENE_RESE"), title: say("energyReserve") },
    { areas: series(["TER"], "RESER_PI"), title: say("peakReserve") },
  ].filter(({ areas }) => areas.length);
  if (!reserves.length) return;
  const pair = box(section("reserves", say("reserves"), say("reservesNote")), "pair");
  for (const { areas, title } of reserves) drawOverTime(box(pair, "chart"), tracesOf(areas), title);
}
