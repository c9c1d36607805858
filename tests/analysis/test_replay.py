import dataclasses
import shutil

import numpy as np
from pytest import approx

import vmargo
from vmargo.analysis.replay import replay
from vmargo.margo.simulate import simulate
from vmargo.oscar.policy import Policy
from vmargo.results.files import part_path
from vmargo.results.parts import result_bytes, result_tables
from vmargo.results.stored import StoredRun


def test_a_week_comes_back_as_stored(example_run):
    run = vmargo.open_results(example_run)
    done, caveat = replay(StoredRun.finished(example_run), 2, 2026, 32)
    lakes, cost = run.table("reservoirs", situation=2, week=32), run.table("weeks", situation=2, week=32).cost.item()
    assert done.week.start.volume_hm3 == approx(lakes.start_hm3.to_numpy())
    assert done.week.start.fuel == approx(run.table("fuels", situation=2, week=32).start_stock.to_numpy())
    released = run.table("reservoirs", situation=2, week=31).eval("turbined_hm3 + spilled_hm3").to_numpy()
    plants = done.model.system.plants
    has_no_pump = ~np.isin(np.arange(len(released)), plants.site[plants.pump])
    assert done.week.start.release_m3s[has_no_pump] == approx(released[has_no_pump] * 1e6 / (168 * 3600))
    assert not caveat and done.model.report(done.week, done.solution)["weeks"]["cost"] == approx(cost, rel=1e-9)
    assert done.margins.price.ravel() == approx(run.table("subsystems", situation=2, week=32).price.to_numpy())


def test_a_week_that_another_model_stored_comes_back_with_a_caveat(example_run, tmp_path):
    run = vmargo.open_results(shutil.copytree(example_run, tmp_path / "run"))
    stored = StoredRun.finished(run.location)
    system = dataclasses.replace(stored.system, rules=dataclasses.replace(stored.system.rules, commitment=False))
    for name, table in result_tables(system, simulate(system, Policy(system, stored.policy.values), 1)):
        stored.store.write(part_path(name, 1), result_bytes(table))
    done, caveat = replay(stored, 2, 2026, 32)
    assert done.week.start.volume_hm3 == approx(run.table("reservoirs", situation=2, week=32).start_hm3.to_numpy())
    assert f"cost {run.table('weeks', situation=2, week=32).cost.item():,.0f} $" in caveat
