"""Means over the situations, weighted by their probability in each year, from one part at a time."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from vmargo.arrays import Floats, Ints
from vmargo.results.schema import TABLES, ResultTable
from vmargo.results.stored import StoredRun
from vmargo.system import System


def expected_table(run: StoredRun, name: str) -> pa.Table:
    """Situations are added in their own order, so the last bit does not depend on who computed them when."""
    spec = TABLES[name]
    parts = (run.table(name, situation, spec.keys) for situation in run.situations)
    weighted = zip(parts, map(run.system.weights, run.situations), strict=True)
    if not spec.sparse:
        return _dense_mean(weighted, [column for column in spec.values if column != "chronicle"])
    mean = _SparseMean(run.system, spec)
    for part, weights in weighted:
        mean.add(part, weights)
    return mean.table()


def _dense_mean(parts: Iterable[tuple[pa.Table, Floats]], values: list[str]) -> pa.Table:
    """Every part has the same rows in the same order, week by week, and comes with its weight in each week."""
    totals: dict[str, Floats] = {}
    for part, weights in parts:
        weight = weights.repeat(len(part) // len(weights))
        totals = {column: totals.get(column, 0.0) + weight * part[column].to_numpy() for column in values}
    keys = [column for column in part.column_names if column not in ("situation", "chronicle", *values)]
    return pa.table({column: part[column] for column in keys} | totals)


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

    def table(self) -> pa.Table:
        step, asset, block = np.nonzero(self._has_row)
        year, week = self._calendar.date(self._calendar.start + step)
        columns = {"year": year, "week": week, "block": block}
        for place, key in enumerate(self._keys):
            columns[key] = pa.array([names[place] for names in self._assets], pa.string()).take(asset)
        return pa.table(columns | {self._column: self._total[self._has_row]})

    def _asset_numbers(self, part: pa.Table) -> Ints:
        """[row]. Each combination of names is looked up once, through the codes of the part's dictionaries."""
        columns = [part[key].combine_chunks() for key in self._keys]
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
