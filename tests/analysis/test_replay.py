import shutil
from functools import partial

import pytest
from pytest import approx

import vmargo
from vmargo.analysis.replay import replay
from vmargo.margo.simulate import simulate
from vmargo.results.files import part_path
from vmargo.results.parts import result_bytes, result_tables
from vmargo.results.stored import StoredRun
from vmargo.solver.hot_start import Solver
from vmargo.solver.working_set import NEVER, USUAL, Resting


@pytest.mark.parametrize(("resting", "same"), [(USUAL, True), (NEVER, True), (Resting(0.0, 0), False)])
def test_a_week_comes_back_as_stored_or_from_the_stored_stocks_with_a_caveat(example_run, tmp_path, resting, same):
    """Each rule of resting stands for an installation that settles ties in its own way."""
    run = vmargo.open_results(shutil.copytree(example_run, tmp_path / "run"))
    stored = StoredRun.finished(run.location)
    system, store = stored.system, stored.store
    simulation = simulate(system, stored.policy, 1, new_solver=partial(Solver, resting=resting))
    for name, table in result_tables(system, simulation):
        store.write(part_path(name, 1), result_bytes(table))

    done, caveat = replay(stored, 2, 2026, 32)
    lakes, cost = run.table("reservoirs", situation=2, week=32), run.table("weeks", situation=2, week=32).cost.item()
    assert done.week.start.volume_hm3 == approx(lakes.start_hm3.to_numpy())
    assert done.week.start.fuel == approx(run.table("fuels", situation=2, week=32).start_stock.to_numpy())
    released = run.table("reservoirs", situation=2, week=31).eval("turbined_hm3 + spilled_hm3").to_numpy()
    assert done.week.start.release_m3s == approx(released * 1e6 / (168 * 3600))
    if same:
        assert not caveat and done.model.report(done.week, done.solution)["weeks"]["cost"] == approx(cost, rel=1e-12)
    else:
        assert f"cost {cost:,.0f} $" in caveat
