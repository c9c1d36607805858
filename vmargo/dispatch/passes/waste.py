"""Keeps a week from burning power in lines, pumps and batteries.

Where a price is negative, an LP gains by losing power: it sends flows round in circles, takes the line that loses most,
or fills and empties a store at once. No linear rule forbids that, so each solution is inspected, and the LP is amended
until one is clean. A week whose prices are all positive is never touched.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Flags, Floats
from vmargo.dispatch.constraints.balance import SURPLUS_PENALTY
from vmargo.dispatch.family import TOLERANCE
from vmargo.dispatch.model import WeekModel
from vmargo.solver.lp import Solution
from vmargo.system.columns import NONE

ZERO_PRICE = 1e-7
LEAST_CHARGE = 1e-3
"""In $/MWh."""
MARGIN = 1.05


@dataclass(frozen=True)
class _Pumping:
    """A dispatch in which pumps take only what is of use."""

    power_mw: Floats
    """[plant, block]"""
    spilled_hm3: Floats
    """[site]"""


class Waste:
    """The amendments of one pass. A new one starts by taking back those of the pass before.

    `solve` solves the LP as it stands. `find_prices` gives the [area, block] cost of one more MWh in the solution that
    is being inspected, with penalties.
    """

    def __init__(self, model: WeekModel, solve: Callable[[], Solution], find_prices: Callable[[], Floats]) -> None:
        self.model, self._solve, self._find_prices = model, solve, find_prices
        self._charge = np.zeros(model.network.flow.shape)
        """[piece, block] in $ for each MWh lost."""
        self._raised = np.zeros(self._charge.shape, dtype=bool)
        self._is_charged = False
        self._useful: _Pumping | None = None
        model.network.flow.cost[:] = model.network.own_cost
        model.hydro.power.upper[:] = model.hydro.available_mw
        model.dumping.bound()
        if model.batteries:
            model.batteries.set_free()

    def stop(self, solution: Solution) -> bool:
        """True if the LP must be solved again."""
        if not (self._is_charged or np.count_nonzero(self.model.balance.dual_prices(solution) <= ZERO_PRICE)):
            return False
        model, network = self.model, self.model.network
        # A line with a reactance has no choice of route, so it can only burn within itself.
        is_burning = self._charge_burning_lines(solution, network.is_bound)
        if is_burning | self._stop_batteries(solution) | model.dumping.keep_to_output(solution):
            return True
        has_losses = network.piece_loss[~network.is_bound[network.line]].any()
        is_lured = self._has_lured_batteries(solution)
        if not (has_losses or model.system.plants.pump.any() or is_lured):
            return False
        prices = self._find_prices()
        return (
            self._charge_losses(solution, prices)
            or self._charge_burning_lines(solution, ~network.is_bound)
            or self._stop_pumps(solution, prices)
            or (is_lured and self._stop_cycling(solution, prices))
        )

    def _charge_burning_lines(self, solution: Solution, among: Flags) -> bool:
        """Those of some lines that lose more than their flow accounts for. This goes by the duals, since one MWh more
        may cost nothing where one MWh less would cost much.
        """
        network = self.model.network
        if not among.any():
            return False
        burns = ((network.burnt_mw(solution) > TOLERANCE) & among[:, None])[network.line]
        if not burns.any():
            return False
        enough = self._enough(self.model.balance.dual_prices(solution))
        self._charge[burns] = np.maximum(2 * self._charge, enough)[burns]
        self._raised |= burns
        self._write_charges()
        return True

    def _stop_batteries(self, solution: Solution) -> bool:
        """One that charges and discharges in one block keeps only the larger of the two."""
        if not (batteries := self.model.batteries):
            return False
        charge, discharge = batteries.charge.value(solution), batteries.discharge.value(solution)
        both = np.minimum(charge, discharge) > TOLERANCE
        batteries.charge.upper[both & (charge < discharge)] = 0.0
        batteries.discharge.upper[both & (charge >= discharge)] = 0.0
        return bool(both.any())

    def _has_lured_batteries(self, solution: Solution) -> bool:
        """Whether a battery gives power where a dual says that it is worth less than nothing."""
        if not (batteries := self.model.batteries):
            return False
        is_negative = self.model.balance.dual_prices(solution)[batteries.area] < -ZERO_PRICE
        return bool((is_negative & (batteries.discharge.value(solution) > TOLERANCE)).any())

    def _stop_cycling(self, solution: Solution, prices: Floats) -> bool:
        """At negative prices a battery earns by its losses. It may move power only to where the price is higher."""
        if not (batteries := self.model.batteries):
            return False
        prices = prices[batteries.area]
        takes, gives = (span.value(solution) > TOLERANCE for span in (batteries.charge, batteries.discharge))
        lowest = prices.min(axis=1, where=takes, initial=np.inf, keepdims=True)
        highest = prices.max(axis=1, where=gives, initial=-np.inf, keepdims=True)
        is_negative = prices < -ZERO_PRICE
        if (idle := gives & is_negative & (prices < lowest + LEAST_CHARGE)).any():
            batteries.discharge.upper[idle] = 0.0
        elif (idle := takes & is_negative & (prices > highest - LEAST_CHARGE)).any():
            batteries.charge.upper[idle] = 0.0
        return bool(idle.any())

    def _enough(self, prices: Floats) -> Floats:
        """[piece, block] a charge just above what a MWh lost would earn."""
        network = self.model.network
        return MARGIN * np.maximum(-np.minimum(prices[network.sender], prices[network.receiver]), 0.0) + LEAST_CHARGE

    def _write_charges(self) -> None:
        network, self._is_charged = self.model.network, True
        network.flow.cost[:] = network.own_cost + network.piece_loss[:, None] * self._charge * network.weights

    def _charge_losses(self, solution: Solution, prices: Floats) -> bool:
        """Charge each MWh lost a little more than it would earn, so that losses never pay.

        Burning hides how low a price would be without it. So a charge starts above every negative price, and comes down
        to the prices that this reveals. One that proves too low only rises from then on, so the search ends.
        """
        network, charge = self.model.network, self._charge
        receiving = prices[network.receiver]
        is_free = ~network.is_bound[network.line, None]
        tempted = is_free & (network.piece_loss > 0)[:, None] & (receiving < ZERO_PRICE)
        enough = self._enough(prices)
        pays = tempted & (network.flow.value(solution) > TOLERANCE) & (charge < ZERO_PRICE - 1.01 * receiving)
        if pays.any():
            again = pays & (charge > 0)
            self._raised |= again
            charge[again] = np.maximum(2 * charge, enough)[again]
            charge[tempted & (charge == 0)] = MARGIN * SURPLUS_PENALTY * self.model.system.top_price
        elif (too_high := is_free & (charge > 1.25 * enough) & ~self._raised).any():
            charge[too_high] = enough[too_high]
        else:
            return False
        self._write_charges()
        return True

    def _stop_pumps(self, solution: Solution, prices: Floats) -> bool:
        """Where power is worth nothing, hold each pump to what is of use."""
        hydro, plants = self.model.hydro, self.model.system.plants
        power = hydro.power.value(solution)
        lifts = plants.pump & (plants.flows_to != NONE)
        tempted = lifts[:, None] & (power > TOLERANCE) & (prices[hydro.area] < LEAST_CHARGE)
        if not tempted.any():
            return False
        was_known = self._useful is not None
        if self._useful is None:
            self._useful = self._useful_pumping()
        excess = tempted & (power > self._useful.power_mw + TOLERANCE)
        hydro.power.upper[excess] = self._useful.power_mw[excess]
        if excess.any() or not was_known:
            return True
        spilled_hm3 = self.model.water.spill.value(solution) - self._useful.spilled_hm3
        return self._stop_spilling(spilled_hm3, power, np.where(tempted, prices[hydro.area], np.inf))

    def _stop_spilling(self, spilled_hm3: Floats, power: Floats, lure: Floats) -> bool:
        """Water that was to be turbined may be spilled instead, to make room. The pump then gives up as much, in the
        first block with the lowest of the [plant, block] prices that lure it. It keeps its base flow.
        """
        hydro, lakes = self.model.hydro, self.model.system.lakes
        base_mw = np.zeros(power.shape)
        base_mw[hydro.based] = hydro.base.lower
        lure = np.where(power > base_mw + TOLERANCE, lure.round(5), np.inf)
        lost_hm3 = self._feeds()[:, lakes] @ spilled_hm3[lakes]
        wasting = np.flatnonzero((lost_hm3 > TOLERANCE) & (lure < -ZERO_PRICE).any(axis=1))
        if not len(wasting):
            return False
        plant = wasting[0]
        block = lure[plant].argmin()
        lost_mw = lost_hm3[plant] / hydro.hm3_per_m3s * hydro.mw_per_m3s[plant] / hydro.weights[block]
        hydro.power.upper[plant, block] = max(power[plant, block] - lost_mw, base_mw[plant, block])
        return True

    def _useful_pumping(self) -> _Pumping:
        """What pays without the lure of a negative price, and then what more can be stored.

        The first is found by letting power and water be dumped almost for free, since burning then gains nothing. For
        the second, no more water than that may come down again, and no more goes up where some comes down.
        """
        model, lp = self.model, self.model.lp
        hydro, water, plants = model.hydro, model.water, model.system.plants
        as_it_was, dumping_mw = lp.column_data.copy(), model.dumping.rows.upper.copy()
        lp.cost[:] = model.without_steering()
        model.balance.surplus.cost[:] = LEAST_CHARGE * hydro.weights
        model.dumping.lift()
        hydro.power.cost[plants.pump] = 2 * LEAST_CHARGE * hydro.weights
        unlured = self._solve()
        lp.column_data[:] = as_it_was

        power, feeds = np.maximum(hydro.power.value(unlured), 0.0), self._feeds()
        upper_lakes = np.intersect1d(model.system.lakes, np.flatnonzero(feeds.any(axis=0)))
        turbining = feeds[:, plants.site] @ (~plants.pump & (power > TOLERANCE).any(axis=1))
        spilling = feeds[:, upper_lakes] @ (water.spill.value(unlured)[upper_lakes] > TOLERANCE)
        held = ~plants.pump | turbining | spilling
        hydro.power.upper[held] = power[held]
        fills_one = np.append(model.system.rivers.reaches[:, upper_lakes].any(axis=1), False)
        for span, sources, targets in water.ways:
            if span is not water.overflow:
                closed = np.isin(sources, model.system.lakes) | ~fills_one[targets]
                closed &= ~plants.pump if span is hydro.flow else True
                span.upper[closed] = np.maximum(span.value(unlured)[closed], 0.0)
        model.dumping.lift()
        stored = self._solve()
        lp.column_data[:], model.dumping.rows.upper[:] = as_it_was, dumping_mw
        return _Pumping(np.maximum(hydro.power.value(stored), 0.0), water.spill.value(stored))

    def _feeds(self) -> Flags:
        """[plant, site] where a pump's water can run, before it is back below the pump."""
        plants, reaches = self.model.system.plants, self.model.system.rivers.reaches
        lifts = plants.pump & (plants.flows_to != NONE) & self.model.hydro.available_mw.any(axis=1)
        return lifts[:, None] & reaches[plants.flows_to] & ~reaches[plants.site]
