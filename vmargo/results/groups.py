"""The result groups of the manual's chapter 9, as labelled rows by week. The export and the report share them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vmargo.arrays import Floats, Ints
from vmargo.dispatch.passes.reserves import reserve_labels
from vmargo.results.tables import Tables
from vmargo.system.columns import names_of

GROUPS = ("DEM", "FAL", "TER", "CBT", "NUC", "HID", "BOM", "EOL", "SOL", "BAT", "EXP", "IMP", "LIN")
LABELS = ("TIPO", "Id1", "Id2", "Id3", "Id4", "Id5")
"""Group, class, block or `---`, variable, unit and name."""
Label = str | Iterable[str]
"""One for all assets, or one each."""
_FUEL_LETTERS = {"coal": "C", "gas oil": "D", "fuel oil": "F", "gas": "G", "uranium": "U"}


@dataclass(frozen=True)
class Rows:
    labels: pd.DataFrame
    values: Floats
    """[row, step]"""
    rules: np.ndarray
    """[row] how steps combine: `sum`, `mean` (by hours) or `last`."""

    def over(self, periods: Ints, hours: Floats) -> Floats:
        """[row, period], from each step's period, numbered from 0, and its hours."""
        inside = (periods[:, None] == np.arange(periods.max() + 1)).astype(float)
        last = len(periods) - 1 - inside[::-1].argmax(axis=0)
        given, weights = ~np.isnan(self.values), inside * hours[:, None]
        mean = np.where(given, self.values, 0.0) @ weights / np.where(given @ weights > 0, given @ weights, np.nan)
        rule = self.rules[:, None]
        return np.where(rule == "sum", self.values @ inside, np.where(rule == "mean", mean, self.values[:, last]))


class _Collector:
    """Gathers the rows of one situation, or the expected ones."""

    def __init__(self, tables: Tables) -> None:
        self.tables, self.system, self.hours = tables, tables.system, tables.system.dispatched_hours
        self._labels: list[list[str]] = []
        self._values: list[Floats] = []
        self._rules: list[str] = []

    def add(self, group: Label, variable: str, unit: Label, names: Sequence[str], cells: Floats,
            rule: str = "sum", kind: Label = "---", block: str = "---") -> None:  # fmt: skip
        """`cells` is [step, asset]. Assets without values are left out."""
        columns = [
            [part] * len(names) if isinstance(part, str) else list(part)
            for part in (group, kind, block, variable, unit)
        ]
        for row in np.flatnonzero(~np.isnan(cells).all(axis=0)).tolist():
            self._labels.append([*(str(column[row]) or "---" for column in columns), names[row]])
            self._values.append(cells[:, row])
            self._rules.append(rule)

    def gwh(self, table: str, column: str) -> Floats:
        return self.tables.mwh(table, column) / 1000

    def mean(self, table: str, column: str) -> Floats:
        """[step, asset] over the hours of each step."""
        return self.tables.mwh(table, column) / self.hours.sum(axis=1, keepdims=True)

    def rows(self) -> Rows:
        order = np.argsort([GROUPS.index(label[0]) for label in self._labels], kind="stable")
        labels = pd.DataFrame([self._labels[row] for row in order], columns=LABELS)
        return Rows(labels, np.array(self._values)[order], np.array(self._rules)[order])


def result_rows(tables: Tables) -> Rows:
    found = _Collector(tables)
    for add in (_add_demand, _add_generation, _add_outside_demand, _add_fuels, _add_water, _add_network, _add_reserves):
        add(found)
    return found.rows()


def _add_demand(found: _Collector) -> None:
    """CMG is the marginal cost after the price flags of lines, which is price "A". DUAL is the same before them."""
    tables, areas = found.tables, found.system.areas.names
    found.add("DEM", "ENERGIA", "GWh", areas, found.gwh("subsystems", "demand_mw"))
    prices = {"CMG": "price_a", "PRECIO_A": "price_a", "PRECIO_B": "price_b", "PRECIO_G": "price_g", "DUAL": "price"}
    for variable, column in prices.items():
        found.add("DEM", variable, "$/MWh", areas, found.mean("subsystems", column), "mean")
    peak_hours = found.hours * found.system.blocks.peak
    floor = np.einsum("tab,tb->ta", tables.by_block("subsystems", "price_min_peak"), peak_hours)
    found.add("DEM", "PMINPI", "$/MWh", areas, floor / np.maximum(peak_hours.sum(axis=1, keepdims=True), 1e-12), "mean")
    for block in range(len(found.system.blocks)):
        for variable, unit, column in (("POT", "MW", "demand_mw"), ("CMG_BH", "$/MWh", "price_a")):
            cells = tables.by_block("subsystems", column)[:, :, block]
            cells = np.where(found.hours[:, [block]] > 0, cells, np.nan)
            found.add("DEM", variable, unit, areas, cells, "mean", block=str(block + 1))
    found.add("FAL", "ENERGIA", "GWh", areas, found.gwh("subsystems", "shed_mw"))
    found.add("DEM", "COSTO", "$", ["TOTAL"], tables.by_week("weeks", "cost"))


def _add_generation(found: _Collector) -> None:
    """What reaches the system, so that it adds up to demand, losses, pumping and exports."""
    system, burners = found.system, found.system.palier_fuels
    thermal_mwh, hydro_mwh = found.tables.market_mwh()
    kinds = system.paliers.kind[burners.palier]
    paliers, fuels = names_of(system.paliers.names, burners.palier), names_of(system.fuels.names, burners.fuel)
    names = [f"{palier}/{fuel}" for palier, fuel in zip(paliers, fuels, strict=True)]
    found.add(np.where(kinds == "NU", "NUC", "TER"), "ENERGIA", "GWh", names, thermal_mwh / 1000, kind=kinds)
    found.add(
        np.where(system.plants.pump, "BOM", "HID"), "ENERGIA", "GWh", system.plants.names, np.abs(hydro_mwh) / 1000
    )
    plants = system.renewables
    groups = np.where(plants.kind == "solar", "SOL", "EOL")
    found.add(groups, "ENERGIA", "GWh", plants.names, found.gwh("renewables", "mw"), kind=plants.kind)
    for variable, column in (("ENERGIA", "discharge_mw"), ("CARGA", "charge_mw")) if len(system.batteries) else ():
        found.add("BAT", variable, "GWh", system.batteries.names, found.gwh("batteries", column))


def _add_outside_demand(found: _Collector) -> None:
    """A generator that serves outside demand has its output split into INT, for that, and POT, for the system."""
    system, tables = found.system, found.tables
    for part in ("paliers", "plants"):
        rows = np.flatnonzero(system.serves_offtakes(part).any(axis=1))
        if not len(rows):
            continue
        output = (tables.palier_mw() if part == "paliers" else tables.by_block("hydro", "mw"))[:, rows]
        outside, names = tables.outside_mw(part)[:, rows], names_of(getattr(system, part).names, rows)
        kinds = system.paliers.kind[rows] if part == "paliers" else "---"
        groups = np.where(system.paliers.kind[rows] == "NU", "NUC", "TER") if part == "paliers" else "HID"
        found.add(groups, "INT", "GWh", names, np.einsum("tab,tb->ta", outside, found.hours) / 1000, kind=kinds)
        for block in range(len(system.blocks)):
            for variable, mw in (("POT", output - outside), ("INT_BH", outside)):
                found.add(groups, variable, "MW", names, mw[:, :, block], "mean", kinds, str(block + 1))


def _add_fuels(found: _Collector) -> None:
    fuels, weekly = found.system.fuels, found.tables.by_week
    for variable, column in (("CONSUMO", "burnt"), ("CUOTA", "supply")):
        found.add("CBT", variable, fuels.unit, fuels.names, weekly("fuels", column), kind=fuels.kind)
    found.add("CBT", "ENERGIA", "GWh", fuels.names, weekly("fuels", "energy_mwh") / 1000, kind=fuels.kind)
    stocks = np.where(fuels.max_stock.any(axis=0), weekly("fuels", "end_stock"), np.nan)
    found.add("CBT", "STOCK", fuels.unit, fuels.names, stocks, "last", fuels.kind)


def _add_water(found: _Collector) -> None:
    sites, lakes, weekly = found.system.sites.names, found.system.lakes, found.tables.by_week
    for variable, column in (("APORTE", "inflow_hm3"), ("TURBINADO", "turbined_hm3"), ("VERTIDO", "spilled_hm3")):
        found.add("HID", variable, "hm3", sites, weekly("reservoirs", column))
    states = ("VOLUMEN", "hm3", "end_hm3"), ("COTA", "m", "level_m"), ("VAGUA", "$/MWh", "water_value_mwh")
    for variable, unit, column in states:
        found.add("HID", variable, unit, names_of(sites, lakes), weekly("reservoirs", column)[:, lakes], "last")


def _add_network(found: _Collector) -> None:
    links, lines = found.system.exchanges.names, found.system.lines.names
    found.add("EXP", "ENERGIA", "GWh", links, found.gwh("exchanges", "export_mw"))
    found.add("IMP", "ENERGIA", "GWh", links, found.gwh("exchanges", "import_mw"))
    found.add("LIN", "FLUJO", "MW", lines, found.mean("lines", "flow_mw"), "mean")
    found.add("LIN", "PERDIDA", "GWh", lines, found.gwh("lines", "loss_mw"))
    found.add("LIN", "SATURACION", "%", lines, 100 * found.mean("lines", "saturated"), "mean")


def _add_reserves(found: _Collector) -> None:
    """Labelled as the manual's section 6.27 prints them, among the thermal results."""
    mw = found.tables.by_week("reserves", "mw")
    for column, (reserve, area, kind) in enumerate(reserve_labels(found.system)):
        if reserve == "energy":
            found.add("TER", "ENE_RESE", "MW", [area], mw[:, [column]], "mean", block=_FUEL_LETTERS.get(kind, kind))
        else:
            found.add("TER", "RESER_PI", "MW", [area], mw[:, [column]], "mean", kind, "1")


def weighted_quantiles(values: Floats, probability: Floats, shares: Sequence[float]) -> Floats:
    """[share, ...] over the first axis: the least value that is not exceeded with that probability."""
    return np.asarray(np.quantile(values, shares, axis=0, weights=probability, method="inverted_cdf"))
