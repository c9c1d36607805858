"""A week's commitment from its prices, with a bound that says how far from the best it can be.

At any duals of the LP's rows, the MILP falls apart into one small problem a unit (Lagrangian relaxation). Their optima
are a schedule to try, and their sum is a lower bound. Each schedule tried gives new duals.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Flags, Floats
from vmargo.hourly.weeks.model import HourlyModel
from vmargo.hourly.weeks.price_takers import PriceTakers
from vmargo.solver.highs import SolverError
from vmargo.solver.lp import Solution
from vmargo.solver.solver import Solver

MOST_TRIES = 30
_LEANINGS = ((0.2, 0.05), (0.1, 0.02), (0.5, 0.1))
"""Shares of the price: a reward for being on where the LP used a unit, and a charge where it did not."""
_MOST_MOVED = 8
_OWN_SHARE = 0.3
"""A schedule's own prices overstate what a change would gain, so they are mixed with those of the best bound."""
_MIXES = (0.03, 0.1, 0.3, 0.6, 1.0)


@dataclass(frozen=True)
class _Duals:
    reduced_costs: Floats
    """[unit, hour]"""
    rest: float
    """The part of the bound that is not the units'."""

    def toward(self, other: _Duals, share: float) -> _Duals:
        costs = self.reduced_costs + share * (other.reduced_costs - self.reduced_costs)
        return _Duals(costs, self.rest + share * (other.rest - self.rest))


class PriceSearch:
    """Over the plain `paliers` of a model, from the solution in which they are `free`."""

    def __init__(self, model: HourlyModel, paliers: Sequence[int], solver: Solver, free: Solution) -> None:
        self._model, self._solver, self._columns = model, solver, model.thermal.output.index[list(paliers)]
        self.takers = PriceTakers(
            [model.given.duties[row] for row in paliers], model.thermal.blocks, 1 / model.thermal.hours
        )
        self._free, self._duals = free, self._duals_of(free)
        self.bound, self.cost = self._bound_at(self._duals), np.inf
        self.on: Flags = np.ones(self._columns.shape, dtype=bool)
        self._own_duals = self._duals
        self._tried: set[bytes] = set()

    def _duals_of(self, solution: Solution) -> _Duals:
        lp = self._model.lp
        reduced = (lp.cost - lp.charged(solution.duals))[self._columns]
        return _Duals(reduced, solution.objective - float((reduced * solution.values[self._columns]).sum()))

    def _bound_at(self, duals: _Duals) -> float:
        return duals.rest + float(self.takers.best(self.takers.hourly_costs(duals.reduced_costs))[1].sum())

    def hold(self, on: Flags) -> None:
        lp = self._model.lp
        lp.lower[self._columns], lp.upper[self._columns] = self.takers.minimum_mw * on, self.takers.available_mw * on

    def _try(self, on: Flags) -> bool:
        """True if it is the best so far."""
        if on.tobytes() in self._tried:
            return False
        self._tried.add(on.tobytes())
        self.hold(on)
        try:
            solution = self._solver.solve(self._model.lp)
        except SolverError:
            # Its minimums need more fuel than there is.
            return False
        duals, cost = self._duals_of(solution), solution.objective + float(self.takers.start_costs(on).sum())
        mixes = [self._duals.toward(duals, share) for share in _MIXES]
        bound, best = max(((self._bound_at(mix), mix) for mix in mixes), key=lambda pair: pair[0])
        if bound > self.bound:
            self.bound, self._duals = bound, best
        if cost >= self.cost:
            return False
        self.on, self.cost, self._own_duals = on, cost, duals
        return True

    def run(self, allowed: float) -> None:
        """Until the cost is within so much of the bound, or nothing that the prices suggest is better."""
        for on in self._first_schedules():
            self._try(on)
            if self.cost - self.bound <= allowed:
                return
        moved, stuck = _MOST_MOVED, np.zeros(len(self.on), dtype=bool)
        while allowed < self.cost - self.bound < np.inf and len(self._tried) < MOST_TRIES:
            costs = self.takers.hourly_costs(self._duals.toward(self._own_duals, _OWN_SHARE).reduced_costs)
            wanted, least = self.takers.best(costs)
            gain = ((costs * self.on).sum(axis=1) + self.takers.start_costs(self.on) - least) * ~stuck
            keenest = np.argsort(-gain, kind="stable")[: min(moved, np.count_nonzero(gain > 1e-6))]
            if not len(keenest):
                return
            on = self.on.copy()
            on[keenest] = wanted[keenest]
            if self._try(on):
                moved = min(2 * moved, _MOST_MOVED)
            else:
                moved, stuck[keenest] = max(len(keenest) // 2, 1), len(keenest) == 1

    def _first_schedules(self) -> Iterator[Flags]:
        """Under a fuel quota many units break even in every hour, and the prices alone cannot tell how long each should
        run. So these schedules lean toward the output that the LP gave them.
        """
        takers, free = self.takers, self._free
        price = np.maximum(np.median(self._model.balance.rows.dual(free)), np.abs(self._model.lp.cost[self._columns]))
        used_mw = np.minimum(free.values[self._columns], takers.minimum_mw)
        costs = takers.hourly_costs(self._duals.reduced_costs)
        leanings = (price * (charge * (takers.minimum_mw - used_mw) - reward * used_mw) for reward, charge in _LEANINGS)
        return (takers.best(costs + leaning)[0] for leaning in (*leanings, 0.0))
