"""How much power an area may dump."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Flags, Floats
from vmargo.dispatch.constraints.balance import Balance
from vmargo.dispatch.constraints.exchanges import Trade
from vmargo.dispatch.constraints.hydro import Hydro
from vmargo.dispatch.constraints.thermal import Thermal
from vmargo.dispatch.family import TOLERANCE, Family, Frame
from vmargo.dispatch.week import Week
from vmargo.solver.lp import Solution
from vmargo.system.columns import names_of


class Dumping(Family):
    """surplus <= the output forced in its own area, in MW. So it cannot stand in for a load that relieves a line.

    Forced are the paliers' floors, the plants' base flows, the imports that a pass has fixed, and whatever a turbine
    gives whose water has no other way. A unit with hourly rules counts with all its power, and a floor counts though it
    may be missed, until `keep_to_output` finds that they gave less.
    """

    def __init__(self, frame: Frame, balance: Balance, thermal: Thermal, hydro: Hydro, trade: Trade) -> None:
        super().__init__(frame)
        self._surplus, self._thermal, self._hydro, self._trade = balance.surplus, thermal, hydro, trade
        sites, plants, areas = frame.system.sites, frame.system.plants, np.arange(len(frame.system.areas))[:, None]
        has_no_bypass = (sites.max_spill_m3s[plants.site] < np.inf) | (sites.spills_to[plants.site] != plants.flows_to)
        turbines = (hydro.area == areas) & ~plants.pump
        self._turbines = turbines.astype(float)
        self._pressed = (turbines & has_no_bypass).astype(float)
        self._has_pressed = bool(self._pressed.any())
        self._based = (turbines & ~has_no_bypass)[:, hydro.based].astype(float)
        self._imports = ((trade.area == areas) & (trade.sign > 0)).astype(float)
        # SDDP inspects no solution, so a row holds the surplus to what those turbines give.
        self._areas = np.flatnonzero(self._pressed.any(axis=1))
        self.rows = frame.lp.rows("dumping", names_of(frame.system.areas.names, self._areas), self.blocks)
        row, plant = self._pressed[self._areas].nonzero()
        frame.lp.add(self.rows.index, balance.surplus.index[self._areas])
        frame.lp.add(self.rows.index[row], hydro.power.index[plant], -1.0)
        self.ruled_paliers: Flags | None = None
        """Those with hourly rules."""

    def update(self, week: Week) -> None:
        self.bound()

    def bound(self) -> None:
        """After any change of the floors."""
        self._surplus.upper[:] = self._forced_mw(self._thermal.output.upper, self._hydro.available_mw)
        if len(self._areas):
            self.rows.upper[:] = (self._surplus.upper - self._pressed @ self._hydro.available_mw)[self._areas].clip(0)

    def lift(self) -> None:
        """Lets any area dump any power."""
        self._surplus.upper[:] = self.rows.upper[:] = np.inf

    def keep_to_output(self, solution: Solution) -> bool:
        """True if an area dumped more than all its own plants gave, so that the LP must be solved again."""
        palier_mw, plant_mw = self._thermal.output_mw(solution), self._hydro.power.value(solution)
        forced_mw = self._forced_mw(palier_mw, plant_mw)
        own_mw = self._thermal.in_area @ palier_mw + self._turbines @ plant_mw + self._imports @ self._trade.flow.lower
        beyond = self._surplus.value(solution) > own_mw + TOLERANCE
        self._surplus.upper[beyond] = np.maximum(forced_mw[beyond], 0.0)
        return bool(beyond.any())

    def _forced_mw(self, palier_mw: Floats, plant_mw: Floats) -> Floats:
        """[area, block], given the output of what may be forced."""
        floor_mw = np.minimum(self._thermal.output.lower, palier_mw)
        if self.ruled_paliers is not None:
            floor_mw = np.where(self.ruled_paliers[:, None], palier_mw, floor_mw)
        forced_mw: Floats = self._thermal.in_area.dot(floor_mw) + self._imports.dot(self._trade.flow.lower)
        forced_mw += self._based.dot(np.minimum(self._hydro.base.lower, plant_mw.take(self._hydro.based, axis=0)))
        return forced_mw + self._pressed.dot(plant_mw) if self._has_pressed else forced_mw
