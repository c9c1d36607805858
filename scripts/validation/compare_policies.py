"""The simulated cost, regret and time of each way of valuing water, on one study.

    python scripts/validation/compare_policies.py STUDY [--set KEY=VALUE ...] [--tolerance SHARE] [--iterations N]
        [--held-out] [--only NAME ...]

Regret is against perfect foresight with the policy's own final storage. With --held-out each method is also fitted on
one half of the chronicles and simulated on the other, both ways round.
"""

from __future__ import annotations

import argparse
import tempfile

import numpy as np

import vmargo
from vmargo.oscar.options import OscarOptions

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("study")
parser.add_argument("--set", action="append", default=[])
parser.add_argument("--tolerance", type=float, default=0.01)
parser.add_argument("--iterations", type=int, default=300)
parser.add_argument("--held-out", action="store_true")
parser.add_argument("--only", action="append")
arguments = parser.parse_args()
common = dict(assignment.split("=", 1) for assignment in arguments.set)
# The study may itself ask for SDDP, as an imported one does.
tables = OscarOptions().model_dump(include={"method", "markov", "iterations", "paths", "tolerance"})
METHODS = {
    "plain": tables | {"markov": False},
    "markov": tables,
    "chained": tables | {"chained": True},
    "sddp": tables | {"method": "sddp", "iterations": arguments.iterations, "tolerance": arguments.tolerance},
}


def run(options: dict, folder: str):
    settings = common | {f"oscar.{key}": value for key, value in options.items()}
    return vmargo.run(arguments.study, folder, workers=0, set=settings, overwrite=True)


print("| method | cost, M$ | regret, M$ | OSCAR, s | held out, M$ |\n| --- | --- | --- | --- | --- |")
for name in arguments.only or METHODS:
    with tempfile.TemporaryDirectory() as folder:
        results, held_out = run(METHODS[name] | {"foresight": True}, folder), ""
        info, count = results.info, int(results.table("weeks").chronicle.max())
        if arguments.held_out:
            costs = []
            for half in np.array_split(np.arange(1, count + 1), 2):
                weeks = run(METHODS[name] | {"chronicles": half.tolist()}, folder).table("weeks")
                first = weeks.groupby("situation").chronicle.transform("first")
                costs += weeks[~first.isin(half)].groupby("situation").discounted_cost.sum().tolist()
            held_out = f"{np.mean(costs) / 1e6:.1f}"
    cost, regret = info["summary"]["discounted_cost"] / 1e6, info["policy"]["regret"] / 1e6
    label = name
    if (policy := info["policy"])["method"] == "sddp":
        state = "converged" if policy["converged"] else "not converged"
        bound = policy["lower_bound"] / 1e6
        label = f"SDDP, {policy['iterations']} passes, gap {policy['gap']:.1%}, {state}, bound {bound:.1f}"
    print(f"| {label} | {cost:.1f} | {regret:.1f} | {info['timings']['oscar_s']:.1f} | {held_out} |", flush=True)
