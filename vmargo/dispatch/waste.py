"""Keeps a week from burning power in lines and pumps.

Where a price is negative, an LP gains by losing power: it sends flows round in circles, takes the line that loses most,
or pumps and turbines at once. No linear rule forbids that, so each solution is inspected, and the LP is amended until
one is clean. A week whose prices are all positive is never touched.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from vmargo.arrays import Flags, Floats
from vmargo.dispatch.balance import SURPLUS_PENALTY
from vmargo.dispatch.family import TOLERANCE
from vmargo.dispatch.model import WeekModel
from vmargo.solver.lp import Solution
from vmargo.system.columns import NONE

ZERO_PRICE = 1e-7
LEAST_CHARGE = 1e-3
"""In $/MWh."""
MARGIN = 1.05


class Waste:
    """The amendments of one pass. A new one starts by taking back those of the pass before."""

    def __init__(self, model: WeekModel) -> None:
        self.model, self._area = model, model.hydro.area
        self._charge = np.zeros(model.network.flow.shape)
        """[sense, block] in $ for each MWh lost."""
        self._raised = np.zeros(self._charge.shape, dtype=bool)
        model.network.flow.cost[:] = model.network.flow_costs()
        model.hydro.power.upper[:] = model.hydro.available_mw
        model.water.open_outlets()

    def stop(self, solution: Solution, find_prices: Callable[[], Floats]) -> bool:
        """True if the LP was amended. `find_prices` gives the [area, block] cost of one more MWh, with penalties."""
        if self.model.balance.dual_prices(solution).min() > ZERO_PRICE and not self._charge.any():
            return False
        prices = find_prices()
        return self._charge_losses(solution, prices) or self._stop_pumps(solution, prices)

    def _charge_losses(self, solution: Solution, prices: Floats) -> bool:
        """Charge each MWh lost a little more than it would earn, so that losses never pay.

        Burning hides how low a price would be without it. So a charge starts above every negative price, and comes down
        to the prices that this reveals. One that proves too low only rises from then on, so the search ends.
        """
        network, charge = self.model.network, self._charge
        receiving = prices[network.receiver]
        tempted = (network.sense_loss > 0)[:, None] & (receiving < ZERO_PRICE)
        enough = MARGIN * np.maximum(-np.minimum(prices[network.sender], receiving), 0.0) + LEAST_CHARGE
        pays = tempted & (network.flow.value(solution) > TOLERANCE) & (charge < ZERO_PRICE - 1.01 * receiving)
        if pays.any():
            again = pays & (charge > 0)
            self._raised |= again
            charge[again] = np.maximum(2 * charge, enough)[again]
            charge[tempted & (charge == 0)] = MARGIN * SURPLUS_PENALTY * self.model.system.top_price
        elif (too_high := (charge > 1.25 * enough) & ~self._raised).any():
            charge[too_high] = enough[too_high]
        else:
            return False
        network.flow.cost[:] = network.flow_costs(charge)
        return True

    def _stop_pumps(self, solution: Solution, prices: Floats) -> bool:
        """Where water is lifted only to come down again to no purpose, stop the lesser of the two flows."""
        model = self.model
        plants, power = model.system.plants, model.hydro.power.value(solution)
        free = (power > TOLERANCE) & (prices[self._area] < ZERO_PRICE)
        pumping = free & (plants.pump & (plants.flows_to != NONE))[:, None]
        basins = np.array([self._basin(site) for site in plants.flows_to])
        # One basin at a time and by name, since stopping one changes what the others do.
        for basin in sorted(set(basins[pumping.any(axis=1)].tolist()), key=model.system.sites.names.__getitem__):
            turbines = free & (~plants.pump & (plants.site == basin))[:, None]
            if self._stop_circuit(solution, basin, pumping & (basins == basin)[:, None], turbines):
                return True
        return False

    def _basin(self, site: int) -> int:
        """Where water that is pumped to a site comes to rest."""
        system = self.model.system
        while site != NONE and site not in system.lakes and site not in system.plants.site:
            site = system.sites.spills_to[site]
        return int(site)

    def _stop_circuit(self, solution: Solution, basin: int, pumps: Flags, turbines: Flags) -> bool:
        """`pumps` and `turbines` mark the [plant, block] that fill and drain a basin while power is worth nothing."""
        model = self.model
        hydro, water, system = model.hydro, model.water, model.system
        power = hydro.power.value(solution)
        hm3_per_mw = hydro.weights * hydro.hm3_per_m3s / np.maximum(hydro.mw_per_m3s, 1e-12)[:, None]
        least = np.maximum(hydro.base_mw, (1 - system.plants.peaking) * (power @ hydro.weights))[:, None]
        spare = np.where(turbines & (power > least + TOLERANCE), power - least, 0.0)
        lifted = power * pumps * hm3_per_mw

        at_once = pumps.any(axis=0) & spare.any(axis=0)
        if at_once.any():
            lifts = lifted.sum(axis=0) > (spare * hm3_per_mw).sum(axis=0) - TOLERANCE
            hydro.power.upper[:] = np.where((spare > 0) & at_once & lifts, least, hydro.power.upper)
            hydro.power.upper[pumps & at_once & ~lifts] = 0.0
            return True

        dumped = np.minimum(spare, model.balance.surplus.value(solution)[self._area])
        dumped[dumped < TOLERANCE] = 0.0
        sources = system.plants.site[pumps.any(axis=1)]
        returns = (system.channels.site == basin) & np.isin(system.channels.flows_to, [*sources, NONE])
        spilled = water.spill.value(solution)[basin] + water.channel.value(solution)[returns].sum()
        wasted = spilled + (dumped * hm3_per_mw).sum()
        if basin == NONE or wasted < TOLERANCE:
            return False
        if lifted.sum() > wasted + TOLERANCE:
            hydro.power.upper[dumped > 0] = (power - dumped)[dumped > 0]
            water.spill.upper[basin] = water.channel.upper[returns] = 0.0
        else:
            hydro.power.upper[pumps] = 0.0
        return True
