"""Lines between areas."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from vmargo.arrays import Flags, Floats, Ints
from vmargo.dispatch.constraints.balance import Balance
from vmargo.dispatch.family import TOLERANCE, Family, Frame, Report, once_a_step
from vmargo.dispatch.week import Week
from vmargo.solver.lp import Solution
from vmargo.system.price_flags import price_flags


class Network(Family):
    """0 <= flow <= min(limit, sum of shares x area demand) in each sense; the far end gets (1 - loss) x flow.

    A sense is a line in one direction: every line forward, then every line backward. Its flow is the sum of its
    pieces, each with a loss of its own. The first pieces are one for each sense, and a `square_loss` adds the others.
    """

    def __init__(self, frame: Frame, balance: Balance) -> None:
        super().__init__(frame)
        lines, terms, count = frame.system.lines, frame.system.flow_limits, len(frame.system.lines)
        self.balance, self.start, self.end = balance, frame.at(lines.start), frame.at(lines.end)
        segments = np.tile(np.where(lines.square_loss.any(axis=0), lines.loss_segments, 1), 2)
        segment, self.sense = np.nonzero(np.arange(segments.max(initial=1))[:, None] < segments)
        self.line, self.sign = self.sense % max(count, 1), np.where(self.sense < count, 1.0, -1.0)
        self.sender = np.append(self.start, self.end)[self.sense]
        self.receiver = np.append(self.end, self.start)[self.sense]
        self.is_split = len(self.sense) > 2 * count
        width_mw = (frame.system.largest_limits_mw / segments)[self.sense]
        self._foot_mw, self._width_mw = (segment * width_mw)[:, None], width_mw[:, None]
        self.piece_loss = frame.at(lines.loss)[self.line] + frame.at(lines.square_loss)[self.line] * width_mw * (
            2 * segment + 1
        )
        self.is_bound: Flags = frame.at(lines.reactance) > 0
        """[line] whether its flow follows from Kirchhoff's laws."""

        self.senses = [f"{name} {sense}" for sense in ("forward", "backward") for name in lines.names]
        names = [
            self.senses[sense] + f" {part + 1}" * (part > 0)
            for sense, part in zip(self.sense.tolist(), segment.tolist(), strict=True)
        ]
        self.flow = frame.lp.columns(
            "flow", names, self.blocks, reluctance=self.by_block, rank=segment.astype(float) + 1
        )
        balance.inject(self.flow, self.sender, -1.0)
        balance.inject(self.flow, self.receiver, 1 - self.piece_loss)
        self._term_sense = terms.line + count * terms.backward
        self._terms_of_sense = (self._term_sense == np.arange(2 * count)[:, None]).astype(float)

    def update(self, week: Week, relaxed: Flags | None = None) -> None:
        """`relaxed` marks the senses whose flow limits take their second shares."""
        terms, (limit_mw, self.own_cost) = self.system.flow_limits, self._limits_and_costs(week)
        self.flow.cost[:], self.relaxed = self.own_cost, relaxed
        if week.working:
            limit_mw = limit_mw * np.tile(week.working.lines, 2)[:, None]
        if len(terms):
            active, share = week.at(terms.active), week.at(terms.share)
            if relaxed is not None:
                share = np.where(relaxed[self._term_sense], week.at(terms.relaxed_share), share)
            allowed = self._terms_of_sense @ ((active * share)[:, None] * self.balance.demand_mw[terms.area])
            limited = self._terms_of_sense @ active > 0
            self._protected = limited[:, None] & (allowed < limit_mw)
            limit_mw = np.where(self._protected, allowed, limit_mw)
        self.limit_mw = limit_mw
        """[sense, block]"""
        self.flow.upper[:] = self.in_pieces(limit_mw)

    @once_a_step
    def _limits_and_costs(self, week: Week) -> tuple[Floats, Floats]:
        """[sense, block] and [piece, block]. The costs are for the objective, with no charge on losses."""
        lines, limits_mw = self.system.lines, np.empty((len(self.senses), self.blocks))
        limits_mw[: len(lines)], limits_mw[len(lines) :] = week.at(lines.forward_mw), week.at(lines.backward_mw)
        cost = week.at(lines.cost) + week.at(lines.flow_penalty)
        return limits_mw, cost[self.line, None] * self.weights

    def in_pieces(self, sense_mw: Floats) -> Floats:
        """[piece, block] some [sense, block] flows, with the pieces filled in their order."""
        return np.clip(sense_mw[self.sense] - self._foot_mw, 0.0, self._width_mw) if self.is_split else sense_mw

    def by_sense(self, by_piece: Floats) -> Floats:
        if not self.is_split:
            return by_piece
        total = np.zeros((len(self.senses), self.blocks))
        np.add.at(total, self.sense, by_piece)
        return total

    def senses_to_relax(self, week: Week, solution: Solution, find_prices: Callable[[], Floats]) -> Flags:
        """The senses where a binding flow limit splits prices by more than the larger of its two allowances."""
        terms, relax = self.system.flow_limits, np.zeros(len(self.senses), dtype=bool)
        if not len(terms):
            return relax
        binding = self._protected & (self.by_sense(self.flow.value(solution)) > self.limit_mw - TOLERANCE)
        if np.count_nonzero(binding):
            sense, prices = self._term_sense, find_prices()
            sending, receiving = prices[self.sender[sense]], prices[self.receiver[sense]]
            gap, share = week.at(terms.price_gap), week.at(terms.price_gap_share)
            split = receiving - sending > np.maximum(gap[:, None], share[:, None] * np.abs(sending)) + TOLERANCE
            relax[sense[week.at(terms.active) & (gap + share > 0) & (split & binding[sense]).any(axis=1)]] = True
        return relax

    @once_a_step
    def price_setters(self, week: Week) -> Ints | None:
        """[area] the one whose prices it takes, at the head of its chain of flags. None if no line has a flag."""
        setter_of, names = price_flags(self.system, week.step), self.system.areas.names
        if not setter_of:
            return None
        heads = np.arange(len(names))
        for area in setter_of:
            chain = [area]
            while chain[-1] in setter_of and setter_of[chain[-1]][0] not in chain:
                chain.append(setter_of[chain[-1]][0])
            ring = chain[chain.index(setter_of[chain[-1]][0]) :] if chain[-1] in setter_of else chain[-1:]
            heads[area] = min(ring, key=names.__getitem__)
        return heads

    def net_import(self, solution: Solution) -> Floats:
        """[area, block]"""
        return self._arriving @ self.flow.value(solution)

    @cached_property
    def _arriving(self) -> Floats:
        areas = np.arange(len(self.system.areas))[:, None]
        return np.asarray((areas == self.receiver) * (1 - self.piece_loss) - (areas == self.sender))

    def loss_mw(self, flow_mw: Floats) -> Floats:
        """[line, block] of some net flows."""
        if not self.is_split:
            return np.abs(flow_mw) * self.piece_loss[: len(flow_mw), None]
        pieces = self.in_pieces(np.maximum(np.vstack([flow_mw, -flow_mw]), 0.0))
        return np.asarray(self.by_sense(pieces * self.piece_loss[:, None]).reshape(2, -1, self.blocks).sum(axis=0))

    def burnt_mw(self, solution: Solution) -> Floats:
        """[line, block] what it loses beyond the loss of its net flow, by flowing both ways or skipping a piece."""
        lost = self.by_sense(self.flow.value(solution) * self.piece_loss[:, None]).reshape(2, -1, self.blocks)
        return np.asarray(lost.sum(axis=0) - self.loss_mw(self.net_flow(solution)))

    def net_flow(self, solution: Solution) -> Floats:
        """[line, block] at the sending end, positive from start to end."""
        forward, backward = self.by_sense(self.flow.value(solution)).reshape(2, -1, self.blocks)
        return forward - backward

    @property
    def in_service(self) -> Flags:
        """[line, block]"""
        return np.asarray(self.limit_mw.reshape(2, -1, self.blocks).any(axis=0))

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
            loss_mw=self.loss_mw(flow),
            forward_limit_mw=forward,
            backward_limit_mw=backward,
            saturated=self.saturated(solution).astype(float),
        )
        report["weeks"]["cost"] += week.at(self.system.lines.cost) @ np.abs(flow) @ self.block_hours
