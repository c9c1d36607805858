"use strict";
// Users' names reach the page only through textContent, and reach Plotly only through plain().
const D = JSON.parse(document.getElementById("data").textContent);
const COLOURS = { hydro: "#2f7fc1", wind: "#58b09c", solar: "#f2c14e", uranium: "#8064a2", gas: "#e8914a", "gas oil": "#b5443a", "fuel oil": "#7a3b2e", coal: "#444444", imports: "#9aa7b1", shortage: "#ff0040" };
const SPANISH = { hydro: "hidráulica", wind: "eólica", uranium: "uranio", "gas oil": "gasoil", coal: "carbón", imports: "importación", exports: "exportación", pumping: "bombeo", shortage: "falla" };
let language = 0;
const say = (english, spanish) => (language ? spanish : english);
const source = (name) => (language && Object.hasOwn(SPANISH, name) ? SPANISH[name] : name);
const plain = (text) => String(text).replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const number = (value, digits = Math.abs(value) >= 1000 ? 0 : 2) => value.toLocaleString(say("en-US", "es-AR"), { maximumFractionDigits: digits });
const millions = (value) => number(value / 1e6);

function add(parent, tag, text, className) {
  const element = parent.appendChild(document.createElement(tag));
  if (text !== undefined) element.textContent = text;
  if (className) element.className = className;
  return element;
}

function section(id, title, note) {
  add(document.querySelector("nav"), "a", title).href = "#" + id;
  const element = add(document.querySelector("main"), "section");
  element.id = id;
  add(element, "h2", title);
  if (note) add(element, "p", note);
  return element;
}

function choice(parent, label, options) {
  const select = add(add(parent, "label", label), "select");
  options.forEach((text, index) => (add(select, "option", text).value = index));
  return select;
}

function draw(element, traces, x, y, more = {}) {
  const layout = {
    margin: { t: 14, r: 14, b: 46, l: 64 }, font: { family: "system-ui, sans-serif", size: 12 }, separators: say(".,", ",."), ...more,
    xaxis: { title: { text: x }, automargin: true, ...more.xaxis }, yaxis: { title: { text: plain(y) }, automargin: true, ...more.yaxis },
  };
  Plotly.react(element, traces, layout, { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "zoom2d", "resetScale2d"]] });
}

const chart = (parent) => add(parent, "div", undefined, "chart");
const weeks = () => D.dates.map(([year, week]) => `${year}-${String(week).padStart(2, "0")}`);
const overTime = (element, traces, unit, more) =>
  draw(element, traces.map((trace) => ({ x: weeks(), ...trace })), say("Year and week", "Año y semana"), unit, { xaxis: { type: "category", nticks: 10 }, ...more });

function table(parent, headers, rows) {
  const box = add(parent, "div", undefined, "scroll");
  let column = -1, sign = 1;
  function fill(shown = rows) {
    rows = shown;
    const sorted = column < 0 ? rows : [...rows].sort((a, b) => sign * (a[column] > b[column] ? 1 : a[column] < b[column] ? -1 : 0));
    box.replaceChildren();
    const element = add(box, "table"), head = add(element, "tr");
    headers.forEach((text, index) => {
      add(head, "th", text + (index === column ? (sign > 0 ? " ▲" : " ▼") : ""), typeof rows[0]?.[index] === "number" ? "number" : "").onclick = () => {
        [sign, column] = [index === column ? -sign : 1, index];
        fill();
      };
    });
    for (const row of sorted.slice(0, 150)) {
      const line = add(element, "tr");
      row.forEach((cell) => (typeof cell === "number" ? add(line, "td", number(cell), "number") : add(line, "td", cell ?? "")));
    }
    if (rows.length > 150) add(box, "p", say(`The first 150 of ${rows.length} rows: filter or sort to see others.`, `Las primeras 150 de ${rows.length} filas: filtre u ordene para ver otras.`));
  }
  fill();
  return fill;
}

// Expected weekly values of some groups' rows, added up by a key made from their labels.
function series(groups, variable, key = (row) => row[5]) {
  const sums = new Map();
  D.rows.forEach((row, index) => {
    if (groups.includes(row[0]) && row[3] === variable && key(row) !== null) {
      const before = sums.get(key(row));
      sums.set(key(row), D.weekly[index].map((value, week) => value + (before ? before[week] : 0)));
    }
  });
  return [...sums];
}
const lines = (found, more) => found.map(([name, y]) => ({ name: plain(source(name)), y, mode: "lines", line: Object.hasOwn(COLOURS, name) ? { color: COLOURS[name], width: 0.5 } : {}, ...more }));

function answers() {
  const s = D.summary, [cost, price, shed] = D.spread;
  const element = section("answers", say("Answers", "Resultados"), say(`Over ${D.dates.length} steps and ${D.count} situations. Ranges run from the 5th to the 95th percentile.`, `En ${D.dates.length} pasos y ${D.count} situaciones. Los rangos van del percentil 5 al 95.`));
  const cards = add(element, "div", undefined, "cards");
  for (const [label, value, range] of [
    [say("Expected cost", "Costo esperado"), `${millions(s.cost)} M$`, `${millions(cost[0])} – ${millions(cost[1])} M$`],
    [say("Mean price", "Precio medio"), `${number(s.mean_price)} $/MWh`, `${number(price[0])} – ${number(price[1])} $/MWh`],
    [say("Chance of shortage", "Probabilidad de falla"), `${number(100 * s.shortage_probability, 1)}%`, say("of any load shed in the period", "de algún corte en el período")],
    [say("Expected shortage", "Falla esperada"), `${number(s.shed_gwh)} GWh`, `${number(shed[0])} – ${number(shed[1])} GWh; ${say("worst", "peor")} ${number(D.worstShed)}`],
  ]) {
    const card = add(cards, "div", label, "card");
    add(card, "b", value);
    add(card, "p", range);
  }
  const pair = add(element, "div", undefined, "pair");
  for (const [values, unit] of [[D.totals[0].map((v) => v / 1e6), say("Cost, M$", "Costo, M$")], [D.totals[1], say("Mean price, $/MWh", "Precio medio, $/MWh")]]) {
    const order = values.map((_, index) => index).sort((a, b) => values[b] - values[a]);
    let chance = 0;
    draw(chart(pair), [{ x: order.map((i) => (chance += 100 * D.probability[i])), y: order.map((i) => values[i]), text: order.map((i) => `${say("situation", "situación")} ${i + 1}`), mode: "lines+markers" }], say("Chance of reaching it, %", "Probabilidad de excedencia, %"), unit);
  }
}

function generation() {
  const element = section("generation", say("Generation", "Generación"), say("Expected energy by source and fuel.", "Energía esperada por fuente y combustible."));
  const kind = (row) => (row[1] === "---" ? row[5] : row[1]);
  const found = [...series(["HID"], "ENERGIA", () => "hydro"), ...series(["EOL", "SOL", "CBT"], "ENERGIA", kind), ...series(["IMP"], "ENERGIA", () => "imports"), ...series(["FAL"], "ENERGIA", () => "shortage")];
  overTime(chart(element), [...lines(found.filter(([, y]) => y.some((v) => v > 0)), { stackgroup: "all" }), ...lines(series(["DEM"], "ENERGIA", () => say("demand", "demanda")), { line: { color: "#111", dash: "dot" } })], "GWh");
  table(element, [say("Source", "Fuente"), "GWh"], Object.entries(D.summary.energy_gwh).sort((a, b) => b[1] - a[1]).map(([name, gwh]) => [source(name), gwh]));
}

function fan(kind, title) {
  const fans = D.fans.filter((item) => item.kind === kind);
  if (!fans.length) return;
  const some = D.shown.length < D.count ? say(` From ${D.shown.length} evenly spaced situations.`, ` De ${D.shown.length} situaciones equiespaciadas.`) : "";
  const element = section(kind, title, say("The median, with the middle 50% and 90% of the situations.", "La mediana, con el 50% y el 90% central de las situaciones.") + some);
  const which = choice(element, say("Show", "Mostrar"), fans.map((item) => `${item.name || say("Whole system", "Todo el sistema")} (${item.unit})`));
  const path = choice(element, say("Situation", "Situación"), ["–", ...D.shown]), target = chart(element);
  (which.onchange = path.onchange = () => {
    const { bands, paths, unit } = fans[which.value], edge = { mode: "lines", line: { width: 0 } };
    const band = (low, high, name, alpha) => [{ ...edge, y: bands[low], showlegend: false, name }, { ...edge, y: bands[high], name, fill: "tonexty", fillcolor: `rgba(47,127,193,${alpha})` }];
    const traces = [...band(0, 4, "5–95%", 0.18), ...band(1, 3, "25–75%", 0.32), { y: bands[2], name: say("median", "mediana"), mode: "lines", line: { color: "#173f5f" } }];
    if (path.value > 0) traces.push({ y: paths[path.value - 1], name: `${say("situation", "situación")} ${D.shown[path.value - 1]}`, mode: "lines", line: { color: "#d1495b" } });
    overTime(target, traces, unit);
  })();
}

function water() {
  if (!D.water.length) return;
  const element = section("water", say("Water values", "Valor del agua"), say("With all lakes equally full, under mean inflows, per MWh down to the sea. Colours stop at the 90th percentile.", "Con los embalses igual de llenos y aportes medios, por MWh hasta el mar. Los colores llegan al percentil 90."));
  const which = choice(element, say("Lake", "Embalse"), D.water.map((item) => item.name)), target = chart(element), p = D.policy;
  (which.onchange = () => {
    const { volumes, values } = D.water[which.value], all = values.flat().sort((a, b) => a - b);
    overTime(target, [{ type: "heatmap", y: volumes, z: values, zmin: 0, zmax: all[Math.floor(0.9 * all.length)] || 1, colorscale: "Viridis", colorbar: { title: { text: "$/MWh" } } }], "hm3");
  })();
  const facts = [[say("Method", "Método"), p.method]];
  if ("lower_bound" in p) facts.push([say("Lower bound of SDDP's model", "Cota inferior del modelo de SDDP"), `${millions(p.lower_bound)} M$`], [say("That model, simulated (95%)", "Ese modelo, simulado (95%)"), `${millions(p.upper_estimate)} ± ${millions(p.upper_95_percent_margin)} M$`]);
  facts.push([say("Regret against perfect foresight", "Sobrecosto frente a previsión perfecta"), "regret" in p ? `${millions(p.regret)} M$ (${number((100 * p.regret) / D.summary.discounted_cost)}%)` : say("not measured: set oscar.foresight", "no medido: active oscar.foresight")]);
  table(element, [say("Quality of the policy", "Calidad de la política"), ""], facts);
}

function fuels() {
  const burnt = series(["CBT"], "CONSUMO"), quotas = new Map(series(["CBT"], "CUOTA"));
  if (!burnt.length) return;
  const energy = new Map(series(["CBT"], "ENERGIA").map(([name, y]) => [name, y.reduce((a, b) => a + b)]));
  burnt.sort((a, b) => quotas.has(b[0]) - quotas.has(a[0]) || energy.get(b[0]) - energy.get(a[0]));
  const element = section("fuels", say("Fuels", "Combustibles"), say("Expected use against the quota or delivery.", "Consumo esperado frente a la cuota o entrega."));
  const which = choice(element, say("Fuel", "Combustible"), burnt.map(([name]) => name)), target = chart(element);
  (which.onchange = () => {
    const [name, y] = burnt[which.value], supply = quotas.has(name) ? [{ y: quotas.get(name), name: say("supply", "cuota"), mode: "lines", line: { color: "#111", shape: "hvh" } }] : [];
    overTime(target, [{ y, type: "bar", name: say("burnt", "consumo"), marker: { color: COLOURS.gas } }, ...supply], D.rows.find((row) => row[3] === "CONSUMO" && row[5] === name)[4]);
  })();
}

function network() {
  const flows = series(["LIN"], "FLUJO"), full = series(["LIN"], "SATURACION");
  if (flows.length) {
    const pair = add(section("lines", say("Lines", "Líneas"), say("Expected flow, positive from a line's start to its end, and share of hours at a limit.", "Flujo esperado, positivo de origen a destino, y porcentaje de horas saturadas.")), "div", undefined, "pair");
    overTime(chart(pair), lines(flows), "MW");
    overTime(chart(pair), [{ type: "heatmap", y: full.map(([name]) => plain(name)), z: full.map(([, y]) => y), zmin: 0, zmax: 100, colorscale: [[0, "#f3f5f7"], [1, "#b5443a"]], colorbar: { title: { text: "%" } } }], "", { yaxis: { type: "category" } });
  }
  const trade = [...series(["IMP"], "ENERGIA", (row) => `${row[5]} ${source("imports")}`), ...series(["EXP"], "ENERGIA", (row) => `${row[5]} ${source("exports")}`).map(([name, y]) => [name, y.map((v) => -v)])];
  if (trade.length) overTime(chart(section("exchanges", say("Exchanges", "Intercambios"), say("Expected imports, and exports below zero.", "Importación esperada, y exportación bajo cero."))), lines(trade, { type: "bar" }), "GWh", { barmode: "relative" });
  const reserves = [["ENE_RESE", say("Energy reserve, mean MW", "Reserva de energía, MW medios")], ["RESER_PI", say("Peak reserve, MW", "Reserva de pico, MW")]].filter(([key]) => series(["RES"], key).length);
  if (reserves.length) {
    const pair = add(section("reserves", say("Reserves", "Reservas"), say("Further thermal output that each reserve area could give.", "Aporte térmico adicional posible en cada área de reserva.")), "div", undefined, "pair");
    reserves.forEach(([key, unit]) => overTime(chart(pair), lines(series(["RES"], key)), unit));
  }
}

function problems() {
  const element = section("problems", say("Violations and warnings", "Violaciones y avisos"));
  if (D.violations.length) table(element, [say("Rule", "Regla"), say("Asset", "Elemento"), say("Unit", "Unidad"), say("Weeks or blocks", "Semanas o bloques"), say("Expected sum", "Suma esperada")], D.violations);
  else add(element, "p", say("Every rule was met.", "Se cumplieron todas las reglas."));
  (D.warnings.length ? D.warnings : [say("The input gave no warning.", "Los datos no dieron avisos.")]).forEach((text) => add(element, "p", text));
}

function grid() {
  const element = section("grid", say("All results", "Todos los resultados"), say("Expected values, by year and by week. Click a heading to sort.", "Valores esperados, por año y por semana. Pulse un encabezado para ordenar."));
  const groups = [say("all", "todos"), ...new Set(D.rows.map((row) => row[0]))], group = choice(element, say("Group", "Grupo"), groups);
  const filter = add(add(element, "label", say("Filter", "Filtro")), "input");
  const rows = D.rows.map((row, index) => [...row, ...D.yearly[index], ...D.weekly[index]]);
  const fill = table(element, [...say(["Group", "Class", "Block", "Variable", "Unit", "Name"], ["Tipo", "Clase", "Bloque", "Variable", "Unidad", "Nombre"]), ...D.years.map(String), ...weeks()], rows);
  group.onchange = filter.oninput = () => {
    const words = filter.value.toLowerCase().split(/\s+/);
    fill(rows.filter((row) => (group.value === "0" || row[0] === groups[group.value]) && words.every((word) => row.slice(0, 6).join(" ").toLowerCase().includes(word))));
  };
}

function variants() {
  const figures = [["cost", say("Expected cost, M$", "Costo esperado, M$"), 1e-6], ["mean_price", say("Mean price, $/MWh", "Precio medio, $/MWh"), 1], ["shortage_probability", say("Chance of shortage, %", "Probabilidad de falla, %"), 100], ["shed_gwh", say("Expected shortage, GWh", "Falla esperada, GWh"), 1]];
  const element = section("tornado", say("Change from the base", "Cambio respecto del caso base")), [base, ...others] = D.variants;
  const which = choice(element, say("Show", "Mostrar"), figures.map(([, label]) => label)), target = chart(element);
  (which.onchange = () => {
    const [key, label, scale] = figures[which.value];
    const bars = others.filter((v) => !v.error && !base.error).map((v) => [plain(v.variant), (v[key] - base[key]) * scale]).sort((a, b) => Math.abs(a[1]) - Math.abs(b[1]));
    draw(target, [{ type: "bar", orientation: "h", y: bars.map((b) => b[0]), x: bars.map((b) => b[1]), marker: { color: bars.map((b) => (b[1] > 0 ? "#b5443a" : "#58b09c")) } }], label, "", { yaxis: { type: "category" } });
  })();
  const rows = D.variants.map((v) => [v.variant, ...figures.map(([key, , scale]) => (v.error ? null : v[key] * scale)), v.error || v.folder]);
  table(section("variants", say("Variants", "Variantes")), [say("Variant", "Variante"), ...figures.map(([, label]) => label), say("Folder, or why it failed", "Carpeta, o causa de la falla")], rows);
}

function render() {
  document.documentElement.lang = say("en", "es");
  document.querySelectorAll(".chart").forEach((element) => Plotly.purge(element));
  document.querySelectorAll("nav, main").forEach((element) => element.replaceChildren());
  const parts = [answers, generation, () => fan("lake", say("Lakes", "Embalses")), () => fan("price", say("Prices", "Precios")), water, fuels, network, problems, grid];
  (D.variants ? [variants] : parts).forEach((part) => part());
  // A chart that was drawn before its neighbour existed took the whole row.
  document.querySelectorAll(".pair .chart").forEach((element) => Plotly.Plots.resize(element));
}
document.getElementById("language").onchange = (event) => {
  language = Number(event.target.value);
  render();
};
render();
