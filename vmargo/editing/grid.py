"""A text file as lines of cells, in which a cell is changed where it stands."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

from vmargo.editing.text import TextFile
from vmargo.formats.cells import separator_of
from vmargo.formats.numbers import AMBIGUOUS, PROOF, DecimalMark, is_number, plain
from vmargo.formats.spreadsheets import escaped, unescaped
from vmargo.problems import Where, refuse

_QUOTED = r'"(?:[^"]|"")*"'
_WORD = re.compile(rf"{_QUOTED}(?!\S)|\S+")
Cell = tuple[int, int]
"""Line and column, both from 0."""


class Grid:
    """In `free_format`, as VMargo's files are, blanks separate the cells of a line that has no other separator."""

    def __init__(self, file: str, data: bytes, free_format: bool) -> None:
        self.source, self.free_format = TextFile(file, data), free_format
        lines = self.source.lines
        self.lines = lines[:-1] if not lines[-1] else lines
        self.separator = separator_of(self.source.text, free_format) or ","
        self._cell = re.compile(
            rf"(?:^|(?<={self.separator})) *({_QUOTED}|[^{self.separator}]*?) *(?={self.separator}|$)"
        )

    def _separator_in(self, line: str) -> str:
        return " " if self.free_format and self.separator not in line and len(line.split()) > 1 else self.separator

    def _spans(self, line: str) -> list[tuple[int, int]]:
        if '"' not in line and " " not in line and self.separator != " ":
            stops = itertools.accumulate(len(cell) + 1 for cell in line.split(self.separator))
            return [(start, stop - 1) for start, stop in itertools.pairwise([0, *stops])] if line else []
        if self._separator_in(line) == " ":
            return [word.span() for word in _WORD.finditer(line)]
        return [cell.span(1) for cell in self._cell.finditer(line)] if line else []

    def cells(self, number: int) -> list[str]:
        line = self.lines[number]
        if line and '"' not in line and " " not in line and self._separator_in(line) != " ":
            cells = line.split(self.separator)
        else:
            cells = [_unquoted(line[start:stop]) for start, stop in self._spans(line)]
        return cells if self.free_format or "'" not in line else [unescaped(cell) for cell in cells]

    @cached_property
    def mark(self) -> DecimalMark:
        """The decimal mark that most of its first numbers show."""
        sample = "\n".join(cell for line in range(min(len(self.lines), 300)) for cell in self.cells(line))
        points, commas = (len(PROOF[mark].findall(sample)) for mark in PROOF)
        return "comma" if commas > points or (commas == points and self.separator == ";") else "point"

    def number(self, value: float) -> str:
        """As this file writes numbers, and never as one that could be thousands."""
        text = f"{value:.10g}"
        text += "0" * bool(AMBIGUOUS.match(text))
        return text.replace(".", ",") if self.mark == "comma" else text

    def value(self, cell: str) -> float | None:
        if cell.isascii() and cell.isdigit():
            return float(cell)
        return float(plain(cell, self.mark).lower().replace("d", "e")) if is_number(cell) else None

    def _written(self, text: str, separator: str, was_quoted: bool = False) -> str:
        text = " ".join(text.split())
        other: DecimalMark = "point" if self.mark == "comma" else "comma"
        if PROOF[other].match(text):
            text = self.number(float(plain(text, other).lower().replace("d", "e")))
        elif not (self.free_format or is_number(text)):
            text = escaped(text)
        needs_quotes = '"' in text or (separator != " " and separator in text)
        return '"' + text.replace('"', '""') + '"' if needs_quotes or (was_quoted and text) else text

    def _with_cell(self, line: str, number: int, column: int, text: str) -> str:
        spans, separator = self._spans(line), self._separator_in(line)
        is_last = column >= len(spans) - 1
        if separator == " " and (column > len(spans) if text.strip() else not is_last):
            told = "has blanks between its cells, so none before the last can be empty. Give each a value."
            refuse(Where(self.source.file, number + 1), told)
        if column < len(spans):
            start, stop = spans[column]
            if _unquoted(line[start:stop]) == text:
                return line
            return line[:start] + self._written(text, separator, line[start : start + 1] == '"') + line[stop:]
        if not text.strip():
            return line
        return line + separator * (column - max(len(spans), 1) + 1) + self._written(text, separator)

    def with_cells(self, cells: Mapping[Cell, str]) -> bytes:
        """Lines past the end are added."""
        lines = list(self.lines)
        lines += [""] * (max((line for line, _ in cells), default=-1) + 1 - len(lines))
        by_line: dict[int, dict[int, str]] = {}
        for (line, column), text in sorted(cells.items()):
            by_line.setdefault(line, {})[column] = text
        for line, own in by_line.items():
            if not lines[line].strip():
                lines[line] = self.line_of([own.get(column, "") for column in range(max(own) + 1)])
                continue
            for column, text in own.items():
                lines[line] = self._with_cell(lines[line], line, column, text)
        return self._bytes(lines)

    def copy_of(self, number: int, column: int, text: str) -> str:
        """A line, with another text in one cell."""
        return self._with_cell(self.lines[number], number, column, text)

    def line_of(self, cells: Sequence[str]) -> str:
        return self.separator.join(self._written(cell, self.separator) for cell in cells)

    def with_lines_added(self, lines: Sequence[str], before: int | None = None) -> bytes:
        before = len(self.lines) if before is None else before
        return self._bytes([*self.lines[:before], *lines, *self.lines[before:]])

    def without_lines(self, numbers: Collection[int]) -> bytes:
        return self._bytes([line for number, line in enumerate(self.lines) if number not in numbers])

    def _bytes(self, lines: list[str]) -> bytes:
        return self.source.with_lines([*lines, *self.source.lines[len(self.lines) :]] or [""])


def _unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def pasted_cells(text: str) -> list[list[str]]:
    """What a spreadsheet puts on the clipboard: lines of cells between tabs."""
    return [[_unquoted(cell) for cell in line.split("\t")] for line in re.split(r"\r\n|\r|\n", text.rstrip("\r\n"))]
