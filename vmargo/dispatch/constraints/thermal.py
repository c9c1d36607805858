"""Thermal paliers, in lean columns: output by block on a palier's first fuel, and one column a further fuel."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Flags, Floats, Ints
from vmargo.dispatch.availability import Offer, thermal_offer
from vmargo.dispatch.constraints.balance import Balance
from vmargo.dispatch.family import FUEL_RANK, TOLERANCE, Family, Frame, Report, once_a_step, or_else
from vmargo.dispatch.week import Week
from vmargo.solver.lp import Solution
from vmargo.system.columns import names_of


class Thermal(Family):
    """With mean = sum over blocks of weight x output, less relief, all in MW:

    floor <= output[block] <= power;  mean <= use x power;  sum over further fuels of switched <= mean.

    The floor is the forced output or, once committed, the technical minimum. A palier that can run out of every fuel
    has a penalised `relief`, up to its floor, that comes off its output in every block.
    A "burner" is a row of `System.palier_fuels`.
    """

    def __init__(self, frame: Frame, balance: Balance) -> None:
        super().__init__(frame)
        lp, system = frame.lp, frame.system
        paliers, burners, count = system.paliers, system.palier_fuels, len(system.paliers)
        self._lp = lp
        self._read: Solution | None = None
        self._output_mw = np.zeros(0)
        self._burner_mw: Floats | None = None
        self._column_weights = np.tile(self.weights, count)
        self.area = frame.at(paliers.area)
        self.in_area = (self.area == np.arange(len(system.areas))[:, None]).astype(float)
        order = np.lexsort((np.array(system.fuels.names, dtype=str)[burners.fuel], burners.cost.max(axis=0)))
        self.first: Ints = order[np.unique(burners.palier[order], return_index=True)[1]]
        """[palier] its cheapest burner, whatever the order in which the case lists them."""
        self.further: Ints = np.setdiff1d(np.arange(len(burners)), self.first)
        self.switcher = burners.palier[self.further]
        self._burners_of = _side_by_side(self.first, self.further, self.switcher)
        self.committed: Flags = paliers.committed & system.rules.commitment
        free_fuels = np.bincount(burners.palier, ~system.fuels.limited[burners.fuel], count)
        self.strandable = np.flatnonzero((free_fuels == 0) & (self.committed | paliers.forced_mw.any(axis=0)))

        self.output = lp.columns("thermal output", paliers.names, self.blocks, reluctance=self.by_block, rank=FUEL_RANK)
        self.relief = lp.columns("minimum output", names_of(paliers.names, self.strandable), slack_unit="MW")
        labels = [f"{paliers.names[burners.palier[b]]} {system.fuels.names[burners.fuel[b]]}" for b in self.further]
        self.switched = lp.columns("further fuel", labels)
        self._relief_of = np.full(count, -1)
        self._relief_of[self.strandable] = self.relief.index
        self.add_output(balance.rows.index[self.area], np.arange(count))

        multi, position = np.unique(self.switcher, return_inverse=True)
        self.mix = lp.rows("fuel mix", names_of(paliers.names, multi))
        self.add_mean(self.mix.index, multi, np.full(len(multi), -1.0))
        lp.add(self.mix.index[position], self.switched.index)

        self.capped = np.flatnonzero((paliers.max_use < 1).any(axis=0) | paliers.gas_energy_share.any(axis=0))
        self.use = lp.rows("utilisation", names_of(paliers.names, self.capped))
        self.add_mean(self.use.index, self.capped, np.ones(len(self.capped)))

    def add_output(self, rows: Ints, paliers: Ints, factor: float = 1.0) -> None:
        """Add the net output of paliers to their [palier, block] rows."""
        self._lp.add(rows, self.output.index[paliers], factor)
        relieved = self._relief_of[paliers] >= 0
        self._lp.add(rows[relieved], self._relief_of[paliers][relieved, None], -factor)

    def add_mean(self, rows: Ints, paliers: Ints, factors: Floats) -> None:
        """Add the mean output of paliers, times a factor each, to one row each."""
        self._lp.add(rows[:, None], self.output.index[paliers], factors[:, None] * self.weights)
        relieved = self._relief_of[paliers] >= 0
        self._lp.add(rows[relieved], self._relief_of[paliers][relieved], -factors[relieved])

    def update(self, week: Week, offer: Offer | None = None, premium: float = 0.0) -> None:
        """`offer` saves working out the week's availability again. `premium` is added to every cost."""
        paliers = self.system.paliers
        self.offer = offer or thermal_offer(self.system, week, self.hours)
        self.asked_mw = week.at(paliers.forced_mw)
        self.forced_mw = np.minimum(self.asked_mw, self.offer.max_mw)
        self.merit = self._merit(week)
        self.mix.upper[:] = 0.0
        self.write_costs(self._lp.cost, self.merit, premium)
        self.bound(self.forced_mw, self.offer.max_mw)

    @once_a_step
    def _merit(self, week: Week) -> Floats:
        """[burner] in $/MWh at the market's node."""
        return self._at_node(week, self.system.palier_fuels.cost)

    @once_a_step
    def merit_b(self, week: Week) -> Floats:
        return self._at_node(week, self.system.palier_fuels.cost_b)

    @once_a_step
    def merit_g(self, week: Week) -> Floats:
        """[palier] on its cheapest fuel."""
        return self.cheapest(self._at_node(week, self.system.palier_fuels.cost_g))

    def _at_node(self, week: Week, cost: Floats) -> Floats:
        burners = self.system.palier_fuels
        return or_else(week.at(cost), week.at(burners.cost)) / week.at(self.system.paliers.node_factor)[burners.palier]

    def cheapest(self, by_burner: Floats) -> Floats:
        """[palier] the least of its burners' figures."""
        return np.asarray(by_burner.take(self._burners_of).min(axis=0, initial=np.inf))

    def write_costs(self, cost: Floats, by_burner: Floats, premium: Floats | float = 0.0) -> None:
        """Fill this family's part of a cost vector, from $/MWh by burner and a premium by palier."""
        first = by_burner[self.first]
        cost[self.output.slice] = (first + premium).repeat(self.blocks) * self._column_weights
        cost[self.switched.slice] = by_burner[self.further] - first[self.switcher]
        cost[self.relief.slice] = 4.0 * self.system.top_price

    def bound(self, floor_mw: Floats, max_mw: Floats) -> None:
        self.output.lower[:], self.output.upper[:] = floor_mw[:, None], max_mw[:, None]
        self.relief.upper[:] = floor_mw[self.strandable]
        self.use.upper[:] = np.maximum(self.offer.max_mean_mw, floor_mw)[self.capped]

    def commit(self, on: Flags, off: Flags, premium: Floats | float = 0.0) -> None:
        """Hold some paliers at their minimum or above, stop others, and raise the costs by a premium."""
        floor = np.maximum(self.forced_mw, self.offer.minimum_mw * on)
        self.bound(floor, self.offer.max_mw * ~off)
        self.write_costs(self._lp.cost, self.merit, premium)

    def output_mw(self, solution: Solution) -> Floats:
        """[palier, block]"""
        if solution is not self._read:
            self._read, self._output_mw, self._burner_mw = solution, self.output.value(solution), None
            if np.count_nonzero(relief := self.relief.value(solution)):
                self._output_mw = self._output_mw.copy()
                self._output_mw[self.strandable] -= relief[:, None]
        return self._output_mw

    def runs(self, solution: Solution, blocks: Flags) -> Flags:
        """[palier] whether it has any output in some blocks."""
        return self.output_mw(solution) @ blocks > TOLERANCE

    def area_mw(self, solution: Solution) -> Floats:
        """[area, block]"""
        return self.in_area @ self.output_mw(solution)

    def burner_mw(self, solution: Solution) -> Floats:
        """[burner] mean output on each fuel."""
        output = self.output_mw(solution)
        if self._burner_mw is None:
            self._burner_mw = self._split_by_fuel(output @ self.weights, self.switched.value(solution))
        return self._burner_mw

    def _split_by_fuel(self, mean: Floats, switched: Floats) -> Floats:
        result = np.empty(len(self.first) + len(self.further))
        result[self.further] = switched
        result[self.first] = mean - np.bincount(self.switcher, switched, len(mean))
        return np.where(result > 1e-9, result, 0.0)

    def unmet_orders(self) -> list[tuple[str, str, int, float, str]]:
        """Violations that need no slack: output forced on a palier that does not have it."""
        short = self.asked_mw - self.forced_mw
        names = self.system.paliers.names
        return [("forced output", names[row], 0, short[row], "MW") for row in (short > TOLERANCE).nonzero()[0]]

    def report(self, week: Week, solution: Solution, report: Report) -> None:
        # Fuel costs and limits are weekly, so the LP leaves open which block burns which: all take the week's mix.
        palier, output = self.system.palier_fuels.palier, self.output_mw(solution)
        share = self.burner_mw(solution) / np.maximum(output @ self.weights, 1e-12)[palier]
        report["thermal"]["mw"] = output[palier] * share[:, None]


def _side_by_side(first: Ints, further: Ints, switcher: Ints) -> Ints:
    """[rank, palier] its burners, with the first one repeated where it has fewer than others."""
    order = switcher.argsort(kind="stable")
    rank = 1 + np.arange(len(order)) - switcher[order].searchsorted(switcher[order])
    table = np.tile(first, (rank.max(initial=0) + 1, 1))
    table[rank, switcher[order]] = further[order]
    return table
