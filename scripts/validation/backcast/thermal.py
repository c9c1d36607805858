"""The files of the thermal fleet, its fuels and the reactors."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd
from backcast.fleet import Unit, fleet
from backcast.parameters import CALIBRATION_YEARS, GAS_WINTER, MOST_GAS_MM3_DAY, SHORT_OF_GAS, Parameters
from backcast.record import GCAL_PER_UNIT, Record, by_week, monthly_by_week

from vmargo.arrays import Floats
from vmargo.example.text import WEEK_HEADERS, namelist, table

GasRule = Literal["recorded", "temperature"]
_GCAL_PER_MMBTU = 0.9 * 0.252
"""Gas is priced by its gross heat, and heat rates count its net heat. CAMMESA's own totals give the ratio."""
_CLASSES = {"GAS": "GA", "GAI": "GI", "DO": "DO", "FON": "FO", "CAN": "CA", "URA": "UR"}
_UNITS = {"GAS": "Dm3", "GAI": "Dm3", "DO": "m3", "FON": "Ton", "CAN": "Ton"}
_CYCLE_MINIMUM = 0.5


def short_of_gas(months: pd.DataFrame) -> pd.Series:
    liquids = GCAL_PER_UNIT["DO"] * months.gas_oil_km3 + GCAL_PER_UNIT["FON"] * months.fuel_oil_kt
    others = GCAL_PER_UNIT["GAS"] * months.gas_mm3_day * months.days + GCAL_PER_UNIT["CAN"] * months.coal_kt
    return liquids / (liquids + others) > SHORT_OF_GAS


def gas_on_offer(record: Record, year: int, rule: GasRule) -> Floats:
    """[week] in million m3 a day.

    `recorded`: what was burnt, in the months when gas ran short; in the others, what the pipelines can bring.
    `temperature`: a line through the calibration years' short months.
    """
    if rule == "recorded":
        months = record.monthly(year)
        return monthly_by_week(months.gas_mm3_day.where(short_of_gas(months), MOST_GAS_MM3_DAY), year)
    known = pd.concat(
        record.monthly(other).assign(degrees=record.daily(other).temperature_c.resample("MS").mean().to_numpy())
        for other in CALIBRATION_YEARS
    )
    known = known[short_of_gas(known)]
    line = np.polynomial.Polynomial.fit(known.degrees, known.gas_mm3_day, 1)
    return np.minimum(line(by_week(record.daily(year).temperature_c)), MOST_GAS_MM3_DAY)


def _quotas(record: Record, year: int, rule: GasRule) -> dict[str, Floats]:
    """[week] the gas on offer, as national and imported.

    In winter, and whenever gas is short, national gas ends at what was burnt of it, and the rest is imported.
    At other times imports come under contracts that must be paid anyway, and do not set the price.
    """
    months, total = record.monthly(year), gas_on_offer(record, year, rule)
    scarce = months.index.isin(GAS_WINTER) | (short_of_gas(months) & (rule == "recorded"))
    national = (months.gas_mm3_day - months.imported_gas_mm3_day).where(scarce, MOST_GAS_MM3_DAY)
    national = np.minimum(monthly_by_week(national, year), total)
    return {"GAS": national, "GAI": total - national}


def _usd_per_gcal(months: pd.DataFrame, year: int, parameters: Parameters) -> dict[str, Floats]:
    """By fuel, [week]."""
    paid = {"DO": months.gas_oil_usd_m3, "FON": months.fuel_oil_usd_t, "CAN": months.coal_usd_t}
    prices = {fuel: parameters.liquid_price * price / GCAL_PER_UNIT[fuel] for fuel, price in paid.items()}
    for fuel, price in {"GAS": months.national_gas_usd_mmbtu, "GAI": months.imported_gas_usd_mmbtu}.items():
        prices[fuel] = parameters.gas_price * price / _GCAL_PER_MMBTU
    # A month without a purchase keeps the price of the one before.
    filled = {fuel: price.where(price > 0).ffill().bfill() for fuel, price in prices.items()}
    return {fuel: monthly_by_week(price, year) for fuel, price in filled.items()} | {"URA": np.zeros(52)}


def _reactors(months: pd.DataFrame, year: int) -> list[Unit]:
    """Atucha and Embalse share the recorded output by their size."""
    mw = monthly_by_week(months.nuclear_gwh / months.days / 0.024, year)
    sites = (("ATUCHA", "BAS", 1107), ("EMBALSE", "CEN", 648))
    return [Unit(name, name, "NU", region, 2800, ["URA"], mw * size / 1755) for name, region, size in sites]


def files(record: Record, year: int, parameters: Parameters, gas: GasRule) -> dict[str, str]:
    months = record.monthly(year)
    prices = _usd_per_gcal(months, year, parameters)
    # Two waves a year, with their crests in week 3 and week 29.
    season = 1 + parameters.maintenance * np.cos(4 * np.pi * (np.arange(52) - 2) / 52)
    units, paliers, available, costs = [], [], [], []
    for number, unit in enumerate([*fleet(record, year), *_reactors(months, year)], 1):
        usable = parameters.cycle_availability if unit.kind == "CC" else parameters.availability
        mw = unit.mw if unit.kind == "NU" else unit.mw * usable * season
        forced = (unit.kind == "TV" and "CAN" not in unit.fuels) or (unit.kind == "DI" and "GAS" not in unit.fuels)
        forced_mw = min(parameters.forced * mw.mean(), 0.99 * mw.min()) * forced
        minimum_mw = _CYCLE_MINIMUM * mw.max() * (unit.kind == "CC")
        units.append(f"/{unit.name} {year} {year} {mw.max():.3f} {unit.kcal_per_kwh * parameters.heat_rate:.0f} 1.0")
        burns = [*unit.fuels, *["GAI"] * ("GAS" in unit.fuels)]
        fuels = f"{len(burns)}:{'-'.join(burns)}"
        paliers += [f"%{number:03d} {unit.region} {unit.kind} 100 100 {forced_mw:.3f} {minimum_mw:.1f} {fuels}"]
        paliers += [f"#{unit.name}", f"/{unit.name}"]
        available.append((unit.name, year, mw))
        for fuel in burns:
            cost = (unit.kcal_per_kwh / 1000 * prices[fuel] + parameters.upkeep_usd_mwh).round(2)
            changes = np.flatnonzero(np.diff(cost, prepend=-1))
            costs += [(year, week + 1, unit.name, _CLASSES[fuel], [cost[week]]) for week in changes]
    types = namelist("PGENTH", ATT=["CC", "TV", "TG", "DI", "NU"], TVPVAL=["11", "00", "00", "00", "00"])
    for fuel, gcal in GCAL_PER_UNIT.items():
        limited = {"ACBTYP": "GAS"} if fuel in ("GAS", "GAI") else {}
        types += namelist("COMBUS", ACB=fuel, UCB=_UNITS[fuel], WPCI=gcal * 1e6, CLASE=_CLASSES[fuel], **limited)
    quota = [(year, name, [0, 0, 0, 0, 0, 1, 52, *weeks]) for name, weeks in _quotas(record, year, gas).items()]
    return {
        "PGENTH": types + namelist("COMBUS", ACB="URA", UCB="Kg", WPCI=1.5125e8, CLASE="UR"),
        "TERGRO": "\n".join(units) + "\n",
        "TERPAL": "\n".join(paliers) + "\n",
        "TDISPAM": table(f"GRUPO ANIO {WEEK_HEADERS}", available, 6),
        "CVPD": table("ANIO SEMANA GRUPO CLASE A", sorted(costs), 6),
        "PAJGAS": namelist("AGAS", KAJUS=1, RGAS=["GAS", "GAI"]),
        "SGAAPB": table(f"ANIO GAS T1 T2 T3 T4 GMX SINI SFIN {WEEK_HEADERS}", quota),
    }
