"""A run's means over its situations, each with what it takes to state its sampling error and that of a difference."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vmargo.arrays import Flags, Floats
from vmargo.results.stored import StoredRun, Tables
from vmargo.system import System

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


class Figures:
    """Each situation's part in the headline figures, over the whole dispatched period. They come in their order.

    In the chance of shortage, a situation has its weight of the first year in which it sheds load.
    """

    def __init__(self) -> None:
        self._weekly_mean: dict[str, Floats] = {}
        self._weighted: dict[str, list[float]] = defaultdict(list)

    def add(self, tables: Tables, weights: Floats) -> None:
        for key, by_week in _figures(tables).items():
            self._include(key, weights * by_week, [float(weights @ by_week)])

    def merge(self, later: Figures) -> None:
        for key, by_week in later._weekly_mean.items():
            self._include(key, by_week, later._weighted[key])

    def _include(self, key: str, by_week: Floats, by_situation: list[float]) -> None:
        self._weekly_mean[key] = self._weekly_mean.get(key, 0.0) + by_week
        self._weighted[key] += by_situation

    def estimates(self, system: System) -> dict[str, Estimate]:
        """The mean price is weighted by demand."""
        weights = np.array([system.weights(situation) for situation in range(len(self._weighted["cost"]))])
        counts = weights.sum(axis=1) > 0
        found = {
            key: Estimate(
                float(mean.sum()), np.array(self._weighted[key]) - np.einsum("zt,t->z", weights, mean), counts
            )
            for key, mean in self._weekly_mean.items()
        }
        paid, demand, chance = found.pop("paid"), found["demand_gwh"], found["shortage_probability"]
        mwh = 1000 * demand.mean or math.inf
        found["mean_price"] = Estimate(
            paid.mean / mwh, (paid.pulls - 1000 * demand.pulls * paid.mean / mwh) / mwh, counts
        )
        found["shortage_probability"] = Estimate(min(chance.mean, 1.0), chance.pulls, counts)
        return {
            key: found[key]
            for key in sorted(found, key=lambda key: key.endswith(ENERGY))
            if found[key].mean or not key.endswith(ENERGY)
        }


def estimates(run: StoredRun) -> dict[str, Estimate]:
    """To the last bit those of the run's summary, since they are added in the same groups."""
    whole = Figures()
    for group in run.groups:
        part = Figures()
        for situation in group:
            part.add(run.tables(situation, coded=True), run.system.weights(situation))
        whole.merge(part)
    return whole.estimates(run.system)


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
