// The numbers that data.py gathered.
export const data = JSON.parse(document.getElementById("data").textContent);

// The day on which each step starts, with the hour if two steps share a day.
export function weekLabels() {
  const days = data.starts.map((start) => start.slice(0, 10));
  return new Set(days).size === days.length ? days : data.starts.map((start) => start.replace("T", " "));
}

export function labelOf([group, kind, block, variable, unit, name]) {
  return { group, kind, block, variable, unit, name };
}

// The expected weekly values of one or more variables in some groups, added up by a name from each row's label.
export function series(groups, variables, nameOf = (label) => label.name) {
  const sums = new Map();
  data.rows.map(labelOf).forEach((label, row) => {
    if (groups.includes(label.group) && [variables].flat().includes(label.variable)) {
      const before = sums.get(nameOf(label));
      const values = data.weekly[row].map((value, week) => value + (before ? before[week] : 0));
      sums.set(nameOf(label), values);
    }
  });
  return [...sums].map(([name, values]) => ({ name, values }));
}
