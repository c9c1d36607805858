"""A run as it lies in its folder: its record, its case, its policy and its tables, as arrays."""

from __future__ import annotations

import logging
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from vmargo.arrays import Floats, Ints
from vmargo.dispatch.week import State
from vmargo.formats.parquet import read_parquet
from vmargo.formats.store import Store
from vmargo.oscar.policy import Policy
from vmargo.oscar.storage import DESCRIPTION_FILE, read_policy
from vmargo.problems import InputError, Problems, refuse
from vmargo.results.files import CASE_FOLDER, POLICY_FOLDER, RECORD, case_files, expected_path, part_path
from vmargo.results.schema import FORMAT_VERSION, TABLES, USUAL_TABLES
from vmargo.system import System
from vmargo.system.hydro import HM3_PER_M3S_HOUR
from vmargo.system.table_reader import read_tables

_CURE = "Run the command that made this run again: it computes only what is lacking."
MODEL_REVISION = 5
"""Raised whenever a correction changes the results of an unchanged case. Runs that state none have 1."""
READERS = 8
"""Threads that read parts at once, which matters on an object store."""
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


@dataclass(frozen=True)
class ThermalRows:
    """The rows of the `thermal` table, which leaves out those of zero, with their keys as positions from 0."""

    week: Ints
    burner: Ints
    """A row of `System.palier_fuels`."""
    block: Ints
    mw: Floats


class StoredRun:
    """What the tools read a run through. It is not public: users get `Results`, which rests on it.

    Situations and weeks count from 0, weeks from the first one dispatched.
    """

    def __init__(self, store: Store, manifest: dict[str, Any], system: System | None = None) -> None:
        """`system` saves reading the stored case, for a caller that has it."""
        self.store, self.manifest, self._given_system = store, manifest, system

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
        if changed := system.parts_unlike(self.manifest["fingerprint"]):
            told = f"differs in {changed[0]} from the case that was run, so what follows from it may be wrong"
            cure = "Remove any file that was changed there, and run the command that made this run again."
            logging.getLogger("vmargo").warning("%s: warning: %s. %s", folder.label, told, cure)
        return system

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

    @cached_property
    def situations(self) -> range:
        return range(self.manifest.get("situations") or len(self.system.situations))

    @property
    def groups(self) -> list[range]:
        """The situations in about as many groups as each has members. Sums are made within them, and then over them."""
        size = max(math.isqrt(len(self.situations)), 4)
        return [self.situations[first : first + size] for first in self.situations[::size]]

    def table(
        self, name: str, situation: int | None, dictionaries: Sequence[str] = (), columns: Collection[str] | None = None
    ) -> pa.Table:
        """One part, or the expected table. If it is missing or damaged, the error names it."""
        path = expected_path(name) if situation is MEAN else part_path(name, situation)
        where = f"{self.store.location}/{path}"
        try:
            data = self.store.read(path)
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            refuse(where, f"is missing. {_CURE}")
        try:
            table = read_parquet(data, dictionaries, None if columns is None else ("situation", *columns))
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
        return Tables(self, situation, coded)

    def first_state(self, situation: int) -> State:
        """The case's own or, when situations are chained, that in which the one before ended the first year."""
        if not (self.system.rules.chained and situation):
            return State.initial(self.system, situation)
        before, last = self.tables(situation - 1), len(self.system.calendar.dispatched_in_first_year) - 1
        return State(before.by_week("reservoirs", "end_hm3")[last], before.by_week("fuels", "end_stock")[last])


def weekly_mean_price(price: Floats, mwh: Floats) -> Floats:
    """[week] from [week, area, block] prices and demands."""
    return np.asarray((price * mwh).sum(axis=(1, 2)) / np.maximum(mwh.sum(axis=(1, 2)), 1e-9))


class Tables:
    """The tables of one situation, or the expected ones, each read once and on demand."""

    def __init__(self, run: StoredRun, situation: int | None, coded: bool) -> None:
        self._run, self._situation, self._coded, self.system = run, situation, coded, run.system
        self._read: dict[str, pa.Table] = {}

    def __getitem__(self, name: str) -> pa.Table:
        if name not in self._read:
            self._read[name] = self._run.table(name, self._situation, TABLES[name].keys if self._coded else ())
        return self._read[name]

    def by_week(self, name: str, column: str) -> Floats:
        """[week, asset]"""
        return np.asarray(self[name][column].to_numpy().reshape(len(self.system.calendar.dispatched), -1))

    def by_block(self, name: str, column: str) -> Floats:
        """[week, asset, block], with zeros in the blocks that a week lacks."""
        values, present = self[name][column].to_numpy(), self.system.dispatched_hours[:, None] > 0
        shape = len(present), len(values) // int(present.sum()), present.shape[2]
        if present.all():
            return np.asarray(values.reshape(shape))
        full = np.zeros(shape)
        full[np.broadcast_to(present, shape)] = values
        return full

    def mwh(self, name: str, column: str) -> Floats:
        """[week, asset] from a column in MW."""
        return np.asarray(np.einsum("tab,tb->ta", self.by_block(name, column), self.system.dispatched_hours))

    def mean_price(self) -> Floats:
        """[week] weighted by demand."""
        price, mw = (self.by_block("subsystems", key) for key in ("price", "demand_mw"))
        return weekly_mean_price(price, mw * self.system.dispatched_hours[:, None])

    def thermal_rows(self) -> ThermalRows:
        system, table = self.system, self["thermal"]
        year, week, block, mw = (table[key].to_numpy() for key in ("year", "week", "block", "mw"))
        palier = pd.Index(system.paliers.names).get_indexer(table["palier"].to_pandas())
        fuel = pd.Index(system.fuels.names).get_indexer(table["fuel"].to_pandas())
        burner = np.zeros((len(system.paliers), len(system.fuels)), dtype=int)
        burner[system.palier_fuels.palier, system.palier_fuels.fuel] = np.arange(len(system.palier_fuels))
        return ThermalRows(
            system.calendar.index(year, week) - system.calendar.start, burner[palier, fuel], block - 1, mw
        )

    def palier_mw(self) -> Floats:
        """[week, palier, block]"""
        system, rows = self.system, self.thermal_rows()
        result = np.zeros((len(system.calendar.dispatched), len(system.paliers), len(system.blocks)))
        np.add.at(result, (rows.week, system.palier_fuels.palier[rows.burner], rows.block), rows.mw)
        return result

    def burner_mwh(self) -> Floats:
        """[week, burner]"""
        rows, hours = self.thermal_rows(), self.system.dispatched_hours
        result = np.zeros((len(hours), len(self.system.palier_fuels)))
        np.add.at(result, (rows.week, rows.burner), rows.mw * hours[rows.week, rows.block])
        return result

    def outside_mw(self, generators: str) -> Floats:
        """[week, generator, block] the part of the output of `paliers` or `plants` that serves outside demand."""
        return self.system.serves_offtakes(generators) @ self.by_block("offtakes", "mw")

    def market_mwh(self) -> tuple[Floats, Floats]:
        """[week, burner] and [week, hydro plant] what reaches the system: output less outside demand."""
        system, hours, burnt = self.system, self.system.dispatched_hours, self.burner_mwh()
        thermal, hydro = (np.einsum("tab,tb->ta", self.outside_mw(part), hours) for part in ("paliers", "plants"))
        palier, whole = system.palier_fuels.palier, np.zeros(thermal.shape)
        np.add.at(whole.T, palier, burnt.T)
        kept = np.maximum(1 - thermal / np.maximum(whole, 1e-12), 0.0)
        return burnt * kept[:, palier], self.mwh("hydro", "mw") - hydro

    def state_before(self, week: int) -> State:
        """With which the run began one of its weeks."""
        system, plants = self.system, self.system.plants
        volume_hm3, fuel = self.by_week("reservoirs", "start_hm3")[week], self.by_week("fuels", "start_stock")[week]
        if not week:
            return State(volume_hm3.copy(), fuel.copy())
        hours = system.dispatched_hours[week - 1]
        left_hm3 = sum(self.by_week("reservoirs", key)[week - 1] for key in ("turbined_hm3", "spilled_hm3"))
        pumped_m3s = self.by_block("hydro", "flow_m3s")[week - 1] @ hours / hours.sum() * plants.pump
        release_m3s = left_hm3 / (HM3_PER_M3S_HOUR * hours.sum()) - np.bincount(
            plants.site, pumped_m3s, len(volume_hm3)
        )
        return State(volume_hm3.copy(), fuel.copy(), np.maximum(release_m3s, 0.0))
