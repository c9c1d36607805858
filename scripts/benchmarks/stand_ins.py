"""Workers that only pretend: each unit takes the time that one of its kind was recorded to take, and gives its answer.

The driver's code is the real one, and so are its messages.
"""

from __future__ import annotations

import dataclasses
import itertools
import pickle
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from vmargo.engine.lane import Done, Workers
from vmargo.engine.pool import Shared, Task
from vmargo.study.stages.variant_work import Outlook


def kind_of(task: Task) -> str:
    """Merges differ by their size."""
    return f"{task.kind} {len(task.unit)}" if task.kind == "_merge" else task.kind


@dataclasses.dataclass
class Recording:
    seconds: dict[str, list[float]] = dataclasses.field(default_factory=lambda: defaultdict(list))
    answers: dict[str, bytes] = dataclasses.field(default_factory=dict)

    def add(self, kind: str, answer: object, seconds: float) -> None:
        self.seconds[kind].append(seconds)
        if kind not in self.answers:
            self.answers[kind] = pickle.dumps(answer)

    def __or__(self, later: Recording) -> Recording:
        return Recording(self.seconds | later.seconds, self.answers | later.answers)


class Recorder:
    """Real workers, whose units are noted."""

    def __init__(self, workers: Workers) -> None:
        self._workers, self.recording = workers, Recording()
        self.shares_disk, self.count, self.put, self.close = True, workers.count, workers.put, workers.close

    def run(self, shared: Shared[Any], tasks: Sequence[Task]) -> Iterator[tuple[int, Done]]:
        def noted(outcome: tuple[int, Done]) -> tuple[int, Done]:
            self.recording.add(kind_of(tasks[outcome[0]]), *outcome[1][:2])
            return outcome

        return map(noted, self._workers.run(shared, tasks))


class StandIns:
    """On `sleepers`, each unit sleeps for its time. Without any, it is over at once and only claims that time."""

    shares_disk = True

    def __init__(self, recording: Recording, count: int, sleepers: Workers | None = None) -> None:
        self._answers, self.count, self._sleepers = recording.answers, count, sleepers
        self._seconds = {kind: itertools.cycle(seconds) for kind, seconds in recording.seconds.items()}
        self._sleeps = {kind: _sleeping(kind) for kind in recording.seconds}
        self._numbers = itertools.count()

    def put(self, value: object) -> object:
        content = pickle.dumps(value)
        return self._sleepers.put(content) if self._sleepers else None

    def run(self, shared: Shared[Any], tasks: Sequence[Task]) -> Iterator[tuple[int, Done]]:
        kinds = list(map(kind_of, tasks))
        if not self._sleepers:
            outcomes = enumerate([Done(self._answers[kind], next(self._seconds[kind])) for kind in kinds])
        else:
            units = [
                (next(self._seconds[kind]), self._answers[kind], pickle.dumps(task))
                for kind, task in zip(kinds, tasks, strict=True)
            ]
            sleeps = [
                Task(self._sleeps[kind], unit, task.needs) for kind, unit, task in zip(kinds, units, tasks, strict=True)
            ]
            outcomes = self._sleepers.run(shared, sleeps)
        return ((place, done._replace(result=self._answer(done.result))) for place, done in outcomes)

    def _answer(self, content: bytes) -> object:
        """Each variant is given an OSCAR of its own."""
        answer = pickle.loads(content)
        return (
            dataclasses.replace(answer, policy_inputs=str(next(self._numbers)))
            if isinstance(answer, Outlook)
            else answer
        )

    def close(self) -> None:
        pass


def _sleeping(kind: str) -> Callable[[object, tuple[float, bytes, bytes]], bytes]:
    def sleep(_: object, unit: tuple[float, bytes, bytes]) -> bytes:
        """Nested, so that it travels to workers that cannot import this script."""
        time.sleep(unit[0])
        return unit[1]

    sleep.__qualname__ = kind
    return sleep
