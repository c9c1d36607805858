"""Whether SDDP's lower bound and the simulated cost of its policy agree."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from vmargo.oscar.training import Training

BATCH_PATHS = 16
PROOF_PATHS = 96
"""Agreement is believed only on this many paths, and on one from every start."""
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Gap:
    """The simulated cost of the policy, less the lower bound. All in $."""

    mean: float
    margin: float
    """Of that mean, at 95%."""
    allowed: float
    cost: float
    """The mean size of the simulated cost, without the value of the last water. The tolerance is a share of it."""

    @property
    def closed(self) -> bool:
        return self.mean + self.margin <= self.allowed


def allowed_gap(cost: float, bound: float, tolerance: float) -> float:
    return tolerance * cost + _ROUNDING * max(abs(bound), cost) + 1e-3


def measure_gap(training: Training, bound: float, seed: int) -> Gap:
    """Simulates batches of paths, until the gap is plainly open or there are enough of them to call it closed."""
    starts = len(training.starts_hm3)
    size = starts * math.ceil(BATCH_PATHS / starts)
    weights, shortfalls, costs = np.resize(training.start_weights, size), [], []
    for batch in range(math.ceil(PROOF_PATHS / size)):
        paths = training.forward_pass(training.starts_hm3[np.arange(size) % starts], (seed, 1 + batch))
        shortfalls.append(training.shortfalls(paths))
        costs.append(np.abs(paths.own_costs))
        found, share = np.concatenate(shortfalls), np.tile(weights, batch + 1) / (weights.sum() * (batch + 1))
        mean, cost = float(share @ found), float(share @ np.concatenate(costs))
        error = math.sqrt(((share * (found - mean)) ** 2).sum() * len(found) / (len(found) - 1))
        gap = Gap(max(mean, 0.0), 1.96 * error, allowed_gap(cost, bound, training.options.tolerance), cost)
        if gap.mean - gap.margin > gap.allowed or training.is_certain:
            break
    return gap
