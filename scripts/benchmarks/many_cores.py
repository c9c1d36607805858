"""How many cores one command keeps busy, in a sample and in a sweep of the national example.

Each job is first run on two real workers, at a small size. Larger ones then run on 64 Ray workers that sleep for the
recorded times. The replay is checked against those, and projected to 1,000 cores.
"""

from __future__ import annotations

import io
import shutil
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from benchmarks.replay import Replay
from benchmarks.stand_ins import Recorder, Recording, StandIns
from vmargo.engine.lane import InProcess, Lane, Workers
from vmargo.engine.launch import open_pool
from vmargo.engine.trace import DRIVER
from vmargo.results.files import present_sums, sums_path
from vmargo.results.stored import StoredRun
from vmargo.study.definition.load import load_study
from vmargo.study.stages import reduce_stage, sum_tree
from vmargo.study.stages.margo_stage import Job
from vmargo.study.stages.runner import pool_on_demand, run_study
from vmargo.study.stages.sweep import run_sweep

SLEEPERS, CORES = 64, 1000
SITUATIONS, VARIANTS = (300, 20_000, 100_000), (2, 128, 1000)
"""Of the real job, of the one that sleeps, and of the one that is projected."""


@dataclass(frozen=True)
class Measured:
    seconds: float
    driver_s: float
    record: pd.DataFrame

    @property
    def units(self) -> pd.DataFrame:
        return self.record[self.record.kind != DRIVER]

    def __str__(self) -> str:
        work_s = self.units.seconds.sum()
        told = f"{self.seconds:.1f} s; workers {work_s:,.0f} s, driver {self.driver_s:.2f} s"
        return f"{told}: {work_s / self.driver_s:,.0f} to 1"


def _measure(command: Callable[..., object], keys: dict[str, object], out: Path, workers: Workers) -> Measured:
    """From when the study has been read and the workers are ready. The driver's time is that of all its threads."""
    (file := out.with_suffix(".yaml")).write_text(yaml.safe_dump({"example": {}} | keys), encoding="utf-8")
    study, lane = load_study(file), Lane(workers)
    began, began_cpu = time.perf_counter(), time.process_time()
    command(study, out, lambda: lane)
    times = time.perf_counter() - began, time.process_time() - began_cpu
    record = pd.read_csv(io.BytesIO(lane.trace.file()), compression="gzip", dtype={"after": str}, keep_default_na=False)
    return Measured(*times, record)


def sample(count: int, out: Path, workers: Workers) -> Measured:
    return _measure(run_study, {"sample": {"situations": count, "inflows": "synthetic"}}, out, workers)


def sweep(count: int, out: Path, workers: Workers) -> Measured:
    grid = {"factor.demand": np.linspace(0.95, 1.049, count - 1).tolist()}
    return _measure(run_sweep, {"sweep": {"grid": grid}}, out, workers)


def top_of_the_tree(real: Path, count: int) -> Recording:
    """The larger merges and the last units of a sample of so many, timed on copies of a small one's sums."""
    recording = Recording()

    def timed(kind: str, function: Callable[..., object], *arguments: object) -> object:
        began = time.perf_counter()
        recording.add(kind, answer := function(*arguments), time.perf_counter() - began)
        return answer

    with tempfile.TemporaryDirectory() as folder:
        run, roots = StoredRun.finished(shutil.copytree(real, Path(folder, "run"))), list(sum_tree.roots(count))
        job, node = Job.of(run, InProcess()), max(present_sums(run.store), key=len)

        def copy(stop: int) -> None:
            content = run.store.read(sums_path(range(len(node))))
            for start in range(0, stop, len(node)):
                run.store.write(sums_path(range(start, start + len(node))), content)

        while len(node) < len(roots[0]):
            copy(len(node) * sum_tree.BRANCHES)
            node = range(len(node) * sum_tree.BRANCHES)
            timed(f"_merge {len(node)}", lambda node: (sum_tree._merge(job, node), Counter()), node)
        copy(count)
        run.manifest["situations"] = count
        for name, content in timed("expected_files", reduce_stage.expected_files, run, None)[0].items():
            run.store.write(name, content)
        timed("report", reduce_stage.report, run, (run.manifest, {}))
    return recording


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, recordings = Path(name), {}
        with pool_on_demand(2, None) as pool:
            for job, sizes in ((sample, SITUATIONS), (sweep, VARIANTS)):
                recorder = Recorder(pool().workers)
                print(
                    f"{job.__name__} of {sizes[0]}, real: {job(sizes[0], folder / job.__name__, recorder)}", flush=True
                )
                recordings |= {(job, size): recorder.recording for size in sizes[1:]}
        for size in SITUATIONS[1:]:
            recordings[sample, size] |= top_of_the_tree(folder / "sample", size)
        for key in ((sample, SITUATIONS[2]), (sweep, VARIANTS[2])):
            print(*(f"{kind} {np.mean(seconds):.3f} s" for kind, seconds in recordings[key].seconds.items()), sep=", ")
        _sleep_and_project(folder, recordings)


def _sleep_and_project(folder: Path, recordings: dict[tuple[Callable[..., Measured], int], Recording]) -> None:
    with open_pool(SLEEPERS) as sleepers:
        for job, (_, size, largest) in ((sample, SITUATIONS), (sweep, VARIANTS)):
            slept = job(size, folder / f"slept-{size}", StandIns(recordings[job, size], SLEEPERS, sleepers.workers))
            busy = slept.units.seconds.sum() / (SLEEPERS * slept.seconds)
            print(f"{job.__name__} of {size:,} on {SLEEPERS} sleeping workers: {slept}; {busy:.1%} busy", flush=True)
            # All of the driver's time that no row of its own accounts for is put down to its messages.
            own_s = slept.record.seconds[slept.record.kind == DRIVER].sum()
            costs = {
                "message_s": slept.units.message_s.median(),
                "handling_s": (slept.driver_s - own_s) / len(slept.units),
            }
            for count, cores in ((size, SLEEPERS), (largest, CORES)):
                record = job(count, folder / f"claimed-{count}", StandIns(recordings[job, count], cores)).record
                found = Replay(record.assign(**costs), cores).run()
                check = f", {found.seconds / slept.seconds - 1:+.1%} from the measure" * (cores == SLEEPERS)
                print(f"  replay of {count:,} on {cores:,} cores: {found.seconds:.1f} s, {found.busy:.1%} busy{check}")
            print(f"  a message costs the driver {1000 * costs['handling_s']:.2f} ms", flush=True)
