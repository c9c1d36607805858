"""The whole national run, by stage, in wall time. Each has a process of its own, so that peak memory is that run's."""

from __future__ import annotations

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.national import national
from vmargo.study.runner import pool_on_demand, run_study

ROUNDS = 3
STAGES = ("read", "ray", "oscar", "margo", "expectations", "report")


def _measure(workers: int, situations: int, paliers: int) -> dict[str, float]:
    def peak_mb(*_: object) -> float:
        """Nested, so that it travels to workers that cannot import this script."""
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1 << (20 if sys.platform == "darwin" else 10))

    study, began = national(situations, paliers), time.perf_counter()
    with tempfile.TemporaryDirectory() as out, pool_on_demand(workers, None) as pool:
        actors, ray_s = pool(), time.perf_counter() - began
        figures = run_study(study, out, pool)["timings"] | {"ray_s": ray_s}
        figures["whole_s"] = time.perf_counter() - began + study.read_s
        return figures | {"driver_mb": peak_mb(), "worker_mb": max(actors.map(peak_mb, actors.share(None), range(8)))}


def measure(workers: int, situations: int = 1, paliers: int = 1) -> dict[str, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as apart:
        found = apart.submit(_measure, workers, situations, paliers).result()
    stages = ", ".join(f"{stage} {found[f'{stage}_s']:.1f}" for stage in STAGES)
    print(
        f"{workers} workers, situations x {situations}, paliers x {paliers}: {found['whole_s']:.1f} s ({stages}); "
        f"reading {found['read_s'] / found['whole_s']:.1%}; driver {found['driver_mb']:.0f} MB, "
        f"worker {found['worker_mb']:.0f} MB",
        flush=True,
    )
    return found


def on_workers() -> None:
    rounds = [(measure(1), measure(2)) for _ in range(ROUNDS)]
    for stage in ("oscar", "margo", "whole"):
        ratios = [one[f"{stage}_s"] / two[f"{stage}_s"] for one, two in rounds]
        print(f"{stage}: 2 workers are {np.median(ratios):.2f} times as fast ({min(ratios):.2f} to {max(ratios):.2f})")


def tenfold() -> None:
    usual = measure(2)
    for larger in (measure(2, situations=10), measure(2, paliers=10)):
        print(f"{larger['whole_s'] / usual['whole_s']:.1f} times the time")
