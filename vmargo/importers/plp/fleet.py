"""PLP's thermal list as paliers, renewables and batteries. Plants that are alike at one bus are merged."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vmargo.importers.plp.files import Files
from vmargo.importers.plp.stages import Stages
from vmargo.importers.plp.stations import Station
from vmargo.system import grid, thermal

_KINDS = {
    "PFV": "solar", "CSP": "solar", "PE": "wind", "HP": "small hydro", "GEO": "geothermal",
    "TGN": "gas", "TDI": "gas oil", "TFO": "fuel oil", "TCA": "coal", "TPC": "petroleum coke",
    "TBM": "biomass", "TBG": "biogas", "TCO": "cogeneration",
}  # fmt: skip
"""By the codes of centipo.csv."""


@dataclass(frozen=True)
class _Battery:
    station: Station
    feeders: list[Station]
    """Loads, whose least power is negative, or else the plant that charges it."""
    values: dict[str, float]


class Fleet:
    def __init__(self, files: Files, stages: Stages, stations: dict[str, Station], buses: Sequence[str]) -> None:
        self._files, self._stages, self._stations, self._buses = files, stages, stations, buses
        self._kinds, self._batteries = self._read_kinds(), self._read_batteries()
        feeders = {feeder.name for battery in self._batteries for feeder in battery.feeders}
        listed = [station for station in stations.values() if station.kind == "thermal"]
        self._leave_out("have no bus", [each for each in listed if each.bus < 0])
        self._leave_out(
            "take power, and charge no battery", [e for e in listed if e.min_mw.min() < 0 and e.name not in feeders]
        )
        idle = [each for each in listed if not each.max_mw.any() and each.min_mw.min() >= 0]
        self._leave_out("are never available", idle)
        self._plants = [each for each in listed if each.bus >= 0 and each.max_mw.any() and each.min_mw.min() >= 0]
        self._sources = feeders

    def _leave_out(self, why: str, stations: Sequence[Station]) -> None:
        if stations:
            self._files.note("plpcnfce.dat", f"{len(stations)} stations {why}, and are left out.")
            self._files.listings[f"Stations that {why}"] = [station.name for station in stations]

    def _read_kinds(self) -> dict[str, str]:
        if not (lines := self._files.optional("centipo.csv")):
            return {}
        records = [lines.record("a station and its type") for _ in range(lines.left)]
        return {record.text(0): _KINDS.get(record.text(-1), "") for record in records if len(record.values) == 2}

    def _read_batteries(self) -> list[_Battery]:
        stations, batteries = self._stations, []
        lines = self._files.optional("plpcenbat.dat")
        for _ in lines.each("batteries") if lines else ():
            assert lines
            station = stations[lines.record("a battery's number and name").name_among(stations, "stations", 1)]
            feeds = [lines.record(f"what charges {station.name}") for _ in lines.each(f"feeders of {station.name}")]
            store = lines.record(f"the bus, efficiency and energies of {station.name}")
            values = {
                "energy_mwh": max(store.number(3, low=0) - store.number(2, low=0), 0.0),
                "charge_efficiency": feeds[0].number(1, 0.01, 1) if feeds else 1.0,
                "discharge_efficiency": store.number(1, 0.01, 1),
            }
            batteries.append(
                _Battery(station, [stations[feed.name_among(stations, "stations")] for feed in feeds], values)
            )
        if lines:
            lines.close()
            told = "A battery cycles over the blocks in their order, where PLP limits only its energy a day."
            self._files.note("plpcenbat.dat", f"{told} It charges and discharges at its bus in plpcnfce.dat.")
        stores = {battery.station.name for battery in batteries}
        lone = [each for each in stations.values() if each.kind == "battery" and each.name not in stores]
        self._leave_out("are batteries that plpcenbat.dat lacks", lone)
        self._leave_out("are batteries without a bus", [each.station for each in batteries if each.station.bus < 0])
        return [battery for battery in batteries if battery.station.bus >= 0]

    def _is_renewable(self, plant: Station) -> bool:
        """A palier has one power in a step, and a renewable plant no minimum."""
        free = not plant.cost.any() or self._stages.varies_within(plant.max_mw)
        return plant.name in self._sources or (free and not plant.min_mw.any())

    def _merged(self, plants: Sequence[Station]) -> dict[str, list[Station]]:
        """By name: that of a plant which stays alone, or else of the first of those alike and how many follow it."""
        alike: dict[tuple[object, ...], list[Station]] = defaultdict(list)
        for plant in plants:
            alone = plant.name * (plant.name in self._sources)
            alike[plant.bus, self._kinds.get(plant.name), plant.cost.tobytes(), alone].append(plant)
        groups = {own[0].name + f" +{len(own) - 1}" * (len(own) > 1): own for own in alike.values()}
        listing = self._files.listings.setdefault("Plants that are merged", [])
        listing += [f"{name}: {', '.join(plant.name for plant in own)}" for name, own in groups.items() if len(own) > 1]
        return groups

    def parts(self) -> dict[str, Any]:
        green = self._merged([plant for plant in self._plants if self._is_renewable(plant)])
        burning = self._merged([plant for plant in self._plants if not self._is_renewable(plant)])
        told = f"{len(self._plants)} plants become {len(burning)} paliers and {len(green)} renewable plants"
        self._files.note(
            "plpcnfce.dat", f"{told}: those with one bus, type and cost are merged, which changes no result."
        )
        rows = [
            {
                "name": name,
                "area": own[0].bus,
                "kind": self._kinds.get(own[0].name) or "other",
                "available_mw": self._stages.by_step(np.sum([plant.max_mw for plant in own], axis=0)),
                "cost": own[0].cost,
            }
            for name, own in green.items()
        ]
        if forced := [own[0].name for own in green.values() if own[0].min_mw.any()]:
            self._files.note(
                "plpmance.dat", f"The least power of {', '.join(forced)}, which charge batteries, is left out."
            )
        batteries = grid.Batteries.of_rows([self._battery(each, list(green)) for each in self._batteries])
        return {"renewables": grid.Renewables.of_rows(rows), "batteries": batteries, **self._paliers(burning)}

    def _paliers(self, groups: dict[str, list[Station]]) -> dict[str, Any]:
        means, plants = self._stages.means, [plant for own in groups.values() for plant in own]
        if uneven := [p.name for p in plants if any(map(self._stages.varies_within, (p.min_mw, p.max_mw)))]:
            self._files.note(
                "plpmance.dat", f"The limits of {', '.join(uneven)} are taken at their mean in each stage."
            )
        kinds = [self._kinds.get(own[0].name) or "other fuel" for own in groups.values()]
        fuels = sorted(set(kinds))
        paliers = [
            {
                "name": name,
                "area": own[0].bus,
                "kind": kind,
                "available_mw": means(np.sum([plant.max_mw for plant in own], axis=0)),
                "forced_mw": means(np.sum([np.minimum(plant.min_mw, plant.max_mw) for plant in own], axis=0)),
            }
            for (name, own), kind in zip(groups.items(), kinds, strict=True)
        ]
        burners = [
            {"name": name, "palier": row, "fuel": fuels.index(kinds[row]), "cost": own[0].cost}
            for row, (name, own) in enumerate(groups.items())
        ]
        return {
            "fuels": thermal.Fuels.of(fuels, kind=fuels),
            "paliers": thermal.Paliers.of_rows(paliers),
            "palier_fuels": thermal.PalierFuels.of_rows(burners),
        }

    def _battery(self, battery: _Battery, renewables: list[str]) -> dict[str, Any]:
        station, by_step = battery.station, self._stages.by_step
        loads = [-feeder.min_mw for feeder in battery.feeders if feeder.min_mw.min() < 0]
        sources = [feeder for feeder in battery.feeders if feeder.name in renewables]
        row = {"name": station.name, "area": station.bus, "power_mw": by_step(station.max_mw), **battery.values}
        if len(battery.feeders) > 1:
            told = (
                f"{station.name} has several feeders. It may charge from the grid up to their sum, at the first's loss."
            )
            self._files.note("plpcenbat.dat", told)
        elif sources:
            return row | {"charges_from": renewables.index(sources[0].name), "charge_mw": sources[0].max_mw.max()}
        most_mw = np.sum([0 * station.max_mw, *loads, *(source.max_mw for source in sources)], axis=0)
        return row | {"charge_mw": by_step(np.maximum(most_mw, 0.0))}
