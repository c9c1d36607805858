"""A pool of Ray actors that follows the cluster's CPUs and outlives the death of any of them."""

from __future__ import annotations

import importlib
import os
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import ray

from vmargo.engine.pool import R, S, Shared, U

MOST_ATTEMPTS = 5
LOOK_EVERY_S = 1.0


class _Worker:
    def __init__(self, home: str | None) -> None:
        if home:
            os.environ["HOME"] = home
        self._key: bytes | None = None
        self._value: Any = None

    def warm_up(self) -> None:
        importlib.import_module("vmargo.study.margo_stage")

    def run(self, function: Callable[[Any, Any], Any], handle: list[Any], unit: Any) -> Any:
        """The shared object's reference comes inside a list, so that Ray does not fetch it again for every unit."""
        if handle[0].binary() != self._key:
            self._key, self._value = handle[0].binary(), ray.get(handle[0])
        return function(self._value, unit)


class ActorPool:
    """`shares_disk` says whether every actor sees the driver's files."""

    def __init__(self, most: int | None, shares_disk: bool, home: str | None) -> None:
        self.shares_disk, self._most, self._home = shares_disk, most, home
        self._kind: Any = ray.remote(num_cpus=1)(_Worker)
        self._actors: list[Any] = []
        self._idle: list[Any] = []
        self._starting: dict[Any, Any] = {}
        self._looked = 0.0
        self._grow(most or os.cpu_count() or 1)
        if shares_disk:
            ray.wait(list(self._starting), num_returns=len(self._starting))

    def close(self) -> None:
        for actor in self._actors:
            ray.kill(actor)

    def share(self, value: S) -> Shared[S]:
        return Shared(value, ray.put(value))

    def _grow(self, units: int) -> None:
        """Start an actor for each CPU that has none, as far as there is work for it."""
        self._looked, cpus = time.monotonic(), int(ray.cluster_resources().get("CPU", 0))
        # One actor more than there are CPUs waits in Ray's queue, which is what makes an autoscaler add a node.
        room = cpus if self.shares_disk else cpus + max(cpus // 2, 1)
        for _ in range(min(self._most or room, room, units) - len(self._actors)):
            self._actors.append(actor := self._kind.remote(self._home))
            self._starting[actor.warm_up.remote()] = actor

    def map(self, function: Callable[[S, U], R], shared: Shared[S], units: Iterable[U]) -> Iterator[R]:
        work = list(units)
        waiting, attempts = deque(range(len(work))), Counter[int]()
        running: dict[Any, tuple[int, Any]] = {}
        done: dict[int, R] = {}
        try:
            for wanted in range(len(work)):
                while True:
                    if waiting and time.monotonic() > self._looked + LOOK_EVERY_S:
                        self._grow(len(waiting) + len(running))
                    while waiting and self._idle:
                        index, actor = waiting.popleft(), self._idle.pop()
                        running[actor.run.remote(function, [shared.handle], work[index])] = index, actor
                    if wanted in done:
                        break
                    for ready in ray.wait([*running, *self._starting], timeout=LOOK_EVERY_S)[0]:
                        index, actor = running.pop(ready) if ready in running else (-1, self._starting.pop(ready))
                        try:
                            self._idle.append(actor)
                            done[index] = ray.get(ready)
                        except ray.exceptions.RayTaskError as error:
                            raise error.cause from None
                        except ray.exceptions.RayError as error:
                            self._bury(actor)
                            attempts[index] += 1
                            if attempts[index] >= MOST_ATTEMPTS * (1 if index >= 0 else len(work)):
                                raise OSError(
                                    f"workers keep dying ({type(error).__name__}). Run again to resume."
                                ) from None
                            waiting.extendleft([index] if index >= 0 else [])
                yield done.pop(wanted)
        finally:
            # Actors still busy with abandoned units come back when those end.
            self._starting |= {reference: actor for reference, (_, actor) in running.items()}

    def _bury(self, actor: Any) -> None:
        self._idle.remove(actor)
        self._actors.remove(actor)
        ray.kill(actor)
        self._looked = 0.0
