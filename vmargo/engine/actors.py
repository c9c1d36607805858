"""A pool of Ray actors that follows the cluster's CPUs and outlives the death of any of them."""

from __future__ import annotations

import importlib
import os
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Generic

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

    def warm_up(self, module: str) -> None:
        if module:
            importlib.import_module(module)

    def run(self, function: Callable[[Any, Any], Any], handle: list[Any], unit: Any) -> Any:
        """The shared object's reference comes inside a list, so that Ray does not fetch it again for every unit."""
        if handle[0].binary() != self._key:
            self._key, self._value = handle[0].binary(), ray.get(handle[0])
        return function(self._value, unit)


@dataclass(frozen=True)
class _Assignment:
    unit: int
    """Its position in the batch."""
    actor: Any


class _Batch(Generic[U, R]):
    """The units of one call of `map`, each waiting, running or done."""

    def __init__(self, function: Callable[[Any, U], R], handle: object, units: Iterable[U]) -> None:
        self._function, self._handle, self.units = function, handle, list(units)
        self.waiting = deque(range(len(self.units)))
        self.running: dict[Any, _Assignment] = {}
        """By the reference to the unit's result."""
        self.done: dict[int, R] = {}
        self._deaths = Counter[int]()
        """By unit, the actors that died while running it."""
        self._failed_starts = 0

    def start_next(self, actor: Any) -> None:
        unit = self.waiting.popleft()
        self.running[actor.run.remote(self._function, [self._handle], self.units[unit])] = _Assignment(unit, actor)

    def note_death(self, assignment: _Assignment | None) -> None:
        """Of an actor that ran a unit, which goes back to the head of the queue, or of one that had none yet."""
        if assignment:
            self._deaths[assignment.unit] += 1
            self.waiting.appendleft(assignment.unit)
        else:
            self._failed_starts += 1

    @property
    def hopeless(self) -> bool:
        most_deaths = max(self._deaths.values(), default=0)
        return most_deaths >= MOST_ATTEMPTS or self._failed_starts >= MOST_ATTEMPTS * len(self.units)


class _ActorDiedError(Exception):
    """Its text is the kind of Ray's error."""


class ActorPool:
    """`shares_disk` says whether every actor sees the driver's files."""

    def __init__(self, most: int | None, shares_disk: bool, home: str | None, preload: str) -> None:
        self.shares_disk, self._most, self._home, self._preload = shares_disk, most, home, preload
        self._kind: Any = ray.remote(num_cpus=1)(_Worker)
        self._actors: list[Any] = []
        self._idle: list[Any] = []
        self._unready: dict[Any, Any] = {}
        """Actors that are starting, or busy with an abandoned unit, by the reference that says when they are free."""
        self._looked = 0.0
        self._grow(most or os.cpu_count() or 1)
        if shares_disk:
            ray.wait(list(self._unready), num_returns=len(self._unready))

    def close(self) -> None:
        for actor in self._actors:
            ray.kill(actor)

    def share(self, value: S) -> Shared[S]:
        return Shared(value, ray.put(value))

    def map(self, function: Callable[[S, U], R], shared: Shared[S], units: Iterable[U]) -> Iterator[R]:
        batch = _Batch(function, shared.handle, units)
        try:
            for wanted in range(len(batch.units)):
                self._hand_out(batch)
                while wanted not in batch.done:
                    self._collect(batch)
                    self._hand_out(batch)
                yield batch.done.pop(wanted)
        finally:
            self._unready |= {reference: assignment.actor for reference, assignment in batch.running.items()}

    def _hand_out(self, batch: _Batch[Any, Any]) -> None:
        """Give each idle actor a waiting unit."""
        if batch.waiting and time.monotonic() > self._looked + LOOK_EVERY_S:
            self._grow(len(batch.waiting) + len(batch.running))
        while batch.waiting and self._idle:
            batch.start_next(self._idle.pop())

    def _collect(self, batch: _Batch[Any, Any]) -> None:
        """Wait a moment for one actor to answer, or to die."""
        answered, _ = ray.wait([*batch.running, *self._unready], timeout=LOOK_EVERY_S)
        for reference in answered:
            assignment = batch.running.pop(reference, None)
            try:
                if assignment:
                    batch.done[assignment.unit] = self._answer(reference, assignment.actor)
                else:
                    self._answer(reference, self._unready.pop(reference))
            except _ActorDiedError as death:
                batch.note_death(assignment)
                if batch.hopeless:
                    raise OSError(f"workers keep dying ({death}). Run again to resume.") from None

    def _answer(self, reference: Any, actor: Any) -> Any:
        """What an actor returned, after which it is idle again. An error in the unit itself is raised as it was."""
        self._idle.append(actor)
        try:
            return ray.get(reference)
        except ray.exceptions.RayTaskError as error:
            raise error.cause from None
        except ray.exceptions.RayError as error:
            self._bury(actor)
            raise _ActorDiedError(type(error).__name__) from None

    def _grow(self, units: int) -> None:
        """Start an actor for each CPU that has none, as far as there is work for it."""
        self._looked, cpus = time.monotonic(), int(ray.cluster_resources().get("CPU", 0))
        # One actor more than there are CPUs waits in Ray's queue, which is what makes an autoscaler add a node.
        room = cpus if self.shares_disk else cpus + max(cpus // 2, 1)
        for _ in range(min(self._most or room, room, units) - len(self._actors)):
            self._actors.append(actor := self._kind.remote(self._home))
            self._unready[actor.warm_up.remote(self._preload)] = actor

    def _bury(self, actor: Any) -> None:
        self._idle.remove(actor)
        self._actors.remove(actor)
        ray.kill(actor)
        self._looked = 0.0
