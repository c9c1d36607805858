"""A basis as B = L U, kept up to date as its columns are replaced (Forrest and Tomlin, 1972).

Each factor is held by columns and by rows, so that a solve in either direction can skip the zeros of its vector.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.solver.cells import Places
from vmargo.solver.fast.compiling import compiled
from vmargo.solver.fast.etas import (
    Etas,
    empty_file,
    entry_count,
    erase,
    finish_eta,
    gather,
    gather_both,
    scatter,
    scatter_both,
    take_nonzeros,
)
from vmargo.solver.fast.sparse import Index

MOST_UPDATES, MOST_GROWTH = 150, 3
"""The factors are worn out after so many replacements, or once those have added so many entries for each row."""


class Factors(NamedTuple):
    lower: Etas
    lower_rows: Etas
    upper: Etas
    """A column that replaces another goes to the end, and the other becomes the identity."""
    upper_rows: Etas
    """It lacks the columns that have come since the basis was factorised."""
    mending: Etas
    """For each replacement, the combination of rows that makes U triangular again."""
    eta_of_row: Places
    """Its place in U."""
    slacks: Ints
    """Its one number is how many etas at the start of `upper` are the identity."""


def no_factors(rows: int, entries: int) -> Factors:
    """With room for so many entries in each factor."""
    lower, lower_rows, upper_rows = (empty_file(rows, entries) for _ in range(3))
    added = (MOST_GROWTH + 1) * rows + 1
    upper, mending = empty_file(rows + MOST_UPDATES, entries + added), empty_file(MOST_UPDATES, added)
    return Factors(lower, lower_rows, upper, upper_rows, mending, np.empty(rows, np.uint32), np.zeros(1, np.int64))


@compiled
def is_fresh(factors: Factors) -> bool:
    return bool(factors.upper.size[0] == len(factors.eta_of_row))


@compiled
def forward(factors: Factors, vector: Floats) -> None:
    """Solve B x = vector in place."""
    for eta in range(factors.lower.size[0]):
        scatter(factors.lower, np.uint64(eta), vector)
    for eta in range(factors.mending.size[0]):
        gather(factors.mending, np.uint64(eta), vector)
    for eta in range(factors.upper.size[0] - 1, factors.slacks[0] - 1, -1):
        scatter(factors.upper, np.uint64(eta), vector)


@compiled
def forward_entering(factors: Factors, column: Floats, row: int, other: Floats) -> None:
    """For the column that enters in a row, of which it keeps what `replace` needs, and for one more vector."""
    for eta in range(factors.lower.size[0]):
        scatter_both(factors.lower, np.uint64(eta), column, other)
    for eta in range(factors.mending.size[0]):
        gather_both(factors.mending, np.uint64(eta), column, other)
    take_nonzeros(factors.upper, column, row)
    for eta in range(factors.upper.size[0] - 1, factors.slacks[0] - 1, -1):
        scatter_both(factors.upper, np.uint64(eta), column, other)


@compiled
def backward(factors: Factors, vector: Floats) -> None:
    """Solve y B = vector in place."""
    _backward_through_upper(factors, vector, np.int64(0))
    _backward_through_lower(factors, vector)


@compiled
def row_of_inverse(factors: Factors, row: int, vector: Floats) -> None:
    """Writes it in `vector`, and keeps what `replace` needs if that row leaves."""
    vector[:] = 0.0
    vector[row] = 1.0
    _backward_through_upper(factors, vector, np.int64(factors.eta_of_row[row]))
    take_nonzeros(factors.mending, vector, row)
    _backward_through_lower(factors, vector)


@compiled
def _backward_through_upper(factors: Factors, vector: Floats, first: Index) -> None:
    for eta in range(first, len(vector)):
        scatter(factors.upper_rows, np.uint64(eta), vector)
    for eta in range(max(first, len(vector)), factors.upper.size[0]):
        gather(factors.upper, np.uint64(eta), vector)


@compiled
def _backward_through_lower(factors: Factors, vector: Floats) -> None:
    for eta in range(factors.mending.size[0] - 1, -1, -1):
        scatter(factors.mending, np.uint64(eta), vector)
    for eta in range(factors.lower_rows.size[0] - 1, -1, -1):
        scatter(factors.lower_rows, np.uint64(eta), vector)


@compiled
def replace(factors: Factors, row: int, element: float) -> bool:
    """The column that enters takes the row that leaves, where it has `element`. False if it is time to factorise."""
    upper, mending, rows = factors.upper, factors.mending, len(factors.eta_of_row)
    pivot = 1.0 / upper.inverse_pivot[factors.eta_of_row[row]]
    _take_out(factors, row)
    erase(upper, rows, upper.size[0], row)
    factors.eta_of_row[row] = upper.size[0]
    finish_eta(upper, row, 1.0 / (pivot * element))
    for entry in range(mending.starts[mending.size[0]], entry_count(mending)):
        mending.value[entry] *= -pivot
    if entry_count(mending) > mending.starts[mending.size[0]]:
        finish_eta(mending, row, 1.0)
    added = entry_count(upper) - upper.starts[rows] + entry_count(mending)
    return upper.size[0] < rows + MOST_UPDATES and added < MOST_GROWTH * rows


@compiled
def _take_out(factors: Factors, row: int) -> None:
    """A row's eta, and its entries in those that came from the factorisation."""
    upper, by_rows, eta, rows = factors.upper, factors.upper_rows, factors.eta_of_row[row], len(factors.eta_of_row)
    if eta < rows:
        _erase_with_mirror(upper, eta, by_rows, factors.eta_of_row)
        _erase_with_mirror(by_rows, eta, upper, factors.eta_of_row)
    else:
        upper.inverse_pivot[eta], upper.value[upper.starts[eta] : upper.starts[eta + 1]] = 1.0, 0.0


@compiled
def _erase_with_mirror(etas: Etas, eta: np.uint32, mirror: Etas, eta_of_row: Places) -> None:
    etas.inverse_pivot[eta] = 1.0
    for entry in range(etas.starts[eta], etas.starts[eta + 1]):
        if etas.value[entry] != 0.0:
            other, etas.value[entry] = np.int64(eta_of_row[etas.place[entry]]), 0.0
            erase(mirror, other, other + 1, np.int64(etas.row[eta]))
