// The page of `vmargo inflows`: synthetic years beside the record.
import { band, draw, plain } from "../charts.js";
import { data } from "../data.js";
import { add, box, choice, follow, section, table } from "../elements.js";
import { say } from "../language.js";

function recordLine(x, y, more) {
  return { x, y, name: say("record"), mode: "lines", line: { color: "#d1495b" }, ...more };
}

function syntheticLine(x, y, more) {
  return { x, y, name: say("synthetic"), mode: "lines", line: { color: "#173f5f" }, ...more };
}

function titled(key) {
  return { title: { text: say(key), font: { size: 14 } }, margin: { t: 40, r: 14, b: 46, l: 64 } };
}

function positions(values, first = 1) {
  return values.map((_, place) => place + first);
}

function drawSeasons(element, { seasons, unit }) {
  const [low, median, high] = seasons.synthetic;
  const x = positions(median);
  const edge = { name: `${say("record")}, 5–95%`, line: { color: "#d1495b", dash: "dot", width: 1 } };
  const traces = [
    ...band(low, high, `${say("synthetic")}, 5–95%`, 0.2, x),
    syntheticLine(x, median),
    recordLine(x, seasons.record[1]),
    recordLine(x, seasons.record[0], edge),
    recordLine(x, seasons.record[2], { ...edge, showlegend: false }),
  ];
  draw(element, traces, say("stepOfYear"), unit, titled("seasonsTitle"));
}

function drawYears(element, { years, unit }) {
  const chances = (values) => values.map((_, place) => (100 * (place + 0.5)) / values.length);
  const traces = [
    syntheticLine(chances(years.synthetic), years.synthetic),
    recordLine(chances(years.record), years.record, { mode: "markers" }),
  ];
  draw(element, traces, say("exceedance"), `${say("yearlyMean")}, ${unit}`, titled("yearsTitle"));
}

function drawMemory(element, { memory }) {
  const x = positions(memory.record);
  draw(
    element,
    [syntheticLine(x, memory.synthetic), recordLine(x, memory.record)],
    say("lag"),
    say("correlation"),
    titled("memoryTitle"),
  );
}

function drawSequence(element, { sequence, unit }) {
  const x = positions(sequence.synthetic);
  const traces = [syntheticLine(x, sequence.synthetic), recordLine(positions(sequence.record), sequence.record)];
  draw(element, traces, say("year"), `${say("yearlyMean")}, ${unit}`, titled("sequenceTitle"));
}

function showOneSeries(series) {
  const element = section("river", say("againstRecord"), say("againstNote", data.inflows.counts));
  const names = series.map(({ name, unit }) => `${name ?? say("allInflows")} (${unit})`);
  const which = choice(element, say("show"), names);
  const headers = ["figure", "record", "synthetic", "lowSample", "highSample", "rankOfRecord"].map((key) => say(key));
  const fill = table(element, headers, []);
  add(element, "p", say("samplesNote", data.inflows.counts));
  const drawings = [drawSeasons, drawYears, drawMemory, drawSequence];
  const charts = [box(element, "pair"), box(element, "pair")].flatMap((pair) => [
    box(pair, "chart"),
    box(pair, "chart"),
  ]);
  follow([which], () => {
    const chosen = series[which.value];
    fill(chosen.figures.map(([key, values]) => [say(`statistic.${key}`), ...values]));
    drawings.forEach((drawing, place) => {
      drawing(charts[place], chosen);
    });
  });
}

function showPairs({ names, record, synthetic }) {
  if (!record.length) return;
  const element = section("pairs", say("betweenSites"), say("betweenNote"));
  const points = { x: record, y: synthetic, text: names, mode: "markers", showlegend: false };
  const ends = [Math.min(0, ...record), 1];
  const equal = { x: ends, y: ends, mode: "lines", line: { color: "#999", width: 1 }, showlegend: false };
  draw(box(element, "chart"), [equal, points], say("record"), say("synthetic"));
}

export function showInflows() {
  const { series, pairs } = data.inflows;
  showOneSeries(series);
  showPairs({ ...pairs, names: pairs.names.map(plain) });
  const headers = [say("name"), ...["mean", "deviation"].map((key) => `${say(`statistic.${key}`)}, %`)];
  const share = ({ figures }, place) => (100 * figures[place][1][1]) / figures[place][1][0] || null;
  const rows = series.map((each) => [each.name ?? say("allInflows"), share(each, 0), share(each, 1)]);
  table(section("sites", say("everySite"), say("everySiteNote")), headers, rows);
}
