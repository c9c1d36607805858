"""What the model did in a year, beside what the system did."""

from __future__ import annotations

import numpy as np
import pandas as pd
from backcast.case import MARKET
from backcast.hydro import COMAHUE
from backcast.record import GCAL_PER_UNIT, Record, weekly_by_month

from vmargo.arrays import Floats
from vmargo.results.reader import Results

QUANTITIES = {
    "marginal_cost": "Marginal cost, US$/MWh",
    "thermal_gwh": "Thermal generation, GWh",
    "comahue_gwh": "Comahue's generation, GWh",
    "large_hydro_gwh": "Large hydro, GWh",
    "gas_mm3_day": "Gas, million m3 a day",
    "gas_oil_km3": "Gas oil, thousand m3",
    "fuel_oil_kt": "Fuel oil, thousand tonnes",
    "coal_kt": "Coal, thousand tonnes",
}


def _market_blocks(results: Results) -> pd.DataFrame:
    return results.table("subsystems", ["week", "block", "hours", "price"], subsystem=MARKET)


def by_month(results: Results, record: Record, year: int) -> pd.DataFrame:
    """month, quantity, model, actual. The marginal cost is the mean over the hours of the market's price."""
    actual, blocks, fuels = record.outcomes(year), _market_blocks(results), results["fuels"]
    hydro = results["hydro"].merge(blocks, on=["week", "block"]).assign(gwh=lambda rows: rows.mw * rows.hours / 1000)
    burnt = fuels.pivot(index="week", columns="fuel", values="burnt") / 1000
    weekly_amounts = {
        "thermal_gwh": fuels[fuels.fuel != "URA"].groupby("week").energy_mwh.sum() / 1000,
        "comahue_gwh": hydro[hydro.plant.isin(COMAHUE)].groupby("week").gwh.sum(),
        "large_hydro_gwh": hydro.groupby("week").gwh.sum(),
        "gas_oil_km3": burnt.DO,
        "fuel_oil_kt": burnt.FON,
        "coal_kt": burnt.CAN,
    }
    model = {
        name: weekly_by_month(amounts.to_numpy() / 7, year) * actual.days for name, amounts in weekly_amounts.items()
    }
    model["gas_mm3_day"] = weekly_by_month((burnt.GAS + burnt.GAI).to_numpy() / 7, year)
    model["marginal_cost"] = weekly_by_month(
        (blocks.price * blocks.hours / 168).groupby(blocks.week).sum().to_numpy(), year
    )
    parts = [
        {"month": actual.index, "quantity": name, "model": model[name], "actual": actual[name]} for name in QUANTITIES
    ]
    return pd.concat(map(pd.DataFrame, parts), ignore_index=True)


def by_unit(results: Results, case: dict[str, str], record: Record, year: int) -> pd.DataFrame | None:
    """unit, fuel, model, actual: the year's fuel in thousand Gcal. None unless the record has the whole year."""
    recorded = record.fuel_by_unit[record.fuel_by_unit.year == year]
    if recorded.month.nunique() < 12:
        return None
    heat_rate = {cells[0][1:]: float(cells[-2]) for cells in map(str.split, case["TERGRO"].splitlines())}
    output = results["thermal"].query("fuel != 'URA'").merge(_market_blocks(results), on=["week", "block"])
    gcal = output.mw * output.hours * output.palier.map(heat_rate) / 1000
    model = gcal.groupby([output.palier.rename("unit"), output.fuel.replace("GAI", "GAS")]).sum()
    both = pd.DataFrame({"model": model, "actual": recorded.groupby(["unit", "fuel"]).gcal.sum()})
    return (both.fillna(0.0) / 1000).reset_index()


def price_duration(results: Results, record: Record, year: int) -> pd.DataFrame | None:
    """percent, model, actual: the price exceeded in that share of the hours. None without an hourly record."""
    if (actual := record.hourly_marginal_cost(year)) is None or not len(actual):
        return None
    blocks, percent = _market_blocks(results), np.arange(1, 100)
    model = blocks.price.repeat(blocks.hours.astype(int))
    curves = {"model": np.percentile(model, 100 - percent), "actual": np.percentile(actual, 100 - percent)}
    return pd.DataFrame({"percent": percent} | curves)


def liquids_gcal(months: pd.DataFrame, column: str) -> Floats:
    """[month] gas oil and fuel oil together, in thousand Gcal, from the `model` or the `actual` column."""
    amounts = months.pivot(index="month", columns="quantity", values=column)
    return np.asarray(GCAL_PER_UNIT["DO"] * amounts.gas_oil_km3 + GCAL_PER_UNIT["FON"] * amounts.fuel_oil_kt)


def monthly_error(months: pd.DataFrame, quantity: str) -> float:
    """The mean absolute error, as a share of the recorded mean."""
    rows = months[months.quantity == quantity].dropna()
    return float((rows.model - rows.actual).abs().mean() / rows.actual.mean())


def yearly_error(months: pd.DataFrame, quantity: str) -> float:
    """The model's total over the recorded one, less 1. `liquids` are gas oil and fuel oil by their heat."""
    if quantity == "liquids":
        return float(liquids_gcal(months, "model").sum() / liquids_gcal(months, "actual").sum() - 1)
    rows = months[months.quantity == quantity].dropna()
    return float(rows.model.sum() / rows.actual.sum() - 1)
