"""A situation in two halves, for a chain in which each starts from the stocks of the one before.

Only the first half, the passes, decides those stocks. Prices, reserves and results follow beside the chain.
"""

from __future__ import annotations

from collections import defaultdict

from vmargo.dispatch.family import Report
from vmargo.dispatch.model_cache import ModelCache
from vmargo.dispatch.passes.dispatcher import Decision, Dispatcher
from vmargo.dispatch.passes.reserves import Reserves
from vmargo.dispatch.week import Stocks
from vmargo.margo.simulate import Simulation, make_week, stocks_after, week_report
from vmargo.oscar.policy import Policy


def decide(policy: Policy, situation: int, start: Stocks, models: ModelCache) -> tuple[list[Decision], Stocks]:
    """Each week's decision, and the stocks for the next situation."""
    system, decisions = policy.system, []
    dispatcher = Dispatcher(system, policy.slices, models=models)
    for step in system.calendar.dispatched:
        dispatch = dispatcher.dispatch(make_week(system, policy, situation, step, start))
        decisions.append(dispatch.decision())
        report: Report = defaultdict(dict, weeks={"cost": 0.0})
        for family in (dispatch.model.water, dispatch.model.fuels):
            family.report(dispatch.week, dispatch.solution, report)
        start = stocks_after(dispatch.model, report)
    return decisions, Stocks(start.volume_hm3, start.fuel)


def describe(policy: Policy, situation: int, decisions: list[Decision], models: ModelCache) -> Simulation:
    system, simulation = policy.system, Simulation(situation, [], [])
    dispatcher, reserves = Dispatcher(system, policy.slices, models=models), Reserves(system, models=models)
    for step, decision in zip(system.calendar.dispatched, decisions, strict=True):
        dispatch = dispatcher.recall(make_week(system, policy, situation, step, decision.start), decision)
        simulation.reports.append(week_report(dispatch, reserves))
        simulation.violations.append(dispatch.model.violations(dispatch.solution))
    return simulation
