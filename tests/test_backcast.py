"""The real years of Argentina, from CAMMESA's public statistics."""

import shutil
import subprocess
import sys

import pandas as pd
import pytest
from backcast.case import case_files
from backcast.parameters import Parameters
from backcast.record import Record

from tests.support import ROOT


def test_2019_meets_its_targets(reference_data, tmp_path):
    script = ROOT / "scripts" / "validation" / "argentina.py"
    subprocess.run(
        [sys.executable, script, reference_data, "--year=2019", "--workers=0", "--out", tmp_path], check=True
    )
    months = pd.read_csv(tmp_path / "comparison.csv")
    assert list(months) == ["month", "quantity", "model", "actual"]
    cost = months[months.quantity == "marginal_cost"]
    assert cost.month.tolist() == list(range(1, 13)) and cost.actual.iloc[6] == pytest.approx(87.5, abs=0.1)
    assert (cost.model - cost.actual).abs().mean() < 0.25 * cost.actual.mean()
    totals = months.groupby("quantity")[["model", "actual"]].sum()
    liquids_gcal = 8.58 * totals.loc["gas_oil_km3"] + 9.8 * totals.loc["fuel_oil_kt"]
    assert liquids_gcal.model == pytest.approx(liquids_gcal.actual, rel=0.25)
    assert (tmp_path / "comparison.html").is_file() and (tmp_path / "fuel-by-unit.csv").is_file()


def test_the_marginal_cost_is_not_an_input(reference_data, tmp_path):
    folder = shutil.copytree(reference_data / "argentina", tmp_path / "argentina", copy_function=shutil.copyfile)
    folder.chmod(0o700)
    (folder / "hourly-marginal-cost-2023.csv").unlink()
    months = pd.read_csv(folder / "monthly-variables.csv", dtype=str)
    months.drop(columns=[name for name in months if "CMO" in name]).to_csv(
        folder / "monthly-variables.csv", index=False
    )
    assert case_files(Record(folder), 2023, Parameters()) == case_files(Record(reference_data), 2023, Parameters())
