"""Files without named columns, such as VMargo's and Colombia's offers, with every number made plain."""

from __future__ import annotations

import dataclasses
import re

from vmargo.formats.cells import WORKBOOK, Cells, Line, column_letters, is_remark, read_cells
from vmargo.formats.files import Folder
from vmargo.formats.marks import is_text, settle_mark, usual_count
from vmargo.formats.numbers import SPACED, Percentage, is_number, plain
from vmargo.problems import Problems, Where

_NOT_PLAIN = re.compile(r"[, ]|\.\d{3}\.")


def read_free_format(folder: Folder, file: str, problems: Problems, blanks_separate: bool = True) -> Cells:
    cells = read_cells(folder, file, free_format=blanks_separate)
    if cells.separator == WORKBOOK:
        _report_percentages(cells, problems)
    lines = [(line, _words(cells, line, row, problems) if blanks_separate else row) for line, row in cells.lines]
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


def _words(cells: Cells, line: int, row: list[str], problems: Problems) -> list[str]:
    """Blanks may separate numbers within a cell. Only between semicolons, or in a workbook, do they mark thousands."""
    if " " not in "".join(row):
        return row
    words = []
    for cell in row:
        parts = cell.split()
        if SPACED.match(cell) and cells.separator in (";", WORKBOOK):
            parts = [cell]
        elif SPACED.match(cell) and len(row) > 1:
            told = f"'{cell}' is read as {len(parts)} numbers, not as {plain(cell, 'point')}."
            problems.warn(Where(cells.file, line), f"{told} Remove the blank, or make it a separator like the others.")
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
