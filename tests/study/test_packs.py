"""Situations that travel, are written and are added up several at a time."""

import dataclasses
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import vmargo
from tests.engine.test_graph import NEEDS_OSCAR, numbers_of, seeds
from tests.engine.test_variants import Apart
from tests.other_ways import differences
from tests.random_systems import random_system
from tests.study.test_samples import case, contents, run  # noqa: F401
from tests.support import TWO_AREAS
from vmargo.dispatch.model_cache import ModelCache
from vmargo.dispatch.week import State
from vmargo.engine.lane import InProcess, Lane
from vmargo.margo import simulate as margo
from vmargo.oscar.options import OscarOptions
from vmargo.oscar.policy import Policy
from vmargo.oscar.sddp import sddp
from vmargo.solver.choice import choosing
from vmargo.study.definition.load import load_study
from vmargo.study.output import claim
from vmargo.study.stages import sum_tree
from vmargo.study.stages.runner import run_study

ELEVEN = NEEDS_OSCAR | dict.fromkeys(("PMARGO.JZZTH", "PMARGO.JZZDM", "PMARGO.JZZGA"), "11*0")
ELEVEN |= {"PMARGO.NZZ": 11, "PMARGO.FZZ": list(range(1, 12)), "PMARGO.JZZAP": [1, 2, 3, 3, 1, 2, 2, 3, 1, 1, 3]}


def test_the_roots_of_a_tree_worked_by_hand():
    assert [(root.start, root.stop) for root in sum_tree.roots(1215)] == [
        *((0, 1000), (1000, 1100), (1100, 1200), (1200, 1210), (1210, 1215))
    ]
    assert [len(root) for root in sum_tree.roots(100_000)] == [10_000] * 10


@given(st.integers(1, 10**6))
def test_the_roots_hold_each_situation_once_in_few_files(count):
    roots = list(sum_tree.roots(count))
    assert [0, *(root.stop for root in roots)] == [*(root.start for root in roots), count] and len(roots) <= 46


def test_a_sample_that_is_cut_off_loses_only_its_unfinished_packs(case, tmp_path, monkeypatch):  # noqa: F811
    monkeypatch.setattr(sum_tree, "BRANCHES", 2)
    whole, study, done = run(case, tmp_path / "whole", situations=95), load_study(case, {"sample.situations": 95}), []

    def until_the_sixth(task):
        if task.kind == "Job.simulate":
            done.append(task.unit.situations.start)
            if len(done) == 6:
                raise OSError("the machine has gone")

    with pytest.raises(OSError, match="has gone"):
        run_study(study, tmp_path / "cut", lambda: Lane(Apart(2, before=until_the_sixth)))
    assert len(list(tmp_path.glob("cut/sample/sums-*"))) == 2
    run_study(study, tmp_path / "cut", lambda: Lane(Apart(2, shares_disk=False, before=until_the_sixth)))
    assert done == [0, 10, 20, 30, 40, 50, 50, 60, 70, 80, 90]
    assert contents(tmp_path / "cut") == contents(tmp_path / "whole") and whole.audit().empty
    assert vmargo.run(case, tmp_path / "cut", workers=0, overwrite=True, set={"sample.situations": 5})
    assert [path.name for path in tmp_path.glob("cut/sample/sums-*")] == ["sums-000001-000005.zip"]


@pytest.fixture(scope="module")
def one_by_one(tmp_path_factory):
    return vmargo.run(TWO_AREAS, tmp_path_factory.mktemp("eleven"), workers=0, set=ELEVEN)


def test_parts_of_several_situations_read_as_those_of_one(one_by_one, tmp_path, monkeypatch):
    monkeypatch.setattr(claim, "MOST_UNPACKED", 10)
    monkeypatch.setattr(claim, "USUAL_PACKS", 3)
    packed, folder = vmargo.run(TWO_AREAS, tmp_path, workers=0, set=ELEVEN), tmp_path / "chronicles" / "hydro"
    names = ["part-000001-000004.parquet", "part-000005-000008.parquet", "part-000009-000012.parquet"]
    assert sorted(path.name for path in folder.iterdir()) == names
    assert all(packed[name].equals(one_by_one[name]) for name in packed) and packed.audit().empty
    assert pd.read_parquet(folder).equals(one_by_one["hydro"]) and packed.info["summary"] == one_by_one.info["summary"]

    before = contents(tmp_path)
    shutil.copy(folder / names[2], folder / names[1])
    with pytest.raises(vmargo.InputError, match=f"{names[1]}.*another situation"):
        vmargo.open_results(tmp_path)["hydro"]
    monkeypatch.undo()
    assert vmargo.run(TWO_AREAS, tmp_path, workers=0, set=ELEVEN) and contents(tmp_path) == before
    vmargo.run(TWO_AREAS, tmp_path, workers=0, overwrite=True, set=ELEVEN)
    assert len(list(folder.iterdir())) == 11


def test_situations_that_walk_abreast_resume_to_the_same_bytes(one_by_one, tmp_path, monkeypatch):
    monkeypatch.setattr("vmargo.dispatch.model.LEAST_NETWORK", 0)
    abreast = vmargo.run(TWO_AREAS, tmp_path, workers=0, set=ELEVEN)
    assert (pd.read_csv(tmp_path / "units.csv.gz").kind == "Job.simulate").sum() == 2
    assert abreast["subsystems"].price.tolist() == approx(one_by_one["subsystems"].price.tolist())
    before = contents(tmp_path)
    (tmp_path / "chronicles/weeks/part-000009.parquet").unlink()
    assert vmargo.run(TWO_AREAS, tmp_path, workers=0, set=ELEVEN) and contents(tmp_path) == before


@pytest.mark.parametrize("solver", ["auto", "highs"])
@settings(max_examples=15)
@given(seeds)
def test_neither_neighbours_nor_leanness_change_a_situation(solver, seed):
    system = random_system(seed)
    policy, own = Policy(system), State.initial(system)
    starts = dict(
        enumerate(dataclasses.replace(own, volume_hm3=share * system.capacity_hm3) for share in (1, 0.1, 0.6))
    )
    drawn = policy.draws.of(0)
    policy.draws.of = lambda _: drawn
    with pytest.MonkeyPatch.context() as patched, choosing(solver):
        apart = [numbers_of(system, each) for each in margo.simulate_several(policy, starts, ModelCache())]
        patched.setattr("vmargo.dispatch.model.LEAST_NETWORK", 0)
        abreast = [numbers_of(system, each) for each in margo.simulate_several(policy, starts, ModelCache())]
        del starts[2]
        lean = numbers_of(system, [*margo.simulate_several(policy, starts, ModelCache(), first_lean=1)][1])
    assert not any(map(differences, apart, abreast)) and "reserves" not in lean and "price_g" not in lean["subsystems"]
    assert all(np.array_equal(table, abreast[1][name][table.columns], equal_nan=True) for name, table in lean.items())


def test_sddp_finds_the_same_bound_from_the_bases_of_its_neighbours(monkeypatch):
    system, options = load_study(TWO_AREAS, NEEDS_OSCAR).system, OscarOptions(method="sddp", iterations=3)
    cold = sddp(system, InProcess(), options).quality["lower_bounds"]
    monkeypatch.setattr("vmargo.dispatch.model.LEAST_NETWORK", 0)
    assert sddp(system, pool := InProcess(), options).quality["lower_bounds"] == approx(cold)
    assert {row.kind for row in pool.trace.rows} == {"driver", "Stages.with_basis"}
