import numpy as np
from pytest import approx

from tests.tiny import HOURS, MONTHS, Case, peaky, row


def test_hours_are_sorted_into_blocks():
    assert peaky().demand()[0] == approx([150, 150, 60, 60])


def test_blohor_cuts_blocks_by_the_clock():
    bands = ["P"] * 5 + ["V"] * 6 + ["R"] * 13
    assert peaky().set("PGENDM", BMONOT=0, BLOHOR=bands).demand()[0] == approx([60, 60, (5 * 150 + 8 * 60) / 13, 60])


def test_esrmo_scales_each_calendar_month():
    case = Case().set("PGENDM", BMOENE=1).file(ESRMO=row("A", 2021, 74.4, 134.4, *[1] * 10))
    assert case.demand()[[0, 5], 0] == approx([100, 200])
    assert "EDM:1: 876 GWh has no effect" in case.warnings


def test_holidays_and_special_days_take_their_type():
    # 2021 has 52 Saturdays and 52 Sundays. Here Friday 1 January is a Sunday too, and Monday 4 a Saturday.
    levels = {"LUN": 100, "SAB": 80, "DOM": 50}
    curves = "".join(row("A", month, day, each=mw, count=24) for month in MONTHS for day, mw in levels.items())
    case = Case(mw=(259 * 100 + 53 * 80 + 53 * 50) / 365).file(PDMTYP=curves)
    case.set("PGENDM", LDAFE=210101, JTYFE=7, LDASL=210104, JTYSL=6)
    assert case.demand()[:2] @ HOURS / 24 == approx([300 + 160 + 100, 500 + 80 + 50])


def test_tsean_gives_the_seasons():
    case = Case(mw=100 * 372 / 365).set("PGENDM", BTSEAN=1).file(TSEAN=row("A", 2, each=1, count=51))
    assert case.demand()[:2, 0] == approx([200, 100])


def test_xdmtyp_takes_growth_out_of_the_curves():
    energy = Case().set("PGENDM", XDMTYP=0.1).demand() @ HOURS
    # Weeks 11 and 37 are the middles of March and September, half a year apart.
    assert energy[10] / energy[36] == approx(1.1**0.5)


def test_without_tsean_the_weeks_level_is_interpolated_between_the_typical_curves():
    """January's four weeks are centred on 2.0 and February's on 6.0, so from 100 to 140 MW a week adds 10."""
    curves = "".join(row("A", month, "LUN", each=140 if month == "FEB" else 100, count=24) for month in MONTHS)
    demand = Case().file(PDMTYP=curves).demand()[:, 0]
    assert demand[1:6] / demand[0] == approx([1.0, 1.05, 1.15, 1.25, 1.35])


def test_a_sector_has_no_demand_before_it_is_connected():
    assert Case().set("PGENDM", LDACNX=210108).demand()[:2, 0] == approx([0, 100])


def test_bcoupe_sets_the_peak_and_keeps_the_energy():
    demand = peaky().set("PGENDM", BCOUPE=1, PDMPRV=188).demand()
    assert demand[0] == approx([188, 188, 50, 50])


def test_random_chronicles_have_the_stated_deviation():
    demand = Case().set("PGENDM", NZD=200, XDMSIG=0.05).system().areas.demand_mw
    assert demand[0] == approx(100) and demand[1:].std() == approx(5, rel=0.03)


def test_linear_temperature():
    case = Case().set("PGENDM", BADETE=1).file(AJUSDE=row("A", each=1.5), DELTAT=row(1, each=2) + row(2, each=-4))
    assert [case.demand(chronicle)[0, 0] for chronicle in (1, 2, 0)] == approx([103, 94, 98.5])


def test_quadratic_temperature_and_the_heat_threshold():
    terms = "".join(row("A", 1, month, 2, -10, 20, 10_000, 28, 0.2) for month in range(1, 13))
    case = Case().set("PGENDM", BADETE=2).file(COFCUA=terms, TEMPHI=row(1, 1, each=30) + row(2, 1, each=25))
    assert case.demand(1)[0] == approx(np.array([1.2, 1, 1, 1]) * 109)  # 1 + (2 x 500 - 100) / 10,000
    assert case.demand(2)[0] == approx([104] * 4)


def test_fact_by_year_overrules_its_weeks():
    assert Case().file(FACT=row("DEM TOT 2021 0.015", each=0.5)).demand()[0, 0] == approx(101.5)
    assert Case().file(FACT=row("DEM TOT 2021 0 -0.1", each=0, count=51)).demand()[:2, 0] == approx([90, 100])


def test_a_study_starts_and_ends_in_mid_year():
    assert Case().set("PMARGO", JTEDEB=26, JTEFIN=28).run()["weeks"].week.tolist() == [26, 27, 28]


def test_idle_and_unknown_input_is_told():
    case = Case().set("PMARGO", KHIMP=1, TVOBLY=1).file(RESERVA="&RESERVA\n&END", XTRMAX="")
    case.system()
    for text in ("KHIMP has no effect", "Did you mean TVOBLI?", "RESERVA: has no effect", "it needs JTRMAX=1"):
        assert text in case.warnings
