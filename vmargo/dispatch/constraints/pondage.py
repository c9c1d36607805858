"""Rivers by block: what a site can move from one block to another."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.dispatch.constraints.hydro import Head, Hydro
from vmargo.dispatch.constraints.water import Water
from vmargo.dispatch.family import Family, Frame
from vmargo.dispatch.week import Week
from vmargo.solver.lp import Span, Trials
from vmargo.system.columns import names_of


class Pondage(Family):
    """For each site with a limited pondage, and each block:

    sum over its ways of +-(rate[block] - mean rate) = filled[block] - drawn[block];  mean filled <= pondage x days.

    A rate is in hm3 a step, so its mean is the step's volume. Inflows, evaporation and the step's change of volume
    are steady, and drop out. The limits of spillways and channels at these sites hold in each block.
    """

    def __init__(self, frame: Frame, water: Water, hydro: Hydro) -> None:
        super().__init__(frame)
        lp, system = frame.lp, frame.system
        self._lp, self.water, self.hydro = lp, water, hydro
        self._means: list[Span] = []
        self.pondage_hm3: Floats = frame.at(system.pondage_hm3)
        self.sites = np.flatnonzero((self.pondage_hm3 < np.inf) & (self.blocks > 1))
        self.rows = lp.rows("water by block", names_of(system.sites.names, self.sites), self.blocks)
        self._add_ponds(self.sites[self.pondage_hm3[self.sites] > 0])

        sites, channels = system.sites, system.channels
        spillways = np.flatnonzero(sites.max_spill_m3s > 0)
        self._spills, self.spill = self._add_way(water.spill, np.arange(len(sites)), sites.spills_to, spillways)
        self._add_way(water.overflow, water.narrow, sites.spills_to[water.narrow])
        self._add_limits(*self._add_way(water.channel, channels.site, channels.flows_to))

        self._plants, rows, signs = self._ends(system.plants.site, system.plants.flows_to)
        self._signs = signs[:, 0]
        self._rows_of_plants = rows
        self._power = lp.add(rows, hydro.power.index[self._plants], 1.0, varying=True)
        self._flow = lp.add(rows, hydro.flow.index[self._plants, None], 1.0, varying=True)

    def _add_ponds(self, sites: Ints) -> None:
        lp, names = self._lp, names_of(self.system.sites.names, sites)
        self._ponds, self.cycled = sites, lp.rows("pondage", names)
        filled = lp.columns("pond filled", names, self.blocks, reluctance=0.01 * self.by_block)
        drawn = lp.columns("pond drawn", names, self.blocks, reluctance=0.01 * self.by_block)
        lp.add(self.rows.index[self.sites.searchsorted(sites)], filled.index, -1.0)
        lp.add(self.rows.index[self.sites.searchsorted(sites)], drawn.index)
        lp.add(self.cycled.index[:, None], filled.index, self.weights)

    def _bound_ponds(self, week: Week) -> None:
        self.cycled.upper[:] = self.pondage_hm3[self._ponds] * max(self.hours / 24, 1.0)

    def _add_limits(self, ways: Ints, rates: Span) -> None:
        lp, channels = self._lp, self.system.channels
        has_least, has_most = (channels.min_m3s.max(axis=0) > 0)[ways], (channels.max_m3s.min(axis=0) < np.inf)[ways]
        limited = has_least | has_most
        self._channels = ways[limited]
        self.limits = lp.rows("channel limits by block", names_of(channels.names, self._channels), self.blocks)
        lp.add(self.limits.index, rates.index[limited])
        for slack, chosen, sign in ((self.water.under, has_least, 1.0), (self.water.over, has_most, -1.0)):
            lp.add(self.limits.index[chosen[limited]], self._rates(slack, ways[chosen]).index, sign)

    def _ends(self, sources: Ints, targets: Ints) -> tuple[Ints, Ints, Floats]:
        """For each end of a way at one of `sites`: the way, that site's [block] rows, and 1 where the water arrives."""
        ends = np.append(sources, targets)
        chosen = np.flatnonzero(np.isin(ends, self.sites) & np.tile(sources != targets, 2))
        signs = np.where(chosen < len(sources), -1.0, 1.0)[:, None]
        return chosen % max(len(sources), 1), self.rows.index[self.sites.searchsorted(ends[chosen])], signs

    def _add_way(self, volumes: Span, sources: Ints, targets: Ints, among: Ints | None = None) -> tuple[Ints, Span]:
        """The ways that touch one of `sites`, and their rates."""
        ways, rows, signs = self._ends(sources, targets)
        if among is not None:
            kept = np.isin(ways, among)
            ways, rows, signs = ways[kept], rows[kept], signs[kept]
        touching, place = np.unique(ways, return_inverse=True)
        rates = self._rates(volumes, touching)
        self._lp.add(rows, rates.index[place], signs)
        self._lp.add(rows, volumes.index[ways, None], -signs)
        return touching, rates

    def _rates(self, volumes: Span, ways: Ints) -> Span:
        """[way, block] columns whose means are some of a span's volumes."""
        lp, rule, names = self._lp, f"{volumes.rule} by block", names_of(volumes.assets, ways)
        rates, means = lp.columns(rule, names, self.blocks, reluctance=0.01 * self.by_block), lp.rows(rule, names)
        lp.add(means.index[:, None], rates.index, self.weights)
        lp.add(means.index, volumes.index[ways], -1.0)
        self._means.append(means)
        return rates

    def update(self, week: Week) -> None:
        if not len(self.sites):
            return
        water = self.water
        for rows in (self.rows, *self._means):
            rows.lower[:] = rows.upper[:] = 0.0
        self._bound_ponds(week)
        self.spill.upper[:] = self.system.sites.max_spill_m3s[self._spills, None] * self.hm3_per_m3s
        self.limits.lower[:] = water.channel_rows.lower[self._channels, None]
        self.limits.upper[:] = water.channel_rows.upper[self._channels, None]
        self.start_from(week)

    def start_from(self, week: Week) -> None:
        if not len(self._plants):
            return
        mw_per_m3s, entries = self.hydro.mw_per_m3s[self._plants], self._lp.entry_values
        entries[self._power] = self._hm3_per_mw(mw_per_m3s).repeat(self.blocks)
        entries[self._flow] = (-self._signs * (mw_per_m3s > 0)).repeat(self.blocks)

    def _hm3_per_mw(self, mw_per_m3s: Floats) -> Floats:
        """Water that gives the system no power passes steadily."""
        return np.asarray(self._signs * (mw_per_m3s > 0) * self.hm3_per_m3s / np.maximum(mw_per_m3s, 1e-300))

    def cost_between(self, low: Head, high: Head, trials: Trials) -> Floats:
        """As `Hydro.cost_between`."""
        before, after = (self._hm3_per_mw(head.mw_per_m3s[:, self._plants]) for head in (low, high))
        worth = trials.duals[:, self._rows_of_plants] * trials.values[:, self.hydro.power.index[self._plants]]
        cost = np.zeros(low.mw_per_m3s.shape)
        np.add.at(cost.T, self._plants, (worth.sum(axis=2) * (before - after)).T)
        return cost
