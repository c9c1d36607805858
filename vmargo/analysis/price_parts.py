"""Splits the price at each bus into energy, loss and congestion."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.dispatch.family import TOLERANCE
from vmargo.dispatch.passes.dispatcher import Dispatch
from vmargo.solver.lp import Solution
from vmargo.solver.margins import beyond


@dataclass(frozen=True)
class PriceParts:
    """They add up to the price."""

    energy: float
    loss: float
    """With any cost of the flows themselves."""
    congestion: float


class PriceSplit:
    """Congestion is each full line's shadow price, times the flow that one MW from the reference to the bus puts on it.

    Lines without a reactance count in that flow as if they had the usual one.
    """

    def __init__(self, done: Dispatch) -> None:
        model, network, areas = done.model, done.model.network, done.model.system.areas
        self._done, reactance = done, done.week.at(model.system.lines.reactance)
        usual = np.median(reactance[network.is_bound]) if network.is_bound.any() else 1.0
        self._weight = 1 / np.where(network.is_bound, reactance, usual)
        order = np.lexsort(
            (np.array(areas.names), -model.balance.demand_mw @ network.weights, ~done.week.at(areas.market))
        )
        heads = [_heads(network.start[used], network.end[used], order) for used in network.in_service.T]
        self.reference: Ints = np.transpose(heads)
        """[area, block] the bus of its island that prices energy: the market's area, or the one with most demand."""

    def of(self, area: int, block: int) -> PriceParts:
        """The loss comes from the duals with a little more demand there: at a kink, the week's own may tell of less."""
        done, network, heads = self._done, self._done.model.network, self.reference[:, block]
        price, energy = done.margins.price[[area, heads[area]], block].tolist()
        if heads[area] == area:
            return PriceParts(energy, 0.0, 0.0)
        rows, buses, used = done.model.balance.rows.index[:, block], np.arange(len(heads)), network.in_service[:, block]
        further, others = beyond(done.solver, done.model.lp, rows[area]), buses[heads != buses]
        rise = (others == network.end[used, None]) * 1.0 - (others == network.start[used, None])
        weighted = rise.T * self._weight[used]
        congestion = np.linalg.solve(weighted @ rise, weighted @ _shadow_prices(done, further)[used, block])
        difference = (further.duals[rows[area]] - further.duals[rows[heads[area]]]) / network.weights[block]
        loss = float(difference - congestion[others.searchsorted(area)])
        return PriceParts(energy, loss, price - energy - loss)


def _shadow_prices(done: Dispatch, solution: Solution) -> Floats:
    """[line, block] what one more MW of limit would save, in $/MWh: positive forward, and negative backward."""
    network, lp = done.model.network, done.model.lp
    gain = -network.flow.within(lp.cost - lp.charged(solution.duals)) / network.weights
    is_open = (network.flow.upper > 0) | (np.arange(len(network.sense)) < len(network.senses))[:, None]
    of_last_piece = np.full(network.limit_mw.shape, np.inf)
    np.minimum.at(of_last_piece, network.sense, np.where(is_open, gain, np.inf))
    is_full = network.by_sense(network.flow.value(solution)) > network.limit_mw - TOLERANCE
    forward, backward = (np.maximum(of_last_piece, 0.0) * is_full).reshape(2, -1, network.blocks)
    return np.asarray(forward - backward)


def _heads(start: Ints, end: Ints, order: Ints) -> Ints:
    """[bus] the first in some order of those that lines join it to."""
    rank = order.argsort()
    while (rank[start] != rank[end]).any():
        lower = np.minimum(rank[start], rank[end])
        np.minimum.at(rank, start, lower)
        np.minimum.at(rank, end, lower)
    return order[rank]
