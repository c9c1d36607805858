"""The rule that picks one of an LP's equal optima, and the test that a basis obeys it.

Every column has a reluctance, which follows from its rule and its asset's name alone. The answer is the optimum of
cost + EPSILON x reluctance. EPSILON is far below any difference of costs that a case can mean, and also far below
HiGHS's tolerances. So HiGHS is first given the coarser NUDGE, which nearly always leads to the same basis, and each
answer is then proved from the two parts of its reduced costs, which are worked out apart.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Flags, Floats
from vmargo.solver.lp import AT_BOUND, LinearProgram, Solution

EPSILON = 1e-7
NUDGE = 1e-5
NOISE = 1e-10
"""A reduced cost under this is rounding, and counts as zero."""
PROOF_TOLERANCE = 1e-7
"""In units of reluctance."""
WIDE = 1e-2
"""A reduced cost above this outweighs every reluctance."""


@dataclass(frozen=True)
class Verdict:
    """The reduced costs of a basis, for the columns and then for the rows, whose reduced costs are their duals."""

    cost: Floats
    rule: Floats
    """Under the whole rule, in units of reluctance."""

    @classmethod
    def of(cls, lp: LinearProgram, cost_duals: Floats, reluctance_duals: Floats) -> Verdict:
        cost = np.concatenate([lp.cost - lp.charged(cost_duals), cost_duals])
        cost[np.abs(cost) < NOISE] = 0.0
        reluctance = np.concatenate([lp.reluctance - lp.charged(reluctance_duals), reluctance_duals])
        return cls(cost, cost / EPSILON + reluctance)

    def wrong(self, lp: LinearProgram, solution: Solution) -> Flags:
        """The columns and rows that would rather move, and have room to."""
        level, (lower, upper) = solution.levels, lp.bounds()
        rises = (self.rule < -PROOF_TOLERANCE) & (level < upper - AT_BOUND)
        return rises | ((self.rule > PROOF_TOLERANCE) & (level > lower + AT_BOUND))


def magnified(lp: LinearProgram, solution: Solution, verdict: Verdict, wrong: Flags) -> tuple[Floats, Floats]:
    """Column and row data of the LP near a solution, in units of reluctance, which HiGHS can tell apart.

    Whatever has a wide reduced cost stays where it is. The duals of the rows that stay are taken out of the costs,
    which leaves only small ones. This is a step of iterative refinement (Gleixner, Steffy and Wolter, 2016).
    """
    count, level, (lower, upper) = lp.column_count, solution.levels, lp.bounds()
    stays = ((np.abs(verdict.cost) > WIDE) & ~wrong) | (lower == upper)
    nearest = np.where(np.abs(level - lower) <= np.abs(level - upper), lower, upper)
    lower, upper = np.where(stays, nearest, lower), np.where(stays, nearest, upper)
    small = np.where(stays, 0.0, verdict.cost)
    cost = (small[:count] + lp.charged(small[count:])) / EPSILON + lp.reluctance
    return np.array([cost, lower[:count], upper[:count]]), np.array([lower[count:], upper[count:]])
