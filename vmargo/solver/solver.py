"""Solves an LP again and again: by the fast path where its answer is proved, and otherwise by HiGHS."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

import numpy as np

from vmargo.arrays import Flags, Floats, Ints
from vmargo.solver import choice
from vmargo.solver.hot_start import HighsEngine
from vmargo.solver.lp import AT_LOWER, AT_UPPER, BASIC, LinearProgram, Solution, Statuses
from vmargo.solver.readiness import has_fast_path

if TYPE_CHECKING:
    from vmargo.solver.fast.engine import FastEngine

MOST_FAST_ROWS = 20_000
"""Each of the fast path's pivots passes over all the rows, which HiGHS's do not."""


class Basis(Protocol):
    """What an engine knows of its last optimum."""

    @property
    def basic(self) -> Ints:
        """The basic columns and rows, in the basis's order. Rows are numbered after the columns."""

    def duals_at(self, cost: Floats) -> Floats:
        """The row duals that it gives under some costs: the same marginal units, at other prices."""

    def blocked(self, rows: Ints, solution: Solution) -> Flags:
        """[row] whether raising it would push a basic column or row through a bound that it touches in a solution."""


class Solver:
    """The last bits of an answer depend on the solves before: make a fresh solver for each unit of work."""

    basis: Basis

    def __init__(self, start: Statuses | None = None) -> None:
        self._choice, self._start = choice.current(), start
        self._lp: LinearProgram | None = None
        self._fast: FastEngine | None = None
        self._highs: HighsEngine | None = None

    def solve(self, lp: LinearProgram) -> Solution:
        """The one optimum that the rule of `ties` picks, with duals and an objective at the LP's own costs."""
        if lp is not self._lp:
            self._load(lp)
        if self._fast and (solution := self._fast.solve()):
            self.basis, engine = self._fast, "fast"
        else:
            solution, engine = self._solve_by_highs(lp), "highs"
        self._solution = solution
        self._choice.solves[engine] += 1
        return solution

    def statuses(self) -> Statuses:
        """Of the last solve, for another solver to start from."""
        assert self._lp
        (lower, upper), level = self._lp.bounds(), self._solution.levels
        status = np.where(np.abs(upper - level) < np.abs(level - lower), AT_UPPER, AT_LOWER).astype(np.uint8)
        status[self.basis.basic] = BASIC
        return status

    def _load(self, lp: LinearProgram) -> None:
        start = self.statuses() if self._lp else self._start
        if start is not None and (len(start), (start == BASIC).sum()) != (lp.column_count + lp.row_count, lp.row_count):
            start = None
        self._lp, self._start, self._highs, self._fast = lp, start, None, self._fast_engine(lp, start)

    def _solve_by_highs(self, lp: LinearProgram) -> Solution:
        self._highs = self._highs or HighsEngine(lp, self._start)
        self._solution, self.basis = self._highs.solve(), self._highs
        if self._fast:
            self._fast = self._fast_engine(lp, self.statuses())
        return self._solution

    def _fast_engine(self, lp: LinearProgram, start: Statuses | None) -> FastEngine | None:
        if self._choice.name == "highs" or lp.row_count > MOST_FAST_ROWS or not has_fast_path():
            return None
        from vmargo.solver.fast.engine import FastEngine

        return FastEngine(lp, start)
