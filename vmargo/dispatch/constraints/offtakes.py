"""Demand outside the system that is tied to one generator."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Floats
from vmargo.dispatch.constraints.balance import Balance
from vmargo.dispatch.constraints.hydro import Hydro
from vmargo.dispatch.constraints.thermal import Thermal
from vmargo.dispatch.family import TOLERANCE, Family, Frame, Report
from vmargo.dispatch.week import Week
from vmargo.solver.lp import Solution
from vmargo.system.columns import NONE

_LACK_RANK = 100.0


class Offtake(Family):
    """served <= asked, in MW, as firm demand in the generator's area; served <= its output + lack.

    The lack is free, so that an offtake makes no generator run. `limit` then cuts it to what the generator gave.
    """

    def __init__(self, frame: Frame, balance: Balance, thermal: Thermal, hydro: Hydro) -> None:
        super().__init__(frame)
        lp, system = frame.lp, frame.system
        offtakes, self.thermal, self.hydro = system.offtakes, thermal, hydro
        self._thermal = offtakes.palier != NONE
        self._paliers, self._plants = offtakes.palier[self._thermal], offtakes.plant[~self._thermal]
        self.served = lp.columns("offtake", offtakes.names, self.blocks, reluctance=self.by_block)
        self.rows = lp.rows("offtake", offtakes.names, self.blocks)
        # At equal cost, a generator puts its energy where its offtake needs it.
        self.lack = lp.columns("offtake lack", offtakes.names, self.blocks, reluctance=self.by_block, rank=_LACK_RANK)
        lp.add(self.rows.index, self.lack.index, -1.0)
        self._asked_mw = np.zeros(self.served.shape)
        self._order = (~self._thermal).argsort(kind="stable").argsort()
        """Each offtake's place when the thermal ones come first."""
        area = np.empty(len(offtakes), dtype=int)
        area[self._thermal] = thermal.area[self._paliers]
        area[~self._thermal] = frame.at(system.plants.area)[self._plants]
        balance.inject(self.served, area, -1.0)
        lp.add(self.rows.index, self.served.index)
        thermal.add_output(self.rows.index[self._thermal], self._paliers, -1.0)
        lp.add(self.rows.index[~self._thermal], hydro.power.index[self._plants], -1.0)

    def update(self, week: Week) -> None:
        if not len(self.rows):
            return
        self._asked_mw[:] = week.at(self.system.offtakes.mw)[:, None]
        available_mw = self._of_generators(self.thermal.output.upper, self.hydro.available_mw)
        self.served.upper[:] = np.minimum(self._asked_mw, available_mw)
        self.served.cost[:] = -1.05 * self.system.top_price * self.weights
        self.rows.upper[:], self.lack.upper[:] = 0.0, np.inf

    def _of_generators(self, palier_mw: Floats, plant_mw: Floats) -> Floats:
        """[offtake, block]"""
        return np.concatenate([palier_mw.take(self._paliers, axis=0), plant_mw.take(self._plants, axis=0)]).take(
            self._order, axis=0
        )

    def tie(self) -> None:
        """From now on each generator gives at least what its offtake gets."""
        self.lack.upper[:] = 0.0

    def limit(self, solution: Solution, to_floor: bool = False) -> bool:
        """Cut each offtake to what its generator gave. True if the solution no longer stands.

        A marginal generator gives less by as much as was cut, so the cuts would go on down to the least that it may
        give. `to_floor` goes there at once.
        """
        if not len(self.rows):
            return False
        output = self._of_generators(self.thermal.output_mw(solution), self.hydro.power.value(solution))
        short = self.served.value(solution) > output + TOLERANCE
        if is_short := np.count_nonzero(short) > 0:
            if to_floor:
                floor_mw = np.zeros(self.hydro.available_mw.shape)
                floor_mw[self.hydro.based] = self.hydro.base.lower
                output = np.minimum(output, self._of_generators(self.thermal.output.lower, floor_mw))
            self.served.upper[short] = np.maximum(output[short], 0.0)
        return bool(is_short)

    def report(self, week: Week, solution: Solution, report: Report) -> None:
        report["offtakes"].update(mw=self.served.value(solution), asked_mw=self._asked_mw)
