"""Withdrawals and contracts carried from a reference month to the hours of the study."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from vmargo.arrays import Floats, Ints
from vmargo.guarantees.clock import HOUR, Times
from vmargo.guarantees.headings import customer_type
from vmargo.guarantees.tables import SERIES_KEYS, Table, series_of
from vmargo.problems import Problems, Where, refuse

_SLOTS = 3 * 24


def _slot(local: pd.DatetimeIndex) -> Ints:
    """The hour of a working day, a Saturday or a Sunday."""
    return np.asarray(np.maximum(local.day_of_week - 4, 0) * 24 + local.hour)


def project(times: Times, local: pd.DatetimeIndex, totals: Table | None, problems: Problems) -> tuple[Table, Ints]:
    """Each series repeats its mean profile over the `local` hours. Gives those rows, and each one's hour.

    `totals` has the mwh of each whole month and customer type.
    """
    reference = times.table
    if "hydrology" in reference.frame:
        refuse(Where(reference.file, 1), "has a column of hydrologies, but a past month has only one. Remove it.")
    keys, series = [key for key in SERIES_KEYS if key in reference.frame], series_of(reference)
    first_rows = reference.frame.iloc[np.unique(series, return_index=True)[1]][keys]
    profile = _profiles(times, series, len(first_rows), problems)
    mwh = profile[:, _slot(local)]
    if totals:
        mwh *= _factors(Table(reference.file, first_rows), profile, local, totals, problems)
    if np.isnan(mwh).any():
        told = "does not cover every hour of a working day, a Saturday and a Sunday for this series."
        refuse(
            Table(reference.file, first_rows).where(np.isnan(mwh).any(axis=1).argmax()), f"{told} Give a whole month."
        )
    rows = first_rows.iloc[np.arange(len(first_rows)).repeat(len(local))].assign(mwh=mwh.ravel())
    return Table(reference.file, rows), np.tile(np.arange(len(local)), len(first_rows))


def _profiles(times: Times, series: Ints, count: int, problems: Problems) -> Floats:
    """[series, slot] The rows of one hour add up, and the hours of one slot are averaged. NaN where there is none."""
    table = times.table
    rows = pd.DataFrame({"series": series, "hour": times.hours[times.codes], "start": times.utc[times.codes]})
    again = rows.assign(**{f"_{key}": table.frame[key].to_numpy() for key in table.extras}).duplicated()
    if again.any():
        told = f"has the time and the names of an earlier row, as {again.sum() - 1} more rows do. They are added up."
        problems.warn(table.where(again.argmax()), f"{told} Remove them if they are copies.")
    rows = rows.assign(slot=_slot(times.local)[times.codes], mwh=table.numbers("mwh"), row=np.arange(len(rows)))
    hours = rows.groupby(["series", "slot", "hour"]).agg(
        mwh=("mwh", "sum"), parts=("start", "nunique"), row=("row", "first")
    )
    parts = HOUR // times.step
    in_parts = (hours.parts.groupby("series").transform("max") > 1) | table.is_power
    if (short := hours.row[in_parts & (hours.parts < parts)]).size:
        refuse(
            table.where(short.iloc[0]),
            f"is in an hour that lacks some of its {parts} periods. Add them, with 0 if need be.",
        )
    covered, whole = hours.row.groupby("series").agg(["size", "min"]), rows.hour.nunique()
    for size, row in covered[covered["size"] < whole].to_numpy()[:20].tolist():
        told = f"this series has {size} of the table's {whole} hours, and its mean is taken over those alone."
        problems.warn(table.where(row), f"{told} If it took nothing in the others, give them as 0.")
    every = pd.MultiIndex.from_product([range(count), range(_SLOTS)])
    return hours.mwh.groupby(["series", "slot"]).mean().reindex(every).to_numpy(copy=True).reshape(count, _SLOTS)


def _factors(series: Table, profile: Floats, local: pd.DatetimeIndex, totals: Table, problems: Problems) -> Floats:
    """[series, hour] what brings each type's energy over a whole month to its total, whatever part is studied."""
    kinds, targets = _types(series), _targets(totals)
    factors, months = np.ones((len(kinds), len(local))), local.to_period("M")
    for month in months.unique():
        whole = pd.date_range(month.start_time, month.end_time, freq="h")
        slots = np.append(_slot(whole[(whole < local[0]) | (whole > local[-1])]), _slot(local[months == month]))
        for kind in dict.fromkeys(kinds.tolist()):
            if (target := targets.pop((str(month), kind), None)) is None:
                refuse(totals.file, f"has no row for {month} and the type {kind}. Add it.")
            usual = profile[kinds == kind][:, slots].sum()
            if usual <= 0 and target:
                refuse(
                    totals.file, f"cannot scale the type {kind}, which has no energy in {series.file}. Give it some."
                )
            factors[np.ix_(kinds == kind, months == month)] = target / usual if target else 0.0
    for name, kind in (key for key in targets if key[0] in months.astype(str)):
        problems.warn(Where(totals.file), f"{series.file} has no type {kind}, so its row for {name} has no effect.")
    return factors


def _types(table: Table) -> np.ndarray:
    codes, names = table.labels("type")
    return np.array([customer_type(name) for name in names], dtype=str)[codes]


def _targets(totals: Table) -> dict[tuple[str, str], float]:
    """By month and type. Rows for the same add up."""
    targets: dict[tuple[str, str], float] = {}
    for row, (text, kind, mwh) in enumerate(
        zip(totals.column("month"), _types(totals), totals.numbers("mwh"), strict=True)
    ):
        iso = re.sub(r"^(?:0?1[-/])??(\d\d?)[-/](\d{4})$", r"\2-\1", str(text).strip())
        if not (match := re.fullmatch(r"(\d{4})[-/]?(0?[1-9]|1[0-2])(-01( 00:00(:00)?)?)?", iso)):
            refuse(totals.where(row), f"month is '{text}'. Write it as 2021-10.")
        key = f"{match[1]}-{int(match[2]):02d}", str(kind)
        targets[key] = targets.get(key, 0.0) + mwh
    return targets
