import shutil

import numpy as np
import pytest
import yaml
from pytest import approx

import vmargo
from tests.support import ROOT, cli, edit

TWO_ISLANDS = ROOT / "tests" / "data" / "jade"


@pytest.fixture
def source(tmp_path):
    return shutil.copytree(TWO_ISLANDS, tmp_path / "jade")


def imported(source, tmp_path):
    assert cli("import", "jade", source, "--out", tmp_path / "case") == 0
    return vmargo.run(tmp_path / "case" / "study.yaml", tmp_path / "out", workers=0)


def test_a_case_worked_by_hand(tmp_path):
    """Fuel costs 5 + 10 x (4 + 0.05 x 10) = 50 $/MWh. The first week's 100 hm3 give 100 MW: 50 arrive whole, and 50 as
    50 x 0.9 / 1.1. In the second the line is cut to 70, so 72 MW are sent and 68 arrive, and 18 of 90 hm3 are left.
    """
    run = imported(TWO_ISLANDS, tmp_path)
    cost = 5000 * (500 - 50 - 50 * 0.9 / 1.1 - 68)
    assert run["weeks"][["year", "week"]].to_numpy().tolist() == [[2030, 52], [2031, 1]] and not run.info["warnings"]
    assert [run["weeks"].cost.sum(), run.info["policy"]["lower_bound"]] == approx([cost, cost - 18 * 100 * 10])


@pytest.mark.parametrize(
    ("name", "published"), [("new-zealand", 128_312_101.50), ("new-zealand-losses", 138_197_246.86)]
)
def test_the_published_optima(reference_data, tmp_path, name, published):
    policy = imported(reference_data / name, tmp_path).info["policy"]
    gwh, value = np.transpose(yaml.safe_load((tmp_path / "case/study.yaml").read_text())["oscar"]["terminal_energy"])
    # JADE charges for the energy that is missing at the end, where we credit what is there.
    assert policy["lower_bound"] + 1000 * np.diff(gwh, prepend=0) @ value == approx(published, rel=1e-6)
    assert policy["converged"]


@pytest.mark.parametrize(
    ("file", "old", "new", "told"),
    [
        ("demand.csv", "South,2031,1,10,10\n", "", "demand.csv: has no row for week 1 of 2031 at South"),
        ("demand.csv", "300,200", "300,many", "demand.csv:2: night is 'many'"),
        (
            "hydro_stations.csv",
            "South",
            "Sout",
            "hydro_stations.csv:2: 'Sout' is not a node of demand.csv. Did you mean",
        ),
        ("hydro_arcs.csv", "na,na", "na,na\nWeir,Tarn,na,na", "the river runs in a loop"),
        ("run.csv", "weeks,2", "weeks,two", "run.csv:5: Number of weeks is 'two'"),
        ("run.csv", "LB flow", "Loss model,quadratic\nLB flow", "run.csv:8: the loss model 'quadratic' cannot be"),
        ("reservoirs.csv", "100", "900", "reservoirs.csv:2: Tarn starts above its MAX_LEVEL"),
        ("transmission.csv", "50,0,200", "250,0,200", "transmission.csv:2: its tranches must rise"),
    ],
)
def test_bad_input_is_refused_by_file_and_line(source, tmp_path, capsys, file, old, new, told):
    edit(source / file, old, new)
    assert cli("import", "jade", source, "--out", tmp_path / "case") == 2
    assert told in capsys.readouterr().err.replace("error: ", "") and not (tmp_path / "case" / "case.yaml").exists()


def test_what_is_left_out_is_told(source, tmp_path, capsys):
    edit(source / "run.csv", "LB flow", "Inflow correlation length,4\nLB flow")
    edit(source / "reservoir_limits.csv", "MAX_LEVEL", "MAX_LEVEL,Tarn MIN_1_LEVEL")
    edit(source / "station_outages.csv", "Steam", "Stem")
    (source / "demand_response.csv").write_text("SECTOR\n")
    assert cli("import", "jade", source, "--out", tmp_path / "case") == 0
    told = capsys.readouterr().err
    assert all(name in told for name in ("Inflow correlation length", "MIN_1_LEVEL", "Stem", "demand_response.csv"))
    assert cli("check", tmp_path / "case") == 0 and "study.yaml: warning: has no effect" in capsys.readouterr().err
