"""Prices "A", "B" and "G", the minimum peak price and the value of water, from a solved week."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Flags, Floats
from vmargo.dispatch.family import TOLERANCE, Report
from vmargo.dispatch.passes.dispatcher import Dispatch


def report_margins(dispatch: Dispatch, report: Report) -> None:
    """Add the price, price "A", the value of water and that of fuel to the week's results."""
    model, margins = dispatch.model, dispatch.margins
    energy = model.whole_system.rivers_at(dispatch.week.step).mwh_per_hm3
    report["subsystems"].update(price=margins.price, price_a=_as_flagged(dispatch, margins.price))
    report["reservoirs"].update(
        water_value=margins.water_value, water_value_mwh=margins.water_value / np.where(energy > 0, energy, np.nan)
    )
    report["fuels"]["scarcity_value"] = model.fuels.scarcity(margins.fuel_slopes) * model.fuels.gcal_per_unit


def further_prices(dispatch: Dispatch) -> dict[str, Floats]:
    """Columns of the `subsystems` table, each [area, block] in $/MWh."""
    model, week, margins = dispatch.model, dispatch.week, dispatch.margins
    shedding = model.shortage.shed.value(dispatch.solution) > TOLERANCE
    deepest = np.where(shedding, model.shortage.cost_b[:, None], -np.inf).max(axis=0)
    cap = np.maximum(week.at(model.system.areas.price_cap)[:, None], deepest)
    floor = _peak_floor(dispatch)
    prices = {
        "price_b": np.minimum(np.where(floor > 0, np.maximum(margins.price_b, floor), margins.price_b), cap),
        "price_g": np.minimum(np.maximum(_price_g(dispatch), deepest), cap),
    }
    return {name: _as_flagged(dispatch, price) for name, price in prices.items()} | {"price_min_peak": floor}


def _as_flagged(dispatch: Dispatch, price: Floats) -> Floats:
    setter = dispatch.model.network.price_setters(dispatch.week)
    return price if setter is None else price[setter]


def _price_g(dispatch: Dispatch) -> Floats:
    """[block] the cost "G" at which a merit order with free gas and no network meets the output that was needed."""
    model, week, system = dispatch.model, dispatch.week, dispatch.model.system
    thermal, renewables, takes_part = model.thermal, model.renewables, system.paliers.in_price_g
    cost = np.concatenate([thermal.merit_g(week)[takes_part], system.renewables.cost_g / system.renewables.node_factor])
    if not len(cost):
        return np.zeros(thermal.blocks)
    offered = np.empty((thermal.blocks, len(cost)))
    paliers = len(cost) - len(renewables.output)
    offered[:, :paliers], offered[:, paliers:] = thermal.offer.with_free_gas_mw[takes_part], renewables.available_mw.T
    needed = takes_part @ thermal.output_mw(dispatch.solution) + renewables.output.value(dispatch.solution).sum(axis=0)
    order = cost.argsort()
    spare_mw = offered.take(order, axis=1).cumsum(axis=1) - needed[:, None]
    if np.count_nonzero(np.abs(spare_mw) <= TOLERANCE):
        takes_more = 2 * TOLERANCE * (_could_take_more(dispatch) & (spare_mw[:, -1] > TOLERANCE))
        needed, spare_mw = needed + takes_more, spare_mw - takes_more[:, None]
    is_enough = spare_mw >= -TOLERANCE
    is_enough[:, -1] = True
    return np.where(needed > TOLERANCE, cost[order[is_enough.argmax(axis=1)]], 0.0)


def _could_take_more(dispatch: Dispatch) -> Flags:
    """[block] whether a palier of price G that runs in the week could run more there at no cost, in place of water.

    Only the rule of ties has then left the need exactly at the end of a step of the merit order.
    """
    model, margins, thermal = dispatch.model, dispatch.margins, dispatch.model.thermal
    output_mw, cost = thermal.output_mw(dispatch.solution), model.fuels.marginal_costs(margins.fuel_slopes)
    is_marginal = np.abs(margins.price[thermal.area] - cost[:, None]) < 1e-6
    has_room = output_mw < thermal.output.upper - TOLERANCE
    runs_at_the_margin = (is_marginal & (output_mw > thermal.output.lower + TOLERANCE)).any(axis=1)
    water_could_yield = (model.hydro.power.value(dispatch.solution)[~model.system.plants.pump] > TOLERANCE).any(axis=0)
    return np.asarray(
        (model.system.paliers.in_price_g & runs_at_the_margin) @ (is_marginal & has_room) & water_could_yield
    )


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
    while np.count_nonzero(border := joined[start] != joined[end]):
        joined[start[border]] = joined[end[border]] = True
    return joined
