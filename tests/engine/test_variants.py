"""Variants that are sent whole to a worker, or spread over all."""

import pickle

import pandas as pd
import pytest
from benchmarks.replay import read_record

from tests.engine.test_graph import NEEDS_OSCAR
from tests.support import TWO_AREAS, result_files
from vmargo.engine.lane import Abandoned, Inline, InProcess, Lane
from vmargo.formats.store import Store
from vmargo.study.definition.load import load_study
from vmargo.study.stages.sweep import run_sweep
from vmargo.study.stages.variant_plan import spread_count

MIXED = "{bad: {PMARGO.NZZ: -1}, two: {PMARGO.NZZ: 2}, dry: {factor.inflows: 0.5}, "
MIXED += "both: {factor.inflows: 0.5, PMARGO.NZZ: 1}}"


class Apart(Inline):
    """As on a cluster, nothing reaches a worker or comes back from it but by value."""

    def __init__(self, count, shares_disk=True, before=lambda task: None):
        self.count, self.shares_disk, self._before = count, shares_disk, before

    def run(self, shared, tasks):
        shared, tasks = pickle.loads(pickle.dumps((shared, tasks)))
        for place, task in enumerate(tasks):
            self._before(task)
            yield place, pickle.loads(pickle.dumps(next(super().run(shared, [task]))[1]))


def sweep_of(tmp_path, variants, more=""):
    (tmp_path / "study.yaml").write_text(f"case: '{TWO_AREAS}'\nsweep: {{variants: {variants}}}\n{more}")
    return load_study(tmp_path / "study.yaml", NEEDS_OSCAR)


@pytest.mark.parametrize(
    ("variants", "workers", "spread"),
    [(3, 2, 1), (9, 2, 0), (5, 64, 5), (64, 64, 0), (70, 64, 6), (1001, 1000, 1), (500, 1000, 0), (1001, 64, 0)],
)
def test_only_a_last_round_that_would_leave_workers_idle_is_spread(variants, workers, spread):
    assert spread_count(variants, workers, 72) == spread


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alone")
    run_sweep(sweep_of(folder, MIXED), folder / "out", InProcess)
    return folder / "out"


@pytest.mark.parametrize(
    ("workers", "shares_disk", "sent"),
    [(1, True, 6), (4, True, 3), (5, True, 4), (1, False, 0)],
    ids=["all sent", "the base spread", "the lenders' values spread", "an OUT that workers cannot reach"],
)
def test_every_way_gives_the_same_files_and_loans(alone, tmp_path, workers, shares_disk, sent):
    study, out = sweep_of(tmp_path, MIXED), tmp_path / "out"
    table = run_sweep(study, out, lambda: Lane(Apart(workers, shares_disk)))
    assert (table.error != "").tolist() == [False, True, False, False, False]
    assert table.reused_water_values.dropna().tolist() == [False, True, False, True]
    assert (out / "comparison.csv").read_bytes() == (alone / "comparison.csv").read_bytes()
    assert all(result_files(out / folder) == result_files(alone / folder) for folder in table.folder)
    assert (read_record(out).kind == "Variants.run").sum() == sent
    record = (out / "units.csv.gz").read_bytes()
    pd.testing.assert_frame_equal(run_sweep(study, out, lambda: Lane(Apart(1))), table)
    assert (out / "units.csv.gz").read_bytes() == record


def test_a_variant_that_kills_its_workers_fails_alone(tmp_path):
    def dies(task):
        if task.kind == "Variants.run" and "factor.inflows" in task.unit.changes:
            raise OSError("workers keep dying")

    study = sweep_of(tmp_path, "{dry: {factor.inflows: 0.5}, two: {PMARGO.NZZ: 2}}")
    table = run_sweep(study, tmp_path / "out", lambda: Lane(Apart(1, before=dies)))
    assert table.error.tolist() == ["", "workers keep dying", ""] and table.cost_change.notna()[2]


def test_a_borrower_does_not_begin_once_the_sweep_is_stopped(tmp_path):
    def stops(task):
        if task.kind == "Stage.solve":
            raise Abandoned

    with pytest.raises(Abandoned):
        run_sweep(sweep_of(tmp_path, "{same: {}}"), tmp_path / "out", lambda: Lane(Apart(3, before=stops)))
    assert [folder.name for folder in (tmp_path / "out/variants").iterdir()] == ["000-base"]


def test_a_variant_keeps_its_own_water_values_when_its_lender_is_mended(tmp_path):
    study, blocked = sweep_of(tmp_path, "{two: {PMARGO.NZZ: 2}}"), tmp_path / "out/variants/000-base"
    blocked.parent.mkdir(parents=True)
    blocked.touch()
    assert (run_sweep(study, tmp_path / "out", InProcess).error != "").tolist() == [True, False]
    blocked.unlink()
    assert run_sweep(study, tmp_path / "out", InProcess).error.tolist() == ["", ""]
    record = (tmp_path / "out/units.csv.gz").read_bytes()
    run_sweep(study, tmp_path / "out", InProcess)
    assert (tmp_path / "out/units.csv.gz").read_bytes() == record


def test_a_folder_within_a_store_has_its_keys_in_a_worker_that_has_none(s3, monkeypatch):
    store = Store("s3://bucket")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "wrong-secret")
    assert store.within("case").read("PMARGO") == (TWO_AREAS / "PMARGO").read_bytes()
