"""CSV and xlsx that Excel opens rightly, and in which users' text stays text."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterable, Mapping
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv

XLSX_ROWS = 1_048_575
_LIKE_A_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def escaped(cell: Any) -> Any:
    """A spreadsheet runs a cell that starts like a formula; an apostrophe before it makes it text."""
    return f"'{cell}" if isinstance(cell, str) and cell.strip("-") and _LIKE_A_FORMULA.match(cell) else cell


def unescaped(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _LIKE_A_FORMULA.match(cell) else cell


def write_csv(file: IO[bytes], parts: Iterable[pd.DataFrame], semicolons: bool = False) -> None:
    """One table, part by part. Without the byte order mark, Excel would not read it as UTF-8.

    `semicolons`, which come with decimal commas, are what Excel expects in most of Latin America and Europe.
    """
    file.write(codecs.BOM_UTF8)
    separator, decimal = ";," if semicolons else ",."
    for place, part in enumerate(parts):
        texts = {str(key): part[key].map(escaped) for key in part if not pd.api.types.is_numeric_dtype(part[key])}
        safe = part.assign(**texts).rename(columns=escaped)
        text = safe.to_csv(index=False, header=not place, lineterminator="\n", sep=separator, decimal=decimal)
        file.write(text.encode())


def csv_bytes(table: pd.DataFrame, semicolons: bool = False) -> bytes:
    write_csv(buffer := io.BytesIO(), [table], semicolons)
    return buffer.getvalue()


def exact_csv_bytes(table: pa.Table, semicolons: bool = False) -> bytes:
    """CSV that `read_sheet` reads back to the last bit. It has a byte order mark only if it needs one."""
    columns = {}
    for name, cells in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_string(cells.type):
            cells = pa.array([escaped(cell) for cell in cells.to_pylist()], pa.string())
        elif pa.types.is_floating(cells.type):
            # A fourth decimal tells a fraction from thousands, whatever mark a study states.
            texts = cells.cast(pa.string())
            longer = pyarrow.compute.replace_substring_regex(texts, r"^(-?[1-9]\d{0,2}\.\d{3})$", r"\10")
            if semicolons:
                cells = pyarrow.compute.replace_substring(longer, ".", ",")
            elif not longer.equals(texts):
                cells = longer
        columns[escaped(name)] = cells
    options = pyarrow.csv.WriteOptions(delimiter=";" if semicolons else ",")
    pyarrow.csv.write_csv(pa.table(columns), buffer := io.BytesIO(), options)
    data = buffer.getvalue()
    return data if data.isascii() else codecs.BOM_UTF8 + data


def write_xlsx(file: IO[bytes], sheets: Mapping[str, Iterable[pd.DataFrame]]) -> None:
    """Each table comes part by part. One too long for a sheet goes on in further ones."""
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    for name, parts in sheets.items():
        sheet, rows = None, 0
        for part in parts:
            if sheet is None:
                _append(sheet := book.create_sheet(name), part.columns)
            for row in part.itertuples(index=False):
                if rows and rows % XLSX_ROWS == 0:
                    _append(sheet := book.create_sheet(name), part.columns)
                _append(sheet, row)
                rows += 1
    book.save(file)


def _append(sheet: Any, row: Iterable[Any]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    cells = []
    for value in row:
        if isinstance(value, str):
            cells.append(text := WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("?", value)))
            text.data_type = "s"
        else:
            cells.append(None if pd.isna(value) else value)
    sheet.append(cells)


def xlsx_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    write_xlsx(buffer := io.BytesIO(), {name: [table] for name, table in sheets.items()})
    return buffer.getvalue()
