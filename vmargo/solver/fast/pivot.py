"""One step of the dual simplex, with steepest edges (Forrest and Goldfarb, 1992) and long steps (Fourer, 1994)."""

from __future__ import annotations

import numpy as np

from vmargo.solver.fast.compiling import compiled
from vmargo.solver.fast.factorise import LEAST_PIVOT
from vmargo.solver.fast.factors import forward, forward_entering, is_fresh, replace, row_of_inverse
from vmargo.solver.fast.sparse import add_to, list_nonzeros
from vmargo.solver.fast.state import Pivoting, Program, Vertex
from vmargo.solver.lp import FEASIBLE

LEAST_WEIGHT = 1e-4
SURE_PIVOT = 1e-5
"""A smaller one may be rounding, and is believed only of fresh factors."""
_NOT_ZERO, _FAR = 1e-300, 1e200


@compiled
def note_urgency(lp: Program, at: Vertex, work: Pivoting, row: int) -> None:
    variable = at.basic[row]
    excess = max(lp.lower[variable] - at.level[variable], at.level[variable] - lp.upper[variable])
    work.urgency[row] = excess * excess / at.weight[variable] if excess > FEASIBLE else 0.0
    if excess > FEASIBLE and not work.is_listed[row]:
        work.urgent[work.listed[0]], work.is_listed[row] = row, True
        work.listed[0] += 1


@compiled
def choose_leaving(work: Pivoting) -> int:
    """The row whose basic variable is furthest out of bounds, or -1 if none is. Those now within leave the list."""
    chosen, most, kept = -1, 0.0, 0
    for row in work.urgent[: work.listed[0]]:
        work.urgent[kept], work.is_listed[row] = row, work.urgency[row] > 0
        kept += work.is_listed[row]
        if work.urgency[row] > most:
            chosen, most = row, work.urgency[row]
    work.listed[0] = kept
    return chosen


@compiled
def pivot(lp: Program, at: Vertex, work: Pivoting, row: int) -> bool:
    """Send a row's basic variable to the bound that it has passed. False if no variable can take its place."""
    leaving = at.basic[row]
    sense = 1.0 if at.level[leaving] > lp.upper[leaving] else -1.0
    bound = lp.upper[leaving] if sense > 0 else lp.lower[leaving]
    touched, weight = _find_pivot_row(at, work, row, sense)
    flips = _ratio_test(lp, at, work, touched, abs(at.level[leaving] - bound))
    if flips >= 0 and abs(work.pivot_row[work.candidates[flips]]) < SURE_PIVOT and not is_fresh(at.factors):
        flips = -1
    dual_step = work.ratio[flips] if flips >= 0 else 0.0
    for variable in work.touched[:touched]:
        at.reduced[variable] -= dual_step * work.pivot_row[variable]
        work.pivot_row[variable] = 0.0
    if flips < 0:
        return False
    if flips:
        _flip(lp, at, work, flips)
    if not _exchange(lp, at, work, row, work.candidates[flips], bound, weight):
        return False
    at.side[leaving], at.reduced[leaving] = -sense * (lp.lower[leaving] < lp.upper[leaving]), -sense * dual_step
    return True


@compiled
def _find_pivot_row(at: Vertex, work: Pivoting, row: int, sense: float) -> tuple[int, float]:
    """A row of the basis's inverse, times the matrix. Returns how many entries that has, and the row's weight."""
    row_of_inverse(at.factors, row, work.inverse_row)
    touched, weight, rows = 0, 0.0, work.movable
    for other in work.nonzeros[: list_nonzeros(work.inverse_row, work.nonzeros)]:
        factor = sense * work.inverse_row[other]
        weight += factor * factor
        for entry in range(rows.starts[other], rows.starts[other + 1]):
            variable = rows.place[entry]
            before = work.pivot_row[variable]
            # An entry that cancels must not be listed a second time.
            work.pivot_row[variable] = before + factor * rows.value[entry] + _NOT_ZERO
            work.touched[np.uint32(touched)] = variable
            touched += before == 0.0
    return touched, weight


@compiled
def _ratio_test(lp: Program, at: Vertex, work: Pivoting, touched: int, infeasibility: float) -> int:
    """In the order in which their reduced costs reach zero, candidates flip to their other bound, until one would
    overshoot: that one enters. They are left in that order. Returns how many flip, or -1 if all together fall short.
    """
    count = _list_candidates(lp, at, work, touched, infeasibility)
    for flips in range(count):
        nearest = flips + _least(work.ratio[flips:count])
        _swap(work.candidates, flips, nearest)
        _swap(work.ratio, flips, nearest)
        _swap(work.relief, flips, nearest)
        infeasibility -= work.relief[flips]
        if infeasibility <= FEASIBLE:
            return flips
    return -1


@compiled
def _list_candidates(lp: Program, at: Vertex, work: Pivoting, touched: int, infeasibility: float) -> int:
    """The variables that can move the right way, up to the first that would be enough by itself."""
    able, furthest = 0, _FAR
    for variable in work.touched[:touched]:
        rate, side = work.pivot_row[variable], at.side[variable]
        # One test that nearly always fails, since a branch on its first half alone could not be foreseen.
        if min(side * rate - LEAST_PIVOT, side * (furthest * rate - at.reduced[variable]) + _NOT_ZERO) > 0:
            ratio, level = max(at.reduced[variable] / rate, 0.0), at.level[variable]
            relief = max(rate * (lp.upper[variable] - level), rate * (lp.lower[variable] - level))
            work.candidates[able], work.ratio[able], work.relief[able] = variable, ratio, relief
            furthest = min(furthest, ratio if relief >= infeasibility else _FAR)
            able += 1
    count = 0
    for which in range(able):
        ratio = work.ratio[which]
        work.candidates[count], work.ratio[count], work.relief[count] = (
            work.candidates[which],
            ratio,
            work.relief[which],
        )
        count += ratio <= furthest
    return count


@compiled
def _least(numbers: np.ndarray) -> int:
    place, least = 0, numbers[0]
    for other in range(1, len(numbers)):
        if numbers[other] < least:
            place, least = other, numbers[other]
    return place


@compiled
def _swap(numbers: np.ndarray, one: int, other: int) -> None:
    numbers[one], numbers[other] = numbers[other], numbers[one]


@compiled
def _flip(lp: Program, at: Vertex, work: Pivoting, flips: int) -> None:
    """Move the first candidates to their other bounds, and the basic variables with them."""
    work.column[:] = 0.0
    for variable in work.candidates[:flips]:
        level = lp.upper[variable] if at.side[variable] > 0 else lp.lower[variable]
        add_to(work.column, level - at.level[variable], lp.columns, variable)
        at.level[variable], at.side[variable] = level, -at.side[variable]
    forward(at.factors, work.column)
    for row in work.nonzeros[: list_nonzeros(work.column, work.nonzeros)]:
        at.level[at.basic[row]] -= work.column[row]
        note_urgency(lp, at, work, row)


@compiled
def _exchange(lp: Program, at: Vertex, work: Pivoting, row: int, entering: int, bound: float, weight: float) -> bool:
    """Move the entering variable until the leaving one is at its bound, and update the weights and the factors."""
    work.column[:] = 0.0
    add_to(work.column, 1.0, lp.columns, entering)
    forward_entering(at.factors, work.column, row, work.inverse_row)
    leaving, element = at.basic[row], work.column[row]
    if abs(element) < LEAST_PIVOT:
        return False
    step = (at.level[leaving] - bound) / element
    work.column[row] = 0.0
    for other in work.nonzeros[: list_nonzeros(work.column, work.nonzeros)]:
        variable, share = at.basic[other], work.column[other] / element
        at.level[variable] -= step * work.column[other]
        at.weight[variable] += share * (share * weight - 2 * work.inverse_row[other])
        at.weight[variable] = max(at.weight[variable], LEAST_WEIGHT)
        note_urgency(lp, at, work, other)
    at.is_stale[0] = not replace(at.factors, row, element)
    at.basic[row], at.level[leaving], at.side[entering] = entering, bound, 0.0
    at.level[entering] += step
    at.weight[entering] = max(weight / (element * element), LEAST_WEIGHT)
    note_urgency(lp, at, work, row)
    return True
