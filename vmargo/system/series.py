"""Lays the rows of a table of varying values out along the axes of its column."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vmargo.arrays import Ints
from vmargo.formats.sheets import Sheet
from vmargo.memory import check_fits
from vmargo.problems import refuse
from vmargo.system.time import Calendar

KEYS = ("chronicle", "situation", "year", "step", "block", "hour")
MOST_CHRONICLES = 10_000


class SeriesLayout:
    """Until `stack`, a year and its steps are two axes, so that a yearly value is not repeated for each step."""

    def __init__(self, series: Sheet, axes: list[str], calendar: Calendar, lengths: Mapping[str, int]) -> None:
        """`lengths` are those of the block and situation axes."""
        self._series, self._calendar = series, calendar
        self._order = [key for key in KEYS if key in axes or (key == "year" and "step" in axes)]
        self._keys = [key for key in KEYS if series.has(key)]
        if extra := [key for key in self._keys if key not in self._order]:
            refuse(series.header_place, f"these values cannot vary by {extra[0]}. Use only {', '.join(self._order)}.")
        self._first = dict.fromkeys(KEYS, 1) | {"chronicle": 0, "year": calendar.first_year}
        most = {"year": calendar.years, "step": calendar.steps_per_year, "hour": 24 * 366, **lengths}
        self._row_of_cell = self._rows_by_cell(most | {"chronicle": MOST_CHRONICLES + 1})
        self._check_complete()

    def arrange(self, cells: NDArray[Any]) -> NDArray[Any]:
        """One asset's column along the axes. Those over which it is constant have length 1."""
        values = cells[self._row_of_cell]
        if self._lacks_mean():
            values[0] = values[1:].mean(axis=0)
        for together in (("year", "step"), *((key,) for key in self._order if key not in ("year", "step"))):
            first = values[tuple(slice(1 if key in together else None) for key in self._order)]
            values = first.copy() if (values == first).all() else values
        return values

    def stack(self, static: NDArray[Any], by_asset: Mapping[int, NDArray[Any]]) -> NDArray[Any]:
        """The column's own axes, then the asset's."""
        lengths = np.broadcast_shapes((1,) * len(self._order), *(values.shape for values in by_asset.values()))
        shape = dict(zip(self._order, lengths, strict=True))
        if shape.get("year", 1) > 1:
            shape["step"] = self._calendar.steps_per_year
        counts = " by ".join(
            f"{length:,} {key}s" for key, length in {**shape, "asset": len(static)}.items() if length > 1
        )
        check_fits(self._series.file, static.nbytes * math.prod(shape.values()), counts)
        full = np.broadcast_to(static, (*shape.values(), len(static))).copy()
        for asset, values in by_asset.items():
            full[..., asset] = values
        if "year" in shape:
            shape["step"] *= shape.pop("year")
        return full.reshape(*shape.values(), len(static))

    def _rows_by_cell(self, most: dict[str, int]) -> Ints:
        """The row that fills each cell of the axes, or -1. Rows of years outside the case are passed over."""
        series, calendar = self._series, self._calendar
        kept, index = np.ones(len(series), dtype=bool), {}
        for key in self._keys:
            numbers = series.numbers(key, whole=True) - self._first[key]
            inside = (numbers >= 0) & (numbers < most[key])
            if not inside.all() and (key != "year" or np.isnan(numbers).any()):
                span = f"{self._first[key]} to {self._first[key] + most[key] - 1}"
                refuse(series.where(int(inside.argmin())), f"{key} is empty or out of range. Give {span}.")
            kept &= inside
            index[key] = numbers.astype(int)
            if key in ("chronicle", "hour"):
                most[key] = int(index[key].max(initial=0)) + 1
        shape = tuple(most[key] if key in index else 1 for key in self._order)
        if math.prod(shape) > 400 * (len(series) + calendar.steps):
            refuse(series.file, f"most combinations of {', '.join(self._keys)} have no row. Give a row for each.")
        rows = np.flatnonzero(kept)
        cells = np.ravel_multi_index([index[key][rows] if key in index else 0 * rows for key in self._order], shape)
        found = np.full(shape, -1)
        found.flat[cells[::-1]] = rows[::-1]
        if (repeated := found.flat[cells] != rows).any():
            refuse(series.where(rows[repeated.argmax()]), "repeats the keys of an earlier row. Keep one of them.")
        return self._past_the_horizon(found) if "year" in index and "step" in index else found

    def _past_the_horizon(self, rows: Ints) -> Ints:
        """Steps outside the horizon need no row: they take the nearest step inside it."""
        calendar, axis = self._calendar, self._order.index("year")
        steps = rows.reshape((*rows.shape[:axis], -1, *rows.shape[axis + 2 :]))
        nearest_inside = np.arange(calendar.steps).clip(calendar.start, calendar.horizon - 1)
        return np.where(steps < 0, steps.take(nearest_inside, axis), steps).reshape(rows.shape)

    def _lacks_mean(self) -> bool:
        return "chronicle" in self._keys and len(self._row_of_cell) > 1 and bool((self._row_of_cell[0] < 0).all())

    def _check_complete(self) -> None:
        missing = self._row_of_cell < 0
        if self._lacks_mean():
            missing[0] = False
        if missing.any():
            cell = zip(self._order, np.argwhere(missing)[0], strict=True)
            which = ", ".join(f"{key} {place + self._first[key]}" for key, place in cell if key in self._keys)
            repeats = "step" in self._keys and "year" not in self._keys
            cure = "Add it, or add a column year, with which only the horizon needs rows." if repeats else "Add it."
            refuse(self._series.file, f"has no row for {which or 'its values'}. {cure}")
