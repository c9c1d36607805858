"""PLP's hydrologies, and the one that each simulation has in each stage."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.importers.plp.files import Files
from vmargo.importers.plp.stages import Stages
from vmargo.importers.plp.stations import Station, names_of
from vmargo.system.time import Situations


@dataclass(frozen=True)
class Inflows:
    m3s: dict[str, Floats]
    """[hydrology, stage] by hydro station."""
    hydrologies: int


def read_inflows(files: Files, stages: Stages, stations: dict[str, Station]) -> Inflows:
    """A station or a block that is not listed keeps the inflow of plpcnfce.dat."""
    hydro = [station for station in stations.values() if station.is_hydro]
    usual = {station.name: station.links.number(6, default=0) for station in hydro}
    lines = files.optional("plpaflce.dat")
    head = lines.record("the numbers of stations and of hydrologies") if lines else None
    count = max(head.whole(1, high=10_000, default=1), 1) if head else 1
    inflows = {name: np.full((count, stages.count), m3s) for name, m3s in usual.items()}
    if hydro and not (head and head.whole(0)):
        files.note("plpaflce.dat", "gives no inflows, so each station has that of plpcnfce.dat in every stage.")
    names, listed = names_of("hydro stations", hydro), set[str]()
    for _ in lines.entries("stations", head) if lines else ():
        assert lines
        record = lines.record("a station's name")
        rows = lines.rows(lines.count(f"blocks of {record.text()}"), 2 + count, f"the inflows of {record.text()}")
        if (name := names.find(record, effect="its inflows are left out")) is None:
            continue
        if name in listed:
            record.odd("repeated names", f"gives the inflows of {name} a second time. This entry holds.")
        listed.add(name)
        blocks, rows = stages.blocks_in(rows, 1)
        if len(blocks) and (lacking := stages.block_count - len(set(blocks.tolist()))):
            told = f"gives {name} no inflow in {lacking} of the blocks. As in PLP, it has that of plpcnfce.dat there."
            record.odd("missing blocks", told)
        by_block = np.full((stages.block_count, count), usual[name])
        by_block[blocks] = rows.values[:, 2:]
        inflows[name] = stages.means(by_block).T
        if stages.varies_within(by_block):
            files.note("plpaflce.dat", "Inflows that vary within a stage are taken at their mean.")
    return Inflows(inflows, count)


def read_situations(files: Files, stages: Stages, hydrologies: int) -> Situations:
    drawn = _read_draws(files, stages, hydrologies)
    if drawn is None:
        files.note("plpidsim.dat", "is missing or lists no simulation, so each hydrology is simulated.")
        return Situations.of_rows([{"inflow": number + 1} for number in range(hydrologies)])
    return Situations.of([str(number + 1) for number in range(drawn.shape[1])], inflow=drawn[0], inflow_by_step=drawn)


def _read_draws(files: Files, stages: Stages, hydrologies: int) -> Ints | None:
    """[stage, simulation] hydrologies from 1."""
    if not (lines := files.optional("plpidsim.dat")):
        return None
    head = lines.record("the numbers of simulations and of stages")
    count = head.whole(0, high=10_000)
    rows = lines.rows(head.whole(1, default=stages.count) if count else 0, 2 + count, "the hydrologies of a stage")
    lines.close()
    steps, rows = stages.stages_in(rows, 1)
    if not len(steps):
        return None
    drawn = np.zeros((stages.count, count), dtype=int)
    if hydrologies > 1:
        drawn[steps] = np.transpose([rows.places(2 + each, hydrologies, "hydrology") + 1 for each in range(count)])
    else:
        told = "names a hydrology other than the only one that the case has, and gets that one."
        rows.odd((rows.values[:, 2:] != 1).any(axis=1), "unknown hydrologies", told)
        drawn[steps] = 1
    given = np.unique(steps)
    if len(given) < stages.count:
        told = f"has no line for stage {drawn[:, 0].argmin() + 1}. A stage without one keeps the hydrologies"
        head.odd("missing values", f"{told} of the stage before it, or else takes those of the first that has some.")
    return drawn[given[np.maximum(given.searchsorted(np.arange(stages.count), side="right") - 1, 0)]]
