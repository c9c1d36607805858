"""Reads the one table of an xlsx workbook."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any, NoReturn

from vmargo.formats.archives import open_archive
from vmargo.formats.numbers import Exact, Percentage
from vmargo.problems import InputError, Where, refuse

MOST_CELLS = 20_000_000
"""Counting the empty ones to the left of each row's last value."""
MOST_ROWS = 1 << 20
MOST_CHARACTERS = 1 << 28

_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')
_EMPTY_CELL = re.compile(rb"<((?:\w+:)?c) [^<>]*?(?:/>|>\s*</\1>)")
_CELL_WITHOUT_ADDRESS = re.compile(rb"<(?:\w+:)?c(?=[ />])(?![^<>]*\br=)")


def workbook_rows(file: str, data: bytes) -> list[list[str]]:
    """Every row from the first, as text. A cell that holds a number is `Exact`."""
    archive = open_archive(file, data)
    try:
        data = _without_empty_cells(file, archive)
        sheets = list(_within_limits(file, _sheets(data, values=True)))
        if _holds(archive, "worksheets/", _FORMULA):
            _check_formulas(file, data, zeros_count=not _holds(archive, "workbook.xml", _NEVER_CALCULATED))
    except (InputError, MemoryError):
        raise
    except Exception as error:
        refuse(file, f"is not a readable workbook ({type(error).__name__}). Save it again as xlsx.")
    filled = [rows for rows in sheets if any(map(any, rows))]
    if len(filled) > 1:
        refuse(file, f"has data on {len(filled)} sheets. Keep one table in each file.")
    return filled[0] if filled else []


def _holds(archive: zipfile.ZipFile, part: str, pattern: re.Pattern[bytes]) -> bool:
    return any(pattern.search(archive.read(name)) for name in archive.namelist() if part in name)


def _without_empty_cells(file: str, archive: zipfile.ZipFile) -> bytes:
    """Excel stores a cell that has only a format, and openpyxl would fill each row out to it, however far."""
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as lean:
        for name in dict.fromkeys(archive.namelist()):
            content = archive.read(name)
            if "worksheets/" in name and name.endswith(".xml"):
                if content.count(b"</c>") > MOST_CELLS:
                    _refuse_size(file)
                if not _CELL_WITHOUT_ADDRESS.search(content):
                    content = _EMPTY_CELL.sub(b"", content)
            lean.writestr(name, content)
    return buffer.getvalue()


def _within_limits(file: str, sheets: Iterator[Iterator[tuple[Any, ...]]]) -> Iterator[list[list[str]]]:
    cells = characters = 0
    for sheet in sheets:
        rows: list[list[str]] = []
        for row in sheet:
            rows.append(["" if cell.value is None else _text(cell) for cell in row])
            cells, characters = cells + len(row), characters + sum(map(len, rows[-1]))
            if cells > MOST_CELLS or characters > MOST_CHARACTERS or len(rows) > MOST_ROWS:
                _refuse_size(file)
        yield rows


def _refuse_size(file: str) -> NoReturn:
    limits = f"{MOST_ROWS:,} rows, {MOST_CELLS:,} cells or {MOST_CHARACTERS >> 20} MiB of text"
    cure = "Delete the rows and columns beyond its table (Ctrl+End finds the last), or save it as CSV."
    refuse(file, f"passes a workbook's limits of {limits}. {cure}")


def _sheets(data: bytes, values: bool) -> Iterator[Iterator[tuple[Any, ...]]]:
    import openpyxl

    for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values):
        # The size that a sheet states can be out of date, and would hide the rows past it.
        sheet.reset_dimensions()
        yield sheet.iter_rows()


def _check_formulas(file: str, data: bytes, zeros_count: bool) -> None:
    """Programs that write formulas without working them out store nothing as their value, or else 0."""
    for formulas, results in zip(_sheets(data, values=False), _sheets(data, values=True), strict=True):
        for row in zip(formulas, results, strict=True):
            for formula, result in zip(*row, strict=True):
                missing = result.data_type != "str" if result.value is None else result.value == 0 and not zeros_count
                if formula.data_type == "f" and missing:
                    cure = "Open the workbook in Excel and save it, or paste its values."
                    where = Where(file, formula.row)
                    refuse(where, f"cell {formula.coordinate} is a formula that was never calculated. {cure}")


def _text(cell: Any) -> str:
    if type(cell.value) in (int, float):
        return Percentage(cell.value) if "%" in cell.number_format else Exact(cell.value)
    return " ".join(str(cell.value).replace("\u2212", "-").split())
