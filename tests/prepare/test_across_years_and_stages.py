"""VMargo's files where a rule meets another year or stage. Each expected value is worked by hand from the manual."""

import pytest
from pytest import approx

import vmargo
from tests.support import cli
from tests.tiny import WEEK_HM3, Case, row
from vmargo.engine.lane import InProcess
from vmargo.oscar.sweep import sweep

TWO_YEARS = row("A", 2021, 876) + row("A", 2022, 876)
LEVELS = "VOL LAG 2000 2050 2 0 1000\nCOT LAG 2000 2050 2 100 200\n"


def from_week_27(**run):
    """In a year and a half P2's 20 MW could use 943 hm3, and in its first and last half years only 629."""
    case = Case().lake(start=800, value=0).set("PGENHY", ASLOPT="LAG").set("SITIO", NSK=20)
    return case.set("PMARGO", JTEDEB=27, JTEFIN=27, NIT=1, NCL=1, **run)


def value_at_700_hm3(case):
    """In $/MWh."""
    return sweep(case.system(), InProcess()).value[26, 0, 0, 0, 14] / (1000 / 3.6)


def test_the_repeated_year_pays_for_its_fuel_before_the_first_dated_cost():
    case = from_week_27()
    assert value_at_700_hm3(case.file(CVPD="2021 27 P1 DO 10\n2021 27 P2 DO 50")) == approx(50, rel=0.02)


def test_the_repeated_year_has_no_forecast():
    case = from_week_27(BAPPRV=1).file(QAPPRV=row("LAG 2021 0", *[300] * 26, *[-1] * 26))
    assert value_at_700_hm3(case) == approx(50, rel=0.02)


def test_each_chronicle_has_its_own_forecast_at_a_site_with_only_a_mean():
    case = Case().lake().set("PMARGO", BAPPRV=1, NZZ=2)
    case.file(QHYAP=row("0 LAG 0 1", each=10), QAPPRV=row("LAG 2021 1", each=20) + row("LAG 2021 2", each=90))
    assert [case.run(situation).site("natural_inflow_hm3") / WEEK_HM3 for situation in (0, 1)] == approx([20, 90])


def test_a_chain_goes_through_the_first_year_alone(tmp_path):
    """Nothing is released. Each situation gains two weeks of its chronicle in 2021, and goes on from its own stock."""
    inflows = "".join(row(1942 + number, "LAG", 1943, number, each=m3s) for number, m3s in ((1, 1), (2, 10), (3, 100)))
    case = Case().lake(start=0).set("PMARGO", JTEDEB=51, JANFIN=2022, JTEFIN=1, NZZ=3, BCORTE=1)
    run = vmargo.run(case.file(EDM=TWO_YEARS, QHYAP=inflows).save(tmp_path / "case"), tmp_path / "run", workers=0)
    assert (run.table("reservoirs", week=[51, 1]).start_hm3 / WEEK_HM3).tolist() == approx([0, 2, 2, 22, 22, 222])
    assert run.audit().empty


def test_a_plant_that_is_not_in_service_imposes_nothing():
    case = Case().lake(inflow=30, start=0, value=0, QDERIV=10)
    case.add("USINA", AHY="NEW", ASHHY1="LAG", ARGHY="A", NTU=1, PTU=9, ZHY=2, JANDEB=2022, QDERIV=15, JHYMAX=1)
    run = case.file(QHLMAX="NEW\n" + row(each=1)).run()
    assert run.release() == approx(20) and run.site("water_value_mwh") == approx(run.site("water_value") * 3.6 / 1000)


def test_values_by_the_mwh_follow_the_plant_in_service():
    case = (
        Case()
        .lake(JANFIN=2021)
        .set("PMARGO", JANFIN=2022)
        .file(EDM=TWO_YEARS, VAGUA="/LAG 2021 2022 1\n2021 1 0 1 1000 36")
    )
    case.add("USINA", AHY="NEW", ASHHY1="LAG", ARGHY="A", NTU=1, PTU=9, ZHY=0.5, JANDEB=2022)
    assert case.system().declared_values.value.tolist() == approx([10_000, 18_000])


def test_a_later_volume_record_moves_the_level_and_the_yield():
    """Half of 2022's 500 hm3 is 150 m and 0.15 kWh/m3, at which 100 m3/s give 54 MW."""
    curves = "VOL LAG 2000 2021 2 0 1000\nVOL LAG 2022 2050 2 0 500\n"
    curves += "COT LAG 2000 2050 2 100 200\nREN,LAG,LAG,2000,2050,2,0,0.1,0.2"
    case = Case().lake(start=250, inflow=100, value=0, PHYMAX=100).set("PMARGO", JTEDEB=52, JANFIN=2022)
    run = case.file(EDM=TWO_YEARS, CALQHY=curves).run()
    assert run["reservoirs"].level_m.tolist() == approx([125, 150]) and run["hydro"].mw.iloc[
        [0, -1]
    ].tolist() == approx([45, 54])


@pytest.mark.parametrize("names", [["AB", "BC"], ["Z", "BC"]])
def test_price_flags_in_a_chain_give_all_the_price_of_its_head(names):
    case = Case().palier("PB", 9, 20, region="B").palier("PC", 9, 30, region="C")
    areas = dict.fromkeys(("ASS", "ARGLU", "ASSRG"), ("A", "B", "C"))
    case.set("SYSTEM", **areas, ALI=names, ASSDLI=["A", "B"], ASSFLI=["B", "C"], PLIMAX=[0, 0])
    run = case.file(XLIN="".join(row(name, 2021, 1, 100, 100, 1, 0) for name in names)).run()
    assert [run.price("price_a", area)[0] for area in "ABC"] == [50] * 3 and run.price("price", "C")[0] == 30


def test_price_g_does_not_feel_a_lack_of_gas():
    case = Case(mw=80).gas(quota=0).palier("P1", 100, {"GA": 20, "DO": 30}, fuels="2:1GAS,1OIL")
    run = case.file(CCRESTRI=row("P1 2021 p", each=0.5)).run()
    assert run.mean("P1") == approx(50) and run.price("price_g") == [20] * 4


def test_price_g_is_not_moved_by_a_tie_between_water_and_fuel():
    """The lake's 10 m3/s leave P2 a mean of 10 MW, in whichever blocks."""
    run = Case().lake(start=0, inflow=10, value=0).run()
    assert run.price() == [50] * 4 == run.price("price_g")


def test_outside_demand_does_not_keep_a_dear_plant_running():
    """With 50 MW more demand P2 would give 30, with 30 more it would give 10, and with 10 more nothing."""
    run = Case().palier("P1", 120, 10).file(INTER=row("TER P2 2021", each=50)).run()
    assert run.mean("P2") == 0 and run.mean("P1") == approx(100) and run["offtakes"].mw.max() == 0


def test_exported_gas_quotas_take_their_factor_once(tmp_path):
    case = Case().gas(quota=0.2).file(FACT="GAS TOT 2021 -0.1")
    run = vmargo.run(case.save(tmp_path / "case"), tmp_path / "run", workers=0)
    assert cli("export", run.location, "--period", "yearly") == 0
    again = case.file(SGAAP=(tmp_path / "run" / "export" / "SGAAP").read_text()).run()
    assert again["fuels"].query("fuel == 'GAS'").supply.tolist() == approx([1260])


@pytest.mark.parametrize(
    ("case", "told"),
    [
        (Case().lake(start=250).set("PMARGO", VSLDEBM=130).file(CALQHY=LEVELS), "VSLDEBM puts it at 300.0 hm3"),
        (
            Case().palier("P2", 200, 50, limits="100 100 10 42"),
            "forced to 10 MW in week 1 of 2021, which is under its minimum of 42",
        ),
        (
            Case().gas().palier("P1", 80, {"GA": "9 9 25", "DO": "9 9 90"}, fuels="2:1GAS,1OIL"),
            "cost G of 90 with DO and of 25 with GA",
        ),
        (Case().two_areas().file(XLIN="BA 2021 1 100 100 1 1"), "its end's flag has no effect"),
    ],
    ids=["two starts", "forced under the minimum", "unequal costs G", "both flags"],
)
def test_input_that_is_overruled_or_forbidden_is_named(case, told):
    case.system()
    assert told in case.unfolded
