"""The units that wait for a worker, and which of them go next. It knows nothing of Ray."""

from __future__ import annotations

import math
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterator
from typing import Any

from vmargo.engine.lane import Done

MESSAGE_S = 0.05
"""Quick units travel together, up to this much work, since a trip to a worker takes as long as a small unit."""
FEW_UNITS = 16
"""A batch of no more is a link in a chain, such as a step of OSCAR, and goes before the long ones."""


def units_per_message(waiting: int, idle_workers: int, unit_s: float) -> int:
    """An even share of a batch for each idle worker, but no more than `MESSAGE_S` of work."""
    return max(min(math.ceil(waiting / idle_workers), int(MESSAGE_S / max(unit_s, 1e-6))), 1)


class Batch:
    """The units of one request. One thread hands them out and fills in their outcomes, and another takes those."""

    def __init__(self, function: Callable[[Any, Any], Any], handle: Any, units: list[Any]) -> None:
        self.function, self.handle, self.units = function, handle, units
        self.waiting = deque(range(len(units)))
        self.deaths = Counter[int]()
        """By unit, the workers that died while they had it."""
        self.is_over = False
        """Whether it has failed, or nobody waits for it any longer."""
        self._done: dict[int, Done] = {}
        self._error: BaseException | None = None
        self._changed = threading.Condition()

    def finish(self, places: list[int], outcomes: list[Done]) -> None:
        with self._changed:
            self._done.update(zip(places, outcomes, strict=True))
            self._changed.notify()

    def fail(self, error: BaseException) -> None:
        with self._changed:
            self._error, self.is_over = self._error or error, True
            self._changed.notify()

    def outcomes(self) -> Iterator[Done]:
        try:
            for place in range(len(self.units)):
                with self._changed:
                    while place not in self._done:
                        if self._error:
                            raise self._error
                        # With a time limit, so that Ctrl-C gets through on Windows too.
                        self._changed.wait(1.0)
                    done = self._done.pop(place)
                yield done
        finally:
            self.is_over = True


def most_urgent(batches: list[Batch]) -> Batch | None:
    """The oldest of the short ones that have a unit waiting, or else of the long ones."""
    ready = (batch for batch in batches if batch.waiting and not batch.is_over)
    return min(ready, key=lambda batch: len(batch.units) > FEW_UNITS, default=None)
