"""PLP's list of stations, in which lakes, river points, generators, batteries and shortage all stand."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from vmargo.arrays import Floats
from vmargo.importers.plp.files import Files, Lines, Record
from vmargo.importers.plp.stages import Stages
from vmargo.problems import Where, refuse

Kind = Literal["lake", "series", "river", "thermal", "battery", "shortage"]
UNLIMITED = 9000.0
"""PLP writes a limit that is not meant to bind as 9,900 or so."""


@dataclass
class Station:
    where: Where
    kind: Kind
    number: int
    name: str
    bus: int
    """From 0, or -1 for a point of a river that has no generator."""
    min_mw: Floats
    """[block] over the whole case."""
    max_mw: Floats
    cost: Floats
    """[stage]"""
    mw_per_m3s: float
    max_spill_m3s: float
    links: Record
    """The line that has its bus, the stations below it, its inflow and, for a lake, its volumes."""

    @property
    def is_on_a_river(self) -> bool:
        return self.kind in ("lake", "series")


def read_stations(files: Files, stages: Stages, buses: int) -> dict[str, Station]:
    lines = files.required("plpcnfce.dat")
    head = lines.record("the numbers of stations, lakes, series plants, shortage units, river plants and batteries")
    total, lakes, series, shortages, rivers = (head.whole(place, high=100_000) for place in range(5))
    batteries = head.whole(5, high=100_000) if len(head.values) > 5 else 0
    if (thermal := total - lakes - series - shortages - rivers - batteries) < 0:
        refuse(head.where, f"counts more stations by kind than the {total} in all. Mend the numbers.")
    switches = lines.record("the switches of commitment")
    if any(switches.flag(place) for place in range(3)):
        files.note("plpcnfce.dat", "The case turns on commitment, which is not imported.")
    kinds: dict[Kind, int] = {"lake": lakes, "series": series, "river": rivers, "thermal": thermal}
    kinds |= {"battery": batteries, "shortage": shortages}
    stations, taken = dict[str, Station](), dict[str | int, Station]()
    for kind in (kind for kind, count in kinds.items() for _ in range(count)):
        station = _station(lines, kind, stages, buses, files)
        keys: list[str | int] = [station.name.lower(), station.number]
        for key in keys if station.is_on_a_river else keys[:1]:
            if (other := taken.setdefault(key, station)) is not station:
                told = f"{station.name} has the name or the number of {other.name}, at line {other.where.line}."
                refuse(station.where, f"{told} Give each station its own.")
        stations[station.name] = station
    lines.close()
    told = "The flags of commitment, start and stop costs, initial states and Hid_Indep are left out."
    files.note("plpcnfce.dat", told)
    _read_limits(files, stages, stations)
    _read_costs(files, stages, stations)
    return stations


def _station(lines: Lines, kind: Kind, stages: Stages, buses: int, files: Files) -> Station:
    def record(what: str) -> Record:
        lines.skip_headings()
        return lines.record(what)

    head = record("a station's number and name")
    name = head.text(1)
    limits, _, links = (record(f"{what} of {name}") for what in ("the limits", "the start costs", "the cost and links"))
    is_hydro = kind in ("lake", "series", "river")
    if is_hydro and (links.number(0) or limits.number(2)):
        files.note("plpcnfce.dat", f"The variable cost and the least spill of the hydro plant {name} are left out.")
    return Station(
        head.where,
        kind,
        head.whole(0),
        name,
        bus=links.whole(2, 0, buses) - 1,
        min_mw=np.full(stages.block_count, limits.number(0)),
        max_mw=np.full(stages.block_count, limits.number(1, low=0)),
        cost=np.full(stages.count, links.number(0)),
        mw_per_m3s=links.number(1, low=1e-9 if is_hydro else -np.inf),
        max_spill_m3s=limits.number(3, low=0),
        links=links,
    )


def _read_limits(files: Files, stages: Stages, stations: dict[str, Station]) -> None:
    if not (lines := files.optional("plpmance.dat")):
        return
    for _ in lines.each("stations"):
        station = stations[lines.record("a station's name").name_among(stations, "stations")]
        counts = lines.record(f"the number of blocks of {station.name}")
        if len(counts.values) > 1 and counts.whole(1) > 1:
            refuse(counts.where, "gives several intervals of power, and only one can be imported. Give one.")
        rows = lines.rows(counts.whole(), 5, f"the limits of {station.name} in a block")
        blocks = stages.blocks_in(rows, 1)
        station.min_mw[blocks], station.max_mw[blocks] = rows.values[:, 3], rows.amounts(4, "PotMax")
    lines.close()


def _read_costs(files: Files, stages: Stages, stations: dict[str, Station]) -> None:
    if not (lines := files.optional("plpcosce.dat")):
        return
    for _ in lines.each("stations"):
        station = stations[lines.record("a station's name").name_among(stations, "stations")]
        rows = lines.rows(
            lines.record(f"the number of stages of {station.name}").whole(), 3, f"a cost of {station.name}"
        )
        station.cost[stages.stages_in(rows, 1)] = rows.values[:, 2]
        if station.kind not in ("thermal", "shortage"):
            files.note("plpcosce.dat", f"The costs of {station.name}, which is not a thermal plant, are left out.")
    lines.close()
