"""What the dual simplex works on. Compiled code allocates nothing, so all of its arrays are made here."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vmargo.arrays import Flags, Floats, Ints
from vmargo.solver.cells import Places
from vmargo.solver.fast.factorise import Elimination, room_to_eliminate
from vmargo.solver.fast.factors import Factors, no_factors
from vmargo.solver.fast.sparse import Sparse
from vmargo.solver.lp import LinearProgram

MOST_FILL, SPARE_ENTRIES = 3, 30_000
"""A factor may have so many times the matrix's entries, and so many more."""


class Program(NamedTuple):
    """Minimise cost . x, with [A I] x = 0 and lower <= x <= upper.

    The variables are the LP's columns, and then a slack for each row, which is the row's activity negated.
    """

    columns: Sparse
    rows: Sparse
    cost: Floats
    reluctance: Floats
    lower: Floats
    upper: Floats


class Vertex(NamedTuple):
    basic: Places
    """[row] the variable that is solved from it."""
    side: Floats
    """[variable] 1 at its lower bound and -1 at its upper one; 0 if basic or fixed."""
    level: Floats
    reduced: Floats
    """[variable] its reduced cost under the rule of ties, in units of reluctance."""
    weight: Floats
    """[variable] if basic, the squared length of its row of the basis's inverse."""
    duals: Floats
    reluctance_duals: Floats
    factors: Factors
    is_stale: Flags
    """Its one flag says that the basis must be factorised afresh."""


class Pivoting(NamedTuple):
    """Room for one pivot's work."""

    urgency: Floats
    """[row] how far its basic variable is out of bounds, squared and over its weight."""
    is_listed: Flags
    urgent: Places
    listed: Ints
    """The list of the rows that may have any urgency, and its length."""
    movable: Sparse
    """The program's rows, without the variables that are fixed."""
    inverse_row: Floats
    column: Floats
    nonzeros: Places
    """[row]"""
    pivot_row: Floats
    touched: Places
    """[variable] the leaving variable's row of the tableau, all zero between pivots; and the list of its entries."""
    candidates: Places
    ratio: Floats
    relief: Floats
    """[candidate] the dual step at which it may enter, and by how much its flip would lessen the infeasibility."""


def program_of(lp: LinearProgram) -> Program:
    """With no costs or bounds yet."""
    cells, count = lp.cells, lp.column_count + lp.row_count
    values = np.concatenate([lp.matrix()[2], np.ones(lp.row_count)])
    columns = Sparse(cells.column_starts, cells.rows, values)
    rows = Sparse(cells.row_starts, cells.columns_by_row, values.take(cells.by_row))
    cost, reluctance, lower, upper = np.zeros((4, count))
    reluctance[: lp.column_count] = lp.reluctance
    return Program(columns, rows, cost, reluctance, lower, upper)


def first_vertex(lp: LinearProgram) -> Vertex:
    """The basis of slacks, yet to be factorised."""
    rows, count = lp.row_count, lp.column_count + lp.row_count
    (side, level, reduced), (duals, reluctance_duals) = np.zeros((3, count)), np.zeros((2, rows))
    factors = no_factors(rows, _most_entries(lp))
    basic = np.arange(lp.column_count, count, dtype=np.uint32)
    return Vertex(basic, side, level, reduced, np.ones(count), duals, reluctance_duals, factors, np.ones(1, bool))


def room_to_work(lp: LinearProgram) -> tuple[Pivoting, Elimination]:
    rows, count = lp.row_count, lp.column_count + lp.row_count
    (urgency, inverse_row, column), (ratio, relief) = np.empty((3, rows)), np.empty((2, count))
    nonzeros, (touched, candidates) = np.empty(rows + 1, np.uint32), np.empty((2, count + 1), np.uint32)
    listing = np.zeros(rows, bool), np.empty(rows, np.uint32), np.zeros(1, np.int64)
    entries = len(lp.cells.rows) + 1
    movable = Sparse(np.zeros(rows + 1, np.uint32), np.empty(entries, np.uint32), np.empty(entries))
    pivoting = Pivoting(
        urgency, *listing, movable, inverse_row, column, nonzeros, np.zeros(count), touched, candidates, ratio, relief
    )
    return pivoting, room_to_eliminate(rows, _most_entries(lp))


def _most_entries(lp: LinearProgram) -> int:
    return MOST_FILL * len(lp.cells.rows) + SPARE_ENTRIES
