"""A triangular matrix as a file of etas, each the identity matrix but for one column or one row."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.solver.cells import Places
from vmargo.solver.fast.compiling import compiled
from vmargo.solver.fast.sparse import TINY, Index


class Etas(NamedTuple):
    """Eta e has its pivot in row[e], and the entries from starts[e] up to starts[e + 1]."""

    size: Ints
    """Its one number is how many there are."""
    row: Places
    inverse_pivot: Floats
    starts: Places
    place: Places
    value: Floats


def empty_file(etas: int, entries: int) -> Etas:
    row, starts, place = np.empty(etas, np.uint32), np.zeros(etas + 2, np.uint32), np.empty(entries, np.uint32)
    return Etas(np.zeros(1, np.int64), row, np.empty(etas), starts, place, np.empty(entries))


@compiled
def clear(etas: Etas) -> None:
    etas.size[0] = etas.starts[1] = 0


@compiled
def entry_count(etas: Etas) -> np.uint32:
    return etas.starts[etas.size[0] + 1]


@compiled
def add_entry(etas: Etas, place: int, value: float) -> None:
    """To the eta that is being written."""
    end = entry_count(etas)
    etas.place[end], etas.value[end], etas.starts[etas.size[0] + 1] = place, value, end + 1


@compiled
def take_nonzeros(etas: Etas, dense: Floats, row: Index) -> None:
    """Those outside a row become the entries of the eta that is being written. It needs room for them all."""
    end, own, dense[row] = np.uint64(etas.starts[etas.size[0]]), dense[row], 0.0
    for place in range(np.uint64(len(dense))):
        if abs(dense[place]) > TINY:
            etas.place[end], etas.value[end] = place, dense[place]
            end += np.uint64(1)
    etas.starts[etas.size[0] + 1], dense[row] = end, own


@compiled
def finish_eta(etas: Etas, row: Index, inverse_pivot: float) -> None:
    eta = etas.size[0]
    etas.row[eta], etas.inverse_pivot[eta], etas.starts[eta + 2] = row, inverse_pivot, entry_count(etas)
    etas.size[0] += 1


@compiled
def erase(etas: Etas, first: Index, end: Index, place: Index) -> None:
    """What some etas have at a place."""
    for entry in range(etas.starts[first], etas.starts[end]):
        etas.value[entry] = 0.0 if etas.place[entry] == place else etas.value[entry]


@compiled
def scatter(etas: Etas, eta: np.uint64, vector: Floats) -> None:
    """Divide the eta's row by its pivot, and take multiples of that off the places of its entries."""
    solved = vector[etas.row[eta]]
    if abs(solved) > TINY:
        solved *= etas.inverse_pivot[eta]
        vector[etas.row[eta]] = solved
        for entry in range(etas.starts[eta], etas.starts[eta + np.uint64(1)]):
            vector[etas.place[entry]] -= solved * etas.value[entry]


@compiled
def scatter_both(etas: Etas, eta: np.uint64, one: Floats, other: Floats) -> None:
    """Two vectors at once take little longer than one, since the time goes in branching."""
    row = etas.row[eta]
    if max(abs(one[row]), abs(other[row])) > TINY:
        first, second = one[row] * etas.inverse_pivot[eta], other[row] * etas.inverse_pivot[eta]
        one[row], other[row] = first, second
        for entry in range(etas.starts[eta], etas.starts[eta + np.uint64(1)]):
            place, value = etas.place[entry], etas.value[entry]
            one[place] -= first * value
            other[place] -= second * value


@compiled
def gather_both(etas: Etas, eta: np.uint64, one: Floats, other: Floats) -> None:
    """Of an eta whose pivot is 1."""
    first, second = one[etas.row[eta]], other[etas.row[eta]]
    for entry in range(etas.starts[eta], etas.starts[eta + np.uint64(1)]):
        first -= one[etas.place[entry]] * etas.value[entry]
        second -= other[etas.place[entry]] * etas.value[entry]
    one[etas.row[eta]], other[etas.row[eta]] = first, second


@compiled
def gather(etas: Etas, eta: np.uint64, vector: Floats) -> None:
    """The transpose of `scatter`. It cannot skip the zeros of the vector."""
    total = vector[etas.row[eta]]
    for entry in range(etas.starts[eta], etas.starts[eta + np.uint64(1)]):
        total -= vector[etas.place[entry]] * etas.value[entry]
    vector[etas.row[eta]] = total * etas.inverse_pivot[eta]


@compiled
def transpose(etas: Etas, eta_of_row: Places, into: Etas) -> None:
    """`into` has its size, rows and pivots already, and `eta_of_row` is their order."""
    into.starts[: into.size[0] + 2] = 0
    for entry in range(entry_count(etas)):
        into.starts[eta_of_row[etas.place[entry]] + 2] += 1
    for eta in range(into.size[0]):
        into.starts[eta + 2] += into.starts[eta + 1]
    for eta in range(etas.size[0]):
        for entry in range(etas.starts[eta], etas.starts[eta + 1]):
            following = eta_of_row[etas.place[entry]] + np.uint32(1)
            into.place[into.starts[following]], into.value[into.starts[following]] = etas.row[eta], etas.value[entry]
            into.starts[following] += 1
