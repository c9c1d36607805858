"""Peak memory of `export` and `charges` at ten times the situations, each command in a process of its own."""

from __future__ import annotations

import dataclasses
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.national import FULL
from vmargo.study.definition.load import load_study
from vmargo.study.stages.runner import pool_on_demand, run_study

SITUATIONS = 40
_ONE_YEAR = {"PMARGO.JANFIN": 2026, "PMARGO.JANFOP": 2026, "PMARGO.NIT": 0, "PMARGO.BZZECR": 1}
# getrusage would count the peak of the process that started this one.
_MEASURED = """
import atexit, pathlib, sys, vmargo.cli
atexit.register(lambda: print(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]))
vmargo.cli.main(sys.argv[1:])
"""


def _peak_mb(*arguments: str | Path) -> float:
    done = subprocess.run([sys.executable, "-c", _MEASURED, *arguments], check=True, stdout=subprocess.PIPE, text=True)
    return int(done.stdout.split()[-1]) / 1024


def main() -> None:
    study, peaks = load_study(FULL, _ONE_YEAR), {"export": [], "charges": []}
    for count in (SITUATIONS, 10 * SITUATIONS):
        situations = study.system.situations.take(np.arange(count) % len(study.system.situations))
        situations = dataclasses.replace(situations, names=tuple(str(row + 1) for row in range(count)))
        system = dataclasses.replace(study.system, situations=situations)
        with tempfile.TemporaryDirectory() as out:
            with pool_on_demand(None, None) as pool:
                run_study(dataclasses.replace(study, system=system), out, pool)
            for command, found in peaks.items():
                found.append(_peak_mb(command, out))
    for command, (few, many) in peaks.items():
        print(f"{command}: {few:.0f} MB for {SITUATIONS} situations, {many:.0f} MB for ten times: {many / few:.2f}")
