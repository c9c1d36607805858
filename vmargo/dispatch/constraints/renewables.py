"""Wind, solar and other renewable plants."""

from __future__ import annotations

import numpy as np

from vmargo.dispatch.constraints.balance import Balance
from vmargo.dispatch.family import Family, Frame, Report
from vmargo.dispatch.week import Week
from vmargo.solver.lp import Solution


class Renewable(Family):
    """0 <= output <= available <= capacity, in MW; before the final pass, output <= (1 - uncertainty) x available."""

    def __init__(self, frame: Frame, balance: Balance) -> None:
        super().__init__(frame)
        # At equal cost, what cannot be stored is used first.
        names = frame.system.renewables.names
        self.output = frame.lp.columns("renewable output", names, self.blocks, reluctance=0.1 * self.by_block)
        balance.inject(self.output, frame.at(frame.system.renewables.area))

    def update(self, week: Week) -> None:
        plants = self.system.renewables
        self.output.upper[:] = np.minimum(week.drawn(plants.available_mw, "renewable"), plants.capacity_mw[:, None])
        self.available_mw = self.output.upper.copy()
        self.output.cost[:] = (week.at(plants.cost) / plants.node_factor)[:, None] * self.weights

    def withhold_uncertain(self, withheld: bool) -> None:
        self.output.upper[:] = self.available_mw * (1 - withheld * self.system.renewables.uncertainty[:, None])

    def report(self, week: Week, solution: Solution, report: Report) -> None:
        output = self.output.value(solution)
        report["renewables"].update(mw=output, available_mw=self.available_mw)
        report["weeks"]["cost"] += week.at(self.system.renewables.cost) @ output @ self.block_hours
