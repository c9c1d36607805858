"""JADE's reservoirs, junctions, stations, arcs and inflows."""

from __future__ import annotations

import graphlib
from contextlib import suppress
from typing import Any

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.formats.sheets import Sheet
from vmargo.importers.jade.files import (
    WEEKS,
    Files,
    Names,
    amounts,
    filled_texts,
    rows_of_weeks,
    series_columns,
    week_number,
)
from vmargo.importers.jade.power import Power
from vmargo.importers.jade.run import Run
from vmargo.problems import InputError, nearest, refuse
from vmargo.system import hydro
from vmargo.system.columns import NONE, with_mean
from vmargo.system.rivers import Rivers

_STATION_COLUMNS = (
    "generator", "head_water_from", "tail_water_to", "power_system_node", "capacity", "specific_power",
    "spillway_max_flow",
)  # fmt: skip


class Waterways:
    """Reservoirs balance over the week and junctions in each block. Every limit on a flow is soft."""

    def __init__(self, files: Files, run: Run, power: Power) -> None:
        self._files, self._run, self._power = files, run, power
        self._lakes = files.sheet("reservoirs", ("reservoir", "ini_state"), ["inflow_region"])
        self._stations = files.sheet("hydro_stations", _STATION_COLUMNS, ["overspill_penalty"])
        self._arcs = files.sheet("hydro_arcs", ("orig", "dest", "min_flow", "max_flow"), ["lb_penalty", "ub_penalty"])
        self._lake_names = Names.of_column("", self._lakes, "reservoir").names
        ends = (
            (self._stations, "head_water_from"),
            (self._stations, "tail_water_to"),
            (self._arcs, "orig"),
            (self._arcs, "dest"),
        )
        named = [*self._lake_names, *(name for sheet, header in ends for name in filled_texts(sheet, header))]
        self._sites = Names("a reservoir or a junction", [name for name in named if name.lower() != "sea"])

    def _targets(self, sheet: Sheet, header: str) -> Ints:
        names = filled_texts(sheet, header)
        return np.array(
            [NONE if name.lower() == "sea" else self._sites.find(name, sheet.header_place) for name in names], int
        )

    def parts(self) -> dict[str, Any]:
        stations, arcs, power = self._stations, self._arcs, self._power
        names = Names.of_column("", stations, "generator").names
        left_mw = list(map(power.outages.left_mw, names, amounts(stations, "capacity")))
        plants = hydro.Plants.of(
            names,
            area=power.nodes.find_all(stations, "power_system_node"),
            site=self._sites.find_all(stations, "head_water_from"),
            flows_to=self._targets(stations, "tail_water_to"),
            capacity_mw=np.reshape(left_mw, (len(names), len(self._run.weeks))).T,
            kwh_per_m3=amounts(stations, "specific_power", low=1e-8) / 3.6,
        )
        ways = list(map(" to ".join, zip(filled_texts(arcs, "orig"), filled_texts(arcs, "dest"), strict=True)))
        least, most = amounts(arcs, "min_flow", 0.0), amounts(arcs, "max_flow", np.inf)
        for row, way in enumerate(ways):
            if way.lower() in map(str.lower, ways[:row]):
                refuse(arcs.where(row), f"the arc from {way} is listed twice. Keep one.")
            if least[row] > most[row]:
                refuse(arcs.where(row), f"the arc from {way} has a MIN_FLOW above its MAX_FLOW. Mend one of them.")
        # A station's spillway is a channel too, so that several stations may draw on one site.
        channels = hydro.Channels.of(
            [*ways, *(f"{name} spillway" for name in names)],
            site=np.append(self._sites.find_all(arcs, "orig"), plants.site),
            flows_to=np.append(self._targets(arcs, "dest"), plants.flows_to),
            min_m3s=np.append(least, np.zeros(len(names))),
            max_m3s=np.append(most, amounts(stations, "spillway_max_flow", np.inf)),
        )
        sites = self._site_table(channels)
        self._warn_of_loose_ends(sites, channels)
        return {"sites": sites, "plants": plants, "channels": self._with_penalties(sites, plants, channels)}

    def _warn_of_loose_ends(self, sites: hydro.Sites, channels: hydro.Channels) -> None:
        """Any name makes a junction, so a misspelt one cuts its river."""
        places = [
            *map(self._arcs.where, range(len(self._arcs))),
            *map(self._stations.where, range(len(self._stations))),
        ]
        for site, name in enumerate(sites.names):
            leaving, arriving = np.flatnonzero(channels.site == site), np.flatnonzero(channels.flows_to == site)
            is_fed = len(arriving) or site < len(self._lake_names) or sites.inflow_m3s[:, :, site].any()
            if not (len(leaving) and is_fed):
                place = places[[*arriving, *leaving][0]] if len(arriving) + len(leaving) else self._lakes.where(site)
                others = [other for other in sites.names if other != name]
                told = f"no water can {'reach' if len(leaving) else 'leave'} {name}. {nearest(name, others)}"
                self._files.problems.warn(place, told.strip())

    def _with_penalties(self, sites: hydro.Sites, plants: hydro.Plants, channels: hydro.Channels) -> hydro.Channels:
        """Those of run.csv are for each MWh of the most energetic reservoir's water, and a file's own for 1,000 m3."""
        try:
            best_mwh_per_hm3 = Rivers(sites, plants, channels).mwh_per_hm3[: len(self._lake_names)].max(initial=0.0)
        except graphlib.CycleError as error:
            loop = " -> ".join(sites.names[site] for site in error.args[1][::-1])
            refuse(self._arcs.file, f"the river runs in a loop: {loop}. Send one of them downstream.")

        def per_hm3(sheet: Sheet, header: str, usual: float) -> Floats:
            own = amounts(sheet, header, -1.0, low=-1.0)
            return np.where(own < 0, usual * best_mwh_per_hm3, 1000 * own)

        run, arcs, stations = self._run, self._arcs, self._stations
        return channels.replace(
            min_penalty=np.append(per_hm3(arcs, "lb_penalty", run.under_penalty), np.full(len(stations), -1.0)),
            max_penalty=np.append(
                per_hm3(arcs, "ub_penalty", run.over_penalty), per_hm3(stations, "overspill_penalty", run.over_penalty)
            ),
        )

    def _site_table(self, channels: hydro.Channels) -> hydro.Sites:
        """The reservoirs come first. Water leaves only by stations and channels; the last is the main course."""
        count, lakes = len(self._sites), len(self._lake_names)
        spills_to = np.full(count, NONE)
        spills_to[channels.site] = channels.flows_to
        room_hm3, start_hm3 = np.zeros((len(self._run.weeks), count)), np.zeros(count)
        room_hm3[:, :lakes], start_hm3[:lakes] = self._room_hm3(), amounts(self._lakes, "ini_state")
        for row in np.flatnonzero(start_hm3 > room_hm3.max(axis=0) * (1 + 1e-9)).tolist():
            refuse(self._lakes.where(row), f"{self._lake_names[row]} starts above its MAX_LEVEL. Lower INI_STATE.")
        return hydro.Sites.of(
            self._sites.names,
            **self._inflows_m3s(),
            max_hm3=room_hm3,
            start_hm3=start_hm3,
            pondage_hm3=np.where(np.arange(count) < lakes, np.inf, 0.0),
            spills_to=spills_to,
            max_spill_m3s=0.0,
            spill_cost=0.0,
        )

    def _room_hm3(self) -> Floats:
        """[step, reservoir]"""
        columns = [f"{name} MAX_LEVEL".lower() for name in self._lake_names]
        sheet = self._files.sheet("reservoir_limits", ("year", "week", *columns))
        rows = rows_of_weeks(sheet, self._run.weeks)
        return np.array([amounts(sheet, column)[rows] for column in columns]).reshape(len(columns), len(rows)).T

    def _inflows_m3s(self) -> dict[str, Floats]:
        """The first week is known: it has its own year's inflow in every chronicle.

        The record has every week of the sample years, if the file does, so that synthetic inflows can be fitted on it.
        """
        cells, run = self._files.cells("inflows"), self._run
        (line, header), *rows = cells.lines
        dated = [(place, row) for place, row in rows if row[0].lower() not in ("inflow_region", "year")]
        sheet = self._files.sheet_of(cells, (line, ["year", "week", *header[2:]]), dated, (), None)
        weeks = week_number(run.sample_years[:, None], run.weeks % WEEKS + 1)
        weeks[:, run.weeks == run.weeks[0]] = run.weeks[0]
        wanted = {"inflow_m3s": rows_of_weeks(sheet, weeks)}
        with suppress(InputError):
            whole_years = week_number(run.sample_years[:, None], np.arange(WEEKS) + 1)
            wanted |= {"recorded_inflow_m3s": rows_of_weeks(sheet, whole_years)} if len(whole_years) > 1 else {}
        by_row = np.zeros((len(sheet), len(self._sites)))
        for name in series_columns(sheet):
            by_row[:, self._sites.find(name, sheet.header_place)] = amounts(sheet, name, low=-np.inf)
        return {column: with_mean(by_row[at]) for column, at in wanted.items()}
