"""The value of the water left at the end of the week, in slices."""

from __future__ import annotations

import numpy as np

from vmargo.dispatch.constraints.water import Water
from vmargo.dispatch.family import Family, Frame
from vmargo.dispatch.week import Week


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
