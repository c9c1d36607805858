"""A text file as lines of cells, in which a cell is changed where it stands."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

from vmargo.deck.deck import name_of_file
from vmargo.deck.layouts import LAYOUTS
from vmargo.deck.rows import join_name
from vmargo.editing.text import TextFile
from vmargo.formats.cells import read_cells, separator_of, stated_separator
from vmargo.formats.files import Folder
from vmargo.formats.marks import is_text, settle_mark
from vmargo.formats.numbers import AMBIGUOUS, PROOF, DecimalMark, is_number, plain
from vmargo.formats.spreadsheets import escaped, unescaped
from vmargo.problems import InputError, Problems, Where, refuse

_QUOTED = r'"(?:[^"]|"")*"'
_WORD = re.compile(rf"{_QUOTED}(?!\S)|\S+")
Cell = tuple[int, int]
"""Line and column, both from 0."""


class Grid:
    """In `free_format`, as VMargo's files are, blanks separate the cells of a line that has no other separator."""

    def __init__(self, file: str, data: bytes, free_format: bool, folder: Folder | None = None) -> None:
        """`folder` holds the file and its neighbours, which may be all that shows its decimal mark."""
        self.source, self.free_format, self._folder = TextFile(file, data), free_format, folder
        lines = self.source.lines
        self.lines = lines[:-1] if not lines[-1] else lines
        self.separator = stated_separator(self.source.text) or separator_of(self.source.text, free_format) or ","
        self._cell = re.compile(
            rf"(?:^|(?<=[{self.separator}])) *({_QUOTED}|[^{self.separator}]*?) *(?=[{self.separator}]|$)"
        )

    def _separator_in(self, line: str) -> str:
        return " " if self.free_format and self.separator not in line and len(line.split()) > 1 else self.separator

    def _spans(self, line: str) -> list[tuple[int, int]]:
        if '"' not in line and " " not in line and self.separator != " ":
            stops = itertools.accumulate(len(cell) + 1 for cell in line.split(self.separator))
            return [(start, stop - 1) for start, stop in itertools.pairwise([0, *stops])] if line else []
        if self._separator_in(line) == " ":
            return self._with_names_joined(list(_WORD.finditer(line)))
        return [cell.span(1) for cell in self._cell.finditer(line)] if line else []

    def _with_names_joined(self, words: list[re.Match[str]]) -> list[tuple[int, int]]:
        """A name with blanks is one cell, wherever the reader takes it so."""
        texts, name = [word[0] for word in words], name_of_file(self.source.file)
        joined = texts
        if name == "TERGRO" and len(texts) > 6 and texts[0].startswith("/"):
            joined = [" ".join(texts[:-5]), *texts[-5:]]
        elif name in LAYOUTS and LAYOUTS[name].values and any(map(is_number, texts[-1:])):
            joined = join_name(texts, LAYOUTS[name].keys.split(), LAYOUTS[name].values)
        spans, extra = [word.span() for word in words], len(texts) - len(joined)
        if extra:
            first = next(place for place, text in enumerate(joined) if text != texts[place])
            spans[first : first + extra + 1] = [(spans[first][0], spans[first + extra][1])]
        return spans

    def cells(self, number: int) -> list[str]:
        line = self.lines[number]
        if line and '"' not in line and " " not in line and self._separator_in(line) != " ":
            cells = line.split(self.separator)
        else:
            cells = [_unquoted(line[start:stop]) for start, stop in self._spans(line)]
        return cells if self.free_format or "'" not in line else [unescaped(cell) for cell in cells]

    @cached_property
    def mark(self) -> DecimalMark:
        """The decimal mark that most of its first numbers show, or else the one with which it is read."""
        sample = "\n".join(cell for line in range(min(len(self.lines), 300)) for cell in self.cells(line))
        points, commas = (len(PROOF[mark].findall(sample)) for mark in PROOF)
        if points != commas:
            return "comma" if commas > points else "point"
        if self._folder and self.source.file in self._folder.files and re.search(r"\d[.,]\d", self._cells_text()):
            with suppress(InputError):
                cells = read_cells(self._folder, self.source.file, self.free_format)
                return settle_mark(
                    cells, [row for row in cells.lines if not is_text(row[1], 1)], self._folder, Problems()
                )
        return "comma" if self.separator == ";" else "point"

    def _cells_text(self) -> str:
        return self.source.text.replace(self.separator, " ") if '"' not in self.source.text else self.source.text

    def unambiguous(self, typed: Mapping[Cell, str]) -> dict[Cell, str]:
        """A number like 1.200 is read as its block shows, or as this file's own are; or else it is refused."""
        block, clear = "\n".join(text.strip() for text in typed.values()), dict(typed)
        shown = [mark for mark in PROOF if PROOF[mark].search(block)]
        for cell, text in ((cell, text.strip()) for cell, text in typed.items() if AMBIGUOUS.match(text.strip())):
            if len(shown) == 1:
                clear[cell] = self.number(float(plain(text, shown[0])))
            elif ("," in text) != (self.mark == "comma"):
                cure = f"Write it with a decimal {self.mark}, as this file does, and without a mark between thousands."
                refuse(Where(self.source.file, cell[0] + 1), f"'{text}' may be decimals or thousands. {cure}")
        return clear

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
