"""Weeks of a finished run as MILPs of one block an hour, with lakes, fuel and units carried from each to the next."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
import pandas as pd

from vmargo.dispatch.model import WeekModel
from vmargo.dispatch.passes import dispatch_once
from vmargo.dispatch.waste import Waste
from vmargo.dispatch.week import Stocks, Week
from vmargo.hourly.commitment import Commitment
from vmargo.hourly.declarations import Configuration, Declarations, Unit
from vmargo.hourly.expand import hourly_system
from vmargo.hourly.tables import week_tables
from vmargo.margo.simulate import make_week, stocks_after
from vmargo.oscar.classes import wetness
from vmargo.oscar.policy import Policy
from vmargo.results.stored import StoredRun
from vmargo.solver.highs import new_highs, pass_program, run_to_optimum
from vmargo.solver.lp import Solution
from vmargo.system import System

DEFAULT_UP_H, DEFAULT_DOWN_H, DEFAULT_START_PER_MW = 8, 6, 60.0


@dataclass(frozen=True)
class Start:
    situation: int
    """From 0."""
    step: int
    stocks: Stocks
    states: dict[int, tuple[float, int]]
    """By palier, its last MW, or NaN for any above zero, and the hours since it last started or stopped."""


def situation_at(system: System, steps: range, percent: float) -> int:
    """The situation whose inflow energy over the steps is reached with that probability."""
    inflow, count = system.sites.inflow_m3s, len(system.situations)
    drawn = system.situations.inflow[
        (np.arange(count)[:, None] + np.array(steps) // system.calendar.steps_per_year) % count
    ]
    order = np.argsort(
        -wetness(system, inflow[drawn % len(inflow), np.array(steps) % inflow.shape[1]]).sum(axis=1), kind="stable"
    )
    probability = system.situations.probability_in(steps.start // system.calendar.steps_per_year)
    return int(order[min(int(probability[order].cumsum().searchsorted(percent / 100 - 1e-9)), count - 1)])


def start_of(run: StoredRun, situation: int, step: int) -> Start:
    """As the weekly run had it."""
    system, stored, week = run.system, run.tables(situation), step - run.system.calendar.start
    stocks = Stocks(stored.by_week("reservoirs", "start_hm3")[week], stored.by_week("fuels", "start_stock")[week])
    palier_mwh = np.bincount(system.palier_fuels.palier, stored.burner_mwh()[week], len(system.paliers))
    return Start(situation, step, stocks, dict.fromkeys(np.flatnonzero(palier_mwh > 0).tolist(), (np.nan, 1000)))


@dataclass(frozen=True)
class HourlyJob:
    policy: Policy
    rules: Declarations
    gap: float

    def run(self, start: Start) -> tuple[dict[str, pd.DataFrame], Start]:
        """One week's tables, and the start of the next."""
        system, step, stocks, states = self.policy.system, start.step, start.stocks, dict(start.states)
        week = make_week(system, self.policy, start.situation, step, stocks)
        hourly = hourly_system(system, week)
        # The peaking rule is added apart, because as one of the LP's families it is dense in the blocks.
        model = WeekModel(
            dataclasses.replace(hourly, plants=hourly.plants.replace(peaking=1.0)), step, self.policy.slices
        )
        model.update(week)
        model.offtakes.lack.upper[:] = 0.0
        if len(system.flood_rules):
            model.releases.take_floods_from(dispatch_once(system, self.policy.slices, week).model.releases)
        highs = new_highs()
        pass_program(highs, model.lp)
        _add_peaking_and_cuts(highs, model, system, week)
        units = self._commit(highs, model, states)
        solution, start_cost, reached = _solve(
            highs, model, week, self.gap, [v.index for unit in units.values() for t, v in unit.on.items() if t >= 0]
        )
        report, mw = model.report(week, solution), model.thermal.output_mw(solution)
        prices = model.balance.dual_prices(solution)
        # Only a penalty takes a price below the lowest offer, and power that has to be dumped is worth nothing.
        report["subsystems"]["price"] = np.where(prices < -1.1 * system.top_price, 0.0, prices + 0.0)
        for row, unit in units.items():
            on = mw[row] >= unit.setup.minimum_mw - 1e-6
            states[row] = mw[row, -1] * on[-1], int((on[::-1] != on[-1]).argmax()) or 1000
        totals = {"cost": report["weeks"]["cost"] + start_cost, "start_cost": start_cost, "gap": reached}
        tables = {
            name: table.assign(situation=start.situation + 1)
            for name, table in week_tables(model, week, report, mw, totals).items()
        }
        return tables, Start(start.situation, step + 1, stocks_after(model, report), states)

    def _commit(self, highs: Any, model: WeekModel, states: dict[int, tuple[float, int]]) -> dict[int, Commitment]:
        thermal, paliers, units = model.thermal, model.system.paliers, {}
        for row, name in enumerate(paliers.names):
            most, least, unit = thermal.offer.max_mw[row], thermal.offer.minimum_mw[row], self.rules.units.get(name)
            if unit is None and paliers.committed[row] and least > 0:
                unit = Unit(
                    configurations=[Configuration(minimum_mw=least)], min_up_h=DEFAULT_UP_H, min_down_h=DEFAULT_DOWN_H
                )
            setup = unit and unit.configuration(most)
            if unit and (not setup or setup.minimum_mw > most):
                highs.changeColsBounds(
                    thermal.blocks, thermal.output.index[row].astype(np.int32), *np.zeros((2, thermal.blocks))
                )
            if not unit or not setup or setup.minimum_mw > most or thermal.forced_mw[row]:
                states[row] = (np.nan if thermal.forced_mw[row] else 0.0), 1000
                continue
            last_mw, hours = states.get(row, (0.0, 1000))
            last_mw = (
                setup.minimum_mw if np.isnan(last_mw) else min(max(last_mw, setup.minimum_mw), most) * bool(last_mw)
            )
            # The LP's objective is in $ an hour.
            price = (DEFAULT_START_PER_MW * most if setup.start_price is None else setup.start_price) / thermal.hours
            now = unit.model_copy(
                update={
                    "last_mw": float(last_mw),
                    "last_state_h": hours,
                    "last_fuel": "",
                    "configurations": [setup.model_copy(update={"start_price": price})],
                }
            )
            output = [highspy.highs_var(int(column), highs) for column in thermal.output.index[row]]
            units[row] = Commitment(
                highs,
                now,
                self.rules.model_copy(update={"hours_of_notice": 10_000}),
                [float(most)] * len(output),
                output,
                price,
            )
        return units


def _add_peaking_and_cuts(highs: Any, model: WeekModel, system: System, week: Week) -> None:
    for plant in np.flatnonzero(system.plants.peaking < 1):
        floor, power = highs.addVariable().index, model.hydro.power.index[plant]
        highs.addRow(
            0, 0, len(power) + 1, [floor, *power], [-1, *((1 - system.plants.peaking[plant]) * model.hydro.weights)]
        )
        for column in power:
            highs.addRow(0, np.inf, 2, [column, floor], [1, -1])
    if cuts := week.future.cuts:
        worth, hours = highs.addVariable(-np.inf, obj=-1).index, model.water.hours
        for intercept, slope in zip(cuts.intercept - cuts.intercept.min(), cuts.slope, strict=True):
            highs.addRow(
                -np.inf, intercept / hours, len(slope) + 1, [worth, *model.water.volume.index], [1, *(-slope / hours)]
            )


def _solve(highs: Any, model: WeekModel, week: Week, gap: float, states: list[int]) -> tuple[Solution, float, float]:
    """The solution with commitment fixed, its cost of starts, and its distance from the bound over the week's cost.

    The relaxation gives the bound and nearly all of the commitment. The MILP first settles only the unit-hours that
    the relaxation left fractional, and takes up the rest only if that misses the gap. Any burning of power in lines
    and pumps is then stopped, with the commitment held.
    """
    program, count = highs.getLp(), model.lp.column_count
    integers = np.flatnonzero([kind == highspy.HighsVarType.kInteger for kind in program.integrality_]).astype(np.int32)

    def solution() -> Solution:
        found = highs.getSolution()
        levels = np.array(found.col_value + found.row_value)
        return Solution(levels, levels[: highs.getNumCol()], np.array(found.row_dual), highs.getObjectiveValue())

    def run(whole: bool, columns: np.ndarray, values: np.ndarray) -> None:
        highs.changeColsIntegrality(len(integers), integers, np.full(len(integers), whole, np.uint8))
        highs.changeColsBounds(len(integers), integers, np.zeros(len(integers)), np.ones(len(integers)))
        highs.changeColsBounds(len(columns), columns.astype(np.int32), values, values)
        highs.run()

    run(False, integers[:0], np.zeros(0))
    run_to_optimum(highs)
    best = relaxed = solution()
    bound, scale = relaxed.objective, max(abs(model.report(week, relaxed)["weeks"]["cost"]), 1.0) / model.water.hours
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_abs_gap", gap * scale / 2)
    on = np.array(states, dtype=int)
    for settled in (on[np.abs(relaxed.values[on] - 0.5) > 0.5 - 1e-6], on[:0]) if len(integers) else ():
        run(True, settled, relaxed.values[settled].round())
        if len(settled) and highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            continue
        bound = bound if len(settled) else max(bound, highs.getInfo().mip_dual_bound)
        run(False, integers, solution().values[integers].round())
        run_to_optimum(highs)
        if (best := solution()).objective - bound <= gap * scale:
            break
    columns, sent = np.arange(count, dtype=np.int32), model.lp.column_data.copy()
    distance = max(best.objective - bound, 0.0) / scale

    def amended() -> Solution:
        changed = columns[(model.lp.column_data != sent).any(axis=0)]
        sent[:] = model.lp.column_data
        highs.changeColsCost(len(changed), changed, sent[0, changed])
        highs.changeColsBounds(len(changed), changed, sent[1, changed], sent[2, changed])
        run_to_optimum(highs)
        return solution()

    waste = Waste(model, amended, lambda: model.balance.dual_prices(best))
    sent[:] = model.lp.column_data
    while waste.stop(best):
        best = amended()
    start_cost = np.array(program.col_cost_)[integers] @ best.values[integers] * model.water.hours
    return best._replace(values=best.values[:count]), float(start_cost), distance
