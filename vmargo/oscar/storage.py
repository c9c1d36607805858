"""OSCAR's tables as files."""

from __future__ import annotations

import json
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from vmargo.dispatch.lp import names_of
from vmargo.files import Folder
from vmargo.oscar.policy import Tables
from vmargo.problems import refuse
from vmargo.system import System

FORMAT_VERSION = 1
DESCRIPTION_FILE = "policy.json"


def _parquet(columns: dict[str, np.ndarray]) -> bytes:
    sink = pa.BufferOutputStream()
    pyarrow.parquet.write_table(pa.table(columns), sink)
    return sink.getvalue().to_pybytes()


def policy_files(system: System, tables: Tables) -> Iterator[tuple[str, bytes]]:
    """Each file's name and content. The description comes last: without it the policy is unfinished."""
    calendar, lakes = system.calendar, names_of(system.sites.names, system.optimised_lakes)
    step, wet, lake, part = np.indices(tables.value.shape).reshape(4, -1)
    year, week = np.divmod(step, calendar.steps_per_year)
    keys = {"year": calendar.first_year + year, "week": week + 1, "class": wet + 1, "site": np.array(lakes)[lake]}
    slices = {"slice": part + 1, "width_hm3": tables.width_hm3[lake, part], "value": tables.value.ravel()}
    yield "tables.parquet", _parquet(keys | slices)
    description = {
        "format_version": FORMAT_VERSION,
        "method": "tables",
        "steps_per_year": calendar.steps_per_year,
        "first_year": calendar.first_year,
        "start": calendar.start,
        "shape": tables.value.shape,
        "sites": lakes,
        "class_probability": tables.class_probability.tolist(),
        "class_limits": tables.class_limits.tolist(),
    }
    yield DESCRIPTION_FILE, json.dumps(description).encode()


def read_policy(system: System, folder: Folder) -> Tables:
    """The tables of a run whose case may differ from this one, as long as they cover its lakes and weeks."""
    if DESCRIPTION_FILE not in folder.files:
        refuse(folder.label, "holds no water values. Run `vmargo oscar` first.")
    saved, calendar = json.loads(folder.read(DESCRIPTION_FILE)), system.calendar
    if saved["format_version"] > FORMAT_VERSION:
        refuse(folder.label, "was written by a newer vmargo. Upgrade to read it.")
    lakes, shape = names_of(system.sites.names, system.optimised_lakes), saved["shape"]
    if missing := [name for name in lakes if name not in saved["sites"]]:
        refuse(folder.label, f"has no values for {', '.join(missing)}. Run OSCAR on this case.")
    offset = (calendar.first_year - saved["first_year"]) * calendar.steps_per_year
    covered = saved["start"] <= calendar.start + offset and calendar.stop + offset <= shape[0]
    if saved["steps_per_year"] != calendar.steps_per_year or not covered:
        refuse(folder.label, "does not cover the weeks that this case dispatches. Run OSCAR on this case.")
    table = pyarrow.parquet.ParquetFile(pa.BufferReader(folder.read("tables.parquet"))).read()
    width, value = (table[column].to_numpy().reshape(shape) for column in ("width_hm3", "value"))
    steps, rows = (np.arange(calendar.horizon) + offset).clip(0, shape[0] - 1), [saved["sites"].index(n) for n in lakes]
    limits = np.array(saved["class_limits"], dtype=float)[steps]
    return Tables(width[0, 0, rows], value[steps][:, :, rows], limits, np.array(saved["class_probability"]))
