"""A lane is one line of the driver's work, such as a variant, written as plain sequential code.

Lanes run side by side, each in a thread that mostly waits, and all send their units to the same workers. The units and
what each waits for thus form one graph, which no stage has to spell out.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple, Protocol

from vmargo.engine.pool import R, S, Shared, Task, U, in_order
from vmargo.engine.trace import DRIVER, Trace


class Done(NamedTuple):
    result: Any
    seconds: float
    message_s: float = 0.0
    handling_s: float = 0.0


class Workers(Protocol):
    shares_disk: bool

    @property
    def count(self) -> int:
        """How many there can be at present; 0 if the driver is the only one."""

    def put(self, value: object) -> object:
        """The handle of a shared object."""

    def run(self, shared: Shared[Any], tasks: Sequence[Task]) -> Iterator[tuple[int, Done]]:
        """The place and the outcome of each, as they come."""

    def close(self) -> None:
        """Whoever still waits for a unit gets `Abandoned`."""


class Abandoned(BaseException):
    """Ends a lane whose run has been stopped. Like Ctrl-C, it is not the failure of a variant."""


class Inline:
    """The driver itself is the only worker."""

    shares_disk, count = True, 0

    def put(self, value: object) -> None:
        return None

    def run(self, shared: Shared[Any], tasks: Sequence[Task]) -> Iterator[tuple[int, Done]]:
        return enumerate(timed(task, shared.value) for task in tasks)

    def close(self) -> None:
        pass


def timed(task: Task, value: object) -> Done:
    began = time.perf_counter()
    return Done(task.function(value, task.unit), time.perf_counter() - began)


def awaited(future: Future[R]) -> R:
    """Its result. A wait without a time limit is deaf to Ctrl-C on Windows, and to a job's cancelling anywhere."""
    while not wait([future], timeout=0.5).done:
        pass
    return future.result()


class Lane:
    """A `Pool` for one thread, which notes all that it does in a `Trace`."""

    def __init__(self, workers: Workers, trace: Trace | None = None, name: str = "", after: Iterable[int] = ()) -> None:
        self.workers, self.trace, self.name, self.shares_disk = workers, trace or Trace(), name, workers.shares_disk
        self._after, self._cpu_s = list(after), time.thread_time()

    def afresh(self) -> Lane:
        """With a trace that starts now."""
        return Lane(self.workers)

    def share(self, value: S) -> Shared[S]:
        return Shared(value, self.workers.put(value))

    def map(self, function: Callable[[S, U], R], shared: Shared[S], units: Iterable[U]) -> Iterator[R]:
        return in_order(self.graph(shared, [Task(function, unit) for unit in units]))

    def graph(self, shared: Shared[Any], tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        return self._results(tasks, self.mark(), self.workers.run(shared, tasks))

    def _results(
        self, tasks: Sequence[Task], asked: int, outcomes: Iterator[tuple[int, Done]]
    ) -> Iterator[tuple[int, Any]]:
        rows: dict[int, int] = {}
        while True:
            before = time.thread_time()
            outcome = next(outcomes, None)
            self._cpu_s += time.thread_time() - before
            if outcome is None:
                return
            place, done = outcome
            after = tuple(rows[earlier] for earlier in tasks[place].needs) or (asked,)
            rows[place] = self.trace.add(self.name, tasks[place].kind, after, *done[1:])
            self._after.append(rows[place])
            yield place, done.result

    def mark(self) -> int:
        """Notes what the driver has done since the last mark."""
        now = time.thread_time()
        row = self.trace.add(self.name, DRIVER, tuple(self._after), now - self._cpu_s)
        self._after, self._cpu_s = [row], now
        return row

    def side_by_side(self, tasks: Mapping[str, Callable[[Lane], R]]) -> Iterator[R]:
        """Each in a lane of its own name. One more than there are workers is at work at once."""
        start, most = self.mark(), self.workers.count + 1

        def run(name: str) -> tuple[R, int]:
            lane = Lane(self.workers, self.trace, name, [start])
            return tasks[name](lane), lane.mark()

        with ThreadPoolExecutor(most) as threads:
            try:
                started = [threads.submit(run, name) for name in tasks] if most > 1 else []
                for result, end in map(awaited, started) if started else map(run, tasks):
                    self._after, self._cpu_s = [*self._after, end], time.thread_time()
                    yield result
            except BaseException:
                threads.shutdown(wait=False, cancel_futures=True)
                self.workers.close()
                raise


class InProcess(Lane):
    """Runs every unit in this process."""

    def __init__(self) -> None:
        super().__init__(Inline())
