"""Walks one situation through its weeks."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from vmargo.dispatch.family import Report
from vmargo.dispatch.model import Violation, WeekModel
from vmargo.dispatch.model_cache import ModelCache
from vmargo.dispatch.passes.dispatcher import Dispatch, Dispatcher
from vmargo.dispatch.passes.reserves import Reserves
from vmargo.dispatch.prices.market import report_margins
from vmargo.dispatch.week import Stocks, Week, inflow_of
from vmargo.oscar.policy import Policy
from vmargo.solver.solver import Solver
from vmargo.system import System


@dataclass(frozen=True)
class Simulation:
    """One situation's results, by week dispatched."""

    situation: int
    """From 0."""
    reports: list[Report]
    violations: list[list[Violation]]


def make_week(system: System, policy: Policy, situation: int, step: int, start: Stocks) -> Week:
    chronicles = system.situations.draw(situation, step, system.calendar)
    inflow = inflow_of(system, chronicles["inflow"], step)
    return Week(step, chronicles, inflow, start, policy.future(step, start.volume_hm3, inflow))


def walk(
    system: System,
    policy: Policy,
    situation: int,
    start: Stocks,
    new_solver: Callable[[], Solver] = Solver,
    models: ModelCache | None = None,
) -> Iterator[tuple[Dispatch, Report, Stocks]]:
    """Each week's dispatch, its results and the stocks that it leaves. A dispatch is valid until the next is asked."""
    dispatcher, reserves = Dispatcher(system, policy.slices, new_solver, models), Reserves(system, new_solver, models)
    for step in system.calendar.dispatched:
        dispatch = dispatcher.dispatch(make_week(system, policy, situation, step, start))
        report = week_report(dispatch, reserves)
        start = stocks_after(dispatch.model, report)
        yield dispatch, report, start


def week_report(dispatch: Dispatch, reserves: Reserves) -> Report:
    week, calendar = dispatch.week, dispatch.model.system.calendar
    report = dispatch.model.report(week, dispatch.solution)
    report_margins(dispatch, report)
    report["reserves"]["mw"] = reserves.measure(dispatch)
    report["weeks"].update(
        chronicle=week.chronicles["inflow"],
        discounted_cost=report["weeks"]["cost"] * calendar.present_value(week.step),
        second_dispatch=float(dispatch.relaxed is not None),
    )
    return report


def stocks_after(model: WeekModel, report: Report) -> Stocks:
    lakes = report["reservoirs"]
    return Stocks(lakes["end_hm3"], report["fuels"]["end_stock"], lakes["released_hm3"] / model.water.hm3_per_m3s)


def simulate(
    system: System,
    policy: Policy,
    situation: int,
    start: Stocks | None = None,
    new_solver: Callable[[], Solver] = Solver,
    models: ModelCache | None = None,
) -> Simulation:
    """`start` replaces the case's own initial stocks."""
    reports, violations = [], []
    for dispatch, report, _ in walk(
        system, policy, situation, start or Stocks.initial(system, situation), new_solver, models
    ):
        reports.append(report)
        violations.append(dispatch.model.violations(dispatch.solution))
    return Simulation(situation, reports, violations)
