"""Each company's balance of injections, withdrawals and contracts, and the guarantee that follows from it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from vmargo.arrays import Floats, Ints
from vmargo.formats.files import Folder
from vmargo.formats.names import warn_of_lookalikes
from vmargo.guarantees.clock import Clock
from vmargo.guarantees.headings import customer_type
from vmargo.guarantees.inputs import read_inputs
from vmargo.guarantees.market import Market
from vmargo.guarantees.projection import project
from vmargo.guarantees.tables import Table
from vmargo.problems import Problems, Where, refuse

TERMS = ("generation", "withdrawals", "contracts")
_SIDES = ("seller", "buyer")
_PARTIES = (
    ("plants", "company"),
    ("withdrawals", "company"),
    *(("contracts", key) for key in _SIDES),
    ("transfers", "to"),
)
_DEFINED_BY = {
    "companies": (*_PARTIES, ("reference_withdrawals", "company"), *(("reference_contracts", key) for key in _SIDES)),
    "plants": (("plants", "plant"),),
    "buses": (("prices", "bus"), ("buses", "metering_bus")),
    "hydrologies": (("prices", "hydrology"),),
}
"""The columns in which a new name makes a new thing. In any other, an unknown name is an error."""


def monthly_balances(folder: Folder, problems: Problems, clock: Clock | None = None) -> pd.DataFrame:
    """By company, hydrology and month: the three terms, each with its sign, and their sum."""
    tables = read_inputs(folder, problems)
    check_spellings(tables, problems)
    return balances_of(tables, clock or Clock(), problems)


def check_spellings(tables: dict[str, Table], problems: Problems) -> None:
    for kinds, columns in _DEFINED_BY.items():
        named = (each for table, key in columns if table in tables for each in tables[table].spellings(key))
        warn_of_lookalikes(named, kinds, problems, case_counts=False)


def balances_of(tables: dict[str, Table], clock: Clock, problems: Problems) -> pd.DataFrame:
    for name in ("plants", "generation", "prices"):
        if name not in tables or (name == "prices" and tables[name].frame.empty):
            refuse(name, "this table is missing or empty. Add it as CSV, TSV, xlsx or Parquet.")
    market = Market(tables, clock, problems)
    placed = {name: found for name in TERMS[1:] if (found := _placed(name, tables, market, clock, problems))}
    if "withdrawals" not in placed:
        refuse("withdrawals", "this table is missing. Add it, or reference_withdrawals.")
    books = _Books(market, tables | {name: table for name, (table, _) in placed.items()})
    books.add_generation(tables["plants"])
    books.add_withdrawals(*placed["withdrawals"], tables.get("transfers"), problems)
    if "contracts" in placed:
        books.add_contracts(*placed["contracts"])
    return books.table()


def _placed(
    name: str, tables: dict[str, Table], market: Market, clock: Clock, problems: Problems
) -> tuple[Table, Ints] | None:
    """Withdrawals or contracts, as given or from their reference month, with each row's hour."""
    reference, totals = (
        tables.get(f"reference_{name}"),
        tables.get("demand_forecast") if name == "withdrawals" else None,
    )
    if reference and name in tables:
        refuse(reference.file, f"would replace {tables[name].file}. Keep one of the two.")
    if reference:
        return project(clock.read(reference, problems), market.local, totals, problems)
    if totals:
        refuse(totals.file, "scales only reference_withdrawals. Add that table, or remove this one.")
    return market.placed(tables[name]) if name in tables else None


class _Books:
    def __init__(self, market: Market, tables: dict[str, Table]) -> None:
        named = (name for table, key in reversed(_PARTIES) if table in tables for name in tables[table].labels(key)[1])
        self._market, self._companies = market, sorted({name.lower(): name for name in named}.values())
        self._terms = np.zeros((len(TERMS), len(market.hydrologies), len(self._companies) * len(market.months)))

    def _company(self, table: Table, key: str) -> Ints:
        return table.find(key, self._companies, "no plant, withdrawal or contract")

    def _book(self, term: str, company: Ints, month: Ints, worth: Floats) -> None:
        cells = (company * len(self._market.months) + month).ravel()
        for totals, values in zip(self._terms[TERMS.index(term)], worth, strict=True):
            totals += np.bincount(cells, values.ravel(), len(totals))

    def add_generation(self, plants: Table) -> None:
        market, (codes, names) = self._market, plants.labels("plant")
        if len(names) < len(codes):
            refuse(plants.where(pd.Series(codes).duplicated().argmax()), "lists a plant a second time. Keep one row.")
        times = market.generation
        mwh = market.grid(times, times.table.find("plant", names, "no owner in plants"), names, "mwh")
        worth = mwh * market.price[:, market.bus(plants)]
        self._book("generation", self._company(plants, "company")[:, None], market.month, worth)

    def add_withdrawals(self, withdrawals: Table, hour: Ints, transfers: Table | None, problems: Problems) -> None:
        taker, mwh = self._company(withdrawals, "company"), withdrawals.numbers("mwh")
        if mwh.sum() < 0:
            told = "its energies are negative on the whole, so they count as injections."
            problems.warn(Where(withdrawals.file), f"{told} Write withdrawals as positive numbers.")
        if transfers:
            taker = self._transferred(withdrawals, taker, transfers, problems)
        self._book("withdrawals", taker, self._market.month[hour], -self._market.worth(withdrawals, hour))

    def _transferred(self, withdrawals: Table, taker: Ints, transfers: Table, problems: Problems) -> Ints:
        """Each row's company, once the regulated customers have changed hands."""
        (codes, kinds), givers = withdrawals.labels("type"), self._company(transfers, "from")
        if (again := pd.Series(givers).duplicated()).any():
            refuse(transfers.where(again.argmax()), "hands over one company's customers a second time. Keep one row.")
        regulated = np.array([customer_type(kind) == "regulated" for kind in kinds], dtype=bool)[codes]
        for row in np.flatnonzero(~np.isin(givers, taker[regulated])):
            told = f"moves nothing, since {self._companies[givers[row]]} has no withdrawal of type regulated."
            problems.warn(transfers.where(row), f"{told} The types in {withdrawals.file} are {', '.join(kinds[:12])}.")
        owner = np.arange(len(self._companies))
        owner[givers] = self._company(transfers, "to")
        return np.where(regulated, owner[taker], taker)

    def add_contracts(self, contracts: Table, hour: Ints) -> None:
        month, worth = self._market.month[hour], self._market.worth(contracts, hour)
        self._book("contracts", self._company(contracts, "buyer"), month, worth)
        self._book("contracts", self._company(contracts, "seller"), month, -worth)

    def table(self) -> pd.DataFrame:
        keys = {"hydrology": self._market.hydrologies, "company": self._companies, "month": list(self._market.months)}
        index = pd.MultiIndex.from_product(list(keys.values()), names=list(keys))
        result = pd.DataFrame(self._terms.reshape(len(TERMS), -1).T, index, list(TERMS))
        result["balance"] = self._terms.sum(axis=0).ravel()
        return result.swaplevel(0, 1).reset_index().sort_values("company", kind="stable", ignore_index=True)


def guarantees(monthly: pd.DataFrame, exchange_rate: float = 1.0) -> pd.DataFrame:
    """One row a company: its worst hydrology over the whole period, and the deficit there at the exchange rate."""
    totals = monthly.groupby(["company", "hydrology"], sort=False).balance.sum().reset_index()
    worst = totals.loc[totals.groupby("company").balance.idxmin()]
    worst["guarantee"] = (0.0 - worst.balance).clip(lower=0.0) * exchange_rate
    return worst.sort_values("guarantee", ascending=False, kind="stable", ignore_index=True)
