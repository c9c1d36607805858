"""Claims OUT for one input, so that the parts of two inputs never mix, and nobody else's file is lost."""

from __future__ import annotations

import hashlib
import json
import math
import platform
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import filelock
import numpy as np
from pydantic import ValidationError

from vmargo.formats.outputs import Outputs
from vmargo.formats.store import Store, is_remote, json_bytes
from vmargo.oscar.options import OscarOptions
from vmargo.problems import InputError, refuse
from vmargo.results.files import (
    CASE_FOLDER,
    CHECKPOINT,
    LISTED,
    POLICY_FOLDER,
    RECORD,
    part_path,
    present_files,
    present_parts,
    run_outputs,
)
from vmargo.results.schema import FORMAT_VERSION, TABLES, tables_of
from vmargo.results.stored import MODEL_REVISION, StoredRun, read_manifest
from vmargo.study.damage import discard_damaged_files
from vmargo.study.load import Study
from vmargo.system import System

_LOCK = ".vmargo.lock"


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def confirm(store: Store, run_id: str) -> None:
    if store.read_json(RECORD).get("id") != run_id:
        refuse(store.location, "was taken over by a run of another input. Give each run its own --out.")


@contextmanager
def claim(
    study: Study, store: Store, overwrite: bool, borrowed: str | None
) -> Iterator[tuple[dict[str, Any], Outputs]]:
    """The content of run.json, old or new, and the run's files, less any damaged ones.

    `borrowed` is the digest of water values that come from another run.
    """
    store.check_writable()
    _check_is_free_or_a_run(store)
    with _lock(store):
        fingerprint, outputs = _fingerprint(study.system, study.spec.oscar, borrowed), run_outputs(store)
        manifest = _new_manifest(study, fingerprint)
        is_new = not store.exists(RECORD) and store.create(RECORD, json_bytes(manifest))
        case = {f"{CASE_FOLDER}/{name}": data for name, data in study.case_files.items()}
        if not is_new:
            earlier = StoredRun(store, read_manifest(store))
            if not overwrite:
                _refuse_changes(earlier, _changes(earlier, study, fingerprint))
            if overwrite and _is_the_input(study, store):
                refuse(study.folder.label, "is the input, and --overwrite would replace it. Use another --out.")
            discard_damaged_files(outputs, case)
            if overwrite:
                _clear(study, earlier, outputs)
                store.write_json(RECORD, manifest)
            else:
                manifest = earlier.manifest
        if lacking := {name: data for name, data in case.items() if not store.exists(name)}:
            outputs.write(lacking)
        for folder in (CASE_FOLDER, POLICY_FOLDER, "expected", *(f"chronicles/{table}" for table in TABLES)):
            store.remove_temporaries(folder)
        yield manifest, outputs


def changes_since(study: Study, earlier: StoredRun) -> list[str]:
    """The parts of the input in which that run differs, whatever water values it took."""
    borrowed = earlier.manifest["fingerprint"].get("--water-values")
    return _changes(earlier, study, _fingerprint(study.system, study.spec.oscar, borrowed))


def check_same_input(study: Study, store: Store) -> None:
    if store.exists(RECORD):
        earlier = StoredRun(store, read_manifest(store))
        _refuse_changes(earlier, changes_since(study, earlier))


def _refuse_changes(earlier: StoredRun, changed: list[str]) -> None:
    if changed:
        cause = ", ".join(changed[:4]) + (", ..." if len(changed) > 4 else "")
        cure = "Use another --out, or --overwrite."
        if earlier.is_outdated:
            cure = f"An earlier vmargo made it, and may have read the same files differently. {cure}"
        refuse(earlier.store.location, f"holds a run of another input: it differs in {cause}. {cure}")


@contextmanager
def _lock(store: Store) -> Iterator[None]:
    """An object store has no locks. There, the first to create run.json has OUT, and `confirm` notices an overwrite."""
    if store.remote:
        yield
        return
    Path(store.location).mkdir(parents=True, exist_ok=True)
    try:
        with filelock.FileLock(Path(store.location, _LOCK), timeout=0):
            yield
    except filelock.Timeout:
        refuse(store.location, "is being written by another run. Wait for it, or use another --out.")


def _check_is_free_or_a_run(store: Store) -> None:
    if store.exists(RECORD):
        read_manifest(store)
        return
    strays = [f"{CASE_FOLDER}/{name}" for name in store.names(CASE_FOLDER, folders_too=True)]
    strays += [*present_files(store), *(part_path(*part) for part in present_parts(store))]
    strays += [name for name in store.names("") if name in (CASE_FOLDER, POLICY_FOLDER, "expected", "chronicles")]
    if strays := [*strays, *[CHECKPOINT] * store.exists(CHECKPOINT)]:
        cure = "It was left as it is. Use another --out, such as an empty folder."
        refuse(store.location, f"holds {strays[0]}, which is not part of a run, since there is no run.json. {cure}")


def _clear(study: Study, earlier: StoredRun, outputs: Outputs) -> None:
    """Removes an earlier run, or nothing if that would lose what someone else made."""
    store = earlier.store
    outputs.check(present_files(store))
    parts, count = list(present_parts(store)), earlier.manifest.get("situations", math.inf)
    for table, situation in parts:
        if count <= situation < len(study.system.situations):
            where = f"{store.location}/{part_path(table, situation)}"
            refuse(where, "is not part of the run that is there, and was left as it is. Move it away.")
    store.write_json(RECORD, earlier.manifest | {"status": "unfinished", "id": "", "fingerprint": {}})
    for name in (CHECKPOINT, *(part_path(table, situation) for table, situation in parts if situation < count)):
        store.remove(name)
    outputs.remove([name for name in outputs.names if name in LISTED])


def _is_the_input(study: Study, store: Store) -> bool:
    """Whether the study's case is the one that the run keeps."""
    case, kept = study.spec.case or "", store.within(CASE_FOLDER).location
    if is_remote(case) or store.remote:
        return case.rstrip("/") == kept
    return bool(case) and Path(kept).exists() and Path(case).exists() and Path(kept).samefile(case)


def _fingerprint(system: System, options: OscarOptions, borrowed: str | None) -> dict[str, str | None]:
    by_option = {f"oscar.{key}": digest(value) for key, value in options.model_dump().items()}
    return {**system.fingerprints, **by_option, "--water-values": borrowed}


def _differences(one: Mapping[str, str | None], other: Mapping[str, str | None]) -> list[str]:
    return [key for key in {**one, **other} if one.get(key) != other.get(key)]


def _changes(run: StoredRun, study: Study, fingerprint: Mapping[str, str | None]) -> list[str]:
    """The parts of the input in which a stored run differs.

    Its own fingerprint lacks the columns and keys that later releases added, and another processor may have rounded
    its numbers in another way. So its case is read again.
    """
    stored = run.manifest["fingerprint"]
    changed = _differences(fingerprint, stored)
    if not (changed and stored) or _is_the_input(study, run.store):
        return changed
    try:
        options = OscarOptions.model_validate(run.manifest["settings"]["oscar"])
        found = _fingerprint(run.system, options, stored["--water-values"])
    except (InputError, ValidationError):
        return changed

    def is_the_same(key: str) -> bool:
        # The digests of the calendar and the rules each cover many keys, to which a release may add.
        if key not in stored or key not in fingerprint or key in ("calendar", "rules"):
            return found.get(key) == fingerprint.get(key)
        return found.get(key) == stored[key] and _differ_by_rounding(run.system, study.system, key)

    return [key for key in changed if not is_the_same(key)]


def _differ_by_rounding(one: System, other: System, key: str) -> bool:
    part, _, column = key.partition(".")
    a, b = (getattr(getattr(system, part, None), column, None) for system in (one, other))
    if not (isinstance(a, np.ndarray) and isinstance(b, np.ndarray) and a.dtype == float and a.size and b.size):
        return False
    # An axis along which the values repeat is stored short.
    a, b = (
        cells[
            np.ix_(
                *(np.arange(most) % size for most, size in zip(np.maximum(a.shape, b.shape), cells.shape, strict=True))
            )
        ]
        for cells in (a, b)
    )
    return np.allclose(a, b, rtol=1e-12, atol=1e-12)


def _new_manifest(study: Study, fingerprint: Mapping[str, str | None]) -> dict[str, Any]:
    versions = {name: version(name) for name in ("vmargo", "highspy", "numpy", "pyarrow", "ray")}
    return {
        "format_version": FORMAT_VERSION,
        "model_revision": MODEL_REVISION,
        "status": "unfinished",
        "id": digest(fingerprint),
        "name": study.spec.name or study.system.name,
        "situations": len(study.system.situations),
        "weeks": len(study.system.calendar.dispatched),
        "tables": tables_of(study.system),
        "settings": study.spec.model_dump(mode="json"),
        "versions": versions | {"python": platform.python_version()},
        "warnings": [str(warning) for warning in study.warnings],
        "idle_warnings": sum(bool(warning.idle) for warning in study.warnings),
        "readings": list(study.readings),
        "timings": {"read_s": study.read_s, "oscar_s": 0.0, "margo_s": 0.0, "dispatched_weeks": 0},
        "fingerprint": fingerprint,
    }
