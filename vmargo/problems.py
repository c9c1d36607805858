"""Problems in a user's input: where each one is, what is wrong and how to mend it."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NoReturn


@dataclass(frozen=True)
class Where:
    """A place in the input. Line 0 stands for the whole file."""

    file: str
    line: int = 0

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.line else self.file


Locate = Callable[[str, int, str], Where]
"""From a component, a row and a column to the place in the input where the value came from."""


@dataclass(frozen=True)
class Problem:
    where: Where
    message: str
    idle: str = ""
    """For a warning about input that cannot change results as the case stands, such as a switch of VMargo's own
    printing: that input's name. Such warnings are folded into one line."""

    def __str__(self) -> str:
        return f"{self.where}: {self.message}"


class InputError(Exception):
    """The input or the request cannot be used. `problems` lists every cause found, `warnings` the lesser ones."""

    def __init__(self, problems: Iterable[Problem], warnings: Iterable[Problem] = ()) -> None:
        self.problems = tuple(problems)
        self.warnings = tuple(warnings)
        super().__init__(self.problems, self.warnings)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def refuse(where: Where | str, message: str) -> NoReturn:
    """Stop at once with a single problem."""
    raise InputError([Problem(Where(where) if isinstance(where, str) else where, message)])


class Problems:
    """Collects errors and warnings, so that the user sees them all at once."""

    def __init__(self) -> None:
        # Dictionaries keep the order of discovery and drop repeats.
        self.errors: dict[Problem, None] = {}
        self.warnings: dict[Problem, None] = {}
        self.readings: list[str] = []
        """How input that can be read in two ways was read."""

    def error(self, where: Where, message: str) -> None:
        self.errors[Problem(where, message)] = None

    def warn(self, where: Where, message: str, idle: str = "") -> None:
        self.warnings[Problem(where, message, idle)] = None

    @contextmanager
    def section(self) -> Iterator[None]:
        """Run a part of the reading that may give up, and go on with the next part."""
        try:
            yield
        except InputError as error:
            self.errors.update(dict.fromkeys(error.problems))

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(self.errors, self.warnings)


def weightiest_first(warnings: Iterable[Problem]) -> tuple[Problem, ...]:
    return tuple(sorted(warnings, key=lambda warning: bool(warning.idle)))


def folded(warnings: Iterable[Problem]) -> str:
    """One line for all the warnings about idle input; empty if there is none."""
    names = [warning.idle for warning in warnings if warning.idle]
    count = "1 more input has" if len(names) == 1 else f"{len(names)} more inputs have"
    return f"{count} no effect as the case stands: {', '.join(dict.fromkeys(names))}." if names else ""


def nearest(name: str, known: Iterable[str]) -> str:
    """The cure for an unknown name: the closest known one, or a few of them."""
    by_upper = {candidate.upper(): candidate for candidate in known}
    close = difflib.get_close_matches(name.upper()[:200], by_upper, n=1, cutoff=0.5)
    if close:
        return f"Did you mean {by_upper[close[0]]}?"
    if not by_upper:
        return "None is defined: define it first."
    return "Use one of " + ", ".join(list(by_upper.values())[:12]) + (", ..." if len(by_upper) > 12 else ".")
