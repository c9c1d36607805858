// The page of a sweep.
import { draw, plain } from "../charts.js";
import { data } from "../data.js";
import { box, choice, follow, section, table } from "../elements.js";
import { say } from "../language.js";

function sweepFigures() {
  return [
    { key: "cost", label: `${say("expectedCost")}, M$`, scale: 1e-6 },
    { key: "net_cost", label: `${say("netCost")}, M$`, scale: 1e-6 },
    { key: "mean_price", label: `${say("meanPrice")}, $/MWh`, scale: 1 },
    { key: "shortage_probability", label: `${say("shortageChance")}, %`, scale: 100 },
    { key: "shed_gwh", label: `${say("expectedShortage")}, GWh`, scale: 1 },
  ];
}

// A variant's change from the base and the standard error of that change. Each is null where it is unknown.
function changeOf(variant, { key, scale }) {
  const scaled = (value) => (typeof value === "number" ? value * scale : null);
  return { change: scaled(variant[`${key}_change`]), error: scaled(variant[`${key}_change_standard_error`]) };
}

function drawTornado(element, figure) {
  const bars = data.variants
    .slice(1)
    .map((variant) => ({ name: plain(variant.variant), ...changeOf(variant, figure) }))
    .filter((bar) => bar.change !== null)
    .sort((a, b) => Math.abs(a.change) - Math.abs(b.change));
  const trace = {
    type: "bar",
    orientation: "h",
    width: Math.min(0.8, 0.15 * bars.length),
    y: bars.map((bar) => bar.name),
    x: bars.map((bar) => bar.change),
    error_x: { type: "data", array: bars.map((bar) => bar.error ?? 0), color: "#444" },
    marker: { color: bars.map((bar) => (bar.change > 0 ? "#b5443a" : "#58b09c")) },
  };
  draw(element, [trace], figure.label, "", { yaxis: { type: "category", range: [-0.5, bars.length - 0.5] } });
}

export function showVariants() {
  const figures = sweepFigures();
  const labels = figures.map((figure) => figure.label);
  const element = section("tornado", say("changeFromBase"), say("changeNote"));
  const which = choice(element, say("show"), labels);
  const chart = box(element, "chart");
  follow([which], () => drawTornado(chart, figures[which.value]));

  const changes = (figure) =>
    data.variants.slice(1).map((variant) => [variant.variant, ...Object.values(changeOf(variant, figure))]);
  const fill = table(element, [say("variant"), say("changeFromBase"), say("standardError")], []);
  follow([which], () => fill(changes(figures[which.value])));

  const levels = figures.filter(({ key }) => key !== "net_cost");
  const rows = data.variants.map((variant) => [
    variant.variant,
    ...levels.map(({ key, scale }) => (variant.error ? null : variant[key] * scale)),
    variant.error || [variant.folder, variant.note].filter(Boolean).join(": "),
  ]);
  const headers = [say("variant"), ...levels.map((figure) => figure.label), say("folderOrFailure")];
  table(section("variants", say("variants")), headers, rows);
}
