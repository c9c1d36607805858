"""Gas quotas and fuel stocks."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Floats
from vmargo.dispatch.availability import fuel_supply
from vmargo.dispatch.constraints.thermal import Thermal
from vmargo.dispatch.family import Family, Frame, Report, once_a_step, or_else
from vmargo.dispatch.week import Week
from vmargo.solver.lp import Solution
from vmargo.system.columns import names_of


class FuelLimits(Family):
    """sum over burners of heat rate x mean output <= (stock + supply) x heating value / hours, in Gcal/h."""

    def __init__(self, frame: Frame, thermal: Thermal) -> None:
        super().__init__(frame)
        fuels, burners = frame.system.fuels, frame.system.palier_fuels
        self.thermal = thermal
        self.limited = np.flatnonzero(fuels.limited)
        self.rows = frame.lp.rows("fuel supply", names_of(fuels.names, self.limited))
        self.gcal_per_mwh = frame.at(frame.system.paliers.heat_rate)[burners.palier] / 1000
        self.gcal_per_unit = fuels.kcal_per_unit / 1e6
        row_of_fuel = np.full(len(fuels), -1)
        row_of_fuel[self.limited] = self.rows.index
        rows, rate = row_of_fuel[burners.fuel], self.gcal_per_mwh

        first = thermal.first[rows[thermal.first] >= 0]
        thermal.add_mean(rows[first], burners.palier[first], rate[first])
        for burner, sign in ((thermal.further, 1.0), (thermal.first[thermal.switcher], -1.0)):
            bound = rows[burner] >= 0
            frame.lp.add(rows[burner][bound], thermal.switched.index[bound], sign * rate[burner][bound])

    def update(self, week: Week) -> None:
        self.supply = fuel_supply(self.system, week)
        self.rows.upper[:] = ((week.start.fuel + self.supply) * self.gcal_per_unit)[self.limited] / self.hours

    def scarcity(self, slopes: Floats) -> Floats:
        """[fuel] what one more Gcal would save, in $, from the slopes of `rows`."""
        value = np.zeros(len(self.system.fuels))
        value[self.limited] = 0.0 - slopes
        return value

    def marginal_costs(self, slopes: Floats) -> Floats:
        """[palier] the merit cost of its cheapest fuel, scarcity included, in $/MWh."""
        burners = self.system.palier_fuels
        by_burner = self.thermal.merit + self.scarcity(slopes)[burners.fuel] * self.gcal_per_mwh
        return self.thermal.cheapest(by_burner)

    def burnt(self, burner_mwh: Floats) -> Floats:
        return self._by_fuel(burner_mwh * self.gcal_per_mwh) / self.gcal_per_unit

    def end_stock(self, week: Week, burnt: Floats) -> Floats:
        fuels = self.system.fuels
        left = np.minimum(np.maximum(week.start.fuel + self.supply - burnt, 0.0), week.at(fuels.max_stock))
        return left * fuels.limited

    def _by_fuel(self, by_burner: Floats) -> Floats:
        return np.bincount(self.system.palier_fuels.fuel, by_burner, len(self.system.fuels)).astype(float, copy=False)

    @once_a_step
    def _recognised_cost(self, week: Week) -> Floats:
        burners = self.system.palier_fuels
        other = np.where(burners.recognised == 2, week.at(burners.cost_b), week.at(burners.cost_g))
        return or_else(np.where(burners.recognised == 1, -1.0, other), week.at(burners.cost))

    def report(self, week: Week, solution: Solution, report: Report) -> None:
        burners = self.system.palier_fuels
        energy, cost = self.thermal.burner_mw(solution) * self.hours, week.at(burners.cost)
        burnt = self.burnt(energy)
        report["fuels"].update(
            energy_mwh=self._by_fuel(energy),
            burnt=burnt,
            supply=np.where(self.system.fuels.limited, self.supply, np.nan),
            start_stock=week.start.fuel,
            end_stock=self.end_stock(week, burnt),
            cost=self._by_fuel(energy * cost),
            recognised_cost=self._by_fuel(energy * self._recognised_cost(week)),
        )
        report["weeks"]["cost"] += energy @ cost
