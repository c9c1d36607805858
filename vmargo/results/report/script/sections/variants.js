// The page of a sweep.
import { draw, plain } from "../charts.js";
import { data } from "../data.js";
import { box, choice, follow, section, table } from "../elements.js";
import { say } from "../language.js";

function sweepFigures() {
  return [
    { key: "cost", label: `${say("expectedCost")}, M$`, scale: 1e-6 },
    { key: "mean_price", label: `${say("meanPrice")}, $/MWh`, scale: 1 },
    { key: "shortage_probability", label: `${say("shortageChance")}, %`, scale: 100 },
    { key: "shed_gwh", label: `${say("expectedShortage")}, GWh`, scale: 1 },
  ];
}

function drawTornado(element, { key, label, scale }) {
  const [base, ...others] = data.variants;
  const bars = others
    .filter((variant) => !variant.error && !base.error)
    .map((variant) => ({ name: plain(variant.variant), change: (variant[key] - base[key]) * scale }))
    .sort((a, b) => Math.abs(a.change) - Math.abs(b.change));
  const trace = {
    type: "bar",
    orientation: "h",
    y: bars.map((bar) => bar.name),
    x: bars.map((bar) => bar.change),
    marker: { color: bars.map((bar) => (bar.change > 0 ? "#b5443a" : "#58b09c")) },
  };
  draw(element, [trace], label, "", { yaxis: { type: "category" } });
}

export function showVariants() {
  const figures = sweepFigures();
  const labels = figures.map((figure) => figure.label);
  const element = section("tornado", say("changeFromBase"));
  const which = choice(element, say("show"), labels);
  const chart = box(element, "chart");
  follow([which], () => drawTornado(chart, figures[which.value]));

  const rows = data.variants.map((variant) => [
    variant.variant,
    ...figures.map(({ key, scale }) => (variant.error ? null : variant[key] * scale)),
    variant.error || variant.folder,
  ]);
  table(section("variants", say("variants")), [say("variant"), ...labels, say("folderOrFailure")], rows);
}
