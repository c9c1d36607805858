import numpy as np
import pytest
from pytest import approx

from tests.tiny import HOURS, WEEK_HM3, Case, peaky, row
from vmargo.engine.lane import InProcess
from vmargo.oscar.sweep import sweep

LEVELS = "VOL,{0}, ,2000,2050,2,0,1000\nCOT,{0}, ,2000,2050,2,100,200\n"


def hydro_mw(case):
    return case.run()["hydro"].mw[:4] @ HOURS / 168


@pytest.mark.parametrize(
    ("plant", "mw"),
    [
        ({}, 90), ({"XTUDIS": 0.5}, 45), ({"PHYMAX": 30}, 30), ({"QTUMAX": 40, "XTUDIS": 0.5}, 20),
        ({"XPEHY": 0.1}, 81), ({"XHYARG": 0.5}, 45), ({"JANDEB": 2022}, 0),
    ],
)  # fmt: skip
def test_limits_on_a_plant_with_free_water(plant, mw):
    assert hydro_mw(Case().lake(value=0, **plant)) == approx(mw)


def test_hdispam_replaces_xtudis_and_nzt_draws_whole_machines():
    case = Case().lake(value=0, NTU=4, PTU=20, XTUDIS=1).file(HDISPAM=row("LAG", 2021, each=75))
    assert hydro_mw(case) == approx(60)
    drawn = case.set("PGENHY", NZT=10).system().plants.availability[1:]
    assert drawn.mean() == approx(0.75) and set(drawn.ravel() * 4) <= {0, 1, 2, 3, 4} and drawn.std() > 0.1


@pytest.mark.parametrize(
    ("curves", "kwh"),
    [
        ("VOL,LAG, ,2000,2050,2,0,1000\nREN,LAG,LAG,2000,2050,2,0,0.1,0.3", 0.2),
        ("CAU,LAG, ,2000,2050,2,0,100\nREN,LAG,LAG,2000,2050,2,0,0.3,0.1", 0.25),
        ("VOL,LAG, ,2000,2050,2,0,1000\nREN,LAG,B,2000,2050,2,200,0.4,0.4\nREN,LAG,B,2000,2050,2,900,0.15,0.15", 0.15),
    ],
    ids=["head", "flow", "neighbour"],
)
def test_efficiency_curves(curves, kwh):
    case = Case().lake(value=0, inflow=25, PHYMAX=10).lake("B", start=300).file(CALQHY=curves)
    assert hydro_mw(case) == approx(36 * kwh)


def test_evaporation_diversion_and_a_start_in_metres():
    surface = {"VSLEVA": [0, 1000], "SSLEVA": [100, 300], "EVAPOR": [5] * 52}
    case = Case().lake(inflow=30, site=surface, QDERIV=10).set("PMARGO", VSLDEBM=125).file(CALQHY=LEVELS.format("LAG"))
    assert case.run().site("end_hm3") == approx(250 + 20 * WEEK_HM3 - 150 * 0.035)


def test_forecasts_replace_history_where_they_are_not_minus_one():
    case = Case().lake(inflow=30).set("PMARGO", BAPPRV=1, JTEFIN=2).file(QAPPRV=row("LAG 2021 1 70", each=-1, count=51))
    assert case.run()["reservoirs"].inflow_hm3.tolist() == approx([70 * WEEK_HM3, 30 * WEEK_HM3])


def test_peaking_and_base_flow():
    river = {"value": 0.005, "start": 0, "inflow": 10}
    assert peaky().lake(**river).run()["hydro"].mw[2:].tolist() == [0, 0]
    assert peaky().lake(**river, XHYPOI=0.3).run()["hydro"].mw[2:].tolist() == approx([7, 7])
    assert hydro_mw(Case().lake(PHYBAS=12)) == approx(12)


def test_a_pump_lifts_water_off_peak_for_the_peak():
    case = peaky().lake(start=0, ASHHY2="LOW").lake("LOW", value=0, AHYTYP="POP", ASHHY2="LAG", ZHY=2 / 3.6)
    case.set("SITIO", KSH=0)
    # P1's spare 20 MW for 133 h lift water for half as many MWh in the 35 peak hours.
    assert case.run().mean("P2") * 168 == approx(70 * 35 - 10 * 133)


def test_hyfic_shares_a_fictitious_plant():
    case = Case().lake("FIC", inflow=3.36, value=0, start=0, AHYTYP="FIC", ZHY=1)
    case.file(HYFIC=row("1943 FIC ONE UNO 1943 1", each=3) + row("1943 FIC TWO DOS 1943 1", each=1))
    assert case.run()["small_stations"].mwh.tolist() == approx([2520, 840])


def test_least_and_most_release_and_a_release_that_cannot_be_met():
    assert Case().lake(JHYMIN=1).file(QHLMIN="LAG\n" + row(each=120)).run().release() == approx(120)
    assert Case().lake(value=0, JHYMAX=1).file(QHLMAX="LAG\n" + row(each=35)).run().release() == approx(35)
    dry = Case().lake(JHYMIN=1, start=10).file(QHLMIN="LAG\n" + row(each=100)).run()["violations"]
    assert dry[["rule", "amount"]].values.tolist() == [["minimum release", approx(50.48)]]


@pytest.mark.parametrize(("limit", "release"), [(500, 50), (30, 30)])
def test_flood_control(limit, release):
    curves = row("VXC LAG 2000 2050 52", each=500) + row("QXC LAG 2000 2050 52", each=limit)
    assert Case().lake(inflow=50, JHYMIN=3).file(CALQHY=curves).run().release() == approx(release)


@pytest.mark.parametrize(("limit", "release", "end"), [(1100, 90, 500), (60, 60, 500 + 30 * WEEK_HM3)])
def test_flood_control_counts_what_a_lake_upstream_chooses_to_release(limit, release, end):
    """UP's water is nearly free, so it runs its 90 m3/s, which make 0.9 MW. LAG would rather keep them."""
    curves = row("VXC LAG 2000 2050 52", each=500) + row("QXC LAG 2000 2050 52", each=limit)
    case = Case(mw=200).lake(JHYMIN=3).file(CALQHY=curves)
    run = (
        case.lake("UP", value=1e-6, site={"ASHAVA": "SEA"}, ASHHY2="LAG", ZHY=0.01 / 3.6, PTU=0.9)
        .add("SITIO", ASH="SEA")
        .run()
    )
    assert [run.release("UP"), run.release(), run.site("end_hm3")] == approx([90, release, end])
    assert run["violations"].empty


def test_water_that_misses_a_least_release_is_worth_the_fuel_that_it_saves():
    """One more hm3 makes 277.8 MWh in place of the palier at 50 $/MWh."""
    run = Case().lake(start=0, inflow=5, JHYMIN=1).file(QHLMIN="LAG\n" + row(each=10)).run()
    assert run["violations"].rule.tolist() == ["minimum release"] and run.site("water_value_mwh") == approx(50)


def concession(value=0.02, **variables):
    case = Case().lake("CHO", value=value, JHYMIN=2, JHYMAX=2).lake("PBA", value=0.03, JHYMIN=2)
    curves = "".join(row("VAR", name, 2000, 2050, np.size(v), *np.atleast_1d(v)) for name, v in variables.items())
    return case.file(CALQHY=LEVELS.format("CHO") + curves)


def test_concession_flows_and_levels():
    assert concession(QMINLI=[40] + [0] * 11).run().release("CHO") == approx(40)
    assert concession(QMINLI=[40, 25] + [0] * 10, IMOTE=[2] * 52).run().release("CHO") == approx(25)
    assert concession(0, QMAXCH=35).run().release("CHO") == approx(35)
    assert concession(0, HCHMIN=149).run().site("end_hm3", "CHO") == approx(490)
    joint = concession(QMINLI=10, QMINNQ=20, FALRNE=15).run()
    assert (joint.release("CHO"), joint.release("PBA")) == approx((25, 20))


def test_porc_limits_the_change_of_release():
    case = concession(QMINLI=[90] + [0] * 51, PORC=3).set("PMARGO", JTEFIN=3)
    released = case.run()["reservoirs"].query("site == 'CHO'").turbined_hm3 / WEEK_HM3
    assert released.tolist() == approx([90, 30, 10])


def test_which_lake_a_concession_binds_is_data():
    case = Case().lake(JHYMIN=2).set("PGENHY", ASLCON=["LAG", " ", " "]).file(CALQHY="VAR QMINLI 2000 2050 1 40")
    assert case.run().release() == approx(40)


def test_a_flood_from_a_lake_above_is_passed_on_only_up_to_the_rules_flow():
    """UP must pass 1,000 m3/s, and a tributary adds 50. LAG may release 200, and keeps 850 for the week."""
    curves = "".join(
        row(f"VXC {name} 2000 2050 52", each=500) + row(f"QXC {name} 2000 2050 52", each=flow)
        for name, flow in (("UP", 1100), ("LAG", 200))
    )
    case = Case().lake(site={"VSHMAX": 2000}, JHYMIN=3).file(CALQHY=curves)
    case.lake("UP", value=0.04, site={"ASHAVA": "LAG", "VSHMAX": 2000}, ASHHY2="LAG", JHYMIN=3)
    for name, below, flow in (("TOP", "UP", 1000), ("SIDE", "LAG", 50)):
        case.add("SITIO", ASH=name, ASHAVA=below).file(QHYAP=case.files["QHYAP"] + row(1943, name, 1943, 1, each=flow))
    run = case.set("PGENHY", QHYTYP="INCREMENTAL").run()
    assert [run.release("UP"), run.release(), run.site("end_hm3")] == approx([1000, 200, 500 + 850 * WEEK_HM3])


def test_flood_attenuation():
    text = "NCHNIV,1,2\n" + "".join(row("HCHLIM", month, 130, 145) for month in range(1, 14))
    text += "".join(row(name, 1, 60, 110) for name in ("QSLCHO", "QSLCH2", "QSLCH3", "QSLCH4")) + "QSLCHV 1 60 170"
    assert concession().file(ATECHOPBA=text).run().release("CHO") == approx(170)


def test_water_above_vslmax_is_worth_nothing():
    assert Case().lake().file(VSLMAX="LAG\n" + row(each=480)).run().site("end_hm3") == approx(480)


def test_declared_values_their_unit_their_end_and_aslayu():
    def release(table, **run):
        return Case().lake().set("PMARGO", **run).file(VAGUA=table).run().release()

    per_mwh = "/LAG 2021 2021 1\n2021 1 0 1\n1000\n30\n"
    assert release(per_mwh) == approx(20) and release(per_mwh, ANOAYU=2020) == 0
    assert release("/LAG 2021 2021 0\n2021 1 0 1\n1000\n0.001\n") == approx(90)
    assert Case().lake().set("PGENHY", ASLAYU="LAG").file(VAGUA=per_mwh).run().release() == 0


@pytest.mark.parametrize(("above", "release"), [(100, 0), (900, 20)])
def test_a_chained_table_follows_the_lake_upstream(above, release):
    case = Case().lake().lake("TOP", value=9, start=above, site={"ASHAVA": "LAG"}).set("PGENHY", ASLOPT="TOP")
    assert case.file(VAGUA="/LAG 2021 2021 1\n2021 1 2 1\n500 500\n1000\n70 30\n").run().release() == approx(release)


def test_bskini_starts_each_situation_from_its_earlier_end():
    case = Case().lake().set("PMARGO", BSKINI=1, NZZ=2, JZZAP=[1, 1])
    case.file(VSL="LAG\n" + row(*[0] * 52, 111) + row(*[0] * 52, 222))
    assert [case.run(situation).site("start_hm3") for situation in (0, 1)] == [111, 222]


def test_rules_act_in_oscar():
    def value(case):
        """Of the lowest water, a week before the end, in $/MWh."""
        system = case.set("PGENHY", ASLOPT="LAG").set("PMARGO", NCL=1).set("SITIO", VSHMAX=10, KSH=0).system()
        return sweep(system, InProcess()).value[-2, 0, 0, 0, 0] / (1000 / 3.6)

    assert value(Case().lake(start=0)) == approx(50)
    assert value(Case().lake(start=0, XPEHY=0.2)) == approx(40)
    assert value(Case().lake(start=0).file(FACT="TER PTG 2021 0.9")) == approx(1000)
    assert value(Case().lake(start=0).two_areas().file(XLIN="BA 2021 1 100 100")) == approx(10)
