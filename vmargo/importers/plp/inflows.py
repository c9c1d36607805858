"""PLP's hydrologies, and the one that each simulation has in each stage."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Floats
from vmargo.importers.plp.files import Files
from vmargo.importers.plp.stages import Stages
from vmargo.importers.plp.stations import Station
from vmargo.problems import refuse
from vmargo.system.time import Situations


def read_inflows(files: Files, stages: Stages, stations: dict[str, Station]) -> tuple[dict[str, Floats], int]:
    """[hydrology, stage] m3/s by station, and the number of hydrologies. One not listed keeps its own inflow."""
    hydro = {name: station for name, station in stations.items() if station.kind in ("lake", "series", "river")}
    lines = files.optional("plpaflce.dat")
    head = lines and lines.record("the numbers of stations and of hydrologies")
    count = head.whole(1, 1, 10_000) if head else 1
    inflows = {name: np.full((count, stages.count), station.links.number(6)) for name, station in hydro.items()}
    for _ in range(head.whole(0) if head else 0):
        assert lines
        record = lines.record("a station's name")
        name = record.text()
        rows = lines.rows(lines.record(f"the number of blocks of {name}").whole(), 2 + count, f"the inflows of {name}")
        if name not in hydro:
            told = f"{name} is not a hydro station of plpcnfce.dat, so its inflows are left out."
            files.note(f"plpaflce.dat:{record.where.line}", told)
            continue
        by_block = np.full((stages.block_count, count), hydro[name].links.number(6))
        by_block[stages.blocks_in(rows, 1)] = rows.values[:, 2:]
        inflows[name] = stages.means(by_block).T
        if stages.varies_within(by_block):
            files.note("plpaflce.dat", "Inflows that vary within a stage are taken at their mean.")
    if lines:
        lines.close()
    return inflows, count


def read_situations(files: Files, stages: Stages, hydrologies: int) -> Situations:
    if not (lines := files.optional("plpidsim.dat")):
        files.note("plpidsim.dat", "is missing, so each hydrology is simulated.")
        return Situations.of_rows([{"inflow": number + 1} for number in range(hydrologies)])
    head = lines.record("the numbers of simulations and of stages")
    count = head.whole(0, 1, 10_000)
    rows = lines.rows(head.whole(1), 2 + count, "the hydrologies of a stage")
    lines.close()
    drawn = np.zeros((stages.count, count), dtype=int)
    by_row = [rows.places(2 + simulation, hydrologies, "hydrology") + 1 for simulation in range(count)]
    drawn[stages.stages_in(rows, 1)] = np.transpose(by_row)
    if not drawn.all():
        refuse(head.where, f"has no line for stage {drawn[:, 0].argmin() + 1}. Give one for each stage.")
    return Situations.of([str(number + 1) for number in range(count)], inflow=drawn[0], inflow_by_step=drawn)
