"""Thirteen hourly weeks by the first release and by this checkout, from one run that the release makes.

Both run the `vmargo` command to a gap of 1%, and the figure is its processor time. The release solves the full MILP,
so its prices are the yardstick for ours. It takes about an hour.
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


def price_distances(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    """By week, weighted by demand and as shares of their mean price: the distance hour by hour, and of the means."""
    both = ours.merge(theirs[["time", "area", "price"]], on=["time", "area"], suffixes=("", "_milp"))
    apart = both.price - both.price_milp
    sums = pd.DataFrame({"hourly": apart.abs(), "mean": apart, "whole": both.price_milp}).mul(both.demand_mw, axis=0)
    sums = sums.groupby((both.time - both.time.min()).dt.days // 7).sum()
    return sums[["hourly", "mean"]].abs().div(sums.whole, axis=0)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        release, run = Path(folder, "release"), Path(folder, "run")
        unpack_release(release, "386723f")
        python_in(release, "-m", "vmargo", "run", "configs/quick.yaml", "--out", run, "--workers=0")
        then = _seconds(release, run, Path(folder, "then"))
        python_in(ROOT, "-c", "from vmargo.solver.readiness import has_fast_path; has_fast_path()")
        print(f"{then / _seconds(ROOT, run, Path(folder, 'now')):.0f} times as fast")
        distances = price_distances(
            *(pd.read_parquet(Path(folder, each, "prices.parquet")) for each in ("now", "then"))
        )
        print(distances.agg(["mean", "max"]).to_string(float_format="{:.2%}".format))
