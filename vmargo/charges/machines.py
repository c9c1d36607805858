"""The machines that are paid, and which of a run's energy is each one's."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from vmargo.arrays import Floats
from vmargo.charges.inputs import ChargeFiles
from vmargo.deck.fleet import RATES, read_paliers
from vmargo.problems import Where, refuse
from vmargo.results.stored import MEAN, StoredRun
from vmargo.results.tables import Tables
from vmargo.system import System

_RATE_OF_FUEL = {"gas": "CVGN", "coal": "CVCM", "uranium": "CVNU"}
_RATE_OF_RENEWABLE = {"wind": "CVEO", "solar": "CVSO"}

Origin = Literal["burners", "plants", "small_stations", "renewables"]


@dataclass(frozen=True)
class Source:
    """Energy that one rate pays."""

    origin: Origin
    row: int
    rate: str
    fuel: str = ""
    share: Floats | float = 1.0
    """[step] the machine's part of it."""


@dataclass(frozen=True)
class Machine:
    kind: Literal["TER", "HID", "REN"]
    name: str
    sources: list[Source] = field(default_factory=list)
    available_mw: Floats | None = None
    """[step]; hydro stations take theirs from sctdDispMaqHid."""


def energy_by_origin(tables: Tables) -> dict[Origin, Floats]:
    """[step, row] in MWh. Energy that serves outside demand is not the market's to pay."""
    burners, plants = tables.market_mwh()
    small = tables.by_week("small_stations", "share") * plants[:, tables.system.small_stations.plant]
    return {"burners": burners, "plants": plants, "small_stations": small, "renewables": tables.mwh("renewables", "mw")}


def machines(run: StoredRun, files: ChargeFiles) -> list[Machine]:
    return [*_units(run.system, files), *_stations(run.system, files), *_renewables(run)]


def _units(system: System, files: ChargeFiles) -> Iterator[Machine]:
    """Units share their palier's energy by their available power."""
    units, burners, fuels = system.units, system.palier_fuels, system.fuels
    if len(system.paliers) and not len(units):
        refuse("units.csv", "the case has no units, so its paliers cannot be charged. List each palier's machines.")
    records = read_paliers(files.cells("TERPAL"), files.problems) if files.folder.find("TERPAL") else []
    codes = {member.unit: member.charge_codes for record in records for member in record.members}
    available = units.available_mw[np.array(system.calendar.dispatched) % len(units.available_mw)]
    for unit, (name, palier) in enumerate(zip(units.names, units.palier, strict=True)):
        share, sources = available[:, unit] / np.maximum(available[:, units.palier == palier].sum(axis=1), 1e-12), []
        for burner in np.flatnonzero(burners.palier == palier).tolist():
            fuel, kind = fuels.names[burners.fuel[burner]], fuels.kind[burners.fuel[burner]]
            code = codes.get(name, {}).get(fuel, "")
            rate = code if code in RATES else _RATE_OF_FUEL.get(kind, "CVFG")
            sources.append(Source("burners", burner, rate, fuel, share))
        yield Machine("TER", name, sources, available[:, unit])


def _stations(system: System, files: ChargeFiles) -> Iterator[Machine]:
    """A station is paid once, however many plants model it."""
    plants, small, stations = system.plants, system.small_stations, dict[str, Machine]()

    def add(name: str, source: Source) -> None:
        stations.setdefault(name.upper(), Machine("HID", name)).sources.append(source)

    for plant in np.setdiff1d(np.flatnonzero(~plants.pump), small.plant).tolist():
        add(str(plants.station[plant]) or plants.names[plant], Source("plants", plant, "CVHI"))
    listed = files.small_stations() if len(small) else set()
    for row, name in enumerate(small.names):
        if name.upper() not in listed:
            files.problems.error(Where("sctdGenDefHidChicas"), f"lacks {name}, which HYFIC lists. Add it.")
        add(name, Source("small_stations", row, "CVHI"))
    return iter(stations.values())


def _renewables(run: StoredRun) -> Iterator[Machine]:
    plants = run.system.renewables
    offered_mw = run.tables(MEAN).mwh("renewables", "available_mw") / run.system.dispatched_hours.sum(axis=1)[:, None]
    for row, (name, kind) in enumerate(zip(plants.names, plants.kind, strict=True)):
        yield Machine(
            "REN", name, [Source("renewables", row, _RATE_OF_RENEWABLE.get(kind, "CVBD"))], offered_mw[:, row]
        )
