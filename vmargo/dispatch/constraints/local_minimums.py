"""Thermal output that a region must have of its own."""

from __future__ import annotations

import numpy as np

from vmargo.dispatch.constraints.hydro import Hydro
from vmargo.dispatch.constraints.thermal import Thermal
from vmargo.dispatch.family import Family, Frame
from vmargo.dispatch.week import Week


class LocalMinimum(Family):
    """thermal output of the region + hydro share x its fictitious hydro output + slack >= required, in MW."""

    def __init__(self, frame: Frame, thermal: Thermal, hydro: Hydro) -> None:
        super().__init__(frame)
        lp, system = frame.lp, frame.system
        minimums, plants = system.local_minimums, system.plants
        self.rows = lp.rows("area minimum", minimums.names, self.blocks)
        self.slack = lp.columns("area minimum", minimums.names, self.blocks, "MW", reluctance=self.by_block)
        lp.add(self.rows.index, self.slack.index)
        regions = np.array(minimums.names, dtype=str)[:, None]
        region, palier = np.nonzero(regions == system.paliers.region)
        thermal.add_output(self.rows.index[region], palier)
        region, plant = np.nonzero((regions == plants.region) & plants.fictitious)
        lp.add(self.rows.index[region], hydro.power.index[plant], frame.at(minimums.hydro_share)[region, None])

    def update(self, week: Week) -> None:
        self.rows.lower[:] = week.drawn(self.system.local_minimums.required_mw, "demand")
        self.slack.cost[:] = 1.25 * self.system.top_price * self.weights
