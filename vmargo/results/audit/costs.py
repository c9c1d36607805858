"""Each cost, from the quantities in the tables and the prices in the case."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Floats
from vmargo.results.audit.books import Books, gathered

_WEEK = ("",)
_SIZE = 1e6
"""In $. It allows a sum of money to miss by a tenth of a dollar, since its terms are exact only to a solver's noise."""


def check(books: Books) -> None:
    system, calendar, links = books.system, books.system.calendar, books.system.exchanges
    cost = _fuel(books) + _shortage(books)
    cost += (books.energy(books["renewables.mw"]) * books.weekly(system.renewables.cost)).sum(axis=1)
    cost += (books.energy(np.abs(books["lines.flow_mw"])) * books.weekly(system.lines.cost)).sum(axis=1)
    for way, sign in (("import_contract", 1), ("import_spot", 1), ("export_contract", -1), ("export_spot", -1)):
        cost += sign * (books.energy(books[f"exchanges.{way}_mw"]) * books.weekly(getattr(links, f"{way}_price"))).sum(
            axis=1
        )
    books.equal("A week's cost is the sum of its parts", _WEEK, books["weeks.cost"], cost[:, None], _SIZE)
    further = np.array(calendar.step_discounts or [1.0] * calendar.steps_per_year)[books.weeks - 1]
    worth = np.append(1.0, np.cumprod(calendar.discount * further)[:-1])[:, None]
    books.equal(
        "Costs are discounted as the case says", _WEEK, books["weeks.discounted_cost"], books["weeks.cost"] * worth
    )
    books.equal(
        "A week has its situation's chronicle", _WEEK, books["weeks.chronicle"], books.chronicles("inflow")[:, None]
    )
    second = books["weeks.second_dispatch"]
    books.equal(
        "Only a flow limit calls a second dispatch", _WEEK, second, (second > 0) & (len(system.flow_limits) > 0)
    )


def _fuel(books: Books) -> Floats:
    """Returns [week] in $."""
    fuels, burners, mwh = books.system.fuels, books.system.palier_fuels, books.energy(books["thermal.mw"])
    cost_a, cost_b, cost_g = map(books.weekly, (burners.cost, burners.cost_b, burners.cost_g))
    other = np.choose(burners.recognised - 1, (cost_a, cost_b, cost_g))
    for column, price in (("cost", cost_a), ("recognised_cost", np.where(other < 0, cost_a, other))):
        paid = gathered(mwh * price, burners.fuel, len(fuels))
        books.equal("Fuel is paid at its paliers' costs", fuels.names, books[f"fuels.{column}"], paid, _SIZE)
    return np.asarray((mwh * cost_a).sum(axis=1))


def _shortage(books: Books) -> Floats:
    """Returns [week] in $. An area's steps are used from the cheapest, and the rest costs what the dearest does."""
    steps, names = books.system.shortage_steps, books.system.areas.names
    shed, demand, weeks = books["subsystems.shed_mw"], books["subsystems.demand_mw"], np.arange(len(books.steps))
    share, price = books.weekly(steps.share), books.weekly(steps.cost)
    applies = (steps.area[:, None] < 0) | (steps.area[:, None] == np.arange(len(names)))
    left, cost = shed.copy(), np.zeros(len(weeks))
    for step in price.argsort(axis=1).T:
        taken = np.minimum(left, (share[weeks, step, None] * applies[step])[:, :, None] * demand)
        left -= taken
        cost += price[weeks, step] * books.energy(taken).sum(axis=1)
    cost += price.max(axis=1) * books.energy(left).sum(axis=1)
    books.equal(
        "What is shed beyond the steps is owned up to",
        names,
        books.missed("unserved demand", names, by_block=True),
        left,
    )
    books.equal(
        "A week sheds what its areas do", _WEEK, books["weeks.shed_mwh"], books.energy(shed).sum(axis=1, keepdims=True)
    )
    books.equal("Shortage is paid at its steps' costs", _WEEK, books["weeks.shortage_cost"], cost[:, None], _SIZE)
    return cost
