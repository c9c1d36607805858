import { drawOverTime } from "../charts.js";
import { data } from "../data.js";
import { box, choice, follow, section, table } from "../elements.js";
import { millions, number, say } from "../language.js";

function drawWaterMap(element, { volumes, values }) {
  const ordered = values.flat().sort((a, b) => a - b);
  const top = ordered[Math.floor(0.9 * ordered.length)] || 1;
  const colours = { zmin: 0, zmax: top, colorscale: "Viridis", colorbar: { title: { text: "$/MWh" } } };
  drawOverTime(element, [{ type: "heatmap", y: volumes, z: values, ...colours }], "hm3");
}

function policyFacts(policy) {
  const facts = [[say("method"), policy.method]];
  if ("lower_bound" in policy) {
    const simulated = `${millions(policy.upper_estimate)} ± ${millions(policy.upper_95_percent_margin)} M$`;
    facts.push([say("lowerBound"), `${millions(policy.lower_bound)} M$`], [say("simulatedModel"), simulated]);
  }
  if (!("regret" in policy)) return [...facts, [say("regret"), say("notMeasured")]];
  const percent = (100 * policy.regret) / data.summary.discounted_cost;
  return [...facts, [say("regret"), `${millions(policy.regret)} M$ (${number(percent)}%)`]];
}

export function showWater() {
  if (!data.water.length) return;
  const element = section("water", say("waterValues"), say("waterNote"));
  const names = data.water.map((lake) => lake.name);
  const which = choice(element, say("lake"), names);
  const chart = box(element, "chart");
  follow([which], () => drawWaterMap(chart, data.water[which.value]));
  table(element, [say("policyQuality"), ""], policyFacts(data.policy));
}
