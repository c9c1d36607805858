"""What one more unit on a row costs. A dual says so only where it is unique: at a kink it may be any slope between."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from vmargo.arrays import Flags, Floats, Ints
from vmargo.solver.lp import AT_BOUND, LinearProgram, Solution
from vmargo.solver.solver import Solver

STEP = 1e-3
"""By how much a row is raised to get past a kink."""
_STILL = 1e-9


def one_more(solver: Solver, lp: LinearProgram, solution: Solution, rows: Ints, costs: Sequence[Floats] = ()) -> Floats:
    """[cost, row] what the optimum's answer to one more unit on each row alone costs: at the LP's own costs, and then
    at each of `costs`. The solver's last solve must have been of the LP as it stands.

    Where the basis can follow a row upwards, that is the row's dual. The other rows are raised a little and solved
    again: together while that frees any, and then one at a time.
    """
    level, (lower, upper) = solution.levels, lp.bounds()
    at_lower, at_upper = level < lower + AT_BOUND, level > upper - AT_BOUND
    result, left = np.empty((1 + len(costs), len(rows))), np.arange(len(rows))
    raised = left[:0]
    while True:
        free = ~_blocked(solver, lp, rows[left], at_lower, at_upper)
        free[0] |= len(raised) == 1
        if free.any():
            result[:, left[free]] = [solver.basis.duals_at(cost)[rows[left[free]]] for cost in (lp.cost, *costs)]
        if not len(left := left[~free]):
            return result + 0.0
        raised = left if free.any() or not len(raised) else left[:1]
        with _raising(lp, rows[raised]):
            solver.solve(lp)


def response(solver: Solver, lp: LinearProgram, solution: Solution, row: int) -> Floats:
    """How each column moves for one more unit on a row."""
    with _raising(lp, np.array([row])):
        return (solver.solve(lp).values - solution.values) / STEP


@contextmanager
def _raising(lp: LinearProgram, rows: Ints) -> Iterator[None]:
    before = lp.row_data[:, rows]
    lp.row_data[:, rows] += STEP
    try:
        yield
    finally:
        lp.row_data[:, rows] = before


def _blocked(solver: Solver, lp: LinearProgram, rows: Ints, at_lower: Flags, at_upper: Flags) -> Flags:
    """[row] whether raising it would push a basic column or row through a bound that it already touches."""
    # No two of these weights cancel, so one solve shows everything that any of the rows moves.
    mixture = np.zeros(lp.row_count)
    mixture[rows] = np.sqrt(np.arange(len(rows)) + np.pi)
    basic, blocked = solver.basis.basic, np.zeros(len(rows), dtype=bool)
    for place in np.flatnonzero(
        (at_lower | at_upper)[basic] & (np.abs(solver.basis.basic_moves(mixture)) > _STILL)
    ).tolist():
        moves = solver.basis.moves_of(place)[rows]
        blocked |= (at_lower[basic[place]] & (moves < -_STILL)) | (at_upper[basic[place]] & (moves > _STILL))
    return blocked
