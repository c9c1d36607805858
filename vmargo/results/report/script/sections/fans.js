import { band, drawOverTime } from "../charts.js";
import { data } from "../data.js";
import { box, choice, follow, section } from "../elements.js";
import { say } from "../language.js";

// `path` is a position among the situations shown, or -1 for none.
function drawFan(element, fan, path) {
  const [p5, p25, median, p75, p95] = fan.bands;
  const traces = [
    ...band(p5, p95, "5–95%", 0.18),
    ...band(p25, p75, "25–75%", 0.32),
    { y: median, name: say("median"), mode: "lines", line: { color: "#173f5f" } },
  ];
  if (path >= 0) {
    const name = say("numberedSituation", { number: data.shown[path] });
    traces.push({ y: fan.paths[path], name, mode: "lines", line: { color: "#d1495b" } });
  }
  drawOverTime(element, traces, fan.kind === "price" ? fan.unit : say("atTheEnd", { unit: fan.unit }));
}

// The spread over the situations of each lake's volume, or of each area's price.
export function showFans(kind, title) {
  const fans = data.fans.filter((fan) => fan.kind === kind);
  if (!fans.length) return;
  const element = section(kind, say(title), say("fanNote"));
  const names = fans.map((fan) => `${fan.name || say("wholeSystem")} (${fan.unit})`);
  const which = choice(element, say("show"), names);
  const path = choice(element, say("situation"), ["–", ...data.shown]);
  const chart = box(element, "chart");
  follow([which, path], () => drawFan(chart, fans[which.value], path.value - 1));
}
