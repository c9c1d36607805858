"""The best schedules of plain units against given prices, by dynamic programming over the hours."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vmargo.arrays import Flags, Floats
from vmargo.hourly.units.duty import Duty


def is_plain(duty: Duty) -> bool:
    """Whether its only rules are a minimum, least times up and down, and a start price, the same in every hour."""
    unit, setup = duty.unit, duty.setup_before
    passages = any(setup.start_blocks.values()) or setup.stop_blocks or setup.up or setup.down
    timing = unit.stable_h or unit.cold_after_h or any(unit.warm_up_h.values()) or unit.starts_a_day < 12
    return bool(duty.can_run.all() and not np.ptp(duty.available_mw) and not (passages or timing or unit.forbidden_mw))


class PriceTakers:
    """Some plain duties. Arrays are [unit] or [unit, hour], and start prices are multiplied by `cost_scale`."""

    def __init__(self, duties: Sequence[Duty], hours: int, cost_scale: float) -> None:
        self.minimum_mw = np.array([duty.minimum_mw for duty in duties]).reshape(-1, hours)
        self.available_mw = np.array([duty.available_mw for duty in duties]).reshape(-1, hours)
        self.was_on = np.array([duty.last_mw > 0 for duty in duties], dtype=bool)
        self._start_cost = np.array([duty.start_price(duty.setup_before, "cold") for duty in duties]) * cost_scale
        times = [(duty.unit.min_up_h, duty.unit.min_down_h, duty.unit.last_state_h) for duty in duties]
        up_h, down_h, state_h = np.array(times, dtype=int).reshape(-1, 3).T
        self._up_h, self._down_h = up_h.clip(1, hours), down_h.clip(1, hours)
        self._owed_h = (np.where(self.was_on, up_h, down_h) - state_h).clip(0, hours)

    def hourly_costs(self, reduced_costs: Floats) -> Floats:
        """Of being on, at the best output, where each MW costs that much more than it earns."""
        return np.minimum(reduced_costs * self.minimum_mw, reduced_costs * self.available_mw)

    def start_costs(self, on: Flags) -> Floats:
        before = np.column_stack([self.was_on, on[:, :-1]])
        return np.asarray(self._start_cost * (on & ~before).sum(axis=1))

    def best(self, costs: Floats) -> tuple[Flags, Floats]:
        """The schedules of least cost, given that of each hour on, and what each costs with its starts."""
        count, hours = costs.shape
        unit, so_far = np.arange(count), np.vstack([np.zeros(count), costs.T.cumsum(axis=0)])
        # [hour, unit] the least cost from that hour on, of a unit that was on, or off, and is free to change.
        if_on, if_off = np.zeros((2, hours + 1, count))
        stops, starts = np.zeros((2, hours, count), dtype=bool)
        for hour in reversed(range(hours)):
            up, down = np.minimum(hour + self._up_h, hours), np.minimum(hour + self._down_h, hours)
            staying, stopping = costs[:, hour] + if_on[hour + 1], if_off[down, unit]
            starting = self._start_cost + so_far[up, unit] - so_far[hour] + if_on[up, unit]
            stops[hour], starts[hour] = stopping < staying, starting < if_off[hour + 1]
            if_on[hour], if_off[hour] = np.minimum(staying, stopping), np.minimum(starting, if_off[hour + 1])

        on, state, free_from = np.empty((count, hours), dtype=bool), self.was_on, self._owed_h
        for hour in range(hours):
            changes = (hour >= free_from) & np.where(state, stops[hour], starts[hour])
            on[:, hour] = state = state ^ changes
            free_from = np.where(changes, hour + np.where(state, self._up_h, self._down_h), free_from)
        owed = self._owed_h
        return on, np.where(self.was_on, so_far[owed, unit] + if_on[owed, unit], if_off[owed, unit])
