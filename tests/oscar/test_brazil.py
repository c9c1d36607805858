import subprocess
import sys

import numpy as np

import vmargo
from tests.support import ROOT


def test_48_months_of_82_chronicles_cost_205_million_or_less(reference_data, tmp_path):
    script = ROOT / "scripts" / "validation" / "brazil_case.py"
    subprocess.run([sys.executable, script, reference_data / "brazil", tmp_path / "case"], check=True)
    weeks = vmargo.run(tmp_path / "case", tmp_path / "out", workers=0).table("weeks")
    costs = weeks.cost.to_numpy().reshape(82, 48) @ 0.9906 ** np.arange(48)
    assert costs.mean() <= 205e6
    np.testing.assert_allclose(weeks.groupby("situation").discounted_cost.sum(), costs)
