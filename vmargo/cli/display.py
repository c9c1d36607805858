"""Messages and progress bars, on standard error. Users' text is never read as markup."""

from __future__ import annotations

import math
import re
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rich import progress
from rich.console import Console

from vmargo.engine.pool import Progress
from vmargo.problems import Problem, folded, weightiest_first
from vmargo.wording import legible

if TYPE_CHECKING:
    import pandas as pd

MOST_PROBLEMS = 200


def tell(message: str) -> None:
    print(re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", message), file=sys.stderr)


def tell_if(warning: str) -> None:
    if warning:
        tell(f"warning: {warning}")


def show_problems(warnings: Sequence[Problem], errors: Sequence[Problem] = (), unfold: bool = False) -> None:
    """First the warnings that can change results, then the others in one line unless they are to `unfold`."""
    _list("warning", [warning for warning in weightiest_first(warnings) if unfold or not warning.idle])
    if not unfold and (line := folded(warnings)):
        tell(f"{line} --all-warnings says why.")
    _list("error", errors)


def _list(kind: str, problems: Sequence[Problem]) -> None:
    for problem in problems[:MOST_PROBLEMS]:
        tell(f"{problem.where}: {kind}: {problem.message}")
    if len(problems) > MOST_PROBLEMS:
        tell(f"... and {len(problems) - MOST_PROBLEMS} more {kind}s.")


def show_violations(table: pd.DataFrame) -> None:
    """Of hourly results: each rule that was not met, with its assets."""
    for rule, rows in table.groupby("rule", sort=False):
        assets = rows.asset.unique().tolist()
        named = ", ".join(assets[:8]) + f" and {len(assets) - 8} more" * (len(assets) > 8)
        tell(f"warning: not met: {rule}, by {named}. See the violations table.")


class _ProgressLines:
    """Each stage's first and last count, and between them at most one a second and one for every 2%."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[float, int]] = {}

    def __call__(self, stage: str, done: int, total: int) -> None:
        now, (then, told) = time.monotonic(), self._last.get(stage, (-math.inf, -total))
        if done != told and (done == total or (now - then >= 1 and abs(done - told) >= total / 50)):
            self._last[stage] = now, done
            tell(f"{stage} {done} of {total}")


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """In a log, which cannot redraw a bar, they are lines."""
    if not Console(stderr=True).is_terminal:
        yield _ProgressLines()
        return
    columns = (
        progress.TextColumn("{task.description:8}", markup=False),
        *(progress.BarColumn(), progress.MofNCompleteColumn()),
        *(progress.TimeElapsedColumn(), progress.TimeRemainingColumn()),
    )
    with progress.Progress(*columns, console=Console(stderr=True), refresh_per_second=4) as bars:
        tasks: dict[str, progress.TaskID] = {}

        def update(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage, total=total)
            bars.update(tasks[stage], completed=done, total=total)

        yield update


def with_error(value: float, error: float | None, form: str = ",.2f") -> str:
    if math.isnan(value):
        return ""
    has_error = error is not None and not math.isnan(error)
    return legible(value, form) + f" +/- {legible(error or 0.0, form.removeprefix('+'))}" * has_error


def _adequacy_rows(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """A run of an earlier release has none."""

    def between(ends: Sequence[float], form: str = ",.2f") -> str:
        return " to ".join(legible(end, form) for end in ends)

    if "shortage_hours" in summary:
        hours = with_error(summary["shortage_hours"], summary["standard_errors"]["shortage_hours"])
        yield "Hours of shortage", f"{hours} expected"
    if intervals := summary.get("intervals"):
        chance, gwh, hours = (intervals[key] for key in ("shortage_probability", "shed_gwh", "shortage_hours"))
        told = f"none was seen; its chance is under {legible(chance[1], '.2%')}"
        if summary["shortage_probability"]:
            told = f"chance {between(chance, '.1%')}; {between(gwh)} GWh; {between(hours)} hours"
        yield "  95% intervals", told


def show_summary(manifest: Mapping[str, Any], location: str) -> None:
    summary, policy, errors = manifest["summary"], manifest["policy"], manifest["summary"].get("standard_errors", {})

    def shown(key: str, scale: float = 1.0, form: str = ",.2f") -> str:
        return with_error(summary[key] * scale, None if errors.get(key) is None else errors[key] * scale, form)

    supplied = sum(amount for amount in summary["energy_gwh"].values() if amount > 0)
    rows = [("Expected cost", f"{shown('cost', 1e-6)} million $")]
    if summary["discounted_cost"] != summary["cost"]:
        rows.append(("  discounted", f"{shown('discounted_cost', 1e-6)} million $"))
    rows += [
        ("Mean price", f"{shown('mean_price')} $/MWh, weighted by demand"),
        ("Chance of shortage", f"{shown('shortage_probability', form='.1%')}, with {shown('shed_gwh')} GWh expected"),
        *_adequacy_rows(summary),
        ("Demand", f"{summary['demand_gwh']:,.0f} GWh"),
    ]
    for source, amount in sorted(summary["energy_gwh"].items(), key=lambda item: -item[1]):
        rows.append((f"  {source}", f"{amount:z,.0f} GWh" + (f" ({amount / supplied:.1%})" if amount > 0 else "")))
    if sample := manifest.get("sample"):
        told = f"{sample['drawn']:,} situations, of which {sample['kept']:,} keep their weekly tables"
        verdict = "; NOT as precise as asked" if sample["imprecise"] else "; as precise as asked"
        rows.append(("Sample", told + verdict * bool(sample["asked"]["until"])))
    if errors.get("cost") is not None:
        rows.append(("Sampling error", "+/- is one standard error of a mean over the situations"))
    if "lower_bound" in policy:
        low, high, margin = (policy[key] / 1e6 for key in ("lower_bound", "upper_estimate", "upper_95_percent_margin"))
        told = f"at least {low:,.2f}, simulated {high:,.2f} million $, within {margin:,.2f} at 95%"
        verdict = {True: "; converged", False: "; NOT converged", None: ""}[policy.get("converged")]
        rows.append(("SDDP's own model", told + verdict))
    if "regret" in policy:
        kept = f", in the first {max(sample['kept'], 1):,} situations" if sample else ""
        rows.append(("Regret", f"{policy['regret'] / 1e6:,.2f} million $ over perfect foresight" + kept))
    if "unserved_gwh" in summary:
        rows.append(
            ("Shed beyond steps", f"{summary['unserved_gwh']:,.3f} GWh expected, which no shortage step covers")
        )
    if "dumped_gwh" in summary:
        rows.append(("Power dumped", f"{summary['dumped_gwh']:,.3f} GWh expected, forced out with nowhere to go"))
    if summary["violated_rules"]:
        rows.append(("Rules missed", ", ".join(summary["violated_rules"]) + " (see the violations table)"))
    for label, value in [*rows, ("Results", location)]:
        tell(f"{label:20} {value}")
