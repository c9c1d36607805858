"""A run as it lies in its folder: its record, its case, its policy and its tables."""

from __future__ import annotations

import dataclasses
import logging
import math
import threading
import zipfile
import zlib
from collections.abc import Collection, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from vmargo.arrays import Floats
from vmargo.dispatch.week import State
from vmargo.formats.parquet import read_parquet
from vmargo.formats.store import Store
from vmargo.margo.simulate import simulate
from vmargo.oscar.policy import Policy
from vmargo.oscar.storage import DESCRIPTION_FILE, read_policy
from vmargo.problems import InputError, Problems, refuse
from vmargo.results.estimates import weights_of
from vmargo.results.files import (
    CASE_FOLDER,
    POLICY_FOLDER,
    RECORD,
    SCREEN,
    TOTALS,
    case_files,
    expected_path,
    part_path,
)
from vmargo.results.parts import result_bytes, result_tables
from vmargo.results.schema import FORMAT_VERSION, TABLES, USUAL_TABLES
from vmargo.results.tables import Tables
from vmargo.solver.choice import SolverName, choosing
from vmargo.system import System
from vmargo.system.sampling import Sampling, Screen
from vmargo.system.table_reader import read_tables

_CURE = "Run the command that made this run again: it computes only what is lacking."
MODEL_REVISION = 5
"""Raised whenever a correction changes the results of an unchanged case. Runs that state none have 1."""
READERS = 8
"""Threads that read parts at once, which matters on an object store."""
_WORKING_OUT, _FETCHING = threading.Lock(), threading.Lock()
MEAN = None
"""In place of a situation: the expected values."""


def read_manifest(store: Store) -> dict[str, Any]:
    """The content of run.json, whether or not the run has finished."""
    if not store.exists(RECORD):
        refuse(store.location, "holds no run: it has no run.json. Give the --out of an earlier run.")
    try:
        manifest = dict(store.read_json(RECORD))
        newer = manifest["format_version"] > FORMAT_VERSION
        if not newer and not manifest.keys() >= {"status", "id", "settings", "timings", "fingerprint"}:
            raise KeyError
    except (ValueError, KeyError, TypeError):
        refuse(f"{store.location}/run.json", "is damaged, or is not the record of a vmargo run. Use another folder.")
    if newer:
        refuse(store.location, f"has format {manifest['format_version']}, from a newer vmargo. Upgrade to read it.")
    return manifest


def has_policy(store: Store) -> bool:
    return store.exists(f"{POLICY_FOLDER}/{DESCRIPTION_FILE}")


class StoredRun:
    """What the tools read a run through. It is not public: users get `Results`, which rests on it.

    Situations and weeks count from 0, weeks from the first one dispatched.
    """

    def __init__(self, store: Store, manifest: dict[str, Any], system: System | None = None) -> None:
        """`system` saves reading the stored case, for a caller that has it."""
        self.store, self.manifest, self._given_system = store, manifest, system
        self._last_worked_out: tuple[int, dict[str, bytes]] = -1, {}
        self.last_parts: dict[str, tuple[str, bytes]] = {}
        """By table, the path and the content of the last part of several situations that was read."""

    @classmethod
    def finished(cls, location: str | Path) -> StoredRun:
        store = Store(location)
        store.check()
        manifest = read_manifest(store)
        if manifest["status"] != "finished":
            only_values = ", or only water values" * has_policy(store)
            cure = "Run the same command again to finish it" + ", or dispatch them with vmargo run" * bool(only_values)
            refuse(store.location, f"holds a run that has not finished{only_values}. {cure}.")
        return cls(store, manifest)

    @property
    def table_names(self) -> list[str]:
        return [name for name in TABLES if name in self.manifest.get("tables", USUAL_TABLES)]

    @property
    def is_outdated(self) -> bool:
        return bool(self.manifest.get("model_revision", 1) < MODEL_REVISION)

    @cached_property
    def system(self) -> System:
        """The case as it was run."""
        if self._given_system:
            return self._given_system
        folder, names = self.store.folder(CASE_FOLDER), [name.split("/")[1] for name in case_files(self.store)]
        for name in (name for name in names if name not in folder.files):
            refuse(f"{folder.label}/{name}", f"is missing. {_CURE}")
        try:
            system = read_tables(folder.only(names.__contains__), Problems())
        except InputError as error:
            cause = error.problems[0]
            refuse(folder.label, f"is damaged: {cause.where} {cause.message.split('. ')[0]}. {_CURE}")
        system = dataclasses.replace(system, sampling=self.sampling)
        if changed := system.parts_unlike(self.manifest["fingerprint"]):
            told = f"differs in {changed[0]} from the case that was run, so what follows from it may be wrong"
            cure = "Remove any file that was changed there, and run the command that made this run again."
            logging.getLogger("vmargo").warning("%s: warning: %s. %s", folder.label, told, cure)
        return system

    @cached_property
    def sampling(self) -> Sampling:
        settings, sample = self.manifest["settings"], self.manifest["settings"].get("sample")
        if not sample:
            return Sampling(settings.get("seed", 0))
        try:
            screen = Screen.from_bytes(self._read(SCREEN)) if self.manifest["sample"]["has_screen"] else None
        except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, EOFError):
            refuse(f"{self.store.location}/{SCREEN}", f"is damaged. {_CURE}")
        return Sampling(settings["seed"], sample["inflows"], sample["recent_inflows"], sample["stratify"], screen)

    @property
    def is_sample(self) -> bool:
        return "sample" in self.manifest

    @property
    def solver(self) -> SolverName:
        return "highs" if self.manifest.get("settings", {}).get("solver") == "highs" else "auto"

    @cached_property
    def edited_parts(self) -> list[str]:
        """Those of its stored case that are no longer as they were run."""
        return self.system.parts_unlike(self.manifest["fingerprint"])

    @cached_property
    def policy(self) -> Policy:
        """The stored water values, if there are any, under the declared ones."""
        values = read_policy(self.system, self.store.folder(POLICY_FOLDER)) if has_policy(self.store) else None
        if values is None and Policy(self.system).needs_oscar():
            refuse(f"{self.store.location}/{POLICY_FOLDER}/{DESCRIPTION_FILE}", f"is missing. {_CURE}")
        return Policy(self.system, values)

    @property
    def situations(self) -> range:
        return range(self.manifest.get("situations") or len(self.system.situations))

    @property
    def kept(self) -> range:
        """Those whose weekly tables are stored. Any other is worked out again when it is asked for."""
        return self.situations[: self.manifest["sample"]["kept"]] if self.is_sample else self.situations

    @property
    def pack(self) -> int:
        """How many situations share a part."""
        return int(self.manifest.get("pack", 1))

    @property
    def listed(self) -> range:
        """Those that a tool goes through one by one, unless it is told which."""
        return self.kept or range(1)

    def only_listed(self, what: str) -> str:
        """A warning, if they are not all."""
        told = f"{what} only the first {len(self.listed):,} of the {len(self.situations):,} situations."
        return f"{told} Raise sample.keep for more." * (self.listed != self.situations)

    @cached_property
    def weights(self) -> Floats:
        """[situation, year dispatched]. Those of a year add up to 1."""
        if self.is_sample:
            return weights_of(self.system, self.derived(TOTALS))
        return np.array([self.system.weights(situation) for situation in self.situations])

    def has_own(self, path: str) -> bool:
        """Whether one of the tables that cover every situation is to be read, and not worked out from the parts."""
        return self.is_sample or self.store.exists(path)

    def derived(self, path: str) -> pa.Table:
        """One of those tables."""
        try:
            return read_parquet(self._read(path))
        except (pa.ArrowInvalid, OSError):
            refuse(f"{self.store.location}/{path}", f"is damaged. {_CURE}")

    def _read(self, path: str) -> bytes:
        try:
            return self.store.read(path)
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            refuse(f"{self.store.location}/{path}", f"is missing. {_CURE}")

    def _read_part(self, name: str, path: str) -> bytes:
        with _FETCHING:
            if self.last_parts.get(name, ("",))[0] != path:
                self.last_parts[name] = path, self._read(path)
            return self.last_parts[name][1]

    def _worked_out(self, situation: int) -> dict[str, bytes]:
        """The parts that it would have had."""
        with _WORKING_OUT, choosing(self.solver):
            if self._last_worked_out[0] != situation:
                tables = result_tables(self.system, simulate(self.system, self.policy, situation))
                self._last_worked_out = situation, {name: result_bytes(table) for name, table in tables}
            return self._last_worked_out[1]

    @property
    def groups(self) -> list[range]:
        """The situations in about as many groups as each has members. Sums are made within them, and then over them."""
        size = self.pack * math.ceil(max(math.isqrt(len(self.situations)), 4) / self.pack)
        return [self.situations[first : first + size] for first in self.situations[::size]]

    def table(
        self, name: str, situation: int | None, dictionaries: Sequence[str] = (), columns: Collection[str] | None = None
    ) -> pa.Table:
        """One situation's, or the expected one. If it is missing or damaged, the error names it."""
        path = expected_path(name) if situation is MEAN else part_path(name, situation, self.pack)
        where = f"{self.store.location}/{path}"
        if situation is not MEAN and self.is_sample and situation not in self.kept:
            data, row_group = self._worked_out(situation)[name], None
        elif situation is not MEAN and self.pack > 1:
            data, row_group = self._read_part(name, path), situation % self.pack
        else:
            data, row_group = self._read(path), None
        try:
            table = read_parquet(data, dictionaries, None if columns is None else ("situation", *columns), row_group)
            if situation is not MEAN and (table["situation"].to_numpy() != situation + 1).any():
                refuse(where, f"holds another situation than {situation + 1}. {_CURE}")
            if not self._could_be(name, table):
                refuse(where, f"holds another table, or other weeks, than this run's {name}. {_CURE}")
        except (pa.ArrowInvalid, OSError, KeyError, ValueError):
            refuse(where, f"is damaged. {_CURE}")
        return table

    def _could_be(self, name: str, table: pa.Table) -> bool:
        spec, weeks = TABLES[name], self.manifest.get("weeks")
        known = {"situation", "year", "week", "block", *spec.keys, *spec.values}
        if spec.sparse or not (weeks and len(table) and {"year", "week"} <= set(table.column_names)):
            return known >= set(table.column_names)
        dates = table["year"].to_numpy() * 10_000 + table["week"].to_numpy()
        return known >= set(table.column_names) and np.count_nonzero(np.diff(dates)) + 1 == weeks

    def tables(self, situation: int | None, coded: bool = False) -> Tables:
        """If `coded`, names come as dictionaries, which is faster."""
        return Tables(self.system, lambda name: self.table(name, situation, TABLES[name].keys if coded else ()))

    def first_state(self, situation: int) -> State:
        """The case's own or, when situations are chained, that in which the one before ended the first year."""
        if not (self.system.rules.chained and situation):
            return State.initial(self.system, situation)
        before, last = self.tables(situation - 1), len(self.system.calendar.dispatched_in_first_year) - 1
        return State(before.by_week("reservoirs", "end_hm3")[last], before.by_week("fuels", "end_stock")[last])
