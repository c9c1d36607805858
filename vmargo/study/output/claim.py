"""Claims OUT for one input, so that the parts of two inputs never mix, and nobody else's file is lost."""

from __future__ import annotations

import math
import platform
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import filelock

from vmargo.formats.outputs import Outputs
from vmargo.formats.store import Store, json_bytes
from vmargo.problems import refuse
from vmargo.results.files import (
    CASE_FOLDER,
    CHECKPOINT,
    FOLDERS,
    LISTED,
    RECORD,
    SCREEN,
    part_path,
    present_files,
    present_parts,
    present_sums,
    run_outputs,
    sums_path,
)
from vmargo.results.schema import FORMAT_VERSION, TABLES, tables_of
from vmargo.results.stored import MODEL_REVISION, StoredRun, read_manifest
from vmargo.study.definition.load import Study
from vmargo.study.output.damage import discard_damaged_files
from vmargo.study.output.fingerprints import check_same_input, digest, fingerprint_of, is_the_stored_case

_LOCK = ".vmargo.lock"
SAMPLE_PACK = 10
MOST_UNPACKED, USUAL_PACKS, LARGEST_PACK = 75, 64, 100
"""A run of more situations than the first is cut into about so many packs, which keeps it under a thousand files."""


def confirm(store: Store, run_id: str) -> None:
    if store.read_json(RECORD).get("id") != run_id:
        refuse(store.location, "was taken over by a run of another input. Give each run its own --out.")


def save_record(run: StoredRun) -> None:
    confirm(run.store, run.manifest["id"])
    run.store.write_json(RECORD, run.manifest)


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
        fingerprint, outputs = fingerprint_of(study.system, study.spec.oscar, borrowed), run_outputs(store)
        manifest = _new_manifest(study, fingerprint)
        is_new = not store.exists(RECORD) and store.create(RECORD, json_bytes(manifest))
        case = {f"{CASE_FOLDER}/{name}": data for name, data in study.case_files.items()}
        if screen := study.system.sampling.screen:
            case[SCREEN] = screen.to_bytes()
        if not is_new:
            earlier = StoredRun(store, read_manifest(store))
            if not overwrite:
                check_same_input(study, earlier, borrowed)
            if overwrite and is_the_stored_case(study.spec, store):
                refuse(study.folder.label, "is the input, and --overwrite would replace it. Use another --out.")
            discard_damaged_files(outputs, case)
            if overwrite:
                _clear(study, earlier, outputs)
                store.write_json(RECORD, manifest)
            else:
                manifest = earlier.manifest
        if lacking := {name: data for name, data in case.items() if not store.exists(name)}:
            outputs.write(lacking)
        for folder in (*FOLDERS, *(f"chronicles/{table}" for table in TABLES)):
            store.remove_temporaries(folder)
        yield manifest, outputs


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
    strays += [*present_files(store), *present_parts(store), *map(sums_path, present_sums(store))]
    strays += [name for name in store.names("") if name in (*FOLDERS, "chronicles")]
    if strays := [*strays, *filter(store.exists, [CHECKPOINT])]:
        cure = "It was left as it is. Use another --out, such as an empty folder."
        refuse(store.location, f"holds {strays[0]}, which is not part of a run, since there is no run.json. {cure}")


def _clear(study: Study, earlier: StoredRun, outputs: Outputs) -> None:
    """Removes an earlier run, or nothing if that would lose what someone else made."""
    store = earlier.store
    outputs.check(present_files(store))
    parts, count = present_parts(store), earlier.manifest.get("situations", math.inf)
    count = max(earlier.manifest["sample"].get(key, 0) for key in ("kept", "writing")) if earlier.is_sample else count
    sample = study.spec.sample
    own = {
        path
        for path, (table, first) in parts.items()
        if first < count and path == part_path(table, first, earlier.pack)
    }
    coming = min(sample.keep, sample.situations) if sample else len(study.system.situations)
    for path, (_, first) in parts.items():
        if path not in own and first < coming:
            where = f"{store.location}/{path}"
            refuse(where, "is not part of the run that is there, and was left as it is. Move it away.")
    store.write_json(
        RECORD, earlier.manifest | {"status": "unfinished", "id": "", "input_digest": "", "fingerprint": {}}
    )
    for name in (CHECKPOINT, *map(sums_path, present_sums(store)), *own):
        store.remove(name)
    outputs.remove([name for name in outputs.names if name in LISTED])


def _pack_of(study: Study) -> int:
    """Chained situations are written one by one, since each may be all that an interrupted run can go on from."""
    count = len(study.system.situations)
    if study.spec.sample:
        return SAMPLE_PACK
    return (
        1 if count <= MOST_UNPACKED or study.system.rules.chained else min(math.ceil(count / USUAL_PACKS), LARGEST_PACK)
    )


def _new_manifest(study: Study, fingerprint: Mapping[str, str | None]) -> dict[str, Any]:
    versions = {name: version(name) for name in ("vmargo", "highspy", "numpy", "pyarrow", "ray", "scipy")}
    sample = study.spec.sample
    return {
        "format_version": FORMAT_VERSION,
        "model_revision": MODEL_REVISION,
        "status": "unfinished",
        "id": digest(fingerprint),
        "name": study.spec.name or study.system.name,
        "situations": sample.situations if sample else len(study.system.situations),
        **({"sample": {"kept": 0, "has_screen": study.system.sampling.screen is not None}} if sample else {}),
        **({"pack": pack} if (pack := _pack_of(study)) > 1 else {}),
        "weeks": len(study.system.calendar.dispatched),
        "tables": tables_of(study.system),
        "settings": study.spec.model_dump(mode="json"),
        "versions": versions | {"python": platform.python_version()},
        "warnings": [str(warning) for warning in study.warnings],
        "idle_warnings": sum(bool(warning.idle) for warning in study.warnings),
        "readings": list(study.readings),
        "timings": {"read_s": study.read_s, "oscar_s": 0.0, "margo_s": 0.0, "dispatched_weeks": 0},
        "input_digest": study.input_digest,
        "fingerprint": fingerprint,
    }
