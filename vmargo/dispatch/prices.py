"""Prices "A", "B" and "G", the minimum peak price and the value of water, from a solved week."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Flags, Floats
from vmargo.dispatch.family import TOLERANCE, or_else
from vmargo.dispatch.passes import Dispatch


def market_prices(dispatch: Dispatch, marginal: Floats) -> dict[str, Floats]:
    """Columns of the `subsystems` table, each [area, block] in $/MWh. `marginal` is the balance dual."""
    model, week = dispatch.model, dispatch.week
    shortage_cost = model.shortage.cost_b(week)
    shedding = model.shortage.shed.value(dispatch.solution) > TOLERANCE
    deepest = (shedding * shortage_cost[:, None]).max(axis=0, initial=0.0)
    cap = np.maximum(week.at(model.system.areas.price_cap)[:, None], deepest)
    floor = _peak_floor(dispatch)
    prices = {
        "price_a": marginal.copy(),
        "price_b": np.minimum(np.maximum(_price_b(dispatch, marginal, shortage_cost), floor), cap),
        "price_g": np.minimum(np.maximum(_price_g(dispatch), deepest), cap),
    }
    lines, network = model.system.lines, model.network
    for flags, setter, taker in (
        (lines.start_sets_price, network.start, network.end),
        (lines.end_sets_price, network.end, network.start),
    ):
        for line in week.at(flags).nonzero()[0]:
            for price in prices.values():
                price[taker[line]] = price[setter[line]]
    return {**prices, "price_min_peak": floor}


def water_values(dispatch: Dispatch) -> dict[str, Floats]:
    """Columns of the `reservoirs` table: what one more hm3 saves on the same marginal units, with no penalty in it."""
    model, cost = dispatch.model, dispatch.model.lp.cost.copy()
    cost[model.slack_columns] = 0.0
    model.balance.unserved.within(cost)[:] = model.shortage.cost.max() * model.balance.weights
    duals = model.water.rows.within(dispatch.solver.duals_at(cost))
    values, energy = np.maximum(0.0 - duals * model.water.hours, 0.0), model.system.rivers.mwh_per_hm3
    return {"water_value": values, "water_value_mwh": values / np.where(energy > 0, energy, np.nan)}


def _price_b(dispatch: Dispatch, marginal: Floats, shortage_cost: Floats) -> Floats:
    """The price that the same marginal units and shortage steps set at their costs "B"."""
    model, burners = dispatch.model, dispatch.model.system.palier_fuels
    thermal, cost = model.thermal, model.lp.cost.copy()
    cost_b = or_else(dispatch.week.at(burners.cost_b), dispatch.week.at(burners.cost))
    thermal.write_costs(cost, cost_b / thermal.node_factor)
    model.shortage.shed.within(cost)[:] = shortage_cost[:, None] * thermal.weights
    if (cost == model.lp.cost).all():
        return marginal
    return model.balance.rows.within(dispatch.solver.duals_at(cost)) / thermal.weights


def _price_g(dispatch: Dispatch) -> Floats:
    """[block] the cost "G" at which a merit order with free gas and no network meets the output that was needed."""
    model, week, system = dispatch.model, dispatch.week, dispatch.model.system
    thermal, renewables, burners, takes_part = (
        model.thermal,
        model.renewables,
        system.palier_fuels,
        system.paliers.in_price_g,
    )
    by_palier = np.full(len(takes_part), np.inf)
    np.minimum.at(
        by_palier, burners.palier, or_else(week.at(burners.cost_g), week.at(burners.cost)) / thermal.node_factor
    )
    cost = np.append(by_palier[takes_part], system.renewables.cost_g / system.renewables.node_factor)
    if not len(cost):
        return np.zeros(thermal.blocks)
    offered = np.concatenate(
        [thermal.offer.max_mw[takes_part, None].repeat(thermal.blocks, 1), renewables.available_mw]
    )
    needed = takes_part @ thermal.output_mw(dispatch.solution) + renewables.output.value(dispatch.solution).sum(axis=0)
    order = cost.argsort(kind="stable")
    last = (offered[order].cumsum(axis=0) < needed - TOLERANCE).sum(axis=0)
    return np.where(needed > TOLERANCE, cost[order[np.minimum(last, len(order) - 1)]], 0.0)


def _peak_floor(dispatch: Dispatch) -> Floats:
    """The highest TVP price among the paliers committed for the peak, in the areas that prices join to the market."""
    model, system = dispatch.model, dispatch.model.system
    floor = np.zeros(model.balance.rows.shape)
    setters = dispatch.peakers & system.paliers.sets_peak_floor
    if setters.any():
        free = ~model.network.saturated(dispatch.solution)
        for block in system.blocks.peak.nonzero()[0]:
            joined = _joined_to_market(dispatch, free[:, block])
            price = dispatch.tvp_price[setters & joined[model.thermal.area]].max(initial=0.0)
            floor[joined & dispatch.week.at(system.areas.takes_peak_floor), block] = price
    return floor


def _joined_to_market(dispatch: Dispatch, free_lines: Flags) -> Flags:
    network, joined = dispatch.model.network, dispatch.week.at(dispatch.model.system.areas.market).copy()
    if not joined.any():
        return ~joined
    start, end = network.start[free_lines], network.end[free_lines]
    while (border := joined[start] != joined[end]).any():
        joined[start[border]] = joined[end[border]] = True
    return joined
