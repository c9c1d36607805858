"""The whole national run, by stage, in wall time. Each has a process of its own, so that peak memory is that run's."""

from __future__ import annotations

import multiprocessing
import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.national import national
from vmargo.engine.pool import NOTHING
from vmargo.study.stages.runner import pool_on_demand, run_study

STAGES = ("read", "ray", "oscar", "margo", "expectations", "report")


def _measure(workers: int, situations: int, paliers: int) -> dict[str, float]:
    def usage(*_: object) -> tuple[int, tuple[float, float]]:
        """Process, CPU seconds and peak MB. Nested, so that it travels to workers that cannot import this script."""
        # getrusage would count the peak of the process that started this one.
        peak_kb = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
        return os.getpid(), (time.process_time(), int(peak_kb) / 1024)

    def ask_workers() -> None:
        found = dict(pool().map(usage, NOTHING, range(workers)))
        readings.append(np.array([found[process] for process in sorted(found)]))

    def progress(stage: str, done: int, total: int) -> None:
        if (stage, done) == ("MARGO", 0):
            ask_workers()

    study, readings, began = national(situations, paliers), [], time.perf_counter()
    with tempfile.TemporaryDirectory() as out, pool_on_demand(workers, None) as pool:
        pool()
        figures = {"ray_s": time.perf_counter() - began} | run_study(study, out, pool, progress=progress)["timings"]
        figures["whole_s"] = time.perf_counter() - began + study.read_s
        ask_workers()
    before, after = readings
    busy = (after[:, 0].sum() - before[:, 0].sum()) / figures["margo_s"]
    return figures | {
        "driver_s": usage()[1][0],
        "driver_mb": usage()[1][1],
        "worker_mb": after[:, 1].max(),
        "busy_cores": busy,
    }


def measure(workers: int, situations: int = 1, paliers: int = 1) -> dict[str, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as apart:
        found = apart.submit(_measure, workers, situations, paliers).result()
    stages = ", ".join(f"{stage} {found[f'{stage}_s']:.1f}" for stage in STAGES)
    print(
        f"{workers} workers, situations x {situations}, paliers x {paliers}: {found['whole_s']:.1f} s ({stages}); "
        f"reading {found['read_s'] / found['whole_s']:.1%}; "
        f"driver {found['driver_s']:.1f} s of CPU and {found['driver_mb']:.0f} MB, "
        f"worker {found['worker_mb']:.0f} MB; MARGO keeps {found['busy_cores']:.2f} cores busy",
        flush=True,
    )
    return found


def on_workers() -> None:
    one, two = measure(1), measure(2)
    for stage in ("oscar", "margo", "whole"):
        print(f"{stage}: 2 workers are {one[f'{stage}_s'] / two[f'{stage}_s']:.2f} times as fast")


def tenfold() -> None:
    usual = measure(2)
    for larger in (measure(2, situations=10), measure(2, paliers=10)):
        print(
            "{:.1f} times the time, and {:.1f} times the driver's".format(
                *(larger[key] / usual[key] for key in ("whole_s", "driver_s"))
            )
        )
