"""Solves a week under the rules that are not linear: cuts beyond those held, flood rules, and no burning."""

from __future__ import annotations

from vmargo.arrays import Floats
from vmargo.dispatch.model import WeekModel
from vmargo.dispatch.passes.waste import Waste
from vmargo.dispatch.week import Week
from vmargo.solver.highs import SolverError
from vmargo.solver.lp import Solution
from vmargo.solver.margins import one_more
from vmargo.solver.solver import Solver

_MOST_ROUNDS = 2000


def settle(model: WeekModel, week: Week, solver: Solver) -> Solution:
    """The LP is amended and solved again, until no rule objects."""
    balance = model.balance

    def solve() -> Solution:
        for _ in range(_MOST_ROUNDS):
            found = solver.solve(model.lp)
            if not (model.cuts and model.cuts.refine(found)):
                return found
        raise SolverError(f"the cuts of {model.system.calendar.name(week.step)} did not settle")

    def prices() -> Floats:
        slopes = one_more(solver, model.lp, solution, balance.rows.index.ravel())[0]
        return slopes.reshape(balance.rows.shape) / balance.weights

    waste = Waste(model, solve, prices)
    for _ in range(_MOST_ROUNDS):
        solution = solve()
        if not (model.releases.meet_floods(solution) or waste.stop(solution)):
            return solution
    raise SolverError(f"the dispatch of {model.system.calendar.name(week.step)} did not settle")
