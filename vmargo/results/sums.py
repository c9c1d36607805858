"""All that a run makes of its situations together. They are added in their order, some at a time."""

from __future__ import annotations

import io
import json
import zipfile

import numpy as np
import pyarrow as pa

from vmargo.arrays import Floats
from vmargo.formats.parquet import parquet_bytes, read_parquet
from vmargo.results.adequacy import Months, adequacy_table, shortage_rows
from vmargo.results.estimates import weights_of
from vmargo.results.expected import Means
from vmargo.results.fans import Fans, fan_lines
from vmargo.results.files import ADEQUACY, FANS, LAKES, TOTALS, expected_path
from vmargo.results.schema import TABLES
from vmargo.results.stored import StoredRun
from vmargo.results.tables import Tables
from vmargo.results.yearly import lakes_rows, totals_rows
from vmargo.system import System

FORMAT_VERSION = 1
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
        self.count, self._months = 0, Months(system)
        self._means, self._fans = Means(system), Fans(system)
        self._rows = {name: _Rows() for name in ("totals", "lakes", "shortages")}
        self.paths: dict[int, Floats] = {}
        """By situation, the `fan_lines` of those that were added as shown."""

    def add(self, tables: Tables, situation: int, weights: Floats, is_shown: bool = False) -> None:
        """With its [year] weights."""
        self.count += 1
        self._means.add(tables, weights[tables.system.dispatched_years])
        self._fans.add(lines := fan_lines(tables), weights)
        self._rows["totals"].add(totals_rows(tables, situation, weights))
        self._rows["lakes"].add(lakes_rows(tables, situation))
        self._rows["shortages"].add(shortage_rows(tables, situation, self._months))
        if is_shown:
            self.paths[situation] = lines

    def merge(self, later: Sums) -> None:
        """It copies what it keeps, since a view of a worker's answer would hold all of that answer in memory."""
        self.count += later.count
        self._means.merge(later._means)
        self._fans.merge(later._fans)
        for name, rows in self._rows.items():
            theirs = later._rows[name].table()
            rows.add(theirs.take(np.arange(len(theirs))))
        self.paths |= {situation: lines.copy() for situation, lines in later.paths.items()}

    @property
    def totals(self) -> pa.Table:
        """With the weights as they were given."""
        return self._rows["totals"].table()

    def tables(self, system: System) -> dict[str, pa.Table]:
        """By their paths in a run."""
        totals = self.totals
        weights, whole = weights_of(system, totals), 1.0
        if system.sampling.is_sample:
            whole = float(totals["weight"].to_numpy()[:: weights.shape[1]].sum())
            totals = totals.set_column(totals.column_names.index("weight"), "weight", pa.array(weights.ravel()))
        means = {name: self._means.table(name, whole) for name in self._means.names}
        demand_mw = Tables(system, means.__getitem__).by_block("subsystems", "demand_mw")
        return {expected_path(name): table for name, table in means.items()} | {
            TOTALS: totals,
            LAKES: self._rows["lakes"].table(),
            ADEQUACY: adequacy_table(system, self._rows["shortages"].table(), weights_of(system, totals), demand_mw),
            FANS: self._fans.table(),
        }

    def to_bytes(self, run_id: str) -> bytes:
        """Sums that are read back go on to the same bits. The paths are left out."""
        tables = {f"means/{name}": self._means.table(name) for name in self._means.names}
        tables |= {name: rows.table() for name, rows in self._rows.items()}
        tables |= {f"fans/{key}": pa.table({key: np.ravel(getattr(self._fans, key))}) for key in ("values", "weights")}
        head = {"format_version": FORMAT_VERSION, "id": run_id, "situations": self.count}
        with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
            archive.writestr(zipfile.ZipInfo("sums.json"), json.dumps(head))
            for name, table in tables.items():
                archive.writestr(zipfile.ZipInfo(f"{name}.parquet"), parquet_bytes(table))
        return file.getvalue()

    @classmethod
    def from_bytes(cls, system: System, run_id: str, data: bytes) -> Sums | None:
        """None if they are damaged, or are another run's."""
        sums, weeks = cls(system), len(system.calendar.dispatched)
        try:
            archive = zipfile.ZipFile(io.BytesIO(data))
            head = json.loads(archive.read("sums.json"))
            if (head["format_version"], head["id"]) != (FORMAT_VERSION, run_id):
                return None

            def table(name: str, *dictionaries: str) -> pa.Table:
                return read_parquet(archive.read(f"{name}.parquet"), dictionaries)

            sums._means.add(Tables(system, lambda name: table(f"means/{name}", *TABLES[name].keys)), np.ones(weeks))
            for name, rows in sums._rows.items():
                rows.add(table(name))
            weights = table("fans/weights")[0].to_numpy().reshape(-1, system.dispatched_years[-1] + 1)
            sums._fans.values = list(table("fans/values")[0].to_numpy().reshape(len(weights), -1, weeks))
            sums._fans.weights, sums.count = list(weights), head["situations"]
        except (zipfile.BadZipFile, KeyError, ValueError, OSError, pa.ArrowException):
            return None
        return sums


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
    return add_up(run, run.situations).tables(run.system)
