"""How long SDDP's lower bound takes to come near the optimum of the Brazilian case, ours and cobre's, on one thread."""

from __future__ import annotations

import contextlib
import os
import tempfile
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from validation.brazil_case import brazil

from benchmarks.cobre_case import HOURS, write_cobre_case
from vmargo.engine.pool import InProcess
from vmargo.oscar.common import Checkpoint
from vmargo.oscar.options import OscarOptions
from vmargo.oscar.sddp import sddp
from vmargo.oscar.sweep import sweep
from vmargo.system import System

GAPS = (0.1, 0.05)
PATHS = (1, 4, 16)
"""Each solver tries each of these numbers of paths a pass, and is judged by its best."""
LONGEST_S = 150

Trace = list[tuple[float, float]]
"""Seconds and lower bound after each pass."""
Enough = Callable[[Trace], bool]


def ours(system: System, paths: int, enough: Enough) -> Trace:
    class Stopwatch(Checkpoint):
        def save(self, **state: Any) -> None:
            trace.append((time.perf_counter() - began, state["bounds"][-1]))
            if enough(trace):
                raise TimeoutError

    trace, began = [], time.perf_counter()
    options = OscarOptions(method="sddp", markov=False, paths=paths, iterations=10_000, tolerance=0)
    with contextlib.suppress(TimeoutError):
        sddp(system, InProcess(), options, checkpoint=Stopwatch())
    return trace


def cobres(system: System, paths: int, enough: Enough) -> Trace:
    """By its own clock, which leaves out reading the case and writing the policy."""
    import cobre

    def after_a_pass(event: dict[str, Any]) -> bool:
        trace.append((event["wall_time_ms"] / 1000, event["lower_bound"] / HOURS))
        return bool(enough(trace))

    trace: Trace = []
    training = {
        "selection": {"method": "sampled", "forward_passes": paths},
        "stopping_rules": [{"type": "iteration_limit", "limit": 1000}],
    }
    with tempfile.TemporaryDirectory() as folder:
        write_cobre_case(system, Path(folder), training)
        cobre.run.run(folder, threads=1, on_iteration=after_a_pass)
    return trace


def times_to_gaps(solver: Callable[[System, int, Enough], Trace], system: System, reference: float) -> np.ndarray:
    """[gap] the least seconds over `PATHS`."""
    goals, found = [(1 - gap) * reference for gap in GAPS], []
    for paths in PATHS:
        trace = solver(system, paths, lambda trace: trace[-1][0] > LONGEST_S or trace[-1][1] >= max(goals))
        found.append([next((seconds for seconds, bound in trace if bound >= goal), np.inf) for goal in goals])
        reached = ", ".join(f"{gap:.0%} in {seconds:.1f} s" for gap, seconds in zip(GAPS, found[-1], strict=True))
        print(f"  {solver.__name__}, {paths} paths: {reached}", flush=True)
    return np.min(found, axis=0)


def main() -> None:
    folder = Path(os.environ.get("VMARGO_REFERENCE_DATA", ""), "brazil")
    if not folder.is_dir():
        print("No Brazilian data: set VMARGO_REFERENCE_DATA to the folder that holds brazil/")
        return
    system, began = brazil(folder), time.perf_counter()
    sweep(system, InProcess())
    print(f"Markov tables: {time.perf_counter() - began:.1f} s")
    reference = ours(system, max(PATHS), lambda trace: trace[-1][0] > LONGEST_S)[-1][1]
    print(f"Gaps are to our bound after {LONGEST_S} s: {reference:,.0f}", flush=True)
    our_times = times_to_gaps(ours, system, reference)
    if not find_spec("cobre"):
        print("cobre is not installed: pip install '.[benchmark]', with Python 3.12 or later")
        return
    for gap, ratio in zip(GAPS, our_times / times_to_gaps(cobres, system, reference), strict=True):
        print(f"To {gap:.0%} we take {ratio:.2f} times as long as cobre")
    short = brazil(folder, months=3)
    bounds = [solver(short, 4, lambda trace: len(trace) >= 100)[-1][1] for solver in (ours, cobres)]
    print("The same problem: on three months the bounds settle at {:,.0f} and {:,.0f}".format(*bounds))
