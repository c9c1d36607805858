"""A lane is one line of the driver's work, such as a variant, written as plain sequential code.

Lanes run side by side, each in a thread that mostly waits, and all send their units to the same workers. The units and
what each waits for thus form one graph, which no stage has to spell out.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple, Protocol

from vmargo.engine.pool import R, S, Shared, U
from vmargo.engine.trace import DRIVER, Trace

MOST_WAITING = 16
"""Lanes that wait for another, or for their turn. Each may hold a case in memory."""


class Done(NamedTuple):
    result: Any
    seconds: float
    message_s: float = 0.0
    handling_s: float = 0.0


class Workers(Protocol):
    shares_disk: bool
    most_lanes: int
    """That are at work at once."""

    def put(self, value: object) -> object:
        """The handle of a shared object."""

    def run(self, function: Callable[[S, U], R], shared: Shared[S], units: list[U]) -> Iterator[Done]: ...

    def check(self) -> None:
        """Raises what a request for units would, once the workers have gone."""

    def close(self) -> None:
        """Whoever still waits for a unit gets `Abandoned`."""


class Abandoned(BaseException):
    """Ends a lane whose run has been stopped. Like Ctrl-C, it is not the failure of a variant."""


class Inline:
    """The driver itself is the only worker."""

    shares_disk, most_lanes = True, 1

    def put(self, value: object) -> None:
        return None

    def run(self, function: Callable[[S, U], R], shared: Shared[S], units: list[U]) -> Iterator[Done]:
        return (timed(function, shared.value, unit) for unit in units)

    def check(self) -> None:
        pass

    def close(self) -> None:
        pass


def timed(function: Callable[[S, U], R], value: S, unit: U) -> Done:
    began = time.perf_counter()
    return Done(function(value, unit), time.perf_counter() - began)


def awaited(future: Future[R]) -> R:
    """Its result. A wait without a time limit is deaf to Ctrl-C on Windows, and to a job's cancelling anywhere."""
    while not wait([future], timeout=0.5).done:
        pass
    return future.result()


class Lane:
    """A `Pool` for one thread, which notes all that it does in a `Trace`."""

    def __init__(self, workers: Workers, trace: Trace | None = None, name: str = "", after: Iterable[int] = ()) -> None:
        self._workers, self.trace, self.name, self.shares_disk = workers, trace or Trace(), name, workers.shares_disk
        self._after, self._cpu_s = list(after), time.thread_time()
        self._turns = threading.Semaphore(0)

    def afresh(self) -> Lane:
        """With a trace that starts now."""
        return Lane(self._workers)

    def share(self, value: S) -> Shared[S]:
        return Shared(value, self._workers.put(value))

    def map(self, function: Callable[[S, U], R], shared: Shared[S], units: Iterable[U]) -> Iterator[R]:
        listed = list(units)
        return self._results(function.__qualname__, self.mark(), self._workers.run(function, shared, listed))

    def _results(self, kind: str, asked: int, outcomes: Iterator[Done]) -> Iterator[Any]:
        while True:
            before = time.thread_time()
            done = next(outcomes, None)
            self._cpu_s += time.thread_time() - before
            if done is None:
                return
            self._after.append(self.trace.add(self.name, kind, (asked,), *done[1:]))
            yield done.result

    def mark(self) -> int:
        """Notes what the driver has done since the last mark. Another lane can say that it `waited_for` the result."""
        now = time.thread_time()
        row = self.trace.add(self.name, DRIVER, tuple(self._after), now - self._cpu_s)
        self._after, self._cpu_s = [row], now
        return row

    def waited_for(self, mark: int) -> None:
        self._after.append(mark)

    def wait(self, news: Future[R]) -> R:
        """For what an earlier lane makes known. Meanwhile a later one may have this one's turn."""
        if not news.done():
            self._turns.release()
            try:
                news.exception()
            finally:
                self._turns.acquire()
        self._workers.check()
        return news.result()

    def side_by_side(self, tasks: Mapping[str, Callable[[Lane], R]]) -> Iterator[R]:
        """Each in a lane of its own name. They start in their order, so one may wait for an earlier one."""
        start, most = self.mark(), self._workers.most_lanes
        turns = threading.Semaphore(most)

        def run(name: str) -> tuple[R, int]:
            with turns:
                lane = Lane(self._workers, self.trace, name, [start])
                lane._turns = turns
                return tasks[name](lane), lane.mark()

        with ThreadPoolExecutor(most + MOST_WAITING) as threads:
            try:
                started = [threads.submit(run, name) for name in tasks] if most > 1 else []
                for result, end in map(awaited, started) if started else map(run, tasks):
                    self._after, self._cpu_s = [*self._after, end], time.thread_time()
                    yield result
            except BaseException:
                threads.shutdown(wait=False, cancel_futures=True)
                self._workers.close()
                raise


class InProcess(Lane):
    """Runs every unit in this process."""

    def __init__(self) -> None:
        super().__init__(Inline())
