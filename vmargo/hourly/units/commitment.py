"""A duty's starts, stops and times as rows of a MILP. Each row is written for all the hours at once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Flags, Floats, Ints
from vmargo.hourly.units.declarations import Configuration, Warmth
from vmargo.hourly.units.duty import Duty
from vmargo.hourly.units.passages import Passage, start_passage, stop_passages
from vmargo.hourly.units.ramps import Ramps, Running
from vmargo.solver.integers import Allowance
from vmargo.solver.terms import Sketch, Terms


@dataclass(frozen=True)
class _Event:
    """A kind of start, dated by its first hour of output, or of stop, dated by its first hour that is not on."""

    taken: Terms
    passage: Passage
    warmth: Warmth = "cold"

    @property
    def over(self) -> Terms:
        """The first hour after its passage."""
        return self.taken.earlier(len(self.passage.levels_mw))

    def passing(self) -> Iterator[tuple[Terms, float]]:
        return ((self.taken.earlier(lag), mw) for lag, mw in enumerate(self.passage.levels_mw))


class Commitment:
    """`on` is 1 at the minimum or above, where the output is `level`. Under the minimum it is a passage's.

    on - on before = arrives - leaves;   minimum x on <= level <= availability x on;
    arrivals of the last min_up_h hours <= on;   ends of the last min_down_h hours <= 1 - running.

    For a unit that has no other rule, these rows describe the convex hull of its schedules (Rajan and Takriti, 2005).
    A unit that is running at first may also `trip`, which is a stop under no rule, as far as an `Allowance` lets it.

    Start prices are multiplied by `cost_scale`. With `closed`, every stop ends within the hours.
    """

    def __init__(
        self, sketch: Sketch, duty: Duty, output: Terms, cost_scale: float = 1.0, closed: bool = False
    ) -> None:
        self.duty, self._sketch, self._hour = duty, sketch, np.arange(sketch.periods)
        name, self._was_on = duty.name, duty.last_mw > 0
        self._top_mw = duty.top_mw
        self.on = sketch.binary("on", name, duty.can_run)
        self._starts, self._stops = list(self._new_starts(cost_scale)), list(self._new_stops(closed))
        self.trip = sketch.binary("trip", name) if self._was_on else sketch.zero
        self.starts = sketch.total(start.taken for start in self._starts)
        self._arrives = sketch.total(start.over for start in self._starts)
        self._leaves = sketch.total(stop.taken for stop in self._stops) + self.trip
        self._ends = sketch.total(stop.over for stop in self._stops) + self.trip
        passing = [part for event in (*self._starts, *self._stops) for part in event.passing()]
        self._running = self.on + sketch.total(taken for taken, _ in passing)
        self.level = output - sketch.total(taken * mw for taken, mw in passing)

        self._add_states()
        arriving_mw, leaving_mw = self._add_limits()
        self._add_warmths()
        self._add_zones(output)
        running = Running(self.on, self.level, output, self._arrives, self._leaves, arriving_mw, leaving_mw)
        self.ramps = Ramps(sketch, duty, running)
        self.excesses = [self.ramps.excess]
        if self._was_on and (self._any_edge(self._stops) or not self._stops):
            self.excesses.append(dropped := sketch.variable("trip from", name))
            self._at_most("trip", self.level.earlier(1, duty.last_mw) - self._top_mw * (1 - self.trip), dropped)

    def hold(self, band: Terms) -> None:
        """Keep a band of reserve above the minimum, and none in a passage."""
        self._at_most("AGC band", band, self.level - self.duty.minimum_mw * self.on)

    def _at_most(self, rule: str, left: Terms, right: Terms | Floats | float, where: Flags | bool = True) -> None:
        self._sketch.at_most(rule, self.duty.name, left, right, where)

    def _in_force(self, setup: Configuration, first: int, last: int) -> Flags:
        """[hour] whether a configuration holds from `first` hours later to `last`, as far as there are hours."""
        holds = np.array([each is setup for each in (self.duty.setup_before, *self.duty.setups)])
        hours = np.minimum(self._hour + 1 + np.arange(first, last + 1)[:, None], len(self._hour))
        return np.asarray(holds[hours].all(axis=0))

    def _setups(self) -> list[Configuration]:
        used = {id(setup) for setup in (self.duty.setup_before, *self.duty.setups)}
        return [setup for setup in self.duty.unit.configurations if id(setup) in used]

    def _new_starts(self, cost_scale: float) -> Iterator[_Event]:
        duty, unit, hour = self.duty, self.duty.unit, self._hour
        outages = np.append(0, (duty.available_mw <= 0).cumsum())
        for warmth in duty.warmths:
            wait = max(unit.notice_h.get(warmth, 0), unit.renomination_h.get(warmth, 0) * duty.redispatch)
            warmed = outages[hour + 1] == outages[np.maximum(hour - unit.warm_up_h.get(warmth, 0), 0)]
            for setup in self._setups():
                if passage := start_passage(setup, warmth):
                    length = len(passage.levels_mw)
                    allowed = self._in_force(setup, 0, length) & (hour + length < len(hour))
                    allowed &= warmed & (hour + duty.hours_of_notice >= wait)
                    price = duty.start_price(setup, warmth) * cost_scale
                    yield _Event(self._sketch.binary(f"{warmth} start", duty.name, allowed, price), passage, warmth)

    def _new_stops(self, closed: bool) -> Iterator[_Event]:
        for setup in self._setups():
            for passage in stop_passages(setup):
                length = len(passage.levels_mw)
                allowed = self._in_force(setup, -1, length - 1) & (not closed or self._hour + length < len(self._hour))
                allowed[0] &= self.duty.last_mw <= passage.edge_mw
                yield _Event(self._sketch.binary("stop", self.duty.name, allowed), passage)

    def _ended(self, first_lag: int, last_lag: int) -> Terms:
        """How often its output has ended, from `last_lag` hours before to `first_lag` before."""
        lag = self._hour + self.duty.unit.last_state_h
        return self._ends.summed(first_lag, last_lag) + ((first_lag <= lag) & (lag <= last_lag) & (not self._was_on))

    def _add_states(self) -> None:
        duty, unit, hour = self.duty, self.duty.unit, self._hour
        on_before = self.on.earlier(1, float(self._was_on))
        self._sketch.at_most("state", duty.name, self.on - on_before, self._arrives - self._leaves, equal=True)
        up_h, down_h = max(unit.min_up_h, 1), max(unit.min_down_h, 1)
        owed = (hour + unit.last_state_h < up_h) & self._was_on
        still_owed = owed * (1 - self.trip.summed(0, up_h - 1))
        self._at_most("minimum up time", self._arrives.summed(0, up_h - 1) + still_owed, self.on)
        self._at_most("minimum down time", self._running + self._ended(0, down_h - 1), 1.0)
        changing = np.array([setup is not None and duty.changes_fuel(setup) for setup in duty.setups])
        self._at_most("fuel changeover", self._running, 0.0, changing & (hour < unit.fuel_change_h))
        if unit.starts_a_day < 12:
            day_ends = (hour % 24 == 23) | (hour == hour[-1])
            today = self._sketch.total(self.starts.earlier(lag) * (lag <= hour % 24) for lag in range(24))
            self._at_most("starts a day", today, unit.starts_a_day, day_ends)

    def _add_limits(self) -> tuple[Terms, Terms]:
        """Gives the most level of an hour that ends a start, and that of the hour before a stop; else zero."""
        sketch, available = self._sketch, self.duty.available_mw
        before = np.append(self.duty.last_mw, available[:-1])
        arriving = sketch.total(start.over * np.minimum(start.passage.edge_mw, available) for start in self._starts)
        leaving = sketch.total(stop.taken * np.minimum(stop.passage.edge_mw, before) for stop in self._stops)
        leaving += self.trip * before
        self._at_most("technical minimum", self.duty.minimum_mw * self.on, self.level)
        start_cut, stop_cut = (
            self._arrives * available - arriving if self._any_edge(self._starts) else None,
            (self._leaves * before - leaving).earlier(-1) if self._any_edge(self._stops) else None,
        )
        cuts = [cut for cut in (start_cut, stop_cut) if cut is not None]
        # A start and a stop can meet in one hour only without a minimum time, and only then need a row each.
        for cut in cuts if len(cuts) == 2 and self.duty.unit.min_up_h < 2 else [sketch.total(cuts)]:
            self._at_most("availability", self.level + cut, available * self.on)
        return arriving, leaving

    def _any_edge(self, events: Sequence[_Event]) -> bool:
        return any(event.passage.edge_mw < self._top_mw for event in events)

    def _add_warmths(self) -> None:
        unit = self.duty.unit
        # Two ends are never closer than this, so a window of this length holds one at most.
        apart = max(unit.min_up_h, 1) + max(unit.min_down_h, 1)
        for warmth, (shortest, longest) in self.duty.warmths.items():
            taken = self._sketch.total(start.taken for start in self._starts if start.warmth == warmth)
            if longest < np.inf:
                self._at_most(f"{warmth} start", taken, self._ended(1, int(longest) - 1))
            idle = max(shortest, unit.warm_up_h.get(warmth, 0))
            if idle <= unit.min_down_h:
                continue
            for lag in range(1, min(idle, len(self._hour)), apart):
                self._at_most(f"{warmth} start", taken + self._ends.summed(lag, min(lag + apart, idle) - 1), 1.0)
            self._at_most(f"{warmth} start", taken, 0.0, (self._hour + unit.last_state_h < idle) & (not self._was_on))

    def _add_zones(self, output: Terms) -> None:
        for low, high in self.duty.unit.forbidden_mw:
            above = self._sketch.binary("above a zone", self.duty.name)
            self._at_most("forbidden zone", high * above, output)
            self._at_most("forbidden zone", output, low + (self._top_mw - low) * above)


def allowances(sketch: Sketch, commitments: Sequence[Commitment]) -> list[Allowance]:
    """For trips, each of which comes as late as it can, and for the MW of falls that no rule allows."""

    def columns(parts: list[Terms]) -> Ints:
        return sketch.total(parts).columns

    trips, excesses = (
        columns([each.trip for each in commitments]),
        columns([part for each in commitments for part in each.excesses]),
    )
    earliness = np.broadcast_to(2.0 * sketch.periods - np.arange(sketch.periods), trips.shape)
    return [
        Allowance(sketch.lp, "trips", trips.ravel(), earliness.ravel()),
        Allowance(sketch.lp, "falls", excesses.ravel()),
    ]
