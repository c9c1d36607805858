"""Keeps one HiGHS object in step with a `LinearProgram`, sending only what changed and starting from the last basis."""

from __future__ import annotations

import struct

import highspy
import numpy as np
from numpy.typing import NDArray

from vmargo.arrays import Flags, Floats, Ints
from vmargo.solver import ties
from vmargo.solver.highs import SolverError, new_highs, pass_program, run_to_optimum
from vmargo.solver.lp import AT_BOUND, FEASIBLE, STILL, LinearProgram, Solution, Start

_STATUSES = np.array([getattr(highspy.HighsBasisStatus, name) for name in ("kLower", "kBasic", "kUpper")], dtype=object)
MOST_REFINEMENTS = 8
DRIFT = 1e-9
"""A basic reduced cost above this shows that HiGHS's factors have gathered rounding. Setting the basis renews them."""


class HighsEngine:
    """One LP, solved again and again from its last basis."""

    basic: Ints

    def __init__(self, lp: LinearProgram, start: Start | None) -> None:
        self._lp, self.highs = lp, new_highs()
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        pass_program(self.highs, lp)
        if start is not None:
            basis, statuses = highspy.HighsBasis(), _STATUSES[start.statuses].tolist()
            basis.col_status, basis.row_status = statuses[: lp.column_count], statuses[lp.column_count :]
            self.highs.setBasis(basis)
        self._sent_columns, self._sent_rows = lp.column_data.copy(), lp.row_data.copy()
        self._sent_entries = lp.entry_values[lp.varying]

    def solve(self) -> Solution:
        """Raises `SolverError`, with HiGHS's verdict, if there is no optimum."""
        lp = self._lp
        # The nudge takes the place of HiGHS's own random perturbation of the costs.
        self.highs.setOptionValue("primal_feasibility_tolerance", FEASIBLE)
        self.highs.setOptionValue("dual_feasibility_tolerance", 1e-10)
        self.highs.setOptionValue("dual_simplex_cost_perturbation_multiplier", 0.0)
        columns, rows = lp.column_data.copy(), lp.row_data.copy()
        columns[0] += ties.NUDGE * lp.reluctance
        self._send_entries()
        for _ in range(1 + MOST_REFINEMENTS):
            self._send(columns, rows)
            solution, verdict = self._run()
            if np.abs(verdict.cost[self.basic]).max(initial=0.0) > DRIFT:
                self.highs.setBasis(self.highs.getBasis())
                solution, verdict = self._run()
            wrong = verdict.wrong(lp, solution)
            wrong[self.basic] = False
            if not np.count_nonzero(wrong):
                break
            columns, rows = ties.magnified(lp, solution, verdict, wrong)
        # Where rounding outweighs the rule, the answer is an optimum all the same.
        return solution

    def weights(self) -> NDArray[np.float32]:
        """HiGHS does not give its own."""
        return np.ones(len(self.basic), np.float32)

    def duals_at(self, cost: Floats) -> Floats:
        return self.highs.getBasisTransposeSolve(cost.take(self.basic, mode="clip") * self._is_column)[1]

    def blocked(self, rows: Ints, solution: Solution) -> Flags:
        level, (lower, upper) = solution.levels[self.basic], self._lp.bounds()[:, self.basic]
        at_lower, at_upper = level < lower + AT_BOUND, level > upper - AT_BOUND
        # No two of these weights cancel, so one solve shows everything that any of the rows moves.
        mixture, blocked = np.zeros(self._lp.row_count), np.zeros(len(rows), dtype=bool)
        mixture[rows] = np.sqrt(np.arange(len(rows)) + np.pi)
        moved = np.abs(self.highs.getBasisSolve(mixture)[1]) > STILL
        for place in np.flatnonzero((at_lower | at_upper) & moved).tolist():
            moves = self.highs.getBasisInverseRow(place)[1][rows] * (1.0 if self._is_column[place] else -1.0)
            room = STILL + (self._lp.rises_with[rows] == self.basic[place])
            blocked |= (at_lower[place] & (moves < -STILL)) | (at_upper[place] & (moves > room))
        return blocked

    def _run(self) -> tuple[Solution, ties.Verdict]:
        run_to_optimum(self.highs)
        lp, found, (_, basic) = self._lp, self.highs.getSolution(), self.highs.getBasicVariables()
        self._is_column = basic >= 0
        self.basic = np.where(self._is_column, basic, lp.column_count - 1 - basic).astype(np.int64)
        levels = _floats(found.col_value + found.row_value)
        values = levels[: lp.column_count]
        solution = Solution(levels, values, self.duals_at(lp.cost), float(np.einsum("j,j", lp.cost, values)))
        return solution, ties.Verdict.of(lp, solution.duals, self.duals_at(lp.reluctance))

    def _send_entries(self) -> None:
        lp, entries = self._lp, self._lp.entry_values[self._lp.varying]
        rewritten, self._sent_entries = lp.varying[entries != self._sent_entries], entries
        cells = lp.entry_rows[rewritten], lp.entry_columns[rewritten], lp.entry_values[rewritten]
        for cell in zip(*(part.tolist() for part in cells), strict=True):
            self.highs.changeCoeff(*cell)

    def _send(self, columns: Floats, rows: Floats) -> None:
        highs, differs, rows_differ = self.highs, columns != self._sent_columns, rows != self._sent_rows
        self._sent_columns, self._sent_rows = columns, rows
        statuses = []
        if len(changed := _places(differs[0])):
            statuses.append(highs.changeColsCost(len(changed), changed, columns[0].take(changed)))
        if len(changed := _places(differs[1] | differs[2])):
            statuses.append(highs.changeColsBounds(len(changed), changed, *columns[1:].take(changed, axis=1)))
        if len(changed := _places(rows_differ[0] | rows_differ[1])):
            statuses.append(highs.changeRowsBounds(len(changed), changed, *rows.take(changed, axis=1)))
        if highspy.HighsStatus.kError in statuses:
            raise SolverError("HiGHS refused a cost or a bound")


def _floats(numbers: list[float]) -> Floats:
    """Three times faster than `np.array`."""
    return np.frombuffer(struct.pack(f"{len(numbers)}d", *numbers)).copy()


def _places(changed: NDArray[np.bool_]) -> NDArray[np.int32]:
    return changed.nonzero()[0].astype(np.int32)
