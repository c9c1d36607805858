import math

import numpy as np
import pytest
from pytest import approx

from tests.standing.systems import changed
from tests.support import dispatch, small_system
from tests.table_cases import PLANT
from tests.tiny import Case
from vmargo.problems import InputError
from vmargo.sample.draws import Draws
from vmargo.system import grid, thermal
from vmargo.system.sampling import Sampling


def working(system, part="paliers", count=400):
    """[situation, step, asset]"""
    draws = Draws(changed(system, sampling=Sampling(1, "recorded")))
    return np.array([getattr(draws.of(situation).working, part) for situation in range(count)])


@pytest.mark.parametrize(("repair_hours", "memory"), [(0, 0.0), (840, math.exp(-168 / (840 * 0.8)))])
def test_a_machine_is_out_for_its_share_of_the_time_and_stays_out_as_its_repair_time_says(repair_hours, memory):
    """With constant rates of failure and repair, states h hours apart correlate by exp(-h / (repair x (1 - rate)))."""
    system = small_system(steps=52, fleet=[(100, 10)])
    out = 1 - working(changed(system, paliers={"outage_rate": 0.2, "repair_hours": repair_hours}))[:, :, 0]
    assert out.mean() == approx(0.2, abs=0.02) and out[:, 0].mean() == approx(0.2, abs=0.06)
    assert np.corrcoef(out[:, 1:].ravel(), out[:, :-1].ravel())[0, 1] == approx(memory, abs=0.03)


def test_units_fail_one_by_one_at_their_own_rates_or_their_paliers():
    units = thermal.Units.of(
        ["big", "small", "sure"], palier=0, capacity_mw=100, available_mw=[60, 30, 10], outage_rate=[0.5, -1, 0]
    )
    system = changed(small_system(steps=20, fleet=[(100, 10)], units=units), paliers={"outage_rate": 0.1})
    shares, counts = np.unique(working(system).round(9), return_counts=True)
    assert shares.tolist() == [0.1, 0.4, 0.7, 1.0]
    assert counts / counts.sum() == approx([0.05, 0.45, 0.05, 0.45], abs=0.02)


def test_other_machines_and_a_higher_rate_leave_a_machines_outages_where_they_were():
    one = changed(small_system(steps=10, fleet=[(100, 10)]), paliers={"outage_rate": 0.2, "repair_hours": 300})
    two = changed(small_system(steps=10, fleet=[(100, 10), (50, 5)]), paliers={"outage_rate": 0.2, "repair_hours": 300})
    alone, beside = working(one, count=30)[:, :, 0], working(two, count=30)
    assert (alone == beside[:, :, 0]).all() and (alone != beside[:, :, 1]).any()
    assert (working(changed(one, paliers={"outage_rate": 0.4}), count=30)[:, :, 0] <= alone).all()


def test_a_failed_line_opens_its_loop():
    """With AC in service, a third of A's 90 MW for C would go by B. With it out, all of it does."""
    areas = grid.Areas.of(["A", "B", "C"], demand_mw=[0, 0, 90])
    lines = grid.Lines.of(
        ["AB", "BC", "AC"], start=[0, 1, 0], end=[1, 2, 2], forward_mw=99, backward_mw=99, reactance=1
    )
    system = small_system(steps=12, fleet=[(200, 10)], areas=areas, lines=lines.replace(outage_rate=[0, 0, 0.5]))
    flows = dispatch(system)["lines"].flow_mw.to_numpy().reshape(12, 3).round(6)
    assert set(map(tuple, flows)) == {(30, 30, 60), (90, 90, 0)}


def test_the_machines_of_a_hydro_plant_fail_one_by_one(study):
    plants = "name,area,site,capacity_mw,kwh_per_m3,machines,outage_rate|H,A,L,80,0.1,4,0.5"
    results = study(steps=40, sites="name,inflow_m3s|L,1000", plants=plants)
    assert {20, 40, 60} <= set(results["hydro"].mw.round(6)) <= {0, 20, 40, 60, 80}
    assert results.audit().empty


def test_oscar_plans_with_the_mean_power(study):
    """Half of T's 160 MW leaves 20 MW short in step 2, so the lake's 10 hm3 are worth the 1,000 $/MWh of shortage."""
    tables = {"sites": "name,max_hm3,start_hm3|L,10,10", "plants": PLANT.format(50)}
    values = [
        study(steps=2, paliers=f"name,area,available_mw,outage_rate|T,A,160,{rate}", **tables)._run.policy.values.value
        for rate in (0, 0.5)
    ]
    assert [each[0].max() for each in values] == approx([5_000, 100_000])


def deck(outages):
    case = Case().two_areas(capacity=100).palier("P", 100, 10, kind="TG")
    return case.lake("L", NTU=3).file(OUTAGES=outages)


def test_outages_in_vmargos_files():
    system = deck(
        "kind name rate hours\npalier p 0.2\nTYPE TG 0.1 40\nUNIT P 0.3\nHYDRO L 0.05 90\nLINE BA 0.01 8\n"
    ).system()
    palier, unit = system.paliers.names.index("P"), system.units.names.index("P")
    assert (system.paliers.outage_rate[0, palier], system.paliers.repair_hours[palier]) == (0.2, 0)
    assert (system.units.outage_rate[0, unit], system.units.repair_hours[unit]) == (0.3, -1)
    assert (system.plants.outage_rate.item(), system.plants.repair_hours.item(), system.plants.machines.item()) == (
        0.05,
        90,
        3,
    )
    assert (system.lines.outage_rate.item(), system.lines.repair_hours.item()) == (0.01, 8)


@pytest.mark.parametrize(
    ("row", "told"),
    [
        ("PALIER P 5", "such as 0.05 for 5%"),
        ("PALIER Q 0.1", "'Q' is not one of the paliers"),
        ("LINES BA 0.1", "LINE"),
        ("UNIT P 8%", "value 1 is '8%'"),
    ],
)
def test_a_bad_row_of_outages_is_named(row, told):
    with pytest.raises(InputError, match=f"OUTAGES:2.*{told}"):
        deck(f"LINE BA 0.1\n{row}\n").system()


def test_what_cannot_act_is_told(study):
    results = study(
        paliers="name,area,available_mw,outage_rate|T,A,200,0.1",
        units="name,palier,capacity_mw,available_mw,outage_rate,repair_hours|U,T,0,200,0,24",
    )
    told = " ".join(results.info["warnings"])
    assert "outage rate of T has no effect" in told and "repair_hours of U has no effect" in told
