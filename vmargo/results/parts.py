"""Turns one situation's results into Parquet parts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from vmargo.arrays import Ints
from vmargo.formats.parquet import parquet_bytes
from vmargo.margo.simulate import Simulation
from vmargo.results.schema import TABLES, ResultTable, tables_of
from vmargo.system import System


def result_bytes(table: pa.Table) -> bytes:
    """Names are written from dictionaries, which is fast, and read back as plain strings."""
    keys = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
    statistics = [key for key in ("situation", "year", "week") if key in keys]
    return parquet_bytes(table, use_dictionary=keys, write_statistics=statistics, store_schema=False)


def result_tables(system: System, simulation: Simulation) -> Iterator[tuple[str, pa.Table]]:
    for name in tables_of(system):
        spec = TABLES[name]
        yield name, _violations(system, simulation) if name == "violations" else _dense(system, simulation, name, spec)


def _dates(system: System, simulation: Simulation, week: Ints) -> dict[str, Ints]:
    calendar = system.calendar
    year, step = np.divmod(calendar.start + week, calendar.steps_per_year)
    return {
        "situation": np.full(len(week), simulation.situation + 1),
        "year": calendar.first_year + year,
        "week": step + 1,
    }


def _dense(system: System, simulation: Simulation, name: str, spec: ResultTable) -> pa.Table:
    labels = spec.labels(system)
    shape = (len(simulation.reports), len(labels[0]) if labels else 1, len(system.blocks) if spec.by_block else 1)
    present = system.dispatched_hours[:, None] > 0 if spec.by_block else np.ones((1, 1, 1), dtype=bool)
    # A block that has no hours in a week has no rows there.
    rows = np.flatnonzero(np.broadcast_to(present, shape))
    values = {
        column: np.concatenate([np.ravel(report[name][column]) for report in simulation.reports])
        if shape[1]
        else np.zeros(0)
        for column in spec.values
    }
    if spec.sparse:
        used = next(iter(values.values())) > 1e-9
        rows, values = rows[used], {column: cells[used] for column, cells in values.items()}
    week, rest = np.divmod(rows, max(shape[1] * shape[2], 1))
    asset, block = np.divmod(rest, shape[2])
    columns = _dates(system, simulation, week) | ({"block": block + 1} if spec.by_block else {})
    for key, texts in zip(spec.keys, labels, strict=True):
        distinct, code = np.unique(np.array(texts, dtype=str), return_inverse=True)
        columns[key] = pa.DictionaryArray.from_arrays(code.astype(np.int32)[asset], pa.array(distinct, pa.string()))
    return pa.table(columns | values)


def _violations(system: System, simulation: Simulation) -> pa.Table:
    rows = [(week, *violation) for week, found in enumerate(simulation.violations) for violation in found]
    week, rule, asset, block, amount, unit = zip(*rows, strict=True) if rows else ((),) * 6
    texts = {key: pa.array(cells, pa.string()) for key, cells in (("rule", rule), ("asset", asset), ("unit", unit))}
    dates = _dates(system, simulation, np.array(week, dtype=int))
    return pa.table({**dates, "block": pa.array(block, pa.int64()), **texts, "amount": pa.array(amount, pa.float64())})
