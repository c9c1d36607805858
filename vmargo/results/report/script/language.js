// Every word on the page comes from texts.csv, in the language that the header selects.
const texts = JSON.parse(document.getElementById("texts").textContent);

export function language() {
  const select = document.getElementById("language");
  return select.selectedOptions[0].lang;
}

// `values` fill the text's {placeholders}.
export function say(key, values = {}) {
  return texts[key][language()].replace(/\{(\w+)\}/g, (_, name) => values[name]);
}

// One that the table lacks is the user's own, and stays as it is.
function nameOf(kind, name) {
  return Object.hasOwn(texts, `${kind}.${name}`) ? say(`${kind}.${name}`) : name;
}

export function sourceName(name) {
  return nameOf("source", name);
}

export function ruleName(name) {
  return nameOf("rule", name);
}

export function number(value, digits = Math.abs(value) >= 1000 ? 0 : 2) {
  return value.toLocaleString(say("locale"), { maximumFractionDigits: digits });
}

export function millions(value) {
  return number(value / 1e6);
}
