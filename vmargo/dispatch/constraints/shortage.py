"""Load that is shed, in steps of rising cost."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vmargo.arrays import Floats
from vmargo.dispatch.constraints.balance import UNSERVED_PENALTY, Balance
from vmargo.dispatch.family import SHORTAGE_RANK, Family, Frame, Report, once_a_step, or_else
from vmargo.dispatch.week import Week
from vmargo.solver.lp import Solution
from vmargo.system.columns import NONE


class _Ladder(NamedTuple):
    share: Floats
    """[step of an area, 1]"""
    rest: Floats
    """[area, 1] the share of its demand that no step covers."""
    cost: Floats
    cost_b: Floats
    top: Floats
    """[area, 1] the cost of shedding the last of its demand. One more MWh costs no more."""
    top_b: Floats


class Shortage(Family):
    """0 <= shed[step, area, block] <= share x demand, at the step's cost;  unserved <= the rest of the demand.

    So no area sheds more than it asks for, and shedding cannot stand in for a generator that relieves a line.
    """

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
        ladder, demand_mw = self._ladder(week), self.balance.demand_mw
        self.cost, self.cost_b, self.ceiling, self.ceiling_b = ladder.cost, ladder.cost_b, ladder.top, ladder.top_b
        self.shed.upper[:] = ladder.share * demand_mw[self.areas]
        self.shed.cost[:] = self.cost[:, None] * self.weights
        self.balance.unserved.upper[:] = ladder.rest * demand_mw

    @once_a_step
    def _ladder(self, week: Week) -> _Ladder:
        steps = self.system.shortage_steps
        cost, share = week.at(steps.cost)[self.steps], week.at(steps.share)[self.steps]
        cost_b = or_else(week.at(steps.cost_b)[self.steps], cost)
        # Steps that add up to more than an area's demand lose their dearest part.
        order = np.lexsort((np.array(steps.names, dtype=str)[self.steps], cost))
        reached = np.minimum((self._by_area * share)[:, order].cumsum(axis=1), 1.0)
        rest, within = 1 - reached[:, -1:], np.empty(len(share))
        within[order] = np.diff(reached, axis=1, prepend=0.0).sum(axis=0)
        share = np.where(within < share - 1e-9, within, share)
        is_whole, beyond = rest < 1e-9, UNSERVED_PENALTY * self.system.top_price
        used = self._by_area * (share > 0)
        top, top_b = (np.where(is_whole, (used * each).max(axis=1)[:, None], beyond) for each in (cost, cost_b))
        return _Ladder(share[:, None], rest * ~is_whole, cost, cost_b, top, top_b)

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
