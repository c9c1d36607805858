"""Keeps one HiGHS object in step with a `LinearProgram`, sending only what changed and starting from the last basis."""

from __future__ import annotations

import struct

import highspy
import numpy as np
from numpy.typing import NDArray

from vmargo.arrays import Flags, Floats, Ints
from vmargo.solver import ties
from vmargo.solver.highs import new_highs, pass_program, reaches_optimum, run_to_optimum
from vmargo.solver.lp import LinearProgram, Solution
from vmargo.solver.working_set import USUAL, Resting, WorkingSet

Basis = tuple[bytes, bytes]
"""The status of each column and of each row, in a form that can travel between processes."""

_AT_LOWER, _BASIC, _AT_UPPER = range(3)
_STATUSES = np.array([getattr(highspy.HighsBasisStatus, name) for name in ("kLower", "kBasic", "kUpper")], dtype=object)


MOST_REFINEMENTS = 8


class Solver:
    """Of a large LP, HiGHS holds only a `WorkingSet`.

    The last bits of an answer depend on the solves before: make a fresh solver for each unit of work.
    """

    basic: Ints
    """The basic columns and rows of the last solve, in the basis's order. Rows are numbered after the columns."""

    _columns: Floats
    _rows: Floats
    """The costs and bounds that HiGHS is to have."""

    def __init__(self, basis: Basis | None = None, resting: Resting = USUAL) -> None:
        self.highs = new_highs()
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        self._lp: LinearProgram | None = None
        self._first_basis, self._resting = basis, resting
        self.refinements = 0
        """How many solves beyond the first it has taken to prove its answers."""

    def solve(self, lp: LinearProgram) -> Solution:
        """The one optimum that the rule of `ties` picks, with duals and an objective at the LP's own costs."""
        # The nudge takes the place of HiGHS's own random perturbation of the costs.
        self._begin(lp, tolerance=1e-10, perturbation=0.0)
        self._columns[0] += ties.NUDGE * lp.reluctance
        self._rewrite(lp)
        refinements = 0
        while True:
            self._send()
            self._run(lp)
            solution = self._read(lp)
            verdict = ties.Verdict.of(lp, solution.duals, self.duals_at(lp.reluctance))
            wrong = verdict.wrong(lp, solution)
            wrong[self.basic] = False
            if not self._confirm(lp, verdict.cost, wrong):
                continue
            # Where rounding outweighs the rule, the answer is an optimum all the same.
            if refinements == MOST_REFINEMENTS or not np.count_nonzero(wrong):
                self.refinements += refinements
                return solution
            self._columns, self._rows = ties.magnified(lp, solution, verdict, wrong)
            refinements += 1

    def solve_for_duals(self, lp: LinearProgram) -> tuple[float, Floats]:
        """The objective and the duals of any optimum, which is quicker. It serves where the right-hand sides are known
        to make the duals unique.
        """
        self._begin(lp, tolerance=1e-8, perturbation=1.0)
        self._rewrite(lp)
        self._send()
        while True:
            self._run(lp)
            duals = _floats(self.highs.getSolution().row_dual)
            if self._held.in_use:
                reduced = lp.cost - lp.charged(duals)
                if not self._confirm(lp, reduced, (reduced < -1e-8) & (lp.upper > 0)):
                    continue
            return self.highs.getObjectiveValue(), duals

    def basis(self) -> Basis:
        """Of the last `solve`. It is put together here because HiGHS takes as long to hand over its own as to solve."""
        assert self._lp
        lower, upper = self._lp.bounds()
        level, count = self._solution.levels(), self._lp.column_count
        status = np.where(np.abs(upper - level) < np.abs(level - lower), _AT_UPPER, _AT_LOWER).astype(np.uint8)
        status[self.basic] = _BASIC
        return status[:count].tobytes(), status[count:].tobytes()

    def duals_at(self, cost: Floats) -> Floats:
        """The row duals that the last basis gives under some costs: the same marginal units, at other prices."""
        return self.highs.getBasisTransposeSolve(cost.take(self.basic, mode="clip") * self._is_column)[1]

    def basic_moves(self, change: Floats) -> Floats:
        """How each of `basic` moves against its bounds, for a change of the rows' right-hand sides."""
        return self.highs.getBasisSolve(change)[1] * np.where(self._is_column, 1.0, -1.0)

    def moves_of(self, place: int) -> Floats:
        """[row] how one of `basic` moves against its bounds, for one more unit on each row."""
        return self.highs.getBasisInverseRow(place)[1] * (1.0 if self._is_column[place] else -1.0)

    def _run(self, lp: LinearProgram) -> None:
        """To the optimum of the columns held."""
        if len(self._held.columns) == lp.column_count or not reaches_optimum(self.highs):
            self._add(lp, self._held.admit_all())
            run_to_optimum(self.highs)

    def _read(self, lp: LinearProgram) -> Solution:
        highs, held = self.highs, self._held
        found, (_, basic) = highs.getSolution(), highs.getBasicVariables()
        self._is_column = basic >= 0
        self.basic = np.where(self._is_column, held.columns.take(basic, mode="clip"), lp.column_count - 1 - basic)
        values = np.zeros(lp.column_count)
        values[held.columns] = _floats(found.col_value)
        objective = float(np.einsum("j,j", lp.cost, values))
        self._solution = Solution(values, self.duals_at(lp.cost), objective, _floats(found.row_value))
        return self._solution

    def _confirm(self, lp: LinearProgram, reduced: Floats, wrong: Flags) -> bool:
        """False if resting columns could improve the solution. HiGHS then has them."""
        held = self._held
        if not held.in_use or held.confirm(reduced[: lp.column_count], wrong[: lp.column_count]):
            return True
        self._add(lp, held.admit_needed())
        return False

    def _begin(self, lp: LinearProgram, tolerance: float, perturbation: float) -> None:
        self.highs.setOptionValue("dual_feasibility_tolerance", tolerance)
        self.highs.setOptionValue("dual_simplex_cost_perturbation_multiplier", perturbation)
        self._columns, self._rows = lp.column_data.copy(), lp.row_data.copy()
        if lp is not self._lp:
            self._load(lp)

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

    def _rewrite(self, lp: LinearProgram) -> None:
        """Bring the columns held, and their entries, up to date."""
        highs, held, entries = self.highs, self._held, lp.entry_values[lp.varying]
        rewritten, self._sent_entries = lp.varying[entries != self._sent_entries], entries
        if held.in_use:
            if (idle := held.drop_idle()) is not None:
                highs.deleteCols(np.count_nonzero(idle), _places(idle))
                self._sent_columns = self._sent_columns[:, ~idle]
            self._add(lp, held.admit_forced())
            # Either change has already cost the factorisation that adding columns would.
            if len(rewritten) or idle is not None:
                self._add(lp, held.admit_needed())
        if len(rewritten):
            place = np.empty(lp.column_count, dtype=int)
            place[held.columns] = np.arange(len(held.columns))
            cells = lp.entry_rows[rewritten], place[lp.entry_columns[rewritten]], lp.entry_values[rewritten]
            for cell in zip(*(part.tolist() for part in cells), strict=True):
                highs.changeCoeff(*cell)

    def _send(self) -> None:
        highs, columns, rows = self.highs, self._columns.take(self._held.columns, axis=1), self._rows
        differs, rows_differ = columns != self._sent_columns, rows != self._sent_rows
        self._sent_columns, self._sent_rows = columns, rows
        if len(changed := _places(differs[0])):
            highs.changeColsCost(len(changed), changed, columns[0].take(changed))
        if len(changed := _places(differs[1] | differs[2])):
            highs.changeColsBounds(len(changed), changed, columns[1].take(changed), columns[2].take(changed))
        if len(changed := _places(rows_differ[0] | rows_differ[1])):
            highs.changeRowsBounds(len(changed), changed, rows[0].take(changed), rows[1].take(changed))

    def _add(self, lp: LinearProgram, entering: Ints) -> None:
        if len(entering):
            columns, (starts, rows, values) = self._columns.take(entering, axis=1), lp.matrix(entering)
            self.highs.addCols(len(entering), *columns, len(values), starts[:-1], rows, values)
            self._sent_columns = np.hstack([self._sent_columns, columns])


def _floats(numbers: list[float]) -> Floats:
    """Three times faster than `np.array`."""
    return np.frombuffer(struct.pack(f"{len(numbers)}d", *numbers))


def _places(changed: NDArray[np.bool_]) -> NDArray[np.int32]:
    return changed.nonzero()[0].astype(np.int32)
