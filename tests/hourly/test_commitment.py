import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import cli
from vmargo.hourly.colombia.day import dispatch_day
from vmargo.hourly.colombia.fleet import Machine, Plant
from vmargo.hourly.units.checker import breaches
from vmargo.hourly.units.declarations import Declarations, Unit, fit_line
from vmargo.hourly.units.duty import Duty

BLOCKS = {"minimum_mw": 50, "start_blocks": {"cold": [10, 15, 10, 15]}, "stop_blocks": [30, 15, 5]}


def offer(name, mw, price, hours, agc=None, area="", duty=None):
    available = np.zeros(hours) + mw
    unit = Machine(name, available, agc and np.full(hours, agc), area)
    return Plant(name, np.zeros(hours) + price, [unit], available, duty=duty)


def duty_of(unit, available, hours=1):
    return Duty("U", unit, np.zeros(hours) + available, hours_of_notice=0)


def dispatched(unit, prices, available=100):
    """The unit against a market that buys all of its output at the given prices."""
    hours = len(prices)
    fleet = [
        offer("U", available, 50, hours, duty=duty_of(unit, available, hours)),
        offer("market", 999, prices, hours),
    ]
    tables, cost, _ = dispatch_day(fleet, {"A": np.full(hours, 200.0)}, Declarations(), 0.0)
    return tables["generation"].mw[:hours].tolist(), cost, tables["violations"]


def schedule(unit, prices, available=100):
    mw, cost, violations = dispatched(unit, prices, available)
    assert breaches(duty_of(unit, available, len(mw)), mw) == [] and violations.empty
    return mw, cost


def test_the_agreements_start_and_stop():
    unit = Unit(configurations=[BLOCKS])
    assert schedule(unit, [51, 51, 51, 999, 51, 1, 1, 1], available=50)[0] == pytest.approx(
        [10, 25, 35, 50, 20, 5, 0, 0]
    )
    assert breaches(duty_of(unit, 50, 5), [10, 30, 35, 50, 0]) == [(1, "start blocks"), (5, "stop blocks")]


def test_model_2_takes_a_unit_through_the_outputs_under_its_minimum():
    ramp = [{"low": 0, "high": 100, "change": 20}]
    unit = Unit(configurations=[{"minimum_mw": 50, "up": ramp, "down": ramp}])
    assert schedule(unit, [99, 99, 99, 99, 49, 49, 1, 1, 1, 1])[0] == pytest.approx(
        [20, 40, 60, 60, 40, 20, 0, 0, 0, 0]
    )
    assert breaches(duty_of(unit, 100, 7), [15, 35, 55, 60, 40, 20, 0]) == []
    assert breaches(duty_of(unit, 100, 7), [15, 15, 55, 60, 40, 0, 0]) == [
        (2, "technical minimum"),
        (3, "ramp up"),
        (6, "ramp down"),
    ]


def test_model_3_begins_and_ends_at_the_minimum():
    unit = Unit(configurations=[{"minimum_mw": 40, "up": {"limit": 30}, "down": {"limit": 60}}])
    assert schedule(unit, [99, 99, 99, 40, 1, 1])[0] == pytest.approx([40, 70, 100, 40, 0, 0])
    assert breaches(duty_of(unit, 100, 3), [45, 45, 0]) == [(1, "ramp up"), (3, "ramp down")]


def test_between_two_intervals_the_stricter_holds():
    up = [{"low": 40, "high": 60, "change": 30}, {"low": 61, "high": 100, "change": 5}]
    firsts = [
        schedule(Unit(configurations=[{"minimum_mw": 40, "up": up}], last_mw=mw), [99])[0][0] for mw in (60, 60.5, 61)
    ]
    assert firsts == pytest.approx([90, 65.5, 66])


def test_a_derating_that_outruns_the_ramp_is_a_violation_and_no_trip():
    unit = Unit(configurations=[{"minimum_mw": 20, "down": {"limit": 10}}], last_mw=100)
    mw, _, violations = dispatched(unit, [99] * 3, [60, 60, 60])
    assert mw == pytest.approx([60] * 3) and violations[["rule", "hour"]].values.tolist() == [["ramp down", 1]]


def test_the_agreements_intervals_and_fit():
    up = [{"low": a, "high": b, "change": c} for a, b, c in ((40, 50, 10), (51, 60, 10), (61, 80, 20))]
    down = [{"low": 80, "high": 100, "change": 20}, {"low": 50, "high": 80, "change": 30}]
    unit = Unit(configurations=[{"minimum_mw": 40, "up": up, "down": down}], last_mw=40, last_state_h=1, min_up_h=9)
    assert schedule(unit, [99] * 4)[0] == pytest.approx([50, 60, 70, 90])
    assert schedule(unit.model_copy(update={"last_mw": 100}), [1] * 3)[0] == pytest.approx([80, 50, 40])
    line = fit_line([50, 65, 78, 90, 110, 130])
    assert (round(line.b, 4), round(line.limit)) == (1.1147, 7)


def test_availability_picks_termocentros_configuration():
    tops = {"gas": (96, 138, 192, 234, 280), "kerosene": (95, 136, 190, 232, 276)}
    table = [
        {"name": first - index, "fuel": fuel, "minimum_mw": 30, "available_mw": (1, top)}
        for fuel, first in (("gas", 5), ("kerosene", 10))
        for index, top in enumerate(tops[fuel])
    ]
    picked = [
        setup.name for fuel in tops for setup in duty_of(Unit(configurations=table, fuel=fuel), tops[fuel][::-1]).setups
    ]
    assert picked == [str(number) for number in range(1, 11)]


def random_unit(random, **more_setups):
    """All its limits are multiples of 10 MW."""

    def some(**options):
        return {key: random.choice(values) for key, values in options.items() if random.random() < 0.35}

    intervals = [{"low": 20, "high": 30, "change": 20, "after_reversal": 0}, {"low": 40, "high": 40, "change": 10}]
    options = {
        "start_blocks": [{"cold": [10, 10]}, {"hot": [20], "warm": [10, 10]}],
        "stop_blocks": [[10, 10], [20]],
        "drop_from_mw": [30],
        "up": [{"limit": 10}, intervals],
        "down": [{"limit": 10}, intervals],
        "start_price": [300],
        "fuel": ["oil"],
    }
    timing = some(
        min_up_h=[2, 3],
        min_down_h=[2, 3],
        starts_a_day=[1],
        notice_h=[{"cold": 2}],
        warm_up_h=[{"hot": 2}],
        forbidden_mw=[[(20, 40)]],
        stable_h=[1, 2],
        stable_after_mw=[10],
        last_mw=[20, 40],
        last_state_h=[1, 2],
        fuel_change_h=[2],
    )
    setups = [{"minimum_mw": 20, **some(**(options | more_setups))}]
    if more_setups:
        setups = [
            setups[0] | {"available_mw": (35, 40)},
            {"minimum_mw": random.choice([10, 15, 25]), **some(**more_setups)},
        ]
    return Unit(configurations=setups, warm_after_h=2, cold_after_h=3, last_fuel="gas", **timing)


@settings(max_examples=150)
@given(st.randoms(use_true_random=True))
def test_the_optimum_equals_brute_force(random):
    """The optimum is a schedule on a grid of 10 MW that the checker passes. Without one, a violation is named."""
    unit, prices = random_unit(random), [random.choice([1, 30, 70, 150]) for _ in range(5)]
    available = [random.choice([40] * 6 + [30, 0]) for _ in prices]
    duty, start_price = duty_of(unit, available), unit.configurations[0].start_price or 0

    def cost(mw):
        starts = sum(now > 0 == before for before, now in itertools.pairwise([unit.last_mw, *mw]))
        return sum(50 * p + (200 - p) * price for p, price in zip(mw, prices, strict=True)) + starts * start_price

    # The optimiser begins no start that cannot reach the minimum within the day.
    whole = (mw for mw in itertools.product(*(range(0, top + 1, 10) for top in available)) if mw[-2:] != (0, 10))
    best = next((mw for mw in sorted(whole, key=cost) if not breaches(duty, mw)), None)
    _, found, violations = dispatched(unit, prices, available)
    assert violations.empty == (best is not None)
    assert best is None or found == pytest.approx(cost(best))


@settings(max_examples=150)
@given(st.randoms(use_true_random=True))
def test_the_checker_passes_the_schedule_of_any_unit_that_is_off_at_first(random):
    ramps = [
        [{"low": 0, "high": 40, "change": 7, "after_reversal": 2}],
        [{"low": 0, "high": 11, "change": 6}, {"low": 12, "high": 40, "change": 13.5}],
        [{"low": 15, "high": 28, "change": 9}, {"low": 29, "high": 33, "change": 30}],
        {"a": 1, "b": 1.1, "limit": 3},
    ]
    unit = random_unit(random, up=ramps, down=ramps).model_copy(update={"last_mw": 0})
    available = np.repeat([random.choice([40, 40, 32, 12, 0]) for _ in range(3)], 4)
    schedule(unit, [random.choice([1, 30, 70, 150, 400]) for _ in available], available)


def test_agc_and_a_line_set_the_prices():
    rules = Declarations(agc_mw=20, lines={"L": {"start": "B", "end": "A", "mw": 30}})
    fleet = [offer("cheap", 100, 10, 1, agc=25), offer("dear", 100, 90, 1), offer("far", 100, 40, 1, area="B")]
    tables, cost, _ = dispatch_day(fleet, {"A": np.array([150.0]), "B": np.zeros(1)}, rules, 0.0)
    assert cost == 80 * 10 + 30 * 40 + 40 * 90 and tables["prices"].price.tolist() == [90, 40]
    assert tables["lines"].flow_mw.tolist() == [30] and tables["generation"].agc_mw.tolist() == [20, 0, 0]


def test_a_day_and_its_check_from_the_command_line(tmp_path):
    (tmp_path / "offer").write_text("T,P,10\nT1,D" + ",100" * 24 + "\nH,P,60\nH,D" + ",100" * 24)
    (tmp_path / "demand.csv").write_text("hour,A\n" + "".join(f"{hour},80\n" for hour in range(1, 25)))
    (tmp_path / "d.yaml").write_text(f"units: {{T1: {{configurations: [{BLOCKS}]}}}}")
    common = [tmp_path / "offer", "--declarations", tmp_path / "d.yaml"]
    assert cli("hourly", "day", *common, "--demand", tmp_path / "demand.csv", "--out", tmp_path) == 0
    assert pd.read_parquet(tmp_path / "prices.parquet").price.tolist() == [60] * 4 + [10] * 20
    assert cli("hourly", "check", *common, "--schedule", tmp_path / "generation.parquet") == 0
