"""Imports and exports."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Floats
from vmargo.dispatch.constraints.balance import Balance
from vmargo.dispatch.family import FUEL_RANK, Family, Frame, Report, once_a_step
from vmargo.dispatch.week import Week
from vmargo.solver.lp import Solution
from vmargo.system.columns import names_of

MODES = ("import_contract", "import_spot", "export_contract", "export_spot")


class Trade(Family):
    """In MW, for imports and for exports: contract <= min(offer, limit, contracted, backing);
    spot <= min(offer, limit) - that bound;  where spot is flat, spot[block] = spot[block + 1].
    """

    def __init__(self, frame: Frame, balance: Balance) -> None:
        super().__init__(frame)
        lp, links = frame.lp, frame.system.exchanges
        labels = [f"{name} {mode}" for mode in MODES for name in links.names]
        self.flow = lp.columns("trade", labels, self.blocks, reluctance=self.by_block, rank=FUEL_RANK)
        self.sign = np.repeat([1.0, 1.0, -1.0, -1.0], len(links))
        self.area = np.tile(frame.at(links.area), len(MODES))
        balance.inject(self.flow, self.area, self.sign)
        flat = np.flatnonzero(links.flat_spot.any(axis=0) & (self.blocks > 1))
        self._flat_links = np.tile(flat, 2)
        spot = np.append(flat + len(links), flat + 3 * len(links))
        self.flatness = lp.rows("flat spot trade", names_of(self.flow.assets, spot), max(self.blocks - 1, 1))
        if len(spot):
            lp.add(self.flatness.index, self.flow.index[spot, 1:])
            lp.add(self.flatness.index, self.flow.index[spot, :-1], -1.0)

    def update(self, week: Week) -> None:
        """Every pledge counts in full, until `back` says otherwise."""
        links = self.system.exchanges
        if not len(links):
            return
        imports = np.minimum(week.drawn(links.import_mw, "exchange")[:, None], week.at(links.import_limit_mw))
        self._exports = np.minimum(week.drawn(links.export_mw, "exchange")[:, None], week.at(links.export_limit_mw))
        self._share(0, imports, week.at(links.import_contract_mw))
        pledged_mw, self._cost, slack = self._terms(week)
        self.back(week, pledged_mw)
        self.flow.lower[:], self.flow.cost[:] = 0.0, self._cost[:, None] * self.weights
        self.flatness.lower[:], self.flatness.upper[:] = -slack, slack

    @once_a_step
    def _terms(self, week: Week) -> tuple[Floats, Floats, Floats]:
        """Each link's pledges, each flow's cost, and by how much spot trade may differ between blocks."""
        links, pledges = self.system.exchanges, self.system.export_backing
        return (
            np.bincount(pledges.exchange, week.at(pledges.mw), len(links)).astype(float),
            self.sign * np.concatenate([week.at(getattr(links, f"{mode}_price")) for mode in MODES]),
            np.where(week.at(links.flat_spot)[self._flat_links], 0.0, np.inf)[:, None],
        )

    def back(self, week: Week, backing_mw: Floats) -> None:
        """Limit export contracts to their [link] backing."""
        links, self.backing_mw = self.system.exchanges, backing_mw
        firm = np.minimum(week.at(links.export_contract_mw), np.where(links.needs_backing, backing_mw, np.inf))
        self._share(2, self._exports, firm)

    def _share(self, contract_mode: int, total_mw: Floats, contract_mw: Floats) -> None:
        upper = self.flow.upper.reshape(len(MODES), -1, self.blocks)
        upper[contract_mode] = np.minimum(total_mw, contract_mw[:, None])
        upper[contract_mode + 1] = total_mw - upper[contract_mode]

    def fix(self, solution: Solution) -> None:
        """Hold exports and spot imports as they are. Contract imports stay free for the final pass."""
        fixed = slice(len(self.system.exchanges), None)
        self.flow.lower[fixed] = self.flow.upper[fixed] = np.maximum(self.flow.value(solution)[fixed], 0.0)
        self.flatness.lower[:], self.flatness.upper[:] = -np.inf, np.inf

    def free_exports(self) -> None:
        """Lets those that were fixed fall."""
        self.flow.lower[self.sign < 0] = 0.0

    def report(self, week: Week, solution: Solution, report: Report) -> None:
        flow = self.flow.value(solution)
        by_mode = flow.reshape(len(MODES), len(self.system.exchanges), self.blocks)
        report["exchanges"].update({f"{mode}_mw": mw for mode, mw in zip(MODES, by_mode, strict=True)})
        report["exchanges"].update(import_mw=by_mode[0] + by_mode[1], export_mw=by_mode[2] + by_mode[3])
        if len(flow):
            report["weeks"]["cost"] += self._cost @ flow @ self.block_hours
