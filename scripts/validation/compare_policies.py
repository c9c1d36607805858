"""The cost of each way of valuing water, on years that it was not fitted to, for Brazil and New Zealand.

    python scripts/validation/compare_policies.py DATA_FOLDER [--iterations N] [--case NAME ...] [--only METHOD ...]

Each method is fitted on the first half of the record and simulated on the second, and then the other way round.
"""

from __future__ import annotations

import argparse
import dataclasses
import json
import tempfile
from pathlib import Path

import numpy as np
from brazil_case import brazil
from records import new_zealand

import vmargo
from vmargo.formats.outputs import write_new_files
from vmargo.oscar.common import terminal_future
from vmargo.oscar.options import OscarOptions
from vmargo.system import System, time
from vmargo.system.table_writer import table_files

CASES = {"brazil": lambda data: (brazil(data / "brazil"), {"paths": 16}), "new-zealand": new_zealand}
"""Each with its own keys of `oscar`."""
METHODS = {
    "markov": {},
    "plain": {"markov": False},
    "chained": {"chained": True},
    "sddp": {"method": "sddp", "tolerance": 0},
    "sddp-recorded": {"method": "sddp", "tolerance": 0, "inflows": "recorded"},
}


def held_out(system: System, options: dict) -> tuple[np.ndarray, float, float]:
    """Each situation's discounted cost and the mean worth of the water left, in millions, and OSCAR's seconds a fit."""
    halves, costs, worths, seconds = np.array_split(np.arange(1, len(system.sites.inflow_m3s)), 2), [], [], 0.0
    last = terminal_future(system, OscarOptions(**options)).cuts
    for fitted, judged in (halves, halves[::-1]):
        case = dataclasses.replace(system, situations=time.Situations.of_rows([{"inflow": year} for year in judged]))
        study = {"case": "case", "oscar": options | {"chronicles": fitted.tolist()}}
        with tempfile.TemporaryDirectory() as folder:
            write_new_files(f"{folder}/case", dict(table_files(case, "parquet")))
            (Path(folder) / "study.yaml").write_text(json.dumps(study), encoding="utf-8")
            results = vmargo.run(f"{folder}/study.yaml", f"{folder}/out", workers=0)
            costs += results.yearly().groupby("situation").discounted_cost.sum().tolist()
            left_hm3 = results.yearly("lakes").end_hm3.to_numpy().reshape(len(judged), -1)[:, -len(system.lakes) :]
            worths += (last.intercept + left_hm3 @ last.slope.T).min(axis=1).tolist() if last else [0.0]
            seconds += results.info["timings"]["oscar_s"] / 2
    return np.array(costs) / 1e6, float(np.mean(worths)) / 1e6, seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--iterations", type=int, default=30)
    parser.add_argument("--case", action="append", choices=list(CASES))
    parser.add_argument("--only", action="append", choices=list(METHODS)[1:], help="besides the Markov tables")
    arguments = parser.parse_args()
    print("| case | method | cost | against Markov tables | water left | seconds |\n" + "| --- " * 6 + "|")
    for name in arguments.case or CASES:
        (system, own), found = CASES[name](arguments.data), {}
        for method in ("markov", *(arguments.only or list(METHODS)[1:])):
            options = {key: value for key, value in own.items() if key != "paths"} | METHODS[method]
            if method.startswith("sddp"):
                options |= own | {"iterations": arguments.iterations}
            costs, worth, seconds = held_out(system, options)
            found[method] = costs.mean()
            change = f"{found[method] / found['markov'] - 1:+.1%}"
            print(f"| {name} | {method} | {costs.mean():.1f} | {change} | {worth:.1f} | {seconds:.1f} |", flush=True)
