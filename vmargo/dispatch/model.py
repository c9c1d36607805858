"""Which families make up each LP."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.dispatch.constraints.balance import Balance
from vmargo.dispatch.constraints.batteries import Storage
from vmargo.dispatch.constraints.cuts import CutValue
from vmargo.dispatch.constraints.dumping import Dumping
from vmargo.dispatch.constraints.exchanges import Trade
from vmargo.dispatch.constraints.fuels import FuelLimits
from vmargo.dispatch.constraints.guides import GuideLevels
from vmargo.dispatch.constraints.hydro import Head, Hydro
from vmargo.dispatch.constraints.kirchhoff import Kirchhoff
from vmargo.dispatch.constraints.local_minimums import LocalMinimum
from vmargo.dispatch.constraints.network import Network
from vmargo.dispatch.constraints.offtakes import Offtake
from vmargo.dispatch.constraints.pond_levels import PondLevels
from vmargo.dispatch.constraints.pondage import Pondage
from vmargo.dispatch.constraints.releases import Releases
from vmargo.dispatch.constraints.renewables import Renewable
from vmargo.dispatch.constraints.shortage import Shortage
from vmargo.dispatch.constraints.stored_water import StoredWater
from vmargo.dispatch.constraints.targets import TargetLevels
from vmargo.dispatch.constraints.thermal import Thermal
from vmargo.dispatch.constraints.water import Water
from vmargo.dispatch.family import TOLERANCE, Family, Frame, Report
from vmargo.dispatch.week import Week
from vmargo.solver.lp import LinearProgram, Solution, Trials
from vmargo.system import System

Violation = tuple[str, str, int, float, str]
"""Rule, asset, block (0 for the whole week), amount and unit."""

LEAST_NETWORK = 1000
"""Areas and lines, times blocks. In a smaller one it hardly matters from which basis a solve starts."""


def has_large_network(system: System) -> bool:
    return (len(system.areas) + len(system.lines)) * len(system.blocks) >= LEAST_NETWORK


class ThermalModel:
    """The thermal fleet on the network. It serves the steps of one `System.epochs` number."""

    def __init__(self, system: System, step: int) -> None:
        self.system, self.epoch, self.lp = system.with_blocks_of(step), system.epochs[step], LinearProgram()
        self.whole_system = system
        """With the blocks of every step, where `system` has those of this epoch."""
        self.families = self._build(Frame(self.lp, self.system, step))
        self.lp.close()

    def _build(self, frame: Frame) -> list[Family]:
        self.balance = Balance(frame)
        self.network = Network(frame, self.balance)
        self.thermal = Thermal(frame, self.balance)
        self.fuels = FuelLimits(frame, self.thermal)
        families = [self.balance, self.network, self.thermal, self.fuels]
        if frame.system.lines.reactance.any():
            families.append(Kirchhoff(frame, self.network))
        return families

    def update(self, week: Week) -> None:
        for family in self.families:
            family.update(week)

    def take_after(self, whole: WeekModel) -> None:
        """Copy every bound and cost from a model of the same epoch, whose first columns and rows are these."""
        self.lp.column_data[:] = whole.lp.column_data[:, : self.lp.column_count]
        self.lp.row_data[:] = whole.lp.row_data[:, : self.lp.row_count]


class WeekModel(ThermalModel):
    """The whole system, with room for `slices` slices of water value in each lake and for `cut_rows` cuts."""

    blocks_follow_in_time = False
    """Whether the blocks are the successive parts of the step, and not those of each of its days."""

    def __init__(self, system: System, step: int, slices: int, cut_rows: int = 0) -> None:
        self.slices, self.cut_rows = slices, cut_rows
        super().__init__(system, step)

    def _build(self, frame: Frame) -> list[Family]:
        families = super()._build(frame)
        self.shortage = Shortage(frame, self.balance)
        self.renewables = Renewable(frame, self.balance)
        self.water = Water(frame)
        self.hydro = Hydro(frame, self.balance, self.water)
        self.pondage = (PondLevels if self.blocks_follow_in_time else Pondage)(frame, self.water, self.hydro)
        self.releases = Releases(frame, self.water, self.hydro)
        self.stored = StoredWater(frame, self.water, self.slices)
        self.guides = GuideLevels(frame, self.water)
        self.trade = Trade(frame, self.balance)
        self.offtakes = Offtake(frame, self.balance, self.thermal, self.hydro)
        self.local = LocalMinimum(frame, self.thermal, self.hydro)
        self.cuts = CutValue(frame, self.water, self.cut_rows) if self.cut_rows else None
        cuts = [self.cuts] if self.cuts else []
        water_families = [self.water, self.hydro, self.pondage, self.releases, self.stored, self.guides]
        system, once = frame.system, self.blocks_follow_in_time
        self.targets = TargetLevels(frame, self.water) if system.sites.target_hm3.any() else None
        self.batteries = Storage(frame, self.balance, self.renewables, once) if len(system.batteries) else None
        water_families += [self.targets] if self.targets else []
        self.dumping = Dumping(frame, self.balance, self.thermal, self.hydro, self.trade)
        self._water_families = [*water_families, *cuts, self.dumping]
        others = [self.trade, self.offtakes, self.local, *([self.batteries] if self.batteries else [])]
        return [*families, self.shortage, self.renewables, *water_families, *others, *cuts, self.dumping]

    def update_water(self, week: Week) -> None:
        """For the step and chronicles of the last `update`, with other inflows or another future."""
        for family in self._water_families:
            family.update(week)

    def starting_from(self, week: Week, starts_hm3: Floats) -> Iterator[int]:
        """Gives the week of the last `update` each of some [trial, site] starting volumes in turn, and writes again
        only what depends on those.
        """
        for trial, head in enumerate(zip(*self.hydro.head_at(week, starts_hm3, starts_hm3), strict=True)):
            week.start.volume_hm3[:] = starts_hm3[trial]
            self.water.start_from(week)
            self.hydro.start_from(week, Head(*head))
            self.pondage.start_from(week)
            self.releases.start_from(week)
            yield trial

    def head_values(self, week: Week, start_hm3: Floats, trials: Trials) -> Floats:
        """[trial, site] in $/hm3: what one more hm3 at the start saves by the yield and the power that it gives its
        plants. The trials are of one week, from [trial, site] volumes.
        """
        low_hm3, high_hm3 = self.water.hydraulics.around(start_hm3)
        heads = self.hydro.head_at(week, start_hm3, low_hm3), self.hydro.head_at(week, start_hm3, high_hm3)
        cost = self.hydro.cost_between(*heads, trials)
        if len(self.pondage.sites):
            cost += self.pondage.cost_between(*heads, trials)
        by_site = np.zeros(start_hm3.shape)
        np.add.at(by_site.T, self.system.plants.site, cost.T)
        return np.asarray(-self.water.hours * by_site / np.maximum(high_hm3 - low_hm3, 1e-12))

    def without_steering(self) -> Floats:
        """The LP's costs, less those that only steer the dispatch: on surplus, on spill and on losses."""
        cost = self.lp.cost.copy()
        cost[self.balance.surplus.slice] = cost[self.water.spill.slice] = 0.0
        self.network.flow.within(cost)[:] = self.network.own_cost
        return cost

    def without_penalties(self, unsteered: Floats) -> Floats:
        """Those costs, less every penalty too. Unserved demand costs what the deepest shortage does."""
        cost = unsteered.copy()
        cost[self.slack_columns] = cost[self.guides.under.slice] = 0.0
        self.balance.unserved.within(cost)[:] = self.shortage.cost.max() * self.balance.weights
        return cost

    def report(self, week: Week, solution: Solution) -> Report:
        report: Report = defaultdict(dict, weeks={"cost": 0.0})
        for family in self.families:
            family.report(week, solution, report)
        return report

    @cached_property
    def priced_rows(self) -> Ints:
        """The balances of power, of fuel and of water."""
        return np.concatenate([self.balance.rows.index.ravel(), self.fuels.rows.index, self.water.rows.index])

    @cached_property
    def slack_columns(self) -> Ints:
        return np.concatenate([span.index.ravel() for span in self.lp.column_spans if span.slack_unit])

    @cached_property
    def _slack_labels(self) -> list[tuple[str, str, int, str]]:
        return [
            (*label, span.slack_unit) for span in self.lp.column_spans if span.slack_unit for label in span.labels()
        ]

    def violations(self, solution: Solution) -> list[Violation]:
        amounts, labels = solution.values[self.slack_columns], self._slack_labels
        used = [(*labels[i][:3], float(amounts[i]), labels[i][3]) for i in (amounts > TOLERANCE).nonzero()[0]]
        return used + self.thermal.unmet_orders()
