"""PLP's thermal list as paliers, renewables and batteries. Plants that are alike at one bus are merged."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from vmargo.arrays import Floats
from vmargo.importers.plp.batteries import Battery, read_batteries
from vmargo.importers.plp.files import Files
from vmargo.importers.plp.stages import Stages
from vmargo.importers.plp.stations import Station, names_of
from vmargo.system import grid, thermal

_KINDS = {
    "PFV": "solar", "CSP": "solar", "PE": "wind", "HP": "small hydro", "GEO": "geothermal",
    "TGN": "gas", "TDI": "gas oil", "TFO": "fuel oil", "TCA": "coal", "TPC": "petroleum coke",
    "TBM": "biomass", "TBG": "biogas", "TCO": "cogeneration",
}  # fmt: skip
"""By the codes of centipo.csv."""


class Fleet:
    def __init__(self, files: Files, stages: Stages, stations: dict[str, Station], inflows: dict[str, Floats]) -> None:
        self._files, self._stages, self._inflows = files, stages, inflows
        self._kinds, batteries = self._read_kinds(stations), read_batteries(files, stages, stations)
        self._batteries = [battery for battery in batteries if battery.station.bus is not None]
        self._sources = {feeder.name for battery in self._batteries for feeder in battery.feeders}
        self._renewables: list[dict[str, Any]] = []
        self._more_renewables: list[dict[str, Any]] = []
        stores = {battery.station.name for battery in batteries}
        others = [station for station in stations.values() if station.name not in stores]
        lone = [each for each in others if each.kind == "battery" and each.name not in self._sources]
        self._leave_out("are batteries that neither plpcenbat.dat nor plpess.dat lists", lone)
        self._leave_out("are batteries without a bus", [each.station for each in batteries if each.station.bus is None])
        listed = [station for station in others if station.kind == "thermal"]
        self._leave_out("have no bus", [each for each in listed if each.bus is None])
        loads = [each for each in listed if each.min_mw.min() < 0 and each.name not in self._sources]
        self._leave_out("take power, and charge no battery", loads)
        givers = [each for each in listed if each.min_mw.min() >= 0]
        self._leave_out("are never available", [each for each in givers if not each.max_mw.any()])
        self._plants = [each for each in givers if each.bus is not None and each.max_mw.any()]

    def _leave_out(self, why: str, stations: Sequence[Station]) -> None:
        if stations:
            names = ", ".join(station.name for station in stations[:3]) + ", ..." * (len(stations) > 3)
            self._files.note("plpcnfce.dat", f"{len(stations)} stations {why}, and are left out: {names}")
            self._files.notes.listings[f"Stations that {why}"] = [station.name for station in stations]

    def _read_kinds(self, stations: dict[str, Station]) -> dict[str, str]:
        if not (lines := self._files.optional("centipo.csv")):
            return {}
        names, kinds = names_of("stations", stations.values()), dict[str, str]()
        for place, record in enumerate(lines.records("a station and its type")):
            is_heading = place == 0 and record.has(0) and record.text(0) not in stations
            if record.has(1) and not is_heading and (name := names.find(record, effect="its type is left out")):
                kinds[name] = _KINDS.get(record.text(1), "")
        return kinds

    def add_negative_demand(self, areas: Sequence[str], demand: Floats) -> None:
        """Our demand cannot be negative, so what a bus gives becomes a plant."""
        for area in np.flatnonzero((demand < 0).any(axis=1)).tolist():
            told = f"The negative demand of {areas[area]} becomes a plant that costs nothing, and may be curtailed."
            self._files.note("plpdem.dat", told)
            self._add_renewable(f"{areas[area]} negative demand", area, np.maximum(-demand[area], 0.0))

    def add_idle_plant(self, name: str, area: int) -> None:
        """For a bus that only shortage can serve. PLP allows one, and our tables take it for a mistake."""
        told = f"No plant's power can reach {name}, so all its demand is shed. It is given a plant of 0 MW."
        self._files.note("plpdem.dat", told)
        self._add_renewable(f"{name} no supply", area, np.zeros(self._stages.block_count))

    def _add_renewable(self, name: str, area: int, mw: Floats) -> None:
        row = {"name": name, "area": area, "kind": "other", "available_mw": self._stages.by_step(mw)}
        self._more_renewables.append(row)

    def renewables(self) -> grid.Renewables:
        return grid.Renewables.of_rows(self._renewables + self._more_renewables)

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
        listing = self._files.notes.listings.setdefault("Plants that are merged", [])
        listing += [f"{name}: {', '.join(plant.name for plant in own)}" for name, own in groups.items() if len(own) > 1]
        return groups

    def parts(self) -> dict[str, Any]:
        green = self._merged([plant for plant in self._plants if self._is_renewable(plant)])
        burning = self._merged([plant for plant in self._plants if not self._is_renewable(plant)])
        told = f"{len(self._plants)} plants become {len(burning)} paliers and {len(green)} renewable plants"
        self._files.note(
            "plpcnfce.dat", f"{told}: those with one bus, type and cost are merged, which changes no result."
        )
        self._renewables = [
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
        return {"renewables": self.renewables(), "batteries": batteries, **self._paliers(burning)}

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

    def _battery(self, battery: Battery, renewables: list[str]) -> dict[str, Any]:
        station, by_step = battery.station, self._stages.by_step
        row = {
            "name": station.name,
            "area": station.bus,
            "power_mw": by_step(station.max_mw),
            "energy_mwh": self._stages.means(np.maximum(battery.most_mwh - battery.least_mwh, 0.0)),
            "charge_efficiency": battery.charge_efficiency,
            "discharge_efficiency": battery.discharge_efficiency,
        }
        if len(battery.feeders) == 1 and (source := battery.feeders[0]).name in renewables:
            row["charges_from"] = renewables.index(source.name)
            charge_mw = np.full(self._stages.block_count, source.max_mw.max())
        else:
            offers = [self._offer_mw(battery, feeder, renewables) for feeder in battery.feeders]
            charge_mw = np.sum([np.zeros(self._stages.block_count), *offers], axis=0)
        if battery.charge_mw is not None:
            charge_mw = np.minimum(charge_mw, battery.charge_mw)
        self._warn_of_battery(battery, charge_mw)
        return row | {"charge_mw": by_step(charge_mw)}

    def _offer_mw(self, battery: Battery, feeder: Station, renewables: list[str]) -> Floats:
        """[block] what a battery may take from the grid on account of one feeder."""
        if feeder is battery.station and battery.charge_mw is not None and np.isfinite(battery.charge_mw).all():
            return battery.charge_mw
        if feeder.min_mw.min() < 0:
            return np.maximum(-feeder.min_mw, 0.0)
        if feeder.kind == "river":
            mean_m3s = np.maximum(self._inflows[feeder.name].mean(axis=0), 0.0)[self._stages.stage_of]
            return np.minimum(feeder.max_mw, mean_m3s * feeder.mw_per_m3s)
        is_left_out = feeder.kind == "thermal" and feeder is not battery.station and feeder.name not in renewables
        return feeder.max_mw * (not is_left_out)

    def _warn_of_battery(self, battery: Battery, charge_mw: Floats) -> None:
        name, odd = battery.station.name, battery.record.odd
        if len(battery.feeders) > 1:
            told = f"{name} has several feeders. It may charge from the grid up to their sum, at the first's loss."
            odd("feeders", told)
        for feeder in (feeder for feeder in battery.feeders if feeder.is_hydro):
            limit = "power at its mean inflow" if feeder.kind == "river" else "most power"
            told = f"{name} stores the water of {feeder.name}. Here it charges from its bus, up to that plant's {limit}"
            odd("feeders", f"{told}, and its power adds to the plant's.")
        if battery.station.max_mw.any() and not charge_mw.any():
            odd("batteries that never charge", f"{name} can never charge: its feeders or its limit give it no power.")
        if battery.station.cost.any():
            odd("costs of batteries", f"The variable cost of {name} is left out.")
