"""Level, surface, seepage, power and efficiency curves, read at the volumes with which a week starts."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vmargo.arrays import Flags, Floats, Ints
from vmargo.dispatch.family import TOLERANCE
from vmargo.system import System
from vmargo.system.columns import NONE


class Curves:
    """Several piecewise-linear curves, flat beyond their ends, that are read in one call."""

    def __init__(self, owner: Ints, x: Floats, y: Floats) -> None:
        self.owners, curve = np.unique(owner, return_inverse=True)
        self._low, self._high = np.full(len(self.owners), np.inf), np.full(len(self.owners), -np.inf)
        np.minimum.at(self._low, curve, x)
        np.maximum.at(self._high, curve, x)
        # Laid end to end, they make one curve for np.interp.
        self._shift = np.cumsum(self._high - self._low + 1) - self._high
        order = np.lexsort((x, curve))
        self._x, self._y = (x + self._shift[curve])[order], y[order]

    def __call__(self, x: Floats) -> Floats:
        """One value for each of `owners`."""
        if not x.size:
            return x
        return np.interp(np.minimum(np.maximum(x, self._low), self._high) + self._shift, self._x, self._y)

    def spread(self, x: Floats, count: int, usual: float) -> Floats:
        """Their values among so many assets, with the `usual` one where there is no curve."""
        values = np.full((*x.shape[:-1], count), usual)
        values.T[self.owners] = self(x).T
        return values


def _in_force(first_year: Ints, last_year: Ints, year: int) -> Flags:
    return (first_year <= year) & (year <= last_year)


@dataclass(frozen=True)
class _Choice:
    """The efficiency curves of a plant that a neighbour's volume chooses among."""

    plant: int
    neighbour: int
    tops: Floats
    curves: Ints


class Hydraulics:
    """The curves in force in one year."""

    def __init__(self, system: System, year: int) -> None:
        self.system = system
        levels, surfaces, points = system.level_curves, system.surface_curves, system.efficiency_curves
        rows = _in_force(levels.first_year, levels.last_year, year)
        self._levels = Curves(levels.site[rows], levels.volume_hm3[rows], levels.level_m[rows])
        self._surfaces = Curves(surfaces.site, surfaces.volume_hm3, surfaces.surface_km2)
        leaks, powers = system.seepage_curves, system.power_curves
        self._seepages = Curves(leaks.site, leaks.volume_hm3, leaks.flow_m3s)
        self._powers = Curves(powers.plant, powers.volume_hm3, powers.mw)
        rows = _in_force(points.first_year, points.last_year, year)
        keys = np.stack([points.plant, points.neighbour_up_to_hm3, points.by_flow, points.neighbour], axis=1)[rows]
        keys, curve = np.unique(keys, axis=0, return_inverse=True)
        self._efficiencies = Curves(curve.ravel(), points.x[rows], points.kwh_per_m3[rows])
        self._plant, self._by_flow = keys[:, 0].astype(int), np.flatnonzero(keys[:, 2])
        self._site = system.plants.site[self._plant]
        self._drained = system.rivers.drains.T[self._site[self._by_flow]]
        """[curve by flow, site] 1 for the inflows that make up its natural flow."""
        self._choices = [
            _Choice(plant, int(keys[mine[0], 3]), keys[mine, 1], mine)
            for plant in np.unique(self._plant[keys[:, 3] != NONE])
            if len(mine := np.flatnonzero(self._plant == plant))
        ]

    def level_m(self, volume_hm3: Floats) -> Floats:
        """[site]; NaN where there is no curve."""
        return self._levels.spread(volume_hm3[self._levels.owners], len(volume_hm3), np.nan)

    def surface_km2(self, volume_hm3: Floats) -> Floats:
        """Like the methods below, it takes [site] volumes or [trial, site] ones."""
        return self._surfaces.spread(volume_hm3.take(self._surfaces.owners, axis=-1), volume_hm3.shape[-1], 0.0)

    def seepage_m3s(self, volume_hm3: Floats) -> Floats:
        return self._seepages.spread(volume_hm3.take(self._seepages.owners, axis=-1), volume_hm3.shape[-1], 0.0)

    def slopes(self, curve: Callable[[Floats], Floats], volume_hm3: Floats) -> Floats:
        """[site] of `surface_km2` or `seepage_m3s`, for each further hm3."""
        low, high = self.around(volume_hm3)
        return (curve(high) - curve(low)) / np.maximum(high - low, 1e-12)

    def around(self, volume_hm3: Floats) -> tuple[Floats, Floats]:
        """[site] volumes just under and just over some, within each lake."""
        return np.maximum(volume_hm3 - 1e-4, 0.0), np.minimum(volume_hm3 + 1e-4, self.system.capacity_hm3)

    @cached_property
    def has_heads(self) -> bool:
        """Whether any plant's yield or power follows a lake's volume."""
        by_volume = np.setdiff1d(np.arange(len(self._plant)), self._by_flow)
        return bool(len(self._powers.owners) or np.isin(self._site[by_volume], self.system.lakes).any())

    def most_mw(self, volume_hm3: Floats) -> Floats:
        """[plant]; infinite where there is no curve."""
        plants = self.system.plants
        return self._powers.spread(volume_hm3.take(plants.site[self._powers.owners], axis=-1), len(plants), np.inf)

    def kwh_per_m3(self, volume_hm3: Floats, inflow_m3s: Floats, own_hm3: Floats | None = None) -> Floats:
        """[plant], from [site] volumes and incremental inflows. With `own_hm3`, those volumes only pick the curves."""
        result = np.empty((*volume_hm3.shape[:-1], len(self.system.plants)))
        result[:] = self.system.plants.kwh_per_m3
        if len(self._plant):
            read_at = (volume_hm3 if own_hm3 is None else own_hm3).take(self._site, axis=-1)
            if len(self._by_flow):
                read_at[..., self._by_flow] = self._drained @ inflow_m3s
            values = self._efficiencies(read_at)
            result.T[self._plant] = values.T
            for choice in self._choices:
                index = choice.tops[:-1].searchsorted(volume_hm3.T[choice.neighbour] - TOLERANCE)
                result.T[choice.plant] = values.T[choice.curves[index], *map(range, index.shape)]
        return result
