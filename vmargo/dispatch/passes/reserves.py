"""Energy and peak reserves: the further thermal output that a much higher demand would draw."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.dispatch.model import ThermalModel
from vmargo.dispatch.model_cache import ModelCache
from vmargo.dispatch.passes.dispatcher import Dispatch
from vmargo.solver.lp import Solution
from vmargo.solver.solver import Solver
from vmargo.system import System
from vmargo.system.columns import NONE


def reserve_labels(system: System) -> list[tuple[str, str, str]]:
    """Kind of reserve, reserve area, and fuel class or palier type, in the order of `Reserves.measure`."""
    kinds = (("energy", system.rules.energy_reserve, system.fuels), ("peak", system.rules.peak_reserve, system.paliers))
    return [
        (kind, area, str(group))
        for kind, wanted, assets in kinds
        for area in (system.reserve_areas.names if wanted else ())
        for group in np.unique(assets.kind)
    ]


class Reserves:
    """Dispatches the thermal fleet again, uncommitted, with everything else held as the week left it."""

    def __init__(
        self, system: System, new_solver: Callable[[], Solver] = Solver, models: ModelCache | None = None
    ) -> None:
        self.system, self._solvers, self._models = system, (new_solver(), new_solver()), models or ModelCache()
        self._model: ThermalModel | None = None
        self._fuel_groups = np.unique(system.fuels.kind, return_inverse=True)
        self._palier_groups = np.unique(system.paliers.kind, return_inverse=True)

    def measure(self, dispatch: Dispatch) -> Floats:
        """Mean MW of energy reserve and MW of peak reserve, for each of `reserve_labels`."""
        system, week, done = self.system, dispatch.week, dispatch.model
        if not (len(system.reserve_areas) and (system.rules.energy_reserve or system.rules.peak_reserve)):
            return np.zeros(0)
        if self._model is None or self._model.epoch != done.epoch:
            self._model = self._models.model(("reserves", done.epoch), lambda: ThermalModel(system, week.step))
        model, balance = self._model, self._model.balance
        model.take_after(done)
        model.network.flow.cost[:] = done.network.own_cost
        model.thermal.output.lower[:] = model.thermal.relief.upper[:] = 0.0
        model.thermal.output.upper[:] = done.thermal.offer.max_mw[:, None]
        balance.unserved.cost[:] = 1.05 * system.top_price * balance.weights
        balance.surplus.cost[:] = 0.0

        zone = week.at(system.areas.reserve_area)
        factor = np.where(zone == NONE, 1.0, week.at(system.reserve_areas.demand_factor)[zone])
        more = (factor[:, None] - 1) * done.balance.demand_mw
        shed = done.shortage.shed_mw(dispatch.solution)
        supplied = done.thermal.area_mw(dispatch.solution) + done.network.net_import(dispatch.solution)
        dumped = done.balance.surplus.value(dispatch.solution)
        left = supplied - dumped + shed
        palier_zone, burners, result = zone[model.thermal.area], system.palier_fuels, []
        if system.rules.energy_reserve:
            solution = self._solve(0, left + more, np.maximum(left + more, shed), dumped)
            gain = model.thermal.burner_mw(solution) - done.thermal.burner_mw(dispatch.solution)
            names, group = self._fuel_groups
            result.append(self._sum(gain, palier_zone[burners.palier], group[burners.fuel], len(names)))
        if system.rules.peak_reserve:
            first = np.arange(balance.blocks) == 0
            solution = self._solve(
                1, left + more * first, np.where(first, np.maximum(left + more, shed), shed + 1e-5), dumped
            )
            gain = (model.thermal.output_mw(solution) - done.thermal.output_mw(dispatch.solution))[:, 0]
            names, group = self._palier_groups
            result.append(self._sum(gain, palier_zone, group, len(names)))
        return np.concatenate(result)

    def _solve(self, kind: int, demand_mw: Floats, most_unserved: Floats, dumped_mw: Floats) -> Solution:
        """`demand_mw` is what is left for the paliers and the lines. Only where it is negative may more be dumped."""
        assert self._model
        balance = self._model.balance
        balance.rows.lower[:] = balance.rows.upper[:] = demand_mw
        balance.unserved.upper[:] = np.maximum(most_unserved, 0.0)
        balance.surplus.upper[:] = np.maximum(-demand_mw, 0.0) + np.maximum(dumped_mw, 0.0) + 1e-5
        return self._solvers[kind].solve(self._model.lp)

    def _sum(self, gain: Floats, zone: Ints, group: Ints, groups: int) -> Floats:
        cell, inside = zone * groups + group, zone != NONE
        return np.bincount(cell[inside], gain[inside], len(self.system.reserve_areas) * groups).astype(float)
