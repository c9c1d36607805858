"""PLP's terminal cuts.

They come in groups, one for each simulation of the run that made them. The cost after the horizon is the mean, over
the groups, of each one's highest cut. They are in money of the first stage, and for volumes in thousands of m3.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.importers.plp.files import Files
from vmargo.importers.plp.lakes import Lake
from vmargo.importers.plp.records import Lines
from vmargo.importers.plp.stages import Stages
from vmargo.importers.plp.stations import Station, lake_names
from vmargo.system.hydro import TerminalCuts, TerminalSlopes

MOST_CUTS = 128
_SAMPLES = 4096
_NO_VALUE = "so the water that is left at the end has no value."


def read_cuts(
    files: Files,
    stages: Stages,
    stations: dict[str, Station],
    lakes: dict[str, Lake],
    stage: int,
    sites: tuple[str, ...],
) -> dict[str, Any]:
    """`stage` picks the cuts, from among those of the run that made them."""
    listing, lines = files.optional("plpplem1.dat"), files.optional("plpplem2.dat")
    columns, width = _columns(listing, stations, lakes) if listing else ({}, 0)
    if not (columns and lines):
        lack = "has no effect without lakes of the case in plpplem1.dat" if lines else "gives no cuts"
        if lakes or lines:
            files.note("plpplem2.dat", f"{lack}, {_NO_VALUE}")
        return {}
    files.note("plpplem1.dat", "Only its lakes' numbers and names are read.")
    lines.skip_headings()
    rows = np.nan_to_num(lines.rows(None, 4 + width, "a cut", needed=4).values)
    if not len(rows := rows[rows[:, 1] == stage]):
        files.note(lines.file, f"has no cut of stage {stage}, which NumEtaCF of plpmat.dat asks for, {_NO_VALUE}")
        return {}
    names = list(columns)
    dead, room = np.array([(lakes[name].dead, lakes[name].most[-1] - lakes[name].dead) for name in names]).T
    slope = -1000 * rows[:, [4 + columns[name] for name in names]] / stages.present_value[-1]
    worth = slope @ dead - rows[:, 3] / stages.present_value[-1]
    group = np.unique(rows[:, 2], return_inverse=True)[1]
    if group.any():
        worth, slope, error = _planes_of_the_mean(worth, slope, group, room)
        told = f"The mean of its {group.max() + 1} groups of cuts is approximated by {len(worth)} planes that touch it."
        files.note("plpplem2.dat", f"{told} At sampled volumes, they are above it by {error:,.0f} $ at most.")
    kept = np.flatnonzero(room > 0)
    cut, lake = np.indices((len(worth), len(kept))).reshape(2, -1)
    site = np.array([sites.index(names[place]) for place in kept], dtype=int)[lake]
    return {
        "terminal_cuts": TerminalCuts.of(
            [f"cut {number + 1}" for number in range(len(worth))], worth=worth - worth.min()
        ),
        "terminal_slopes": TerminalSlopes.of(
            [str(row + 1) for row in range(len(cut))], cut=cut, site=site, value=slope[:, kept].ravel()
        ),
    }


def _columns(listing: Lines, stations: dict[str, Station], lakes: dict[str, Lake]) -> tuple[dict[str, int], int]:
    """The place of each lake's slope among those of a cut, and how many slopes a cut has."""
    listing.skip_headings()
    records = [record for record in listing.records("a lake's number and name") if record.has(1)]
    known, columns = lake_names(stations), dict[str, int]()
    for record in records:
        name = known.find(record, 1, "its slopes are left out")
        if name and lakes[name].has_cuts:
            columns[name] = record.whole(0, 1, 10_000) - 1
        elif name:
            record.odd("lakes without cuts", f"{name} has an EmbCFUE of F. As in PLP, its slopes are left out.")
    return columns, max((record.whole(0, 1, 10_000) for record in records), default=0)


def _planes_of_the_mean(worth: Floats, slope: Floats, group: Ints, room: Floats) -> tuple[Floats, Floats, float]:
    """From seeded volumes, each next plane is the one that touches where those before fit worst."""
    # Lakes are often near empty or full, and this distribution favours both.
    volumes = np.random.default_rng(0).beta(0.7, 0.7, (_SAMPLES, len(room))) * room
    members = [np.flatnonzero(group == number) for number in range(group.max() + 1)]
    lowest = np.array([own[(worth[own] + volumes @ slope[own].T).argmin(axis=1)] for own in members])
    worth, slope = worth[lowest].mean(axis=0), slope[lowest].mean(axis=0)
    true = worth + (slope * volumes).sum(axis=1)
    chosen, above = list[int](), np.full(_SAMPLES, np.inf)
    while len(chosen) < MOST_CUTS and above.max() > 1e-9 * np.abs(true).max():
        chosen.append(point := int(above.argmax()))
        above = np.minimum(above, worth[point] + volumes @ slope[point] - true)
    return worth[chosen], slope[chosen], max(float(above.max()), 0.0)
