"""What one more MWh, hm3 or unit of fuel is worth in a solved week."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Floats
from vmargo.dispatch.family import or_else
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
    """[site] in $/hm3, with no penalty in it. Empty unless the pass is the last."""
    fuel_slopes: Floats
    """[limited fuel] in $/Gcal; never positive."""


def margins_of(model: WeekModel, week: Week, solver: Solver, solution: Solution, last: bool) -> Margins:
    balance, unsteered = model.balance, model.without_steering()
    rows = [balance.rows.index.ravel(), model.fuels.rows.index, model.water.rows.index[: None if last else 0]]
    costs = [unsteered, model.without_penalties(), *([_costs_b(model, week, unsteered)] if last else [])]
    slopes = one_more(solver, model.lp, solution, np.concatenate(rows), costs)[1:]
    power, fuel, water = np.split(slopes, np.cumsum([len(part) for part in rows[:-1]]), axis=1)
    power = power.reshape(-1, *balance.rows.shape) / balance.weights
    power = power.round(9) + 0.0
    own, plain, at_b = power[0], power[1], power[-1 if last else 0]

    # A penalty that one more MWh would spare does not make its price negative; only an offer can.
    spared = own < np.minimum(plain, 0.0) - 1e-9
    price = np.where(spared, np.minimum(plain, 0.0), own)
    # Shortage steps are shares of demand, so they grow with it.
    ceiling, ceiling_b = (
        model.shortage.ceiling(week, cost)[:, None] for cost in (model.shortage.cost, model.shortage.cost_b(week))
    )
    price_b = np.where(price > ceiling + 1e-6, ceiling_b, np.where(spared, price, at_b))
    return Margins(np.minimum(price, ceiling), price_b, 0.0 - (water[1] * balance.hours).round(7), fuel[0])


def _costs_b(model: WeekModel, week: Week, cost: Floats) -> Floats:
    thermal, burners, cost = model.thermal, model.system.palier_fuels, cost.copy()
    thermal.write_costs(cost, or_else(week.at(burners.cost_b), week.at(burners.cost)) / thermal.node_factor)
    model.shortage.shed.within(cost)[:] = model.shortage.cost_b(week)[:, None] * thermal.weights
    return cost
