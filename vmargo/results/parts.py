"""Turns situations' results into Parquet parts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from vmargo.arrays import Ints
from vmargo.formats.parquet import parquet_bytes
from vmargo.margo.simulate import Simulation
from vmargo.results.schema import TABLES, ResultTable, tables_of
from vmargo.system import System


def result_bytes(table: pa.Table) -> bytes:
    return parquet_bytes(table, **_options(table))


def _options(table: pa.Table) -> dict[str, Any]:
    """Names are written from dictionaries, which is fast, and read back as plain strings."""
    keys = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
    statistics = [key for key in ("situation", "year", "week") if key in keys]
    return {"use_dictionary": keys, "write_statistics": statistics, "store_schema": False, "write_page_checksum": True}


class PartWriter:
    """The parts of a pack of situations, in which each is a row group."""

    def __init__(self) -> None:
        self._files: dict[str, tuple[pa.BufferOutputStream, pyarrow.parquet.ParquetWriter]] = {}

    def add(self, tables: Mapping[str, pa.Table]) -> None:
        for name, table in tables.items():
            if name not in self._files:
                sink = pa.BufferOutputStream()
                self._files[name] = sink, pyarrow.parquet.ParquetWriter(sink, table.schema, **_options(table))
            self._files[name][1].write_table(table, row_group_size=max(len(table), 1))

    def parts(self) -> Iterator[tuple[str, bytes]]:
        """By table."""
        for name, (sink, writer) in self._files.items():
            writer.close()
            yield name, sink.getvalue().to_pybytes()


def result_tables(system: System, simulation: Simulation) -> Iterator[tuple[str, pa.Table]]:
    """Those of a lean simulation lack their details."""
    for name in tables_of(system):
        spec = TABLES[name]
        columns = [column for column in spec.values if not (simulation.is_lean and column in spec.details)]
        if columns:
            table = (
                _violations(system, simulation) if name == "violations" else _dense(system, simulation, name, columns)
            )
            yield name, table.add_column(0, "situation", pa.array(np.full(len(table), simulation.situation + 1)))


def key_columns(system: System, spec: ResultTable, used: Ints | slice = slice(None)) -> dict[str, Any]:
    """Those that tell a table's rows apart, or some of its rows."""
    labels = spec.labels(system)
    shape = len(system.calendar.dispatched), len(labels[0]) if labels else 1, len(system.blocks) if spec.by_block else 1
    present = system.dispatched_hours[:, None] > 0 if spec.by_block else np.ones((1, 1, 1), dtype=bool)
    # A block that has no hours in a week has no rows there.
    rows = np.flatnonzero(np.broadcast_to(present, shape))[used]
    week, rest = np.divmod(rows, max(shape[1] * shape[2], 1))
    asset, block = np.divmod(rest, shape[2])
    columns: dict[str, Any] = _dates(system, week) | ({"block": block + 1} if spec.by_block else {})
    for key, texts in zip(spec.keys, labels, strict=True):
        distinct, code = np.unique(np.array(texts, dtype=str), return_inverse=True)
        columns[key] = pa.DictionaryArray.from_arrays(code.astype(np.int32)[asset], pa.array(distinct, pa.string()))
    return columns


def _dates(system: System, week: Ints) -> dict[str, Ints]:
    calendar = system.calendar
    year, step = np.divmod(calendar.start + week, calendar.steps_per_year)
    return {"year": calendar.first_year + year, "week": step + 1}


def _dense(system: System, simulation: Simulation, name: str, columns: list[str]) -> pa.Table:
    spec = TABLES[name]
    has_assets = not spec.keys or len(spec.labels(system)[0]) > 0
    weeks = [report[name] for report in simulation.reports] if has_assets else []
    values = {
        column: np.concatenate([week[column] for week in weeks], axis=None) if weeks else np.zeros(0)
        for column in columns
    }
    used = np.flatnonzero(values[columns[0]] > 1e-9) if spec.sparse else slice(None)
    return pa.table(key_columns(system, spec, used) | {column: cells[used] for column, cells in values.items()})


def _violations(system: System, simulation: Simulation) -> pa.Table:
    rows = [(week, *violation) for week, found in enumerate(simulation.violations) for violation in found]
    week, rule, asset, block, amount, unit = zip(*rows, strict=True) if rows else ((),) * 6
    texts = {key: pa.array(cells, pa.string()) for key, cells in (("rule", rule), ("asset", asset), ("unit", unit))}
    dates = _dates(system, np.array(week, dtype=int))
    return pa.table({**dates, "block": pa.array(block, pa.int64()), **texts, "amount": pa.array(amount, pa.float64())})
