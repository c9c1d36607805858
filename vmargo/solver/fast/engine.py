"""Keeps the compiled simplex in step with a `LinearProgram`."""

from __future__ import annotations

import math

import numpy as np

from vmargo.arrays import Flags, Floats, Ints
from vmargo.solver.fast import entries
from vmargo.solver.fast.compiling import unchecked
from vmargo.solver.fast.proof import Original
from vmargo.solver.fast.state import first_vertex, program_of, room_to_work
from vmargo.solver.lp import AT_UPPER, BASIC, LinearProgram, Solution, Statuses

BOXES = (1e6, 1e10)
"""A narrow box loses fewer digits. The wide one is for the LP whose optimum lies outside it."""


class FastEngine:
    """One LP, solved again and again from its last basis."""

    def __init__(self, lp: LinearProgram, start: Statuses | None) -> None:
        cells, self._lp, self._box = lp.cells, lp, BOXES[0]
        original = Original(
            lp.column_data, lp.row_data, lp.reluctance, lp.entry_rows, lp.entry_columns, lp.entry_values
        )
        varying = entries.Varying(lp.varying, cells.of_varying, cells.of_varying_by_row)
        vertex = first_vertex(lp)
        if start is not None:
            vertex.basic[:], vertex.side[:] = np.flatnonzero(start == BASIC), np.where(start == AT_UPPER, -1.0, 1.0)
        self._whole = entries.Whole(original, varying, program_of(lp), vertex, *room_to_work(lp))
        self._etas, self._basic = vertex.etas, vertex.basic

    def solve(self) -> Solution | None:
        """None if no optimum was found and proved. The engine is then of no further use."""
        columns, rows = self._lp.column_count, self._lp.row_count
        levels, duals = np.empty(columns + rows), np.empty(rows)
        while math.isnan(objective := unchecked(entries.solve)(self._whole, self._box, levels, duals)):
            if self._box == BOXES[-1]:
                return None
            self._box, vertex = BOXES[-1], first_vertex(self._lp)
            self._whole, self._etas, self._basic = self._whole._replace(vertex=vertex), vertex.etas, vertex.basic
        return Solution(levels, levels[:columns], duals, objective)

    def try_out(self) -> None:
        """Calls every compiled function. This must come before any other use of the class."""
        levels, duals = np.empty(self._lp.column_count + self._lp.row_count), np.empty(self._lp.row_count)
        entries.solve(self._whole, self._box, levels, duals)
        entries.find_blocked(self._whole, np.zeros(1, np.int64), levels, np.empty(1, bool))
        self.duals_at(self._lp.cost)

    @property
    def basic(self) -> Ints:
        return self._basic.astype(np.int64)

    def duals_at(self, cost: Floats) -> Floats:
        entries.find_duals(self._etas, self._basic, cost, duals := np.empty(len(self._basic)))
        return duals

    def blocked(self, rows: Ints, solution: Solution) -> Flags:
        unchecked(entries.find_blocked)(
            self._whole, np.ascontiguousarray(rows, np.int64), solution.levels, found := np.empty(len(rows), bool)
        )
        return found
