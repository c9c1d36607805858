"""Factorises a basis afresh, by Gaussian elimination in the order that fills least (Markowitz, 1957)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.solver.cells import Places
from vmargo.solver.fast import active
from vmargo.solver.fast.active import Lines, length, link, unlink
from vmargo.solver.fast.compiling import compiled
from vmargo.solver.fast.etas import Etas, add_entry, clear, entry_count, finish_eta, transpose
from vmargo.solver.fast.factors import Factors
from vmargo.solver.fast.sparse import TINY, Index, Sparse

LEAST_PIVOT = 1e-9
THRESHOLD = 0.1
"""A pivot that causes any fill is at least this share of the largest entry of its column."""
MOST_LOOKS = 4
"""The search for a pivot ends after so many lines that have one."""


class Elimination(NamedTuple):
    """Room to work in. The basic columns that are not slacks are numbered from 0."""

    columns: Lines
    rows: Lines
    """Only the rows of slacks need their values."""
    variable: Places
    row_of_column: Places
    multiplier: Floats
    """[row] the pivot's column over the pivot, and zero between pivots."""
    met_in: Ints
    """[row] the last column in which it was seen."""


def room_to_eliminate(rows: int, entries: int) -> Elimination:
    by_column, by_row = active.no_lines(rows, entries), active.no_lines(rows, entries)
    variable, row_of_column = np.empty((2, rows), np.uint32)
    return Elimination(by_column, by_row, variable, row_of_column, np.zeros(rows), np.empty(rows, np.int64))


@compiled
def factorise(matrix: Sparse, basic: Places, factors: Factors, work: Elimination) -> bool:
    """Each of `basic` moves to the place of the row that it is solved from. False if singular, or too dense."""
    for etas in (factors.lower, factors.upper_rows, factors.mending):
        clear(etas)
    count = _load(matrix, basic, work)
    _take_slacks(len(matrix.starts) - 1 - len(basic), count, basic, factors, work)
    for _ in range(count):
        row, column = _choose_pivot(work)
        entries = max(entry_count(factors.lower), entry_count(factors.upper_rows))
        if row < 0 or entries + len(basic) > len(factors.lower.value):
            return False
        if not _eliminate(np.uint32(row), np.uint32(column), factors, work):
            return False
        basic[row], work.row_of_column[column] = work.variable[column], row
    _mirror(factors, work)
    return True


@compiled
def _load(matrix: Sparse, basic: Places, work: Elimination) -> int:
    """Returns how many columns there are. `met_in` is left at -1 for the rows of the slacks."""
    columns, rows, first_slack, count = work.columns, work.rows, len(matrix.starts) - 1 - len(basic), 0
    active.reset(columns)
    active.reset(rows)
    rows.end[:], work.met_in[:], work.multiplier[:] = 0, 0, 0.0
    for variable in basic:
        if variable >= first_slack:
            work.met_in[variable - first_slack] = -1
            continue
        work.variable[count] = variable
        count += 1
        for entry in range(matrix.starts[variable], matrix.starts[variable + 1]):
            rows.end[matrix.place[entry]] += 1
    for row in range(len(basic)):
        active.reserve(rows, np.uint32(row), np.int64(rows.end[row]))
    for number in range(count):
        column, variable = np.uint32(number), work.variable[number]
        active.reserve(columns, column, np.int64(matrix.starts[variable + 1] - matrix.starts[variable]))
        for entry in range(matrix.starts[variable], matrix.starts[variable + 1]):
            if matrix.value[entry] != 0.0:
                active.put(rows, matrix.place[entry], column, matrix.value[entry])
                if work.met_in[matrix.place[entry]] == 0:
                    active.put(columns, column, matrix.place[entry], matrix.value[entry])
        link(columns, column)
    return count


@compiled
def _take_slacks(first_slack: int, count: int, basic: Places, factors: Factors, work: Elimination) -> None:
    """Each has its own row, which goes to U as it stands."""
    rows, factors.slacks[0] = work.rows, len(basic) - count
    for row in range(len(basic)):
        if work.met_in[row] == 0:
            link(rows, np.uint32(row))
            continue
        for entry in range(rows.start[row], rows.end[row]):
            add_entry(factors.upper_rows, rows.place[entry], rows.value[entry])
        finish_eta(factors.upper_rows, row, 1.0)
        basic[row] = first_slack + row


@compiled
def _choose_pivot(work: Elimination) -> tuple[Index, Index]:
    """Its row and column, or -1 if there is none."""
    columns, rows, size = work.columns, work.rows, len(work.variable)
    best, best_row, best_column, looks = np.inf, np.int64(-1), np.int64(-1), np.int64(0)
    for entries in range(1, size + 1):
        head = size + entries
        column = columns.following[head]
        while column != head:
            least = _least_pivot(columns, column)
            for entry in range(columns.start[column], columns.end[column]):
                fill = (entries - 1) * (length(rows, columns.place[entry]) - 1)
                if fill < best and abs(columns.value[entry]) > (least if fill else LEAST_PIVOT):
                    best, best_row, best_column = float(fill), np.int64(columns.place[entry]), np.int64(column)
            looks += np.int64(best_row >= 0)
            if looks >= MOST_LOOKS or best <= (entries - 1) ** 2:
                return best_row, best_column
            column = columns.following[column]
        row = rows.following[head]
        while row != head:
            for column in rows.place[rows.start[row] : rows.end[row]]:
                fill = (entries - 1) * (length(columns, column) - 1)
                least = _least_pivot(columns, column) if 0 < fill < best else LEAST_PIVOT
                if fill < best and abs(columns.value[active.find(columns, column, row)]) > least:
                    best, best_row, best_column = float(fill), np.int64(row), np.int64(column)
            looks += np.int64(best_row >= 0)
            if looks >= MOST_LOOKS or best <= (entries - 1) * entries:
                return best_row, best_column
            row = rows.following[row]
    return best_row, best_column


@compiled
def _least_pivot(columns: Lines, column: np.uint32) -> float:
    least = LEAST_PIVOT
    for entry in range(columns.start[column], columns.end[column]):
        least = max(least, THRESHOLD * abs(columns.value[entry]))
    return least


@compiled
def _eliminate(row: np.uint32, column: np.uint32, factors: Factors, work: Elimination) -> bool:
    """The pivot's column goes to L and its row to U. False if there is no room for the fill."""
    columns, rows, lower = work.columns, work.rows, factors.lower
    unlink(columns, column)
    unlink(rows, row)
    inverse_pivot, first = 1.0 / active.remove(columns, column, row), entry_count(lower)
    for entry in range(columns.start[column], columns.end[column]):
        other = columns.place[entry]
        unlink(rows, other)
        active.remove(rows, other, column)
        if abs(columns.value[entry]) > TINY:
            work.multiplier[other], work.met_in[other] = columns.value[entry] * inverse_pivot, -1
            add_entry(lower, other, work.multiplier[other])
    changed = lower.place[first : entry_count(lower)]
    for other in rows.place[rows.start[row] : rows.end[row]]:
        if other != column:
            unlink(columns, other)
            value = active.remove(columns, other, row)
            if abs(value) > TINY:
                add_entry(factors.upper_rows, other, value)
                if len(changed) and not _subtract(other, value, changed, work):
                    return False
            link(columns, other)
    for other in columns.place[columns.start[column] : columns.end[column]]:
        work.multiplier[other] = 0.0
        link(rows, other)
    finish_eta(factors.upper_rows, row, inverse_pivot)
    if len(changed):
        finish_eta(lower, row, 1.0)
    return True


@compiled
def _subtract(column: np.uint32, times: float, changed: Places, work: Elimination) -> bool:
    """So many times the multipliers, which are in the `changed` rows, from a column."""
    columns = work.columns
    for entry in range(columns.start[column], columns.end[column]):
        columns.value[entry] -= times * work.multiplier[columns.place[entry]]
        work.met_in[columns.place[entry]] = column
    for row in changed:
        if work.met_in[row] != column:
            if not (active.make_room(columns, column) and active.make_room(work.rows, row)):
                return False
            active.put(columns, column, row, -times * work.multiplier[row])
            active.put(work.rows, row, column, 0.0)
    return True


@compiled
def _mirror(factors: Factors, work: Elimination) -> None:
    """Writes U by columns and L by rows."""
    upper, by_rows, rows = factors.upper, factors.upper_rows, len(work.variable)
    for entry in range(entry_count(by_rows)):
        by_rows.place[entry] = work.row_of_column[by_rows.place[entry]]
    for eta in range(rows):
        upper.row[eta], upper.inverse_pivot[eta] = by_rows.row[eta], by_rows.inverse_pivot[eta]
        factors.eta_of_row[by_rows.row[eta]] = eta
    upper.size[0] = rows
    transpose(by_rows, factors.eta_of_row, upper)
    _list_rows_with_entries(factors.lower, upper.row[:rows], work.row_of_column, factors.lower_rows)
    transpose(factors.lower, work.row_of_column, factors.lower_rows)


@compiled
def _list_rows_with_entries(etas: Etas, order: Places, eta_of_row: Places, into: Etas) -> None:
    eta_of_row[:], count = 0, 0
    for entry in range(entry_count(etas)):
        eta_of_row[etas.place[entry]] = 1
    for row in order:
        into.row[count], into.inverse_pivot[count] = row, 1.0
        eta_of_row[row], count = count, count + eta_of_row[row]
    into.size[0] = count
