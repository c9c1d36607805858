"""Results in the manual's wide layout, their spread over the situations, and the files that another run reads."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

import numpy as np
import pandas as pd

from vmargo.arrays import Floats
from vmargo.formats.spreadsheets import csv_bytes, xlsx_bytes
from vmargo.results.groups import Rows, result_rows, weighted_quantiles
from vmargo.results.stored import MEAN, StoredRun
from vmargo.system import System

Period = Literal["weekly", "monthly", "yearly"]
PERIODS: tuple[Period, ...] = ("weekly", "monthly", "yearly")
PERCENTILES = (5, 10, 25, 50, 75, 90, 95)


def _by_period(system: System, rows: Rows, period: Period) -> tuple[Floats, list[str]]:
    """[year, row, column], empty outside the study, and the columns' headers."""
    calendar = system.calendar
    year, week = np.divmod(np.array(calendar.dispatched), calendar.steps_per_year)
    headers, column = {
        "weekly": ([f"SE{number + 1:02d}" for number in range(calendar.steps_per_year)], week),
        "monthly": ([f"MES{number + 1:02d}" for number in range(12)], np.array(calendar.months)[week] - 1),
        "yearly": (["TOTAL"], 0 * week),
    }[period]
    cells, index = np.unique(year * len(headers) + column, return_inverse=True)
    values = np.full((len(rows.values), (year[-1] + 1) * len(headers)), np.nan)
    values[:, cells] = rows.over(index, system.dispatched_hours.sum(axis=1))
    return values.reshape(len(values), -1, len(headers)).transpose(1, 0, 2), headers


def _wide(system: System, rows: Rows, values: Floats, headers: list[str], **keys: object) -> pd.DataFrame:
    years = np.repeat(system.calendar.first_year + np.arange(len(values)), len(rows.labels))
    front = pd.DataFrame({"CASO": system.rules.case_number, "ANIO": years, **keys})
    labels = pd.concat([rows.labels] * len(values), ignore_index=True)
    return pd.concat([front, labels, pd.DataFrame(values.reshape(-1, len(headers)).round(6), columns=headers)], axis=1)


def _quantiles(system: System, values: Floats, shares: list[float]) -> Floats:
    """[share, year, ...] from [situation, year, ...], each year under its own weights."""
    weights = map(system.situations.probability_in, range(values.shape[1]))
    return np.stack([weighted_quantiles(values[:, year], of_year, shares) for year, of_year in enumerate(weights)], 1)


def export_files(
    run: StoredRun, form: Literal["csv", "xlsx"], periods: tuple[Period, ...]
) -> Iterator[tuple[str, bytes]]:
    """IZZ 0 is the mean. Each situation follows if the case's BZZECR is 1."""
    system = run.system
    mean = result_rows(run.tables(MEAN))
    each = [result_rows(run.tables(row)) for row in run.situations]
    tables: dict[str, pd.DataFrame] = {}
    for period in periods:
        listed = [mean, *(each if system.rules.export_chronicles else [])]
        tables[period] = pd.concat(
            [_wide(system, rows, *_by_period(system, rows, period), IZZ=izz) for izz, rows in enumerate(listed)]
        )
    for period in periods:
        spread, headers = (
            np.array([_by_period(system, rows, period)[0] for rows in each]),
            _by_period(system, mean, period)[1],
        )
        found = _quantiles(system, spread, [percent / 100 for percent in PERCENTILES])
        tables[f"{period}-percentiles"] = pd.concat(
            [_wide(system, mean, v, headers, PERCENTIL=p) for p, v in zip(PERCENTILES, found, strict=True)]
        )
    yearly, chances = np.array([_by_period(system, rows, "yearly")[0][:, :, 0] for rows in each]), range(0, 101, 5)
    curves = _quantiles(system, yearly, [1 - chance / 100 for chance in chances])
    tables["exceedance"] = _wide(system, mean, curves.transpose(1, 2, 0), [f"EXC{chance}" for chance in chances])
    if form == "xlsx":
        yield "results.xlsx", xlsx_bytes(tables)
    else:
        yield from ((f"{name}.csv", csv_bytes(table)) for name, table in tables.items())
    if system.calendar.steps_per_year == 52:
        yield from _vmargo_files(run)


def _vmargo_files(run: StoredRun) -> Iterator[tuple[str, bytes]]:
    """VSL and SCN hold the last 52 weeks, from their start; a shorter run is padded with its start."""
    system, fuels = run.system, run.system.fuels
    for file, table, columns, names, assets in (
        ("VSL", "reservoirs", ("start_hm3", "end_hm3"), system.sites.names, system.lakes),
        ("SCN", "fuels", ("start_stock", "end_stock"), fuels.names, np.flatnonzero(fuels.max_stock.any(axis=0))),
    ):
        paths = []
        for row in range(len(system.situations) if len(assets) else 0):
            start, end = (run.tables(row).by_week(table, column) for column in columns)
            paths.append(np.vstack([start[[0] * 53], end])[-53:])
        lines = [
            line
            for asset in assets
            for line in (names[asset], *(" ".join(map(repr, path[:, asset].tolist())) for path in paths))
        ]
        if lines:
            yield file, "\n".join([*lines, ""]).encode()
    calendar, lines = system.calendar, []
    for gas in np.flatnonzero(fuels.limited & (fuels.kind == "gas")):
        quota = fuels.quota[:, np.arange(calendar.steps) % fuels.quota.shape[1], gas].reshape(-1, calendar.years, 52)
        for chronicle, year in np.ndindex(quota.shape[:2]):
            lines.append(
                "\t".join(
                    map(
                        str, [calendar.first_year + year, chronicle, fuels.names[gas], *quota[chronicle, year].tolist()]
                    )
                )
            )
    if lines:
        yield "SGAAP", "\n".join([*lines, ""]).encode()
