"""Trials that share their duals, against the same trials solved one by one."""

import dataclasses

import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.random_systems import random_system
from vmargo.dispatch.week import Cuts, Future
from vmargo.oscar.stages import BATCH, Stages, Unit


@settings(max_examples=15)
@given(st.integers(0, 2**32 - 1))
def test_shared_duals_stay_under_every_optimum_and_reach_it_without_a_tolerance(seed):
    system, random, trials = random_system(seed), np.random.default_rng(seed), 3 * BATCH
    lakes = system.optimised_lakes
    assume(len(lakes))
    none, usual = np.zeros((len(lakes), 1)), system.sites.inflow_m3s[0, 0]
    cuts = Cuts(random.uniform(0, 2e6, 6), random.uniform(0, 40_000, (6, len(lakes))))
    inflow = np.abs(usual) * random.uniform(0, 2, (trials, len(usual)))
    volume = system.capacity_hm3[lakes] * random.random((trials, len(lakes)))
    unit, stages = Unit(0, Future(none, none, cuts), usual, inflow, volume), Stages(system)

    def alone(trial, start):
        return stages.advance(dataclasses.replace(unit, inflow_m3s=inflow[[trial]], volume_hm3=start[None]))[0][0]

    optimum = np.array([alone(trial, start) for trial, start in enumerate(volume)])
    noise = 1e-7 * abs(optimum).max()
    assert stages.bound(unit)[0] == approx(optimum, abs=noise)

    height, slope = stages.bound(dataclasses.replace(unit, tolerance=np.inf))
    assert (height <= optimum + noise).all() and (height >= optimum - noise).sum() >= BATCH
    for trial in range(0, trials, 6):
        elsewhere = volume[trial - 1]
        assert height[trial] + slope[trial] @ (elsewhere - volume[trial]) <= alone(trial, elsewhere) + noise
