"""How far a study's results move with shuffled rows, and in HiGHS alone: as it is, reseeded, and always from cold.

python scripts/validation/one_answer.py STUDY [--only WAY ...]
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from vmargo.solver.choice import choosing
from vmargo.study.definition.load import load_study

sys.path.append(str(Path(__file__).parents[2]))
from tests.other_ways import cold, differences, reseeded, shuffled, solved

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("study")
parser.add_argument("--only", action="append")
arguments = parser.parse_args()
study = load_study(arguments.study)
system, options = study.system, study.spec.oscar
usual = solved(system, options)
for name, way in {
    "shuffled rows": lambda: solved(shuffled(system, 1), options),
    "HiGHS alone": lambda: solved(system, options, choosing("highs")),
    "another seed": lambda: solved(system, options, reseeded()),
    "cold solves": lambda: solved(system, options, cold()),
}.items():
    if arguments.only and name not in arguments.only:
        continue
    other = way()
    cost = (other["weeks"].cost / usual["weeks"].cost - 1).abs()
    price = (other["subsystems"].price - usual["subsystems"].price).abs()
    print(
        f"{name}: {len(cost):,} weekly costs within {cost.max():.0e}; {(price > 0.01).sum()} of {len(price):,} prices "
        f"differ by over 0.01 $/MWh; other columns that differ: {differences(usual, other) or 'none'}",
        flush=True,
    )
