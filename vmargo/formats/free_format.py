"""Files without named columns, such as VMargo's and Colombia's offers, with every number made plain.

An empty cell between tabs, semicolons or commas keeps its column. Only where a record is whole without its empty cells
are they passed over, with a warning: someone has lined up its columns with several tabs, as Fortran allows.
"""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NoReturn

from vmargo.formats.cells import WORKBOOK, Cells, Line, column_letters, is_remark, read_cells
from vmargo.formats.files import Folder
from vmargo.formats.marks import is_text, settle_mark, usual_count
from vmargo.formats.numbers import SPACED, Percentage, is_number, plain
from vmargo.problems import Problems, Where, refuse

_NOT_PLAIN = re.compile(r"[, ]|\.\d{3}\.")
_ANY_SEPARATOR = re.compile(r" *[,;\t] *| +")
_PASSED_OVER = "It is passed over, as are others like it, since its row is whole without it. Check that row."


@dataclass(frozen=True)
class EmptyCell:
    where: Where
    column: int
    """From 1."""

    def refuse(self) -> NoReturn:
        refuse(self.where, f"cell {self.column} is empty. Give it a value, or remove a separator.")

    def settle(self, is_whole_without: bool, problems: Problems) -> None:
        """Refuses it, unless its record is whole without it. Of those, a file's first gets a warning."""
        if not is_whole_without:
            self.refuse()
        told = (each for each in problems.warnings if each.where.file == self.where.file)
        if not any(each.message.endswith(_PASSED_OVER) for each in told):
            problems.warn(self.where, f"cell {self.column} is empty. {_PASSED_OVER}")


@dataclass(frozen=True)
class FreeLine:
    """A line in which blanks, commas and semicolons all separate."""

    where: Where
    cells: list[str]
    """With the empty ones."""
    words: list[str]
    """Without them."""
    columns: int
    """How many cells the file's own separator gives it."""

    def empty_after(self, word: int = 0) -> EmptyCell | None:
        """The first empty cell that follows one of its words, counted from 0."""
        filled = [place for place, cell in enumerate(self.cells) if cell] if len(self.words) < len(self.cells) else []
        if word >= len(filled) or all(self.cells[filled[word] :]):
            return None
        return EmptyCell(self.where, self.cells.index("", filled[word]) + 1)

    def settle_empty(self, is_whole_without: bool, problems: Problems) -> None:
        if empty := self.empty_after():
            empty.settle(is_whole_without, problems)


def free_lines(table: Cells) -> Iterator[FreeLine]:
    for line, row in table.lines:
        if cells := fully_split(row):
            yield FreeLine(Where(table.file, line), cells, [cell for cell in cells if cell], len(row))


def fully_split(row: Sequence[str]) -> list[str]:
    """The cells once every blank, comma and semicolon separates, but those within a number. The last is not empty."""
    cells: list[str] = []
    for cell in row:
        if not _ANY_SEPARATOR.search(cell) or is_number(cell):
            cells.append(cell)
            continue
        masked = " ".join(word.replace(",", "\0") if is_number(word) else word for word in cell.split(" "))
        cells += [word.replace("\0", ",") for word in _ANY_SEPARATOR.split(masked.strip(" ,;\t"))]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def read_free_format(folder: Folder, file: str, problems: Problems, blanks_separate: bool = True) -> Cells:
    cells = read_cells(folder, file, free_format=blanks_separate)
    if cells.separator == WORKBOOK:
        _report_percentages(cells, problems)
    lines = cells.lines
    if margin := margin_of(row for _, row in lines):
        lines = [(line, within_margin(row, margin)) for line, row in lines]
    if blanks_separate:
        lines = [(line, numbers_apart(row, cells.separator, Where(file, line), problems)) for line, row in lines]
    numeric, headings, least = [], [], usual_count(lines) if blanks_separate else 1
    for line in lines:
        if not is_text(line[1], least):
            numeric.append(line)
        elif not is_remark(line[1][0]):
            headings.append(line)
    if cells.separator == " ":
        _report_commas(file, numeric, problems)
    mark = settle_mark(cells, numeric, folder, problems, headings)
    for _, row in lines:
        if mark == "comma" or _NOT_PLAIN.search("\t".join(row)):
            row[:] = [plain(cell, mark) for cell in row]
    return dataclasses.replace(cells, lines=lines)


def margin_of(rows: Iterable[list[str]]) -> int:
    """How many columns are empty at the left of a table, as when it starts in column B. Titles may stand in them.

    One row alone shows no margin.
    """
    leading = []
    for row in rows:
        if len(row) - row.count("") > 1 and not is_remark(row[0]):
            if row[0]:
                return 0
            leading.append(_leading_empty(row))
    return min(leading) if len(leading) > 1 else 0


def within_margin(row: list[str], margin: int) -> list[str]:
    return row[min(_leading_empty(row), margin) :]


def _leading_empty(row: list[str]) -> int:
    return next((place for place, cell in enumerate(row) if cell), len(row))


def numbers_apart(row: list[str], separator: str, where: Where, problems: Problems) -> list[str]:
    """Blanks may separate numbers within a cell. Only between semicolons, or in a workbook, do they mark thousands."""
    if " " not in "".join(row):
        return row
    words = []
    for cell in row:
        parts = cell.split()
        if SPACED.match(cell) and separator in (";", WORKBOOK):
            parts = [cell]
        elif SPACED.match(cell) and len(row) > 1:
            told = f"'{cell}' is read as {len(parts)} numbers, not as {plain(cell, 'point')}."
            problems.warn(where, f"{told} Remove the blank, or make it a separator like the others.")
        apart = len(parts) > 1 and (
            all(map(is_number, parts)) or any("," in word and is_number(word) for word in parts)
        )
        words += parts if apart else [cell]
    return words


def _report_commas(file: str, numeric: list[Line], problems: Problems) -> None:
    for line, cell in ((line, cell) for line, row in numeric for cell in row if "," in cell and is_number(cell)):
        told = f"'{cell}' is read as one number, not as two, since blanks separate the cells of this file."
        problems.warn(Where(file, line), f"{told} If they are two, put a blank after the comma.")
        return


def _report_percentages(cells: Cells, problems: Problems) -> None:
    for line, row in cells.lines:
        for place, cell in enumerate(row):
            if isinstance(cell, Percentage) and float(cell):
                told = f"cell {column_letters(place)}{line} shows {100 * float(cell):g}% and is read as {cell}."
                cure = "Give such cells a plain format, with the number that the file's unit asks for."
                problems.warn(Where(cells.file, line), f"{told} {cure}")
                return
