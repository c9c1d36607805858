"""The inverse of a basis in product form: a file of etas, each the identity matrix but for one column."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.solver.cells import Places
from vmargo.solver.fast.compiling import compiled
from vmargo.solver.fast.sparse import TINY


class Etas(NamedTuple):
    """Eta e divides row[e] by its pivot, and takes multiples of the result off the places of its entries."""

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
def finish_eta(etas: Etas, row: int, inverse_pivot: float) -> None:
    """The identity is left out."""
    eta, end = etas.size[0], entry_count(etas)
    if inverse_pivot != 1.0 or end > etas.starts[eta]:
        etas.row[eta], etas.inverse_pivot[eta], etas.starts[eta + 2] = row, inverse_pivot, end
        etas.size[0] += 1


@compiled
def forward(etas: Etas, vector: Floats) -> None:
    """Solve B x = vector in place."""
    for eta in range(etas.size[0]):
        solved = vector[etas.row[eta]]
        if abs(solved) > TINY:
            solved *= etas.inverse_pivot[eta]
            vector[etas.row[eta]] = solved
            for entry in range(etas.starts[eta], etas.starts[eta + 1]):
                vector[etas.place[entry]] -= solved * etas.value[entry]


@compiled
def backward(etas: Etas, vector: Floats) -> None:
    """Solve y B = vector in place."""
    for eta in range(etas.size[0] - 1, -1, -1):
        total = vector[etas.row[eta]]
        for entry in range(etas.starts[eta], etas.starts[eta + 1]):
            total -= vector[etas.place[entry]] * etas.value[entry]
        vector[etas.row[eta]] = total * etas.inverse_pivot[eta]
