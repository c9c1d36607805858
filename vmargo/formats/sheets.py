"""Tables with a header, from CSV, xlsx or Parquet, whose rows remember their line."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from vmargo.formats.cells import number as read_number
from vmargo.formats.cells import separated_cells
from vmargo.formats.files import Folder
from vmargo.formats.parquet import read_parquet
from vmargo.problems import Where, nearest, refuse

_FLAGS = {
    "verdadero": True,
    "falso": False,
    "sí": True,
    "si": True,
    "true": True,
    "1": True,
    "yes": True,
    "false": False,
    "0": False,
    "no": False,
    "": False,
}


class Sheet:
    """Columns are found by header in any letter case. A cell that cannot be read raises `InputError`."""

    def __init__(self, file: str, columns: Mapping[str, NDArray[Any]], lines: Sequence[int], header_line: int) -> None:
        self.file, self.headers, self._lines = file, list(columns), lines
        self.header_place = Where(file, header_line)
        self._columns = {header.lower(): cells for header, cells in columns.items()}

    def __len__(self) -> int:
        return len(self._lines)

    def where(self, row: int) -> Where:
        return Where(self.file, int(self._lines[row]))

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

    def _number(self, header: str, row: int, text: str) -> float:
        try:
            number = float(text or "nan")
        except ValueError:
            number = np.nan if (found := read_number(text)) is None else found
        if text and number != number:
            refuse(self.where(row), f"{header} is '{text}', which is not a number. Give a number.")
        return number


def read_sheet(folder: Folder, file: str) -> Sheet:
    if file.lower().endswith(".parquet"):
        return _from_parquet(folder.read(file), file)
    rows = [row for row in separated_cells(folder.text(file), file, ",") if not row[1][0].startswith("#")]
    # A title is a line of one cell above a wider table.
    while (
        len(rows) > 1
        and len(rows[0][1]) == 1
        and (any(len(cells) > 1 for _, cells in rows[1:5]) or rows[1][1] == ["name"])
    ):
        rows.pop(0)
    if not rows:
        refuse(file, "is empty. Give it a header, or remove it.")
    (header_line, headers), rows = rows[0], rows[1:]
    if len({header.lower() for header in headers}) < len(headers):
        refuse(Where(file, header_line), "repeats a column. Keep one of each.")
    for line, cells in rows:
        cells += [""] * (len(headers) - len(cells))
        if len(cells) > len(headers):
            refuse(Where(file, line), f"has {len(cells)} cells under {len(headers)} headers. Give one for each.")
    grid = np.array([cells for _, cells in rows], dtype=object).reshape(len(rows), len(headers))
    return Sheet(file, dict(zip(headers, grid.T, strict=True)), [line for line, _ in rows], header_line)


def _from_parquet(data: bytes, file: str) -> Sheet:
    columns = {}
    try:
        table = read_parquet(data)
        for header, cells in zip(table.column_names, table.columns, strict=True):
            if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type):
                columns[header] = cells.cast(pa.float64()).to_numpy()
            else:
                columns[header] = cells.cast(pa.string()).fill_null("").to_numpy()
    except (pa.ArrowException, OSError) as error:
        refuse(file, f"is not a readable Parquet table ({error}). Write it again.")
    return Sheet(file, columns, range(1, len(table) + 1), 0)


def exact_csv_bytes(table: pa.Table) -> bytes:
    """CSV that `read_sheet` reads back to the last bit."""
    sink = pa.BufferOutputStream()
    pyarrow.csv.write_csv(table, sink)
    return bytes(sink.getvalue().to_pybytes())
