"""Results in the manual's wide layout, and their spread over the situations."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from typing import IO, Literal

import numpy as np
import pandas as pd

from vmargo.arrays import Floats, Ints
from vmargo.formats.outputs import Outputs
from vmargo.formats.spreadsheets import write_csv, write_xlsx
from vmargo.results.groups import Rows, result_rows, weighted_quantiles
from vmargo.results.stored import MEAN, StoredRun
from vmargo.results.vmargo_files import vmargo_files
from vmargo.system import System
from vmargo.system.dates import years_and_months

Period = Literal["weekly", "monthly", "yearly"]
PERIODS: tuple[Period, ...] = ("weekly", "monthly", "yearly")
PERCENTILES = (5, 10, 25, 50, 75, 90, 95)
BAND_BYTES = 1 << 22
"""How much of all the situations is held at once to find their percentiles."""


class _Periods:
    """Gathers the dispatched steps into the columns of one table."""

    def __init__(self, system: System, period: Period) -> None:
        calendar = system.calendar
        (year, month), (own_year, week) = years_and_months(system), calendar.date(np.array(calendar.dispatched))
        self.headers, year, column = {
            "weekly": ([f"SE{number + 1:02d}" for number in range(calendar.steps_per_year)], own_year, week - 1),
            "monthly": ([f"MES{number + 1:02d}" for number in range(12)], year, month - 1),
            "yearly": (["TOTAL"], year, 0 * week),
        }[period]
        self.years = np.arange(year[0], year[-1] + 1)
        self.own_years = (own_year - calendar.first_year)[year.searchsorted(self.years)]
        """For each of `years`, the case's own year in which it starts, from 0. That gives it its weights."""
        self._cells, self._index = np.unique((year - year[0]) * len(self.headers) + column, return_inverse=True)
        self._hours = system.dispatched_hours.sum(axis=1)

    def of(self, rows: Rows) -> Floats:
        """[year, row, column], empty outside the study."""
        values = np.full((len(rows.values), len(self.years) * len(self.headers)), np.nan)
        values[:, self._cells] = rows.over(self._index, self._hours)
        return values.reshape(len(values), -1, len(self.headers)).transpose(1, 0, 2)


class _Spill:
    """Every situation's rows, in a temporary file, so that memory does not grow with their number."""

    def __init__(self, run: StoredRun, mean: Rows, file: IO[bytes]) -> None:
        self._mean, self._file, self._situations = mean, file, run.listed
        for situation in run.listed:
            file.write(result_rows(run.tables(situation)).values.astype(float).tobytes())

    def rows(self, situation: int, band: slice = slice(0, None)) -> Rows:
        like = self._mean.values
        self._file.seek(8 * (situation * like.size + band.start * like.shape[1]))
        values = np.frombuffer(self._file.read(8 * like[band].size)).reshape(-1, like.shape[1])
        return Rows(self._mean.labels, values, self._mean.rules[band])

    def bands(self, periods: _Periods) -> Iterator[Floats]:
        """[situation, year, row, column] for a few rows at a time."""
        count, row_bytes = len(self._mean.values), periods.of(self._mean)[:, 0].nbytes
        step = max(BAND_BYTES // (row_bytes * len(self._situations)), 1)
        for first in range(0, count, step):
            yield np.array([periods.of(self.rows(row, slice(first, first + step))) for row in self._situations])


def _wide(system: System, rows: Rows, values: Floats, years: Ints, headers: list[str], **keys: object) -> pd.DataFrame:
    years = np.repeat(years, len(rows.labels))
    front = pd.DataFrame({"CASO": system.rules.case_number, "ANIO": years, **keys})
    labels = pd.concat([rows.labels] * len(values), ignore_index=True)
    return pd.concat([front, labels, pd.DataFrame(values.reshape(-1, len(headers)).round(6), columns=headers)], axis=1)


def _quantiles(run: StoredRun, periods: _Periods, values: Floats, shares: list[float]) -> Floats:
    """[share, year, ...] from [situation, year, ...], each year under its own weights."""
    weights = run.weights[run.listed].T[periods.own_years]
    return np.stack([weighted_quantiles(values[:, year], of_year, shares) for year, of_year in enumerate(weights)], 1)


class Export:
    """IZZ 0 is the mean. Each situation follows if the case's BZZECR is 1."""

    def __init__(self, run: StoredRun, periods: tuple[Period, ...]) -> None:
        self._run, self._system, self._periods = run, run.system, periods
        self._mean = result_rows(run.tables(MEAN))
        self._is_weekly = run.system.calendar.steps_per_year == 52 and not run.system.calendar.first_day

    def write(self, outputs: Outputs, form: Literal["csv", "xlsx"], semicolons: bool = False) -> Iterator[str]:
        """Yields each file's name once it is written. All are checked before the first."""
        names = [*self._periods, *(f"{period}-percentiles" for period in self._periods), "exceedance"]
        outputs.check(["results.xlsx"] if form == "xlsx" else [f"{name}.csv" for name in names])
        small = dict(vmargo_files(self._run)) if self._is_weekly else {}
        outputs.check(small)
        with tempfile.TemporaryFile() as temporary:
            tables = dict(zip(names, self._tables(_Spill(self._run, self._mean, temporary)), strict=True))
            if form == "xlsx":
                with outputs.writing("results.xlsx") as file:
                    write_xlsx(file, tables)
                yield "results.xlsx"
            for name, parts in tables.items() if form == "csv" else ():
                with outputs.writing(f"{name}.csv") as file:
                    write_csv(file, parts, semicolons)
                yield f"{name}.csv"
        outputs.write(small)
        yield from small

    def _tables(self, spill: _Spill) -> list[Iterator[pd.DataFrame]]:
        """Each comes part by part, and nothing is computed until it is asked for."""
        periods = [_Periods(self._system, period) for period in self._periods]
        listings = [self._listing(spill, each) for each in periods]
        return [*listings, *(self._percentiles(spill, each) for each in periods), self._exceedance(spill)]

    def _listing(self, spill: _Spill, periods: _Periods) -> Iterator[pd.DataFrame]:
        yield _wide(self._system, self._mean, periods.of(self._mean), periods.years, periods.headers, IZZ=0)
        for row in self._run.listed if self._system.rules.export_chronicles else ():
            yield _wide(
                self._system, self._mean, periods.of(spill.rows(row)), periods.years, periods.headers, IZZ=row + 1
            )

    def _spread(self, spill: _Spill, periods: _Periods, shares: list[float]) -> Floats:
        """[share, year, row, column]"""
        return np.concatenate([_quantiles(self._run, periods, band, shares) for band in spill.bands(periods)], axis=2)

    def _percentiles(self, spill: _Spill, periods: _Periods) -> Iterator[pd.DataFrame]:
        found = self._spread(spill, periods, [percent / 100 for percent in PERCENTILES])
        for percent, values in zip(PERCENTILES, found, strict=True):
            yield _wide(self._system, self._mean, values, periods.years, periods.headers, PERCENTIL=percent)

    def _exceedance(self, spill: _Spill) -> Iterator[pd.DataFrame]:
        chances, periods = range(0, 101, 5), _Periods(self._system, "yearly")
        curves = self._spread(spill, periods, [1 - chance / 100 for chance in chances])
        yield _wide(
            self._system,
            self._mean,
            curves[..., 0].transpose(1, 2, 0),
            periods.years,
            [f"EXC{chance}" for chance in chances],
        )
