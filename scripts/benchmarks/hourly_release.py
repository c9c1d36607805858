"""Thirteen hourly weeks by the first release and by this checkout, from one run that the release makes.

Both run the `vmargo` command to a gap of 1%, and the figure is its processor time. It takes about 40 minutes.
"""

from __future__ import annotations

import os
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.release import ROOT, python_in, unpack_release

WEEKS = 13


def _seconds(checkout: Path, run: Path, out: Path) -> float:
    before = os.times()
    options = "--exceedance=50", f"--weeks={WEEKS}", "--gap=0.01", "--workers=0"
    python_in(checkout, "-m", "vmargo", "hourly", "weeks", run, "--out", out, *options)
    after, weeks = os.times(), pd.read_parquet(out / "weeks.parquet")
    seconds = after.children_user + after.children_system - before.children_user - before.children_system
    print(f"{out.name}: {seconds / WEEKS:.1f} s a week; cost {weeks.cost.sum():,.0f}; worst gap {weeks.gap.max():.2%}")
    return seconds


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        release, run = Path(folder, "release"), Path(folder, "run")
        unpack_release(release)
        python_in(release, "-m", "vmargo", "run", "configs/quick.yaml", "--out", run, "--workers=0")
        then = _seconds(release, run, Path(folder, "then"))
        python_in(ROOT, "-c", "from vmargo.solver.readiness import has_fast_path; has_fast_path()")
        print(f"{then / _seconds(ROOT, run, Path(folder, 'now')):.0f} times as fast")
