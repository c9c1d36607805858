"""The preliminary pass: how much of the thermal power pledged to exports can really run."""

from __future__ import annotations

import dataclasses

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.dispatch.availability import Offer
from vmargo.dispatch.model import ThermalModel
from vmargo.dispatch.model_cache import ModelCache
from vmargo.dispatch.week import Week
from vmargo.solver.solver import Solver
from vmargo.system import System, grid


def rivals_for_fuel(system: System) -> Ints:
    """The paliers whose output can depend on fuel, among those that back exports, and all that compete with them."""
    burners = system.palier_fuels
    limited, count = system.fuels.limited[burners.fuel], len(system.paliers)
    involved = np.zeros(count, dtype=bool)
    involved[system.export_backing.palier] = True
    involved &= np.bincount(burners.palier, ~limited, count) == 0
    while True:
        contested = np.isin(burners.fuel, burners.fuel[limited & involved[burners.palier]])
        if involved[burners.palier[contested]].all():
            return np.flatnonzero(involved)
        involved[burners.palier[contested]] = True


class BackingPass:
    """Raises demand without bound, so that every palier runs as far as its power and its share of fuel allow.

    A palier with an unlimited fuel then runs at its limit whatever the others do, so the LP holds only `paliers`,
    by default the `rivals_for_fuel`.
    """

    def __init__(
        self, system: System, solver: Solver, paliers: Ints | None = None, models: ModelCache | None = None
    ) -> None:
        self.system, self.solver, self._models = system, solver, models or ModelCache()
        self._paliers = rivals_for_fuel(system) if paliers is None else paliers
        burners = system.palier_fuels.take(np.flatnonzero(np.isin(system.palier_fuels.palier, self._paliers)))
        self._part = dataclasses.replace(
            system,
            paliers=system.paliers.take(self._paliers),
            palier_fuels=burners.replace(palier=self._paliers.searchsorted(burners.palier)),
            lines=grid.Lines.of(),
            flow_limits=grid.FlowLimits.of(),
        )
        self._model: ThermalModel | None = None

    def run(self, week: Week, offer: Offer) -> Floats | None:
        """[link] the effective backing in MW, or None in a system without pledges."""
        pledges = self.system.export_backing
        if not len(pledges):
            return None
        pledged = week.at(pledges.mw)
        mean_mw = np.minimum(np.maximum(offer.max_mean_mw, week.at(self.system.paliers.forced_mw)), offer.max_mw)
        if len(self._paliers) and pledged.any():
            mean_mw[self._paliers] = self._dispatch_all(week, offer)
        total = np.bincount(pledges.palier, pledged, len(mean_mw))
        honoured = np.minimum(mean_mw / np.maximum(total, 1e-9), 1.0)[pledges.palier]
        return np.bincount(pledges.exchange, pledged * honoured, len(self.system.exchanges)).astype(float)

    def _dispatch_all(self, week: Week, offer: Offer) -> Floats:
        epoch = self._part.epochs[week.step]
        if self._model is None or self._model.epoch != epoch:
            self._model = self._models.model(("backing", epoch), lambda: ThermalModel(self._part, week.step))
        # The balances are never bounded, and output earns more than any cost: that is demand without bound.
        model, thermal, rows = self._model, self._model.thermal, self._paliers
        part = Offer(*(mw[rows] for mw in vars(offer).values()))
        thermal.update(week, part, -1.05 * self.system.top_price)
        model.fuels.update(week)
        return thermal.output_mw(self.solver.solve(model.lp)) @ thermal.weights
