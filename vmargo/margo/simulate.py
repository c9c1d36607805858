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
from vmargo.dispatch.week import State, Week
from vmargo.oscar.policy import Policy
from vmargo.solver.lp import Solution
from vmargo.solver.solver import Solver
from vmargo.system import System


@dataclass(frozen=True)
class Simulation:
    """One situation's results, by week dispatched."""

    situation: int
    """From 0."""
    reports: list[Report]
    violations: list[list[Violation]]

    def add(self, dispatch: Dispatch, report: Report) -> None:
        self.reports.append(report)
        self.violations.append(dispatch.model.violations(dispatch.solution))


def make_week(system: System, policy: Policy, situation: int, step: int, start: State) -> Week:
    drawn = policy.draws.of(situation)
    chronicles = {family: int(by_step[step]) for family, by_step in drawn.chronicles.items()}
    inflow, working = drawn.inflow_m3s[step], drawn.working and drawn.working.at(step)
    return Week(step, chronicles, inflow, start, policy.future(step, start.volume_hm3, inflow), working=working)


def walk(
    system: System,
    policy: Policy,
    situation: int,
    start: State,
    new_solver: Callable[[], Solver] = Solver,
    models: ModelCache | None = None,
    steps: range | None = None,
) -> Iterator[tuple[Dispatch, Report, State]]:
    """Each week's dispatch, its results and the state that it leaves. A dispatch is valid until the next is asked."""
    dispatcher, reserves = Dispatcher(system, policy.slices, new_solver, models), Reserves(system, new_solver, models)
    for step in system.calendar.dispatched if steps is None else steps:
        dispatch = dispatcher.dispatch(make_week(system, policy, situation, step, start))
        report = week_report(dispatch, reserves)
        start = state_after(dispatch.model, dispatch.week, dispatch.solution)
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


def state_after(model: WeekModel, week: Week, solution: Solution) -> State:
    burnt = model.fuels.burnt(model.thermal.burner_mw(solution) * model.thermal.hours)
    return State(model.water.end_hm3(solution), model.fuels.end_stock(week, burnt), model.releases.flow_m3s(solution))


def simulate(
    system: System,
    policy: Policy,
    situation: int,
    start: State | None = None,
    new_solver: Callable[[], Solver] = Solver,
    models: ModelCache | None = None,
) -> Simulation:
    """`start` replaces the case's own initial stocks."""
    simulation, start = Simulation(situation, [], []), start or State.initial(system, situation)
    for dispatch, report, _ in walk(system, policy, situation, start, new_solver, models):
        simulation.add(dispatch, report)
    return simulation
