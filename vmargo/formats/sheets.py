"""Tables with a header, from CSV, xlsx or Parquet, whose rows remember their line."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from vmargo.formats.cells import WORKBOOK, Cells, Line, read_cells
from vmargo.formats.files import Folder
from vmargo.formats.marks import settle_mark
from vmargo.formats.numbers import DecimalMark, number, plain
from vmargo.formats.parquet import users_parquet
from vmargo.formats.spreadsheets import unescaped
from vmargo.problems import Problems, Where, nearest, refuse

_FLAGS = dict.fromkeys(("true", "verdadero", "yes", "sí", "si", "1"), True)
_FLAGS |= dict.fromkeys(("false", "falso", "no", "0", ""), False)
_NOT_OF_A_NUMBER = re.compile(r"[^-+.,0-9 \neEdDinfINF]")


class Sheet:
    """Columns are found by header in any letter case. A cell that cannot be read raises `InputError`."""

    def __init__(self, file: str, columns: Mapping[str, NDArray[Any]], lines: Sequence[int], header_line: int) -> None:
        self.file, self.headers, self.lines = file, list(columns), lines
        self.header_place = Where(file, header_line)
        self.mark: DecimalMark = "point"
        self._columns = {header.lower(): cells for header, cells in columns.items()}
        if len(self._columns) < len(columns):
            refuse(self.header_place, "repeats a column. Keep one of each.")

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, row: int) -> Where:
        return Where(self.file, int(self.lines[row]))

    def has(self, header: str) -> bool:
        return header.lower() in self._columns

    def _cells(self, header: str) -> NDArray[Any]:
        if not self.has(header):
            refuse(self.header_place, f"has no column {header}. Add it. {nearest(header, self.headers)}")
        return self._columns[header.lower()]

    def blank(self, header: str) -> NDArray[np.bool_]:
        cells = self._cells(header)
        return np.isnan(cells) if cells.dtype.kind == "f" else cells == ""

    def texts(self, header: str) -> NDArray[np.str_]:
        cells = self._cells(header)
        if cells.dtype.kind == "f":
            return np.array(["" if np.isnan(cell) else f"{cell:.15g}" for cell in cells], dtype=str)
        return cells.astype(str)

    def plain_texts(self, header: str) -> NDArray[Any]:
        """For a column that may hold numbers: those get a decimal point, and other cells stay as they are."""
        cells = self._cells(header)
        return cells if cells.dtype.kind == "f" else np.array([plain(cell, self.mark) for cell in cells], dtype=object)

    def flags(self, header: str) -> NDArray[np.bool_]:
        texts = [text.lower() for text in self.texts(header).tolist()]
        for row, text in enumerate(texts):
            if text not in _FLAGS:
                refuse(self.where(row), f"{header} is '{text}'. Give true or false.")
        return np.array([_FLAGS[text] for text in texts], dtype=bool)

    def numbers(self, header: str, whole: bool = False) -> NDArray[np.float64]:
        """NaN stands for a blank cell."""
        cells = self._cells(header)
        if cells.dtype.kind != "f":
            cells = np.array([self._number(header, row, text) for row, text in enumerate(cells.tolist())], dtype=float)
        if whole and (broken := (cells != np.floor(cells)) & ~np.isnan(cells) | (np.abs(cells) > 1e15)).any():
            refuse(self.where(int(broken.argmax())), f"{header} is {cells[broken][0]:g}. Give a whole number.")
        return cells

    def filled_numbers(self, header: str) -> NDArray[np.float64]:
        values = self.numbers(header)
        if not (finite := np.isfinite(values)).all():
            refuse(self.where(int(finite.argmin())), f"{header} is empty or infinite. Give it a value.")
        return values

    def _number(self, header: str, row: int, text: str) -> float:
        try:
            value = float((text if self.mark == "point" else plain(text, self.mark)) or "nan")
        except ValueError:
            value = np.nan if (found := number(plain(text, self.mark))) is None else found
        if text and value != value:
            refuse(self.where(row), f"{header} is '{text}', which is not a number. Give a number.")
        return value


def read_sheet(
    folder: Folder,
    file: str,
    problems: Problems,
    labels: Collection[str] = ("name",),
    used: Collection[str] | None = None,
) -> Sheet:
    """`labels` are the headers under which this table and its neighbours hold names, even if those look like numbers.

    `used` are the headers that will be read as numbers; by default all the others. Both are in lower case.
    """
    if file.lower().endswith(".parquet"):
        return _settled(
            Cells(file, [], WORKBOOK), *_from_parquet(folder.read(file), file), 0, folder, problems, labels, used
        )
    cells = read_cells(folder, file, free_format=False)
    return sheet_of_rows(cells, *_header_and_rows(cells, labels, problems), folder, problems, labels, used)


def sheet_of_rows(
    cells: Cells,
    header: Line,
    rows: list[Line],
    folder: Folder,
    problems: Problems,
    labels: Collection[str] = (),
    used: Collection[str] | None = None,
) -> Sheet:
    """For a file whose header and rows the caller has found among its cells."""
    columns = _columns(Where(cells.file, header[0]), header[1], rows)
    return _settled(cells, columns, [line for line, _ in rows], header[0], folder, problems, labels, used)


def _settled(
    cells: Cells,
    columns: Mapping[str, NDArray[Any]],
    lines: Sequence[int],
    header_line: int,
    folder: Folder,
    problems: Problems,
    labels: Collection[str],
    used: Collection[str] | None,
) -> Sheet:
    """With its decimal mark."""
    sheet = Sheet(cells.file, columns, lines, header_line)
    if not len(sheet):
        problems.warn(Where(cells.file), "has a header but no rows. Add its rows, or remove the file.")
    used = {header.lower() for header in columns} - set(labels) if used is None else used
    typed = [column for header, column in columns.items() if header.lower() in used and _is_numeric(column)]
    if typed:
        numeric = list(zip(lines, np.column_stack(typed).tolist(), strict=True))
        sheet.mark = settle_mark(cells, numeric, folder, problems, labels=labels)
    return sheet


def _is_numeric(column: NDArray[Any]) -> bool:
    return column.dtype.kind != "f" and not _NOT_OF_A_NUMBER.search("\n".join(column))


def _header_and_rows(cells: Cells, labels: Collection[str], problems: Problems) -> tuple[Line, list[Line]]:
    lines = cells.lines
    spoken = [row for row in lines if not row[1][0].startswith("#") or row[0] in cells.quoted_lines]
    # A title is a line of one cell above a wider table.
    while len(spoken) > 1 and len(spoken[0][1]) == 1:
        is_header = [row[0].lower() in ("name", "weight") for _, row in spoken[:2]]
        if not any(len(row) > 1 for _, row in spoken[1:5]) and is_header != [False, True]:
            break
        spoken.pop(0)
    if not spoken:
        refuse(cells.file, "is empty. Give it a header, or remove it.")
    header_line, headers = spoken[0]
    named = headers[0].lower() in labels
    rows = [row for row in lines if row[0] > header_line and _is_row(cells, row, len(headers), named, problems)]
    return spoken[0], rows


def _is_row(cells: Cells, line: Line, width: int, named: bool, problems: Problems) -> bool:
    """A line that starts with # is a comment, unless it is shaped like a row whose name starts with #."""
    place, row = line
    if not row[0].startswith("#") or place in cells.quoted_lines:
        return True
    if len(row) == 1 and (width > 1 or not row[0][1:2].isalnum()):
        return False
    is_name = named and row[0][1:2].isalnum()
    if is_name and not re.match(r"#\d{1,3}\b", row[0]):
        cure = "To leave it out, put a blank after the #. To keep it without this warning, put the name in quotes."
        problems.warn(Where(cells.file, place), f"is read as the row of '{row[0]}', not as a comment. {cure}")
    elif not is_name and len(row) >= width and any(row[1:]):
        problems.warn(Where(cells.file, place), "starts with #, so this row has no effect. To keep it, use quotes.")
    return is_name


def _columns(where: Where, headers: list[str], rows: list[Line]) -> dict[str, NDArray[Any]]:
    """Without those that have neither a header nor a cell."""
    for line, row in rows:
        while len(row) > len(headers) and not row[-1]:
            row.pop()
        row += [""] * (len(headers) - len(row))
        if len(row) > len(headers):
            cure = "Give one for each, and put quotes around a cell that holds the separator."
            refuse(Where(where.file, line), f"has {len(row)} cells under {len(headers)} headers. {cure}")
    grid = np.empty((len(rows), len(headers)), dtype=object)
    if rows:
        grid[:] = [row for _, row in rows]
    kept = [
        (unescaped(header), column) for header, column in zip(headers, grid.T, strict=True) if header or any(column)
    ]
    if len(dict(kept)) < len(kept):
        refuse(where, "repeats a column. Keep one of each.")
    for _, column in kept:
        if "'" in "".join(column):
            column[:] = [unescaped(cell) for cell in column]
    return dict(kept)


def _from_parquet(data: bytes, file: str) -> tuple[dict[str, NDArray[Any]], Sequence[int]]:
    columns = {}
    with users_parquet(data, file) as table:
        for header, cells in zip(table.column_names, table.columns, strict=True):
            if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type) or pa.types.is_decimal(cells.type):
                columns[header] = cells.cast(pa.float64()).to_numpy()
            else:
                columns[header] = cells.cast(pa.string()).fill_null("").to_numpy()
    if len(columns) < table.num_columns:
        refuse(file, "repeats a column. Keep one of each.")
    return columns, range(1, len(table) + 1)
