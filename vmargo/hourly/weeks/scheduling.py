"""Solves an hourly week to a proven gap: by its prices where their bound is enough, and otherwise by HiGHS."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from vmargo.arrays import Flags, Floats
from vmargo.dispatch.passes.settling import settle
from vmargo.dispatch.prices.margins import prices_and_fuel_slopes
from vmargo.hourly.weeks.model import HourlyModel, HourlyWeek
from vmargo.hourly.weeks.price_search import PriceSearch
from vmargo.hourly.weeks.price_takers import is_plain
from vmargo.solver.highs import SolverError
from vmargo.solver.integers import Found, allow_the_least, holding, solve_whole
from vmargo.solver.lp import Solution
from vmargo.solver.solver import Solver


@dataclass(frozen=True)
class Schedule:
    model: HourlyModel
    solution: Solution
    prices: Floats
    """[area, hour] with the commitment held."""
    start_cost: float
    gap: float
    """The distance from the bound, over the week's cost without stored water."""
    method: Literal["prices", "milp"]


def schedule_week(given: HourlyWeek, gap: float) -> Schedule:
    """Paliers whose rules are not plain, or that hold reserve, have their rows in the LP from the first."""
    idle = [row for row, duty in given.duties.items() if not duty.can_run.any()]
    plain = [row for row, duty in given.duties.items() if is_plain(duty) and row not in given.agc_offers_mw]
    model, solver = HourlyModel(given, sorted({*given.duties} - {*plain, *idle})), Solver()
    free = _relaxed(model, solver)
    scale = max(abs(model.report(given.week, free)["weeks"]["cost"]), 1.0) / model.thermal.hours
    allowed, search = gap * scale + 1e-9 * abs(free.objective), PriceSearch(model, plain, solver, free)
    search.run(allowed)
    search.hold(search.on)
    start_cost, cost, start = float(search.takers.start_costs(search.on).sum()), search.cost, None
    if model.commitments and cost < np.inf:
        found = _round_off(model, solver.solve(model.lp), search.bound + allowed - start_cost, allowed / 2)
        cost = found.objective + start_cost if found else np.inf
        _hold(model, found)
    if cost - search.bound <= allowed:
        return _finished(model, solver, start_cost, (cost - search.bound) / scale, "prices")

    if cost < np.inf:
        values = solver.solve(model.lp).values
        start = dict(zip(plain, search.on, strict=True))
        start |= {row: each.on.value(values) > 0.5 for row, each in model.commitments.items()}
    model = HourlyModel(given, sorted({*given.duties} - {*idle}))
    found = _whole(model, start, search.bound, allowed)
    _hold(model, found)
    return _finished(model, Solver(), 0.0, (found.objective - max(found.bound, search.bound)) / scale, "milp")


def _relaxed(model: HourlyModel, solver: Solver) -> Solution:
    try:
        return solver.solve(model.lp)
    except SolverError:
        allow_the_least(model.lp, model.sketch.integers, model.allowances)
        return solver.solve(model.lp)


def _round_off(model: HourlyModel, relaxed: Solution, target: float, allowed: float) -> Found | None:
    """HiGHS settles only the hours in which the LP left a unit partly on."""
    on = np.vstack([each.on.columns for each in model.commitments.values()])
    sure = on[np.abs(relaxed.values[on] - 0.5) > 0.5 - 1e-6]
    with holding(model.lp, sure, relaxed.values[sure].round()):
        return solve_whole(model.lp, model.sketch.integers, absolute_gap=allowed, target=target)


def _whole(model: HourlyModel, start: dict[int, Flags] | None, bound: float, allowed: float) -> Found:
    """The full MILP, from the hours in which a known schedule has each palier on."""
    lp, integers, first = model.lp, model.sketch.integers, None
    if start is not None:
        on = np.vstack([model.commitments[row].on.columns for row in start]).ravel()
        with holding(lp, on, np.concatenate(list(start.values())).astype(float)):
            first = solve_whole(lp, integers, absolute_gap=allowed / 10)
    found = solve_whole(
        lp, integers, absolute_gap=allowed, start=first.values if first else None, target=bound + allowed
    )
    if found is None:
        allow_the_least(lp, integers, model.allowances)
        found = solve_whole(lp, integers, absolute_gap=allowed)
    if found is None:
        raise SolverError(f"HiGHS found no schedule for {model.system.calendar.name(model.given.week.step)}")
    return found


def _hold(model: HourlyModel, found: Found | None) -> None:
    if found:
        for commitment in model.commitments.values():
            commitment.ramps.ease(found.values)
        integers = model.sketch.integers
        model.lp.lower[integers] = model.lp.upper[integers] = found.values[integers]


def _finished(
    model: HourlyModel, solver: Solver, start_cost: float, gap: float, method: Literal["prices", "milp"]
) -> Schedule:
    """With the commitment held, any burning of power in lines and pumps is stopped, as in a week of blocks."""
    solution, integers = settle(model, model.given.week, solver), model.sketch.integers
    start_cost += float(model.lp.cost[integers] @ solution.values[integers])
    prices = prices_and_fuel_slopes(model, solver, solution)[0]
    return Schedule(model, solution, prices, start_cost * model.thermal.hours, max(gap, 0.0), method)
