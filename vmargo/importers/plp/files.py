"""PLP's files: lines of values in Fortran's free format, between lines of comment, and perhaps packed with xz."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Floats
from vmargo.formats.archives import unpacked_xz
from vmargo.formats.files import Folder, only_one, text_of
from vmargo.formats.numbers import number
from vmargo.problems import Problems, Where, nearest, refuse

_VALUE = re.compile(r"""'([^']*)'|"([^"]*)"|([^\s,;]+)""")
_FLAGS = {"T": True, "F": False}


@dataclass(frozen=True)
class Record:
    """One line. As in Fortran, whatever follows the values that are asked for is passed over."""

    where: Where
    values: list[str]
    what: str

    def text(self, place: int = 0) -> str:
        if place >= len(self.values):
            refuse(self.where, f"has {len(self.values)} values, and needs {place + 1} for {self.what}. Add the rest.")
        return self.values[place].strip()

    def number(self, place: int = 0, low: float = -np.inf, high: float = np.inf) -> float:
        if (value := number(self.text(place))) is None or not low <= value <= high:
            limits = f" from {low:g} to {high:g}" if high < np.inf else f" of {low:g} or more" * (low > -np.inf)
            refuse(self.where, f"value {place + 1} of {self.what} is '{self.text(place)}'. Give a number{limits}.")
        return value

    def whole(self, place: int = 0, low: float = 0, high: float = 1e7) -> int:
        if not (value := self.number(place, low, high)).is_integer():
            refuse(self.where, f"value {place + 1} of {self.what} is {value:g}. Give a whole number.")
        return int(value)

    def numbers(self, count: int, low: float = -np.inf) -> Floats:
        return np.array([self.number(place, low) for place in range(count)])

    def flag(self, place: int = 0) -> bool:
        if (letter := self.text(place).strip(".")[:1].upper()) not in _FLAGS:
            refuse(self.where, f"value {place + 1} of {self.what} is '{self.text(place)}'. Give T or F.")
        return _FLAGS[letter]

    def name_among(self, known: Collection[str], kind: str, place: int = 0) -> str:
        if (name := self.text(place)) not in known:
            refuse(self.where, f"{name} is not one of the {kind}. {nearest(name, known)}")
        return name


@dataclass(frozen=True)
class Rows:
    """Lines of numbers."""

    file: str
    lines: list[int]
    values: Floats

    def where(self, row: int) -> Where:
        return Where(self.file, self.lines[row])

    def places(self, column: int, count: int, what: str) -> np.ndarray:
        """From 0, of a column that counts from 1 to `count`."""
        given = self.values[:, column]
        if (wrong := (given < 1) | (given > count) | (given != given.round())).any():
            told = f"names {what} {given[wrong][0]:g}, and the case has 1 to {count}. Give one of those."
            refuse(self.where(int(wrong.argmax())), told)
        return given.astype(int) - 1

    def repeated(self, column: int) -> list[int]:
        """The rows whose value in a column an earlier row has too."""
        firsts = np.unique(self.values[:, column], return_index=True)[1]
        return [] if len(firsts) == len(self.lines) else np.setdiff1d(np.arange(len(self.lines)), firsts).tolist()

    def amounts(self, column: int, what: str) -> Floats:
        if (wrong := self.values[:, column] < 0).any():
            refuse(self.where(int(wrong.argmax())), f"{what} is {self.values[wrong, column][0]:g}. Give 0 or more.")
        return self.values[:, column]


class Lines:
    """A file, read from top to bottom."""

    def __init__(self, file: str, text: str, problems: Problems) -> None:
        self.file, self._problems, self._next = file, problems, 0
        self._told_of_surplus = False
        stripped = enumerate((line.strip() for line in text.split("\n")), 1)
        self._lines = [(place, line) for place, line in stripped if line and line[0] != "#"]

    @property
    def left(self) -> int:
        return len(self._lines) - self._next

    def _take(self, count: int, what: str) -> list[tuple[int, str]]:
        if count > self.left:
            where = Where(self.file, self._lines[-1][0] if self._lines else 0)
            refuse(where, f"ends before {what}. Add what is missing, or lower the count that announces it.")
        self._next += count
        return self._lines[self._next - count : self._next]

    def record(self, what: str) -> Record:
        ((line, text),) = self._take(1, what)
        return self._record(line, text, what)

    def _record(self, line: int, text: str, what: str) -> Record:
        return Record(Where(self.file, line), ["".join(parts) for parts in _VALUE.findall(text)], what)

    def each(self, what: str) -> Iterator[int]:
        """Reads how many there are, and counts them off."""
        return iter(range(self.record(f"the number of {what}").whole()))

    def skip_headings(self) -> None:
        """Some files have headings without a #."""
        while self.left and self._lines[self._next][1][0].isalpha():
            self._next += 1

    def rows(self, count: int, width: int, what: str, has_labels: bool = False) -> Rows:
        """With `has_labels`, it is usual for more values to follow those that are read."""
        lines = self._take(count, what)
        cells = [text.partition("#")[0].replace(",", " ").replace(";", " ").split() for _, text in lines]
        if not (has_labels or self._told_of_surplus) and (long := [len(row) > width for row in cells]).count(True):
            told = f"has more than the {width} values of {what}, and the rest have no effect. A comma parts two values."
            self._problems.warn(Where(self.file, lines[long.index(True)][0]), told)
            self._told_of_surplus = True
        try:
            values = np.array([row[:width] for row in cells], dtype=float)
            if not np.isfinite(values := values.reshape(count, width)).all():
                raise ValueError
        except ValueError:
            values = np.array([self._record(line, text, what).numbers(width) for line, text in lines])
        return Rows(self.file, [line for line, _ in lines], values)

    def close(self) -> None:
        if self.left:
            told = f"the {self.left} lines from here on are beyond the counts that the file gives, and have no effect."
            self._problems.warn(Where(self.file, self._lines[self._next][0]), f"{told} Raise the count to use them.")


class Files:
    """The case's files by their plain names, and the notes on all that the import leaves out or approximates."""

    def __init__(self, folder: Folder, problems: Problems) -> None:
        self._folder, self.problems, self._read = folder, problems, set[str]()
        self.notes: list[tuple[str, str]] = []
        self.places: dict[str, Where] = {}
        """Of each line of the network, by its name."""
        self.listings: dict[str, list[str]] = {}
        """Under a title, lines that are too many to show."""

    def note(self, name: str, text: str) -> None:
        self.notes.append((name, text))

    def _find(self, name: str) -> str | None:
        return only_one([file for file in self._folder.files if file.lower().removesuffix(".xz") == name], name)

    def optional(self, name: str) -> Lines | None:
        if (file := self._find(name)) is None:
            return None
        self._read.add(file)
        data = self._folder.read(file)
        return Lines(
            file, text_of(file, unpacked_xz(file, data) if file.lower().endswith(".xz") else data), self.problems
        )

    def required(self, name: str) -> Lines:
        return self.optional(name) or refuse(
            self._folder.label, f"has no {name}. Give the folder of a PLP case's inputs."
        )

    def unread(self) -> list[str]:
        return [file for file in self._folder.files if file not in self._read]
