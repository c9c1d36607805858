"""What one more MWh, hm3 or unit of fuel is worth in a solved week."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Floats
from vmargo.dispatch.model import WeekModel
from vmargo.dispatch.week import Week
from vmargo.solver.lp import Solution
from vmargo.solver.margins import one_more
from vmargo.solver.solver import Solver


@dataclass(frozen=True)
class Margins:
    """Each is the effect of one more unit of that one thing, so it is unique even where the duals are not."""

    price: Floats
    """[area, block] in $/MWh."""
    price_b: Floats
    """[area, block] what the same response of the dispatch costs at costs "B"."""
    water_value: Floats
    """[site] in $/hm3, with no penalty in it."""
    fuel_slopes: Floats
    """[limited fuel] in $/Gcal; never positive."""


def margins_of(model: WeekModel, week: Week, solver: Solver, solution: Solution, with_b: bool = True) -> Margins:
    """Of the last pass. Without `with_b`, price "B" is the price itself."""
    balance, shortage, unsteered = model.balance, model.shortage, model.without_steering()
    costs = [unsteered, model.without_penalties(unsteered), *([_costs_b(model, week, unsteered)] if with_b else [])]
    slopes = one_more(solver, model.lp, solution, model.priced_rows, costs)[1:]
    powers, fuels = balance.rows.index.size, len(model.fuels.rows)
    own, plain, *at_b = _by_mwh(model, slopes[:, :powers])
    price = price_b = _without_spared_penalties(own, plain)
    if with_b:
        price_b = np.where(price > shortage.ceiling + 1e-6, shortage.ceiling_b, np.where(price > own, price, at_b[0]))
    water_value = 0.0 - (slopes[1, powers + fuels :] * balance.hours).round(7)
    return Margins(np.minimum(price, shortage.ceiling), price_b, water_value, slopes[0, powers : powers + fuels])


def prices_and_fuel_slopes(model: WeekModel, solver: Solver, solution: Solution) -> tuple[Floats, Floats]:
    """Those parts of the `Margins` that commitment needs."""
    powers, fuels, unsteered = model.balance.rows.index.size, len(model.fuels.rows), model.without_steering()
    costs = [unsteered, model.without_penalties(unsteered)]
    slopes = one_more(solver, model.lp, solution, model.priced_rows[: powers + fuels], costs)[1:]
    own, plain = _by_mwh(model, slopes[:, :powers])
    return np.minimum(_without_spared_penalties(own, plain), model.shortage.ceiling), slopes[0, powers:]


def _by_mwh(model: WeekModel, slopes: Floats) -> Floats:
    return (slopes.reshape(-1, *model.balance.rows.shape) / model.balance.weights).round(9) + 0.0


def _without_spared_penalties(own: Floats, plain: Floats) -> Floats:
    """A penalty that one more MWh would spare does not make its price negative; only an offer can."""
    least = np.minimum(plain, 0.0)
    return np.where(own < least - 1e-9, least, own)


def _costs_b(model: WeekModel, week: Week, cost: Floats) -> Floats:
    thermal, cost = model.thermal, cost.copy()
    thermal.write_costs(cost, thermal.merit_b(week))
    model.shortage.shed.within(cost)[:] = model.shortage.cost_b[:, None] * thermal.weights
    return cost
