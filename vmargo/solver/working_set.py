"""Chooses the columns that the solver holds. The others rest at zero, and their reduced costs confirm that they may."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Flags, Floats, Ints
from vmargo.solver.lp import LinearProgram

NEAR = 1e-6
"""A reduced cost under this is near the margin, whatever the cost."""
IDLE_SHARE = 0.1
"""Dropping columns costs a new factorisation, so it waits until this share of them is idle."""


@dataclass(frozen=True)
class Resting:
    """When columns rest. It sets only the speed; the defaults suit a walk through consecutive weeks."""

    margin: float = 0.3
    """A column is near the margin when its reduced cost is under this share of its cost."""
    memory: int = 11
    """A column stays until it has been far from the margin in more solves than this."""
    least_columns: float = 2000
    """In a smaller LP none rests: that would save less than it takes to confirm."""


USUAL, NEVER = Resting(), Resting(least_columns=np.inf)


class WorkingSet:
    """`columns` are those held, in the solver's order. Only spans that `may_rest` ever leave."""

    def __init__(self, lp: LinearProgram, rule: Resting) -> None:
        self._lp, self._rule, self._solves = lp, rule, 0
        self.in_use = lp.column_count >= rule.least_columns
        self.columns: Ints = np.arange(lp.column_count)
        self._resting: Ints = self.columns[:0]
        self._never_rests = np.concatenate([np.full(span.index.size, not span.may_rest) for span in lp.column_spans])
        self._needed_until = np.full(lp.column_count, -1)

    def drop_idle(self) -> Flags | None:
        """Marks, among `columns` as they were, those that go; None if too few would."""
        idle = self._needed_until.take(self.columns) < self._solves
        if np.count_nonzero(idle) <= IDLE_SHARE * len(idle):
            return None
        self.columns, self._resting = self.columns[~idle], np.append(self._resting, self.columns[idle])
        return idle

    def admit_forced(self) -> Ints:
        """Takes in, and returns, the resting columns whose bounds no longer allow zero."""
        return self._admit(self._lp.lower[self._resting] != 0)

    def admit_needed(self) -> Ints:
        """The same for those that were lately near the margin."""
        return self._admit(self._needed_until[self._resting] >= self._solves)

    def admit_all(self) -> Ints:
        return self._admit(np.ones(len(self._resting), dtype=bool))

    def confirm(self, reduced: Floats, wrong: Flags) -> bool:
        """Whether the columns that rest may go on resting, given every column's reduced cost and which would move."""
        lp = self._lp
        near = (reduced <= self._rule.margin * np.abs(lp.cost) + NEAR) | (lp.lower != 0) | wrong
        np.putmask(self._needed_until, near | self._never_rests, self._solves + 1 + self._rule.memory)
        optimal = not np.count_nonzero(wrong.take(self._resting))
        self._solves += optimal
        return optimal

    def _admit(self, chosen: Flags) -> Ints:
        entering = self._resting[chosen]
        if len(entering):
            self.columns, self._resting = np.append(self.columns, entering), self._resting[~chosen]
        return entering
