"""Means over the situations, weighted by their probability in each year, from one part at a time."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
import pyarrow as pa

from vmargo.arrays import Floats, Ints
from vmargo.results.schema import TABLES, ResultTable, tables_of
from vmargo.results.tables import Tables
from vmargo.system import System


class Means:
    """Of every table. The last bit depends on the order of adding and merging, which the caller keeps fixed."""

    def __init__(self, system: System) -> None:
        specs = {name: TABLES[name] for name in tables_of(system)}
        self._means = {name: (_SparseMean if spec.sparse else _DenseMean)(system, spec) for name, spec in specs.items()}
        self.names, self._is_sample = list(specs), system.sampling.is_sample

    def add(self, tables: Tables, weights: Floats) -> None:
        """A situation, with its weight in each week."""
        for name, mean in self._means.items():
            mean.add(tables[name], weights)

    def merge(self, later: Means) -> None:
        for name, mean in self._means.items():
            mean.merge(cast(Any, later._means[name]))

    def table(self, name: str, whole_weight: float = 1.0) -> pa.Table:
        table = self._means[name].table(whole_weight)
        if not self._is_sample:
            return table
        # A sample may be read back in mid-run, so nothing may depend on the order in which names were first met.
        spec, texts = TABLES[name], {key: table[key].cast(pa.string()) for key in TABLES[name].keys}
        table = pa.table(dict(zip(table.column_names, table.columns, strict=True)) | texts)
        order = [(key, "ascending") for key in ("year", "week", *spec.keys, "block")]
        return (table.sort_by(order) if spec.sparse else table).combine_chunks()


class _DenseMean:
    """Every part has the same rows in the same order, week by week."""

    def __init__(self, system: System, spec: ResultTable) -> None:
        blocks = np.count_nonzero(system.dispatched_hours, axis=1)
        self._rows_an_asset = blocks if spec.by_block else np.ones_like(blocks)
        self._values = [column for column in spec.values if column != "chronicle"]
        self._totals: dict[str, Floats] = {}
        self._keys: pa.Table | None = None

    def add(self, part: pa.Table, weights: Floats) -> None:
        weight = weights.repeat(self._rows_an_asset * (len(part) // self._rows_an_asset.sum()))
        self._include({column: weight * part[column].to_numpy() for column in self._values})
        self._keys = part.select(
            [key for key in part.column_names if key not in ("situation", "chronicle", *self._values)]
        )

    def merge(self, later: _DenseMean) -> None:
        self._include(later._totals)
        self._keys = later._keys

    def _include(self, terms: Mapping[str, Floats]) -> None:
        self._totals = {column: self._totals.get(column, 0.0) + term for column, term in terms.items()}

    def table(self, whole_weight: float) -> pa.Table:
        assert self._keys is not None
        means = {column: total / whole_weight for column, total in self._totals.items()}
        return pa.table({key: self._keys[key] for key in self._keys.column_names} | means)


class _SparseMean:
    """The mean of a table that leaves out rows of zero. An asset is a combination of the table's names."""

    def __init__(self, system: System, spec: ResultTable) -> None:
        self._calendar, self._keys = system.calendar, spec.keys
        (self._column,) = spec.values
        self._assets: dict[tuple[str, ...], int] = {}
        """Numbered as they first appear."""
        # [week, asset, block], where block 0 stands for the whole week.
        self._total = np.zeros((len(system.calendar.dispatched), 0, len(system.blocks) + 1))
        self._has_row = np.zeros(self._total.shape, dtype=bool)

    def add(self, part: pa.Table, weights: Floats) -> None:
        if not len(part):
            return
        year, week, block = (part[column].to_numpy() for column in ("year", "week", "block"))
        step = self._calendar.index(year, week) - self._calendar.start
        cells = step, self._asset_numbers(part), block
        self._make_room()
        np.add.at(self._total, cells, weights[step] * part[self._column].to_numpy())
        self._has_row[cells] = True

    def merge(self, later: _SparseMean) -> None:
        places = [self._assets.setdefault(asset, len(self._assets)) for asset in later._assets]
        self._make_room()
        self._total[:, places] += later._total
        self._has_row[:, places] |= later._has_row

    def table(self, whole_weight: float) -> pa.Table:
        step, asset, block = np.nonzero(self._has_row)
        year, week = self._calendar.date(self._calendar.start + step)
        columns = {"year": year, "week": week, "block": block}
        for place, key in enumerate(self._keys):
            columns[key] = pa.array([names[place] for names in self._assets], pa.string()).take(asset)
        return pa.table(columns | {self._column: self._total[self._has_row] / whole_weight})

    def _asset_numbers(self, part: pa.Table) -> Ints:
        """[row]. Each combination of names is looked up once, through the codes of the part's dictionaries."""
        columns = [part[key].combine_chunks().dictionary_encode() for key in self._keys]
        names = [column.dictionary.to_pylist() for column in columns]
        codes = tuple(column.indices.to_numpy() for column in columns)
        numbers = np.full([len(texts) for texts in names], -1)
        numbers[codes] = 0
        for combination in np.argwhere(numbers == 0).tolist():
            asset = tuple(texts[code] for texts, code in zip(names, combination, strict=True))
            numbers[*combination] = self._assets.setdefault(asset, len(self._assets))
        return numbers[codes]

    def _make_room(self) -> None:
        if more := len(self._assets) - self._total.shape[1]:
            padding = (0, 0), (0, more), (0, 0)
            self._total, self._has_row = np.pad(self._total, padding), np.pad(self._has_row, padding)
