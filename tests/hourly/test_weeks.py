import pandas as pd
from pytest import approx

import vmargo
from tests.support import cli
from vmargo.example import example_files
from vmargo.formats.files import Folder
from vmargo.problems import Problems
from vmargo.results.stored import StoredRun
from vmargo.study.stages.short_term import Ownership, chosen_steps, missed_risk

SHORT = [f"--set=PMARGO.{value}" for value in ("JANFIN=2021", "JANFOP=2021", "JTEFIN=2")]


def test_hours_agree_with_blocks_when_nothing_ties_them_and_a_declaration_acts(two_areas_run, tmp_path):
    """The small case's demand is flat within each block, and its weeks cost what the independent solution says."""
    common = ["hourly", "weeks", two_areas_run, "--situation", 1, "--weeks", 2, "--workers", 0, "--out", tmp_path]
    (tmp_path / "d.yaml").write_text("units: {CICLCC01: {configurations: [{minimum_mw: 1, start_price: 0}]}}")
    assert cli(*common, "--declarations", tmp_path / "d.yaml", "--gap", 0) == 0
    assert pd.read_parquet(tmp_path / "weeks.parquet").cost.tolist() == approx([2535796.9993] * 2, rel=1e-4)
    assert pd.read_parquet(tmp_path / "lakes.parquet").query("site == 'LAG'").end_hm3.tolist() == approx(
        [808.0, 711.29], abs=0.05
    )
    (tmp_path / "d.yaml").write_text("units: {CICLCC01: {configurations: [{minimum_mw: 400, start_price: 1.0e+9}]}}")
    assert cli(*common, "--declarations", tmp_path / "d.yaml") == 0
    assert pd.read_parquet(tmp_path / "generation.parquet").query("plant == 'CICLCC01'").mw.min() == approx(400)


def test_guarantees_from_a_study(two_areas, tmp_path):
    (two_areas / "companies.csv").write_text("plant,company\nLAG,Hydro\nPAS,Hydro")
    (two_areas / "withdrawals.csv").write_text("company,bus,share\nRetail,NOR,1\nRetail,SUR,1")
    (two_areas / "contracts.csv").write_text("seller,buyer,bus,mw\nHydro,Retail,NOR,100")
    assert cli("guarantees", two_areas, "--out", tmp_path / "out", "--workers", 0, "--every-chronicle", *SHORT) == 0
    monthly = pd.read_csv(tmp_path / "out/monthly_balances.csv")
    assert set(monthly.hydrology) == {"20%", "50%", "90%"} and monthly.contracts.sum() == approx(0, abs=1e-3)
    areas = vmargo.open_results(tmp_path / "out/run")["subsystems"]
    owed = (areas.demand_mw - 100 * (areas.subsystem == "NOR")) * areas.price * areas.hours
    risk = pd.read_csv(tmp_path / "out/every_chronicle.csv").set_index("company")
    assert risk.guarantee["Retail"] == approx(owed.groupby(areas.situation).sum().max()) and (risk.missed >= 0).all()


def test_the_example_gives_everything_an_owner_though_a_plant_and_a_link_share_a_name(example_run):
    run = StoredRun.finished(example_run)
    steps = chosen_steps(run.system, None, None, 2)
    risk = missed_risk(
        run, steps, Ownership(run.system, Folder.of_texts("example", example_files()), steps.start, Problems()), 1.0
    )
    owed = risk.set_index("company").guarantee
    assert len(owed) == 12 + 5 + 3 + 2 and owed["RETAIL"] > 0 == owed["TRADER"]
