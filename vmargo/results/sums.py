"""All that a run makes of its situations together. They are added in their order, some at a time."""

from __future__ import annotations

import io
import json
import zipfile
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from vmargo.arrays import Floats
from vmargo.formats.parquet import parquet_bytes, read_parquet
from vmargo.results.adequacy import Months, adequacy_table, shortage_rows
from vmargo.results.estimates import weights_of
from vmargo.results.expected import Arrays, Means
from vmargo.results.fans import Fans, fan_lines
from vmargo.results.files import ADEQUACY, FANS, LAKES, TOTALS, expected_path
from vmargo.results.stored import StoredRun
from vmargo.results.tables import Tables
from vmargo.results.yearly import lakes_rows, totals_rows
from vmargo.system import System

FORMAT_VERSION = 1
_HEAD = "sums.json"
MOST_PATHS = 100
"""The report can draw at most this many situations by themselves."""


def shown_situations(run: StoredRun) -> list[int]:
    """Evenly spaced among those whose weekly tables are stored."""
    return np.unique(np.linspace(0, len(run.kept) - 1, min(MOST_PATHS, len(run.kept))).round().astype(int)).tolist()


class _Rows:
    """A table that grows. Small pieces are joined as they come, since each takes kilobytes whatever it holds."""

    def __init__(self) -> None:
        self._joined: list[pa.Table] = []
        self._pieces: list[pa.Table] = []

    def add(self, rows: pa.Table) -> None:
        self._pieces.append(rows)
        if len(self._pieces) == 64:
            self._joined, self._pieces = [*self._joined, pa.concat_tables(self._pieces).combine_chunks()], []

    def table(self) -> pa.Table:
        self._joined, self._pieces = [pa.concat_tables([*self._joined, *self._pieces]).combine_chunks()], []
        return self._joined[0]


class Sums:
    """It does not hold the system, since it travels from a worker to the driver."""

    def __init__(self, system: System) -> None:
        self._months, self._fans = Months(system), Fans(system)
        self._means = Means(system, "lean" if system.sampling.is_sample else "all")
        self._rows = {name: _Rows() for name in ("totals", "lakes", "shortages")}
        self.paths: dict[int, Floats] = {}
        """By situation, the `fan_lines` of those that were added as shown."""

    def add(self, tables: Tables, situation: int, weights: Floats, is_shown: bool = False) -> None:
        """With its [year] weights."""
        self._means.add(tables, weights[tables.system.dispatched_years])
        self._fans.add(lines := fan_lines(tables), weights)
        self._rows["totals"].add(totals_rows(tables, situation, weights))
        self._rows["lakes"].add(lakes_rows(tables, situation))
        self._rows["shortages"].add(shortage_rows(tables, situation, self._months))
        if is_shown:
            self.paths[situation] = lines

    def merge(self, later: Sums) -> None:
        """It copies what it keeps, since a view of a worker's answer would hold all of that answer in memory."""
        self._means.merge(later._means)
        self._fans.merge(later._fans)
        for name, rows in self._rows.items():
            theirs = later._rows[name].table()
            rows.add(theirs.take(np.arange(len(theirs))))
        self.paths |= {situation: lines.copy() for situation, lines in later.paths.items()}

    def tables(self, run: StoredRun) -> dict[str, pa.Table]:
        """By their paths in a run."""
        system, totals = run.system, self._rows["totals"].table()
        weights = weights_of(system, totals)
        if system.sampling.is_sample:
            lean = self._means.columns(system, float(totals["weight"].to_numpy()[:: weights.shape[1]].sum()))
            columns = _with_details(lean, run, weights)
            totals = totals.set_column(totals.column_names.index("weight"), "weight", pa.array(weights.ravel()))
        else:
            columns = self._means.columns(system)
        means = {name: pa.table(own) for name, own in columns.items()}
        demand_mw = Tables(system, means.__getitem__).by_block("subsystems", "demand_mw")
        return {expected_path(name): table for name, table in means.items()} | {
            TOTALS: totals,
            LAKES: self._rows["lakes"].table(),
            ADEQUACY: adequacy_table(system, self._rows["shortages"].table(), weights_of(system, totals), demand_mw),
            FANS: self._fans.table(),
        }

    def to_bytes(self, run_id: str) -> bytes:
        """The paths are left out, and the fans keep seven digits."""
        self._fans.settle()
        fans: Arrays = {
            "fans.values": np.array(self._fans.values, np.float32),
            "fans.weights": np.array(self._fans.weights),
        }
        with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
            archive.writestr(zipfile.ZipInfo(_HEAD), json.dumps({"format_version": FORMAT_VERSION, "id": run_id}))
            for name, rows in self._rows.items():
                archive.writestr(zipfile.ZipInfo(f"{name}.parquet"), parquet_bytes(rows.table()))
            for name, array in (self._means.arrays() | fans).items():
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                    np.save(member, array, allow_pickle=False)
        return file.getvalue()

    @classmethod
    def from_bytes(cls, system: System, data: bytes) -> Sums:
        sums, archive = cls(system), zipfile.ZipFile(io.BytesIO(data))

        def array(name: str) -> NDArray[Any]:
            return np.asarray(np.load(io.BytesIO(archive.read(f"{name}.npy"))))

        sums._means.restore(array)
        sums._fans.values, sums._fans.weights = list(array("fans.values")), list(array("fans.weights"))
        for name, rows in sums._rows.items():
            rows.add(read_parquet(archive.read(f"{name}.parquet")))
        return sums


def totals_in(data: bytes) -> pa.Table:
    """Of stored sums, with the weights as they were given."""
    return read_parquet(zipfile.ZipFile(io.BytesIO(data)).read("totals.parquet"))


def are_sums_of(run_id: str, data: bytes) -> bool:
    """False if they are damaged, too."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        return not archive.testzip() and json.loads(archive.read(_HEAD)) == {
            "format_version": FORMAT_VERSION,
            "id": run_id,
        }
    except (zipfile.BadZipFile, KeyError, ValueError, OSError, EOFError, NotImplementedError):
        return False


def _with_details(lean: dict[str, dict[str, Any]], run: StoredRun, weights: Floats) -> dict[str, dict[str, Any]]:
    """Their means are over the situations that are listed."""
    system, means, weights = run.system, Means(run.system, "details"), weights[run.listed]
    for situation, own in zip(run.listed, weights / weights.sum(axis=0), strict=True):
        means.add(run.tables(situation, coded=True), own[system.dispatched_years])
    return lean | {name: lean.get(name, {}) | own for name, own in means.columns(system).items()}


def add_up(run: StoredRun, group: range) -> Sums:
    """Some of the case's own situations, from their parts."""
    sums, shown = Sums(run.system), set(shown_situations(run))
    for situation in group:
        sums.add(run.tables(situation, coded=True), situation, run.system.weights(situation), situation in shown)
    return sums


def risk_tables(run: StoredRun) -> dict[str, pa.Table]:
    """Its adequacy and its fans. A run of an earlier release has none, and they are then worked out from its parts."""
    if run.has_own(ADEQUACY) and run.has_own(FANS):
        return {path: run.derived(path) for path in (ADEQUACY, FANS)}
    return add_up(run, run.situations).tables(run)
