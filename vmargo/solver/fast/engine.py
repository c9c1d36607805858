"""Keeps the compiled simplex in step with a `LinearProgram`."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from vmargo.arrays import Flags, Floats, Ints
from vmargo.solver.fast import entries
from vmargo.solver.fast.compiling import unchecked
from vmargo.solver.fast.proof import Original
from vmargo.solver.fast.state import first_vertex, program_of, room_to_work
from vmargo.solver.lp import AT_UPPER, BASIC, LinearProgram, Solution, Start

BOXES = (1e6, 1e10)
"""A narrow box loses fewer digits. The wide one is for the LP whose optimum lies outside it."""
MOST_WEIGHT = 1e30


class FastEngine:
    """One LP, solved again and again from its last basis."""

    def __init__(self, lp: LinearProgram, start: Start | None) -> None:
        cells, self._lp, self._box = lp.cells, lp, BOXES[0]
        original = Original(
            lp.column_data, lp.row_data, lp.reluctance, lp.entry_rows, lp.entry_columns, lp.entry_values
        )
        varying = entries.Varying(lp.varying, cells.of_varying, cells.of_varying_by_row)
        vertex = first_vertex(lp)
        self._whole = entries.Whole(original, varying, program_of(lp), vertex, *room_to_work(lp))
        self._factors, self._basic = vertex.factors, vertex.basic
        if start:
            self.go_to(start)

    def go_to(self, start: Start) -> None:
        vertex = self._whole.vertex
        vertex.basic[:], vertex.is_stale[0] = np.flatnonzero(start.statuses == BASIC), True
        vertex.side[:] = np.where(start.statuses == AT_UPPER, -1.0, 1.0)
        vertex.weight[vertex.basic] = start.weights

    def distance(self, start: Start) -> float:
        """How many of its variables would be out of bounds, which foretells its pivots. Go to some start afterwards."""
        self.go_to(start)
        if math.isnan(unchecked(entries.solve)(self._whole, self._box, np.empty(0), np.empty(0))):
            return math.inf
        return int(np.count_nonzero(self._whole.pivoting.urgency))

    def solve(self) -> Solution | None:
        """None if no optimum was found and proved. The engine is then of no further use."""
        columns, rows = self._lp.column_count, self._lp.row_count
        levels, duals = np.empty(columns + rows), np.empty(rows)
        while math.isnan(objective := unchecked(entries.solve)(self._whole, self._box, levels, duals)):
            if self._box == BOXES[-1]:
                return None
            self._box, vertex = BOXES[-1], first_vertex(self._lp)
            self._whole, self._factors, self._basic = self._whole._replace(vertex=vertex), vertex.factors, vertex.basic
        return Solution(levels, levels[:columns], duals, objective)

    def try_out(self) -> None:
        """Calls every compiled function. This must come before any other use of the class."""
        levels, duals = np.empty(self._lp.column_count + self._lp.row_count), np.empty(self._lp.row_count)
        entries.solve(self._whole, self._box, levels, duals)
        entries.find_blocked(self._whole, np.zeros(1, np.int64), self._lp.rises_with, levels, np.empty(1, bool))
        entries.find_duals(self._factors, self._basic, self._lp.cost, duals)

    @property
    def basic(self) -> Ints:
        return self._basic.astype(np.int64)

    def weights(self) -> NDArray[np.float32]:
        return np.minimum(self._whole.vertex.weight[np.sort(self._basic)], MOST_WEIGHT).astype(np.float32)

    def duals_at(self, cost: Floats) -> Floats:
        duals = np.empty(len(self._basic))
        unchecked(entries.find_duals)(self._factors, self._basic, np.ascontiguousarray(cost, float), duals)
        return duals

    def blocked(self, rows: Ints, solution: Solution) -> Flags:
        rows, found = np.ascontiguousarray(rows, np.int64), np.empty(len(rows), bool)
        unchecked(entries.find_blocked)(self._whole, rows, self._lp.rises_with, solution.levels, found)
        return found
