"""What one more unit on a row costs. A dual says so only where it is unique: at a kink it may be any slope between."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.solver.lp import NO_COLUMN, LinearProgram, Solution
from vmargo.solver.solver import Solver

STEP = 1e-3
"""By how much a row is raised to get past a kink."""


def one_more(solver: Solver, lp: LinearProgram, solution: Solution, rows: Ints, costs: Sequence[Floats] = ()) -> Floats:
    """[cost, row] what the optimum's answer to one more unit on each row alone costs: at the LP's own costs, and then
    at each of `costs`. The solver's last solve must have been of the LP as it stands.

    Where the basis can follow a row upwards, that is the row's dual. The other rows are raised a little and solved
    again: together while that frees any, and then one at a time.
    """

    def duals(chosen: Ints, own: Floats) -> Floats:
        return np.array([own[chosen], *(solver.basis.duals_at(cost)[chosen] for cost in costs)])

    result, left = duals(rows, solution.duals), solver.basis.blocked(rows, solution).nonzero()[0]
    raised = left
    while len(left):
        with _raising(lp, rows[raised]):
            further = solver.solve(lp)
        free = ~solver.basis.blocked(rows[left], solution)
        free[0] |= len(raised) == 1
        result[:, left[free]], left = duals(rows[left[free]], further.duals), left[~free]
        raised = left if free.any() else left[:1]
    return result + 0.0


def beyond(solver: Solver, lp: LinearProgram, row: int) -> Solution:
    """With a little more on a row. Its duals are those that hold past any kink."""
    with _raising(lp, np.array([row])):
        return solver.solve(lp)


def response(solver: Solver, lp: LinearProgram, solution: Solution, row: int) -> Floats:
    """How each column moves for one more unit on a row."""
    return (beyond(solver, lp, row).values - solution.values) / STEP


@contextmanager
def _raising(lp: LinearProgram, rows: Ints) -> Iterator[None]:
    columns = lp.rises_with[rows]
    columns = columns[columns != NO_COLUMN]
    before, upper = lp.row_data[:, rows], lp.upper[columns]
    lp.row_data[:, rows] += STEP
    # With room to spare, so that such a column is not left on its bound.
    lp.upper[columns] += 2 * STEP
    try:
        yield
    finally:
        lp.row_data[:, rows], lp.upper[columns] = before, upper
