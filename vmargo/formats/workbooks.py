"""Reads the one table of an xlsx workbook."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from vmargo.formats.archives import open_archive
from vmargo.formats.numbers import Exact, Percentage
from vmargo.problems import InputError, Where, refuse

_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')


def workbook_rows(file: str, data: bytes) -> list[list[str]]:
    """Every row from the first, as text. A cell that holds a number is `Exact`."""
    archive = open_archive(file, data)
    try:
        if _holds(archive, "worksheets/", _FORMULA):
            _check_formulas(file, data, zeros_count=not _holds(archive, "workbook.xml", _NEVER_CALCULATED))
        sheets = [[[_text(cell) for cell in row] for row in rows] for rows in _sheets(data, values=True)]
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
    return "" if cell.value is None else " ".join(str(cell.value).replace("\u2212", "-").split())
