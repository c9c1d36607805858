"""How work is cut into units, put together again, recorded and replayed."""

import dataclasses
import gzip

import numpy as np
import pandas as pd
import pytest
from benchmarks.replay import Replay, read_record
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import vmargo
from tests.other_ways import differences
from tests.random_systems import random_system
from tests.support import TWO_AREAS, cli
from vmargo.dispatch.model_cache import ModelCache
from vmargo.dispatch.week import State
from vmargo.engine.batches import Batch, units_per_message
from vmargo.engine.lane import Done, InProcess
from vmargo.engine.pool import Task, in_order
from vmargo.hourly.weeks.job import HourlyJob
from vmargo.margo import chain
from vmargo.margo.simulate import simulate
from vmargo.oscar import level_walk
from vmargo.oscar.options import OscarOptions
from vmargo.oscar.policy import Policy
from vmargo.oscar.sddp import sddp
from vmargo.oscar.sweep import sweep
from vmargo.results.parts import result_tables
from vmargo.study.definition.load import load_study

NEEDS_OSCAR = {
    "PMARGO.ANOAYU": 2020,
    "PMARGO.JTEDEB": 45,
    "PMARGO.JANFIN": 2021,
    "PMARGO.JANFOP": 2021,
    "PMARGO.NIT": 0,
}
seeds = st.integers(0, 2**32 - 1)


def numbers_of(system, simulation):
    return {name: table.to_pandas().select_dtypes(float) for name, table in result_tables(system, simulation)}


@pytest.mark.parametrize("by_cuts", [False, True])
@settings(max_examples=20)
@given(seeds)
def test_a_situation_in_two_halves_is_the_same_situation(by_cuts, seed):
    system = random_system(seed)
    options = OscarOptions(method="sddp", markov=False, iterations=2, paths=2)
    policy = Policy(system, sddp(system, InProcess(), options) if by_cuts and len(system.optimised_lakes) else None)
    first_year = chain.decide(policy, 0, State.initial(system), ModelCache())
    halves = chain.describe(policy, 0, first_year, ModelCache())
    assert not differences(numbers_of(system, simulate(system, policy, 0)), numbers_of(system, halves))
    assert first_year.end.volume_hm3.tolist() == halves.reports[-1]["reservoirs"]["end_hm3"].tolist()


@settings(max_examples=20)
@given(seeds)
def test_a_model_from_the_shelf_keeps_nothing_of_its_last_walk(seed):
    system, models = random_system(seed), ModelCache()
    start = State.initial(system)
    simulate(system, Policy(system), 0, dataclasses.replace(start, volume_hm3=system.capacity_hm3), models=models)
    fresh, again = (numbers_of(system, simulate(system, Policy(system), 0, models=one)) for one in (None, models))
    assert all(table.equals(again[name]) for name, table in fresh.items())


@pytest.mark.parametrize("chained", [False, True])
def test_levels_split_among_units_give_the_same_tables(monkeypatch, chained):
    system = load_study(TWO_AREAS, NEEDS_OSCAR).system
    whole = sweep(system, pool := InProcess(), OscarOptions(chained=chained))
    monkeypatch.setattr(level_walk, "COLUMNS_PER_PART", 1)
    assert sweep(system, split := InProcess(), OscarOptions(chained=chained)).value == approx(whole.value)
    assert len(split.trace.rows) > 2 * len(pool.trace.rows)


def test_sums_in_groups_are_the_weighted_means(tmp_path):
    weights, lists = np.arange(1, 12), dict.fromkeys(("PMARGO.JZZTH", "PMARGO.JZZDM", "PMARGO.JZZGA"), "11*0")
    lists |= {"PMARGO.NZZ": 11, "PMARGO.FZZ": weights.tolist(), "PMARGO.JZZAP": [1, 2, 3, 3, 1, 2, 2, 3, 1, 1, 3]}
    run = vmargo.run(TWO_AREAS, tmp_path, workers=0, set=NEEDS_OSCAR | lists)
    for name, keys, column in (("subsystems", ["subsystem"], "price"), ("thermal", ["palier", "fuel"], "mw")):
        rows, keys = run[name], ["week", "block", *keys]
        weighted = rows.assign(part=rows[column] * weights[rows.situation - 1] / weights.sum()).groupby(keys).part.sum()
        assert run.expected(name).set_index(keys)[column].to_dict() == approx(weighted.to_dict())


@pytest.mark.parametrize(("waiting", "idle", "unit_s", "count"), [(5, 2, 0.005, 3), (5, 1, 0.02, 2), (72, 1, 0.3, 1)])
def test_only_quick_units_travel_together(waiting, idle, unit_s, count):
    assert units_per_message(waiting, idle, unit_s) == count


def test_a_task_starts_once_all_that_it_needs_are_done_and_before_the_others():
    batch = Batch(None, [Task(max, 0), Task(max, 1), Task(max, 2, [0, 1]), Task(max, 3)])
    assert [batch.waiting.popleft(), batch.waiting.popleft()] == [0, 1]
    batch.finish(1, Done("b", 0))
    assert list(batch.waiting) == [3]
    batch.finish(0, Done("a", 0))
    assert list(batch.waiting) == [2, 3]
    batch.finish(3, Done("d", 0))
    batch.finish(2, Done("c", 0))
    assert [done.result for done in in_order(batch.outcomes())] == ["a", "b", "c", "d"]


def test_the_record_of_a_chain_has_only_the_decisions_in_a_row(tmp_path):
    vmargo.run(TWO_AREAS, tmp_path, workers=0, set={"PMARGO.BCORTE": 1})
    record = read_record(tmp_path)
    assert [(record.kind == kind).sum() for kind in ("Job.decide", "Job.describe")] == [3, 3]
    record = record.assign(seconds=record.kind.map({"Job.decide": 2.0, "Job.describe": 1.0}).fillna(0.0))
    assert [Replay(record, cores).run().seconds for cores in (1, 2)] == [9, 7]


def test_a_replay_worked_by_hand():
    """The driver takes 1 s, three units 4 s each and their trips 1 s, and then the driver 2 s."""
    rows = [("driver", 1, ""), *[("unit", 4, "0")] * 3, ("driver", 2, "0 1 2 3")]
    record = pd.DataFrame(rows, columns=["kind", "seconds", "after"]).assign(id=range(5), message_s=1.0, handling_s=0.0)
    assert [Replay(record, cores).run().seconds for cores in (1, 2, 3, 9)] == [18, 13, 8, 8]
    # With two copies the driver sends nothing until it has done both first parts.
    assert Replay(record, 6, copies=2).run().seconds == 2 + 5 + 4 and Replay(record, 3).run().busy == 0.5


def test_hourly_weeks_resume_from_those_that_were_solved(two_areas_run, tmp_path, monkeypatch):
    solved, solve = [], HourlyJob.run

    def until_the_third(job, start):
        solved.append(start.step)
        if len(solved) == 3:
            raise OSError("the machine has gone")
        return solve(job, start)

    def hourly(out):
        return cli(
            "hourly", "weeks", two_areas_run, "--out", tmp_path / out, "--situation=2", "--weeks=4", "--workers=0"
        )

    assert hourly("whole") == 0
    monkeypatch.setattr(HourlyJob, "run", until_the_third)
    assert [hourly("cut"), hourly("cut")] == [1, 0] and solved == [0, 1, 2, 2, 3]
    files = [{path.name: path.read_bytes() for path in (tmp_path / out).iterdir()} for out in ("whole", "cut")]
    assert files[0] == files[1]


def test_a_users_file_of_the_records_name_is_kept(tmp_path):
    vmargo.run(TWO_AREAS, tmp_path, workers=0)
    (tmp_path / ".vmargo-files.json").unlink()
    (tmp_path / "units.csv.gz").write_bytes(mine := gzip.compress(b"name,mw"))
    (tmp_path / "chronicles/weeks/part-000001.parquet").unlink()
    assert vmargo.run(TWO_AREAS, tmp_path, workers=0) and (tmp_path / "units.csv.gz").read_bytes() == mine
