"""A workbook or a Parquet table as a text file that says the same, so that it can be edited in place."""

from __future__ import annotations

import csv
import io
from pathlib import PurePosixPath

from vmargo.formats.archives import is_archive
from vmargo.formats.cells import column_letters
from vmargo.formats.numbers import AMBIGUOUS, Exact, Percentage, is_number
from vmargo.formats.parquet import users_parquet
from vmargo.formats.spreadsheets import escaped, exact_csv_bytes
from vmargo.formats.workbooks import workbook_rows
from vmargo.problems import Where, refuse


def as_text(file: str, data: bytes, in_vmargo_case: bool) -> tuple[str, bytes]:
    """Its new name and content. A workbook's formulas leave their values."""
    stem = PurePosixPath(file).stem
    if not is_archive(data):
        with users_parquet(data, file) as parquet:
            return f"{stem}.csv", exact_csv_bytes(parquet)
    if file.lower().endswith(".zip"):
        refuse(file, "is an archive, and not a part of this case. Unpack it into a folder of its own to open it.")
    rows = [[_unmistakable(cell) for cell in row] for row in workbook_rows(file, data)]
    # A single column may hold whole lines, which must not be put in quotes.
    if in_vmargo_case or not any(any(row[1:]) for row in rows):
        text = "".join("\t".join(row).rstrip("\t") + "\n" for row in rows)
    else:
        table = ([cell if is_number(cell) else escaped(cell) for cell in row] for row in rows)
        csv.writer(buffer := io.StringIO(), lineterminator="\n").writerows(table)
        text = buffer.getvalue()
    return stem + (".txt" if in_vmargo_case else ".csv"), text.encode("ascii" if text.isascii() else "utf-8-sig")


def check_convertible(file: str, data: bytes) -> None:
    """Refuses a workbook with a doubtful cell, which text would read otherwise, or no longer warn of."""
    for line, row in enumerate(workbook_rows(file, data) if is_archive(data) else (), 1):
        for place, cell in enumerate(row):
            where, name = Where(file, line), f"cell {column_letters(place)}{line}"
            if isinstance(cell, Percentage) and float(cell):
                told = f"{name} shows {100 * float(cell):g}%, and as text it would be {cell}."
                refuse(where, f"{told} Give such cells a plain format first, with the number that you mean.")
            if not isinstance(cell, Exact) and AMBIGUOUS.match(cell):
                refuse(
                    where, f"{name} holds '{cell}' as text, which may be decimals or thousands. Make it a number first."
                )


def _unmistakable(cell: str) -> str:
    """A fourth decimal tells a fraction from thousands."""
    return f"{cell}0" if isinstance(cell, Exact) and AMBIGUOUS.match(cell) else cell
