"""Hourly weeks by prices, against exhaustive search and against the full MILP."""

import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.support import small_system
from vmargo.dispatch.week import State, UnitStates
from vmargo.hourly.units.checker import breaches
from vmargo.hourly.units.declarations import Declarations, Unit
from vmargo.hourly.units.duty import Duty
from vmargo.hourly.weeks.job import HourlyJob, Start
from vmargo.hourly.weeks.price_takers import PriceTakers
from vmargo.hourly.weeks.starts import state_of_run
from vmargo.oscar.policy import Policy
from vmargo.results.stored import StoredRun
from vmargo.system import thermal


def plain_unit(random, minimum_mw):
    setup = {"minimum_mw": minimum_mw, "start_price": random.choice([0, 200, 900])}
    return Unit(configurations=[setup], min_up_h=random.randint(1, 4), min_down_h=random.randint(1, 9))


@settings(max_examples=60)
@given(st.randoms(use_true_random=True))
def test_a_price_takers_schedule_is_the_best_that_the_checker_passes(random):
    state = {"last_mw": random.choice([0, 10]), "last_state_h": random.randint(1, 5)}
    unit = plain_unit(random, 10).model_copy(update=state)
    duty, costs = Duty("U", unit, np.full(7, 10.0)), np.array([random.uniform(-400, 400) for _ in range(7)])

    def cost(on):
        starts = sum(now and not before for before, now in itertools.pairwise([unit.last_mw, *on]))
        return costs @ on + starts * unit.configurations[0].start_price

    lawful = [on for on in itertools.product([0, 1], repeat=7) if not breaches(duty, [10 * each for each in on])]
    on, least = PriceTakers([duty], 7, 1.0).best(costs[None])
    assert tuple(on[0]) in lawful and least[0] == approx(cost(on[0])) == approx(min(map(cost, lawful)))


def weeks_of(system, gap=0.0, states=None, count=1, **rules):
    job, start = (
        HourlyJob(Policy(system), Declarations(**rules), gap),
        Start(0, 0, dataclasses.replace(State.initial(system), units=states)),
    )
    for _ in range(count):
        tables, start = job.run(start)
        yield tables


def hours(demand_mw, fleet, steps=1, **parts):
    return small_system(demand_mw, [1.0] * len(demand_mw), steps, fleet, **parts)


@settings(max_examples=15)
@given(st.randoms(use_true_random=True))
def test_the_gap_that_is_claimed_holds_against_every_commitment(random):
    """Two declared units and a dear flexible one. Each pair of lawful schedules is dispatched here by merit."""
    demand = [random.randint(35, 150) for _ in range(5)]
    units = {"P1": plain_unit(random, 30), "P2": plain_unit(random, 20)}
    system = hours(demand, [(60, 10), (50, 25), (200, 70)], shortage_cost=1e5)

    def cost(both):
        first, second = map(np.array, both)
        left = demand - 30 * first - 20 * second
        more = np.minimum(left, 30 * first), np.clip(left - 30 * first, 0, 30 * second)
        starts = [
            (np.diff(on, prepend=0) > 0).sum() * unit.configurations[0].start_price
            for on, unit in zip(both, units.values(), strict=True)
        ]
        fuel = 10 * (30 * first + more[0]) + 25 * (20 * second + more[1]) + 70 * (left - sum(more))
        return fuel.sum() + sum(starts) if left.min() >= 0 else np.inf

    lawful = [
        [
            on
            for on in itertools.product([0, 1], repeat=5)
            if not breaches(Duty("", unit, np.full(5, 50.0)), 40 * np.array(on))
        ]
        for unit in units.values()
    ]
    best = min(map(cost, itertools.product(*lawful)))
    for gap in (0.0, 0.2):
        (tables,) = weeks_of(system, gap, units=units)
        week = tables["weeks"].iloc[0]
        assert tables["violations"].empty and week.gap <= gap + 1e-6
        assert best - 1e-4 <= week.cost <= best + week.gap * best + 1e-4


def test_least_times_and_stop_blocks_carry_from_week_to_week():
    """It starts in the last hour, so the next week finds it owing three more, in which 20 MW are wanted."""
    unit = {"configurations": [{"minimum_mw": 50, "start_price": 0}], "min_up_h": 4}
    _, second = weeks_of(hours([20, 20, 20, 20, 90], [(100, 10), (100, 70)], 2), count=2, units={"P1": unit})
    assert second["generation"].query("plant == 'P1'").mw.tolist() == approx([50, 50, 50, 0, 90])
    assert second["violations"][["rule", "hour"]].values.tolist() == [["surplus", hour] for hour in (1, 2, 3)]
    unit = {"configurations": [{"minimum_mw": 50, "start_price": 0, "stop_blocks": [30, 20]}]}
    (week,) = weeks_of(hours([90, 90, 90, 20], [(100, 10), (100, 70)]), units={"P1": unit})
    assert week["generation"].query("plant == 'P1'").mw.tolist() == approx([90, 50, 20, 0])


def test_a_unit_that_owes_hours_and_has_no_fuel_is_a_named_violation():
    fuels = thermal.Fuels.of(["gas", "oil"], limited=[True, False])
    burners = thermal.PalierFuels.of(["P1", "P2"], palier=[0, 1], fuel=[0, 1], cost=[10, 70])
    paliers = thermal.Paliers.of(["P1", "P2"], area=0, available_mw=100, heat_rate=2000)
    system = hours([80] * 4, [], fuels=fuels, palier_fuels=burners, paliers=paliers)
    (week,) = weeks_of(
        system,
        states=UnitStates(np.array([60.0, 0.0]), np.array([1, 1])),
        units={"P1": {"configurations": [{"minimum_mw": 50}], "min_up_h": 3}},
    )
    assert week["violations"][["rule", "asset"]].values.tolist() == [["minimum up time", "P1"]]
    assert week["weeks"].cost[0] == approx(4 * 80 * 70)


def test_a_week_holds_agc_reserve():
    """The cheap palier must stay 15 MW under its 100, and can hold only 10 in an hour of 10 MW."""
    (week,) = weeks_of(hours([100, 10], [(100, 10), (100, 70)]), agc_mw=15, agc_offers_mw={"P1": 40})
    assert week["generation"].mw.tolist() == approx([85, 10, 15, 0]) and week["reserve"].held_mw.tolist() == approx(
        [15, 10]
    )
    assert week["violations"].iloc[0, :4].tolist() == ["AGC reserve", "system", 2, approx(5)]


def test_a_week_sheds_nothing_for_its_reserve_and_names_a_palier_that_no_configuration_fits():
    (week,) = weeks_of(hours([100], [(101, 200)]), agc_mw=15, agc_offers_mw={"P1": 40})
    assert week["prices"].shed_mw[0] == 0 and week["reserve"].missed_mw[0] == approx(14)
    (week,) = weeks_of(hours([100], [(100, 10), (100, 70)]), units={"P1": {"configurations": [{"minimum_mw": 150}]}})
    assert week["violations"][["asset", "amount"]].values.tolist() == [["P1", 100]]


@pytest.mark.parametrize("agc_mw", [0, 600])
def test_the_national_example_needs_no_milp_and_passes_the_checker(example_run, agc_mw):
    run = StoredRun.finished(example_run)
    first = run.system.calendar.start
    job, start = HourlyJob(run.policy, Declarations(agc_mw=agc_mw), 0.01), Start(0, first, state_of_run(run, 0, first))
    duties, (tables, _) = job.week_from(start).duties, job.run(start)
    assert tables["weeks"].method[0] == "prices" and tables["weeks"].gap[0] <= 0.01
    output = tables["generation"].groupby("plant").mw
    assert len(duties) > 50 and not any(
        breaches(duty, output.get_group(duty.name).tolist()) for duty in duties.values()
    )
    assert tables["generation"].groupby("time").agc_mw.sum().tolist() == approx([agc_mw] * 168)
