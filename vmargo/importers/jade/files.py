"""JADE's CSV files as sheets: `%` starts a comment, names ignore case, and `na` stands for no value."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from pathlib import PurePosixPath

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.formats.archives import is_archive
from vmargo.formats.cells import Cells, Line, read_cells
from vmargo.formats.files import Folder
from vmargo.formats.sheets import Sheet, sheet_of_rows
from vmargo.problems import Problems, Where, nearest, refuse

WEEKS = 52
_PERCENTAGE = re.compile(r'[^%]*?([\d.]+%)"?\s*(?:[,;\t]|$)')
_NO_VALUE = ("na", "default")


def week_number(year: Ints | int, week: Ints | int) -> Ints:
    """Counted from the year 0."""
    return np.asarray(np.multiply(year, WEEKS) + week - 1)


def week_name(number: int) -> str:
    return f"week {number % WEEKS + 1} of {number // WEEKS}"


class Files:
    """The files of one case. Each is found in the folder by its name, wherever JADE's index.csv says that it lies."""

    def __init__(self, folder: Folder, problems: Problems) -> None:
        self.folder, self.problems = folder, problems
        self._read: set[str] = set()

    def has(self, name: str) -> bool:
        return self.folder.find(name) is not None

    def cells(self, name: str) -> Cells:
        file = self.folder.find(name) or refuse(
            self.folder.label, f"has no {name}.csv. Give the folder of a JADE case."
        )
        self._read.add(file)
        self._refuse_percentages(file)
        found, lines = read_cells(self.folder, file, free_format=False, comment="%"), []
        for line, row in found.lines:
            lines.append((line, ["" if cell.lower() in _NO_VALUE else cell for cell in row]))
        if not lines:
            refuse(file, "is empty. Give it a header.")
        return Cells(file, lines, found.separator, found.quotes_numbers)

    def _refuse_percentages(self, file: str) -> None:
        """A % that a number runs into, and that ends its cell, is a spreadsheet's and not the start of a comment."""
        if is_archive(self.folder.read(file)):
            return
        for line, text in enumerate(self.folder.text(file).splitlines(), 1):
            if found := _PERCENTAGE.match(text):
                refuse(Where(file, line), f"has {found[1]}, but % starts a comment. Write it as a plain fraction.")

    def sheet(self, name: str, required: Sequence[str], optional: Collection[str] | None = ()) -> Sheet:
        """With any further columns if `optional` is None. Otherwise an unknown one gets a warning."""
        cells = self.cells(name)
        return self.sheet_of(cells, cells.lines[0], cells.lines[1:], required, optional)

    def sheet_of(
        self, cells: Cells, header: Line, rows: list[Line], required: Sequence[str], optional: Collection[str] | None
    ) -> Sheet:
        sheet = sheet_of_rows(cells, header, rows, self.folder, self.problems)
        for column in required:
            sheet.blank(column)
        for column in sheet.headers if optional is not None else ():
            if column.lower() not in (*required, *(optional or ())):
                self.problems.warn(sheet.header_place, f"the column {column} has no effect.")
        return sheet

    def warn_of_unread(self) -> None:
        for file in self.folder.files:
            path = PurePosixPath(file.lower())
            if (
                file not in self._read
                and path.suffix in (".csv", ".tsv", ".txt", ".xlsx")
                and path.stem not in ("readme", "license")
            ):
                cause = (
                    "each file is found in this folder by its usual name" if path.stem == "index" else "it is not read"
                )
                self.problems.warn(Where(file), f"has no effect: {cause}.")


class Names:
    """Names as first spelt, found in any letter case."""

    def __init__(self, what: str, names: Sequence[str] = ()) -> None:
        self._what = what
        self._index: dict[str, int] = {}
        self.names: list[str] = []
        for name in names:
            if name.lower() not in self._index:
                self._index[name.lower()] = len(self.names)
                self.names.append(name)

    @classmethod
    def of_column(cls, what: str, sheet: Sheet, header: str) -> Names:
        """Each row has a name of its own."""
        names = filled_texts(sheet, header)
        for row, name in enumerate(names):
            if name.lower() in map(str.lower, names[:row]):
                refuse(sheet.where(row), f"{name} is listed twice. Keep one.")
        return cls(what, names)

    def __len__(self) -> int:
        return len(self.names)

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._index

    def find(self, name: str, where: Where) -> int:
        if name not in self:
            refuse(where, f"'{name}' is not {self._what}. {nearest(name, self.names)}")
        return self._index[name.lower()]

    def find_all(self, sheet: Sheet, header: str) -> Ints:
        return np.array(
            [self.find(name, sheet.where(row)) for row, name in enumerate(filled_texts(sheet, header))], int
        )


def filled_texts(sheet: Sheet, header: str) -> list[str]:
    if (blank := sheet.blank(header)).any():
        refuse(sheet.where(int(blank.argmax())), f"{header} is empty, or NA, which means that. Give it a name.")
    return sheet.texts(header).tolist()


def amounts(sheet: Sheet, header: str, default: float | None = None, low: float = 0.0) -> Floats:
    """A column of numbers. With a default, it may have empty cells or be absent."""
    if default is None:
        values = sheet.filled_numbers(header)
    else:
        values = sheet.numbers(header) if sheet.has(header) else np.full(len(sheet), np.nan)
    if (under := values < low).any():
        cure = "more than 0" if low > 0 else f"{low:g} or more"
        refuse(sheet.where(int(under.argmax())), f"{header} is {values[under][0]:g}. Give {cure}.")
    return values if default is None else np.where(np.isnan(values), default, values)


def whole_numbers(sheet: Sheet, header: str) -> Ints:
    sheet.filled_numbers(header)
    return sheet.numbers(header, whole=True).astype(int)


def rows_of_weeks(sheet: Sheet, weeks: Ints, among: Ints | None = None, of: str = "") -> Ints:
    """The row of each of some weeks, by the sheet's YEAR and WEEK. `among` are the rows to look in."""
    year, week = whole_numbers(sheet, "year"), whole_numbers(sheet, "week")
    rows: dict[int, int] = {}
    for row in range(len(sheet)) if among is None else among.tolist():
        if not 1 <= week[row] <= WEEKS:
            refuse(sheet.where(row), f"WEEK is {week[row]}. Give one from 1 to {WEEKS}.")
        if rows.setdefault(number := int(week_number(year[row], week[row])), row) != row:
            refuse(sheet.where(row), f"repeats {week_name(number)}{of}. Keep one row.")
    for number in (number for number in weeks.ravel().tolist() if number not in rows):
        refuse(sheet.file, f"has no row for {week_name(number)}{of}. Add it, or change the dates in run.csv.")
    return np.array([rows[number] for number in weeks.ravel().tolist()]).reshape(weeks.shape)


def series_columns(sheet: Sheet) -> list[str]:
    return [header for header in sheet.headers if header.lower() not in ("year", "week")]
