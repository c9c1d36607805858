"""A sweep of eight chained variants on one worker and on two, and how well its record foretells the second."""

from __future__ import annotations

import tempfile
import time
from pathlib import Path

import yaml

from benchmarks.replay import Replay, read_record
from vmargo.study.definition.load import load_study
from vmargo.study.stages.runner import pool_on_demand
from vmargo.study.stages.sweep import run_sweep

STUDY = {
    "example": {},
    "set": {"PMARGO.NZZ": 8, "PMARGO.JANFIN": 2026, "PMARGO.JANFOP": 2026, "PMARGO.BCORTE": 1},
    "sweep": {"grid": {"factor.demand": [0.94, 0.96, 0.98, 1.02, 1.04, 1.06, 1.08]}},
}


def main() -> None:
    seconds = {}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.yaml").write_text(yaml.safe_dump(STUDY))
        study = load_study(Path(folder, "study.yaml"))
        for workers in (1, 2):
            with pool_on_demand(workers, None) as pool:
                pool()
                began = time.perf_counter()
                run_sweep(study, Path(folder, str(workers)), pool)
                seconds[workers] = time.perf_counter() - began
        print(f"{seconds[1]:.1f} s on one worker and {seconds[2]:.1f} s on two: {seconds[1] / seconds[2]:.2f} times")
        for workers in seconds:
            foretold = Replay(read_record(Path(folder, str(workers))), 2, one_machine=True).run().seconds
            print(f"  the record of {workers} gives {foretold:.1f} s for two, {foretold / seconds[2] - 1:+.0%} off")
        parts = [
            {p.relative_to(out): p.read_bytes() for p in out.rglob("*.parquet")}
            for out in (Path(folder, "1"), Path(folder, "2"))
        ]
        print(f"  {len(parts[0])} Parquet files, {'the same' if parts[0] == parts[1] else 'NOT the same'} on both")
