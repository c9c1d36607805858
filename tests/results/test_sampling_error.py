import math
import sys

import numpy as np
import pytest
from pytest import approx
from scipy import signal, stats

from tests.support import small_system
from vmargo.results.estimates import Dependence, Estimate
from vmargo.results.fans import Fans
from vmargo.results.intervals import amount_interval, chance_interval
from vmargo.wording import legible


def plain(values, dependence=None):
    values = np.array(values, dtype=float)[:, None]
    return Estimate.of(values, np.full(values.shape, 1 / len(values)), dependence or Dependence())


def test_years_that_share_their_chronicles_do_not_count_as_new_luck(study):
    """A year costs 1, 2, 3 or 4 hundred thousand. Three years' mean is three times that of those four draws."""
    results = study(
        case={"end": [2032, 1]},
        situations="demand|1|2|3|4",
        areas="name|A",
        areas__demand_mw="chronicle,A|1,20|2,40|3,60|4,80",
    )
    error = results.info["summary"]["standard_errors"]["cost"]
    assert error == approx(3 * 100_000 * np.std([1, 2, 3, 4], ddof=1) / 2)


def test_a_chain_has_the_error_of_its_autoregression():
    """With a memory of 0.6, the variance of a mean is (1 + 0.6) / (1 - 0.6) times that of independent draws."""
    chains = signal.lfilter([0.8], [1, -0.6], np.random.default_rng(0).standard_normal((200, 120)))[:, 20:]
    variances = [plain(chain, Dependence(reach=sys.maxsize)).standard_error ** 2 for chain in chains]
    assert np.mean(variances) == approx(4 / 100, rel=0.2)
    assert np.mean([plain(chain).standard_error ** 2 for chain in chains]) == approx(1 / 100, rel=0.1)


@pytest.mark.parametrize(("short", "count"), [(0, 8), (1, 8), (3, 100), (0, 1000), (8, 8)])
def test_a_chance_has_clopper_and_pearsons_interval(short, count):
    exact = stats.binomtest(short, count).proportion_ci()
    assert chance_interval(plain([1] * short + [0] * (count - short))) == approx((exact.low, exact.high))


def test_the_interval_of_a_rare_amount_holds_where_two_standard_errors_do_not():
    """One situation in a hundred sheds an exponential amount of mean 50, so 300 of them see three on average."""
    random = np.random.default_rng(0)
    found = [plain((random.random(300) < 0.01) * random.exponential(50, 300)) for _ in range(400)]
    assert np.mean([low <= 0.5 <= high for low, high in (amount_interval(each, 0.01, 1e4) for each in found)]) > 0.93
    assert np.mean([abs(each.mean - 0.5) <= 1.96 * each.standard_error for each in found]) < 0.8
    assert amount_interval(plain([0] * 8), 0, 100) == approx((0, 100 * (1 - 0.025 ** (1 / 8))))
    assert all(map(math.isnan, amount_interval(plain([5]), 1, 100)))


def test_fans_cover_every_situation_in_bounded_memory():
    random, fans = np.random.default_rng(0), Fans(small_system())
    values, weights = random.lognormal(size=(5000, 3, 1)), random.uniform(0.1, 2, (5000, 1))
    values[2500:] += 1
    for own, weight in zip(values, weights, strict=True):
        fans.add(own, weight)
    table = fans.table()
    assert len(fans.values) < 400
    for percent in (5, 25, 50, 75, 95):
        reached = weights[:, 0] @ (values[:, :, 0] <= table[f"p{percent}"].to_numpy()) / weights.sum()
        assert reached == approx(percent / 100, abs=0.006)


def test_shortage_by_year_month_and_area(study):
    """A is 20 MW short at the peak of step 1 in one situation of four, and B is 5 MW short in every hour of step 2."""
    results = study(
        steps=2,
        case={"months": [1, 7]},
        situations="demand|1|2|2|2",
        blocks="name,hours|peak,30|rest,70",
        areas="name|A|B",
        areas__demand_mw="chronicle,step,block,A,B|"
        + "|".join(
            f"{chronicle},{step},{block},{220 if (chronicle, step, block) == (1, 1, 1) else 100},{6 * (step - 1)}"
            for chronicle in (1, 2)
            for step in (1, 2)
            for block in (1, 2)
        ),
        lines="name,start,end,forward_mw,backward_mw|AB,A,B,1,0",
    )
    table = results.adequacy().fillna({"year": 0, "month": 0, "area": ""}).set_index(["year", "month", "area"])
    figures = table[["shortage_hours", "shed_mwh", "shortage_probability"]]
    assert figures.loc[0, 0, ""].tolist() == approx([107.5, 650, 1])
    assert figures.loc[2030, 1, "A"].tolist() == approx([7.5, 150, 0.25])
    assert figures.loc[2030, 7, "A"].tolist() == approx([0, 0, 0])
    assert figures.loc[2030, 0, "B"].tolist() == approx([100, 500, 1])
    totals = results.yearly()
    assert totals.shortage_hours.tolist() == [130, 100, 100, 100] and totals.worst_week.tolist() == [1, 2, 2, 2]
    summary = results.info["summary"]
    assert (summary["shortage_hours"], summary["standard_errors"]["shortage_hours"]) == approx((107.5, 7.5))


@pytest.mark.parametrize("inflows", ["", "chronicle,L|1,1|2,2|3,3"])
def test_an_outage_that_lasts_for_years_is_one_piece_of_luck(study, inflows):
    """Nothing is mended in five short years, so each situation is short for all of its 500 hours or for none."""
    results = study(
        case={"end": [2034, 1]},
        situations="inflow" + "|1|2|3" * 20,
        paliers="name,area,available_mw,outage_rate,repair_hours|T,A,200,0.3,1e9",
        **({"sites": "name|L", "sites__inflow_m3s": inflows} if inflows else {}),
    )
    hours, errors = (
        results.yearly().groupby("situation").shortage_hours.sum(),
        results.info["summary"]["standard_errors"],
    )
    assert set(hours) == {0, 500} and errors["shortage_hours"] == approx(hours.sem(), rel=0.15)
    assert 0.999 < errors["shortage_probability"] / (hours.sem() / 500) < 1.5
    assert "add `sample:` to the study" in str(results.info["warnings"])


def test_a_shortage_that_every_situation_meets_in_some_year_is_certain(study):
    results = study(
        case={"end": [2032, 1]}, situations="demand|1|2|2", areas="name|A", areas__demand_mw="chronicle,A|1,300|2,40"
    )
    summary = results.info["summary"]
    assert (summary["shortage_probability"], summary["standard_errors"]["shortage_probability"]) == approx((1, 0))


def test_a_rare_shortage_does_not_read_as_none():
    shown = [
        legible(*each) for each in ((0.00043, ".1%"), (0.0046, ",.2f"), (0.25, ",.2f"), (0.0, ".1%"), (1e-12, ".2f"))
    ]
    assert shown == ["0.043%", "0.0046", "0.25", "0.0%", "0.00"]
