import { data, labelOf, weekLabels } from "../data.js";
import { add, choice, follow, section, table } from "../elements.js";
import { say } from "../language.js";

export function showGrid() {
  const element = section("grid", say("allResults"), say("allResultsNote"));
  const rows = data.rows.map((label, row) => ({
    group: labelOf(label).group,
    text: label.join(" ").toLowerCase(),
    cells: [...label, ...data.yearly[row], ...data.weekly[row]],
  }));
  const groups = [say("all"), ...new Set(rows.map((row) => row.group))];
  const group = choice(element, say("group"), groups);
  const filter = add(add(element, "label", say("filter")), "input");
  const labels = ["groupColumn", "class", "block", "variable", "unit", "name"].map((key) => say(key));
  const fill = table(element, [...labels, ...data.years.map(String), ...weekLabels()], []);
  follow([group, filter], () => {
    const words = filter.value.toLowerCase().split(/\s+/);
    const inGroup = rows.filter((row) => group.value === "0" || row.group === groups[group.value]);
    fill(inGroup.filter((row) => words.every((word) => row.text.includes(word))).map((row) => row.cells));
  });
}
