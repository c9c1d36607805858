"""The thermal fleet of a year, unit by unit."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from backcast.record import Record, monthly_by_week

from vmargo.arrays import Floats

_PUBLISHED_KINDS = {"CC": "Ciclos Combinados", "TG": "Turbina a gas", "TV": "Turbovapor", "DI": "Motor Diesel"}
_SAME_STATION = {"CAPE": "ACAJ"}
"""One combined cycle that is registered under two owners."""
_LEAST_SHARE_OF_A_FUEL = 0.01
"""A unit that burnt less of a fuel than this, and declares no heat rate for it, is taken to be unable to run on it."""


@dataclass
class Unit:
    name: str
    station: str
    kind: str
    region: str
    kcal_per_kwh: float
    fuels: list[str]
    mw: Floats
    """[week] installed at first, and available once `fleet` returns it."""


@cache
def fleet(record: Record, year: int) -> list[Unit]:
    """Each kind's power is scaled so that its mean is the available power that CAMMESA published for the year."""
    units = list(_recorded_units(record, year))
    if year > record.capacity.month.max().year:
        units = _with_later_cycles(record, units)
    for kind, published in _PUBLISHED_KINDS.items():
        scale = record.annual(year, f"Disp. {published}") / sum(unit.mw.mean() for unit in units if unit.kind == kind)
        for unit in units:
            unit.mw = unit.mw * scale if unit.kind == kind else unit.mw
    return units


def _recorded_units(record: Record, year: int) -> Iterator[Unit]:
    """Power is on record by station. Its units share it by the most fuel that each has burnt in a month."""
    capacity = record.capacity.replace({"station": _SAME_STATION})
    regions = capacity.groupby("station").region.last()
    installed = capacity.pivot_table("mw", "month", ["station", "kind"], "sum", fill_value=0.0)
    installed = installed.reindex(pd.date_range(f"{year}-01-01", periods=12, freq="MS"), method="ffill")
    burnt = record.fuel_by_unit.replace({"station": _SAME_STATION})
    # A turbine that became part of a cycle counts as what it was at the end of the year.
    burnt = burnt[burnt.year <= year].sort_values(["year", "month"])
    burnt = burnt.assign(
        kind=burnt.groupby("unit").kind.transform("last"), station=burnt.groupby("unit").station.transform("last")
    )
    for (station, kind), of_station in burnt.groupby(["station", "kind"]):
        if (station, kind) not in installed or not installed[station, kind].any():
            continue
        sizes = (
            of_station.groupby(["unit", "year", "month"]).gcal.sum().groupby("unit").max().loc[lambda gcal: gcal > 0]
        )
        for name, share in (sizes / sizes.sum()).items():
            fuels = _fuels(record, name, of_station[of_station.unit == name])
            mw = share * monthly_by_week(installed[station, kind], year)
            yield Unit(name, station, kind, regions[station], _heat_rate(record, name, kind, fuels[0]), fuels, mw)


def _fuels(record: Record, name: str, burnt: pd.DataFrame) -> list[str]:
    """The one that it burnt most comes first."""
    shares = (burnt.groupby("fuel").gcal.sum() / burnt.gcal.sum()).sort_values(ascending=False)
    declared = set(record.heat_rates.fuel[record.heat_rates.unit == name])
    return [fuel for fuel, share in shares.items() if share >= _LEAST_SHARE_OF_A_FUEL or fuel in declared]


def _heat_rate(record: Record, name: str, kind: str, fuel: str) -> float:
    """Its own where it has one, else its kind's median.

    The rates are those of 2023, so a turbine that was later closed into a cycle takes that of the best open quarter.
    """
    rates = record.heat_rates
    own, of_kind = rates[(rates.unit == name) & (rates.kind == kind)], rates.kcal_per_kwh[rates.kind == kind]
    if len(own):
        return float((own[own.fuel == fuel] if fuel in set(own.fuel) else own).kcal_per_kwh.min())
    closed_later = kind == "TG" and name in set(rates.unit)
    return float(of_kind.quantile(0.25 if closed_later else 0.5))


def _with_later_cycles(record: Record, units: list[Unit]) -> list[Unit]:
    """After the record of capacity ends: the combined cycles that were built, or closed on open turbines, by 2023."""
    rates = record.heat_rates[record.heat_rates.kind == "CC"]
    for station, mw in record.later_cycles_mw.items():
        own_rates, before = rates[rates.unit.str[:4] == station], [unit for unit in units if unit.station == station]
        if own_rates.empty or (
            before and not any(unit.kind == "TG" and unit.name in set(rates.unit) for unit in before)
        ):
            continue
        fuels = list(dict.fromkeys(["GAS", *own_rates.fuel, *(fuel for unit in before for fuel in unit.fuels)]))
        rate = float(own_rates.kcal_per_kwh[own_rates.fuel == "GAS"].median())
        cycle = Unit(f"{station}CC", station, "CC", own_rates.region.iloc[0], rate, fuels, np.full(52, float(mw)))
        units = [*(unit for unit in units if unit.station != station), cycle]
    return units
