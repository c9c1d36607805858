import shutil

import pandas as pd
import pytest
import yaml

import vmargo
from tests.support import ROOT, TWO_AREAS, cli, result_files
from vmargo.engine.lane import InProcess
from vmargo.formats.store import Store
from vmargo.study.definition.load import load_study, vary
from vmargo.study.definition.variants import variants
from vmargo.study.output.claim import claim
from vmargo.study.stages.runner import run_study


def test_an_interrupted_run_is_not_read_and_resumes(tmp_path, two_areas_run):
    def interrupt(stage, done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_study(load_study(TWO_AREAS), tmp_path, InProcess, progress=interrupt)
    with pytest.raises(vmargo.InputError, match="has not finished"):
        vmargo.open_results(tmp_path)
    assert vmargo.run(TWO_AREAS, tmp_path, workers=0).info["timings"]["dispatched_weeks"] == 104
    assert result_files(tmp_path) == result_files(two_areas_run)


def test_another_input_is_refused_by_name_and_overwrite_spares_the_users_files(tmp_path):
    vmargo.run(TWO_AREAS, tmp_path, workers=0)
    (tmp_path / "expected" / "notes.txt").write_text("mine")
    changed = {"SYSTEM.PLIMAX": 300, "PMARGO.NZZ": 1}
    with pytest.raises(vmargo.InputError, match=r"differs in .*lines\.forward_mw"):
        vmargo.run(TWO_AREAS, tmp_path, workers=0, set={"SYSTEM.PLIMAX": 300})
    assert set(vmargo.run(TWO_AREAS, tmp_path, workers=0, set=changed, overwrite=True)["weeks"].situation) == {1}
    assert (tmp_path / "expected" / "notes.txt").read_text() == "mine"


def test_a_runs_own_case_is_another_input_once_it_is_edited(two_areas_run, tmp_path):
    out = shutil.copytree(two_areas_run, tmp_path / "out")
    costs = pd.read_parquet(out / "case/palier_fuels.parquet")
    costs.assign(cost=2 * costs.cost).to_parquet(out / "case/palier_fuels.parquet")
    with pytest.raises(vmargo.InputError, match=r"differs in palier_fuels\.cost"):
        vmargo.run(out / "case", out, workers=0)


def test_a_second_run_on_one_folder_is_refused(tmp_path):
    with (
        claim(load_study(TWO_AREAS), Store(tmp_path), False, None),
        pytest.raises(vmargo.InputError, match="another run"),
    ):
        vmargo.run(TWO_AREAS, tmp_path, workers=0)


def test_a_sweep_reuses_water_values_and_survives_a_failure(tmp_path):
    changes = {
        "fewer": {"PMARGO.NZZ": 2},
        "broken": {"remove.NOBODY": 2021},
        "../=no reactor": {"remove.ATOMNU01": 2021},
    }
    short = {"PMARGO.ANOAYU": 2020, "PMARGO.NIT": 0, "PMARGO.JANFIN": 2021, "PMARGO.JANFOP": 2021, "PMARGO.JTEDEB": 45}
    sweep = {"variants": changes, "grid": {"factor.demand": [1.1]}}
    (tmp_path / "s.yaml").write_text(
        yaml.safe_dump({"case": str(TWO_AREAS), "set": short, "sweep": sweep}, sort_keys=False)
    )
    assert cli("sweep", tmp_path / "s.yaml", "--out", tmp_path / "out", "--workers", 0) == 1
    base, fewer, broken, removed, more = pd.read_parquet(tmp_path / "out/comparison.parquet").to_dict("records")
    assert fewer["reused_water_values"] and not more["reused_water_values"] and "NOBODY" in broken["error"]
    assert more["demand_gwh"] == pytest.approx(1.1 * base["demand_gwh"])
    assert base["uranium GWh"] > 0 and pd.isna(removed["uranium GWh"])
    assert len(list((tmp_path / "out/variants").iterdir())) == 4


@pytest.mark.parametrize("name", ["sensitivities", "late-plant"])
def test_the_sweeps_in_configs_change_the_example(name):
    study = load_study(ROOT / "configs" / f"{name}.yaml")
    assert vary(study, list(variants(study.spec).values())[-1]).system.fingerprints != study.system.fingerprints


def test_python_callers_are_told_of_input_that_has_no_effect(tmp_path, caplog):
    vmargo.run(TWO_AREAS, tmp_path, workers=0, set={"oscar.method": "sddp", "PMARGO.NZZ": 1})
    assert "oscar: has no effect" in caplog.text


def test_oscar_options_that_cannot_act_are_told():
    assert "oscar: has no effect" in str(load_study(TWO_AREAS, {"oscar.method": "sddp"}).warnings[0])
    with pytest.raises(vmargo.InputError, match="iterations acts only with `method: sddp`"):
        load_study(TWO_AREAS, {"oscar.iterations": 5})
