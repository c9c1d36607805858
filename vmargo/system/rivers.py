"""What follows from the way in which sites are joined."""

from __future__ import annotations

import graphlib

import numpy as np

from vmargo.arrays import Flags, Floats, Ints
from vmargo.system.columns import NONE
from vmargo.system.hydro import Channels, Plants, Sites


class Rivers:
    """Raises `graphlib.CycleError`, with the sites in the loop, if water can run in a circle without a pump."""

    def __init__(self, sites: Sites, plants: Plants, channels: Channels) -> None:
        count, self._names = len(sites), sites.names
        turbines = np.flatnonzero(~plants.pump)
        ways: list[list[tuple[int, float]]] = [[] for _ in range(count)]
        for plant in turbines:
            ways[plants.site[plant]].append((int(plants.flows_to[plant]), 1000 * plants.kwh_per_m3[plant]))
        for site, target in (*enumerate(sites.spills_to), *zip(channels.site, channels.flows_to, strict=True)):
            ways[site].append((int(target), 0.0))
        for site in np.flatnonzero(sites.seeps_to != NONE):
            ways[site].append((int(sites.seeps_to[site]), 0.0))
        below = {site: [target for target, _ in ways[site] if target != NONE] for site in range(count)}

        self.mwh_per_hm3: Floats = np.zeros(count)
        """Energy of a site's water on its best way to the sea."""
        self.reaches: Flags = np.eye(count, dtype=bool)
        """[from, to]: whether water can run from one site to another, or is already there."""
        self.drains: Floats = np.eye(count)
        """[from, to]: 1 where the main course of the river leads. Inflows times this are natural flows."""
        self._distance = np.where(self.reaches, 0.0, np.inf)
        for site in graphlib.TopologicalSorter(below).static_order():
            self.mwh_per_hm3[site] = max(e + (self.mwh_per_hm3[to] if to != NONE else 0.0) for to, e in ways[site])
            for target in below[site]:
                self.reaches[site] |= self.reaches[target]
                self._distance[site] = np.minimum(self._distance[site], self._distance[target] + 1)
            # The main course is the spillway's; else a turbine's; else a channel's. Seepage is none.
            turbined, channelled = (
                plants.flows_to[turbines][plants.site[turbines] == site],
                channels.flows_to[channels.site == site],
            )
            for targets in ([sites.spills_to[site]], turbined, channelled):
                if reached := [int(target) for target in targets if target != NONE]:
                    self.drains[site] += self.drains[min(reached, key=sites.names.__getitem__)]
                    break

        self.best_mwh_per_hm3: Floats = (self.reaches * self.mwh_per_hm3[:, None]).max(axis=0, initial=0.0)
        """The most energy that water passing a site can have had upstream."""

    def nearest_upstream(self, site: int, among: Ints) -> int:
        """The closest of some sites whose water reaches this one, or NONE."""
        above = [int(other) for other in among if other != site and self.reaches[other, site]]
        return min(above, key=lambda other: (self._distance[other, site], self._names[other]), default=NONE)
