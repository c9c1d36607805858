import { data } from "../data.js";
import { add, section, table } from "../elements.js";
import { say } from "../language.js";

export function showProblems() {
  const element = section("problems", say("problems"));
  const headers = ["rule", "asset", "unit", "weeksOrBlocks", "expectedSum"].map((key) => say(key));
  if (data.violations.length) table(element, headers, data.violations);
  else add(element, "p", say("noViolation"));
  for (const text of data.warnings.length ? data.warnings : [say("noWarning")]) add(element, "p", text);
}
