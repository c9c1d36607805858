"""The hours, hydrologies and buses of the prices, which every other table must match."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable

import numpy as np
import pandas as pd

from vmargo.arrays import Floats, Ints
from vmargo.guarantees.clock import HOUR, Clock, Times
from vmargo.guarantees.tables import Table, series_of
from vmargo.problems import Problems, Where, refuse

_ZONE_CURE = "If the clocks change there, give the --time-zone."
ONLY_HYDROLOGY = "all"


class Market:
    """A table without a column of hydrologies holds for them all."""

    def __init__(self, tables: dict[str, Table], clock: Clock, problems: Problems) -> None:
        times = clock.read(tables["prices"], problems)
        self._clock, self._problems = dataclasses.replace(clock, zone=times.zone), problems
        self._by_ends, self.hours = times.by_ends, times.hours
        self.generation = self.times(tables["generation"])
        times = self._within_generation(times)
        prices = times.table
        hours, first = np.unique(times.hours, return_index=True)
        self.hours, self.local = pd.DatetimeIndex(hours), times.local[first].floor("h")
        self.month, self.months = pd.factorize(self.local.strftime("%Y-%m"))
        if len(gaps := np.flatnonzero(np.diff(self.hours) != HOUR)):
            told = f"jumps from {self.local[int(gaps[0])]} to {self.local[int(gaps[0]) + 1]}."
            refuse(prices.file, f"{told} Add the missing hours. {_ZONE_CURE}")
        drawn = [table for table in (prices, tables["generation"]) if "hydrology" in table.frame]
        self.hydrologies = drawn[0].labels("hydrology")[1] if drawn else [ONLY_HYDROLOGY]
        key = "bus_name" if "bus_name" in prices.frame and "bus" not in prices.frame else "bus"
        bus, self.buses = prices.labels(key)
        if times.step < HOUR:
            problems.warn(Where(prices.file), "has several prices an hour. Each hour takes their mean.")
        times = dataclasses.replace(times, table=dataclasses.replace(prices, extras=()))
        self.price = self.grid(times, bus, self.buses, "price") * (times.step / HOUR)
        self._names = {name: place for place, name in enumerate(self.buses)}
        self._add_other_names(prices, bus, tables.get("buses"))

    def _within_generation(self, prices: Times) -> Times:
        """Published prices often cover more than a study does."""
        hours = self.generation.hours
        if not len(hours) or (kept := np.asarray((prices.hours >= hours.min()) & (prices.hours <= hours.max()))).all():
            return prices
        first, last = self.generation.local.min(), self.generation.local.max()
        told = f"only its hours from {first} to {last} are used, since {self.generation.table.file} has no others."
        self._problems.warn(Where(prices.table.file), told)
        return prices.only(kept)

    def _add_other_names(self, prices: Table, bus: Ints, metering: Table | None) -> None:
        if "bus_name" in prices.frame:
            pairs = pd.DataFrame(
                {"name": prices.column("bus_name").astype(str).to_numpy(), "bus": bus}
            ).drop_duplicates()
            self._names = dict(pairs.drop_duplicates("name", keep=False).to_numpy().tolist()) | self._names
        if metering:
            codes, names = metering.labels("metering_bus")
            if len(names) < len(codes):
                second = metering.where(pd.Series(codes).duplicated().argmax())
                refuse(second, "maps a metering bus a second time. Keep one row.")
            self._names |= dict(zip(names, self.bus(metering).tolist(), strict=True))

    def bus(self, table: Table) -> Ints:
        return np.array(list(self._names.values()))[table.find("bus", list(self._names), "no price")]

    def times(self, table: Table) -> Times:
        """Where this table or the prices write 24:00, its times are starts or ends of hours, whichever fits them."""
        times = self._clock.read(table, self._problems if self._clock.zone else None)
        if (times.by_ends or self._by_ends) and not times.hours.isin(self.hours).all():
            other = self._clock.read(table, by_ends=not times.by_ends)
            times = other if other.hours.isin(self.hours).all() else times
        if not (known := times.hours.isin(self.hours)).all():
            told = f"{times.local[int(known.argmin())]} has no price, or no generation. Add the hour to both."
            refuse(times.table.where((~known[times.codes]).argmax()), told)
        return times

    def hour(self, times: Times, series: Ints, count: int, name: Callable[[int], str]) -> Ints:
        """Each row's. Each of `count` series must have every period once, or once for each value of its extras."""
        table, parts = times.table, HOUR // times.step
        hour = np.asarray(self.hours.searchsorted(times.hours))
        period = hour * parts + np.asarray((times.utc - times.hours) // times.step)
        cell = series * (len(self.hours) * parts) + period[times.codes]
        rows = np.bincount(cell, minlength=count * len(self.hours) * parts)
        if rows.max(initial=1) > 1 and (again := table.frame[list(table.extras)].assign(_cell=cell).duplicated()).any():
            row = int(again.argmax())
            told = f"repeats the hour {times.local[times.codes[row]]} of {name(series[row])}."
            refuse(table.where(row), f"{told} Keep one, or tell customers apart in a column of that name. {_ZONE_CURE}")
        if parts > 1 and "mwh" in table.frame and not table.is_power:
            # A series may be by whole hours, though others are by parts.
            by_part = rows.reshape(count, -1, parts)
            by_part[~by_part[:, :, 1:].any(axis=(1, 2)), :, 1:] = 1
        if rows.min(initial=1) == 0:
            which, missing = divmod(int(rows.argmin()), len(self.hours) * parts)
            when = self.local[missing // parts] + missing % parts * times.step
            twice = ", which the clocks repeat" * int((self.local == when.floor("h")).sum() > 1)
            refuse(table.file, f"lacks the hour {when} of {name(which)}{twice}. Add it, with 0 if need be.")
        return hour[times.codes]

    def grid(self, times: Times, asset: Ints, names: list[str], column: str) -> Floats:
        """[hydrology, asset, hour] the sum of each hour's rows."""
        table, hydrologies = times.table, self.hydrologies
        by_hydrology = "hydrology" in table.frame
        count = len(names) * (len(hydrologies) if by_hydrology else 1)
        series = asset + len(names) * (table.find("hydrology", hydrologies, "no price") if by_hydrology else 0)

        def name(one: int) -> str:
            return names[one % len(names)] + f" in hydrology {hydrologies[one // len(names)]}" * by_hydrology

        cell = series * len(self.hours) + self.hour(times, series, count, name)
        sums = np.bincount(cell, table.numbers(column), count * len(self.hours))
        shape = len(hydrologies), len(names), len(self.hours)
        return np.broadcast_to(sums.reshape(len(hydrologies) if by_hydrology else 1, *shape[1:]), shape)

    def placed(self, table: Table) -> tuple[Table, Ints]:
        """Withdrawals or contracts, and each row's hour. A series is one bus, set of parties and customer type."""
        times = self.times(table)
        table = times.table
        series, count = series_of(table), len(self.hydrologies) if "hydrology" in table.frame else 1
        hydrology = table.find("hydrology", self.hydrologies, "no price") if "hydrology" in table.frame else 0

        def name(one: int) -> str:
            where = f" in hydrology {self.hydrologies[one % count]}" * (count > 1)
            return f"the series of line {table.where((series == one // count).argmax()).line}{where}"

        return table, self.hour(times, series * count + hydrology, count * (int(series.max(initial=-1)) + 1), name)

    def worth(self, table: Table, hour: Ints) -> Floats:
        """[hydrology, row]"""
        worth = self.price[:, self.bus(table), hour] * table.numbers("mwh")
        if "hydrology" in table.frame:
            worth *= table.find("hydrology", self.hydrologies, "no price") == np.arange(len(worth))[:, None]
        return worth
