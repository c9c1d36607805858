"""PLP's lakes: their volumes, and what follows from them. Ours count from the least volume that each may have."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from vmargo.arrays import Floats
from vmargo.importers.plp.files import Files
from vmargo.importers.plp.records import Lines, Record, Rows, put
from vmargo.importers.plp.stages import Stages
from vmargo.importers.plp.stations import Station, lake_names, names_of, river_names, tables
from vmargo.system.hydro import HM3_PER_M3S_HOUR

_JUMP_HM3 = 1e-3
Curve = tuple[Floats, Floats]
"""Useful volumes, and the values there."""


@dataclass
class Lake:
    """Volumes are PLP's, in hm3, and arrays are [stage]."""

    hm3_per_unit: float
    start: float
    final: float
    """0 for a lake that may end with any volume."""
    has_cuts: bool
    """Whether the terminal cuts value its last water."""
    least: Floats
    most: Floats
    target: Floats
    target_cost: Floats
    spill_cost: float | None = None
    """In $/hm3, if it can overflow."""
    seeps_to: str = ""
    seepage: Curve | None = None
    curves: dict[str, Curve] = field(default_factory=dict)
    """Of its plant's `yield`, in MW for each m3/s, and `power`."""

    @property
    def dead(self) -> float:
        return min(float(self.least.min()), self.start)

    def curve(self, feet: Floats, value_at: Callable[[Floats], Floats]) -> Curve:
        """Of a function that is linear between some volumes. Where it jumps, it gets a point just before."""
        values, before = value_at(feet), feet - _JUMP_HM3
        feet = np.append(feet, before[np.abs(values - value_at(before)) > 0.01 * np.abs(values).max()])
        volumes = np.unique(np.clip([self.dead, *feet, max(self.most.max(), self.start)], self.dead, self.most.max()))
        return volumes - self.dead, np.maximum(value_at(volumes), 0.0)


def read_lakes(files: Files, stages: Stages, stations: dict[str, Station], fixes_final: bool) -> dict[str, Lake]:
    """With `fixes_final`, even the lakes that the terminal cuts value must end with their final volumes."""
    lakes = {name: _lake(each.links, stages, fixes_final) for name, each in stations.items() if each.kind == "lake"}
    _read_volumes(files, stages, stations, lakes)
    _read_soft_minimums(files, stages, stations, lakes)
    _read_overflows(files, stations, lakes)
    _read_seepage(files, stations, lakes)
    _read_plant_curves(files, stations, lakes)
    for name, lake in lakes.items():
        if lake.most.max() <= lake.dead and (lake.seepage or lake.curves):
            lake.seepage, lake.curves = None, {}
            files.note("plpcnfce.dat", f"The volume of {name} cannot change, so its curves are left out.")
    files.notes.listings["Dead volumes, in hm3: add them to ours to get PLP's"] = [
        f"{n}: {lake.dead:.6g}" for n, lake in lakes.items()
    ]
    if lakes:
        files.note("plpcnfce.dat", "A lake's volumes count from the least that it may ever have.")
    return lakes


def _lake(record: Record, stages: Stages, fixes_final: bool) -> Lake:
    unit, has_cuts = record.number(11, low=1e-9, default=1e6) / 1e6, record.flag(12, default=True)
    start, final, least, most = (record.amount(place) * unit for place in range(7, 11))
    least_by_stage, most_by_stage, target, cost = np.outer([least, most, 0.0, 0.0], np.ones(stages.count))
    final = final if fixes_final or not has_cuts else 0.0
    return Lake(unit, start, final, has_cuts, least_by_stage, most_by_stage, target, cost)


def _read_volumes(files: Files, stages: Stages, stations: dict[str, Station], lakes: dict[str, Lake]) -> None:
    for name, listed in tables(files, "plpmanem.dat", lake_names(stations), "the volumes", 4, needed=3):
        lake, (steps, rows) = lakes[name], stages.stages_in(listed, 1)
        put(lake.least, steps, rows.amounts(2, "the volume") * lake.hm3_per_unit)
        put(lake.most, steps, rows.amounts(3, "the volume") * lake.hm3_per_unit)
        if lake.final and stages.count - 1 in steps:
            lake.final = 0.0
            files.note("plpmanem.dat", f"Its limits for the last stage take the place of the final volume of {name}.")
    for name, lake in lakes.items():
        odd = stations[name].links.odd
        if (wrong := lake.least > lake.most).any():
            told = f"{name} has a least volume above its most in stage {wrong.argmax() + 1}. The most holds."
            odd("volumes", told)
            lake.least = np.minimum(lake.least, lake.most)
        if lake.start > lake.most.max() * (1 + 1e-6):
            odd("volumes", f"{name} starts with {lake.start:g} hm3 and holds {lake.most.max():g}, so it starts full.")
        if lake.final > lake.most[-1] * (1 + 1e-6):
            odd("volumes", f"{name} must end with {lake.final:g} hm3 and holds {lake.most[-1]:g}, so it ends full.")


def _read_soft_minimums(files: Files, stages: Stages, stations: dict[str, Station], lakes: dict[str, Lake]) -> None:
    for name, listed in tables(files, "plpminembh.dat", lake_names(stations), "a soft minimum", 3, needed=2):
        lake, (steps, rows) = lakes[name], stages.stages_in(listed, 0)
        put(lake.target, steps, rows.amounts(1, "the volume") * lake.hm3_per_unit)
        put(lake.target_cost, steps, 1000 * rows.amounts(2, "the cost"))
        files.note("plpminembh.dat", "Its costs are read as $ for each thousand m3 that a stage ends short.")


def _entries(files: Files, file: str) -> Iterator[tuple[Lines, Record]]:
    """The file, at each entry after the line that names it."""
    if lines := files.optional(file):
        for _ in lines.entries("entries"):
            yield lines, lines.record("a name")


def _read_overflows(files: Files, stations: dict[str, Station], lakes: dict[str, Lake]) -> None:
    names = lake_names(stations)
    for lines, head in _entries(files, "plpvrebemb.dat"):
        lines.record(f"the volume at which {head.text()} overflows").number()
        cost = lines.record(f"the cost of {head.text()}'s overflow").amount()
        if name := names.find(head):
            lakes[name].spill_cost = cost / HM3_PER_M3S_HOUR
            told = "A lake may spill at any volume, and the cost is read as $ for each m3/s and hour."
            files.note("plpvrebemb.dat", f"{told} The volumes of overflow are left out.")


def _read_seepage(files: Files, stations: dict[str, Station], lakes: dict[str, Lake]) -> None:
    names, receivers = lake_names(stations), river_names(stations)
    for lines, head in _entries(files, "plpfilemb.dat"):
        lines.record(f"the mean seepage of {head.text()}").number()
        segments, below = _segments(lines, head, first=1), lines.record("the station below")
        if (name := names.find(head)) and segments:
            lakes[name].seepage = lakes[name].curve(*_by_ranges(segments))
            lakes[name].seeps_to = receivers.find(below, effect=f"the seepage of {name} leaves the river") or ""
            told = "Seepage follows the volume with which a stage starts. The mean flows are left out."
            files.note("plpfilemb.dat", told)


def _read_plant_curves(files: Files, stations: dict[str, Station], lakes: dict[str, Lake]) -> None:
    plants, names = names_of("stations", stations.values()), lake_names(stations)
    for what, file in (("yield", "plpcenre.dat"), ("power", "plpcenpmax.dat")):
        for lines, head in _entries(files, file):
            lake_record = lines.record(f"the lake of {head.text()}")
            if what == "yield":
                lines.record(f"the mean yield of {head.text()}").number()
            segments = _segments(lines, head, first=int(what == "yield"))
            plant, name = plants.find(head), names.find(lake_record)
            if not (plant and name and segments):
                continue
            if plant != name:
                files.note(file, f"The curve of {plant}, which follows another station's lake, is left out.")
            elif stations[name].bus is None:
                files.note(file, f"The curve of {plant}, which has no bus, is left out.")
            else:
                lakes[name].curves[what] = lakes[name].curve(*_by_ranges(segments))


def _segments(lines: Lines, head: Record, first: int) -> Rows | None:
    """Lines whose last three columns are a volume in hm3, a slope and a constant, from column `first`."""
    if not (count := lines.count(f"segments of {head.text()}")):
        head.odd("empty curves", f"The curve of {head.text()} has no segments, so it has no effect.")
        return None
    return lines.rows(count, first + 3, f"a segment of {head.text()}", has_labels=True)


def _by_ranges(segments: Rows) -> tuple[Floats, Callable[[Floats], Floats]]:
    """Each segment holds from its volume up."""
    volumes = segments.values[:, -3]
    told = "has no larger a volume than the segment before. The segments are taken in the order of their volumes."
    segments.odd(np.diff(volumes, prepend=-np.inf) <= 0, "segments out of order", told)
    feet, slope, constant = segments.values[volumes.argsort(kind="stable"), -3:].T

    def value_at(volumes: Floats) -> Floats:
        segment = np.maximum(feet.searchsorted(volumes, side="right") - 1, 0)
        return np.asarray(constant[segment] + slope[segment] * volumes)

    return feet, value_at
