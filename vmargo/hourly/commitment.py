"""A declaration as rows of a MILP."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

from vmargo.hourly.declarations import Declarations, Line, Unit, Warmth

_WARMTHS: tuple[Warmth, ...] = ("hot", "warm", "cold")


class Commitment:
    """Ties a unit's hourly `output` variables to its declaration. Hours count from 0.

    `on` is 1 at the minimum or above, where the output is `level`. Under the minimum it is the fixed block of a start
    or a stop. A start is dated by its first block, and a stop by the first hour that is not `on`.
    """

    def __init__(
        self,
        highs: Any,
        unit: Unit,
        rules: Declarations,
        available: Sequence[float],
        output: Sequence[Any],
        start_price: float,
    ) -> None:
        self.highs, self.unit, self.available, hours = highs, unit, available, range(len(output))
        if (setup := unit.configuration(max(available))) is None:
            highs.addConstr(sum(output) <= 0)
            return
        self.setup, self.big = setup, max(*available, unit.last_mw)
        price, least = start_price if setup.start_price is None else setup.start_price, setup.minimum_mw
        rising = {k: list(itertools.accumulate(setup.start_blocks.get(k, [])))[:-1] for k in _WARMTHS}
        falling = [least - done for done in itertools.accumulate(setup.stop_blocks)][:-1]
        self.on = on = {t: highs.addBinary() for t in hours} | {-1: int(unit.last_mw > 0)}
        warmths = _WARMTHS[0 if unit.warm_after_h else 1 if unit.cold_after_h else 2 :]
        self.level = level = {t: highs.addVariable() for t in hours} | {-1: unit.last_mw}
        start = {(k, t): highs.addBinary(obj=price) for k in warmths for t in hours if t + len(rising[k]) in hours}
        stop = {t: highs.addBinary() for t in hours}
        drop = {t: highs.addBinary() for t in hours if setup.drop_from_mw}
        arrives = {t: sum(start.get((k, t - len(rising[k])), 0) for k in warmths) for t in hours}
        ends = {t: stop.get(t - len(falling), 0) + drop.get(t, 0) for t in hours}
        (arrives if on[-1] else ends)[-unit.last_state_h] = 1

        def within(events: dict[int, Any], first: int, last: int) -> Any:
            return sum(event for t, event in events.items() if first <= t <= last)

        for t in hours:
            blocks = [(start.get((k, t - j), 0), mw) for k in warmths for j, mw in enumerate(rising[k])]
            blocks += [(stop.get(t - j, 0), mw) for j, mw in enumerate(falling)]
            online, leaves = on[t] + sum(event for event, _ in blocks), stop[t] + drop.get(t, 0)
            highs.addConstr(output[t] == level[t] + sum(event * mw for event, mw in blocks))
            highs.addConstr(on[t] - on[t - 1] - arrives[t] + leaves == 0)
            self._at_most(least * on[t], level[t])
            self._at_most(level[t], available[t] * on[t])
            self._at_most(within(arrives, t - max(unit.min_up_h, 1) + 1, t), on[t])
            self._at_most(online + within(ends, t - max(unit.min_down_h, 1) + 1, t), 1)
            by_blocks = sum(start.get((k, t - len(rising[k])), 0) for k in warmths if setup.start_blocks.get(k))
            self._at_most(level[t], least + self.big * (1 - by_blocks))
            self._at_most(level[t - 1], least + self.big * (1 - stop[t] * int(bool(setup.stop_blocks))))
            self._at_most(level[t - 1], setup.drop_from_mw + self.big * (1 - drop.get(t, 0)))
            if unit.last_fuel not in ("", setup.fuel) and t < unit.fuel_change_h:
                self._at_most(online, 0)
            for low, high in unit.forbidden_mw:
                above = highs.addBinary()
                self._at_most(high * above, output[t])
                self._at_most(output[t], low + self.big * above)
            self._ramps(t)
        bands = {
            "hot": (0, unit.warm_after_h),
            "warm": (unit.warm_after_h, unit.cold_after_h),
            "cold": (unit.cold_after_h, 10**9),
        }
        for (k, t), event in start.items():
            (shortest, longest), warming = bands[k], unit.warm_up_h.get(k, 0)
            wait = max(unit.notice_h.get(k, 0), unit.renomination_h.get(k, 0) * rules.redispatch)
            ready = t + rules.hours_of_notice >= wait and min(available[max(t - warming, 0) : t + 1]) > 0
            self._at_most(event, within(ends, t - longest + 1, t) if ready else 0)
            for when in (when for when in ends if t - max(shortest, warming) < when <= t):
                self._at_most(event + ends[when], 1)
        for day in range(-(-len(hours) // 24)):
            self._at_most(sum(event for (_, t), event in start.items() if t // 24 == day), unit.starts_a_day)

    def _at_most(self, left: Any, right: Any) -> None:
        if not isinstance(excess := left - right, int | float):
            self.highs.addConstr(excess <= 0)

    def _ramps(self, t: int) -> None:
        """Between two hours that are both `on`."""
        on, level, big, highs = self.on, self.level, self.big, self.highs
        free = 2 - on[t] - on[t - 1]
        for ramp, sign in ((self.setup.up, 1), (self.setup.down, -1)):
            change = sign * (level[t] - level[t - 1])
            if isinstance(ramp, Line):
                high, low = (level[t], level[t - 1])[::sign]
                self._at_most(ramp.a * high - ramp.b * low, ramp.limit + (ramp.a * big + abs(ramp.limit)) * free)
            elif ramp:
                # An interval that is chosen allows its change; declarations in whole MW leave gaps of 1 between them.
                chosen = [(part, highs.addBinary()) for part in ramp]
                self._at_most(sum(pick for _, pick in chosen), 1)
                self._at_most(sum(part.low * pick for part, pick in chosen), level[t - 1])
                self._at_most(level[t - 1], big + sum((part.high + 1 - big) * pick for part, pick in chosen))
                self._at_most(change, sum(part.change * pick for part, pick in chosen) + big * free)
                if t and any(part.after_reversal is not None for part in ramp):
                    turned, at_limit = highs.addBinary(), highs.addBinary()
                    self._at_most(sign * (level[t - 2] - level[t - 1]), big * (turned + at_limit + 1 - on[t - 2]))
                    limit = self.setup.minimum_mw if sign > 0 else self.available[t - 1]
                    self._at_most(sign * (level[t - 1] - limit), big * (1 - at_limit))
                    allowed = sum(
                        (p.change if p.after_reversal is None else p.after_reversal) * pick for p, pick in chosen
                    )
                    self._at_most(change, allowed + big * (free + 1 - turned))
        if self.unit.stable_h:
            jumped = highs.addBinary()
            for sign in (1, -1):
                self._at_most(sign * (level[t] - level[t - 1]), self.unit.stable_after_mw + big * (jumped + free))
                for later in (later for later in range(t + 1, t + 1 + self.unit.stable_h) if later in on):
                    stopped = sum(1 - on[hour] for hour in range(t + 1, later + 1))
                    self._at_most(sign * (level[later] - level[later - 1]), big * (1 - jumped + stopped))
