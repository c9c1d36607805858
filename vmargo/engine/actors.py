"""A pool of Ray actors."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import ray

from vmargo.work import R, S, Shared, U


class _Worker:
    def __init__(self, home: str | None) -> None:
        if home:
            os.environ["HOME"] = home
        self._key: bytes | None = None
        self._value: Any = None

    def run(self, function: Callable[[Any, Any], Any], handle: list[Any], unit: Any) -> Any:
        """The shared object's reference comes inside a list, so that Ray does not fetch it again for every unit."""
        if handle[0].binary() != self._key:
            self._key, self._value = handle[0].binary(), ray.get(handle[0])
        return function(self._value, unit)


class ActorPool:
    def __init__(self, count: int, home: str | None) -> None:
        worker: Any = ray.remote(num_cpus=1)(_Worker)
        self._actors = [worker.remote(home) for _ in range(count)]

    def share(self, value: S) -> Shared[S]:
        return Shared(value, ray.put(value))

    def map(self, function: Callable[[S, U], R], shared: Shared[S], units: Iterable[U]) -> Iterator[R]:
        waiting, idle = deque(enumerate(units)), list(self._actors)
        running: dict[Any, tuple[int, Any]] = {}
        done: dict[int, R] = {}
        for wanted in range(len(waiting)):
            while True:
                while waiting and idle:
                    (index, unit), actor = waiting.popleft(), idle.pop()
                    running[actor.run.remote(function, [shared.handle], unit)] = index, actor
                if wanted in done:
                    break
                (ready,), _ = ray.wait(list(running))
                index, actor = running.pop(ready)
                done[index] = ray.get(ready)
                idle.append(actor)
            yield done.pop(wanted)
