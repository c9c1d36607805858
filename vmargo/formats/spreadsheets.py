"""CSV and xlsx in which users' text stays text."""

from __future__ import annotations

import io
from collections.abc import Mapping
from typing import Any

import pandas as pd

XLSX_ROWS = 1_048_575


def _inert(cell: Any) -> Any:
    """A spreadsheet runs a cell that starts like a formula; an apostrophe before it makes it text."""
    return f"'{cell}" if isinstance(cell, str) and cell.strip("-") and cell[0] in "=+-@\t\r" else cell


def csv_bytes(table: pd.DataFrame, header: bool = True) -> bytes:
    texts = {key: table[key].map(_inert) for key in table if not pd.api.types.is_numeric_dtype(table[key])}
    safe = table.assign(**{str(key): cells for key, cells in texts.items()}).rename(columns=_inert)
    return safe.to_csv(index=False, header=header, lineterminator="\n").encode()


def xlsx_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """A table too long for one sheet goes on in further ones."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook(write_only=True)

    def cell(sheet: Any, value: Any) -> Any:
        if not isinstance(value, str):
            return None if pd.isna(value) else value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("?", value))
        text.data_type = "s"
        return text

    for name, table in sheets.items():
        for first in range(0, max(len(table), 1), XLSX_ROWS):
            sheet = book.create_sheet(name)
            for row in (tuple(table.columns), *table.iloc[first : first + XLSX_ROWS].itertuples(index=False)):
                sheet.append([cell(sheet, value) for value in row])
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()
