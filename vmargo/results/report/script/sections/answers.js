import { drawExceedance } from "../charts.js";
import { data } from "../data.js";
import { add, addCard, box, section } from "../elements.js";
import { millions, number, say } from "../language.js";

export function showAnswers() {
  const element = section(
    "answers",
    say("answers"),
    say("answersNote", { steps: data.starts.length, count: data.count }),
  );
  if (data.sample)
    add(element, "p", say(data.sample.inflows === "synthetic" ? "syntheticSample" : "recordedSample", data.sample));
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
  const worst = `${say("worst")} ${number(data.worst[0]?.figures[0] ?? 0)}`;
  addCard(
    cards,
    "expectedShortage",
    `${number(summary.shed_gwh)} GWh`,
    `${range(shed, number)} GWh; ${worst}`,
    errorOf("shed_gwh", number),
  );

  const pair = box(element, "pair");
  const [costs, prices] = data.curves;
  drawExceedance(box(pair, "chart"), costs, `${say("cost")}, M$`, 1e-6);
  drawExceedance(box(pair, "chart"), prices, `${say("meanPrice")}, $/MWh`);
}
