"""Claims OUT for one input, so that the parts of two inputs never mix."""

from __future__ import annotations

import hashlib
import json
import platform
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from importlib.metadata import version
from pathlib import Path
from typing import Any

import filelock
from pydantic import ValidationError

from vmargo.formats.store import Store
from vmargo.oscar.options import OscarOptions
from vmargo.problems import InputError, refuse
from vmargo.results.schema import FORMAT_VERSION, TABLES
from vmargo.results.stored import StoredRun, read_manifest
from vmargo.study.load import Study
from vmargo.system import System
from vmargo.system.model import component_types
from vmargo.system.table_writer import table_files

_OURS = {
    "": r"report\.html|foresight\.parquet",
    "case": rf"case\.yaml|({'|'.join(component_types())})(\.\w+)?\.parquet",
    "water_values": r"policy\.json|tables\.parquet|cuts\.parquet|checkpoint\.npz|CVB",
    "expected": rf"({'|'.join(TABLES)})\.parquet",
    **{f"chronicles/{table}": r"part-\d+\.parquet" for table in TABLES},
}
"""By folder, the files that a run writes, besides run.json."""


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def confirm(store: Store, run_id: str) -> None:
    if store.read_json("run.json").get("id") != run_id:
        refuse(store.location, "was taken over by a run of another input. Give each run its own --out.")


@contextmanager
def claim(study: Study, store: Store, overwrite: bool, borrowed: str | None) -> Iterator[dict[str, Any]]:
    """The content of run.json, old or new. `borrowed` is the digest of water values that come from another run."""
    store.check()
    if not store.remote and Path(store.location).is_file():
        refuse(store.location, "is a file. Give a folder.")
    try:
        with nullcontext() if store.remote else filelock.FileLock(Path(store.location, ".lock"), timeout=0):
            yield _manifest(study, store, overwrite, borrowed)
    except filelock.Timeout:
        refuse(store.location, "is being written by another run. Wait for it, or use another --out.")


def _our_files(store: Store) -> list[str]:
    found = ((folder, name) for folder in _OURS for name in store.names(folder) if re.fullmatch(_OURS[folder], name))
    return [f"{folder}/{name}".lstrip("/") for folder, name in found]


def _fingerprint(system: System, options: OscarOptions, borrowed: str | None) -> dict[str, str | None]:
    by_option = {f"oscar.{key}": digest(value) for key, value in options.model_dump().items()}
    return {**system.fingerprints, **by_option, "--water-values": borrowed}


def _differences(one: Mapping[str, str | None], other: Mapping[str, str | None]) -> list[str]:
    return [key for key in {**one, **other} if one.get(key) != other.get(key)]


def _changes(run: StoredRun, fingerprint: Mapping[str, str | None]) -> list[str]:
    """The parts of the input in which a stored run differs.

    Its own fingerprint lacks the columns and keys that later releases added, so its case is read again with those.
    """
    stored = run.manifest["fingerprint"]
    changed = _differences(fingerprint, stored)
    if not (changed and stored):
        return changed
    try:
        options = OscarOptions.model_validate(run.manifest["settings"]["oscar"])
        return _differences(fingerprint, _fingerprint(run.system, options, stored["--water-values"]))
    except (InputError, ValidationError):
        return changed


def _manifest(study: Study, store: Store, overwrite: bool, borrowed: str | None) -> dict[str, Any]:
    fingerprint = _fingerprint(study.system, study.spec.oscar, borrowed)
    if store.exists("run.json"):
        manifest = read_manifest(store)
        changed = _changes(StoredRun(store, manifest), fingerprint)
        if not changed and not overwrite:
            return manifest
        if not overwrite:
            cause = ", ".join(changed[:4]) + (", ..." if len(changed) > 4 else "")
            refuse(
                store.location,
                f"holds a run of another input: it differs in {cause}. Use another --out, or --overwrite.",
            )
        store.write_json("run.json", manifest | {"status": "unfinished", "id": "", "fingerprint": {}})
    elif (strays := [name for name in _our_files(store) if not name.startswith("case/")]) and not overwrite:
        refuse(store.location, f"holds {strays[0]} but no run.json. Use another --out, or --overwrite.")
    for name in _our_files(store):
        store.remove(name)
    versions = {name: version(name) for name in ("vmargo", "highspy", "numpy", "pyarrow", "ray")}
    manifest = {
        "format_version": FORMAT_VERSION,
        "status": "unfinished",
        "id": digest(fingerprint),
        "name": study.spec.name or study.system.name,
        "settings": study.spec.model_dump(mode="json"),
        "versions": versions | {"python": platform.python_version()},
        "warnings": [str(warning) for warning in study.warnings],
        "idle_warnings": sum(bool(warning.idle) for warning in study.warnings),
        "readings": list(study.readings),
        "timings": {"read_s": study.read_s, "oscar_s": 0.0, "margo_s": 0.0, "dispatched_weeks": 0},
        "fingerprint": fingerprint,
    }
    for name, data in table_files(study.system, "parquet"):
        store.write(f"case/{name}", data)
    store.write_json("run.json", manifest)
    return manifest
