"""The units that wait for a worker, and which of them go next. It knows nothing of Ray."""

from __future__ import annotations

import math
import queue
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from vmargo.engine.lane import Done
from vmargo.engine.pool import Task

MESSAGE_S = 0.05
"""Quick units travel together, up to this much work, since a trip to a worker takes as long as a small unit."""
FEW_UNITS = 16
"""A batch of no more is a link in a chain, such as a step of OSCAR, and goes before the long ones."""


def units_per_message(waiting: int, idle_workers: int, unit_s: float) -> int:
    """An even share of a batch for each idle worker, but no more than `MESSAGE_S` of work."""
    return max(min(math.ceil(waiting / idle_workers), int(MESSAGE_S / max(unit_s, 1e-6))), 1)


class Batch:
    """The tasks of one request. One thread hands them out and fills in their outcomes, and another takes those."""

    def __init__(self, handle: Any, tasks: Sequence[Task]) -> None:
        self.handle, self.tasks = handle, tasks
        self.waiting = deque(place for place, task in enumerate(tasks) if not task.needs)
        """Those that can start."""
        self.deaths = Counter[int]()
        """By task, the workers that died while they had it."""
        self.is_over = False
        """Whether it has failed, or nobody waits for it any longer."""
        self._lacking = [len(task.needs) for task in tasks]
        self._needed_by: dict[int, list[int]] = defaultdict(list)
        for place, task in enumerate(tasks):
            for earlier in task.needs:
                self._needed_by[earlier].append(place)
        self._outcomes: queue.SimpleQueue[tuple[int, Done] | BaseException] = queue.SimpleQueue()

    def finish(self, place: int, done: Done) -> None:
        """What it lets start goes first, so that a tree is reduced as it grows."""
        for later in self._needed_by.pop(place, ()):
            self._lacking[later] -= 1
            if not self._lacking[later]:
                self.waiting.appendleft(later)
        self._outcomes.put((place, done))

    def fail(self, error: BaseException) -> None:
        self.is_over = True
        self._outcomes.put(error)

    def outcomes(self) -> Iterator[tuple[int, Done]]:
        try:
            for _ in self.tasks:
                yield self._next_outcome()
        finally:
            self.is_over = True

    def _next_outcome(self) -> tuple[int, Done]:
        while True:
            # With a time limit, so that Ctrl-C gets through on Windows too.
            with suppress(queue.Empty):
                outcome = self._outcomes.get(timeout=1.0)
                if isinstance(outcome, BaseException):
                    raise outcome
                return outcome


def most_urgent(batches: list[Batch]) -> Batch | None:
    """The oldest of the short ones that have a unit waiting, or else of the long ones."""
    ready = (batch for batch in batches if batch.waiting and not batch.is_over)
    return min(ready, key=lambda batch: len(batch.tasks) > FEW_UNITS, default=None)
