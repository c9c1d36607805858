"""The edits of chapter 8 of VMargo's manual, made in a case of its files."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from vmargo.deck.deck import Deck
from vmargo.deck.fleet import read_forced, read_paliers, read_units
from vmargo.deck.keywords import IDENTIFIED_BY
from vmargo.deck.layouts import LAYOUTS, WEEKS
from vmargo.deck.namelist import RawGroup
from vmargo.editing.additions import Addition, NewHydroPlant, NewRenewable, NewSector, NewUnit, NewYear
from vmargo.editing.changes import Changes, check_names
from vmargo.editing.namelists import Namelists, keywords_of, name_of, values_of
from vmargo.formats.files import Folder
from vmargo.formats.numbers import number, whole
from vmargo.problems import Problems, refuse

_YEARLY = (
    "EDM", "ESRMO", "TDISPAM", "CCRESTRI", "SCNAP", "SGAAPB", "SGAAPM", "SGAAPMAX", "SGAAP", "EDISPAM", "HDISPAM",
    "PEXMAX", "PIMMAX", "TRCONT", "INTER",
)  # fmt: skip
"""The files whose rows each hold for one year alone. FACT's factors are exceptions, and are not carried on."""
_LAST_YEARS = {
    "PGENTH": {"PGENTH": "JANFIN"},
    "PGENEO": {"PGENEO": "JANFIN"},
    "PGENHY": {"PGENHY": "JANFIN"},
    "PMARGO": {"SYSTEM": "JANSSF", "PARDEF": "JANDEF", "CONNEX": "JANCXF", "PMARGO": "ANOAYU"},
}
Values = dict[str, list[str]]


def sectors(folder: Folder) -> list[str]:
    return Deck(folder, Problems()).group("PGENDM").names("NSR", "ASR")


def add_to_vmargo_case(folder: Folder, addition: Addition) -> dict[str, bytes]:
    """The new content of each file that changes."""
    case = _Case(folder)
    adders: dict[type, Callable[[_Case, Any], None]] = {
        NewUnit: _unit, NewHydroPlant: _hydro_plant, NewRenewable: _renewable, NewSector: _sector, NewYear: _year,
    }  # fmt: skip
    adders[type(addition)](case, addition)
    return case.files


class _Case(Changes):
    def __init__(self, folder: Folder) -> None:
        super().__init__(folder, free_format=True)
        self.deck = Deck(folder, Problems())
        run = self.deck.group("PMARGO", "this edit")
        self.years = range(run.get("JANDEB"), max(run.get("JANFOP", 0), run.get("JANFIN")) + 1)

    def file(self, name: str) -> str:
        return self.deck.where(name).file

    def namelists(self, name: str) -> Namelists:
        return Namelists(self.file(name), self.read(self.file(name)))

    def group(self, name: str, kind: str, called: str = "") -> RawGroup:
        groups = [group for group in self.namelists(name).named(kind) if name_of(group) == called.upper() or not called]
        return groups[0] if groups else refuse(self.file(name), f"has no &{kind} group {called}. Add it first.")

    def set(self, name: str, group: RawGroup, values: Mapping[str, Sequence[str]]) -> None:
        self.put(self.file(name), self.namelists(name).with_values([(group, values)]))

    def add_group(self, name: str, kind: str, values: Values, like: str = "") -> None:
        known = map(name_of, self.namelists(name).named(kind))
        check_names(values[IDENTIFIED_BY[kind]][0], like, known, self.file(name))
        self.put(self.file(name), self.namelists(name).with_group_added(kind, values))

    def add_lines(self, name: str, rows: Iterable[Sequence[object]], after: int | None = None) -> None:
        grid = self.grid(self.file(name))
        cells = ([grid.number(cell) if isinstance(cell, float) else str(cell) for cell in row] for row in rows)
        self.put(self.file(name), grid.with_lines_added([grid.line_of(row) for row in cells], after))

    def copy_rows(self, name: str, label: str, old: object, new: object, factor: float = 1.0) -> None:
        """Of a file with a layout, those whose key `label` is `old`, unless it has the copy already."""
        place = [key[1:] for key in LAYOUTS[name].keys.split()].index(label)
        rows = self.deck.rows(name)
        present, copies = {row.keys for row in rows}, []
        for row in rows:
            first, blank, part = str(row.keys[place]).partition(" ") if LAYOUTS[name].subdivided else ("", "", "")
            if old in (row.keys[place], first):
                keys = (*row.keys[:place], f"{new}{blank}{part}" if old == first else new, *row.keys[place + 1 :])
                is_kept = (factor == 1) | ((row.values == -1) & (LAYOUTS[name].low == -1))
                values = np.where(is_kept, row.values, np.round(row.values * factor, 4))
                copies += [(*keys, *values.tolist())] * (keys not in present)
        if copies:
            self.add_lines(name, copies)

    def copy_lines(self, name: str, column: int, old: str, new: str) -> None:
        """Of a file of the charges."""
        if self.deck.has(name):
            grid = self.grid(self.file(name))
            rows = [cells for cells in map(grid.cells, range(len(grid.lines))) if len(cells) > column]
            copies = [[*row[:column], new, *row[column + 1 :]] for row in rows if row[column].upper() == old]
            self.add_lines(name, [] if any(row[column].upper() == new for row in rows) else copies)


def _unit(case: _Case, new: NewUnit) -> None:
    name, like = new.name.upper(), new.like.upper()
    units, paliers = case.deck.parse("TERGRO", read_units), case.deck.parse("TERPAL", read_paliers)
    by_name = {unit.name: unit for unit in units}
    check_names(name, like, by_name, case.file("TERGRO"))
    check_names(name, "", [label for palier in paliers for label in (palier.name, palier.code)], case.file("TERPAL"))
    found = [(palier, member) for palier in paliers for member in palier.members if member.unit == like]
    if not (found and by_name[like].mw):
        refuse(case.file("TERPAL"), f"{like} has no power, or is in no palier. Choose another unit to copy.")
    (palier, member), model = found[0], by_name[like]
    last_year = max(new.first_year + 40, case.years[-1])
    record = f"/{name}", new.first_year, last_year, new.mw, model.heat_rate, model.node_factor
    case.add_lines("TERGRO", [record])

    codes = {palier.code for palier in paliers}
    code = next(code for number in itertools.count(1) if (code := f"N{number:02d}") not in codes)
    whole_mw = sum(by_name[other.unit].mw for other in palier.members if other.unit in by_name)
    limits = 100 * palier.max_load, 100 * palier.max_use, 0.0, round(palier.minimum_mw * new.mw / whole_mw, 1)
    charges = "-".join(f"{fuel}={rate}" for fuel, rate in member.charge_codes.items())
    owners = [palier.station, palier.company] * bool(palier.station)
    lines = [
        (f"%{code}", palier.region, palier.kind, *limits, f"{len(palier.fuels)}:{'-'.join(palier.fuels)}"),
        (f"#{name}", int(palier.in_price_g), *map(float, palier.derating), *filter(None, owners)),
        (f"/{name}", *[len(member.charge_codes), f":{charges}"] * bool(charges)),
    ]
    case.add_lines("TERPAL", lines)
    case.copy_rows("TDISPAM", "unit", like, name, new.mw / model.mw)
    if case.deck.has("TDISPAM"):
        own = {row.keys[1] for row in case.deck.rows("TDISPAM") if row.keys[0] == like}
        case.add_lines("TDISPAM", [(name, year, *[new.mw] * WEEKS) for year in case.years if year not in own])
    case.copy_rows("CVPD", "unit", like, name, new.cost_factor)
    case.copy_rows("CCRESTRI", "palier", palier.name, name)
    case.copy_lines("SCTDCLASIFMAQTER", 0, like, name)


def _texts(**values: object) -> Values:
    return {key: [f"{value:.10g}" if isinstance(value, float) else str(value)] for key, value in values.items()}


def _appended(group: RawGroup, count: str, names: str, name: str, others: Mapping[str, str]) -> Values:
    """One more name in a counted list, and its value in each list that goes with that one."""
    spelled = {keyword.name: key for key, keyword in keywords_of(group).items()}
    listed = values_of(group, names)
    length = whole("".join(values_of(group, count)) or str(len(listed))) or 0
    values = {names: [*listed[:length], name], **({count: [str(length + 1)]} if count in group.entries else {})}
    for key, value in others.items():
        default = keywords_of(group)[spelled[key]].default
        values[spelled[key]] = [*(values_of(group, spelled[key]) or [str(default)] * length)[:length], value]
    return values


def _hydro_plant(case: _Case, new: NewHydroPlant) -> None:
    name, model = new.name.upper(), case.group("PGENHY", "USINA", new.like)
    site, region = ("".join(values_of(model, key)).upper() for key in ("ASHHY1", "ARGHY"))
    lake = _texts(BSHSTO=1, VSHMAX=new.lake_hm3) if new.lake_hm3 else {}
    case.add_group("PGENHY", "SITIO", _texts(ASH=name) | lake)
    plant = _texts(AHY=name, JANDEB=new.first_year, ASHHY1=name, ARGHY=region, NTU=1, PTU=new.mw, ZHY=new.kwh_per_m3)
    case.add_group("PGENHY", "USINA", plant)
    for file in ("QHYAP", "QAPPRV"):
        case.copy_rows(file, "site", site, name, new.inflow_factor)
    if case.deck.has("HDISPAM"):
        case.add_lines("HDISPAM", [(name, year, *[100] * WEEKS) for year in case.years])
    if lake:
        head, run = case.group("PGENHY", "PGENHY"), case.group("PMARGO", "PMARGO")
        case.set("PGENHY", head, _appended(head, "NSLOPT", "ASLOPT", name, {}))
        starts = {"VSLDEB": f"{new.lake_hm3 / 2:.10g}", **({"VSLDEBM": "0"} if "VSLDEBM" in run.entries else {})}
        case.set("PMARGO", run, _appended(run, "NSL", "ASL", name, starts))


def _renewable(case: _Case, new: NewRenewable) -> None:
    name, like, model = new.name.upper(), new.like.upper(), case.group("PGENEO", "PARQEO", new.like)
    if not (mw := number("".join(values_of(model, "PGEMAX")))):
        refuse(model.where, f"{like} has no power. Choose another plant to copy.")
    values = {key: values_of(model, key) for key in model.entries}
    case.add_group("PGENEO", "PARQEO", values | _texts(AEO=name, PGEMAX=new.mw))
    for file, factor in (("VEOSEM", new.mw / mw), ("VEOTYP", new.mw / mw), ("EDISPAM", 1.0)):
        case.copy_rows(file, "plant", like, name, factor)
    case.copy_lines("SCTDCLASIFMAQREN", 0, like, name)


def _sector(case: _Case, new: NewSector) -> None:
    name, like, known, head = new.name.upper(), new.like.upper(), sectors(case.folder), case.group("PGENDM", "PGENDM")
    check_names(name, like, known, case.file("PGENDM"))
    by_sector = [key for key in ("ARGSR", "LDACNX", "XDMTYP", "XDMSIG") if len(values_of(head, key)) == len(known)]
    others = {key: values_of(head, key)[known.index(like)] for key in by_sector}
    case.set("PGENDM", head, _appended(head, "NSR", "ASR", name, others))
    for file in ("EDM", "ESRMO", "PDMTYP", "TSEAN", "COFCUA"):
        case.copy_rows(file, "sector", like, name, new.factor if file in ("EDM", "ESRMO") else 1.0)


def _year(case: _Case, new: NewYear) -> None:
    last, run = case.years[-1], case.group("PMARGO", "PMARGO")
    ends: Values = {
        key: [str(case.deck.group("PMARGO").get(key) + 1)] for key in ("JANFIN", "JANFOP") if key in run.entries
    }
    case.set("PMARGO", run, ends)
    for file, keys in ((file, keys) for file, keys in _LAST_YEARS.items() if case.deck.has(file)):
        namelists = case.namelists(file)
        ending = [group for group in namelists.groups if values_of(group, keys.get(group.name, "")) == [str(last)]]
        following = {group.name for group in namelists.groups if name_of(group) == str(last + 1)}
        later = [(group, {keys[group.name]: [str(last + 1)]}) for group in ending if group.name not in following]
        case.put(case.file(file), namelists.with_values(later))
    _demand_calendar(case, last)
    for name in _YEARLY:
        case.copy_rows(name, "year", last, last + 1, 1 + new.growth / 100 if name in ("EDM", "ESRMO") else 1.0)
    forced = case.deck.parse("RPALIER", read_forced)
    if any(row.year == last for row in forced) and all(row.year != last + 1 for row in forced):
        rows = [
            (f"/{last + 1}", r.first_week, r.last_week, r.band, r.mw, r.code, r.name) for r in forced if r.year == last
        ]
        case.add_lines("RPALIER", rows)
    for name, column in (("SCTDHRP", 0), ("SCTDDISPMAQHID", 1)):
        case.copy_lines(name, column, str(last), str(last + 1))
    _periods_of_validity(case, last)


def _demand_calendar(case: _Case, last: int) -> None:
    """Holidays fall on the same dates as in the year before, unless the new year has some."""
    head, checked = case.group("PGENDM", "PGENDM"), case.deck.group("PGENDM")
    first = (checked.get("LDADEB") // 10_000 - 50) % 100 + 1950
    values = _texts(NAN=last + 2 - first) if first + checked.get("NAN") <= last + 1 else {}
    holidays = checked.values("LDAFE")
    if all(day // 10_000 != (last + 1) % 100 for day in holidays):
        copied = [day % 10_000 for day in holidays if day // 10_000 == last % 100 and day % 10_000 != 229]
        values["LDAFE"] = values_of(head, "LDAFE") + [f"{(last + 1) % 100:02d}{day:04d}" for day in copied]
    case.set("PGENDM", head, values)


def _periods_of_validity(case: _Case, last: int) -> None:
    """The files about lakes open their records with a first and a last year."""
    period = re.compile(rf"^((?:[/A-Za-z\"].*?[\s,;])?\s*[12]\d{{3}}[\s,;]+){last}\b")
    for name in (name for name in ("CALQHY", "VAGUA", "CVB", "VSLMAX", "QHLMIN", "QHLMAX") if case.deck.has(name)):
        source = case.grid(case.file(name)).source
        if not re.search(rf"\b{last + 1}[\s,;]+[12]\d{{3}}\b", source.text):
            is_heading = (line.lstrip()[:1].isalpha() or len(line.split()) <= 4 for line in source.lines)
            lines = zip(source.lines, is_heading, strict=True)
            longer = [period.sub(rf"\g<1>{last + 1}", line) if heading else line for line, heading in lines]
            case.put(case.file(name), source.with_lines(longer))
