import dataclasses
import functools

import numpy as np
import pytest
from pytest import approx

import vmargo
from tests.support import TWO_AREAS, edit, result_files, small_system
from vmargo.engine.lane import InProcess
from vmargo.margo.simulate import simulate
from vmargo.oscar.options import OscarOptions
from vmargo.oscar.policy import Policy
from vmargo.oscar.sddp import sddp
from vmargo.oscar.sweep import sweep
from vmargo.study.definition.load import load_study
from vmargo.study.stages.runner import run_study
from vmargo.system import Rules, hydro, thermal, time
from vmargo.system.columns import with_mean

INFLOWS, COSTS = (0, 50, 100), (50, 100, 150)
EXACT = OscarOptions(method="sddp", markov=False, tolerance=0, iterations=12)


def one_lake(start=200):
    """Three steps of one hour with a demand of 150. Its 27 chronicles are every sequence of three inflows."""
    paths = np.array(np.meshgrid(*[INFLOWS] * 3)).reshape(3, 27).T
    return small_system(
        150.0, (1.0,), 3, [(150, 0)],
        rules=Rules(class_weights=(1, 1, 1)),
        situations=time.Situations.of_rows([{"inflow": number + 1} for number in range(27)]),
        palier_fuels=thermal.PalierFuels.of(["1"], palier=0, fuel=0, cost=np.array(COSTS)[:, None]),
        sites=hydro.Sites.of(["L"], inflow_m3s=with_mean(paths[:, :, None] / 0.0036), max_hm3=200, start_hm3=start,
                             levels=40, spill_cost=0),
        plants=hydro.Plants.of(["H"], area=0, site=0, capacity_mw=150, kwh_per_m3=0.001),
    )  # fmt: skip


@functools.cache
def brute_force(step, stored, measure=np.mean):
    def best(water):
        uses = range(0, min(water, 150) + 1, 10)
        return min(COSTS[step] * (150 - use) + brute_force(step + 1, min(water - use, 200), measure) for use in uses)

    return measure([best(stored + inflow) for inflow in INFLOWS]) if step < 3 else 0.0


def simulated(system, values):
    runs = [simulate(system, Policy(system, values), situation) for situation in range(27)]
    return np.mean([sum(report["weeks"]["cost"] for report in run.reports) for run in runs])


@pytest.mark.parametrize("start", [200, 70])
def test_both_methods_agree_with_brute_force(start):
    system, optimum = one_lake(start), brute_force(0, start)
    cuts = sddp(system, InProcess(), EXACT)
    assert cuts.quality["lower_bound"] == approx(optimum) and simulated(system, cuts) == approx(optimum)
    assert simulated(system, sweep(system, InProcess(), OscarOptions(markov=False))) == approx(optimum, rel=0.005)
    assert brute_force(0, 200) == approx(8333.33, abs=0.005)


def test_cvar_of_the_worst_third_is_the_worst_case():
    options = EXACT.model_copy(update={"risk_weight": 1.0, "risk_tail": 1 / 3})
    assert sddp(one_lake(), InProcess(), options).quality["lower_bound"] == approx(brute_force(0, 200, max))


def test_a_terminal_table_or_a_steady_state_keeps_water_at_the_end():
    def last_values(**options):
        return sweep(one_lake(), InProcess(), OscarOptions(markov=False, **options)).value[-1, 0, 0, 0, [0, -1]]

    assert last_values().tolist() == [0, 0]
    assert last_values(terminal={"L": [(100, 70), (200, 20)]}).tolist() == [70, 20]
    # The first water saves the dearer steps of the next year; a full lake's last saves at least the cheapest.
    empty, full = last_values(steady_state=True)
    assert 50 <= full < 100 < empty <= 150


def test_the_published_three_step_optimum_of_brazil(reference_data):
    from validation.brazil_case import brazil

    system = brazil(reference_data / "brazil", months=3)
    inflow = system.sites.inflow_m3s.copy()
    inflow[:, 0] = np.array([39717.564, 6632.5141, 15897.183, 2525.2938]) / 0.0036
    system = dataclasses.replace(system, sites=system.sites.replace(inflow_m3s=inflow))
    options = EXACT.model_copy(update={"iterations": 20, "paths": 8})
    assert sddp(system, InProcess(), options).quality["lower_bound"] == approx(782_309.19, rel=1e-4)


OPTIMISED = {"PMARGO.ANOAYU": 2020, "PMARGO.JTEDEB": 40, "PMARGO.JANFIN": 2021, "PMARGO.JANFOP": 2021}
SDDP = {"oscar.method": "sddp", "oscar.iterations": 3, "oscar.paths": 2, "oscar.outcomes": 1, "PMARGO.NIT": 0}


@pytest.mark.parametrize(("settings", "stop"), [({}, ("OSCAR", 40)), (SDDP, ("SDDP", 2))])
def test_oscar_resumes_from_its_checkpoint(tmp_path, settings, stop):
    study, seen = load_study(TWO_AREAS, OPTIMISED | settings), []

    def interrupt(stage, done, total):
        if (stage, done) == stop:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_study(study, tmp_path / "cut", InProcess, progress=interrupt)
    run_study(study, tmp_path / "cut", InProcess, progress=lambda *told: seen.append(told))
    run_study(study, tmp_path / "whole", InProcess)
    assert seen[0][1] > 1 and result_files(tmp_path / "cut") == result_files(tmp_path / "whole")


def test_foresight_on_a_case_worked_by_hand(tmp_path):
    """With free water the lake serves the two cheap steps; knowing the inflows, it would keep 150 for the dearest."""
    from vmargo.analysis.foresight import foresight_cost
    from vmargo.dispatch.week import State

    system = one_lake()
    assert foresight_cost(Policy(system), (0, State.initial(system))) == approx(150 * 50 + 100 * 100, rel=1e-6)
    info = vmargo.run(TWO_AREAS, tmp_path, workers=0, set=OPTIMISED | {"oscar.foresight": True}).info
    assert 0 <= info["policy"]["regret"] < info["summary"]["cost"]


def test_cvb_is_read_back_chained_tables_included(two_areas, tmp_path):
    edit(two_areas / "PGENHY", " ASH ='PAS',", " ASH ='PAS', BSHSTO=1, VSHMAX=300,")
    settings = OPTIMISED | {
        "PGENHY.NSLOPT": 2,
        "PGENHY.ASLOPT": ["LAG", "PAS"],
        "oscar.markov": False,
        "oscar.chained": True,
    }
    study = load_study(two_areas, settings)
    run_study(study, tmp_path / "out", InProcess, "oscar")
    tables = sweep(study.system, InProcess(), study.spec.oscar)
    (two_areas / "CVB").write_bytes((tmp_path / "out/water_values/CVB").read_bytes())
    policy = Policy(load_study(two_areas, settings).system)
    assert not policy.needs_oscar() and tables.value[45, 0, 0, 1, 0] > tables.value[45, 0, 2, 1, 0]
    for level, above in ((0, 100.0), (2, 1900.0)):
        read = policy.future(45, np.array([above, 0.0]), np.zeros(2)).value[1]
        assert read == approx(tables.value[45, 0, level, 1].reshape(10, 2).mean(axis=1), rel=1e-6)


def test_the_simulated_gap_of_an_unfinished_sddp_is_its_policy_s_true_excess():
    """The 27 chronicles are every path of the model, so MARGO's mean over them is the policy's exact cost."""
    system = one_lake()
    cuts = sddp(system, InProcess(), EXACT.model_copy(update={"iterations": 1, "paths": 1}))
    quality = cuts.quality
    assert not quality["converged"] and quality["lower_bound"] < brute_force(0, 200)
    assert quality["upper_estimate"] == approx(simulated(system, cuts), abs=1.5 * quality["upper_95_percent_margin"])
    settled = sddp(system, InProcess(), OscarOptions(method="sddp", markov=False)).quality
    assert settled["converged"] and settled["lower_bound"] == approx(brute_force(0, 200), rel=1e-3)
