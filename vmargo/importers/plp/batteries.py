"""PLP's two lists of storage: plpcenbat.dat and plpess.dat. Each store is also a station, which gives its power."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Floats
from vmargo.importers.plp.files import Files
from vmargo.importers.plp.names import Names
from vmargo.importers.plp.records import Record, put
from vmargo.importers.plp.stages import Stages
from vmargo.importers.plp.stations import Station, names_of, tables

_LEAST_EFFICIENCY = 0.01
_FROM_THE_BUS = "the battery charges from its bus"


@dataclass
class Battery:
    """Arrays are [block] over the whole case."""

    station: Station
    record: Record
    feeders: list[Station]
    """Loads, whose least power is negative, or plants. The battery itself stands for its bus."""
    charge_efficiency: float
    discharge_efficiency: float
    least_mwh: Floats
    most_mwh: Floats
    charge_mw: Floats | None = None
    """plpess.dat gives this limit. In plpcenbat.dat, only the feeders do."""


def read_batteries(files: Files, stages: Stages, stations: dict[str, Station]) -> list[Battery]:
    names, batteries = names_of("stations", stations.values()), dict[str, Battery]()
    for battery in (*_read_fed(files, stages, stations, names), *_read_stores(files, stages, stations, names)):
        if earlier := batteries.get(battery.station.name):
            told = f"{battery.station.name} is also listed at {earlier.record.where}. This entry holds."
            battery.record.odd("repeated names", told)
        batteries[battery.station.name] = battery
    _read_changes(files, stages, batteries)
    return list(batteries.values())


def _read_fed(files: Files, stages: Stages, stations: dict[str, Station], names: Names) -> list[Battery]:
    if not (lines := files.optional("plpcenbat.dat")):
        return []
    batteries = []
    for _ in lines.entries("batteries"):
        head = lines.record("a battery's number and name")
        feeds = [lines.record(f"what charges {head.text(1)}") for _ in range(lines.count(f"feeders of {head.text(1)}"))]
        store = lines.record(f"the bus, efficiency and energies of {head.text(1)}")
        if (name := names.find(head, 1)) is None:
            continue
        station = stations[name]
        feeders = [stations[names.find(feed, effect=_FROM_THE_BUS) or name] for feed in feeds]
        if any(feed.values[:1] == [station.written_name] for feed in feeds):
            told = f"{name} is its own feeder, from which PLP would charge it at no cost."
            head.odd("feeders", f"{told} Here it charges from its bus, at up to its own power.")
        # The factor is for each unit that the feeder forgoes, which for a hydro plant is a m3/s and not a MW.
        charging = _efficiency(feeds[0], feeds[0].number(1, default=1) / feeders[0].mw_per_m3s) if feeds else 1.0
        discharging = _efficiency(store, store.number(1, default=1) * station.mw_per_m3s)
        least, most = (np.full(stages.block_count, mwh) for mwh in (store.amount(2, default=0), store.amount(3)))
        batteries.append(Battery(station, head, feeders, charging, discharging, least, most))
    if batteries:
        told = "A battery cycles over the blocks in their order, where PLP limits only its energy a day."
        files.note("plpcenbat.dat", f"{told} It charges and discharges at its bus in plpcnfce.dat.")
    return batteries


def _read_stores(files: Files, stages: Stages, stations: dict[str, Station], names: Names) -> list[Battery]:
    """A line has the name, the efficiencies of discharge and charge, the loss, the energy, the charging power and
    the mode. In modes 1 and 2, it goes on to name the plant that alone charges the store.
    """
    if not (lines := files.optional("plpess.dat")):
        return []
    batteries = []
    for _ in lines.entries("stores"):
        record = lines.record("a store")
        if (name := names.find(record)) is None:
            continue
        station, mode = stations[name], record.whole(6) if record.has(6) else 0
        feeder = names.find(record, 7, _FROM_THE_BUS) if mode else None
        if record.has(7) and not mode:
            record.odd("feeders", f"names {record.text(7)}, which has no effect: in mode 0, {_FROM_THE_BUS}.")
        if loss := record.number(3, default=0):
            record.odd("standing losses", f"The loss of {loss:g}% a month from what {name} holds is left out.")
        discharging, charging = (_efficiency(record, record.number(place, default=1)) for place in (1, 2))
        energies_and_power = (0.0, record.amount(4), record.amount(5, default=station.max_mw.max()))
        least, most, charge_mw = (np.full(stages.block_count, value) for value in energies_and_power)
        feeders = [stations[feeder or name]]
        batteries.append(Battery(station, record, feeders, charging, discharging, least, most, charge_mw))
    if batteries:
        files.note("plpess.dat", "A store cycles once a day, and carries no energy from one stage to the next.")
    return batteries


def _efficiency(record: Record, given: float) -> float:
    if (allowed := min(max(given, _LEAST_EFFICIENCY), 1.0)) != given:
        record.odd("efficiencies", f"gives an efficiency of {given:.4g}, which is taken as {allowed:g}.")
    return allowed


def _read_changes(files: Files, stages: Stages, batteries: dict[str, Battery]) -> None:
    """By block. A negative value leaves a limit as it was."""
    names = names_of("batteries", (battery.station for battery in batteries.values()))
    for file, width in (("plpmanbat.dat", 3), ("plpmaness.dat", 5)):
        has_mode = file == "plpmaness.dat"
        for name, listed in tables(files, file, names, "the limits", width, needed=2, has_labels=has_mode):
            battery, (blocks, rows) = batteries[name], stages.blocks_in(listed, 0)
            values = np.where(rows.values >= 0, rows.values, np.nan)
            put(battery.least_mwh, blocks, values[:, 1])
            put(battery.most_mwh, blocks, values[:, 2])
            if has_mode:
                files.note(file, "The least charging power and the changes of mode are left out.")
                if battery.charge_mw is None:
                    battery.charge_mw = np.full(stages.block_count, np.inf)
                put(battery.charge_mw, blocks, values[:, 4])
            if stages.varies_within(battery.most_mwh - battery.least_mwh):
                files.note(file, "An energy that varies within a stage is taken at its mean.")
