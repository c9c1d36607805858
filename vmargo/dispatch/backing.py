"""The preliminary pass: how much of the thermal power pledged to exports can really run."""

from __future__ import annotations

import numpy as np

from vmargo.dispatch.model import ThermalModel
from vmargo.dispatch.solver import Solver
from vmargo.dispatch.thermal import Thermal
from vmargo.dispatch.week import Week
from vmargo.system import System
from vmargo.system.columns import Floats


class BackingPass:
    """Raises demand without bound, so that every palier runs as far as its power and its share of fuel allow."""

    def __init__(self, system: System, solver: Solver) -> None:
        self.system, self.solver = system, solver
        self._model: ThermalModel | None = None
        burners = system.palier_fuels
        free_fuels = np.bincount(burners.palier, ~system.fuels.limited[burners.fuel], len(system.paliers))
        self.needs_solving = bool((free_fuels[system.export_backing.palier] == 0).any())
        """False when every backing palier has an unlimited fuel, and so runs at its limit whatever the others do."""

    def run(self, week: Week, thermal: Thermal) -> Floats | None:
        """[link] the effective backing in MW, or None in a system without pledges."""
        pledges = self.system.export_backing
        if not len(pledges):
            return None
        pledged = week.at(pledges.mw)
        mean_mw = np.minimum(np.maximum(thermal.offer.max_mean_mw, thermal.forced_mw), thermal.offer.max_mw)
        if self.needs_solving and pledged.any():
            mean_mw = self._dispatch_all(week)
        total = np.bincount(pledges.palier, pledged, len(mean_mw))
        honoured = np.minimum(mean_mw / np.maximum(total, 1e-9), 1.0)[pledges.palier]
        return np.bincount(pledges.exchange, pledged * honoured, len(self.system.exchanges)).astype(float)

    def _dispatch_all(self, week: Week) -> Floats:
        if self._model is None or self._model.epoch != self.system.epochs[week.step]:
            self._model = ThermalModel(self.system, week.step)
        model, thermal = self._model, self._model.thermal
        model.update(week)
        model.balance.rows.lower[:], model.balance.rows.upper[:] = -np.inf, np.inf
        thermal.write_costs(model.lp.cost, thermal.merit, -1.05 * self.system.top_price)
        return thermal.output_mw(self.solver.solve(model.lp)) @ thermal.weights
