"""The value of the water left at the end of the week."""

from __future__ import annotations

import numpy as np

from vmargo.dispatch.family import Family, Frame
from vmargo.dispatch.water import Water
from vmargo.dispatch.week import Week
from vmargo.solver.lp import Solution


class StoredWater(Family):
    """sum of slices <= end volume;  0 <= slice <= its width, in hm3, each earning its value."""

    def __init__(self, frame: Frame, water: Water, slices: int) -> None:
        super().__init__(frame)
        self.rows = frame.lp.rows("valued water", water.volume.assets)
        self.slices = frame.lp.columns("water slice", water.volume.assets, slices)
        frame.lp.add(self.rows.index[:, None], self.slices.index)
        frame.lp.add(self.rows.index, water.volume.index, -1.0)

    def update(self, week: Week) -> None:
        width = week.future.width_hm3
        room = week.at(self.system.sites.valued_up_to_hm3)[self.system.lakes, None] - (width.cumsum(axis=1) - width)
        self.rows.upper[:] = 0.0
        self.slices.upper[:] = np.minimum(width, np.maximum(room, 0.0))
        self.slices.cost[:] = week.future.value / -self.hours


class CutValue(Family):
    """worth <= intercept + slope . counted volume, for each cut;  counted volume <= end volume and its valued top.

    A policy has hundreds of cuts a step and only a few bind, so the LP holds a few rows, and `refine` brings in each
    cut that a solution breaks. `worth` is in $ an hour, measured from the value of the starting volumes.
    """

    def __init__(self, frame: Frame, water: Water) -> None:
        super().__init__(frame)
        lp, lakes = frame.lp, water.volume.assets
        self._lp = lp
        self.worth, self.counted = lp.columns("future value", ["all lakes"]), lp.columns("counted water", lakes)
        self.within = lp.rows("counted water", lakes)
        lp.add(self.within.index, self.counted.index)
        lp.add(self.within.index, water.volume.index, -1.0)
        self.rows = lp.rows("cut", [str(row + 1) for row in range(2 * len(lakes) + 8)])
        lp.add(self.rows.index, self.worth.index)
        self._slopes = lp.add(self.rows.index[:, None], self.counted.index, -1.0, varying=True)

    def update(self, week: Week) -> None:
        cuts, lakes = week.future.cuts, self.system.lakes
        self.within.upper[:], self.rows.upper[:] = 0.0, np.inf
        self.counted.upper[:] = week.at(self.system.sites.valued_up_to_hm3)[lakes]
        self._held = np.full(len(self.rows), -1)
        self._used_at = np.zeros(len(self.rows))
        self._cuts = cuts if cuts is not None and len(cuts.intercept) else None
        self.worth.cost[:], self.worth.lower[:] = (-1.0, -np.inf) if self._cuts else (0.0, 0.0)
        if self._cuts:
            at_start = self._cuts.intercept + self._cuts.slope @ week.start.volume_hm3[lakes]
            self._origin = at_start.min()
            for row, cut in enumerate(at_start.argsort(kind="stable")[: len(self.rows)]):
                self._hold(row, cut)

    def refine(self, solution: Solution) -> bool:
        """Put the most broken cut in place of the one that has been idle for longest. False if none is broken."""
        if not self._cuts:
            return False
        values = (self._cuts.intercept - self._origin + self._cuts.slope @ self.counted.value(solution)) / self.hours
        worth, cut = self.worth.value(solution)[0], int(values.argmin())
        if values[cut] >= worth - 1e-9 * abs(worth) - 1e-6 or cut in self._held:
            return False
        now = self._used_at.max() + 1
        self._used_at[self.rows.dual(solution) != 0] = now
        row = int(np.lexsort((-values[self._held], self._used_at))[0])
        self._used_at[row] = now
        self._hold(row, cut)
        return True

    def _hold(self, row: int, cut: int) -> None:
        assert self._cuts
        self._held[row] = cut
        self._lp.entry_values[self._slopes].reshape(len(self.rows), -1)[row] = self._cuts.slope[cut] / -self.hours
        self.rows.upper[row] = (self._cuts.intercept[cut] - self._origin) / self.hours
