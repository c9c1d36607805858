import vmargo
from tests.support import TWO_AREAS, cli


def test_explain_and_compare(two_areas_run, tmp_path, capsys):
    import highspy

    assert cli("explain", two_areas_run, "--situation", 1, "--year", 2021, "--week", 1, "--lp", tmp_path / "w.lp") == 0
    told = capsys.readouterr().out
    assert "cost 2,535,797 $" in told and "set by palier CICLCC01" in told and "no load was shed" in told
    assert highspy.Highs().readModel(str(tmp_path / "w.lp")) == highspy.HighsStatus.kOk
    short = vmargo.open_results(two_areas_run)["weeks"].query("shed_mwh > 0 and week > 20").iloc[0]
    assert cli("explain", two_areas_run, *(f"--{key}={short[key]:.0f}" for key in ("situation", "year", "week"))) == 0
    told = capsys.readouterr().out
    assert "NOR sheds" in told and "fuel GNO is used up" in told
    vmargo.run(TWO_AREAS, tmp_path / "b", workers=0, set={"SYSTEM.PLIMAX": 100})
    assert cli("compare", two_areas_run, tmp_path / "b") == 0
    told = capsys.readouterr().out
    assert "lines.forward_mw: mean 400 -> 100 MW (SURNOR)" in told and "B is dearer in 3" in told


def test_an_area_that_sheds_to_export_and_runs_of_other_periods(two_areas_run, tmp_path, capsys):
    results = vmargo.run(TWO_AREAS, tmp_path, workers=0, set={"factor.demand": 1.6, "PMARGO.JANFIN": 2021})
    sent_mw = results.table("lines", situation=1, week=31, block=1).flow_mw.item()
    assert cli("explain", tmp_path, "--situation", 1, "--year", 2021, "--week", 31) == 0
    assert f"in block 1: its paliers are at full power; it sends {sent_mw:.0f} MW" in capsys.readouterr().out
    assert cli("compare", two_areas_run, tmp_path) == 0
    assert "The totals cover different periods, of 104 and 52 steps." in capsys.readouterr().out
