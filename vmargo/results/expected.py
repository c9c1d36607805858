"""Means over the situations, weighted by their probability, from one part at a time."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from vmargo.arrays import Floats, Ints
from vmargo.formats.parquet import read_parquet
from vmargo.formats.store import Store
from vmargo.results.parts import part_path
from vmargo.results.schema import TABLES
from vmargo.system import System

_BITS = 20


def expected_table(system: System, store: Store, name: str) -> pa.Table:
    """Situations are added in their own order, so the last bit does not depend on who computed them when."""
    spec = TABLES[name]
    parts = (read_parquet(store.read(part_path(name, row)), spec.keys) for row in range(len(system.situations)))
    values = [column for column in spec.values if column != "chronicle"]
    weighted = zip(parts, system.situations.probability, strict=True)
    return _sparse_mean(weighted, spec.keys, values) if spec.sparse else _dense_mean(weighted, values)


def _dense_mean(parts: Iterable[tuple[pa.Table, float]], values: list[str]) -> pa.Table:
    totals: dict[str, Floats] = {}
    for part, weight in parts:
        totals = {column: totals.get(column, 0.0) + weight * part[column].to_numpy() for column in values}
    keys = [column for column in part.column_names if column not in ("situation", "chronicle", *values)]
    return pa.table({column: part[column] for column in keys} | totals)


def _sparse_mean(parts: Iterable[tuple[pa.Table, float]], keys: tuple[str, ...], values: list[str]) -> pa.Table:
    """An absent row counts as zero. Each row's keys are packed into one integer: time, then asset, then block."""
    assets: dict[tuple[str, ...], int] = {}
    codes, totals = np.zeros(0, dtype=np.int64), np.zeros((len(values), 0))
    for part, weight in parts:
        year, week, block = (part[column].to_numpy() for column in ("year", "week", "block"))
        code = (((year << 14 | week) << _BITS | _asset_codes(part, keys, assets)) << 14) | block
        place = codes.searchsorted(code)
        if len(new := np.unique(code[np.append(codes, -1)[place] != code])):
            at = codes.searchsorted(new)
            codes, totals = np.insert(codes, at, new), np.insert(totals, at, 0.0, axis=1)
            place = codes.searchsorted(code)
        for row, column in enumerate(values):
            totals[row] += np.bincount(place, weight * part[column].to_numpy(), len(codes))
    asset = (codes >> 14) & ((1 << _BITS) - 1)
    columns = {"year": codes >> (_BITS + 28), "week": (codes >> (_BITS + 14)) & 0x3FFF, "block": codes & 0x3FFF}
    for index, key in enumerate(keys):
        columns[key] = pa.array([label[index] for label in assets], pa.string()).take(asset)
    return pa.table(columns | dict(zip(values, totals, strict=True)))


def _asset_codes(part: pa.Table, keys: tuple[str, ...], assets: dict[tuple[str, ...], int]) -> Ints:
    """Numbers each combination of names, adding new ones to `assets`."""
    if not len(part):
        return np.zeros(0, dtype=np.int64)
    columns = [part[key].combine_chunks() for key in keys]
    names = [column.dictionary.to_pylist() for column in columns]
    shape = [len(texts) for texts in names]
    flat = np.ravel_multi_index([column.indices.to_numpy() for column in columns], shape)
    present = np.flatnonzero(np.bincount(flat))
    numbers = np.zeros(present[-1] + 1, dtype=np.int64)
    for cell, index in zip(present.tolist(), np.transpose(np.unravel_index(present, shape)).tolist(), strict=True):
        numbers[cell] = assets.setdefault(tuple(texts[i] for texts, i in zip(names, index, strict=True)), len(assets))
    return numbers[flat]
