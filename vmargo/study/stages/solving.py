"""Has every unit of a run use the study's solver, and counts their solves."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from vmargo.engine.pool import NOTHING, Pool, R, S, Shared, Task, U, in_order
from vmargo.solver.choice import SolverName, choosing
from vmargo.solver.readiness import has_fast_path


class SolvingPool:
    """A `Pool` over another. `solves` is added to, by `fast` and `highs`."""

    def __init__(self, pool: Pool, solver: SolverName, solves: dict[str, int]) -> None:
        self._pool, self._solver, self._solves, self.shares_disk = pool, solver, solves, pool.shares_disk

    def share(self, value: S) -> Shared[S]:
        return self._pool.share(value)

    def map(self, function: Callable[[S, U], R], shared: Shared[S], units: Iterable[U]) -> Iterator[R]:
        return in_order(self.graph(shared, [Task(function, unit) for unit in units]))

    def graph(self, shared: Shared[Any], tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        counted = {function: self._counting(function) for function in {task.function for task in tasks}}
        return self._results(
            self._pool.graph(shared, [task._replace(function=counted[task.function]) for task in tasks])
        )

    def _counting(self, function: Callable[[S, U], R]) -> Callable[[S, U], tuple[R, Counter[str]]]:
        counted: Callable[[S, U], tuple[R, Counter[str]]] = functools.partial(_counted, self._solver, function)
        counted.__qualname__ = function.__qualname__
        return counted

    def _results(self, outcomes: Iterator[tuple[int, tuple[R, Counter[str]]]]) -> Iterator[tuple[int, R]]:
        for place, (result, solves) in outcomes:
            for engine, count in solves.items():
                self._solves[engine] += count
            yield place, result


def _counted(solver: SolverName, function: Callable[[S, U], R], shared: S, unit: U) -> tuple[R, Counter[str]]:
    with choosing(solver) as solves:
        return function(shared, unit), solves


def load_fast_path(pool: Pool, workers: int) -> None:
    """In all the workers at once, as a part of starting. Otherwise each would hold up the first unit that it gets."""
    if not all(list(pool.map(_load, NOTHING, range(workers)))):
        # A worker's log is not shown, so the driver finds the cause again and tells it.
        has_fast_path()


def _load(_: None, unit: int) -> bool:
    return has_fast_path()
