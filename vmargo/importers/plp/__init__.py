"""Cases of PLP, the model of hydrothermal operation that Chile's system operator plans with."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from vmargo.formats.files import Folder
from vmargo.formats.spreadsheets import csv_bytes
from vmargo.importers.plp import network, owners
from vmargo.importers.plp.cuts import read_cuts
from vmargo.importers.plp.files import Files
from vmargo.importers.plp.fleet import Fleet
from vmargo.importers.plp.inflows import read_inflows, read_situations
from vmargo.importers.plp.irrigation import read_irrigation
from vmargo.importers.plp.lakes import read_lakes
from vmargo.importers.plp.rivers import Rivers
from vmargo.importers.plp.stages import Stages
from vmargo.importers.plp.stations import read_stations
from vmargo.problems import Problems, Where
from vmargo.system import System, grid
from vmargo.system.table_writer import NOTES_FILE
from vmargo.system.validate import validate

_UNREAD = {
    "plpidape.dat": "The openings are left out: OSCAR learns its inflows from the simulations.",
    "plpidap2.dat": "The openings are left out: OSCAR learns its inflows from the simulations.",
    "plpralco.dat": "The limit on how fast the lake may be drawn down is left out.",
    "plpdeb.dat": "Its switches are of PLP's own printing, and are left out.",
    "plprun.dat": "Its switches are of PLP's own restart, and are left out.",
}


@dataclass(frozen=True)
class Imported:
    system: System
    dead_hm3: dict[str, float]
    """By lake: what to add to our volumes to get PLP's."""
    more_files: dict[str, bytes]


def read_plp(folder: Folder, problems: Problems) -> Imported:
    """Each note on what is left out or approximated is a warning too."""
    files = Files(folder, problems)
    stages, buses = Stages(files), network.read_buses(files)
    (line_cost, cut_stage), stations = _read_parameters(files), read_stations(files, stages, len(buses))
    lakes, parts = read_lakes(files, stages, stations), dict[str, Any]()

    def demand() -> dict[str, Any]:
        mw, units = network.read_demand(files, stages, buses), [s for s in stations.values() if s.kind == "shortage"]
        rows = [{"name": name, "demand_mw": stages.by_step(own)} for name, own in zip(buses, mw, strict=True)]
        return {"areas": grid.Areas.of_rows(rows), "shortage_steps": network.shortage_steps(files, stages, units, mw)}

    def water() -> dict[str, Any]:
        inflows, hydrologies = read_inflows(files, stages, stations)
        irrigation = read_irrigation(files, stages, stations, lakes)
        found = Rivers(files, stages, stations, lakes).parts(inflows, irrigation, buses)
        found |= read_cuts(files, stages, lakes, cut_stage, found["sites"].names)
        return found | {"situations": read_situations(files, stages, hydrologies)}

    for read in (
        demand,
        water,
        lambda: {"lines": network.read_lines(files, stages, len(buses), line_cost)},
        lambda: Fleet(files, stages, stations, buses).parts(),
    ):
        with problems.section():
            parts |= read()
    problems.raise_errors()
    for key in ("paliers", "plants", "renewables", "batteries"):
        parts[key] = parts[key].replace(company=[owners.company_of(name) for name in parts[key].names])
    system = System(name="A case of PLP", calendar=stages.calendar, blocks=stages.blocks, **parts)
    places = {name: station.where for name, station in stations.items()}

    def locate(part: str, row: int, _: str) -> Where:
        name = "".join(getattr(system, part).names[row : row + 1])
        return (files.places if part == "lines" else places).get(name, Where(folder.label))

    validate(system, locate, problems)
    problems.raise_errors()
    files.note("plpcnfce.dat", "It names no owners. Those in the tables, and withdrawals.csv, are SYNTHETIC.")
    more = {NOTES_FILE: _notes(files).encode(), "withdrawals.csv": csv_bytes(owners.withdrawals(system), False)}
    return Imported(system, {name: lake.dead for name, lake in lakes.items()}, more)


def _read_parameters(files: Files) -> tuple[float, int]:
    """The cost of a flow, and the stage whose cuts value the last water."""
    if not (lines := files.optional("plpmat.dat")):
        return 0.0, 1
    records = [lines.record("PLP's parameters") for _ in range(min(max(lines.left, 3), 5))]
    files.note("plpmat.dat", "Only Ctransm and NumEtaCF are read. The rest steers PLP's own solver and penalties.")
    return records[2].number(5, low=0), records[4].whole(2) if len(records) > 4 and len(records[4].values) > 2 else 1


def _notes(files: Files) -> str:
    for file in files.unread():
        name = file.lower().removesuffix(".xz")
        files.note(name, _UNREAD.get(name, "is not an input that the import knows, and is left out."))
    notes = sorted(dict.fromkeys(files.notes), key=lambda note: note[0])
    for file, text in notes:
        files.problems.warn(Where(file), text)
    lines = ["What the import from PLP left out or approximated", "", *(f"{file}: {text}" for file, text in notes)]
    for title, listed in (item for item in files.listings.items() if item[1]):
        lines += ["", title, "", *listed]
    return "\n".join(lines) + "\n"
