"""Whether solves may take the fast path, and the count of those that each engine made."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Literal

SolverName = Literal["auto", "highs"]


@dataclass(frozen=True)
class Choice:
    name: SolverName = "auto"
    solves: Counter[str] = field(default_factory=Counter)
    """By `fast` and `highs`."""


_CHOICE = ContextVar("choice", default=Choice())  # noqa: B039


def current() -> Choice:
    return _CHOICE.get()


@contextmanager
def choosing(name: SolverName) -> Iterator[Counter[str]]:
    """For the solvers that are made within it. Gives the count of their solves."""
    token = _CHOICE.set(choice := Choice(name))
    try:
        yield choice.solves
    finally:
        _CHOICE.reset(token)
