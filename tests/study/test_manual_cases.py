"""Small cases in VMargo's files, each with a value that follows from the manual by hand arithmetic."""

import shutil

import pandas as pd
import pytest
from pytest import approx

import vmargo
from tests.support import ROOT, cli
from tests.tiny import HOURS
from vmargo.study.definition.load import load_study

CASES = ROOT / "tests" / "data" / "manual-faults"
WEEK_HM3 = 0.6048


@pytest.fixture
def run(tmp_path):
    def run(name, case="case"):
        return vmargo.run(CASES / name / case, tmp_path / case, workers=0)

    return run


def exported(results, period="weekly"):
    assert cli("export", results.location) == 0
    return pd.read_csv(f"{results.location}/export/{period}.csv", dtype={"Id2": str})


def first_week(table, query):
    return table.query(f"IZZ == 0 and {query}").SE01.tolist()


def charged(results):
    assert cli("charges", results.location) == 0
    return pd.read_parquet(f"{results.location}/charges/charges.parquet")


def told(name, case="case"):
    return "\n".join(str(warning) for warning in load_study(CASES / name / case).warnings if not warning.idle)


def test_whole_river_flows_are_not_added_up(run):
    flows = run("river-flows-added-up")["reservoirs"].inflow_hm3 / WEEK_HM3
    assert flows.tolist() == approx([266, 508, 508, 508, 508]) and "QHYTYP" in told("river-flows-added-up")


def test_vagua_tables_of_an_earlier_year_apply_by_week(run):
    assert run("vagua-weeks-dropped")["reservoirs"].water_value.tolist() == approx([20_000, 1000])


def test_a_lake_without_a_value_is_named_with_its_weeks():
    assert "LAG in week 2 of 2021 to week 3 of 2021" in told("lake-without-value")
    assert "LAG in week 1 of 2021 to week 2 of 2021" in told("lake-without-value", "no-vagua")


def test_a_fictitious_plant_gives_its_gwh_whatever_its_curve(run):
    assert run("fic-with-ren").info["summary"]["energy_gwh"]["hydro"] == approx(66.044)


def test_contract_imports_are_free_in_the_final_pass(run):
    results = run("contract-imports-frozen")
    assert results["exchanges"].import_mw.tolist() == approx([5] * 4)
    assert results["subsystems"].price.tolist() == approx([30] * 4)


@pytest.mark.parametrize("case", ["case", "control"])
def test_ccrestri_binds_only_dual_fuel_paliers(run, case):
    results = run("ccrestri-gas-only", case)
    assert results["weeks"].shed_mwh.item() == approx(210)
    assert results.table("thermal", palier="P1", block=1).mw.item() == approx(90)
    assert ("P1 that needs gas has no effect" in told("ccrestri-gas-only", case)) == (case == "case")


def test_flood_control_counts_the_water_from_upstream(run):
    lake = run("flood-ignores-upstream").table("reservoirs", site="LAG").iloc[0]
    assert [lake.turbined_hm3 + lake.spilled_hm3, lake.end_hm3] == approx([500 * WEEK_HM3, 500])


def test_a_penalty_is_no_part_of_the_value_of_water(run):
    results = run("penalty-in-water-value")
    assert first_week(exported(results), "Id3 == 'VAGUA'") == [0]
    assert results["violations"][["rule", "amount"]].to_numpy().tolist() == [
        ["maximum release", approx(100 * WEEK_HM3)]
    ]


def test_outside_demand_is_split_from_its_generators_output(run):
    results = run("inter-not-split")
    table = exported(results)
    for variable, values in {"ENERGIA": [100.8], "INT": [67.2], "INT_BH": [400] * 4}.items():
        assert first_week(table, f"Id5 == 'YAC' and Id3 == '{variable}'") == approx(values)
    assert first_week(table, "Id5 == 'YAC' and Id3 == 'POT'") @ HOURS == approx(100_800)
    assert sum(first_week(table, "Id3 == 'ENERGIA' and TIPO in ('HID', 'TER')")) == approx(117.6)
    assert sum(results.info["summary"]["energy_gwh"].values()) == approx(117.6)
    assert charged(results).query("Maquina == 'YACYHI' and Concepto == 'MWhDesp'").Enero.item() == approx(100_800)


def test_a_station_of_two_plants_is_charged_once(run):
    station = charged(run("fixed-charge-twice")).query("Maquina == 'YACYHI'").set_index("Unidad").Enero
    assert [station["$FIJOS"], station["MWh"]] == approx([569.68 * 27.2 * 396, 2 * 3.6 * 672])


def test_the_export_has_the_manuals_prices_and_labels(run):
    table = exported(run("export-labels"))
    for variable, value in {"CMG": 10, "PRECIO_A": 10, "DUAL": 50, "PMINPI": 0}.items():
        assert first_week(table, f"Id5 == 'A' and Id3 == '{variable}'") == [value]
    reserves = table.query("IZZ == 0 and Id5 == 'MER'")[["TIPO", "Id1", "Id2", "Id3"]]
    assert reserves.to_numpy().tolist() == [["TER", "---", "D", "ENE_RESE"], ["TER", "TG", "1", "RESER_PI"]]


def test_rows_of_earlier_years_may_name_plants_that_are_gone(run):
    assert run("old-rows-refused")["hydro"].available_mw.tolist() == approx([90 * 0.97] * 4)


def test_layouts_that_the_manual_describes_in_words():
    def system(case, **changes):
        return load_study(CASES / "refused-layouts" / case, changes).system

    assert system("bmonot0").blocks.holds_hour[0, :2].any(axis=0)[:24].nonzero()[0].tolist() == [18, 19, 20, 21, 22]
    assert system("edispam-grupo").renewables.available_mw[0, 0, 0] == approx(50 * 0.75)
    assert system("janscb").fuels.max_stock[0, 1] == 100_000
    assert system("vslmax-comment").sites.valued_up_to_hm3.item() == 900


def test_fzz_moves_on_with_the_chronicles(run):
    results = run("fzz-not-rotated")
    assert results.expected("reservoirs", week=1).inflow_hm3.tolist() == approx([18 * WEEK_HM3] * 2)
    medians = exported(results, "weekly-percentiles").query("PERCENTIL == 50 and Id3 == 'APORTE'").SE01
    assert medians.tolist() == approx([10 * WEEK_HM3] * 2)
    # With 10 m3/s the dear palier sets the price, and with 90 the cheap one.
    assert results.info["summary"]["mean_price"] == approx(0.9 * 50 + 0.1 * 10)


def test_a_gas_takes_the_factor_on_gas_whatever_its_cost_class(run):
    assert run("fact-gas-class")["subsystems"].price.tolist() == approx([20.4] * 4)


def test_a_surcharge_for_transport_is_told_to_have_no_effect():
    assert "TERPAL:3: OIL=1.500 has no effect" in told("transport-surcharge")


@pytest.mark.parametrize("case", ["case", "control"])
def test_voltage_reduction_and_shortage_are_one_ladder(run, case):
    results = run("voltage-step-ladder", case)
    assert results["subsystems"].price.tolist() == approx([1500] * 4)
    assert results["weeks"].shortage_cost.item() == approx(168 * (1.6 * 400 + 3.4 * 450 + 5 * 500 + 1 * 1500))


def test_the_manuals_own_case_runs_and_its_idle_switches_are_folded(reference_data, tmp_path, capsys):
    case = reference_data.parent / "cases" / "manual"
    if not case.is_dir():
        pytest.skip("the case typed from the manual does not lie beside the public data")
    assert cli("check", case) == 0
    short = capsys.readouterr().err
    assert short.count(": warning: ") <= 8 and "KHIMP" in short and "Site        ARR: 621.2 m3/s" in short
    assert cli("check", case, "--all-warnings") == 0
    assert "PMARGO:7: warning: KHIMP has no effect" in capsys.readouterr().err
    assert cli("run", case, "--out", tmp_path, "--workers", 0, "--set", "PMARGO.JANFOP=2018") == 0
    assert cli("export", tmp_path) == 0 == cli("charges", tmp_path)


def test_the_manuals_other_spellings_and_its_maintenance_files(tmp_path):
    case = shutil.copytree(CASES / "voltage-step-ladder" / "case", tmp_path / "case")
    (case / "CVPD").rename(case / "cvpm.txt")
    for name, text in {
        "FRIESGO": "A TG 2021 28 0.2 10 0.05",
        "TEMPHI": "1" + " 30" * 52,
        "TERMAN": "",
        "NTUENT": "",
    }.items():
        (case / name).write_text(text)
    results = vmargo.run(case, tmp_path / "out", workers=0, set={"PMARGO.KFRIESGO": 1})
    assert results["thermal"].mw.tolist() == approx([64] * 4 + [7.2] * 4)
    assert [text.split(".")[0] for text in results.info["warnings"]] == [
        "NTUENT: has no effect",
        "TERMAN: has no effect",
    ]
    shutil.copy(case / "cvpm.txt", case / "CVPD")
    with pytest.raises(vmargo.InputError, match="both stand for CVPD"):
        load_study(case)
