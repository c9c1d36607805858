"""Cases of PLP, the model of hydrothermal operation that Chile's system operator plans with."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from vmargo.formats.files import Folder
from vmargo.formats.spreadsheets import csv_bytes
from vmargo.importers.plp import owners
from vmargo.importers.plp.cuts import read_cuts
from vmargo.importers.plp.files import Files
from vmargo.importers.plp.fleet import Fleet
from vmargo.importers.plp.inflows import read_inflows, read_situations
from vmargo.importers.plp.irrigation import read_irrigation
from vmargo.importers.plp.lakes import read_lakes
from vmargo.importers.plp.network import Network
from vmargo.importers.plp.notes import Notes
from vmargo.importers.plp.parameters import read_parameters
from vmargo.importers.plp.rivers import Rivers
from vmargo.importers.plp.shortage import shortage_steps
from vmargo.importers.plp.stages import Stages
from vmargo.importers.plp.stations import read_stations
from vmargo.problems import Problems, Where
from vmargo.system import System, grid
from vmargo.system.table_writer import NOTES_FILE
from vmargo.system.validate import unsupplied_areas, validate

_OPENINGS = "The openings are left out: OSCAR learns its inflows from the simulations."
_UNREAD = {
    "plpidape.dat": _OPENINGS,
    "plpidap2.dat": _OPENINGS,
    "plpralco.dat": "The limit on how fast the lake may be drawn down is left out.",
    "plpdeb.dat": "Its switches are of PLP's own printing, and are left out.",
    "plprun.dat": "Its switches are of PLP's own restart, and are left out.",
    "plpcenfi.dat": "Any seepage that it gives is left out. Only that of plpfilemb.dat is read.",
    "plpmantbat.dat": "is left out, since PLP opens plpmanbat.dat and not this name. Rename it to use it.",
}


@dataclass(frozen=True)
class Imported:
    system: System
    dead_hm3: dict[str, float]
    """By lake: what to add to our volumes to get PLP's."""
    more_files: dict[str, bytes]


def read_plp(folder: Folder, problems: Problems) -> Imported:
    """Each note on what is left out, approximated or odd is a warning too."""
    files = Files(folder, Notes(problems))
    stages, parameters = Stages(files), read_parameters(files)
    network = Network(files, stages)
    stations, demand = read_stations(files, stages, network), network.read_demand()
    lakes = read_lakes(files, stages, stations, parameters.fixes_final_volumes)
    inflows, parts = read_inflows(files, stages, stations), dict[str, Any]()

    def areas() -> dict[str, Any]:
        taken_mw = np.maximum(demand, 0.0)
        by_area = zip(network.areas, taken_mw, strict=True)
        return {
            "areas": grid.Areas.of_rows([{"name": name, "demand_mw": stages.by_step(mw)} for name, mw in by_area]),
            "shortage_steps": shortage_steps(files, stages, list(stations.values()), network.areas, taken_mw),
        }

    def water() -> dict[str, Any]:
        irrigation = read_irrigation(files, stages, stations, lakes)
        found = Rivers(files, stages, stations, lakes).parts(inflows.m3s, irrigation, network.areas)
        found |= read_cuts(files, stages, stations, lakes, parameters.cut_stage, found["sites"].names)
        return found | {"situations": read_situations(files, stages, inflows.hydrologies)}

    for read in (areas, water, lambda: {"lines": network.read_lines(parameters.flow_penalty)}):
        with problems.section():
            parts |= read()
    with problems.section():
        fleet = Fleet(files, stages, stations, inflows.m3s)
        fleet.add_negative_demand(network.areas, demand)
        parts |= fleet.parts()
    problems.raise_errors()
    system = System(name="A case of PLP", calendar=stages.calendar, blocks=stages.blocks, **parts)
    for area in unsupplied_areas(system):
        fleet.add_idle_plant(network.areas[area], area)
    system = owners.with_owners(dataclasses.replace(system, renewables=fleet.renewables()))
    places = {name: station.where for name, station in stations.items()}

    def locate(part: str, row: int, _: str) -> Where:
        name = "".join(getattr(system, part).names[row : row + 1])
        return (files.places if part == "lines" else places).get(name, Where(folder.label))

    validate(system, locate, problems)
    problems.raise_errors()
    files.note("plpcnfce.dat", "It names no owners. Those in the tables, and withdrawals.csv, are SYNTHETIC.")
    for name in files.unread():
        files.note(name, _UNREAD.get(name, "is not an input that the import knows, and is left out."))
    more = {NOTES_FILE: files.notes.close().encode(), "withdrawals.csv": csv_bytes(owners.withdrawals(system), False)}
    return Imported(system, {name: lake.dead for name, lake in lakes.items()}, more)
