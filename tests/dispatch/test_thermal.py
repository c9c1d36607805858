import pytest
from pytest import approx

from tests.tiny import Case, peaky, row


@pytest.mark.parametrize(
    ("change", "p1"),
    [
        (lambda case: case, 80),
        (lambda case: case.palier("P1", 80, 10, limits="90 100 0 0"), 72),
        (lambda case: case.palier("P1", 80, 10, limits="100 70 0 0"), 56),
        (lambda case: case.palier("P2", 200, 50, limits="100 100 45 0"), 55),
        (lambda case: case.file(RPALIER="/2021 1 1 1 30.0 P2 P2"), 70),
        (lambda case: case.file(RPALIER="/2021 2 9 1 30.0 P2 P2"), 80),
        (lambda case: case.palier("P1", 80, 10, years="2022 2050"), 0),
        (lambda case: case.palier("P1", 80, 10, years="2000 2020"), 0),
        (lambda case: case.palier("P1", 80, 10, second="1 20 0.005 13 0").file(TEMPHI=row(1, 1, each=30)), 76),
        (lambda case: case.palier("P1", 80, 10, second="1 20 0 13 0.01").file(TEMPHI=row(1, 1, each=3)), 88),
        (lambda case: case.file(FACT="TER PTG 2021 0.25"), 60),
        (lambda case: case.file(FACT="TER ETG 2021 0.5"), 40),
    ],
    ids="plain load use imposed forced forced-later entry exit hot cold FACT-power FACT-energy".split(),  # noqa: SIM905
)
def test_limits_on_a_palier(change, p1):
    assert change(Case()).run().mean("P1") == approx(p1)


@pytest.mark.parametrize(("degrees", "p1"), [(30, 64), (20, 80), (5, 76)])
def test_risk_of_extreme_weather(degrees, p1):
    case = Case().set("PMARGO", KFRIESGO=1).file(FTRIESGO="A TG 2016 28 0.20 10 0.05", TEMPHI=row(1, 1, each=degrees))
    assert case.run().mean("P1") == approx(p1)


def test_the_node_factor_moves_the_merit_order_and_not_the_cost():
    run = Case().palier("P1", 80, 48, node=0.9).run()
    assert run.mean("P1") == 0
    run = Case().palier("P2", 200, 50, node=0.8).run()
    assert run.price() == approx([62.5] * 4) and run["weeks"].cost[0] == approx(168 * (800 + 20 * 50))


def test_units_of_one_palier_share_their_costs_by_availability():
    case = Case().palier("P1", 60, 10).palier("P3", 20, 30)
    case.paliers["P3"]["TERPAL"] = ""
    case.paliers["P1"]["TERPAL"] += "/P3\n"
    assert case.run()["weeks"].cost[0] == approx(168 * (600 + 600 + 20 * 50))


def test_fact_and_dated_costs():
    case = Case().set("PMARGO", JTEFIN=2).file(FACT="CVP DO 2021 0.1")
    case.paliers["P2"]["CVPD"] += "2021 2 P2 DO 60\n"
    assert case.run().price()[::4] == approx([55, 66])


def test_the_cost_index_picks_the_recognised_cost():
    fuels = Case().palier("P2", 200, "50 70 20", fuels="1:2OIL").run()["fuels"]
    assert (fuels.cost[0], fuels.recognised_cost[0]) == approx((168 * 1800, 168 * (800 + 20 * 70)))


def test_outages_are_all_or_nothing_with_the_stated_mean():
    available = Case().set("PGENTH", NZO=20).palier("P1", 80, 10, available=60).system().paliers.available_mw[:, :, 0]
    assert set(available[1:].ravel()) == {0, 80} and available[1:].mean(axis=0) == approx(available[0]) == [60] * 52


def committed(cost, **more):
    """P3 is a 100 MW steam turbine with a minimum of 40 MW."""
    return peaky().set("PMARGO", TVOBLI=1).palier("P3", 100, cost, kind="TV", limits="100 100 0 40", **more)


def test_a_peak_turbine_is_committed_when_its_tvp_price_beats_the_gas_turbine():
    run = committed(20).run()
    assert run.mw("P3") == approx([70, 70, 40, 40])
    assert run.price("price_min_peak") == approx([39.76, 39.76, 0, 0])  # 20 + 3.8 x 0.4 x (1.15 x 20 - 10)
    assert run.price("price_b") == approx([39.76, 39.76, 10, 10])


def test_otherwise_it_is_stopped_unless_commitment_is_off_or_forpi_is_high():
    assert committed(30).run().mw("P3") == [0] * 4  # 30 + 1.52 x 24.5 = 67 > 50
    assert committed(30).set("PMARGO", TVOBLI=0).run().mw("P3") == approx([70, 70, 0, 0])
    assert committed(30).set("PGENTH", TVPVAL=["00", "00"]).run().mw("P3") == approx([70, 70, 0, 0])
    assert committed(30).set("SYSTEM", FORPI=0.03).run().mw("P3") == approx([70, 70, 40, 40])


def test_tvpval_10_and_pminpiass_0_set_no_peak_floor():
    assert committed(20).set("PGENTH", TVPVAL=["00", "10"]).run().price("price_min_peak") == [0] * 4
    assert committed(20).set("SYSTEM", PMINPIASS=0).run().price("price_min_peak") == [0] * 4


def test_the_minimum_scales_with_availability():
    assert committed(20, available=50).run().mw("P3") == approx([50, 50, 20, 20])


def test_prices_b_and_g_and_their_cap():
    case = Case().palier("P2", 200, "50 70 20")
    run = case.run()
    assert [run.price(key)[0] for key in ("price_a", "price_b", "price_g")] == approx([50, 70, 20])
    assert case.set("PARDEF", KLIM=0.06).run().price("price_b")[0] == approx(60)
    assert Case().palier("P2", 200, "50 70 20", second="0").run().price("price_g")[0] == approx(10)


def test_voltage_reduction_comes_before_the_cumulative_shortage_steps():
    case = Case().palier("P2", 13, 50)
    run = case.set(
        "PARDEF", NTS=1, XTSMAX=1.6, KTSA=0.3, XDE=[5, 100], KDEA=[0.6, 1.5], KDEB=[0.2, 0.4], KLIM=0.1
    ).run()
    assert run["weeks"].shortage_cost[0] == approx(168 * (1.6 * 300 + 3.4 * 600 + 2 * 1500))
    assert [run.price(key)[0] for key in ("voltage_reduction_mw", "price", "price_b")] == approx([1.6, 1500, 400])


@pytest.mark.parametrize("kind", ["p", "e"])
def test_ccrestri_gives_the_figures_of_section_6_18(kind):
    case = Case(mw=900).gas(9000 / 7000).file(CCRESTRI=row("P1", 2021, kind, each=0.3))
    for name in ("P1", "P2"):
        case.palier(name, 330, {"GA": 20, "DO": 100}, fuels="2:1GAS-1OIL", heat=1487)
    run = case.run()
    assert run.mean("P1") * 0.168 == approx(46.4, abs=0.05) and run.mean("P1") / 330 == approx(0.84, abs=0.005)
    assert max(run.mw("P1")) == approx(276 if kind == "p" else 330, abs=0.5)
    plenty = case.gas().file(SGAAPB=row(2021, "GAS 0 0 0 0 0 1 52", each=9))
    plenty.groups["PGENTH"].pop(), plenty.groups["PAJGAS"].pop()
    assert plenty.run()["fuels"].burnt[1] / 2 == approx(9814, abs=0.5)


def gas_case(degrees=10, **settings):
    case = Case().gas(**settings).palier("P1", 80, {"GA": 10}, fuels="1:1GAS", heat=2100)
    return case.file(TEMPHI=row(1, 1, each=degrees))


@pytest.mark.parametrize(
    ("case", "dam3"),
    [
        (gas_case(KAJUS=0), 0),
        (gas_case(KAJUS=1, terms="8 12 20 30 3 1 52"), 7000),
        *(
            (gas_case(t, KAJUS=2, terms="8 12 20 30 3 1 52"), q)
            for t, q in ((5, 0), (10, 3500), (15, 7000), (25, 14e3))
        ),
        (gas_case(5, KAJUS=2, terms="8 12 20 30 3 18 39"), 7000),
        (gas_case(5, KAJUS=2, terms="8 12 20 30 3 1 52").file(SGAAPM=row(2021, "GAS", each=0.2)), 1400),
        (gas_case(35, KAJUS=3).file(SGAAPCOEF="2020 9 GAS 1 2 3 4", SGAAPMAX=row(2021, "GAS", each=2)), 14_000),
        (gas_case().file(SGAAP=row(2021, 1, "GAS", each=1234)), 1234),
        (gas_case().file(FACT="GAS TOT 2021 -0.1"), 6300),
    ],
)
def test_gas_quotas_limit_what_is_burnt(case, dam3):
    run = case.run()
    assert run["fuels"].supply[1] == approx(dam3)
    assert run.mean("P1") == approx(min(80, dam3 / 42))  # 42 dam3 feed 1 MW for a week.


def test_a_fuel_stock_is_carried_and_capped():
    def stocks(cost):
        case = Case().add("COMBUS", ACB="CAN", WPCI=1.68e6, ACBTYP="CN.", SCBMAX=15_000, CLASE="CA")
        case.set("PMARGO", JTEFIN=3, ACN="CAN", SCNDEB=14_000).file(SCNAP=row("CAN", 2021, 1, each=6000))
        run = case.palier("P1", 80, {"CA": cost}, fuels="1:1CAN").run()
        return run["fuels"].query("fuel == 'CAN'").end_stock.tolist(), [run.mean("P1", week) for week in (1, 2, 3)]

    # 200 t feed 1 MW for a week.
    assert stocks(10) == (approx([4000, 0, 0], abs=1e-6), approx([80, 50, 30]))
    assert stocks(99) == ([15_000] * 3, [0] * 3)


def test_forced_output_without_fuel_is_a_violation():
    run = gas_case(KAJUS=0).file(RPALIER="/2021 1 1 1 30 P1 P1").run()
    assert run["violations"][["rule", "asset", "amount"]].values.tolist() == [["minimum output", "P1", approx(30)]]


def test_energy_and_peak_reserves():
    case = peaky().set("PMARGO", KHRES=1, KHRESE=1).set("SYSTEM", ARES="R", FRES=2, ASSRES="R")
    # Doubled, the peak meets the fleet's 280 MW and the other hours rise by 60.
    assert case.run()["reserves"].mw.tolist() == approx([(130 * 35 + 60 * 133) / 168, 130])
