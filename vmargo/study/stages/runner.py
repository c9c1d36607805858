"""Runs a study's stages in order, and keeps run.json."""

from __future__ import annotations

import hashlib
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import Any, Literal

from vmargo.engine.cores import usable_cores
from vmargo.engine.lane import InProcess, Lane
from vmargo.engine.launch import open_pool
from vmargo.engine.pool import Pool, Progress, call, quiet
from vmargo.formats.outputs import Outputs
from vmargo.formats.store import Store
from vmargo.memory import refusing_excess
from vmargo.oscar import storage
from vmargo.oscar.policy import Policy
from vmargo.problems import InputError, refuse
from vmargo.results.files import FORESIGHT, OVERVIEW, POLICY_FOLDER, REPORT, UNITS, expected_path
from vmargo.results.stored import StoredRun, has_policy, read_manifest
from vmargo.solver.choice import SolverName
from vmargo.solver.highs import own_threads
from vmargo.solver.readiness import compiling_meanwhile
from vmargo.study.definition.load import Study
from vmargo.study.definition.sampling import doubts_of_count
from vmargo.study.definition.spec import SampleOptions, StudySpec
from vmargo.study.output.claim import claim, save_record
from vmargo.study.output.damage import lacking_situations
from vmargo.study.output.fingerprints import borrowed_by, is_the_stored_case
from vmargo.study.stages import reduce_stage
from vmargo.study.stages.margo_stage import simulate_all
from vmargo.study.stages.oscar_stage import doubt_of_policy, policy_quality, regret, value_water
from vmargo.study.stages.sample_stage import draw_sample, is_drawn_as_asked
from vmargo.study.stages.solving import SolvingPool, load_fast_path
from vmargo.system import System

Stages = Literal["all", "oscar", "margo", "values"]
"""`values` is the first half of `all`: unlike `oscar`, it computes no water values that would not be used."""
_KEPT = "What it computed is kept. Run its study with --overwrite, or use another --out, to have all of it anew."
_MIXED = (
    "run.json: an earlier vmargo computed some of these situations, and the model has been corrected since. "
    "They are kept. Run its study with --overwrite, or use another --out, to have all of them anew."
)


@contextmanager
def pool_on_demand(
    workers: int | None, address: str | None, solver: SolverName = "auto"
) -> Iterator[Callable[[], Lane]]:
    """Ray starts only when, and if, there is work for it. A first run compiles the fast path meanwhile."""

    def start() -> Lane:
        warms_up = solver == "auto" and not address
        with compiling_meanwhile() if warms_up and workers != 0 else nullcontext():
            lane = stack.enter_context(open_pool(workers, address, preload=simulate_all.__module__))
        if warms_up and lane.shares_disk:
            load_fast_path(lane, workers or usable_cores())
        return lane.afresh()

    with own_threads(), ExitStack() as stack:
        yield cache(start)


@contextmanager
def _timed(timings: dict[str, float], key: str) -> Iterator[None]:
    began = time.perf_counter()
    yield
    timings[key] = timings.get(key, 0.0) + time.perf_counter() - began


def run_study(
    study: Study,
    out: str | Path | Store,
    pool: Callable[[], Lane],
    stages: Stages = "all",
    water_values: str | Path | Store | None = None,
    overwrite: bool = False,
    progress: Progress = quiet,
    least_situations: int = 0,
) -> dict[str, Any]:
    """Does what OUT still lacks, or has lost, and returns the content of run.json.

    A sample's `until` does not stop it before `least_situations`.
    """
    system, store = study.system, Store.at(out)
    borrowed = _borrowed_policy(system, water_values, store)
    mark = policy_digest(borrowed) if borrowed else None
    if not (borrowed or overwrite) and is_the_stored_case(study.spec, store) and has_policy(store):
        mark = borrowed_by(StoredRun(store, read_manifest(store)))
    wanted = len(system.optimised_lakes) > 0 if stages == "oscar" else Policy(system).needs_oscar()
    store.check()
    if stages == "margo" and wanted and not borrowed and (overwrite or not has_policy(store)):
        refuse(store.location, "has no water values. Run `vmargo oscar` first, or name a run with --water-values.")

    with refusing_excess(study.spec.case or "the example"), claim(study, store, overwrite, mark) as (manifest, outputs):
        run = StoredRun(store, manifest, system)
        if run.is_outdated and stages != "values":
            _tell_of_earlier_model(run)
        work = _Work(pool, study.spec.solver, manifest)
        if borrowed and not has_policy(store):
            outputs.write({f"{POLICY_FOLDER}/{name}": data for name, data in borrowed.items()})
        if wanted and not has_policy(store):
            outputs.check(f"{POLICY_FOLDER}/{name}" for name in storage.FILES)
            workers = work.solving()
            with _timed(manifest["timings"], "oscar_s"):
                value_water(study, outputs, workers, work.aside(workers), progress)
            save_record(run)
        _restore_cvb(run, outputs)
        if stages != "values" and (doubt := doubt_of_policy(run)) and _warn(run, doubt):
            save_record(run)
        if stages in ("all", "margo"):
            _finish(run, outputs, study.spec, least_situations, work, progress)
        if work.lane:
            keep_record(outputs, work.lane)
        return manifest


def keep_record(outputs: Outputs, lane: Lane, whole: bool = False) -> None:
    """Of the lane's own units, or of all. It is not worth stopping for a file of that name that is not ours."""
    lane.mark()
    with suppress(InputError):
        outputs.write({UNITS: lane.trace.file(None if whole else lane.name)})


class _Work:
    """A run's use of the pool, which it may never need."""

    def __init__(self, pool: Callable[[], Lane], solver: SolverName, manifest: dict[str, Any]) -> None:
        self._pool, self._solver, self._manifest = pool, solver, manifest
        self.lane: Lane | None = None

    def solving(self) -> Pool:
        self.lane = self._pool()
        return SolvingPool(self.lane, self._solver, self._manifest.setdefault("solves", {"fast": 0, "highs": 0}))

    def aside(self, pool: Pool) -> Pool:
        """For a lone unit that holds up nothing but this run. It needs a worker only if the driver has other lanes."""
        return pool if self.lane and self.lane.name else InProcess()

    def reading(self, store: Store) -> Pool:
        """Reading a run is not worth starting Ray for."""
        return near(self.lane, store) if self.lane else InProcess()


def near(pool: Pool, store: Store) -> Pool:
    """The pool, if its workers can read the store. Otherwise the driver has to."""
    return pool if store.remote or pool.shares_disk else InProcess()


def _borrowed_policy(system: System, source: str | Path | Store | None, store: Store) -> dict[str, bytes]:
    if source is None or (lender := Store.at(source)).location == store.location:
        return {}
    lender.check()
    storage.read_policy(system, lender.folder(POLICY_FOLDER))
    return lent_files(lender)


def lent_files(lender: Store) -> dict[str, bytes]:
    folder = lender.folder(POLICY_FOLDER)
    return {name: folder.read(name) for name in storage.FILES if name in folder.files}


def policy_digest(files: dict[str, bytes]) -> str:
    return hashlib.sha256(b"".join(files.values())).hexdigest()[:16]


def _restore_cvb(run: StoredRun, outputs: Outputs) -> None:
    """Nothing reads it, so it is written again from the water values without computing those."""
    name = f"{POLICY_FOLDER}/CVB"
    if name in outputs.names and not run.store.exists(name) and has_policy(run.store) and run.policy.values:
        outputs.write({name: dict(storage.policy_files(run.system, run.policy.values))["CVB"]})


def _finish(run: StoredRun, outputs: Outputs, spec: StudySpec, least: int, work: _Work, progress: Progress) -> None:
    """Simulates the situations that are lacking, and then works out all that follows from them."""
    manifest, timings, sample = run.manifest, run.manifest["timings"], spec.sample
    derived = [*map(expected_path, run.table_names), *OVERVIEW, REPORT, *[FORESIGHT] * spec.oscar.foresight]
    is_done = manifest["status"] == "finished" and (sample is None or is_drawn_as_asked(run, sample, least))
    lacking = lacking_situations(run, run.kept) if is_done or not sample else []
    if is_done:
        # Situations come out the same every time, so whatever was derived from them and is still there holds.
        derived = [name for name in derived if not run.store.exists(name)]
        never_had = () if "intervals" in manifest["summary"] else OVERVIEW
        if not (lacking or set(derived) - set(never_had)):
            return
    outputs.check(derived)
    if sample:
        _sample(run, sample, least, work, progress)
    else:
        _simulate(run, lacking, work, progress)
    if not is_done:
        manifest["policy"] = policy_quality(run)
    with _timed(timings, "expectations_s"):
        readers = work.reading(run.store)
        shared, writer = readers.share(run), readers if sample else work.aside(readers)
        sums = None if sample else reduce_stage.added_up(readers, shared)
        files, manifest["summary"] = call(writer, reduce_stage.expected_files, shared, sums)
        outputs.write({name: data for name, data in files.items() if name in derived})
    if FORESIGHT in derived:
        manifest["policy"] |= regret(run, outputs, work.solving(), progress)
    with _timed(timings, "report_s"):
        if REPORT in derived:
            outputs.write({REPORT: call(writer, reduce_stage.report, shared, (manifest, sums.paths if sums else {}))})
    manifest["status"] = "finished"
    save_record(run)


def _simulate(run: StoredRun, lacking: list[int], work: _Work, progress: Progress) -> None:
    if run.is_outdated and 0 < len(lacking) < len(run.situations):
        _warn(run, _MIXED)
    if lacking:
        workers = work.solving()
        with _timed(run.manifest["timings"], "margo_s"):
            simulate_all(run, lacking, workers, progress)
    run.manifest["timings"]["dispatched_weeks"] += len(lacking) * len(run.system.calendar.dispatched)


def _sample(run: StoredRun, options: SampleOptions, least: int, work: _Work, progress: Progress) -> None:
    manifest = run.manifest
    with _timed(manifest["timings"], "margo_s"):
        record = draw_sample(run, options, least, work.solving, lambda: work.reading(run.store), progress)
    count = record["drawn"]
    if run.is_outdated and count != manifest["sample"].get("drawn"):
        _warn(run, _MIXED)
    manifest |= {"status": "unfinished", "situations": count, "sample": record}
    manifest["settings"]["sample"] = options.model_dump(mode="json")
    others = [each for each in manifest["warnings"] if not each.startswith(("sample.until:", "sample.situations:"))]
    manifest["warnings"] = [*map(str, doubts_of_count(run.system, options.situations)), *others]
    if figures := manifest["sample"]["imprecise"]:
        told = f"{' and '.join(figures)} had not reached that precision after {count:,} situations."
        _warn(run, f"sample.until: {told} Raise sample.situations and run it again, and it goes on from there.")
    save_record(run)


def _tell_of_earlier_model(run: StoredRun) -> None:
    told = (
        "an earlier vmargo made this run"
        if run.manifest["status"] == "finished"
        else "an earlier vmargo began this run"
    )
    _warn(run, f"run.json: {told}, and the model has been corrected since. {_KEPT}")


def _warn(run: StoredRun, warning: str) -> bool:
    """Says it now, and keeps it with the run. True if the run did not have it yet."""
    logging.getLogger("vmargo").warning("%s", warning)
    if is_new := warning not in run.manifest["warnings"]:
        run.manifest["warnings"].insert(0, warning)
    return is_new
