"""Means over the situations, weighted by their probability in each year, from one part at a time."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any, Literal, cast

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from vmargo.arrays import Floats, Ints
from vmargo.results.parts import key_columns
from vmargo.results.schema import TABLES, ResultTable, tables_of
from vmargo.results.tables import Tables
from vmargo.system import System

Arrays = dict[str, NDArray[Any]]


class Means:
    """The last bit depends on the order of adding and merging, which the caller keeps fixed."""

    def __init__(self, system: System, of: Literal["all", "lean", "details"] = "all") -> None:
        """Of all the columns, of all but the details, or of those alone."""
        self._means: dict[str, _DenseMean | _SparseMean] = {}
        for name in tables_of(system):
            spec = TABLES[name]
            columns = [each for each in spec.values if of == "all" or (each in spec.details) == (of == "details")]
            if columns := [each for each in columns if each != "chronicle"]:
                self._means[name] = _SparseMean(system, spec) if spec.sparse else _DenseMean(system, spec, columns)

    def add(self, tables: Tables, weights: Floats) -> None:
        """A situation, with its weight in each week."""
        for name, mean in self._means.items():
            mean.add(tables[name], weights)

    def merge(self, later: Means) -> None:
        for name, mean in self._means.items():
            mean.merge(cast(Any, later._means[name]))

    def columns(self, system: System, whole_weight: float = 1.0) -> dict[str, dict[str, Any]]:
        """By table: its keys, and its means."""
        return {
            name: ({} if TABLES[name].sparse else key_columns(system, TABLES[name])) | mean.columns(whole_weight)
            for name, mean in self._means.items()
        }

    def arrays(self) -> Arrays:
        """For `restore`."""
        return {f"{name}.{key}": each for name, mean in self._means.items() for key, each in mean.arrays().items()}

    def restore(self, read: Callable[[str], NDArray[Any]]) -> None:
        for name, mean in self._means.items():
            mean.restore({key: read(f"{name}.{key}") for key in mean.arrays()})


class _DenseMean:
    """Every part has the same rows in the same order, week by week."""

    def __init__(self, system: System, spec: ResultTable, columns: list[str]) -> None:
        blocks = np.count_nonzero(system.dispatched_hours, axis=1)
        self._rows_an_asset, self._columns = blocks if spec.by_block else np.ones_like(blocks), columns
        self._totals: Floats = np.zeros((len(columns), 1))
        """[column, row]"""

    def add(self, part: pa.Table, weights: Floats) -> None:
        weight = weights.repeat(self._rows_an_asset * (len(part) // self._rows_an_asset.sum()))
        self._totals = self._totals + weight * np.array([part[column].to_numpy() for column in self._columns])

    def merge(self, later: _DenseMean) -> None:
        self._totals = self._totals + later._totals

    def columns(self, whole_weight: float) -> dict[str, Any]:
        return dict(zip(self._columns, self._totals / whole_weight, strict=True))

    def arrays(self) -> Arrays:
        return {"totals": self._totals}

    def restore(self, arrays: Arrays) -> None:
        self._totals = arrays["totals"]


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

    def columns(self, whole_weight: float) -> dict[str, Any]:
        step, asset, block = np.nonzero(self._has_row)
        year, week = self._calendar.date(self._calendar.start + step)
        columns = {"year": year, "week": week, "block": block}
        for place, key in enumerate(self._keys):
            columns[key] = pa.array([names[place] for names in self._assets], pa.string()).take(asset)
        return columns | {self._column: self._total[self._has_row] / whole_weight}

    def arrays(self) -> Arrays:
        assets = np.frombuffer(json.dumps(list(self._assets)).encode(), np.uint8)
        return {"assets": assets, "has_row": np.packbits(self._has_row), "totals": self._total[self._has_row]}

    def restore(self, arrays: Arrays) -> None:
        self._assets = {tuple(asset): number for number, asset in enumerate(json.loads(arrays["assets"].tobytes()))}
        self._make_room()
        self._has_row = np.unpackbits(arrays["has_row"], count=self._total.size).view(bool).reshape(self._total.shape)
        self._total[self._has_row] = arrays["totals"]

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
