import shutil

import numpy as np
import pytest
import yaml
from pytest import approx

import vmargo
from tests.support import ROOT, cli, edit
from vmargo.study.definition.load import load_study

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
        ("transmission.csv", "200,0.2", "200,20%", "transmission.csv:2: has 20%, but % starts a comment"),
        ("hydro_arcs.csv", "na,na", "500,100", "hydro_arcs.csv:2: the arc from tarn to Weir has a MIN_FLOW above"),
        ("hydro_arcs.csv", "na,na", "na,na\ntarn,weir,na,na", "hydro_arcs.csv:3: the arc from tarn to weir is listed"),
        ("thermal_stations.csv", "0,0,0,0", "0,0,2031,0", "thermal_stations.csv:2: Steam has a year with no week"),
        ("thermal_stations.csv", "0,0,0,0", "2031,1,2030,1", "thermal_stations.csv:2: Steam ends before it starts"),
        ("fixed_stations.csv", "all,all", "all,50-3", "fixed_stations.csv:2: WEEK is '50-3'"),
        ("fixed_stations.csv", "all,all", "all,!5", "fixed_stations.csv:2: WEEK is '!5'"),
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


@pytest.mark.parametrize("file", ["demand.csv", "lost_load.csv"])
def test_a_file_with_only_its_header_is_refused(source, tmp_path, capsys, file):
    (source / file).write_text((source / file).read_text().splitlines()[0])
    assert cli("import", "jade", source, "--out", tmp_path / "case") == 2
    assert f"{file}:1: error: has no rows" in capsys.readouterr().err


def test_a_misspelt_site_is_told(source, tmp_path, capsys):
    edit(source / "hydro_arcs.csv", "Weir", "Weirr")
    assert cli("import", "jade", source, "--out", tmp_path / "case") == 0
    assert "hydro_arcs.csv:2: warning: no water can leave Weirr. Did you mean Weir" in capsys.readouterr().err


def test_thousands_in_the_settings_follow_the_decimal_mark(source, tmp_path):
    """One hm3 gives 100 MWh."""
    edit(source / "run.csv", "LB flow penalty,500", 'LB flow penalty,"1,500"')
    assert cli("import", "jade", source, "--out", tmp_path / "case", "--decimal-mark=point") == 0
    assert load_study(tmp_path / "case").system.channels.min_penalty.max() == approx(150_000)
