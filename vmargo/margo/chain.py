"""A situation in two halves, for a chain in which each starts where the one before ended the study's first year.

Only the passes of that year decide the next start. Prices, reserves, results and later years follow beside the chain.
No situation runs ahead from guessed stocks, since all the lakes seldom forget their start at once. On the example that
would shorten the chain by a sixth, for twice the work (`scripts/benchmarks/chain_depth.py`).
"""

from __future__ import annotations

from dataclasses import dataclass

from vmargo.dispatch.model_cache import ModelCache
from vmargo.dispatch.passes.dispatcher import Decision, Dispatcher
from vmargo.dispatch.passes.reserves import Reserves
from vmargo.dispatch.week import State
from vmargo.margo.simulate import Simulation, make_week, state_after, walk, week_report
from vmargo.oscar.policy import Policy


@dataclass(frozen=True)
class FirstYear:
    decisions: list[Decision]
    end: State

    @property
    def next_start(self) -> State:
        """Of the next situation, which like any other knows of no release before its first."""
        return State(self.end.volume_hm3, self.end.fuel)


def decide(policy: Policy, situation: int, start: State, models: ModelCache) -> FirstYear:
    system, decisions = policy.system, []
    dispatcher = Dispatcher(system, policy.slices, models=models)
    for step in system.calendar.dispatched_in_first_year:
        dispatch = dispatcher.dispatch(make_week(system, policy, situation, step, start))
        decisions.append(dispatch.decision())
        start = state_after(dispatch.model, dispatch.week, dispatch.solution)
    return FirstYear(decisions, start)


def describe(policy: Policy, situation: int, first_year: FirstYear, models: ModelCache) -> Simulation:
    system, simulation = policy.system, Simulation(situation, [], [])
    dispatcher, reserves = Dispatcher(system, policy.slices, models=models), Reserves(system, models=models)
    for step, decision in zip(system.calendar.dispatched_in_first_year, first_year.decisions, strict=True):
        dispatch = dispatcher.recall(make_week(system, policy, situation, step, decision.start), decision)
        simulation.add(dispatch, week_report(dispatch, reserves))
    later = system.calendar.dispatched[len(first_year.decisions) :]
    for dispatch, report, _ in walk(system, policy, situation, first_year.end, models=models, steps=later):
        simulation.add(dispatch, report)
    return simulation
