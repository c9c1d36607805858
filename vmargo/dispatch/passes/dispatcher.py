"""MARGO's passes over one week: preliminary, base, TVP and final."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vmargo.arrays import Flags, Floats
from vmargo.dispatch.model import WeekModel
from vmargo.dispatch.model_cache import ModelCache
from vmargo.dispatch.passes.backing import BackingPass
from vmargo.dispatch.passes.settling import settle
from vmargo.dispatch.prices.margins import Margins, margins_of, prices_and_fuel_slopes
from vmargo.dispatch.week import State, Week
from vmargo.solver.choice import choosing
from vmargo.solver.highs import SolverError
from vmargo.solver.lp import Solution, Start
from vmargo.solver.solver import Solver
from vmargo.system import System

MOST_OFFTAKE_CUTS = 12
"""Each cut of an offtake can lower its generator's output again. The later half of so many go to its floor, and after
them what is left must be served."""


@dataclass(frozen=True)
class Dispatch:
    """A solved week. `model` and `solver` hold its last pass until the dispatcher takes another week."""

    week: Week
    model: WeekModel
    solver: Solver
    solution: Solution
    base: Flags
    """[palier] committed by the base pass."""
    peakers: Flags
    """[palier] committed by the TVP pass."""
    tvp_price: Floats
    """[palier] in $/MWh; zero without commitment."""
    relaxed: Flags | None
    """[line sense] flow limits that a second dispatch relaxed, if there was one."""
    is_lean: bool = False
    """Whether nobody will ask for price "B"."""

    @cached_property
    def margins(self) -> Margins:
        return margins_of(self.model, self.week, self.solver, self.solution, not self.is_lean)

    def decision(self) -> Decision:
        lp = self.model.lp
        return Decision(
            start=self.week.start,
            column_data=lp.column_data.copy(),
            row_data=lp.row_data.copy(),
            varying_entries=lp.entry_values[lp.varying],
            basis=self.solver.last_basis(),
            levels=self.solution.levels,
            base=self.base,
            peakers=self.peakers,
            tvp_price=self.tvp_price,
            relaxed=self.relaxed,
        )


@dataclass(frozen=True)
class Decision:
    """A week's last pass, in a form that can travel, so that another process can work out all that follows from it."""

    start: State
    column_data: Floats
    row_data: Floats
    varying_entries: Floats
    basis: Start
    levels: Floats
    base: Flags
    peakers: Flags
    tvp_price: Floats
    relaxed: Flags | None


class Dispatcher:
    """Dispatches the weeks of one unit of work, each hot-started from the one before."""

    def __init__(
        self,
        system: System,
        slices: int,
        new_solver: Callable[[], Solver] = Solver,
        models: ModelCache | None = None,
        is_lean: bool = False,
    ) -> None:
        self.system, self.slices, self._models, self._is_lean = system, slices, models or ModelCache(), is_lean
        self.solver, self._backing = new_solver(), BackingPass(system, new_solver(), models=self._models)
        self._model: WeekModel | None = None

    def dispatch(self, week: Week) -> Dispatch:
        model = self._updated(week)
        backing_mw = self._backing.run(week, model.thermal.offer)
        first = self._passes(model, week, backing_mw, None)
        relaxed = model.network.senses_to_relax(week, first.solution, lambda: first.margins.price)
        if not np.count_nonzero(relaxed):
            return first
        model.update(week)
        model.network.update(week, relaxed)
        return self._passes(model, week, backing_mw, relaxed)

    def recall(self, week: Week, decision: Decision) -> Dispatch:
        """As `dispatch` left it elsewhere. The one solve starts at the optimum, and only sets up its basis."""
        model, relaxed = self._updated(week), decision.relaxed
        if relaxed is not None:
            model.network.update(week, relaxed)
        lp, solver = model.lp, Solver(decision.basis)
        lp.column_data[:], lp.row_data[:] = decision.column_data, decision.row_data
        lp.entry_values[lp.varying] = decision.varying_entries
        solution = solver.solve(lp)._replace(levels=decision.levels, values=decision.levels[: lp.column_count])
        return Dispatch(week, model, solver, solution, decision.base, decision.peakers, decision.tvp_price, relaxed)

    def _updated(self, week: Week) -> WeekModel:
        model, cuts, epoch = self._model, week.future.cuts is not None, self.system.epochs[week.step]
        if model is None or model.epoch != epoch or (cuts and not model.cuts):
            rows = 2 * len(self.system.lakes) + 8 if cuts else 0
            model = self._model = self._models.model(
                ("passes", epoch, rows), lambda: WeekModel(self.system, week.step, self.slices, rows)
            )
        model.update(week)
        return model

    def _passes(self, model: WeekModel, week: Week, backing_mw: Floats | None, relaxed: Flags | None) -> Dispatch:
        system, thermal = model.system, model.thermal
        if backing_mw is not None:
            model.trade.back(week, backing_mw)
        nobody = np.zeros(len(system.paliers), dtype=bool)
        if not (thermal.committed & (thermal.offer.max_mw > 0)).any():
            solution, no_price = self._last_solve(model, week), np.zeros(len(nobody))
            return Dispatch(week, model, self.solver, solution, nobody, nobody, no_price, relaxed, self._is_lean)

        if not (peak := system.blocks.peak).any():
            peak = np.arange(len(peak)) == model.balance.demand_mw.sum(axis=0).argmax()
        model.renewables.withhold_uncertain(True)
        solution = settle(model, week, self.solver)
        # A palier with no minimum loses nothing by staying on.
        candidates = thermal.committed & (thermal.offer.minimum_mw > 0)
        base = candidates & thermal.runs(solution, peak) & thermal.runs(solution, ~peak)
        prices, fuel_slopes = prices_and_fuel_slopes(model, self.solver, solution)
        cost = model.fuels.marginal_costs(fuel_slopes)
        premium = np.where(candidates & ~base, self._tvp_premium(model, week, prices, cost, peak), 0.0)
        model.offtakes.limit(solution)
        thermal.commit(base, nobody, premium)

        solution = settle(model, week, self.solver)
        peakers = candidates & ~base & thermal.runs(solution, peak)
        model.offtakes.limit(solution)
        thermal.commit(base | peakers, candidates & ~base & ~peakers & (thermal.forced_mw == 0))
        model.trade.fix(solution)
        model.renewables.withhold_uncertain(False)

        try:
            solution = self._last_solve(model, week)
        except SolverError:
            # The paliers that fed an export have been stopped, and shedding all the load does not make up for them.
            model.trade.free_exports()
            solution = self._last_solve(model, week)
        return Dispatch(week, model, self.solver, solution, base, peakers, cost + premium, relaxed, self._is_lean)

    def _tvp_premium(self, model: WeekModel, week: Week, prices: Floats, cost: Floats, peak: Flags) -> Floats:
        """[palier] the off-peak loss at minimum output, spread over the peak hours."""
        areas, thermal = self.system.areas, model.thermal
        weights = thermal.weights * ~peak
        found = prices @ weights / max(weights.sum(), 1e-12)
        given = week.at(areas.off_peak_price)
        off_peak = np.where(given < 0, found, given)[thermal.area]
        loss = np.maximum(week.at(areas.minimum_cost_ratio)[thermal.area] * cost - off_peak, 0.0)
        share = thermal.offer.minimum_mw / np.maximum(thermal.offer.max_mw, 1e-9)
        return week.at(areas.off_peak_ratio)[thermal.area] * share * loss

    def _last_solve(self, model: WeekModel, week: Week) -> Solution:
        solution = settle(model, week, self.solver)
        for cuts in itertools.count(1):
            if not model.offtakes.limit(solution, to_floor=cuts > MOST_OFFTAKE_CUTS // 2):
                break
            if cuts == MOST_OFFTAKE_CUTS:
                model.offtakes.tie()
            solution = settle(model, week, self.solver)
        return solution


def dispatch_once(system: System, slices: int, week: Week) -> Dispatch:
    """By HiGHS, which is done with one week before the fast path would have been loaded."""
    with choosing("highs"):
        return Dispatcher(system, slices).dispatch(week)
