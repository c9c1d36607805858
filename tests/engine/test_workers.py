import subprocess
import sys

from tests.support import TWO_AREAS, posix_only, result_files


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


def test_so_are_those_of_sddp_and_a_sweep_shares_one_pool(tmp_path):
    (tmp_path / "study.yaml").write_text(
        f"case: '{TWO_AREAS}'\n"
        "set: {PMARGO.ANOAYU: 2020, PMARGO.JTEDEB: 45, PMARGO.JANFIN: 2021, PMARGO.JANFOP: 2021, PMARGO.NIT: 0}\n"
        "oscar: {method: sddp, iterations: 3}\n"
        "sweep: {variants: {dry: {factor.inflows: 0.5}}}\n"
    )
    for workers in "02":
        command = ["sweep", tmp_path / "study.yaml", "--out", tmp_path / workers, "--workers", workers]
        subprocess.run([sys.executable, "-m", "vmargo", *command], check=True, timeout=600)
    for variant in ("variants/000-base", "variants/001-dry"):
        alone = result_files(tmp_path / "0" / variant)
        assert any("cuts" in name for name in alone) and result_files(tmp_path / "2" / variant) == alone


@posix_only
def test_no_unit_is_blamed_for_idle_workers_that_died_and_an_error_shows_where_it_was():
    program = """
import os, signal, time
from vmargo.engine import actors
from vmargo.engine.launch import open_pool
from vmargo.engine.pool import NOTHING, call

actors.MOST_ATTEMPTS = 2
with open_pool(2) as pool:
    for process in set(pool.map(lambda *_: time.sleep(1) or os.getpid(), NOTHING, range(2))):
        os.kill(process, signal.SIGKILL)
    print(call(pool, lambda _, unit: unit + 1, NOTHING, 41))
    call(pool, lambda _, unit: 1 / unit, NOTHING, 0)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=200)
    assert "42" in done.stdout.splitlines() and "ZeroDivisionError" in done.stderr and "In a worker" in done.stderr
