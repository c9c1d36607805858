"""How full the lakes should be now, to meet a later minimum level."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.dispatch.constraints.releases import LEVEL_PENALTY
from vmargo.dispatch.constraints.water import Water
from vmargo.dispatch.family import Family, Frame
from vmargo.dispatch.week import Week
from vmargo.system import System
from vmargo.system.columns import names_of

GUIDE_SHARES = np.array([1, 3, 4, 8, 16, 32]) / 64
"""Of the chronicles in each tier of a guide, from the driest."""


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
