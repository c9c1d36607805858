"""A sample of one year of the national example on two workers: memory and disk against the count, and its bytes."""

from __future__ import annotations

import hashlib
import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from vmargo.engine.pool import NOTHING
from vmargo.results.files import RECORD, UNITS
from vmargo.study.definition.load import load_study
from vmargo.study.stages.runner import pool_on_demand, run_study

STUDY = """example: {}
set: {PMARGO.JANFIN: 2026, PMARGO.JANFOP: 2026}
sample: {situations: 1000, inflows: synthetic}
"""


def _measure(study: Path, out: Path, count: int) -> tuple[float, float]:
    def peak_mb(*_: object) -> float:
        """Nested, so that it travels to workers that cannot import this script."""
        time.sleep(0.5)
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024

    with pool_on_demand(2, None) as pool:
        run_study(load_study(study, {"sample.situations": count}), out, pool)
        return peak_mb(), max(pool().map(peak_mb, NOTHING, range(2)))


def _digests(out: Path) -> dict[Path, bytes]:
    """Of all but the files that tell of the run's times."""
    paths = (path for path in out.rglob("[!.]*") if path.is_file() and path.name not in (RECORD, UNITS))
    return {path.relative_to(out): hashlib.sha256(path.read_bytes()).digest() for path in paths}


def _killed_and_resumed(study: Path, out: Path) -> None:
    """On two workers until it has stored some sums, and then in one process."""
    command = [sys.executable, "-m", "vmargo", "run", study, "--out", out, "--workers"]
    with subprocess.Popen([*command, "2"], stderr=subprocess.DEVNULL, start_new_session=True) as driver:
        while driver.poll() is None and not any(out.glob("sample/sums-*")):
            time.sleep(1)
        time.sleep(35)
        os.killpg(driver.pid, signal.SIGKILL)
    subprocess.run([*command, "0"], check=True, stderr=subprocess.DEVNULL)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        (study := Path(name, "study.yaml")).write_text(STUDY, encoding="utf-8")
        for count in (1000, 10_000):
            began, out = time.perf_counter(), Path(name, str(count))
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as apart:
                driver_mb, worker_mb = apart.submit(_measure, study, out, count).result()
            disk_mb = sum(path.stat().st_size for path in out.rglob("*")) / 1e6
            told = f"driver {driver_mb:.0f} MB, worker {worker_mb:.0f} MB, OUT {disk_mb:.0f} MB"
            print(f"{count} situations: {time.perf_counter() - began:.0f} s; {told}", flush=True)
        _killed_and_resumed(study, killed := Path(name, "killed"))
        print("killed, and resumed without workers: the same bytes:", _digests(killed) == _digests(Path(name, "1000")))
