"""A run's means over its situations, each with what it takes to state its sampling error and that of a difference."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vmargo.arrays import Flags, Floats
from vmargo.results.stored import StoredRun, Tables

SHORTAGE_MWH = 1e-3
"""What a situation must shed to count as short."""
ENERGY = " GWh"
"""Ends the name of each source's energy."""


@dataclass(frozen=True)
class Estimate:
    mean: float
    pulls: Floats
    """[situation] its weight times its distance from the mean. They add up to zero."""
    counts: Flags
    """[situation] whether it has any weight."""

    @classmethod
    def of(cls, values: Floats, probability: Floats) -> Estimate:
        mean = float(probability @ values)
        return cls(mean, probability * (values - mean), probability > 0)

    @classmethod
    def exactly(cls, mean: float) -> Estimate:
        """With no word of its error."""
        return cls(mean, np.zeros(0), np.zeros(0, dtype=bool))

    @property
    def standard_error(self) -> float | None:
        """With equal weights, the standard deviation over the root of the count. None for a single situation."""
        count = np.count_nonzero(self.counts)
        return math.sqrt(self.pulls @ self.pulls * count / (count - 1)) if count > 1 else None

    def __sub__(self, other: Estimate) -> Estimate:
        """Situations with the same number are paired, so the luck that they share cancels."""
        count = max(len(self.pulls), len(other.pulls))

        def padded(cells: NDArray[Any]) -> NDArray[Any]:
            return np.pad(cells, (0, count - len(cells)))

        pulls, counts = padded(self.pulls) - padded(other.pulls), padded(self.counts) | padded(other.counts)
        return Estimate(self.mean - other.mean, pulls, counts)


def estimates(run: StoredRun) -> dict[str, Estimate]:
    """All over the whole dispatched period. The mean price is weighted by demand.

    In the chance of shortage, a situation has its weight of the first year in which it sheds load.
    """
    system = run.system
    weekly_mean: dict[str, Floats] = defaultdict(lambda: np.zeros(len(system.calendar.dispatched)))
    weighted: dict[str, list[float]] = defaultdict(list)
    for situation in run.situations:
        weights = system.weights(situation)
        for key, by_week in _figures(run.tables(situation)).items():
            weekly_mean[key] += weights * by_week
            weighted[key].append(float(weights @ by_week))
    means = np.array(list(weekly_mean.values()))
    at_the_mean = np.transpose([means @ system.weights(situation) for situation in run.situations])
    counts = np.array([system.weights(situation).any() for situation in run.situations])
    found = {
        key: Estimate(float(weekly_mean[key].sum()), np.array(weighted[key]) - usual, counts)
        for key, usual in zip(weekly_mean, at_the_mean, strict=True)
    }
    paid, demand, chance = found.pop("paid"), found["demand_gwh"], found["shortage_probability"]
    mwh = 1000 * demand.mean or math.inf
    found["mean_price"] = Estimate(paid.mean / mwh, (paid.pulls - 1000 * demand.pulls * paid.mean / mwh) / mwh, counts)
    found["shortage_probability"] = Estimate(min(chance.mean, 1.0), chance.pulls, counts)
    return {
        key: found[key]
        for key in sorted(found, key=lambda key: key.endswith(ENERGY))
        if found[key].mean or not key.endswith(ENERGY)
    }


def _figures(tables: Tables) -> dict[str, Floats]:
    """Each [week], for one situation."""
    system = tables.system
    price, demand = (tables.by_block("subsystems", column) for column in ("price", "demand_mw"))
    shed_mwh = tables.by_week("weeks", "shed_mwh")[:, 0]
    figures = {
        "cost": tables.by_week("weeks", "cost")[:, 0],
        "discounted_cost": tables.by_week("weeks", "discounted_cost")[:, 0],
        "demand_gwh": tables.mwh("subsystems", "demand_mw").sum(axis=1) / 1000,
        "paid": np.einsum("tab,tab,tb->t", price, demand, system.dispatched_hours),
        "shed_gwh": shed_mwh / 1000,
        "shortage_probability": np.diff(shed_mwh.cumsum() > SHORTAGE_MWH, prepend=False).astype(float),
    }
    for kinds, mwh in (
        (np.where(system.plants.pump, "pumping", "hydro"), tables.mwh("hydro", "mw")),
        (system.renewables.kind, tables.mwh("renewables", "mw")),
        (
            np.where(system.fuels.kind == "", system.fuels.names, system.fuels.kind),
            tables.by_week("fuels", "energy_mwh"),
        ),
        (["imports"] * len(system.exchanges), tables.mwh("exchanges", "import_mw")),
        (["exports"] * len(system.exchanges), -tables.mwh("exchanges", "export_mw")),
        (["outside demand"] * len(system.offtakes), -tables.mwh("offtakes", "mw")),
    ):
        for kind, by_week in zip(kinds, mwh.T, strict=True):
            figures[f"{kind}{ENERGY}"] = figures.get(f"{kind}{ENERGY}", 0.0) + by_week / 1000
    return figures
