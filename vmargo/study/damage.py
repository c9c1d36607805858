"""Removes the files of a run that can no longer be read, so that the run computes them again."""

from __future__ import annotations

import io
import json
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import yaml

from vmargo.formats.outputs import Outputs
from vmargo.formats.parquet import read_parquet
from vmargo.formats.store import Store
from vmargo.oscar.storage import DESCRIPTION_FILE
from vmargo.problems import InputError
from vmargo.results.files import CHECKPOINT, LISTED, POLICY_FOLDER, REPORT, present_parts
from vmargo.results.schema import TABLES
from vmargo.results.stored import StoredRun

_READERS = 8
"""Threads, which matter on an object store."""


def discard_damaged_files(outputs: Outputs) -> None:
    """A file that can be read is kept, even if someone has changed it."""
    store = outputs.store
    damaged = [name for name in outputs.names if name in LISTED and store.exists(name) and not _is_whole(store, name)]
    description = f"{POLICY_FOLDER}/{DESCRIPTION_FILE}"
    if store.exists(description) and description not in damaged:
        values = f"{POLICY_FOLDER}/{'tables' if 'shape' in store.read_json(description) else 'cuts'}.parquet"
        if values in damaged or not store.exists(values):
            outputs.check([description])
            damaged.append(description)
    if damaged:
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
        elif name.endswith(".yaml") and b"format_version".startswith(data[:14].rstrip(b"\0")):
            return {"start", "end"} <= set(yaml.safe_load(data))
        elif name.endswith(".npz"):
            return zipfile.ZipFile(io.BytesIO(data)).testzip() is None
    except (ValueError, TypeError, OSError, pa.ArrowException, yaml.YAMLError, zipfile.BadZipFile):
        return False
    # A report that was cut short still opens as ours does. Any other page is someone else's.
    cut_short = name == REPORT and b"script-src 'unsafe-inline'" in data[:1000] and b"</html>" not in data[-100:]
    return bool(data) and not cut_short


def lacking_situations(run: StoredRun) -> list[int]:
    """Those with a part that is missing or damaged."""
    present = set(present_parts(run.store))

    def is_whole(situation: int) -> bool:
        if not all((table, situation) in present for table in TABLES):
            return False
        try:
            for table in TABLES:
                run.table(table, situation)
        except InputError:
            return False
        return True

    with ThreadPoolExecutor(_READERS) as readers:
        found = readers.map(is_whole, run.situations)
        return [situation for situation, whole in zip(run.situations, found, strict=True) if not whole]
