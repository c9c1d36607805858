"""Each company's balance of injections, withdrawals and contracts, and the guarantee that follows from it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from vmargo.arrays import Floats, Ints
from vmargo.formats.files import Folder, plain_name
from vmargo.guarantees.projection import project
from vmargo.guarantees.tables import Table, read_table
from vmargo.problems import Problems, Where, refuse

FILES = (
    "plants",
    "generation",
    "prices",
    "withdrawals",
    "contracts",
    "buses",
    "transfers",
    "reference_withdrawals",
    "reference_contracts",
    "demand_forecast",
)
TERMS = ("generation", "withdrawals", "contracts")


class _Market:
    """The hours, hydrologies and buses of the prices, which every other table must match."""

    def __init__(self, prices: Table, buses: Table | None, day_first: bool) -> None:
        self.day_first, (codes, instants, local) = day_first, prices.times(day_first)
        self.hours, first = np.unique(instants, return_index=True)
        month, self.months = pd.factorize(local[first].strftime("%Y-%m"))
        self.month: Ints = month
        self.clock = pd.DataFrame({"time": np.array(prices.labels("time")[1])[first], "local": local[first]})
        if len(gaps := np.flatnonzero(np.diff(self.hours) != np.timedelta64(1, "h"))):
            cure = "Add the missing hours; across a change of clocks, write each time with its UTC offset."
            refuse(prices.file, f"jumps from {local[first][int(gaps[0])]} to {local[first][int(gaps[0]) + 1]}. {cure}")
        hydrology, self.hydrologies = prices.labels("hydrology")
        bus, self.buses = prices.labels("bus")
        hour = self.hours.searchsorted(instants)[codes]
        self.price = self.grid(prices, hydrology, hour, bus, self.buses, prices.numbers("price"))
        self._names, self._model_bus = list(self.buses), np.arange(len(self.buses))
        if buses:
            codes, metering = buses.labels("metering_bus")
            if len(metering) < len(codes):
                refuse(
                    buses.where(pd.Series(codes).duplicated().argmax()),
                    "maps a metering bus a second time. Keep one row.",
                )
            self._model_bus = np.append(self._model_bus, buses.find("bus", self.buses, "no price"))
            self._names += metering

    def bus(self, table: Table) -> Ints:
        return self._model_bus[table.find("bus", self._names, "no price")]

    def hour(self, table: Table) -> Ints:
        codes, instants, local = table.times(self.day_first)
        if not (known := np.isin(instants, self.hours)).all():
            refuse(
                table.where((~known[codes]).argmax()),
                f"{local[int(known.argmin())]} has no price. Add the hour to the prices.",
            )
        return np.asarray(self.hours.searchsorted(instants)[codes])

    def once_each(self, table: Table, series: Ints, hour: Ints, count: int, name: Any) -> None:
        """Each of `count` series must have every hour once; `name` describes a series."""
        cell = series * len(self.hours) + hour
        times = np.bincount(cell, minlength=count * len(self.hours))
        if times.max(initial=1) > 1:
            row = np.flatnonzero(cell == times.argmax())[1]
            cure = "Keep one; on a day of 25 hours, write each time with its UTC offset."
            refuse(
                table.where(row),
                f"repeats the hour {pd.Timestamp(self.hours[hour[row]])} of {name(series[row])}. {cure}",
            )
        if times.min(initial=1) == 0:
            which, missing = divmod(int(times.argmin()), len(self.hours))
            refuse(
                table.file,
                f"lacks the hour {pd.Timestamp(self.hours[missing])} of {name(which)}. Add it, with 0 if need be.",
            )

    def grid(self, table: Table, hydrology: Ints, hour: Ints, asset: Ints, names: list[str], values: Floats) -> Floats:
        """[hydrology, asset, hour]"""
        count, series = len(self.hydrologies), hydrology * len(names) + asset
        self.once_each(
            table,
            series,
            hour,
            count * len(names),
            lambda s: f"{names[s % len(names)]} in hydrology {self.hydrologies[s // len(names)]}",
        )
        result = np.empty((count * len(names), len(self.hours)))
        result[series, hour] = values
        return result.reshape(count, len(names), -1)

    def valued(self, table: Table, *parties: Ints) -> tuple[Ints, Floats]:
        """Each row's month, and its [hydrology, row] worth. A series is one bus, set of parties and customer type."""
        bus, hour = self.bus(table), self.hour(table)
        keys = [*parties, table.labels("bus")[0], *([table.labels("type")[0]] if "type" in table.frame else [])]
        series, distinct = pd.factorize(np.ravel_multi_index(keys, [key.max(initial=0) + 1 for key in keys]))
        self.once_each(
            table,
            series,
            hour,
            len(distinct),
            lambda s: f"the series of line {table.where((series == s).argmax()).line}",
        )
        return self.month[hour], self.price[:, bus, hour] * table.numbers("mwh")


def monthly_balances(folder: Folder, problems: Problems, day_first: bool = True) -> pd.DataFrame:
    """By company, hydrology and month: the three terms, each with its sign, and their sum."""
    wide = {"generation": ("plant", "mwh"), "prices": ("bus", "price")}
    tables = {name: table for name in FILES if (table := read_table(folder, name, problems, wide.get(name)))}
    for file in (file for file in folder.files if plain_name(file) not in FILES):
        problems.warn(Where(file), f"has no effect. The tables are {', '.join(FILES)}.")
    return balances_of(tables, day_first)


def balances_of(tables: dict[str, Table], day_first: bool = True) -> pd.DataFrame:
    for name in FILES[:3]:
        if name not in tables or (name == "prices" and tables[name].frame.empty):
            refuse(name, "this table is missing or empty. Add it as CSV, xlsx or Parquet.")
    market, tables = _Market(tables["prices"], tables.get("buses"), day_first), dict(tables)
    for name, totals in (("withdrawals", tables.get("demand_forecast")), ("contracts", None)):
        if reference := tables.get(f"reference_{name}"):
            if name in tables:
                refuse(reference.file, f"would replace {tables[name].file}. Keep one of the two.")
            tables[name] = project(reference, market.clock, day_first, totals)
        elif totals:
            refuse(totals.file, "scales only reference_withdrawals. Add that table, or remove this one.")
    if "withdrawals" not in tables:
        refuse("withdrawals", "this table is missing. Add it, or reference_withdrawals.")
    plants, generation, withdrawals = (tables[name] for name in ("plants", "generation", "withdrawals"))
    parties = (
        ("plants", "company"),
        ("withdrawals", "company"),
        ("contracts", "seller"),
        ("contracts", "buyer"),
        ("transfers", "to"),
    )
    spelt = {
        name.lower(): name
        for table, key in reversed(parties)
        if table in tables
        for name in tables[table].labels(key)[1]
    }
    companies, count = sorted(spelt.values()), len(market.months)
    terms = np.zeros((len(TERMS), len(market.hydrologies), len(companies) * count))

    def company(table: Table, key: str) -> Ints:
        return table.find(key, companies, "no plant, withdrawal or contract")

    def book(term: int, owner: Ints, month: Ints, worth: Floats) -> None:
        for hydrology, values in enumerate(worth):
            terms[term, hydrology] += np.bincount((owner * count + month).ravel(), values.ravel(), terms.shape[2])

    codes, names = plants.labels("plant")
    if len(names) < len(codes):
        refuse(plants.where(pd.Series(codes).duplicated().argmax()), "lists a plant a second time. Keep one row.")
    keys = (
        generation.find("hydrology", market.hydrologies, "no price"),
        market.hour(generation),
        generation.find("plant", names, "no owner in plants"),
    )
    mwh = market.grid(generation, *keys, names, generation.numbers("mwh"))
    book(0, company(plants, "company")[:, None], market.month, mwh * market.price[:, market.bus(plants)])

    taker = company(withdrawals, "company")
    month, worth = market.valued(withdrawals, taker)
    if transfers := tables.get("transfers"):
        (codes, kinds), owner = withdrawals.labels("type"), np.arange(len(companies))
        owner[company(transfers, "from")] = company(transfers, "to")
        taker = np.where(
            np.array([kind.lower() in ("regulated", "regulado") for kind in kinds])[codes], owner[taker], taker
        )
    book(1, taker, month, -worth)
    if contracts := tables.get("contracts"):
        seller, buyer = company(contracts, "seller"), company(contracts, "buyer")
        month, worth = market.valued(contracts, seller, buyer)
        book(2, buyer, month, worth)
        book(2, seller, month, -worth)
    index = pd.MultiIndex.from_product(
        [market.hydrologies, companies, list(market.months)], names=["hydrology", "company", "month"]
    )
    result = pd.DataFrame(terms.reshape(len(TERMS), -1).T, index, list(TERMS)).assign(balance=terms.sum(axis=0).ravel())
    return result.swaplevel(0, 1).reset_index().sort_values("company", kind="stable", ignore_index=True)


def guarantees(monthly: pd.DataFrame, exchange_rate: float = 1.0) -> pd.DataFrame:
    """One row a company: its worst hydrology over the whole period, and the deficit there at the exchange rate."""
    totals = monthly.groupby(["company", "hydrology"], sort=False).balance.sum().reset_index()
    worst = totals.loc[totals.groupby("company").balance.idxmin()]
    worst["guarantee"] = (0.0 - worst.balance).clip(lower=0.0) * exchange_rate
    return worst.sort_values("guarantee", ascending=False, kind="stable", ignore_index=True)
