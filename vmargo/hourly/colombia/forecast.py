"""A day's demand by area, from a table of hours or from XM's forecast for a week."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from datetime import date, timedelta

import numpy as np

from vmargo.arrays import Floats
from vmargo.formats.cells import Line, is_remark, read_cells
from vmargo.formats.files import Folder
from vmargo.formats.free_format import read_free_format
from vmargo.formats.names import bare, warn_of_lookalikes
from vmargo.formats.numbers import is_number, number
from vmargo.formats.sheets import read_sheet
from vmargo.hourly.colombia.offers import day_in
from vmargo.problems import Problems, Where, refuse

_HOURS, _DAYS = list(range(1, 25)), 7
_WHOLE_SYSTEM = "SIN"


def read_demand(
    folder: Folder, file: str, offered_for: date | None, stated: date | None, problems: Problems
) -> dict[str, Floats]:
    """[hour] MW by area. The day that is `stated`, or else that of the offers, picks a forecast's column."""
    lines = [] if file.lower().endswith(".parquet") else read_cells(folder, file, free_format=False).lines
    if _is_of_a_week(lines):
        lines = read_free_format(folder, file, problems, blanks_separate=False).lines
        return _from_week(_under_the_headings(lines), file, stated or offered_for, problems)
    if stated:
        problems.warn(Where(file), "is the demand of one day, so --date has no effect.")
    sheet = read_sheet(folder, file, problems)
    hour = "hora" if sheet.has("hora") and not sheet.has("hour") else "hour"
    loads = {header: sheet.filled_numbers(header) for header in sheet.headers if header.lower() != hour}
    if sheet.numbers(hour).tolist() != _HOURS or not loads or not all((mw >= 0).all() for mw in loads.values()):
        refuse(file, "needs the hours 1 to 24 in order, and a demand of 0 or more for each area in each.")
    warn_of_lookalikes(((area, sheet.header_place) for area in loads), "areas", problems)
    return loads


def _is_of_a_week(lines: list[Line]) -> bool:
    """XM's file has no header, or one of the days of the week. A table of hours names its column of hours."""
    rows = _under_the_headings(lines)
    headers = {bare(cell) for _, cells in lines[: len(lines) - len(rows)] for cell in cells}
    has_days = not headers.isdisjoint(("lunes", "lun", "monday", "mon"))
    return bool(rows) and (has_days or headers.isdisjoint(("hour", "hora")))


def _under_the_headings(lines: list[Line]) -> list[Line]:
    """From the first line that is numbers after its first cell, without comments."""

    def is_row(cells: list[str]) -> bool:
        values = [cell for cell in cells[1:] if cell]
        return len(values) > 1 and all(map(is_number, values)) and cells[0].lower() not in ("hour", "hora")

    rows = itertools.dropwhile(lambda line: not is_row(line[1]), lines)
    return [line for line in rows if not is_remark(line[1][0])]


def _from_week(lines: list[Line], file: str, day: date | None, problems: Problems) -> dict[str, Floats]:
    if day is None:
        refuse(file, "is a week's forecast, and the offers do not say their day. Give it as --date 2021-06-14.")
    if (named := day_in(file)) and not 0 <= (day - (monday := named - timedelta(named.weekday()))).days < _DAYS:
        refuse(file, f"is by its name the forecast for the week of {monday}, and the day is {day}. Give that week's.")
    rows: dict[str, list[tuple[float, float]]] = defaultdict(list)
    places: list[tuple[str, Where]] = []
    for line, cells in lines:
        label = [] if is_number(cells[0]) else cells[:1]
        values = [value for cell in cells[len(label) :] if (value := number(cell)) is not None and value >= 0]
        if not len(values) == len(cells) - len(label) == 1 + _DAYS:
            refuse(Where(file, line), "needs an hour and then the MW of seven days, from Monday, each 0 or more.")
        area = re.sub("^MC-", "", "".join(label), flags=re.IGNORECASE)
        area = _WHOLE_SYSTEM if bare(area) in ("", bare(_WHOLE_SYSTEM)) else area
        rows[area].append((values[0], values[1 + day.weekday()]))
        places.append((area, Where(file, line)))
    warn_of_lookalikes(places, "areas", problems)
    for area, found in rows.items():
        if [hour for hour, _ in found] != _HOURS:
            refuse(file, f"needs the hours 1 to 24 of {area} in order. Mend its rows.")
    if _WHOLE_SYSTEM in rows and len(rows) > 1:
        problems.warn(
            Where(file), f"{_WHOLE_SYSTEM} is the whole system, so the rows of the other areas have no effect."
        )
        rows = {_WHOLE_SYSTEM: rows[_WHOLE_SYSTEM]}
    return {area: np.array([mw for _, mw in found]) for area, found in rows.items()}
