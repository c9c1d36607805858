"""Splits the price at each bus into energy, loss and congestion."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Flags, Floats, Ints
from vmargo.dispatch.family import TOLERANCE
from vmargo.dispatch.passes import Dispatch


@dataclass(frozen=True)
class PriceParts:
    """All [area, block]. The three parts add up to the price."""

    reference: Ints
    """The bus of its island at which energy is priced: the market's area, or else the one with most demand."""
    energy: Floats
    loss: Floats
    """With any cost of the flows themselves."""
    congestion: Floats


def price_parts(done: Dispatch) -> PriceParts:
    """Congestion is each full line's shadow price, times the flow that one MW from the reference to the bus puts on it.

    Lines without a reactance count in that flow as if they had the usual one.
    """
    model, network, price = done.model, done.model.network, done.margins.price
    system, buses = model.system, len(price)
    reactance = done.week.at(system.lines.reactance)
    usual = np.median(reactance[network.is_bound]) if network.is_bound.any() else 1.0
    weight = 1 / np.where(network.is_bound, reactance, usual)
    rise = (np.arange(buses) == network.end[:, None]) * 1.0 - (np.arange(buses) == network.start[:, None])
    """[line, bus] times prices, gives how much dearer each line's end is than its start."""
    is_lossy = np.bincount(network.line, network.piece_loss + network.own_cost[:, 0], len(reactance)) > 0
    keys = np.array(system.areas.names), -model.balance.demand_mw @ network.weights, ~done.week.at(system.areas.market)
    order, shadow = np.lexsort(keys), _shadow_prices(done)
    reference, congestion = np.empty(price.shape, dtype=int), np.zeros(price.shape)
    for block, used in enumerate(network.in_service.T):
        reference[:, block] = heads = _heads(network.start[used], network.end[used], order)
        others: Flags = heads != np.arange(buses)
        ways = rise[used][:, others]
        weighted = ways.T * weight[used]
        congestion[others, block] = np.linalg.solve(weighted @ ways, weighted @ shadow[used, block])
        # At a kink the price is not the dual, and where nothing is lost the whole difference must be congestion.
        lossless = ~np.isin(heads, heads[network.start[used & is_lossy]])
        congestion[lossless, block] = (price[:, block] - price[heads, block])[lossless]
    energy = np.take_along_axis(price, reference, axis=0)
    return PriceParts(reference, energy, price - energy - congestion, congestion)


def _shadow_prices(done: Dispatch) -> Floats:
    """[line, block] what one more MW of limit would save, in $/MWh: positive forward, and negative backward."""
    network, lp = done.model.network, done.model.lp
    gain = -network.flow.within(lp.cost - lp.charged(done.solution.duals)) / network.weights
    is_open = (network.flow.upper > 0) | (np.arange(len(network.sense)) < len(network.senses))[:, None]
    of_last_piece = np.full(network.limit_mw.shape, np.inf)
    np.minimum.at(of_last_piece, network.sense, np.where(is_open, gain, np.inf))
    is_full = network.by_sense(network.flow.value(done.solution)) > network.limit_mw - TOLERANCE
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
