"""The weeks of a finished run that a short-term command covers, and the guarantees that follow from them."""

from __future__ import annotations

import numpy as np
import pandas as pd

from vmargo.formats.files import Folder
from vmargo.guarantees.balances import balances_of, check_spellings, guarantees
from vmargo.guarantees.clock import Clock
from vmargo.guarantees.tables import Table, read_table
from vmargo.hourly.weeks.expand import plant_names
from vmargo.hourly.weeks.job import situations_at
from vmargo.hourly.weeks.tables import plant_areas, weekly_run_tables
from vmargo.problems import Problems, refuse
from vmargo.results.stored import StoredRun
from vmargo.study.stages.hourly_stage import EXCEEDANCES
from vmargo.system import System


def chosen_steps(system: System, year: int | None, week: int | None, count: int) -> range:
    """From the run's first week by default, and no further than its last."""
    calendar = system.calendar
    first_year, first_week = calendar.date(calendar.start)
    first = calendar.index(year or first_year, week or (first_week if year in (None, first_year) else 1))
    if first not in calendar.dispatched:
        refuse(
            "--year, --week",
            f"the run goes from {first_year, first_week} to {calendar.date(calendar.stop - 1)}. Start within it.",
        )
    return range(first, min(first + count, calendar.stop))


class Ownership:
    """Who owns, withdraws and contracts what, from the case and its tables companies, withdrawals and contracts."""

    def __init__(self, system: System, case: Folder, step: int, problems: Problems) -> None:
        owners = [
            *system.paliers.company,
            *system.plants.company,
            *system.renewables.company,
            *[""] * len(system.exchanges),
            *system.batteries.company,
        ]
        names, areas = plant_names(system), list(system.areas.names)
        if listed := read_table(case, "companies", problems, ("plant", "company")):
            for plant, company in zip(
                listed.find("plant", names, "no match in the case"), listed.column("company"), strict=True
            ):
                owners[plant] = company
        if "" in owners:
            refuse("companies", f"{names[owners.index('')]} has no owner. Give it one in this table of plant, company.")
        self._plants = Table(
            "companies", pd.DataFrame({"plant": names, "bus": plant_areas(system, step), "company": owners})
        )
        shares = read_table(case, "withdrawals", problems, ("company", "bus", "share")) or refuse(
            "withdrawals", "is missing from the case. Add a table of company, bus, share."
        )
        bus = shares.find("bus", areas, "no match among the case's areas")
        self._shares = (
            pd.DataFrame(
                {"company": shares.column("company"), "bus": np.array(areas)[bus], "share": shares.numbers("share")}
            )
            .groupby(["company", "bus"], as_index=False, sort=False)
            .sum()
        )
        wrong = (np.abs(np.bincount(bus, shares.numbers("share"), len(areas)) - 1) > 1e-6) & system.areas.demand_mw.any(
            axis=(0, 1, 3)
        )
        if wrong.any():
            refuse(
                shares.file,
                f"the shares of {areas[wrong.argmax()]} do not add up to 1. Give all its demand to someone.",
            )
        self._contracts = read_table(case, "contracts", problems, ("seller", "buyer", "bus", "mw"))
        parties = {"plants": self._plants, "withdrawals": shares, "contracts": self._contracts}
        check_spellings({name: table for name, table in parties.items() if table}, problems)

    def balances(self, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
        """One hydrology at a time, because each has its own demand."""
        parts = []
        for hydrology, prices in tables["prices"].rename(columns={"area": "bus"}).groupby("hydrology", sort=False):
            taken = prices.merge(self._shares, on="bus")
            output = tables["generation"][tables["generation"].hydrology == hydrology]
            frames = {
                "prices": prices,
                "generation": output.assign(mwh=output.mw - output.outside_mw),
                "withdrawals": taken.assign(mwh=taken.share * (taken.demand_mw - taken.shed_mw)),
            }
            given = {name: Table(name, frame) for name, frame in frames.items()} | {"plants": self._plants}
            if flat := self._contracts:
                rows = (
                    flat.frame.assign(mwh=flat.numbers("mw"))
                    .reset_index(names="line")
                    .merge(prices[["time"]].drop_duplicates(), how="cross")
                )
                given["contracts"] = Table(flat.file, rows.set_index("line", drop=False), extras=("line",))
            parts.append(balances_of(given, Clock(), Problems()))
        return pd.concat(parts).sort_values("company", kind="stable", ignore_index=True)


def missed_risk(run: StoredRun, steps: range, owners: Ownership, exchange_rate: float) -> pd.DataFrame:
    """Each company's guarantee on the weekly run, over the three usual hydrologies and over all that are listed."""

    def balances(situation: int) -> pd.DataFrame:
        tables, label = weekly_run_tables(run.tables(situation), steps), f"situation {situation + 1}"
        return owners.balances({name: table.assign(hydrology=label) for name, table in tables.items()})

    usual = situations_at(run, steps, EXCEEDANCES)
    monthly = pd.concat(map(balances, sorted({*run.listed, *usual})), ignore_index=True)
    three = monthly[monthly.hydrology.isin([f"situation {row + 1}" for row in usual])]
    table = guarantees(monthly, exchange_rate).merge(
        guarantees(three, exchange_rate)[["company", "guarantee"]], on="company", suffixes=("", "_of_three")
    )
    return table.assign(missed=table.guarantee - table.guarantee_of_three)
