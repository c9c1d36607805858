import { data } from "../data.js";
import { add, section, table } from "../elements.js";
import { ruleName, say } from "../language.js";

export function showProblems() {
  const element = section("problems", say("problems"));
  const headers = ["rule", "asset", "unit", "weeksOrBlocks", "expectedSum"].map((key) => say(key));
  const rows = data.violations.map(([rule, ...rest]) => [ruleName(rule), ...rest]);
  if (rows.length) table(element, headers, rows);
  else add(element, "p", say("noViolation"));
  if (!data.warnings.length) add(element, "p", say("noWarning"));
  const weighty = data.warnings.length - data.idleWarnings;
  for (const text of data.warnings.slice(0, weighty)) add(element, "p", text);
  if (!data.idleWarnings) return;
  const fold = add(element, "details");
  add(fold, "summary", say("idleWarnings", { count: data.idleWarnings }));
  for (const text of data.warnings.slice(weighty)) add(fold, "p", text);
}
