"""Runs a study's stages in order, and keeps run.json."""

from __future__ import annotations

import hashlib
import logging
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from functools import cache
from pathlib import Path
from typing import Any, Literal

from vmargo.engine.launch import open_pool
from vmargo.engine.pool import Pool, Progress, quiet
from vmargo.formats.outputs import Outputs
from vmargo.formats.store import Store
from vmargo.memory import refusing_excess
from vmargo.oscar import storage
from vmargo.oscar.policy import Policy
from vmargo.problems import refuse
from vmargo.results.expected import expected_table
from vmargo.results.files import FORESIGHT, POLICY_FOLDER, RECORD, REPORT, expected_path
from vmargo.results.parts import result_bytes
from vmargo.results.report import run_report
from vmargo.results.schema import TABLES
from vmargo.results.stored import StoredRun, has_policy
from vmargo.results.summary import summarise
from vmargo.solver.choice import SolverName
from vmargo.solver.readiness import compiling_meanwhile
from vmargo.study.damage import lacking_situations
from vmargo.study.load import Study
from vmargo.study.margo_stage import simulate_all
from vmargo.study.oscar_stage import doubt_of_policy, policy_quality, regret, value_water
from vmargo.study.output import claim, confirm
from vmargo.study.solving import SolvingPool, load_fast_path
from vmargo.system import System

Stages = Literal["all", "oscar", "margo"]
_MIXED = (
    "run.json: an earlier vmargo computed some of these situations, and the model has been corrected since. "
    "They are kept. Run with --overwrite to have all of them from this one."
)


@contextmanager
def pool_on_demand(
    workers: int | None, address: str | None, solver: SolverName = "auto"
) -> Iterator[Callable[[], Pool]]:
    """Ray starts only when, and if, there is work for it. A first run compiles the fast path meanwhile."""

    def start() -> Pool:
        warms_up = solver == "auto" and not address
        with compiling_meanwhile() if warms_up and workers != 0 else nullcontext():
            pool = stack.enter_context(open_pool(workers, address, preload=simulate_all.__module__))
        if warms_up:
            load_fast_path(pool, workers or os.cpu_count() or 1)
        return pool

    with ExitStack() as stack:
        yield cache(start)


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
    """Does what OUT still lacks, or has lost, and returns the content of run.json."""
    system, store = study.system, Store(out)
    borrowed = _borrowed_policy(system, water_values, store)
    mark = hashlib.sha256(b"".join(borrowed.values())).hexdigest()[:16] if borrowed else None
    wanted = len(system.optimised_lakes) > 0 if stages == "oscar" else Policy(system).needs_oscar()
    store.check()
    if stages == "margo" and wanted and not borrowed and (overwrite or not has_policy(store)):
        refuse(store.location, "has no water values. Run `vmargo oscar` first, or name a run with --water-values.")

    with refusing_excess(study.spec.case or "the example"), claim(study, store, overwrite, mark) as (manifest, outputs):
        run = StoredRun(store, manifest, system)

        def solving() -> Pool:
            return SolvingPool(pool(), study.spec.solver, manifest.setdefault("solves", {"fast": 0, "highs": 0}))

        if borrowed and not has_policy(store):
            outputs.write({f"{POLICY_FOLDER}/{name}": data for name, data in borrowed.items()})
        if wanted and not has_policy(store):
            outputs.check(f"{POLICY_FOLDER}/{name}" for name in storage.FILES)
            workers = solving()
            with _timed(manifest["timings"], "oscar_s"):
                value_water(study, outputs, workers, progress)
            _save(run)
        _restore_cvb(run, outputs)
        if (doubt := doubt_of_policy(run)) and _warn(run, doubt):
            _save(run)
        if stages != "oscar":
            _finish(run, outputs, study.spec.oscar.foresight, solving, progress)
        return manifest


def _borrowed_policy(system: System, source: str | Path | None, store: Store) -> dict[str, bytes]:
    if source is None or Store(source).location == store.location:
        return {}
    Store(source).check()
    folder = Store(source).folder(POLICY_FOLDER)
    storage.read_policy(system, folder)
    return {name: folder.read(name) for name in storage.FILES if name in folder.files}


def _restore_cvb(run: StoredRun, outputs: Outputs) -> None:
    """Nothing reads it, so it is written again from the water values without computing those."""
    name = f"{POLICY_FOLDER}/CVB"
    if name in outputs.names and not run.store.exists(name) and has_policy(run.store) and run.policy.values:
        outputs.write({name: dict(storage.policy_files(run.system, run.policy.values))["CVB"]})


def _finish(run: StoredRun, outputs: Outputs, foresight: bool, pool: Callable[[], Pool], progress: Progress) -> None:
    """Simulates the situations that are lacking, and then works out all that follows from them."""
    manifest, timings, lacking = run.manifest, run.manifest["timings"], lacking_situations(run)
    derived = [*map(expected_path, TABLES), REPORT, *[FORESIGHT] * foresight]
    if manifest["status"] == "finished":
        # Situations come out the same every time, so whatever was derived from them and is still there holds.
        derived = [name for name in derived if not run.store.exists(name)]
        if not (lacking or derived):
            return
    outputs.check(derived)
    if run.is_outdated and len(lacking) < len(run.situations):
        _warn(run, _MIXED)
    if lacking:
        workers = pool()
        with _timed(timings, "margo_s"):
            simulate_all(run, lacking, workers, progress)
    timings["dispatched_weeks"] += len(lacking) * len(run.system.calendar.dispatched)
    if manifest["status"] != "finished":
        manifest["policy"] = policy_quality(run)
    if FORESIGHT in derived:
        manifest["policy"] |= regret(run, outputs, pool(), progress)
    with _timed(timings, "expectations_s"):
        lacking_means = [name for name in TABLES if expected_path(name) in derived]
        outputs.write({expected_path(name): result_bytes(expected_table(run, name)) for name in lacking_means})
        manifest["summary"] = summarise(run)
    with _timed(timings, "report_s"):
        if REPORT in derived:
            outputs.write({REPORT: run_report(run)})
    manifest["status"] = "finished"
    _save(run)


def _warn(run: StoredRun, warning: str) -> bool:
    """Says it now, and keeps it with the run. True if the run did not have it yet."""
    logging.getLogger("vmargo").warning("%s", warning)
    if is_new := warning not in run.manifest["warnings"]:
        run.manifest["warnings"].insert(0, warning)
    return is_new


def _save(run: StoredRun) -> None:
    confirm(run.store, run.manifest["id"])
    run.store.write_json(RECORD, run.manifest)
