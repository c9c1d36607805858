// When and where load is shed, how bad it can be, and how far the estimates have settled.
import { band, COLOURS, draw, drawExceedance } from "../charts.js";
import { data } from "../data.js";
import { add, addCard, box, choice, follow, section, table } from "../elements.js";
import { number, say } from "../language.js";

function shortageFigures() {
  return [
    { label: "shortageHours", unit: "h", scale: 1 },
    { label: "shortageEnergy", unit: "GWh", scale: 1e-3 },
    { label: "shortageChance", unit: "%", scale: 100 },
  ];
}

// The rows of the adequacy table, with each figure in its unit. No year, month or area stands for all.
function adequacyRows() {
  return data.adequacy.map(([year, month, area, ...cells]) => {
    const figures = shortageFigures().map(({ scale }, place) => {
      const [mean, error, low, high] = cells.slice(4 * place, 4 * place + 4).map((cell) => cell && cell * scale);
      return { mean, error, low, high };
    });
    return { year, month, area, figures };
  });
}

function precisely(value) {
  return value.toLocaleString(
    say("locale"),
    value < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 },
  );
}

function intervalOf({ low, high }) {
  return low === null ? "" : `${precisely(low)} – ${precisely(high)}`;
}

function drawMonths(element, rows, place) {
  const { label, unit } = shortageFigures()[place];
  const own = rows.map((row) => row.figures[place]);
  const above = own.map(({ mean, high }) => (mean && high !== null ? high - mean : 0));
  const below = own.map(({ mean, low }) => (low === null ? 0 : mean - low));
  const trace = {
    type: "bar",
    x: rows.map(({ year, month }) => `${year}-${String(month).padStart(2, "0")}`),
    y: own.map(({ mean }) => mean),
    error_y: { type: "data", array: above, arrayminus: below, color: "#444", thickness: 1 },
    marker: { color: COLOURS.shortage, opacity: 0.7 },
  };
  draw(element, [trace], say("month"), `${say(label)}, ${unit}`, { xaxis: { type: "category" } });
}

function showWhenAndWhere(element, rows) {
  const labels = shortageFigures().map(({ label, unit }) => `${say(label)}, ${unit}`);
  const short = rows.filter((row) => row.month === null && row.figures[1].mean > 0);
  const areas = [...new Set(short.map((row) => row.area))];
  const which = choice(element, say("show"), labels);
  const nameOfArea = (area) => area ?? say("wholeSystem");
  const where = choice(element, say("area"), areas.map(nameOfArea));
  const chart = box(element, "chart");
  const months = () => rows.filter((row) => row.month !== null && row.area === areas[where.value]);
  follow([which, where], () => drawMonths(chart, months(), which.value));
  const listed = short.filter((row) => data.years.length > 1 || row.year === null);
  table(
    element,
    [say("area"), say("year"), ...labels.flatMap((label) => [label, say("interval")])],
    listed.map(({ area, year, figures }) => [
      nameOfArea(area),
      year === null ? say("all") : String(year),
      ...figures.flatMap((figure) => [figure.mean, intervalOf(figure)]),
    ]),
  );
}

function showTail(element) {
  add(element, "h3", say("tail"));
  const pair = box(element, "pair");
  const logarithmic = { xaxis: data.count > 100 ? { type: "log", dtick: 1 } : {} };
  drawExceedance(box(pair, "chart"), data.curves[2], `${say("shortage")}, GWh`, 1, logarithmic);
  drawExceedance(box(pair, "chart"), data.curves[3], `${say("shortage")}, h`, 1, logarithmic);
  add(element, "p", say("worstNote"));
  table(
    element,
    [say("situation"), "GWh", "h", say("inflowPercent"), say("weightPercent"), say("worstWeek")],
    data.worst.map(({ situation, figures, year, week }) => [
      String(situation),
      ...figures,
      `vmargo explain OUT --situation ${situation} --year ${year} --week ${week}`,
    ]),
  );
}

export function showAdequacy() {
  const rows = adequacyRows();
  const element = section("adequacy", say("adequacy"), say("adequacyNote"));
  const cards = box(element, "cards");
  const chance = rows[0].figures[2];
  if (!chance.mean) {
    const most = chance.high === null ? "" : ` ${say("unseenChance", { percent: number(chance.high) })}`;
    add(element, "p", say("noShortage") + most);
    return;
  }
  shortageFigures().forEach(({ label, unit }, place) => {
    const figure = rows[0].figures[place];
    const range = figure.low === null ? "" : `${say("interval")}: ${intervalOf(figure)}`;
    addCard(cards, label, `${precisely(figure.mean)} ${unit}`, range, figure.error ? precisely(figure.error) : "");
  });
  showWhenAndWhere(element, rows);
  showTail(element);
}

export function showSettling() {
  if (!(data.settling[0]?.counts.length > 1)) return;
  const figures = {
    shortage_hours: ["shortageHours", "h", 1],
    shed_gwh: ["shortageEnergy", "GWh", 1],
    shortage_probability: ["shortageChance", "%", 100],
    cost: ["expectedCost", "M$", 1e-6],
    mean_price: ["meanPrice", "$/MWh", 1],
  };
  const series = data.settling.filter(({ means }) => means.some(Boolean));
  if (!series.length) return;
  const labels = series.map(({ key }) => `${say(figures[key][0])}, ${figures[key][1]}`);
  const element = section("settling", say("settling"), say("settlingNote"));
  const which = choice(element, say("show"), labels);
  const chart = box(element, "chart");
  follow([which], () => {
    const { key, counts, means, errors } = series[which.value];
    const line = (sign) => means.map((mean, place) => (mean + sign * 1.96 * errors[place]) * figures[key][2]);
    const mean = { x: counts, y: line(0), name: say("estimate"), mode: "lines", line: { color: "#173f5f" } };
    const traces = [...band(line(-1), line(1), say("twoErrors"), 0.2, counts), mean];
    draw(chart, traces, say("situations"), labels[which.value], {
      xaxis: { type: "log", tickvals: counts.filter((count) => /^[125]0+$/.test(count)) },
    });
  });
}
