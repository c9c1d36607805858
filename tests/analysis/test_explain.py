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
