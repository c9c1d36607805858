"""Runs a study's stages in order, and keeps run.json."""

from __future__ import annotations

import hashlib
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any, Literal

from vmargo.engine.launch import open_pool
from vmargo.engine.pool import Pool, Progress, quiet
from vmargo.formats.store import Store
from vmargo.oscar.policy import Policy
from vmargo.oscar.storage import DESCRIPTION_FILE, read_policy
from vmargo.problems import refuse
from vmargo.results.expected import expected_table
from vmargo.results.parts import result_bytes
from vmargo.results.report import write_report
from vmargo.results.schema import TABLES
from vmargo.results.stored import POLICY_FOLDER, StoredRun, has_policy
from vmargo.results.summary import summarise
from vmargo.study.load import Study
from vmargo.study.margo_stage import simulate_all
from vmargo.study.oscar_stage import assess, value_water
from vmargo.study.output import claim, confirm

Stages = Literal["all", "oscar", "margo"]


@contextmanager
def pool_on_demand(workers: int | None, address: str | None) -> Iterator[Callable[[], Pool]]:
    """Ray starts only when, and if, there is work for it."""
    with ExitStack() as stack:
        yield cache(lambda: stack.enter_context(open_pool(workers, address, preload=simulate_all.__module__)))


@contextmanager
def _timed(timings: dict[str, float], key: str) -> Iterator[None]:
    began = time.perf_counter()
    yield
    timings[key] = timings.get(key, 0.0) + time.perf_counter() - began


def run_study(
    study: Study,
    out: str | Path,
    pool: Callable[[], Pool],
    stages: Stages = "all",
    water_values: str | Path | None = None,
    overwrite: bool = False,
    progress: Progress = quiet,
) -> dict[str, Any]:
    """Does what OUT still lacks, and returns the content of run.json."""
    system, store, borrowed = study.system, Store(out), {}
    if water_values is not None and Store(water_values).location != store.location:
        Store(water_values).check()
        source = Store(water_values).folder(POLICY_FOLDER)
        read_policy(system, source)
        borrowed = {name: source.read(name) for name in sorted(source.files, key=DESCRIPTION_FILE.__eq__)}
    mark = hashlib.sha256(b"".join(borrowed.values())).hexdigest()[:16] if borrowed else None
    wanted = len(system.optimised_lakes) > 0 if stages == "oscar" else Policy(system).needs_oscar()
    store.check()
    if stages == "margo" and wanted and not borrowed and (overwrite or not has_policy(store)):
        refuse(store.location, "has no water values. Run `vmargo oscar` first, or name a run with --water-values.")

    with claim(study, store, overwrite, mark) as manifest:
        timings = manifest["timings"]
        for name in borrowed if not has_policy(store) else ():
            store.write(f"{POLICY_FOLDER}/{name}", borrowed[name])
        if wanted and not has_policy(store):
            workers = pool()
            with _timed(timings, "oscar_s"):
                value_water(study, store, workers, progress)
            confirm(store, manifest["id"])
            store.write_json("run.json", manifest)
        if stages == "oscar" or manifest["status"] == "finished":
            return manifest

        workers, run = pool(), StoredRun(store, manifest, system)
        with _timed(timings, "margo_s"):
            count = simulate_all(run, workers, progress)
        timings["dispatched_weeks"] += count * len(system.calendar.dispatched)
        manifest["policy"] = assess(run, study.spec.oscar.foresight, workers, progress)
        with _timed(timings, "expectations_s"):
            for name in TABLES:
                store.write(f"expected/{name}.parquet", result_bytes(expected_table(run, name)))
            manifest["summary"] = summarise(run)
        with _timed(timings, "report_s"):
            write_report(run)
        confirm(store, manifest["id"])
        manifest["status"] = "finished"
        store.write_json("run.json", manifest)
        return manifest
