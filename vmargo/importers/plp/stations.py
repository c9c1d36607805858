"""PLP's list of stations, in which lakes, river points, generators, batteries and shortage all stand."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from vmargo.arrays import Floats
from vmargo.importers.plp.files import Files
from vmargo.importers.plp.names import Names, distinct
from vmargo.importers.plp.network import Network
from vmargo.importers.plp.records import Lines, Record, Rows, put
from vmargo.importers.plp.stages import Stages
from vmargo.problems import Where, refuse

Kind = Literal["lake", "series", "river", "thermal", "battery", "shortage"]
UNLIMITED = 9000.0
"""PLP writes a limit that is not meant to bind as 9,900 or so."""
_UNLIMITED_SPILL = 9999.0
_HYDRO = ("lake", "series", "river")


@dataclass
class Station:
    where: Where
    kind: Kind
    number: int
    name: str
    """Unique among the stations."""
    written_name: str
    bus: int | None
    """Its area, from 0. None for one whose power goes nowhere, such as a point of a river that has no generator."""
    min_mw: Floats
    """[block] over the whole case."""
    max_mw: Floats
    cost: Floats
    """[stage]"""
    mw_per_m3s: float
    """PLP gives every station this yield, which is 1 where it has no water."""
    max_spill_m3s: float
    links: Record
    """The line that has its bus, the stations below it, its inflow and, for a lake, its volumes."""

    @property
    def is_on_a_river(self) -> bool:
        return self.kind in ("lake", "series")

    @property
    def is_hydro(self) -> bool:
        return self.kind in _HYDRO


def names_of(kinds: str, stations: Iterable[Station]) -> Names:
    return Names(kinds, ((station.written_name, station.name) for station in stations))


def river_names(stations: dict[str, Station]) -> Names:
    return names_of("stations on a river", (station for station in stations.values() if station.is_on_a_river))


def lake_names(stations: dict[str, Station]) -> Names:
    return names_of("lakes", (station for station in stations.values() if station.kind == "lake"))


def read_stations(files: Files, stages: Stages, network: Network) -> dict[str, Station]:
    lines = files.required("plpcnfce.dat")
    counts = _counts(lines.record("the numbers of stations, lakes, series plants, shortage units and river plants"))
    switches = lines.record("the switches of commitment")
    if any(switches.flag(place, default=False) for place in range(3)):
        files.note("plpcnfce.dat", "The case turns on commitment, which is not imported.")
    listed = [_station(lines, kind, stages, network) for kind, count in counts.items() for _ in range(count)]
    lines.close()
    names = distinct([(station.written_name, station.where) for station in listed], "stations", files.notes)
    for station, name in zip(listed, names, strict=True):
        station.name = name
    stations = dict(zip(names, listed, strict=True))
    told = "The flags of commitment, start and stop costs, initial states and Hid_Indep are left out."
    files.note("plpcnfce.dat", told)
    _read_limits(files, stages, stations)
    _read_costs(files, stages, stations)
    return stations


def _counts(head: Record) -> dict[Kind, int]:
    """In the order of the list. Cases from before PLP had batteries do not count them."""
    total = head.whole(0, high=100_000)
    if not total:
        refuse(head.where, "lists no station. Give at least one.")
    lakes, series, shortages, rivers = (head.whole(place, high=100_000, default=0) for place in range(1, 5))
    batteries = head.whole(5, high=100_000) if head.has(5) else 0
    if (thermal := total - lakes - series - shortages - rivers - batteries) < 0:
        refuse(head.where, f"counts more stations by kind than the {total} in all. Mend the numbers.")
    counts: dict[Kind, int] = {"lake": lakes, "series": series, "river": rivers, "thermal": thermal}
    return counts | {"battery": batteries, "shortage": shortages}


def _station(lines: Lines, kind: Kind, stages: Stages, network: Network) -> Station:
    def record(what: str) -> Record:
        lines.skip_headings()
        return lines.record(what)

    head = record("a station's number and name")
    name = head.text(1)
    limits, _, links = (record(f"{what} of {name}") for what in ("the limits", "the start costs", "the cost and links"))
    # PLP reads the limits of spill only for these.
    spills = kind in ("lake", "series")
    if kind in _HYDRO and (links.number(0) or (spills and limits.has(2) and limits.number(2))):
        links.odd("hydro costs", f"The variable cost and the least spill of the hydro plant {name} are left out.")
    bus = network.area_of(links, 2, f"{name} gives no power")
    mw_per_m3s = links.number(1, default=1)
    if mw_per_m3s <= 0:
        effect = "gives no power" if kind in _HYDRO else "is given a yield of 1"
        links.odd("yields", f"{name} has a yield of {mw_per_m3s:g}, so it {effect}.")
        bus, mw_per_m3s = None if kind in _HYDRO else bus, 1.0
    return Station(
        head.where,
        kind,
        head.whole(0),
        name,
        name,
        bus=bus,
        min_mw=np.full(stages.block_count, limits.number(0, default=0)),
        max_mw=np.full(stages.block_count, limits.amount(1)),
        cost=np.full(stages.count, links.number(0)),
        mw_per_m3s=mw_per_m3s,
        max_spill_m3s=limits.amount(3, default=_UNLIMITED_SPILL) if spills else 0.0,
        links=links,
    )


def tables(
    files: Files, file: str, names: Names, what: str, width: int, needed: int = 0, has_labels: bool = False
) -> Iterator[tuple[str, Rows]]:
    """Of a file whose entries each have a name, a count and that many rows: those of the names that the case has."""
    if lines := files.optional(file):
        for _ in lines.entries("entries"):
            head = lines.record("a name")
            count = lines.count(f"lines of {head.text()}")
            rows = lines.rows(count, width, f"{what} of {head.text()}", needed, has_labels)
            if name := names.find(head):
                yield name, rows


def _read_limits(files: Files, stages: Stages, stations: dict[str, Station]) -> None:
    names = names_of("stations", stations.values())
    for name, listed in tables(files, "plpmance.dat", names, "the limits", 5, needed=4):
        blocks, rows = stages.blocks_in(listed, 1)
        told = f"gives {name} several intervals of power. As in PLP, only the first is read."
        rows.odd(rows.values[:, 2] > 1, "intervals of power", told)
        put(stations[name].min_mw, blocks, rows.values[:, 3])
        put(stations[name].max_mw, blocks, rows.amounts(4, "PotMax"))


def _read_costs(files: Files, stages: Stages, stations: dict[str, Station]) -> None:
    for name, listed in tables(files, "plpcosce.dat", names_of("stations", stations.values()), "a cost", 3, needed=2):
        steps, rows = stages.stages_in(listed, 1)
        put(stations[name].cost, steps, rows.values[:, 2])
        if stations[name].is_hydro:
            files.note("plpcosce.dat", f"The costs of {name}, which is a hydro plant, are left out.")
