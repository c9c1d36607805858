"""CAMMESA's public statistics, as the other modules need them. The marginal cost is read only by `outcomes`."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

from vmargo.arrays import Floats
from vmargo.problems import refuse

REGIONS = {
    "GRAN BS.AS.": "GBA", "BUENOS AIRES": "BAS", "CENTRO": "CEN", "LITORAL": "LIT", "CUYO": "CUY",
    "NOROESTE": "NOA", "NORESTE": "NEA", "COMAHUE": "COM", "PATAGONICA": "PAT",
}  # fmt: skip
GCAL_PER_UNIT = {"GAS": 8.4, "GAI": 8.4, "DO": 8.58, "FON": 9.8, "CAN": 5.4}
"""In a dam3 of national or imported gas, a m3 of gas oil, and a tonne of fuel oil or of coal."""
_FUEL_NAMES = {"GAS NATURAL": "GAS", "GAS OIL": "DO", "FUEL OIL": "FON", "CARBÓN MINERAL": "CAN"}
_MONTHLY = {
    "AB": "thermal_gwh", "AC": "nuclear_gwh", "AD": "renewable_gwh", "AE": "import_gwh", "AF": "supply_gwh",
    "AH": "large_hydro_gwh", "AJ": "wind_gwh", "AK": "solar_gwh", "AQ": "gas_mm3_day", "AT": "fuel_oil_kt",
    "AU": "gas_oil_km3", "AV": "coal_kt", "BJ": "fuel_oil_usd_t", "BK": "gas_oil_usd_m3",
    "BL": "coal_usd_t", "AS": "imported_gas_mm3_day", "BH": "national_gas_usd_mmbtu", "BI": "imported_gas_usd_mmbtu",
}  # fmt: skip
"""By CAMMESA's own column letters."""
_COMAHUE_PLANTS = ("ALICHI", "PAGUHI", "PPLEHI", "CHOCHI", "ARROHI", "PBANHI", "CPIEHI")


def days_of(year: int) -> pd.DatetimeIndex:
    return pd.date_range(f"{year}-01-01", f"{year}-12-31")


def by_week(daily: pd.Series | Floats) -> Floats:
    """[week] means over the 52 weeks from 1 January."""
    return np.asarray(daily, dtype=float)[:364].reshape(52, 7).mean(axis=1)


def monthly_by_week(monthly: pd.Series | Floats, year: int) -> Floats:
    """[week] from a rate for each month. A week that straddles two months takes each by its days."""
    return by_week(np.asarray(monthly, dtype=float)[days_of(year).month - 1])


def weekly_by_month(weekly: Floats, year: int) -> Floats:
    """[month, ...] means from [week, ...] rates. The year's last day or two count as its last week."""
    days = days_of(year)
    daily = pd.DataFrame(np.reshape(weekly, (52, -1))[np.minimum(np.arange(len(days)) // 7, 51)])
    return daily.groupby(days.month).mean().to_numpy().reshape(12, *np.shape(weekly)[1:])


class Record:
    """A folder of the public files, or the folder above it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder / "argentina" if (folder / "argentina").is_dir() else folder

    def _path(self, name: str) -> Path:
        if not (path := self.folder / name).is_file():
            refuse(str(path), "is missing. Give the folder of Argentina's public data.")
        return path

    def _csv(self, name: str, **options: object) -> pd.DataFrame:
        return pd.read_csv(self._path(name), **options)

    def _months(self, year: int) -> pd.DataFrame:
        table = self._csv("monthly-variables.csv").rename(columns=lambda heading: heading.split()[0])
        months = table[year == table.A].set_index(pd.to_datetime(table.B[year == table.A]).dt.month).sort_index()
        if months.index.tolist() != list(range(1, 13)):
            years = table.A.value_counts().loc[lambda count: count == 12].index
            refuse(
                "--year", f"monthly-variables.csv lacks months of {year}. Give one from {min(years)} to {max(years)}."
            )
        return months

    def monthly(self, year: int) -> pd.DataFrame:
        """By month from 1: supply by source, and fuel burnt and its prices. An empty cell means none."""
        months = self._months(year)[list(_MONTHLY)].rename(columns=_MONTHLY).fillna(0.0)
        return months.assign(days=days_of(year).month.value_counts().sort_index())

    def outcomes(self, year: int) -> pd.DataFrame:
        """`monthly`, with what only the comparison may see. Comahue's months are on record to mid-2022."""
        plants = self.hydro_gwh.reindex(pd.date_range(f"{year}-01-01", periods=12, freq="MS"))
        comahue = plants[list(_COMAHUE_PLANTS)].sum(axis=1, min_count=len(_COMAHUE_PLANTS)).to_numpy()
        return self.monthly(year).assign(marginal_cost=self._months(year).DB, comahue_gwh=comahue)

    def hourly_marginal_cost(self, year: int) -> Floats | None:
        path = self.folder / f"hourly-marginal-cost-{year}.csv"
        return pd.read_csv(path).usd_mwh.dropna().to_numpy() if path.is_file() else None

    @cached_property
    def _annual(self) -> pd.DataFrame:
        book = openpyxl.load_workbook(self._path("annual-summary.xlsx"), read_only=True, data_only=True)
        rows = list(book["Evolución anual"].iter_rows(max_col=60, values_only=True))
        heading = next(row for row in rows if "Unidad" in row)
        years = {place: cell for place, cell in enumerate(heading) if isinstance(cell, int)}
        # Each row's short name stands in the column after the years.
        named = {row[max(years) + 1]: [row[place] for place in years] for row in reversed(rows)}
        return pd.DataFrame(named, index=list(years.values()))

    def annual(self, year: int, name: str) -> float:
        if year not in self._annual.index:
            refuse("--year", f"annual-summary.xlsx has no column for {year}. Give another year.")
        return float(self._annual.at[year, name])

    def daily(self, year: int) -> pd.DataFrame:
        """By day: each region's mean MW, and the temperature of Buenos Aires."""
        table = self._csv("daily-demand-temperature.csv", decimal=",")
        table = table.set_index(pd.to_datetime(table.Fecha, dayfirst=True)).reindex(days_of(year))
        if table[list(REGIONS)].isna().any(axis=None):
            refuse("--year", f"daily-demand-temperature.csv lacks days of {year}. Give another year.")
        return table[list(REGIONS)].rename(columns=REGIONS).assign(temperature_c=table.iloc[:, -1])

    @cached_property
    def typical_days(self) -> pd.DataFrame:
        """Mean MW by region, month and day type, with a column an hour. The one hourly year serves for all."""
        hours = self._csv("hourly-demand-2023.csv", sep=";")
        time = pd.to_datetime(hours.time.str.replace("2013", "2023")).dt
        kind = time.day_of_week.map({5: "SAB", 6: "DOM"}).fillna("LUN")
        return hours.groupby([hours.region_name, time.month, kind, time.hour])["Electricity demand"].mean().unstack()

    @cached_property
    def hydro_gwh(self) -> pd.DataFrame:
        """By month, with a column a plant."""
        table = self._csv("hydro-generation-by-plant-2015-2022.csv", parse_dates=["date"])
        return table.pivot_table("GWh", "date", table.area.str.removeprefix("ARG-"))

    @cached_property
    def _neighbours_m3s(self) -> pd.DataFrame:
        return self._csv("proxy-inflows-monthly.csv", parse_dates=["month"], index_col="month")

    def ralco_m3s(self, year: int) -> Floats:
        """[month] the Biobío at Ralco, which drains the same mountains as the Limay and the Neuquén."""
        return self._neighbours_m3s.ralco[str(year)].to_numpy()

    def uruguay_m3s(self, year: int) -> Floats:
        """[week] at Salto Grande."""
        table = self._csv("salto-grande-weekly-inflows.txt", sep="\t", skiprows=7, encoding="latin-1")
        return table["APORTE-SALTO"][year == table.CRONICA].to_numpy(dtype=float)

    @cached_property
    def _yacyreta_m3s(self) -> pd.Series:
        return pd.read_excel(self._path("yacyreta-daily.xlsx"), index_col=0).iloc[:, 0]

    def parana_m3s(self, year: int) -> Floats:
        """[week] at Yacyretá. Where its record ends, a straight line on the flows of Itaipú and the Iguazú."""
        upstream = self._neighbours_m3s.itaipu_natural + self._neighbours_m3s.baixo_iguacu
        measured = self._yacyreta_m3s.resample("MS").mean()
        line = np.polynomial.Polynomial.fit(upstream[measured.index], measured, 1)
        estimate = line(upstream[str(year)].to_numpy())[days_of(year).month - 1]
        return by_week(self._yacyreta_m3s.reindex(days_of(year)).fillna(pd.Series(estimate, days_of(year))))

    @cached_property
    def fuel_by_unit(self) -> pd.DataFrame:
        """By month and unit, in Gcal."""
        table = self._csv("fuel-by-unit-2017-2020.csv").query("tecnologia != 'BIOM'")
        fuel = table.combustible.map(_FUEL_NAMES)
        columns = {"year": table.anio, "month": table.mes, "unit": table.maquina, "station": table.central}
        return pd.DataFrame(
            columns | {"kind": table.tecnologia, "fuel": fuel, "gcal": table.consumo * fuel.map(GCAL_PER_UNIT)}
        )

    @cached_property
    def capacity(self) -> pd.DataFrame:
        """Thermal MW by month, station and kind. Of a month that was entered twice, the later entry counts."""
        table = self._csv("capacity-by-station-2016-2019.csv", parse_dates=["periodo"]).query(
            "fuente_generacion == 'Térmica'"
        )
        table = table[table.lote_id_log == table.groupby("periodo").lote_id_log.transform("max")]
        kinds = {"Ciclos Combinados": "CC", "Turbina a gas": "TG", "Turbovapor": "TV", "Motor Diesel": "DI"}
        columns = {"month": table.periodo, "station": table.central, "kind": table.tecnologia.map(kinds)}
        return pd.DataFrame(columns | {"region": table.region.map(REGIONS), "mw": table.potencia_instalada_mw})

    @cached_property
    def heat_rates(self) -> pd.DataFrame:
        table = self._csv("heat-rates-by-unit.csv").query("technology != 'NUC'")
        fuel = table.fuel.map({"GN": "GAS", "GO": "DO", "FO": "FON", "CM": "CAN"})
        columns = {"unit": table.unit, "fuel": fuel, "kind": table.technology, "region": table.region.map(REGIONS)}
        return pd.DataFrame(columns | {"kcal_per_kwh": table.heat_rate_kcal_kwh})

    @cached_property
    def later_cycles_mw(self) -> pd.Series:
        """By station, the combined cycles of about 2023."""
        return self._csv("stations.csv").query("Fueltype == 'CCGT'").groupby("id").Capacity.sum()
