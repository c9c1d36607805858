"""The sctd files."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Floats
from vmargo.deck.fleet import RATES
from vmargo.deck.rows import read_numbers
from vmargo.formats.cells import Cells
from vmargo.formats.files import Folder
from vmargo.formats.free_format import free_lines, read_free_format
from vmargo.formats.numbers import number
from vmargo.problems import Problems, Where, nearest, refuse

Rates = dict[str, float]


@dataclass(frozen=True)
class ChargeFiles:
    folder: Folder
    problems: Problems

    def cells(self, name: str) -> Cells:
        file = self.folder.find(name) or refuse(
            name, f"this file is missing from {self.folder.label}. Add it: the charges need it."
        )
        return read_free_format(self.folder, file, self.problems)

    def _rows(self, name: str, least: int, most: int = 0) -> Iterator[tuple[Where, list[str]]]:
        """The rows under the headings, which are the first lines without a number.

        A row has from `least` cells to `most`, which by default is the same, but for the blanks in its name.
        """
        table, started, most = self.cells(name), False, most or least
        for line in free_lines(table):
            if started := started or any(number(word) is not None for word in line.words):
                line.settle_empty(len(line.words) >= most and line.columns != most, self.problems)
                if len(line.words) < least:
                    refuse(line.where, f"has {len(line.words)} cells. Give {least}.")
                yield line.where, [word.upper() for word in line.words]
        if not started:
            self.problems.warn(Where(table.file), "has no rows, though the charges need them. Add them.")

    def paid_hours(self, year: int) -> Floats:
        """[month]"""
        for where, cells in self._rows("sctdHRP", 13):
            if number(cells[0]) == year:
                return read_numbers(where, cells[1:13], 0, 744)
        refuse("sctdHRP", f"has no row for {year}. Add it.")

    def hydro_mw(self) -> dict[str, list[tuple[int, Floats]]]:
        """By station, each year from which its base power holds, with that power by month."""
        found: dict[str, list[tuple[int, Floats]]] = {}
        for where, (name, *cells) in self._rows("sctdDispMaqHid", 3, 14):
            year, *mw = read_numbers(where, cells, 0)
            if len(mw) not in (1, 12):
                refuse(where, "give the station, the year, and one power or twelve.")
            found.setdefault(name, []).append((int(year), np.resize(mw, 12)))
        return {name: sorted(rows, key=lambda row: row[0]) for name, rows in found.items()}

    def small_stations(self) -> set[str]:
        return {line.words[-1].upper() for line in free_lines(self.cells("sctdGenDefHidChicas"))}

    def classes(self) -> dict[tuple[str, ...], Rates]:
        """Rates by resolution, revision, type and class. An empty cell is zero, so cells need a real separator."""
        table = self.cells("sctdClasif")
        found: dict[tuple[str, ...], Rates] = {}
        for line, cells in table.lines:
            where, cells = Where(table.file, line), [cell.upper() for cell in cells]
            if len(cells) < 4 or (not found and number(cells[1]) is None):
                continue
            if any(cells[4 + len(RATES) :]) or (table.separator == " " and 4 < len(cells) < 4 + len(RATES)):
                refuse(
                    where,
                    f"cannot tell which of the {len(RATES)} rates these are. Separate the cells, empty "
                    f"ones too, with tabs.",
                )
            rates = read_numbers(where, [cell or "0" for cell in cells[4 : 4 + len(RATES)]])
            found[tuple(cells[:4])] = dict.fromkeys(RATES, 0.0) | dict(zip(RATES, rates.tolist(), strict=False))
        return found

    def assignments(self, name: str) -> dict[str, list[tuple[int, int, Rates]]]:
        """By machine, the year and week from which each set of rates holds."""
        classes, found = self.classes(), dict[str, list[tuple[int, int, Rates]]]()
        for where, cells in self._rows(name, 7, 8 if name.endswith("Hid") else 7):
            year, week = read_numbers(where, cells[-6:-4], 0).astype(int).tolist()
            if (key := tuple(cells[-4:])) not in classes and key[-1] != "NORE":
                refuse(
                    where, f"sctdClasif has no row {' '.join(key)}. {nearest(' '.join(key), map(' '.join, classes))}"
                )
            machine = cells[-7] if name.endswith("Hid") else " ".join(cells[:-6])
            found.setdefault(machine, []).append((year, week, classes.get(key, dict.fromkeys(RATES, 0.0))))
        return {machine: sorted(rows, key=lambda row: row[:2]) for machine, rows in found.items()}
