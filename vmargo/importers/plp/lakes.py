"""PLP's lakes: their volumes, and what follows from them. Ours count from the least volume that each may have."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field

import numpy as np

from vmargo.arrays import Floats
from vmargo.importers.plp.files import Files, Lines, Record
from vmargo.importers.plp.stages import Stages
from vmargo.importers.plp.stations import Station
from vmargo.problems import refuse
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
    """0 for a lake whose last water the terminal cuts value."""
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


def read_lakes(files: Files, stages: Stages, stations: dict[str, Station]) -> dict[str, Lake]:
    lakes = {name: _lake(station.links, stages) for name, station in stations.items() if station.kind == "lake"}
    for lines, lake, name in _each_lake(files, "plpmanem.dat", lakes):
        rows = lines.rows(lines.record(f"the number of stages of {name}").whole(), 4, f"the volumes of {name}")
        steps = stages.stages_in(rows, 1)
        lake.least[steps], lake.most[steps] = (
            rows.amounts(column, "the volume") * lake.hm3_per_unit for column in (2, 3)
        )
        if lake.final and stages.count - 1 in steps:
            lake.final = 0.0
            files.note("plpmanem.dat", f"Its limits for the last stage take the place of the final volume of {name}.")
    for name, lake in lakes.items():
        if (lake.least > lake.most).any() or lake.start > lake.most.max() * (1 + 1e-6):
            refuse(
                stations[name].links.where, f"{name} has a least or a first volume above its most. Mend its volumes."
            )
    for lines, lake, name in _each_lake(files, "plpminembh.dat", lakes):
        rows = lines.rows(lines.record(f"the number of stages of {name}").whole(), 3, f"a soft minimum of {name}")
        steps = stages.stages_in(rows, 0)
        lake.target[steps] = rows.amounts(1, "the volume") * lake.hm3_per_unit
        lake.target_cost[steps] = 1000 * rows.amounts(2, "the cost")
        files.note("plpminembh.dat", "Its costs are read as $ for each thousand m3 that a stage ends short.")
    for lines, lake, name in _each_lake(files, "plpvrebemb.dat", lakes):
        lines.record(f"the volume at which {name} overflows").number()
        lake.spill_cost = lines.record(f"the cost of {name}'s overflow").number(low=0) / HM3_PER_M3S_HOUR
        told = "A lake may spill at any volume, and the cost is read as $ for each m3/s and hour."
        files.note("plpvrebemb.dat", f"{told} The volumes of overflow are left out.")
    on_rivers = [name for name, station in stations.items() if station.is_on_a_river]
    for lines, lake, name in _each_lake(files, "plpfilemb.dat", lakes):
        lines.record(f"the mean seepage of {name}").number()
        lake.seepage = lake.curve(*_by_ranges(lines, name, first=1))
        lake.seeps_to = lines.record("the station below").name_among(on_rivers, "stations on a river")
        files.note(
            "plpfilemb.dat", "Seepage follows the volume with which a stage starts. The mean flows are left out."
        )
    _read_plant_curves(files, stations, lakes)
    for name, lake in lakes.items():
        if lake.most.max() <= lake.dead and (lake.seepage or lake.curves):
            lake.seepage, lake.curves = None, {}
            files.note("plpcnfce.dat", f"The volume of {name} cannot change, so its curves are left out.")
    files.listings["Dead volumes, in hm3: add them to ours to get PLP's"] = [
        f"{n}: {lake.dead:.6g}" for n, lake in lakes.items()
    ]
    files.note("plpcnfce.dat", "A lake's volumes count from the least that it may ever have.")
    return lakes


def _lake(record: Record, stages: Stages) -> Lake:
    unit = record.number(11, low=1e-9) / 1e6
    start, final, least, most = (record.number(place, low=0) * unit for place in range(7, 11))
    least_by_stage, most_by_stage, target, cost = np.outer([least, most, 0.0, 0.0], np.ones(stages.count))
    return Lake(unit, start, 0.0 if record.flag(12) else final, least_by_stage, most_by_stage, target, cost)


def _each_lake(files: Files, file: str, lakes: dict[str, Lake]) -> Iterator[tuple[Lines, Lake, str]]:
    if lines := files.optional(file):
        for _ in lines.each("lakes"):
            name = lines.record("a lake's name").name_among(lakes, "lakes")
            yield lines, lakes[name], name
        lines.close()


def _by_ranges(lines: Lines, name: str, first: int) -> tuple[Floats, Callable[[Floats], Floats]]:
    """Lines of a volume in hm3, a slope and a constant, from column `first`. Each holds from its volume up."""
    rows = lines.rows(
        lines.record(f"the number of segments of {name}").whole(low=1),
        first + 3,
        f"a segment of {name}",
        has_labels=True,
    )
    feet, slope, constant = rows.values[:, first:].T
    if (wrong := np.diff(feet) <= 0).any():
        refuse(
            rows.where(int(wrong.argmax()) + 1), "must have a larger volume than the segment before. Mend the order."
        )

    def value_at(volumes: Floats) -> Floats:
        segment = np.maximum(feet.searchsorted(volumes, side="right") - 1, 0)
        return np.asarray(constant[segment] + slope[segment] * volumes)

    return feet, value_at


def _read_plant_curves(files: Files, stations: Collection[str], lakes: dict[str, Lake]) -> None:
    for what, file in (("yield", "plpcenre.dat"), ("power", "plpcenpmax.dat")):
        if not (lines := files.optional(file)):
            continue
        for _ in lines.each("plants"):
            plant = lines.record("a plant's name").name_among(stations, "stations")
            name = lines.record(f"the lake of {plant}").name_among(lakes, "lakes")
            if what == "yield":
                lines.record(f"the mean yield of {plant}").number()
            curve = lakes[name].curve(*_by_ranges(lines, plant, first=int(what == "yield")))
            if plant == name:
                lakes[name].curves[what] = curve
            else:
                files.note(file, f"The curve of {plant}, which follows another station's lake, is left out.")
        lines.close()
