"""A case as DataFrames."""

import pandas as pd
import pytest
from pytest import approx

import vmargo
from tests.support import ODD_NAMES, TWO_AREAS


@pytest.fixture
def case():
    """100 MW and then 150 for 100 hours each, from 120 MW at 50 $/MWh and 100 at 80."""
    case = vmargo.Case(steps_per_year=2, start=(2030, 1), end=(2030, 2))
    case["areas"] = {"name": ["A"]}
    case["areas.demand_mw"] = {"step": [1, 2], "A": [100, 150]}
    case["blocks"] = pd.DataFrame({"hours": [100]}, index=["all"])
    case["situations"] = {"weight": [1]}
    case["shortage_steps"] = [{"name": "all", "share": 1, "cost": 1000}]
    case["fuels"] = {"name": ["gas"]}
    case["paliers"] = {"name": ["T", "U"], "area": "A", "available_mw": [120, 100]}
    case["palier_fuels"] = {"palier": ["T", "U"], "fuel": "gas", "cost": [50, 80]}
    return case


def test_a_case_is_built_changed_and_run(case, tmp_path):
    assert case.check().empty
    assert vmargo.run(case, tmp_path / "a", workers=0)["weeks"].cost.tolist() == approx([500_000, 840_000])
    case["areas.demand_mw"] *= 2
    case["paliers"].loc["U", "available_mw"] = 200
    assert vmargo.run(case, tmp_path / "b", workers=0)["weeks"].cost.tolist() == approx([1_240_000, 2_040_000])


def test_a_sweep(case, tmp_path):
    table = vmargo.sweep(
        case, tmp_path, variants={"late": {"remove.U": 2030}}, grid={"factor.demand": [0.5]}, workers=0
    )
    assert table.variant.tolist() == ["base", "late", "factor.demand=0.5"]
    assert table.cost.tolist() == approx([1_340_000, 4_100_000, 625_000])


def test_check_names_table_and_row(case):
    case["paliers"].loc["U", "area"] = "B"
    case["paliers"]["colour"] = "red"
    assert case.check()[["kind", "table", "row"]].to_numpy().tolist() == [
        ["error", "paliers", 2],
        ["warning", "paliers", 0],
    ]
    with pytest.raises(vmargo.InputError, match="Did you mean paliers"):
        case["palier"] = {}


def test_vmargos_files_open_save_and_run_as_they_are(two_areas_run, tmp_path):
    case = vmargo.open_case(TWO_AREAS)
    case.save(tmp_path / "case")
    expected = vmargo.open_results(two_areas_run)["weeks"].cost.tolist()
    for number, source in enumerate((case, tmp_path / "case")):
        assert vmargo.run(source, tmp_path / str(number), workers=0)["weeks"].cost.tolist() == expected


def test_saving_replaces_nothing_unless_asked(case, tmp_path, two_areas):
    case.study = {"oscar": {"method": "sddp"}}
    case.save(folder := tmp_path / "case")
    (folder / "notes.txt").write_text("mine")
    del case["areas.demand_mw"]
    case["areas"]["demand_mw"] = 7
    with pytest.raises(vmargo.InputError, match="overwrite=True"):
        case.save(folder)
    case.save(folder, overwrite=True)
    again = vmargo.open_case(folder / "study.yaml")
    assert again["areas"].demand_mw["A"] == 7 and again.study == case.study and (folder / "notes.txt").exists()
    with pytest.raises(vmargo.InputError, match="holds VMargo's files"):
        case.save(two_areas, overwrite=True)


def test_figures_hold_the_numbers(case, tmp_path):
    bars = case.plot("merit order").data[0]
    assert (list(bars.x), list(bars.width), list(bars.y)) == ([60, 170], [120, 100], [50, 80])
    assert list(case.plot("demand").data[0].y) == [100, 150]
    results = vmargo.run(case, tmp_path, workers=0)
    assert list(results.plot("prices").data[-1].y) == approx([50, 80])
    assert list(results.plot("generation").data[0].y) == approx([10, 15])
    assert results.plot("network").data[-1].marker.color == approx([65])
    assert all(figure.data for figure in (case.plot("rivers"), case.plot("inflows"), results.plot("lakes")))
    with pytest.raises(vmargo.InputError, match="Did you mean prices"):
        results.plot("price")


def test_names_stay_text_in_figures(odd_names):
    case, results = vmargo.open_case(odd_names / "case"), vmargo.open_results(odd_names)
    assert "<" in ODD_NAMES[0]
    for figure in (*map(case.plot, ("network", "rivers", "demand")), results.plot("network")):
        assert ODD_NAMES[0] not in str(figure.to_dict())
    volumes = results.table("reservoirs", site=ODD_NAMES[0]).groupby(["year", "week"]).end_hm3.max()
    assert list(results.plot("lakes", ODD_NAMES[0]).data[1].y) == approx(volumes.tolist())


def test_a_sweep_that_would_change_its_meaning_is_left_out(two_areas, caplog):
    (study := two_areas / "s.yaml").write_text(
        "{case: ., set: {factor.demand: 1.1}, sweep: {grid: {factor.demand: [1.2]}}}"
    )
    case = vmargo.open_case(study)
    assert "sweep" not in case.study and "factor.demand would not mean the same" in caplog.text
    other = case.copy()
    assert other == case
    other["areas.demand_mw"] *= 2
    assert other != case


def test_what_cannot_act_on_a_case_is_told(two_areas, tmp_path, caplog):
    case = vmargo.open_case(two_areas, set={"PMARGO.JANFIN": 2021, "PMARGO.JTEFIN": 1})
    vmargo.run(case, tmp_path / "out", workers=0, decimal_mark="comma")
    assert "decimal_mark: has no effect on a Case" in caplog.text
    (tmp_path / "study.yaml").write_text("case: .")
    case.save(tmp_path, overwrite=True)
    assert "study.yaml: is left as it is" in caplog.text
