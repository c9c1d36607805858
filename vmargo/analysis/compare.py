"""What changed between two runs, in inputs and in results."""

from __future__ import annotations

import numpy as np
import pandas as pd
import pyarrow as pa

from vmargo.results.stored import StoredRun
from vmargo.system import System


def _input_changes(a: System, b: System) -> list[str]:
    lines = [
        f"  {key}: {getattr(a.rules, key)} -> {value}"
        for key, value in vars(b.rules).items()
        if getattr(a.rules, key) != value
    ]
    if a.calendar != b.calendar:
        spans = [
            f"{c.date(c.start)} to {c.date(c.stop - 1)}, optimised to {c.date(c.horizon - 1)}"
            for c in (a.calendar, b.calendar)
        ]
        lines.append(f"  calendar: {spans[0]} -> {spans[1]}")
    for (name, one), (_, other) in zip(a.components(), b.components(), strict=True):
        if one.names != other.names:
            moved = sorted(set(one.names) ^ set(other.names))
            lines.append(
                f"  {name}: {len(one)} -> {len(other)} rows" + (f" ({', '.join(moved[:6])})" if one.NAMED else "")
            )
            continue
        for key, spec in one.columns().items():
            if a.fingerprints.get(f"{name}.{key}") == b.fingerprints.get(f"{name}.{key}"):
                continue
            old, new = (np.moveaxis(getattr(part, key), spec.axes.index("asset"), 0) for part in (one, other))
            rows = (
                [row for row in range(len(one)) if set(old[row].flat) != set(new[row].flat)] if old.size < 1e5 else []
            )
            which = ", ".join(one.names[row] for row in rows[:6]) + (", ..." if len(rows) > 6 else "")
            means = f"mean {old.mean():.6g} -> {new.mean():.6g} {spec.unit}" if spec.kind is float else "changed"
            lines.append(f"  {name}.{key}: {means}" + (f" ({which})" if which else ""))
    return lines


def _weeks(run: StoredRun) -> pd.DataFrame:
    return pa.concat_tables(run.table("weeks", situation) for situation in run.situations).to_pandas()


def compare(a: StoredRun, b: StoredRun) -> str:
    """Situations with the same number are paired, over the weeks that both runs dispatched."""
    settings = a.manifest["settings"]["oscar"], b.manifest["settings"]["oscar"]
    changes = [
        f"  oscar.{key}: {settings[0].get(key)} -> {value}"
        for key, value in settings[1].items()
        if settings[0].get(key) != value
    ]
    lines = [
        "Inputs",
        *(_input_changes(a.system, b.system) + changes or ["  the same"]),
        "",
        f"{'Expected':24}{'A':>18}{'B':>18}{'B - A':>18}",
    ]
    one, other = (
        {**run.manifest["summary"], **{f"{k} GWh": v for k, v in run.manifest["summary"]["energy_gwh"].items()}}
        for run in (a, b)
    )
    for key in one | other:
        if isinstance(x := one.get(key, 0.0), float) and isinstance(y := other.get(key, 0.0), float):
            lines.append(f"  {key:22}{x:18,.2f}{y:18,.2f}{y - x:+18,.2f}")
    keys = ["situation", "year", "week"]
    paired = _weeks(a).merge(_weeks(b), on=keys, suffixes=("_a", "_b"))
    if paired.empty:
        return "\n".join([*lines, "", "The runs have no week in common, so nothing is paired."])
    totals = paired.groupby("situation").sum()
    change, situations = totals.cost_b - totals.cost_a, a.system.situations
    row = (paired.situation - 1 + paired.year - a.system.calendar.first_year) % len(situations)
    weight = pd.Series(situations.weight[row] + 1e-300)
    mean_change = (
        (paired.cost_b - paired.cost_a) * weight / weight.groupby([paired.year, paired.week]).transform("sum")
    ).sum()
    lines += [
        "",
        f"Paired over {len(totals)} situations and {len(paired) // len(totals)} weeks",
        f"  cost changes by {mean_change:+,.2f} $ on average, from "
        f"{change.min():+,.2f} (situation "
        f"{change.idxmin()}) to {change.max():+,.2f} (situation {change.idxmax()})",
        f"  B is dearer in {(change > 1e-9 * totals.cost_a.abs()).sum()} and cheaper in "
        f"{(change < -1e-9 * totals.cost_a.abs()).sum()}",
    ]
    if (paired.chronicle_a != paired.chronicle_b).any():
        lines.append("  note: paired situations draw different inflow chronicles in some weeks")
    return "\n".join(lines)
