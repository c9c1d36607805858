"""Hours, energy and chance of shortage, by year, month and area."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from vmargo.arrays import Flags, Floats, Ints
from vmargo.results.estimates import Dependence, Estimate, chance_of_shortage
from vmargo.results.tables import Tables
from vmargo.system import System
from vmargo.system.dates import years_and_months

SHORTAGE_MW = 1e-3
"""What must be shed for an hour to count as short."""
ANYWHERE = -1
"""In place of an area."""
FIGURES = ("shortage_hours", "shed_mwh", "shortage_probability")
_SUFFIXES = ("", "_standard_error", "_low", "_high")


class Months:
    """The dispatched weeks in runs that share their month, and the year whose weight they have."""

    def __init__(self, system: System) -> None:
        keys = np.array([*years_and_months(system), system.dispatched_years])
        self._firsts = np.flatnonzero(np.diff(keys, prepend=-1).any(axis=0))
        self.year, self.month, self.own_year = keys[:, self._firsts]

    def sums(self, by_week: Floats) -> Floats:
        return np.add.reduceat(by_week, self._firsts)


def shortage_rows(tables: Tables, situation: int, months: Months) -> pa.Table:
    """A row for each of `months` and each area, or anywhere, in which one situation sheds load."""
    by_area, hours = tables.by_block("subsystems", "shed_mw"), tables.system.dispatched_hours[:, None]
    shed_mw = np.concatenate([by_area.sum(axis=1, keepdims=True), by_area], axis=1)
    short_h, shed_mwh = (months.sums((each * hours).sum(axis=2)) for each in (shed_mw > SHORTAGE_MW, shed_mw))
    month, place = np.nonzero(shed_mwh > 1e-9)
    keys = {"situation": np.full(len(month), situation), "month": month, "area": place + ANYWHERE}
    amounts = {"hours": short_h[month, place], "shed_mwh": shed_mwh[month, place]}
    return pa.table({key: cells.astype(np.int32) for key, cells in keys.items()} | amounts)


def adequacy_table(system: System, shortages: pa.Table, weights: Floats, demand_mw: Floats) -> pa.Table:
    """From the `shortage_rows` and the [situation, year] weights of all situations, and the mean [week, area, block]
    demand. An area that is never short has no rows by month.
    """
    months, cells = Months(system), _Cells(weights, Dependence.of(system))
    situation, month, area, short_h, shed_mwh = (column.to_numpy() for column in shortages.columns)
    hours = months.sums(system.dispatched_hours.sum(axis=1))
    demand_mwh = months.sums(np.einsum("tab,tb->ta", demand_mw, system.dispatched_hours))
    demand_mwh = np.column_stack([demand_mwh, demand_mwh.sum(axis=1)])
    rows = []
    for place in range(ANYWHERE, len(system.areas)):
        own, name = np.flatnonzero(area == place), None if place == ANYWHERE else system.areas.names[place]
        for year, number, chosen in _periods(months, by_month=place == ANYWHERE or len(own) > 0):
            inside = own[chosen[month[own]]]
            found = situation[inside], months.own_year[month[inside]], short_h[inside], shed_mwh[inside]
            most = float(hours @ chosen), float(demand_mwh[:, place] @ chosen)
            rows.append([year, number, name, *cells.figures(*found, *most)])
    names = ["year", "month", "area", *(figure + suffix for figure in FIGURES for suffix in _SUFFIXES)]
    kinds = [pa.int64(), pa.int64(), pa.string(), *[pa.float64()] * (len(names) - 3)]
    columns = (pa.array(own, kind, from_pandas=True) for own, kind in zip(zip(*rows, strict=True), kinds, strict=True))
    return pa.table(dict(zip(names, columns, strict=True)))


def _periods(months: Months, by_month: bool) -> Iterator[tuple[int | None, int | None, Flags]]:
    """The year, the month and the [month] that are in it: of the whole period, of each year and of each month."""
    yield None, None, np.ones(len(months.year), dtype=bool)
    for year in dict.fromkeys(months.year.tolist()):
        yield year, None, months.year == year
        for month in dict.fromkeys(months.month[months.year == year].tolist()) if by_month else ():
            yield year, month, (months.year == year) & (months.month == month)


class _Cells:
    def __init__(self, weights: Floats, dependence: Dependence) -> None:
        self._weights, self._dependence = weights, dependence
        self._nothing = Estimate.of(np.zeros(weights.shape), weights, dependence)

    def figures(
        self, situation: Ints, year: Ints, short_h: Floats, shed_mwh: Floats, most_h: float, most_mwh: float
    ) -> list[float | None]:
        """Each of `FIGURES` with its error and its interval, from the shortages of one area and period."""
        from vmargo.results.intervals import amount_interval, chance_interval

        hours = energy = chance = self._nothing
        if len(situation):
            by_hours, by_mwh = np.zeros((2, *self._weights.shape))
            np.add.at(by_hours, (situation, year), short_h)
            np.add.at(by_mwh, (situation, year), shed_mwh)
            hours, energy = (Estimate.of(each, self._weights, self._dependence) for each in (by_hours, by_mwh))
            chance = chance_of_shortage(by_mwh, self._weights, self._dependence)
        return [
            *(hours.mean, hours.standard_error, *amount_interval(hours, chance.mean, most_h)),
            *(energy.mean, energy.standard_error, *amount_interval(energy, chance.mean, most_mwh)),
            *(chance.mean, chance.standard_error, *chance_interval(chance)),
        ]
