import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import cli
from vmargo.hourly.checker import breaches
from vmargo.hourly.day import Resource, dispatch_day
from vmargo.hourly.declarations import Declarations, Unit, fit_line

BLOCKS = {"minimum_mw": 50, "start_blocks": {"cold": [10, 15, 10, 15]}, "stop_blocks": [30, 15, 5]}


def offer(name, mw, price, hours, agc=0.0):
    return Resource(name, np.zeros(hours) + mw, np.zeros(hours) + price, np.zeros(hours) + agc)


def schedule(unit, prices, available=100):
    """The unit against a market that buys all of its output at the given prices."""
    hours, rules = len(prices), Declarations(units={"U": unit}, hours_of_notice=0)
    fleet = [offer("U", available, 50, hours), offer("market", 999, prices, hours)]
    tables, cost, _ = dispatch_day(fleet, {"A": np.full(hours, 200.0)}, rules, 0.0)
    mw = tables["generation"].mw[:hours].tolist()
    assert breaches(unit, rules, fleet[0].available_mw.tolist(), mw) == []
    return mw, cost


def test_the_agreements_start_and_stop():
    mw, _ = schedule(Unit(configurations=[BLOCKS]), [51, 51, 51, 999, 51, 1, 1, 1], available=50)
    assert mw == pytest.approx([10, 25, 35, 50, 20, 5, 0, 0])
    assert breaches(Unit(configurations=[BLOCKS]), Declarations(), [50] * 5, [10, 30, 35, 50, 0]) == [
        (1, "start blocks"),
        (5, "stop blocks"),
    ]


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
    picked = [Unit(configurations=table, fuel=fuel).configuration(mw).name for fuel in tops for mw in tops[fuel][::-1]]
    assert picked == [str(number) for number in range(1, 11)]


@settings(max_examples=60)
@given(st.randoms(use_true_random=True))
def test_the_optimum_equals_brute_force(random):
    """All limits are multiples of 10 MW, so the optimum is a schedule on that grid that the checker passes."""

    def some(**options):
        return {key: random.choice(values) for key, values in options.items() if random.random() < 0.35}

    intervals = [{"low": 20, "high": 39, "change": 20, "after_reversal": 0}, {"low": 40, "high": 40, "change": 10}]
    setup = some(
        start_blocks=[{"cold": [10, 10]}, {"hot": [20], "warm": [10, 10]}],
        stop_blocks=[[10, 10], [20]],
        drop_from_mw=[30],
        up=[{"limit": 10}, intervals],
        down=[{"limit": 10}, intervals],
        start_price=[300],
        fuel=["oil"],
    )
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
    )
    if "last_mw" not in timing:
        timing |= some(fuel_change_h=[2])
    unit = Unit(configurations=[{"minimum_mw": 20, **setup}], warm_after_h=2, cold_after_h=3, last_fuel="gas", **timing)
    prices, rules = [random.choice([1, 30, 70, 150]) for _ in range(5)], Declarations(hours_of_notice=0)

    def cost(mw):
        starts = sum(now > 0 == before for before, now in itertools.pairwise([unit.last_mw, *mw]))
        return sum(50 * p + (200 - p) * price for p, price in zip(mw, prices, strict=True)) + starts * setup.get(
            "start_price", 0
        )

    cheapest_first = sorted(itertools.product(range(0, 41, 10), repeat=5), key=cost)
    best = next(mw for mw in cheapest_first if not breaches(unit, rules, [40] * 5, mw))
    assert schedule(unit, prices, available=40)[1] == pytest.approx(cost(best))


def test_agc_and_a_line_set_the_prices():
    rules = Declarations(agc_mw=20, areas={"B": ["far"]}, lines={"L": {"start": "B", "end": "A", "mw": 30}})
    fleet = [offer("cheap", 100, 10, 1, agc=25), offer("dear", 100, 90, 1), offer("far", 100, 40, 1)]
    tables, cost, _ = dispatch_day(fleet, {"A": np.array([150.0]), "B": np.zeros(1)}, rules, 0.0)
    assert cost == 80 * 10 + 30 * 40 + 40 * 90 and tables["prices"].price.tolist() == [90, 40]


def test_a_day_and_its_check_from_the_command_line(tmp_path):
    (tmp_path / "offer").write_text("T,P,10\nT1,D" + ",100" * 24 + "\nH,P,60\nH,D" + ",100" * 24)
    (tmp_path / "demand.csv").write_text("hour,A\n" + "".join(f"{hour},80\n" for hour in range(1, 25)))
    (tmp_path / "d.yaml").write_text(f"units: {{T1: {{configurations: [{BLOCKS}]}}}}")
    common = [tmp_path / "offer", "--declarations", tmp_path / "d.yaml"]
    assert cli("hourly", "day", *common, "--demand", tmp_path / "demand.csv", "--out", tmp_path) == 0
    assert pd.read_parquet(tmp_path / "prices.parquet").price.tolist() == [60] * 4 + [10] * 20
    assert cli("hourly", "check", *common, "--schedule", tmp_path / "generation.parquet") == 0
