"""The 13 result groups of the manual's chapter 9, as labelled rows by week. The export and the report share them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vmargo.arrays import Floats, Ints
from vmargo.dispatch.reserves import reserve_labels
from vmargo.results.stored import Tables
from vmargo.system.columns import names_of

GROUPS = ("DEM", "FAL", "TER", "CBT", "NUC", "HID", "BOM", "EOL", "SOL", "EXP", "IMP", "LIN", "RES")
LABELS = ("TIPO", "Id1", "Id2", "Id3", "Id4", "Id5")
"""Group, class, block or `---`, variable, unit and name."""


@dataclass(frozen=True)
class Rows:
    labels: pd.DataFrame
    values: Floats
    """[row, step]"""
    rules: np.ndarray
    """[row] how steps combine: `sum`, `mean` (by hours) or `last`."""

    def find(self, variable: str, *groups: str) -> Ints:
        return np.flatnonzero((self.labels.Id3 == variable) & self.labels.TIPO.isin(groups or GROUPS))

    def over(self, periods: Ints, hours: Floats) -> Floats:
        """[row, period], from each step's period, numbered from 0, and its hours."""
        inside = (periods[:, None] == np.arange(periods.max() + 1)).astype(float)
        last = len(periods) - 1 - inside[::-1].argmax(axis=0)
        mean = self.values @ (inside * hours[:, None]) / np.maximum(hours @ inside, 1e-12)
        rule = self.rules[:, None]
        return np.where(rule == "sum", self.values @ inside, np.where(rule == "mean", mean, self.values[:, last]))


def result_rows(tables: Tables) -> Rows:
    system = tables.system
    hours, labels, values, rules = system.dispatched_hours, [], [], []
    weekly, by_block = tables.by_week, tables.by_block

    def add(group: str | Iterable[str], variable: str, unit: str | Iterable[str], names: Sequence[str], cells: Floats,
            rule: str = "sum", kind: str | Iterable[str] = "---", block: str = "---") -> None:  # fmt: skip
        """`cells` is [step, asset]. Assets without values are left out."""
        columns = [
            [part] * len(names) if isinstance(part, str) else list(part)
            for part in (group, kind, block, variable, unit)
        ]
        for row in np.flatnonzero(~np.isnan(cells).all(axis=0)).tolist():
            labels.append([*(str(column[row]) or "---" for column in columns), names[row]])
            values.append(cells[:, row])
            rules.append(rule)

    def gwh(table: str, column: str) -> Floats:
        return tables.mwh(table, column) / 1000

    areas, burners, fuels, lines = system.areas.names, system.palier_fuels, system.fuels, system.lines.names
    to_mean = 1000 / hours.sum(axis=1, keepdims=True)
    add("DEM", "ENERGIA", "GWh", areas, gwh("subsystems", "demand_mw"))
    for variable, column in (("CMG", "price"), ("PRECIO_B", "price_b"), ("PRECIO_G", "price_g")):
        add("DEM", variable, "$/MWh", areas, gwh("subsystems", column) * to_mean, "mean")
    for block in range(hours.shape[1]):
        for variable, unit, column in (("POT", "MW", "demand_mw"), ("CMG_BH", "$/MWh", "price")):
            add("DEM", variable, unit, areas, by_block("subsystems", column)[:, :, block], "mean", block=str(block + 1))
    add("FAL", "ENERGIA", "GWh", areas, gwh("subsystems", "shed_mw"))
    add("DEM", "COSTO", "$", ["TOTAL"], weekly("weeks", "cost"))
    kinds = system.paliers.kind[burners.palier]
    names = [
        f"{p}/{f}"
        for p, f in zip(
            names_of(system.paliers.names, burners.palier), names_of(fuels.names, burners.fuel), strict=True
        )
    ]
    add(
        np.where(kinds == "NU", "NUC", "TER"),
        "ENERGIA",
        "GWh",
        names,
        tables.burner_mwh() / 1000,
        kind=kinds,
    )
    for variable, column in (("CONSUMO", "burnt"), ("CUOTA", "supply")):
        add("CBT", variable, fuels.unit, fuels.names, weekly("fuels", column), kind=fuels.kind)
    add("CBT", "ENERGIA", "GWh", fuels.names, weekly("fuels", "energy_mwh") / 1000, kind=fuels.kind)
    stocks = np.where(fuels.max_stock.any(axis=0), weekly("fuels", "end_stock"), np.nan)
    add("CBT", "STOCK", fuels.unit, fuels.names, stocks, "last", fuels.kind)
    add(np.where(system.plants.pump, "BOM", "HID"), "ENERGIA", "GWh", system.plants.names, np.abs(gwh("hydro", "mw")))
    for variable, column in (("APORTE", "inflow_hm3"), ("TURBINADO", "turbined_hm3"), ("VERTIDO", "spilled_hm3")):
        add("HID", variable, "hm3", system.sites.names, weekly("reservoirs", column))
    for variable, unit, column in (
        ("VOLUMEN", "hm3", "end_hm3"),
        ("COTA", "m", "level_m"),
        ("VAGUA", "$/MWh", "water_value_mwh"),
    ):
        add(
            "HID",
            variable,
            unit,
            names_of(system.sites.names, system.lakes),
            weekly("reservoirs", column)[:, system.lakes],
            "last",
        )
    plants = system.renewables
    add(
        np.where(plants.kind == "solar", "SOL", "EOL"),
        "ENERGIA",
        "GWh",
        plants.names,
        gwh("renewables", "mw"),
        kind=plants.kind,
    )
    add("EXP", "ENERGIA", "GWh", system.exchanges.names, gwh("exchanges", "export_mw"))
    add("IMP", "ENERGIA", "GWh", system.exchanges.names, gwh("exchanges", "import_mw"))
    add("LIN", "FLUJO", "MW", lines, gwh("lines", "flow_mw") * to_mean, "mean")
    add("LIN", "PERDIDA", "GWh", lines, gwh("lines", "loss_mw"))
    add("LIN", "SATURACION", "%", lines, gwh("lines", "saturated") * to_mean * 100, "mean")
    reserves = weekly("reserves", "mw")
    for index, (reserve, area, kind) in enumerate(reserve_labels(system)):
        add("RES", "ENE_RESE" if reserve == "energy" else "RESER_PI", "MW", [area], reserves[:, [index]], "mean", kind)
    order = np.argsort([GROUPS.index(label[0]) for label in labels], kind="stable")
    return Rows(
        pd.DataFrame([labels[i] for i in order], columns=LABELS), np.array(values)[order], np.array(rules)[order]
    )


def weighted_quantiles(values: Floats, probability: Floats, shares: Sequence[float]) -> Floats:
    """[share, ...] over the first axis: the least value that is not exceeded with that probability."""
    return np.asarray(np.quantile(values, shares, axis=0, weights=probability, method="inverted_cdf"))
