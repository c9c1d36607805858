"""Weeks of a finished run as MILPs of one block an hour, with lakes, fuel and units carried from each to the next."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vmargo.arrays import Floats
from vmargo.dispatch.model import WeekModel
from vmargo.dispatch.passes.dispatcher import dispatch_once
from vmargo.dispatch.week import LONG_AGO_H, State, UnitStates
from vmargo.hourly.units.agc import missed_price
from vmargo.hourly.units.declarations import Configuration, Declarations, Unit
from vmargo.hourly.units.duty import Duty, Offered
from vmargo.hourly.weeks.declared import agc_offers
from vmargo.hourly.weeks.model import HourlyWeek
from vmargo.hourly.weeks.scheduling import schedule_week
from vmargo.hourly.weeks.starts import units_after
from vmargo.hourly.weeks.tables import week_tables
from vmargo.margo.simulate import make_week, state_after
from vmargo.oscar.classes import wetness
from vmargo.oscar.policy import Policy
from vmargo.results.stored import StoredRun
from vmargo.solver.choice import SolverName, choosing

DEFAULT_UP_H, DEFAULT_DOWN_H, DEFAULT_START_PER_MW = 8, 6, 60.0


@dataclass(frozen=True)
class Start:
    situation: int
    """From 0."""
    step: int
    state: State


def situations_at(run: StoredRun, steps: range, percents: Sequence[float]) -> list[int]:
    """Those whose inflow energy over the steps is reached with some probabilities."""
    system, draws = run.system, run.policy.draws
    hours = system.dispatched_hours.sum(axis=1)[np.array(steps) - system.calendar.start]
    energy = [(wetness(system, draws.inflow_m3s(row)[steps]) * hours).sum() for row in run.situations if percents]
    order = np.argsort(-np.array(energy), kind="stable")
    reached = run.weights[order, steps.start // system.calendar.steps_per_year].cumsum()
    return [int(order[min(int(reached.searchsorted(percent / 100 - 1e-9)), len(order) - 1)]) for percent in percents]


@dataclass(frozen=True)
class HourlyJob:
    policy: Policy
    rules: Declarations
    gap: float
    solver: SolverName = "auto"

    def run(self, start: Start) -> tuple[dict[str, pd.DataFrame], Start]:
        """One week's tables, and the start of the next."""
        given = self.week_from(start)
        with choosing(self.solver):
            done = schedule_week(given, self.gap)
        model = done.model
        report, mw = model.report(given.week, done.solution), model.thermal.output_mw(done.solution)
        tables = week_tables(done, report)
        state = dataclasses.replace(
            state_after(model, given.week, done.solution), units=_units_after(given, mw[:, model.period_of_hour])
        )
        after = Start(start.situation, start.step + 1, state)
        return {name: table.assign(situation=start.situation + 1) for name, table in tables.items()}, after

    def week_from(self, start: Start) -> HourlyWeek:
        system = self.policy.system
        week = make_week(system, self.policy, start.situation, start.step, start.state)
        done = dispatch_once(system, self.policy.slices, week)
        weekly, shortage_price = done.model, float(done.model.shortage.cost.min())
        prices = weekly.balance.dual_prices(done.solution)
        missed = missed_price(shortage_price, 1.1 * float(prices.max(where=prices < 0.9 * shortage_price, initial=0.0)))
        duties = {row: duty for row in range(len(system.paliers)) if (duty := self._duty(weekly, row, start))}
        return HourlyWeek(weekly, week, duties, self.rules.agc_mw, agc_offers(system, self.rules), missed)

    def _duty(self, weekly: WeekModel, row: int, start: Start) -> Duty | None:
        thermal, paliers = weekly.thermal, weekly.system.paliers
        most, least = float(thermal.offer.max_mw[row]), float(thermal.offer.minimum_mw[row])
        unit = self.rules.units.get(paliers.names[row])
        if unit is None and paliers.committed[row] and least > 0:
            setups = [Configuration(minimum_mw=least)]
            unit = Unit(configurations=setups, min_up_h=DEFAULT_UP_H, min_down_h=DEFAULT_DOWN_H)
        if unit is None or thermal.forced_mw[row]:
            return None
        offered = Offered(start_prices={(None, None): DEFAULT_START_PER_MW * most})
        duty = Duty(paliers.names[row], unit, np.full(round(thermal.hours), most), offered)
        # A week's availability is a mean, which says nothing of how fast it changed since the week before.
        before = _units_of(start.state, len(paliers))
        last_mw = min(before.output_mw[row], most) * duty.can_run[0]
        state = {"last_mw": float(last_mw), "last_state_h": int(before.hours_so[row]), "last_fuel": ""}
        return dataclasses.replace(duty, unit=unit.model_copy(update=state))


def _units_of(state: State, count: int) -> UnitStates:
    return state.units or UnitStates(np.zeros(count), np.full(count, LONG_AGO_H))


def _units_after(given: HourlyWeek, mw: Floats) -> UnitStates:
    """From [palier, hour] outputs. A unit with rules counts as on from when it reaches its minimum."""
    minimum_mw = np.zeros(mw.shape)
    for row, duty in given.duties.items():
        minimum_mw[row] = duty.minimum_mw
    return units_after(mw, minimum_mw, _units_of(given.week.start, len(mw)))
