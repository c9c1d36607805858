"""A user's schedule of a day, by unit or by plant, and its breaches."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from vmargo.arrays import Floats
from vmargo.formats.files import Folder
from vmargo.formats.sheets import read_sheet
from vmargo.hourly.colombia.fleet import HOURS, Plant
from vmargo.hourly.units.checker import beyond_availability, breaches
from vmargo.hourly.units.duty import Duty
from vmargo.problems import Problems, Where, nearest, refuse


def read_schedule(folder: Folder, file: str, plants: Sequence[Plant], problems: Problems) -> dict[str, Floats]:
    """[hour] MW by name, in capitals."""
    sheet = read_sheet(folder, file, problems, labels=("name", "plant"))
    names, hours, mw = np.char.upper(sheet.texts("name")), sheet.filled_numbers("hour"), sheet.filled_numbers("mw")
    known = [name.upper() for plant in plants for name in (plant.name, *(unit.name for unit in plant.units))]
    schedule = {}
    for name in dict.fromkeys(names.tolist()):
        rows = np.flatnonzero(names == name)
        if name not in known:
            told = f"{name} is not in the offer file, so its rows are not checked."
            problems.warn(sheet.where(rows[0]), f"{told} {nearest(name, known)}")
        elif sorted(hours[rows]) != list(range(1, HOURS + 1)):
            problems.error(sheet.where(rows[0]), f"needs each hour from 1 to 24 of {name} once. Mend its rows.")
        else:
            schedule[name] = mw[rows][hours[rows].argsort()]
    problems.raise_errors()
    if not schedule:
        refuse(file, "names no plant or unit of the offer file, so nothing can be checked. Use its names.")
    return schedule


def schedule_breaches(
    plants: Sequence[Plant], schedule: Mapping[str, Floats], file: str, problems: Problems
) -> list[tuple[str, int, str]]:
    """Name, hour and rule. A plant's output is given under its own name, or is the sum of its units'."""
    found: list[tuple[str, int, str]] = []
    absent = 0

    def check(name: str, available_mw: Floats, duty: Duty | None, mw: Floats | None) -> None:
        if mw is None and duty:
            refuse(file, f"has no rows of {duty.name}, which is declared. Add its hours 1 to 24.")
        if mw is not None:
            listed = breaches(duty, mw.tolist()) if duty else beyond_availability(available_mw.tolist(), mw.tolist())
            found.extend((duty.name if duty else name, hour, rule) for hour, rule in listed)

    for plant in plants:
        by_unit = {unit.name: schedule.get(unit.name.upper()) for unit in plant.units}
        given = [mw for mw in by_unit.values() if mw is not None]
        whole = None if plant.name in by_unit else schedule.get(plant.name.upper())
        if whole is not None and given and np.abs(whole - np.sum(given, axis=0)).max() > 1e-4:
            refuse(file, f"gives {plant.name} and its units, which do not add up to it. Keep the one or the others.")
        total = np.sum(given, axis=0) if given else whole
        absent += total is None
        for unit in plant.units if len(plant.units) > 1 else ():
            check(unit.name, unit.available_mw, unit.duty, by_unit[unit.name])
        if len(plant.units) == 1 or plant.duty or plant.is_capped.any() or not given:
            alone = plant.units[0].name if len(plant.units) == 1 and given else plant.name
            check(alone, plant.available_mw, plant.duty, total)
    if absent:
        problems.warn(Where(file), f"has no rows for {absent} of the {len(plants)} plants, so those are not checked.")
    return found
