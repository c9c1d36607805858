"""This checkout against the last release, taking turns on cases that the release writes.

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
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

RELEASE = "7f7838e"
ROOT = Path(__file__).resolve().parents[2]


def python_in(checkout: Path, *arguments: object) -> None:
    settings = os.environ | {"PYTHONPATH": os.pathsep.join([str(checkout), str(checkout / "scripts")])}
    subprocess.run([sys.executable, *map(str, arguments)], cwd=checkout, env=settings, check=True, capture_output=True)


def unpack_release(folder: Path, release: str = RELEASE) -> None:
    archive = subprocess.run(["git", "archive", release], cwd=ROOT, check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


def _run(checkout: Path, *arguments: object) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        python_in(checkout, "-m", "vmargo", *arguments, "--out", out)
        whole_s, record = time.perf_counter() - began, json.loads(Path(out, "run.json").read_text(encoding="utf-8"))
    timings = record["timings"]
    week_ms = 1000 * timings["margo_s"] / timings["dispatched_weeks"]
    return {"week, ms": week_ms, "OSCAR, s": timings["oscar_s"], "whole, s": whole_s, "cost": record["summary"]["cost"]}


def _compare(label: str, release: Path, rounds: int, arguments: Sequence[object], *ours_only: str) -> float:
    """Returns our cost."""
    turns = [[_run(release, *arguments), _run(ROOT, *arguments, *ours_only)] for _ in range(rounds)]
    print(label)
    for key in (key for key, value in turns[0][0].items() if value and key != "cost"):
        theirs, ours = np.transpose([[found[key] for found in turn] for turn in turns])
        ratios = ", ".join(f"{ratio:.2f}" for ratio in theirs / ours)
        print(f"  {key}: {np.median(theirs):.2f} then, {np.median(ours):.2f} now; {ratios} times as fast", flush=True)
    return turns[0][1]["cost"]


@contextmanager
def _beside_the_release() -> Iterator[tuple[Path, Path]]:
    """Its checkout, and a place for a case. Both fast paths are compiled."""
    with tempfile.TemporaryDirectory() as folder:
        unpack_release(release := Path(folder, "release"))
        for checkout in (release, ROOT):
            python_in(checkout, "-c", "from vmargo.solver.readiness import has_fast_path; has_fast_path()")
        yield release, Path(folder, "case")


def main() -> None:
    with _beside_the_release() as (release, case):
        python_in(release, "-m", "vmargo", "example", case)
        python_in(release, "-m", "vmargo", "oscar", case, "--out", values := case.with_name("values"))
        twenty = "margo", case, "--workers=0", "--set=PMARGO.NZZ=20", "--water-values", values
        unkept = "--set=sample.situations=20", "--set=sample.keep=0"
        _compare("In one process, 20 situations that the release keeps and we do not", release, 5, twenty, *unkept)
        _compare("The whole example on two workers", release, 3, ("run", case, "--workers=2"))


def chile() -> None:
    with _beside_the_release() as (release, case):
        python_in(
            release,
            "-m",
            "vmargo",
            "import",
            "plp",
            Path(os.environ["VMARGO_REFERENCE_DATA"], "chile", "plp"),
            "--out",
            case,
        )
        cost = _compare("Chile on two workers", release, 1, arguments := ("run", case / "study.yaml", "--workers=2"))
        by_highs = _run(ROOT, *arguments, "--set=solver=highs")
        print(
            f"  HiGHS alone: {by_highs['whole, s']:.0f} s, and a cost that differs by {by_highs['cost'] / cost - 1:.1e}"
        )
