"""Lines between areas."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from vmargo.arrays import Flags, Floats
from vmargo.dispatch.balance import Balance
from vmargo.dispatch.family import TOLERANCE, Family, Frame, Report, once_a_step
from vmargo.dispatch.week import Week
from vmargo.solver.lp import Solution


class Network(Family):
    """0 <= flow <= min(limit, sum of shares x area demand) in each sense; the far end gets (1 - loss) x flow."""

    def __init__(self, frame: Frame, balance: Balance) -> None:
        super().__init__(frame)
        lines, terms = frame.system.lines, frame.system.flow_limits
        self.balance = balance
        self.start, self.end, self.loss = frame.at(lines.start), frame.at(lines.end), frame.at(lines.loss)
        # One row of columns a sense: every line forward, then every line backward.
        self.sender, self.receiver = np.append(self.start, self.end), np.append(self.end, self.start)
        senses = [f"{name} {sense}" for sense in ("forward", "backward") for name in lines.names]
        self.flow = frame.lp.columns("flow", senses, self.blocks, reluctance=self.by_block)
        balance.inject(self.flow, self.sender, -1.0)
        self._line_of_sense = np.tile(np.arange(len(lines)), 2)
        self.sense_loss = self.loss[self._line_of_sense]
        balance.inject(self.flow, self.receiver, 1 - self.sense_loss)
        areas = np.arange(len(frame.system.areas))[:, None]
        self._arriving = (areas == self.receiver) * (1 - self.sense_loss) - (areas == self.sender)
        self._term_sense = terms.line + len(lines) * terms.backward
        self._terms_of_sense = (self._term_sense == np.arange(len(senses))[:, None]).astype(float)

    def update(self, week: Week, relaxed: Flags | None = None) -> None:
        """`relaxed` marks the senses whose flow limits take their second shares."""
        terms = self.system.flow_limits
        self.flow.upper[:], self.own_cost = self._limits_and_costs(week)
        self.flow.cost[:] = self.own_cost
        if len(terms):
            active, share = week.at(terms.active), week.at(terms.share)
            if relaxed is not None:
                share = np.where(relaxed[self._term_sense], week.at(terms.relaxed_share), share)
            allowed = self._terms_of_sense @ ((active * share)[:, None] * self.balance.demand_mw[terms.area])
            limited = self._terms_of_sense @ active > 0
            self._protected = limited[:, None] & (allowed < self.flow.upper)
            np.copyto(self.flow.upper, allowed, where=self._protected)
        self.limit_mw = self.flow.upper.copy()

    @once_a_step
    def _limits_and_costs(self, week: Week) -> tuple[Floats, Floats]:
        """Each [sense, block]. The costs are for the objective, with no charge on losses."""
        lines, limits_mw = self.system.lines, np.empty(self.flow.shape)
        limits_mw[: len(lines)], limits_mw[len(lines) :] = week.at(lines.forward_mw), week.at(lines.backward_mw)
        return limits_mw, week.at(lines.cost)[self._line_of_sense, None] * self.weights

    def senses_to_relax(self, week: Week, solution: Solution, find_prices: Callable[[], Floats]) -> Flags:
        """The senses where a binding flow limit splits prices by more than the larger of its two allowances."""
        terms, relax = self.system.flow_limits, np.zeros(len(self.flow), dtype=bool)
        if not len(terms):
            return relax
        binding = self._protected & (self.flow.value(solution) > self.limit_mw - TOLERANCE)
        if np.count_nonzero(binding):
            sense, prices = self._term_sense, find_prices()
            sending, receiving = prices[self.sender[sense]], prices[self.receiver[sense]]
            gap, share = week.at(terms.price_gap), week.at(terms.price_gap_share)
            split = receiving - sending > np.maximum(gap[:, None], share[:, None] * np.abs(sending)) + TOLERANCE
            relax[sense[week.at(terms.active) & (gap + share > 0) & (split & binding[sense]).any(axis=1)]] = True
        return relax

    def net_import(self, solution: Solution) -> Floats:
        """[area, block]"""
        return self._arriving @ self.flow.value(solution)

    def net_flow(self, solution: Solution) -> Floats:
        """[line, block] at the sending end, positive from start to end."""
        forward, backward = self.flow.value(solution).reshape(2, -1, self.blocks)
        return forward - backward

    def saturated(self, solution: Solution) -> Flags:
        flow = self.net_flow(solution)
        forward, backward = self.limit_mw.reshape(2, -1, self.blocks)
        at_forward = (flow > forward - TOLERANCE) & ((forward > 0) | (backward == 0))
        return at_forward | ((-flow > backward - TOLERANCE) & (backward > 0))

    def report(self, week: Week, solution: Solution, report: Report) -> None:
        flow = self.net_flow(solution)
        forward, backward = self.limit_mw.reshape(2, -1, self.blocks)
        report["lines"].update(
            flow_mw=flow,
            loss_mw=np.abs(flow) * self.loss[:, None],
            forward_limit_mw=forward,
            backward_limit_mw=backward,
            saturated=self.saturated(solution).astype(float),
        )
        report["weeks"]["cost"] += week.at(self.system.lines.cost) @ np.abs(flow) @ self.block_hours
