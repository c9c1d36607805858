"""TERGRO, TERPAL and RPALIER, whose records are marked by their first character."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from vmargo.deck.rows import read_numbers
from vmargo.formats.cells import Cells
from vmargo.formats.free_format import EmptyCell, FreeLine, free_lines
from vmargo.formats.numbers import number, whole
from vmargo.problems import Problems, Where, refuse

RATES = ("CFIJ", "RAGD", "RAFO", "RPM_", "RINV", "CNCB", "CVGN", "CVFG", "CVBD", "CVCM", "CVNU", "CVHI", "CVEO", "CVSO")
"""The columns of sctdClasif, which TERPAL names."""


@dataclass(frozen=True)
class UnitRecord:
    where: Where
    name: str
    first_year: int
    last_year: int
    mw: float
    heat_rate: float
    node_factor: float


@dataclass(frozen=True)
class Member:
    where: Where
    unit: str
    charge_codes: dict[str, str]
    """By fuel, the column of sctdClasif that pays its variable cost."""


@dataclass
class PalierRecord:
    where: Where
    code: str
    region: str
    kind: str
    max_load: float
    max_use: float
    imposed_mw: float
    minimum_mw: float
    fuels: list[str]
    """As written, each perhaps preceded by its cost index."""
    name: str = ""
    in_price_g: bool = True
    derating: tuple[float, ...] = (20.0, 0.0, 13.5, 0.0)
    station: str = ""
    company: str = ""
    members: list[Member] = field(default_factory=list)


@dataclass(frozen=True)
class ForcedRecord:
    where: Where
    year: int
    first_week: int
    last_week: int
    band: int
    mw: float
    code: str
    name: str


def _marked(table: Cells) -> Iterator[tuple[FreeLine, str, list[str]]]:
    """Each line, its first character and the words after that character."""
    for line in free_lines(table):
        first, *others = line.words
        yield line, first[0], [word for word in (first[1:], *others) if word]


def _refuse_unmarked(where: Where, cells: list[str], numbers: int, mark: str) -> None:
    if sum(number(cell) is not None for cell in cells) >= numbers:
        refuse(where, f"looks like a record but does not start with {mark}. Add it, or put ! first to leave it out.")


def read_units(table: Cells, problems: Problems) -> list[UnitRecord]:
    units = []
    for line, mark, cells in _marked(table):
        where = line.where
        with problems.section():
            if mark == "/":
                line.settle_empty(len(cells) >= 6 and line.columns != 6, problems)
                if len(cells) < 6:
                    refuse(where, "a unit needs its name, first and last year, power, heat rate and node factor.")
                first, last, mw, heat_rate, node_factor = read_numbers(where, cells[-5:], 0).tolist()
                if not 0.01 <= node_factor <= 100 or last < first:
                    refuse(where, "give the first year, then the last, power, heat rate and a node factor near 1.")
                name = " ".join(cells[:-5]).upper()
                units.append(UnitRecord(where, name, int(first), int(last), mw, heat_rate, node_factor))
            elif mark not in "#!*":
                _refuse_unmarked(where, cells, 5, "/")
    return units


def read_paliers(table: Cells, problems: Problems) -> list[PalierRecord]:
    paliers: list[PalierRecord] = []
    current, failed = None, False
    for line, mark, cells in _marked(table):
        where = line.where
        with problems.section():
            if mark == "%":
                current, failed = None, True
                line.settle_empty(len(" ".join(cells).partition(":")[0].split()) == 8, problems)
                paliers.append(current := _palier(where, cells))
                failed = False
            elif mark == "#" and current and not current.name and not current.members:
                _describe(current, line, cells, problems)
            elif mark == "/" and current:
                current.members.append(_member(where, cells))
            elif mark == "/" and not failed:
                refuse(where, "this unit belongs to no palier. Put a % line above it.")
            elif mark not in "#!*/" and ":" in "".join(cells):
                _refuse_unmarked(where, cells, 4, "%")
            elif mark not in "#!*/" and current and not (current.name or current.members or line.cells[0]):
                told = "cell 1 is empty, so this line has no effect, and its palier has no name or derating."
                problems.warn(where, f"{told} Start it with #name, or with ! if it is a remark.")
    return paliers


def _palier(where: Where, cells: list[str]) -> PalierRecord:
    head, _, tail = " ".join(cells).upper().partition(":")
    fields, fuels = head.split(), [fuel for fuel in re.split(r"[-\s]+", tail) if fuel]
    if len(fields) != 8 or not fuels:
        refuse(where, "a palier reads: %code region type load% use% imposed minimum count:fuel-fuel.")
    load, use, imposed, minimum, count = read_numbers(where, fields[3:], 0).tolist()
    if count != len(fuels):
        refuse(where, f"announces {count:g} fuels but lists {len(fuels)}. Make the two agree.")
    return PalierRecord(where, fields[0], fields[1], fields[2], load / 100, use / 100, imposed, minimum, fuels)


def _describe(palier: PalierRecord, line: FreeLine, cells: list[str], problems: Problems) -> None:
    """Reads: name, an optional price G flag, four optional derating figures, then the station and its owner."""
    numeric = [number(cell) is not None for cell in cells]
    start = next((place for place in range(1, len(cells)) if numeric[place]), len(cells))
    stop = next((place for place in range(start, len(cells)) if not numeric[place]), len(cells))
    # A name may end in a number; of the figures, at most five are the palier's.
    start = max(start, stop - 5)
    where = line.where
    if start == len(cells) and (empty := line.empty_after(len(line.words) - len(cells))):
        # Without figures, the name ends where they would stand.
        start = stop = len(cells) - sum(map(bool, line.cells[empty.column :]))
    figures, rest = read_numbers(where, cells[start:stop]).tolist(), cells[stop:]
    if line.empty_after():
        _settle_empty_figures(line, len(line.words) - len(cells) + start, len(figures), len(rest), problems)
    if not cells or len(figures) in (2, 3):
        refuse(
            where, "this line reads: #name G-flag hot°C loss cold°C gain station owner. Give all four figures or none."
        )
    palier.name = " ".join(cells[:start]).upper()
    palier.in_price_g = len(figures) in (0, 4) or figures[0] != 0
    palier.derating = tuple(figures[-4:]) if len(figures) >= 4 else palier.derating
    palier.station, palier.company = rest[0] if rest else "", " ".join(rest[1:])


def _settle_empty_figures(line: FreeLine, first: int, figures: int, names: int, problems: Problems) -> None:
    """`first` is the place of the first figure among the words. The flag may be left empty, or all four figures."""
    places = [place for place, cell in enumerate(line.cells) if cell]
    if figures and (among := line.empty_after(first)) and among.column <= places[first + figures - 1]:
        among.settle(figures == 5, problems)
    elif figures and places[first] - places[first - 1] > 2 and figures < 4:
        EmptyCell(line.where, places[first - 1] + 2).refuse()
    elif empty := line.empty_after():
        # Four figures and then an empty cell may be the flag and three of the figures.
        empty.settle(figures != 4 or not names or empty.column <= places[first], problems)


def _member(where: Where, cells: list[str]) -> Member:
    head, colon, tail = " ".join(cells).upper().partition(":")
    names = head.split()
    if len(names) > 1 and (colon or names[-1] == "0") and whole(names[-1]) is not None:
        names.pop()
    return Member(where, " ".join(names), dict(re.findall(r"([^\s=-]+) ?= ?([^\s=-]+)", tail)))


def read_forced(table: Cells, problems: Problems) -> list[ForcedRecord]:
    records = []
    for line, mark, cells in _marked(table):
        where = line.where
        with problems.section():
            if mark == "/":
                line.settle_empty(len(cells) >= 7 and line.columns != 7, problems)
                if len(cells) < 6:
                    refuse(where, "a row reads: /year first-week last-week band MW code name.")
                year, first, last, band, mw = read_numbers(where, cells[:5], 0).tolist()
                if not 1 <= first <= last <= 52:
                    refuse(where, "the weeks must run forwards, from 1 to 52.")
                dates = int(year), int(first), int(last), int(band)
                records.append(ForcedRecord(where, *dates, mw, cells[5].upper(), " ".join(cells[6:]).upper()))
            elif mark not in "#!*":
                _refuse_unmarked(where, cells, 4, "/")
    return records
