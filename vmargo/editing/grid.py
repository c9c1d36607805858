"""A text file as lines of cells, in which a cell is changed where it stands."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

from vmargo.deck.deck import name_of_file
from vmargo.deck.line_cells import cells_as_read
from vmargo.editing.text import TextFile, spliced
from vmargo.formats.cells import (
    read_cells,
    separator_in,
    separator_of,
    split_line,
    stated_separator,
    with_usual_characters,
)
from vmargo.formats.files import Folder
from vmargo.formats.free_format import margin_of, numbers_apart, within_margin
from vmargo.formats.marks import is_text, settle_mark
from vmargo.formats.numbers import AMBIGUOUS, PROOF, DecimalMark, is_number, plain
from vmargo.formats.spreadsheets import escaped, unescaped
from vmargo.problems import InputError, Problems, Where, refuse

_QUOTED = r'"(?:[^"]|"")*"'
_SEPARATOR = re.compile(r"[,;\t|]")
Cell = tuple[int, int]
"""Line and column, both from 0."""


class Grid:
    """In `free_format`, as VMargo's files are, a line has the cells that the file's reader finds in it."""

    def __init__(self, file: str, data: bytes, free_format: bool, folder: Folder | None = None) -> None:
        """`folder` holds the file and its neighbours, which may be all that shows its decimal mark."""
        self.source, self.free_format, self._folder = TextFile(file, data), free_format, folder
        lines, self._name = self.source.lines, name_of_file(file)
        self.lines = lines[:-1] if not lines[-1] else lines
        self.separator = stated_separator(self.source.text) or separator_of(self.source.text, free_format) or ","
        self._cell = re.compile(
            rf"(?:^|(?<=[{self.separator}])) *({_QUOTED}|[^{self.separator}]*?) *(?=[{self.separator}]|$)"
        )

    def _separator_in(self, line: str) -> str:
        if not self.free_format:
            return self.separator
        own = separator_in(line, self.separator)
        return " " if own not in line and len(line.split()) > 1 else own

    def _split(self, line: str) -> list[str]:
        """A line in free format at its separators alone, without the empty cells at its end."""
        try:
            cells = split_line(with_usual_characters(line), self._separator_in(line), Where(self.source.file))
        except InputError:
            cells = [line]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    @cached_property
    def _margin(self) -> int:
        return margin_of(filter(None, map(self._split, self.lines))) if self.free_format else 0

    def _as_read(self, line: str) -> list[str]:
        cells = numbers_apart(within_margin(self._split(line), self._margin), self.separator, Where(""), Problems())
        return cells_as_read(self._name, cells)

    def _spans(self, line: str) -> list[tuple[int, int]]:
        if not self.free_format:
            return [cell.span(1) for cell in self._cell.finditer(line)] if line else []
        return _located(self._as_read(line), with_usual_characters(line), self._margin)

    def cells(self, number: int) -> list[str]:
        line = self.lines[number]
        if self.free_format:
            return self._as_read(line)
        if line and '"' not in line and " " not in line:
            cells = line.split(self.separator)
        else:
            cells = [_unquoted(line[start:stop]) for start, stop in self._spans(line)]
        return cells if "'" not in line else [unescaped(cell) for cell in cells]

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

    def _with_texts(self, number: int, texts: Mapping[int, str]) -> str:
        """One of its lines, with other texts in some columns."""
        line = self.lines[number]
        spans, separator = self._spans(line), self._separator_in(line)
        splices = []
        for column, (start, stop) in ((column, spans[column]) for column in texts if column < len(spans)):
            if _unquoted(line[start:stop]) != texts[column]:
                splices.append((start, stop, self._written(texts[column], separator, line[start : start + 1] == '"')))
        if added := {column: text for column, text in texts.items() if column >= len(spans) and text.strip()}:
            # The line's own separators at its end are used first.
            end, last = spans[-1][1] if spans else 0, max(len(spans), 1) - 1
            tail = line[end:].split(separator) if separator != " " else [""]
            tail += [""] * (max(added) - last + 1 - len(tail))
            for column, text in added.items():
                tail[column - last] = self._written(text, separator)
            splices.append((end, len(line), separator.join(tail)))
        changed = spliced(line, splices)
        if self.free_format:
            width = max([len(spans), *(column + 1 for column in added)])
            is_filled = [bool(texts.get(column, "").strip()) for column in range(width)]
            for column, (start, stop) in enumerate(spans):
                is_filled[column] |= column not in texts and bool(_unquoted(line[start:stop]))
            self._check_empty_cells_stay(number, changed, is_filled)
        return changed

    def _check_empty_cells_stay(self, number: int, line: str, is_filled: list[bool]) -> None:
        while is_filled and not is_filled[-1]:
            is_filled.pop()
        if not all(is_filled) and all(self._as_read(line)):
            told = "has blanks between its cells, so none before the last can be empty. Give each a value."
            refuse(Where(self.source.file, number + 1), told)

    def with_cells(self, cells: Mapping[Cell, str]) -> bytes:
        """Lines past the end are added."""
        lines = list(self.lines)
        lines += [""] * (max((line for line, _ in cells), default=-1) + 1 - len(lines))
        by_line: dict[int, dict[int, str]] = {}
        for (line, column), text in sorted(cells.items()):
            by_line.setdefault(line, {})[column] = text
        for line, own in by_line.items():
            if lines[line].strip():
                lines[line] = self._with_texts(line, own)
                continue
            lines[line] = self.line_of([own.get(column, "") for column in range(max(own) + 1)])
            if self.free_format:
                is_filled = [bool(own.get(column, "").strip()) for column in range(max(own) + 1)]
                self._check_empty_cells_stay(line, lines[line], is_filled)
        return self._bytes(lines)

    def copy_of(self, number: int, column: int, text: str) -> str:
        """A line, with another text in one cell."""
        return self._with_texts(number, {column: text})

    def line_of(self, cells: Sequence[str]) -> str:
        return self.separator.join([*[""] * self._margin, *(self._written(cell, self.separator) for cell in cells)])

    def with_lines_added(self, lines: Sequence[str], before: int | None = None) -> bytes:
        before = len(self.lines) if before is None else before
        return self._bytes([*self.lines[:before], *lines, *self.lines[before:]])

    def without_lines(self, numbers: Collection[int]) -> bytes:
        return self._bytes([line for number, line in enumerate(self.lines) if number not in numbers])

    def _bytes(self, lines: list[str]) -> bytes:
        return self.source.with_lines([*lines, *self.source.lines[len(self.lines) :]] or [""])


def _located(cells: list[str], line: str, margin: int) -> list[tuple[int, int]]:
    """Where each of a line's cells is written, with its quotes."""
    spans: list[tuple[int, int]] = []
    position = 0
    for cell in cells:
        if cell and '"' not in line and " " not in cell and (start := line.find(cell, position)) >= 0:
            spans.append((start, start + len(cell)))
        elif cell:
            words = (re.escape(word).replace('"', '"+') for word in cell.split())
            written = r'[\s,;"]+'.join(words)
            found = re.compile(rf'" *{written} *"|{written}').search(line, position)
            spans.append(found.span() if found else (position, position))
        else:
            for _ in range(1 if spans else margin):
                position = found.end() if (found := _SEPARATOR.search(line, position)) else position
            spans.append((position, position + 2 * line.startswith('""', position)))
        position = spans[-1][1]
    return spans


def _unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def pasted_cells(text: str) -> list[list[str]]:
    """What a spreadsheet puts on the clipboard: lines of cells between tabs."""
    return [[_unquoted(cell) for cell in line.split("\t")] for line in re.split(r"\r\n|\r|\n", text.rstrip("\r\n"))]
