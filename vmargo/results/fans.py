"""The spread of lakes and prices over all the situations, week by week, in memory that does not grow with them."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from vmargo.arrays import Floats
from vmargo.results.groups import weighted_quantiles
from vmargo.results.tables import Tables
from vmargo.system import System
from vmargo.system.columns import names_of

PERCENTILES = (5, 25, 50, 75, 95)
SLICES = 200
"""Up to twice this many situations are held whole. More are merged into so many slices of equal weight."""
MOST_HELD = 10 * SLICES
"""Slicing takes long, so it waits until there are so many, or until the fans are wanted."""


def fan_labels(system: System) -> list[tuple[str, str, str]]:
    """The kind, the name and the unit of each line. No name stands for the whole system."""
    lakes = names_of(system.sites.names, system.lakes)
    return [
        *(("lake", name, unit) for unit in ("hm3", "m") for name in lakes),
        ("lake", "", "GWh"),
        *(("price", name, "$/MWh") for name in ("", *system.areas.names)),
    ]


def fan_lines(tables: Tables) -> Floats:
    """[line, week] of one situation."""
    system = tables.system
    volume_hm3, level_m = (tables.by_week("reservoirs", key)[:, system.lakes] for key in ("end_hm3", "level_m"))
    stored_gwh = np.einsum("ts,s->t", volume_hm3, system.rivers.mwh_per_hm3[system.lakes]) / 1000
    by_area = tables.mwh("subsystems", "price").T / system.dispatched_hours.sum(axis=1)
    return np.vstack([volume_hm3.T, level_m.T, stored_gwh, tables.mean_price(), by_area])


class Fans:
    def __init__(self, system: System) -> None:
        self._labels, self._calendar, self._years = fan_labels(system), system.calendar, system.dispatched_years
        self.values: list[Floats] = []
        """[line, week] of each situation, or of each slice."""
        self.weights: list[Floats] = []
        """[year] of each of those."""

    def add(self, values: Floats, weights: Floats) -> None:
        self.values.append(values)
        self.weights.append(weights)
        if len(self.values) == MOST_HELD:
            self.settle()

    def merge(self, later: Fans) -> None:
        for values, weights in zip(later.values, later.weights, strict=True):
            self.add(values.copy(), weights.copy())

    def settle(self) -> None:
        """A slice takes the mean of what falls in it, so that it goes on moving however little the newcomers weigh."""
        if len(self.values) < 2 * SLICES:
            return
        weights = np.array(self.weights)
        is_even = len(weights) % SLICES == 0 and np.allclose(weights, weights[0], rtol=1e-12, atol=0.0)
        slices = self._even_slices() if is_even else self._uneven_slices(weights)
        self.values, self.weights = list(slices), [weights.sum(axis=0) / SLICES] * SLICES

    def _even_slices(self) -> Floats:
        ordered = np.sort(np.ascontiguousarray(np.moveaxis(np.array(self.values), 0, -1)))
        each = len(self.values) // SLICES
        total = sum((ordered[..., first::each] for first in range(each)), np.zeros(1))
        return np.ascontiguousarray(np.moveaxis((total / each).clip(ordered[..., :1], ordered[..., -1:]), -1, 0))

    def _uneven_slices(self, weights: Floats) -> Floats:
        slices = np.empty((SLICES, *self.values[0].shape))
        for week, year in enumerate(self._years.tolist()):
            values, shares = np.array([each[:, week] for each in self.values], float).T, weights[:, year] + 1e-300
            order = values.argsort(axis=1, kind="stable")
            values, shares = np.take_along_axis(values, order, axis=1), (shares / shares.sum())[order]
            reached, sums = (np.pad(each.cumsum(axis=1), ((0, 0), (1, 0))) for each in (shares, shares * values))
            edges = np.linspace(0, 1, SLICES + 1)
            means = np.diff([np.interp(edges, *line) for line in zip(reached, sums, strict=True)]) * SLICES
            slices[:, :, week] = means.clip(values[:, :1], values[:, -1:]).T
        return slices

    def table(self) -> pa.Table:
        self.settle()
        values, weights = np.array(self.values, float), np.array(self.weights) + 1e-300
        bands, shares = np.empty((len(PERCENTILES), *values.shape[1:])), [each / 100 for each in PERCENTILES]
        for year in range(weights.shape[1]):
            weeks = self._years == year
            bands[:, :, weeks] = weighted_quantiles(values[:, :, weeks], weights[:, year], shares)
        years, numbers = self._calendar.date(np.tile(np.array(self._calendar.dispatched), len(self._labels)))
        labels = np.array(self._labels, dtype=object).repeat(len(self._years), axis=0).T
        keys = dict(zip(("kind", "name", "unit"), labels, strict=True)) | {"year": years, "week": numbers}
        return pa.table(keys | {f"p{each}": band.ravel() for each, band in zip(PERCENTILES, bands, strict=True)})
