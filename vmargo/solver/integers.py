"""Solves a `LinearProgram` some of whose columns must be whole numbers: a MILP."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import highspy
import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.solver.highs import SolverError, new_highs, pass_program
from vmargo.solver.lp import LinearProgram

_NO_SOLUTION = (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kUnboundedOrInfeasible)
_WHOLE = 1e-8
"""HiGHS's own tolerance of 1e-6 would let a binary that is multiplied by hundreds of MW leak a visible amount."""


@dataclass(frozen=True)
class Found:
    values: Floats
    objective: float
    bound: float
    """No solution costs less."""


def solve_whole(
    lp: LinearProgram,
    integers: Ints,
    relative_gap: float = 0.0,
    absolute_gap: float = 1e-6,
    start: Floats | None = None,
    target: float = -np.inf,
) -> Found | None:
    """None if there is no solution. It ends at either gap, or as soon as a solution costs no more than `target`."""
    highs, is_whole = new_highs(), np.zeros(lp.column_count, np.int32)
    is_whole[integers] = 1
    pass_program(highs, lp, is_whole)
    highs.setOptionValue("mip_rel_gap", relative_gap)
    highs.setOptionValue("mip_abs_gap", absolute_gap)
    highs.setOptionValue("mip_feasibility_tolerance", _WHOLE)
    highs.setOptionValue("objective_target", target)
    if start is not None:
        highs.setSolution(lp.column_count, np.arange(lp.column_count, dtype=np.int32), start)
    highs.run()
    if (status := highs.getModelStatus()) in _NO_SOLUTION:
        return None
    if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kObjectiveTarget):
        raise SolverError(f"HiGHS ended with the status '{highs.modelStatusToString(status)}'")
    values, objective = np.array(highs.getSolution().col_value), highs.getObjectiveValue()
    values[integers] = values[integers].round()
    return Found(values, objective, highs.getInfo().mip_dual_bound if len(integers) else objective)


@contextmanager
def holding(lp: LinearProgram, columns: Ints, values: Floats) -> Iterator[None]:
    before = lp.column_data[1:, columns]
    lp.column_data[1:, columns] = values
    try:
        yield
    finally:
        lp.column_data[1:, columns] = before


class Allowance:
    """A row that limits the weighted sum of some columns, each of which breaks a rule. It starts at none."""

    def __init__(self, lp: LinearProgram, rule: str, columns: Ints, weights: Floats | float = 1.0) -> None:
        self.columns, self.weights, self.row = columns, weights, lp.rows(rule, ["all"])
        lp.add(self.row.index, columns, weights)

    def allow(self, amount: float) -> None:
        self.row.upper[:] = amount


def allow_the_least(lp: LinearProgram, integers: Ints, allowances: Sequence[Allowance]) -> None:
    """For a MILP with no solution: widen each allowance as little as gives it one, sparing the first ones most.

    Unlike a penalty, this leaves the costs, the prices and the meaning of a gap as they were.
    """
    cost = lp.cost.copy()
    for allowance in allowances:
        allowance.allow(np.inf)
    for allowance in allowances:
        lp.cost[:] = 0.0
        lp.cost[allowance.columns] = allowance.weights
        if (found := solve_whole(lp, integers)) is None:
            raise SolverError("HiGHS found no schedule, though every rule could give way")
        allowance.allow(max(found.objective, 0.0) * (1 + 1e-9))
    lp.cost[:] = cost
