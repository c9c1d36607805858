"""Checks an answer against the LP's own data. It shares nothing with the simplex that found it."""

from __future__ import annotations

from typing import NamedTuple

from vmargo.arrays import Floats
from vmargo.solver.cells import Places
from vmargo.solver.fast.compiling import compiled
from vmargo.solver.lp import AT_BOUND
from vmargo.solver.ties import EPSILON

DUAL_TOLERANCE = 1e-8
HUGE = 1e20
"""HiGHS takes this for infinity."""
ROUNDING = 1e-13
"""Of a large number, this share is added to the tolerances."""


class Original(NamedTuple):
    """The arrays of a `LinearProgram`, as its families wrote them."""

    column_data: Floats
    row_data: Floats
    reluctance: Floats
    entry_rows: Places
    entry_columns: Places
    entry_values: Floats


@compiled
def is_optimal(lp: Original, values: Floats, duals: Floats, activities: Floats, reduced: Floats) -> bool:
    """Whether values and duals are feasible and complementary, at the costs of the rule of ties.

    The rows' activities and the columns' reduced costs are worked out on the way.
    """
    cost, lower, upper = lp.column_data[0], lp.column_data[1], lp.column_data[2]
    activities[:] = 0.0
    for column in range(len(values)):
        reduced[column] = cost[column] + EPSILON * lp.reluctance[column]
    for entry in range(len(lp.entry_values)):
        row, column, value = lp.entry_rows[entry], lp.entry_columns[entry], lp.entry_values[entry]
        activities[row] += value * values[column]
        reduced[column] -= value * duals[row]
    return _agree(values, lower, upper, reduced) and _agree(activities, lp.row_data[0], lp.row_data[1], duals)


@compiled
def _agree(levels: Floats, lower: Floats, upper: Floats, reduced: Floats) -> bool:
    """Each level is within its bounds, and at the one to which its reduced cost presses it. A NaN fails."""
    holds = True
    for which in range(len(levels)):
        level, pressure = levels[which], reduced[which]
        near = AT_BOUND + ROUNDING * abs(level)
        within = (level >= lower[which] - near) & (level <= upper[which] + near) & (abs(level) < HUGE)
        may_not_fall = (pressure <= DUAL_TOLERANCE) | (level <= lower[which] + near)
        may_not_rise = (pressure >= -DUAL_TOLERANCE) | (level >= upper[which] - near)
        holds &= within & may_not_fall & may_not_rise & (pressure == pressure)
    return holds
