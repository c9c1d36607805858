"""What should not matter does not, in random cases of VMargo's files and in the changes that a study makes."""

import numpy as np
import pytest
from pytest import approx

import vmargo
from tests.standing.checks import assert_same
from tests.standing.decks import full_case, weekly
from tests.standing.running import Run, policy_of
from tests.standing.systems import changed, mixed_system
from tests.support import cli
from tests.tiny import Case, row
from vmargo.problems import Problems
from vmargo.study.definition.changes import apply_changes

seeds = pytest.mark.parametrize("seed", range(2))


def valley(seed):
    """One optimised lake, whose curves change with the year, and costs that start with the study."""
    random = np.random.default_rng(seed)
    case = Case().lake(start=int(random.integers(100, 400)), value=0, site={"NSK": 3}).set("PGENHY", ASLOPT="LAG")
    curves = (
        f"VOL LAG 2000 2021 2 0 1000\nVOL LAG 2022 2050 2 0 {random.integers(400, 900)}\nCOT LAG 2000 2050 2 100 200\n"
    )
    return case.set("PMARGO", NCL=1).file(
        EDM=row("A", 2021, 876) + row("A", 2022, 876),
        QHYAP=weekly(1943, "LAG", 1943, 1, level=random.uniform(2, 8)),
        CALQHY=curves + "REN,LAG,LAG,2000,2050,2,0,0.2,0.3",
    )


def first_values(case):
    system = case.system()
    return policy_of(system).values.value[system.calendar.start].ravel()


@seeds
def test_a_plant_that_is_not_yet_built(seed):
    later = {"JANDEB": 2022, "QDERIV": 3 + seed, "PHYBAS": 5, "JHYMIN": 1, "JHYMAX": 1}
    case = valley(seed).add("USINA", AHY="NEW", ASHHY1="LAG", ARGHY="A", NTU=1, PTU=50, ZHY=0.9, **later)
    case.file(QHLMIN="NEW\n" + row(each=200), QHLMAX="NEW\n" + row(each=1))
    columns = {"weeks": ["cost"], "reservoirs": ["end_hm3", "water_value_mwh"]}
    assert_same(Run(valley(seed).system()), Run(case.system()), columns)


@seeds
def test_a_study_that_starts_a_year_later(seed):
    def second_year(**dates):
        return valley(seed).set("SITIO", KSH=0.005).set("PMARGO", JANFIN=2022, JTEFIN=2, **dates).system()

    whole = Run(second_year(JTEDEB=52))
    later = Run(second_year(JANDEB=2022, VSLDEB=[float(whole.frame("reservoirs").end_hm3[0])]))
    assert_same(whole, later, {"weeks": ["cost"], "reservoirs": ["end_hm3", "level_m"]}, "year == 2022")


@seeds
def test_rows_dated_at_the_start_or_before_it(seed):
    early, late = (valley(seed).set("PMARGO", JTEDEB=40, JTEFIN=40, NIT=1) for _ in range(2))
    late.file(CVPD=early.texts()["CVPD"].replace("2021 1 ", "2021 40 "))
    assert first_values(late) == approx(first_values(early))


@seeds
def test_a_repeated_year_is_a_year_without_a_forecast(seed):
    def values(**horizon):
        case = valley(seed).set("PMARGO", JTEDEB=40, JTEFIN=40, BAPPRV=1, **horizon)
        return first_values(case.file(QAPPRV=row("LAG", 2021, 0, each=60), CALQHY=None))

    assert values(NIT=1) == approx(values(JANFOP=2022))


def test_a_longer_chain_starts_the_same_way(tmp_path):
    def first_year(last):
        case = valley(0).set("PGENHY", ASLOPT=" ", NSLOPT=0).set("SITIO", KSH=0.02)
        case.set("PMARGO", JTEDEB=51, JANFIN=last, JTEFIN=52 if last == 2021 else 2, NZZ=2, JZZAP=[1, 1], BCORTE=1)
        run = vmargo.run(case.save(tmp_path / str(last)), tmp_path / f"run {last}", workers=0)
        return run.table("reservoirs", year=2021).end_hm3.tolist()

    assert first_year(2022) == approx(first_year(2021))


def test_exported_files_read_back(tmp_path):
    case = full_case().set("PMARGO", JTEDEB=52, JTEFIN=1).set("PGENHY", ASLOPT=" ", NSLOPT=0)
    run = vmargo.run(case.save(tmp_path / "case"), tmp_path / "run", workers=0)
    assert cli("export", run.location, "--period", "yearly") == 0
    before, exported = (
        case.system(),
        {name: (tmp_path / "run" / "export" / name).read_text() for name in ("SGAAP", "VSL", "SCN")},
    )
    after = case.set("AGAS", KAJUS=1).set("PMARGO", BSKINI=1).file(**exported).system()
    assert after.fuels.quota == approx(before.fuels.quota)
    assert after.sites.start_hm3.ravel() == approx(run.table("reservoirs", year=2022).end_hm3.tolist())
    assert after.fuels.start_stock.ravel() == approx(run.table("fuels", year=2022).end_stock.tolist())


@pytest.mark.parametrize("seed", range(4))
def test_a_factor_is_the_same_as_editing_what_it_names(seed):
    system = mixed_system(seed)
    system = changed(system, fuels={"quota": system.fuels.quota + system.fuels.delivery, "delivery": 0})
    for key, edit in {
        "gas": {"fuels": {"quota": system.fuels.quota * [0.5, 1, 1]}},
        "inflows": {"sites": {"inflow_m3s": system.sites.inflow_m3s / 2}},
        "demand": {"areas": {"demand_mw": system.areas.demand_mw / 2}},
        "availability": {"paliers": {"available_mw": system.paliers.available_mw / 2}},
    }.items():
        scaled = apply_changes(system, {f"factor.{key}": 0.5}, Problems())
        assert_same(Run(scaled), Run(changed(system, **edit)), {"weeks": ["cost"], "fuels": ["supply"]})
