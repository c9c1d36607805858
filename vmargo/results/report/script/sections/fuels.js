import { COLOURS, drawOverTime } from "../charts.js";
import { data, labelOf, series } from "../data.js";
import { box, choice, follow, section } from "../elements.js";
import { say } from "../language.js";

// Limited fuels first, and among them those that give the most energy.
function fuelsInOrder() {
  const byName = (variable) => new Map(series(["CBT"], variable).map(({ name, values }) => [name, values]));
  const [quotas, energies] = [byName("CUOTA"), byName("ENERGIA")];
  const labels = data.rows.map(labelOf);
  const fuels = series(["CBT"], "CONSUMO").map(({ name, values }) => ({
    name,
    burnt: values,
    quota: quotas.get(name),
    gwh: energies.get(name).reduce((a, b) => a + b),
    unit: labels.find((label) => label.variable === "CONSUMO" && label.name === name).unit,
  }));
  return fuels.sort((a, b) => Boolean(b.quota) - Boolean(a.quota) || b.gwh - a.gwh);
}

function drawFuel(element, fuel) {
  const traces = [{ y: fuel.burnt, type: "bar", name: say("burnt"), marker: { color: COLOURS.gas } }];
  if (fuel.quota)
    traces.push({ y: fuel.quota, name: say("supply"), mode: "lines", line: { color: "#111", shape: "hvh" } });
  drawOverTime(element, traces, fuel.unit);
}

export function showFuels() {
  const fuels = fuelsInOrder();
  if (!fuels.length) return;
  const element = section("fuels", say("fuels"), say("fuelsNote"));
  const names = fuels.map((fuel) => fuel.name);
  const which = choice(element, say("fuel"), names);
  const chart = box(element, "chart");
  follow([which], () => drawFuel(chart, fuels[which.value]));
}
