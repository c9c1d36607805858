"""The headline figures of a run, kept in run.json."""

from __future__ import annotations

from typing import Any

import numpy as np

from vmargo.results.stored import MEAN, StoredRun

SHORTAGE_MWH = 1e-3
"""What a situation must shed to count as short."""


def summarise(run: StoredRun) -> dict[str, Any]:
    """All over the whole dispatched period. The mean price is weighted by demand.

    In the chance of shortage, a situation has its weight of the first year in which it sheds load.
    """
    system, expected = run.system, run.tables(MEAN)

    def gwh(table: str, column: str) -> np.ndarray:
        """[asset]"""
        return np.einsum("tab,tb->a", expected.by_block(table, column), system.dispatched_hours) / 1000

    energy: dict[str, float] = {}
    by_fuel = expected.by_week("fuels", "energy_mwh").sum(axis=0) / 1000
    for kinds, amounts in (
        (np.where(system.plants.pump, "pumping", "hydro"), gwh("hydro", "mw")),
        (system.renewables.kind, gwh("renewables", "mw")),
        (np.where(system.fuels.kind == "", system.fuels.names, system.fuels.kind), by_fuel),
        (["imports", "exports"], [gwh("exchanges", "import_mw").sum(), -gwh("exchanges", "export_mw").sum()]),
        (["outside demand"], [-gwh("offtakes", "mw").sum()]),
    ):
        for kind, amount in zip(kinds, amounts, strict=True):
            energy[str(kind)] = energy.get(str(kind), 0.0) + float(amount)

    chance = paid = 0.0
    for situation in run.situations:
        tables, weights = run.tables(situation), system.weights(situation)
        price, demand = (tables.by_block("subsystems", column) for column in ("price", "demand_mw"))
        short = tables.mwh("subsystems", "shed_mw").sum(axis=1).cumsum() > SHORTAGE_MWH
        chance += weights[short.argmax()] * short.any()
        paid += np.einsum("t,tab,tab,tb->", weights, price, demand, system.dispatched_hours)
    weeks, demand_gwh = expected["weeks"], float(gwh("subsystems", "demand_mw").sum())
    return {
        "cost": float(weeks["cost"].to_numpy().sum()),
        "discounted_cost": float(weeks["discounted_cost"].to_numpy().sum()),
        "demand_gwh": demand_gwh,
        "energy_gwh": {kind: amount for kind, amount in energy.items() if amount},
        "mean_price": float(paid / (1000 * demand_gwh)) if demand_gwh else 0.0,
        "shed_gwh": float(weeks["shed_mwh"].to_numpy().sum() / 1000),
        "shortage_probability": min(float(chance), 1.0),
        "violated_rules": sorted(set(expected["violations"]["rule"].to_pylist())),
    }
