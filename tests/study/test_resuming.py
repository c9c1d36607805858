"""What a release stored goes on with a later one, even if that reads the same files in another way.

stored-by-7f7838e.zip has runs of two-areas, a sweep and a workbench's folder, as that release wrote them but for their
reports. It is never written again.
"""

import dataclasses
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from benchmarks.release import unpack_release
from pytest import approx

import vmargo
from tests.support import ROOT, TWO_AREAS, cli, edit, result_files
from vmargo.editing import unsaved
from vmargo.editing.draft import Draft
from vmargo.engine.lane import InProcess
from vmargo.problems import refuse
from vmargo.study.definition import load
from vmargo.study.stages.runner import run_study
from vmargo.workbench.jobs import Jobs

SHORT = {"PMARGO.ANOAYU": 2020, "PMARGO.JTEDEB": 47, "PMARGO.JANFIN": 2021, "PMARGO.JANFOP": 2021}
TABLES = SHORT | {"PMARGO.NIT": 1, "solver": "highs"}
CUTS = TABLES | {"PMARGO.NIT": 0, "oscar.method": "sddp", "oscar.iterations": 3}
COSTS = {"in-oscar": 33_905_450, "in-margo": 33_905_450, "in-sddp": 8_656_992, "sweep/variants/001-fewer": 36_523_910}
"""As that release gave them when it was not interrupted."""


@pytest.fixture
def stored(tmp_path):
    shutil.unpack_archive(ROOT / "tests" / "data" / "stored-by-7f7838e.zip", tmp_path)
    return tmp_path


@pytest.mark.parametrize(("name", "settings"), [("in-oscar", TABLES), ("in-margo", TABLES), ("in-sddp", CUTS)])
def test_an_interrupted_run_of_7f7838e_is_finished_by_the_same_command(stored, name, settings):
    run = vmargo.run(TWO_AREAS, stored / name, workers=0, set=settings)
    assert run.info["summary"]["cost"] == approx(COSTS[name], rel=1e-4)


@pytest.mark.parametrize("name", COSTS)
def test_or_from_its_own_case_with_its_own_options(stored, name):
    assert cli("run", stored / name / "case", "--out", stored / name, "--workers=0") == 0
    assert vmargo.open_results(stored / name).info["summary"]["cost"] == approx(COSTS[name], rel=1e-4)


def test_its_sweep_goes_on_and_its_ledger_still_guards_an_edit(stored):
    (stored / "sweep/variants/001-fewer/chronicles/weeks/part-000002.parquet").unlink()
    table = vmargo.sweep(TWO_AREAS, stored / "sweep", variants={"fewer": {"PMARGO.NZZ": 2}}, set=TABLES, workers=0)
    assert table.cost.tolist() == approx([33_905_450, 36_523_910], rel=1e-4) and table.reused_water_values[1]
    (stored / "sweep/variants/000-base/water_values/CVB").write_text("edited")
    with pytest.raises(vmargo.InputError, match="has been changed since vmargo wrote it"):
        vmargo.run(TWO_AREAS, stored / "sweep/variants/000-base", workers=0, overwrite=True)


def test_its_workbenchs_saves_edits_and_jobs_open(stored):
    unsaved.recover(draft := Draft(stored / "desk"))
    assert draft.edited == {"notes": b"unsaved\n"}
    draft.undo_save()
    assert (stored / "desk/EDM").read_text() == "first\n"
    assert Jobs(draft).requests()["trial"].workers == 0 and Jobs(draft).status("trial").state == "failed"


@pytest.mark.parametrize("name", ["tables", "cuts", "interrupted"])
def test_a_run_of_386723f_goes_on_from_its_own_case_and_is_said_to_be_old(tmp_path, caplog, name):
    shutil.unpack_archive(ROOT / "tests" / "data" / "runs-of-format-1.zip", tmp_path)
    run = vmargo.run(tmp_path / name / "case", tmp_path / name, workers=0)
    assert run.info["summary"]["cost"] == approx(8_657_000, rel=1e-4) and "an earlier vmargo" in caplog.text
    assert (run.info["policy"]["method"] == "sddp") == (name != "tables")


def test_an_edit_of_an_old_runs_settings_is_noticed(tmp_path):
    shutil.unpack_archive(ROOT / "tests" / "data" / "runs-of-format-1.zip", tmp_path)
    edit(tmp_path / "tables/case/case.yaml", "discount: 1.0", "discount: 0.9")
    with pytest.raises(vmargo.InputError, match="differs in calendar"):
        vmargo.run(tmp_path / "tables/case", tmp_path / "tables", workers=0)


_INTERRUPTED = """
import os, sys
import vmargo
from vmargo.study import runner

def run_study(*arguments, real=runner.run_study, **options):
    real(*arguments, **options | {"progress": lambda stage, done, _: (stage, done) == ("MARGO", 1) and os._exit(0)})

runner.run_study = run_study
vmargo.run(sys.argv[1], sys.argv[2], workers=0)
"""


@pytest.mark.parametrize(("release", "more"), [("386723f", ""), ("7f7838e", "solver: highs")])
def test_a_releases_own_example_is_finished_by_the_same_command(tmp_path, capsys, release, more):
    try:
        unpack_release(tmp_path / "release", release)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs this repository's history")
    horizon = "{PMARGO.JTEDEB: 50, PMARGO.JANFIN: 2026, PMARGO.JANFOP: 2026, PMARGO.NIT: 0, PMARGO.NZZ: 2}"
    (study := tmp_path / "study.yaml").write_text(f"example: {{}}\nset: {horizon}\n{more}")
    settings, out = os.environ | {"PYTHONPATH": str(tmp_path / "release")}, tmp_path / "out"
    out.mkdir()
    subprocess.run([sys.executable, "-P", "-c", _INTERRUPTED, study, out], env=settings, check=True)
    begun = result_files(out)
    assert "part-000001" in "".join(begun) and "part-000002" not in "".join(begun)
    for source in (study, study, out / "case"):
        assert cli("run", source, "--out", out, "--workers=0") == 0
    assert set(vmargo.open_results(out)["weeks"].situation) == {1, 2} and begun.items() <= result_files(out).items()
    assert release != "386723f" or "which vmargo now reads differently" in capsys.readouterr().err


def doubles_demand(folder, spec, problems, real=load.read_case):
    system = real(folder, spec, problems)
    return dataclasses.replace(system, areas=system.areas.replace(demand_mw=2 * system.areas.demand_mw))


def refuses(*_):
    refuse("EDM", "is no longer taken")


@pytest.mark.parametrize(("reading", "told"), [(doubles_demand, "now reads differently"), (refuses, "now refuses")])
def test_when_only_the_reading_has_changed_a_run_goes_on(
    two_areas, two_areas_run, tmp_path, monkeypatch, capsys, reading, told
):
    def interrupt(stage, done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_study(load.load_study(two_areas), out := tmp_path / "out", InProcess, progress=interrupt)
    monkeypatch.setattr(load, "read_case", reading)
    assert cli("run", two_areas, "--out", out, "--workers=0", "--set=PMARGO.ICASO=2") == 2
    assert cli("run", two_areas, "--out", out, "--workers=0") == 0
    assert told in capsys.readouterr().err and result_files(out) == result_files(two_areas_run)

    edit(two_areas / "PMARGO", "PLIMAX =400", "PLIMAX =401")
    assert cli("run", two_areas, "--out", out, "--workers=0") == 2
    assert reading is refuses or f"vmargo run {out}/case --out {out}" in capsys.readouterr().err


@pytest.mark.parametrize("reading", [doubles_demand, refuses])
def test_so_does_a_sweep(tmp_path, monkeypatch, reading):
    def sweep():
        short = SHORT | {"PMARGO.NIT": 0}
        return vmargo.sweep(TWO_AREAS, tmp_path, variants={"dry": {"factor.inflows": 0.5}}, set=short, workers=0)

    before = sweep()
    (tmp_path / "variants/001-dry/chronicles/weeks/part-000002.parquet").unlink()
    monkeypatch.setattr(load, "read_case", reading)
    pd.testing.assert_series_equal(sweep().cost, before.cost)
