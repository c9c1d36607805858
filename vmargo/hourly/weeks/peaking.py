"""The peaking limit of hydro plants, for many blocks."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Floats
from vmargo.dispatch.constraints.hydro import Hydro
from vmargo.dispatch.family import Family, Frame
from vmargo.dispatch.week import Week
from vmargo.system.columns import names_of


class Peaking(Family):
    """(1 - peaking) x mean power <= floor <= power[hour], in MW.

    `Hydro` states this without the floor, in rows that grow with the square of the blocks.
    """

    def __init__(self, frame: Frame, hydro: Hydro, peaking: Floats) -> None:
        super().__init__(frame)
        lp, flat = frame.lp, np.flatnonzero(peaking < 1)
        names, power = names_of(frame.system.plants.names, flat), hydro.power.index[flat]
        floor = lp.columns("peaking floor", names, reluctance=0.0)
        self._means, self._hours = lp.rows("peaking floor", names), lp.rows("peaking", names, self.blocks)
        lp.add(self._means.index[:, None], power, (1 - peaking[flat])[:, None] * self.weights)
        lp.add(self._means.index, floor.index, -1.0)
        lp.add(self._hours.index, power)
        lp.add(self._hours.index, floor.index[:, None], -1.0)

    def update(self, week: Week) -> None:
        self._means.upper[:] = self._hours.lower[:] = 0.0
