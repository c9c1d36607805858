"""Runs a study's stages in order, and keeps run.json."""

from __future__ import annotations

import platform
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

from vmargo.engine import open_pool
from vmargo.oscar.policy import Policy
from vmargo.oscar.storage import read_policy
from vmargo.problems import refuse
from vmargo.results.expected import expected_table
from vmargo.results.parts import parquet_bytes
from vmargo.results.reader import read_manifest
from vmargo.results.schema import FORMAT_VERSION, TABLES
from vmargo.results.store import Store
from vmargo.results.summary import summarise
from vmargo.study import oscar_stage
from vmargo.study.load import Study
from vmargo.study.margo_stage import simulate_all
from vmargo.system.table_writer import table_files
from vmargo.work import Progress, quiet

Stages = Literal["all", "oscar", "margo"]


def run_study(
    study: Study,
    out: str | Path,
    stages: Stages = "all",
    workers: int | None = None,
    water_values: str | Path | None = None,
    progress: Progress = quiet,
) -> dict[str, Any]:
    """Does what OUT still lacks, and returns the content of run.json."""
    system, store = study.system, Store(out)
    manifest = _open_run(study, store)
    if water_values is not None:
        source = Store(water_values).folder(oscar_stage.FOLDER)
        read_policy(system, source)
        for name in source.files:
            store.write(f"{oscar_stage.FOLDER}/{name}", source.read(name))
    wanted = len(system.optimised_lakes) > 0 if stages == "oscar" else Policy(system).needs_oscar()
    optimise = wanted and not oscar_stage.has_policy(store)
    if optimise and stages == "margo":
        refuse(store.location, "has no water values. Run `vmargo oscar` first, or name a run with --water-values.")
    if not optimise and (stages == "oscar" or manifest["status"] == "finished"):
        return manifest

    timings = manifest["timings"]
    with open_pool(workers) as pool:
        if optimise:
            began = time.perf_counter()
            oscar_stage.value_water(study, store, pool, progress)
            timings["oscar_s"] += time.perf_counter() - began
            store.write_json("run.json", manifest)
        if stages == "oscar":
            return manifest
        began = time.perf_counter()
        count = simulate_all(oscar_stage.load_policy(system, store), store, pool, progress)
        timings["margo_s"] += time.perf_counter() - began
        timings["dispatched_weeks"] += count * len(system.calendar.dispatched)

    expected = {}
    for name in TABLES:
        expected[name] = expected_table(system, store, name)
        store.write(f"expected/{name}.parquet", parquet_bytes(expected[name]))
    manifest |= {"summary": summarise(system, store, expected), "status": "finished"}
    store.write_json("run.json", manifest)
    return manifest


def _open_run(study: Study, store: Store) -> dict[str, Any]:
    fingerprint = {**study.system.fingerprints, "oscar": study.spec.oscar.model_dump_json()}
    if store.exists("run.json"):
        manifest = read_manifest(store)
        if changed := sorted(key for key, _ in fingerprint.items() ^ manifest["fingerprint"].items()):
            refuse(store.location, f"holds a run of another input ({changed[0]} differs). Use another --out.")
        return manifest
    manifest = {
        "format_version": FORMAT_VERSION,
        "status": "unfinished",
        "name": study.spec.name or study.system.name,
        "settings": study.spec.model_dump(mode="json"),
        "versions": {name: version(name) for name in ("vmargo", "highspy", "numpy", "pyarrow", "ray")}
        | {"python": platform.python_version()},
        "warnings": [str(warning) for warning in study.warnings],
        "timings": {"oscar_s": 0.0, "margo_s": 0.0, "dispatched_weeks": 0},
        "fingerprint": fingerprint,
    }
    for name, data in table_files(study.system, "parquet"):
        store.write(f"case/{name}", data)
    store.write_json("run.json", manifest)
    return manifest
