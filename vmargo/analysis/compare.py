"""What changed between two runs, in inputs and in results."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import pandas as pd
import pyarrow as pa

from vmargo.analysis.input_changes import input_changes
from vmargo.analysis.water_left import water_left
from vmargo.problems import InputError
from vmargo.results.estimates import ENERGY, Estimate
from vmargo.results.stored import StoredRun
from vmargo.results.yearly import estimates, totals_of
from vmargo.wording import Say, in_english, legible

_WEIGHTING = ("sample.stratify", "sample.screen")


@dataclass(frozen=True)
class Figure:
    change: Estimate
    """B less A."""
    sides: tuple[float, ...] = ()
    """A and B, unless only their difference has a meaning."""


@dataclass(frozen=True)
class Part:
    title: str
    figures: dict[str, Figure] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Comparison:
    inputs: Part
    expected: Part
    water: Part | None
    """None if neither run has a lake."""
    paired: Part
    is_like_for_like: bool

    def __str__(self) -> str:
        columns = "".join(f"{title:>18}" for title in ("A", "B", "B - A", "standard error"))
        parts = [
            [f"{part.title:28}{columns}" if part is self.expected else part.title, *_lines(part)]
            for part in (self.inputs, self.expected, self.water, self.paired)
            if part
        ]
        return "\n\n".join("\n  ".join(lines) for lines in parts)


def _lines(part: Part) -> Iterator[str]:
    for label, figure in part.figures.items():
        sides, error = "".join(f"{legible(side, 'z,.2f'):>18}" for side in figure.sides), figure.change.standard_error
        change, spread = legible(figure.change.mean, "+z,.2f"), "n/a" if error is None else legible(error, ",.2f")
        yield f"{label:26}{sides:>36}{change:>18}{spread:>18}"
    yield from part.notes


def compare(a: StoredRun, b: StoredRun, say: Say = in_english) -> Comparison:
    """Situations with the same number are paired. The last part covers only the weeks that both runs dispatched."""
    try:
        one, other, lacks = estimates(a), estimates(b), []
    except InputError as error:
        one, other = _summarised(a), _summarised(b)
        lacks = [say("No standard errors: {cause}", cause=error.problems[0])]
    figures = {
        key: Figure(change, tuple(side[key].mean if key in side else 0.0 for side in (one, other)))
        for key, change in differences(one, other).items()
    }
    unlike = mismatches(a, b, say)
    has_lakes = len(a.system.lakes) or len(b.system.lakes)
    return Comparison(
        Part(say("Inputs"), notes=list(input_changes(a, b, say)) or [say("the same")]),
        Part(say("Expected"), figures, [*unlike, *lacks]),
        _water(a, b, None if lacks else figures["cost"].change, say) if has_lakes else None,
        _paired(a, b, say),
        not unlike,
    )


def _dates(run: StoredRun) -> list[tuple[int, int]]:
    return [run.system.calendar.date(step) for step in run.system.calendar.dispatched]


def mismatches(a: StoredRun, b: StoredRun, say: Say) -> list[str]:
    """Why a difference of their totals is not what it seems."""
    one, other = _dates(a), _dates(b)
    notes = []
    if one != other:
        notes.append(say("The totals cover different periods, of {a} and {b} steps.", a=len(one), b=len(other)))
    if len(a.situations) != len(b.situations):
        counts = {"a": len(a.situations), "b": len(b.situations)}
        notes.append(
            say("The means are over different situations, {a} and {b}, so luck is part of the change.", **counts)
        )
    draws = [(run.system.sampling.seed, run.system.sampling.inflows) for run in (a, b)]
    if (a.is_sample or b.is_sample) and (draws[0] != draws[1] or not _have_one_weighting(a, b)):
        notes.append(say("The runs drew different situations, so luck is part of the change."))
    return notes


def _have_one_weighting(a: StoredRun, b: StoredRun) -> bool:
    return all(a.system.fingerprints.get(key) == b.system.fingerprints.get(key) for key in _WEIGHTING)


def differences(a: Mapping[str, Estimate], b: Mapping[str, Estimate]) -> dict[str, Estimate]:
    """B less A, for each figure of either."""
    nothing = Estimate.exactly(0.0)
    return {key: b.get(key, nothing) - a.get(key, nothing) for key in {**a, **b}}


def _summarised(run: StoredRun) -> dict[str, Estimate]:
    """For a run whose parts have been pruned."""
    summary = run.manifest["summary"]
    figures = {key: value for key, value in summary.items() if isinstance(value, int | float)}
    figures |= {f"{source}{ENERGY}": gwh for source, gwh in summary["energy_gwh"].items()}
    return {key: Estimate.exactly(value) for key, value in figures.items()}


def _water(a: StoredRun, b: StoredRun, cost_change: Estimate | None, say: Say) -> Part:
    try:
        left = water_left(a, b, say)
    except InputError as error:
        return Part(say("The water left is not compared: {cause}", cause=error.problems[0]))
    if not left:
        return Part(say("The runs end in different weeks, so the water that they leave is not compared."))
    figures = {"stored GWh": Figure(left.gwh), "its value": Figure(left.worth)}
    if cost_change:
        figures["cost net of that value"] = Figure(cost_change - left.worth)
    if left.valued_by:
        return Part(say("Water left at the end, at {run}'s water values", run=left.valued_by), figures, [*left.notes])
    cure = say("Neither run values its last water. Give it a value with NIT or oscar.terminal, or compare the GWh.")
    return Part(say("Water left at the end"), figures, [*left.notes, cure])


def _costs(run: StoredRun, by_year: bool) -> pd.DataFrame:
    """With each row's weight: of every week of the situations that are listed, or else of every year of all."""
    if by_year:
        return totals_of(run).to_pandas().assign(week=0, chronicle=0)
    weeks = pa.concat_tables(run.table("weeks", situation) for situation in run.listed).to_pandas()
    return weeks.assign(weight=run.weights[weeks.situation - 1, weeks.year - run.system.calendar.first_year])


def _paired(a: StoredRun, b: StoredRun, say: Say) -> Part:
    by_year = _dates(a) == _dates(b) and (a.listed != a.situations or b.listed != b.situations)
    paired = _costs(a, by_year).merge(_costs(b, by_year), on=["situation", "year", "week"], suffixes=("_a", "_b"))
    if paired.empty:
        return Part(say("The runs have no week in common, so nothing is paired."))
    totals = paired.groupby("situation").sum()
    change, tie = totals.cost_b - totals.cost_a, 1e-9 * totals.cost_a.abs()
    weight = paired.weight_a + 1e-300
    share = weight / weight.groupby([paired.year, paired.week]).transform("sum")
    notes = [
        say(
            "cost changes by {mean:+z,.2f} $ on average, from {low:+z,.2f} (situation {lowest}) "
            "to {high:+z,.2f} (situation {highest})",
            mean=((paired.cost_b - paired.cost_a) * share).sum(),
            low=change.min(),
            lowest=change.idxmin(),
            high=change.max(),
            highest=change.idxmax(),
        ),
        say("B is dearer in {more} and cheaper in {less}", more=(change > tie).sum(), less=(change < -tie).sum()),
    ]
    if (paired.chronicle_a != paired.chronicle_b).any():
        notes.append(say("note: paired situations draw different inflow chronicles in some weeks"))
    weeks = len(_dates(a)) if by_year else len(paired) // len(totals)
    return Part(say("Paired over {count} situations and {weeks} weeks", count=len(totals), weeks=weeks), notes=notes)
