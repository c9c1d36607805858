"""What is kept of every situation, whether or not its weekly tables are: its totals and its lakes, year by year."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from vmargo.arrays import Floats
from vmargo.results.adequacy import SHORTAGE_MW
from vmargo.results.estimates import ENERGY, SHORTAGE_MWH, Estimate, by_year, estimates_of
from vmargo.results.files import LAKES, TOTALS
from vmargo.results.stored import StoredRun
from vmargo.results.tables import Tables
from vmargo.system.columns import names_of

MOST_WORST = 10


def totals_rows(tables: Tables, situation: int, weights: Floats) -> pa.Table:
    """Of one situation, with its [year] weights."""
    system, hours = tables.system, tables.system.dispatched_hours
    firsts = system.dispatched_years.searchsorted(np.arange(len(weights)))

    def yearly(by_week: Floats) -> Floats:
        return np.add.reduceat(by_week, firsts)

    price, demand_mw, shed_mw = (tables.by_block("subsystems", key) for key in ("price", "demand_mw", "shed_mw"))
    demand_mwh = yearly(np.einsum("tab,tb->t", demand_mw, hours))
    cost, discounted_cost, shed_mwh = (
        tables.by_week("weeks", key)[:, 0] for key in ("cost", "discounted_cost", "shed_mwh")
    )
    inflow_mwh = np.einsum("ts,s->t", tables.by_week("reservoirs", "natural_inflow_hm3"), system.rivers.mwh_per_hm3)
    worst = np.array([first + own.argmax() for first, own in zip(firsts, np.split(shed_mwh, firsts[1:]), strict=True)])
    columns = {
        "situation": np.full(len(weights), situation + 1),
        "year": system.calendar.first_year + np.arange(len(weights)),
        "weight": weights,
        "cost": yearly(cost),
        "shed_mwh": yearly(shed_mwh),
        "shortage_hours": yearly(((shed_mw.sum(axis=1) > SHORTAGE_MW) * hours).sum(axis=1)),
        "inflow_gwh": yearly(inflow_mwh) / 1000,
        "mean_price": yearly(np.einsum("tab,tab,tb->t", price, demand_mw, hours)) / np.maximum(demand_mwh, 1e-300),
        "discounted_cost": yearly(discounted_cost),
        "demand_gwh": demand_mwh / 1000,
        "worst_week": system.calendar.date(system.calendar.start + worst)[1] * (shed_mwh[worst] > SHORTAGE_MWH),
    }
    return pa.table(columns | {key: yearly(gwh) for key, gwh in _energy_by_source(tables).items()})


def lakes_rows(tables: Tables, situation: int) -> pa.Table:
    system = tables.system
    years, lakes = np.arange(system.dispatched_years[-1] + 1), system.lakes
    lasts = system.dispatched_years.searchsorted(years, "right") - 1
    start_hm3, end_hm3 = (tables.by_week("reservoirs", key)[lasts][:, lakes] for key in ("start_hm3", "end_hm3"))
    return pa.table(
        {
            "situation": np.full(end_hm3.size, situation + 1),
            "year": (system.calendar.first_year + years).repeat(len(lakes)),
            "site": pa.array(names_of(system.sites.names, lakes) * len(years), pa.string()),
            "end_hm3": end_hm3.ravel(),
            "last_step_start_hm3": start_hm3.ravel(),
        }
    )


def totals_of(run: StoredRun) -> pa.Table:
    """A run of an earlier release has no yearly tables, which are then worked out from its parts."""
    if run.has_own(TOTALS):
        return run.derived(TOTALS)
    rows = (totals_rows(run.tables(row, coded=True), row, run.system.weights(row)) for row in run.situations)
    return pa.concat_tables(rows).combine_chunks()


def lakes_of(run: StoredRun) -> pa.Table:
    if run.has_own(LAKES):
        return run.derived(LAKES)
    return pa.concat_tables(lakes_rows(run.tables(row, coded=True), row) for row in run.situations)


def estimates(run: StoredRun) -> dict[str, Estimate]:
    """To the last bit those of the run's summary."""
    return estimates_of(run.system, totals_of(run))


def offered_situations(run: StoredRun) -> list[int]:
    """For a user to choose from: those that are listed, and of a sample the ones that shed most too."""
    if run.listed == run.situations:
        return [*run.listed]
    shed_mwh = by_year(run.system, totals_of(run), "shed_mwh").sum(axis=1)
    worst = np.argsort(-shed_mwh, kind="stable")[:MOST_WORST]
    return sorted({*run.listed, *worst[shed_mwh[worst] > SHORTAGE_MWH].tolist()})


def _energy_by_source(tables: Tables) -> dict[str, Floats]:
    """Each [week], in GWh."""
    system, figures = tables.system, dict[str, Floats]()
    sources: tuple[tuple[Iterable[str], Floats], ...] = (
        (np.where(system.plants.pump, "pumping", "hydro"), tables.mwh("hydro", "mw")),
        (system.renewables.kind, tables.mwh("renewables", "mw")),
        (
            np.where(system.fuels.kind == "", system.fuels.names, system.fuels.kind),
            tables.by_week("fuels", "energy_mwh"),
        ),
        (["imports"] * len(system.exchanges), tables.mwh("exchanges", "import_mw")),
        (["exports"] * len(system.exchanges), -tables.mwh("exchanges", "export_mw")),
        (["outside demand"] * len(system.offtakes), -tables.mwh("offtakes", "mw")),
        *_batteries(tables),
    )
    for kinds, mwh in sources:
        for kind, by_week in zip(kinds, mwh.T, strict=True):
            figures[f"{kind}{ENERGY}"] = figures.get(f"{kind}{ENERGY}", 0.0) + by_week / 1000
    return figures


def _batteries(tables: Tables) -> list[tuple[list[str], Floats]]:
    count, flows = len(tables.system.batteries), (("batteries", "discharge_mw", 1), ("charging", "charge_mw", -1))
    return [([kind] * count, sign * tables.mwh("batteries", column)) for kind, column, sign in flows if count]
