"""The value of the water left at the end of the week."""

from __future__ import annotations

import numpy as np

from vmargo.dispatch.family import Family, Frame
from vmargo.dispatch.water import Water
from vmargo.dispatch.week import Week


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
