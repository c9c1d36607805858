"""The layout of an LP as plain arrays, in labelled spans that families fill in place. It knows no solver."""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vmargo.arrays import Floats, Ints
from vmargo.solver.cells import Cells

AT_BOUND = 1e-7
"""A value this close to a bound touches it. It is HiGHS's own tolerance."""
STILL = 1e-9
"""What moves by less than this, for each unit of a row, does not move."""
FEASIBLE = 1e-9
"""A simplex tries to keep within its bounds by this much. A steep cut would turn any more into a visible cost."""


Statuses = NDArray[np.uint8]
"""One of these for each column, and then for each row."""
AT_LOWER, BASIC, AT_UPPER = range(3)
NO_COLUMN = -1


class Start(NamedTuple):
    """A basis in a form that can travel between processes."""

    statuses: Statuses
    weights: NDArray[np.float32]
    """Those of steepest edges, for each basic variable in turn. They spare a large LP a quarter of its pivots."""

    def fits(self, lp: LinearProgram) -> bool:
        size = len(self.statuses), np.count_nonzero(self.statuses == BASIC)
        return size == (lp.column_count + lp.row_count, lp.row_count)


class Solution(NamedTuple):
    levels: Floats
    """The columns' values, and then the rows' activities."""
    values: Floats
    duals: Floats
    """Of the rows. They need not be unique: `margins.one_more` gives slopes that are."""
    objective: float


class Trials(NamedTuple):
    """Several solutions of one LP, each [trial, column] or [trial, row]."""

    values: Floats
    duals: Floats
    reduced: Floats


def draw(text: str) -> float:
    """A number from 0 to 1 that depends on nothing but the text."""
    return int.from_bytes(hashlib.blake2b(text.encode(errors="replace"), digest_size=6).digest()) / 2**48


@functools.lru_cache(maxsize=256)
def _draws(rule: str, assets: tuple[str, ...]) -> Floats:
    return np.array([draw(f"{rule} {asset}") for asset in assets])


class Span:
    """Consecutive columns or rows of one rule, shaped [asset] or [asset, block].

    Once the LP is closed, `lower`, `upper` and, for columns, `cost` are views into its arrays.
    """

    lower: Floats
    upper: Floats
    cost: Floats

    def __init__(self, start: int, rule: str, assets: Sequence[str], blocks: int, slack_unit: str = "") -> None:
        self.rule, self.assets, self.slack_unit = rule, assets, slack_unit
        self.shape = (len(assets), blocks) if blocks else (len(assets),)
        self.slice = slice(start, start + len(assets) * max(blocks, 1))
        self.index: Ints = np.arange(start, self.slice.stop).reshape(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def within(self, array: Floats) -> Floats:
        """This span's part of an array over all columns, or all rows."""
        return array[self.slice].reshape(self.shape)

    def value(self, solution: Solution) -> Floats:
        return solution.values[self.slice].reshape(self.shape)

    def dual(self, solution: Solution) -> Floats:
        return solution.duals[self.slice].reshape(self.shape)

    def labels(self) -> list[tuple[str, str, int]]:
        """Rule, asset and block (from 1; 0 for the whole step) of each member."""
        blocks = range(1, self.shape[1] + 1) if len(self.shape) > 1 else (0,)
        return [(self.rule, asset, block) for asset in self.assets for block in blocks]


class LinearProgram:
    """Minimise cost . x, with columns from 0 to infinity and free rows until a family bounds them.

    Families add spans and entries; `close` then allocates the arrays that they patch week after week.
    """

    def __init__(self) -> None:
        self.column_spans: list[Span] = []
        self.row_spans: list[Span] = []
        self.column_count = self.row_count = self._entry_count = 0
        self._entries: list[Sequence[np.ndarray]] = []
        self._varying: list[int] = []
        self._reluctances: list[Floats] = []
        self._rising: list[tuple[Ints, Ints]] = []

    def columns(
        self,
        rule: str,
        assets: Sequence[str],
        blocks: int = 0,
        slack_unit: str = "",
        reluctance: Floats | float = 1.0,
        rank: Floats | float = 1.0,
    ) -> Span:
        """`slack_unit` marks penalised columns, whose every use is reported as a violation of `rule`.

        Of equal optima, the answer is the one of least `reluctance`: this number, or one for each block, times
        `rank` plus a number from 0 to 1 that is drawn from the rule and the asset's name.
        """
        span = Span(self.column_count, rule, assets, blocks, slack_unit)
        self._reluctances.append(
            np.outer(rank + _draws(rule, tuple(assets)), np.broadcast_to(reluctance, blocks or 1)).ravel()
        )
        self.column_spans.append(span)
        self.column_count = span.slice.stop
        return span

    def rows(self, rule: str, assets: Sequence[str], blocks: int = 0) -> Span:
        self.row_spans.append(span := Span(self.row_count, rule, assets, blocks))
        self.row_count = span.slice.stop
        return span

    def add(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike = 1.0, varying: bool = False) -> slice:
        """Add matrix entries, broadcast together; entries in one cell add up.

        Only `varying` ones, each alone in its cell, may be rewritten later in the returned slice of `entry_values`.
        """
        entries = [array.ravel() for array in np.broadcast_arrays(rows, columns, values)]
        place = slice(self._entry_count, self._entry_count + len(entries[0]))
        self._entries.append(entries)
        self._entry_count = place.stop
        if varying:
            self._varying += range(place.start, place.stop)
        return place

    def rise_together(self, rows: Ints, columns: Ints) -> None:
        """Each column's upper bound stands for its row's right side, so whoever raises the one raises the other."""
        self._rising.append((rows, columns))

    def close(self) -> None:
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        self.entry_rows, self.entry_columns = rows.astype(np.uint32), columns.astype(np.uint32)
        self.entry_values: Floats = values.astype(float)
        self.varying = np.array(self._varying, dtype=np.uint32)
        self.cells = Cells(self.entry_rows, self.entry_columns, self.row_count, self.column_count, self.varying)
        self.rises_with: Ints = np.full(self.row_count, NO_COLUMN)
        """[row] the column whose upper bound does."""
        for rising_rows, rising_columns in self._rising:
            self.rises_with[rising_rows] = rising_columns
        self.reluctance: Floats = np.concatenate(self._reluctances)
        self.column_data: Floats = np.repeat([[0.0], [0.0], [np.inf]], self.column_count, axis=1)
        self.row_data: Floats = np.repeat([[-np.inf], [np.inf]], self.row_count, axis=1)
        (self.cost, self.lower, self.upper), (self.row_lower, self.row_upper) = self.column_data, self.row_data
        for span in self.column_spans:
            span.cost, span.lower, span.upper = map(span.within, (self.cost, self.lower, self.upper))
        for span in self.row_spans:
            span.lower, span.upper = map(span.within, (self.row_lower, self.row_upper))

    def bounds(self) -> Floats:
        """The lower and the upper ones, of the columns and then of the rows."""
        return np.concatenate([self.column_data[1:], self.row_data], axis=1)

    def charged(self, duals: Floats) -> Floats:
        """[column] what its entries are worth at some duals of the rows."""
        worth = np.bincount(self.entry_columns, self.entry_values * duals.take(self.entry_rows), self.column_count)
        return worth.astype(float, copy=False)

    def matrix(self) -> tuple[np.ndarray, np.ndarray, Floats]:
        """Column starts, row indices and values, in compressed sparse columns."""
        cells, values = self.cells, np.bincount(self.cells.of_entry, self.entry_values).astype(float, copy=False)
        return (
            cells.column_starts[: self.column_count + 1].view(np.int32),
            cells.rows[: len(values)].view(np.int32),
            values,
        )
