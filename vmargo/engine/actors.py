"""Ray actors that follow the cluster's CPUs, and outlive the death of any of them.

One thread of the driver does all the dealing with them. Lanes only leave batches in its queue.
"""

from __future__ import annotations

import importlib
import itertools
import logging
import queue
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import ray

from vmargo.engine.batches import Batch, most_urgent, units_per_message
from vmargo.engine.lane import Abandoned, Done, awaited, timed
from vmargo.engine.pool import Shared, Task
from vmargo.engine.settings import Environment, set_environment

MOST_ATTEMPTS = 5
LOOK_EVERY_S = 1.0
PATIENCE_S = 15.0
"""After this long with work and no worker, the user is told."""
KEPT_OBJECTS = 4
"""A worker keeps the last shared objects that it used."""


class _Worker:
    def __init__(self, home: Environment) -> None:
        set_environment(home)
        self._values: dict[bytes, Any] = {}

    def warm_up(self, module: str) -> None:
        if module:
            importlib.import_module(module)

    def run(self, handle: list[Any], tasks: list[Task]) -> list[Done]:
        """The shared object's reference comes inside a list, so that Ray does not fetch it again for every unit."""
        value = None
        if handle[0] is not None:
            key = handle[0].binary()
            value = self._values[key] = self._values.pop(key) if key in self._values else ray.get(handle[0])
            if len(self._values) > KEPT_OBJECTS:
                del self._values[next(iter(self._values))]
        return [timed(task, value) for task in tasks]


@dataclass(eq=False)
class _Actor:
    handle: Any
    is_ready: bool = False
    holds: deque[bytes] = field(default_factory=lambda: deque(maxlen=KEPT_OBJECTS))


@dataclass(frozen=True)
class _Message:
    """Some units of a batch at an actor. With no batch, it is a call to see that the actor is ready."""

    actor: _Actor
    answer: Future[Any]
    batch: Batch | None = None
    places: tuple[int, ...] = ()
    sent_at: float = 0.0
    handling_s: float = 0.0


class Actors:
    """`Workers`. `shares_disk` says whether every actor sees the driver's files, as on a private Ray.

    `home` has the variables with which each actor finds the user's home, since a private Ray starts with another.
    """

    def __init__(self, most: int | None, shares_disk: bool, home: Environment, preload: str) -> None:
        self.shares_disk, self._most, self._home, self._preload = shares_disk, most, home, preload
        self._kind: Any = ray.remote(_Worker).options(num_cpus=1, enable_task_events=False)
        self._actors: list[_Actor] = []
        self._idle: list[_Actor] = []
        self._batches: list[Batch] = []
        self._unit_s: dict[str, float] = {}
        """By function, what a unit last took."""
        self._events: queue.SimpleQueue[Batch | _Message | None] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._ending: BaseException | None = None
        self._looked, self._served, self._told = 0.0, time.monotonic(), False
        self._failed_starts, self._has_served = 0, False
        starting = self._grow(most or 1)
        for answer in starting if shares_disk else ():
            with suppress(Exception):
                awaited(answer)
        self._thread = threading.Thread(target=self._serve, name="vmargo-dispatcher", daemon=True)
        self._thread.start()

    @property
    def count(self) -> int:
        cpus = max(int(ray.cluster_resources().get("CPU", 0)), 1)
        return min(self._most or cpus, cpus)

    def put(self, value: object) -> object:
        return ray.put(value)

    def run(self, shared: Shared[Any], tasks: Sequence[Task]) -> Iterator[tuple[int, Done]]:
        batch = Batch(shared.handle, tasks)
        with self._lock:
            if self._ending:
                raise self._ending
            self._events.put(batch)
        return batch.outcomes()

    def close(self) -> None:
        self._events.put(None)
        self._thread.join()

    def _serve(self) -> None:
        ending: BaseException = Abandoned()
        try:
            while self._take_event():
                self._hand_out()
        except Exception as error:
            ending = (
                error
                if isinstance(error, OSError)
                else OSError(f"Ray has stopped answering ({type(error).__name__}). Run again to resume.")
            )
        with self._lock:
            self._ending = ending
        while not self._events.empty():
            if isinstance(event := self._events.get(), Batch):
                self._batches.append(event)
        for batch in self._batches:
            batch.fail(ending)
        with suppress(Exception):
            for actor in self._actors:
                ray.kill(actor.handle)

    def _take_event(self) -> bool:
        """False when it is time to close."""
        try:
            event = self._events.get(timeout=LOOK_EVERY_S)
        except queue.Empty:
            return True
        if isinstance(event, Batch):
            self._batches = [batch for batch in self._batches if not batch.is_over] + [event]
        elif event:
            self._receive(event)
        return event is not None

    def _hand_out(self) -> None:
        while self._idle and (batch := most_urgent(self._batches)):
            self._send(batch)
        if time.monotonic() > self._looked + LOOK_EVERY_S:
            waiting = sum(len(batch.waiting) for batch in self._batches if not batch.is_over)
            self._grow(waiting - sum(not actor.is_ready for actor in self._actors))
            self._tell_if_starved(waiting)

    def _send(self, batch: Batch) -> None:
        """To an idle actor that already holds the batch's shared object, or else to the one that has idled longest."""
        began, key = time.thread_time(), b"" if batch.handle is None else batch.handle.binary()
        kind = batch.tasks[batch.waiting[0]].kind
        # A unit that has killed a worker travels alone, so as not to get the others blamed.
        count = (
            1 if batch.deaths else units_per_message(len(batch.waiting), len(self._idle), self._unit_s.get(kind, 1e9))
        )
        alike = itertools.takewhile(
            lambda place: batch.tasks[place].kind == kind, itertools.islice(batch.waiting, count)
        )
        places = tuple(batch.waiting.popleft() for _ in list(alike))
        actor = next((actor for actor in reversed(self._idle) if key in actor.holds), self._idle[0])
        sent_at = time.perf_counter()
        try:
            answer = actor.handle.run.remote([batch.handle], [batch.tasks[place] for place in places])
        except TypeError as error:
            batch.fail(error)
            return
        self._idle.remove(actor)
        if key and key not in actor.holds:
            actor.holds.append(key)
        self._await(_Message(actor, answer.future(), batch, places, sent_at, time.thread_time() - began))

    def _await(self, message: _Message) -> None:
        message.answer.add_done_callback(lambda _: self._events.put(message))

    def _receive(self, message: _Message) -> None:
        """An error in a unit goes to its lane as it was."""
        actor, batch, error = message.actor, message.batch, message.answer.exception()
        if error and not (batch and isinstance(error, ray.exceptions.RayTaskError)):
            self._bury(message, error)
            return
        actor.is_ready = self._has_served = True
        self._idle.append(actor)
        if not batch:
            return
        if isinstance(error, ray.exceptions.RayTaskError):
            error.cause.add_note(f"In a worker:\n{error}")
            batch.fail(error.cause)
        else:
            outcomes = message.answer.result()
            work_s = sum(done.seconds for done in outcomes)
            costs = {
                "message_s": max(time.perf_counter() - message.sent_at - work_s, 0.0),
                "handling_s": message.handling_s,
            }
            self._unit_s[batch.tasks[message.places[0]].kind] = work_s / len(outcomes)
            for place, done in zip(message.places, outcomes, strict=True):
                batch.finish(place, done._replace(**costs))

    def _bury(self, message: _Message, error: BaseException) -> None:
        """Its units go back to the head of their queue."""
        self._actors.remove(message.actor)
        ray.kill(message.actor.handle)
        self._looked = 0.0
        if batch := message.batch:
            batch.deaths.update(message.places)
            batch.waiting.extendleft(reversed(message.places))
            if max(batch.deaths.values()) >= MOST_ATTEMPTS:
                batch.fail(OSError(f"workers keep dying ({type(error).__name__}). Run again to resume."))
            # A node takes its idle actors with it, and no unit must be blamed for those.
            while self._idle:
                self._call_on(self._idle.pop())
        elif not message.actor.is_ready:
            self._failed_starts += 1
            if self._failed_starts >= MOST_ATTEMPTS * (len(self._actors) + 1) and not self._has_served:
                cause = " ".join(str(error).strip().splitlines()[-1:])
                raise OSError(f"no worker can start ({cause}). Install the same vmargo on every node.")

    def _call_on(self, actor: _Actor) -> Future[Any]:
        """It is idle once it answers."""
        answer: Future[Any] = actor.handle.warm_up.remote(self._preload).future()
        self._await(_Message(actor, answer))
        return answer

    def _grow(self, wanted: int) -> list[Future[Any]]:
        """Start up to so many more actors, as far as there are CPUs for them."""
        self._looked, started = time.monotonic(), []
        if wanted > 0 and len(self._actors) != self._most:
            cpus = int(ray.cluster_resources().get("CPU", 0))
            # More actors than there are CPUs wait in Ray's queue, which is what makes an autoscaler add a node.
            room = cpus if self.shares_disk else cpus + max(cpus // 2, 1)
            for _ in range(min(min(self._most or room, room) - len(self._actors), wanted)):
                self._actors.append(actor := _Actor(self._kind.remote(self._home)))
                started.append(self._call_on(actor))
        return started

    def _tell_if_starved(self, waiting: int) -> None:
        if not waiting or any(actor.is_ready for actor in self._actors):
            self._served, self._told = time.monotonic(), False
        elif time.monotonic() > self._served + PATIENCE_S and not self._told:
            total, free = (int(found.get("CPU", 0)) for found in (ray.cluster_resources(), ray.available_resources()))
            told = (
                "Waiting for a worker: the cluster has %d CPUs, of which %d are free. The run goes on when one starts."
            )
            logging.getLogger("vmargo").warning(told, total, free)
            self._told = True
