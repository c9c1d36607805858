"""Supply meets demand in each area and block."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.dispatch.family import Family, Frame, Report
from vmargo.dispatch.week import Week
from vmargo.solver.lp import Solution, Span

SURPLUS_PENALTY, UNSERVED_PENALTY = 1.5, 2.0
"""Times the top price."""


class Balance(Family):
    """injections + unserved - surplus = demand, in MW. The dual over the block's weight is the price.

    `Shortage` bounds what is unserved, and `Dumping` the surplus.
    """

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self._lp, names = frame.lp, frame.system.areas.names
        self.rows = frame.lp.rows("balance", names, self.blocks)
        self.unserved = frame.lp.columns("unserved demand", names, self.blocks, "MW", reluctance=self.by_block)
        self.surplus = frame.lp.columns("surplus", names, self.blocks, "MW", reluctance=self.by_block)
        self._hours = np.tile(self.block_hours, (len(names), 1))
        frame.lp.add(self.rows.index, self.unserved.index)
        frame.lp.add(self.rows.index, self.surplus.index, -1.0)
        frame.lp.rise_together(self.rows.index, self.unserved.index)

    def inject(self, columns: Span, areas: Ints, factor: Floats | float = 1.0) -> None:
        """Add [asset, block] columns to the supply of their areas."""
        self._lp.add(self.rows.index[areas], columns.index, np.asarray(factor)[..., None])

    def update(self, week: Week) -> None:
        self.rows.lower[:] = self.rows.upper[:] = week.drawn(self.system.areas.demand_mw, "demand")
        self.demand_mw = self.rows.lower.copy()
        self.unserved.cost[:] = UNSERVED_PENALTY * self.system.top_price * self.weights
        self.surplus.cost[:] = SURPLUS_PENALTY * self.system.top_price * self.weights

    def dual_prices(self, solution: Solution) -> Floats:
        """[area, block] in $/MWh, with penalties. Where the duals are not unique, one more MWh may cost more."""
        return self.rows.dual(solution) / self.weights

    def report(self, week: Week, solution: Solution, report: Report) -> None:
        report["subsystems"].update(
            hours=self._hours,
            demand_mw=self.demand_mw,
            surplus_mw=self.surplus.value(solution),
        )
