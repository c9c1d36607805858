"""Runs of two-areas that version 0.1.0 stored, in format 1. The archive is never written again."""

import shutil

import pytest
from pytest import approx

import vmargo
from tests.support import ROOT, TWO_AREAS, cli

TABLES = {"PMARGO.ANOAYU": 2020, "PMARGO.JTEDEB": 47, "PMARGO.JANFIN": 2021, "PMARGO.JANFOP": 2021, "PMARGO.NIT": 0}
CUTS = TABLES | {"oscar.method": "sddp", "oscar.iterations": 3}


@pytest.fixture
def stored(tmp_path):
    shutil.unpack_archive(ROOT / "tests" / "data" / "runs-of-format-1.zip", tmp_path)
    return tmp_path


@pytest.mark.parametrize(("name", "settings", "cost"), [("tables", TABLES, 8_657_379.31), ("cuts", CUTS, 8_656_992.14)])
def test_a_finished_run_opens_and_lends_its_water_values(stored, capsys, name, settings, cost):
    run = vmargo.run(TWO_AREAS, stored / name, workers=0, set=settings)
    assert run.expected("weeks").cost.sum() == approx(cost) and run["reservoirs"].week.max() == 52
    assert cli("report", stored / name) == 0 == cli("export", stored / name)
    assert cli("explain", stored / name, "--situation", 2, "--year", 2021, "--week", 51) == 0
    assert f"cost {run.table('weeks', situation=2, week=51).cost.item():,.0f} $" in capsys.readouterr().out

    options = [f"--set={key}={value}" for key, value in TABLES.items()]
    assert (
        cli("margo", TWO_AREAS, "--water-values", stored / name, "--out", stored / "new", "--workers=0", *options) == 0
    )
    assert vmargo.open_results(stored / "new").info["summary"]["cost"] == approx(cost, rel=1e-4)


def test_a_lost_part_is_computed_again_and_the_mix_of_models_is_told(stored, caplog):
    (stored / "tables/chronicles/hydro/part-000002.parquet").unlink()
    run = vmargo.run(TWO_AREAS, stored / "tables", workers=0, set=TABLES)
    assert set(run["hydro"].situation) == {1, 2, 3} and "an earlier vmargo computed some" in caplog.text


def test_a_stored_run_can_be_overwritten(stored):
    run = vmargo.run(TWO_AREAS, stored / "cuts", workers=0, set=TABLES | {"PMARGO.NZZ": 1}, overwrite=True)
    assert run.info["policy"]["method"] != "sddp" and not (stored / "cuts/water_values/cuts.parquet").exists()
    assert len(list((stored / "cuts/chronicles/weeks").iterdir())) == 1


def test_an_interrupted_sddp_goes_on_from_its_checkpoint(stored):
    resumed = vmargo.run(TWO_AREAS, stored / "interrupted", workers=0, set=CUTS).info["policy"]
    assert resumed["lower_bounds"] == approx(vmargo.open_results(stored / "cuts").info["policy"]["lower_bounds"])


@pytest.mark.parametrize(("factor", "status"), [(1 + 4e-16, 0), (1 + 1e-9, 2)])
def test_a_run_resumes_on_a_processor_that_rounds_in_another_way(tmp_path, factor, status):
    vmargo.run(TWO_AREAS, tmp_path, workers=0)
    assert cli("run", TWO_AREAS, "--out", tmp_path, "--workers=0", f"--set=factor.demand={factor!r}") == status
