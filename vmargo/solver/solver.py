"""Solves an LP again and again: by the fast path where its answer is proved, and otherwise by HiGHS."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

from vmargo.arrays import Flags, Floats, Ints
from vmargo.solver import choice
from vmargo.solver.hot_start import HighsEngine
from vmargo.solver.lp import AT_LOWER, AT_UPPER, BASIC, LinearProgram, Solution, Start
from vmargo.solver.readiness import has_fast_path

if TYPE_CHECKING:
    from vmargo.solver.fast.engine import FastEngine

MOST_FAST_ROWS = 25_000
"""Up to about this size the fast path was measured to be no slower (`scripts/benchmark.py sizes`). Each of its pivots
passes over all the rows, which HiGHS's do not."""


class Basis(Protocol):
    """What an engine knows of its last optimum."""

    @property
    def basic(self) -> Ints:
        """The basic columns and rows, in the basis's order. Rows are numbered after the columns."""

    def weights(self) -> NDArray[np.float32]:
        """Those of a `Start`."""

    def duals_at(self, cost: Floats) -> Floats:
        """The row duals that it gives under some costs: the same marginal units, at other prices."""

    def blocked(self, rows: Ints, solution: Solution) -> Flags:
        """[row] whether raising it would push a basic column or row through a bound that it touches in a solution."""


class Solver:
    """The last bits of an answer depend on the solves before: make a fresh solver for each unit of work."""

    basis: Basis

    def __init__(self, start: Start | None = None) -> None:
        self._choice, self._start = choice.current(), start
        self._lp: LinearProgram | None = None
        self._fast: FastEngine | None = None
        self._highs: HighsEngine | None = None
        self._neighbours: list[Start] | None = None

    def start_near(self, neighbours: list[Start]) -> None:
        """The next solve adds its optimum to these. It starts from the nearest of them and its own last."""
        self._neighbours = neighbours

    def solve(self, lp: LinearProgram) -> Solution:
        """The one optimum that the rule of `ties` picks, with duals and an objective at the LP's own costs."""
        neighbours, self._neighbours = self._neighbours, None
        if neighbours is not None:
            self._load(lp, [self._start, *neighbours])
        elif lp is not self._lp:
            self._load(lp, [self.last_basis() if self._lp else self._start])
        if self._fast and (solution := self._fast.solve()):
            self.basis, engine = self._fast, "fast"
        else:
            solution, engine = self._solve_by_highs(lp), "highs"
        self._solution = solution
        self._choice.solves[engine] += 1
        if neighbours is not None:
            self._start = self.last_basis()
            neighbours.append(self._start)
        return solution

    def last_basis(self) -> Start:
        """For another solver to start from."""
        assert self._lp
        (lower, upper), level = self._lp.bounds(), self._solution.levels
        status = np.where(np.abs(upper - level) < np.abs(level - lower), AT_UPPER, AT_LOWER).astype(np.uint8)
        status[self.basis.basic] = BASIC
        return Start(status, self.basis.weights())

    def _load(self, lp: LinearProgram, offered: list[Start | None]) -> None:
        """HiGHS cannot tell how near a basis is, and takes the last."""
        starts = [start for start in offered if start and start.fits(lp)]
        self._lp, self._start, self._highs = lp, starts[-1] if starts else None, None
        self._fast = self._fast_engine(lp, self._start)
        if self._fast and len(starts) > 1:
            self._start = min(starts, key=self._fast.distance)
            self._fast.go_to(self._start)

    def _solve_by_highs(self, lp: LinearProgram) -> Solution:
        self._highs = self._highs or HighsEngine(lp, self._start)
        self._solution, self.basis = self._highs.solve(), self._highs
        if self._fast:
            self._fast = self._fast_engine(lp, self.last_basis())
        return self._solution

    def _fast_engine(self, lp: LinearProgram, start: Start | None) -> FastEngine | None:
        if self._choice.name == "highs" or lp.row_count > MOST_FAST_ROWS or not has_fast_path():
            return None
        from vmargo.solver.fast.engine import FastEngine

        return FastEngine(lp, start)
