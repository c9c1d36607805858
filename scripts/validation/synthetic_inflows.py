"""Synthetic yearly inflow energy against three real records.

python scripts/validation/synthetic_inflows.py DATA_FOLDER
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from records import RECORDS

from vmargo.cli import build_app
from vmargo.formats.outputs import write_new_files
from vmargo.sample.synthetic import record_of
from vmargo.system.table_writer import table_files

SAMPLES = 100

print("| record | years | mean | standard deviation | driest 1 | driest 2 | driest 5 |\n" + "| --- " * 7 + "|")
for name, make in RECORDS.items():
    system = make(Path(sys.argv[1]))
    record = (record_of(system) @ system.rivers.mwh_per_hm3).sum(axis=1)
    with tempfile.TemporaryDirectory() as folder:
        write_new_files(f"{folder}/case", dict(table_files(system, "parquet")))
        command = ["inflows", f"{folder}/case", "--years", str(SAMPLES * len(record)), "--out", f"{folder}/out"]
        build_app()(command, standalone_mode=False)
        flows = pd.read_parquet(f"{folder}/out/inflows.parquet", columns=["inflow_m3s"]).to_numpy()
    years = (flows.reshape(SAMPLES, len(record), -1, len(system.sites)) @ system.rivers.mwh_per_hm3).sum(axis=2)
    ranks = []
    for run in (1, 2, 5):
        own, *others = (np.convolve(each, np.ones(run), "valid").min() for each in (record, *years))
        ranks.append(f"{np.mean(np.array(others) < own):.0%}")
    ratios = f"{years.mean() / record.mean():.3f} | {years.std() / record.std(ddof=1):.3f}"
    print(f"| {name} | {len(record)} | {ratios} | {' | '.join(ranks)} |")
