"""Operating rules of lakes and rivers: least and most release, flood control, minimum levels."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.dispatch.constraints.hydro import Hydro
from vmargo.dispatch.constraints.water import Water
from vmargo.dispatch.family import TOLERANCE, Family, Frame
from vmargo.dispatch.week import Week
from vmargo.solver.lp import LinearProgram, Solution
from vmargo.system.columns import NONE, names_of

LEVEL_PENALTY = 1.5
_FLOOD_TOLERANCE_HM3 = 1e-4


class Releases(Family):
    """least <= turbined + spilled <= most;  two sites' releases >= their joint least;  end volume >= its minimum,
    and its final volume when the last step ends.

    All in hm3, each with a penalised slack. A least release outranks a minimum volume.

    A flood rule counts the water from upstream, which the LP itself decides. So `update` applies it to the lake's own
    water only, and `meet_floods` tightens it wherever a solution shows that more arrives.
    """

    def __init__(self, frame: Frame, water: Water, hydro: Hydro) -> None:
        super().__init__(frame)
        lp, system = frame.lp, frame.system
        sites, joints = system.sites, system.joint_releases
        self.water, self._hydro, self._has_floods = water, hydro, len(system.flood_rules) > 0
        limited = sites.min_release_m3s.any(axis=0) | (sites.max_release_m3s < np.inf).any(axis=0)
        self._graded = bool((sites.release_ratio < np.inf).any())
        limited |= (sites.release_ratio < np.inf).any(axis=0)
        self.sites = np.union1d(np.flatnonzero(limited), system.flood_rules.site)
        self.rows = lp.rows("release", names_of(sites.names, self.sites))
        self.under = lp.columns("minimum release", self.rows.assets, slack_unit="hm3")
        self.over = lp.columns("maximum release", self.rows.assets, slack_unit="hm3")
        self._add_release(lp, self.rows.index, self.sites)
        lp.add(self.rows.index, self.under.index)
        lp.add(self.rows.index, self.over.index, -1.0)

        self.joint = lp.rows("joint release", joints.names)
        self.joint_under = lp.columns("joint release", joints.names, slack_unit="hm3")
        self._add_release(lp, self.joint.index, joints.site)
        self._add_release(lp, self.joint.index, joints.other_site)
        lp.add(self.joint.index, self.joint_under.index)

        kept = np.flatnonzero(sites.min_hm3[:, system.lakes].any(axis=0))
        self.kept = system.lakes[kept]
        self.level = lp.rows("minimum level", names_of(sites.names, self.kept))
        self.level_under = lp.columns("minimum level", self.level.assets, slack_unit="hm3")
        lp.add(self.level.index, water.volume.index[kept])
        lp.add(self.level.index, self.level_under.index)

        self.ending = np.flatnonzero(sites.final_hm3)
        self.final = lp.rows("final level", names_of(sites.names, self.ending))
        self.final_under = lp.columns("final level", self.final.assets, slack_unit="hm3")
        lp.add(self.final.index, water.volume.index[system.lakes.searchsorted(self.ending)])
        lp.add(self.final.index, self.final_under.index)

        pumped = np.isin(water.way_columns, hydro.flow.index[system.plants.pump])
        leaving, arriving = np.split(water.moves, 2)
        self._moves = np.vstack([leaving * ~pumped, arriving - leaving * pumped])
        """Like `Water.moves`, but a pump takes from what arrives, and is no release."""

    def _add_release(self, lp: LinearProgram, rows: Ints, sites: Ints) -> None:
        for span, sources, _ in self.water.ways:
            downhill = ~self.system.plants.pump if span is self._hydro.flow else True
            row, way = np.nonzero((sites[:, None] == sources) & downhill)
            lp.add(rows[row], span.index[way])

    def update(self, week: Week) -> None:
        sites, joints = self.system.sites, self.system.joint_releases
        least, most = week.at(sites.min_release_m3s), week.at(sites.max_release_m3s)
        if self._graded and (last := week.start.release_m3s) is not None:
            ratio = week.at(sites.release_ratio)
            least = np.maximum(least, np.minimum(last / ratio, most))
            most = np.where(last > 1e-3, np.minimum(most, np.maximum(last, 1e-3) * ratio), most)
        self._usual_least_hm3, self._most_hm3 = least * self.hm3_per_m3s, most[self.sites] * self.hm3_per_m3s
        rules, penalty = self.system.flood_rules, self.water.penalty / self.hours
        self._own_above_hm3 = week.at(rules.above_hm3) + TOLERANCE
        self._neighbour_hm3 = np.where(rules.neighbour == NONE, -np.inf, week.at(rules.neighbour_above_hm3) - TOLERANCE)
        self._down_to_hm3, self._flood_flow_hm3 = (
            week.at(rules.down_to_hm3),
            week.at(rules.release_m3s) * self.hm3_per_m3s,
        )
        self.under.cost[:], self.over.cost[:] = 2 * penalty[self.sites], 1.75 * penalty[self.sites]
        self.joint.lower[:] = week.at(joints.min_m3s) * self.hm3_per_m3s
        self.joint_under.cost[:] = 2 * np.maximum(penalty[joints.site], penalty[joints.other_site])
        self.level.lower[:] = week.at(sites.min_hm3)[self.kept]
        self.level_under.cost[:] = LEVEL_PENALTY * penalty[self.kept]
        is_last = week.step == self.system.calendar.stop - 1 and not week.repeated
        self.final.lower[:] = sites.final_hm3[self.ending] * is_last
        self.final_under.cost[:] = LEVEL_PENALTY * penalty[self.ending]
        self.start_from(week)

    def start_from(self, week: Week) -> None:
        rules, self._least_hm3 = self.system.flood_rules, self._usual_least_hm3
        if self._has_floods:
            neighbour_high = week.start.volume_hm3[rules.neighbour] >= self._neighbour_hm3
            self._above_hm3 = np.where(neighbour_high, self._own_above_hm3, np.inf)
            self._least_hm3 = np.maximum(self._least_hm3, self._flood_hm3(self.water.own_hm3))
        self._uncapped_hm3: dict[int, float] = {}
        self.rows.lower[:] = self._least_hm3[self.sites]
        self.rows.upper[:] = np.maximum(self._most_hm3, self.rows.lower)

    def flow_m3s(self, solution: Solution) -> Floats:
        """[site] what it turbines and spills."""
        leaving = self._moves[: len(self.system.sites)]
        return np.maximum(leaving @ solution.values[self.water.way_columns], 0.0) / self.hm3_per_m3s

    def reachable_hm3(self) -> Floats:
        """[site] what it ends with if it releases no more than it must, and nothing comes from upstream."""
        return self.water.own_hm3 - self._least_hm3

    def meet_floods(self, solution: Solution) -> bool:
        """Bind each lake that released less than its flood rules ask of the water that reached it. True if any did.

        A lake that can get down to the rule's volume must end there. Any other must release the rule's flow, and
        so must one that was bound to end there until the sites above sent it more than that flow can pass.
        """
        rules, water = self.system.flood_rules, self.water
        if not self._has_floods:
            return False
        moved_hm3 = self._moves.dot(solution.values.take(water.way_columns))
        released_hm3, reached_hm3 = moved_hm3[: len(water.rows)], water.own_hm3 + moved_hm3[len(water.rows) :]
        if not (self._uncapped_hm3 or np.count_nonzero(reached_hm3.take(rules.site) > self._above_hm3)):
            return False
        needed_hm3 = self._flood_hm3(reached_hm3)
        short = needed_hm3 > np.maximum(released_hm3, self._least_hm3) + _FLOOD_TOLERANCE_HM3
        if not (np.count_nonzero(short) or self._uncapped_hm3):
            return False
        changed = False
        for site in sorted({*short.nonzero()[0].tolist(), *self._uncapped_hm3}):
            row, lake = self.sites.searchsorted(site), self.system.lakes.searchsorted(site)
            left_hm3 = reached_hm3[site] - needed_hm3[site]
            gets_down = np.count_nonzero((np.abs(left_hm3 - self._down_to_hm3) <= 1e-9) & (rules.site == site))
            is_lake = site in self.system.lakes
            if gets_down and is_lake and short[site] and water.volume.upper[lake] > left_hm3 + _FLOOD_TOLERANCE_HM3:
                self._uncapped_hm3.setdefault(site, water.volume.upper[lake])
                water.volume.upper[lake] = left_hm3
            elif not gets_down and needed_hm3[site] > self._least_hm3[site] + _FLOOD_TOLERANCE_HM3:
                # The least release only rises, and takes one of a few flows, so this cannot go on for ever.
                self.rows.lower[row] = self._least_hm3[site] = needed_hm3[site]
                if site in self._uncapped_hm3:
                    water.volume.upper[lake] = self._uncapped_hm3.pop(site)
            else:
                continue
            self.rows.upper[row], changed = max(self.rows.upper[row], needed_hm3[site]), True
        return changed

    def take_floods_from(self, other: Releases) -> None:
        """Take the limits on which another model of the same week has settled."""
        self.rows.lower[:], self.rows.upper[:] = other.rows.lower, other.rows.upper
        self.water.volume.upper[:] = other.water.volume.upper

    def _flood_hm3(self, reached_hm3: Floats) -> Floats:
        """[site] what the flood rules ask, given the volume that each would reach if nothing left it."""
        sites, flood = self.system.flood_rules.site, np.zeros(len(reached_hm3))
        volume = reached_hm3[sites]
        if np.count_nonzero(acts := volume > self._above_hm3):
            np.maximum.at(flood, sites, np.minimum(volume - self._down_to_hm3, self._flood_flow_hm3) * acts)
        return flood
