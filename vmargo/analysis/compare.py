"""What changed between two runs, in inputs and in results."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from vmargo.analysis.water_left import water_left
from vmargo.problems import InputError
from vmargo.results.estimates import ENERGY, Estimate, estimates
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
        others = [
            key
            for key in ("months", "discount", "step_discounts", "first_day")
            if getattr(a.calendar, key) != getattr(b.calendar, key)
        ]
        lines += [f"  calendar: {spans[0]} -> {spans[1]}"] * (spans[0] != spans[1] or not others)
        lines += [f"  {key}: changed" for key in others]
    for (name, one), (_, other) in zip(a.components(), b.components(), strict=True):
        if one.NAMED and one.names != other.names and sorted(one.names) == sorted(other.names):
            lines.append(f"  {name}: the same names in another order")
            continue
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
            means = f"mean {old.mean():.6g} -> {new.mean():.6g} {spec.unit}" if spec.kind is float else ""
            means = means if means and not np.isclose(old.mean(), new.mean(), rtol=1e-7, atol=0) else "changed"
            lines.append(f"  {name}.{key}: {means}" + (f" ({which})" if which else ""))
    return lines


def _weeks(run: StoredRun) -> pd.DataFrame:
    return pa.concat_tables(run.table("weeks", situation) for situation in run.situations).to_pandas()


def differences(a: Mapping[str, Estimate], b: Mapping[str, Estimate]) -> dict[str, Estimate]:
    """B less A, for each figure of either."""
    nothing = Estimate.exactly(0.0)
    return {key: b.get(key, nothing) - a.get(key, nothing) for key in {**a, **b}}


def _row(label: str, change: Estimate, sides: tuple[float, ...] = ()) -> str:
    error = "n/a" if change.standard_error is None else f"{change.standard_error:,.2f}"
    return (
        f"  {label:26}"
        + "".join(f"{side:18,.2f}" for side in sides).rjust(36)
        + f"{round(change.mean, 2) + 0.0:+18,.2f}{error:>18}"
    )


def _expected(a: StoredRun, b: StoredRun) -> Iterator[str]:
    try:
        one, other, lack = estimates(a), estimates(b), ""
    except InputError as error:
        one, other, lack = _summarised(a), _summarised(b), f"  No standard errors: {error.problems[0]}"
    changes = differences(one, other)
    yield f"{'Expected':28}{'A':>18}{'B':>18}{'B - A':>18}{'standard error':>18}"
    for key, change in changes.items():
        yield _row(key, change, tuple(side[key].mean if key in side else 0.0 for side in (one, other)))
    yield from [lack] * bool(lack)
    if len(a.system.lakes) or len(b.system.lakes):
        yield ""
        yield from _water(a, b, None if lack else changes["cost"])


def _summarised(run: StoredRun) -> dict[str, Estimate]:
    """For a run whose parts have been pruned."""
    summary = run.manifest["summary"]
    figures = {key: value for key, value in summary.items() if isinstance(value, int | float)}
    figures |= {f"{source}{ENERGY}": gwh for source, gwh in summary["energy_gwh"].items()}
    return {key: Estimate.exactly(value) for key, value in figures.items()}


def _water(a: StoredRun, b: StoredRun, cost_change: Estimate | None) -> Iterator[str]:
    try:
        left = water_left(a, b)
    except InputError as error:
        yield f"The water left is not compared: {error.problems[0]}"
        return
    if not left:
        yield "The runs end in different weeks, so the water that they leave is not compared."
        return
    yield f"Water left at the end, at {left.valued_by}'s water values" if left.valued_by else "Water left at the end"
    yield _row("stored GWh", left.gwh)
    yield _row("its value", left.worth)
    if cost_change:
        yield _row("cost net of that value", cost_change - left.worth)
    yield from (f"  {note}" for note in left.notes)
    if not left.valued_by:
        yield "  Neither run values its last water. Give it a value with NIT or oscar.terminal, or compare the GWh."


def compare(a: StoredRun, b: StoredRun) -> str:
    """Situations with the same number are paired. The last part covers only the weeks that both runs dispatched."""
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
        *_expected(a, b),
    ]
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
