"""A case as DataFrames."""

import copy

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


def test_a_sweep_of_a_namelist_is_left_out(two_areas, caplog):
    (study := two_areas / "s.yaml").write_text("{case: ., sweep: {grid: {PMARGO.NZZ: [2]}}}")
    assert "sweep" not in vmargo.open_case(study).study and "tables have no keyword PMARGO.NZZ" in caplog.text


def cost(source, out, **changes):
    return vmargo.run(source, out, workers=0, set=changes, overwrite=True).info["summary"]["cost"]


def test_opening_and_saving_loses_nothing_and_counts_nothing_twice(case, tmp_path):
    case["areas.demand_mw"] = {"year": [2030, 2030, 2031, 2031], "step": [1, 2] * 2, "A": [100, 100, 50, 50]}
    case["paliers"]["code"] = ["007", "x"]
    case.study = {"set": {"factor.demand": 1.1}}
    case.save(folder := tmp_path / "case")
    vmargo.open_case(folder / "study.yaml").save(folder, overwrite=True)
    again = vmargo.open_case(folder / "study.yaml")
    assert again["paliers"].code.tolist() == ["007", "x"]
    again.settings["end"] = (2031, 2)
    assert cost(again, tmp_path / "out") == approx(1.1 * 300 * 100 * 50)


def test_a_case_with_errors_opens_to_be_mended(case, tmp_path, caplog):
    case["paliers"]["available_mw"] = ["much", -1]
    case.save(tmp_path)
    again = vmargo.open_case(tmp_path)
    assert "The case has errors" in caplog.text and again["paliers"].available_mw.tolist() == ["much", "-1"]
    again["paliers"]["available_mw"] = 200
    assert again.check().empty


def test_a_column_that_varies_is_in_one_place(case, tmp_path):
    case["paliers"].loc["T", "available_mw"] = None
    case["paliers.available_mw"] = {"chronicle": [0, 1, 2], "t": [120, 100, 140]}
    case.save(tmp_path / "case")
    again = vmargo.open_case(tmp_path / "case")
    assert "available_mw" not in again["paliers"]
    assert again["paliers.available_mw"].to_dict("index") == {1: {"T": 100, "U": 100}, 2: {"T": 140, "U": 100}}
    again["paliers.available_mw"].loc[2, "T"] = 200
    assert cost(again, tmp_path / "out") == approx(250 * 100 * 50)


def test_vmargos_files_keep_their_factors_in_the_study(two_areas):
    plain, grown = vmargo.open_case(two_areas), vmargo.open_case(two_areas, set={"factor.demand": 2})
    assert grown["areas.demand_mw"].equals(plain["areas.demand_mw"]) and grown.study == {"set": {"factor.demand": 2}}
    assert "optimise_until" not in plain.settings


@pytest.mark.parametrize(
    ("tables", "changes", "told"),
    [
        ({"fuels": {"name": ["gas"], "quota": 5}}, {}, "Set its `limited` to true"),
        ({"palier_fuels.cost": {"step": [1, 2], "1": [50, 60]}}, {}, "sorting it would swap them"),
        ({"paliers.max_use": {"step": [1, 2]}}, {}, "has no column for any of the paliers"),
        ({}, {"factor.gas": 0.5}, "nothing that it multiplies"),
        (
            {
                "situations": {"weight": [1, 1]},
                "sites": {"name": ["S"]},
                "sites.inflow_m3s": {"chronicle": [1, 2], "S": [0, 9]},
            },
            {},
            "every situation takes the mean chronicle",
        ),
    ],
)
def test_what_has_no_effect_is_told(case, tables, changes, told):
    case.update(tables)
    case.study = {"set": changes}
    assert told in " ".join(case.check().message)


def test_a_sweep_tells_of_a_variant_that_fails_or_does_nothing(case, tmp_path, caplog):
    vmargo.sweep(case, tmp_path, variants={"a": {"factor.demnd": 2}, "b": {"factor.gas": 2}}, workers=0)
    assert "variant a failed" in caplog.text and "variant b: factor.gas: has no effect" in caplog.text


def test_habits_of_python(case, tmp_path):
    for other in (copy.copy(case), case.copy(), vmargo.Case(case)):
        assert other == case
        other["areas.demand_mw"] = {"step": [1, 2], "A": 0}
        assert other != case
    with pytest.raises(AttributeError, match=r"case\.settings\['end'\]"):
        case.end = (2030, 1)
    for mistake in (lambda: vmargo.Case("folder"), lambda: vmargo.run(dict(case), tmp_path)):
        with pytest.raises(vmargo.InputError, match=r"vmargo\.(open_case|Case)"):
            mistake()
    case.settings |= {"first_day": pd.Timestamp("2030-03-01"), "months": range(3, 5)}
    case["paliers"]["available_mw"] = ["1.200", "1.000"]
    results = vmargo.run(case, tmp_path, workers=0, decimal_mark="comma")
    assert results.table("weeks", "cost").cost.tolist() == approx([500_000, 750_000])
    assert "weeks" in results and results.table("subsystems", subsystem=[]).empty
    with pytest.raises(vmargo.InputError, match="Did you mean subsystems"):
        results.table("areas")
    with pytest.raises(vmargo.InputError, match="block holds numbers"):
        results.table("subsystems", block="all")


def test_months_are_labelled_by_their_first_days(case):
    case.settings |= {"steps_per_year": 12, "end": (2030, 3)}
    case["blocks"]["hours"] = 730
    case["areas.demand_mw"] = {"step": range(1, 13), "A": 100}
    assert [day[:10] for day in case.plot("demand").data[0].x] == ["2030-01-01", "2030-02-01", "2030-03-01"]


def test_a_save_keeps_the_meaning_of_numbers_and_the_folders_own_study(case, tmp_path):
    case["palier_fuels"]["cost"] = [30.125, 80]
    case.save(folder := tmp_path / "case")
    (folder / "study.yaml").write_text(theirs := "{case: ., decimal_mark: comma}")
    assert cost(folder / "study.yaml", tmp_path / "out") == approx(220 * 100 * 30.125 + 30 * 100 * 80)
    short = vmargo.open_case(folder, set={"case.end": [2030, 1]})
    with pytest.raises(vmargo.InputError, match="is another study"):
        short.save(folder, overwrite=True)
    assert (folder / "study.yaml").read_text() == theirs and short.settings["end"] == [2030, 2]
    (folder / "study.yaml").write_text("{case: ., set: {factor.demand: 2}}")
    (own := vmargo.open_case(folder / "study.yaml")).study.clear()
    own.save(folder, overwrite=True)
    assert "factor" not in (folder / "study.yaml").read_text()


def test_a_doubtful_cell_stays_as_it_was_written(case, tmp_path):
    case["areas"] = {"name": ["A", "B"], "demand_mw": [7, None]}
    case.save(tmp_path)
    again = vmargo.open_case(tmp_path)
    assert again["areas"].demand_mw["A"] == 7 and "demand_mw of B is empty" in " ".join(again.check().message)


def test_a_filter_may_give_its_number_as_text(two_areas_run):
    assert set(vmargo.open_results(two_areas_run).table("weeks", situation="2").situation) == {2}
