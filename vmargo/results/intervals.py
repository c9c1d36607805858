"""95% intervals that hold for rare events, where the mean give or take two standard errors does not."""

from __future__ import annotations

import math

from scipy import special

from vmargo.results.estimates import Estimate

_TAIL = 0.025
Interval = tuple[float, float]
UNKNOWN = math.nan, math.nan


def unseen_chance(estimate: Estimate) -> float:
    """The most that an event's chance can well be, if no situation had it. The heaviest weight rules."""
    return float(1 - _TAIL ** (1 / round(1 / estimate.weights.max(), 9)))


def chance_interval(chance: Estimate) -> Interval:
    """Clopper and Pearson's, for as many independent situations as would give this error (Korn and Graubard)."""
    if (error := chance.standard_error) is None:
        return UNKNOWN
    mean, unseen = chance.mean, unseen_chance(chance)
    if not (error > 1e-12 and 1e-12 < mean < 1 - 1e-12):
        return max(mean - unseen, 0.0), min(mean + unseen, 1.0)
    count = mean * (1 - mean) / error**2 + 1
    low = special.betaincinv(count * mean, count * (1 - mean) + 1, _TAIL)
    high = special.betaincinv(count * mean + 1, count * (1 - mean), 1 - _TAIL)
    return float(min(low, 1 - unseen)), float(max(high, unseen))


def amount_interval(amount: Estimate, chance: float, most: float) -> Interval:
    """Fay and Feuer's gamma interval, for a sum of rare amounts. Its upper end allows for one more of them.

    That one is the largest seen, or several times it where a few events say little of their size. It is at least a
    usual one, given their `chance`, in a situation of the heaviest weight. If none was seen,
    the interval allows for the `most` that one can be.
    """
    if (error := amount.standard_error) is None:
        return UNKNOWN
    if amount.mean <= 0:
        return 0.0, unseen_chance(amount) * most
    if error <= 1e-9 * amount.mean:
        return amount.mean, amount.mean

    def quantile(mean: float, variance: float, share: float) -> float:
        return float(special.gammaincinv(mean**2 / variance, share) * variance / mean)

    largest = min(max(float(amount.weighted_residuals.sum(axis=1).max()), 0.0), error)
    largest *= 1 + 6 * min(error / amount.mean, 1.0) ** 2
    largest = max(largest, amount.mean / chance * float(amount.weights.max()) if 0 < chance < 0.5 else 0.0)
    high = quantile(amount.mean + largest, error**2 + largest**2, 1 - _TAIL)
    return quantile(amount.mean, error**2, _TAIL), min(high, max(most, amount.mean))
