"""Batteries."""

from __future__ import annotations

import numpy as np

from vmargo.dispatch.constraints.balance import Balance
from vmargo.dispatch.constraints.renewables import Renewable
from vmargo.dispatch.family import Family, Frame, Report, or_else
from vmargo.dispatch.week import Week
from vmargo.solver.lp import Solution
from vmargo.system.columns import NONE, names_of


class Storage(Family):
    """stored[block] = stored[block before] + hours a day x (efficiency x charge - discharge / efficiency), in MWh;
    0 <= stored <= energy;  the charge of the batteries of one renewable plant <= its output.

    The blocks are the parts of one day, in their order, and the last comes before the first. With `once`, they are
    instead the parts of the whole step.
    """

    def __init__(self, frame: Frame, balance: Balance, renewables: Renewable, once: bool) -> None:
        super().__init__(frame)
        lp, batteries, names = frame.lp, frame.system.batteries, frame.system.batteries.names
        # At equal cost, a battery rests.
        self.charge = lp.columns("battery charge", names, self.blocks, reluctance=self.by_block, rank=2.0)
        self.discharge = lp.columns("battery discharge", names, self.blocks, reluctance=self.by_block, rank=2.0)
        self.stored = lp.columns("battery energy", names, self.blocks, reluctance=1e-3 * self.by_block)
        self.area = frame.at(batteries.area)
        balance.inject(self.charge, self.area, -1.0)
        balance.inject(self.discharge, self.area)

        hours = self.block_hours / (1.0 if once else max(self.hours / 24, 1.0))
        self.rows = lp.rows("battery energy", names, self.blocks)
        if self.blocks > 1:
            lp.add(self.rows.index, self.stored.index)
            lp.add(self.rows.index, np.roll(self.stored.index, 1, axis=1), -1.0)
        lp.add(self.rows.index, self.charge.index, -hours * batteries.charge_efficiency[:, None])
        lp.add(self.rows.index, self.discharge.index, hours / batteries.discharge_efficiency[:, None])

        tied = np.flatnonzero(batteries.charges_from != NONE)
        sources, source = np.unique(batteries.charges_from[tied], return_inverse=True)
        self.own = lp.rows("battery source", names_of(renewables.output.assets, sources), self.blocks)
        lp.add(self.own.index[source], self.charge.index[tied])
        lp.add(self.own.index, renewables.output.index[sources], -1.0)

    def update(self, week: Week) -> None:
        self.stored.upper[:] = week.at(self.system.batteries.energy_mwh)[:, None]
        self.rows.lower[:] = self.rows.upper[:] = self.own.upper[:] = 0.0
        self._power_mw = week.at(self.system.batteries.power_mw)
        self._charge_mw = or_else(week.at(self.system.batteries.charge_mw), self._power_mw)
        self.set_free()

    def set_free(self) -> None:
        self.charge.upper[:], self.discharge.upper[:] = self._charge_mw, self._power_mw

    def report(self, week: Week, solution: Solution, report: Report) -> None:
        report["batteries"].update(
            charge_mw=self.charge.value(solution) + 0.0,
            discharge_mw=self.discharge.value(solution) + 0.0,
            stored_mwh=self.stored.value(solution) + 0.0,
        )
