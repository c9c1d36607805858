// Users' names reach the page only through textContent.
import { number, say } from "./language.js";

const MOST_ROWS = 150;

export function add(parent, tag, text, className) {
  const element = parent.appendChild(document.createElement(tag));
  if (text !== undefined) element.textContent = text;
  if (className) element.className = className;
  return element;
}

export function box(parent, className) {
  return add(parent, "div", undefined, className);
}

// One figure, with the key of its label, its range, and its standard error if it has one.
export function addCard(parent, label, value, range, error) {
  const card = add(parent, "div", say(label), "card");
  add(card, "b", value);
  add(card, "p", range);
  if (error) add(card, "p", `${say("standardError")}: ${error}`);
}

export function section(id, title, note) {
  add(document.querySelector("nav"), "a", title).href = `#${id}`;
  const element = add(document.querySelector("main"), "section");
  element.id = id;
  add(element, "h2", title);
  if (note) add(element, "p", note);
  return element;
}

// A labelled list whose value is the position of the chosen option.
export function choice(parent, label, options) {
  const select = add(add(parent, "label", label), "select");
  options.forEach((text, position) => {
    add(select, "option", text).value = position;
  });
  return select;
}

// Calls `show` now, and again whenever one of the controls changes.
export function follow(controls, show) {
  for (const control of controls) control.addEventListener(control.tagName === "INPUT" ? "input" : "change", show);
  show();
}

function sortedRows(rows, order) {
  if (!order) return rows;
  const { column, sign } = order;
  return [...rows].sort((a, b) => sign * (Number(a[column] > b[column]) - Number(a[column] < b[column])));
}

function addRow(parent, cells) {
  const row = add(parent, "tr");
  for (const cell of cells) {
    if (typeof cell === "number") add(row, "td", number(cell), "number");
    else add(row, "td", cell ?? "");
  }
}

// A table that sorts by a click on a heading. Returns a function that puts other rows in it.
export function table(parent, headers, firstRows) {
  const frame = box(parent, "scroll");
  let order = null;
  function fill(rows) {
    frame.replaceChildren();
    const element = add(frame, "table");
    const head = add(element, "tr");
    headers.forEach((text, column) => {
      const sign = order?.column === column ? order.sign : 0;
      const arrow = [" ▼", "", " ▲"][sign + 1];
      add(head, "th", text + arrow, typeof rows[0]?.[column] === "number" ? "number" : "").onclick = () => {
        order = { column, sign: -sign || 1 };
        fill(rows);
      };
    });
    for (const cells of sortedRows(rows, order).slice(0, MOST_ROWS)) addRow(element, cells);
    if (rows.length > MOST_ROWS) add(frame, "p", say("firstRows", { shown: MOST_ROWS, count: rows.length }));
  }
  fill(firstRows);
  return fill;
}
