"""The weighted draws against exact values. Shortage is worked out here by subtraction, with no dispatch."""

import itertools

import numpy as np
from pytest import approx
from rts_case import EXACT, rts

import vmargo
from tests.standing.systems import changed
from tests.support import small_system
from vmargo.formats.outputs import write_new_files
from vmargo.results.estimates import Dependence, Estimate
from vmargo.sample.draws import Draws
from vmargo.sample.strata import screen_of
from vmargo.system.sampling import Sampling
from vmargo.system.table_writer import table_files

MW, RATE, DEMAND = np.array([100.0, 80, 50, 50, 20]), np.array([0.03, 0.05, 0.04, 0.04, 0.1]), np.array([190.0, 140])
SMALL = changed(
    small_system(DEMAND, hours=(40, 128), steps=6, fleet=[(mw, 10) for mw in MW]),
    paliers={"outage_rate": RATE, "repair_hours": 200},
)


def exact_hours_and_mwh():
    up = np.array(list(itertools.product((0, 1), repeat=5)))
    chance, short_mw = np.where(up, 1 - RATE, RATE).prod(axis=1), np.maximum(DEMAND - (up @ MW)[:, None], 0)
    return [6 * chance @ each @ (40, 128) for each in (short_mw > 0, short_mw)]


def estimated(system, seed, count, screen):
    system = changed(system, sampling=Sampling(seed, "recorded", stratify=True, screen=screen))
    drawn = list(map(Draws(system).of, range(count)))
    up_mw = np.array([each.working.paliers for each in drawn]) @ system.paliers.available_mw[0, 0]
    short_mw = np.maximum(system.areas.demand_mw[0, :, 0] - up_mw[:, :, None], 0)
    weights = np.array([each.weights for each in drawn])
    assert weights.reshape(-1, 20).mean(axis=1) == approx(1) and weights.max() < 4.1
    totals = ((each * system.dispatched_hours).sum(axis=(1, 2))[:, None] for each in (short_mw > 1e-3, short_mw))
    return [Estimate.of(each, weights / count, Dependence.of(system)) for each in totals]


def test_the_95_percent_interval_holds_the_exact_value_and_the_mean_has_no_bias():
    found = [estimated(SMALL, seed, 240, screen_of(SMALL)) for seed in range(40)]
    for estimates, exact in zip(zip(*found, strict=True), exact_hours_and_mwh(), strict=True):
        means, errors = np.array([(each.mean, each.standard_error) for each in estimates]).T
        assert np.count_nonzero(np.abs(means - exact) <= 1.96 * errors) >= 34
        assert abs(means.mean() - exact) < 3 * means.std() / np.sqrt(40) and errors.mean() < 1.6 * means.std()


def test_a_ranking_made_for_another_system_costs_precision_and_no_bias():
    other = screen_of(changed(SMALL, paliers={"available_mw": MW[::-1]}))
    for found, exact in zip(estimated(SMALL, 0, 4000, other), exact_hours_and_mwh(), strict=True):
        assert abs(found.mean - exact) < 3 * found.standard_error < 0.4 * exact


def test_on_the_1979_test_system_the_strata_save_nine_situations_in_ten(reference_data):
    system = rts(reference_data / "ieee-rts-1979")
    strata, plain = (estimated(system, 0, 600, screen) for screen in (screen_of(system), None))
    for ours, theirs, exact in zip(strata, plain, EXACT[2850], strict=True):
        assert abs(ours.mean - exact) < 3 * ours.standard_error
        assert 10 * ours.standard_error**2 < theirs.standard_error**2


def test_a_run_of_that_system_finds_its_published_shortage(reference_data, tmp_path):
    write_new_files(tmp_path / "case", dict(table_files(rts(reference_data / "ieee-rts-1979", 3135), "parquet")))
    sample = {"sample.situations": 20, "sample.keep": 0}
    summary = vmargo.run(tmp_path / "case", tmp_path / "out", workers=0, set=sample).info["summary"]
    assert (summary["shortage_hours"], 1000 * summary["shed_gwh"]) == approx(EXACT[3135], rel=0.15)
