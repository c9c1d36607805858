"""A week with one block an hour, as a MILP."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vmargo.arrays import Floats
from vmargo.dispatch.family import Family, Frame
from vmargo.dispatch.model import WeekModel
from vmargo.dispatch.week import Week
from vmargo.hourly.units.agc import Reserve
from vmargo.hourly.units.commitment import Commitment, allowances
from vmargo.hourly.units.duty import Duty
from vmargo.hourly.weeks.expand import Periods, by_hour, hourly_system, like_hours, plant_names, with_periods
from vmargo.hourly.weeks.peaking import Peaking
from vmargo.solver.terms import Sketch, Terms
from vmargo.system import System


@dataclass(frozen=True)
class HourlyWeek:
    """All that a week's MILP is built from."""

    weekly: WeekModel
    """The same week in blocks, already dispatched. It gives the availabilities, the flood rules' limits, the backing
    of exports, the flow limits that are relaxed and what the offtakes get."""
    week: Week
    duties: Mapping[int, Duty]
    """By palier."""
    agc_mw: float
    agc_offers_mw: Mapping[int, float]
    """By place among the paliers and then the hydro plants."""
    missed_agc_price: float

    @cached_property
    def system_and_periods(self) -> tuple[System, Periods]:
        """Unless something is committed, hours that are alike are solved as one."""
        hourly = hourly_system(self.weekly.system, self.week)
        hourly = dataclasses.replace(hourly, plants=hourly.plants.replace(peaking=1.0))
        if self.duties:
            return hourly, Periods(np.arange(len(hourly.blocks)), True)
        periods = like_hours(hourly, self.week.step)
        return with_periods(hourly, periods), periods


class HourlyModel(WeekModel):
    """Only the paliers that are `ruled` get the rows of their duties. The others are free until they are bounded."""

    def __init__(self, given: HourlyWeek, ruled: Collection[int]) -> None:
        self.given, self._ruled, cuts = given, ruled, given.week.future.cuts
        system, periods = given.system_and_periods
        self.period_of_hour, self.blocks_follow_in_time = periods.of_hour, periods.are_successive
        super().__init__(system, given.week.step, given.weekly.slices, len(cuts.intercept) if cuts else 0)
        self.update(given.week)
        self.sketch.write()
        self.network.update(given.week, given.weekly.network.relaxed)
        if len(system.exchanges):
            self.trade.back(given.week, given.weekly.trade.backing_mw)
        served_mw = by_hour(given.weekly.system, given.week.step, given.weekly.offtakes.served.upper)
        in_period = self.period_of_hour[:, None] == np.arange(self.thermal.blocks)
        self.offtakes.served.upper[:] = served_mw @ in_period / self.thermal.block_hours
        self.offtakes.tie()
        self.releases.take_floods_from(given.weekly.releases)
        self.thermal.output.upper[[row for row, duty in given.duties.items() if not duty.can_run.any()]] = 0.0
        self.dumping.ruled_paliers = np.isin(np.arange(len(system.paliers)), list(given.duties))
        self.dumping.bound()
        for allowance in self.allowances:
            allowance.allow(0.0)

    def _build(self, frame: Frame) -> list[Family]:
        families, given = super()._build(frame), self.given
        peaking = Peaking(frame, self.hydro, given.weekly.system.plants.peaking)
        self.sketch = sketch = Sketch(frame.lp, self.thermal.blocks)
        self.reserve = Reserve(sketch, given.agc_mw)
        outputs = np.vstack([self.thermal.output.index, self.hydro.power.index])
        available_mw: Floats = np.append(given.weekly.thermal.offer.max_mw, given.weekly.hydro.available_mw[:, 0])
        names = plant_names(frame.system)
        bands = {
            row: self.reserve.band(names[row], Terms.of(outputs[row]), available_mw[row], offered_mw)
            for row, offered_mw in given.agc_offers_mw.items()
        }
        self.reserve.close(given.missed_agc_price * self.thermal.weights)
        # The LP's objective is in $ an hour.
        self.commitments = {
            row: Commitment(sketch, given.duties[row], Terms.of(outputs[row]), 1 / self.thermal.hours, closed=True)
            for row in self._ruled
        }
        for row in (row for row in self._ruled if row in bands):
            self.commitments[row].hold(bands[row])
        self.allowances = allowances(sketch, list(self.commitments.values()))
        return [*families, peaking]
