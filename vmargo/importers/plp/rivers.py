"""PLP's lakes and series stations as sites, plants and channels, and its run-of-river plants merged by bus."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from vmargo.arrays import Floats
from vmargo.importers.plp.files import Files
from vmargo.importers.plp.irrigation import Irrigation
from vmargo.importers.plp.lakes import Lake
from vmargo.importers.plp.stages import Stages
from vmargo.importers.plp.stations import UNLIMITED, Station, river_names
from vmargo.system import hydro
from vmargo.system.columns import NONE, Component, with_mean

Row = dict[str, Any]


class Rivers:
    def __init__(self, files: Files, stages: Stages, stations: dict[str, Station], lakes: dict[str, Lake]) -> None:
        self._files, self._stages, self._stations, self._lakes = files, stages, stations, lakes
        self._points = [station for station in stations.values() if station.is_on_a_river]
        self._site = {station.name: row for row, station in enumerate(self._points)}
        self._by_number: dict[int, Station] = {}
        for station in self._points:
            if (first := self._by_number.setdefault(station.number, station)) is not station:
                told = f"{station.name} has the number of {first.name}. As in PLP, water sent there goes to the first."
                files.notes.odd(station.where, "repeated numbers", told)
        self._rows: dict[str, list[Row]] = defaultdict(list)

    def parts(self, inflows: dict[str, Floats], irrigation: Irrigation, buses: list[str]) -> dict[str, Any]:
        for station in self._points:
            self._add_site(station, inflows[station.name], irrigation)
            self._add_way(station, irrigation)
        self._add_extractions()
        self._add_river_plants(inflows, buses)
        told = (
            "A lake balances its water by stage, so its inflow may leave in any block. Other stations balance by block."
        )
        if self._points:
            self._files.note("plpcnfce.dat", told)
        kinds: dict[str, type[Component]] = {
            "sites": hydro.Sites,
            "plants": hydro.Plants,
            "channels": hydro.Channels,
            "seepage_curves": hydro.SeepageCurves,
            "power_curves": hydro.PowerCurves,
            "efficiency_curves": hydro.EfficiencyCurves,
        }
        return {name: kind.of_rows(self._rows[name]) for name, kind in kinds.items()}

    def _below(self, station: Station, place: int) -> int:
        """The site that takes its water. As in PLP, water that is sent to no other site leaves the river."""
        if not (number := station.links.whole(place, low=-1e7, default=0)):
            return NONE
        if (below := self._by_number.get(number, station)) is station:
            told = f"{station.name} sends water to station {number}, which is no other lake or series station."
            station.links.odd("unknown stations", f"{told} As in PLP, that water leaves the river.")
            return NONE
        return self._site[below.name]

    def _add_site(self, station: Station, inflow: Floats, irrigation: Irrigation) -> None:
        row: Row = {"name": station.name, "inflow_m3s": with_mean(inflow), "spills_to": self._below(station, 4)}
        if 0 < station.max_spill_m3s < UNLIMITED:
            row["max_spill_m3s"] = station.max_spill_m3s
        lake = self._lakes.get(station.name)
        if not station.max_spill_m3s and not (lake and lake.spill_cost is not None):
            self._files.note(
                "plpcnfce.dat", "A station whose VertMax is 0 may still spill what it cannot otherwise pass."
            )
        if station.name in irrigation.most_releases:
            row["max_release_m3s"] = irrigation.most_releases[station.name]
        self._rows["sites"].append(row | (self._lake(station.name, lake) if lake else {"pondage_hm3": 0.0}))

    def _lake(self, name: str, lake: Lake) -> Row:
        row = {
            "max_hm3": lake.most - lake.dead,
            "min_hm3": lake.least - lake.dead,
            "start_hm3": min(lake.start, lake.most.max()) - lake.dead,
            "final_hm3": float(np.clip(lake.final, lake.dead, lake.most[-1])) - lake.dead,
            "target_hm3": np.maximum(lake.target - lake.dead, 0.0) * (lake.target_cost > 0),
        }
        row["target_cost"] = lake.target_cost * row["target_hm3"].any()
        if lake.seepage:
            points = zip(*lake.seepage, strict=True)
            self._rows["seepage_curves"] += [
                {"site": self._site[name], "volume_hm3": x, "flow_m3s": y} for x, y in points
            ]
            row["seeps_to"] = self._site.get(lake.seeps_to, NONE)
        return row | ({} if lake.spill_cost is None else {"spill_cost": lake.spill_cost})

    def _add_way(self, station: Station, irrigation: Irrigation) -> None:
        """Its turbines; or, without a bus, a canal whose limits are its powers over its yield."""
        stages, name = self._stages, station.name
        if stages.varies_within(station.max_mw) or stages.varies_within(station.min_mw):
            self._files.note("plpmance.dat", f"The limits of {name} are taken at their mean in each stage.")
        most, least = stages.means(station.max_mw), stages.means(np.clip(station.min_mw, 0.0, station.max_mw))
        if station.min_mw.min() < 0:
            self._files.note("plpcnfce.dat", f"The pumping of {name}, whose least power is negative, is left out.")
        ends = {"name": name, "site": self._site[name], "flows_to": self._below(station, 3)}
        if station.bus is None:
            most_m3s = np.where(most < UNLIMITED, most / station.mw_per_m3s, np.inf)
            channel = ends | {"min_m3s": least / station.mw_per_m3s, "max_m3s": most_m3s}
            if name in irrigation.withdrawals:
                flow, penalty = irrigation.withdrawals[name]
                channel |= {"min_m3s": np.minimum(flow, most_m3s), "min_penalty": penalty}
            self._rows["channels"].append(channel)
            return
        if name in irrigation.withdrawals:
            self._files.note("plpcnfce.dat", f"The irrigation at {name}, which is a generator, is left out.")
        plant, curves = len(self._rows["plants"]), self._lakes[name].curves if name in self._lakes else {}
        power = {"area": station.bus, "capacity_mw": most, "min_mw": least, "kwh_per_m3": station.mw_per_m3s / 3.6}
        self._rows["plants"].append(ends | power)
        for x, y in zip(*curves.get("yield", ((), ())), strict=True):
            self._rows["efficiency_curves"].append({"plant": plant, "x": x, "kwh_per_m3": y / 3.6})
        for x, y in zip(*curves.get("power", ((), ())), strict=True):
            self._rows["power_curves"].append({"plant": plant, "volume_hm3": x, "mw": y})

    def _add_extractions(self) -> None:
        if not (lines := self._files.optional("plpextrac.dat")):
            return
        names: set[str] = set()
        on_rivers = river_names(self._stations)
        for number in lines.entries("extractions"):
            head = lines.record("a station")
            most = lines.record(f"the most that is taken from {head.text()}").amount()
            below = lines.record("the station below")
            source, target = (on_rivers.find(each, effect="the extraction is left out") for each in (head, below))
            if not (source and target):
                continue
            name = f"{source} to {target}"
            ends = {"site": self._site[source], "flows_to": self._site[target]}
            self._rows["channels"].append({"name": name + f" {number + 1}" * (name in names), **ends, "max_m3s": most})
            names.add(name)

    def _add_river_plants(self, inflows: dict[str, Floats], buses: list[str]) -> None:
        """One for each bus, whose inflow is the MW that its plants can give."""
        by_bus: dict[int, list[Station]] = defaultdict(list)
        for station in (each for each in self._stations.values() if each.kind == "river"):
            if station.bus is None:
                self._files.note("plpcnfce.dat", f"The run-of-river plant {station.name} has no bus, and is left out.")
                continue
            by_bus[station.bus].append(station)
            has_links = any(station.links.has(place) and station.links.number(place) for place in (3, 4))
            if station.min_mw.any() or has_links:
                told = "is a run-of-river plant, so its least power and its links to a river are left out."
                station.links.odd("run-of-river plants", f"{station.name} {told}")
        listing = self._files.notes.listings.setdefault("Plants that are merged", [])
        for bus, plants in by_bus.items():
            name, most = f"{buses[bus]} run of river", [self._stages.means(plant.max_mw) for plant in plants]
            mw = [np.clip(inflows[p.name] * p.mw_per_m3s, 0.0, top) for p, top in zip(plants, most, strict=True)]
            power = {"area": bus, "capacity_mw": np.sum(most, axis=0), "kwh_per_m3": 1 / 3.6, "peaking": 0.0}
            self._rows["plants"].append({"name": name, "site": len(self._rows["sites"]), "fictitious": True, **power})
            self._rows["sites"].append({"name": name, "inflow_m3s": with_mean(np.sum(mw, axis=0))})
            listing.append(f"{name}: {', '.join(plant.name for plant in plants)}")
        if by_bus:
            told = "The run-of-river plants of each bus are merged into one, whose inflow is the MW that they can give."
            self._files.note("plpaflce.dat", told)
