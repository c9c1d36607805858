"""Load that is shed, in steps of rising cost."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Floats
from vmargo.dispatch.constraints.balance import Balance
from vmargo.dispatch.family import SHORTAGE_RANK, Family, Frame, Report, once_a_step, or_else
from vmargo.dispatch.week import Week
from vmargo.solver.lp import Solution
from vmargo.system.columns import NONE


class Shortage(Family):
    """0 <= shed[step, area, block] <= share x demand, at the step's cost."""

    def __init__(self, frame: Frame, balance: Balance) -> None:
        super().__init__(frame)
        steps, areas = frame.system.shortage_steps, frame.system.areas
        self.balance = balance
        self.steps, self.areas = np.nonzero(
            (steps.area[:, None] == NONE) | (steps.area[:, None] == np.arange(len(areas)))
        )
        names = [f"{steps.names[step]} {areas.names[area]}" for step, area in zip(self.steps, self.areas, strict=True)]
        # At equal cost, the peak is served first.
        reluctance = self.weights * (self.by_block / self.weights)[::-1]
        self.shed = frame.lp.columns("shortage", names, self.blocks, reluctance=reluctance, rank=SHORTAGE_RANK)
        balance.inject(self.shed, self.areas)
        self._by_area = (self.areas == np.arange(len(areas))[:, None]).astype(float)
        self._voltage_by_area = self._by_area * steps.voltage[self.steps]

    def update(self, week: Week) -> None:
        share, self.cost, self.cost_b, self.ceiling, self.ceiling_b = self._ladder(week)
        self.shed.upper[:] = share * self.balance.demand_mw[self.areas]
        self.shed.cost[:] = self.cost[:, None] * self.weights

    @once_a_step
    def _ladder(self, week: Week) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """The shares, and the costs "A" and "B". Then at each of those the [area, 1] cost of its deepest step, if the
        steps can shed all of its demand: one more MWh costs no more.
        """
        steps = self.system.shortage_steps
        cost, share = week.at(steps.cost)[self.steps], week.at(steps.share)[self.steps, None]
        cost_b, whole = or_else(week.at(steps.cost_b)[self.steps], cost), self._by_area @ share > 1 - 1e-9
        ceiling, ceiling_b = (
            np.where(whole, (self._by_area * each).max(axis=1)[:, None], np.inf) for each in (cost, cost_b)
        )
        return share, cost, cost_b, ceiling, ceiling_b

    def shed_mw(self, solution: Solution) -> Floats:
        """[area, block]"""
        return self._by_area @ self.shed.value(solution) + self.balance.unserved.value(solution)

    def report(self, week: Week, solution: Solution, report: Report) -> None:
        shed, total = self.shed.value(solution), self.shed_mw(solution)
        unserved_mwh = self.balance.unserved.value(solution).sum(axis=0) @ self.block_hours
        cost = self.cost @ shed @ self.block_hours + unserved_mwh * self.cost.max()
        report["subsystems"].update(shed_mw=total, voltage_reduction_mw=self._voltage_by_area @ shed)
        report["weeks"].update(shed_mwh=total.sum(axis=0) @ self.block_hours, shortage_cost=cost)
        report["weeks"]["cost"] += cost
