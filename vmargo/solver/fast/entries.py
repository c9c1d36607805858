"""The compiled functions that Python calls."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vmargo.arrays import Flags, Floats, Ints
from vmargo.solver.cells import Places
from vmargo.solver.fast.compiling import compiled, entry_point
from vmargo.solver.fast.factorise import Elimination
from vmargo.solver.fast.factors import Factors, backward, forward, row_of_inverse
from vmargo.solver.fast.proof import Original, is_optimal
from vmargo.solver.fast.simplex import optimise
from vmargo.solver.fast.state import Pivoting, Program, Vertex
from vmargo.solver.lp import AT_BOUND, STILL
from vmargo.solver.ties import EPSILON


class Varying(NamedTuple):
    """Where each entry that may be rewritten is: among the LP's entries, and in the program's columns and rows."""

    entry: Places
    in_columns: Places
    in_rows: Places


class Whole(NamedTuple):
    original: Original
    varying: Varying
    program: Program
    vertex: Vertex
    pivoting: Pivoting
    elimination: Elimination


@entry_point
def solve(whole: Whole, box: float, levels: Floats, duals: Floats) -> float:
    """Writes the levels of the columns and rows, and the duals. Returns the objective if it is proved, or else NaN.

    Given no room for levels, it only works out the vertex of its basis. An entry point for that would take seconds
    more to compile.
    """
    lp, at, work, columns = whole.program, whole.vertex, whole.pivoting, len(whole.original.reluctance)
    is_priced = _take_changes(whole.original, whole.varying, lp, at)
    # The second try has fresh factors, in case rounding spoilt the first.
    for _ in range(2):
        if not optimise(lp, at, work, whole.elimination, box, is_priced, len(levels) == 0):
            break
        if not len(levels):
            return 0.0
        objective = 0.0
        for column in range(columns):
            levels[column] = at.level[column]
            objective += lp.cost[column] * at.level[column]
        for row in range(len(duals)):
            duals[row], work.column[row] = at.duals[row], at.duals[row] + EPSILON * at.reluctance_duals[row]
        if is_optimal(whole.original, levels[:columns], work.column, levels[columns:], work.ratio):
            return objective
        at.is_stale[0], is_priced = True, False
    return np.nan


@compiled
def _take_changes(original: Original, varying: Varying, lp: Program, at: Vertex) -> bool:
    """True if the reduced costs of the last solve still hold."""
    columns, same_costs = len(original.reluctance), True
    cost, lower, upper = original.column_data[0], original.column_data[1], original.column_data[2]
    for column in range(columns):
        same_costs &= lp.cost[column] == cost[column]
        lp.cost[column], lp.lower[column], lp.upper[column] = cost[column], lower[column], upper[column]
    for row in range(len(at.basic)):
        lp.lower[columns + row], lp.upper[columns + row] = -original.row_data[1, row], -original.row_data[0, row]
    for which in range(len(varying.entry)):
        value = original.entry_values[varying.entry[which]]
        if lp.columns.value[varying.in_columns[which]] != value:
            lp.columns.value[varying.in_columns[which]] = lp.rows.value[varying.in_rows[which]] = value
            at.is_stale[0] = True
    return same_costs and not at.is_stale[0]


@entry_point
def find_blocked(whole: Whole, rows: Ints, rises_with: Ints, levels: Floats, blocked: Flags) -> None:
    """Marks the rows that cannot rise without pushing a basic variable through a bound that it touches at `levels`."""
    at, moves, inverse_row = whole.vertex, whole.pivoting.column, whole.pivoting.inverse_row
    # No two of these weights cancel, so one solve shows everything that any of the rows moves.
    moves[:] = 0.0
    for which in range(len(rows)):
        moves[rows[which]], blocked[which] = np.sqrt(which + np.pi), False
    forward(at.factors, moves)
    for place in range(len(at.basic)):
        if abs(moves[place]) <= STILL:
            continue
        may_fall, may_rise = _room(whole.original, at.basic[place], levels[at.basic[place]])
        if not (may_fall and may_rise):
            row_of_inverse(at.factors, place, inverse_row)
            for which in range(len(rows)):
                move, room = inverse_row[rows[which]], STILL + (rises_with[rows[which]] == at.basic[place])
                blocked[which] |= (move < -STILL and not may_fall) or (move > room and not may_rise)


@compiled
def _room(lp: Original, variable: int, level: float) -> tuple[bool, bool]:
    """Whether a variable can fall, and rise. A slack does the opposite of its row."""
    row = variable - len(lp.reluctance)
    if row < 0:
        return level >= lp.column_data[1, variable] + AT_BOUND, level <= lp.column_data[2, variable] - AT_BOUND
    return level <= lp.row_data[1, row] - AT_BOUND, level >= lp.row_data[0, row] + AT_BOUND


@entry_point
def find_duals(factors: Factors, basic: Places, cost: Floats, duals: Floats) -> None:
    for row in range(len(basic)):
        duals[row] = cost[basic[row]] if basic[row] < len(cost) else 0.0
    backward(factors, duals)
