"""What kind of file each one is, what its columns mean, and which cell a problem is about."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Literal

from vmargo.deck.deck import name_of_file
from vmargo.deck.keywords import GROUPS
from vmargo.deck.layouts import LAYOUTS, WEEKS
from vmargo.editing.grid import Grid
from vmargo.formats.archives import is_archive
from vmargo.formats.cells import column_letters, stated_separator
from vmargo.formats.numbers import is_number
from vmargo.system.columns import Column
from vmargo.system.model import component_types

Kind = Literal["namelists", "free format", "table", "yaml", "text", "binary"]
_RECORDS = {
    "TERGRO": ("unit", "first year", "last year", "MW", "kcal/kWh", "node factor"),
    "RPALIER": ("year", "first week", "last week", "band", "MW", "code", "palier"),
    "TERPAL": ("code", "region", "type", "load %", "use %", "imposed MW", "minimum MW", "fuels"),
}
_VALUES = {
    "CVPD": ("A", "B", "G"),
    "COFCUA": ("A", "B", "T", "D", "TU", "F"),
    "FTRIESGO": ("TMX", "FMX", "TMN", "FMN"),
    "SGAAPCOEF": ("T1", "T2", "T3", "T4"),
    "SGAAPB": ("T1", "T2", "T3", "T4", "GMX", "SINI", "SFIN", *map(str, range(1, WEEKS + 1))),
    "FACT": ("TOT", *map(str, range(1, WEEKS + 1))),
}


def kind_of(file: str, data: bytes, in_vmargo_case: bool) -> Kind:
    name, ending = name_of_file(file), PurePosixPath(file).suffix.lower()
    if ending == ".parquet" or is_archive(data):
        return "binary"
    if ending in (".yaml", ".yml"):
        return "yaml"
    if in_vmargo_case and name in (*GROUPS, "RESERVA"):
        return "namelists"
    if in_vmargo_case and (name in LAYOUTS or name.startswith("SCTD")):
        return "free format"
    return "table" if ending in (".csv", ".tsv") or name.lower().split(".")[0] in component_types() else "text"


@dataclass(frozen=True)
class Headings:
    titles: list[str]
    keys: int = 0
    """How many of the first columns tell the rows apart."""
    line: int = -1
    """The line, from 0, that holds the titles, if they come from the file."""
    columns: dict[str, Column] = field(default_factory=dict)
    """The declarations of those that have one."""

    def title(self, column: int) -> str:
        return self.titles[column] if column < len(self.titles) else column_letters(column)


def headings_of(grid: Grid) -> Headings:
    name = name_of_file(grid.source.file)
    if not grid.free_format:
        rows = ((line, grid.cells(line)) for line in range(min(len(grid.lines), 50)))
        spoken = [(line, cells) for line, cells in rows if any(cells) and not grid.lines[line].startswith("#")]
        spoken = spoken[bool(stated_separator(grid.source.text)) :]
        line, titles = next((row for row in spoken if sum(map(bool, row[1])) > 1), spoken[0] if spoken else (-1, []))
        kind = component_types().get(name.lower())
        keys = sum(
            title.lower() in ("name", "chronicle", "situation", "year", "step", "block", "hour") for title in titles
        )
        return Headings(titles, keys, line, kind.columns() if kind else {})
    if name in _RECORDS:
        return Headings(list(_RECORDS[name]), 1)
    if not (layout := LAYOUTS.get(name)) or not layout.keys:
        return Headings([])
    labels, count = [label[1:].replace("_", " ") for label in layout.keys.split()], max(layout.values, default=0)
    values = _VALUES.get(name) or ([layout.unit] if count == 1 else [str(place + 1) for place in range(count)])
    return Headings([*labels, *values], len(labels))


def column_of(message: str, cells: list[str], headings: Headings) -> int:
    """The cell of a line that a problem's message points at, or else the first."""
    upper = [cell.upper().lstrip("/%#") for cell in cells]
    if found := re.match(r"cell (\d+) ", message):
        return int(found[1]) - 1
    if found := re.match(r"value (\d+) is '(.*?)'", message):
        counted = headings.keys + int(found[1]) - 1
        return counted if upper[counted : counted + 1] == [found[2].upper()] else _place(found[2], upper)
    titles = [title.upper() for title in headings.titles]
    first, *others = re.findall(r"[^\s,.:;']+(?:\.\d+)?", message.upper()) or [""]
    if first in titles and not is_number(first):
        return titles.index(first)
    named = [*re.findall(r"'(.+?)'", message.upper()), message.upper().partition(" IS NOT ")[0], first, *others]
    return next((upper.index(word) for word in named if word in upper), 0)


def _place(text: str, cells: list[str]) -> int:
    return cells.index(text.upper()) if text.upper() in cells else 0
