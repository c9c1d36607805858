"""Keeps one HiGHS object in step with a `LinearProgram`, sending only what changed and starting from the last basis."""

from __future__ import annotations

import struct
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from vmargo.arrays import Floats, Ints
from vmargo.solver.highs import new_highs, pass_program, reaches_optimum, run_to_optimum
from vmargo.solver.lp import LinearProgram, Solution
from vmargo.solver.working_set import USUAL, Resting, WorkingSet

Basis = tuple[bytes, bytes]
"""The status of each column and of each row, in a form that can travel between processes."""

_AT_LOWER, _BASIC, _AT_UPPER = range(3)
_STATUSES = np.array([getattr(highspy.HighsBasisStatus, name) for name in ("kLower", "kBasic", "kUpper")], dtype=object)


class Solver:
    """Of a large LP, HiGHS holds only a `WorkingSet`.

    Among equal optima, the answer depends on the solves before: make a fresh solver for each unit of work.
    """

    def __init__(self, basis: Basis | None = None, resting: Resting = USUAL) -> None:
        self.highs = new_highs()
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        self._lp: LinearProgram | None = None
        self._first_basis, self._resting = basis, resting

    def solve(self, lp: LinearProgram) -> Solution:
        if lp is self._lp:
            self._patch(lp)
        else:
            self._load(lp)
        found, duals = self._run(lp)
        values = np.zeros(lp.column_count)
        values[self._held.columns] = _floats(found.col_value)
        self._solution = Solution(values, duals, self.highs.getObjectiveValue())
        return self._solution

    def basis(self) -> Basis:
        """Of the last solve. It is put together here because HiGHS takes as long to hand over its own as to solve."""
        assert self._lp
        _, basic = self.highs.getBasicVariables()
        columns = np.where(self._solution.values > self._lp.lower, _AT_UPPER, _AT_LOWER)
        rows = np.where(self._solution.duals < 0, _AT_UPPER, _AT_LOWER)
        columns[self._held.columns[basic[basic >= 0]]] = rows[-1 - basic[basic < 0]] = _BASIC
        return columns.astype(np.uint8).tobytes(), rows.astype(np.uint8).tobytes()

    def duals_at(self, cost: Floats) -> Floats:
        """The row duals that the last basis gives under other costs: the same marginal units, at other prices."""
        _, basic = self.highs.getBasicVariables()
        basic_cost = np.where(basic >= 0, cost[self._held.columns[np.maximum(basic, 0)]], 0.0)
        return self.highs.getBasisTransposeSolve(basic_cost)[1]

    def response(self, change: Floats) -> Floats:
        """How each column moves, on the last basis, for a change of the rows' right-hand sides."""
        _, basic = self.highs.getBasicVariables()
        moves = np.zeros(len(self._solution.values))
        moves[self._held.columns[basic[basic >= 0]]] = self.highs.getBasisSolve(change)[1][basic >= 0]
        return moves

    def _run(self, lp: LinearProgram) -> tuple[Any, Floats]:
        """HiGHS's solution and its duals, once no resting column could improve it."""
        highs, held = self.highs, self._held
        while True:
            if len(held.columns) == lp.column_count:
                run_to_optimum(highs)
            elif not reaches_optimum(highs):
                self._add(lp, held.admit_all())
                continue
            found = highs.getSolution()
            duals = _floats(found.row_dual)
            if not held.in_use or held.confirm(duals):
                return found, duals
            self._add(lp, held.admit_needed())

    def _load(self, lp: LinearProgram) -> None:
        start = self.basis() if self._lp else self._first_basis
        pass_program(self.highs, lp)
        if start and (len(start[0]), len(start[1])) == (lp.column_count, lp.row_count):
            basis = highspy.HighsBasis()
            basis.col_status, basis.row_status = (_STATUSES[np.frombuffer(part, np.uint8)].tolist() for part in start)
            self.highs.setBasis(basis)
        self._lp, self._held = lp, WorkingSet(lp, self._resting)
        self._sent_columns = lp.column_data.copy()
        self._sent_rows, self._sent_entries = lp.row_data.copy(), lp.entry_values[lp.varying]

    def _patch(self, lp: LinearProgram) -> None:
        highs, held, entries = self.highs, self._held, lp.entry_values[lp.varying]
        rewritten = lp.varying[entries != self._sent_entries]
        if held.in_use:
            if (idle := held.drop_idle()) is not None:
                highs.deleteCols(np.count_nonzero(idle), _places(idle))
                self._sent_columns = self._sent_columns[:, ~idle]
            self._add(lp, held.admit_forced())
            # Either change has already cost the factorisation that adding columns would.
            if len(rewritten) or idle is not None:
                self._add(lp, held.admit_needed())

        columns, rows = lp.column_data.take(held.columns, axis=1), lp.row_data.copy()
        differs, rows_differ = columns != self._sent_columns, rows != self._sent_rows
        self._sent_columns, self._sent_rows, self._sent_entries = columns, rows, entries
        if len(changed := _places(differs[0])):
            highs.changeColsCost(len(changed), changed, columns[0].take(changed))
        if len(changed := _places(differs[1] | differs[2])):
            highs.changeColsBounds(len(changed), changed, columns[1].take(changed), columns[2].take(changed))
        if len(changed := _places(rows_differ[0] | rows_differ[1])):
            highs.changeRowsBounds(len(changed), changed, rows[0].take(changed), rows[1].take(changed))
        if len(rewritten):
            place = np.empty(lp.column_count, dtype=int)
            place[held.columns] = np.arange(len(held.columns))
            cells = lp.entry_rows[rewritten], place[lp.entry_columns[rewritten]], lp.entry_values[rewritten]
            for cell in zip(*(part.tolist() for part in cells), strict=True):
                highs.changeCoeff(*cell)

    def _add(self, lp: LinearProgram, entering: Ints) -> None:
        if len(entering):
            columns, (starts, rows, values) = lp.column_data.take(entering, axis=1), lp.matrix(entering)
            self.highs.addCols(len(entering), *columns, len(values), starts[:-1], rows, values)
            self._sent_columns = np.hstack([self._sent_columns, columns])


def _floats(numbers: list[float]) -> Floats:
    """Three times faster than `np.array`."""
    return np.frombuffer(struct.pack(f"{len(numbers)}d", *numbers))


def _places(changed: NDArray[np.bool_]) -> NDArray[np.int32]:
    return changed.nonzero()[0].astype(np.int32)
