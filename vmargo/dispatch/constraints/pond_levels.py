"""Ponds and basins whose blocks follow one another in time, so that each has a level at the end of every block."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Ints
from vmargo.dispatch.constraints.pondage import Pondage
from vmargo.dispatch.week import Week
from vmargo.system.columns import names_of


class PondLevels(Pondage):
    """The rows of `Pondage`, with filled - drawn = (level[block] - level[block before]) / weight, and in hm3:

    0 <= level <= pondage, and the step ends at the level with which it began;
    in a lake, 0 <= start volume + share of the step gone x (end - start volume) + level - level[last] <= its room.

    The level is what the site holds beyond a steady way from its start volume to its end volume.
    """

    def _add_ponds(self, sites: Ints) -> None:
        lp, system = self._lp, self.system
        self._ponds, rows = sites, self.rows.index[self.sites.searchsorted(sites)]
        self.level = lp.columns(
            "pond level", names_of(system.sites.names, sites), self.blocks, reluctance=1e-3 * self.by_block
        )
        lp.add(rows, self.level.index, -1 / self.weights)
        lp.add(rows, np.roll(self.level.index, 1, axis=1), 1 / self.weights)

        is_lake = np.isin(sites, system.lakes)
        self._lakes, levels, self._gone = sites[is_lake], self.level.index[is_lake], self.weights.cumsum()[:-1]
        self.volumes = lp.rows("lake volume", names_of(system.sites.names, self._lakes), max(self.blocks - 1, 1))
        if len(self._lakes):
            lp.add(
                self.volumes.index, self.water.volume.index[system.lakes.searchsorted(self._lakes), None], self._gone
            )
            lp.add(self.volumes.index, levels[:, :-1])
            lp.add(self.volumes.index, levels[:, -1:], -1.0)

    def _bound_ponds(self, week: Week) -> None:
        sites, start_hm3 = self.system.sites, week.start.volume_hm3[self._lakes, None]
        self.level.upper[:] = self.pondage_hm3[self._ponds, None]
        self.volumes.lower[:] = (self._gone - 1) * start_hm3
        self.volumes.upper[:] = self.volumes.lower + np.maximum(week.at(sites.max_hm3)[self._lakes, None], start_hm3)
