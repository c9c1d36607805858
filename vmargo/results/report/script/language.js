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
  // A rare shortage must not read as none.
  const isSmall = digits > 0 && Math.abs(value) >= 1e-7 && Math.abs(value) < 10 ** -digits;
  return value.toLocaleString(
    say("locale"),
    isSmall ? { maximumSignificantDigits: 2 } : { maximumFractionDigits: digits },
  );
}

export function millions(value) {
  return number(value / 1e6);
}
