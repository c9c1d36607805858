"""Inequalities that hold in each of a run of periods, written once and added to a `LinearProgram` as arrays."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vmargo.arrays import Flags, Floats, Ints
from vmargo.solver.lp import LinearProgram, Span


@dataclass(frozen=True)
class Terms:
    """For each period, a constant plus a sum of columns times factors."""

    columns: Ints
    """[term, period]"""
    factors: Floats
    """[term, period]"""
    constant: Floats
    """[period]"""

    # Makes NumPy leave `array * terms` to this class.
    __array_ufunc__ = None

    @classmethod
    def of(cls, columns: Ints) -> Terms:
        """The sum of some [term, period] columns, or one row of them."""
        columns = np.atleast_2d(columns)
        return cls(columns, np.ones(columns.shape), np.zeros(columns.shape[1]))

    def __add__(self, other: Terms | ArrayLike) -> Terms:
        if not isinstance(other, Terms):
            return Terms(self.columns, self.factors, self.constant + np.asarray(other))
        columns, factors = np.vstack([self.columns, other.columns]), np.vstack([self.factors, other.factors])
        return Terms(columns, factors, self.constant + other.constant)

    __radd__ = __add__

    def __mul__(self, factor: ArrayLike) -> Terms:
        return Terms(self.columns, self.factors * np.asarray(factor), self.constant * np.asarray(factor))

    __rmul__ = __mul__

    def __sub__(self, other: Terms | ArrayLike) -> Terms:
        return self + (other * -1.0 if isinstance(other, Terms) else np.asarray(other) * -1.0)

    def __rsub__(self, other: ArrayLike) -> Terms:
        return self * -1.0 + other

    def earlier(self, lag: int = 1, beyond: float = 0.0) -> Terms:
        """As it was `lag` periods before, or will be if that is negative. Outside the periods it is `beyond`."""
        source = np.arange(len(self.constant)) - lag
        inside = (source >= 0) & (source < len(source))
        source *= inside
        constant = np.where(inside, self.constant[source], beyond)
        return Terms(self.columns[:, source], self.factors[:, source] * inside, constant)

    def summed(self, first_lag: int, last_lag: int) -> Terms:
        """Over the periods from `last_lag` before to `first_lag` before."""
        periods = len(self.constant)
        source = np.arange(periods) - np.arange(first_lag, min(last_lag + 1, periods))[:, None]
        inside = source >= 0
        source *= inside
        columns, factors = self.columns[:, source], self.factors[:, source] * inside
        constant = (self.constant[source] * inside).sum(axis=0)
        return Terms(columns.reshape(-1, periods), factors.reshape(-1, periods), constant)

    def value(self, values: Floats) -> Floats:
        """[period] at some values of all the columns."""
        return np.asarray((values[self.columns] * self.factors).sum(axis=0) + self.constant)


class Sketch:
    """Adds columns and rows to an LP that is still open, and keeps their bounds and costs until it is closed."""

    def __init__(self, lp: LinearProgram, periods: int) -> None:
        self.lp, self.periods = lp, periods
        self.zero = Terms.of(np.zeros((0, periods), dtype=int))
        self._columns: list[tuple[Span, ArrayLike, ArrayLike]] = []
        self._rows: list[tuple[Span, ArrayLike, ArrayLike]] = []
        self._integers: list[Ints] = [np.zeros(0, dtype=int)]

    @property
    def integers(self) -> Ints:
        return np.concatenate(self._integers)

    def total(self, parts: Iterable[Terms]) -> Terms:
        return sum(parts, self.zero)

    def variable(
        self, rule: str, name: str, upper: ArrayLike = np.inf, cost: ArrayLike = 0.0, slack_unit: str = ""
    ) -> Terms:
        span = self.lp.columns(rule, [name], self.periods, slack_unit)
        self._columns.append((span, upper, cost))
        return Terms.of(span.index)

    def binary(self, rule: str, name: str, allowed: Flags | bool = True, cost: ArrayLike = 0.0) -> Terms:
        terms = self.variable(rule, name, np.asarray(allowed, dtype=float), cost)
        self._integers.append(terms.columns[0])
        return terms

    def at_most(
        self,
        rule: str,
        name: str,
        left: Terms,
        right: Terms | ArrayLike,
        where: Flags | bool = True,
        equal: bool = False,
    ) -> Ints:
        """left <= right, or left = right, in the periods `where`. Gives the rows."""
        excess, chosen = left - right, np.broadcast_to(where, self.periods)
        if not chosen.any():
            return np.zeros(0, dtype=int)
        span = self.lp.rows(rule, [name], int(chosen.sum()))
        columns, factors, limit = excess.columns[:, chosen], excess.factors[:, chosen], -excess.constant[chosen]
        used = factors != 0
        self.lp.add(np.broadcast_to(span.index, used.shape)[used], columns[used], factors[used])
        self._rows.append((span, limit if equal else -np.inf, limit))
        return span.index.ravel()

    def write(self) -> None:
        """Once the LP is closed."""
        for span, upper, cost in self._columns:
            span.lower[:], span.upper[:], span.cost[:] = 0.0, upper, cost
        for span, lower, upper in self._rows:
            span.lower[:], span.upper[:] = lower, upper
