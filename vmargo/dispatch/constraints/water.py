"""The water balance of each site, with its spillway and channels."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.dispatch.curves import Hydraulics
from vmargo.dispatch.family import Family, Frame, Report, or_else
from vmargo.dispatch.week import Week
from vmargo.solver.lp import Solution, Span
from vmargo.system import System
from vmargo.system.columns import NONE, names_of

KEEPING = 0.01
"""The reluctance of water that is kept: at equal cost, it is not spilled."""


def _worth_of_targets(system: System) -> Floats:
    """[site] the most that a hm3 can save, in $, by filling a lake under its target level for a whole year."""
    sites, calendar = system.sites, system.calendar
    by_step = (sites.target_cost * (sites.target_hm3 > 0)).max(axis=0)
    return np.asarray((system.rivers.reaches * by_step).max(axis=1, initial=0.0) * calendar.steps_per_year)


class Water(Family):
    """end volume + what leaves - what arrives = start volume + inflow - evaporation - diversion - net seepage.

    All in hm3. Evaporation and seepage follow the start volume. The dual, negated and times the hours,
    is the value of the site's water.
    """

    losses_stop_when_empty = True
    """A model that must stay convex has evaporation and seepage go on, and misses what is not there."""

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        lp, system = frame.lp, frame.system
        sites, channels, self._lp = system.sites, system.channels, lp
        self.hydraulics = Hydraulics(system, system.calendar.date(frame.step)[0])
        stated = np.abs(np.append(system.declared_values.value, sites.default_value)).max(initial=1.0)
        self._least_penalty: Floats = np.maximum(system.top_price * system.rivers.best_mwh_per_hm3, stated)
        self._least_penalty = np.maximum(self._least_penalty, _worth_of_targets(system))
        self.ways: list[tuple[Span, Ints, Ints]] = []
        """Each span that moves water, with the sites that it leaves and those that it reaches."""

        self.rows = lp.rows("water balance", sites.names)
        self.volume = lp.columns("end volume", names_of(sites.names, system.lakes), reluctance=KEEPING)
        lp.add(self.rows.index[system.lakes], self.volume.index)
        self.spill = self.add_way(lp.columns("spill", sites.names), np.arange(len(sites)), sites.spills_to)

        self.narrow = np.flatnonzero(sites.max_spill_m3s < np.inf)
        self.overflow = lp.columns("spillway capacity", names_of(sites.names, self.narrow), slack_unit="hm3")
        self.add_way(self.overflow, self.narrow, sites.spills_to[self.narrow])
        drained = (sites.inflow_m3s < 0).any(axis=(0, 1)) | sites.diversion_m3s.any(axis=0)
        self._seeps = len(system.seepage_curves) > 0
        drained = drained | np.isin(np.arange(len(sites)), system.seepage_curves.site)
        self.seeped_hm3 = self._net_seepage_hm3 = np.zeros(len(sites))
        self.drained = np.flatnonzero(drained | sites.evaporation_mm_day.any(axis=0))
        self.missing = lp.columns("withdrawal", names_of(sites.names, self.drained), slack_unit="hm3")
        lp.add(self.rows.index[self.drained], self.missing.index, -1.0)

        self.channel = self.add_way(lp.columns("channel flow", channels.names), channels.site, channels.flows_to)
        self.channel_rows = lp.rows("channel limits", channels.names)
        self.under = lp.columns("channel minimum", channels.names, slack_unit="hm3")
        self.over = lp.columns("channel maximum", channels.names, slack_unit="hm3")
        for span, sign in ((self.channel, 1.0), (self.under, 1.0), (self.over, -1.0)):
            lp.add(self.channel_rows.index, span.index, sign)

    def add_way(self, columns: Span, sources: Ints, targets: Ints) -> Span:
        """Let [way] columns, in hm3, carry water from sites to sites."""
        self._lp.add(self.rows.index[sources], columns.index)
        self._lp.add(self.rows.index[targets[targets != NONE]], columns.index[targets != NONE], -1.0)
        self.ways.append((columns, sources, targets))
        return columns

    def update(self, week: Week) -> None:
        sites, channels, lakes = self.system.sites, self.system.channels, self.system.lakes
        self.penalty: Floats = np.maximum(self._least_penalty, week.future.dearest)
        """[site] in $/hm3: as much as its water can ever be worth. Penalties on water are multiples of it."""
        penalty = self.penalty / self.hours
        self.inflow_hm3 = week.inflow_m3s * self.hm3_per_m3s
        self.diversion_hm3 = week.at(sites.diversion_m3s) * self.hm3_per_m3s
        # One mm over one km2 is 0.001 hm3.
        self._hm3_per_km2 = week.at(sites.evaporation_mm_day) * (self.hours / 24_000)
        self._gain_hm3, self._net_hm3 = np.maximum(self.inflow_hm3, 0), self.inflow_hm3 - self.diversion_hm3
        self.volume.lower[:], self._room_hm3 = 0.0, week.at(sites.max_hm3)[lakes]
        self.spill.upper[:] = sites.max_spill_m3s * self.hm3_per_m3s
        self.spill.cost[lakes] = sites.spill_cost[lakes] / self.hours
        self.overflow.cost[:] = 10 * penalty[self.narrow]
        self.missing.upper[:] = (self.diversion_hm3 + np.maximum(-self.inflow_hm3, 0))[self.drained]
        self.missing.cost[:] = 20 * penalty[self.drained]
        if len(channels):
            least = week.at(channels.min_m3s)
            self.channel_rows.lower[:] = least * self.hm3_per_m3s
            self.channel_rows.upper[:] = np.maximum(week.at(channels.max_m3s), least) * self.hm3_per_m3s
            self.under.cost[:] = or_else(channels.min_penalty / self.hours, 2 * penalty[channels.site])
            self.over.cost[:] = or_else(channels.max_penalty / self.hours, 2 * penalty[channels.site])
        self.start_from(week)

    def start_from(self, week: Week) -> None:
        start, curves = week.start.volume_hm3, self.hydraulics
        held_hm3 = start + self._gain_hm3 if self.losses_stop_when_empty else np.inf
        self.evaporated_hm3 = np.minimum(curves.surface_km2(start) * self._hm3_per_km2, held_hm3)
        self.own_hm3 = start + self._net_hm3 - self.evaporated_hm3
        """[site] what it would end with if nothing left it and nothing came from upstream."""
        if self._seeps:
            self.seeped_hm3 = np.minimum(curves.seepage_m3s(start) * self.hm3_per_m3s, held_hm3 - self.evaporated_hm3)
            self._net_seepage_hm3 = self.seeped_hm3 - self.seeped_hm3 @ self._seep_ways
            self.own_hm3 -= self._net_seepage_hm3
        self.rows.lower[:] = self.rows.upper[:] = self.own_hm3
        self.volume.upper[:] = self._room_hm3

    @cached_property
    def _seep_ways(self) -> Floats:
        """[from, to]"""
        return (self.system.sites.seeps_to[:, None] == np.arange(len(self.rows))).astype(float)

    @cached_property
    def loses_by_volume(self) -> bool:
        """Whether `start_slopes` is more than each lake keeping its own water."""
        return self._seeps or bool(self.system.sites.evaporation_mm_day[:, self.system.surface_curves.site].any())

    def start_slopes(self, start_hm3: Floats) -> Floats:
        """[site, site] what one more hm3 that each holds at the start adds to the right side of each balance. From
        [trial, site] volumes, it is one such matrix for each.
        """
        curves = self.hydraulics
        evaporated = np.minimum(curves.slopes(curves.surface_km2, start_hm3) * self._hm3_per_km2, 1.0)
        seeped = np.minimum(curves.slopes(curves.seepage_m3s, start_hm3) * self.hm3_per_m3s, 1 - evaporated)
        kept = (1 - evaporated - seeped)[..., None] * np.eye(len(self.rows))
        return np.asarray(kept + seeped[..., None] * self._seep_ways)

    def sides_hm3(self, week: Week, inflow_m3s: Floats, start_hm3: Floats) -> Floats:
        """[trial, site] the right sides as they stand for a week, moved along `start_slopes` to other [trial, site]
        inflows and starting volumes. What evaporation or seepage would then take from an empty lake may be missed.
        """
        more_hm3, recorded = start_hm3 - week.start.volume_hm3, self.system.sites.inflow_m3s
        driest_m3s = np.vstack([recorded[:, week.step % recorded.shape[1]], inflow_m3s]).min(axis=0)
        taken_hm3 = self.diversion_hm3 + self.evaporated_hm3 + self.seeped_hm3
        self.missing.upper[:] = (taken_hm3 + np.maximum(-driest_m3s, 0.0) * self.hm3_per_m3s)[self.drained]
        if self.loses_by_volume:
            more_hm3 = more_hm3 @ self.start_slopes(week.start.volume_hm3)
        return np.asarray(self.rows.lower + (inflow_m3s - week.inflow_m3s) * self.hm3_per_m3s + more_hm3)

    def hold(self, lakes: Ints) -> None:
        """Makes some of `System.lakes` pass on all that reaches them. What they store and lose is left aside."""
        sites = self.system.lakes[lakes]
        arriving_hm3 = self._net_hm3 + self.seeped_hm3 - self._net_seepage_hm3
        self.rows.lower[sites] = self.rows.upper[sites] = arriving_hm3[sites]
        self.volume.upper[lakes] = 0.0

    def end_hm3(self, solution: Solution) -> Floats:
        """[site]"""
        end = np.zeros(len(self.rows))
        end[self.system.lakes] = np.minimum(np.maximum(self.volume.value(solution), 0.0), self.volume.upper)
        return end

    @cached_property
    def way_columns(self) -> Ints:
        """Like `moves`, it may be used only once every way has been added."""
        return np.concatenate([span.index for span, _, _ in self.ways])

    @cached_property
    def moves(self) -> Floats:
        """[2 x site, way] 1 for the ways that leave each site, and then for those that reach it."""
        ends = (np.concatenate([way[end] for way in self.ways]) for end in (1, 2))
        return np.vstack([np.arange(len(self.rows))[:, None] == sites for sites in ends]).astype(float)

    def report(self, week: Week, solution: Solution, report: Report) -> None:
        end, (leaving, arriving) = (
            self.end_hm3(solution),
            (self.moves @ solution.values[self.way_columns]).reshape(2, -1),
        )
        arriving[self.drained] += self.missing.value(solution)
        report["reservoirs"].update(
            start_hm3=week.start.volume_hm3,
            inflow_hm3=self.inflow_hm3 + arriving - self.diversion_hm3 - self._net_seepage_hm3,
            natural_inflow_hm3=self.inflow_hm3,
            released_hm3=leaving,
            evaporated_hm3=self.evaporated_hm3,
            end_hm3=end,
            level_m=self.hydraulics.level_m(end),
        )
        report["seepage"]["seeped_hm3"] = self.seeped_hm3[self.system.lakes]
