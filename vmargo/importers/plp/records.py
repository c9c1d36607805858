"""Lines of values in Fortran's free format, between lines of comment."""

from __future__ import annotations

import itertools
import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Flags, Floats, Ints
from vmargo.formats.numbers import number
from vmargo.importers.plp.notes import Notes
from vmargo.problems import Where, refuse

_VALUE = re.compile(r"""\s*(?:'((?:[^']|'')*)'|"([^"]*)"|([^\s,;]+)|(?=[,;]))\s*[,;]?""")
_REPEATED = re.compile(r"([1-9]\d{0,3})\*(.*)")
_FLAGS = {"T": True, "F": False}


def values_of(line: str) -> list[str]:
    """As in Fortran, `3*0` is three zeros, two commas have an empty value between them, and a slash ends the line."""
    values = []
    for single, double, plain in _VALUE.findall(line):
        if plain.startswith(("#", "/")):
            break
        if "*" in plain and (repeated := _REPEATED.fullmatch(plain)):
            values += [repeated[2]] * int(repeated[1])
        else:
            values.append((single.replace("''", "'") or double or plain).strip())
    return values


@dataclass(frozen=True)
class Record:
    """One line. As in Fortran, whatever follows the values that are asked for is passed over.

    A value that is missing takes its `default`, with a warning. Without a default, it is refused.
    """

    where: Where
    values: list[str]
    what: str
    notes: Notes

    def has(self, place: int) -> bool:
        return place < len(self.values) and bool(self.values[place])

    def odd(self, kind: str, text: str) -> None:
        self.notes.odd(self.where, kind, text)

    def text(self, place: int = 0, default: str | None = None) -> str:
        if self.has(place):
            return self.values[place]
        if default is None:
            refuse(self.where, f"lacks value {place + 1} of {self.what}, which has no default. Add it.")
        self.odd("missing values", f"lacks value {place + 1} of {self.what}, which is taken as {default}.")
        return default

    def number(self, place: int = 0, low: float = -np.inf, high: float = np.inf, default: float | None = None) -> float:
        text = self.text(place, None if default is None else f"{default:.10g}")
        if (value := number(text)) is None or not low <= value <= high:
            limits = f" from {low:g} to {high:g}" if high < np.inf else f" of {low:g} or more" * (low > -np.inf)
            refuse(self.where, f"value {place + 1} of {self.what} is '{text}'. Give a number{limits}.")
        return value

    def whole(self, place: int = 0, low: float = 0, high: float = 1e7, default: int | None = None) -> int:
        if not (value := self.number(place, low, high, default)).is_integer():
            refuse(self.where, f"value {place + 1} of {self.what} is {value:g}. Give a whole number.")
        return int(value)

    def amount(self, place: int = 0, default: float | None = None) -> float:
        """A limit or a cost that PLP would let be negative, and vmargo does not."""
        if (value := self.number(place, default=default)) < 0:
            self.odd("negative values", f"value {place + 1} of {self.what} is {value:g}, and is taken as 0.")
        return max(value, 0.0)

    def numbers(self, count: int, low: float = -np.inf) -> Floats:
        return np.array([self.number(place, low) for place in range(count)])

    def flag(self, place: int = 0, default: bool | None = None) -> bool:
        text = self.text(place, None if default is None else "FT"[default])
        if (letter := text.strip(".")[:1].upper()) not in _FLAGS:
            refuse(self.where, f"value {place + 1} of {self.what} is '{text}'. Give T or F.")
        return _FLAGS[letter]


@dataclass(frozen=True)
class Rows:
    """Lines of numbers. One that a short line may lack, and does, is NaN."""

    file: str
    lines: Ints
    values: Floats
    notes: Notes

    def where(self, row: int) -> Where:
        return Where(self.file, int(self.lines[row]))

    def odd(self, rows: Flags, kind: str, text: str) -> None:
        """One warning, at the first of these rows."""
        if count := int(rows.sum()):
            more = f" So it is with {count - 1} more of the lines below." * (count > 1)
            self.notes.odd(self.where(int(rows.argmax())), kind, text + more)

    def only(self, kept: Flags) -> Rows:
        return Rows(self.file, self.lines[kept], self.values[kept], self.notes)

    def is_outside(self, column: int, count: int) -> Flags:
        """Of a column that should count from 1 to `count`."""
        given = self.values[:, column]
        return np.asarray((given < 1) | (given > count) | (given != given.round()))

    def places(self, column: int, count: int, what: str) -> Ints:
        """From 0, of a column that must count from 1 to `count`."""
        given = self.values[:, column]
        if (wrong := self.is_outside(column, count)).any():
            told = f"names {what} {given[wrong][0]:g}, and the case has 1 to {count}. Give one of those."
            refuse(self.where(int(wrong.argmax())), told)
        return given.astype(int) - 1

    def is_repeated(self, column: int) -> Flags:
        """Whether an earlier row has the same value in a column."""
        repeated = np.ones(len(self.lines), dtype=bool)
        repeated[np.unique(self.values[:, column], return_index=True)[1]] = False
        return repeated

    def amounts(self, column: int, what: str) -> Floats:
        self.odd(self.values[:, column] < 0, "negative values", f"{what} is negative, and is taken as 0.")
        return np.maximum(self.values[:, column], 0.0)


def put(target: Floats, places: Ints, values: Floats) -> None:
    """A value that its line lacked leaves the target as it was."""
    given = ~np.isnan(values)
    target[places[given]] = values[given]


class Lines:
    """A file, read from top to bottom. It is never held as a list, since a long case has tens of millions of lines."""

    def __init__(self, file: str, lines: Iterator[str], notes: Notes) -> None:
        self.file, self._notes = file, notes
        stripped = enumerate(map(str.strip, lines), 1)
        self._rest = (line for line in stripped if line[1] and line[1][0] != "#")
        self._next, self._last_number = next(self._rest, None), 0
        self._told_of_surplus = False

    @property
    def has_more(self) -> bool:
        return self._next is not None

    def _take(self, count: int | None, what: str) -> list[tuple[int, str]]:
        """All that are left, for a count of None."""
        taken = []
        if self._next and count != 0:
            taken = [self._next, *itertools.islice(self._rest, None if count is None else count - 1)]
            self._next, self._last_number = next(self._rest, None), taken[-1][0]
        if count and len(taken) < count:
            told = f"ends before {what}. Add what is missing, or lower the count that announces it."
            refuse(Where(self.file, self._last_number), told)
        return taken

    def _record(self, line: tuple[int, str], what: str) -> Record:
        return Record(Where(self.file, line[0]), values_of(line[1]), what, self._notes)

    def record(self, what: str) -> Record:
        return self._record(self._take(1, what)[0], what)

    def records(self, what: str) -> list[Record]:
        """All that are left."""
        return [self._record(line, what) for line in self._take(None, what)]

    def count(self, what: str) -> int:
        return self.record(f"the number of {what}").whole()

    def entries(self, what: str, head: Record | None = None) -> Iterator[int]:
        """Counts off the file's main list, whose length opens it or its `head`, and then closes the file."""
        head = head or self.record(f"the number of {what}")
        for place in range(count := head.whole()):
            if not self.has_more:
                head.odd(
                    "counts", f"announces {count} {what}, and the file ends after {place}. Check that it is whole."
                )
                break
            yield place
        self.close()

    def skip_headings(self) -> None:
        """Some files have headings without a #."""
        while self._next and self._next[1][0].isalpha():
            self._take(1, "a heading")

    def rows(self, count: int | None, width: int, what: str, needed: int = 0, has_labels: bool = False) -> Rows:
        """Lines of `width` numbers, of which perhaps only the first are `needed`. A count of None takes all the rest.

        With `has_labels`, it is usual for more values to follow those that are read.
        """
        lines = self._take(count, what)
        if (values := _plain_table([text for _, text in lines], width)) is not None:
            return Rows(self.file, np.array([line for line, _ in lines], dtype=int), values, self._notes)
        records = self._unwrapped(lines, count, needed or width, what)
        if not (has_labels or self._told_of_surplus) and (long := [r for r in records if any(r.values[width:])]):
            told = f"has more than the {width} values of {what}, and the rest have no effect. A comma parts two values."
            long[0].odd("long lines", told)
            self._told_of_surplus = True
        table = [
            [
                record.number(place) if place < (needed or width) or record.has(place) else np.nan
                for place in range(width)
            ]
            for record in records
        ]
        numbers = np.array([record.where.line for record in records], dtype=int)
        rows = Rows(self.file, numbers, np.array(table).reshape(len(records), width), self._notes)
        told = f"lacks some of the {width} values of {what}. Each keeps what it was before, or else is 0."
        rows.odd(np.asarray(np.isnan(rows.values).any(axis=1)), "missing values", told)
        return rows

    def numbered(self, records: list[Record]) -> Rows:
        """For lines that are not all numbers: the first value of each, and its place among them."""
        table = np.array([(record.number(0), place) for place, record in enumerate(records)]).reshape(-1, 2)
        return Rows(self.file, np.array([record.where.line for record in records], dtype=int), table, self._notes)

    def _unwrapped(self, lines: list[tuple[int, str]], count: int | None, width: int, what: str) -> list[Record]:
        """Fortran goes on to the next lines for what a row lacks. So do we, as long as their values fit in it."""
        waiting, records = deque(self._record(line, what) for line in lines), list[Record]()

        def upcoming() -> list[str]:
            return waiting[0].values if waiting else values_of(self._next[1]) if self._next else []

        while waiting or len(records) < (count or 0):
            record = waiting.popleft() if waiting else self.record(what)
            while 0 < len(upcoming()) <= width - len(record.values) and number(upcoming()[0]) is not None:
                record.values.extend((waiting.popleft() if waiting else self.record(what)).values)
            records.append(record)
        return records

    def close(self) -> None:
        if self._next:
            where, left = Where(self.file, self._next[0]), 1 + sum(1 for _ in self._rest)
            told = f"the {left} lines from here on are beyond the counts that the file gives, and have no effect."
            self._notes.odd(where, "counts", f"{told} Raise the count to use them.")
            self._next = None


def _plain_table(lines: list[str], width: int) -> Floats | None:
    """The quick way, for lines that have just their numbers between blanks. Nearly all do."""
    try:
        values = np.loadtxt(lines, ndmin=2) if lines else np.empty((0, width))
    except ValueError:
        return None
    return values if values.shape == (len(lines), width) and np.isfinite(values).all() else None
