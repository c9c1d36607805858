"""Sparse vectors, stored one after another."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from vmargo.arrays import Floats
from vmargo.solver.cells import Places
from vmargo.solver.fast.compiling import compiled

TINY = 1e-13
"""What cancels to less than this is zero."""
Index = int | np.integer[Any]
"""Compiled code tells the kinds of integer apart, and spares an unsigned one the test for a negative index."""


class Sparse(NamedTuple):
    """Vector i has the entries from starts[i] up to starts[i + 1]."""

    starts: Places
    place: Places
    value: Floats


@compiled
def add_to(dense: Floats, factor: float, vectors: Sparse, which: int) -> None:
    for entry in range(vectors.starts[which], vectors.starts[which + 1]):
        dense[vectors.place[entry]] += factor * vectors.value[entry]


@compiled
def dot(dense: Floats, vectors: Sparse, which: int) -> float:
    total = 0.0
    for entry in range(vectors.starts[which], vectors.starts[which + 1]):
        total += dense[vectors.place[entry]] * vectors.value[entry]
    return total


@compiled
def list_nonzeros(dense: Floats, places: Places) -> int:
    """Writes where they are, and returns how many."""
    count = 0
    for place in range(len(dense)):
        places[count] = place
        count += abs(dense[place]) > TINY
    return count
