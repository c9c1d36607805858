"""MARGO's passes over one week: preliminary, base, TVP and final."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Flags, Floats
from vmargo.dispatch.backing import BackingPass
from vmargo.dispatch.margins import Margins, margins_of, prices_and_fuel_slopes
from vmargo.dispatch.model import WeekModel
from vmargo.dispatch.settling import settle
from vmargo.dispatch.shelf import Shelf
from vmargo.dispatch.week import Week
from vmargo.solver.lp import Solution
from vmargo.solver.solver import Solver
from vmargo.system import System


@dataclass(frozen=True)
class Dispatch:
    """A solved week. `model` and `solver` hold its last pass until the dispatcher takes another week."""

    week: Week
    model: WeekModel
    solver: Solver
    solution: Solution
    margins: Margins
    base: Flags
    """[palier] committed by the base pass."""
    peakers: Flags
    """[palier] committed by the TVP pass."""
    tvp_price: Floats
    """[palier] in $/MWh; zero without commitment."""
    relaxed: Flags | None
    """[line sense] flow limits that a second dispatch relaxed, if there was one."""


class Dispatcher:
    """Dispatches the weeks of one unit of work, each hot-started from the one before."""

    def __init__(
        self, system: System, slices: int, new_solver: Callable[[], Solver] = Solver, shelf: Shelf | None = None
    ) -> None:
        self.system, self.slices, self._shelf = system, slices, shelf or Shelf()
        self.solver, self._backing = new_solver(), BackingPass(system, new_solver(), shelf=self._shelf)
        self._model: WeekModel | None = None

    def dispatch(self, week: Week) -> Dispatch:
        model, cuts, epoch = self._model, week.future.cuts is not None, self.system.epochs[week.step]
        if model is None or model.epoch != epoch or (cuts and not model.cuts):
            rows = 2 * len(self.system.lakes) + 8 if cuts else 0
            model = self._model = self._shelf.model(
                ("passes", epoch, rows), lambda: WeekModel(self.system, week.step, self.slices, rows)
            )
        model.update(week)
        backing_mw = self._backing.run(week, model.thermal.offer)
        result = self._passes(model, week, backing_mw, None)
        if (relaxed := model.network.senses_to_relax(week, result.solution, result.margins.price)).any():
            model.update(week)
            model.network.update(week, relaxed)
            result = self._passes(model, week, backing_mw, relaxed)
        return result

    def _passes(self, model: WeekModel, week: Week, backing_mw: Floats | None, relaxed: Flags | None) -> Dispatch:
        system, thermal = self.system, model.thermal
        if backing_mw is not None:
            model.trade.back(week, backing_mw)
        nobody = np.zeros(len(system.paliers), dtype=bool)
        if not thermal.committed.any():
            return Dispatch(
                week, model, self.solver, *self._last_solve(model, week), nobody, nobody, np.zeros(len(nobody)), relaxed
            )

        peak = system.blocks.peak
        model.renewables.doubt(True)
        solution = settle(model, week, self.solver)
        # A palier with no minimum loses nothing by staying on.
        candidates = thermal.committed & (thermal.offer.minimum_mw > 0)
        base = candidates & thermal.runs(solution, peak) & thermal.runs(solution, ~peak)
        prices, fuel_slopes = prices_and_fuel_slopes(model, self.solver, solution)
        cost = model.fuels.marginal_costs(fuel_slopes)
        premium = np.where(candidates & ~base, self._tvp_premium(model, week, prices, cost), 0.0)
        model.offtakes.limit(solution)
        thermal.commit(base, nobody, premium)

        solution = settle(model, week, self.solver)
        peakers = candidates & ~base & thermal.runs(solution, peak)
        model.offtakes.limit(solution)
        thermal.commit(base | peakers, candidates & ~base & ~peakers & (thermal.forced_mw == 0))
        model.trade.fix(solution)
        model.renewables.doubt(False)

        return Dispatch(
            week, model, self.solver, *self._last_solve(model, week), base, peakers, cost + premium, relaxed
        )

    def _tvp_premium(self, model: WeekModel, week: Week, prices: Floats, cost: Floats) -> Floats:
        """[palier] the off-peak loss at minimum output, spread over the peak hours."""
        areas, thermal = self.system.areas, model.thermal
        weights = thermal.weights * ~self.system.blocks.peak
        found = prices @ weights / max(weights.sum(), 1e-12)
        given = week.at(areas.off_peak_price)
        off_peak = np.where(given < 0, found, given)[thermal.area]
        loss = np.maximum(week.at(areas.minimum_cost_ratio)[thermal.area] * cost - off_peak, 0.0)
        share = thermal.offer.minimum_mw / np.maximum(thermal.offer.max_mw, 1e-9)
        return week.at(areas.off_peak_ratio)[thermal.area] * share * loss

    def _last_solve(self, model: WeekModel, week: Week) -> tuple[Solution, Margins]:
        solution = settle(model, week, self.solver)
        while model.offtakes.limit(solution):
            solution = settle(model, week, self.solver)
        return solution, margins_of(model, week, self.solver, solution)
