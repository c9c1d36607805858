"""Reads a case of tables into a System. docs/tables.md describes the layout."""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

from vmargo.arrays import Flags
from vmargo.formats.files import Folder, plain_name
from vmargo.formats.settings import read_settings
from vmargo.formats.sheets import Sheet, read_sheet
from vmargo.problems import Problems, Where, nearest, refuse
from vmargo.system.cautions import warn_of_rising_values, warn_of_unused_data
from vmargo.system.columns import NONE, Column, Component
from vmargo.system.model import Rules, System, component_types
from vmargo.system.series import KEYS, MOST_CHRONICLES, SeriesLayout
from vmargo.system.table_writer import NOTES_FILE, STUDY_FILE
from vmargo.system.time import Calendar, even_months
from vmargo.system.validate import validate

MOST_SITUATIONS = 100_000
_OF_GUARANTEES = ("companies", "withdrawals", "contracts")
Date = tuple[Annotated[int, Field(ge=1, le=9998)], Annotated[int, Field(ge=1)]]


class CaseSettings(BaseModel):
    """The content of case.yaml."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    format_version: Literal[1] = Field(1, description="Version of the layout.")
    name: str = Field("", description="Title of the case.")
    steps_per_year: int = Field(52, ge=1, le=8784, description="Steps in a year: 52 weeks, 12 months or any other.")
    start: Date = Field(description="[year, step] first dispatched.")
    end: Date = Field(description="[year, step] last dispatched.")
    optimise_until: Date | None = Field(None, description="[year, step] last optimised; by default, `end`.")
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field((), description="Month of each step of a year.")
    discount: float = Field(1.0, gt=0, le=1, description="What a cost one step later is worth now.")
    step_discounts: tuple[Annotated[float, Field(gt=0, le=1)], ...] = Field(
        (), description="For each step of a year, a further factor on the costs that come after it."
    )
    first_day: datetime.date | None = Field(
        None, description="Day on which the first step dispatched starts, for steps that do not make up equal years."
    )
    commitment: bool = Field(False, description="Run the base, TVP and final passes.")
    chained: bool = Field(False, description="Start each situation where the one before ended.")
    energy_reserve: bool = Field(False, description="Measure the energy reserve of each reserve area.")
    peak_reserve: bool = Field(False, description="Measure the peak reserve of each reserve area.")
    class_weights: tuple[Annotated[float, Field(gt=0)], ...] = Field(
        (1.0,) * 5,
        min_length=1,
        max_length=MOST_CHRONICLES,
        description="Weights of OSCAR's hydraulicity classes, driest first.",
    )
    extra_years: int = Field(0, ge=0, le=100, description="Times that OSCAR repeats the last year.")
    export_chronicles: bool = Field(True, description="List each situation in the wide export.")
    case_number: int = Field(1, ge=0, le=999, description="Number of the case in exported files.")


def read_tables(folder: Folder, problems: Problems, overrides: Mapping[str, Any] | None = None) -> System:
    """`overrides` replace keys of case.yaml."""
    file = folder.find("case") or refuse(folder.label, "has no case.yaml. Add one, as docs/tables.md shows.")
    settings = read_settings(CaseSettings, folder.text(file), file, overrides)
    reader = _Reader(folder, _calendar(settings, file), problems)
    parts: dict[str, Any] = {}
    for name, kind in component_types().items():
        with problems.section():
            parts[name] = reader.component(name, kind)
    problems.raise_errors()
    for other in folder.files:
        if other not in (file, STUDY_FILE, NOTES_FILE, *reader.used) and plain_name(other) not in _OF_GUARANTEES:
            known = [f"{n}.{k}" for n, c in component_types().items() for k in c.columns()] + list(component_types())
            problems.warn(Where(other), f"is not a table of a case and has no effect. {nearest(other, known)}")
    rules = Rules(**{field.name: getattr(settings, field.name) for field in dataclasses.fields(Rules)})
    system = System(calendar=reader.calendar, name=settings.name, rules=rules, **parts)
    validate(system, reader.locate, problems)
    problems.raise_errors()
    warn_of_rising_values(system, reader.locate, problems)
    warn_of_unused_data(system, reader.locate, problems)
    return system


def _calendar(settings: CaseSettings, file: str) -> Calendar:
    count, first = settings.steps_per_year, settings.start[0]
    dates = (settings.start, settings.end, settings.optimise_until or settings.end)
    if any(step > count for _, step in dates) or list(dates) != sorted(dates):
        refuse(file, f"start, end and optimise_until must be in that order, with steps from 1 to {count}.")
    for key, entries in (("months", settings.months), ("step_discounts", settings.step_discounts)):
        if entries and len(entries) != count:
            refuse(file, f"{key} has {len(entries)} entries. Give one for each of the {count} steps.")
    start, stop, horizon = ((year - first) * count + step for year, step in dates)
    if horizon > 100_000:
        refuse(file, f"spans {horizon:,} steps, and the limit is 100,000. Check the years.")
    months, discounts = settings.months or even_months(count), (settings.discount, settings.step_discounts)
    return Calendar(first, count, start - 1, stop, horizon, months, *discounts, settings.first_day)


def _holds_names(spec: Column) -> bool:
    return bool(spec.refers) or spec.kind is str


_LABELS = {
    "name",
    *(key for kind in component_types().values() for key, spec in kind.columns().items() if _holds_names(spec)),
}


def read_table(folder: Folder, name: str, assets: Collection[str], problems: Problems) -> Sheet | None:
    """That of a component, or one such as `areas.demand_mw`, whose columns are the `assets`. None if it is absent."""
    if (file := folder.find(name)) is None:
        return None
    part, _, key = name.partition(".")
    columns = component_types()[part].columns()
    if key:
        numeric = [asset.lower() for asset in assets if not _holds_names(columns[key])]
    else:
        numeric = [key for key, spec in columns.items() if not _holds_names(spec)]
    return read_sheet(folder, file, problems, _LABELS, numeric)


class _Reader:
    def __init__(self, folder: Folder, calendar: Calendar, problems: Problems) -> None:
        self.folder, self.calendar, self.problems = folder, calendar, problems
        self.names: dict[str, list[str]] = {}
        self.sheets: dict[str, Sheet] = {}
        self.used: set[str] = set()
        self._present = {plain_name(file) for file in folder.files}

    def locate(self, component: str, row: int, key: str) -> Where:
        if series := self.sheets.get(f"{component}.{key}"):
            return Where(series.file)
        sheet = self.sheets.get(component)
        return sheet.where(row) if sheet and row < len(sheet) else Where(f"{component}.csv")

    def _sheet(self, name: str, assets: Collection[str] = ()) -> Sheet | None:
        sheet = read_table(self.folder, name, assets, self.problems) if name in self._present else None
        if sheet is not None:
            self.used.add(sheet.file)
            self.sheets[name] = sheet
        return sheet

    def component(self, name: str, kind: type[Component]) -> Component:
        sheet = self._sheet(name)
        if sheet is None:
            self.names[name] = []
            return kind.of()
        if name == "situations" and len(sheet) > MOST_SITUATIONS:
            refuse(sheet.file, f"has {len(sheet):,} situations, and the limit is {MOST_SITUATIONS:,}. Use fewer.")
        names = self.names[name] = self._names(sheet, kind)
        for header in sheet.headers:
            if header.lower() not in ("name", *kind.columns()):
                hint = nearest(header, kind.columns())
                self.problems.warn(sheet.header_place, f"column {header} is unknown and has no effect. {hint}")
        values = {}
        for key, spec in kind.columns().items():
            with self.problems.section():
                values[key] = self._column(name, sheet, key, spec)
        if len(values) < len(kind.columns()):
            return kind.of()
        component = kind.of(names, **values)
        self._report_blanks(name, sheet, component)
        return component

    def _report_blanks(self, name: str, sheet: Sheet, component: Component) -> None:
        columns = component.columns()
        for key, spec in columns.items():
            if not (spec.blank_is_doubtful and sheet.has(key)):
                continue
            series, other = self.sheets.get(f"{name}.{key}"), spec.blank_is_doubtful
            matters = np.ones(len(component), dtype=bool)
            if isinstance(other, str) and len(component):
                by_asset = np.moveaxis(getattr(component, other), columns[other].axes.index("asset"), 0)
                matters = by_asset.reshape(len(component), -1).any(axis=1)
            for row in np.flatnonzero(sheet.blank(key)).tolist():
                asset = component.names[row]
                if matters[row] and not (series and series.has(asset)):
                    told = f"{key} of {asset} is empty, and is taken as {spec.default:g}."
                    self.problems.warn(sheet.where(row), f"{told} Write the value that you mean.")

    def _names(self, sheet: Sheet, kind: type[Component]) -> list[str]:
        if not kind.NAMED and not sheet.has("name"):
            return [str(row + 1) for row in range(len(sheet))]
        names, seen = sheet.texts("name").tolist(), set()
        for row, name in enumerate(names):
            if not name or name.lower() in seen or name.lower() in KEYS:
                cause = "empty" if not name else "repeated" if name.lower() in seen else "a reserved word"
                self.problems.error(sheet.where(row), f"the name '{name}' is {cause}. Give each row its own name.")
            seen.add(name.lower())
        return names

    def _cells(self, sheet: Sheet, header: str, spec: Column) -> NDArray[Any]:
        """The values of a column. Blank cells hold the default, or else zero."""
        if spec.kind is str:
            return np.where(sheet.blank(header), spec.default, sheet.texts(header))
        if spec.refers:
            if spec.refers not in self.names:
                refuse(sheet.file, f"cannot be checked until {spec.refers} can be read. Mend that table first.")
            known = {name.lower(): row for row, name in enumerate(self.names[spec.refers])} | {"": NONE}
            texts = sheet.texts(header).tolist()
            for row, text in enumerate(texts):
                if text.lower() not in known:
                    hint = nearest(text, self.names[spec.refers])
                    self.problems.error(sheet.where(row), f"{text} is not one of the {spec.refers}. {hint}")
            return np.array([known.get(text.lower(), NONE) for text in texts], dtype=int)
        if spec.kind is bool:
            return np.where(sheet.blank(header), spec.default, sheet.flags(header))
        numbers = sheet.numbers(header, whole=spec.kind is int)
        for row in np.flatnonzero((numbers < spec.low) | (numbers > spec.high))[:20].tolist():
            limits = f"from {spec.low:g} to {spec.high:g}" if spec.high < np.inf else f"of {spec.low:g} or more"
            self.problems.error(sheet.where(row), f"{header} is {numbers[row]:g}. Give a number {limits}.")
        return np.where(np.isnan(numbers), spec.default or 0, numbers).astype(spec.kind)

    def _column(self, name: str, sheet: Sheet, key: str, spec: Column) -> NDArray[Any]:
        names = self.names[name]
        given = ~sheet.blank(key) if sheet.has(key) else np.zeros(len(names), dtype=bool)
        default = 0 if spec.default is None else spec.default
        values = self._cells(sheet, key, spec) if sheet.has(key) else np.full(len(names), default)
        series = self._sheet(f"{name}.{key}", names) if len(spec.axes) > 1 else None
        if series is not None:
            values = self._varying(name, sheet, key, spec, series, values, given)
        if spec.default is None and not given.all():
            row = int(given.argmin())
            other = f", or a column of {name}.{key}.csv" if len(spec.axes) > 1 else ""
            refuse(sheet.where(row), f"{names[row]} has no {key}. Give it in this table{other}.")
        return values

    def _varying(
        self, name: str, sheet: Sheet, key: str, spec: Column, series: Sheet, static: NDArray[Any], given: Flags
    ) -> NDArray[Any]:
        """The `static` values, but for the assets that have a column in `series`, which are marked as `given`."""
        names = self.names[name]
        rows = {asset.lower(): row for row, asset in enumerate(names)}
        lengths = {"block": len(self.names.get("blocks", ())), "situation": len(self.names.get("situations", ()))}
        layout = SeriesLayout(series, [axis for axis in spec.axes if axis != "asset"], self.calendar, lengths)
        by_asset = {}
        if all(header.lower() in KEYS for header in series.headers):
            self.problems.warn(series.header_place, f"has no column for any of the {name}, so it has no effect.")
        elif name != "situations" and len(names) > 1 and not sheet.has("name"):
            told = (
                f"has no column name, so the columns of {series.file} count its rows, and sorting it would swap them."
            )
            self.problems.warn(sheet.header_place, f"{told} Name its rows.")
        for header in (header for header in series.headers if header.lower() not in KEYS):
            if header.lower() not in rows:
                hint = nearest(header, names) if sheet.has("name") else f"Give {sheet.file} a column name that has it."
                self.problems.error(series.header_place, f"column {header} is not one of the {name}. {hint}")
                continue
            if not spec.refers and (blank := series.blank(header)).any():
                self.problems.error(series.where(int(blank.argmax())), f"{header} is empty. Give it a value.")
            row = rows[header.lower()]
            if given[row]:
                self.problems.warn(sheet.where(row), f"{key} of {header} has no effect: {series.file} gives it.")
            by_asset[row], given[row] = layout.arrange(self._cells(series, header, spec)), True
        return np.moveaxis(layout.stack(static.astype(spec.kind), by_asset), -1, spec.axes.index("asset"))
