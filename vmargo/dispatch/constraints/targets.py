"""Volumes under which a lake is charged what the case says."""

from __future__ import annotations

import numpy as np

from vmargo.dispatch.constraints.water import Water
from vmargo.dispatch.family import Family, Frame
from vmargo.dispatch.week import Week
from vmargo.system.columns import names_of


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
