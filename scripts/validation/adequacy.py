"""Shortage from `vmargo run` against exact values: on the 1979 test system, and over many seeds of a small one.

python scripts/validation/adequacy.py DATA_FOLDER [--situations N] [--seeds N] [--plain]
"""

from __future__ import annotations

import argparse
import dataclasses
import itertools
import tempfile
import time
from pathlib import Path

import numpy as np
from rts_case import EXACT, rts

import vmargo
from vmargo.formats.outputs import write_new_files
from vmargo.system import Calendar, System
from vmargo.system.table_writer import table_files
from vmargo.system.time import Blocks

FIGURES = {"shortage_hours": 1, "shed_gwh": 1000}


def sampled(system: System, settings: dict, workers: int | None) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        write_new_files(f"{folder}/case", dict(table_files(system, "parquet")))
        return vmargo.run(f"{folder}/case", f"{folder}/out", workers=workers, set=settings | {"sample.keep": 0}).info


def small(whole: System) -> tuple[System, tuple[float, float]]:
    """Seven of its units for two weeks of one block, and its exact hours and MWh of shortage from all their states."""
    units = np.unique(whole.paliers.available_mw[0, 0], return_index=True)[1][1:8]
    paliers, demand_mw = whole.paliers.take(units).replace(repair_hours=200.0), 600.0
    system = dataclasses.replace(
        whole,
        calendar=Calendar(1986, 2, 0, 2, 2, (1, 7)),
        blocks=Blocks.of(["week"], hours=168.0),
        areas=whole.areas.replace(demand_mw=demand_mw),
        paliers=paliers,
        palier_fuels=whole.palier_fuels.take(units).replace(palier=range(len(units))),
    )
    up, rate = np.array(list(itertools.product((0, 1), repeat=len(units)))), paliers.outage_rate[0]
    chance, short_mw = np.where(up, 1 - rate, rate).prod(axis=1), (demand_mw - up @ paliers.available_mw[0, 0]).clip(0)
    return system, (336 * chance @ (short_mw > 0), 336 * chance @ short_mw)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--situations", type=int, default=400)
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--plain", action="store_true", help="also at 2,850 MW without strata")
    arguments = parser.parse_args()
    folder = arguments.data / "ieee-rts-1979"
    for peak, stratify in [*((peak, True) for peak in EXACT), *[(2850, False)] * arguments.plain]:
        began, settings = time.perf_counter(), {"sample.situations": arguments.situations, "sample.stratify": stratify}
        summary = sampled(rts(folder, peak), settings, None)["summary"]
        for (key, scale), exact in zip(FIGURES.items(), EXACT[peak], strict=True):
            mean, error = summary[key] * scale, summary["standard_errors"][key] * scale
            told = f"{mean:.4g} +/- {error:.3g} ({error / mean:.1%}), {(mean - exact) / error:+.1f} errors from {exact}"
            print(f"{peak} MW, stratify {stratify}, {key}: {told}; {time.perf_counter() - began:.0f} s", flush=True)
    system, exact = small(rts(folder))
    runs = [sampled(system, {"sample.situations": 200, "seed": seed}, 0)["summary"] for seed in range(arguments.seeds)]
    for (key, scale), value in zip(FIGURES.items(), exact, strict=True):
        by_error = sum(abs(run[key] - value / scale) <= 1.96 * run["standard_errors"][key] for run in runs)
        by_interval = sum(run["intervals"][key][0] <= value / scale <= run["intervals"][key][1] for run in runs)
        print(f"small system, {key} {value:.4g}: in {by_interval} intervals, and within 1.96 errors {by_error} times")
