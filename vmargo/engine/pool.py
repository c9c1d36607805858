"""How stages ask for work to be done, without knowing where, and how they tell of their progress."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

S = TypeVar("S")
U = TypeVar("U")
R = TypeVar("R")


@dataclass(frozen=True, eq=False)
class Shared(Generic[S]):
    """An object that many units need, sent to each worker once. `handle` is the pool's own."""

    value: S
    handle: object = None


NOTHING = Shared(None)


class Task(NamedTuple):
    """`function(shared.value, unit)`, once the earlier tasks of its list that it `needs` are done."""

    function: Callable[[Any, Any], Any]
    unit: Any
    needs: Sequence[int] = ()

    @property
    def kind(self) -> str:
        return self.function.__qualname__


class Pool(Protocol):
    """Units must be defined without regard to workers and give the same result wherever and however often they run."""

    shares_disk: bool
    """Whether every unit sees the driver's files."""

    def share(self, value: S) -> Shared[S]: ...

    def map(self, function: Callable[[S, U], R], shared: Shared[S], units: Iterable[U]) -> Iterator[R]:
        """`function(shared.value, unit)` for each unit, in the order of the units.

        Workers start on them at once, so a caller can ask for more before it takes the results.
        """
        ...

    def graph(self, shared: Shared[Any], tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        """The place and the result of each task, as they come."""
        ...


def in_order(results: Iterator[tuple[int, R]]) -> Iterator[R]:
    """Of a `graph`."""
    early: dict[int, R] = {}
    wanted = 0
    for place, result in results:
        early[place] = result
        while wanted in early:
            yield early.pop(wanted)
            wanted += 1


def call(pool: Pool, function: Callable[[S, U], R], shared: Shared[S], unit: U) -> R:
    """One unit, for work that would otherwise hold up the driver."""
    (result,) = pool.map(function, shared, [unit])
    return result


Progress = Callable[[str, int, int], None]
"""Told a stage's name, the units done and their total."""


def quiet(stage: str, done: int, total: int) -> None:
    """The `Progress` that shows nothing."""
