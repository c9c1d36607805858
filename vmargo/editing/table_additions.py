"""The same usual edits, made in a case of tables."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from vmargo.editing.additions import Addition, NewHydroPlant, NewRenewable, NewUnit, NewYear
from vmargo.editing.changes import Changes, check_names
from vmargo.editing.grid import Grid
from vmargo.editing.layout import headings_of
from vmargo.editing.yaml_files import YamlFile
from vmargo.formats.files import Folder, plain_name
from vmargo.problems import refuse
from vmargo.system import System
from vmargo.system.series import KEYS

Cells = Mapping[str, str | float]


def add_to_table_case(folder: Folder, system: System, addition: Addition) -> dict[str, bytes]:
    """The new content of each file that changes. `system` is the case as it stands."""
    case = _Case(folder, system)
    adders: dict[type, Callable[[_Case, Any], None]] = {
        NewUnit: _unit, NewHydroPlant: _hydro_plant, NewRenewable: _renewable, NewYear: _year,
    }  # fmt: skip
    adders[type(addition)](case, addition)
    return case.files


class _Table:
    def __init__(self, grid: Grid) -> None:
        headings = headings_of(grid)
        self.grid, self.header, self.titles = grid, headings.line, [title.lower() for title in headings.titles]
        lines = (line for line in range(self.header + 1, len(grid.lines)) if not grid.lines[line].startswith("# "))
        cells = {line: grid.cells(line) for line in lines}
        self.rows = {line: dict(zip(self.titles, row, strict=False)) for line, row in cells.items() if any(row)}

    def text(self, value: str | float) -> str:
        return value if isinstance(value, str) else self.grid.number(value)

    def times(self, cell: str, factor: float) -> str:
        """-1 stands for "as another column", and stays."""
        value = None if factor == 1 else self.grid.value(cell)
        return cell if value in (None, -1) else self.grid.number((value or 0.0) * factor)

    def with_rows(self, rows: list[Cells]) -> bytes:
        """A column that the table lacks is added."""
        titles = list(dict.fromkeys([*self.titles, *(key for row in rows for key in row)]))
        cells = {(self.header, place): titles[place] for place in range(len(self.titles), len(titles))}
        for line, row in enumerate(rows, len(self.grid.lines)):
            cells |= {(line, place): self.text(row.get(title, "")) for place, title in enumerate(titles)}
        return self.grid.with_cells(cells)

    def with_column(self, name: str, value_of: Callable[[dict[str, str]], str]) -> bytes:
        cells = {(line, len(self.titles)): value_of(row) for line, row in self.rows.items()}
        return self.grid.with_cells({(self.header, len(self.titles)): name, **cells})


class _Case(Changes):
    def __init__(self, folder: Folder, system: System) -> None:
        super().__init__(folder, free_format=False)
        self.system = system

    def find(self, name: str) -> str | None:
        return self.folder.find(name) or next((file for file in self.files if plain_name(file) == name), None)

    def table(self, name: str) -> tuple[str, _Table]:
        file = self.find(name) or refuse(self.folder.label, f"has no table {name}. Add it first.")
        return file, _Table(self.grid(file))

    def copy(self, part: str, row: int, cells: Cells, factors: Mapping[str, float]) -> None:
        """An asset's row and its columns in the series, with other `cells`, and some columns multiplied."""
        (file, table), component = self.table(part), getattr(self.system, part)
        old = list(table.rows.values())[row]
        copied = {key: table.times(cell, factors.get(key, 1.0)) for key, cell in old.items()} | dict(cells)
        name = str(copied["name"]) if "name" in table.titles else str(len(table.rows) + 1)
        self.put(file, table.with_rows([{key: cell for key, cell in copied.items() if key != "name" or key in old}]))
        for key in (key for key in component.columns() if key not in cells):
            self.copy_series(f"{part}.{key}", component.names[row], name, factors.get(key, 1.0))

    def copy_series(self, series: str, old: str, new: str, factor: float) -> bool:
        if not self.find(series):
            return False
        file, table = self.table(series)
        if old.lower() in table.titles:
            self.put(file, table.with_column(new, lambda row: table.times(row.get(old.lower(), ""), factor)))
        return old.lower() in table.titles

    def fill_idle_years(self, series: str, name: str, value: float) -> None:
        """A year in which a copied column is all 0 is one in which the other asset was not in service."""
        if not self.find(series) or not {"year", name.lower()} <= set((table := self.table(series)[1]).titles):
            return
        active = {row["year"] for row in table.rows.values() if table.grid.value(row[name.lower()])}
        idle = (line for line, row in table.rows.items() if row["year"] not in active)
        cells = {(line, table.titles.index(name.lower())): table.text(value) for line in idle}
        self.put(table.grid.source.file, table.grid.with_cells(cells))

    def start_in(self, part: str, key: str, name: str, year: int) -> None:
        """Puts 0 in a column before a year. Its series gains the years, if it lacks them."""
        calendar, series = self.system.calendar, f"{part}.{key}"
        if year <= calendar.first_year:
            return
        if not self.find(series):
            self.files[f"{series}.csv"] = f"year\n{calendar.first_year}\n".encode()
        file, table = self.table(series)
        if name.lower() not in table.titles:
            own_file, own = self.table(part)
            line, row = list(own.rows.items())[-1]
            self.put(own_file, own.grid.with_cells({(line, own.titles.index(key)): ""}))
            self.put(file, table.with_column(name, lambda _: table.text(own.grid.value(row[key]) or 0.0)))
        self.repeat_years(series, range(calendar.first_year, calendar.first_year + calendar.years))
        file, table = self.table(series)
        early = (line for line, row in table.rows.items() if (table.grid.value(row["year"]) or 0) < year)
        self.put(file, table.grid.with_cells({(line, table.titles.index(name.lower())): "0" for line in early}))

    def repeat_years(self, series: str, years: range, factor: float = 1.0) -> None:
        """Each of these years that lacks a row takes that of the year before."""
        file, table = self.table(series)
        if "year" not in table.titles:
            self.put(file, table.with_column("year", lambda _: str(years[0])))
            file, table = self.table(series)
        grid, others = table.grid, [key for key in KEYS if key != "year" and key in table.titles]
        by_year: dict[float | None, dict[tuple[float | None, ...], int]] = {}
        for line, row in table.rows.items():
            keys = tuple(grid.value(row.get(key, "")) for key in others)
            by_year.setdefault(grid.value(row.get("year", "")), {})[keys] = line
        added = []
        for before, year in itertools.pairwise(years):
            lacking = {
                keys: line for keys, line in by_year.get(before, {}).items() if keys not in by_year.get(year, {})
            }
            by_year[year] = by_year.get(year, {}) | lacking
            for line in lacking.values():
                if factor == 1:
                    added.append(grid.copy_of(line, table.titles.index("year"), str(year)))
                else:
                    row = table.rows[line] | {"year": str(year)}
                    added.append(
                        grid.line_of([row[key] if key in KEYS else table.times(row[key], factor) for key in row])
                    )
        self.put(file, grid.with_lines_added(added))


def _row_of(case: _Case, part: str, new: NewUnit | NewHydroPlant | NewRenewable) -> int:
    names = [name.lower() for name in getattr(case.system, part).names]
    check_names(new.name, new.like, getattr(case.system, part).names, case.table(part)[0])
    return names.index(new.like.lower())


def _ratio(new: NewUnit | NewRenewable, mw: float) -> float:
    return new.mw / mw if mw else refuse(new.like, "has no power. Choose another to copy.")


def _unit(case: _Case, new: NewUnit) -> None:
    """A table gives no installed power, so the most that is ever available stands for it."""
    system, row = case.system, _row_of(case, "paliers", new)
    ratio = _ratio(new, system.paliers.available_mw[..., row].max())
    case.copy("paliers", row, {"name": new.name}, {"available_mw": ratio, "forced_mw": 0.0})
    case.fill_idle_years("paliers.available_mw", new.name, new.mw)
    case.start_in("paliers", "available_mw", new.name, new.first_year)
    costs = dict.fromkeys(("cost", "cost_b", "cost_g"), new.cost_factor)
    for burner in np.flatnonzero(system.palier_fuels.palier == row).tolist():
        label = f"{new.name}/{system.fuels.names[system.palier_fuels.fuel[burner]]}"
        case.copy("palier_fuels", burner, {"name": label, "palier": new.name}, costs)


def _hydro_plant(case: _Case, new: NewHydroPlant) -> None:
    system, row = case.system, _row_of(case, "plants", new)
    check_names(new.name, "", system.sites.names, case.table("sites")[0])
    source, (file, sites) = int(system.plants.site[row]), case.table("sites")
    site: dict[str, str | float] = {"name": new.name, "max_hm3": new.lake_hm3, "start_hm3": new.lake_hm3 / 2}
    if not case.copy_series("sites.inflow_m3s", system.sites.names[source], new.name, new.inflow_factor):
        site["inflow_m3s"] = float(system.sites.inflow_m3s[0, 0, source]) * new.inflow_factor
    case.put(file, sites.with_rows([site]))
    (file, plants), area = case.table("plants"), system.areas.names[system.plants.area[-1, row]]
    plant: Cells = {"name": new.name, "area": area, "site": new.name, "kwh_per_m3": new.kwh_per_m3}
    case.put(file, plants.with_rows([{**plant, "capacity_mw": new.mw}]))
    case.start_in("plants", "capacity_mw", new.name, new.first_year)


def _renewable(case: _Case, new: NewRenewable) -> None:
    plants, row = case.system.renewables, _row_of(case, "renewables", new)
    mw = plants.capacity_mw[row] if np.isfinite(plants.capacity_mw[row]) else plants.available_mw[:, :, row].max()
    case.copy("renewables", row, {"name": new.name, "capacity_mw": new.mw}, {"available_mw": _ratio(new, mw)})


def _year(case: _Case, new: NewYear) -> None:
    calendar, file = case.system.calendar, case.folder.find("case") or "case.yaml"
    if calendar.first_day:
        refuse(file, "has a first_day, so its steps are not those of a year that can be repeated. Add steps by hand.")
    settings = YamlFile(file, case.read(file))
    ends = {key: value for key, value in settings.content.items() if key.lower() in ("end", "optimise_until") and value}
    case.put(file, settings.with_content(settings.content | {key: [y + 1, step] for key, (y, step) in ends.items()}))
    last = calendar.first_year + calendar.years - 1
    for series in (plain_name(file) for file in case.folder.files if "." in plain_name(file)):
        is_demand = series in ("areas.demand_mw", "areas.hourly_demand_mw")
        if "year" in map(str.lower, headings_of(case.grid(case.find(series) or "")).titles):
            case.repeat_years(series, range(last, last + 2), 1 + new.growth / 100 * is_demand)
        elif is_demand and new.growth:
            case.repeat_years(series, range(calendar.first_year, last + 1))
            case.repeat_years(series, range(last, last + 2), 1 + new.growth / 100)
    for part in ("declared_values", "level_curves", "efficiency_curves"):
        if case.find(part) and "last_year" in (table := case.table(part)[1]).titles:
            rows = table.rows.items()
            if not any(row.get("year", row.get("first_year")) == str(last + 1) for _, row in rows):
                ending = (line for line, row in rows if row.get("last_year") == str(last))
                longer = {(line, table.titles.index("last_year")): str(last + 1) for line in ending}
                case.put(table.grid.source.file, table.grid.with_cells(longer))
    if new.growth and any(row.get("demand_mw", "0") not in ("", "0") for row in case.table("areas")[1].rows.values()):
        refuse(case.table("areas")[0], "gives a demand that is the same in every year, so it cannot grow. Give 0%.")
