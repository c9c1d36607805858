"""Removes the files of a run that can no longer be read, so that the run computes them again."""

from __future__ import annotations

import io
import json
import logging
import zipfile
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa

from vmargo.formats.outputs import Outputs
from vmargo.formats.parquet import read_parquet
from vmargo.formats.store import Store
from vmargo.oscar.storage import DESCRIPTION_FILE
from vmargo.problems import InputError
from vmargo.results.files import CASE_FOLDER, CHECKPOINT, LISTED, POLICY_FOLDER, REPORT, part_path, present_parts
from vmargo.results.report import is_cut_short
from vmargo.results.stored import READERS, StoredRun


def discard_damaged_files(outputs: Outputs, case: Mapping[str, bytes]) -> None:
    """A file that someone may have changed on purpose is kept. `case` has the files of the case, as they should be."""
    store = outputs.store
    damaged = [name for name in outputs.names if name in LISTED and store.exists(name) and not _is_whole(store, name)]
    settings = f"{CASE_FOLDER}/case.yaml"
    if settings in outputs.names and store.exists(settings) and case[settings][:-1].startswith(store.read(settings)):
        damaged.append(settings)
    description = f"{POLICY_FOLDER}/{DESCRIPTION_FILE}"
    if store.exists(description) and description not in damaged:
        values = f"{POLICY_FOLDER}/{'tables' if 'shape' in store.read_json(description) else 'cuts'}.parquet"
        if values in damaged or not store.exists(values):
            outputs.check([description])
            damaged.append(description)
    if damaged:
        logging.getLogger("vmargo").warning(
            "%s: damaged, and made again: %s.", store.location, ", ".join(dict.fromkeys(damaged))
        )
        outputs.remove(damaged)
    if store.exists(CHECKPOINT) and not _is_whole(store, CHECKPOINT):
        store.remove(CHECKPOINT)


def _is_whole(store: Store, name: str) -> bool:
    data = store.read(name)
    try:
        if name.endswith(".parquet"):
            read_parquet(data)
        elif name.endswith(".json"):
            return "format_version" in json.loads(data)
        elif name.endswith(".npz"):
            return zipfile.ZipFile(io.BytesIO(data)).testzip() is None
    except (ValueError, TypeError, OSError, pa.ArrowException, zipfile.BadZipFile):
        return False
    return bool(data.strip(b"\0")) and not (name == REPORT and is_cut_short(data))


def lacking_situations(run: StoredRun, among: range) -> list[int]:
    """Those with a part that is missing or damaged."""
    present = present_parts(run.store)

    def is_whole(situation: int) -> bool:
        if not all(part_path(table, situation, run.pack) in present for table in run.table_names):
            return False
        try:
            for table in run.table_names:
                run.table(table, situation)
        except InputError:
            return False
        return True

    with ThreadPoolExecutor(READERS) as readers:
        found = list(readers.map(is_whole, among) if run.pack == 1 else map(is_whole, among))
    run.last_parts.clear()
    return [situation for situation, whole in zip(among, found, strict=True) if not whole]
