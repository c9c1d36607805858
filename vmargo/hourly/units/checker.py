"""Lists every breach of a declaration in an hourly schedule.

It follows the text of Agreement 531, hour by hour, and shares no rule with the optimiser: only the `Duty`, which says
which configuration holds when. So it also accepts lawful schedules that the optimiser never proposes.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

from vmargo.hourly.units.declarations import Configuration, Interval, Line, Warmth
from vmargo.hourly.units.duty import Duty

SLACK = 1e-4
Breach = tuple[int, str]
"""The hour, from 1, and the rule."""


def beyond_availability(available: Sequence[float], mw: Sequence[float]) -> list[Breach]:
    return [(t + 1, "availability") for t, p in enumerate(mw) if not -SLACK <= p <= available[t] + SLACK]


def breaches(duty: Duty, mw: Sequence[float]) -> list[Breach]:
    return sorted({*beyond_availability(duty.available_mw.tolist(), mw), *_Schedule(duty, mw).breaches()})


class _Schedule:
    """Index t is hour t, and index 0 the hour before the first."""

    def __init__(self, duty: Duty, mw: Sequence[float]) -> None:
        self.duty, self.unit, self.last = duty, duty.unit, len(mw)
        self.power = [duty.last_mw, *mw]
        self.available = [float(duty.available_mw[0]), *duty.available_mw.tolist()]
        self.setups = [setup or duty.setup_before for setup in (None, *duty.setups)]

    def breaches(self) -> Iterator[Breach]:
        off_since, starts = 1 - self.unit.last_state_h, Counter[int]()
        for running, hours in itertools.groupby(range(self.last + 1), key=lambda t: self.power[t] > SLACK):
            run = list(hours)
            if not running:
                off_since = run[0] or off_since
                continue
            yield from self._each_hour(run[1:] if run[0] == 0 else run)
            rising: list[int] = []
            if run[0]:
                idle, day = run[0] - off_since, (run[0] - 1) // 24
                starts[day] += 1
                rising = list(itertools.takewhile(self._is_under, run))
                yield from self._may_start(run[0], idle, starts[day])
                yield from self._start(run, rising, self._warmth(idle))
            yield from self._after_start(run[len(rising) :], run[-1])

    def _is_under(self, t: int) -> bool:
        return self.power[t] < self.setups[t].minimum_mw - SLACK

    def _warmth(self, idle: int) -> Warmth:
        return "cold" if idle >= self.unit.cold_after_h else "warm" if idle >= self.unit.warm_after_h else "hot"

    def _each_hour(self, run: list[int]) -> Iterator[Breach]:
        for t in run:
            if self.duty.setups[t - 1] is None and self.available[t] > 0:
                yield t, "no configuration"
            if any(low + SLACK < self.power[t] < high - SLACK for low, high in self.unit.forbidden_mw):
                yield t, "forbidden zone"
            if t <= self.unit.fuel_change_h and self.duty.changes_fuel(self.setups[t]):
                yield t, "fuel changeover"

    def _may_start(self, t: int, idle: int, count: int) -> Iterator[Breach]:
        """Annex 4, items 15 to 17, 19 and 22."""
        unit, warmth = self.unit, self._warmth(idle)
        wait = max(unit.notice_h.get(warmth, 0), unit.renomination_h.get(warmth, 0) if self.duty.redispatch else 0)
        warming = unit.warm_up_h.get(warmth, 0)
        failed = {
            "minimum down time": idle < unit.min_down_h,
            "starts a day": count > unit.starts_a_day,
            "notice": t - 1 + self.duty.hours_of_notice < wait,
            "warm-up": idle < warming or min(self.available[max(t - warming, 0) : t], default=1) <= 0,
        }
        yield from ((t, rule) for rule, broken in failed.items() if broken)

    def _start(self, run: list[int], rising: list[int], warmth: Warmth) -> Iterator[Breach]:
        """Model 1 fixes each hour. Model 2 may reach down to zero. Model 3 begins at the minimum."""
        setup, arrives = self.setups[run[0]], len(rising) < len(run)
        if not arrives and run[-1] < self.last:
            yield run[0], "technical minimum"
        if blocks := setup.start_blocks.get(warmth):
            levels = itertools.accumulate(blocks)
            if any(abs(self.power[t] - mw) > SLACK for t, mw in zip(run, levels, strict=False)):
                yield run[0], "start blocks"
            return
        for t in run[: len(rising) + 1]:
            old, new = self.power[t - 1], self.power[t]
            change = None if t > run[0] and _most_change(setup.up, 0.0) is None else _most_change(setup.up, old)
            if self._is_under(t) and (change is None or new <= old + SLACK):
                yield t, "technical minimum"
            elif change is not None and new - old > change + SLACK:
                yield t, "ramp up"
            elif change is None and new > setup.minimum_mw + SLACK and (setup.up or any(setup.start_blocks.values())):
                yield t, "ramp up" if setup.up else "start blocks"

    def _after_start(self, hours: list[int], end: int) -> Iterator[Breach]:
        falling = list(itertools.takewhile(self._is_under, reversed(hours)))[::-1]
        if not (steady := hours[: len(hours) - len(falling)]):
            return
        yield from ((t, "technical minimum") for t in steady if self._is_under(t))
        yield from self._ramps(steady)
        yield from self._stable_load(steady)
        if falling or end < self.last:
            if len(steady) + (self.unit.last_state_h - 1 if steady[0] == 0 else 0) < self.unit.min_up_h:
                yield steady[-1] + 1, "minimum up time"
            yield from self._stop(self.setups[steady[-1]], range(steady[-1] + 1, min(end + 1, self.last) + 1))

    def _stop(self, setup: Configuration, hours: range) -> Iterator[Breach]:
        """`hours` are those under the minimum, and the first at zero if there is one. Article 5 allows a drop."""
        top = self.power[hours[0] - 1]
        if self.power[hours[0]] <= SLACK and top <= setup.drop_from_mw + SLACK:
            return
        if setup.stop_blocks:
            levels = [setup.minimum_mw - done for done in itertools.accumulate([0.0, *setup.stop_blocks])]
            given = [top, *(self.power[t] for t in hours)]
            if any(abs(a - b) > SLACK for a, b in zip(given, levels, strict=False)):
                yield hours[0], "stop blocks"
            return
        goes_under = isinstance(setup.down, list) and any(part.low < setup.minimum_mw for part in setup.down)
        for t in hours:
            old, new = self.power[t - 1], self.power[t]
            change = _most_change(setup.down, old)
            in_one_step = new <= SLACK and old <= setup.minimum_mw + SLACK and (change is None or not goes_under)
            if new > SLACK and (not goes_under or new >= old - SLACK):
                yield t, "technical minimum"
            elif setup.down and not in_one_step and old - new > (change or 0.0) + SLACK:
                yield t, "ramp down"

    def _ramps(self, steady: list[int]) -> Iterator[Breach]:
        for t in steady[1:]:
            setup, old, new = self.setups[t], self.power[t - 1], self.power[t]
            for rule, ramp, sign in (("ramp up", setup.up, 1), ("ramp down", setup.down, -1)):
                higher, lower = (new, old)[::sign]
                if isinstance(ramp, Line):
                    broken = ramp.a * higher - ramp.b * lower > ramp.limit + SLACK
                else:
                    allowed = _most_change(ramp, old, self._is_alternating(t, sign))
                    broken = bool(ramp) and higher - lower > (allowed or 0.0) + SLACK
                if broken:
                    yield t, rule

    def _is_alternating(self, t: int, sign: int) -> bool:
        """Article 1: the hour before moved the other way, to neither the minimum nor the declared availability."""
        middle, limits = self.power[t - 1], (self.setups[t - 1].minimum_mw, self.available[t - 1])
        turns = t > 1 and sign * (self.power[t - 2] - middle) > SLACK
        return turns and all(abs(middle - limit) > SLACK for limit in limits)

    def _stable_load(self, steady: list[int]) -> Iterator[Breach]:
        """Annex 4, items 20 and 21."""
        changes = {t: abs(self.power[t] - self.power[t - 1]) for t in steady[1:]}
        for jump in (t for t, change in changes.items() if change > self.unit.stable_after_mw + SLACK):
            held = range(jump + 1, min(jump + self.unit.stable_h, steady[-1]) + 1)
            yield from ((t, "stable load") for t in held if changes[t] > SLACK)


def _most_change(ramp: list[Interval] | Line, mw: float, alternating: bool = False) -> float | None:
    """By model 2, after an hour at `mw`. None where no interval speaks of that output."""
    if isinstance(ramp, Line):
        return None

    def change(part: Interval) -> float:
        return part.after_reversal if alternating and part.after_reversal is not None else part.change

    if inside := [change(part) for part in ramp if part.low - SLACK <= mw <= part.high + SLACK]:
        return max(inside)
    between = (pair for pair in itertools.permutations(ramp, 2) if pair[0].high < mw < pair[1].low <= pair[0].high + 1)
    return min((change(part) for pair in between for part in pair), default=None)
