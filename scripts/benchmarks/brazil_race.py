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
from vmargo.engine.lane import InProcess
from vmargo.oscar.common import Checkpoint
from vmargo.oscar.options import OscarOptions
from vmargo.oscar.sddp import sddp
from vmargo.oscar.sweep import sweep
from vmargo.solver.readiness import has_fast_path
from vmargo.system import System

GAP = 0.05
PATHS = (4, 16)
"""The first is our default; cobre has none. Each solver is also judged by its best."""
SEEDS = (1, 2, 3)
REFERENCE_S, LONGEST_S = 40, 150

Trace = list[tuple[float, float]]
"""Seconds and lower bound after each pass."""
Enough = Callable[[Trace], bool]


def ours(system: System, paths: int, seed: int, enough: Enough) -> Trace:
    class Stopwatch(Checkpoint):
        def save(self, **state: Any) -> None:
            trace.append((time.perf_counter() - began, state["bounds"][-1]))
            if enough(trace):
                raise TimeoutError

    trace, began = [], time.perf_counter()
    options = OscarOptions(method="sddp", markov=False, paths=paths, iterations=10_000, tolerance=0)
    with contextlib.suppress(TimeoutError):
        sddp(system, InProcess(), options, checkpoint=Stopwatch(), first_seed=100_000 * seed)
    return trace


def cobres(system: System, paths: int, seed: int, enough: Enough) -> Trace:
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
        write_cobre_case(system, Path(folder), training, seed)
        cobre.run.run(folder, threads=1, on_iteration=after_a_pass)
    return trace


def times_to_gap(solver: Callable[[System, int, int, Enough], Trace], system: System, reference: float) -> np.ndarray:
    """[paths] the mean seconds over `SEEDS`."""
    goal, means = (1 - GAP) * reference, []
    for paths in PATHS:
        traces = [
            solver(system, paths, seed, lambda trace: trace[-1][0] > LONGEST_S or trace[-1][1] >= goal)
            for seed in SEEDS
        ]
        found = [next((seconds for seconds, bound in trace if bound >= goal), np.inf) for trace in traces]
        print(f"  {solver.__name__}, {paths} paths: {', '.join(f'{seconds:.1f}' for seconds in found)} s", flush=True)
        means.append(np.mean(found))
    return np.array(means)


def main() -> None:
    folder = Path(os.environ.get("VMARGO_REFERENCE_DATA", ""), "brazil")
    if not folder.is_dir():
        print("No Brazilian data: set VMARGO_REFERENCE_DATA to the folder that holds brazil/")
        return
    has_fast_path()
    system, began = brazil(folder), time.perf_counter()
    sweep(system, InProcess())
    print(f"Markov tables: {time.perf_counter() - began:.1f} s")
    reference = ours(system, max(PATHS), 0, lambda trace: trace[-1][0] > REFERENCE_S)[-1][1]
    print(f"To within {GAP:.0%} of our bound after {REFERENCE_S} s, {reference:,.0f}:", flush=True)
    our_times = times_to_gap(ours, system, reference)
    if not find_spec("cobre"):
        print("cobre is not installed: pip install '.[benchmark]', with Python 3.12 or later")
        return
    theirs = times_to_gap(cobres, system, reference)
    usual, best = theirs[0] / our_times[0], theirs.min() / our_times.min()
    print(f"We are {usual:.1f} times as fast by default, and {best:.1f} at best")
    short = brazil(folder, months=3)
    bounds = [solver(short, 4, 1, lambda trace: len(trace) >= 100)[-1][1] for solver in (ours, cobres)]
    print("The same problem: on three months the bounds settle at {:,.0f} and {:,.0f}".format(*bounds))
