import subprocess
import sys

from tests.support import result_files


def test_results_are_the_same_bytes_with_0_1_and_2_workers(tmp_path):
    """The national example, with OSCAR and commitment, on a real local Ray."""
    study = tmp_path / "study.yaml"
    study.write_text(
        "example: {}\n"
        "set: {PMARGO.JTEDEB: 44, PMARGO.JANFIN: 2026, PMARGO.JANFOP: 2026, PMARGO.NIT: 0, PMARGO.NZZ: 5}\n"
    )
    for workers in "012":
        command = [sys.executable, "-m", "vmargo", "run", study, "--out", tmp_path / workers, "--workers", workers]
        subprocess.run(command, check=True, timeout=600)
    alone = result_files(tmp_path / "0")
    assert any("water_values" in name for name in alone) and any("part-000005" in name for name in alone)
    assert result_files(tmp_path / "1") == alone
    assert result_files(tmp_path / "2") == alone
