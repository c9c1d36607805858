"""The bounded dual simplex. It may fail, and what it finds is believed only once `proof` has checked it.

A variable that is not basic rests at the bound that its reduced cost points to, or at the edge of a wide box if it has
no such bound. Every basis is then dual feasible, whatever has changed, and pivots have only to make it primal feasible.
"""

from __future__ import annotations

import numpy as np

from vmargo.solver.fast.compiling import compiled
from vmargo.solver.fast.factorise import Elimination, factorise
from vmargo.solver.fast.factors import backward, forward, is_fresh
from vmargo.solver.fast.pivot import choose_leaving, note_urgency, pivot
from vmargo.solver.fast.sparse import Sparse, dot
from vmargo.solver.fast.state import Pivoting, Program, Vertex
from vmargo.solver.lp import AT_BOUND
from vmargo.solver.ties import EPSILON, NOISE, PROOF_TOLERANCE

MOST_SHORT_ROUNDS = 10
"""A round is short if it ends before its factors are worn out."""


@compiled
def optimise(
    lp: Program, at: Vertex, work: Pivoting, elimination: Elimination, box: float, is_priced: bool, only_looks: bool
) -> bool:
    """Pivots gather rounding, so each round works out the vertex afresh. The one that needs no pivot is the last."""
    pivots = short_rounds = 0
    while short_rounds < MOST_SHORT_ROUNDS and pivots <= 2 * len(at.level) + 100:
        if at.is_stale[0] and not factorise(lp.columns, at.basic, at.factors, elimination):
            return False
        at.is_stale[0] = False
        if not is_priced:
            _price(lp, at)
        _place(lp, at, work, box)
        if only_looks:
            return True
        if not pivots and choose_leaving(work) >= 0:
            _list_movable(lp, work.movable)
        made, is_stuck = _pivot_while_fresh(lp, at, work)
        if not made and (is_fresh(at.factors) or not is_stuck):
            return not (is_stuck or _leans_on_the_box(lp, at))
        short_rounds += not (at.is_stale[0] or is_stuck)
        # Where a pivot could not be made, rounding may be to blame.
        at.is_stale[0] |= is_stuck
        pivots, is_priced = pivots + made, False
    return False


@compiled
def _list_movable(lp: Program, movable: Sparse) -> None:
    rows, kept = lp.rows, np.uint64(0)
    for row in range(len(rows.starts) - 1):
        for entry in range(rows.starts[row], rows.starts[row + 1]):
            variable = rows.place[entry]
            movable.place[kept], movable.value[kept] = variable, rows.value[entry]
            kept += np.uint64(lp.lower[variable] < lp.upper[variable])
        movable.starts[row + 1] = kept


@compiled
def _leans_on_the_box(lp: Program, at: Vertex) -> bool:
    """If so it is no vertex of the LP, however small the reduced cost that holds it there."""
    leans = False
    for variable in range(len(at.side)):
        side = at.side[variable]
        leans |= ((side > 0) & (lp.lower[variable] == -np.inf)) | ((side < 0) & (lp.upper[variable] == np.inf))
    return leans


@compiled
def _price(lp: Program, at: Vertex) -> None:
    """The reduced costs under the rule of ties. Its two parts are worked out apart, since they differ so in size."""
    for row in range(len(at.basic)):
        at.duals[row], at.reluctance_duals[row] = lp.cost[at.basic[row]], lp.reluctance[at.basic[row]]
    backward(at.factors, at.duals)
    backward(at.factors, at.reluctance_duals)
    # The levels are set anew by the next step, so until then they can hold the first part.
    by_cost, rows = at.level, lp.rows
    for variable in range(len(by_cost)):
        by_cost[variable], at.reduced[variable] = lp.cost[variable], lp.reluctance[variable]
    for row in range(len(at.basic)):
        dual, reluctance_dual = at.duals[row], at.reluctance_duals[row]
        if dual != 0.0 or reluctance_dual != 0.0:
            for entry in range(rows.starts[row], rows.starts[row + 1]):
                variable, value = rows.place[entry], rows.value[entry]
                by_cost[variable] -= dual * value
                at.reduced[variable] -= reluctance_dual * value
    for variable in range(len(by_cost)):
        at.reduced[variable] += by_cost[variable] * (1 / EPSILON) * (abs(by_cost[variable]) > NOISE)


@compiled
def _place(lp: Program, at: Vertex, work: Pivoting, box: float) -> None:
    """Put each variable that is not basic where it would rather be, and solve for the basic ones."""
    for variable in range(len(at.level)):
        lower, upper, reduced = lp.lower[variable], lp.upper[variable], at.reduced[variable]
        stays_up = ((at.side[variable] < 0) | (lower == -np.inf)) & (upper < np.inf)
        is_up = reduced < (PROOF_TOLERANCE if stays_up else -PROOF_TOLERANCE)
        top = upper if upper < np.inf else max(lower, 0.0) + box
        bottom = lower if lower > -np.inf else min(upper, 0.0) - box
        at.level[variable] = top if is_up else bottom
        at.side[variable] = (-1.0 if is_up else 1.0) * (lower < upper)
    for variable in at.basic:
        at.level[variable] = at.side[variable] = 0.0
    for row in range(len(at.basic)):
        work.column[row] = -dot(at.level, lp.rows, row)
    forward(at.factors, work.column)
    for row in range(len(at.basic)):
        at.level[at.basic[row]] = work.column[row]
        note_urgency(lp, at, work, row)


@compiled
def _pivot_while_fresh(lp: Program, at: Vertex, work: Pivoting) -> tuple[int, bool]:
    """Until it is feasible or the factors are stale. Returns how many it made, and whether one could not be made."""
    pivots = 0
    while not at.is_stale[0]:
        row = choose_leaving(work)
        if row < 0:
            break
        variable = at.basic[row]
        if pivot(lp, at, work, row):
            pivots += 1
        elif lp.lower[variable] - AT_BOUND < at.level[variable] < lp.upper[variable] + AT_BOUND:
            work.urgency[row] = 0.0
        else:
            return pivots, True
    return pivots, False
