"""Turbines and pumps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vmargo.arrays import Floats
from vmargo.dispatch.constraints.balance import Balance
from vmargo.dispatch.constraints.water import KEEPING, Water
from vmargo.dispatch.family import Family, Frame, Report
from vmargo.dispatch.week import Week
from vmargo.solver.lp import Solution, Trials
from vmargo.system.columns import names_of


class Head(NamedTuple):
    """All of the plants' data that follows their lakes' starting volumes. Each is [plant], with power at the grid."""

    mw_per_m3s: Floats
    most_m3s: Floats
    most_mw: Floats
    least_mw: Floats
    """[plant with a base]"""


class Hydro(Family):
    """With power in MW at the grid, and water in hm3:

    mean power = MWh per hm3 x water / hours;  power[block] >= (1 - peaking) x mean power;
    the greater of min_mw and the power at base flow <= power[block];
    power[block] <= the least of the available machines' power, that of the most flow and that of its curve.
    """

    def __init__(self, frame: Frame, balance: Balance, water: Water) -> None:
        super().__init__(frame)
        lp, plants = frame.lp, frame.system.plants
        self._lp, self.water = lp, water
        self.sign = np.where(plants.pump, -1.0, 1.0)
        self._at_grid = plants.own_share * (1 - plants.loss) ** self.sign
        self.power = lp.columns("hydro power", plants.names, self.blocks, reluctance=0.3 * self.by_block)
        self.flow = lp.columns("turbined water", plants.names, reluctance=KEEPING)
        water.add_way(self.flow, plants.site, plants.flows_to)
        self.area = frame.at(plants.area)
        balance.inject(self.power, self.area, self.sign)

        self.energy = lp.rows("hydro energy", plants.names)
        lp.add(self.energy.index[:, None], self.power.index, self.weights)
        self._conversion = lp.add(self.energy.index, self.flow.index, -1.0, varying=True)

        flat = np.flatnonzero((plants.peaking < 1) & (self.blocks > 1))
        self.flatness = lp.rows("peaking", names_of(plants.names, flat), self.blocks)
        shape = np.eye(self.blocks) - (1 - plants.peaking[flat])[:, None, None] * self.weights
        lp.add(self.flatness.index[:, :, None], self.power.index[flat][:, None, :], shape)

        self.based = np.flatnonzero((plants.base_flow_m3s > 0) | plants.min_mw.any(axis=0))
        self._has_minimums, self._has_curves = bool(plants.min_mw.any()), len(frame.system.power_curves) > 0
        self.base = lp.rows("base flow", names_of(plants.names, self.based), self.blocks)
        self.base_slack = lp.columns("base flow", self.base.assets, slack_unit="MW")
        lp.add(self.base.index, self.power.index[self.based])
        lp.add(self.base.index, self.base_slack.index[:, None])
        self._based_sites, self._base_penalty = plants.site[self.based], 2 / (1000 * plants.kwh_per_m3[self.based])

    def update(self, week: Week) -> None:
        plants = self.system.plants
        availability, capacity = week.drawn(plants.availability, "turbines"), week.at(plants.capacity_mw)
        if week.working:
            availability = availability * week.working.plants
        self._machines_mw = availability * capacity
        by_machines_m3s = plants.machines_m3s * np.maximum(availability, 1e-12)
        self._most_m3s = np.where(self._machines_mw > 0, np.minimum(plants.max_flow_m3s, by_machines_m3s), 0.0)
        self._base_m3s = (plants.base_flow_m3s * (capacity > 0))[self.based]
        self.energy.lower[:] = self.energy.upper[:] = self.flatness.lower[:] = 0.0
        self.base_slack.cost[:] = self.water.penalty[self._based_sites] * self._base_penalty
        self.start_from(week)

    def start_from(self, week: Week, head: Head | None = None) -> None:
        """`head` saves working out that of the week's starting volumes."""
        head = head or self.head_at(week, week.start.volume_hm3, week.start.volume_hm3)
        self.mw_per_m3s = head.mw_per_m3s
        self.power.upper[:] = head.most_mw[:, None]
        self.available_mw = self.power.upper.copy()
        self.flow.upper[:] = np.where(head.mw_per_m3s > 0, np.inf, head.most_m3s * self.hm3_per_m3s)
        self._lp.entry_values[self._conversion] = head.mw_per_m3s / -self.hm3_per_m3s
        self.base.lower[:] = head.least_mw[:, None]

    def head_at(self, week: Week, start_hm3: Floats, volume_hm3: Floats) -> Head:
        """At [site] or [trial, site] volumes, on the curves that some starting ones pick."""
        curves = self.water.hydraulics
        own_mw_per_m3s = 3.6 * curves.kwh_per_m3(start_hm3, week.inflow_m3s, volume_hm3)
        mw_per_m3s = own_mw_per_m3s * self._at_grid
        own_mw = np.minimum(self._machines_mw, curves.most_mw(volume_hm3)) if self._has_curves else self._machines_mw
        most_m3s = np.minimum(self._most_m3s, own_mw / np.maximum(own_mw_per_m3s, 1e-9))
        most_mw, least_mw = most_m3s * mw_per_m3s, self._base_m3s * mw_per_m3s.take(self.based, axis=-1)
        if self._has_minimums:
            least_mw = np.maximum(least_mw, np.minimum(week.at(self.system.plants.min_mw), most_mw)[..., self.based])
        return Head(mw_per_m3s, most_m3s, most_mw, least_mw)

    def cost_between(self, low: Head, high: Head, trials: Trials) -> Floats:
        """[trial, plant] what this family adds to the objective from one head to another close by, at the duals."""
        by_yield = trials.duals[:, self.energy.index] * trials.values[:, self.flow.index] / self.hm3_per_m3s
        cost: Floats = by_yield * (high.mw_per_m3s - low.mw_per_m3s)
        cost += np.minimum(trials.reduced[:, self.power.index], 0.0).sum(axis=2) * (high.most_mw - low.most_mw)
        cost[:, self.based] += trials.duals[:, self.base.index].sum(axis=2) * (high.least_mw - low.least_mw)
        return cost

    def report(self, week: Week, solution: Solution, report: Report) -> None:
        plants, reservoirs = self.system.plants, report["reservoirs"]
        power = np.maximum(self.power.value(solution), 0.0)
        report["hydro"].update(
            mw=power * self.sign[:, None] + 0.0,
            available_mw=self.available_mw,
            flow_m3s=power / np.maximum(self.mw_per_m3s, 1e-12)[:, None],
        )
        if len(stations := self.system.small_stations):
            # A hair of weight shares the output equally in a week when no station has any.
            weight = week.drawn(stations.weight, "inflow") + 1e-12
            share = weight / np.bincount(stations.plant, weight)[stations.plant]
            report["small_stations"].update(share=share, mwh=share * (power @ self.block_hours)[stations.plant])
        turbined = np.bincount(plants.site, self.flow.value(solution), len(self.system.sites)).astype(float)
        reservoirs.update(turbined_hm3=turbined, spilled_hm3=np.maximum(reservoirs["released_hm3"] - turbined, 0.0))
