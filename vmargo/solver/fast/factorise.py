"""Writes the etas of a basis afresh. Most of a basis is triangular, and the bump that is left is factorised as LU."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vmargo.arrays import Flags, Floats, Ints
from vmargo.solver.cells import Places
from vmargo.solver.fast.compiling import compiled
from vmargo.solver.fast.etas import Etas, add_entry, clear, empty_file, entry_count, finish_eta
from vmargo.solver.fast.sparse import TINY, Sparse

LEAST_PIVOT = 1e-9
THRESHOLD = 0.1
"""A pivot of the bump is at least this share of the largest entry that could have been it."""


class Elimination(NamedTuple):
    """Room to work in, by row."""

    waiting: Places
    """The basic columns that have no row yet."""
    is_open: Flags
    """Whether a row has no column yet."""
    sharers: Ints
    """How many waiting columns have an entry in a row."""
    column: Floats
    filled: Places
    is_filled: Flags
    """One column of the bump, with the list of its entries."""
    last: Etas
    """The etas that end the file, in the reverse of their order there."""


def room_to_eliminate(rows: int, entries: int) -> Elimination:
    (waiting, filled), (is_open, is_filled) = np.empty((2, rows + 1), np.uint32), np.zeros((2, rows), bool)
    sharers, last = np.empty(rows, np.int64), empty_file(rows, entries)
    return Elimination(waiting, is_open, sharers, np.zeros(rows), filled, is_filled, last)


@compiled
def factorise(columns: Sparse, basic: Places, etas: Etas, work: Elimination) -> bool:
    """Each of `basic` moves to the place of the row that it is solved from. False if singular, or too dense."""
    clear(etas)
    clear(work.last)
    left = _take_slacks(len(columns.starts) - 1 - len(basic), basic, work)
    left = _take_column_singletons(columns, left, basic, work)
    left = _take_row_singletons(columns, left, basic, etas, work)
    if not _eliminate_bump(columns, left, basic, etas, work):
        return False
    last = work.last
    for eta in range(last.size[0] - 1, -1, -1):
        for entry in range(last.starts[eta], last.starts[eta + 1]):
            add_entry(etas, last.place[entry], last.value[entry])
        finish_eta(etas, last.row[eta], last.inverse_pivot[eta])
    return True


@compiled
def _take_slacks(first_slack: int, basic: Places, work: Elimination) -> int:
    """A slack has its own row, and needs no eta. This step and the next two return how many columns still wait."""
    left = 0
    for row in range(len(basic)):
        work.is_open[row], work.sharers[row] = True, 0
        # A factorisation that failed has left its last column here.
        work.column[row], work.is_filled[row] = 0.0, False
    for variable in basic:
        if variable < first_slack:
            work.waiting[left] = variable
            left += 1
        else:
            work.is_open[variable - first_slack] = False
    for row in range(len(basic)):
        basic[row] = first_slack + row
    return left


@compiled
def _take_column_singletons(columns: Sparse, count: int, basic: Places, work: Elimination) -> int:
    """A column with an entry in only one open row is solved from that row, after the others."""
    while True:
        left = 0
        for variable in work.waiting[:count]:
            pivot, open_entries = columns.starts[variable], 0
            for entry in range(columns.starts[variable], columns.starts[variable + 1]):
                is_open = work.is_open[columns.place[entry]] & (columns.value[entry] != 0.0)
                pivot, open_entries = np.uint32(entry) if is_open else pivot, open_entries + is_open
            if open_entries == 1 and abs(columns.value[pivot]) > LEAST_PIVOT:
                _make_eta(columns, variable, pivot, basic, work.last, work)
            else:
                work.waiting[left] = variable
                left += 1
        if left == count:
            return left
        count = left


@compiled
def _take_row_singletons(columns: Sparse, count: int, basic: Places, etas: Etas, work: Elimination) -> int:
    """A column that has an open row to itself is solved from that row, before the others."""
    for variable in work.waiting[:count]:
        _count_sharer(columns, variable, work.sharers, 1)
    while True:
        left = 0
        for variable in work.waiting[:count]:
            for entry in range(columns.starts[variable], columns.starts[variable + 1]):
                row = columns.place[entry]
                if work.sharers[row] == 1 and work.is_open[row] and abs(columns.value[entry]) > LEAST_PIVOT:
                    _make_eta(columns, variable, np.uint32(entry), basic, etas, work)
                    _count_sharer(columns, variable, work.sharers, -1)
                    break
            else:
                work.waiting[left] = variable
                left += 1
        if left == count:
            return left
        count = left


@compiled
def _eliminate_bump(columns: Sparse, count: int, basic: Places, etas: Etas, work: Elimination) -> bool:
    """Gaussian elimination, the shortest columns first. L goes to `etas`, and U to `work.last`."""
    first_eta, longest = etas.size[0], 2
    while count:
        left = 0
        for variable in work.waiting[:count]:
            if columns.starts[variable + 1] - columns.starts[variable] > longest:
                work.waiting[left] = variable
                left += 1
                continue
            if entry_count(etas) + entry_count(work.last) + len(basic) > len(work.last.value):
                return False
            filled = _reduce(columns, variable, etas, first_eta, work)
            row = _choose_pivot(filled, work)
            if row < 0:
                return False
            _split(filled, row, etas, work)
            _count_sharer(columns, variable, work.sharers, -1)
            basic[row], work.is_open[row] = variable, False
        count, longest = left, longest + 1 + longest // 4
    return True


@compiled
def _reduce(columns: Sparse, variable: int, etas: Etas, first_eta: int, work: Elimination) -> int:
    """Put a column in `work`, as the eliminations so far leave it. Returns how many entries it has."""
    filled = 0
    for entry in range(columns.starts[variable], columns.starts[variable + 1]):
        filled = _fill(columns.place[entry], columns.value[entry], filled, work)
    for eta in range(first_eta, etas.size[0]):
        solved = work.column[etas.row[eta]]
        if solved != 0.0:
            for entry in range(etas.starts[eta], etas.starts[eta + 1]):
                filled = _fill(etas.place[entry], -solved * etas.value[entry], filled, work)
    return filled


@compiled
def _fill(row: int, value: float, filled: int, work: Elimination) -> int:
    is_new = not work.is_filled[row]
    work.column[row] = value if is_new else work.column[row] + value
    work.filled[filled], work.is_filled[row] = row, True
    return filled + is_new


@compiled
def _choose_pivot(filled: int, work: Elimination) -> int:
    """The least shared of the open rows whose entry is large enough, or -1."""
    least, chosen = LEAST_PIVOT, -1
    for row in work.filled[:filled]:
        least = max(least, THRESHOLD * abs(work.column[row]) * work.is_open[row])
    for row in work.filled[:filled]:
        if (
            work.is_open[row]
            and abs(work.column[row]) >= least
            and (chosen < 0 or work.sharers[row] < work.sharers[chosen])
        ):
            chosen = row
    return chosen


@compiled
def _split(filled: int, pivot_row: int, etas: Etas, work: Elimination) -> None:
    """The column's entries in open rows make an eta of L, and the others one of U. It is left empty."""
    inverse_pivot = 1.0 / work.column[pivot_row]
    for row in work.filled[:filled]:
        if row != pivot_row and abs(work.column[row]) > TINY:
            if work.is_open[row]:
                add_entry(etas, row, work.column[row] * inverse_pivot)
            else:
                add_entry(work.last, row, work.column[row])
        work.column[row], work.is_filled[row] = 0.0, False
    finish_eta(etas, pivot_row, 1.0)
    finish_eta(work.last, pivot_row, inverse_pivot)


@compiled
def _make_eta(columns: Sparse, variable: int, pivot: np.uint32, basic: Places, etas: Etas, work: Elimination) -> None:
    """Of a column as it stands, with one of its entries as the pivot."""
    for entry in range(columns.starts[variable], columns.starts[variable + 1]):
        if entry != pivot and columns.value[entry] != 0.0:
            add_entry(etas, columns.place[entry], columns.value[entry])
    row = columns.place[pivot]
    finish_eta(etas, row, 1.0 / columns.value[pivot])
    basic[row], work.is_open[row] = variable, False


@compiled
def _count_sharer(columns: Sparse, variable: int, sharers: Ints, change: int) -> None:
    for entry in range(columns.starts[variable], columns.starts[variable + 1]):
        sharers[columns.place[entry]] += change * (columns.value[entry] != 0.0)
