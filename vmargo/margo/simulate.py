"""Walks situations through their weeks."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from vmargo.dispatch.family import Report
from vmargo.dispatch.model import Violation, WeekModel, has_large_network
from vmargo.dispatch.model_cache import ModelCache
from vmargo.dispatch.passes.dispatcher import Dispatch, Dispatcher
from vmargo.dispatch.passes.reserves import Reserves
from vmargo.dispatch.prices.market import further_prices, report_margins
from vmargo.dispatch.week import State, Week
from vmargo.oscar.policy import Policy
from vmargo.solver.lp import Solution, Start
from vmargo.solver.solver import Solver
from vmargo.system import System

MOST_ABREAST = 10


@dataclass(frozen=True)
class Simulation:
    """One situation's results, by week dispatched."""

    situation: int
    """From 0."""
    reports: list[Report]
    violations: list[list[Violation]]
    is_lean: bool = False
    """Whether it lacks the reserves and the further prices."""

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
    is_lean: bool = False,
    neighbours: Mapping[int, list[Start]] | None = None,
) -> Iterator[tuple[Dispatch, Report, State]]:
    """Each week's dispatch, its results and the state that it leaves. A dispatch is valid until the next is asked.

    `neighbours` has, by step, the bases of other situations.
    """
    dispatcher = Dispatcher(system, policy.slices, new_solver, models, is_lean)
    reserves = None if is_lean else Reserves(system, new_solver, models)
    for step in system.calendar.dispatched if steps is None else steps:
        if neighbours is not None:
            dispatcher.solver.start_near(neighbours[step])
        dispatch = dispatcher.dispatch(make_week(system, policy, situation, step, start))
        report = week_report(dispatch, reserves)
        start = state_after(dispatch.model, dispatch.week, dispatch.solution)
        yield dispatch, report, start


def week_report(dispatch: Dispatch, reserves: Reserves | None) -> Report:
    """Without `reserves` it is lean: it lacks those, and the further prices."""
    week, calendar = dispatch.week, dispatch.model.system.calendar
    report = dispatch.model.report(week, dispatch.solution)
    report_margins(dispatch, report)
    if reserves:
        report["subsystems"].update(further_prices(dispatch))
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


def walks_abreast(system: System) -> bool:
    """Whether a solve starts nearer from the same step of another situation. The case alone decides it."""
    return has_large_network(system) and not system.rules.chained


def simulate_several(
    policy: Policy, starts: Mapping[int, State], models: ModelCache, first_lean: float = math.inf
) -> Iterator[Simulation]:
    """Some situations, from their starts. No bit of one depends on those that come after it."""
    system, situations = policy.system, list(starts)
    size = MOST_ABREAST if walks_abreast(system) else 1
    for first in range(0, len(situations), size):
        neighbours = defaultdict[int, list[Start]](list) if size > 1 else None
        group = [Simulation(row, [], [], row >= first_lean) for row in situations[first : first + size]]
        walks = [
            walk(system, policy, each.situation, starts[each.situation], Solver, models, None, each.is_lean, neighbours)
            for each in group
        ]
        for _ in system.calendar.dispatched:
            for simulation, weeks in zip(group, walks, strict=True):
                simulation.add(*next(weeks)[:2])
        yield from group
