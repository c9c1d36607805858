from pytest import approx

from tests.tiny import Case, peaky, row


def test_xlin_gives_the_455_mw_of_section_6_15_and_its_flag_carries_the_price():
    run = Case(mw=600).two_areas().file(XLIN="BA 2021 1 26. 100. 1 0").run()
    assert run["lines"].flow_mw.tolist() == approx([455] * 4)
    assert (run.price()[0], run.price("price_a")[0]) == approx((50, 10))


def test_the_limit_applies_at_the_sending_end():
    assert Case().two_areas(50, XPELI=0.1).run().mean("P2") == approx(55)


def test_xtrmax_and_its_second_dispatch():
    def flow(gaps):
        run = Case().two_areas().set("PMARGO", JTRMAX=1).file(XTRMAX=f"BA 1 A 2002 1 0.4 {gaps} 0.9").run()
        return run["lines"].flow_mw[0], run["weeks"].second_dispatch[0]

    # Prices split by 40 $/MWh, which is 400% of the sender's.
    assert [flow(gaps) for gaps in ("0 0", "45 0", "3 450")] == [approx((40, 0))] * 3
    assert [flow(gaps) for gaps in ("3 0", "0 300")] == [approx((90, 1))] * 2


def test_an_area_minimum_counts_demand_a_fixed_term_and_fictitious_hydro():
    case = Case().two_areas(XDMIMP=[0.9, 0]).file(FDMIMP="A 2020 5 -30")
    assert case.run().mean("P2") == approx(60)
    case.lake("FIC", inflow=3.36, value=0, start=0, AHYTYP="FIC", ZHY=1, XHYPOI=0)  # 3.36 GWh a week is 20 MW.
    assert case.set("SYSTEM", XDHIMP=[0.5, 0]).run().mean("P2") == approx(50)


def test_groups_change_by_year():
    case = Case().two_areas(30, JANSSF=2021).set("PMARGO", JTEDEB=52, JANFIN=2022).set("PARDEF", JANDEF=2021)
    case.add("SYSTEM", **{**case.groups["PMARGO"][1][1], "JANSSD": 2022, "JANSSF": 2022, "PLIMAX": 60})
    case.add("PARDEF", JANDED=2022, XDE=100, KDEA=2).link(JANCXD=2022, KIMS=0.02, PCXMAX=5).palier("P2", 10, 50)
    run = case.file(EDM="A 2021 876\nA 2022 876").run()
    assert run["weeks"].shed_mwh.tolist() == approx([60 * 168, 25 * 168]) and run.price()[::4] == approx([1000, 2000])


def test_imports_fill_the_contract_first_and_respect_each_limit():
    case = Case(mw=200).link(PIMMXC=10, KIMC=0.02, KIMS=0.04, COMPEXP=1)
    case.file(PIMMAX=row(2021, "X", 0, each=25), PCMAXIPO="2021 X IMP 0 15 99 99")
    trade = case.run()["exchanges"]
    assert trade.import_contract_mw.tolist() == [0, 10, 10, 10] and trade.import_spot_mw.tolist() == [0, 5, 15, 15]


def test_flat_spot_exports_are_judged_on_the_whole_week():
    def exports(modulated):
        case = peaky().link(KEXS=0.03, COMPEXP=modulated).file(PEXMAX=row(2021, "X", 0, each=15))
        return case.run()["exchanges"].export_mw.tolist()

    assert exports(1) == [0, 0, 15, 15] and exports(0) == approx([15] * 4)


def test_contract_exports_are_limited_to_the_backing_that_has_fuel():
    def firm(quota):
        case = Case().link(PEXMXC=25, KEXC=0.5).gas(quota).palier("P3", 40, {"GA": 90}, fuels="1:1GAS", heat=2100)
        return case.file(TRCONT=row("P3", "X", 2021, each=20)).run()["exchanges"].export_contract_mw[0]

    assert (firm(1), firm(42 * 12 / 7000)) == approx((20, 12))


def test_an_offtake_is_served_as_far_as_its_generator_runs():
    assert Case().file(INTER=row("TER P1", 2021, each=30)).run().mean("P2") == approx(50)
    assert Case().file(INTER=row("TER P1", 2021, each=95)).run()["offtakes"].mw.tolist() == approx([80] * 4)


def sunny(case, mean, **park):
    shape = [0] * 8 + [1] * 4 + [3] * 4 + [0] * 8
    case.add("PGENEO").add("PARQEO", AEO="SUN", ARGEO="A", PGEMAX=30, **park)
    return case.file(VEOSEM=row("SUN", 1943, 1, each=mean), VEOTYP="".join(row("SUN", w, *shape) for w in range(1, 53)))


def test_renewable_output_above_the_cap_moves_to_the_other_hours():
    # 8 MW on average is 192 MWh a day: 12 and 36 MW by the shape, 18 and 30 under the cap.
    case = sunny(Case(day=[1] * 8 + [2] * 4 + [3] * 4 + [1] * 8), 8, PORCENTAJEPERDIDA=0.1)
    offer = case.file(EDISPAM=row("SUN", 2021, each=50)).run()["renewables"].available_mw / 0.45
    assert offer.tolist() == approx([30, (23 * 30 + 7 * 18) / 30, 21 * 18 / 91, 0])


def test_uncertain_wind_commits_a_turbine_that_certain_wind_would_not():
    def turbine(doubt):
        case = Case().set("PMARGO", TVOBLI=1).palier("P3", 100, 20, kind="TV", limits="100 100 0 40").add("PGENEO")
        case.add("PARQEO", AEO="W", ARGEO="A", PGEMAX=30, INCERTI=doubt).file(VEOSEM=row("W", 1943, 1, each=25))
        run = case.run()
        return run.mean("P3"), run["renewables"].mw[0]

    assert turbine(0) == (0, approx(25)) and turbine(0.4) == approx((40, 25))
