"""Neither the order of rows nor the solver's path changes any result."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.other_ways import cold, differences, reseeded, shuffled, solved
from tests.random_systems import random_system, with_equal_costs
from tests.support import ROOT, dispatch, small_system
from vmargo.oscar.options import OscarOptions
from vmargo.study.definition.load import load_study
from vmargo.system import grid, hydro

seeds = st.integers(0, 2**32 - 1)
SHORT_SDDP = OscarOptions(method="sddp", markov=False, iterations=4, paths=2)


@pytest.mark.parametrize("options", [None, OscarOptions(), SHORT_SDDP], ids=["default values", "tables", "sddp"])
@settings(max_examples=12)
@given(seeds)
def test_random_systems_with_many_equal_costs(options, seed):
    system = with_equal_costs(random_system(seed), seed)
    usual = solved(system, options)
    assert not differences(usual, solved(shuffled(system, seed), options, reseeded()))
    assert not differences(usual, solved(system, options, cold()))
    assert not differences(usual, solved(system, options, cold("auto")))


def test_the_national_example_as_winter_comes():
    dates = {"JTEDEB": 19, "JTEFIN": 26, "JANFIN": 2026, "JANFOP": 2026, "NIT": 0, "NZZ": 2}
    system = load_study(ROOT / "configs" / "full.yaml", {f"PMARGO.{key}": value for key, value in dates.items()}).system
    system = dataclasses.replace(system, calendar=dataclasses.replace(system.calendar, horizon=system.calendar.stop))
    options = OscarOptions(terminal_energy=[(20_000, 90)])
    usual = solved(system, options)
    assert not differences(usual, solved(shuffled(system, 1), options, reseeded()))
    assert not differences(usual, solved(system, options, cold()))
    assert not differences(usual, solved(system, options, cold("auto")))


def test_a_further_plant_leaves_the_order_of_the_others():
    def running(count):
        return [
            set(dispatch(small_system(10.0 * load, fleet=[(10, 50)] * count))["thermal"].palier)
            for load in range(1, count + 1)
        ]

    def order(sets):
        return [(now - before).pop() for before, now in zip([set(), *sets], sets, strict=False)]

    assert [name for name in order(running(9)) if name != "P9"] == order(running(8))


@pytest.mark.parametrize("cheaper", [0, 1])
def test_the_rule_yields_to_the_least_difference_of_cost_and_shows_nowhere(cheaper):
    fleet = [(100, 50.0), (100, 50.0)]
    fleet[cheaper] = (100, 49.999999)
    tables = dispatch(small_system(60.0, fleet=fleet))
    assert tables["thermal"].palier.tolist() == [f"P{cheaper + 1}"]
    assert tables["subsystems"].price.item() == 49.999999 and tables["weeks"].cost.item() == approx(
        60 * 168 * 49.999999, rel=1e-14
    )


@pytest.mark.parametrize(("demand", "price"), [(0.0, 20), (100.0, 50), (200.0, 1000), (900.0, 1000)])
def test_at_a_kink_the_price_is_that_of_one_more_mwh(demand, price):
    assert dispatch(small_system(demand, fleet=[(100, 20), (100, 50)]))["subsystems"].price.item() == price


def test_each_slope_is_of_its_own_unit_even_where_no_dual_gives_both():
    """The river just meets demand: one more MWh needs fuel, and one more hm3 is spilled."""
    system = small_system(
        100.0, (100.0,), fleet=[(100, 50)],
        sites=hydro.Sites.of(["R"], inflow_m3s=100 / 0.36),
        plants=hydro.Plants.of(["H"], area=0, site=0, capacity_mw=200, kwh_per_m3=0.1),
    )  # fmt: skip
    tables = dispatch(system)
    assert [tables["subsystems"].price.item(), tables["reservoirs"].water_value.item()] == [50, 0]


@settings(max_examples=25)
@given(seeds)
def test_prices_are_what_a_little_more_demand_costs(seed):
    """On thermal meshes in round numbers, where most prices sit on a kink."""
    whole = with_equal_costs(random_system(seed), seed)
    random, count = np.random.default_rng(seed), 5
    system = small_system(
        hours=whole.blocks.hours[0].tolist(),
        fleet=list(zip(random.choice([50, 100], count), random.choice([20, 60, 150], count), strict=True)),
        areas=grid.Areas.of(whole.areas.names, demand_mw=whole.areas.demand_mw[0, 0]),
        lines=whole.lines,
    )
    system = dataclasses.replace(
        system, paliers=system.paliers.replace(area=random.integers(len(whole.areas), size=count))
    )
    before, shape = dispatch(system), (len(system.areas), len(system.blocks))
    for place, (area, block) in enumerate(np.ndindex(shape)):
        demand = np.broadcast_to(system.areas.demand_mw[0, 0], shape).copy()
        demand[area, block] += 0.01
        after = dispatch(dataclasses.replace(system, areas=system.areas.replace(demand_mw=demand)))
        slope = (after["weeks"].cost - before["weeks"].cost).item() / (0.01 * system.dispatched_hours[0, block])
        assert before["subsystems"].price[place] == approx(slope, abs=1e-3)


@settings(max_examples=60)
@given(seeds)
def test_no_power_goes_round_in_circles_or_towards_a_surplus(seed):
    system = with_equal_costs(random_system(seed), seed)
    tables, lines = dispatch(system), system.lines
    shape = (system.calendar.steps, -1, len(system.blocks))
    surplus, flows = (
        tables[name][column].to_numpy(float).reshape(shape) if len(tables[name]) else np.zeros((shape[0], 0, shape[2]))
        for name, column in (("subsystems", "surplus_mw"), ("lines", "flow_mw"))
    )
    for step, block in np.ndindex(shape[0], shape[2]):
        sends, flow = np.zeros((len(system.areas),) * 2), flows[step, :, block]
        sends[lines.start[0, flow > 1e-6], lines.end[0, flow > 1e-6]] = 1
        sends[lines.end[0, flow < -1e-6], lines.start[0, flow < -1e-6]] = 1
        assert not np.linalg.matrix_power(sends, len(sends)).any()
        assert not (sends @ (surplus[step, :, block] > 1e-6)).any()
