"""The value of the water left at the end of the week."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.dispatch.family import Family, Frame
from vmargo.dispatch.releases import LEVEL_PENALTY
from vmargo.dispatch.water import KEEPING, Water
from vmargo.dispatch.week import Week
from vmargo.solver.lp import Solution
from vmargo.system import System
from vmargo.system.columns import names_of

GUIDE_SHARES = np.array([1, 3, 4, 8, 16, 32]) / 64
"""Of the chronicles in each tier of a guide, from the driest."""


class StoredWater(Family):
    """end volume - the room that no slice covers <= sum of slices <= end volume;  0 <= slice <= its width.

    All in hm3. Each slice earns its value, and the first inequality makes a full lake take the negative ones too.
    """

    def __init__(self, frame: Frame, water: Water, slices: int) -> None:
        super().__init__(frame)
        self.rows = frame.lp.rows("valued water", water.volume.assets)
        # Which of two slices of one value holds the water makes no difference.
        self.slices = frame.lp.columns("water slice", water.volume.assets, slices, reluctance=0.0)
        frame.lp.add(self.rows.index[:, None], self.slices.index)
        frame.lp.add(self.rows.index, water.volume.index, -1.0)

    def update(self, week: Week) -> None:
        width, value, lakes = week.future.width_hm3, week.future.value, self.system.lakes
        upper, bottom = self.slices.upper, width.cumsum(axis=1) - width
        upper[:] = np.minimum(width, np.maximum(week.at(self.system.sites.valued_up_to_hm3)[lakes, None] - bottom, 0.0))
        self.slices.cost[:] = value / -self.hours
        self.rows.lower[:], self.rows.upper[:] = -np.inf, 0.0
        negative = (value < 0) & (width > 0)
        if not np.count_nonzero(negative):
            return
        # Water above the last slice is worth nothing, unless that slice is worth less.
        upper[negative] = width[negative]
        capacity, charged = self.system.capacity_hm3[lakes], negative.any(axis=1)
        above = np.maximum(capacity - width.sum(axis=1), 0.0) * charged
        self.rows.lower[charged] = (above - np.maximum(capacity - upper.sum(axis=1), 0.0))[charged]
        upper[np.arange(len(lakes)), (value * negative).argmin(axis=1)] += above


class GuideLevels(Family):
    """end volumes of a lake and those above it + shortfall >= each tier of `Future.guide_hm3`, in hm3, for the lakes
    that have a minimum or a final level.

    A shortfall costs its tier's share of the penalty on the minimum level that it puts at risk.
    """

    def __init__(self, frame: Frame, water: Water) -> None:
        super().__init__(frame)
        lp, system, self.water = frame.lp, frame.system, water
        self.sites = guided_lakes(system)
        self._lakes, names = system.lakes.searchsorted(self.sites), names_of(system.sites.names, self.sites)
        self.members: Floats = system.rivers.reaches[system.lakes][:, self.sites].T.astype(float)
        """[guide, lake] 1 for those whose water counts."""
        self.rows = lp.rows("guide level", names, len(GUIDE_SHARES))
        self.under = lp.columns("guide level", names, len(GUIDE_SHARES))
        guide, lake = self.members.nonzero()
        lp.add(self.rows.index[guide], water.volume.index[lake, None])
        lp.add(self.rows.index, self.under.index)

    def update(self, week: Week) -> None:
        guide = week.future.guide_hm3
        self.rows.lower[:] = -np.inf if guide is None else guide[self._lakes]
        self.under.cost[:] = LEVEL_PENALTY / self.hours * GUIDE_SHARES * self.water.penalty[self.sites, None]


def guided_lakes(system: System) -> Ints:
    sites = system.sites
    has_level = sites.min_hm3.any(axis=0) | (sites.final_hm3 > 0)
    return system.lakes[has_level[system.lakes]]


class CutValue(Family):
    """worth <= intercept + slope . volume, for each cut.

    A lake whose water is valued only up to some top gains from no more than that: its rising slopes apply to a
    `counted` volume, which is at most the end volume and that top.

    A policy has hundreds of cuts a step and only a few bind, so the LP may hold fewer rows, and `refine` brings in each
    cut that a solution breaks. `worth` is in $ an hour, measured from `origin`, the value of the starting volumes.
    """

    def __init__(self, frame: Frame, water: Water, rows: int) -> None:
        super().__init__(frame)
        lp, system, self._lp = frame.lp, frame.system, frame.lp
        self._capped = np.flatnonzero((system.sites.valued_up_to_hm3.min(axis=0) < system.capacity_hm3)[system.lakes])
        self.worth = lp.columns("future value", ["all lakes"], reluctance=0.0)
        self.counted = lp.columns("counted water", names_of(water.volume.assets, self._capped), reluctance=KEEPING)
        self.within = lp.rows("counted water", self.counted.assets)
        lp.add(self.within.index, self.counted.index)
        lp.add(self.within.index, water.volume.index[self._capped], -1.0)
        self.rows = lp.rows("cut", [str(row + 1) for row in range(rows)])
        lp.add(self.rows.index, self.worth.index)
        self._volumes = np.append(water.volume.index, self.counted.index)
        self._entries = lp.add(self.rows.index[:, None], self._volumes, -1.0, varying=True)

    def update(self, week: Week) -> None:
        cuts, lakes = week.future.cuts, self.system.lakes
        self.within.upper[:], self.rows.upper[:] = 0.0, np.inf
        self.counted.upper[:] = week.at(self.system.sites.valued_up_to_hm3)[lakes[self._capped]]
        self._lp.entry_values[self._entries] = 0.0
        self._held = np.full(len(self.rows), -1)
        self._used_at = np.zeros(len(self.rows))
        self.origin, self._heights = 0.0, np.zeros(0)
        self.worth.cost[:] = self.worth.lower[:] = 0.0
        if cuts is None or not len(cuts.intercept):
            return
        self.worth.cost[:], self.worth.lower[:] = -1.0, -np.inf
        at_start = cuts.intercept + cuts.slope @ week.start.volume_hm3[lakes]
        self.origin = float(at_start.min())
        self._heights = (cuts.intercept - self.origin) / self.hours
        self._slopes = np.hstack([cuts.slope, np.maximum(cuts.slope[:, self._capped], 0.0)]) / self.hours
        self._slopes[:, self._capped] = np.minimum(self._slopes[:, self._capped], 0.0)
        lowest = at_start.argsort(kind="stable")[: len(self.rows)]
        self._hold(np.arange(len(lowest)), lowest)

    def refine(self, solution: Solution) -> bool:
        """Put the most broken cut in place of the one that has been idle for longest. False if none is broken."""
        if len(self._heights) <= len(self.rows):
            return False
        values = self._heights + self._slopes @ solution.values[self._volumes]
        worth, cut = self.worth.value(solution)[0], int(values.argmin())
        if values[cut] >= worth - 1e-12 * abs(self._heights[cut]) - 1e-7 or cut in self._held:
            return False
        now = self._used_at.max() + 1
        self._used_at[values[self._held] < worth + 1e-12 * np.abs(self._heights[self._held]) + 1e-7] = now
        row = np.lexsort((-values[self._held], self._used_at))[:1]
        self._used_at[row] = now
        self._hold(row, np.array([cut]))
        return True

    def _hold(self, rows: Ints, cuts: Ints) -> None:
        self._held[rows] = cuts
        self._lp.entry_values[self._entries].reshape(len(self.rows), -1)[rows] = -self._slopes[cuts]
        self.rows.upper[rows] = self._heights[cuts]


class TargetLevels(Family):
    """end volume + shortfall >= target, in hm3. The shortfall costs what the case says."""

    def __init__(self, frame: Frame, water: Water) -> None:
        super().__init__(frame)
        system = frame.system
        lakes = np.flatnonzero(system.sites.target_hm3[:, system.lakes].any(axis=0))
        self.sites = system.lakes[lakes]
        self.rows = frame.lp.rows("target level", names_of(system.sites.names, self.sites))
        self.under = frame.lp.columns("target level", self.rows.assets)
        frame.lp.add(self.rows.index, water.volume.index[lakes])
        frame.lp.add(self.rows.index, self.under.index)

    def update(self, week: Week) -> None:
        self.rows.lower[:] = week.at(self.system.sites.target_hm3)[self.sites]
        self.under.cost[:] = week.at(self.system.sites.target_cost)[self.sites] / self.hours
