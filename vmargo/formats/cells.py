"""Splits text into cells, however it was saved, and reads numbers. Every table goes through here."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterator

from vmargo.problems import Where, refuse

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([edED][+-]?\d+)?", re.ASCII)
_DECIMAL_COMMA = re.compile(r"[+-]?(\d{1,3}(\.\d{3})+|\d*),\d+([edED][+-]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+", re.ASCII)


def number(text: str) -> float | None:
    """A finite number, Fortran's D exponent included, or None."""
    if len(text) > 64 or not _NUMBER.fullmatch(text):
        return None
    value = float(text.replace("d", "e").replace("D", "e"))
    return value if math.isfinite(value) else None


def whole(text: str) -> int | None:
    value = number(text)
    return int(value) if value is not None and value == int(value) and abs(value) < 1e9 else None


def separator_of(text: str, blank: str) -> str:
    """Whichever of semicolon, tab and comma most lines have, in that order; else `blank`."""
    lines = [re.sub(r'"[^"]*"', "", line).strip() for line in text[:20_000].split("\n") if line.strip()]
    shares = {mark: sum(mark in line for line in lines) / max(len(lines), 1) for mark in ";\t,"}
    usual = next((mark for mark in ";\t," if shares[mark] >= 0.5), max(shares, key=shares.__getitem__))
    return usual if shares[usual] else blank


def separated_cells(text: str, file: str, blank: str = " ") -> Iterator[tuple[int, list[str]]]:
    """The number and cells of each line that has any. Cells lose their quotes, decimal commas become points, and empty
    ones stay, except at the end of a line. `blank` separates them in a file that has no other separator.
    """
    separator, commas, doubtful = separator_of(text, blank), False, None
    for line, content in enumerate(text.replace("\xa0", " ").replace("\u2212", "-").split("\n"), 1):
        if '"' in content:
            try:
                cells = next(csv.reader([content.strip(" ")], delimiter=separator, skipinitialspace=True), [])
            except csv.Error:
                refuse(Where(file, line), "has a cell that cannot be read. Check its quotes.")
        else:
            cells = content.split(None if separator == " " else separator)
        if " " in content:
            cells = [cell.strip() for cell in cells]
        while cells and not cells[-1].strip():
            cells.pop()
        if "," in content and (separator != "," or '"' in content):
            for place, cell in enumerate(cells):
                if len(cell) < 64 and _DECIMAL_COMMA.fullmatch(cell):
                    if separator == "," and re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell) and re.search(r"\d\.\d", text):
                        refuse(
                            Where(file, line), f"'{cell}' may hold thousands or decimals. Write it without the comma."
                        )
                    cells[place], commas = cell.replace(".", "").replace(",", "."), True
        if doubtful is None and separator != "," and "," in text[:20_000] and "." in content:
            doubtful = next(((line, c) for c in content.split(separator) if _THOUSANDS.fullmatch(c.strip('" '))), None)
        if cells and not content.lower().startswith("sep="):
            yield line, cells
    if commas and doubtful:
        cure = "Save the file without thousands separators, and with one kind of decimal mark."
        refuse(Where(file, doubtful[0]), f"'{doubtful[1]}' is ambiguous in a file with decimal commas. {cure}")


def loose(cells: list[str]) -> list[str]:
    """The same cells in free format, where blanks and commas separate too and nothing is empty."""
    return " ".join(cells).replace(",", " ").replace(";", " ").split()


def lines_of_cells(text: str, file: str = "") -> Iterator[tuple[int, list[str]]]:
    """The number and the free-format cells of each line that has any."""
    return ((line, found) for line, cells in separated_cells(text, file) if (found := loose(cells)))
