"""Which plant each unit belongs to. Colombia's generators offer a price by plant, and availability by unit."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from vmargo.formats.files import Folder
from vmargo.formats.sheets import read_sheet
from vmargo.problems import Problems, Where

SHIPPED = Path(__file__).with_name("plants.csv")
"""The plants whose units are not named after them, and a minor plant that is named like another's unit."""
_UNIT_MARK = re.compile(r"[ _.-]*(U|G|TG|TV|UNIDAD)?[ _.-]*\d.*|[ _.-]*(GAS|VAPOR)\d*|[ _.-]+[A-Z]{1,2}|")
"""What follows a plant's name in that of one of its units."""


@dataclass(frozen=True)
class Membership:
    where: Where
    plant: str
    """Blank for units that belong to none."""
    units: str
    """A name, or the start of several and a star."""

    def takes(self, unit: str) -> bool:
        pattern, name = self.units.upper(), unit.upper()
        return name.startswith(pattern[:-1]) if pattern.endswith("*") else name == pattern


def read_plant_map(folder: Folder, file: str, problems: Problems) -> list[Membership]:
    sheet = read_sheet(folder, file, problems, labels=("plant", "units"))
    rows = enumerate(zip(sheet.texts("plant").tolist(), sheet.texts("units").tolist(), strict=True))
    for header in (header for header in sheet.headers if header.lower() not in ("plant", "units")):
        problems.warn(sheet.header_place, f"the column {header} has no effect. The columns are plant and units.")
    return [Membership(sheet.where(row), plant, units) for row, (plant, units) in rows]


def plants_of(units: Sequence[str], priced: Collection[str], own_map: Sequence[Membership]) -> dict[str, str]:
    """Each unit's priced plant, or a blank. Names are in capitals.

    The user's map comes first, then a price under the unit's own name, then the shipped map, and then the names.
    """
    shipped = read_plant_map(Folder(SHIPPED.name, {SHIPPED.name: SHIPPED.read_bytes}), SHIPPED.name, Problems())
    shipped = [row for row in shipped if not row.plant or row.plant in priced]
    stems = {plant.removesuffix("CC"): plant for plant in priced} | {plant: plant for plant in priced}

    def plant_of(unit: str) -> str:
        if rows := [row for row in own_map if row.takes(unit)]:
            return max(rows, key=lambda row: (not row.units.endswith("*"), len(row.units))).plant.upper()
        if unit in priced:
            return unit
        if rows := [row for row in shipped if row.takes(unit)]:
            return rows[0].plant
        fitting = (stem for stem in stems if stem and unit.startswith(stem) and _UNIT_MARK.fullmatch(unit, len(stem)))
        return stems.get(max(fitting, key=len, default=unit), "")

    return {unit: plant_of(unit) for unit in units}
