"""The joint value of the water left in the lakes, as cuts."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Ints
from vmargo.dispatch.constraints.water import KEEPING, Water
from vmargo.dispatch.family import Family, Frame
from vmargo.dispatch.week import Week
from vmargo.solver.lp import Solution
from vmargo.system.columns import names_of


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
