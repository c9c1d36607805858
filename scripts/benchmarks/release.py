"""This checkout against the first release, taking turns on the example that that release writes.

Both run the `vmargo` command, and the figures are those of their run.json. It needs this repository's history.
"""

from __future__ import annotations

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np

RELEASE = "386723f"
ROOT = Path(__file__).resolve().parents[2]
ROUNDS = 3
_WRITE_TENFOLD = """
import sys
from dataclasses import replace
from pathlib import Path
import numpy as np
from benchmarks.national import national
from vmargo.system.table_writer import table_files
system = national(paliers=10).system
burners = replace(system.palier_fuels, names=tuple(map(str, range(len(system.palier_fuels)))))
system = replace(system, palier_fuels=burners, situations=system.situations.take(np.arange(24)))
for name, data in table_files(system, "parquet"):
    Path(sys.argv[1], name).write_bytes(data)
"""


def python_in(checkout: Path, *arguments: object) -> None:
    settings = os.environ | {"PYTHONPATH": os.pathsep.join([str(checkout), str(checkout / "scripts")])}
    subprocess.run([sys.executable, *map(str, arguments)], cwd=checkout, env=settings, check=True, capture_output=True)


def unpack_release(folder: Path, release: str = RELEASE) -> None:
    archive = subprocess.run(["git", "archive", release], cwd=ROOT, check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


def _run(checkout: Path, case: Path, *options: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        python_in(checkout, "-m", "vmargo", "run", case, "--out", out, *options)
        whole_s, timings = time.perf_counter() - began, json.loads(Path(out, "run.json").read_text())["timings"]
    return {
        "week, ms": 1000 * timings["margo_s"] / timings["dispatched_weeks"],
        "OSCAR, s": timings["oscar_s"],
        "whole, s": whole_s,
    }


def _compare(label: str, release: Path, rounds: int, case: Path, *options: str) -> None:
    turns = [[_run(checkout, case, *options) for checkout in (release, ROOT)] for _ in range(rounds)]
    print(label)
    for key in turns[0][0]:
        theirs, ours = np.transpose([[found[key] for found in turn] for turn in turns])
        ratios = ", ".join(f"{ratio:.2f}" for ratio in theirs / ours)
        print(f"  {key}: {np.median(theirs):.1f} then, {np.median(ours):.1f} now; {ratios} times as fast", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        release, case, tenfold = (Path(folder, name) for name in ("release", "case", "tenfold"))
        unpack_release(release)
        python_in(release, "-m", "vmargo", "example", case)
        tenfold.mkdir()
        python_in(release, "-c", _WRITE_TENFOLD, tenfold)
        python_in(ROOT, "-c", "from vmargo.solver.readiness import has_fast_path; has_fast_path()")
        _compare("In one process, with 12 situations", release, ROUNDS, case, "--workers=0", "--set=PMARGO.NZZ=12")
        _compare("The whole example on two workers", release, ROUNDS, case, "--workers=2")
        one_year = "--set=case.end=[2026,52]", "--set=case.optimise_until=[2026,52]"
        _compare(
            "With 3,200 paliers, 24 situations and one year, on two workers",
            release,
            1,
            tenfold,
            "--workers=2",
            *one_year,
        )
