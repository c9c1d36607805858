"""Turns the IEEE Reliability Test System of 1979, in Gene Preston's files, into a case of tables.

It has 32 units that fail independently, no network, and 8,736 hours of load. Each hour is a block of its week. The
costs are ours, and only put the units in an order.

    python scripts/validation/rts_case.py DATA_FOLDER CASE_FOLDER [--peak MW]
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from vmargo.formats.outputs import write_new_files
from vmargo.system import Calendar, System, grid, thermal, time
from vmargo.system.table_writer import table_files

EXACT = {2850: (9.39418, 1176.0), 3135: (49.154, 7327.0), 2394: (0.293049, 27.0)}
"""By peak, the hours and the MWh of shortage a year (Allan, Billinton and Abdel-Gawad, 1986)."""


def rts(folder: Path, peak_mw: float = 2850.0) -> System:
    def rows(name: str, first: int, count: int) -> list[list[str]]:
        return [line.split(",") for line in (folder / name).read_text("latin-1").splitlines()[first : first + count]]

    mw, rate = np.array([(row[0], row[2]) for row in rows("G1979.TXT", 7, 32)], dtype=float).T
    load = np.array([row[2] for row in rows("H1979RTS.TXT", 2, 8736)], dtype=float).reshape(52, 1, 168)
    names = [f"U{number + 1}" for number in range(len(mw))]
    return System(
        name=f"IEEE RTS 1979, peak {peak_mw:g} MW",
        calendar=Calendar(1986, 52, 0, 52, 52, time.even_months(52)),
        blocks=time.Blocks.of([str(hour + 1) for hour in range(168)], hours=1.0),
        situations=time.Situations.of(["1"]),
        areas=grid.Areas.of(["RTS"], demand_mw=peak_mw * load),
        shortage_steps=grid.ShortageSteps.of(["all"], share=1.0, cost=1000.0),
        fuels=thermal.Fuels.of(["fuel"]),
        paliers=thermal.Paliers.of(names, area=0, available_mw=mw, outage_rate=rate),
        palier_fuels=thermal.PalierFuels.of(names, palier=range(len(mw)), fuel=0, cost=100 - mw / 5),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("case", type=Path)
    parser.add_argument("--peak", type=float, default=2850.0)
    arguments = parser.parse_args()
    write_new_files(arguments.case, dict(table_files(rts(arguments.data, arguments.peak))))
