import { draw } from "../charts.js";
import { data } from "../data.js";
import { add, box, section } from "../elements.js";
import { millions, number, say } from "../language.js";

function addCard(parent, label, value, range, error) {
  const card = add(parent, "div", say(label), "card");
  add(card, "b", value);
  add(card, "p", range);
  if (error) add(card, "p", `${say("standardError")}: ${error}`);
}

// Each situation's value against the chance of reaching it.
function drawExceedance(element, values, unit) {
  const order = [...values.keys()].sort((a, b) => values[b] - values[a]);
  const trace = { x: [], y: [], text: [], mode: "lines+markers" };
  for (const situation of order) {
    trace.x.push((trace.x.at(-1) ?? 0) + 100 * data.probability[situation]);
    trace.y.push(values[situation]);
    trace.text.push(say("numberedSituation", { number: situation + 1 }));
  }
  draw(element, [trace], say("exceedance"), unit);
}

export function showAnswers() {
  const element = section(
    "answers",
    say("answers"),
    say("answersNote", { steps: data.starts.length, count: data.count }),
  );
  const { summary } = data;
  const [cost, price, shed] = data.spread;
  const range = ([low, high], format) => `${format(low)} – ${format(high)}`;
  const errorOf = (key, format) => {
    const error = summary.standard_errors?.[key];
    return typeof error === "number" ? format(error) : "";
  };
  const cards = box(element, "cards");
  addCard(
    cards,
    "expectedCost",
    `${millions(summary.cost)} M$`,
    `${range(cost, millions)} M$`,
    errorOf("cost", millions),
  );
  addCard(
    cards,
    "meanPrice",
    `${number(summary.mean_price)} $/MWh`,
    `${range(price, number)} $/MWh`,
    errorOf("mean_price", number),
  );
  addCard(
    cards,
    "shortageChance",
    `${number(100 * summary.shortage_probability, 1)}%`,
    say("anyLoadShed"),
    errorOf("shortage_probability", (error) => `${number(100 * error, 1)}%`),
  );
  const worst = `${say("worst")} ${number(data.worstShed)}`;
  addCard(
    cards,
    "expectedShortage",
    `${number(summary.shed_gwh)} GWh`,
    `${range(shed, number)} GWh; ${worst}`,
    errorOf("shed_gwh", number),
  );

  const pair = box(element, "pair");
  const [costs, prices] = data.totals;
  const costsInMillions = costs.map((value) => value / 1e6);
  drawExceedance(box(pair, "chart"), costsInMillions, `${say("cost")}, M$`);
  drawExceedance(box(pair, "chart"), prices, `${say("meanPrice")}, $/MWh`);
}
